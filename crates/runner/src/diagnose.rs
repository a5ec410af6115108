//! Says why a horizon has no estimate, and when an estimate should not be taken at face value.

use hdlp_estimate::{EPSILON, Failure, Outcome};
use hdlp_spec::range::describe as ranges;
use hdlp_spec::{VarianceKind, count, join, list};

use crate::{HorizonResult, Plan};

/// Staiger and Stock's rule of thumb.
const WEAK_FIRST_STAGE: f64 = 10.0;
const FEW_CLUSTERS: usize = 10;
const FEW_SHOCKED_UNITS: usize = 5;

pub(crate) fn describe(plan: &Plan, outcome: &Outcome, failure: &Failure) -> String {
    let (targets, terms) = (plan.target_names(), plan.model.terms());
    match failure {
        Failure::TooFewRows { coefficients } => {
            let (rows, losses) =
                (count(outcome.rows, "row"), plan.size(outcome.horizon).describe_losses());
            format!(
                "too few rows: {rows} left for at least {} ({losses})",
                count(*coefficients, "coefficient")
            )
        }
        Failure::ShockExplained { shock, keep, controls, shocks } => {
            let names = (keep.iter().map(|&index| plan.keep_name(index)))
                .chain(controls.iter().map(|&index| plan.control_name(index)))
                .chain(shocks.iter().map(|&index| terms[index].clone()));
            let (names, shock, effects) =
                (names.collect::<Vec<_>>(), &terms[*shock], plan.effect_names());
            match (names.is_empty(), effects.is_empty()) {
                (false, _) => format!("the shock `{shock}` is fully explained by {}", list(&names)),
                (true, _) if plan.model.did.is_some() => {
                    format!("no period has both newly treated rows of `{shock}` and clean controls")
                }
                (true, false) => format!(
                    "the shock `{shock}` is fully explained by the fixed effects for {}",
                    join(&effects)
                ),
                (true, true) => format!("the shock `{shock}` does not vary on the rows used"),
            }
        }
        Failure::InstrumentExplained { instrument } => {
            format!(
                "the instrument `{}` is fully explained by the controls and other instruments",
                targets[1 + terms.len() + instrument]
            )
        }
        Failure::NotIdentified { shock } => {
            format!("the instruments do not identify `{}`", terms[*shock])
        }
        Failure::OneCluster if plan.variance.kind == VarianceKind::DriscollKraay => {
            "all rows are in one period".into()
        }
        Failure::OneCluster => "all rows are in one cluster".into(),
        Failure::LeverageUnavailable => {
            "`leverage` needs all fixed effects but the largest to have at most 1000 levels".into()
        }
        Failure::EffectsDidNotConverge => "the fixed effects did not converge".into(),
        Failure::LassoDidNotConverge => "the lasso did not converge; try a larger penalty".into(),
        Failure::Overflow => "the values are too large to square; rescale them".into(),
    }
}

/// A warning for a column that varies by so little of its level that it counts as constant.
pub(crate) fn nearly_constant(name: &str, values: &[f64]) -> Option<String> {
    let (low, high) =
        values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &value| {
            (low.min(value), high.max(value))
        });
    (high > low && high - low < 20.0 * EPSILON * high.abs()).then(|| {
        format!("`{name}` varies by so little of its level that it may count as constant; subtract {low} from it")
    })
}

/// `shocked` is the number of units whose shock is ever nonzero.
pub(crate) fn warnings(
    plan: &Plan,
    outcomes: &[Outcome],
    results: &[HorizonResult],
    shocked: usize,
) -> Vec<String> {
    let mut warnings = Vec::new();
    let mut warn = |holds: &dyn Fn(usize) -> bool,
                    message: &dyn Fn(String, &HorizonResult) -> String| {
        let found: Vec<&HorizonResult> =
            (0..results.len()).filter(|&index| holds(index)).map(|index| &results[index]).collect();
        let horizons = ranges(&found.iter().map(|result| result.horizon).collect::<Vec<_>>());
        let horizons = format!("horizon{} {horizons}", if found.len() == 1 { "" } else { "s" });
        warnings.extend(found.first().map(|first| message(horizons, first)));
    };
    let fit = |index: usize| outcomes[index].fit.as_ref().ok();
    let (mut kinds, span) = (Vec::new(), plan.period_span());
    for kind in
        outcomes.iter().filter_map(|outcome| outcome.fit.as_ref().err()).map(std::mem::discriminant)
    {
        if !kinds.contains(&kind) {
            kinds.push(kind);
            warn(
                &|index| {
                    outcomes[index]
                        .fit
                        .as_ref()
                        .is_err_and(|other| std::mem::discriminant(other) == kind)
                },
                &|horizons, first| {
                    format!(
                        "no estimate at {horizons}; at {}, {}",
                        first.horizon,
                        first.failure.as_deref().unwrap_or_default()
                    )
                },
            );
        }
    }
    let most_singletons = results.iter().map(|result| result.singletons).max().unwrap_or(0);
    warn(&|index| results[index].singletons > 0, &|horizons, _| {
        format!(
            "dropped up to {}, alone in an absorbed group, at {horizons}",
            count(most_singletons, "singleton row")
        )
    });
    for (term, name) in plan.model.terms().iter().enumerate() {
        let lowest = results
            .iter()
            .filter_map(|result| result.first_stage(term))
            .fold(f64::INFINITY, f64::min);
        warn(
            &|index| results[index].first_stage(term).is_some_and(|f| f < WEAK_FIRST_STAGE),
            &|horizons, _| {
                format!(
                    "weak instruments for `{name}` at {horizons}: the first-stage F is below {WEAK_FIRST_STAGE} (lowest {lowest:.1}), so intervals may mislead"
                )
            },
        );
    }
    warn(
        &|index| results[index].clusters.is_some_and(|clusters| clusters < FEW_CLUSTERS),
        &|horizons, _| {
            format!(
                "fewer than {FEW_CLUSTERS} clusters at {horizons}, so the standard errors are unreliable"
            )
        },
    );
    let is_clustered = plan.variance.kind == VarianceKind::Cluster && plan.frame.is_panel();
    warn(
        &|index| {
            is_clustered
                && shocked < FEW_SHOCKED_UNITS
                && results[index].clusters.is_some_and(|c| c > shocked)
        },
        &|_, _| {
            format!(
                "the shock is nonzero in only {}, so clustered standard errors are likely too small",
                count(shocked, "unit")
            )
        },
    );
    warn(&|index| fit(index).is_some_and(|fit| fit.two_way_fallback), &|horizons, _| {
        format!(
            "the two-way clustered variance is not positive at {horizons}; the larger one-way variance is used"
        )
    });
    // The scores sum to zero, so a kernel that spans much of the sample shrinks the variance.
    let spans_sample = |result: &HorizonResult| {
        let periods = match plan.variance.kind {
            VarianceKind::DriscollKraay => {
                span.saturating_sub(result.horizon.unsigned_abs() as usize)
            }
            _ if plan.frame.is_panel() => usize::MAX,
            _ => result.rows,
        };
        result
            .bandwidth
            .is_some_and(|bandwidth| bandwidth > 2.0 && 2.0 * bandwidth > periods as f64)
    };
    warn(&|index| spans_sample(&results[index]), &|horizons, _| {
        format!(
            "the variance's lags span over half of the periods at {horizons}, so the standard errors are likely too small"
        )
    });
    // An exact fit is expected where the response is itself a regressor, which needs h ≤ 0.
    warn(
        &|index| results[index].horizon > 0 && fit(index).is_some_and(|fit| fit.is_exact),
        &|horizons, _| format!("the model fits exactly at {horizons}, so the standard error is 0"),
    );
    warnings
}
