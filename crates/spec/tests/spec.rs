//! The spec language, without any data.

use std::path::Path;

use hdlp_spec::expression::{Binary, Operand, Unary};
use hdlp_spec::{At, EstimatorKind, Expression, Range, Result, Spec};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

const HEAD: &str = "version: 1\ndatasets: {d: {path: d.csv, unit: id, time: t}}\ndefaults: {outcome: y, shock: x, horizons: 0..4, controls: a}\n";

fn parse(rest: &str) -> Result<Spec> {
    Spec::parse(&format!("{HEAD}{rest}"), Path::new("s.yaml"))
}

#[track_caller]
fn refuses(rest: &str, parts: &[&str]) {
    let error = parse(rest).expect_err(rest);
    assert!(error.at.line > 0 && error.help.is_some(), "no place or no hint: {error}");
    parts
        .iter()
        .for_each(|part| assert!(error.to_string().contains(part), "`{part}` is not in: {error}"));
}

#[test]
fn a_grid_sets_keys_variants_and_variables() {
    let spec = parse(
        "models:
  m:
    controls: [{lags: 1..$p, of: $names}]
    grid:
      estimator: [ols, double_oga]
      p: [2, 3]
      set: {small: {names: [a]}, large: {names: [a, $outcome], outcome: z}}
    exclude: [{estimator: ols, set: large}, {p: 3, estimator: [ols]}]",
    )
    .unwrap();
    let cells = &spec.models[0].cells;
    let names: Vec<&str> = cells.iter().map(|cell| cell.name.as_str()).collect();
    assert_eq!(
        names[..3],
        [
            "estimator=ols,p=2,set=small",
            "estimator=double_oga,p=2,set=small",
            "estimator=double_oga,p=2,set=large"
        ]
    );
    let last = &cells[4].content;
    assert_eq!(
        (cells.len(), last.outcome.as_str(), last.estimator.kind),
        (5, "z", EstimatorKind::DoubleOga)
    );
    assert_eq!(last.controls[0].lags.as_ref().unwrap().to_vec(), [1, 2, 3]);
    assert_eq!(
        last.controls[0].of.iter().map(|name| name.as_str()).collect::<Vec<_>>(),
        ["a", "z"]
    );
}

#[test]
fn anchors_merge_keys_and_null_work() {
    let spec = parse("models:\n  a: &base {weights: w, scale: 2}\n  b: {scale: 3, <<: *base, controls: null, did: d}").unwrap();
    let model = &spec.models[1].cells[0].content;
    assert_eq!((model.scale.as_deref(), model.weights.is_some()), (Some(&3.0), true));
    assert!(
        model.controls.is_empty()
            && model.shock.is_empty()
            && spec.models[1].cells[0].name.is_empty()
    );
}

#[test]
fn another_programs_key_points_to_ours() {
    refuses(
        "models:\n  m:\n    lags: 4",
        &["unknown key `lags`", "s.yaml:6:5", "under `controls`"],
    );
    refuses("models: {m: {fe: iso}}", &["unknown key `fe`", "under `absorb`"]);
    refuses(
        "models: {m: {estimator: {kind: ols, lags: 4}}}",
        &["unknown key `lags`", "use one of"],
    );
}

#[test]
fn errors_point_at_the_value_and_suggest_a_fix() {
    refuses(
        "models:\n  m:\n    estimater: ols",
        &["unknown key `estimater`", "s.yaml:6:5", "did you mean `estimator`?"],
    );
    refuses(
        "models:\n  m:\n    grid:\n      estimator: [ols, double_ogaa]",
        &["s.yaml:7:24", "did you mean `double_oga`?"],
    );
    refuses("models: {m: {grid: {estimater: [ols]}}}", &["did you mean `estimator`?"]);
    refuses("models: {m: {outcome: $y}}", &["unknown variable `$y`"]);
    refuses("models: {m: {data: e}}", &["no dataset `e`"]);
    refuses("models: {m: {horizons: 4..1}}", &["`1..4`"]);
    refuses("models: {m: {estimator: [ols, double_oga]}}", &["grid"]);
    refuses("models: {m: {scale: big}}", &["expected a number"]);
    refuses("models: {m: {sample: a = 1}}", &["`==`"]);
    refuses("models:\n  m: {}\n  m: {}", &["twice", "line 5"]);
    refuses("models:\n  m:\n\toutcome: y", &["tabs"]);
    refuses("models: {m: {controls: [*_share]}}", &["needs quotes"]);
    refuses("groups: {a: [b], b: [a]}\nmodels: {m: {}}", &["circle"]);
    refuses("models: {m: {grid: {outcome: [y]}, exclude: [{outcome: z}]}}", &["no value `z`"]);
    refuses(
        "models: {m: {}}\nreport: [{figure: f, model: m, lines: estimator}]",
        &["no axis `estimator`"],
    );
    refuses("models: {m: {}}\nreport: [{table: t, model: m, horizons: [9]}]", &["no horizon 9"]);
    refuses(
        "models: {m: {}}\nexpect: [{model: m, horizon: 1, estimate: 2, source: s}]",
        &["tolerance"],
    );
}

#[test]
fn names_never_become_paths() {
    for name in ["../x", "/etc/x", "a\\b", "..", "\"\""] {
        refuses(
            &format!("models: {{m: {{}}}}\nreport: [{{figure: {name}, model: m}}]"),
            &["cannot name a file"],
        );
    }
}

#[test]
fn options_without_effect_and_unsupported_pairs_are_refused_by_name() {
    let cases = [
        ("estimator: {kind: ols, c_star: 2}", ["c_star", "ols"]),
        ("estimator: {kind: guarded_oga, max_steps: 2}", ["max_steps", "guarded_oga"]),
        ("estimator: {kind: double_oga, penalty: 1}", ["penalty", "double_oga"]),
        (
            "estimator: {kind: debiased_lasso, penalty: 1, nodewise_penalty: 1, seed: 2}",
            ["seed", "fixed penalties"],
        ),
        ("estimator: {c_star: 3}, controls: null", ["c_star", "controls"]),
        ("variance: {kind: robust, lags: 2}", ["lags", "robust"]),
        ("variance: {kind: newey_west, by: id}", ["by", "newey_west"]),
        ("variance: {kind: classical, leverage: true}", ["leverage", "classical"]),
        (
            "variance: {kind: robust, leverage: true}, estimator: debiased_lasso",
            ["leverage", "debiased_lasso"],
        ),
        (
            "variance: {kind: robust, leverage: false}, estimator: guarded_oga",
            ["leverage", "guarded_oga"],
        ),
        ("instruments: z, estimator: debiased_lasso", ["instruments", "debiased_lasso"]),
        ("instruments: z, did: d", ["instruments", "did"]),
        ("instruments: z, shock: [x, w]", ["fewer instruments", "shocks"]),
        ("shock: x, did: d", ["shock", "did"]),
        ("did: d, response: multiplier", ["did", "multiplier"]),
        ("did: {treatment: d, base_periods: 2}, response: level", ["base_periods", "level"]),
        ("response: cumulative, horizons: -2..2", ["negative", "cumulative"]),
        ("controls: [{dummies: g, lags: 1}]", ["lags", "dummies"]),
    ];
    cases.iter().for_each(|(keys, names)| refuses(&format!("models: {{m: {{{keys}}}}}"), names));
    refuses("models: {m: {}}\nreport: [{figure: f, model: m, digits: 2}]", &["digits", "figure"]);
    refuses(
        "simulations: {s: {process: decaying_var, periods: 99, model: {weights: w}}}",
        &["simulation", "weights"],
    );
    refuses("simulations: {s: {process: {kind: var, lags: 2}, periods: 99}}", &["lags", "var"]);
}

#[test]
fn limits_are_checked_before_anything_is_built() {
    refuses("models: {m: {controls: [{lags: 1..1000000000, of: a}]}}", &["limit"]);
    refuses("models: {m: {horizons: 0..99999999999999999999999}}", &["limit"]);
    let axes: String = (0..40).map(|axis| format!("v{axis}: [1, 2, 3], ")).collect();
    refuses(&format!("models: {{m: {{grid: {{{axes}}}}}}}"), &["cells"]);
    let laughs: String = (1..30)
        .map(|level| format!("  g{level}: &g{level} [*g{0}, *g{0}, *g{0}]\n", level - 1))
        .collect();
    refuses(&format!("groups:\n  g0: &g0 [a]\n{laughs}"), &["aliases"]);
    refuses(&format!("title: {}", "[".repeat(200)), &["nested"]);
    refuses("models: {m: {outcome: $v, grid: {v: [[$v, $v]]}}}", &["without end"]);
    for deep in ["(".repeat(100_000), "-".repeat(100_000), "a+".repeat(100_000)] {
        refuses(&format!("models: {{m: {{sample: \"{deep}a\"}}}}"), &["levels"]);
    }
}

#[test]
fn a_spec_saved_on_windows_reads_the_same() {
    let text = format!("{HEAD}title: Café\nmodels: {{m: {{}}}}\n").replace('\n', "\r\n");
    let utf16: Vec<u8> =
        "\u{feff}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    let latin: Vec<u8> = text.chars().map(|c| c as u8).collect();
    for bytes in [format!("\u{feff}{text}").into_bytes(), utf16, latin] {
        let spec =
            Spec::parse(&hdlp_spec::text::decode(&bytes, None).unwrap().0, Path::new("a/s.yaml"))
                .unwrap();
        assert_eq!(spec.title.as_deref(), Some("Café"));
        assert_eq!(spec.resolve("..\\data\\d.csv"), Path::new("a/../data/d.csv"));
    }
}

#[test]
fn operators_bind_as_in_mathematics() {
    let tree = |text: &str| Expression::parse(text, At::default()).unwrap().root;
    let pairs = [
        ("-a^2", "-(a^2)"),
        ("a^b^c", "a^(b^c)"),
        ("a - b - c * d", "(a - b) - (c * d)"),
        ("not a > 1 or b and c", "(not (a > 1)) or (b and c)"),
        ("a^-b * 1e-3", "(a^(-b)) * 0.001"),
        ("lag(`a`)", "lead(a, -1)"),
    ];
    pairs.iter().for_each(|(plain, bracketed)| assert_eq!(tree(plain), tree(bracketed)));
    assert!(
        matches!(tree("-a^2"), Operand::Unary(Unary::Negate, inner) if matches!(*inner, Operand::Binary(Binary::Power, _)))
    );
    for wrong in ["", "a +", "(a", "a b", "1 < a < 2", "lag(a, b)", "ln(a)", "\"a", "1982Q1"] {
        assert!(Expression::parse(wrong, At::default()).unwrap_err().help.is_some(), "{wrong}");
    }
}

#[test]
fn the_stored_schema_is_current() {
    let stored = std::fs::read_to_string(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../../specs/hdlp.schema.json"
    ))
    .unwrap();
    assert!(stored.replace('\r', "") == hdlp_spec::json_schema(), "run `just schema`");
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn ranges_survive_being_written(values in prop::collection::btree_set(-50..50i32, 1..30)) {
        let values = Vec::from_iter(values);
        let written = hdlp_spec::range::describe(&values);
        prop_assert_eq!(Range::parse(&written.split(", ").collect::<Vec<_>>()).unwrap().to_vec(), values);
    }

    #[test]
    fn a_mangled_spec_is_read_or_refused_with_a_hint(place in 0..2500usize, cut in 0..12usize, insert in "[-:\\[\\]{},$&*a1 \n]{0,3}") {
        let mut text = include_str!("../../../specs/democracy.yaml").to_owned();
        text.replace_range(place..place + cut, &insert);
        if let Err(error) = Spec::parse(&text, Path::new("s.yaml")) {
            prop_assert!(error.help.is_some() && error.at.line > 0, "{}", error);
        }
    }
}
