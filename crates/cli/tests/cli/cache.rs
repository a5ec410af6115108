use crate::support::*;

const RUN: &str = "run s.yaml --out out --no-report";

fn project() -> Project {
    let model =
        "outcome: y, shock: x, horizons: 0..2, grid: {v: {a: {controls: g}, b: {estimator: ols}}}";
    Project::with_panel(&format!(
        "{}groups: {{g: [a]}}\nreport: [{{table: t, model: m, caption: First}}]\n",
        spec(PANEL, model)
    ))
}

#[test]
fn only_what_changed_is_estimated_again_and_check_says_why() {
    let project = project();
    assert_has(&project.hdlp("check s.yaml", 0), &["m [v=a]: would run, as it has not been run"]);
    project.hdlp(RUN, 0);
    project.edit("s.yaml", "First", "Second").edit(
        "s.yaml",
        "version: 1\n",
        "# A comment\nversion: 1\nlabels: {y: Output}\n",
    );
    assert_has(&project.hdlp(RUN, 0), &["2 of 2 cells and replications come from the cache"]);
    assert_has(
        &project.edit("s.yaml", "g: [a]", "g: [a, z]").hdlp("check s.yaml", 0),
        &["m [v=a]: would run, as the spec changed", "m [v=b]: cached"],
    );
    assert_has(
        &project.edit("d.csv", "1991", "1990").hdlp("check s.yaml", 0),
        &["m [v=b]: would run, as the data changed"],
    );
    assert!(!project.hdlp(RUN, 0).contains("from the cache"));
}

#[test]
fn a_damaged_entry_is_recomputed() {
    let project = project();
    project.hdlp(RUN, 0);
    let (outputs, entries) = (project.snapshot("out"), project.snapshot("cache"));
    let damages: [fn(&str) -> String; 3] = [
        |text| text[..text.len() / 2].into(),
        |_| String::new(),
        |text| text.replacen("\"rows\":5", "\"rows\":4", 1),
    ];
    for damage in damages {
        entries.iter().for_each(|(name, bytes)| {
            _ = project.write(&format!("cache/{name}"), damage(std::str::from_utf8(bytes).unwrap()))
        });
        assert!(!project.hdlp(RUN, 0).contains("from the cache"));
        assert!(project.snapshot("out") == outputs && project.snapshot("cache") == entries);
    }
}

#[test]
fn a_run_needs_no_cache() {
    let project = project();
    project.hdlp(&format!("{RUN} --no-cache"), 0);
    assert!(!project.path("cache").exists());
    assert_has(
        &project.write("cache", "a file in the way").hdlp(RUN, 0),
        &["results were not cached"],
    );
}

#[test]
fn a_killed_simulation_resumes_and_gives_the_same_bytes() {
    let project = Project::new();
    let model = "{outcome: y2, shock: y1, horizons: 1..12, controls: {lags: 0..8, of: '*'}}";
    project.write("s.yaml", format!("version: 1\nsimulations: {{s: {{process: decaying_var, periods: 200, replications: 1000, model: {model}}}}}"));
    let mut child = project.command(&format!("{RUN} --threads 1")).spawn().unwrap();
    while !project.snapshot("cache").keys().any(|name| name.ends_with("hdlp-result"))
        && child.try_wait().unwrap().is_none()
    {
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert_has(&project.hdlp(RUN, 0), &["of 1000 cells and replications come from the cache"]);
    project.hdlp("run s.yaml --out fresh --no-report --no-cache", 0);
    assert!(project.snapshot("out") == project.snapshot("fresh"));
}
