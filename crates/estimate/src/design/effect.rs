//! One fixed effect, with any slopes of its own.

use crate::Groups;

/// A slope counts as constant in a group where at most this share of it is left. The slopes are
/// data and not differences of cross-products, so this can be far below ε.
const FLAT: f64 = 1e-10;

#[derive(Clone)]
pub(crate) struct Effect {
    pub groups: Groups,
    pub slopes: Vec<Vec<f64>>,
}

/// One column for each group: its indicator, or a slope net of the effect's earlier parts.
pub(crate) struct Part<'a> {
    pub groups: &'a Groups,
    /// Each row's entry in its group's column. `None` for the indicator, whose entries are the
    /// roots of the weights.
    values: Option<Vec<f64>>,
    /// The squared norm of each column.
    pub squares: Vec<f64>,
}

impl Effect {
    pub fn columns_per_group(&self) -> usize {
        1 + self.slopes.len()
    }

    /// Orthogonal columns that span the effect, on rows with these root weights.
    pub fn parts(&self, root: &[f64]) -> Vec<Part<'_>> {
        let groups = &self.groups;
        let mut parts = vec![Part::indicator(groups, groups.sums(root, root))];
        for slope in &self.slopes {
            let mut values: Vec<f64> = slope.iter().zip(root).map(|(x, root)| x * root).collect();
            let own = groups.sums(&values, &values);
            // Twice, since a slope such as the year is mostly its mean.
            for part in parts.iter().chain(&parts) {
                part.project_out(&mut values, root, &part.inverse_squares());
            }

            let mut squares = groups.sums(&values, &values);
            for (group, square) in squares.iter_mut().enumerate() {
                if *square > 0.0 && *square <= FLAT.powi(2) * own[group] {
                    *square = 0.0;
                    for &row in groups.members(group) {
                        values[row as usize] = 0.0;
                    }
                }
            }
            parts.push(Part { groups, values: Some(values), squares });
        }
        parts
    }
}

impl<'a> Part<'a> {
    /// `squares` are the groups' weights.
    pub fn indicator(groups: &'a Groups, squares: Vec<f64>) -> Self {
        Self { groups, values: None, squares }
    }

    pub fn values<'v>(&'v self, root: &'v [f64]) -> &'v [f64] {
        self.values.as_deref().unwrap_or(root)
    }

    /// Each row's entry, unless it is the indicator.
    pub fn slope(&self) -> Option<&[f64]> {
        self.values.as_deref()
    }

    pub fn is_slope(&self) -> bool {
        self.values.is_some()
    }

    pub fn group_of(&self, row: usize) -> usize {
        self.groups.ids()[row] as usize
    }

    /// The number of its columns that are not zero.
    pub fn rank(&self) -> usize {
        self.squares.iter().filter(|&&square| square > 0.0).count()
    }

    /// Zero for a column that is zero.
    pub fn inverse_squares(&self) -> Vec<f64> {
        self.squares.iter().map(|&square| if square > 0.0 { 1.0 / square } else { 0.0 }).collect()
    }

    /// The inner product of `vector` with each column.
    pub fn sums(&self, vector: &[f64], root: &[f64]) -> Vec<f64> {
        self.groups.sums(vector, self.values(root))
    }

    pub fn subtract(&self, vector: &mut [f64], root: &[f64], coefficients: &[f64]) {
        self.groups.subtract(0, vector, self.values(root), coefficients);
    }

    pub fn project_out(&self, vector: &mut [f64], root: &[f64], inverse_squares: &[f64]) {
        let mut coefficients = self.sums(vector, root);
        for (sum, inverse) in coefficients.iter_mut().zip(inverse_squares) {
            *sum *= inverse;
        }
        self.subtract(vector, root, &coefficients);
    }
}
