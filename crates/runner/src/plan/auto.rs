//! `inference: auto`: the variance and the kind of interval that a design needs. It looks at the
//! shock and the outcome, and never at an estimate.

use hdlp_data::Levels;
use hdlp_estimate::MOST_SPELLED_OUT;
use hdlp_spec::{
    At, BiasCorrection, Did, EstimatorKind, InferenceKind, Name, Response, Result, VarianceKind,
    count,
};

use super::common_shock::{FEWEST_CLUSTERS, Sharing};
use super::{Grouping, Plan};
use crate::Reason;
use crate::bootstrap::{Bootstrap, LAST_SHORT_HORIZON, Purpose};

/// An outcome with a higher first autocorrelation is persistent.
const PERSISTENT: f64 = 0.8;
/// A shock with a higher one makes the scores of neighbouring periods correlated.
const PREDICTABLE: f64 = 0.3;
/// With more controls, a bootstrap takes too long to be run unasked.
const MOST_TO_BOOTSTRAP: usize = 50;
/// With more clusters that have a shock, CR2 changes nothing.
const MANY_CLUSTERS: usize = 500;
/// From so many on, plain clustered errors will do.
const ENOUGH_CLUSTERS: usize = 30;
/// With fewer periods, the bias from unit effects is beyond a correction.
const SHORT_PANEL: usize = 20;
/// Beyond so many levels of further effects, there is no exact hat matrix or it takes too long.
const MOST_LEVELS: usize = 500;

impl Plan<'_> {
    pub(super) fn choose_inference(&mut self) -> Result<()> {
        let model = self.model;
        self.inference.kind = InferenceKind::Standard;
        if model.estimator.kind == EstimatorKind::Var {
            return Ok(());
        }
        let reason = match (&model.variance, self.frame.is_panel()) {
            (Some(_), _) => Reason::GivenVariance,
            (None, false) => self.choose_for_series()?,
            (None, true) => self.choose_clusters()?,
        };
        self.inference.reasons.push(reason);
        if self.needs_jackknife() {
            self.inference.correction = BiasCorrection::SplitPanel;
            self.inference.reasons.push(Reason::UnitEffects);
        } else if self.variance.kind == VarianceKind::Cluster && self.can_have_cr2() {
            self.variance.kind = VarianceKind::Cr2;
        }
        self.variance.leverage =
            self.variance.takes_leverage() && (self.variance.leverage || self.can_have_leverage());

        self.warnings.extend(self.short_panel_warning());
        if self.keeps_many_controls() {
            let warning = "the controls take over a quarter of the rows, so intervals may cover too rarely; `estimator: guarded_oga` selects among `controls`";
            self.warnings.push(warning.to_owned());
        }

        if !model.instruments.is_empty() {
            self.inference.kind = InferenceKind::AndersonRubin;
            self.inference.reasons.push(Reason::Instruments);
        } else if let Some((bootstrap, reason)) = self.choose_bootstrap() {
            self.use_bootstrap(bootstrap);
            self.inference.reasons.push(reason);
        }
        Ok(())
    }

    fn use_variance(&mut self, kind: VarianceKind, by: Option<&str>) -> Result<()> {
        let names = Vec::from_iter(by.map(|by| Name::new(by.to_owned(), At::default())));
        self.clusters = names
            .chunks(1)
            .map(|name| Grouping::new(self.frame, name, &[]))
            .collect::<Result<_>>()?;
        (self.variance.kind, self.variance.clusters) =
            (kind, names.iter().map(Name::to_string).collect());
        Ok(())
    }

    /// Given lags of both, the scores of an observed shock are uncorrelated (Montiel Olea and
    /// Plagborg-Møller 2021).
    fn choose_for_series(&mut self) -> Result<Reason> {
        let model = self.model;
        let inputs = if model.instruments.is_empty() { model.shocks() } else { &model.instruments };
        let is_augmented = inputs.iter().chain([&model.outcome]).all(|name| self.has_lag_of(name))
            && model.response() != Response::Multiplier
            && !model.has_columns_per_horizon();
        self.variance.overlap = is_augmented;
        self.use_variance(
            if is_augmented { VarianceKind::Robust } else { VarianceKind::Cosine },
            None,
        )?;
        Ok(if is_augmented { Reason::Series } else { Reason::SeriesWithoutLags })
    }

    fn choose_clusters(&mut self) -> Result<Reason> {
        let (input, sharing, exposure) = match self.shared_input() {
            Some((input, sharing)) => (input, sharing, None),
            None => {
                let input = self.instruments.first().unwrap_or(&self.shocks[0]);
                let Some(exposure) = self.exposure_of(&input.values) else {
                    return Ok(Reason::OwnShocks);
                };
                (input, Sharing::All, Some(exposure))
            }
        };
        let is_predictable =
            self.autocorrelation(&input.values).abs() > PREDICTABLE && !self.has_lag_of(input.name);
        if let Sharing::Column { position, groups } = sharing {
            let column = &self.frame.columns[position].values;
            let is_whole = self.rows.iter().all(|&row| !column.is_missing(row));
            if is_whole && (groups >= FEWEST_CLUSTERS || self.model.did.is_some()) {
                self.use_variance(VarianceKind::Cluster, Some(self.frame.name_at(position)))?;
                return Ok(Reason::GroupShock);
            }
        }

        let periods = self.periods_at_last_horizon();
        if is_predictable || self.model.response() == Response::Multiplier {
            self.use_variance(VarianceKind::Cosine, None)?;
        } else if sharing == Sharing::All
            && 3 * (self.control_count() + self.keep_count()) <= periods
        {
            self.use_variance(VarianceKind::ByPeriod, None)?;
            self.variance.small_sample = !self.did_is(Did::is_adjusted);
            self.exposure = exposure.map(Into::into);
        } else {
            self.use_variance(VarianceKind::Cluster, None)?;
            self.clusters = vec![Grouping::of_periods(self.frame)];
            self.variance.clusters = vec![self.clusters[0].name.clone()];
        }
        Ok(Reason::CommonShock)
    }

    fn has_lag_of(&self, name: &Name) -> bool {
        let mut lags = [&self.keep, &self.controls]
            .into_iter()
            .flat_map(|terms| (0..terms.count()).filter_map(|k| terms.lag(k)));
        lags.any(|source| source.lag == 1 && Some(source.position) == self.frame.position(name))
    }

    /// At lag 1, on the plan's rows.
    fn autocorrelation(&self, values: &[f64]) -> f64 {
        let pair = |&row: &usize| Some((values[row], values[self.frame.row_at(row, -1)?]));
        let pairs: Vec<(f64, f64)> =
            self.rows.iter().filter_map(pair).filter(|(a, b)| !(a + b).is_nan()).collect();
        let mean = pairs.iter().map(|pair| pair.0).sum::<f64>() / pairs.len() as f64;
        let sum = |of: fn(f64, f64) -> f64| {
            pairs.iter().map(|(a, b)| of(a - mean, b - mean)).sum::<f64>()
        };
        sum(|a, b| a * b) / (sum(|a, _| a * a) * sum(|_, b| b * b)).sqrt()
    }

    /// How many clusters have a shock, if there is one clustering.
    fn shocked_clusters(&self) -> Option<usize> {
        let [clusters] = &self.clusters[..] else { return None };
        let mut has_shock = vec![false; clusters.count];
        for &row in self.rows.iter().filter(|&&row| self.is_shocked(row)) {
            has_shock[clusters.codes[row] as usize] = true;
        }
        Some(has_shock.into_iter().filter(|&has| has).count())
    }

    /// Whether unit effects bias the estimate by much of its error, as they do with many units that
    /// have shocks of their own.
    fn has_nickell_bias(&self) -> bool {
        let is_unit = |name: &Name| {
            self.frame.position(name).map(|k| self.frame.name_at(k))
                == self.frame.unit_column.as_deref()
        };
        let has_unit_effects =
            self.model.absorb.iter().any(|by| matches!(&by[..], [only] if is_unit(only)));
        has_unit_effects
            && self.model.did.is_none()
            && !self.inference.reasons.contains(&Reason::CommonShock)
            && self.shocked_clusters().is_some_and(|clusters| clusters >= ENOUGH_CLUSTERS)
    }

    /// The analytic correction leaves the bias from earlier shocks, unless lags hold those.
    fn needs_jackknife(&self) -> bool {
        let model = self.model;
        self.variance.kind == VarianceKind::Cluster
            && model.bias_correction.is_none()
            && model.corrects_bias()
            && model.can_be_split()
            && !self.has_lag_of(&model.outcome)
            && self.has_nickell_bias()
    }

    fn periods_at_last_horizon(&self) -> usize {
        self.period_span().saturating_sub(self.model.horizons.last().max(0) as usize)
    }

    fn short_panel_warning(&self) -> Option<String> {
        let periods = self.periods_at_last_horizon();
        (periods < SHORT_PANEL && self.has_nickell_bias()).then(|| {
            format!(
                "with unit effects and {} at the last horizon, a persistent response is biased by more than any correction removes; intervals may cover too rarely",
                count(periods, "period")
            )
        })
    }

    fn can_have_cr2(&self) -> bool {
        let Some(shocked) = self.shocked_clusters() else { return false };
        let codes = &self.clusters[0].codes;
        let crosses = |effect: &&Grouping| {
            let mut homes = vec![Levels::MISSING; effect.count];
            self.rows.iter().any(|&row| {
                let home = std::mem::replace(&mut homes[effect.codes[row] as usize], codes[row]);
                home != Levels::MISSING && home != codes[row]
            })
        };
        let width: usize = self.effects.iter().filter(crosses).map(Grouping::width).sum();
        shocked < MANY_CLUSTERS
            && width <= MOST_LEVELS
            && width * self.rows.len() <= MOST_SPELLED_OUT
            && !self.did_is(Did::is_adjusted)
    }

    fn keeps_many_controls(&self) -> bool {
        let keeps_all = self.model.estimator.kind == EstimatorKind::Ols;
        4 * (self.keep_count() + usize::from(keeps_all) * self.control_count()) > self.rows.len()
    }

    /// Beside many controls, leverage would overstate the variance.
    fn can_have_leverage(&self) -> bool {
        let widths = || self.effects.iter().map(Grouping::width);
        self.model.estimator.kind != EstimatorKind::DebiasedLasso
            && !self.keeps_many_controls()
            && widths().sum::<usize>() - widths().max().unwrap_or(0) <= MOST_LEVELS
    }

    /// `None` also where no process can be fitted, which leaves the other remedies.
    fn choose_bootstrap(&self) -> Option<(Bootstrap, Reason)> {
        let (model, inference) = (self.model, self.model.inference.as_ref()?);
        if self.frame.is_panel() || !model.is_like_a_var() || !self.has_lag_of(&model.outcome) {
            return None;
        }
        let system = self.system(inference.at, "the bootstrap").ok()?;
        let is_small =
            system.are_few() && self.control_count() + self.keep_count() <= MOST_TO_BOOTSTRAP;
        let drops_confounders = match model.estimator.kind {
            EstimatorKind::GuardedOga => !system.are_few(),
            kind => kind == EstimatorKind::DoubleOga,
        };

        let (purpose, reason) =
            if is_small && self.autocorrelation(&self.outcome.values) > PERSISTENT {
                (Purpose::Persistence, Reason::Persistence)
            } else if drops_confounders
                && self.control_count() > 0
                && model.horizons.first() <= LAST_SHORT_HORIZON
            {
                (Purpose::Selection, Reason::Selection)
            } else {
                return None;
            };
        Some((Bootstrap::new(system, model, inference, purpose).ok()?, reason))
    }
}
