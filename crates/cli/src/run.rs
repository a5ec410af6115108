//! `hdlp run` and `hdlp merge`.

use std::path::Path;

use hdlp_report::{Report, fixed};
use hdlp_runner::Results;
use hdlp_spec::{Result, count};

use crate::arguments::{Merge, Run};
use crate::terminal::{self, Bar};
use crate::{Status, publish, session};

/// The closing table shows this many rows and horizons.
const MOST_ROWS: usize = 24;
const MOST_HORIZONS: usize = 4;

pub fn run(options: &Run) -> anyhow::Result<Status> {
    let Merge { selection, out, no_report } = &options.output;
    let spec = session::read_spec(selection)?;
    session::within(&spec, || {
        let out = session::output_folder(&spec, out.as_deref());
        publish::check_folder(&out)?;
        let report = (!no_report).then(|| Report::new(&spec)).transpose()?;
        let datasets = session::load(&spec, session::offline(selection.offline), false)?;
        let study = session::study(&spec, &datasets)?;
        let Some(shard) = options.shard else {
            return finish(&session::estimate(&study, options.no_cache)?, report.as_ref(), &out);
        };
        let path = session::with_cache(options.no_cache, |cache| {
            study.run_shard(shard, &out, cache, &Bar::default())
        })?;
        terminal::print(&format!(
            "Wrote {}. Once all {} are there, run `hdlp merge`.",
            path.display(),
            count(shard.count, "shard")
        ));
        Ok(Status::Done)
    })
}

pub fn merge(options: &Merge) -> anyhow::Result<Status> {
    let spec = session::read_spec(&options.selection)?;
    session::within(&spec, || {
        let out = session::output_folder(&spec, options.out.as_deref());
        let report = (!options.no_report).then(|| Report::new(&spec)).transpose()?;
        let datasets = session::load(&spec, session::offline(options.selection.offline), false)?;
        finish(&session::study(&spec, &datasets)?.merge(&out)?, report.as_ref(), &out)
    })
}

fn finish(results: &Results, report: Option<&Report>, out: &Path) -> Result<Status> {
    let rendered = report.map(|report| report.render(results)).transpose()?;
    let (files, mut warnings) = rendered.map_or_else(
        || (results.csv_files(), Vec::new()),
        |rendered| (rendered.files, rendered.warnings),
    );
    warnings.extend(publish::publish(out, &files)?);
    warnings.extend(
        results
            .comparisons()
            .iter()
            .filter(|comparison| comparison.verdict.is_failure())
            .map(crate::lock::describe_comparison),
    );
    let status = session::assess(results);
    terminal::messages("warning", &warnings);
    print_estimates(results);
    print_simulations(results);
    terminal::print(&match report {
        Some(_) => format!("Report: {}", out.join("report.pdf").display()),
        None => format!("Results: {}", out.display()),
    });
    Ok(status)
}

fn print_estimates(results: &Results) {
    for grid in &results.study.spec.models {
        let cells: Vec<_> = results.models().filter(|cell| cell.0.name == grid.name).collect();
        let all: std::collections::BTreeSet<i32> =
            cells.iter().flat_map(|cell| cell.1.content.horizons.to_vec()).collect();
        let all: Vec<i32> = all.into_iter().collect();
        let shown = all.len().min(MOST_HORIZONS);
        let horizons: Vec<i32> =
            (0..shown).map(|k| all[k * (all.len() - 1) / (shown - 1).max(1)]).collect();
        let mut rows = vec![
            [grid.name.to_string()]
                .into_iter()
                .chain(horizons.iter().map(|horizon| format!("h = {horizon}")))
                .collect(),
        ];
        for (_, cell, result) in &cells {
            let estimates =
                result.horizons.iter().flat_map(|at| &at.estimates).map(|estimate| estimate.0);
            let digits = hdlp_report::digits_for(estimates);
            for (term, name) in result.terms.iter().enumerate() {
                let label: Vec<&str> = cell
                    .values
                    .iter()
                    .chain((result.terms.len() > 1 || cell.values.is_empty()).then_some(name))
                    .map(String::as_str)
                    .collect();
                let estimates = horizons.iter().map(|&horizon| {
                    match result.at(horizon).and_then(|at| at.interval(term)) {
                        Some(interval) => format!(
                            "{} ({})",
                            fixed(interval.estimate, digits).replace('−', "-"),
                            fixed(interval.std_error, digits)
                        ),
                        None => "-".to_owned(),
                    }
                });
                rows.push(
                    [format!("  {}", label.join(", "))].into_iter().chain(estimates).collect(),
                );
            }
        }
        print_rows(rows, "results.csv");
    }
}

fn print_simulations(results: &Results) {
    for grid in &results.study.spec.simulations {
        let mut rows = vec![
            [&**grid.name, "mean coverage", "worst", "mean width"].map(str::to_owned).to_vec(),
        ];
        for (_, cell, result, _) in results.simulations().filter(|cell| cell.0.name == grid.name) {
            let estimated = || result.horizons.iter().filter(|at| at.replications > 0);
            let Some(worst) = estimated().min_by(|a, b| a.coverage.total_cmp(&b.coverage)) else {
                continue;
            };
            let mean = |sum: f64| sum / estimated().count() as f64;
            rows.push(vec![
                format!("  {}", cell.values.join(", ")),
                format!("{:.1}%", 100.0 * mean(estimated().map(|at| at.coverage).sum())),
                format!("{:.1}% at h = {:<2}", 100.0 * worst.coverage, worst.horizon),
                fixed(mean(estimated().map(|at| at.median_width).sum()), 3),
            ]);
        }
        print_rows(rows, "simulation.csv");
    }
}

fn print_rows(rows: Vec<Vec<String>>, file: &str) {
    if rows.len() > 1 {
        let hidden = rows.len().saturating_sub(MOST_ROWS + 1);
        let more =
            if hidden > 0 { format!("\n  and {hidden} more in {file}") } else { String::new() };
        terminal::print(&format!("{}{more}\n", terminal::table(&rows[..rows.len() - hidden], 1)));
    }
}
