//! Every option moves the result. Those that would not are refused, which the spec crate tests.

use crate::support::*;

/// Each pair is a model's keys, and the same with one option changed.
fn assert_each_moves(dataset: &str, base: &str, pairs: &[(&str, &str)]) {
    let variants = pairs
        .iter()
        .enumerate()
        .map(|(index, (before, after))| format!("a{index}: {{{before}}}, b{index}: {{{after}}}"));
    let project = Project::with_panel(&spec(
        dataset,
        &format!("{base}, grid: {{v: {{{}}}}}", variants.collect::<Vec<_>>().join(", ")),
    ));
    let rows = project.results();
    for (index, pair) in pairs.iter().enumerate() {
        let numbers = |side: &str| {
            let own = rows.iter().filter(|row| row["cell"] == format!("v={side}{index}"));
            own.flat_map(|row| ["estimate", "std_error"].map(|column| number(row, column)))
                .collect::<Vec<_>>()
        };
        assert!(
            numbers("a").iter().zip(numbers("b")).any(|(a, b)| (a - b).abs() > 1e-6 * a.abs()),
            "nothing moved: {pair:?}"
        );
    }
}

#[test]
fn model_options() {
    let states = "states: {when: {high: z > 0, low: z <= 0}}";
    let pairs = [
        ("", "outcome: a"),
        ("", "shock: [x, z]"),
        ("", "response: long_difference"),
        ("", "response: cumulative"),
        ("response: cumulative", "response: multiplier"),
        ("", states),
        (states, "states: {when: {high: z > 0, low: z <= 0}, split: all}"),
        ("", "instruments: z"),
        ("instruments: z", "instruments: [z, a]"),
        ("", "controls: a"),
        (
            "estimator: ols",
            "estimator: ols, controls: [{lags: 1..2, of: [y, x, a]}, {dummies: region}]",
        ),
        ("", "keep: w"),
        ("", "absorb: id"),
        ("absorb: [region, year]", "absorb: [[region, year]]"),
        ("", "weights: w"),
        ("", "sample: year > 1995"),
        ("", "scale: 2"),
    ];
    assert_each_moves(PANEL, MODEL, &pairs);
}

#[test]
fn estimator_options() {
    let lasso = "estimator: debiased_lasso";
    let pairs = [
        ("", "estimator: ols"),
        ("", "estimator: guarded_oga"),
        ("", lasso),
        ("", "estimator: {c_star: 0.01}"),
        ("estimator: {c_star: 500}", "estimator: {c_star: [500, 0.5]}"),
        ("", "estimator: {max_steps: 1}"),
        (lasso, "estimator: {kind: debiased_lasso, penalty: 0.01}"),
        (lasso, "estimator: {kind: debiased_lasso, nodewise_penalty: 0.001}"),
        (lasso, "estimator: {kind: debiased_lasso, debias: false}"),
        (lasso, "estimator: {kind: debiased_lasso, seed: 2}"),
    ];
    assert_each_moves(
        PANEL,
        "outcome: y, shock: x, horizons: 0..2, controls: {lags: 0..2, of: [x, a, z]}",
        &pairs,
    );
}

#[test]
fn variance_options() {
    let pairs = [
        ("", "variance: classical"),
        ("variance: classical", "variance: robust"),
        ("variance: robust", "variance: {kind: robust, leverage: true}"),
        ("variance: robust", "variance: {kind: newey_west, lags: 2}"),
        ("variance: newey_west", "variance: {kind: newey_west, lags: horizon}"),
        ("variance: newey_west", "variance: {kind: newey_west, leverage: true}"),
        ("variance: newey_west", "variance: driscoll_kraay"),
        ("variance: driscoll_kraay", "variance: {kind: driscoll_kraay, lags: 5}"),
        ("", "variance: {kind: cluster, by: region}"),
        ("", "variance: {kind: cluster, by: [id, year]}"),
        ("", "variance: {kind: cluster, leverage: true}"),
    ];
    assert_each_moves(PANEL, MODEL, &pairs);
}

#[test]
fn did_options() {
    let dataset =
        format!("{PANEL}, transforms: [derive: {{d: 'treated and (z > -1.3 or year < 2000)'}}]");
    let options = [
        "clean_controls: untreated_now",
        "clean_controls: never_treated",
        "stable_for: 3",
        "stay_treated: true",
        "weights: equal",
        "base_periods: 3",
        "fixed_composition: true",
    ];
    let changed = options.map(|option| format!("did: {{treatment: d, {option}}}"));
    assert_each_moves(
        &dataset,
        "outcome: y, did: d, horizons: -3..3",
        &changed.each_ref().map(|keys| ("", keys.as_str())),
    );
}

#[test]
fn with_a_fixed_composition_the_pooled_effect_is_the_mean_of_the_horizons() {
    let project = Project::with_panel(&spec(
        PANEL,
        "outcome: y, horizons: -3..3, did: {treatment: treated, fixed_composition: true, pooled: true}",
    ));
    let (rows, pooled) = (project.results(), project.csv("out/pooled.csv"));
    assert!(rows.iter().chain(&pooled).all(|row| row["n"] == rows[0]["n"]));
    for (pooled, rows) in pooled.iter().zip([&rows[..2], &rows[3..]]) {
        assert_close(
            number(pooled, "estimate"),
            rows.iter().map(|row| number(row, "estimate")).sum::<f64>() / rows.len() as f64,
            1e-10,
        );
    }
    let tests: Vec<String> = project
        .csv("out/joint_tests.csv")
        .iter()
        .map(|row| format!("{} {}", row["window"], row["horizons"]))
        .collect();
    assert_eq!(tests, ["all 6", "pre 2", "post 4"]);
}

#[test]
fn another_file_replaces_a_datasets_own() {
    let project = Project::with_panel(&spec(PANEL, MODEL));
    let expected = project.results();
    project.write("other.tsv", project.read("d.csv").replace(',', "\t")).write("d.csv", "gone");
    project.edit("s.yaml", "d.csv,", "d.csv, delimiter: ',',");

    project.hdlp("run s.yaml --out new --no-report --dataset d=other.tsv", 0);
    assert_eq!(project.csv("new/results.csv"), expected);
    assert_has(&project.hdlp("run s.yaml --dataset dd=other.tsv", 2), &["did you mean `d`?"]);
    assert_has(&project.hdlp("run s.yaml --dataset other.tsv", 2), &["NAME=FILE"]);
}
