//! The notes under an exhibit, written from what was estimated.

use hdlp_runner::{CellResult, VarianceUsed};
use hdlp_spec::{
    CleanControls, DidWeights, EstimatorKind, Model, Response, VarianceKind, count, join,
};
use indexmap::IndexSet;

use crate::format::grouped;
use crate::labels::{Labels, capitalize};
use crate::view::{Source, View};

/// Each text once, in order of appearance.
pub(crate) fn distinct(texts: impl IntoIterator<Item = String>) -> Vec<String> {
    texts.into_iter().collect::<IndexSet<_>>().into_iter().collect()
}

/// The texts as a list, cut short where there are many.
fn some_of(texts: Vec<String>, joined: impl Fn(&[String]) -> String) -> String {
    if texts.len() > 6 {
        format!("{} and {} others", texts[..5].join(", "), texts.len() - 5)
    } else {
        joined(&texts)
    }
}

/// What was estimated, how, and on which sample.
pub(crate) fn describe(view: &View) -> Vec<String> {
    let cells: Vec<(&Model, &CellResult)> =
        view.series.iter().filter_map(|one| Some((one.model, one.estimated()?))).collect();
    if cells.is_empty() {
        return describe_simulations(view);
    }
    let mut sentences = describe_models(view.labels, &cells);
    let spans = distinct(cells.iter().filter_map(|(_, result)| {
        let [first, last] = result.span.as_ref()?;
        let units = if result.units > 1 {
            format!("{} units, ", grouped(result.units))
        } else {
            String::new()
        };
        Some(format!("{units}{first} to {last}"))
    }));
    let samples = distinct(
        cells.iter().filter_map(|(model, _)| Some(model.sample.as_ref()?.source.to_string())),
    );
    let restriction = if samples.is_empty() {
        String::new()
    } else {
        format!(", where {}", some_of(samples, |all| all.join("; or ")))
    };
    sentences.extend((!spans.is_empty()).then(|| {
        format!("Sample at impact: {}{restriction}.", some_of(spans, |all| all.join("; ")))
    }));
    sentences
}

pub(crate) fn describe_models(labels: Labels, cells: &[(&Model, &CellResult)]) -> Vec<String> {
    let over = |text: &dyn Fn(&Model, &CellResult) -> Vec<String>| {
        distinct(cells.iter().flat_map(|(model, result)| text(model, result)))
    };
    let columns = |model: &Model, names: &[hdlp_spec::Name]| {
        names.iter().map(|name| labels.column(model, name)).collect::<Vec<_>>()
    };
    let outcomes = some_of(over(&|model, _| vec![labels.column(model, &model.outcome)]), join);
    let shocks = some_of(over(&|model, _| columns(model, model.shocks())), join);
    let mut sentences = vec![match cells.iter().all(|cell| cell.0.did.is_some()) {
        true => format!(
            "LP-DiD estimates of the effect on {outcomes} of a switch into treatment ({shocks})."
        ),
        false => format!("Local projections of {outcomes} on {shocks}."),
    }];
    let mut add = |opening: &str, parts: Vec<String>, joined: &dyn Fn(&[String]) -> String| {
        sentences
            .extend((!parts.is_empty()).then(|| format!("{opening}{}.", some_of(parts, joined))));
    };
    let either = |parts: &[String]| parts.join(", or ");
    let responses = over(&|model, _| vec![response(model)]);
    add(
        "The dependent variable is ",
        if responses == [LEVEL] { Vec::new() } else { responses },
        &either,
    );
    let states = |model: &Model| {
        let conditions = model.states.iter().flat_map(|states| &states.when);
        conditions
            .map(|(name, condition)| format!("{}, {}", labels.heading(name), condition.source))
            .collect()
    };
    add("States: ", over(&|model, _| states(model)), &|parts| parts.join("; "));
    add("Instruments: ", over(&|model, _| columns(model, &model.instruments)), &join);
    add(
        "The comparison units are ",
        over(&|model, _| model.did.iter().map(|did| clean_controls(did)).collect()),
        &either,
    );
    add(
        "The shock is scaled by ",
        over(&|model, _| model.scale.iter().map(|scale| scale.to_string()).collect()),
        &either,
    );
    add(
        "Rows are weighted by ",
        over(&|model, _| columns(model, model.weights.as_slice())),
        &either,
    );
    // Controls that differ between cells are for the labels of the rows or lines to tell.
    let sets = over(&|model, _| vec![controls(labels, model)]);
    add(
        "Controls: ",
        if sets.len() == 1 && (1..250).contains(&sets[0].len()) { sets } else { Vec::new() },
        &join,
    );
    let some = if cells.iter().all(|cell| cell.1.effects == cells[0].1.effects) {
        ""
    } else {
        ", where used"
    };
    add(
        &format!("Fixed effects{some}: "),
        over(&|model, result| {
            result.effects.iter().map(|name| labels.column(model, name)).collect()
        }),
        &join,
    );
    add("", over(&|model, _| vec![estimator(labels, model)]), &|parts| parts.join(". "));
    add(
        "Standard errors are ",
        over(&|model, result| vec![variance(labels, model, &result.variance)]),
        &either,
    );
    sentences
}

const LEVEL: &str = "the outcome at t+h";

fn response(model: &Model) -> String {
    let base = model
        .did
        .as_ref()
        .and_then(|did| did.base_periods.as_deref())
        .filter(|&&periods| periods > 1);
    match (model.response(), base) {
        (Response::Level, _) => LEVEL.to_owned(),
        (Response::LongDifference, None) => "the change in the outcome from t−1 to t+h".to_owned(),
        (Response::LongDifference, Some(periods)) => {
            format!("the outcome at t+h less its mean over the {periods} periods before t")
        }
        (Response::Cumulative, _) => "the sum of the outcome from t to t+h".to_owned(),
        (Response::Multiplier, _) => {
            "the sum of the outcome from t to t+h, with the shock summed likewise".to_owned()
        }
    }
}

fn controls(labels: Labels, model: &Model) -> String {
    let named = |name: &hdlp_spec::Name| match name.as_str() {
        "*" => "all series".to_owned(),
        _ if labels.spec.groups.contains_key(name) => format!("the {name} series"),
        _ => labels.column(model, name),
    };
    let terms = model.keep.iter().chain(&model.controls).map(|term| {
        let names = join(&term.of.iter().chain(&term.dummies).map(named).collect::<Vec<_>>());
        match &term.lags {
            Some(lags) => format!(
                "lag{} {} of {names}",
                if lags.len() == 1 { "" } else { "s" },
                in_words(lags)
            ),
            None if term.dummies.is_empty() => names,
            None => format!("dummies by {names}"),
        }
    });
    terms.collect::<Vec<_>>().join("; ")
}

/// "−5 to 10, 15".
pub(crate) fn in_words(numbers: &[i32]) -> String {
    hdlp_spec::range::describe(numbers).replace('-', "−").replace("..", " to ")
}

/// A message for the terminal, with its backticks as quotation marks.
pub(crate) fn for_print(messages: Vec<String>) -> Vec<String> {
    let quoted = |message: &String| {
        let mut is_open = false;
        let mark = |character| match character {
            '`' if message.matches('`').count().is_multiple_of(2) => {
                is_open = !is_open;
                if is_open { '‘' } else { '’' }
            }
            other => other,
        };
        message.chars().map(mark).collect()
    };
    messages.iter().map(quoted).collect()
}

fn clean_controls(did: &hdlp_spec::Did) -> String {
    let rule = match did.clean_controls {
        CleanControls::NotYetTreated => "untreated from t−1 through t+h",
        CleanControls::UntreatedNow => "untreated at t−1 and t",
        CleanControls::NeverTreated => "never treated",
    };
    let options = [
        did.stable_for.as_ref().map(|periods| {
            format!("no unit has switched in the {} before t", count(**periods as usize, "period"))
        }),
        did.stay_treated.then(|| "treated units stay treated through t+h".into()),
        (did.weights == DidWeights::Equal).then(|| "each treated unit has equal weight".into()),
        did.fixed_composition.then(|| "all horizons use the same rows".into()),
    ];
    [rule.to_owned()]
        .into_iter()
        .chain(options.into_iter().flatten())
        .collect::<Vec<_>>()
        .join("; ")
}

/// With nothing to select from, every estimator is least squares.
pub(crate) fn is_plain_least_squares(model: &Model) -> bool {
    model.controls.is_empty() && !model.corrects_bias()
}

fn estimator(labels: Labels, model: &Model) -> String {
    let (options, name) = (&model.estimator, labels.estimator(model.estimator.kind));
    let two_stage = if model.instruments.is_empty() { "" } else { "two-stage " };
    if is_plain_least_squares(model) {
        return format!("The estimator is {two_stage}least squares");
    }
    let method = match options.kind {
        EstimatorKind::Ols => format!("is {two_stage}least squares with all controls"),
        EstimatorKind::DoubleOga => {
            let constant = match options.c_star.as_ref().map_or(&[2.0][..], |values| values) {
                [value] => format!("C* = {value}"),
                _ => "C* chosen out of sample".to_owned(),
            };
            format!(
                "selects controls by the orthogonal greedy algorithm and the HDAIC ({constant})"
            )
        }
        EstimatorKind::GuardedOga => {
            let correction =
                if model.corrects_bias() { ", and corrects the small-sample bias" } else { "" };
            format!(
                "keeps the most recent lags, selects other controls by the orthogonal greedy algorithm{correction}"
            )
        }
        EstimatorKind::DebiasedLasso => {
            let penalty = options
                .penalty
                .as_ref()
                .map_or("a plug-in penalty".to_owned(), |penalty| format!("the penalty {penalty}"));
            format!(
                "uses {penalty}{}",
                if options.debias.as_deref() == Some(&false) {
                    ", here without its correction"
                } else {
                    ""
                }
            )
        }
    };
    capitalize(&format!("{name} {method}"))
}

fn variance(labels: Labels, model: &Model, variance: &VarianceUsed) -> String {
    let lags = match variance.lags.as_str() {
        "auto" => "Andrews’ bandwidth".to_owned(),
        "horizon" => "|h| + 1 lags".to_owned(),
        lags => count(lags.parse().unwrap_or(0), "lag"),
    };
    let kind = match variance.kind {
        VarianceKind::Classical => "classical".to_owned(),
        VarianceKind::Robust => "robust to heteroskedasticity".to_owned(),
        VarianceKind::NeweyWest => format!("Newey–West with {lags}"),
        VarianceKind::DriscollKraay => format!("Driscoll–Kraay with {lags}"),
        VarianceKind::Cluster => format!(
            "clustered by {}",
            join(
                &variance
                    .clusters
                    .iter()
                    .map(|name| labels.column(model, name))
                    .collect::<Vec<_>>()
            )
        ),
    };
    if variance.leverage { format!("{kind} and adjusted for leverage") } else { kind }
}

fn describe_simulations(view: &View) -> Vec<String> {
    let cells = view.series.iter().filter_map(|one| {
        if let Source::Simulated(simulation, result, _) = one.source {
            Some((simulation, result))
        } else {
            None
        }
    });
    let designs = distinct(cells.clone().map(|(simulation, _)| {
        let (replications, periods) =
            (grouped(simulation.replications()), grouped(*simulation.periods));
        format!(
            "{replications} replications of {periods} periods, with {}% intervals",
            simulation.level()
        )
    }));
    let responses = distinct(
        view.series.iter().map(|one| format!("{} to {}", one.model.outcome, one.model.shock[0])),
    );
    let error =
        cells.flat_map(|cell| &cell.1.horizons).map(|at| at.coverage_error).fold(0.0, f64::max);
    vec![
        format!(
            "The response of {} in a simulated VAR: {}.",
            some_of(responses, join),
            some_of(designs, |all| all.join("; "))
        ),
        format!(
            "{}.",
            distinct(view.series.iter().map(|one| estimator(view.labels, one.model))).join(". ")
        ),
        format!(
            "The Monte Carlo standard error of coverage is at most {:.1} percentage points.",
            100.0 * error
        ),
    ]
}

/// The generated sentences, followed by the user's own.
pub(crate) fn finish(view: &View, sentences: Vec<String>) -> String {
    sentences
        .into_iter()
        .chain(view.exhibit.notes.iter().map(|notes| notes.trim().to_owned()))
        .collect::<Vec<_>>()
        .join(" ")
}
