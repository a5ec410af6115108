//! Variances for rows that are uncorrelated.

use faer::Mat;

use super::{Estimating, Sandwich};
use crate::design::Problem;
use crate::linear::{self, simd};

/// White's variance, with the factor n/(n−k).
pub(super) struct Robust;

impl Sandwich for Robust {
    fn needs_only_sums(&self) -> bool {
        true
    }
}

/// White's variance for responses that overlap. Their residuals are autocorrelated even where the
/// scores are not, so that the variance rests on fewer independent rows.
pub(super) struct Overlapping;

impl Sandwich for Overlapping {
    fn effective_share(&self, problem: &Problem, residual: &[f64]) -> f64 {
        problem.overlap(residual).recip()
    }
}

/// One variance for all residuals. Across horizons it has the robust correlation.
pub(super) struct Classical;

impl Sandwich for Classical {
    fn closed_form(&self, of: &Estimating, weights: &Mat<f64>) -> Option<Mat<f64>> {
        let (variation, residual) = (of.variation, &of.regression.residual);
        let mean_square = simd::dot(residual, residual) / of.problem.rows as f64;
        Some(
            weights.transpose()
                * linear::inner_products(variation, variation)
                * weights
                * mean_square,
        )
    }

    fn takes_leverage(&self) -> bool {
        false
    }
}
