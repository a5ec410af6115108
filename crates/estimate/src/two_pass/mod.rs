//! Least squares with fixed effects, in two passes over the rows.
//!
//! A large panel is bound by memory, and a [`Problem`](crate::design::Problem) goes over it dozens of
//! times. Here the first pass takes sums that give the coefficients, and the second makes the
//! residuals and sums their scores. Each works on a few hundred rows at a time, and keeps none.
//!
//! This serves only a clear case. Whatever is collinear, exact or otherwise doubtful is declined,
//! and left to the general stages, which can name it.

mod columns;
mod earlier;
mod moments;
mod period_means;

pub(crate) use earlier::Earlier;
pub(crate) use period_means::PeriodMeans;

use faer::Mat;

use crate::design::{Sample, drop_singletons_of};
use crate::inference::{Sandwich, Sums};
use crate::linear;
use crate::linear::simd::{self, TILE};
use crate::{Design, EPSILON, Fit, Groups, HorizonFit, Regressors};
use columns::{Columns, Tile};
use moments::{Moments, Residual, Solved};

/// Beyond this many columns, it is cheaper to carry their cross-products from horizon to horizon.
const MOST_COLUMNS: usize = 48;
/// The second pass must confirm each sum of squares of the first to this share.
const AGREEMENT: f64 = 1e-9;

/// Whether the design and the variance allow it.
pub(crate) fn suits(design: &Design, sandwich: &dyn Sandwich) -> bool {
    !design.effects.is_empty()
        && design.effects.iter().all(|effect| effect.slopes.is_empty())
        && design.controls.ncols() + design.keep.len() < MOST_COLUMNS
        && sandwich.needs_only_sums()
}

/// One horizon's columns.
#[derive(Clone, Copy)]
pub(crate) struct Horizon<'a> {
    pub design: &'a Design,
    pub horizon: i32,
    pub response: &'a [f64],
    pub regressors: &'a Regressors,
    /// What multiplies each row's root weight.
    pub factors: Option<&'a [f64]>,
}

/// `used` still has its singletons. `earlier` is from the horizon before, and goes on to the next.
pub(crate) fn fit(
    at: Horizon,
    mut used: Vec<bool>,
    sandwich: &dyn Sandwich,
    earlier: &mut Option<Earlier>,
) -> Option<HorizonFit> {
    let Horizon { design, horizon, regressors, .. } = at;
    let shocks = regressors.shocks.len();
    if !regressors.instruments.is_empty() || regressors.keep.len() + shocks > MOST_COLUMNS {
        return None;
    }

    let mut moments = Moments::new(&Columns::new(at, &used)?, earlier);
    let mut singletons = 0;
    if moments.may_have_singletons() {
        let groupings: Vec<&Groups> = design.effects.iter().map(|effect| &effect.groups).collect();
        singletons = drop_singletons_of(&groupings, &mut used);
    }
    let columns = Columns::new(at, &used)?;
    if singletons > 0 {
        moments = Moments::new(&columns, earlier);
    }

    let solved = moments.solve(&columns)?;
    let rows = simd::count(&used);
    let rank = solved.absorbed + columns.count() - 1;
    if rows <= rank {
        return None;
    }
    let scored = Scored::new(&columns, &solved, shocks, &sandwich.groupings())?;
    let sample = Sample { design, horizon, used: &used, rows, absorbed: solved.absorbed };
    let fit = scored.infer(&sample, rank, sandwich)?;
    let fit = Ok(Fit { is_exact: solved.is_exact, ..fit });
    Some(HorizonFit { horizon, rows, singletons, candidates: Some(design.controls.ncols()), fit })
}

/// What the second pass finds.
struct Scored {
    estimates: Vec<f64>,
    scores: Sums,
    /// The cross-products of the shocks' variation and then of the residual.
    products: Mat<f64>,
}

impl Scored {
    /// `None` unless the residuals bear the first pass out.
    fn new(
        columns: &Columns,
        solved: &Solved,
        shocks: usize,
        groupings: &[&Groups],
    ) -> Option<Self> {
        let response = columns.count() - 1;
        let controls = response - shocks;
        let mut residuals: Vec<Residual> =
            (controls..response).map(|shock| solved.residual(shock, controls)).collect();
        residuals.push(solved.residual(response, response));

        let mut scores: Sums = match groupings {
            [] => vec![vec![Vec::with_capacity(columns.used.len()); shocks]],
            _ => groupings.iter().map(|groups| vec![groups.zero_sums(); shocks]).collect(),
        };
        let mut products = Mat::zeros(shocks + 1, shocks + 1);
        let mut values = vec![Vec::new(); shocks + 1];
        columns.for_each_tile(|tile| {
            for (residual, out) in residuals.iter().zip(&mut values) {
                evaluate(residual, columns, solved, tile, out);
            }
            for a in 0..=shocks {
                (a..=shocks).for_each(|b| products[(b, a)] += simd::dot(&values[a], &values[b]));
            }
            add_scores(&mut scores, groupings, tile.rows.start, &values);
        });
        for (sums, groups) in scores.iter_mut().zip(groupings) {
            sums.iter_mut().for_each(|own| own.truncate(groups.count()));
        }

        let products = Mat::from_fn(shocks + 1, shocks + 1, |a, b| products[(a.max(b), a.min(b))]);
        let again = linear::Cholesky::new(products.clone(), |_| 0.0);
        let agrees = |j: usize| {
            let first = solved.factor.pivot(controls + j).powi(2);
            (again.pivot(j).powi(2) - first).abs() <= AGREEMENT * first
        };
        // What the residual still has of the shocks is the first pass's rounding.
        let (of_shocks, left) =
            (products.get(..shocks, ..shocks), products.get(..shocks, shocks..));
        let corrections = linear::inverse(&of_shocks.to_owned()) * left;
        let first = &residuals[shocks].coefficients[controls..];
        let estimates = first.iter().zip(corrections.col_as_slice(0)).map(|(a, b)| a + b).collect();
        (0..=shocks).all(agrees).then_some(Self { estimates, scores, products })
    }

    /// `None` where the variance fails, or the scores cancel.
    fn infer(self, sample: &Sample, rank: usize, sandwich: &dyn Sandwich) -> Option<Fit> {
        let shocks = self.estimates.len();
        let bread = linear::inverse(&self.products.get(..shocks, ..shocks).to_owned());
        let tuning = sandwich.tune(sample, rank, &self.scores).ok()?;
        let weights = bread.transpose() * (tuning.factor * tuning.rank_factor).sqrt();
        let influence: Sums =
            self.scores.iter().map(|sums| linear::combine(sums, weights.as_ref())).collect();
        let middle = sandwich.middle(&influence, tuning.bandwidth);

        // Far above the general stages' own bound for scores that cancel.
        let floor = EPSILON * self.products[(shocks, shocks)] / sample.rows as f64;
        let is_clear = (0..shocks).all(|j| middle.matrix[(j, j)] >= floor * bread[(j, j)].abs());
        (is_clear && middle.matrix.is_all_finite()).then(|| Fit {
            estimates: self.estimates,
            covariance: linear::columns(&middle.matrix).map(<[f64]>::to_vec).collect(),
            degrees_of_freedom: tuning.degrees_of_freedom.map(|df| df.max(1.0)),
            bandwidth: tuning.bandwidth,
            clusters: tuning.clusters,
            two_way_fallback: middle.is_fallback,
            influence,
            ..Fit::default()
        })
    }
}

/// Writes a residual on the rows of a tile.
fn evaluate(
    residual: &Residual,
    columns: &Columns,
    solved: &Solved,
    tile: &Tile,
    out: &mut Vec<f64>,
) {
    let (of_shared, of_own) = residual.coefficients.split_at(columns.shared.len());
    let rows = tile.rows.clone();

    // First the fit under the design's own weights.
    out.resize(rows.len(), 0.0);
    for (place, (groups, levels)) in solved.groupings.iter().zip(&residual.levels).enumerate() {
        if place == 0 {
            groups.spread(rows.start, levels, out);
        } else {
            groups.subtract(rows.start, out, &[-1.0; TILE], levels);
        }
    }
    if let Some(roots) = &columns.design.root_weights {
        let pairs = out.iter_mut().zip(&roots[rows.clone()]);
        simd::vectorized(|| pairs.for_each(|(fit, root)| *fit *= root));
    }
    let shared = columns.shared.iter().map(|column| &column[rows.clone()]);
    simd::subtract(out, of_shared.iter().map(|coefficient| -coefficient).zip(shared));

    let own = &tile.own[residual.column - of_shared.len()];
    let terms = out.iter_mut().zip(own).zip(&tile.scales);
    simd::vectorized(|| terms.for_each(|((fit, own), scale)| *fit = own - *fit * scale));
    simd::subtract(out, of_own.iter().copied().zip(tile.own.iter().map(Vec::as_slice)));
}

/// `values` are the shocks' variation and then the residual, on the rows from `start` on.
fn add_scores(scores: &mut Sums, groupings: &[&Groups], start: usize, values: &[Vec<f64>]) {
    let [variation @ .., residual] = values else { return };
    if groupings.is_empty() {
        for (own, variation) in scores[0].iter_mut().zip(variation) {
            own.extend(variation.iter().zip(residual).map(|(v, u)| v * u));
        }
    }
    let variation: Vec<&[f64]> = variation.iter().map(Vec::as_slice).collect();
    for (groups, sums) in groupings.iter().zip(scores) {
        groups.add_sums(start, residual, &variation, sums);
    }
}
