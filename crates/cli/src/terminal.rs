//! Everything that is printed. Results go to standard output; progress and messages to standard error.

use std::io::{IsTerminal, Write};
use std::sync::OnceLock;

use hdlp_data::Download;
use hdlp_runner::Progress;
use indicatif::{ProgressBar, ProgressStyle};

/// Text from a file must not be able to steer the terminal.
fn printable(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() && c != '\n' && c != '\t' { '\u{fffd}' } else { c })
        .collect()
}

/// A closed pipe is the reader's choice, and no error.
pub fn print(text: &str) {
    let _ = writeln!(std::io::stdout(), "{}", printable(text));
}

pub fn message(kind: &str, text: &str) {
    let mut stderr = std::io::stderr();
    let colour = match kind {
        "error" => 31,
        "warning" => 33,
        _ => 36,
    };
    let has_colour = stderr.is_terminal() && std::env::var_os("NO_COLOR").is_none() && cfg!(unix);
    let kind = if has_colour { format!("\x1b[1;{colour}m{kind}\x1b[0m") } else { kind.to_owned() };
    let _ = writeln!(stderr, "{kind}: {}", printable(text));
}

/// Prints messages of one kind, and counts those beyond the first few dozen.
pub fn messages(kind: &str, texts: &[String]) {
    const MOST: usize = 40;
    texts.iter().take(MOST).for_each(|text| message(kind, text));
    if texts.len() > MOST {
        message(kind, &format!("and {} more", texts.len() - MOST));
    }
}

/// Rows in columns; the first `left` are flush left and the others flush right.
pub fn table(rows: &[Vec<String>], left: usize) -> String {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).enumerate();
        let cells = cells.map(|(column, (cell, &width))| {
            if column < left { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
        });
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// A progress bar, which is drawn only on a terminal and is cleared when dropped.
#[derive(Default)]
pub struct Bar(OnceLock<ProgressBar>);

impl Bar {
    fn get(&self, length: u64, template: &str) -> &ProgressBar {
        let style = || {
            ProgressStyle::with_template(template)
                .unwrap_or_else(|_| ProgressStyle::default_bar())
                .progress_chars("=> ")
        };
        self.0.get_or_init(|| ProgressBar::new(length).with_style(style()))
    }

    pub fn download(&self, download: &Download) {
        let bar = self.get(0, "Downloading {msg} [{wide_bar}] {bytes}/{total_bytes}");
        bar.set_message(printable(download.file));
        bar.set_length(download.total.unwrap_or(download.bytes));
        bar.set_position(download.bytes);
    }
}

impl Progress for Bar {
    fn start(&self, steps: usize, cached: usize) {
        if cached > 0 {
            message(
                "note",
                &format!(
                    "{cached} of {} cells and replications come from the cache",
                    cached + steps
                ),
            );
        }
        self.get(steps as u64, "Estimating [{wide_bar}] {pos}/{len}, {eta} left").tick();
    }

    fn step(&self) {
        self.0.get().inspect(|bar| bar.inc(1));
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.get().inspect(|bar| bar.finish_and_clear());
    }
}
