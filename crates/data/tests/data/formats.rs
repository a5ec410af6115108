//! The fixtures are one table, written by pandas, pyreadr and xlwt (see the fixtures' make.py).

use crate::{assert_refused, name, read, rows, shown};

const BINARY: [&str; 9] = [
    "small_114.dta",
    "small_117.dta",
    "small_118.dta",
    "small_119.dta",
    "small.parquet",
    "small.xlsx",
    "small.xls",
    "small.rds",
    "small.rda",
];
const KEYS: &str = "unit: name, time: year";

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/../cli/tests/fixtures/formats/{name}", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}

#[test]
fn every_format_gives_the_same_frame() {
    let (expected, _) = read(fixture("small.csv"), KEYS).unwrap();
    for file in BINARY {
        let (frame, notes) =
            read(fixture(file), KEYS).unwrap_or_else(|error| panic!("{file}: {error}"));
        assert_eq!((rows(&frame), notes), (rows(&expected), String::new()), "{file}");
        ["y", "x", "a", "region"].iter().for_each(|column| {
            assert_eq!(shown(&frame, column), shown(&expected, column), "{file}")
        });
    }
}

#[test]
fn stata_labels_are_read_in_every_version() {
    for file in &BINARY[..4] {
        let (frame, _) = read(fixture(file), KEYS).unwrap();
        assert_eq!(frame.columns["y"].about.label.as_deref(), Some("Réponse"), "{file}");
        assert_eq!(
            frame.levels(&name("region")).unwrap().names[..],
            ["Nord", "Süd", "2", "3"],
            "{file}"
        );
    }
}

#[test]
fn each_format_has_its_own_dates() {
    for file in ["months_tm.dta", "months_td.dta", "months.parquet", "months.xlsx", "months.rds"] {
        let (frame, _) = read(fixture(file), "time: date").unwrap();
        assert_eq!(
            rows(&frame),
            "2009-11, 2009-12, 2010-01, 2010-02, 2010-03, 2010-04, 2010-05",
            "{file}"
        );
    }
}

#[test]
fn a_truncated_file_is_an_error() {
    for file in BINARY {
        let bytes = fixture(file);
        for length in (1..20).map(|part| bytes.len() * part / 20) {
            // An .xls file ends in padding, and an old .dta in labels, without which all data remain.
            if let Ok((frame, _)) = read(&bytes[..length], KEYS) {
                assert_eq!(
                    shown(&frame, "y"),
                    shown(&read(&bytes, KEYS).unwrap().0, "y"),
                    "{file} at {length}"
                );
                assert!(["small.xls", "small_114.dta"].contains(&file), "{file} at {length}");
            }
        }
    }
}

#[test]
fn a_workbook_with_titles_and_several_sheets() {
    let mut book = rust_xlsxwriter::Workbook::new();
    book.add_worksheet().set_name("About").unwrap().write(0, 0, "Notes").unwrap();
    let add = |book: &mut rust_xlsxwriter::Workbook, title: &str, value: f64| {
        let sheet = book.add_worksheet().set_name(title).unwrap();
        sheet.write(0, 1, "Table 1").unwrap().write_row(2, 1, ["Year", "y"]).unwrap();
        sheet.write_row(3, 1, [1990.0, value]).unwrap().write_row(4, 1, ["1991", "2,5"]).unwrap();
        book.save_to_buffer().unwrap()
    };
    let (frame, notes) = read(add(&mut book, "Levels", 1.234), "time: year").unwrap();
    assert_eq!(shown(&frame, "y"), "1.234 2.5");
    assert!(notes.contains("sheet `Levels`"));
    let both = add(&mut book, "Growth", 7.0);
    assert_refused(read(&both, "time: year"), &["`sheet`", "`Levels` and `Growth`"]);
    assert_eq!(shown(&read(&both, "time: year, sheet: Growth").unwrap().0, "y"), "7 2.5");
    assert_refused(
        read(fixture("small.rda"), "time: year, object: smal"),
        &["did you mean `small`?"],
    );
}

/// Files from Stata, R and the St. Louis Fed, which cannot be bundled.
#[test]
fn published_files_in_the_mirror() {
    let Some(mirror) = std::env::var_os("HDLP_MIRROR") else {
        // Past the test harness, which would hide the line of a test that passes.
        let line = b"skipped formats::published_files_in_the_mirror: HDLP_MIRROR is not set\n";
        return std::io::Write::write_all(&mut std::io::stderr(), line).unwrap();
    };
    let files = [
        (
            "fred_md_2021-09-09.csv",
            "time: sasdate",
            "751 rows: one series, monthly periods from 1959-01 to 2021-07",
        ),
        (
            "FRED-QD.csv",
            "time: sasdate",
            "266 rows: one series, quarterly periods from 1959Q1 to 2025Q2",
        ),
        (
            "dem.rda",
            "unit: wbcode2, time: year",
            "9384 rows: 184 units of `wbcode2`, annual periods from 1960 to 2010",
        ),
        (
            "gk.csv.gz",
            "time: [year, month]",
            "396 rows: one series, monthly periods from 1979-07 to 2012-06",
        ),
    ];
    for (file, keys, shape) in files {
        assert_eq!(
            read(std::fs::read(std::path::Path::new(&mirror).join(file)).unwrap(), keys)
                .unwrap()
                .0
                .describe(),
            shape
        );
    }
}
