//! One horizon's columns, a tile of rows at a time.

use std::ops::Range;

use crate::linear::simd::{TILE, vectorized};
use crate::{Design, HorizonColumns};

/// The kept columns, the controls, the shocks and the response, in this order.
pub(super) struct Columns<'a> {
    pub design: &'a Design,
    pub used: &'a [bool],
    /// What multiplies each row's root weight at this horizon.
    factors: Option<&'a [f64]>,
    /// The design's, which it has weighted.
    pub shared: Vec<&'a [f64]>,
    /// The horizon's own, which are not weighted and can be missing.
    own: Vec<&'a [f64]>,
    /// What has been taken from each column, since a large mean costs its square in accuracy.
    pub centres: Vec<f64>,
}

/// Some rows of the columns, weighted, and zero where they are not used.
pub(super) struct Tile {
    pub rows: Range<usize>,
    /// What the design's weighted columns are still to be multiplied by.
    pub scales: Vec<f64>,
    pub roots: Vec<f64>,
    pub own: Vec<Vec<f64>>,
}

impl<'a> Columns<'a> {
    /// `None` if no row is used.
    pub fn new(
        design: &'a Design,
        columns: &'a HorizonColumns,
        used: &'a [bool],
        factors: Option<&'a [f64]>,
    ) -> Option<Self> {
        let controls = (0..design.controls.ncols()).map(|j| design.control(j));
        let shared = design.keep.iter().map(Vec::as_slice).chain(controls).collect();
        let equation = &columns.equation;
        let own = columns.keep.iter().chain(&equation.shocks).chain([&equation.response]);
        let own: Vec<&[f64]> = own.map(Vec::as_slice).collect();

        let first = used.iter().position(|&used| used)?;
        let mut centres = vec![0.0; design.keep.len()];
        centres.extend(design.centres.iter().copied().chain(own.iter().map(|own| own[first])));
        Some(Self { design, used, factors, shared, own, centres })
    }

    pub fn count(&self) -> usize {
        self.centres.len()
    }

    pub fn is_weighted(&self) -> bool {
        self.design.is_weighted || self.factors.is_some()
    }

    pub fn for_each_tile(&self, mut visit: impl FnMut(&Tile)) {
        let own = vec![Vec::new(); self.own.len()];
        let mut tile = Tile { rows: 0..0, scales: Vec::new(), roots: Vec::new(), own };
        for start in (0..self.used.len()).step_by(TILE) {
            tile.rows = start..self.used.len().min(start + TILE);
            vectorized(
                #[inline(always)]
                || self.fill(&mut tile),
            );
            visit(&tile);
        }
    }

    #[inline(always)]
    fn fill(&self, Tile { rows, scales, roots, own }: &mut Tile) {
        for column in own.iter_mut().chain([&mut *scales, &mut *roots]) {
            column.resize(rows.len(), 0.0);
        }
        for (scale, &used) in scales.iter_mut().zip(&self.used[rows.clone()]) {
            *scale = if used { 1.0 } else { 0.0 };
        }
        if let Some(factors) = self.factors {
            scales.iter_mut().zip(&factors[rows.clone()]).for_each(|(scale, own)| *scale *= own);
        }
        let design_roots = &self.design.root_weights[rows.clone()];
        for ((root, scale), own) in roots.iter_mut().zip(&*scales).zip(design_roots) {
            *root = if self.design.is_weighted { scale * own } else { *scale };
        }

        let centres = &self.centres[self.shared.len()..];
        for ((out, column), &centre) in own.iter_mut().zip(&self.own).zip(centres) {
            for ((out, &value), &root) in out.iter_mut().zip(&column[rows.clone()]).zip(&*roots) {
                *out = if root > 0.0 { (value - centre) * root } else { 0.0 };
            }
        }
    }

    /// Of all rows, and zero for those that are not used.
    pub fn root_weights(&self) -> Vec<f64> {
        let mut roots = self.design.root_weights_on(self.used);
        for (root, factor) in roots.iter_mut().zip(self.factors.unwrap_or_default()) {
            *root *= factor;
        }
        roots
    }
}

impl Tile {
    /// Writes a column times its scales, or times their squares.
    pub fn scale(&self, column: &[f64], power: u8, out: &mut Vec<f64>) {
        out.resize(column.len(), 0.0);
        let cells = out.iter_mut().zip(column).zip(&self.scales);
        vectorized(|| {
            for ((out, value), &scale) in cells {
                *out = value * scale * if power == 2 { scale } else { 1.0 };
            }
        });
    }
}
