//! The rows of a frame that a plan uses. They lie in spans, so that columns are copied in slices.

use std::ops::{Deref, Range};

use hdlp_data::Frame;

#[derive(Clone, Default)]
pub(super) struct ChosenRows {
    rows: Vec<usize>,
    spans: Vec<Span>,
}

/// Neighbouring rows of one unit.
#[derive(Clone)]
pub(super) struct Span {
    pub rows: Range<usize>,
    /// All rows of that unit, if its periods have no gap.
    unbroken: Option<Range<usize>>,
}

impl ChosenRows {
    pub fn new(frame: &Frame, is_chosen: &[bool]) -> Self {
        let mut chosen =
            Self { rows: Vec::with_capacity(hdlp_estimate::count(is_chosen)), spans: Vec::new() };
        for unit in frame.unit_rows() {
            let periods = frame.periods[unit.end - 1] - frame.periods[unit.start] + 1;
            let unbroken = (periods == unit.len() as i64).then(|| unit.clone());
            let mut start = unit.start;
            for alike in is_chosen[unit].chunk_by(|a, b| a == b) {
                let rows = start..start + alike.len();
                start = rows.end;
                if alike[0] {
                    chosen.rows.extend(rows.clone());
                    chosen.spans.push(Span { rows, unbroken: unbroken.clone() });
                }
            }
        }
        chosen
    }

    /// Those of them that are marked.
    pub fn among(&self, frame: &Frame, marks: &[bool]) -> Self {
        let mut is_chosen = vec![false; frame.rows()];
        for (span, places) in self.spans() {
            is_chosen[span.rows.clone()].copy_from_slice(&marks[places]);
        }
        Self::new(frame, &is_chosen)
    }

    /// Each with its places among the chosen rows.
    pub fn spans(&self) -> impl Iterator<Item = (&Span, Range<usize>)> {
        let mut end = 0;
        self.spans.iter().map(move |span| {
            end += span.rows.len();
            (span, end - span.rows.len()..end)
        })
    }

    pub fn take<T: Copy>(&self, values: &[T]) -> Vec<T> {
        let mut taken = Vec::with_capacity(self.len());
        self.spans.iter().for_each(|span| taken.extend_from_slice(&values[span.rows.clone()]));
        taken
    }

    /// `values` as they are `offset` periods later, and NaN where the frame has no such row.
    pub fn shifted(&self, frame: &Frame, values: &[f64], offset: i32) -> Vec<f64> {
        let mut shifted = vec![0.0; self.len()];
        self.shift(frame, values, offset, &mut shifted);
        shifted
    }

    /// Likewise, into a column.
    pub fn shift(&self, frame: &Frame, values: &[f64], offset: i32, out: &mut [f64]) {
        for (Span { rows, unbroken }, places) in self.spans() {
            let out = &mut out[places];
            let Some(unit) = unbroken else {
                for (out, row) in out.iter_mut().zip(rows.clone()) {
                    *out = frame.row_at(row, offset.into()).map_or(f64::NAN, |row| values[row]);
                }
                continue;
            };

            let [start, end] = [rows.start, rows.end].map(|row| row as isize + offset as isize);
            let inside = |row: isize| row.clamp(unit.start as isize, unit.end as isize) as usize;
            let own = &values[inside(start)..inside(end)];
            let before = (unit.start as isize - start).clamp(0, end - start) as usize;
            out[..before].fill(f64::NAN);
            out[before..][..own.len()].copy_from_slice(own);
            out[before + own.len()..].fill(f64::NAN);
        }
    }
}

impl Deref for ChosenRows {
    type Target = [usize];

    fn deref(&self) -> &[usize] {
        &self.rows
    }
}
