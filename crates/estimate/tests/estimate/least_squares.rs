use hdlp_estimate::{Estimator, Failure, Settings, Variance};
use proptest::prelude::*;

use crate::plain::Plain;
use crate::{Sample, assert_close, cases, normals};

fn check(sample: &Sample, horizons: &[i32], leverage: bool) {
    for outcome in sample
        .run(&Settings { leverage, ..Settings::new(Estimator::Ols, Variance::Robust) }, horizons)
    {
        let plain = Plain::new(sample, outcome.horizon);
        let (expected, interval) =
            (plain.least_squares(|_| true), outcome.fit.unwrap().interval(0));
        assert_eq!(outcome.rows, plain.outcome.len());
        assert_close(interval.estimate, expected[0], 1e-7);
        assert_close(interval.std_error, expected[1 + usize::from(leverage)], 1e-7);
    }
}

proptest! {
    #![proptest_config(cases(24))]

    #[test]
    fn absorbing_equals_dummy_columns(seed: u64, effects in 0..4usize, weighted: bool, leverage: bool) {
        let mut sample = Sample::new(seed, 150, 12);
        let draws = normals(!seed, 150, 2);
        let kinds: [&dyn Fn(usize) -> u32; 3] = [&|i| i as u32 / 10, &|i| i as u32 % 10, &|i| (draws[1][i].abs() * 2.0).min(3.0) as u32];
        sample.effects = kinds[..effects].iter().map(|kind| (0..150).map(kind).collect()).collect();
        sample.weights = weighted.then(|| draws[0].iter().map(|value| value.exp()).collect());
        check(&sample, &[0, 1, 9, 10], leverage);
    }

    #[test]
    fn collinear_controls_are_left_out_at_full_accuracy(seed: u64, digits in 1..7i32) {
        let mut sample = Sample::new(seed, 100, 30);
        let noise = normals(!seed, 100, 1).remove(0);
        let near = sample.controls[3].iter().zip(&noise).map(|(value, noise)| value + noise / 10f64.powi(digits)).collect();
        let exact = sample.controls[2].iter().zip(&sample.controls[4]).map(|(a, b)| 7.0 * a - b).collect();
        sample.controls.extend([near, exact]);
        check(&sample, &[0, 1, 2], false);
    }
}

/// Two effects of over a thousand levels each are solved by iteration. Within each block of six
/// rows they are fully crossed, so demeaning by hand gives the answer.
#[test]
fn iterated_effects_equal_demeaning_by_hand() {
    let rows = 3600;
    let mut sample = Sample::new(3, rows, 3);
    let ids = |id: fn(u32) -> u32| (0..rows as u32).map(id).collect::<Vec<_>>();
    sample.effects = vec![ids(|i| i / 3), ids(|i| i / 6 * 3 + i % 3)];
    let settings = Settings::new(Estimator::Ols, Variance::Classical);
    let outcome = sample.run(&settings, &[0]).remove(0);

    // The sample leaves out every 23rd row, and then the one that is left alone in its pair.
    let uses = |i: usize| sample.uses(i, 0) && sample.uses(i / 6 * 6 + (i + 3) % 6, 0);
    let within = |values: &[f64]| {
        let difference = |i: usize| values[i] - values[i + 3];
        let firsts =
            |block: usize| (6 * block..6 * block + 3).filter(|&i| uses(i)).collect::<Vec<_>>();
        let blocks = (0..rows / 6).map(firsts);
        blocks
            .flat_map(|f| {
                f.iter()
                    .map(|&i| {
                        difference(i)
                            - f.iter().map(|&j| difference(j)).sum::<f64>() / f.len() as f64
                    })
                    .collect::<Vec<_>>()
            })
            .collect::<Vec<_>>()
    };
    let candidates = sample.controls.iter().map(|control| within(control)).enumerate().collect();
    let plain = Plain {
        outcome: within(&sample.outcome),
        shock: within(&sample.shock),
        candidates,
        forced: vec![],
    };
    let fit = outcome.fit.unwrap();
    assert_close(fit.estimates[0], plain.least_squares(|_| true)[0], 1e-9);
    assert_eq!(fit.degrees_of_freedom, Some((outcome.rows / 2 - rows / 6 - 4) as f64));
}

#[test]
fn failures_say_why() {
    let settings = Settings::new(Estimator::Ols, Variance::Robust);
    assert!(matches!(
        Sample::new(1, 40, 60).run(&settings, &[0])[0].fit,
        Err(Failure::TooFewRows { .. })
    ));

    let mut sample = Sample::new(1, 60, 8);
    sample.keep = vec![sample.controls.remove(7)];
    sample.shock = (0..60)
        .map(|i| sample.controls[3][i] - sample.controls[5][i] + 1e3 * sample.keep[0][i])
        .collect();
    let failure = sample.run(&settings, &[0]).remove(0).fit.unwrap_err();
    assert_eq!(
        failure,
        Failure::ShockExplained { shock: 0, keep: vec![0], controls: vec![3, 5], shocks: vec![] }
    );
}
