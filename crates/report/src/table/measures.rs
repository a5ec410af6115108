//! A simulation's coverage, width, bias or error: one panel for each.

use hdlp_spec::Show;

use super::{Block, Builder, Cell, RowKind};
use crate::view::{Series, Source, View, group_by};
use crate::{format, notes};

/// Coverage is in percent.
pub(crate) fn measure(series: &Series, show: Show, horizon: i32) -> Option<f64> {
    let Source::Simulated(_, result, _) = series.source else { return None };
    let at = result.horizons.iter().find(|at| at.horizon == horizon && at.replications > 0)?;
    Some(match show {
        Show::Coverage => 100.0 * at.coverage,
        Show::MedianWidth => at.median_width,
        Show::Bias => at.bias,
        _ => at.rmse,
    })
}

pub(crate) fn measure_heading(show: Show) -> &'static str {
    match show {
        Show::Coverage => "Coverage (%)",
        Show::MedianWidth => "Median width",
        Show::Bias => "Bias",
        _ => "Root mean squared error",
    }
}

pub(super) fn build(view: &View) -> (Block, String) {
    let (horizons, mut builder) = (view.horizons(), Builder::new(view));
    for &show in view.exhibit.show() {
        let digits = view.exhibit.digits.as_deref().copied().unwrap_or(if show == Show::Coverage {
            1
        } else {
            3
        });
        for panel in group_by(&view.series, &view.panels) {
            let label = view.label(panel[0], &view.panels);
            builder.panel(format!(
                "{}{}{label}",
                measure_heading(show),
                if label.is_empty() { "" } else { ". " }
            ));
            for series in builder.groups(panel).concat() {
                let cells = horizons
                    .iter()
                    .map(|&horizon| Cell::number(measure(series, show, horizon), digits));
                builder.row(RowKind::Estimate, series, measure_heading(show), cells.collect());
            }
        }
    }
    let block = Block {
        spanners: vec![("Horizon".to_owned(), horizons.len())],
        columns: horizons.into_iter().map(format::whole).collect(),
        rows: builder.rows,
    };
    (block, notes::finish(view, notes::describe(view)))
}
