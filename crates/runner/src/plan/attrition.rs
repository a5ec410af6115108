//! Which rows a model can use, and what removed the others.

use hdlp_data::Levels;
use hdlp_estimate::drop_singletons;
use hdlp_spec::{Name, Response, count, join};

use super::{Plan, Window};

/// The rows of one horizon. Each lost row is counted under the first reason that applies to it.
pub struct Size {
    pub total: usize,
    pub rows: usize,
    pub removed: Vec<(String, usize)>,
}

impl Size {
    /// "of 55 rows, 12 lack `y` at lags 1..12 and 43 lack `y` at t+48".
    pub fn describe_losses(&self) -> String {
        let mut removed: Vec<&(String, usize)> = self.removed.iter().collect();
        removed.sort_by_key(|loss| std::cmp::Reverse(loss.1));
        let mut parts: Vec<String> =
            removed.iter().take(5).map(|(reason, rows)| format!("{rows} {reason}")).collect();
        let others: usize = removed.iter().skip(5).map(|loss| loss.1).sum();
        parts.extend((others > 0).then(|| format!("{others} for other reasons")));
        match parts.is_empty() {
            true => format!("all {} are used", count(self.total, "row")),
            false => format!("of {}, removed {}", count(self.total, "row"), join(&parts)),
        }
    }
}

#[derive(PartialEq)]
enum Role {
    /// Defines the sample.
    Sample,
    /// Could be left out of the model, and its rows regained.
    Auxiliary,
}

type Visit<'v> = dyn FnMut(Role, &dyn Fn() -> String, &[bool]) + 'v;

impl Plan<'_> {
    /// Visits everything that a row needs at all horizons, with the reason for lacking it.
    fn for_each_requirement(&self, visit: &mut Visit) {
        let present =
            |values: &[f64]| values.iter().map(|value| !value.is_nan()).collect::<Vec<bool>>();
        if let Some(sample) = &self.sample {
            visit(
                Role::Sample,
                &|| "outside `sample`".into(),
                &sample.iter().map(|value| value.abs() > 0.0).collect::<Vec<_>>(),
            );
        }
        let model = self.model;
        for (name, values) in model
            .shocks()
            .iter()
            .zip(&self.shocks)
            .chain(model.instruments.iter().zip(&self.instruments))
        {
            visit(Role::Sample, &|| format!("without `{name}`"), &present(values));
        }
        if let Some(treatment) = &self.treatment {
            visit(
                Role::Sample,
                &|| "neither newly treated nor clean controls".into(),
                &treatment.eligible,
            );
        }
        for (name, shares) in model.state_names().iter().zip(&self.states) {
            visit(Role::Auxiliary, &|| format!("without state `{name}`"), &present(shares));
        }
        if let Some((name, weights)) = model.weights.as_ref().zip(self.weights) {
            visit(
                Role::Auxiliary,
                &|| format!("without a positive `{name}`"),
                &weights.iter().map(|&w| w > 0.0).collect::<Vec<_>>(),
            );
        }
        for (name, levels) in self.effects.iter().chain(&self.clusters) {
            visit(
                Role::Auxiliary,
                &|| format!("without `{name}`"),
                &levels.codes.iter().map(|&c| c != Levels::MISSING).collect::<Vec<_>>(),
            );
        }
        for terms in [&self.keep, &self.controls] {
            terms.for_each_requirement(self.frame.rows(), |name, present| {
                visit(Role::Auxiliary, &|| format!("without {}", name()), present)
            });
        }
    }

    /// Sets the rows, and warns of any one column that costs most of them.
    pub(super) fn find_rows(&mut self) {
        let mut complete = vec![true; self.frame.rows()];
        let mut in_sample: Vec<bool> = self.outcome.iter().map(|value| !value.is_nan()).collect();
        let mut costly = Vec::new();
        self.for_each_requirement(&mut |role, reason, present| {
            complete.iter_mut().zip(present).for_each(|(complete, present)| *complete &= present);
            if role == Role::Sample {
                return in_sample
                    .iter_mut()
                    .zip(present)
                    .for_each(|(in_sample, present)| *in_sample &= present);
            }
            let total = in_sample.iter().filter(|&&row| row).count();
            let lost = in_sample
                .iter()
                .zip(present)
                .filter(|&(&in_sample, &present)| in_sample && !present)
                .count();
            costly.extend(
                (2 * lost > total && costly.len() < 5)
                    .then(|| format!("{lost} of {total} rows are lost, being {}", reason())),
            );
        });
        self.warnings.extend(costly);
        self.rows = (0..complete.len()).filter(|&row| complete[row]).collect();
        if self.model.did.as_ref().is_some_and(|did| did.fixed_composition) {
            let at_all = self.response(&Window::Mean(self.model.horizons.to_vec()));
            self.rows = self
                .rows
                .iter()
                .zip(at_all)
                .filter(|pair| !pair.1.is_nan())
                .map(|pair| *pair.0)
                .collect();
        }
    }

    /// The rows of a horizon, without estimating it.
    pub fn size(&self, horizon: i32) -> Size {
        let total = self.frame.rows();
        let (mut left, mut removed) = (vec![true; total], Vec::new());
        let mut apply = |reason: &dyn Fn() -> String, present: &[bool]| {
            let lost = left
                .iter_mut()
                .zip(present)
                .filter(|(left, present)| **left && !**present)
                .map(|(left, _)| *left = false)
                .count();
            removed.extend((lost > 0).then(|| (reason(), lost)));
        };
        self.for_each_requirement(&mut |_, reason, present| apply(reason, present));
        let on_rows = |holds: &dyn Fn(usize) -> bool| {
            let mut present = vec![false; total];
            self.rows.iter().enumerate().for_each(|(index, &row)| present[row] = holds(index));
            present
        };
        apply(&|| "missing at some horizon, under `fixed_composition`".into(), &on_rows(&|_| true));
        if let Some(treatment) = &self.treatment {
            apply(
                &|| format!("with a treatment that changes or ends by t+{horizon}"),
                &on_rows(&|k| treatment.admits(self.rows[k], horizon)),
            );
        }
        let window = Window::At(horizon);
        let equation = self.equation(&window);
        let mut used: Vec<bool> = (0..self.rows.len())
            .map(|k| {
                !(equation.response[k] + equation.shocks.iter().map(|s| s[k]).sum::<f64>()).is_nan()
            })
            .collect();
        apply(&|| self.missing_response(&self.model.outcome, horizon), &on_rows(&|k| used[k]));
        if let Some(weights) = self.equal_weights(&equation) {
            used.iter_mut().zip(weights).for_each(|(used, weight)| *used &= !weight.is_nan());
            apply(
                &|| "in periods without both treated and controls".into(),
                &on_rows(&|k| used[k]),
            );
        }
        drop_singletons(&self.groups(&self.effects), &mut used);
        apply(&|| "alone in an absorbed group".into(), &on_rows(&|k| used[k]));
        Size { total, rows: used.iter().filter(|&&used| used).count(), removed }
    }

    fn missing_response(&self, outcome: &Name, horizon: i32) -> String {
        match self.model.response() {
            Response::Level => format!("without `{outcome}` at t{horizon:+}"),
            Response::LongDifference => format!("without `{outcome}` at t{horizon:+} or before t"),
            Response::Cumulative => format!("without `{outcome}` from t to t{horizon:+}"),
            Response::Multiplier => {
                format!("without `{outcome}` or the shock from t to t{horizon:+}")
            }
        }
    }
}
