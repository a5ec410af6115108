//! The loop over the horizons of one design, which takes each through the same stages: a problem,
//! the estimator's fit, and the steps of inference.

use rayon::prelude::*;

use crate::design::{Posing, Problem, RollingGram, drop_singletons_of};
use crate::error::require;
use crate::estimators::{Estimate, Method, Selection};
use crate::inference::{self, HatDiagonals, Leverage, Partial, Sandwich, Steps, Wanted};
use crate::regression::FinalFit;
use crate::{
    Correction, Design, EqualWeights, Equation, Estimator, Failure, Fit, Groups, Halt,
    HorizonColumns, HorizonFit, InvalidInput, Smoothing, Variance, WildOptions, two_pass,
};

/// Horizons share work in blocks of this many. The size does not depend on the number of threads,
/// so neither does any rounding.
const BLOCK: usize = 8;
/// Without a Gram matrix, up to this many horizons share each pass over the controls. Each holds
/// its own picks meanwhile, so fewer do where the controls are not so many.
const WIDE_BLOCK: usize = 32;

#[derive(Clone, Debug)]
pub struct Settings {
    pub estimator: Estimator,
    pub variance: Variance,
    /// Divide each residual by one minus its row's leverage, in place of the factor n/(n−k).
    pub leverage: bool,
}

impl Settings {
    pub fn new(estimator: Estimator, variance: Variance) -> Self {
        Self { estimator, variance, leverage: false }
    }
}

/// Gives the equation of a horizon.
type Equations<'a> = &'a (dyn Fn(i32) -> HorizonColumns + Sync);

/// Estimates `equation(horizon)` at each horizon, in parallel, and returns the fits in order.
pub fn local_projection(
    design: &Design,
    settings: &Settings,
    horizons: &[i32],
    equation: &(dyn Fn(i32) -> Equation + Sync),
) -> Result<Vec<HorizonFit>, InvalidInput> {
    let fits = Projection::new(design, settings).estimate(horizons, equation);
    fits.map_err(|halt| InvalidInput(halt.to_string()))
}

/// [`local_projection`] with further options.
#[derive(Clone, Copy)]
pub struct Projection<'a> {
    design: &'a Design,
    settings: &'a Settings,
    correction: Option<Correction>,
    wanted: Wanted,
    is_adjusted: bool,
    wild: Option<WildOptions>,
    smoothing: Option<Smoothing>,
    equal_weights: Option<&'a EqualWeights>,
    is_cancelled: &'a (dyn Fn() -> bool + Sync),
}

impl<'a> Projection<'a> {
    pub fn new(design: &'a Design, settings: &'a Settings) -> Self {
        Self {
            design,
            settings,
            correction: None,
            wanted: Wanted::default(),
            is_adjusted: false,
            wild: None,
            smoothing: None,
            equal_weights: None,
            is_cancelled: &|| false,
        }
    }

    pub fn correct(self, correction: Correction) -> Self {
        Self { correction: Some(correction), ..self }
    }

    /// Puts the constant after the shocks in [`Fit::estimates`], for contrasts to use.
    pub fn with_constant(mut self, is_wanted: bool) -> Self {
        self.wanted.constant = is_wanted;
        self
    }

    /// Fills [`Fit::coefficients`].
    pub fn with_coefficients(mut self, are_wanted: bool) -> Self {
        self.wanted.coefficients = are_wanted;
        self
    }

    /// Regression adjustment for one shock of 0 and 1: the final controls are fitted on the rows
    /// without it, and the estimate is the mean gap of the other rows from that fit.
    pub fn adjusted(self, is_adjusted: bool) -> Self {
        Self { is_adjusted, ..self }
    }

    /// Fills [`Fit::wild_cluster`]. The variance must have one clustering.
    pub fn with_wild_cluster(self, wild: Option<WildOptions>) -> Self {
        Self { wild, ..self }
    }

    /// Smooths the response of one shock over all horizons from the first to the last.
    pub fn smoothed(self, smoothing: Option<Smoothing>) -> Self {
        Self { smoothing, ..self }
    }

    /// Weights each horizon's rows anew. Each is then estimated as if it were the only one.
    pub fn with_equal_weights(self, equal_weights: Option<&'a EqualWeights>) -> Self {
        Self { equal_weights, ..self }
    }

    /// Stops before the next horizon once `is_cancelled` holds.
    pub fn stop_when(self, is_cancelled: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self { is_cancelled, ..self }
    }

    /// `equation` gives an [`Equation`], or [`HorizonColumns`].
    pub fn estimate<E: Into<HorizonColumns>>(
        self,
        horizons: &[i32],
        equation: &(impl Fn(i32) -> E + Sync + ?Sized),
    ) -> Result<Vec<HorizonFit>, Halt> {
        self.run(horizons, &|horizon| equation(horizon).into())
    }

    fn run(self, horizons: &[i32], equation: Equations) -> Result<Vec<HorizonFit>, Halt> {
        let Settings { estimator, variance, leverage } = self.settings;
        let sandwich = variance.sandwich(&self.design.rows)?;
        require(!leverage || sandwich.takes_leverage(), "this variance takes no leverage")?;
        let leverage = if *leverage { Leverage::Required } else { Leverage::Unused };
        let Self { correction, wanted, wild, smoothing, .. } = self;
        let mut steps = Steps { leverage, correction, wanted, wild, smoothing };
        let mut method = estimator.method(self.design, variance, &mut steps)?;
        if self.needs_final_regression() || self.needs_least_squares() {
            method.accept_final_regression()?;
        }
        self.check(&steps, &*sandwich)?;

        let is_plain = !steps.need_basis() && !self.needs_final_regression();
        let plain = method.as_least_squares(self.design);
        let plain = plain.filter(|_| is_plain && two_pass::suits(self.design, &*sandwich));
        if let Some(weights) = self.equal_weights {
            let plain = plain.as_ref().map(|selection| (selection, &*sandwich));
            let each =
                horizons.par_iter().map(|&h| self.reweighted(h, equation(h), weights, plain));
            return each.collect();
        }

        let gram = RollingGram::new(self.design);
        // An equation that is invalid here is reported when its own turn comes.
        method.tune(&mut horizons.iter().filter_map(|&horizon| {
            let posed = self.pose(horizon, equation(horizon), None, gram.clone().as_mut());
            posed.ok()?.problem.ok()
        }));

        let (method, sandwich) = (&*method, &*sandwich);
        let last = horizons.iter().copied().max().unwrap_or(-1);
        let run = Run { projection: self, equation, method, sandwich, steps, plain, gram, last };
        let needed = match (run.steps.correction, smoothing) {
            (_, Some(_)) => (horizons.iter().copied().min().unwrap_or(0)..=last).collect(),
            (None | Some(Correction::SplitPanel), _) => return Ok(run.all(horizons)?.fits),
            _ => inference::horizons_for_correction(horizons),
        };

        let Finished { mut fits, diagonals, partials } = run.all(&needed)?;
        match (run.steps.correction, smoothing) {
            (_, Some(options)) => inference::smooth(&mut fits, &partials, options, sandwich),
            (Some(Correction::Autocovariances), _) => {
                inference::correct_estimates(&mut fits, &diagonals)
            }
            _ => inference::correct_bias(&mut fits, &diagonals, sandwich),
        }
        let place = |horizon: &i32| needed.partition_point(|other| other < horizon);
        Ok(horizons.iter().map(|horizon| fits[place(horizon)].clone()).collect())
    }

    /// One horizon under its own weights, in two passes if `plain` says how.
    fn reweighted(
        &self,
        horizon: i32,
        mut columns: HorizonColumns,
        weights: &EqualWeights,
        plain: Option<(&Selection, &dyn Sandwich)>,
    ) -> Result<HorizonFit, Halt> {
        let design = self.design;
        let count = design.rows.count();
        let fits = weights.periods.ids().len() == count && weights.is_treated.len() == count;
        require(fits, "a column is not as long as the rows")?;
        let mut used = self.complete_rows(&columns)?;
        let roots = design.is_weighted.then_some(&design.root_weights[..]);
        let factors = weights.root_factors(roots, &mut used);

        let at =
            two_pass::Horizon { design, horizon, columns: &columns, used, factors: Some(&factors) };
        if let Some(fit) =
            plain.and_then(|(selection, sandwich)| two_pass::fit(at, selection, sandwich))
        {
            return Ok(fit);
        }
        for (response, _) in
            columns.equation.response.iter_mut().zip(&factors).filter(|row| *row.1 == 0.0)
        {
            *response = f64::NAN;
        }
        let alone = Projection { design: &design.rescaled(&factors), equal_weights: None, ..*self };
        Ok(alone.run(&[horizon], &|_| columns.clone())?.remove(0))
    }

    fn complete_rows(&self, columns: &HorizonColumns) -> Result<Vec<bool>, Halt> {
        if (self.is_cancelled)() {
            return Err(Halt::Cancelled);
        }
        Ok(columns.complete_rows(self.design.rows.count())?)
    }

    /// Refuses steps that do not go together.
    fn check(&self, steps: &Steps, sandwich: &dyn Sandwich) -> Result<(), InvalidInput> {
        require(self.design.constant || !self.wanted.constant, "the design has no constant")?;
        let has_more =
            self.wanted.constant || self.wanted.coefficients || steps.correction.is_some();
        let needs_hat = sandwich.needs_basis() || self.needs_least_squares();
        require(
            !(self.is_adjusted && (has_more || needs_hat)),
            "adjustment gives only its own estimate",
        )?;
        require(
            self.wild.is_none() || sandwich.groupings().len() == 1,
            "the wild bootstrap needs one clustering",
        )?;
        require(self.wild.is_none_or(|wild| wild.draws > 0), "the wild bootstrap needs draws")?;

        let has_own_hat = sandwich.needs_basis() || self.wild.is_some();
        let has_others = self.wanted.constant || self.wanted.coefficients;
        let is_split = steps.correction == Some(Correction::SplitPanel);
        require(
            !(is_split && (has_own_hat || has_others)),
            "the jackknife gives only plain errors of the shocks",
        )?;
        let Some(Smoothing { order, penalty }) = self.smoothing else { return Ok(()) };
        require(!(has_more || has_own_hat), "smoothing gives only plain errors of the shock")?;
        require(
            order >= 2 && penalty.is_none_or(|p| p > 0.0),
            "smoothing needs a positive penalty of order 2 or more",
        )
    }

    /// Whether a step holds only for least squares without instruments.
    fn needs_least_squares(&self) -> bool {
        self.wild.is_some()
            || self.smoothing.is_some()
            || self.correction == Some(Correction::SplitPanel)
    }

    fn needs_final_regression(&self) -> bool {
        self.is_adjusted || self.wanted.constant || self.wanted.coefficients
    }

    /// Finds a horizon's rows, and projects its forced columns out of everything else.
    fn pose(
        &self,
        horizon: i32,
        columns: HorizonColumns,
        method: Option<&dyn Method>,
        gram: Option<&mut RollingGram>,
    ) -> Result<Posed<'a>, Halt> {
        let (design, mut used) = (self.design, self.complete_rows(&columns)?);
        let groupings: Vec<&Groups> = design.effects.iter().map(|effect| &effect.groups).collect();
        let singletons = drop_singletons_of(&groupings, &mut used);
        let rows = crate::count(&used);

        let Equation { shocks, instruments, .. } = &columns.equation;
        let is_one_shock = shocks.len() == 1 && instruments.is_empty();
        require(
            is_one_shock || !self.is_adjusted && self.smoothing.is_none(),
            "adjustment and smoothing take one shock, and no instrument",
        )?;
        require(
            instruments.is_empty() || !self.needs_least_squares(),
            "the jackknife and the wild bootstrap take no instrument",
        )?;
        let mut forced_controls = Vec::new();
        if let Some(method) = method {
            if !instruments.is_empty() {
                method.accept_instruments()?;
            }
            forced_controls = method.forced_controls(design, &used, columns.keep.len());
        }

        let (is_adjusted, needs_raw_response) = (self.is_adjusted, self.needs_final_regression());
        let posing = Posing { horizon, used, forced_controls, is_adjusted, needs_raw_response };
        let problem = Problem::new(design, columns, posing, gram);
        Ok(Posed { horizon, rows, singletons, problem })
    }
}

/// A horizon before its fit.
struct Posed<'a> {
    horizon: i32,
    rows: usize,
    singletons: usize,
    problem: Result<Problem<'a>, Failure>,
}

/// Horizons after their fit, and before any correction.
#[derive(Default)]
struct Finished {
    fits: Vec<HorizonFit>,
    /// One for each fit, and empty unless a correction needs it.
    diagonals: Vec<HatDiagonals>,
    /// Likewise for smoothing.
    partials: Vec<Partial>,
}

struct Run<'a> {
    projection: Projection<'a>,
    equation: Equations<'a>,
    method: &'a dyn Method,
    sandwich: &'a dyn Sandwich,
    steps: Steps,
    /// Where each horizon is first tried in two passes, what the estimator has to add.
    plain: Option<Selection>,
    gram: Option<RollingGram>,
    /// The farthest horizon.
    last: i32,
}

impl Run<'_> {
    fn all(&self, horizons: &[i32]) -> Result<Finished, Halt> {
        let size = if self.gram.is_some() {
            BLOCK
        } else {
            let most = (self.projection.design.controls.ncols() / 300).clamp(BLOCK, WIDE_BLOCK);
            let blocks = horizons.len().div_ceil(most).max(1);
            horizons.len().div_ceil(blocks).max(1)
        };
        let blocks = horizons.par_chunks(size).map(|block| self.block(block));

        let mut all = Finished::default();
        for block in blocks.collect::<Result<Vec<_>, _>>()? {
            all.fits.extend(block.fits);
            all.diagonals.extend(block.diagonals);
            all.partials.extend(block.partials);
        }
        Ok(all)
    }

    fn block(&self, horizons: &[i32]) -> Result<Finished, Halt> {
        let mut gram = self.gram.clone();
        let mut finished = Finished::default();
        for together in horizons.chunks(if gram.is_some() { 1 } else { WIDE_BLOCK }) {
            let mut posed = Vec::new();
            for &horizon in together {
                let columns = (self.equation)(horizon);
                match self.in_two_passes(horizon, &columns)? {
                    Some(fit) => finished.fits.push(fit),
                    None => posed.push(self.projection.pose(
                        horizon,
                        columns,
                        Some(self.method),
                        gram.as_mut(),
                    )?),
                }
            }
            self.fit_together(&posed, &mut finished);
        }
        Ok(finished)
    }

    fn in_two_passes(
        &self,
        horizon: i32,
        columns: &HorizonColumns,
    ) -> Result<Option<HorizonFit>, Halt> {
        let Some(selection) = &self.plain else { return Ok(None) };
        let (design, used) = (self.projection.design, self.projection.complete_rows(columns)?);
        let at = two_pass::Horizon { design, horizon, columns, used, factors: None };
        Ok(two_pass::fit(at, selection, self.sandwich))
    }

    fn fit_together(&self, posed: &[Posed], finished: &mut Finished) {
        let problems: Vec<&Problem> = posed.iter().flat_map(|posed| &posed.problem).collect();
        let with_basis = self.steps.need_basis() || self.sandwich.needs_basis();
        let mut estimates = self.method.fit(&problems, with_basis);
        for &Posed { horizon, rows, singletons, ref problem } in posed {
            let (mut diagonals, mut partial) = Default::default();
            let fit = problem.as_ref().map_err(Failure::clone).and_then(|problem| {
                let estimate = estimates.next().expect("each problem has an estimate")?;
                diagonals = self.diagonals(problem, &estimate.fitted);
                if self.steps.smoothing.is_some() {
                    partial = Partial::new(problem, &estimate.fitted);
                }
                self.infer(problem, estimate)
            });
            let candidates = problem.as_ref().ok().map(|problem| problem.candidates.len());
            finished.fits.push(HorizonFit { horizon, rows, singletons, candidates, fit });
            finished.diagonals.push(diagonals);
            finished.partials.push(partial);
        }
    }

    fn diagonals(&self, problem: &Problem, fitted: &FinalFit) -> HatDiagonals {
        match self.steps.correction {
            Some(Correction::SmallSampleBias) => HatDiagonals::new(problem, fitted),
            Some(Correction::Autocovariances) if problem.horizon == 0 => {
                HatDiagonals::from_autocovariances(problem, fitted, self.last.max(0) as usize)
            }
            _ => HatDiagonals::default(),
        }
    }

    fn infer(&self, problem: &Problem, estimate: Estimate) -> Result<Fit, Failure> {
        let Estimate { fitted, selection } = estimate;
        Ok(Fit {
            paths: selection.paths,
            selected: selection.count,
            penalties: selection.penalties,
            ..inference::infer(problem, fitted, self.sandwich, &self.steps)?
        })
    }
}
