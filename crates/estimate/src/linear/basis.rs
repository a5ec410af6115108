//! An orthonormal basis that grows one column at a time.

use std::sync::Arc;

use super::{norm, simd};
use crate::EPSILON;

/// Gram–Schmidt with a second pass whenever the first one cancels, which keeps the columns
/// orthogonal to rounding however collinear the input is.
#[derive(Clone, Default)]
pub(crate) struct Basis {
    /// Copies share them until one changes.
    columns: Arc<Vec<Vec<f64>>>,
}

/// One column's step in [`Basis::remove_row`].
#[derive(Clone, Copy)]
pub(crate) struct Rotation {
    sine: f64,
    cosine: f64,
}

impl Rotation {
    /// Makes each of two unit vectors orthogonal to the other's old value, or does likewise to
    /// anything that is linear in them.
    pub fn apply(self, column: &mut [f64], direction: &mut [f64]) {
        let (sine, scale) = (self.sine, 1.0 / self.cosine);
        let pairs = column.iter_mut().zip(direction);
        simd::vectorized(|| {
            for (a, b) in pairs {
                (*a, *b) = ((*a - sine * *b) * scale, (*b - sine * *a) * scale);
            }
        });
    }
}

impl Basis {
    /// A basis of columns that are known to be independent.
    pub fn of(columns: &[Vec<f64>]) -> Self {
        let mut basis = Self::default();
        for column in columns {
            basis.push(column.clone(), 0.0);
        }
        basis
    }

    /// A basis of `columns`, or the first of them that has at most ε of its own norm left.
    pub fn of_independent(columns: &[Vec<f64>], own_norms: &[f64]) -> Result<Self, usize> {
        let mut basis = Self::default();
        for (index, column) in columns.iter().enumerate() {
            if !basis.push(column.clone(), EPSILON * own_norms[index]) {
                return Err(index);
            }
        }
        Ok(basis)
    }

    pub fn columns(&self) -> &[Vec<f64>] {
        &self.columns
    }

    pub fn rank(&self) -> usize {
        self.columns.len()
    }

    /// Replaces `vector` by its residual on the basis, and returns the residual's norm.
    pub fn project_out(&self, vector: &mut [f64]) -> f64 {
        self.project_out_on(vector, vector.len())
    }

    /// Adds what is new in `vector`, unless its norm is at most `floor`.
    pub fn push(&mut self, vector: Vec<f64>, floor: f64) -> bool {
        let rows = vector.len();
        self.push_on(vector, floor, rows)
    }

    /// As [`Basis::push`], with inner products over the first `rows` entries only. The other
    /// entries go through the same linear maps, which makes them out-of-sample values.
    pub fn push_on(&mut self, mut vector: Vec<f64>, floor: f64, rows: usize) -> bool {
        let left = self.project_out_on(&mut vector, rows);
        let is_new = left > floor;
        if is_new {
            let factor = 1.0 / left;
            simd::vectorized(|| vector.iter_mut().for_each(|value| *value *= factor));
            Arc::make_mut(&mut self.columns).push(vector);
        }
        is_new
    }

    /// Adds each row's leverage on the basis to `leverage`.
    pub fn add_leverage(&self, leverage: &mut [f64]) {
        for column in self.columns() {
            let pairs = leverage.iter_mut().zip(column);
            simd::vectorized(|| pairs.for_each(|(sum, value)| *sum += value * value));
        }
    }

    /// Becomes the basis that the same columns have without one row. That is the same as adding
    /// the row's indicator to them, so this returns what is new in the indicator, with unit norm,
    /// and the steps. It refuses a row whose leverage is so high that they would lose accuracy.
    pub fn remove_row(&mut self, row: usize, rows: usize) -> Option<(Vec<f64>, Vec<Rotation>)> {
        if self.columns.iter().map(|column| column[row].powi(2)).sum::<f64>() > 0.75 {
            return None;
        }
        let (mut direction, mut rotations) = (vec![0.0; rows], Vec::new());
        direction[row] = 1.0;
        for column in Arc::make_mut(&mut self.columns) {
            let sine = column[row] / direction[row];
            let rotation = Rotation { sine, cosine: (1.0 - sine * sine).sqrt() };
            rotation.apply(column, &mut direction);
            column[row] = 0.0;
            rotations.push(rotation);
        }
        Some((direction, rotations))
    }

    fn project_out_on(&self, vector: &mut [f64], rows: usize) -> f64 {
        let mut left = norm(&vector[..rows]);
        if self.columns.is_empty() {
            return left;
        }
        let mut weights = vec![0.0; self.rank()];
        for _ in 0..2 {
            simd::dots(&vector[..rows], |j| &self.columns[j], &mut weights);
            let columns = self.columns.iter().map(Vec::as_slice);
            simd::subtract(vector, weights.iter().copied().zip(columns));
            let before = std::mem::replace(&mut left, norm(&vector[..rows]));
            if left > 0.25 * before {
                break;
            }
        }
        left
    }
}
