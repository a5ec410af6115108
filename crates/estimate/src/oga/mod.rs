//! The orthogonal greedy algorithm, stopped by the high-dimensional AIC.

mod columns;
mod gram;
mod validation;

use crate::linear;
use crate::problem::Problem;

/// Scores within this relative distance of the best tie, and the first column wins.
const TIE: f64 = 1e-9;

#[derive(Clone, Debug, PartialEq)]
pub struct OgaOptions {
    /// The constant in the HDAIC. With several, each target takes the best out of sample.
    pub c_star: Vec<f64>,
    /// The length of the greedy path; by default, the rule of Ing's Ohit package.
    pub max_steps: Option<usize>,
}

impl Default for OgaOptions {
    fn default() -> Self {
        Self { c_star: vec![2.0], max_steps: None }
    }
}

/// The greedy path of one target.
#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    /// 0 for the response, then the shocks, then the instruments.
    pub target: usize,
    /// Indices of the design's controls, in the order picked.
    pub picks: Vec<usize>,
    /// The HDAIC after each pick, per row.
    pub criterion: Vec<f64>,
    /// How many of the picks enter the final regression.
    pub kept: usize,
    pub c_star: f64,
}

/// Picks, and the residual sum of squares after each.
#[derive(Default)]
struct Steps {
    picks: Vec<usize>,
    squares: Vec<f64>,
}

impl Steps {
    fn criterion(&self, c_star: f64, candidates: usize, rows: usize) -> Vec<f64> {
        let penalty = c_star * (candidates as f64).ln() / rows as f64;
        let steps = self.squares.iter().enumerate();
        steps.map(|(m, squares)| (1.0 + penalty * (m + 1) as f64) * squares / rows as f64).collect()
    }
}

/// The first position of the smallest value.
pub(crate) fn first_minimum(values: &[f64]) -> usize {
    (0..values.len()).min_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0)
}

fn most_steps(problem: &Problem, options: &OgaOptions, rows: usize) -> usize {
    let candidates = problem.candidates.len();
    let by_rule = || {
        let by_rate = (5.0 * (rows as f64 / (candidates as f64).ln()).sqrt()) as usize;
        let spare_rows = rows.saturating_sub(problem.forced.rank() + problem.shocks + 1);
        by_rate.min(spare_rows / problem.targets.len())
    };
    options.max_steps.unwrap_or_else(by_rule).min(candidates).max(1)
}

/// The paths of every target of each problem, all on one design.
pub(crate) fn select(problems: &[&Problem], options: &OgaOptions) -> Vec<Vec<Path>> {
    let (mut jobs, mut steps) = (Vec::new(), Vec::new());
    for (index, problem) in problems.iter().enumerate().filter(|(_, p)| !p.candidates.is_empty()) {
        let most = most_steps(problem, options, problem.rows);
        let values: Vec<&[f64]> = problem.targets.iter().map(|target| &target.values[..]).collect();
        let shared = (problem.cross_products.as_ref())
            .map(|products| (products, linear::cross(&problem.design.controls, &values)));
        for target in (0..values.len()).filter(|&target| !problem.targets[target].is_explained()) {
            jobs.push((index, columns::Job { problem, target, most }));
            steps.push(shared.as_ref().and_then(|(products, correlations)| {
                gram::walk(problem, products, target, correlations.col_as_slice(target), most)
            }));
        }
    }
    let left: Vec<&columns::Job> = jobs
        .iter()
        .zip(&steps)
        .filter(|(_, steps)| steps.is_none())
        .map(|(job, _)| &job.1)
        .collect();
    let mut from_columns = columns::walk_together(&left).into_iter();

    let c_stars: Vec<Vec<f64>> =
        problems.iter().map(|p| validation::choose_c_star(p, options)).collect();
    let mut paths = vec![Vec::new(); problems.len()];
    for ((index, job), steps) in jobs.iter().zip(steps) {
        let steps = steps.or_else(|| from_columns.next()).unwrap_or_default();
        let c_star = c_stars[*index][job.target];
        let criterion = steps.criterion(c_star, job.problem.candidates.len(), job.problem.rows);
        let kept = (first_minimum(&criterion) + 1).min(steps.picks.len());
        paths[*index].push(Path {
            target: job.target,
            picks: steps.picks,
            criterion,
            kept,
            c_star,
        });
    }
    paths
}

/// The controls that any path keeps, in the design's order.
pub(crate) fn union(paths: &[Path]) -> Vec<usize> {
    let mut union: Vec<usize> =
        paths.iter().flat_map(|path| &path.picks[..path.kept]).copied().collect();
    union.sort_unstable();
    union.dedup();
    union
}
