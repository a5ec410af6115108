//! The small-sample bias of a local projection, after Herbst and Johannsen.
//!
//! The residual at horizon h holds the shocks of t+1 to t+h. Partialling out the controls mixes
//! those same shocks into the regressor at t with weights −H(t, t+j), where H is the controls' hat
//! matrix, and that is the bias.

use super::Sandwich;
use crate::design::{Effect, Pairs, Problem};
use crate::linear::{Basis, simd};
use crate::regression::FinalFit;
use crate::{Fit, HorizonFit};

/// For j = 1 to the horizon, aⱼ = `Σₜ H(t, t+j) / (n − k)`.
#[derive(Default)]
pub(crate) struct HatDiagonals(Vec<f64>);

impl HatDiagonals {
    pub fn new(problem: &Problem, fitted: &FinalFit) -> Self {
        let selected = fitted.basis.as_ref().map_or(&[][..], Basis::columns);
        let free =
            problem.rows.saturating_sub(problem.forced.rank() + selected.len()).max(1) as f64;
        let root = &problem.forced.root_weights;
        let parts = linking_effect(problem).map_or_else(Vec::new, |effect| effect.parts(root));

        let diagonal = |lag: usize| {
            let pairs = problem.design.rows.stretches_apart(lag);
            let mut sum =
                problem.forced.autocovariance(lag, &pairs) + Pairs::total(&pairs, selected);
            for stretch in pairs {
                for part in &parts {
                    let (ids, values) = (part.groups.ids(), part.values(root));
                    for (a, b) in (stretch.earlier..).zip(stretch.later..).take(stretch.length) {
                        if ids[a] == ids[b] && values[a] * values[b] != 0.0 {
                            sum += values[a] * values[b] / part.squares[ids[a] as usize];
                        }
                    }
                }
            }
            sum / free
        };
        Self((1..=problem.horizon.max(0) as usize).map(diagonal).collect())
    }

    /// For j = 1 to `last`, 1 + tr(Γ₀⁻¹Γⱼ) of the demeaned controls.
    pub fn from_autocovariances(problem: &Problem, fitted: &FinalFit, last: usize) -> Self {
        let selected = fitted.basis.as_ref().map_or(&[][..], Basis::columns);
        let has_constant = problem.design.constant && problem.forced.absorber.is_none();
        let columns =
            || problem.forced.basis.columns()[has_constant.into()..].iter().chain(selected);
        let trace = |lag: usize| {
            let stretches = problem.design.rows.stretches_apart(lag);
            let of =
                |column: &Vec<f64>| stretches.iter().map(|s| s.autocovariance(column)).sum::<f64>();
            let pairs = problem.rows.saturating_sub(lag + 1).max(1);
            1.0 + columns().map(of).sum::<f64>() * (problem.rows - 1) as f64 / pairs as f64
        };
        Self((1..=last).map(trace).collect())
    }
}

/// Of the fixed effects, the finest one that links different periods of a unit matters.
fn linking_effect<'a>(problem: &Problem<'a>) -> Option<&'a Effect> {
    let rows = &problem.design.rows;
    let links_periods = |effect: &&Effect| {
        let ids = effect.groups.ids();
        (1..rows.count()).any(|row| rows.are_apart(row - 1, row, 1) && ids[row - 1] == ids[row])
    };
    problem.design.effects.iter().filter(links_periods).max_by_key(|effect| effect.groups.count())
}

/// The horizons asked for and all from 0 to the last, in increasing order.
pub(crate) fn horizons_for_correction(horizons: &[i32]) -> Vec<i32> {
    let mut all: Vec<i32> = (0..=horizons.iter().copied().max().unwrap_or(-1)).collect();
    all.extend(horizons.iter().filter(|&&horizon| horizon < 0));
    all.sort_unstable();
    all.dedup();
    all
}

/// θ(h) += Σⱼ aⱼ·θ(h−j), from the corrected earlier horizons. It is linear, so it applies to each
/// estimate's influence too, and the variance follows.
pub(crate) fn correct_bias(
    horizons: &mut [HorizonFit],
    diagonals: &[HatDiagonals],
    sandwich: &dyn Sandwich,
) {
    for (index, HatDiagonals(weights)) in diagonals.iter().enumerate() {
        let (earlier, rest) = horizons.split_at_mut(index);
        let Ok(fit) = &mut rest[0].fit else { continue };
        if fit.is_exact || weights.is_empty() {
            continue;
        }

        let before = sandwich.middle(&fit.influence, fit.bandwidth).matrix;
        for (&weight, source) in weights.iter().zip(earlier.iter().rev()) {
            if let Ok(source) = &source.fit {
                add_multiple(fit, weight, source);
            }
        }
        let after = sandwich.middle(&fit.influence, fit.bandwidth).matrix;

        let growth = |shock: usize| match before[(shock, shock)] {
            variance if variance > 0.0 => (after[(shock, shock)] / variance).sqrt(),
            _ => 1.0,
        };
        for (a, row) in fit.covariance.iter_mut().enumerate() {
            for (b, value) in row.iter_mut().enumerate() {
                *value *= growth(a) * growth(b);
            }
        }
        if fit.has_constant {
            // The constant is not corrected, so its correlation with the shocks has changed.
            let (last, variances) = (fit.shocks(), fit.covariance.clone());
            for shock in 0..last {
                let scale = variances[shock][shock] * variances[last][last]
                    / (after[(shock, shock)] * after[(last, last)]);
                let covariance =
                    if scale.is_finite() { after[(shock, last)] * scale.sqrt() } else { 0.0 };
                (fit.covariance[shock][last], fit.covariance[last][shock]) =
                    (covariance, covariance);
            }
        }
    }
}

fn add_multiple(fit: &mut Fit, weight: f64, source: &Fit) {
    let shocks = fit.shocks();
    simd::subtract_one(&mut fit.estimates[..shocks], -weight, &source.estimates[..shocks]);
    for (own, other) in fit.influence.iter_mut().zip(&source.influence) {
        for shock in 0..shocks {
            simd::subtract_one(&mut own[shock], -weight, &other[shock]);
        }
    }
}

/// θ(h) += Σⱼ aⱼ·θ(h−j) / (n₀ − h), with the aⱼ and the n₀ rows of horizon 0, as in the primer of
/// Montiel Olea, Plagborg-Møller, Qian and Wolf. The variance stays as it is.
pub(crate) fn correct_estimates(horizons: &mut [HorizonFit], diagonals: &[HatDiagonals]) {
    let Some(start) = horizons.iter().position(|at| at.horizon == 0) else { return };
    let (rows, HatDiagonals(weights)) = (horizons[start].rows, &diagonals[start]);
    for horizon in 1..(horizons.len() - start).min(rows) {
        let (earlier, rest) = horizons[start..].split_at_mut(horizon);
        let Ok(fit) = &mut rest[0].fit else { continue };
        let shocks = fit.shocks();
        for (weight, source) in weights.iter().zip(earlier.iter().rev()) {
            if let Ok(source) = &source.fit {
                let weight = -weight / (rows - horizon) as f64;
                simd::subtract_one(
                    &mut fit.estimates[..shocks],
                    weight,
                    &source.estimates[..shocks],
                );
            }
        }
    }
}
