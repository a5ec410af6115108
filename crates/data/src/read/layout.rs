//! Finds the table in a sheet or a text file: its header, and the rows that are not data.

use hdlp_spec::{Dataset, Error, Result, Transform, count};

use super::{Raw, RawColumn, Strings, Table};
use crate::frame::fold;
use crate::time::Stamp;

/// The header is looked for among this many rows.
pub(super) const PREVIEW: usize = 200;

/// A row's line and its cleaned cells.
pub(super) type Row = (usize, Vec<String>);

fn filled<S: AsRef<str>>(cells: &[S]) -> usize {
    cells.iter().filter(|cell| !cell.as_ref().is_empty()).count()
}

/// The index columns that the file itself must have.
fn keys(dataset: &Dataset) -> Vec<String> {
    let is_wide =
        dataset.transforms.first().is_some_and(|step| matches!(step.value, Transform::Reshape(_)));
    dataset.time.iter().filter(|_| !is_wide).chain(&dataset.unit).map(|name| fold(name)).collect()
}

/// The fullest row that names the index columns, the first on a tie.
pub(super) fn header_by_name(preview: &[Row], dataset: &Dataset) -> Option<usize> {
    let keys = keys(dataset);
    // Most cells are numbers, and need not be folded to be ruled out.
    let could_be = |cell: &str, key: &str| {
        cell.bytes().next().is_some_and(|first| {
            !first.is_ascii() || key.as_bytes().first() == Some(&first.to_ascii_lowercase())
        })
    };
    let has_keys = |cells: &[String]| {
        !keys.is_empty()
            && keys
                .iter()
                .all(|key| cells.iter().any(|cell| could_be(cell, key) && fold(cell) == *key))
    };
    (0..preview.len())
        .rev()
        .filter(|&row| has_keys(&preview[row].1))
        .max_by_key(|&row| filled(&preview[row].1))
}

fn find_header(preview: &[Row], dataset: &Dataset) -> Result<usize> {
    if let Some(line) = &dataset.header_row {
        let found = preview.iter().position(|row| row.0 == line.value && filled(&row.1) > 0);
        return found.ok_or_else(|| {
            line.error(format!("row {line} of the file is empty"))
                .help("give the row of the column names")
        });
    }
    // Titles are narrower than the table. One cell may be empty, above R's row names.
    let widest = preview.iter().map(|row| filled(&row.1)).max().unwrap_or(0);
    let is_wide_enough = |row: &Row| {
        filled(&row.1) + usize::from(row.1.first().is_some_and(String::is_empty) || widest > 4)
            >= widest
    };
    let found = header_by_name(preview, dataset)
        .or_else(|| preview.iter().position(is_wide_enough).filter(|_| widest > 0));
    found.ok_or_else(|| Error::new("the file is empty").help("check that it was saved whole"))
}

/// Sorts the rows below the header into data and everything else.
pub(super) struct Layout {
    pub header_line: usize,
    names: Vec<String>,
    time: Option<usize>,
    fred_codes: Vec<Option<u8>>,
    lines: Vec<usize>,
    /// Rows since the last one that was plainly data. They are footnotes if none follows.
    doubtful: Vec<(usize, Option<Error>)>,
    skipped: Vec<usize>,
    short: Vec<usize>,
}

impl Layout {
    pub fn new(preview: &[Row], dataset: &Dataset) -> Result<Self> {
        let header = find_header(preview, dataset)?;
        let (header_line, mut names) = preview[header].clone();
        let time =
            dataset.time.first().map(|name| fold(name)).filter(|time| keys(dataset).contains(time));
        // R's write.table gives the row names no header at all.
        let below: Vec<&Row> =
            preview[header + 1..].iter().filter(|row| filled(&row.1) > 1).collect();
        let counts_up =
            |row: &&Row| row.1.len() == names.len() + 1 && row.1[0].parse::<u64>().is_ok();
        let ends_filled = below.iter().any(|row| row.1.last().is_some_and(|cell| !cell.is_empty()));
        if below.len() > 1
            && below.iter().all(counts_up)
            && ends_filled
            && below[0].1[0] == "1"
            && below[1].1[0] == "2"
        {
            names.insert(0, String::new());
        }
        Ok(Self {
            header_line,
            time: time.and_then(|time| names.iter().position(|name| fold(name) == time)),
            names,
            fred_codes: Vec::new(),
            lines: Vec::new(),
            doubtful: Vec::new(),
            skipped: preview[..header]
                .iter()
                .filter(|row| filled(&row.1) > 0)
                .map(|row| row.0)
                .collect(),
            short: Vec::new(),
        })
    }

    pub fn width(&self) -> usize {
        self.names.len()
    }

    /// Whether a row below the header is data.
    pub fn accept(&mut self, line: usize, cells: &[&str]) -> Result<bool> {
        let filled = filled(cells);
        if filled == 0 {
            return Ok(false);
        }
        if self.lines.is_empty() {
            match cells[0].trim_end_matches(':').to_lowercase().as_str() {
                "transform" => {
                    let code = |cell: &&str| {
                        cell.parse().ok().filter(|c: &f64| c.fract() == 0.0).map(|c| c as u8)
                    };
                    self.fred_codes = cells.iter().map(code).collect();
                    return Ok(false);
                }
                "factors" => return Ok(false),
                _ => {}
            }
        }
        let is_number = |cell: &&str| {
            cell.contains(|c: char| c.is_ascii_digit())
                && !cell.contains(|c: char| c.is_alphabetic() && c != 'e' && c != 'E')
        };
        let time = self.time.map(|column| cells.get(column).copied().unwrap_or_default());
        let is_period = |text: &str| {
            !text.is_empty()
                && (text.bytes().all(|b| b.is_ascii_digit() || b == b'-')
                    || Stamp::parse(text).is_some())
        };
        let overflows = cells.iter().skip(self.width()).any(|cell| !cell.is_empty());
        let is_data = !cells[0].starts_with("# ")
            && time.map_or(
                filled > 1 && (cells.len() >= self.width() || cells.iter().any(is_number)),
                is_period,
            );
        if is_data && overflows {
            return Err(Error::new(format!("the row has {} fields, but the header has {}", cells.len(), self.width()))
                .on_line(line)
                .help("put quotes around values that contain the delimiter, or set `delimiter` or `header_row`"));
        }
        if is_data {
            for (line, error) in self.doubtful.drain(..) {
                error.map_or(Ok(()), Err)?;
                self.skipped.push(line);
            }
            self.short.extend(
                (cells.len() < self.width()
                    && self.names[cells.len()..].iter().any(|n| !n.is_empty()))
                .then_some(line),
            );
            self.lines.push(line);
            return Ok(true);
        }
        // A row of words is a note wherever it stands. One with numbers has a broken period, unless
        // it is a total or a footnote at the end.
        let has_numbers = (filled > 1 || time.is_some())
            && cells.iter().any(is_number)
            && !cells[0].starts_with('#')
            && cells != self.names;
        let error = has_numbers.then(|| unreadable_period(time.unwrap_or_default()).on_line(line));
        let is_observation =
            2 * cells.iter().filter(|cell| is_number(cell)).count() >= self.width() - 1;
        match error {
            Some(error)
                if is_observation
                    && time.is_some_and(|time| {
                        time.contains(|c: char| c.is_ascii_digit()) && time.len() < 12
                    }) =>
            {
                Err(error)
            }
            error => {
                self.doubtful.push((line, error));
                Ok(false)
            }
        }
    }

    /// The table, given the cells of the accepted rows by column.
    pub fn finish(mut self, cells: impl FnOnce() -> Result<Vec<Strings>>) -> Result<Table> {
        if self.lines.is_empty() || self.doubtful.iter().filter(|row| row.1.is_some()).count() > 10
        {
            self.doubtful.iter().find_map(|row| row.1.clone()).map_or(Ok(()), Err)?;
        }
        if self.lines.is_empty() {
            return Ok(Table::default());
        }
        crate::within_limit(self.lines.len(), self.width(), "the file")?;
        self.skipped.extend(self.doubtful.iter().map(|row| row.0));
        let mut notes = Vec::new();
        if !self.skipped.is_empty() {
            let lines = hdlp_spec::range::describe(
                &self.skipped.iter().take(50).map(|&line| line as i32).collect::<Vec<_>>(),
            );
            let rows = count(self.skipped.len(), "row");
            notes.push(format!("{rows} of titles, notes or totals left out (line {lines}); the header is on line {}", self.header_line));
        }
        if let Some(first) = self.short.first() {
            let rows = count(self.short.len(), "row");
            notes.push(format!("{rows} with fewer fields than the header (first on line {first}): the last columns were taken as missing"));
        }
        let columns =
            self.names.iter().zip(cells()?).enumerate().map(|(index, (name, strings))| {
                let mut column = RawColumn::new(name, Raw::Text(strings));
                column.about.fred_code = self.fred_codes.get(index).copied().flatten();
                column
            });
        Ok(Table { columns: columns.collect(), lines: self.lines, has_semicolons: false, notes })
    }
}

pub(crate) fn unreadable_period(text: &str) -> Error {
    match text {
        "" => Error::new("the row has no period").help("fill it in, or remove the row"),
        _ => Error::new(format!("cannot read `{text}` as a period"))
            .help("write periods as 1982, 1982Q1, 1982-05 or 1982-05-31, and check that `time` names the right column"),
    }
}
