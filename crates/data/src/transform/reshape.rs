//! Wide files, with one column for each period, to one row for each period.

use std::path::Path;

use hdlp_spec::{Dataset, Error, Reshape, Result};
use indexmap::IndexMap;

use crate::index::find_column;
use crate::read::{Raw, RawColumn, Table};
use crate::time::Stamp;

/// Whether a header names a year, a quarter, a month or a date.
pub(crate) fn is_period_header(name: &str) -> bool {
    match Stamp::parse(name) {
        Some(Stamp::Number(number)) => (1000.0..3000.0).contains(&number) || number > 100_000.0,
        Some(Stamp::Quarter(year, _) | Stamp::Month(year, _)) if year < 100 => {
            name.contains(['-', ' '])
        }
        stamp => stamp.is_some(),
    }
}

/// Other columns are kept where they are constant within each unit.
pub(crate) fn reshape(
    table: Table,
    step: &Reshape,
    dataset: &Dataset,
    path: &Path,
) -> Result<Table> {
    let unit = dataset.unit.as_ref().map(|name| find_column(&table, name, path)).transpose()?;
    let series = step.series.as_ref().map(|name| find_column(&table, name, path)).transpose()?;
    let (periods, others): (Vec<usize>, Vec<usize>) =
        (0..table.columns.len()).partition(|&k| is_period_header(&table.columns[k].name));
    if periods.is_empty() {
        return Err(Error::new(format!(
            "no column of `{}` is named after a period",
            path.display()
        ))
        .help("`reshape` needs headers such as 1990, 1990Q1 or 1990-05; otherwise remove it"));
    }
    let text = |column: usize, row: usize| table.columns[column].values.text(row);
    let (mut units, mut names) =
        (IndexMap::<_, Vec<usize>>::new(), IndexMap::<String, IndexMap<_, usize>>::new());
    for row in 0..table.lines.len() {
        let key = unit.map(|unit| text(unit, row));
        let name = series.map_or_else(
            || step.value.iter().map(|name| name.to_string()).collect(),
            |k| text(k, row).into_owned(),
        );
        if let Some(first) = names.entry(name.clone()).or_default().insert(key.clone(), row) {
            let whose = key.map(|unit| format!(" of {unit}")).unwrap_or_default();
            let message = format!(
                "`{name}`{whose} appears twice, on lines {} and {}",
                table.lines[first], table.lines[row]
            );
            let help = "name the columns that tell the rows apart: `unit` on the dataset, and `series` in `reshape`";
            return Err(Error::new(message).help(help).on_line(table.lines[row]).in_file(path));
        }
        units.entry(key).or_default().push(row);
    }
    crate::within_limit(
        units.len() * periods.len(),
        names.len() + others.len(),
        "the reshaped file",
    )?;

    let first_rows: Vec<usize> =
        units.values().flat_map(|rows| periods.iter().map(|_| rows[0])).collect();
    let is_constant = |&k: &usize| {
        units.values().all(|rows| rows.iter().all(|&row| text(k, row) == text(k, rows[0])))
    };
    let kept = others
        .iter()
        .copied()
        .filter(|&k| Some(k) != series)
        .filter(is_constant)
        .map(|k| &table.columns[k]);
    let mut columns: Vec<RawColumn> = kept
        .map(|c| RawColumn {
            name: c.name.clone(),
            values: c.values.take(&first_rows),
            about: c.about.clone(),
        })
        .collect();
    let headers = units.keys().flat_map(|_| periods.iter().map(|&k| &table.columns[k].name));
    columns.push(RawColumn::new(&dataset.time[0], Raw::Text(headers.collect())));
    for (name, rows) in &names {
        let values = units.keys().flat_map(|key| {
            periods.iter().map(move |&k| rows.get(key).map(|&row| text(k, row)).unwrap_or_default())
        });
        columns.push(RawColumn::new(name, Raw::Text(values.collect())));
    }
    let lines = first_rows.iter().map(|&row| table.lines[row]).collect();
    Ok(Table { columns, lines, has_semicolons: table.has_semicolons, notes: table.notes.clone() })
}
