//! The moments of the design's own columns, which change from horizon to horizon by a few rows.

use std::ops::Range;

use faer::Mat;

use super::columns::Columns;
use crate::linear::simd;

/// Up to one row in so many, it is cheaper to add and remove rows than to start again.
const ROWS_PER_CHANGE: usize = 8;

pub(crate) struct Earlier {
    pub(super) used: Vec<bool>,
    /// The lower triangle.
    pub(super) products: Mat<f64>,
    /// For each effect, each column's weighted sums.
    pub(super) sums: Vec<Vec<Vec<f64>>>,
}

/// The rows that have come or gone since then.
pub(super) struct Changes {
    earlier: Earlier,
    rows: Vec<usize>,
    /// The design's columns on those of them that have been read.
    values: Vec<Vec<f64>>,
}

impl Changes {
    /// `None` if they are too many.
    pub fn new(earlier: Earlier, columns: &Columns) -> Option<Self> {
        let rows = simd::differences(&earlier.used, columns.used);
        let values = columns.shared.iter().map(|_| Vec::with_capacity(rows.len())).collect();
        (ROWS_PER_CHANGE * rows.len() <= columns.used.len()).then_some(Self {
            earlier,
            rows,
            values,
        })
    }

    /// Reads those in the next tile, while it is in the cache.
    pub fn read(&mut self, columns: &Columns, tile: &Range<usize>) {
        let rows = &self.rows[self.values[0].len()..];
        let rows = &rows[..rows.iter().take_while(|&&row| row < tile.end).count()];
        for (values, column) in self.values.iter_mut().zip(&columns.shared) {
            values.extend(rows.iter().map(|&row| column[row]));
        }
    }

    /// The moments on the horizon's own rows.
    pub fn apply(self, columns: &Columns) -> Earlier {
        let Self { mut earlier, rows, values } = self;
        let signs: Vec<f64> =
            rows.iter().map(|&row| if columns.used[row] { 1.0 } else { -1.0 }).collect();
        let mut signed = vec![0.0; rows.len()];
        for (j, column) in values.iter().enumerate() {
            signed
                .iter_mut()
                .zip(column)
                .zip(&signs)
                .for_each(|((out, own), sign)| *out = own * sign);
            (0..=j).for_each(|k| earlier.products[(j, k)] += simd::dot(&signed, &values[k]));
        }

        let design = columns.design;
        let root = |row: usize| design.root_weights.as_ref().map_or(1.0, |roots| roots[row]);
        let roots: Vec<f64> =
            rows.iter().zip(&signs).map(|(&row, sign)| sign * root(row)).collect();
        for (effect, sums) in design.effects.iter().zip(&mut earlier.sums) {
            let groups: Vec<u32> = rows.iter().map(|&row| effect.groups.ids()[row]).collect();
            for (sums, column) in sums.iter_mut().zip(&values) {
                for ((&group, value), root) in groups.iter().zip(column).zip(&roots) {
                    sums[group as usize] += value * root;
                }
            }
        }
        earlier.used.copy_from_slice(columns.used);
        earlier
    }
}
