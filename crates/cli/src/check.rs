//! `hdlp check`: what a run would do, without doing or writing anything.

use hdlp_report::Report;
use hdlp_runner::{Cache, Plan};
use hdlp_spec::{Model, count};

use crate::arguments::Selection;
use crate::{Status, session, terminal};

pub fn check(selection: &Selection) -> anyhow::Result<Status> {
    let spec = session::read_spec(selection)?;
    session::within(&spec, || {
        Report::new(&spec)?;
        let datasets =
            session::load(&spec, Some("`check` writes nothing (`hdlp run` downloads it)"), false)?;
        let study = session::study(&spec, &datasets)?;
        let mut lines = Vec::new();
        for (name, loaded) in
            datasets.0.iter().filter_map(|(name, loaded)| Some((name, loaded.as_ref().ok()?)))
        {
            lines.push(format!("dataset {name}: {}", loaded.frame.describe()));
        }
        let cache = Cache::from_environment();
        let reasons = study.reasons_to_run(cache.as_ref());
        let heading = |name: &str, has_data: bool| match reasons.get(name) {
            _ if !has_data => format!("\n{name}: skipped, for want of its data"),
            Some(reason) => format!("\n{name}: would run, as {reason}"),
            None => format!("\n{name}: cached"),
        };
        let (mut warnings, mut empty) = (indexmap::IndexSet::new(), Vec::new());
        for (grid, cell) in spec.model_cells() {
            let (name, plan) = (grid.describe(cell), study.plan(&cell.content).transpose()?);
            lines.push(heading(&name, plan.is_some()));
            let Some(plan) = plan else { continue };
            lines.extend(describe(&plan, &cell.content));
            warnings
                .extend(plan.warnings().iter().map(|warning| format!("{}: {warning}", grid.name)));
            empty.extend(
                cell.content
                    .horizons
                    .iter()
                    .all(|&horizon| plan.size(horizon).rows == 0)
                    .then(|| format!("{name} has no rows")),
            );
        }
        for ((grid, cell), experiment) in spec.simulation_cells().zip(study.experiments()) {
            let simulation = &cell.content;
            lines.push(heading(&grid.describe(cell), experiment.is_some()));
            let Some(sample) = experiment.as_ref().map(|experiment| experiment.draw(0)) else {
                continue;
            };
            lines.push(format!(
                "  {} of {}",
                count(simulation.replications(), "replication"),
                count(*simulation.periods, "period")
            ));
            lines.extend(describe(
                &Plan::new(&sample, &spec.groups, &simulation.model)?,
                &simulation.model,
            ));
        }
        lines.push(format!(
            "\n{} of {} would run.",
            reasons.len(),
            count(study.fingerprints.len(), "cell")
        ));
        terminal::print(lines.join("\n").trim_start());
        terminal::messages("warning", &Vec::from_iter(warnings));
        terminal::messages("error", &empty);
        Ok(if empty.is_empty() { Status::Done } else { Status::Failed })
    })
}

/// The cell's controls, and its rows at the first and the last horizon.
fn describe(plan: &Plan, model: &Model) -> Vec<String> {
    let mut horizons = vec![model.horizons.first(), model.horizons.last()];
    horizons.dedup();
    let sizes = horizons.into_iter().map(|horizon| {
        let size = plan.size(horizon);
        format!("  h = {horizon}: {} ({})", count(size.rows, "row"), size.describe_losses())
    });
    let kept = if plan.keep_count() > 0 {
        format!(" and {} kept", plan.keep_count())
    } else {
        String::new()
    };
    [format!(
        "  {}{kept}, {}",
        count(plan.control_count(), "control"),
        count(model.horizons.len(), "horizon")
    )]
    .into_iter()
    .chain(sizes)
    .collect()
}
