use hdlp_estimate::{Estimator, OgaOptions, Settings, Variance};
use proptest::prelude::*;

use crate::plain::{self, Plain};
use crate::{Sample, assert_close, cases, normals};

fn check(sample: &Sample, horizons: &[i32]) {
    let settings = Settings::new(Estimator::DoubleOga(OgaOptions::default()), Variance::Robust);
    for outcome in sample.run(&settings, horizons) {
        let (plain, fit) = (Plain::new(sample, outcome.horizon), outcome.fit.unwrap());
        assert_eq!(
            (outcome.rows, outcome.candidates),
            (plain.outcome.len(), Some(plain.candidates.len()))
        );
        let picks =
            [&plain.outcome, &plain.shock].map(|target| plain.select(target, outcome.rows, 2.0));
        for (path, picks) in fit.paths.iter().zip(&picks) {
            assert_eq!(path.picks[..path.kept], picks[..], "horizon {}", outcome.horizon);
        }
        let [estimate, std_error, _] = plain.least_squares(|j| picks.concat().contains(&j));
        assert_close(fit.estimates[0], estimate, 1e-7);
        assert_close(fit.interval(0).std_error, std_error, 1e-7);
    }
}

proptest! {
    #![proptest_config(cases(24))]

    #[test]
    fn the_fast_path_is_the_plain_one(seed: u64, rows in 60..120usize, count in 1..130usize, effects in 0..3u32, weighted: bool, kept in 0..3usize) {
        let mut sample = Sample::new(seed, rows, count + kept);
        sample.keep = sample.controls[count..].to_vec();
        sample.effects = (0..effects).map(|e| (0..rows as u32).map(|i| if e == 0 { i / 9 } else { i % 7 }).collect()).collect();
        sample.weights = weighted.then(|| normals(!seed, rows, 1)[0].iter().map(|value| value.exp()).collect());
        check(&sample, &(0..11).collect::<Vec<_>>());
    }

    #[test]
    fn near_and_exact_collinearity_change_nothing(seed: u64, digits in 2..6i32) {
        let mut sample = Sample::new(seed, 90, 20);
        let noise = normals(!seed, 90, 1).remove(0);
        // The outcome needs the tiny difference between two controls.
        let twin: Vec<f64> = sample.controls[3].iter().zip(&noise).map(|(value, noise)| value + noise / 10f64.powi(digits)).collect();
        sample.outcome.iter_mut().zip(&noise).for_each(|(value, noise)| *value += 3.0 * noise);
        sample.controls.extend([twin, sample.controls[0].iter().map(|value| -3.0 * value).collect(), vec![4.0; 90]]);
        sample.controls.extend((0..3).map(|level| (0..90).map(|i| f64::from(i % 3 == level)).collect::<Vec<_>>()));
        check(&sample, &[0, 1, 2]);
    }
}

#[test]
fn controls_too_many_for_a_gram_matrix() {
    check(&Sample::new(1, 60, 2300), &[0, 1, 2]);
}

#[test]
fn an_outcome_among_the_controls_fits_exactly() {
    let mut sample = Sample::new(2, 80, 30);
    sample.controls.push(sample.outcome.clone());
    let fit = sample.fit(Estimator::DoubleOga(OgaOptions::default()), 0);
    assert_eq!(fit.paths[0].picks, [30]);
    assert_eq!((fit.estimates[0], fit.interval(0).std_error), (0.0, 0.0));
}

#[test]
fn c_star_minimizes_the_error_on_held_out_blocks() {
    let values = [0.01, 0.5, 2.0, 50.0];
    let mut chosen = Vec::new();
    for seed in 0..6 {
        let sample = Sample::new(seed, 100, 40);
        let fit = sample
            .fit(Estimator::DoubleOga(OgaOptions { c_star: values.into(), max_steps: None }), 0);
        let whole = Plain::new(&sample, 0);
        let rows = whole.outcome.len();
        let error = |c_star: f64, fold: usize| {
            let mut order: Vec<usize> = (0..rows).collect();
            order.sort_by_key(|row| row * 5 / rows == fold);
            let training = order.iter().filter(|&row| row * 5 / rows != fold).count();
            let reorder = |column: &[f64]| order.iter().map(|&row| column[row]).collect::<Vec<_>>();
            let candidates =
                whole.candidates.iter().map(|(j, column)| (*j, reorder(column))).collect();
            let plain = Plain {
                outcome: reorder(&whole.outcome),
                shock: vec![],
                candidates,
                forced: whole.forced.clone(),
            };
            // Sweeping with inner products over the training rows leaves prediction errors on the rest.
            let mut columns: Vec<Vec<f64>> = plain
                .select(&plain.outcome, training, c_star)
                .iter()
                .map(|&j| plain.candidates[j].1.clone())
                .collect();
            columns.push(plain.outcome.clone());
            while columns.len() > 1 {
                let pivot = columns.remove(0);
                for column in &mut columns {
                    let slope = plain::dot(&pivot[..training], column)
                        / plain::norm(&pivot[..training]).powi(2);
                    column.iter_mut().zip(&pivot).for_each(|(value, p)| *value -= slope * p);
                }
            }
            plain::norm(&columns[0][training..]).powi(2)
        };
        let total = |c_star: &f64| (0..5).map(|fold| error(*c_star, fold)).sum::<f64>();
        assert_eq!(
            fit.paths[0].c_star,
            values.into_iter().min_by(|a, b| total(a).total_cmp(&total(b))).unwrap()
        );
        chosen.push(fit.paths[0].c_star);
    }
    assert!(
        chosen.iter().any(|&c_star| c_star > values[0]),
        "in-sample error would always take the smallest"
    );
}
