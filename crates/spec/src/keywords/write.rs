//! JSON values as the YAML that a person would write: on one line where that fits.

use std::fmt::Write;

use serde_json::Value;

const WIDTH: usize = 100;

/// What is known of a value from the keys above it.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Anywhere,
    /// Horizons, lags or leads, where a run of numbers is written `0..12`.
    Range,
    /// Each entry is a range.
    Averages,
    /// The keys are axes, so that `lags: [1, 2, 3]` has three values.
    Axes,
}

impl Place {
    fn under(self, key: &str) -> Self {
        match (self, key) {
            (Self::Axes, _) => Self::Anywhere,
            (Self::Averages, _) | (_, "horizons" | "lags" | "leads") => Self::Range,
            (_, "averages") => Self::Averages,
            (_, "grid" | "exclude" | "where") => Self::Axes,
            _ => Self::Anywhere,
        }
    }
}

#[derive(Default)]
pub(super) struct Writer {
    pub text: String,
    /// For each line.
    pub keywords: Vec<Option<String>>,
}

impl Writer {
    pub fn heading(&mut self, depth: usize, key: &str) {
        self.line(depth, &format!("{}:", yaml_text(key)));
    }

    pub fn entry(&mut self, depth: usize, key: &str, value: &Value) {
        self.entry_at(depth, key, value, Place::Anywhere.under(key));
    }

    /// An entry whose lines lead back to it.
    pub fn keyword(&mut self, depth: usize, keyword: &str, value: &Value) {
        let start = self.keywords.len();
        self.entry(depth, keyword, value);
        self.keywords[start..].fill(Some(keyword.to_owned()));
    }

    fn entry_at(&mut self, depth: usize, key: &str, value: &Value, place: Place) {
        let line = format!("{}: {}", yaml_text(key), one_line(value, place));
        let fits = 2 * depth + line.chars().count() <= WIDTH;
        match value {
            Value::Object(entries) if !fits && !entries.is_empty() => {
                self.heading(depth, key);
                for (key, value) in entries {
                    self.entry_at(depth + 1, key, value, place.under(key));
                }
            }
            Value::Array(items) if !fits && items.iter().any(Value::is_object) => {
                self.heading(depth, key);
                for item in items {
                    self.line(depth + 1, &format!("- {}", one_line(item, place)));
                }
            }
            _ => self.line(depth, &line),
        }
    }

    fn line(&mut self, depth: usize, text: &str) {
        let _ = writeln!(self.text, "{}{text}", "  ".repeat(depth));
        self.keywords.push(None);
    }
}

fn one_line(value: &Value, place: Place) -> String {
    match value {
        Value::String(text) => yaml_text(text),
        Value::Array(items) if let (Place::Range, Some(range)) = (place, as_range(items)) => range,
        Value::Array(items) => {
            let items: Vec<String> = items.iter().map(|item| one_line(item, place)).collect();
            format!("[{}]", items.join(", "))
        }
        Value::Object(entries) => {
            let entry = |(key, value): (&String, &Value)| {
                format!("{}: {}", yaml_text(key), one_line(value, place.under(key)))
            };
            format!("{{{}}}", entries.iter().map(entry).collect::<Vec<_>>().join(", "))
        }
        other => other.to_string(),
    }
}

fn as_range(items: &[Value]) -> Option<String> {
    let numbers: Vec<i64> = items.iter().map(Value::as_i64).collect::<Option<_>>()?;
    let [first, .., last] = numbers[..] else { return None };
    let is_run = numbers.windows(2).all(|pair| pair[0].checked_add(1) == Some(pair[1]));
    is_run.then(|| format!("{first}..{last}"))
}

/// Text as a YAML scalar that reads back as it is, in quotes only where it needs them.
fn yaml_text(text: &str) -> String {
    let is_plain = text.starts_with(|c: char| c.is_alphanumeric() || c == '_')
        && !text.ends_with([' ', '-'])
        && text.chars().all(|c| c.is_alphanumeric() || " _.()*/+-^<>=$".contains(c))
        && !["null", "true", "false"].contains(&text.to_lowercase().as_str());
    if is_plain {
        return text.to_owned();
    }

    let mut quoted = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => quoted.extend(['\\', c]),
            _ if c.is_control() || "\u{2028}\u{2029}\u{feff}".contains(c) => {
                let _ = write!(quoted, "\\u{:04x}", u32::from(c));
            }
            _ => quoted.push(c),
        }
    }
    quoted + "\""
}
