use std::io::Write;

use hdlp_data::{Groups, expand_names};

use crate::{assert_refused, name, read, rows, shown};

const CLEAN: &str = "country,year,gdp\nCôte,1990,1234.5\nCôte,1991,-0.25\nNA,1990,\nNA,1991,7\n";

#[test]
fn a_file_as_people_save_it_gives_the_same_numbers() {
    let utf16 = |bytes: fn(u16) -> [u8; 2], mark: &str| {
        format!("{mark}{CLEAN}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(CLEAN.as_bytes()).unwrap();
    let mut files = vec![
        utf16(u16::to_le_bytes, "\u{feff}"),
        utf16(u16::to_be_bytes, "\u{feff}"),
        utf16(u16::to_le_bytes, ""),
        CLEAN.chars().map(|c| c as u8).collect(),
        gzip.finish().unwrap(),
    ];
    let texts = [
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().to_owned(),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', ";").replace('.', ","),
        format!("sep=;\n{}", CLEAN.replace(',', ";").replace('.', ",").replace("1234", "1.234")),
        CLEAN.replace("1234.5", "\"1,234.5\""),
        CLEAN.replace("1234.5", "1\u{a0}234.5").replace('-', "−"),
        CLEAN.replace(',', " , ").replace("country", " Country").replace("gdp", "GDP"),
        CLEAN.replace("1990,", "1990.0,").replace('\n', ",,\n,,,,\n\n"),
        format!("Table 1: GDP by year\n\"Source\",\"A, B\"\n\n{CLEAN}\nTotal,,1241.25\nNote: in dollars, at market prices, rounded, revised\n"),
        "\"\",\"country\",\"year\",\"gdp\"\n\"1\",\"Côte\",1990,1234.5\n\"2\",\"Côte\",1991,-0.25\n\"3\",\"NA\",1990,NA\n\"4\",\"NA\",1991,7\n".into(),
        "country year gdp\n1 Côte 1990 1234.5\n2 Côte 1991 -0.25\n3 NA 1990 NA\n4 NA 1991 7\n".into(),
        "country,year,gdp\nNA,1991,7\nCôte,1991,-0.25\ncountry,year,gdp\nNA,1990\nCôte,1990,1234.5\n".into(),
    ];
    files.extend(texts.map(String::into_bytes));
    for file in files {
        let context = String::from_utf8_lossy(&file);
        let (frame, _) = read(&file, "unit: country, time: year")
            .unwrap_or_else(|error| panic!("{error}\n{context}"));
        assert_eq!(rows(&frame), "Côte in 1990, Côte in 1991, NA in 1990, NA in 1991", "{context}");
        assert_eq!(shown(&frame, "gdp"), "1234.5 -0.25 . 7", "{context}");
        assert_eq!(
            expand_names(&frame, &Groups::new(), &[name("*")], false).unwrap().columns.len(),
            1,
            "{context}"
        );
    }
}

#[test]
fn assumptions_are_said() {
    let notes = |text: &[u8]| read(text, "time: t").unwrap().1;
    assert!(notes(b"t;y\n1;0,5\n").contains("decimal mark"));
    assert!(notes(b"t,y,z\n1,2,\xe9\n").contains("Windows-1252"));
    assert!(notes(b"Title\nt,y\n1,2\nSource: x\n").contains("line 1, 4"));
    assert!(notes(b"t,y,z\n1,2,3\n2,4\n").contains("line 3"));
    assert!(notes(b"t,y\n1,5%\n").contains("5% is 5"));
    assert!(notes(b"t,y\n1,5\n2,-999\n").contains("`missing`"));
    assert_eq!(notes(b"t,y\n1,0.5\n2,1.234\n"), "");
    assert!(read("u,t\nChad,1\nchad,2\n", "unit: u, time: t").unwrap().1.contains("look alike"));
}

#[test]
fn numbers_with_two_readings_need_the_decimal_key() {
    for (text, point, comma) in [
        ("t,y\n1,\"1,234\"\n2,5\n", "1234 5", "1.234 5"),
        ("t;y\n1;1.234\n2;5\n", "1.234 5", "1234 5"),
    ] {
        assert_refused(
            read(text, "time: t").unwrap().0.numbers(&name("y")),
            &["decimal: point", "d.csv:2"],
        );
        assert_eq!(shown(&read(text, "time: t, decimal: point").unwrap().0, "y"), point);
        assert_eq!(shown(&read(text, "time: t, decimal: comma").unwrap().0, "y"), comma);
    }
    assert_eq!(shown(&read("t;y;z\n1;1.234;0,5\n", "time: t").unwrap().0, "y"), "1234");
    assert_refused(
        read("t;y\n1;0.5\n2;0,5\n", "time: t").unwrap().0.numbers(&name("y")),
        &["d.csv:3"],
    );
}

#[test]
fn missing_values_leave_a_column_numeric() {
    let codes = ["", ".", ".a", ".z", "NA", "NaN", "#N/A", "..", "n/a", "#DIV/0!", "-999", "Inf"];
    let text: String =
        codes.iter().zip(2..).map(|(code, t)| format!("{t},{code},FALSE\n")).collect();
    let (frame, _) = read(format!("t,y,d\n1,1.5,TRUE\n{text}"), "time: t, missing: -999").unwrap();
    assert_eq!(shown(&frame, "y"), format!("1.5{}", " .".repeat(codes.len())));
    assert!(shown(&frame, "d").starts_with("1 0 0"));
}

#[test]
fn a_stray_word_is_refused_where_used_and_passed_over_by_patterns() {
    let (frame, _) = read("t,y,z\n1,1.2,1\n2,n.a.x,2\n3,1.4,3\n", "time: t").unwrap();
    assert_refused(frame.numbers(&name("y")), &["`n.a.x`", "d.csv:3"]);
    let matches = expand_names(&frame, &Groups::new(), &[name("*")], false).unwrap();
    assert_eq!(matches.columns.len(), 1);
    assert!(matches.warnings[0].contains("passed over column `y`"));
}

#[test]
fn broken_structure_is_refused_with_its_line() {
    assert_refused(read("t,y\n1,2\n2,3,5\n3,4\n", "time: t"), &["3 fields", "d.csv:3"]);
    assert_refused(read("t,u,y\n1,\"a,2\n2,b,3\n3,c,4\n", "time: t"), &["quote", "d.csv:2"]);
    assert_refused(read("t,y\n1,2\n,3\n3,4\n", "time: t"), &["no period", "d.csv:3"]);
    assert_refused(read("u,t,y\nA,1,2\n,2,3\n", "unit: u, time: t"), &["no unit", "d.csv:3"]);
    assert_refused(
        read("t,y,y\n1,2,3\n", "time: t").unwrap().0.numbers(&name("y")),
        &["two columns"],
    );
    assert_refused(
        read(b"u,t\n\xc3\xa9,1\n\xc3\xa9,2\n\xe9,3\n", "unit: u, time: t"),
        &["UTF-8", "d.csv:4"],
    );
    assert_refused(read("t,y\n", "time: t"), &["no rows"]);
    assert_refused(read("<!DOCTYPE html>", "time: t"), &["web page"]);
    assert_refused(read("t,y\n1,2\n", "time: t, sheet: Data"), &["`sheet` has no effect"]);
}

#[test]
fn a_quoted_line_break_keeps_later_lines_right() {
    let (frame, _) =
        read("t,note,y\n1,\"a\nb\",1\n2,\"say \"\"c\"\"\",x\n3,5\" pipe,2\n", "time: t").unwrap();
    assert_refused(frame.numbers(&name("y")), &["d.csv:4"]);
    assert_eq!(frame.levels(&name("note")).unwrap().get(1), Some("say \"c\""));
}
