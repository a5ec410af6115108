//! Intervals and bands, checked by small seeded simulations. Each bound is about three Monte Carlo
//! standard errors from the nominal level.

use crate::support::*;

fn simulate(keys: &str) -> Vec<Row> {
    let project = Project::new();
    project
        .write("s.yaml", format!("version: 1\nsimulations:\n  s: {{{keys}}}\n"))
        .hdlp("run s.yaml --out out --no-report", 0);
    project.csv("out/simulation.csv")
}

const PROCESS: &str = "process: {kind: var, coefficients: [[[0.5, 0], [0.4, 0.3]]], covariance: [[1, 0.3], [0.3, 1]]}";

#[test]
fn pointwise_and_simultaneous_bands_cover_for_every_estimator() {
    let model = "model: {outcome: y2, shock: y1, horizons: 0..7, controls: {lags: 1..4, of: '*'}}";
    // Plug-in penalties leave a bias that no band allows for; docs/simulations.md measures it.
    let grid = "grid: {estimator: [ols, double_oga, guarded_oga, {kind: debiased_lasso, penalty: 0.01, nodewise_penalty: 0.01}]}";
    let rows = simulate(&format!(
        "{PROCESS}, periods: 600, replications: 300, level: 90, simultaneous: true, {model}, {grid}"
    ));
    assert_eq!(rows.len(), 32);
    assert_close(number(&rows[1], "truth"), 0.4 + 0.3 * 0.3, 1e-12);
    for cell in rows.chunks(8) {
        let pointwise = cell.iter().map(|row| number(row, "coverage")).sum::<f64>() / 8.0;
        assert!((0.85..0.95).contains(&pointwise), "{pointwise}: {:?}", cell[0]);
        assert!((0.84..0.96).contains(&number(&cell[0], "simultaneous_coverage")), "{:?}", cell[0]);
    }
}

#[test]
fn the_guards_mend_the_first_horizon_of_a_dense_design() {
    let process = "process: {kind: decaying_var, persistence: 0.95, decay: [0.8, 0.2]}";
    let model = "model: {outcome: y2, shock: y1, horizons: 1, controls: {lags: 0..20, of: '*'}}";
    let rows = simulate(&format!(
        "{process}, periods: 300, replications: 200, {model}, grid: {{estimator: [double_oga, guarded_oga]}}"
    ));
    assert!(number(&rows[0], "coverage") < 0.3 && number(&rows[1], "coverage") > 0.9, "{rows:?}");
}

#[test]
fn the_bias_correction_removes_most_of_the_bias() {
    let process = "process: {kind: var, coefficients: [[[0.9]]], covariance: [[1]]}";
    let model = "model: {outcome: y1, shock: y1, horizons: 8, controls: {lags: 1..2, of: y1}}";
    let rows = simulate(&format!(
        "{process}, periods: 100, replications: 2000, {model}, grid: {{estimator: [ols, guarded_oga]}}"
    ));
    assert!(number(&rows[0], "bias") < -0.1 && number(&rows[1], "bias").abs() < 0.04, "{rows:?}");
}

#[test]
fn a_cumulative_response_sums_the_truth() {
    let model = "model: {outcome: y2, shock: y1, horizons: [0, 2], response: cumulative, scale: 2, controls: {lags: 0..1, of: '*'}}";
    let rows = simulate(&format!("{PROCESS}, periods: 50, replications: 3, {model}"));
    assert_eq!((number(&rows[0], "coverage"), number(&rows[0], "median_width")), (1.0, 0.0));
    assert_close(number(&rows[1], "truth"), 2.0 * (0.4 + 0.4 * 0.5 + 0.3 * 0.4), 1e-12);
}

#[test]
fn a_process_can_be_fitted_to_data_and_must_be_stable() {
    let project = Project::new();
    project.write("d.csv", std::fs::read(fixture("synthetic.csv")).unwrap()).write(
        "s.yaml",
        "version: 1\ndatasets: {d: {path: d.csv, time: t, transforms: [derive: {rate: y1, boom: 1.05 ^ t + y2}]}}\nsimulations:
  s: {process: {kind: fitted_var, data: d, of: [rate, y2], lags: 2}, periods: 80, replications: 5, model: {outcome: rate, shock: rate, horizons: 1}}",
    );
    project.hdlp("run s.yaml --out out --no-report", 0);
    assert!((0.8..1.1).contains(&number(&project.csv("out/simulation.csv")[0], "truth")));
    assert_has(
        &project.edit("s.yaml", "[rate, y2]", "[rate, boom]").hdlp("run s.yaml", 2),
        &["explosive", "s.yaml:4"],
    );
}
