//! Cells to designs to results: models, simulations, the cache and shards.

mod cache;
mod cell;
mod diagnose;
mod expect;
mod fingerprint;
mod jobs;
mod output;
mod plan;
mod result;
mod results;
mod shard;
mod simulate;

pub use cache::Cache;
pub use cell::estimate_cell;
pub use expect::{Comparison, Verdict};
pub use fingerprint::{ENGINE, Fingerprint};
pub use jobs::{Progress, Study};
pub use output::{Files, Sheet, number};
pub use plan::{Plan, Size};
pub use result::{CellResult, GreedyPath, HorizonResult, JointResult, JointTest, VarianceUsed};
pub use results::Results;
pub use shard::Shard;
pub use simulate::{Experiment, SimulatedHorizon, SimulationResult};
