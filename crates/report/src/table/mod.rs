//! Tables, as rows of cells that every format prints in its own way.

mod estimates;
mod measures;
mod wrap;

use serde::Serialize;

use crate::view::{Series, View, group_by};

pub(crate) use measures::{measure, measure_heading};

#[derive(Serialize)]
pub(crate) struct Table {
    pub name: String,
    pub caption: String,
    pub notes: String,
    /// Each column of labels: its width in points if it has to wrap.
    pub stub_widths: Vec<Option<f64>>,
    /// In percent of the text width.
    pub width: u32,
    /// All columns side by side.
    pub whole: Block,
    /// The same cut to the width and length of a page. A page has one block or several.
    pub pages: Vec<Vec<Block>>,
    #[serde(skip)]
    pub stub_names: Vec<String>,
}

#[derive(Clone, Serialize)]
pub(crate) struct Block {
    /// Headings over several columns, each with the number that it spans.
    pub spanners: Vec<(String, usize)>,
    pub columns: Vec<String>,
    pub rows: Vec<Row>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum RowKind {
    /// A panel's title, in the first stub.
    Panel,
    Estimate,
    /// The error or interval under an estimate.
    Uncertainty,
    /// A statistic of the estimate above.
    Detail,
    /// A statistic that a whole group of estimates shares.
    Statistic,
}

#[derive(Clone, Serialize)]
pub(crate) struct Row {
    pub kind: RowKind,
    /// The labels as printed: one that repeats the row above is empty.
    pub stubs: Vec<String>,
    pub cells: Vec<Cell>,
    /// A thin rule separates this row from the group above.
    pub starts_group: bool,
    /// The panel and every label that applies, and what the numbers are, for machines to read.
    #[serde(skip)]
    pub path: Vec<String>,
    #[serde(skip)]
    pub quantity: String,
}

/// Numbers in a column have the same digits and are set flush right, with `suffix` and `stars`
/// hanging beyond them. That aligns them on the decimal point.
#[derive(Clone, Default, PartialEq, Serialize)]
pub(crate) struct Cell {
    pub text: String,
    pub suffix: &'static str,
    pub stars: String,
    /// The number behind the text, or the two bounds of an interval.
    pub values: Vec<f64>,
    pub digits: usize,
}

impl Cell {
    fn number(value: Option<f64>, digits: usize) -> Self {
        let cell = |value: f64| Self {
            text: crate::fixed(value, digits),
            values: vec![value],
            digits,
            ..Self::default()
        };
        value.filter(|value| !value.is_nan()).map(cell).unwrap_or_default()
    }
}

impl Table {
    pub fn new(view: &View) -> Self {
        let (whole, notes) = if view.exhibit.simulation.is_some() {
            measures::build(view)
        } else {
            estimates::build(view)
        };
        let wrap::Wrapped { stub_widths, width, pages } = wrap::wrap(&whole, notes.len());
        let mut stub_names = vec!["panel".to_owned()];
        stub_names.extend(stub_axes(view));
        Self {
            name: view.name.clone(),
            caption: view.caption.clone(),
            notes,
            stub_widths,
            width,
            whole,
            pages,
            stub_names,
        }
    }
}

/// A table with a single series still needs a label for it.
fn stub_axes(view: &View) -> Vec<String> {
    if view.inner.is_empty() { vec![hdlp_spec::TERM.to_owned()] } else { view.inner.clone() }
}

/// Adds rows, blanking each label that repeats.
struct Builder<'v, 'a> {
    view: &'v View<'a>,
    axes: Vec<String>,
    rows: Vec<Row>,
    panel: String,
    panels: u8,
    /// The labels of the last row with a label, within this panel.
    above: Vec<String>,
}

impl<'v, 'a> Builder<'v, 'a> {
    fn new(view: &'v View<'a>) -> Self {
        Self {
            view,
            axes: stub_axes(view),
            rows: Vec::new(),
            panel: String::new(),
            panels: 0,
            above: Vec::new(),
        }
    }

    /// The series of a panel in groups that differ only in their last label, nested axis by axis.
    fn groups<'s>(&self, series: Vec<&'s Series<'a>>) -> Vec<Vec<&'s Series<'a>>> {
        let mut groups = vec![series];
        for axis in self.axes[..self.axes.len() - 1].chunks(1) {
            groups = groups.into_iter().flat_map(|group| group_by(group, axis)).collect();
        }
        groups
    }

    fn panel(&mut self, title: String) {
        self.above.clear();
        self.panel = title;
        if !self.panel.is_empty() {
            let letter = char::from(b'A' + self.panels % 26);
            self.panels = self.panels.wrapping_add(1);
            let stubs = vec![format!("Panel {letter}. {}", self.panel)];
            self.rows.push(Row {
                kind: RowKind::Panel,
                stubs,
                cells: vec![],
                starts_group: false,
                path: vec![],
                quantity: String::new(),
            });
        }
    }

    fn row(&mut self, kind: RowKind, series: &Series, quantity: &str, cells: Vec<Cell>) {
        let mut labels: Vec<String> =
            self.axes.chunks(1).map(|axis| self.view.label(series, axis)).collect();
        let (last, mut stubs, mut starts_group) =
            (labels.len() - 1, vec![String::new(); labels.len()], false);
        match kind {
            RowKind::Estimate => {
                let same = self
                    .above
                    .iter()
                    .zip(&labels[..last])
                    .take_while(|(above, label)| above == label)
                    .count();
                stubs[same..].clone_from_slice(&labels[same..]);
                starts_group = same < last && !self.above.is_empty();
                self.above.clone_from(&labels);
            }
            RowKind::Detail | RowKind::Statistic => {
                stubs[last] =
                    self.view.labels.given(quantity).unwrap_or_else(|| quantity.to_owned())
            }
            RowKind::Panel | RowKind::Uncertainty => {}
        }
        if kind == RowKind::Statistic {
            labels[last].clear();
        }
        labels.insert(0, self.panel.clone());
        self.rows.push(Row {
            kind,
            stubs,
            cells,
            starts_group,
            path: labels,
            quantity: quantity.to_owned(),
        });
    }
}
