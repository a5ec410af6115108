//! Newey–West and Driscoll–Kraay.

use super::{Lags, Middle, Sandwich, Sums, Tuning, bartlett};
use crate::design::Sample;
use crate::{Failure, Groups, Rows};

pub(super) struct Kernel<'a> {
    lags: Lags,
    rows: &'a Rows,
    periods: Groups,
    /// Where the scores are summed by period, those periods as the rows of one series.
    summed: Option<Rows>,
}

impl<'a> Kernel<'a> {
    pub fn within_units(lags: Lags, rows: &'a Rows) -> Self {
        Self { summed: None, ..Self::across_units(lags, rows) }
    }

    pub fn across_units(lags: Lags, rows: &'a Rows) -> Self {
        let (periods, distinct) = rows.by_period();
        Self { lags, rows, periods, summed: Some(Rows::of_one_unit(distinct)) }
    }

    /// The rows that the summed scores lie on.
    fn timeline(&self) -> &Rows {
        self.summed.as_ref().unwrap_or(self.rows)
    }
}

impl Sandwich for Kernel<'_> {
    fn needs_only_sums(&self) -> bool {
        true
    }

    fn groupings(&self) -> Vec<&Groups> {
        if self.summed.is_some() { vec![&self.periods] } else { Vec::new() }
    }

    fn tune(&self, sample: &Sample, rank: usize, scores: &Sums) -> Result<Tuning, Failure> {
        let present = self.periods.presence(sample.used);
        let periods = crate::count(&present);
        if self.summed.is_some() && periods < 2 {
            return Err(Failure::OneCluster);
        }

        let bandwidth = match self.lags {
            Lags::Fixed(lags) => lags as f64 + 1.0,
            Lags::Horizon => f64::from(sample.horizon).abs() + 2.0,
            Lags::Automatic => {
                let used = if self.summed.is_some() { &present[..] } else { sample.used };
                let pairs = bartlett::Pairs::new(self.timeline(), used);
                bartlett::andrews(
                    scores[0].iter().map(|score| pairs.autoregression(score)),
                    periods,
                )
            }
        };
        Ok(Tuning {
            bandwidth: Some(bandwidth),
            degrees_of_freedom: None,
            ..Tuning::independent(sample.rows, rank)
        })
    }

    fn middle(&self, sums: &Sums, bandwidth: Option<f64>) -> Middle {
        Middle::plain(bartlett::long_run(&sums[0], self.timeline(), bandwidth.unwrap_or(1.0)))
    }
}
