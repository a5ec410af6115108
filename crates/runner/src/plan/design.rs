//! A plan's numbers, as the estimators take them.

use hdlp_data::Levels;
use hdlp_estimate as estimate;
use hdlp_estimate::{
    Design, Equation, Groups, InvalidInput, Outcome, Rows, Settings, local_projection,
};
use hdlp_spec::{DidWeights, EstimatorKind, Lags, Response, VarianceKind};
use rayon::prelude::*;

use super::{Plan, did};

/// What a regression explains: the response at one horizon, or its mean over several.
pub(crate) enum Window {
    At(i32),
    Mean(Vec<i32>),
}

impl Window {
    /// The horizon farthest from the shock.
    fn reach(&self) -> i32 {
        match self {
            Self::At(horizon) => *horizon,
            Self::Mean(horizons) => {
                horizons.iter().copied().max_by_key(|horizon| horizon.abs()).unwrap_or(0)
            }
        }
    }
}

/// Estimates, with what is needed to relate them across horizons.
pub(crate) struct Built {
    pub outcomes: Vec<Outcome>,
    pub variance: estimate::Variance,
    pub rows: Rows,
}

impl Plan<'_> {
    /// Estimates each window. No two may have the same reach.
    pub(crate) fn estimate(&self, windows: &[Window]) -> Result<Built, InvalidInput> {
        let rows = Rows::panel(self.on_rows(&self.frame.units), self.on_rows(&self.frame.periods))?;
        let settings = self.settings(windows);
        let outcomes = if self.reweights() {
            // The weights differ between horizons, so these have no cross-products in common.
            let each = windows.par_iter().map(|window| {
                let mut equation = self.equation(window);
                let mut weights = self.equal_weights(&equation).unwrap_or_default();
                for (weight, response) in
                    weights.iter_mut().zip(&mut equation.response).filter(|row| row.0.is_nan())
                {
                    (*weight, *response) = (1.0, f64::NAN);
                }
                local_projection(
                    &self.design(rows.clone(), Some(weights))?,
                    &settings,
                    &[window.reach()],
                    &|_| equation.clone(),
                )
            });
            each.collect::<Result<Vec<_>, _>>()?.concat()
        } else {
            let design =
                self.design(rows.clone(), self.weights.map(|weights| self.on_rows(weights)))?;
            let horizons: Vec<i32> = windows.iter().map(Window::reach).collect();
            let equation = |horizon: i32| match horizons.iter().position(|&reach| reach == horizon)
            {
                Some(index) => self.equation(&windows[index]),
                None => self.equation(&Window::At(horizon)),
            };
            local_projection(&design, &settings, &horizons, &equation)?
        };
        Ok(Built { outcomes, variance: settings.variance, rows })
    }

    fn on_rows<T: Copy>(&self, values: &[T]) -> Vec<T> {
        self.rows.iter().map(|&row| values[row]).collect()
    }

    pub(super) fn groups(&self, named: &[(String, Levels)]) -> Vec<Groups> {
        named.iter().map(|(_, levels)| Groups::new(self.on_rows(&levels.codes))).collect()
    }

    fn design(&self, rows: Rows, weights: Option<Vec<f64>>) -> Result<Design, InvalidInput> {
        let states: Vec<Vec<f64>> =
            self.states.iter().filter(|_| self.splits_all()).map(|s| self.on_rows(s)).collect();
        let fill = |terms: &super::Terms, index: usize, column: &mut [f64]| {
            terms.fill(index % terms.count(), &self.rows, column);
            let shares = states.get(index / terms.count()).into_iter().flatten();
            column.iter_mut().zip(shares).for_each(|(value, share)| *value *= share);
        };
        let mut keep = states.clone();
        for index in 0..self.keep_count() {
            let mut column = vec![0.0; self.rows.len()];
            fill(&self.keep, index, &mut column);
            keep.push(column);
        }
        // States that sum to one imply the common constant, which allows the controls to be centred.
        let sums_to_one =
            |row: usize| (states.iter().map(|shares| shares[row]).sum::<f64>() - 1.0).abs() < 1e-12;
        Design::builder(rows)
            .controls(self.control_count(), |index, column| fill(&self.controls, index, column))
            .keep(keep)
            .constant(states.is_empty() || (0..self.rows.len()).all(sums_to_one))
            .absorb(self.groups(&self.effects))
            .weights(weights)
            .build()
    }

    pub(super) fn equation(&self, window: &Window) -> Equation {
        let by_state = |column: Vec<f64>| match self.states.is_empty() {
            true => vec![column],
            false => self
                .states
                .iter()
                .map(|shares| {
                    self.rows.iter().zip(&column).map(|(&row, x)| x * shares[row]).collect()
                })
                .collect(),
        };
        let shock = |values: &&[f64]| match self.model.response() {
            Response::Multiplier => {
                self.rows.iter().map(|&row| self.sum(values, row, 0, window.reach())).collect()
            }
            _ => self.on_rows(values),
        };
        Equation {
            response: self.response(window),
            shocks: self.shocks.iter().map(shock).flat_map(by_state).collect(),
            instruments: self
                .instruments
                .iter()
                .map(|values| self.on_rows(values))
                .flat_map(by_state)
                .collect(),
        }
    }

    /// The left-hand side on the plan's rows, and NaN where a row cannot be used.
    pub(super) fn response(&self, window: &Window) -> Vec<f64> {
        let horizon = match window {
            Window::At(horizon) => *horizon,
            Window::Mean(horizons) => {
                let mut mean = vec![0.0; self.rows.len()];
                for response in horizons.iter().map(|&horizon| self.response(&Window::At(horizon)))
                {
                    mean.iter_mut()
                        .zip(response)
                        .for_each(|(mean, value)| *mean += value / horizons.len() as f64);
                }
                return mean;
            }
        };
        let (frame, outcome) = (self.frame, self.outcome);
        let at = |row: usize, offset: i32| {
            frame.row_at(row, offset.into()).map_or(f64::NAN, |row| outcome[row])
        };
        let base = self
            .model
            .did
            .as_ref()
            .and_then(|did| did.base_periods.as_deref())
            .map_or(1, |&periods| periods as i32);
        let rows = self.rows.iter().copied();
        let mut response: Vec<f64> = match self.model.response() {
            Response::Level => rows.map(|row| at(row, horizon)).collect(),
            Response::LongDifference if base == 1 => {
                rows.map(|row| at(row, horizon) - at(row, -1)).collect()
            }
            Response::LongDifference => rows
                .map(|row| at(row, horizon) - self.sum(outcome, row, -base, -1) / f64::from(base))
                .collect(),
            Response::Cumulative | Response::Multiplier => {
                rows.map(|row| self.sum(outcome, row, 0, horizon)).collect()
            }
        };
        if let Some(treatment) = &self.treatment {
            for (value, &row) in response.iter_mut().zip(&self.rows) {
                *value = if treatment.admits(row, horizon) { *value } else { f64::NAN };
            }
        }
        response
    }

    /// The sum from `first` to `last` periods after a row, if none of them is missing.
    fn sum(&self, values: &[f64], row: usize, first: i32, last: i32) -> f64 {
        match (self.frame.row_at(row, first.into()), self.frame.row_at(row, last.into())) {
            (Some(start), Some(end)) if end - start == (last - first) as usize => {
                values[start..=end].iter().sum()
            }
            _ => f64::NAN,
        }
    }

    fn reweights(&self) -> bool {
        self.model.did.as_ref().is_some_and(|did| did.weights == DidWeights::Equal)
    }

    pub(super) fn equal_weights(&self, equation: &Equation) -> Option<Vec<f64>> {
        self.reweights().then(|| {
            let used: Vec<bool> = equation.response.iter().map(|value| !value.is_nan()).collect();
            let weights =
                self.weights.map_or_else(|| vec![1.0; used.len()], |weights| self.on_rows(weights));
            did::equal_weights(
                &self.on_rows(&self.frame.periods),
                &self.on_rows(self.shocks[0]),
                &used,
                &weights,
            )
        })
    }

    fn settings(&self, windows: &[Window]) -> Settings {
        let options = &self.model.estimator;
        let estimator = match options.kind {
            EstimatorKind::Ols => estimate::Estimator::Ols,
            EstimatorKind::DoubleOga => {
                let mut oga = estimate::OgaOptions {
                    max_steps: options.max_steps.as_deref().copied(),
                    ..Default::default()
                };
                options.c_star.as_deref().inspect(|values| oga.c_star.clone_from(values));
                estimate::Estimator::DoubleOga(oga)
            }
            EstimatorKind::GuardedOga => {
                let sources = || {
                    (0..self.control_count())
                        .map(|index| self.controls.lag(index % self.controls.count()))
                };
                let own: Vec<usize> = self
                    .model
                    .shocks()
                    .iter()
                    .chain([&self.model.outcome])
                    .filter_map(|name| self.frame.position(name))
                    .collect();
                let correct_bias = self.model.corrects_bias()
                    && windows.iter().all(|window| matches!(window, Window::At(_)));
                estimate::Estimator::GuardedOga(estimate::GuardedOptions {
                    lags: sources().map(|source| source.map(|found| found.1)).collect(),
                    is_own: sources()
                        .map(|source| source.is_some_and(|found| own.contains(&found.0)))
                        .collect(),
                    correct_bias,
                })
            }
            EstimatorKind::DebiasedLasso => {
                estimate::Estimator::DebiasedLasso(estimate::LassoOptions {
                    penalty: options.penalty.as_deref().copied(),
                    nodewise_penalty: options.nodewise_penalty.as_deref().copied(),
                    debias: options.debias.as_deref() != Some(&false),
                    seed: options.seed.as_deref().copied().unwrap_or(1),
                })
            }
        };
        let lags = match self.model.variance.as_ref().and_then(|variance| variance.lags.as_deref())
        {
            None | Some(Lags::Auto) => estimate::Lags::Automatic,
            Some(Lags::Horizon) => estimate::Lags::Horizon,
            Some(Lags::Fixed(lags)) => estimate::Lags::Fixed(*lags),
        };
        let variance = match self.variance.kind {
            VarianceKind::Classical => estimate::Variance::Classical,
            VarianceKind::Robust => estimate::Variance::Robust,
            VarianceKind::NeweyWest => estimate::Variance::NeweyWest(lags),
            VarianceKind::DriscollKraay => estimate::Variance::DriscollKraay(lags),
            VarianceKind::Cluster => estimate::Variance::Cluster(self.groups(&self.clusters)),
        };
        Settings { estimator, variance, leverage: self.variance.leverage }
    }

    /// The series that are controlled for at lag 0, by position in the frame.
    pub(crate) fn contemporaneous(&self) -> Vec<usize> {
        let lags = [&self.controls, &self.keep]
            .into_iter()
            .flat_map(|terms| (0..terms.count()).filter_map(|index| terms.lag(index)));
        let mut positions: Vec<usize> =
            lags.filter(|found| found.1 == 0).map(|found| found.0).collect();
        positions.sort_unstable();
        positions.dedup();
        positions
    }

    /// The first and last period and the number of units among the rows of a horizon, and how many
    /// of those units have a nonzero first shock.
    pub(crate) fn coverage(&self, horizon: i32) -> Option<([String; 2], usize, usize)> {
        let response = self.response(&Window::At(horizon));
        let rows =
            || self.rows.iter().zip(&response).filter(|pair| !pair.1.is_nan()).map(|pair| *pair.0);
        let periods = || rows().map(|row| self.frame.periods[row]);
        let units = |rows: &mut dyn Iterator<Item = usize>| {
            let mut previous = None;
            rows.filter(|&row| {
                previous.replace(self.frame.units[row]) != Some(self.frame.units[row])
            })
            .count()
        };
        let span =
            [periods().min()?, periods().max()?].map(|period| self.frame.calendar.format(period));
        Some((
            span,
            units(&mut rows()),
            units(&mut rows().filter(|&row| self.shocks[0][row] != 0.0)),
        ))
    }
}
