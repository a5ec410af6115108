//! The method as it is written, with dummy columns and Gram–Schmidt, sharing no code with the crate.

use crate::Sample;

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

pub fn residual(vector: &[f64], basis: &[Vec<f64>]) -> Vec<f64> {
    let mut left = vector.to_vec();
    for direction in basis.iter().chain(basis) {
        let along = dot(&left, direction);
        left.iter_mut().zip(direction).for_each(|(value, d)| *value -= along * d);
    }
    left
}

/// Adds a column unless it is collinear with the basis.
pub fn extend(basis: &mut Vec<Vec<f64>>, column: &[f64]) -> bool {
    let left = residual(column, basis);
    let size = norm(&left);
    let is_new = size > 1e-7 * norm(column);
    basis.extend(is_new.then(|| left.iter().map(|value| value / size).collect()));
    is_new
}

/// One horizon, net of the forced columns.
pub struct Plain {
    pub outcome: Vec<f64>,
    pub shock: Vec<f64>,
    pub candidates: Vec<(usize, Vec<f64>)>,
    pub forced: Vec<Vec<f64>>,
}

impl Plain {
    pub fn new(sample: &Sample, horizon: i32) -> Self {
        let mut rows: Vec<usize> =
            (0..sample.outcome.len()).filter(|&row| sample.uses(row, horizon)).collect();
        while let Some(alone) = rows.iter().position(|&a| {
            sample.effects.iter().any(|e| rows.iter().filter(|&&b| e[a] == e[b]).count() == 1)
        }) {
            rows.remove(alone);
        }
        let cut = |value: &dyn Fn(usize) -> f64| {
            rows.iter()
                .map(|&i| value(i) * sample.weights.as_ref().map_or(1.0, |w| w[i].sqrt()))
                .collect::<Vec<_>>()
        };
        let mut forced = Vec::new();
        extend(&mut forced, &cut(&|_| 1.0));
        for effect in &sample.effects {
            (0..=*effect.iter().max().unwrap()).for_each(|level| {
                _ = extend(&mut forced, &cut(&|i| f64::from(effect[i] == level)))
            });
        }
        sample.keep.iter().for_each(|column| _ = extend(&mut forced, &cut(&|i| column[i])));
        let candidates = sample.controls.iter().enumerate().filter_map(|(j, control)| {
            let column = cut(&|i| control[i]);
            Some((j, residual(&column, &forced)))
                .filter(|left| norm(&left.1) > 1e-7 * norm(&column))
        });
        let net = |values: &[f64]| residual(&cut(&|i| values[i]), &forced);
        Self {
            outcome: net(&sample.outcome),
            shock: net(&sample.shock),
            candidates: candidates.collect(),
            forced,
        }
    }

    /// The greedy path of a target on the first `rows` rows, and the residual sum of squares.
    pub fn path(&self, target: &[f64], rows: usize) -> (Vec<usize>, Vec<f64>) {
        let (n, p) = (rows as f64, self.candidates.len() as f64);
        let most = p
            .min(5.0 * (n / p.ln()).sqrt())
            .min((n - self.forced.len() as f64 - 2.0) / 2.0)
            .max(1.0) as usize;
        let (mut picks, mut squares, mut basis) = (Vec::new(), Vec::new(), Vec::new());
        let mut left = target[..rows].to_vec();
        while picks.len() < most && norm(&left) > 1e-7 * norm(&target[..rows]) {
            let score = |(j, column): &(usize, Vec<f64>)| {
                if picks.contains(j) {
                    -1.0
                } else {
                    dot(column, &left).abs() / norm(&column[..rows])
                }
            };
            let best = self.candidates.iter().map(score).fold(0.0, f64::max);
            let (pick, column) = self
                .candidates
                .iter()
                .find(|candidate| score(candidate) >= best * (1.0 - 1e-9))
                .unwrap();
            if !extend(&mut basis, &column[..rows]) {
                break;
            }
            left = residual(&target[..rows], &basis);
            picks.push(*pick);
            squares.push(dot(&left, &left));
        }
        (picks, squares)
    }

    /// The picks that the HDAIC keeps.
    pub fn select(&self, target: &[f64], rows: usize, c_star: f64) -> Vec<usize> {
        let (picks, squares) = self.path(target, rows);
        let criterion = |m: usize| {
            (1.0 + c_star * (m + 1) as f64 * (self.candidates.len() as f64).ln() / rows as f64)
                * squares[m]
        };
        picks[..=(0..picks.len()).min_by(|&a, &b| criterion(a).total_cmp(&criterion(b))).unwrap()]
            .to_vec()
    }

    /// The estimate with its HC1 and HC3 errors, controlling for the candidates that `uses` accepts.
    pub fn least_squares(&self, uses: impl Fn(usize) -> bool) -> [f64; 3] {
        let mut basis = Vec::new();
        self.candidates
            .iter()
            .filter(|candidate| uses(candidate.0))
            .for_each(|candidate| _ = extend(&mut basis, &candidate.1));
        let (v, y) = (residual(&self.shock, &basis), residual(&self.outcome, &basis));
        let estimate = dot(&v, &y) / dot(&v, &v);
        extend(&mut basis, &v);
        basis.extend(self.forced.iter().cloned());
        let error = |inflation: &dyn Fn(usize) -> f64| {
            norm(
                &(0..v.len())
                    .map(|i| v[i] * (y[i] - estimate * v[i]) * inflation(i))
                    .collect::<Vec<_>>(),
            ) / dot(&v, &v)
        };
        let leverage = |i: usize| basis.iter().map(|direction| direction[i].powi(2)).sum::<f64>();
        [
            estimate,
            error(&|_| (v.len() as f64 / (v.len() - basis.len()) as f64).sqrt()),
            error(&|i| 1.0 / (1.0 - leverage(i))),
        ]
    }
}
