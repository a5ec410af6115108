//! The first pass: the columns' cross-products and sums within groups, and the fit that they give.

use faer::Mat;

use super::columns::Columns;
use crate::design::{Absorber, TRUSTED_SHARE};
use crate::linear::Cholesky;
use crate::linear::simd;
use crate::{EPSILON, Groups};

pub(super) struct Moments {
    /// The lower triangle.
    products: Mat<f64>,
    /// For each effect, each column's weighted sums, and then the groups' weights.
    sums: Vec<Vec<Vec<f64>>>,
    /// The largest weight of a row.
    heaviest: f64,
}

/// Every column's regression on the effects and on the columns before it.
pub(super) struct Solved<'a> {
    pub groupings: Vec<&'a Groups>,
    /// For each column, its fit in the groups of each effect.
    levels: Vec<Vec<Vec<f64>>>,
    /// Of the cross-products net of the effects.
    pub factor: Cholesky,
    /// The rank of the effects.
    pub absorbed: usize,
    /// The response is zero on every row.
    pub is_exact: bool,
}

/// What is left of a column after some others and the effects.
pub(super) struct Residual {
    pub column: usize,
    /// On the first columns.
    pub coefficients: Vec<f64>,
    /// For each effect.
    pub levels: Vec<Vec<f64>>,
}

impl Moments {
    pub fn new(columns: &Columns) -> Self {
        let (count, effects) = (columns.count(), &columns.design.effects);
        let mut products = Mat::zeros(count, count);
        let mut sums: Vec<_> =
            effects.iter().map(|effect| vec![effect.groups.zero_sums(); count + 1]).collect();
        let (mut scaled, mut found) = (Vec::new(), vec![0.0; count]);

        let mut heaviest = if columns.is_weighted() { 0.0 } else { 1.0 };
        columns.for_each_tile(|tile| {
            if columns.is_weighted() {
                heaviest = simd::largest(&tile.roots).powi(2).max(heaviest);
            }
            let shared = columns.shared.iter().map(|column| &column[tile.rows.clone()]);
            let own = tile.own.iter().chain([&tile.roots]).map(Vec::as_slice);
            let all: Vec<&[f64]> = shared.chain(own).collect();
            let (shared, own) = all.split_at(columns.shared.len());

            // The design's columns are read where they lie, and the other factor takes their scales.
            for j in (0..count).rev() {
                let is_own = j >= shared.len();
                if is_own {
                    simd::dots(all[j], |k| own[k], &mut found[shared.len()..=j]);
                }
                if !shared.is_empty() {
                    tile.scale(all[j], if is_own { 1 } else { 2 }, &mut scaled);
                    simd::dots(&scaled, |k| shared[k], &mut found[..shared.len().min(j + 1)]);
                }
                (0..=j).for_each(|k| products[(j, k)] += found[k]);
            }

            for (effect, sums) in effects.iter().zip(&mut sums) {
                let (of_shared, of_own) = sums.split_at_mut(shared.len());
                effect.groups.add_sums(tile.rows.start, &tile.roots, own, of_own);
                if !shared.is_empty() {
                    tile.scale(&tile.roots, 1, &mut scaled);
                    effect.groups.add_sums(tile.rows.start, &scaled, shared, of_shared);
                }
            }
        });
        Self { products, sums, heaviest }
    }

    /// Whether some group is so light that it could be one row.
    pub fn may_have_singletons(&self) -> bool {
        let mut weights = self.sums.iter().flat_map(|sums| &sums[sums.len() - 1]);
        weights.any(|&weight| weight > 0.0 && weight <= 1.001 * self.heaviest)
    }

    /// `None` if the effects need iteration, or if some column is so nearly explained that only the
    /// columns themselves can tell.
    pub fn solve<'a>(mut self, columns: &Columns<'a>) -> Option<Solved<'a>> {
        let (count, effects) = (columns.count(), &columns.design.effects);
        let total_weight: f64 = self.sums[0][count].iter().sum();
        let squares: Vec<f64> = (0..count).map(|j| self.products[(j, j)]).collect();

        let absorber = match effects.len() {
            1 => None,
            _ => Absorber::new(effects.iter().collect(), &columns.root_weights()),
        };
        let groupings =
            absorber.as_ref().map_or(Some(vec![&effects[0].groups]), Absorber::groupings)?;
        let place =
            |groups: &&Groups| effects.iter().position(|own| std::ptr::eq(&own.groups, *groups));
        let order: Vec<usize> = groupings.iter().filter_map(place).collect();

        let mut levels = Vec::new();
        for j in 0..count {
            let mut own: Vec<Vec<f64>> = order.iter().map(|&e| self.sums[e][j].clone()).collect();
            match &absorber {
                Some(absorber) => absorber.levels_from_sums(&mut own),
                None => divide(&mut own[0], &self.sums[0][count]),
            }
            for k in j..count {
                let fits = order.iter().zip(&own).map(|(&e, own)| simd::dot(own, &self.sums[e][k]));
                self.products[(k, j)] -= fits.sum::<f64>();
            }
            levels.push(own);
        }

        let floor = |j: usize| {
            let uncentred = squares[j] + total_weight * columns.centres[j].powi(2);
            (TRUSTED_SHARE * squares[j]).max(100.0 * EPSILON.powi(2) * uncentred)
        };
        let is_exact = floor(count - 1) == 0.0;
        let present = || self.sums[0][count].iter().filter(|&&weight| weight > 0.0).count();
        let absorbed = absorber.as_ref().map_or_else(present, Absorber::rank);
        let factor = Cholesky::new(self.products, floor);
        let is_clear = factor.rank() + usize::from(is_exact) == count;
        is_clear.then_some(Solved { groupings, levels, factor, absorbed, is_exact })
    }
}

fn divide(sums: &mut [f64], weights: &[f64]) {
    for (sum, &weight) in sums.iter_mut().zip(weights) {
        *sum = if weight > 0.0 { *sum / weight } else { 0.0 };
    }
}

impl Solved<'_> {
    /// Of one column on the effects and the first `count` columns.
    pub fn residual(&self, column: usize, count: usize) -> Residual {
        let coefficients = self.factor.regress_on_first(column, count);
        let mut levels = self.levels[column].clone();
        for (effect, own) in levels.iter_mut().enumerate() {
            let others = self.levels.iter().map(|other| &other[effect][..]);
            simd::subtract(own, coefficients.iter().copied().zip(others));
        }
        Residual { column, coefficients, levels }
    }
}
