//! Fixed effects, absorbed without dummy columns.
//!
//! The effect with the most columns is projected out exactly, group by group. The levels of the
//! others then satisfy a small system (the Schur complement), which is factored once when it is
//! small enough and solved by conjugate gradients otherwise. A slope counts as further levels.

use std::cell::Cell;
use std::ops::Range;

use faer::Mat;

use super::connected;
use super::effect::{Effect, Part};
use crate::Groups;
use crate::linear::{Cholesky, simd};

const MOST_FACTORED_LEVELS: usize = 1000;
const MOST_ITERATIONS: usize = 20_000;

/// The inner product of one main column with each level of the other effects that it meets.
type Entries = Vec<(usize, f64)>;

/// Main groups with their entries, one list for each main part. Neighbours in a balanced panel
/// have the same, and share them.
struct Pattern {
    groups: Range<usize>,
    entries: Vec<Entries>,
}

struct MainPart<'a> {
    part: Part<'a>,
    inverse_squares: Vec<f64>,
}

struct OtherPart<'a> {
    part: Part<'a>,
    /// The place of its first level among all of the others'.
    first: usize,
}

pub(crate) struct Absorber<'a> {
    main_groups: &'a Groups,
    main: Vec<MainPart<'a>>,
    others: Vec<OtherPart<'a>>,
    /// The squared norm of each of their levels.
    level_weights: Vec<f64>,
    patterns: Vec<Pattern>,
    factor: Option<Cholesky>,
    rank: usize,
    converged: Cell<bool>,
}

impl<'a> Absorber<'a> {
    /// `None` if there is no effect.
    pub fn new(mut effects: Vec<&'a Effect>, root: &[f64]) -> Option<Self> {
        effects.sort_by_key(|one| std::cmp::Reverse(one.groups.count() * one.columns_per_group()));
        let (main, rest) = effects.split_first()?;
        let with_inverse =
            |part: Part<'a>| MainPart { inverse_squares: part.inverse_squares(), part };
        let mut absorber = Self {
            main_groups: &main.groups,
            main: main.parts(root).into_iter().map(with_inverse).collect(),
            others: Vec::new(),
            level_weights: Vec::new(),
            patterns: Vec::new(),
            factor: None,
            rank: 0,
            converged: Cell::new(true),
        };
        for part in rest.iter().flat_map(|effect| effect.parts(root)) {
            let first = absorber.level_weights.len();
            absorber.level_weights.extend(&part.squares);
            absorber.others.push(OtherPart { part, first });
        }

        let main_parts = absorber.main.iter().map(|main| &main.part);
        if absorber.level_weights.len() <= MOST_FACTORED_LEVELS {
            absorber.rank = main_parts.map(Part::rank).sum();
            absorber.patterns = absorber.find_patterns(root);
            let floor = |level: usize| 1e-10 * absorber.level_weights[level];
            let factor = Cholesky::new(absorber.schur_complement(root), floor);
            absorber.rank += factor.rank();
            absorber.factor = Some(factor);
        } else {
            let parts = main_parts.chain(absorber.others.iter().map(|other| &other.part));
            let slopes: usize = parts.filter(|part| part.is_slope()).map(Part::rank).sum();
            let groupings: Vec<&Groups> = effects.iter().map(|effect| &effect.groups).collect();
            let used: Vec<bool> = root.iter().map(|&root| root > 0.0).collect();
            absorber.rank = slopes + connected::rank(&groupings, &used);
        }
        Some(absorber)
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    /// Whether every projection so far reached full accuracy.
    pub fn converged(&self) -> bool {
        self.converged.get()
    }

    pub fn project_out(&self, vector: &mut [f64], root: &[f64]) {
        self.project_out_main(vector, root);
        match &self.factor {
            _ if self.others.is_empty() => {}
            Some(factor) => {
                let mut levels = self.level_sums(vector, root);
                factor.solve(&mut levels);
                self.subtract_levels(vector, root, &levels);
            }
            None => self.iterate(vector, root),
        }
    }

    pub fn coordinate_count(&self) -> Option<usize> {
        Some(self.main.len() * self.main_groups.count() + self.factor.as_ref()?.size())
    }

    /// The coordinates of `vector` in an orthonormal basis of the effects.
    pub fn coordinates(&self, vector: &[f64], root: &[f64]) -> Vec<f64> {
        let mut coordinates = Vec::new();
        let mut levels = self.level_sums(vector, root);
        for (place, MainPart { part, inverse_squares }) in self.main.iter().enumerate() {
            let sums = part.sums(vector, root);
            for Pattern { groups, entries } in &self.patterns {
                let fitted: f64 = groups.clone().map(|g| sums[g] * inverse_squares[g]).sum();
                for &(level, product) in &entries[place] {
                    levels[level] -= product * fitted;
                }
            }
            coordinates.extend(sums.iter().zip(inverse_squares).map(|(sum, w)| sum * w.sqrt()));
        }
        if let Some(factor) = &self.factor {
            factor.forward(&mut levels);
        }
        coordinates.extend(levels);
        coordinates
    }

    /// Plain effects in the order in which [`Absorber::levels_from_sums`] takes them. `None` if
    /// they are solved by iteration.
    pub fn groupings(&self) -> Option<Vec<&'a Groups>> {
        let others = self.others.iter().map(|other| other.part.groups);
        self.factor.as_ref().map(|_| [self.main_groups].into_iter().chain(others).collect())
    }

    /// Turns a column's sums within the groups of each plain effect into its fit in them.
    pub fn levels_from_sums(&self, sums: &mut [Vec<f64>]) {
        let (Some(factor), [main, others @ ..]) = (&self.factor, sums) else { return };
        let inverse = &self.main[0].inverse_squares;
        let mut levels = Vec::with_capacity(factor.size());
        for (sums, other) in others.iter().zip(&self.others) {
            levels.extend_from_slice(&sums[..other.part.groups.count()]);
        }
        for Pattern { groups, entries } in &self.patterns {
            let fitted: f64 = groups.clone().map(|group| main[group] * inverse[group]).sum();
            entries[0].iter().for_each(|&(level, product)| levels[level] -= product * fitted);
        }
        factor.solve(&mut levels);

        for Pattern { groups, entries } in &self.patterns {
            let taken: f64 =
                entries[0].iter().map(|&(level, product)| product * levels[level]).sum();
            groups.clone().for_each(|group| main[group] = (main[group] - taken) * inverse[group]);
        }
        for (sums, OtherPart { part, first }) in others.iter_mut().zip(&self.others) {
            let count = part.groups.count();
            sums[..count].copy_from_slice(&levels[*first..][..count]);
        }
    }

    /// The diagonal of the projection on the effects, if they were factored.
    ///
    /// With z a row's entries in the other effects and m their fit on the main one, the others add
    /// (z − m)′S⁺(z − m) to the main effect's own leverage.
    pub fn leverage(&self, root: &[f64]) -> Option<Vec<f64>> {
        let factor = self.factor.as_ref()?;
        let size = factor.size();
        let mut inverse = Mat::<f64>::identity(size, size);
        (0..size).for_each(|level| factor.solve(inverse.col_as_slice_mut(level)));
        let solve = |entries: &Entries| {
            let mut pull = vec![0.0; size];
            simd::subtract(&mut pull, entries.iter().map(|&(l, e)| (-e, inverse.col_as_slice(l))));
            pull
        };

        let (mut leverage, parts) = (vec![0.0; root.len()], self.main.len());
        let mut shares = vec![0.0; parts];
        for Pattern { groups, entries } in &self.patterns {
            let pulls: Vec<Vec<f64>> = entries.iter().map(solve).collect();
            let centres = Mat::from_fn(parts, parts, |p, q| {
                entries[p].iter().map(|&(level, e)| e * pulls[q][level]).sum::<f64>()
            });
            for &row in groups.clone().flat_map(|group| self.main_groups.members(group)) {
                let (row, mut sum) = (row as usize, 0.0);
                for (share, MainPart { part, inverse_squares }) in shares.iter_mut().zip(&self.main)
                {
                    *share = part.values(root)[row] * inverse_squares[part.group_of(row)];
                    sum += *share * part.values(root)[row];
                }
                for p in 0..parts {
                    sum += shares[p] * (0..parts).map(|q| shares[q] * centres[(p, q)]).sum::<f64>();
                }
                for (a, z) in self.levels_of(row, root) {
                    let own: f64 =
                        self.levels_of(row, root).map(|(b, y)| y * inverse[(a, b)]).sum();
                    let pull: f64 = (0..parts).map(|p| shares[p] * pulls[p][a]).sum();
                    sum += z * (own - 2.0 * pull);
                }
                leverage[row] = sum;
            }
        }
        Some(leverage)
    }

    /// A row's level in each of the other parts, with its entry there.
    fn levels_of(&self, row: usize, root: &[f64]) -> impl Iterator<Item = (usize, f64)> {
        (self.others.iter()).map(move |OtherPart { part, first }| {
            (first + part.group_of(row), part.values(root)[row])
        })
    }

    fn project_out_main(&self, vector: &mut [f64], root: &[f64]) {
        for MainPart { part, inverse_squares } in &self.main {
            part.project_out(vector, root, inverse_squares);
        }
    }

    fn level_sums(&self, vector: &[f64], root: &[f64]) -> Vec<f64> {
        self.others.iter().flat_map(|other| other.part.sums(vector, root)).collect()
    }

    fn subtract_levels(&self, vector: &mut [f64], root: &[f64], levels: &[f64]) {
        for OtherPart { part, first } in &self.others {
            part.subtract(vector, root, &levels[*first..]);
        }
        self.project_out_main(vector, root);
    }

    fn find_patterns(&self, root: &[f64]) -> Vec<Pattern> {
        if self.others.is_empty() {
            let entries = vec![Entries::new(); self.main.len()];
            return vec![Pattern { groups: 0..self.main_groups.count(), entries }];
        }

        let mut patterns: Vec<Pattern> = Vec::new();
        let mut entries = vec![Entries::new(); self.main.len()];
        let mut places = vec![0; self.level_weights.len()];
        let mut previous = None;
        for group in 0..self.main_groups.count() {
            let rows = self.main_groups.run_of(group);
            let before = std::mem::replace(&mut previous, rows.clone());
            if let (Some(last), Some(rows), Some(before)) = (patterns.last_mut(), rows, before)
                && self.are_alike(rows, before, root)
            {
                last.groups.end += 1;
                continue;
            }

            for (main, entries) in self.main.iter().zip(&mut entries) {
                self.find_entries(group, main.part.values(root), root, entries, &mut places);
            }
            match patterns.last_mut() {
                Some(last) if last.entries == entries => last.groups.end += 1,
                _ => patterns.push(Pattern { groups: group..group + 1, entries: entries.clone() }),
            }
        }
        patterns
    }

    /// Whether two runs of rows have the same levels and values, row by row.
    fn are_alike(&self, first: Range<usize>, second: Range<usize>, root: &[f64]) -> bool {
        fn agree<T: PartialEq>(first: &[T], second: &[T]) -> bool {
            first.iter().zip(second).fold(first.len() == second.len(), |all, (a, b)| all & (a == b))
        }
        let in_values = |values: &[f64]| agree(&values[first.clone()], &values[second.clone()]);
        let in_part = |part: &Part| !part.is_slope() || in_values(part.values(root));
        let in_ids = |ids: &[u32]| agree(&ids[first.clone()], &ids[second.clone()]);
        in_values(root)
            && self.main.iter().all(|main| in_part(&main.part))
            && self.others.iter().all(|own| in_part(&own.part) && in_ids(own.part.groups.ids()))
    }

    /// `places` holds where each level was last entered. Stale places are recognized, so they need
    /// no reset.
    fn find_entries(
        &self,
        group: usize,
        column: &[f64],
        root: &[f64],
        entries: &mut Entries,
        places: &mut [usize],
    ) {
        entries.clear();
        for OtherPart { part, first } in &self.others {
            let (ids, values) = (part.groups.ids(), part.values(root));
            for row in self.main_groups.rows_of(group).filter(|&row| root[row] > 0.0) {
                let (level, product) = (first + ids[row] as usize, column[row] * values[row]);
                match entries.get_mut(places[level]) {
                    Some((known, sum)) if *known == level => *sum += product,
                    _ => {
                        places[level] = entries.len();
                        entries.push((level, product));
                    }
                }
            }
        }
    }

    /// The cross-products of the other effects' columns, net of the main effect.
    fn schur_complement(&self, root: &[f64]) -> Mat<f64> {
        let size = self.level_weights.len();
        let mut matrix = Mat::zeros(size, size);
        if size == 0 {
            return matrix;
        }
        if self.others.len() == 1 {
            (0..size).for_each(|level| matrix[(level, level)] = self.level_weights[level]);
        } else {
            for row in 0..root.len() {
                for (a, z) in self.levels_of(row, root) {
                    self.levels_of(row, root).for_each(|(b, y)| matrix[(a, b)] += z * y);
                }
            }
        }

        for Pattern { groups, entries } in &self.patterns {
            for (main, entries) in self.main.iter().zip(entries) {
                let share: f64 = main.inverse_squares[groups.clone()].iter().sum();
                for &(b, product) in entries {
                    let (column, weight) = (matrix.col_as_slice_mut(b), product * share);
                    entries.iter().for_each(|&(a, other)| column[a] -= weight * other);
                }
            }
        }
        matrix
    }

    /// Preconditioned conjugate gradients for least squares, updating the residual itself.
    fn iterate(&self, vector: &mut [f64], root: &[f64]) {
        let enough = 1e-27 * simd::dot(vector, vector);
        let mut direction = vec![0.0; self.level_weights.len()];
        let (mut step, mut previous) = (vec![0.0; vector.len()], f64::INFINITY);
        for _ in 0..MOST_ITERATIONS {
            let sums = self.level_sums(vector, root);
            let means: Vec<f64> = (sums.iter().zip(&self.level_weights))
                .map(|(sum, &weight)| if weight > 0.0 { sum / weight } else { 0.0 })
                .collect();
            let gradient = simd::dot(&sums, &means);
            if gradient <= enough {
                return;
            }
            direction
                .iter_mut()
                .zip(&means)
                .for_each(|(d, mean)| *d = mean + gradient / previous * *d);
            previous = gradient;
            step.fill(0.0);
            self.subtract_levels(&mut step, root, &direction);
            let length = simd::dot(&step, &step);
            // A direction that the main effect explains holds only rounding: nothing is left.
            let raw =
                direction.iter().zip(&self.level_weights).map(|(d, w)| d * d * w).sum::<f64>();
            if length <= 1e-20 * raw {
                return;
            }
            simd::subtract_one(vector, simd::dot(vector, &step) / length, &step);
        }
        self.converged.set(false);
    }
}
