//! The first pass: the columns' cross-products and sums within groups, and the fit that they give.

use faer::Mat;

use super::changes::Changes;
use super::columns::{Columns, Tile, for_each_tile};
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

/// An earlier horizon, from whose moments those of the design's columns can start.
pub(crate) struct Earlier {
    pub(super) used: Vec<bool>,
    pub(super) moments: Moments,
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
    /// Of some horizons in a row.
    pub fn of(horizons: &[&Columns], earlier: Option<&Earlier>) -> Vec<Self> {
        let used_before = [earlier.map(|own| &own.used[..])].into_iter();
        let used_before = used_before.chain(horizons.iter().map(|columns| Some(columns.used)));
        let mut changes: Vec<Option<Changes>> = used_before
            .zip(horizons)
            .map(|(before, columns)| Changes::new(before?, columns))
            .collect();

        let mut all: Vec<Self> = horizons.iter().map(|columns| Self::zero(columns)).collect();
        let mut scaled = Vec::new();
        for_each_tile(horizons, |place, tile| {
            let (columns, changes) = (horizons[place], &mut changes[place]);
            let first = if changes.is_some() { columns.shared.len() } else { 0 };
            all[place].add(columns, tile, first, &mut scaled);
            changes.iter_mut().for_each(|changes| changes.read(columns, &tile.rows));
        });

        let mut before = earlier.map(|own| &own.moments);
        for ((own, changes), columns) in all.iter_mut().zip(changes).zip(horizons) {
            if let Some((changes, before)) = changes.zip(before) {
                own.copy_shared(before, columns.shared.len());
                changes.apply(columns, &mut own.products, &mut own.sums);
            }
            before = Some(own);
        }
        all
    }

    fn zero(columns: &Columns) -> Self {
        let (count, effects) = (columns.count(), &columns.design.effects);
        Self {
            products: Mat::zeros(count, count),
            sums: effects.iter().map(|own| vec![own.groups.zero_sums(); count + 1]).collect(),
            heaviest: if columns.is_weighted() { 0.0 } else { 1.0 },
        }
    }

    fn copy_shared(&mut self, other: &Self, count: usize) {
        self.products.get_mut(..count, ..count).copy_from(other.products.get(..count, ..count));
        for (sums, others) in self.sums.iter_mut().zip(&other.sums) {
            sums[..count].clone_from_slice(&others[..count]);
        }
    }

    /// Adds a tile, for the columns from `first` on.
    fn add(&mut self, columns: &Columns, tile: &Tile, first: usize, scaled: &mut Vec<f64>) {
        if columns.is_weighted() {
            self.heaviest = simd::largest(&tile.roots).powi(2).max(self.heaviest);
        }
        let shared = columns.shared.iter().map(|column| &column[tile.rows.clone()]);
        let own = tile.own.iter().chain([&tile.roots]).map(Vec::as_slice);
        let all: Vec<&[f64]> = shared.chain(own).collect();
        let (shared, own) = all.split_at(columns.shared.len());

        // The design's columns are read where they lie, and the other factor takes their scales.
        let mut found = vec![0.0; columns.count()];
        for j in (first..columns.count()).rev() {
            let is_own = j >= shared.len();
            if is_own {
                simd::dots(all[j], |k| own[k], &mut found[shared.len()..=j]);
            }
            if !shared.is_empty() {
                let left = tile.rescaled(all[j], is_own, scaled);
                simd::dots(left, |k| shared[k], &mut found[..shared.len().min(j + 1)]);
            }
            (0..=j).for_each(|k| self.products[(j, k)] += found[k]);
        }

        for (effect, sums) in columns.design.effects.iter().zip(&mut self.sums) {
            let (of_shared, of_own) = sums.split_at_mut(shared.len());
            effect.groups.add_sums(tile.rows.start, &tile.roots, own, of_own);
            if first < shared.len() {
                let left = tile.rescaled(&tile.roots, true, scaled);
                effect.groups.add_sums(tile.rows.start, left, shared, of_shared);
            }
        }
    }

    /// Whether some group is so light that it could be one row.
    pub fn may_have_singletons(&self) -> bool {
        let mut weights = self.sums.iter().flat_map(|sums| &sums[sums.len() - 1]);
        weights.any(|&weight| weight > 0.0 && weight <= 1.001 * self.heaviest)
    }

    /// `None` if the effects need iteration, or if some column is so nearly explained that only the
    /// columns themselves can tell.
    pub fn solve<'a>(&self, columns: &Columns<'a>) -> Option<Solved<'a>> {
        let (count, effects) = (columns.count(), &columns.design.effects);
        let total_weight: f64 = self.sums[0][count].iter().sum();
        let mut squares: Vec<f64> = (0..count).map(|j| self.products[(j, j)]).collect();
        // Rows that were there at an earlier horizon have left their rounding.
        for (square, column) in squares.iter_mut().zip(columns.design.shared_squares()) {
            *square = square.max(column);
        }

        let absorber = match effects.len() {
            1 => None,
            _ => Absorber::new(effects.iter().collect(), &columns.root_weights()),
        };
        let groupings =
            absorber.as_ref().map_or(Some(vec![&effects[0].groups]), Absorber::groupings)?;
        let place =
            |groups: &&Groups| effects.iter().position(|own| std::ptr::eq(&own.groups, *groups));
        let order: Vec<usize> = groupings.iter().filter_map(place).collect();

        let (mut products, mut levels) = (self.products.clone(), Vec::new());
        for j in 0..count {
            let mut own: Vec<Vec<f64>> = order.iter().map(|&e| self.sums[e][j].clone()).collect();
            match &absorber {
                Some(absorber) => absorber.levels_from_sums(&mut own),
                None => divide(&mut own[0], &self.sums[0][count]),
            }
            for k in j..count {
                let fits = order.iter().zip(&own).map(|(&e, own)| simd::dot(own, &self.sums[e][k]));
                products[(k, j)] -= fits.sum::<f64>();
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
        let factor = Cholesky::new(products, floor);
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
