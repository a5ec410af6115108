//! Bell and McCaffrey's clustered variance, which is unbiased for independent errors, with their
//! degrees of freedom.

use super::{Sandwich, SmallSample, Sums, Tuning};
use crate::design::{Problem, Sample};
use crate::inference::ClusterHat;
use crate::linear::{self, Basis};
use crate::regression::Regression;
use crate::{Failure, Groups};

pub(super) struct Cr2<'a>(pub &'a Groups);

impl Sandwich for Cr2<'_> {
    fn groupings(&self) -> Vec<&Groups> {
        vec![self.0]
    }

    fn tune(&self, sample: &Sample, _rank: usize, _scores: &Sums) -> Result<Tuning, Failure> {
        Tuning::unscaled(self.0.present(sample.used))
    }

    fn takes_leverage(&self) -> bool {
        false
    }

    fn needs_basis(&self) -> bool {
        true
    }

    fn small_sample(
        &self,
        problem: &Problem,
        controls: Option<&Basis>,
        regression: &Regression,
    ) -> Result<Option<SmallSample>, Failure> {
        let hat = ClusterHat::new(problem, controls, &regression.variation, self.0)?;
        let mut vectors = linear::combine(&regression.variation, regression.bread.transpose());
        vectors.push(regression.residual.clone());
        hat.apply_power(-0.5, &mut vectors);

        let residual = vectors.pop().unwrap_or_default();
        let freedoms = vectors.iter().map(|weights| hat.degrees_of_freedom(weights)).collect();
        Ok(Some(SmallSample { residual, freedoms }))
    }
}
