//! The keywords of a call from Python or R.

use hdlp_spec::{Error, Keywords, Spec};
use serde_json::{Value, json};

fn keywords(more: Value) -> Result<Keywords, Error> {
    let mut all = json!({"time": "year", "outcome": "y", "shock": "x", "horizons": [0, 1, 2]});
    all.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    Keywords::from_json(&all.to_string())
}

fn spec(more: Value) -> Result<Spec, Error> {
    keywords(more)?.draft("d.parquet").parse()
}

#[test]
fn another_programs_keyword_points_to_ours() {
    let error = spec(json!({"cluster": "iso"})).unwrap_err();
    assert_eq!(error.keyword(), Some("cluster"));
    assert!(error.help.unwrap().starts_with("set `variance`"));
}

#[test]
fn keywords_go_to_their_sections() {
    let more = json!({
        "controls": [{"lags": [1, 2, 3], "of": ["y", "*_share"]}],
        "unit": "iso",
        "grid": {"lags": [1, 2, 3]},
        "variance": {"kind": "driscoll_kraay", "lags": "$lags"},
        "report": {"table": "main", "where": {"lags": [1, 2]}},
        "weights": null,
    });
    let expected = r#"version: 1
datasets:
  data:
    path: d.parquet
    unit: iso
    time: year
models:
  response:
    outcome: y
    horizons: 0..2
    shock: x
    controls: [{lags: 1..3, of: [y, "*_share"]}]
    variance: {kind: driscoll_kraay, lags: "$lags"}
    grid: {lags: [1, 2, 3]}
report: {table: main, where: {lags: [1, 2]}, model: response}
"#;
    assert_eq!(keywords(more.clone()).unwrap().draft("d.parquet").text, expected);
    assert_eq!(spec(more).unwrap().models[0].cells.len(), 3);
}

#[test]
fn every_key_of_a_dataset_is_a_keyword_or_is_said_to_be_for_files() {
    let schema: Value = serde_json::from_str(&hdlp_spec::json_schema()).unwrap();
    let definitions = schema.get("$defs").or(schema.get("definitions")).unwrap();
    let keys = definitions["Dataset"]["properties"].as_object().unwrap();
    assert!(keys.len() > 20);
    for key in keys.keys() {
        if let Err(error) = keywords(json!({key: "any"})) {
            assert!(error.message.contains("is for files"), "{error}");
        }
    }
}

#[test]
fn mistakes_name_their_keyword() {
    let long: Vec<Value> = (0..20).map(|k| json!({"lags": k, "of": "a_long_name"})).collect();
    let long = [long, vec![json!({"lag": 1})]].concat();
    let cases = [
        (json!({"contrls": "a"}), "contrls", "did you mean `controls`?"),
        (json!({"estimator": "olls"}), "estimator", "did you mean `ols`?"),
        (json!({"controls": long}), "controls", "did you mean `lags`?"),
        (json!({"transforms": [{"filter": "a >"}]}), "transforms", "a >"),
        (json!({"horizons": null}), "horizons", "add it to the call"),
        (json!({"time": null}), "time", "row_number"),
        (json!({"sheet": "a"}), "sheet", "is for files"),
    ];
    for (more, keyword, text) in cases {
        let error = spec(more).unwrap_err();
        assert_eq!(error.keyword(), Some(keyword), "{error}");
        assert!(error.to_string().contains(text), "{error}");
    }
}

#[test]
fn any_text_reads_back_as_it_is() {
    let pieces = [
        "", "a", "1", " ", "-", ": ", " #", "\"", "'", "\\", "\n", "\u{85}", "\u{2028}", "é",
        "null", "~", "<<", "*", "&", "[", "}", ",", "?", "\t", "\u{feff}", "%", "...",
    ];
    for first in pieces {
        for second in pieces {
            for third in ["", "a", " -"] {
                let text = [first, second, third].concat();
                let spec = spec(json!({"title": text, "labels": {&text: text}})).unwrap();
                assert_eq!(spec.title.as_ref(), Some(&text));
                assert_eq!(spec.labels[&text], text);
            }
        }
    }
}
