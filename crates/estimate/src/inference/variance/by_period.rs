//! Clustering by period for a shock that all units share, after Almuzara and Sancibrián.

use super::{Sandwich, SmallSample, Sums, Tuning};
use crate::design::{Problem, Sample};
use crate::linear::{self, Basis, simd};
use crate::regression::Regression;
use crate::{EPSILON, Failure, Groups};

pub(super) struct ByPeriod<'a> {
    pub periods: Groups,
    pub is_small_sample: bool,
    /// What multiplies the common shock in each row; by default one.
    pub exposure: Option<&'a [f64]>,
}

impl Sandwich for ByPeriod<'_> {
    fn groupings(&self) -> Vec<&Groups> {
        vec![&self.periods]
    }

    fn tune(&self, sample: &Sample, _rank: usize, _scores: &Sums) -> Result<Tuning, Failure> {
        Tuning::unscaled(self.periods.present(sample.used))
    }

    fn takes_leverage(&self) -> bool {
        !self.is_small_sample
    }

    fn needs_basis(&self) -> bool {
        self.is_small_sample
    }

    /// The leverage and degrees of freedom of one series, made of each period's fit on the exposure.
    fn small_sample(
        &self,
        problem: &Problem,
        controls: Option<&Basis>,
        regression: &Regression,
    ) -> Result<Option<SmallSample>, Failure> {
        if !self.is_small_sample {
            return Ok(None);
        }
        let controls = controls.ok_or(Failure::LeverageUnavailable)?.columns();
        let mut exposure = problem.forced.root_weights.clone();
        for (own, given) in exposure.iter_mut().zip(self.exposure.unwrap_or_default()) {
            *own *= given;
        }
        let squares = self.periods.sums(&exposure, &exposure);
        let typical = simd::dot(&exposure, &exposure) / self.periods.present(&problem.used) as f64;
        let series = |column: &Vec<f64>| {
            let sums = self.periods.sums(&exposure, column).into_iter().zip(&squares);
            sums.map(|(sum, &square)| if square > 0.0 { sum / square } else { 0.0 })
                .collect::<Vec<_>>()
        };

        let mut basis = Basis::default();
        for column in problem.forced.basis.columns().iter().chain(controls) {
            basis.push(series(column), EPSILON / typical.sqrt());
        }
        let mut shocks: Vec<Vec<f64>> = regression.variation.iter().map(series).collect();
        shocks.iter_mut().for_each(|shock| _ = basis.project_out(shock));
        let normal = linear::inverse(&linear::inner_products(&shocks, &shocks));
        let weights = linear::combine(&shocks, normal.as_ref());
        shocks.into_iter().for_each(|shock| _ = basis.push(shock, 0.0));

        let mut leverage = vec![0.0; squares.len()];
        basis.add_leverage(&mut leverage);
        if leverage.iter().any(|&leverage| leverage > 1.0 - 1e-9) {
            return Err(Failure::LeverageUnavailable);
        }
        let inflation: Vec<f64> = leverage.iter().map(|h| (1.0 - h).sqrt().recip()).collect();
        let rows = regression.residual.iter().zip(self.periods.ids());
        Ok(Some(SmallSample {
            residual: rows.map(|(u, &period)| u * inflation[period as usize]).collect(),
            freedoms: weights
                .iter()
                .map(|own| degrees_of_freedom(own, &inflation, &basis))
                .collect(),
        }))
    }
}

/// (tr K)² / tr K², with K = D(I − UU′)D and D the diagonal of the inflated weights.
fn degrees_of_freedom(weights: &[f64], inflation: &[f64], basis: &Basis) -> f64 {
    let diagonal: Vec<f64> = weights.iter().zip(inflation).map(|(w, i)| w * i).collect();
    let scale = |column: &Vec<f64>| column.iter().zip(&diagonal).map(|(u, d)| u * d).collect();
    let scaled: Vec<Vec<f64>> = basis.columns().iter().map(scale).collect();

    let mut squares = linear::inner_products(&scaled, &scaled).squared_norm_l2();
    for (weight, d) in weights.iter().zip(&diagonal) {
        squares += d * d * (2.0 * weight * weight - d * d);
    }
    (simd::dot(weights, weights).powi(2) / squares).max(1.0)
}
