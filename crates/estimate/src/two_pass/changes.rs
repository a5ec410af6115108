//! The rows that come or go between two horizons. The moments of the design's own columns differ
//! by these alone.

use std::ops::Range;

use faer::Mat;

use super::columns::Columns;
use crate::linear::simd;

/// Up to one row in so many, it is cheaper to add and remove rows than to start again.
const ROWS_PER_CHANGE: usize = 8;

pub(super) struct Changes {
    rows: Vec<usize>,
    /// The design's columns on those of them that have been read.
    values: Vec<Vec<f64>>,
}

impl Changes {
    /// `None` if they are too many, or if the weights change too.
    pub fn new(used_before: &[bool], columns: &Columns) -> Option<Self> {
        if columns.shared.is_empty() || columns.factors.is_some() {
            return None;
        }
        let rows = simd::differences(used_before, columns.used);
        let values = columns.shared.iter().map(|_| Vec::with_capacity(rows.len())).collect();
        (ROWS_PER_CHANGE * rows.len() <= columns.used.len()).then_some(Self { rows, values })
    }

    /// Reads those in the next tile, while it is in the cache.
    pub fn read(&mut self, columns: &Columns, tile: &Range<usize>) {
        let rows = &self.rows[self.values[0].len()..];
        let rows = &rows[..rows.iter().take_while(|&&row| row < tile.end).count()];
        for (values, column) in self.values.iter_mut().zip(&columns.shared) {
            values.extend(rows.iter().map(|&row| column[row]));
        }
    }

    /// Adds and removes them in the cross-products, and in each effect's sums of each column.
    pub fn apply(self, columns: &Columns, products: &mut Mat<f64>, sums: &mut [Vec<Vec<f64>>]) {
        let (Self { rows, values }, design) = (self, columns.design);
        let signs: Vec<f64> =
            rows.iter().map(|&row| if columns.used[row] { 1.0 } else { -1.0 }).collect();
        for (j, column) in values.iter().enumerate() {
            let signed: Vec<f64> =
                column.iter().zip(&signs).map(|(own, sign)| own * sign).collect();
            (0..=j).for_each(|k| products[(j, k)] += simd::dot(&signed, &values[k]));
        }

        let root = |row: usize| design.root_weights.as_ref().map_or(1.0, |roots| roots[row]);
        let roots: Vec<f64> =
            rows.iter().zip(&signs).map(|(&row, sign)| sign * root(row)).collect();
        for (effect, sums) in design.effects.iter().zip(sums) {
            let groups: Vec<u32> = rows.iter().map(|&row| effect.groups.ids()[row]).collect();
            for (sums, column) in sums.iter_mut().zip(&values) {
                for ((&group, value), root) in groups.iter().zip(column).zip(&roots) {
                    sums[group as usize] += value * root;
                }
            }
        }
    }
}
