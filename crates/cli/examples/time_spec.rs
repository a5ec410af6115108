//! Times the estimation of a spec on one thread, with its data already in memory, for
//! `bench/compare.py`. Prints the best of several runs in seconds, and then results.csv.
//!
//! Usage: `time_spec SPEC RUNS`

use std::time::Instant;

use anyhow::Context;
// For its allocator.
use hdlp as _;
use hdlp_data::{Access, Datasets};
use hdlp_runner::Study;
use hdlp_spec::Spec;

fn main() -> anyhow::Result<()> {
    let mut arguments = std::env::args().skip(1);
    let (path, runs) =
        arguments.next().zip(arguments.next()).context("usage: time_spec SPEC RUNS")?;
    let spec = Spec::read(path.as_ref())?;
    let datasets = Datasets::load(
        &spec,
        &Access { offline: Some("this is a benchmark"), ..Access::default() },
        false,
    )?;
    let study = Study::new(&spec, &datasets)?;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let (mut best, mut files) = (f64::INFINITY, None);
    for _ in 0..runs.parse()? {
        let start = Instant::now();
        let results = pool.install(|| study.run(None, &()))?;
        best = best.min(start.elapsed().as_secs_f64());
        files = Some(results.csv_files());
    }
    let results = files.and_then(|mut files| files.remove("results.csv")).unwrap_or_default();
    print!("{best}\n{}", String::from_utf8_lossy(&results));
    Ok(())
}
