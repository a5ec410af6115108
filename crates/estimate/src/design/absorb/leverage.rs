//! Each row's leverage on the effects.

use faer::Mat;

use super::system::{Entries, Pattern};
use super::{Absorber, MainPart};
use crate::linear::simd;

impl Absorber<'_> {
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
}
