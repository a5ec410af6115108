//! Covariances of the form c·BΩB′, at one horizon and across horizons.

pub(crate) mod bartlett;
mod by_period;
mod cluster;
mod cosine;
mod cr2;
mod independent;
mod kernel;
mod spread;

pub(crate) use spread::{Estimating, Spread};

use faer::Mat;

use crate::design::{Problem, Sample};
use crate::error::require;
use crate::linear::Basis;
use crate::regression::Regression;
use crate::{Failure, Groups, InvalidInput, Rows, linear};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lags {
    /// Andrews' rule for the Bartlett kernel.
    Automatic,
    /// One more than the horizon's absolute value.
    Horizon,
    Fixed(usize),
}

#[derive(Clone, Debug)]
pub enum Variance {
    Classical,
    Robust,
    /// Scores are paired by period within a unit.
    NeweyWest(Lags),
    /// Newey–West on the scores' sum in each period.
    DriscollKraay(Lags),
    /// One clustering, or two.
    Cluster(Vec<Groups>),
    /// Bell and McCaffrey's, for few clusters or few that are treated.
    Cr2(Groups),
    /// Clusters of periods without a factor, for a shock that all units share. The small-sample
    /// form needs each row's exposure to that shock, unless it is one.
    ByPeriod {
        is_small_sample: bool,
        exposure: Option<Vec<f64>>,
    },
    /// The equal-weighted cosine variance, of the scores' sum in each period.
    Cosine,
    /// `Robust`, with degrees of freedom that allow for the overlap of neighbouring responses.
    Overlapping,
}

impl Variance {
    pub(crate) fn sandwich<'a>(
        &'a self,
        rows: &'a Rows,
    ) -> Result<Box<dyn Sandwich + 'a>, InvalidInput> {
        Ok(match self {
            Self::Classical => Box::new(independent::Classical),
            Self::Robust => Box::new(independent::Robust),
            Self::NeweyWest(lags) => Box::new(kernel::Kernel::within_units(*lags, rows)),
            Self::DriscollKraay(lags) => Box::new(kernel::Kernel::across_units(*lags, rows)),
            Self::Cluster(groupings) => Box::new(cluster::Clustered::new(groupings, rows)?),
            Self::Cr2(clusters) => {
                require(
                    clusters.ids().len() == rows.count(),
                    "a clustering is not as long as the rows",
                )?;
                Box::new(cr2::Cr2(clusters))
            }
            &Self::ByPeriod { is_small_sample, ref exposure } => {
                let (periods, exposure) = (rows.by_period().0, exposure.as_deref());
                let fits =
                    |own: &[f64]| own.len() == rows.count() && own.iter().all(|v| v.is_finite());
                require(exposure.is_none_or(fits), "the exposure is missing in some rows")?;
                Box::new(by_period::ByPeriod { periods, is_small_sample, exposure })
            }
            Self::Overlapping => Box::new(independent::Overlapping),
            Self::Cosine => Box::new(cosine::Cosine::new(rows)),
        })
    }
}

/// Vectors summed as a variance requires: one list for each term of Ω.
pub(crate) type Sums = Vec<Vec<Vec<f64>>>;

/// A variance, prepared for the rows of one design. The defaults suit independent rows.
pub(crate) trait Sandwich: Sync {
    /// The groupings within which scores are summed, one for each term of Ω.
    fn groupings(&self) -> Vec<&Groups> {
        Vec::new()
    }

    /// What the variance takes from one horizon's rows and summed scores. `rank` is k.
    fn tune(&self, sample: &Sample, rank: usize, _scores: &Sums) -> Result<Tuning, Failure> {
        Ok(Tuning::independent(sample.rows, rank))
    }

    /// Ω of some summed vectors.
    fn middle(&self, sums: &Sums, _bandwidth: Option<f64>) -> Middle {
        Middle::plain(linear::inner_products(&sums[0], &sums[0]))
    }

    /// The covariance, where it is not Ω of the influence. `weights` is √c·B′.
    fn closed_form(&self, _: &Estimating, _weights: &Mat<f64>) -> Option<Mat<f64>> {
        None
    }

    fn takes_leverage(&self) -> bool {
        true
    }

    /// Whether `tune` and `middle` are all that it does, so that it needs only the summed scores.
    fn needs_only_sums(&self) -> bool {
        false
    }

    /// The share of its degrees of freedom that count, given a regression's residual.
    fn effective_share(&self, _: &Problem, _residual: &[f64]) -> f64 {
        1.0
    }

    /// Whether [`Sandwich::small_sample`] needs an orthonormal basis of the final controls.
    fn needs_basis(&self) -> bool {
        false
    }

    fn small_sample(
        &self,
        _: &Problem,
        _controls: Option<&Basis>,
        _: &Regression,
    ) -> Result<Option<SmallSample>, Failure> {
        Ok(None)
    }
}

/// A variance's own allowance for the fit, in place of leverage and of the factor c.
#[derive(Clone)]
pub(crate) struct SmallSample {
    pub residual: Vec<f64>,
    /// The degrees of freedom of each coefficient.
    pub freedoms: Vec<f64>,
}

#[derive(Clone, Copy)]
pub(crate) struct Tuning {
    /// The part of c that always applies.
    pub factor: f64,
    /// The part of c that allows for the coefficients, and that leverage replaces.
    pub rank_factor: f64,
    /// Of the reference t distribution; `None` for the normal.
    pub degrees_of_freedom: Option<f64>,
    pub bandwidth: Option<f64>,
    pub clusters: Option<usize>,
}

impl Tuning {
    /// For some clusters, with no factor and the normal distribution.
    fn unscaled(clusters: usize) -> Result<Self, Failure> {
        Ok(Self {
            factor: 1.0,
            rank_factor: 1.0,
            degrees_of_freedom: None,
            bandwidth: None,
            clusters: Some(Some(clusters).filter(|&count| count > 1).ok_or(Failure::OneCluster)?),
        })
    }

    /// G/(G−1) · (n−1)/(n−k), and Student's t with G−1 degrees of freedom.
    pub fn clustered(clusters: usize, rows: usize, rank: usize) -> Self {
        let (count, rows) = (clusters as f64, rows as f64);
        Self {
            factor: count / (count - 1.0),
            rank_factor: (rows - 1.0) / (rows - rank as f64),
            degrees_of_freedom: Some(count - 1.0),
            bandwidth: None,
            clusters: Some(clusters),
        }
    }

    /// n/(n−k), and Student's t with n−k degrees of freedom.
    fn independent(rows: usize, rank: usize) -> Self {
        let free = rows as f64 - rank as f64;
        Self {
            factor: 1.0,
            rank_factor: rows as f64 / free,
            degrees_of_freedom: Some(free),
            bandwidth: None,
            clusters: None,
        }
    }
}

pub(crate) struct Middle {
    pub matrix: Mat<f64>,
    /// It is a one-way stand-in for a two-way matrix that is not a covariance.
    pub is_fallback: bool,
}

impl Middle {
    fn plain(matrix: Mat<f64>) -> Self {
        Self { matrix, is_fallback: false }
    }
}
