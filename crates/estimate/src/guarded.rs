//! Guarded OGA: double OGA with guards against the two ways in which it undercovers.
//!
//! Selection drops many small confounders, so recent lags are forced in and the shock's path runs
//! on. Persistence biases long horizons towards zero, so the outcome's path stops sooner and the
//! remaining bias is estimated and removed.

use crate::linear::simd;
use crate::problem::Problem;
use crate::regression::{self, FinalFit};
use crate::variance::Sandwich;
use crate::{Design, Failure, Fit, Outcome, Path, Variance};

/// The forced block holds at most this many times √n controls.
const BLOCK_PER_ROOT: f64 = 3.0;
/// It also takes at most this share of the rows that the other forced columns leave.
const BLOCK_SHARE: f64 = 0.25;

#[derive(Clone, Debug, PartialEq)]
pub struct GuardedOptions {
    /// The lag of each control, or `None` for one that has none, such as a dummy.
    pub lags: Vec<Option<u32>>,
    /// Whether each control is a lag of the outcome or of a shock.
    pub is_own: Vec<bool>,
    /// Whether to correct the small-sample bias. The correction holds for an observed shock whose
    /// effect starts at horizon 0, and needs the equation of every horizon from there on.
    pub correct_bias: bool,
}

/// How many controls the rows can bear to have forced in.
fn room(design: &Design, used: &[bool]) -> usize {
    let rows = used.iter().filter(|&&used| used).count();
    let taken =
        design.keep.len() + design.effects.iter().map(|effect| effect.present(used)).sum::<usize>();
    let free = rows.saturating_sub(taken) as f64;
    (BLOCK_PER_ROOT * free.sqrt()).min(BLOCK_SHARE * free) as usize
}

/// The controls to force in, in whole lags for as long as they fit: first the recent lags of the
/// outcome and the shocks, then those of all series.
pub(crate) fn block(options: &GuardedOptions, design: &Design, used: &[bool]) -> Vec<usize> {
    let recent = (used.iter().filter(|&&used| used).count() as f64).cbrt() as u32;
    let turn = |j: usize| options.lags[j].map(|lag| (!(options.is_own[j] && lag <= recent), lag));
    let mut turns: Vec<(bool, u32)> = (0..options.lags.len()).filter_map(turn).collect();
    turns.sort_unstable();
    let too_late = turns.get(room(design, used)).copied().unwrap_or((true, u32::MAX));
    (0..options.lags.len()).filter(|&j| turn(j).is_some_and(|turn| turn < too_late)).collect()
}

/// Moves the points at which the greedy paths stop.
pub(crate) fn restop(problem: &Problem, paths: &mut [Path]) {
    let spare = room(problem.design, &problem.used).saturating_sub(problem.guarded.len());
    for path in paths {
        if path.target > 0 {
            // Omitting a confounder costs bias, and keeping a needless control only a little width.
            path.kept = path.kept.max(spare / (problem.targets.len() - 1)).min(path.picks.len());
            continue;
        }
        // Overlapping responses let persistent controls fit noise, which the HDAIC takes for signal.
        let per_pick = path.c_star * (problem.candidates.len() as f64).ln() / problem.rows as f64;
        let inflated = per_pick * overlap(problem);
        for (value, picks) in path.criterion.iter_mut().zip((1..).map(f64::from)) {
            *value *= (1.0 + inflated * picks) / (1.0 + per_pick * picks);
        }
        let without = problem.response().norm.powi(2) / problem.rows as f64;
        path.kept = crate::oga::first_minimum(&[&[without], &path.criterion[..]].concat());
    }
}

/// 1 + 2·Σρⱼ² over the response's autocorrelations up to the horizon: how many of its rows carry
/// the information of one independent row.
fn overlap(problem: &Problem) -> f64 {
    let values = &problem.response().values;
    let total = simd::dot(values, values).max(f64::MIN_POSITIVE);
    let autocorrelation = |lag: usize| {
        let stretches = problem.design.rows.stretches_apart(lag).into_iter();
        stretches
            .map(|(earlier, later, length)| {
                simd::dot(&values[earlier..][..length], &values[later..][..length])
            })
            .sum::<f64>()
            / total
    };
    1.0 + 2.0
        * (1..=problem.horizon.unsigned_abs() as usize)
            .map(|lag| autocorrelation(lag).powi(2))
            .sum::<f64>()
}

/// The final regression, with leverage wherever the variance can take it.
pub(crate) fn fit(
    problem: &Problem,
    options: &GuardedOptions,
    controls: &[usize],
    variance: &Variance,
    fit: &mut Fit,
) -> Result<FinalFit, Failure> {
    let mut fitted = match regression::fit(problem, controls, true) {
        Err(Failure::LeverageUnavailable) => regression::fit(problem, controls, false),
        fitted => fitted,
    }?;
    if let Variance::Classical = variance {
        fitted.regression.leverage = None;
        fitted.first_stages.iter_mut().for_each(|stage| stage.leverage = None);
    }
    if options.correct_bias {
        fit.hat_diagonals = hat_diagonals(problem, &fitted);
    }
    fit.guarded = problem.guarded.clone();
    Ok(fitted)
}

/// For j = 1 to the horizon, `Σₜ H(t, t+j) / (n − k)`, with H the controls' hat matrix.
///
/// The residual at horizon h holds the shocks of t+1 to t+h. Partialling out the controls mixes
/// those same shocks into the regressor at t with weights −H(t, t+j), and that is the bias.
fn hat_diagonals(problem: &Problem, fitted: &FinalFit) -> Vec<f64> {
    let rows = &problem.design.rows;
    let selected = fitted.controls.iter().flat_map(|basis| basis.columns());
    let columns: Vec<&Vec<f64>> = problem.forced.basis.columns().iter().chain(selected).collect();
    let free =
        (problem.rows + problem.shocks - problem.forced.rank() - fitted.regression.rank) as f64;
    let root = &problem.forced.root_weights;
    // Of the fixed effects, the finest one that links different periods of a unit matters.
    let effect = (problem.design.effects.iter())
        .filter(|effect| {
            (1..root.len())
                .any(|i| rows.are_apart(i - 1, i, 1) && effect.ids()[i - 1] == effect.ids()[i])
        })
        .max_by_key(|effect| effect.count())
        .map(|effect| (effect.ids(), effect.sums(root, root)));
    let diagonal = |lag: usize| {
        let mut sum = 0.0;
        for (earlier, later, length) in rows.stretches_apart(lag) {
            let along = |column: &&Vec<f64>| {
                simd::dot(&column[earlier..][..length], &column[later..][..length])
            };
            sum += columns.iter().map(along).sum::<f64>();
            let Some((ids, weights)) = &effect else { continue };
            for (a, b) in (earlier..earlier + length).zip(later..) {
                if ids[a] == ids[b] && root[a] * root[b] > 0.0 {
                    sum += root[a] * root[b] / weights[ids[a] as usize];
                }
            }
        }
        sum / free
    };
    (1..=problem.horizon.max(0) as usize).map(diagonal).collect()
}

/// The horizons asked for and all from 0 to the last, in increasing order.
pub(crate) fn horizons_for_correction(horizons: &[i32]) -> Vec<i32> {
    let mut all: Vec<i32> = (0..=horizons.iter().copied().max().unwrap_or(-1)).collect();
    all.extend(horizons.iter().filter(|&&horizon| horizon < 0));
    all.sort_unstable();
    all.dedup();
    all
}

/// Herbst and Johannsen's correction, θ(h) += Σⱼ aⱼ·θ(h−j), from the corrected earlier horizons.
/// It is linear, so it applies to each estimate's influence too, and the variance follows.
pub(crate) fn correct_bias(outcomes: &mut [Outcome], sandwich: &Sandwich) {
    for index in 0..outcomes.len() {
        let (earlier, rest) = outcomes.split_at_mut(index);
        let Ok(fit) = &mut rest[0].fit else { continue };
        if fit.is_exact || fit.hat_diagonals.is_empty() {
            continue;
        }
        let before = sandwich.middle(&fit.influence, fit.bandwidth).0;
        for (weight, source) in
            std::mem::take(&mut fit.hat_diagonals).into_iter().zip(earlier.iter().rev())
        {
            let Ok(source) = &source.fit else { continue };
            simd::subtract_one(&mut fit.estimates, -weight, &source.estimates);
            for (own, other) in
                fit.influence.iter_mut().flatten().zip(source.influence.iter().flatten())
            {
                simd::subtract_one(own, -weight, other);
            }
        }
        let after = sandwich.middle(&fit.influence, fit.bandwidth).0;
        let growth: Vec<f64> =
            (0..after.nrows())
                .map(|s| {
                    if before[(s, s)] > 0.0 { (after[(s, s)] / before[(s, s)]).sqrt() } else { 1.0 }
                })
                .collect();
        for (a, row) in fit.covariance.iter_mut().enumerate() {
            row.iter_mut().enumerate().for_each(|(b, value)| *value *= growth[a] * growth[b]);
        }
    }
}
