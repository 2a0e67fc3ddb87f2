//! P1, P2 and P4 on a triangle, against solves that share no code with the planner: the simplex method
//! with a variable for each segment, and searches over the shares.

use good_lp::{Expression, ProblemVariables, Solution, SolverModel, microlp, variable};
use serde_json::json;

use super::*;
use crate::{
    input::scenario::test_world,
    model::Part,
    schemes::transcode::{
        instance::Instance,
        options::{Method, Options},
        program::{Given, least_delay, most_hits},
        subgradient,
    },
};

const ALPHAS: [f64; 3] = [0.7, 1.0, 1.5];
const SEGMENTS: usize = 60;
/// Requests per second at `a` and `b`.
const RATES: [f64; 2] = [10.0, 4.0];
/// In Mbit, of versions of 1, 2 and 4 Mbit that get 30%, 20% and 50% of the requests.
const MEAN_SIZE: f64 = 2.7;
const COST_OF_A_REQUEST: f64 = 0.5 * 0.7;
const ROOM: f64 = 80.0;

/// The rates, in Mbps, are those from the source to `a` and to `b`, and between the two.
fn triangle(alpha: f64, links: [f64; 3]) -> World {
    let [a, b, across] = links.map(|rate| format!("{rate}Mbps"));
    let viewers = |node: &str, rate: f64| json!({"nodes": [node], "count": rate as u32, "session_gap": "1s", "zipf": alpha, "levels": [3, 2, 5]});
    test_world(json!({
        "topology": {"links": [["a", "source", a, "0s"], ["b", "source", b, "0s"], ["a", "b", across, "0s"]]},
        "origins": ["source"],
        "caches": [{"nodes": ["a", "b"], "size": "5MB"}],
        "catalog": {"videos": SEGMENTS, "segments": 1, "segment_duration": "1s", "bitrates": ["1Mbps", "2Mbps", "4Mbps"]},
        "viewers": [viewers("a", RATES[0]), viewers("b", RATES[1])],
    }))
}

fn instance<'a>(world: &'a World, options: &str) -> Instance<'a> {
    let options = Options::read(&Part::parse(&format!("joint-transcode:{options}")).unwrap()).unwrap();
    Instance::new(world, &world.expected_demand(), Method::Alternation, &options)
}

/// The most of Σ worth × hit ratio, with misses on the direct links, and the transcoding that it takes.
fn simplex(alpha: f64, worth: [f64; 2], budget: f64, links: [f64; 2]) -> (f64, f64) {
    let mut variables = ProblemVariables::new();
    let [mut objective, mut room, mut cost] = [(); 3].map(|()| Expression::default());
    let mut rows = Vec::new();
    for router in 0..2 {
        let mut missed = Expression::from(1);
        for rank in 0..SEGMENTS {
            let [top, lower] = [(); 2].map(|()| variables.add(variable().clamp(0, 1)));
            let share = zipf_sum(rank + 1, SEGMENTS, alpha) - zipf_sum(rank, SEGMENTS, alpha);
            objective += worth[router] * share * top;
            missed -= share * top;
            room += 4 * top + 3 * lower;
            cost += RATES[router] * share * COST_OF_A_REQUEST * (top - lower);
            rows.push((lower - top).leq(0));
        }
        rows.push((RATES[router] * MEAN_SIZE * missed).leq(links[router]));
    }
    rows.extend([room.leq(ROOM), cost.clone().leq(budget)]);
    let solution = variables.maximise(&objective).using(microlp).with_all(rows).solve().unwrap();
    (solution.eval(&objective), solution.eval(&cost))
}

/// The least value of a convex function on an interval, by golden sections.
fn least(mut low: f64, mut high: f64, function: impl Fn(f64) -> f64) -> f64 {
    let part = (5f64.sqrt() - 1.0) / 2.0;
    for _ in 0..28 {
        let (left, right) = (high - part * (high - low), low + part * (high - low));
        if function(left) < function(right) { high = right } else { low = left }
    }
    function((low + high) / 2.0)
}

/// The least delay for these misses, in Mbps. Sending both ways round would only add load, so one
/// number says it all: what `a` fetches through `b`, or below zero the reverse.
fn least_delay_by_search(misses: [f64; 2], links: [f64; 3], delay: impl Fn(f64, f64) -> f64) -> f64 {
    let low = (-misses[1]).max(misses[0] - links[0]).max(-links[2]);
    let high = misses[0].min(links[1] - misses[1]).min(links[2]);
    assert!(low <= high);
    least(low, high, |moved| {
        let loads = [misses[0] - moved, misses[1] + moved, moved.abs()];
        loads.into_iter().zip(links).map(|(load, rate)| delay(load, rate)).sum()
    })
}

fn cubic(load: f64, rate: f64) -> f64 {
    3.0 * (load / rate).powi(3)
}

#[test]
fn the_allocation_has_the_most_hits_under_slack_and_tight_limits() {
    for alpha in ALPHAS {
        let (free, wanted) = simplex(alpha, RATES, 1e3, [1e3; 2]);
        // `b` may miss a little less than with an equal cache, though `a` makes better use of the room.
        let narrow = RATES[1] * MEAN_SIZE * (1.0 - zipf_sum(11, SEGMENTS, alpha));
        for (budget, link) in
            [(1e3, 1e3), (0.3 * wanted, 1e3), (1e3, narrow), (0.3 * wanted, narrow), (0.0, 1e3)]
        {
            let world = triangle(alpha, [1e3, link, 1e3]);
            let instance = instance(&world, &format!("budget={budget}Mbps"));
            let found = instance.hits(&most_hits(&instance, &instance.shortest_paths(), 1.0).unwrap());
            let (expected, _) = simplex(alpha, RATES, budget, [1e3, link]);
            assert_near(found, expected, 1e-5 * expected);
            let climbed =
                subgradient::most_hits(&instance, &instance.shortest_paths(), 1.0, &instance.even());
            let share = instance.hits(&climbed) / expected;
            assert!(
                (0.98..=1.0 + 1e-6).contains(&share),
                "Algorithm 2 at {alpha}, {budget}, {link}: {share}"
            );
            assert_eq!(expected < 0.999 * free, budget.min(link) < 1e3, "the limits must bind");
        }
    }
}

#[test]
fn the_routing_has_the_least_delay_for_each_delay_function() {
    let piecewise = |load: f64, rate: f64| {
        let lines = [(1.0, 0.0), (3.0, 2.0 / 3.0), (10.0, 16.0 / 3.0), (70.0, 178.0 / 3.0)];
        lines.into_iter().map(|(slope, less)| slope * load / rate - less).fold(0.0, f64::max)
    };
    type Delay = fn(f64, f64) -> f64;
    let functions: [(&str, Delay); 6] = [
        ("delay=power", cubic),
        ("order=1.5", |load, rate| 1.5 * (load / rate).powf(1.5)),
        ("delay=exponential", |load, rate| (3.0 * load / rate).exp() - 1.0),
        ("delay=queue", |load, rate| load / (rate - load)),
        ("delay=piecewise", piecewise),
        ("delay=hops", |load, _| load / (14.0 * MEAN_SIZE)),
    ];
    // With the first rates, the direct link cannot carry all of `a`'s misses at α = 0.7.
    for links in [[12.0, 20.0, 9.0], [4e3, 2e3, 3e3]] {
        for alpha in ALPHAS {
            let world = triangle(alpha, links);
            let misses = RATES.map(|rate| rate * MEAN_SIZE * (1.0 - zipf_sum(10, SEGMENTS, alpha)));
            for (options, delay) in functions {
                let (instance, bits) = (instance(&world, options), misses.map(|missed| 1e6 * missed));
                let shares = least_delay(&instance, Given::Misses(&bits), 0.0).unwrap().0.shares;
                let expected = least_delay_by_search(misses, links, delay);
                assert_near(instance.service_delay(&bits, &shares), expected, 1e-4 * expected);
            }
        }
    }
}

#[test]
fn the_joint_optimum_is_the_best_over_every_division_of_the_room() {
    let links = [16.0, 30.0, 12.0];
    for alpha in ALPHAS {
        let sums: Vec<f64> = (0..=21).map(|ranks| zipf_sum(ranks, SEGMENTS, alpha)).collect();
        let hit_ratio = |y: f64| sums[y as usize] + y.fract() * (sums[y as usize + 1] - sums[y as usize]);
        // A segment takes 4 Mbit with transcoding to spare, and 7 with none.
        for (options, segments) in [("budget=1Gbps", ROOM / 4.0), ("budget=0bps", ROOM / 7.0)] {
            for weight in [0.0, 0.2] {
                let expected = least(0.0, segments, |at_a| {
                    let ratios = [at_a, segments - at_a].map(hit_ratio);
                    let misses = [0, 1].map(|router| RATES[router] * MEAN_SIZE * (1.0 - ratios[router]));
                    least_delay_by_search(misses, links, cubic)
                        - weight * (RATES[0] * ratios[0] + RATES[1] * ratios[1])
                });
                let world = triangle(alpha, links);
                let found = least_delay(&instance(&world, options), Given::Nothing, weight).unwrap().1;
                assert_near(found, expected, 1e-4 * expected.abs());
            }
        }
    }
}

#[test]
fn rounding_keeps_both_budgets_and_is_less_than_one_segment_from_brute_force() {
    for alpha in ALPHAS {
        let sums: Vec<f64> = (0..=20).map(|ranks| zipf_sum(ranks, SEGMENTS, alpha)).collect();
        // Room, cost and hits, if these are x and y at the two routers.
        let figures = |held: [[usize; 2]; 2]| {
            held.into_iter().zip(RATES).fold([0.0; 3], |[room, cost, hits], ([x, y], rate)| {
                let more = rate * (sums[y] - sums[x]) * COST_OF_A_REQUEST;
                [room + (4 * y + 3 * x) as f64, cost + more, hits + rate * sums[y]]
            })
        };
        let least_segment = RATES[0] * (sums[20] - sums[19]);
        let pairs = || (0..=20).flat_map(|y| (0..=y.min(11)).map(move |x| [x, y]));
        let all: Vec<_> = pairs().flat_map(|a| pairs().map(move |b| figures([a, b]))).collect();
        for budget in [0.0, 0.5, 1.2, 100.0] {
            let plan =
                plan(&format!("joint-transcode:budget={budget}Mbps"), &triangle(alpha, [1e3; 3])).unwrap();
            let [room, cost, hits] = figures([0, 1].map(|router| {
                ["segments_in_all_versions", "segments_cached"]
                    .map(|key| number(&plan.details["routers"][router][key]) as usize)
            }));
            let fitting = all.iter().filter(|[room, cost, _]| *room <= ROOM && *cost <= budget);
            let best = fitting.map(|[.., hits]| *hits).fold(0.0, f64::max);
            assert!(
                room <= ROOM && cost <= budget && hits > best - least_segment,
                "{alpha}, {budget}: {hits} of {best}"
            );
            assert_near(number(&plan.details["transcoding_cost_mbps"]), cost, 1e-9);
            assert_near(plan.objective, hits, 1e-3);
            assert!(plan.bound.unwrap() >= best - 1e-3);
        }
    }
}
