//! The evaluation of joint caching, transcoding and routing: Table 1 and Figures 4 to 8. Like the
//! paper's, it is made of plans and not of runs.

mod comparison;
pub mod setups;

use serde_json::{Value, json};

use self::setups::{Plans, Setting};
use super::{
    compare_added,
    curves::{chart, line, with_published},
    lab::{Lab, Seeds, number},
    sample::Sample,
    verdict::{Finding, LEEWAY, PERCENT, Unit, above},
};
use crate::{Result, experiment::plan::plan, experiment::progress::say};

/// Each with its panel's letter and its name in the claims.
const NETWORKS: [(&str, char, &str); 2] = [("ring", 'a', "the ring"), ("internet2", 'b', "Internet2")];
const JOINT: &str = "joint-transcode";
/// With Algorithm 2.
const AS_PUBLISHED: &str = "joint-transcode:solver=subgradient";
/// The joint scheme but for its allocation: equal caches that transcode, and the best routing.
const EQUAL_CACHES: &str = "optimal-routing:caching=partial";
const SET_UPS: Seeds = Seeds::between(8, 64);

pub fn evaluate(lab: &mut Lab<'_>) -> Result<()> {
    table_1(lab)?;
    optimality(lab)?;
    convergence(lab)?;
    structure(lab)?;
    paths(lab)?;
    comparison::evaluate(lab)?;
    compare_added(lab, "small.json", &["optimal-routing", "optimal-allocation", JOINT])
}

/// The schemes of [`at_optimum`]: the two ways to solve P1, the start of Algorithm 1, and the optimum.
pub const ON_THE_WAY: [&str; 4] = [JOINT, AS_PUBLISHED, EQUAL_CACHES, "joint-optimum"];

/// Algorithm 1 starts from equal caches, which are already within a tenth of a per cent of the optimum of Eq. 18. So the
/// test is how much of that distance a scheme covers, before rounding.
pub fn at_optimum(plans: &Plans, scheme: usize) -> Finding {
    let [own, start, optimum] = [scheme, 2, 3].map(|at| plans.figures(at, "objective_before_rounding"));
    above(&[own.minus(&start).ratio_to(&optimum.minus(&start)).map(|share| 100.0 * share)], 90.0, PERCENT)
}

fn optimality(lab: &mut Lab<'_>) -> Result<()> {
    let plans = |network| Plans::new(lab, Setting::usual(network), &ON_THE_WAY, SET_UPS);
    let (ring, internet2) = (plans("ring")?, plans("internet2")?);
    let on_both = |scheme| {
        at_optimum(&ring, scheme).named("the ring").and(at_optimum(&internet2, scheme).named("Internet2"))
    };
    for (scheme, how, published) in
        [(0, "With P1 solved exactly", "optimal (Theorem 1)"), (1, "With Algorithm 2", "optimal")]
    {
        let claim =
            format!("{how}, Algorithm 1 covers over 90% of the way from equal caches to Eq. 18's optimum");
        lab.claim(["4.2.2", "5.2"][scheme], &claim, published, on_both(scheme));
        lab.control(EQUAL_CACHES, on_both(2));
    }
    Ok(())
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn numbered(values: impl IntoIterator<Item = f64>) -> impl Iterator<Item = (f64, f64)> {
    (1..).map(f64::from).zip(values)
}

fn table_1(lab: &mut Lab<'_>) -> Result<()> {
    const HIT_RATIOS: [f64; 3] = [0.33, 0.8, 0.67];
    // The third and the eighth are printed as 0.18 and 0.15, against the paper's own formula.
    const DELAYS: [f64; 9] = [0.67, 0.27, 0.17, 0.15, 0.08, 0.10, 0.08, 0.13, 0.33];
    let (mut delays, mut matching) = (Vec::new(), 0);
    for (cell, (_, scenario)) in
        lab.scenario("two-routers.json", json!({}))?.points()?.iter().enumerate().take(9)
    {
        let details = plan(scenario, JOINT, 1, None)?.plan.details;
        let [hit_ratio, delay] = ["hit_ratio", "transfer_time_s"].map(|name| number(&details[name]));
        matching +=
            usize::from((hit_ratio - HIT_RATIOS[cell / 3]).abs().max((delay - DELAYS[cell]).abs()) < 0.005);
        delays.push(format!("{delay:.3}"));
    }
    lab.claim(
        "3.1",
        "Table 1's hit ratios and delays come out, with two misprints corrected",
        "0.67, 0.27, 0.18, 0.15, 0.08, 0.10, 0.08, 0.15, 0.33",
        Finding::exact(matching == 9, format!("{matching} of 9 cells: {}", delays.join(", "))),
    );
    Ok(())
}

fn convergence(lab: &mut Lab<'_>) -> Result<()> {
    let (mut counts, mut lines, mut notes) = (Vec::new(), Vec::new(), Vec::new());
    let at_most = |counts: &Sample, most: f64| counts.map(|count| 100.0 * f64::from(count <= most));
    for (network, _, name) in NETWORKS {
        say(format_args!("transcode: figure 4 on {name}"));
        let setting = Setting { random_origin: true, ..Setting::usual(network) };
        let plans = Plans::new(lab, setting, &[AS_PUBLISHED], Seeds::exactly(100))?;
        let own = plans.figures(0, "iterations");
        lines.push(line(name, numbered((1..=10).map(|most| at_most(&own, most.into()).mean()))));
        notes.push(format!("On {name}, {} set-ups were passed over for overload.", plans.overloaded));
        counts.push(own);
    }
    let chart = chart("iterations", "set-ups that have converged (%)", lines);
    lab.figure("4a", with_published(chart, [("both networks", vec![(4.0, 65.0), (7.0, 100.0)])]));
    notes.into_iter().for_each(|note| lab.note(note));
    let ended = |most| Vec::from_iter(counts.iter().map(|counts| at_most(counts, most)));
    let claim =
        "With Algorithm 2, it ends within 7 iterations in over 95% of the set-ups, and within 4 in over 65%";
    lab.claim(
        "5.2",
        claim,
        "all 100, and over 65%",
        above(&ended(7.0), 95.0, PERCENT).and(above(&ended(4.0), 65.0, PERCENT)),
    );
    let slowest = counts.iter().flat_map(|counts| &counts.values).fold(0.0, |most, &count| count.max(most));
    let finding =
        Finding::exact((7.0 / LEEWAY..=7.0 * LEEWAY).contains(&slowest), format!("{slowest} iterations"));
    lab.claim("5.2", "Size of the count in the slowest set-up", "7 iterations", finding);
    let more = above(&[counts[1].minus(&counts[0])], 0.0, Unit(" more", 0.01));
    lab.claim("5.2", "It takes more iterations on Internet2 than on the ring", "more", more);
    Ok(())
}

/// Zero where either side does not vary.
fn correlation(pairs: &[(f64, f64)]) -> f64 {
    let (xs, ys): (Vec<f64>, Vec<f64>) = pairs.iter().copied().unzip();
    let spread = |a: &[f64], b: &[f64]| {
        let means = (mean(a), mean(b));
        a.iter().zip(b).map(|(a, b)| (a - means.0) * (b - means.1)).sum::<f64>()
    };
    let scale = (spread(&xs, &xs) * spread(&ys, &ys)).sqrt();
    if scale > 1e-9 { spread(&xs, &ys) / scale } else { 0.0 }
}

/// The share of a router's misses on the paths that have as few hops as its shortest: as planned, or if all its paths
/// were used `evenly`.
fn on_shortest(router: &Value, evenly: bool) -> f64 {
    let (paths, hops) = (list(&router["paths"]), |path: &Value| list(&path["via"]).len());
    let share = |path: &Value| if evenly { 1.0 / paths.len() as f64 } else { number(&path["share"]) };
    paths.iter().filter(|path| hops(path) == hops(&paths[0])).map(share).sum()
}

/// A figure of one scheme's routers, in each set-up.
fn of_routers(plans: &Plans, scheme: usize, figure: impl Fn(&[Value]) -> f64) -> Sample {
    Sample::new(plans.details.iter().map(|plans| figure(list(&plans[scheme]["routers"]))), &plans.series)
}

/// Each router's share of the total of some key.
fn percentages(routers: &[Value], key: &str) -> Vec<f64> {
    let total: f64 = routers.iter().map(|router| number(&router[key])).sum();
    routers.iter().map(|router| 100.0 * number(&router[key]) / total).collect()
}

/// Figures 4b and 5 show the first set-up, and the claim counts all.
fn structure(lab: &mut Lab<'_>) -> Result<()> {
    let (mut own, mut equal) = (Vec::new(), Vec::new());
    for (network, panel, _) in NETWORKS {
        let plans = Plans::new(lab, Setting::usual(network), &ON_THE_WAY, SET_UPS)?;
        let correlated = |routers: &[Value]| {
            let [requests, cached] =
                ["requests_per_s", "segments_cached"].map(|key| percentages(routers, key));
            correlation(&Vec::from_iter(requests.into_iter().zip(cached)))
        };
        own.push(of_routers(&plans, 1, correlated));
        equal.push(of_routers(&plans, 2, correlated));
        let first = list(&plans.details[0][1]["routers"]);
        let lines = [("requests", "requests_per_s"), ("cached segments", "segments_cached")]
            .map(|(name, key)| line(name, numbered(percentages(first, key))));
        lab.figure(&format!("5{panel}"), chart("router", "share of all routers' (%)", lines.into()));
        if panel == 'b' {
            let history = |router: &Value| {
                let sizes = list(&router["cache_bytes_by_iteration"]).iter().map(|size| number(size) / 1e6);
                line(router["node"].as_str().unwrap_or_default(), (0..).map(f64::from).zip(sizes))
            };
            lab.figure("4b", chart("iteration", "cache (MB)", first.iter().take(4).map(history).collect()));
        }
    }
    let claim = "A router's cache follows its request rate, with a correlation above 0.8 on both networks";
    lab.claim("5.3.1", claim, "correlated", above(&own, 0.8, Unit("", 0.01)));
    lab.control(EQUAL_CACHES, above(&equal, 0.8, Unit("", 0.01)));
    Ok(())
}

/// The router that has two shortest paths on the ring.
fn is_opposite(router: &Value) -> bool {
    router["node"] == "r5"
}

/// Figure 6 shows the first set-up, and the claims count all.
fn paths(lab: &mut Lab<'_>) -> Result<()> {
    let (mut shortest, mut spread) = (Vec::new(), Vec::new());
    for (network, panel, _) in NETWORKS {
        let plans = Plans::new(lab, Setting::usual(network), &ON_THE_WAY, SET_UPS)?;
        let direct = |evenly| {
            move |routers: &[Value]| {
                100.0 * mean(&Vec::from_iter(routers.iter().map(|router| on_shortest(router, evenly))))
            }
        };
        shortest.push(of_routers(&plans, 1, direct(false)));
        spread.push(of_routers(&plans, 1, direct(true)));
        let first = list(&plans.details[0][1]["routers"]);
        let path = |rank: usize| {
            let shares = first.iter().map(|router| 100.0 * number(&router["paths"][rank]["share"]));
            line(&format!("path {}", rank + 1), numbered(shares))
        };
        let lines = (0..4).map(path).filter(|line| !line.points.is_empty()).collect();
        let published = numbered(first.iter().map(|router| if is_opposite(router) { 50.0 } else { 100.0 }));
        let marks = (panel == 'a').then(|| ("path 1", published.collect()));
        let chart = chart("router (path 1 is its shortest)", "share of its misses (%)", lines);
        lab.figure(&format!("6{panel}"), with_published(chart, marks));
    }
    let claim = "Over 75% of the misses take a path with the fewest hops, and on the ring over 99%";
    let mostly =
        |shares: &[Sample]| above(&shares[..1], 99.0, PERCENT).and(above(&shares[1..], 75.0, PERCENT));
    lab.claim("5.3.2", claim, "shorter paths get more; on the ring all", mostly(&shortest));
    lab.control("an even split over the paths", mostly(&spread));

    let ring = |link_deviation| {
        let setting = Setting { link_deviation, ..Setting::usual("ring") };
        Plans::new(lab, setting, &[AS_PUBLISHED, "optimal-allocation"], SET_UPS)
    };
    let (drawn, equal) = (ring(Setting::usual("ring").link_deviation)?, ring(0.0)?);
    let splits = |plans: &Plans, scheme| {
        let lesser = |routers: &[Value]| {
            let share =
                routers.iter().find(|router| is_opposite(router)).map(|router| &router["paths"][0]["share"]);
            100.0 * share.map(number).map_or(f64::NAN, |share| share.min(1.0 - share))
        };
        above(&[of_routers(plans, scheme, lesser)], 40.0, Unit("% the lesser way", 0.25))
    };
    let readings = [("rates as drawn", splits(&drawn, 0)), ("equal rates", splits(&equal, 0))];
    let claim = "On the ring, the router opposite the origin sends 40 to 60% of its misses each way";
    let finding = Finding::under("the rates that the links have in its one set-up", readings);
    lab.claim("5.3.2", claim, "equal paths get equal traffic", finding);
    lab.control("optimal-allocation", splits(&equal, 1));
    Ok(())
}
