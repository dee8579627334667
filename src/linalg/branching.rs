//! A quadratic program in which some variables must lie on grids, by branching with a beam.
//!
//! A variable that lies between two of its values is fixed at each, and the other variables make up for that. The dual
//! active-set method goes on from the parent's solution, so a branch costs only a few of its steps. After each variable
//! only the few best branches are kept. Nothing is proved.

use super::quadratic::{ActiveSet, Hessian, Program, Solution};
use crate::base::numeric::dot;

/// A fixed variable's bounds are this far to each side, so that rounding never violates both.
const PLAY: f64 = 1e-11;
/// A variable that is this near to one of its values is on it.
const ON_GRID: f64 = 1e-10;

/// The values on each side of `value`, unless it is on one.
fn bracket(grid: &[f64], value: f64) -> Option<[f64; 2]> {
    let above = grid.partition_point(|&point| point < value);
    let ends = [*grid.get(above.checked_sub(1)?)?, *grid.get(above)?];
    ends.iter().all(|end| (end - value).abs() > ON_GRID).then_some(ends)
}

impl Program<'_> {
    /// `grids` are fixed in turn: each is a variable and its values, ascending from its lower bound to its upper one.
    /// If every branch ends in a contradiction, the best one so far is given, with some variables off their grids.
    /// Of the last branches, the best whose step `is_wanted` is preferred. Also gives the number of branches solved.
    /// `None` if the Hessian is not dense, or the program has no solution.
    pub fn solve_on_grids(
        &self,
        grids: &[(usize, Vec<f64>)],
        width: usize,
        is_wanted: impl Fn(&[f64]) -> bool,
    ) -> Option<(Solution, usize)> {
        let Hessian::Dense(matrix) = self.hessian else { return None };
        let rated = |branch: &ActiveSet| dot(self.gradient, &branch.step) + 0.5 * self.hessian.form(&branch.step);
        let root = ActiveSet::new(self, matrix)?.settle()?;
        let (mut beam, mut solved, mut passed) = (vec![(rated(&root), root)], 0, 0);
        // A variable that was passed on a bound may leave it later, so the turns go round until none is off its grid.
        for (variable, grid) in grids.iter().cycle() {
            let (mut next, mut parents, before) = (Vec::new(), Vec::new(), solved);
            for (value, parent) in beam {
                let Some(ends) = bracket(grid, parent.step[*variable]) else {
                    next.push((value, parent));
                    continue;
                };
                for end in ends {
                    let fixed = parent.confined(*variable, end - PLAY, end + PLAY);
                    next.extend(fixed.and_then(ActiveSet::settle).map(|branch| (rated(&branch), branch)));
                    solved += 1;
                }
                parents.push((value, parent));
            }
            next.sort_by(|a, b| a.0.total_cmp(&b.0));
            next.truncate(width);
            passed = if solved == before { passed + 1 } else { 0 };
            let is_stuck = next.is_empty();
            beam = if is_stuck { parents } else { next };
            // The bound on the branches only guards against rounding that keeps a fixed variable off its value.
            if is_stuck || passed == grids.len() || solved > 8 * width * grids.len() {
                break;
            }
        }
        let place = beam.iter().position(|(_, branch)| is_wanted(&branch.step)).unwrap_or(0);
        beam.into_iter().nth(place).map(|(_, best)| (best.into_solution(), solved))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Rows;
    use crate::base::random::{Purpose, Stream};

    #[test]
    fn it_finds_the_best_corner_of_a_cube_that_enumeration_finds() {
        let mut stream = Stream::new(1, Purpose::Search, 0);
        for _ in 0..200 {
            let mut draw = |length, low, high| (0..length).map(|_| stream.between(low, high)).collect::<Vec<_>>();
            let hessian = Hessian::Dense(Hessian::diagonal_matrix(&draw(5, 0.5, 2.0)));
            let (gradient, values) = (draw(5, -1.0, 0.0), draw(2, -1.5, -0.1));
            let slopes: Rows = (0..2).map(|_| draw(5, 0.0, 1.0)).collect();
            let (lower, upper) = (&[0.0; 5], &[1.0; 5]);
            let program =
                Program { hessian: &hessian, gradient: &gradient, values: &values, slopes: &slopes, lower, upper };
            let cost = |step: &[f64]| dot(&gradient, step) + 0.5 * hessian.form(step);
            let corners = (0..32).map(|bits| [0, 1, 2, 3, 4].map(|k| f64::from(bits >> k & 1)));
            let allowed = corners.filter(|step| (0..2).all(|j| values[j] + dot(slopes.row(j), step) <= 0.0));
            let least = allowed.map(|step| cost(&step)).fold(f64::INFINITY, f64::min);
            let grids: Vec<_> = (0..5).map(|variable| (variable, vec![0.0, 1.0])).collect();
            let (found, _) = program.solve_on_grids(&grids, 32, |_| true).unwrap();
            assert!((cost(&found.step) - least).abs() < 1e-9);
        }
    }
}
