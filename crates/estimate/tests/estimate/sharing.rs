//! Work that horizons or outcomes share changes no result.

use hdlp_estimate::{
    Correction, Design, Estimator, GuardedOptions, HorizonFit, Lags, LassoOptions, OgaOptions,
    Projection, Regressors, Rows, Settings, Variance,
};
use proptest::prelude::*;

use crate::{Sample, assert_close, cases, normals};

const ROWS: usize = 90;

fn design(sample: &Sample, keep: Vec<Vec<f64>>) -> Design {
    let fill = |j: usize, column: &mut [f64]| column.copy_from_slice(&sample.controls[j]);
    let design = Design::builder(Rows::series(ROWS)).controls(sample.controls.len(), fill);
    design.keep(keep).weights(sample.weights.clone()).build().unwrap()
}

fn estimator(kind: usize, controls: usize) -> Estimator {
    let lags = (0..controls).map(|j| Some(j as u32 / 3)).collect();
    match kind {
        0 => Estimator::Ols,
        1 => Estimator::DoubleOga(OgaOptions::default()),
        2 => Estimator::GuardedOga(GuardedOptions {
            lags,
            is_own: vec![false; controls],
            correct_bias: false,
        }),
        _ => Estimator::DebiasedLasso(LassoOptions::default()),
    }
}

fn led(values: &[f64], horizon: i32) -> Vec<f64> {
    (0..ROWS).map(|row| values.get(row + horizon as usize).copied().unwrap_or(f64::NAN)).collect()
}

proptest! {
    #![proptest_config(cases(24))]

    /// Run backwards, each horizon gains a row, and so can take nothing over.
    #[test]
    fn a_horizon_that_loses_a_row_takes_its_neighbours_basis(seed: u64, kind in 0..3usize, weighted: bool) {
        let mut sample = Sample::new(seed, ROWS, 30);
        let mut others = normals(!seed, ROWS, 3);
        sample.weights = weighted.then(|| others[0].iter().map(|value| value.exp()).collect());
        // This kept column rests on one row, whose loss is too much to follow.
        others[0] = (0..ROWS).map(|row| f64::from(row == ROWS - 5) + 1e-3 * others[0][row]).collect();
        let (design, settings) = (design(&sample, others), Settings::new(estimator(kind, 30), Variance::Robust));
        let regressors = Regressors { shocks: vec![sample.shock.clone()], ..Regressors::default() };

        let run = |horizons: &[i32]| {
            let projection = Projection::new(&design, &settings);
            projection.estimate_responses(horizons, &regressors, 1, &|_, h| led(&sample.outcome, h)).unwrap().remove(0)
        };
        let (forwards, backwards) = (run(&Vec::from_iter(0..20)), run(&Vec::from_iter((0..20).rev())));
        for (ours, theirs) in forwards.iter().zip(backwards.iter().rev()) {
            let (ours, theirs) = (ours.fit.as_ref().unwrap(), theirs.fit.as_ref().unwrap());
            assert_eq!((ours.selected, &ours.guarded), (theirs.selected, &theirs.guarded));
            assert_close(ours.interval(0).estimate, theirs.interval(0).estimate, 1e-9);
            assert_close(ours.interval(0).std_error, theirs.interval(0).std_error, 1e-9);
        }
    }

    #[test]
    fn outcomes_together_get_the_very_numbers_of_each_alone(seed: u64, kind in 0..4usize, corrects: bool, is_common: bool) {
        let sample = Sample::new(seed, ROWS, 24);
        let outcomes = [vec![sample.outcome.clone(), sample.controls[5].clone()], normals(!seed, ROWS, 1)].concat();
        let response = |outcome: usize, horizon: i32| {
            let mut response = led(&outcomes[outcome], horizon);
            response[if is_common { ROWS - 4 } else { ROWS }..].fill(f64::NAN);
            response
        };
        let design = design(&sample, Vec::new());
        let settings = Settings::new(estimator(kind, 24), Variance::NeweyWest(Lags::Automatic));
        let mut projection = Projection::new(&design, &settings);
        if corrects {
            projection = projection.correct(Correction::SmallSampleBias);
        }

        let regressors = Regressors { shocks: vec![sample.shock.clone()], ..Regressors::default() };
        let together = projection.estimate_responses(&[0, 1, 2, 3, 4], &regressors, 3, &response).unwrap();
        for (outcome, ours) in together.iter().enumerate() {
            let alone = projection.estimate_responses(&[0, 1, 2, 3, 4], &regressors, 1, &|_, h| response(outcome, h));
            let in_full = |fits: &[HorizonFit]| format!("{fits:?}");
            assert_eq!(in_full(ours), in_full(&alone.unwrap()[0]));
        }
    }
}
