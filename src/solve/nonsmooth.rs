//! Shor's r-algorithm: a subgradient method that stretches space wherever the subgradient turns,
//! which suits convex functions of some tens of variables that have kinks.

const STRETCH: f64 = 2.5;

/// The least value found of a convex function of variables from 0 up, and where. `function` returns
/// its value and writes a subgradient; it is called once, and then for as long as `go_on` allows or
/// until the moves are a billionth of `first_step`.
pub fn minimize(
    mut function: impl FnMut(&[f64], &mut [f64]) -> f64,
    mut point: Vec<f64>,
    first_step: f64,
    mut go_on: impl FnMut() -> bool,
) -> (f64, Vec<f64>) {
    let count = point.len();
    // The search itself is free of limits: the function is mirrored at zero.
    let mut mirrored = |point: &[f64], slope: &mut [f64]| {
        let inside: Vec<f64> = point.iter().map(|x| x.abs()).collect();
        let value = function(&inside, slope);
        slope.iter_mut().zip(point).for_each(|(slope, x)| *slope *= x.signum());
        (value, inside)
    };
    let mut basis: Vec<Vec<f64>> =
        (0..count).map(|i| (0..count).map(|j| f64::from(i == j)).collect()).collect();
    let (mut slope, mut step) = (vec![0.0; count], first_step);
    let mut least = mirrored(&point, &mut slope);
    while let Some(heading) = unit_in(&basis, &slope) {
        let direction: Vec<f64> = basis.iter().map(|row| dot(row, &heading)).collect();
        let (before, mut steps) = (slope.clone(), 0);
        while steps == 0 || dot(&direction, &slope) > 0.0 {
            if !go_on() || step * dot(&direction, &direction).sqrt() <= 1e-9 * first_step {
                return least;
            }
            point.iter_mut().zip(&direction).for_each(|(x, direction)| *x -= step * direction);
            least = std::cmp::min_by(least, mirrored(&point, &mut slope), |a, b| a.0.total_cmp(&b.0));
            steps += 1;
            step *= if steps % 3 == 0 { 1.2 } else { 1.0 };
        }
        step *= if steps == 1 { 0.95 } else { 1.0 };
        let turn: Vec<f64> = slope.iter().zip(before).map(|(now, before)| now - before).collect();
        let Some(axis) = unit_in(&basis, &turn) else { break };
        for row in &mut basis {
            let along = (1.0 / STRETCH - 1.0) * dot(row, &axis);
            row.iter_mut().zip(&axis).for_each(|(entry, axis)| *entry += along * axis);
        }
    }
    least
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A slope as the stretched space sees it, at length 1. `None` if it vanishes.
fn unit_in(basis: &[Vec<f64>], slope: &[f64]) -> Option<Vec<f64>> {
    let column = |j: usize| basis.iter().zip(slope).map(|(row, slope)| row[j] * slope).sum();
    let seen: Vec<f64> = (0..slope.len()).map(column).collect();
    let length = dot(&seen, &seen).sqrt();
    length.is_normal().then(|| seen.iter().map(|entry| entry / length).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_follows_a_sharp_valley_to_the_edge_of_the_domain() {
        // 1000 |x - y - 2| + x + y is least at (2, 0).
        let function = |point: &[f64], slope: &mut [f64]| {
            let off = point[0] - point[1] - 2.0;
            slope.copy_from_slice(&[1.0 + 1e3 * off.signum(), 1.0 - 1e3 * off.signum()]);
            1e3 * off.abs() + point[0] + point[1]
        };
        let mut calls = 0..1000;
        assert!((minimize(function, vec![50.0, 70.0], 1.0, || calls.next().is_some()).0 - 2.0).abs() < 1e-5);
    }
}
