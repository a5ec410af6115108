//! The sampling error of some estimates, under any variance.

use std::borrow::Cow;

use faer::Mat;

use super::{Middle, Sandwich, Sums, Tuning};
use crate::design::Problem;
use crate::linear::{self, Basis, simd};
use crate::regression::Regression;
use crate::{EPSILON, Failure, Groups};

/// Estimates whose error is B·V′u, with u the residual of a regression.
#[derive(Clone, Copy)]
pub(crate) struct Estimating<'a> {
    pub sandwich: &'a dyn Sandwich,
    pub problem: &'a Problem<'a>,
    pub regression: &'a Regression,
    pub variation: &'a [Vec<f64>],
    pub bread: &'a Mat<f64>,
}

pub(crate) struct Spread {
    pub covariance: Mat<f64>,
    pub tuning: Tuning,
    pub two_way_fallback: bool,
    /// The estimates whose variance is only rounding.
    pub cancelled: Vec<usize>,
    /// Each estimate's influence: sums whose Ω is the covariance.
    pub influence: Sums,
}

impl<'a> Estimating<'a> {
    /// The regression's own coefficients.
    pub fn new(
        sandwich: &'a dyn Sandwich,
        problem: &'a Problem,
        regression: &'a Regression,
    ) -> Self {
        Self {
            sandwich,
            problem,
            regression,
            variation: &regression.variation,
            bread: &regression.bread,
        }
    }

    pub fn spread(&self) -> Result<Spread, Failure> {
        let scores = self.sum_scores(&self.inflated_residual());
        let rank = self.problem.forced.rank() + self.regression.rank;
        let mut tuning = self.sandwich.tune(&self.problem.sample(), rank, &scores)?;
        let share = self.sandwich.effective_share(self.problem, &self.regression.residual);
        tuning.degrees_of_freedom = tuning.degrees_of_freedom.map(|df| (df * share).max(1.0));
        if let Some(own) = &self.regression.small_sample {
            tuning.degrees_of_freedom = own.freedoms.iter().copied().reduce(f64::min);
        }
        Ok(self.spread_of(&scores, tuning))
    }

    /// Likewise, under the tuning of another regression.
    pub fn spread_under(&self, tuning: Tuning) -> Spread {
        self.spread_of(&self.sum_scores(&self.inflated_residual()), tuning)
    }

    /// That of another estimate, whose error is `weights′u`, under the same tuning.
    pub fn spread_beside(&self, weights: &[f64], tuning: Tuning) -> Spread {
        let square = simd::dot(weights, weights).max(f64::MIN_POSITIVE);
        let variation = [weights.iter().map(|weight| weight / square).collect()];
        let other = Estimating { variation: &variation, bread: &Mat::full(1, 1, square), ..*self };
        other.spread_under(tuning)
    }

    /// The covariance of each of its estimates with such another.
    pub fn covariances_with(&self, weights: &[f64], tuning: Tuning) -> Vec<f64> {
        let mut variation = linear::combine(self.variation, self.bread.transpose());
        variation.push(weights.to_vec());
        let (count, bread) =
            (self.variation.len(), Mat::identity(variation.len(), variation.len()));
        let all = Estimating { variation: &variation, bread: &bread, ..*self };
        all.spread_under(tuning).covariance.col_as_slice(count)[..count].to_vec()
    }

    fn leverage(&self) -> Option<&Vec<f64>> {
        self.regression.leverage.as_ref().filter(|_| self.sandwich.takes_leverage())
    }

    fn inflated_residual(&self) -> Cow<'a, [f64]> {
        if let Some(own) = &self.regression.small_sample {
            return (&own.residual).into();
        }
        let residual = &self.regression.residual;
        let Some(leverage) = self.leverage() else { return residual.into() };
        // A row with full leverage has no residual to inflate.
        let inflate = |(u, h): (&f64, &f64)| if *h < 1.0 - 1e-9 { u / (1.0 - h) } else { 0.0 };
        residual.iter().zip(leverage).map(inflate).collect()
    }

    fn spread_of(&self, scores: &Sums, tuning: Tuning) -> Spread {
        let factor = match self.leverage() {
            _ if !self.regression.has_small_sample_factor => 1.0,
            Some(_) => tuning.factor,
            None => tuning.factor * tuning.rank_factor,
        };
        let weights = self.bread.transpose() * factor.sqrt();
        let influence: Sums =
            scores.iter().map(|sums| linear::combine(sums, weights.as_ref())).collect();
        let middle = match self.sandwich.closed_form(self, &weights) {
            Some(covariance) => Middle::plain(covariance),
            None => self.sandwich.middle(&influence, tuning.bandwidth),
        };
        Spread {
            cancelled: self.cancelled(&middle.matrix, tuning.bandwidth),
            covariance: middle.matrix,
            two_way_fallback: middle.is_fallback,
            tuning,
            influence,
        }
    }

    /// The scores `variation · residual`, summed within each of the variance's groupings.
    fn sum_scores(&self, residual: &[f64]) -> Sums {
        let groupings = self.sandwich.groupings();
        if groupings.is_empty() {
            let by_row = |v: &Vec<f64>| v.iter().zip(residual).map(|(v, u)| v * u).collect();
            return vec![self.variation.iter().map(by_row).collect()];
        }
        let within =
            |groups: &Groups| self.variation.iter().map(|v| groups.sums(v, residual)).collect();
        groupings.into_iter().map(within).collect()
    }

    /// The estimates whose scores cancel within every cluster by construction, as with two units
    /// and period effects. Leverage and a penalty would only disguise that, so they are left out.
    fn cancelled(&self, covariance: &Mat<f64>, bandwidth: Option<f64>) -> Vec<usize> {
        let Self { sandwich, problem, regression, variation, bread } = *self;
        let is_disguised = regression.leverage.is_some()
            || regression.small_sample.is_some()
            || !regression.is_orthogonal;
        let mut plain = None;
        if is_disguised && !sandwich.groupings().is_empty() {
            let mut residual = regression.residual.clone();
            Basis::of(variation).project_out(&mut residual);
            let scores = self.sum_scores(&residual);
            let influence = scores.iter().map(|sums| linear::combine(sums, bread.transpose()));
            plain = Some(sandwich.middle(&influence.collect(), bandwidth).matrix);
        }

        let covariance = plain.as_ref().unwrap_or(covariance);
        let squares = simd::dot(&regression.residual, &regression.residual);
        let floor = EPSILON.powi(2) * squares / problem.rows as f64;
        (0..variation.len()).filter(|&j| covariance[(j, j)] < floor * bread[(j, j)].abs()).collect()
    }
}

impl Spread {
    /// The covariance, with NaN for the estimates whose scores cancel.
    pub fn known_covariance(&self) -> Vec<Vec<f64>> {
        let is_known = |j: usize| !self.cancelled.contains(&j);
        let entry =
            |a, b| if is_known(a) && is_known(b) { self.covariance[(b, a)] } else { f64::NAN };
        let size = self.covariance.nrows();
        (0..size).map(|a| (0..size).map(|b| entry(a, b)).collect()).collect()
    }
}
