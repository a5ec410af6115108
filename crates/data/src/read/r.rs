//! R's `.rds` and `.rda`. The second is the same stream behind five bytes, with a list of objects.

use hdlp_spec::{Dataset, Error, Result, limits, list};
use rds2rust::{Attributes, DataFrameData, Logical, ParseConfig, RObject};

use super::{Raw, RawColumn, Table, damaged};
use crate::time::after_epoch;

pub(super) fn read(bytes: &[u8], dataset: &Dataset) -> Result<Table> {
    if bytes.starts_with(b"RDA") || bytes.starts_with(b"RDB") {
        return Err(Error::new("the R file is not in R's default format")
            .help("save it again with `ascii = FALSE`"));
    }
    let config = ParseConfig::new()
        .with_max_vector_length(limits::DESIGN_NUMBERS)
        .with_max_allocation_bytes((16 * bytes.len()).max(1 << 28));
    let stream = if bytes.starts_with(b"RDX") { &bytes[5..] } else { bytes };
    let root =
        rds2rust::read_rds_with_config(stream, config).map_err(|error| damaged("R", error))?.object;
    let objects: Vec<(String, RObject)> = match root.into_concrete() {
        RObject::Pairlist(items) => items
            .into_iter()
            .map(|item| (item.tag.as_deref().unwrap_or_default().into(), item.value))
            .collect(),
        object => vec![(String::new(), object)],
    };
    let mut frames: Vec<(String, DataFrameData)> = objects
        .into_iter()
        .filter_map(|(name, object)| Some((name, data_frame(object)?)))
        .collect();
    let names: Vec<String> = frames.iter().map(|frame| frame.0.clone()).collect();
    let index = match (&dataset.object, names.len()) {
        (_, 0) => {
            return Err(
                Error::new("the R file holds no data frame").help("save it with `as.data.frame`")
            );
        }
        (Some(name), _) => names.iter().position(|other| *other == **name).ok_or_else(|| {
            let error = name
                .error(format!("the R file has no data frame `{name}`"))
                .help("remove `object`");
            error.suggest(name, names.iter().filter(|name| !name.is_empty()))
        })?,
        (None, 1) => 0,
        (None, _) => {
            return Err(Error::new("the R file holds several data frames")
                .help(format!("set `object` to one of {}", list(&names))));
        }
    };
    let mut table = Table::default();
    for (name, object) in frames.swap_remove(index).1.columns {
        let fits = |column: &RawColumn| {
            table.columns.first().is_none_or(|first| first.values.len() == column.values.len())
        };
        match column(&name, object).filter(fits) {
            Some(column) => table.columns.push(column),
            None => {
                table.notes.push(format!("column `{name}` is not a plain vector and was left out"))
            }
        }
    }
    table.lines = (1..=table.columns.first().map_or(0, |column| column.values.len())).collect();
    Ok(table)
}

fn data_frame(object: RObject) -> Option<DataFrameData> {
    match object.into_concrete() {
        RObject::DataFrame(frame) => Some(*frame),
        RObject::WithAttributes { object, .. } => data_frame(*object),
        RObject::S3Object(object) => data_frame(*object.base),
        _ => None,
    }
}

fn column(name: &str, object: RObject) -> Option<RawColumn> {
    let text =
        |value: &Option<std::sync::Arc<str>>| value.as_deref().unwrap_or_default().to_owned();
    let values = match object.into_concrete() {
        RObject::Real(values) => Raw::Numbers(values.into_vec()),
        RObject::Integer(values) => Raw::Numbers(
            values
                .iter()
                .map(|&n| if RObject::is_na_integer(n) { f64::NAN } else { n.into() })
                .collect(),
        ),
        RObject::Logical(values) => Raw::Numbers(
            (values.iter())
                .map(|&value| {
                    if value == Logical::Na {
                        f64::NAN
                    } else {
                        u8::from(value == Logical::True).into()
                    }
                })
                .collect(),
        ),
        RObject::Character(values) => Raw::Text(values.iter().map(text).collect()),
        RObject::Factor(factor) => {
            let level = |&code: &i32| {
                factor.levels.get(usize::try_from(code).ok()?.checked_sub(1)?).map(text)
            };
            Raw::Text(factor.values.iter().map(|code| level(code).unwrap_or_default()).collect())
        }
        RObject::WithAttributes { object, attributes } => {
            return annotated(column(name, *object)?, &[], &attributes);
        }
        RObject::S3Object(object) => {
            return annotated(column(name, *object.base)?, &object.class, &object.attributes);
        }
        _ => return None,
    };
    Some(RawColumn::new(name, values))
}

fn annotated(
    mut column: RawColumn,
    class: &[std::sync::Arc<str>],
    attributes: &Attributes,
) -> Option<RawColumn> {
    if let Some(RObject::Character(label)) = attributes.get("label").map(RObject::as_concrete) {
        column.about.label = label.get_str(0).filter(|label| !label.is_empty()).map(str::to_owned);
    }
    let is = |name: &str| class.iter().any(|class| &**class == name);
    let Raw::Numbers(numbers) = &column.values else { return Some(column) };
    // A moment is stored in UTC. Local midnight lies within half a day of it, so it is rounded.
    let days: Option<fn(f64) -> f64> = if is("Date") {
        Some(|n| n)
    } else {
        is("POSIXct").then_some(|n| (n / 86_400.0 + 0.49).floor())
    };
    if let Some(days) = days {
        let dates = numbers
            .iter()
            .map(|&n| after_epoch(1970, days(n)).map(|date| date.to_string()).unwrap_or_default());
        column.values = Raw::Text(dates.collect());
    } else if is("integer64") {
        let integers = numbers.iter().map(|n| n.to_bits() as i64);
        column.values = Raw::Text(
            integers.map(|n| if n == i64::MIN { String::new() } else { n.to_string() }).collect(),
        );
    }
    Some(column)
}
