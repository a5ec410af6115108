//! What must not change a result.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::support::*;

const GRID: &str = "outcome: y, shock: x, horizons: 0..9, absorb: [name, year], controls: [a, {lags: 1..3, of: [y, x, a, z]}], \
    grid: {estimator: [ols, double_oga, guarded_oga, debiased_lasso, {c_star: [0.3, 1, 2, 6]}]}";

fn results(data: impl AsRef<[u8]>) -> Vec<Row> {
    Project::new()
        .write("d.csv", data)
        .write("s.yaml", spec("unit: name, time: year", GRID))
        .results()
}

#[track_caller]
fn assert_same(changed: &[Row], original: &[Row]) {
    assert_eq!(changed.len(), original.len());
    for (changed, original) in changed.iter().zip(original) {
        assert_eq!(
            ["n", "selected"].map(|column| &changed[column]),
            ["n", "selected"].map(|column| &original[column])
        );
        ["estimate", "std_error", "simultaneous_upper_95"].iter().for_each(|column| {
            assert_close(number(changed, column), number(original, column), 1e-7)
        });
    }
}

fn table() -> (String, Vec<Vec<String>>) {
    let text = std::fs::read_to_string(fixture("panel.csv")).unwrap();
    let mut lines = text.lines();
    (
        lines.next().unwrap().to_owned(),
        lines.map(|line| line.split(',').map(str::to_owned).collect()).collect(),
    )
}

fn csv(header: &str, rows: &[Vec<String>]) -> String {
    format!("{header}\n{}", rows.iter().map(|row| row.join(",") + "\n").collect::<String>())
}

proptest! {
    #![proptest_config(Config { cases: 4, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn shuffling_rows(rows in Just(table().1).prop_shuffle()) {
        let (header, original) = table();
        prop_assert_eq!(results(csv(&header, &rows)), results(csv(&header, &original)));
    }

    #[test]
    fn rescaling_a_control(power in -9..9i32, shift in -50.0..50.0f64, sign in prop::sample::select(vec![-1.0, 1.0])) {
        let (header, original) = table();
        let (mut rows, column) = (original.clone(), header.split(',').position(|name| name == "a").unwrap());
        for cell in rows.iter_mut().map(|row| &mut row[column]).filter(|cell| !cell.is_empty()) {
            *cell = format!("{:e}", sign * 10f64.powi(power) * (cell.parse::<f64>().unwrap() + shift));
        }
        assert_same(&results(csv(&header, &rows)), &results(csv(&header, &original)));
    }

    #[test]
    fn renaming_units(names in Just((0..30).collect::<Vec<u32>>()).prop_shuffle()) {
        let (header, original) = table();
        let mut rows = original.clone();
        rows.iter_mut().for_each(|row| row[2] = format!("u{}", names[row[0].parse::<usize>().unwrap()]));
        assert_same(&results(csv(&header, &rows)), &results(csv(&header, &original)));
    }

    #[test]
    fn changing_the_file_format(rows in prop::sample::subsequence(table().1, 540)) {
        let header = table().0;
        let mut book = rust_xlsxwriter::Workbook::new();
        let sheet = book.add_worksheet().write_row(0, 0, header.split(',')).unwrap();
        for (cells, row) in rows.iter().zip(1..) {
            for (cell, column) in cells.iter().zip(0..) {
                cell.parse::<f64>().map(|value| sheet.write(row, column, value).map(drop)).unwrap_or_else(|_| sheet.write(row, column, cell).map(drop)).unwrap();
            }
        }
        let text = csv(&header, &rows);
        prop_assert_eq!(results(book.save_to_buffer().unwrap()), results(&text));
        prop_assert_eq!(results(text.replace(',', ";").replace('.', ",")), results(&text));
    }
}

#[test]
fn threads_and_neighbouring_cells() {
    let project = Project::with_panel(&spec("unit: name, time: year", GRID));
    for threads in [1, 2, 5] {
        project.hdlp(
            &format!("run s.yaml --no-cache --no-report --threads {threads} --out {threads}"),
            0,
        );
        assert!(project.snapshot(threads.to_string()) == project.snapshot("1"));
    }
    let alone = project
        .edit(
            "s.yaml",
            "ols, double_oga, guarded_oga, debiased_lasso, {c_star: [0.3, 1, 2, 6]}",
            "debiased_lasso",
        )
        .results();
    assert_eq!(alone, project.csv("1/results.csv")[30..40]);
}

#[test]
fn a_panel_of_one_unit_is_the_series() {
    let run = |keys: &str| {
        Project::with_panel(&spec(keys, MODEL))
            .edit("s.yaml", "d.csv", "d.csv, transforms: [filter: id == 3]")
            .results()
    };
    let lines = std::fs::read_to_string(fixture("panel.csv")).unwrap();
    let own: String = lines
        .lines()
        .filter(|line| line.starts_with("3,") || line.starts_with("id"))
        .map(|line| format!("{line}\n"))
        .collect();
    assert_eq!(
        run(PANEL),
        Project::new().write("d.csv", own).write("s.yaml", spec("time: year", MODEL)).results()
    );
}
