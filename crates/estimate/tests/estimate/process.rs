use hdlp_estimate::{Process, principal_components};

use crate::{assert_close, normals, plain};

/// The figures that docs/simulations.md gives for the paper's persistent designs.
#[test]
fn true_responses_of_the_decaying_var() {
    let others: Vec<usize> = (1..10).collect();
    for (decay, expected) in
        [([0.4, 0.05], [0.400, 0.652, 0.606, 0.448]), ([0.8, 0.2], [0.800, 2.094, 2.918, 2.922])]
    {
        let truth =
            Process::decaying(10, 12, 0.95, decay, 0.3).unwrap().true_response(1, 0, &others, 12);
        for (horizon, expected) in [1, 3, 6, 12].into_iter().zip(expected) {
            assert!(
                (truth[horizon] - expected).abs() < 5e-4,
                "{} is not {expected}",
                truth[horizon]
            );
        }
    }
}

fn two_series(own: f64) -> Result<Process, hdlp_estimate::InvalidInput> {
    Process::new(&[vec![vec![own, 0.0], vec![0.3, 0.4]]], &[vec![2.0, 0.5], vec![0.5, 1.0]])
}

#[test]
fn a_series_that_is_not_controlled_for_moves_with_the_shock() {
    let process = two_series(0.5).unwrap();
    assert_eq!(process.true_response(1, 0, &[1], 0), [0.0]);
    let truth = process.true_response(1, 0, &[], 1);
    assert_close(truth[0], 0.25, 1e-12);
    assert_close(truth[1], 0.3 + 0.4 * 0.25, 1e-12);
}

#[test]
fn unstable_processes_are_refused() {
    assert_close(two_series(-0.999).unwrap().largest_root(), 0.999, 1e-8);
    for own in [1.0, -1.0, 1.02] {
        assert!(two_series(own).unwrap_err().0.contains("explosive"));
    }
}

#[test]
fn fitting_recovers_the_process_that_was_drawn_from() {
    let process = two_series(0.5).unwrap();
    let series = process.draw(60_000, 1, 0);
    let lagged =
        |index: usize, lag: usize| [&vec![f64::NAN; lag], &series[index][..60_000 - lag]].concat();
    let fitted = Process::fit(2, 2, lagged).unwrap();
    for (ours, truth) in
        fitted.true_response(1, 0, &[], 4).into_iter().zip(process.true_response(1, 0, &[], 4))
    {
        assert!((ours - truth).abs() < 0.012, "{ours} is not {truth}");
    }
    assert_ne!(process.draw(5, 1, 1), process.draw(5, 1, 0));
    assert_ne!(process.draw(5, 2, 0), process.draw(5, 1, 0));
}

#[test]
fn components_are_orthogonal_and_keep_the_total_variance() {
    let columns = normals(1, 50, 3);
    let components =
        principal_components(&columns.iter().map(Vec::as_slice).collect::<Vec<_>>(), 3).unwrap();
    let variances: Vec<f64> =
        components.iter().map(|component| plain::dot(component, component) / 49.0).collect();
    assert_close(variances.iter().sum(), 3.0, 1e-12);
    assert!(
        variances.is_sorted_by(|a, b| a > b)
            && plain::dot(&components[0], &components[1]).abs() < 1e-10
    );
}
