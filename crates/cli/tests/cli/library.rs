//! The project library, as another program uses it.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use hdlp_project::{Cache, Cells, Observer, Output, Progress, Severity, Standing, Table};

use crate::support::*;

fn open(folder: &Project) -> hdlp_project::Project {
    hdlp_project::Project::open(folder.path("s.yaml")).unwrap()
}

/// The fixture panel, with `y` multiplied.
fn panel(factor: f64) -> Table {
    let rows = read_csv(&fixture("panel.csv"));
    let numbers = |name: &str, factor: f64| {
        let values = rows.iter().map(|row| factor * row[name].parse().unwrap_or(f64::NAN));
        Cells::Numbers(values.collect())
    };
    let years = Cells::Text(rows.iter().map(|row| row["year"].clone()).collect());
    let others = ["id", "x", "a"].map(|name| (name, numbers(name, 1.0)));
    Table::from_columns(others.into_iter().chain([("year", years), ("y", numbers("y", factor))]))
        .unwrap()
}

#[test]
fn a_table_gives_what_its_file_gives_and_has_its_own_place_in_the_cache() {
    let folder = Project::with_panel(&spec(PANEL, MODEL));
    let from_file = folder.results();
    std::fs::remove_file(folder.path("d.csv")).unwrap();

    for factor in [1.0, 2.0] {
        let project = open(&folder).with_cache(Some(Cache::new(folder.path("cache"))));
        let project = project.with_table("d", panel(factor)).unwrap();
        project.run(Output::Results, &()).unwrap().publish(&folder.path("memory")).unwrap();
        let results = folder.csv("memory/results.csv");
        assert_eq!(results.len(), 3);
        for (ours, theirs) in results.iter().zip(&from_file) {
            assert_close(number(ours, "estimate"), factor * number(theirs, "estimate"), 1e-12);
        }
    }
}

#[test]
fn a_table_is_verified_by_its_results() {
    let folder = Project::with_panel(&spec(PANEL, MODEL));
    let with = |factor: f64| open(&folder).with_table("d", panel(factor)).unwrap();
    assert_eq!(with(1.0).lock(&()).unwrap().cells, 1);
    assert_eq!(with(1.0).verify(&()).unwrap().standing, Standing::Verified);

    folder.hdlp("lock s.yaml", 0);
    let beside_file = with(1.0).verify(&()).unwrap();
    assert_eq!(beside_file.standing, Standing::Verified);
    assert_has(&beside_file.summary, &["`d` was replaced, so its checksum is not compared"]);
    assert_has(&with(2.0).verify(&()).unwrap().problems[0], &["numbers changed"]);

    let refusal = with(1.0).package(&folder.path("s.zip"), &()).err().unwrap();
    assert_has(&refusal.message, &["needs a file for dataset `d`"]);
}

#[test]
fn mistaken_tables_are_refused() {
    let column = |rows: usize| Cells::Numbers(vec![1.0; rows]);
    let uneven = Table::from_columns([("a", column(2)), ("b", column(3))]).err().unwrap();
    assert_has(&uneven.message, &["`b` has 3 rows"]);
    assert!(Table::from_columns([("a", column(0))]).is_err());

    let folder = Project::with_panel(&spec(PANEL, MODEL));
    assert_has(&open(&folder).with_table("data", panel(1.0)).err().unwrap().message, &["`data`"]);
}

/// Cancels after some steps.
#[derive(Default)]
struct Watcher {
    patience: usize,
    steps: AtomicUsize,
    cached: AtomicUsize,
    warnings: Mutex<Vec<String>>,
}

impl Progress for Watcher {
    fn start(&self, _steps: usize, cached: usize) {
        self.cached.store(cached, SeqCst);
    }

    fn step(&self) {
        self.steps.fetch_add(1, SeqCst);
    }

    fn is_cancelled(&self) -> bool {
        self.steps.load(SeqCst) >= self.patience
    }
}

impl Observer for Watcher {
    fn messages(&self, severity: Severity, texts: &[String]) {
        if severity == Severity::Warning {
            self.warnings.lock().unwrap().extend_from_slice(texts);
        }
    }
}

#[test]
fn a_cancelled_run_resumes_from_the_cache() {
    let scales: Vec<usize> = (1..=300).collect();
    let folder =
        Project::with_panel(&spec(PANEL, &format!("{MODEL}, grid: {{scale: {scales:?}}}")));
    let project = open(&folder).with_cache(Some(Cache::new(folder.path("cache"))));

    let impatient = Watcher { patience: 3, ..Watcher::default() };
    let error = project.run(Output::Results, &impatient).err().unwrap();
    assert_eq!(error.message, "the run was cancelled");
    let done = impatient.steps.into_inner();
    assert!((3..300).contains(&done));

    let patient = Watcher { patience: usize::MAX, ..Watcher::default() };
    assert_eq!(project.run(Output::Results, &patient).unwrap().models.len(), 300);
    assert_eq!((patient.cached.into_inner(), patient.steps.into_inner()), (done, 300 - done));
}

#[test]
fn the_observer_hears_of_missing_data() {
    let folder = Project::new();
    folder.write("s.yaml", spec(&format!("{PANEL}, optional: true"), MODEL));
    let watcher = Watcher::default();
    assert!(open(&folder).run(Output::Results, &watcher).unwrap().models.is_empty());
    assert_has(&watcher.warnings.into_inner().unwrap()[0], &["d.csv is missing"]);
}
