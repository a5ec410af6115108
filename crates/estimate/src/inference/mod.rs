//! The steps after an estimator's fit: leverage, a variance, a correction, then intervals and tests.
//! None of them knows which estimator it serves.

mod across;
mod assemble;
mod bias;
mod cluster_hat;
mod interval;
mod joint;
mod leverage;
mod pivot;
mod smooth;
mod split_panel;
mod strength;
mod variance;

pub use across::correlation_across;
pub use cluster_hat::MOST_SPELLED_OUT;
pub use interval::{Interval, normal_quantile};
pub use joint::{Joint, WaldTest};
pub use pivot::{AndersonRubin, Confidence, Pivot, Shape, WildCluster, WildForm, WildOptions};
pub use smooth::{Smoothed, Smoothing};
pub use strength::EffectiveF;
pub use variance::{Lags, Variance};

pub(crate) use assemble::infer;
pub(crate) use bias::{HatDiagonals, correct_bias, correct_estimates, horizons_for_correction};
pub(crate) use cluster_hat::ClusterHat;
pub(crate) use leverage::Leverage;
pub(crate) use smooth::{Partial, smooth};
pub(crate) use strength::FirstStage;
pub(crate) use variance::{Estimating, Sandwich, SmallSample, Spread, Sums, Tuning, bartlett};

/// A change to the estimates of any estimator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Correction {
    /// Removes the bias that partialling out persistent controls leaves in a short sample. It holds
    /// for an observed shock whose effect starts at horizon 0, and needs the equation of every
    /// horizon from there on.
    SmallSampleBias,
    /// The same bias for one series, from its controls' autocovariances at horizon 0. It leaves the
    /// variance as it is.
    Autocovariances,
    /// The split-panel jackknife, for least squares without instruments.
    SplitPanel,
}

/// What to estimate beside the shocks' coefficients.
#[derive(Clone, Copy, Default)]
pub(crate) struct Wanted {
    pub constant: bool,
    pub coefficients: bool,
}

/// The optional steps that each fit passes through.
pub(crate) struct Steps {
    pub leverage: Leverage,
    pub correction: Option<Correction>,
    pub wanted: Wanted,
    pub wild: Option<WildOptions>,
    pub smoothing: Option<Smoothing>,
}

impl Steps {
    /// Whether they need an orthonormal basis of the final regression's controls.
    pub fn need_basis(&self) -> bool {
        self.leverage != Leverage::Unused
            || self.correction.is_some()
            || self.wild.is_some()
            || self.smoothing.is_some()
    }
}
