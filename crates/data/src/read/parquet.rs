//! Parquet, through polars.

use std::io::Cursor;

use hdlp_spec::Result;
use polars::prelude::{Column, DataType, ParquetReader, PolarsResult, SerReader, TimeUnit};

use super::{Raw, RawColumn, Strings, Table, damaged};
use crate::time::after_epoch;

pub(super) fn read(bytes: &[u8]) -> Result<Table> {
    let failed = |error| damaged("Parquet", error);
    let mut reader = ParquetReader::new(Cursor::new(bytes));
    crate::within_limit(
        reader.num_rows().map_err(failed)?,
        reader.schema().map_err(failed)?.len(),
        "the file",
    )?;
    let frame = reader.finish().map_err(failed)?;
    let mut table = Table { lines: (1..=frame.height()).collect(), ..Table::default() };
    for column in frame.columns() {
        match values(column) {
            Ok(values) => table.columns.push(RawColumn::new(column.name(), values)),
            Err(_) => table.notes.push(format!(
                "column `{}` holds {} and was left out",
                column.name(),
                column.dtype()
            )),
        }
    }
    Ok(table)
}

fn values(column: &Column) -> PolarsResult<Raw> {
    let dates = |per_day: f64| {
        let days = numbers(&column.to_physical_repr())?.into_iter();
        Ok(Raw::Text(
            days.map(|n| {
                after_epoch(1970, n / per_day).map(|date| date.to_string()).unwrap_or_default()
            })
            .collect(),
        ))
    };
    match column.dtype() {
        DataType::Date => dates(1.0),
        DataType::Datetime(TimeUnit::Milliseconds, _) => dates(86_400e3),
        DataType::Datetime(TimeUnit::Microseconds, _) => dates(86_400e6),
        DataType::Datetime(TimeUnit::Nanoseconds, _) => dates(86_400e9),
        kind if kind.is_primitive_numeric() || kind.is_bool() || kind.is_null() => {
            let values = numbers(column)?;
            // Identifiers beyond 2^53 would merge as floating-point numbers.
            match kind.is_integer() && values.iter().any(|value| value.abs() > 9e15) {
                true => strings(column).map(Raw::Text),
                false => Ok(Raw::Numbers(values)),
            }
        }
        _ => strings(column).map(Raw::Text),
    }
}

fn numbers(column: &Column) -> PolarsResult<Vec<f64>> {
    Ok(column
        .cast(&DataType::Float64)?
        .f64()?
        .iter()
        .map(|value| value.unwrap_or(f64::NAN))
        .collect())
}

pub(super) fn strings(column: &Column) -> PolarsResult<Strings> {
    let text = column.cast(&DataType::String)?;
    let mut strings = Strings::default();
    text.str()?
        .downcast_iter()
        .flat_map(|chunk| chunk.iter())
        .for_each(|value| strings.push(value.unwrap_or_default()));
    Ok(strings)
}
