//! Work on a problem that does not involve its response, and so serves every response that the
//! problem is given. Each part is just what would be computed again.

use std::cell::OnceCell;
use std::rc::Rc;

use crate::linear::{Basis, Cholesky};

#[derive(Default)]
pub(crate) struct Memo {
    /// The greedy paths of the shocks and instruments, each with its target's place.
    pub paths: OnceCell<Vec<(usize, Picks)>>,
    /// Least squares on all candidates, from their cross-products. `None` where those fall short.
    pub factored: OnceCell<Option<Factored>>,
    /// Likewise from the columns.
    pub spanned: OnceCell<Spanned>,
}

/// A greedy path: its picks, and the residual sum of squares after each.
#[derive(Clone, Default)]
pub(crate) struct Picks {
    pub picks: Vec<usize>,
    pub squares: Vec<f64>,
}

#[derive(Clone)]
pub(crate) struct Factored {
    pub factor: Rc<Cholesky>,
    /// Of the shocks and instruments.
    pub residuals: Vec<Vec<f64>>,
}

#[derive(Clone)]
pub(crate) struct Spanned {
    pub basis: Basis,
    /// The controls that earlier ones explain.
    pub collinear: Vec<usize>,
    /// Of the shocks and instruments.
    pub residuals: Vec<Vec<f64>>,
}
