use hdlp_estimate::{Estimator, LassoOptions, Settings, Variance};
use proptest::prelude::*;

use crate::plain::{Plain, dot, norm};
use crate::{Sample, assert_close, cases};

/// Cyclic coordinate descent on unit-norm columns, run until the optimality conditions hold.
/// Returns the coefficients and the residual.
fn descend(columns: &[Vec<f64>], penalties: &[f64], target: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let (mut coefficients, mut left) = (vec![0.0; columns.len()], target.to_vec());
    loop {
        let mut largest_step: f64 = 0.0;
        for ((coefficient, column), penalty) in coefficients.iter_mut().zip(columns).zip(penalties)
        {
            let pull = dot(column, &left) + *coefficient;
            let step = (pull.abs() - penalty).max(0.0).copysign(pull) - *coefficient;
            left.iter_mut().zip(column).for_each(|(value, c)| *value -= step * c);
            *coefficient += step;
            largest_step = largest_step.max(step.abs());
        }
        if largest_step < 1e-13 {
            return (coefficients, left);
        }
    }
}

fn fixed(penalty: f64, debias: bool) -> Estimator {
    Estimator::DebiasedLasso(LassoOptions {
        penalty: Some(penalty),
        nodewise_penalty: Some(0.06),
        debias,
        ..Default::default()
    })
}

proptest! {
    #![proptest_config(cases(12))]

    #[test]
    fn the_solver_reaches_the_optimum(seed: u64, count in 2..90usize, penalty in 0.02..0.2f64) {
        let mut sample = Sample::new(seed, 70, count);
        sample.controls.push(sample.controls[0].iter().map(|value| 2.0 * value).collect());
        let plain = Plain::new(&sample, 1);
        let unit = |column: &[f64]| column.iter().map(|value| value / norm(column)).collect::<Vec<_>>();
        let (shock, mut columns): (_, Vec<_>) = (unit(&plain.shock), plain.candidates.iter().map(|c| unit(&c.1)).collect());
        let (_, variation) = descend(&columns, &vec![0.06; columns.len()], &shock);
        columns.insert(0, shock.clone());
        let (coefficients, left) = descend(&columns, &[vec![0.0], vec![penalty; count + 1]].concat(), &unit(&plain.outcome));

        let scale = norm(&plain.outcome) / norm(&plain.shock);
        assert_close(sample.fit(fixed(penalty, false), 1).estimates[0], scale * coefficients[0], 1e-7);
        let debiased = coefficients[0] + dot(&variation, &left) / dot(&variation, &shock);
        assert_close(sample.fit(fixed(penalty, true), 1).estimates[0], scale * debiased, 1e-7);
    }
}

#[test]
fn a_vanishing_penalty_gives_least_squares() {
    let sample = Sample::new(4, 90, 40);
    assert_close(
        sample.fit(fixed(1e-9, false), 0).estimates[0],
        sample.fit(Estimator::Ols, 0).estimates[0],
        1e-6,
    );
}

#[test]
fn it_converges_with_more_controls_than_rows_and_a_tiny_penalty() {
    for count in [200, 2100] {
        let outcomes = Sample::new(5, 50, count)
            .run(&Settings::new(fixed(1e-4, true), Variance::Robust), &[0, 1]);
        assert!(outcomes.iter().all(|outcome| outcome.fit.is_ok()));
    }
}
