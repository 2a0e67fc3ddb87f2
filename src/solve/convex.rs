//! Linear programs with convex curves of one variable in them, by Kelley's cutting planes: each curve
//! stands in as its tangents, and more are added where the solution passes below it.

use good_lp::{
    Constraint, Expression, ProblemVariables, Solution, SolverModel, Variable, clarabel, variable,
};

use crate::{Error, Result};

/// How far below a curve the solution may end. Curves should be scaled to values near 1.
const TOLERANCE: f64 = 1e-7;
const MOST_ROUNDS: usize = 60;

#[derive(Clone, Copy)]
struct Tangent {
    at: f64,
    value: f64,
    slope: f64,
}

struct Curve<'a> {
    argument: Variable,
    height: Variable,
    function: Box<dyn Fn(f64) -> (f64, f64) + 'a>,
    tangents: Vec<Tangent>,
}

impl Curve<'_> {
    fn touch(&mut self, at: f64) {
        let (value, slope) = (self.function)(at);
        if self.tangents.iter().all(|known| known.slope != slope) {
            self.tangents.push(Tangent { at, value, slope });
        }
    }

    /// Adds tangents around a point that is below the curve, and says whether it was.
    fn refine(&mut self, at: f64, height: f64) -> bool {
        let (value, slope) = (self.function)(at);
        let lines = self.tangents.iter().map(|tangent| tangent.value + tangent.slope * (at - tangent.at));
        if value - lines.fold(height, f64::max) <= TOLERANCE * slope.abs().max(1.0) {
            return false;
        }
        // The next solution would lie halfway to a neighbour, so those tangents save a round.
        let points = || self.tangents.iter().map(|tangent| tangent.at);
        let before = points().filter(|&point| point < at).reduce(f64::max);
        let after = points().filter(|&point| point > at).reduce(f64::min);
        [Some(at), before, after].into_iter().flatten().for_each(|point| self.touch((point + at) / 2.0));
        true
    }

    fn rows(&self) -> impl Iterator<Item = Constraint> {
        self.tangents.iter().map(|&Tangent { at, value, slope }| {
            ((slope * self.argument - self.height + (value - slope * at)) / slope.abs().max(1.0)).leq(0)
        })
    }
}

#[derive(Default)]
pub struct ConvexProgram<'a> {
    variables: ProblemVariables,
    rows: Vec<Constraint>,
    curves: Vec<Curve<'a>>,
}

impl<'a> ConvexProgram<'a> {
    /// A variable from 0 up to `most`, which may be infinite.
    pub fn variable(&mut self, most: f64) -> Variable {
        self.variables.add(variable().min(0).max(most))
    }

    pub fn require(&mut self, row: Constraint) {
        self.rows.push(row);
    }

    /// A variable that stays on or above a convex function of another. The function gives its value,
    /// which is not negative, and a slope. `guesses` are where the first tangents touch it.
    pub fn above(
        &mut self,
        argument: Variable,
        guesses: impl IntoIterator<Item = f64>,
        function: impl Fn(f64) -> (f64, f64) + 'a,
    ) -> Variable {
        let height = self.variable(f64::INFINITY);
        let mut curve = Curve { argument, height, function: Box::new(function), tangents: Vec::new() };
        guesses.into_iter().for_each(|at| curve.touch(at));
        self.curves.push(curve);
        height
    }

    /// Tangents lie below their curves, so the objective at the solution is a lower bound as well.
    pub fn minimize(&mut self, objective: &Expression) -> Result<impl Solution + use<>> {
        for _ in 0..MOST_ROUNDS {
            let solve = |rescaled: bool| {
                let rows = self.rows.iter().cloned().chain(self.curves.iter().flat_map(Curve::rows));
                let mut program = self.variables.clone().minimise(objective).using(clarabel).with_all(rows);
                program.settings().equilibrate_enable(rescaled);
                program.solve()
            };
            // On a rare degenerate program the solver stalls under its own scaling, and not under ours.
            let solution = (solve(true).or_else(|_| solve(false)))
                .map_err(|error| Error::failure(format!("the LP solver failed: {error}")))?;
            let mut refined = false;
            for curve in &mut self.curves {
                refined |=
                    curve.refine(solution.value(curve.argument).max(0.0), solution.value(curve.height));
            }
            if !refined {
                return Ok(solution);
            }
        }
        Err(Error::failure(format!("the cutting planes have not settled after {MOST_ROUNDS} rounds")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_the_point_of_a_disc_that_is_farthest_in_one_direction() {
        let mut program = ConvexProgram::default();
        let [x, y] = [(); 2].map(|()| program.variable(2.0));
        let [x2, y2] = [x, y].map(|side| program.above(side, [0.0, 2.0], |at| (at * at, 2.0 * at)));
        program.require((x2 + y2).leq(1));
        let objective = -3.0 * x - 4.0 * y;
        let solution = program.minimize(&objective).unwrap();
        assert!((solution.eval(&objective) + 5.0).abs() < 1e-6);
        assert!((solution.value(x) - 0.6).abs() < 1e-3 && (solution.value(y) - 0.8).abs() < 1e-3);
    }
}
