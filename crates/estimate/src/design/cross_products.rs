//! Cross-products of the controls, shared between horizons.
//!
//! The controls' Gram matrix is computed once. A horizon differs from its neighbour by a few rows
//! and by the projection on its forced columns, and both are low-rank corrections.

use std::sync::Arc;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};

use crate::Design;
use crate::linear::{self, simd};

/// Changed rows are applied to each column on demand up to this many, and to the matrix beyond.
const MOST_PENDING_ROWS: usize = 8;
/// Likewise for all corrections together.
const MOST_CORRECTIONS: usize = 48;

/// The Gram matrix on a set of rows that follows the horizons.
#[derive(Clone)]
pub(crate) struct RollingGram {
    /// With its rows. `None` until a horizon needs it.
    state: Option<(Arc<Mat<f64>>, Vec<bool>)>,
}

impl RollingGram {
    /// `None` if the matrix would dwarf the design. Estimators then compute only the columns of
    /// it that they need.
    pub fn new(design: &Design) -> Option<Self> {
        let (rows, count) = design.controls.shape();
        (count <= 2048.max(rows / 2)).then_some(Self { state: None })
    }

    /// The cross-products on the rows `used`, of residuals from the space in which the controls
    /// have the given `coordinates`.
    pub fn at(&mut self, design: &Design, used: &[bool], coordinates: Mat<f64>) -> CrossProducts {
        let (gram, own_rows) = self.state.get_or_insert_with(|| {
            let on_all = design.gram.get_or_init(|| linear::gram(design.controls.as_ref()).into());
            (Arc::clone(on_all), vec![true; used.len()])
        });
        let mut changed: Vec<usize> = (0..used.len()).filter(|&i| used[i] != own_rows[i]).collect();
        let sign = |row: &usize| if used[*row] { -1.0 } else { 1.0 };
        if changed.len() > MOST_PENDING_ROWS {
            let gram = Arc::make_mut(gram);
            for rows in changed.chunks(512) {
                let signs: Vec<f64> = rows.iter().map(sign).collect();
                subtract_products(gram, &gather(design, rows, 0), &signs);
            }
            own_rows.copy_from_slice(used);
            changed.clear();
        }
        let mut corrections = gather(design, &changed, coordinates.ncols());
        corrections.get_mut(.., changed.len()..).copy_from(&coordinates);
        let mut signs: Vec<f64> = changed.iter().map(sign).collect();
        signs.resize(corrections.ncols(), 1.0);
        let mut gram = Arc::clone(gram);
        if signs.len() > MOST_CORRECTIONS {
            subtract_products(Arc::make_mut(&mut gram), &corrections, &signs);
            signs.clear();
        }
        CrossProducts { gram, corrections, signs }
    }
}

/// The given rows of the controls as columns, followed by `spare` empty ones.
fn gather(design: &Design, rows: &[usize], spare: usize) -> Mat<f64> {
    let mut gathered = Mat::zeros(design.controls.ncols(), rows.len() + spare);
    for (j, control) in linear::columns(&design.controls).enumerate() {
        rows.iter().enumerate().for_each(|(k, &row)| gathered[(j, k)] = control[row]);
    }
    gathered
}

fn subtract_products(gram: &mut Mat<f64>, vectors: &Mat<f64>, signs: &[f64]) {
    let signed = Mat::from_fn(vectors.nrows(), signs.len(), |j, k| signs[k] * vectors[(j, k)]);
    matmul(gram, Accum::Add, vectors, signed.transpose(), -1.0, Par::Seq);
}

/// One horizon's cross-products of the controls, net of its forced columns:
/// `gram − Σₖ signs[k] · corrections[k] · corrections[k]′`.
pub(crate) struct CrossProducts {
    gram: Arc<Mat<f64>>,
    corrections: Mat<f64>,
    signs: Vec<f64>,
}

impl CrossProducts {
    pub fn diagonal(&self) -> Vec<f64> {
        let mut diagonal: Vec<f64> = (0..self.gram.ncols()).map(|j| self.gram[(j, j)]).collect();
        for (sign, correction) in self.signs.iter().zip(linear::columns(&self.corrections)) {
            diagonal.iter_mut().zip(correction).for_each(|(sum, c)| *sum -= sign * c * c);
        }
        diagonal
    }

    /// Writes column j, less `Σ vector[j] · vector` over the vectors in `net_of`.
    pub fn column<'a>(
        &'a self,
        j: usize,
        net_of: impl Iterator<Item = &'a [f64]>,
        out: &mut [f64],
    ) {
        out.copy_from_slice(self.gram.col_as_slice(j));
        let corrections = self.signs.iter().zip(linear::columns(&self.corrections));
        let terms = corrections.map(|(sign, vector)| (sign * vector[j], vector));
        simd::subtract(out, terms.chain(net_of.map(|vector| (vector[j], vector))));
    }

    /// The lower triangle of the cross-products among some controls.
    pub fn among(&self, controls: &[usize]) -> Mat<f64> {
        let mut matrix = Mat::zeros(controls.len(), controls.len());
        let mut column = vec![0.0; self.gram.nrows()];
        for (k, &control) in controls.iter().enumerate() {
            self.column(control, std::iter::empty(), &mut column);
            let out = matrix.col_as_slice_mut(k)[k..].iter_mut();
            out.zip(&controls[k..]).for_each(|(out, &other)| *out = column[other]);
        }
        matrix
    }
}
