//! The greedy path from cross-products alone: a step costs p·m, whatever the number of rows.

use super::TIE;
use crate::design::{CrossProducts, Picks, Problem, TRUSTED_SHARE};
use crate::linear::{self, simd};

/// `None` as soon as a pivot or the residual is too small for cross-products to resolve.
pub(super) fn walk(
    problem: &Problem,
    products: &CrossProducts,
    target: usize,
    correlations: &[f64],
    most: usize,
) -> Option<Picks> {
    let total = problem.targets[target].norm.powi(2);
    let mut weights = linear::inverse_norms(&problem.norms);
    // After the corrections comes every control's inner product with each orthonormal direction.
    let mut directions = products.corrections().with_room(most);
    // Those with the residual.
    let mut correlations = correlations.to_vec();

    let mut path = Picks { picks: Vec::with_capacity(most), squares: Vec::with_capacity(most) };
    let mut squares = total;
    for _ in 0..most {
        let Some(pick) = simd::first_largest(&correlations, &weights, TIE) else { break };
        let along = correlations[pick];
        let (pivot, direction) = directions.push_pivot(pick, products.uncorrected(pick));
        squares -= along * along / pivot;
        let trusted =
            pivot > TRUSTED_SHARE * problem.design.squares[pick] && squares > TRUSTED_SHARE * total;
        if !trusted {
            return None;
        }
        simd::subtract_one(&mut correlations, along / pivot.sqrt(), direction);
        weights[pick] = 0.0;
        path.picks.push(pick);
        path.squares.push(squares);
    }
    Some(path)
}
