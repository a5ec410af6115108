//! The inputs of a local projection: what all horizons share, and what each has of its own.

use faer::Mat;

use crate::Groups;
use crate::linear::simd;

/// Inputs that do not fit together.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InvalidInput(pub String);

impl std::fmt::Display for InvalidInput {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for InvalidInput {}

pub(crate) fn require(holds: bool, otherwise: &str) -> Result<(), InvalidInput> {
    holds.then_some(()).ok_or_else(|| InvalidInput(otherwise.to_owned()))
}

/// The unit and period of each row.
#[derive(Clone, Debug)]
pub struct Rows {
    pub(crate) units: Groups,
    pub(crate) periods: Vec<i64>,
}

impl Rows {
    /// One series of consecutive periods.
    pub fn series(count: usize) -> Self {
        Self { units: Groups::new(vec![0; count]), periods: (0..count as i64).collect() }
    }

    /// A panel, or a series with gaps. Rows must be sorted by unit, then by period.
    pub fn panel(units: Vec<u32>, periods: Vec<i64>) -> Result<Self, InvalidInput> {
        require(units.len() == periods.len(), "units and periods differ in length")?;
        let sorted = units.iter().zip(&periods).is_sorted_by(|a, b| a < b);
        require(sorted, "rows must be sorted by unit and period, without repeats")?;
        Ok(Self { units: Groups::new(units), periods })
    }

    pub fn count(&self) -> usize {
        self.periods.len()
    }

    pub(crate) fn is_series(&self) -> bool {
        self.units.ids().first() == self.units.ids().last()
    }

    /// Whether `later` is exactly `lag` periods after `earlier`, in the same unit.
    pub(crate) fn are_apart(&self, earlier: usize, later: usize, lag: i64) -> bool {
        let units = self.units.ids();
        units[earlier] == units[later] && self.periods[later] - self.periods[earlier] == lag
    }

    /// All pairs of rows that are `lag` periods apart in one unit, as stretches: the first earlier
    /// row, the first later row, and how many pairs follow on from them.
    pub(crate) fn stretches_apart(&self, lag: usize) -> Vec<(usize, usize, usize)> {
        let (count, units) = (self.count(), self.units.ids());
        if count > lag && self.are_apart(0, count - 1, count as i64 - 1) {
            return vec![(0, lag, count - lag)];
        }
        let (mut stretches, mut later) = (Vec::<(usize, usize, usize)>::new(), 0);
        for earlier in 0..count {
            let wanted = (units[earlier], self.periods[earlier] + lag as i64);
            while later < count && (units[later], self.periods[later]) < wanted {
                later += 1;
            }
            if later < count && self.are_apart(earlier, later, lag as i64) {
                match stretches.last_mut() {
                    Some(last) if (last.0 + last.2, last.1 + last.2) == (earlier, later) => {
                        last.2 += 1
                    }
                    _ => stretches.push((earlier, later, 1)),
                }
            }
        }
        stretches
    }
}

/// The columns that every horizon shares, on the rows that any horizon uses.
#[derive(Clone)]
pub struct Design {
    pub(crate) rows: Rows,
    /// Centred and multiplied by the root of the weights.
    pub(crate) controls: Mat<f64>,
    /// The mean that was taken from each control.
    pub(crate) centres: Vec<f64>,
    /// Squared norms of the stored controls: the size of the rounding in their cross-products.
    pub(crate) squares: Vec<f64>,
    pub(crate) keep: Vec<Vec<f64>>,
    pub(crate) constant: bool,
    pub(crate) effects: Vec<Groups>,
    pub(crate) root_weights: Vec<f64>,
}

/// Collects the optional parts of a [`Design`].
pub struct DesignBuilder {
    rows: Rows,
    controls: Mat<f64>,
    keep: Vec<Vec<f64>>,
    constant: bool,
    effects: Vec<Groups>,
    weights: Option<Vec<f64>>,
}

impl Design {
    /// Starts a design with a constant and nothing else.
    pub fn builder(rows: Rows) -> DesignBuilder {
        let controls = Mat::zeros(rows.count(), 0);
        DesignBuilder {
            rows,
            controls,
            keep: vec![],
            constant: true,
            effects: vec![],
            weights: None,
        }
    }

    pub fn rows(&self) -> &Rows {
        &self.rows
    }

    pub(crate) fn control(&self, index: usize) -> &[f64] {
        self.controls.col_as_slice(index)
    }

    /// A weighted control as it was before centring.
    pub(crate) fn uncentred(&self, index: usize) -> Vec<f64> {
        let pairs = self.control(index).iter().zip(&self.root_weights);
        pairs.map(|(value, root)| value + root * self.centres[index]).collect()
    }
}

impl DesignBuilder {
    /// The controls that selection may drop; `fill(j, column)` writes control j.
    pub fn controls(mut self, count: usize, mut fill: impl FnMut(usize, &mut [f64])) -> Self {
        self.controls = Mat::zeros(self.rows.count(), count);
        (0..count).for_each(|j| fill(j, self.controls.col_as_slice_mut(j)));
        self
    }

    /// The controls that always stay.
    pub fn keep(mut self, columns: Vec<Vec<f64>>) -> Self {
        self.keep = columns;
        self
    }

    /// Whether to add a constant. Any fixed effect implies one.
    pub fn constant(mut self, constant: bool) -> Self {
        self.constant = constant;
        self
    }

    /// Fixed effects, which are absorbed by demeaning.
    pub fn absorb(mut self, effects: Vec<Groups>) -> Self {
        self.effects = effects;
        self
    }

    /// Positive weights.
    pub fn weights(mut self, weights: Option<Vec<f64>>) -> Self {
        self.weights = weights;
        self
    }

    pub fn build(self) -> Result<Design, InvalidInput> {
        let Self { rows, mut controls, mut keep, constant, effects, weights } = self;
        let weights = weights.unwrap_or_else(|| vec![1.0; rows.count()]);
        let mut lengths = (keep.iter().map(Vec::len))
            .chain(effects.iter().map(|effect| effect.ids().len()))
            .chain([weights.len()]);
        require(
            lengths.all(|length| length == rows.count()),
            "a column is not as long as the rows",
        )?;
        require(weights.iter().all(|w| w.is_finite() && *w > 0.0), "weights must be positive")?;
        let root_weights: Vec<f64> = weights.iter().map(|weight| weight.sqrt()).collect();
        let constant = constant || !effects.is_empty();
        let total = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);

        // Cross-products square the condition number, and a large mean is its commonest source.
        let (mut centres, mut squares) = (Vec::new(), Vec::new());
        for j in 0..controls.ncols() {
            let column = controls.col_as_slice_mut(j);
            let centre = if constant { simd::dot(column, &weights) / total } else { 0.0 };
            let pairs = column.iter_mut().zip(&root_weights);
            pairs.for_each(|(value, root)| *value = *value * root - centre * root);
            centres.push(centre);
            squares.push(simd::dot(column, column));
        }
        for column in &mut keep {
            column.iter_mut().zip(&root_weights).for_each(|(value, root)| *value *= root);
        }
        let mut sizes = squares.iter().copied().chain(keep.iter().map(|c| simd::dot(c, c)));
        require(
            sizes.all(f64::is_finite),
            "a control is missing, infinite or too large to square",
        )?;
        Ok(Design { rows, controls, centres, squares, keep, constant, effects, root_weights })
    }
}

/// What differs between horizons, with one entry for each row of the design.
#[derive(Clone, Debug, Default)]
pub struct Equation {
    /// A row whose response, or any shock or instrument, is NaN is not used at this horizon.
    pub response: Vec<f64>,
    pub shocks: Vec<Vec<f64>>,
    /// Empty, or at least as many as there are shocks.
    pub instruments: Vec<Vec<f64>>,
}

impl Equation {
    /// An equation with one shock and no instrument.
    pub fn new(response: Vec<f64>, shock: Vec<f64>) -> Self {
        Self { response, shocks: vec![shock], instruments: Vec::new() }
    }

    /// The rows on which every column is present.
    pub(crate) fn complete_rows(&self, rows: usize) -> Result<Vec<bool>, InvalidInput> {
        require(!self.shocks.is_empty(), "an equation needs a shock")?;
        let identified = self.instruments.is_empty() || self.instruments.len() >= self.shocks.len();
        require(identified, "there are fewer instruments than shocks")?;
        let mut used = vec![true; rows];
        for column in [&self.response].into_iter().chain(&self.shocks).chain(&self.instruments) {
            require(column.len() == rows, "a column is not as long as the rows")?;
            used.iter_mut()
                .zip(column)
                .for_each(|(used, value)| *used &= value.abs() < f64::INFINITY);
        }
        Ok(used)
    }
}
