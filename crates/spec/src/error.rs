//! The error that every phase reports: where, what, and what to do.

use std::fmt;
use std::path::Path;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A place in a text file, counted from 1. Zero means unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct At {
    pub line: usize,
    pub column: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub message: String,
    /// The file that `at` points into; `None` stands for the spec.
    pub file: Option<String>,
    pub at: At,
    pub help: Option<String>,
}

impl Error {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), file: None, at: At::default(), help: None }
    }

    /// Points into the spec, unless the error already has a place.
    pub fn at(mut self, at: At) -> Self {
        if self.at.line == 0 && self.file.is_none() {
            self.at = at;
        }
        self
    }

    /// Points at a line of the file that [`Error::in_file`] will name.
    pub fn on_line(self, line: usize) -> Self {
        self.at(At { line, column: 0 })
    }

    /// Names the file, unless the error already has one.
    pub fn in_file(mut self, path: &Path) -> Self {
        self.file.get_or_insert_with(|| path.display().to_string());
        self
    }

    /// Points at a keyword of a call, in place of any line of a file.
    pub fn at_keyword(self, keyword: &str) -> Self {
        Self { file: Some(format!("keyword `{keyword}`")), at: At::default(), ..self }
    }

    /// The keyword that it points at.
    pub fn keyword(&self) -> Option<&str> {
        self.file.as_ref()?.strip_prefix("keyword `")?.strip_suffix('`')
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// Offers the nearest of the known names, or else lists them.
    pub fn suggest<S: AsRef<str>>(self, name: &str, known: impl IntoIterator<Item = S>) -> Self {
        let known: Vec<String> = known.into_iter().map(|name| name.as_ref().to_owned()).collect();
        match nearest(name, &known) {
            Some(nearest) => self.help(format!("did you mean `{nearest}`?")),
            None if known.is_empty() => self,
            None => self.help(format!("use one of {}", list(&known))),
        }
    }

    /// An input or output failure on `path`, such as "cannot read".
    pub fn io(action: &str, path: &Path, error: impl fmt::Display) -> Self {
        Self::new(format!("cannot {action} `{}`: {error}", path.display()))
    }
}

/// The known name that `name` is most likely a slip for.
pub fn nearest<'a, S: AsRef<str>>(name: &str, known: &'a [S]) -> Option<&'a str> {
    let name = name.to_lowercase();
    let distances = known
        .iter()
        .map(AsRef::as_ref)
        .map(|other| (strsim::osa_distance(&name, &other.to_lowercase()), other));
    let (distance, nearest) = distances.min_by_key(|pair| pair.0)?;
    // Any one letter is a single slip from any other.
    let length = name.chars().count();
    let is_unrelated = length <= 1 && distance > 0 && !nearest.to_lowercase().contains(&name);
    (length > 0 && !is_unrelated && distance <= (length / 3).max(1)).then_some(nearest)
}

/// Names in backticks, cut short if there are many.
pub fn list<S: AsRef<str>>(names: &[S]) -> String {
    const SHOWN: usize = 20;
    let shown: Vec<String> =
        names.iter().take(SHOWN).map(|name| format!("`{}`", name.as_ref())).collect();
    match names.len().saturating_sub(SHOWN) {
        0 => join(&shown),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// "a, b and c".
pub fn join<S: AsRef<str>>(items: &[S]) -> String {
    let items: Vec<&str> = items.iter().map(AsRef::as_ref).collect();
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

/// "1 row", "2 rows".
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.message)?;
        if self.file.is_some() || self.at.line > 0 {
            write!(formatter, "\n  --> {}", self.file.as_deref().unwrap_or("spec"))?;
            for number in
                [self.at.line, self.at.column].into_iter().take_while(|&number| number > 0)
            {
                write!(formatter, ":{number}")?;
            }
        }
        self.help.iter().try_for_each(|help| write!(formatter, "\n  help: {help}"))
    }
}

impl std::error::Error for Error {}

impl serde::de::Error for Error {
    fn custom<T: fmt::Display>(message: T) -> Self {
        // A hint travels through serde's plain text errors on a line of its own.
        match message.to_string().split_once("\n  help: ") {
            Some((message, help)) => Self::new(message).help(help),
            None => Self::new(message.to_string()),
        }
    }

    fn unknown_field(field: &str, expected: &'static [&'static str]) -> Self {
        Self::unknown_key(field, expected)
    }

    fn unknown_variant(variant: &str, expected: &'static [&'static str]) -> Self {
        Self::new(format!("unknown value `{variant}`")).suggest(variant, expected)
    }

    fn missing_field(field: &'static str) -> Self {
        Self::new(format!("the key `{field}` is missing")).help(format!("add `{field}:` here"))
    }
}
