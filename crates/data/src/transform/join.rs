//! A left join on the period, and on the unit where both frames have one.

use std::collections::HashMap;

use hdlp_spec::{Join, Result};

use super::Context;
use crate::{Frame, expand_names};

pub(super) fn join(
    frame: &mut Frame,
    other: &Frame,
    step: &Join,
    context: &mut Context,
) -> Result<()> {
    let refuse = |message: String, help: &str| Err(step.dataset.error(message).help(help));
    let (left, right) = (frame.name.clone(), &other.name);
    if frame.calendar != other.calendar {
        let message = format!(
            "`{left}` has {} periods and `{right}` has {} ones",
            frame.calendar.describe(),
            other.calendar.describe()
        );
        return refuse(message, "`resample` the finer dataset first, or set `frequency`");
    }
    if frame.unit_column.is_none() && other.is_panel() {
        return refuse(
            format!("`{right}` is a panel and `{left}` is one series"),
            "filter it to one unit, or join the other way",
        );
    }
    let by_unit = frame.unit_column.is_some() && other.unit_column.is_some();
    let unit_codes: HashMap<&String, u32> = other.unit_names.iter().zip(0..).collect();
    let places: HashMap<(u32, i64), usize> = (0..other.rows())
        .map(|row| ((if by_unit { other.units[row] } else { 0 }, other.periods[row]), row))
        .collect();
    let unit_of = |row: usize| {
        if by_unit {
            unit_codes.get(&frame.unit_names[frame.units[row] as usize]).copied()
        } else {
            Some(0)
        }
    };
    let rows: Vec<Option<usize>> = (0..frame.rows())
        .map(|row| places.get(&(unit_of(row)?, frame.periods[row])).copied())
        .collect();
    if rows.iter().all(Option::is_none) {
        let message = format!(
            "no row of `{left}` (first: {}) matches one of `{right}` (first: {})",
            frame.describe_row(0),
            other.describe_row(0)
        );
        return refuse(message, "check that both name their units and periods alike");
    }
    let mut unmatched: Vec<&String> = (0..frame.rows())
        .filter(|&row| unit_of(row).is_none())
        .map(|row| &frame.unit_names[frame.units[row] as usize])
        .collect();
    unmatched.dedup();
    if !unmatched.is_empty() {
        context.warnings.push(format!("`{right}` has no rows for {}", hdlp_spec::list(&unmatched)));
    }
    let matches = expand_names(other, context.groups, &step.columns, false)?;
    context.warnings.extend(matches.warnings);
    for (position, written) in matches.columns {
        let name = other.name_at(position);
        if frame.columns.contains_key(name) {
            return Err(written
                .error(format!("`{left}` already has a column `{name}`"))
                .help("`rename` it in one of the datasets"));
        }
        let mut column = other.columns[position].take(rows.iter().copied());
        column.about.definition = Some(format!("joined from `{right}`"));
        frame.columns.insert(name.to_owned(), column);
    }
    Ok(())
}
