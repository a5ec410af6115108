//! Residuals of the targets on a set of controls, leaving out any that earlier ones explain.

use std::cell::OnceCell;

use crate::EPSILON;
use crate::design::{Factored, Problem, Spanned, TRUSTED_SHARE, Target};
use crate::linear::{self, Basis, Cholesky, simd};

/// Where every pivot and the residual keep this share of their square, one solve is enough: its
/// error lies in the span of the controls, and enters an estimate only squared.
const WELL_CONDITIONED: f64 = 0.02;

pub(crate) struct Partialled {
    /// In the order of the problem's targets.
    pub residuals: Vec<Vec<f64>>,
    pub rank: usize,
    /// The controls that earlier ones explain.
    pub collinear: Vec<usize>,
    /// An orthonormal basis of the controls, if it was asked for or needed.
    pub basis: Option<Basis>,
}

pub(crate) fn partial_out(problem: &Problem, controls: &[usize], with_basis: bool) -> Partialled {
    let quick = if with_basis { None } else { from_cross_products(problem, controls) };
    quick.unwrap_or_else(|| from_columns(problem, controls))
}

/// What is done for all candidates is kept for the problem's next response.
fn remembered<T: Clone>(
    problem: &Problem,
    controls: &[usize],
    place: &OnceCell<T>,
    compute: impl FnOnce() -> T,
) -> T {
    if controls == problem.candidates { place.get_or_init(compute).clone() } else { compute() }
}

fn from_columns(problem: &Problem, controls: &[usize]) -> Partialled {
    let spanned = remembered(problem, controls, &problem.memo.spanned, || span(problem, controls));
    let Spanned { basis, collinear, mut residuals } = spanned;
    residuals.insert(0, problem.response().values.clone());
    basis.project_out(&mut residuals[0]);
    Partialled { residuals, rank: basis.rank(), collinear, basis: Some(basis) }
}

fn span(problem: &Problem, controls: &[usize]) -> Spanned {
    let (mut basis, mut collinear) = (Basis::default(), Vec::new());
    for &control in controls {
        if basis.rank() + problem.forced.rank() >= problem.rows {
            break;
        }
        if !basis.push(problem.column(control), EPSILON * problem.norms[control]) {
            collinear.push(control);
        }
    }
    let mut residuals: Vec<_> = problem.targets[1..].iter().map(|t| t.values.clone()).collect();
    residuals.iter_mut().for_each(|residual| _ = basis.project_out(residual));
    Spanned { basis, collinear, residuals }
}

/// The normal equations only steer: every doubtful pivot is confirmed on the columns, and the
/// residuals are refined until the columns themselves say that they are orthogonal. `None` if
/// either fails.
fn from_cross_products(problem: &Problem, controls: &[usize]) -> Option<Partialled> {
    let factored =
        remembered(problem, controls, &problem.memo.factored, || factor(problem, controls));
    let Factored { factor, mut residuals } = factored?;
    residuals.insert(0, refined_residual(problem, controls, &factor, problem.response())?);
    let collinear = (0..controls.len()).filter(|&k| factor.pivot(k) == 0.0);
    Some(Partialled {
        residuals,
        rank: factor.rank(),
        collinear: collinear.map(|k| controls[k]).collect(),
        basis: None,
    })
}

fn factor(problem: &Problem, controls: &[usize]) -> Option<Factored> {
    let cross_products = problem.cross_products.as_ref()?;
    let square = |k: usize| problem.design.squares[controls[k]];
    let factor = Cholesky::new(cross_products.among(controls), |k| 1e-11 * square(k));
    let mut doubtful =
        (0..controls.len()).filter(|&k| factor.pivot(k).powi(2) < TRUSTED_SHARE * square(k));
    if !doubtful.all(|k| pivot_holds(problem, controls, &factor, k)) {
        return None;
    }
    let residual = |target| refined_residual(problem, controls, &factor, target);
    let residuals = problem.targets[1..].iter().map(residual).collect::<Option<_>>()?;
    Some(Factored { factor: factor.into(), residuals })
}

fn refined_residual(
    problem: &Problem,
    controls: &[usize],
    factor: &Cholesky,
    target: &Target,
) -> Option<Vec<f64>> {
    let keeps_much = |(k, &control): (usize, &usize)| {
        factor.pivot(k).powi(2) > WELL_CONDITIONED * problem.design.squares[control]
    };
    let is_well_conditioned = controls.iter().enumerate().all(keeps_much);

    let mut residual = target.values.clone();
    for _ in 0..6 {
        let mut step = problem.correlate(controls, &residual);
        factor.forward(&mut step);
        if linear::norm(&step) <= 1e-12 * linear::norm(&residual) + 1e-15 * target.norm {
            return Some(residual);
        }
        factor.backward(&mut step);
        residual = problem.residual(&residual, controls.iter().copied().zip(step));
        if is_well_conditioned
            && linear::norm(&residual).powi(2) > WELL_CONDITIONED * target.norm.powi(2)
        {
            return Some(residual);
        }
    }
    None
}

fn pivot_holds(problem: &Problem, controls: &[usize], factor: &Cholesky, k: usize) -> bool {
    let own = problem.norms[controls[k]];
    // Most coefficients in an exact dependence between dummies are rounding, and cost nothing.
    let terms = controls.iter().copied().zip(factor.regress_on_earlier(k));
    let terms = terms.filter(|&(j, weight)| weight.abs() * problem.norms[j] > 1e-11 * own);
    let mut column = problem.design.control(controls[k]).to_vec();
    simd::subtract(&mut column, terms.map(|(j, weight)| (weight, problem.design.control(j))));
    let left = problem.forced.project_out(&mut column);
    match factor.pivot(k) {
        0.0 => left <= EPSILON * own,
        pivot => left > EPSILON * own && (left - pivot).abs() <= 1e-3 * left,
    }
}
