//! What differs between two lock files: data, spec or numbers.

use hdlp_runner::Study;
use indexmap::IndexMap;

use super::file::{LockFile, LockedCell, fields, key_width};

/// Relative. Processors differ in the last few digits, which leaves several more to spare.
pub const TOLERANCE: f64 = 1e-6;
/// Changed numbers are shown up to this many in a cell.
const MOST_SHOWN: usize = 6;

#[derive(Default)]
pub struct Drift {
    pub lines: Vec<String>,
    /// The cells that were recomputed, with the same definition and numbers.
    pub matching: usize,
    /// Datasets given as tables, whose checksums cannot be those of the recorded files.
    pub replaced: Vec<String>,
}

/// A row's values by column, under its name.
type Rows = IndexMap<String, IndexMap<String, String>>;

pub fn compare(old: &LockFile, new: &LockFile, study: &Study) -> Drift {
    let mut drift = Drift::default();
    for (name, checksum) in &new.data {
        let loaded = study.datasets.get(name);
        match old.data.get(name) {
            _ if loaded.is_some_and(|loaded| old.has_data(name, loaded)) => {}
            Some(_) if loaded.is_some_and(|loaded| loaded.path.as_os_str().is_empty()) => {
                drift.replaced.push(name.clone());
            }
            Some(recorded) => drift.lines.push(format!(
                "data changed: dataset `{name}` had the checksum {recorded}, and now has {checksum}"
            )),
            None => {
                drift.lines.push(format!("data changed: dataset `{name}` is not in the lock file"))
            }
        }
    }
    let in_spec: std::collections::HashSet<&String> =
        study.fingerprints.iter().map(|(name, _)| name).collect();
    let removed = old.cells.keys().filter(|name| !in_spec.contains(name));
    drift.lines.extend(removed.map(|name| {
        format!("spec changed: {name} is in the lock file, but no longer in the spec")
    }));
    for (name, cell) in &new.cells {
        let before = drift.lines.len();
        let Some(recorded) = old.cells.get(name) else {
            drift.lines.push(format!("spec changed: {name} is not in the lock file"));
            continue;
        };
        if recorded.definition != cell.definition {
            let short = |hash: &str| hash.chars().take(12).collect::<String>();
            drift.lines.push(format!(
                "spec changed: {name} had the definition {}, and now has {}",
                short(&recorded.definition),
                short(&cell.definition)
            ));
        }
        let changes = changed_numbers(&rows(old, recorded), &rows(new, cell));
        if !changes.is_empty() {
            drift.lines.push(format!("numbers changed: {name}\n{}", list_changes(&changes)));
        }
        drift.matching += usize::from(drift.lines.len() == before);
    }
    drift
}

fn list_changes(changes: &[Vec<String>]) -> String {
    let mut rows = vec![["  row", "column", "old", "new"].map(str::to_owned).to_vec()];
    rows.extend(changes.iter().take(MOST_SHOWN).cloned());
    let mut text = crate::text::table(&rows, 2);
    if changes.len() > MOST_SHOWN {
        text += &format!("\n  and {} more", changes.len() - MOST_SHOWN);
    }
    text
}

fn rows(lock: &LockFile, cell: &LockedCell) -> Rows {
    let mut rows = Rows::new();
    for (kind, lines) in &cell.rows {
        let columns = fields(lock.columns.get(kind).map_or("", String::as_str));
        for line in lines {
            let mut fields = fields(line);
            fields.resize(columns.len().max(key_width(kind)), String::new());
            let name = format!("{kind}: {}", fields[..key_width(kind)].join(", "));
            rows.insert(name, columns.iter().cloned().zip(fields).skip(key_width(kind)).collect());
        }
    }
    rows
}

/// Only the columns that the old file recorded are compared, so later versions may record more.
fn changed_numbers(old: &Rows, new: &Rows) -> Vec<Vec<String>> {
    let change = |row: &str, parts: [&str; 3]| {
        [format!("  {row}")]
            .into_iter()
            .chain(parts.map(|part| if part.is_empty() { "none" } else { part }.to_owned()))
            .collect()
    };
    let mut changes: Vec<Vec<String>> = Vec::new();
    for (name, recorded) in old {
        let Some(now) = new.get(name).filter(|_| !recorded.is_empty()) else {
            changes.push(change(name, ["all", "recorded", ""]));
            continue;
        };
        let number =
            |row: &IndexMap<String, String>, column: &str| row.get(column)?.parse::<f64>().ok();
        for (column, before) in recorded {
            // An estimate near zero is judged on the scale of its own sampling error.
            let scale = match column.as_str() {
                "estimate" => number(now, "std_error"),
                "bias" | "truth" => number(now, "rmse"),
                "lower_95" | "upper_95" => {
                    let ends = number(now, "lower_95").zip(number(now, "upper_95"));
                    ends.map(|(lower, upper)| upper - lower).filter(|width| width.is_finite())
                }
                "p_value" | "largest_t" => Some(1.0),
                _ => None,
            };
            let after = now.get(column).map_or("", String::as_str);
            let is_count =
                ["n", "candidates", "selected", "replications"].contains(&column.as_str());
            let is_close = |(a, b): (f64, f64)| {
                !is_count
                    && (a - b).abs() <= TOLERANCE * a.abs().min(b.abs()).max(scale.unwrap_or(0.0))
            };
            if before != after
                && !number(recorded, column).zip(number(now, column)).is_some_and(is_close)
            {
                changes.push(change(name, [column, before, after]));
            }
        }
    }
    changes.extend(
        new.keys()
            .filter(|name| !old.contains_key(*name))
            .map(|name| change(name, ["all", "", "computed"])),
    );
    changes
}
