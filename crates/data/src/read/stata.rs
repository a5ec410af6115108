//! Stata's `.dta`, with its labels and date formats.

use dta::stata::dta::dta_error::DtaError;
use dta::stata::dta::dta_reader::DtaReader;
use dta::stata::dta::long_string_table::LongStringTable;
use dta::stata::dta::value::Value;
use dta::stata::dta::value_label_table::ValueLabelTable;
use dta::stata::dta::variable_type::VariableType;
use encoding_rs::{Encoding, WINDOWS_1252};
use hdlp_spec::{Dataset, Frequency, Result};

use super::{Raw, RawColumn, Strings, Table, damaged};
use crate::time::{Calendar, after_epoch};

pub(super) fn read(bytes: &[u8], dataset: &Dataset) -> Result<Table> {
    let declared = dataset.encoding.as_ref().map(|label| {
        Encoding::for_label(label.as_bytes()).ok_or_else(|| {
            label
                .error(format!("unknown encoding `{label}`"))
                .help("use a name such as `windows-1251`")
        })
    });
    let declared = declared.transpose()?;
    if bytes.starts_with(b"<") && !bytes.trim_ascii_end().ends_with(b"</stata_dta>") {
        return Err(damaged("Stata", "its closing tag is missing"));
    }
    // Files converted from old formats can claim UTF-8 and still hold Latin-1 labels.
    let table = parse(bytes, declared).or_else(|error| {
        let mut table =
            parse(bytes, declared.or(Some(WINDOWS_1252))).map_err(|_| damaged("Stata", error))?;
        table.notes.push(
            "the file's text is not UTF-8, and was read as Windows-1252 (`encoding` sets this)"
                .into(),
        );
        Ok(table)
    })?;
    crate::within_limit(table.lines.len(), table.columns.len(), "the file").map(|()| table)
}

fn parse(bytes: &[u8], encoding: Option<&'static Encoding>) -> Result<Table, DtaError> {
    let reader = encoding.into_iter().fold(DtaReader::new(), DtaReader::encoding);
    let mut characteristics =
        reader.from_reader(std::io::Cursor::new(bytes)).read_header()?.read_schema()?;
    characteristics.skip_to_end()?;
    let mut records = characteristics.into_record_reader()?;
    let variables = records.schema().variables().to_vec();
    let mut columns: Vec<Raw> = (variables.iter())
        .map(|variable| match variable.variable_type() {
            VariableType::FixedString(_) | VariableType::LongString => {
                Raw::Text(Strings::default())
            }
            _ => Raw::Numbers(Vec::new()),
        })
        .collect();
    let (mut references, mut rows) = (vec![Vec::new(); columns.len()], 0);
    while let Some(record) = records.read_record()?.filter(|_| !variables.is_empty()) {
        rows += 1;
        for ((value, column), references) in
            record.values().iter().zip(&mut columns).zip(&mut references)
        {
            match (value, column) {
                (Value::String(text), Raw::Text(strings)) => strings.push(text),
                (Value::LongStringRef(reference), _) => references.push(*reference),
                (value, Raw::Numbers(numbers)) => numbers.push(number(value).unwrap_or(f64::NAN)),
                _ => {}
            }
        }
    }
    let (mut long_strings, mut labels) = (LongStringTable::for_reading(), ValueLabelTable::new());
    let mut rest = records.into_long_string_reader()?;
    let encoding = rest.encoding();
    rest.read_remaining_into(&mut long_strings)?;
    rest.into_value_label_reader()?.read_remaining_into(&mut labels)?;

    let columns = variables.iter().zip(columns).zip(references).map(
        |((variable, mut values), references)| {
            if !references.is_empty() {
                // Other programs write long strings as UTF-8 in every version.
                let text = |reference| {
                    let string = long_strings.get(reference)?;
                    let text = std::str::from_utf8(string.data())
                        .map(Into::into)
                        .ok()
                        .or_else(|| string.data_str(encoding))?;
                    Some(text.trim_end_matches('\0').to_owned())
                };
                values = Raw::Text(
                    references
                        .iter()
                        .map(|reference| text(reference).unwrap_or_default())
                        .collect(),
                );
            }
            let mut column = RawColumn::new(variable.name(), dated(values, variable.format()));
            column.about.label =
                Some(variable.label().trim().to_owned()).filter(|label| !label.is_empty());
            let entries =
                labels.get(variable.value_label_name()).map_or(&[][..], |set| set.entries());
            column.about.value_labels = entries
                .iter()
                .map(|entry| (entry.value().into(), entry.label().to_owned()))
                .collect();
            column
        },
    );
    Ok(Table { columns: columns.collect(), lines: (1..=rows).collect(), ..Table::default() })
}

fn number(value: &Value) -> Option<f64> {
    match value {
        Value::Byte(value) => value.present().map(f64::from),
        Value::Int(value) => value.present().map(f64::from),
        Value::Long(value) => value.present().map(f64::from),
        Value::Float(value) => value.present().map(f64::from),
        Value::Double(value) => value.present(),
        Value::String(_) | Value::LongStringRef(_) => None,
    }
}

/// Stata counts days, months and quarters from 1960, and only the display format says which.
/// Its weeks and half-years are consecutive integers already.
fn dated(values: Raw, format: &str) -> Raw {
    let Raw::Numbers(numbers) = &values else { return values };
    let counted = |frequency, start: i64, n: f64| {
        (n.abs() < 1e6).then(|| Calendar(Some(frequency)).format(start + n as i64))
    };
    let format = format.trim_start_matches(['%', '-']);
    let text: &dyn Fn(f64) -> Option<String> = match format.as_bytes() {
        [b't', b'd', ..] | [b'd', ..] => &|n| after_epoch(1960, n).map(|date| date.to_string()),
        [b't', b'c' | b'C', ..] => {
            &|n| after_epoch(1960, n / 86_400e3).map(|date| date.to_string())
        }
        [b't', b'm', ..] => &|n| counted(Frequency::Monthly, 1960 * 12, n),
        [b't', b'q', ..] => &|n| counted(Frequency::Quarterly, 1960 * 4, n),
        _ => return values,
    };
    Raw::Text(numbers.iter().map(|&number| text(number).unwrap_or_default()).collect())
}
