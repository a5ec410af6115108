//! What the horizons share (rows, controls and fixed effects), and the problem that each horizon
//! makes of it.

mod absorb;
mod connected;
mod cross_products;
mod effect;
mod equal_weights;
mod equation;
mod forced;
mod groups;
mod problem;
mod rows;
mod stretches;

pub use equal_weights::EqualWeights;
pub use equation::{Equation, HorizonColumns};
pub use groups::{Groups, drop_singletons};
pub use problem::Collinear;
pub use rows::Rows;

pub(crate) use absorb::Absorber;
pub(crate) use cross_products::{CrossProducts, RollingGram};
pub(crate) use effect::Effect;
pub(crate) use forced::Forced;
pub(crate) use groups::drop_singletons_of;
pub(crate) use problem::{Posing, Problem, Sample, TRUSTED_SHARE};

use std::sync::{Arc, OnceLock};

use faer::Mat;

use crate::error::{InvalidInput, require};
use crate::linear::simd;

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
    pub(crate) effects: Vec<Effect>,
    pub(crate) root_weights: Vec<f64>,
    pub(crate) is_weighted: bool,
    /// The controls' cross-products on all rows, once some projection has needed them.
    pub(crate) gram: OnceLock<Arc<Mat<f64>>>,
}

/// Collects the optional parts of a [`Design`].
pub struct DesignBuilder {
    rows: Rows,
    controls: Mat<f64>,
    keep: Vec<Vec<f64>>,
    constant: bool,
    effects: Vec<Groups>,
    sloped: Vec<Effect>,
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
            sloped: vec![],
            weights: None,
        }
    }

    pub fn rows(&self) -> &Rows {
        &self.rows
    }

    pub(crate) fn control(&self, index: usize) -> &[f64] {
        self.controls.col_as_slice(index)
    }

    /// Zero on the rows that are not used.
    pub(crate) fn root_weights_on(&self, used: &[bool]) -> Vec<f64> {
        let mut roots = self.root_weights.clone();
        let pairs = roots.iter_mut().zip(used);
        simd::vectorized(|| pairs.for_each(|(root, &used)| *root = if used { *root } else { 0.0 }));
        roots
    }

    /// The same design, with each row's root weight multiplied by a factor where that is positive.
    pub(crate) fn rescaled(&self, factors: &[f64]) -> Self {
        let scale = |column: &mut [f64]| {
            for (value, &factor) in column.iter_mut().zip(factors) {
                *value *= if factor > 0.0 { factor } else { 1.0 };
            }
        };
        let mut design = Self { is_weighted: true, gram: OnceLock::new(), ..self.clone() };
        scale(&mut design.root_weights);
        design.keep.iter_mut().for_each(|column| scale(column));
        for (j, square) in design.squares.iter_mut().enumerate() {
            let column = design.controls.col_as_slice_mut(j);
            scale(column);
            *square = simd::dot(column, column);
        }
        design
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

    /// Adds a fixed effect whose groups each have their own coefficient on some columns.
    pub fn absorb_with_slopes(mut self, groups: Groups, slopes: Vec<Vec<f64>>) -> Self {
        self.sloped.push(Effect { groups, slopes });
        self
    }

    /// Positive weights.
    pub fn weights(mut self, weights: Option<Vec<f64>>) -> Self {
        self.weights = weights;
        self
    }

    pub fn build(self) -> Result<Design, InvalidInput> {
        let Self { rows, mut controls, mut keep, constant, effects, sloped, weights } = self;
        let plain = effects.into_iter().map(|groups| Effect { groups, slopes: Vec::new() });
        let effects: Vec<Effect> = plain.chain(sloped).collect();
        let slopes: Vec<&Vec<f64>> = effects.iter().flat_map(|effect| &effect.slopes).collect();
        let is_weighted = weights.is_some();
        let weights = weights.unwrap_or_else(|| vec![1.0; rows.count()]);
        let mut lengths = (keep.iter().map(Vec::len))
            .chain(slopes.iter().map(|slope| slope.len()))
            .chain(effects.iter().map(|effect| effect.groups.ids().len()))
            .chain([weights.len()]);
        require(
            lengths.all(|length| length == rows.count()),
            "a column is not as long as the rows",
        )?;

        let mut root_weights = weights.clone();
        if is_weighted {
            require(weights.iter().all(|w| w.is_finite() && *w > 0.0), "weights must be positive")?;
            root_weights.iter_mut().for_each(|weight| *weight = weight.sqrt());
        }
        let constant = constant || !effects.is_empty();
        let total = simd::dot(&root_weights, &root_weights).max(f64::MIN_POSITIVE);

        // Cross-products square the condition number, and a large mean is its commonest source.
        let (mut centres, mut squares) = (Vec::new(), Vec::new());
        for j in 0..controls.ncols() {
            let column = controls.col_as_slice_mut(j);
            let centre = if constant { simd::dot(column, &weights) / total } else { 0.0 };
            let pairs = column.iter_mut().zip(&root_weights);
            simd::vectorized(|| {
                pairs.for_each(|(value, root)| *value = *value * root - centre * root)
            });
            centres.push(centre);
            squares.push(simd::dot(column, column));
        }
        for column in &mut keep {
            column.iter_mut().zip(&root_weights).for_each(|(value, root)| *value *= root);
        }
        let others = keep.iter().chain(slopes).map(|column| simd::dot(column, column));
        let is_finite = squares.iter().copied().chain(others).all(f64::is_finite);
        require(is_finite, "a control is missing, infinite or too large to square")?;
        let gram = OnceLock::new();
        Ok(Design {
            rows,
            controls,
            centres,
            squares,
            keep,
            constant,
            effects,
            root_weights,
            is_weighted,
            gram,
        })
    }
}
