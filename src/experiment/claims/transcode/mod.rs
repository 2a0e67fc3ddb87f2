//! The evaluation of joint caching, transcoding and routing: Table 1 and Figures 4 to 8. Like the
//! paper's, it is made of plans and not of runs.

mod comparison;
pub mod setups;

use serde_json::{Value, json};

use self::setups::{Plans, Setting};
use super::{
    curves::{chart, line},
    lab::{Lab, number},
    verdict::{Finding, Sample, above, below, within},
};
use crate::{Result, experiment::plan::plan};

/// Each with its panel's letter and its name in the claims.
const NETWORKS: [(&str, char, &str); 2] = [("ring", 'a', "the ring"), ("internet2", 'b', "Internet2")];
const JOINT: &str = "joint-transcode";
/// With Algorithm 2.
const AS_PUBLISHED: &str = "joint-transcode:solver=subgradient";
const SET_UPS: u64 = 10;

pub fn evaluate(lab: &mut Lab<'_>) -> Result<()> {
    table_1(lab)?;
    let mut optimal = Vec::new();
    for (network, _, name) in NETWORKS {
        let plans = Plans::new(lab, Setting::usual(network), &[AS_PUBLISHED, "joint-optimum"], SET_UPS)?;
        optimal.push(at_optimum(&plans).named(name));
    }
    let claim =
        "With Algorithm 2, Algorithm 1 ends within 1% of the hits and 3% of the delay of Eq. 18's optimum";
    lab.claim("4.2.2", claim, "optimal (Theorem 1)", optimal.remove(0).and(optimal.remove(0)));
    convergence(lab)?;
    structure(lab)?;
    comparison::evaluate(lab)
}

/// The first scheme against the second, before rounding. Eq. 18 itself would not tell a scheme that does no routing
/// from the optimum, since its hits are hundreds of times its delay.
pub fn at_optimum(plans: &Plans) -> Finding {
    let change = |name| [plans.figures(0, name).percent_above(&plans.figures(1, name))];
    let hits = above(&change("hit_ratio_before_rounding"), -1.0, "% in hits");
    hits.and(below(&change("service_delay_before_rounding"), 3.0, "% in delay"))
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
    let (mut counts, mut lines) = (Vec::new(), Vec::new());
    let at_most = |counts: &Sample, most: f64| counts.map(|count| 100.0 * f64::from(count <= most));
    for (network, _, name) in NETWORKS {
        eprintln!("transcode: figure 4 on {name}");
        let setting = Setting { random_origin: true, ..Setting::usual(network) };
        let plans = Plans::new(lab, setting, &[AS_PUBLISHED], 100)?;
        let own = plans.figures(0, "iterations");
        lines.push(line(name, numbered((1..=10).map(|most| at_most(&own, most.into()).mean()))));
        lab.note(&format!(
            "Figure 4a, {name}: {} set-ups, and {} passed over for overload.",
            own.0.len(),
            plans.overloaded
        ));
        counts.push(own);
    }
    lab.figure("4a", &chart("iterations", "set-ups that have converged (%)", lines))?;
    for (most, share, published) in [(7.0, 95.0, "all 100"), (4.0, 65.0, "over 65%")] {
        let claim = format!(
            "With Algorithm 2, it ends within {most} iterations in over {share}% of the set-ups on each network"
        );
        let shares = Vec::from_iter(counts.iter().map(|counts| at_most(counts, most)));
        lab.claim("5.2", &claim, published, above(&shares, share, "%"));
    }
    let more = above(&[counts[1].minus(&counts[0])], 0.0, " more");
    lab.claim("5.2", "It takes more iterations on Internet2 than on the ring", "more", more);
    Ok(())
}

fn correlation(pairs: &[(f64, f64)]) -> f64 {
    let (xs, ys): (Vec<f64>, Vec<f64>) = pairs.iter().copied().unzip();
    let spread = |a: &[f64], b: &[f64]| {
        let means = (mean(a), mean(b));
        a.iter().zip(b).map(|(a, b)| (a - means.0) * (b - means.1)).sum::<f64>()
    };
    spread(&xs, &ys) / (spread(&xs, &xs) * spread(&ys, &ys)).sqrt()
}

/// The share of a router's misses on the paths that have as few hops as its shortest.
fn on_shortest(router: &Value) -> f64 {
    let (paths, hops) = (list(&router["paths"]), |path: &Value| list(&path["via"]).len());
    paths.iter().filter(|path| hops(path) == hops(&paths[0])).map(|path| number(&path["share"])).sum()
}

/// Figures 4b, 5 and 6 show the first set-up, and the claims count all.
fn structure(lab: &mut Lab<'_>) -> Result<()> {
    let [mut correlations, mut shortest, mut halves] = [const { Vec::new() }; 3];
    for (network, panel, _) in NETWORKS {
        let plans = Plans::new(lab, Setting::usual(network), &[AS_PUBLISHED], SET_UPS)?;
        let set_ups = || plans.details.iter().map(|plans| list(&plans[0]["routers"]));
        let percentages = |routers: &[Value], key: &str| -> Vec<f64> {
            let total: f64 = routers.iter().map(|router| number(&router[key])).sum();
            routers.iter().map(|router| 100.0 * number(&router[key]) / total).collect()
        };
        let correlated = |routers: &[Value]| {
            let [requests, cached] =
                ["requests_per_s", "segments_cached"].map(|key| percentages(routers, key));
            correlation(&Vec::from_iter(requests.into_iter().zip(cached)))
        };
        correlations.push(Sample(set_ups().map(correlated).collect()));
        let direct = |routers: &[Value]| 100.0 * mean(&Vec::from_iter(routers.iter().map(on_shortest)));
        shortest.push(Sample(set_ups().map(direct).collect()));
        if panel == 'a' {
            let opposite = set_ups().flatten().filter(|router| router["node"] == "r5");
            halves
                .push(Sample(opposite.map(|router| 100.0 * number(&router["paths"][0]["share"])).collect()));
        }

        let first = set_ups().next().unwrap_or_default();
        let lines = [("requests", "requests_per_s"), ("cached segments", "segments_cached")]
            .map(|(name, key)| line(name, numbered(percentages(first, key))));
        lab.figure(&format!("5{panel}"), &chart("router", "share of all routers' (%)", lines.into()))?;
        let path = |rank: usize| {
            let shares = first.iter().map(|router| 100.0 * number(&router["paths"][rank]["share"]));
            line(&format!("path {}", rank + 1), numbered(shares))
        };
        let lines = (0..4).map(path).filter(|line| !line.points.is_empty()).collect();
        lab.figure(
            &format!("6{panel}"),
            &chart("router (path 1 is its shortest)", "share of its misses (%)", lines),
        )?;
        if panel == 'b' {
            let history = |router: &Value| {
                let sizes = list(&router["cache_bytes_by_iteration"]).iter().map(|size| number(size) / 1e6);
                line(router["node"].as_str().unwrap_or_default(), (0..).map(f64::from).zip(sizes))
            };
            lab.figure("4b", &chart("iteration", "cache (MB)", first.iter().take(4).map(history).collect()))?;
        }
    }
    let claim = "A router's cache follows its request rate, with a correlation above 0.8 on both networks";
    lab.claim("5.3.1", claim, "correlated", above(&correlations, 0.8, ""));
    let claim = "Most misses take a path with the fewest hops";
    lab.claim("5.3.2", claim, "shorter paths get more", above(&shortest, 50.0, "%"));
    let claim = "On the ring, the router opposite the origin sends 40 to 60% of its misses each way";
    let even = within(
        &Vec::from_iter(halves.iter().map(|shares| shares.map(|share| share.min(100.0 - share)))),
        [40.0, 60.0],
        "% the lesser way",
    );
    lab.claim(
        "5.3.2",
        claim,
        "equal paths get equal traffic",
        even.left_open("the rates that were drawn for the links"),
    );
    Ok(())
}
