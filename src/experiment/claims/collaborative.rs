//! The evaluation of collaborative caching: Figures 2 to 4 and 6 to 11, and the overhead.

use std::time::Duration;

use serde_json::{Map, Value, json};

use super::{
    curves::curves,
    lab::{Lab, Runs, means, percent_above},
};
use crate::{
    Result,
    experiment::{
        plan::plan,
        report::charts,
        summary::{Column, column_of},
    },
    schemes::Plan,
};

const RULES: [&str; 6] =
    ["srs+min-cost", "srs+linkshare", "srs+end-to-end", "srs+nearest", "srs+random", "srs+min-congestion"];

pub fn evaluate(lab: &mut Lab<'_>) -> Result<()> {
    alpha(lab)?;
    placement(lab)?;
    one_round(lab)?;
    many_rounds(lab)?;
    reserve(lab)?;
    savings(lab)
}

/// The least and the most of some percentages, which in this paper's comparisons are often tiny.
fn range(values: &[f64]) -> String {
    let [least, most] = [f64::min, f64::max].map(|pick| values.iter().copied().fold(f64::NAN, pick));
    format!("{least:.3} to {most:.3}%")
}

/// These changes, and one more to each of the scenarios' three groups of viewers.
fn for_all_viewers(changes: Value, key: &str, value: impl Into<Value>) -> Value {
    let (mut changes, value): (Map<_, _>, Value) =
        (changes.as_object().cloned().unwrap_or_default(), value.into());
    changes.extend((0..3).map(|group| (format!("viewers.{group}.{key}"), value.clone())));
    changes.into()
}

/// Figure 2, with caches of the size that gives 20,000 clips a capacity ratio of 0.44.
fn alpha(lab: &mut Lab<'_>) -> Result<()> {
    eprintln!("collaborative: plans");
    let alphas = Vec::from_iter((0..=50).map(|step| f64::from(step) / 50.0));
    let (mut lines, mut rises) = (Vec::new(), Vec::new());
    for (name, videos) in [("5,000 clips", 5000), ("10,000 clips", 10_000), ("20,000 clips", 20_000)] {
        let scenario =
            lab.scenario("placement23.json", json!({"catalog.videos": videos, "caches.0.size": "415GB"}))?;
        // With α given, the time limit cuts short only the bound. The first α that is refused ends the line.
        let hit_ratio = |alpha: &f64| {
            let planned = plan(&scenario, &format!("srs:alpha={alpha}"), 1, Some(Duration::ZERO)).ok()?;
            planned.plan.details["local_hit_ratio"].as_f64()
        };
        let line: Vec<f64> = alphas.iter().map_while(hit_ratio).collect();
        rises.push(
            line.first().zip(line.last()).map_or(f64::NAN, |(first, last)| 100.0 * (last / first - 1.0)),
        );
        lines.push((name, line));
    }
    lab.figure("2", &curves(["α", "local hit ratio"], &alphas, lines))?;
    let claim = "SRS's objective rises by at least 1% from α = 0 to the last feasible α";
    lab.claim(claim, "rises until it is infeasible", range(&rises), rises.iter().all(|&rise| rise >= 1.0));
    Ok(())
}

/// SRS's objective without our last step.
fn as_published(plan: &Plan) -> f64 {
    plan.details["unrefined_objective"].as_f64().unwrap_or(f64::NAN)
}

/// Figures 3 and 4, and the large instance.
fn placement(lab: &mut Lab<'_>) -> Result<()> {
    let ratios = [0.26, 0.44, 0.74];
    let by_ratio = ratios.map(|ratio| json!({"caches.0.size": format!("{}%", 100.0 / ratio)}));
    let spreads = [0, 10, 20, 30, 40];
    let by_spread = spreads.map(|spread| {
        for_all_viewers(for_all_viewers(json!({}), "count", 25 - spread / 2), "max_count", 25 + spread / 2)
    });
    let [mut shares, mut leads, mut refined_leads] = [const { Vec::new() }; 3];
    for (figure, title, xs, points) in [
        ("3", "capacity ratio", &ratios[..], &by_ratio[..]),
        ("4", "width of the populations' range around 25", &spreads.map(f64::from), &by_spread),
    ] {
        let [mut bound, mut srs, mut irs] = [const { Vec::new() }; 3];
        for changes in points {
            let scenario = lab.scenario("placement23.json", changes.clone())?;
            let (own, rival) = (plan(&scenario, "srs", 1, None)?.plan, plan(&scenario, "irs", 1, None)?.plan);
            let per_byte = own.details["local_hit_ratio"].as_f64().unwrap_or(f64::NAN) / own.objective;
            bound.push(per_byte * own.bound.unwrap_or(f64::NAN));
            srs.push(per_byte * as_published(&own));
            refined_leads.extend(percent_above(&[own.objective], &[rival.objective]));
            irs.push(per_byte * rival.objective);
        }
        shares.extend(percent_above(&srs, &bound).into_iter().map(|above| 100.0 + above));
        leads.extend(percent_above(&srs, &irs));
        lab.figure(
            figure,
            &curves([title, "local hit ratio"], xs, [("LP bound", bound), ("srs", srs), ("irs", irs)]),
        )?;
    }
    let claim = "On 23 nodes, SRS as published reaches 97% of the LP bound";
    lab.claim(claim, "97 to 99%", range(&shares), shares.iter().all(|&share| share >= 97.0));
    let measured = format!("{} above; with our last step {}", range(&leads), range(&refined_leads));
    lab.claim("It is never below irs", "always above", measured, leads.iter().all(|&lead| lead >= 0.0));
    let large = plan(&lab.scenario("placement56.json", json!({}))?, "srs", 1, None)?.plan;
    let share = 100.0 * as_published(&large) / large.bound.unwrap_or(f64::NAN);
    lab.claim("On 56 nodes it reaches 98.55% of the bound", "98.55%", format!("{share:.2}%"), share >= 98.55);
    Ok(())
}

/// An experiment for each mean time between a viewer's requests.
fn at_loads(lab: &mut Lab<'_>, name: &str, file: &str, changes: &Value, gaps: &[&str]) -> Result<Vec<Runs>> {
    let run = |gap: &&str| {
        lab.run(&format!("{name}-{gap}"), file, for_all_viewers(changes.clone(), "session_gap", *gap))
    };
    gaps.iter().map(run).collect()
}

/// Figure 6. A tenth of the clips keeps each run's plan short.
fn one_round(lab: &mut Lab<'_>) -> Result<()> {
    let changes = json!({"catalog.videos": 20_000});
    let runs = at_loads(lab, "static", "static.json", &changes, &["68ms", "19ms", "11ms"])?;
    let costs = RULES.map(|rule| means(&runs, rule, "total_cost"));
    let intensities = means(&runs, RULES[0], "traffic_intensity");
    lab.figure(
        "6",
        &curves(["traffic intensity", "total cost"], &intensities, RULES.into_iter().zip(costs.clone())),
    )?;
    let above = |rule: usize, other: usize| percent_above(&costs[rule], &costs[other]);
    let (linkshare, probing) = (above(1, 0), above(2, 0));
    let holds = (1..6).flat_map(|rule| above(rule, 0)).chain(above(2, 1)).all(|above| above >= 0.0);
    lab.claim(
        "In one round min-cost is cheapest, and linkshare no dearer than end-to-end",
        "in that order",
        format!("linkshare {} and end-to-end {} above min-cost", range(&linkshare), range(&probing)),
        holds,
    );
    let (measured, holds) = (range(&above(5, 4)), above(5, 4).iter().all(|&above| above > 0.0));
    lab.claim(
        "min-congestion costs more than random",
        "the dearest of all",
        format!("{measured} above"),
        holds,
    );
    Ok(())
}

/// Figures 7 and 8 over all the rounds, and the overhead.
fn many_rounds(lab: &mut Lab<'_>) -> Result<()> {
    let runs = lab.run("dynamic", "dynamic.json", json!({"schemes": RULES[1..5]}))?;
    for (figure, metric, title) in
        [("7", "mean_peak_link_load", "load of the busiest link"), ("8", "total_cost", "total cost")]
    {
        lab.figure(figure, &charts::bars(&runs.0, Column { title, ..column_of(metric) }))?;
    }
    let of = |metric| [1, 2, 3, 4].map(|rule| runs.means(RULES[rule], metric)[0]);
    let (cost, peak) = (of("total_cost"), of("mean_peak_link_load"));
    let show = |[a, b]: [usize; 2]| {
        format!("cost {:.0} and {:.0}, peak load {:.3} and {:.3}", cost[a], cost[b], peak[a], peak[b])
    };
    lab.claim(
        "Over 100 rounds, linkshare and end-to-end beat nearest and random in cost and in peak load",
        "both do very well",
        format!("{}; against {}", show([0, 1]), show([2, 3])),
        [cost, peak].iter().all(|values| values[0].max(values[1]) < values[2].min(values[3])),
    );
    lab.claim(
        "nearest is worse than random in both",
        "the worst of the four",
        show([2, 3]),
        cost[2] > cost[3] && peak[2] > peak[3],
    );
    let [reports, probes, ..] = of("control_mbps");
    lab.claim(
        "linkshare's reports take under a tenth of what end-to-end's probes do",
        "4.84 against 82.71 Mbps",
        format!("{reports:.1} against {probes:.1} Mbps"),
        reports < probes / 10.0,
    );
    Ok(())
}

/// Figures 9 and 10.
fn reserve(lab: &mut Lab<'_>) -> Result<()> {
    let runs = lab.run("reserve", "reserve.json", json!({}))?;
    let [peaks, rates] = ["mean_peak_link_load", "fetched_mbps"].map(|metric| runs.means(RULES[1], metric));
    for (figure, title, values) in
        [("9", "load of the busiest link", &peaks), ("10", "in-network throughput (Mbps)", &rates)]
    {
        lab.figure(figure, &curves(["δ", title], &[0.1, 0.2, 0.3], [(RULES[1], values.clone())]))?;
    }
    let list = |values: &[f64], factor: f64| {
        Vec::from_iter(values.iter().map(|value| format!("{:.2}", value * factor))).join(", ")
    };
    lab.claim(
        "Raising δ from 0.1 to 0.2 and 0.3 lowers both the peak load and the throughput",
        "both fall",
        format!("load {}; {} Gbps", list(&peaks, 1.0), list(&rates, 1e-3)),
        [peaks, rates].iter().all(|values| values.is_sorted_by(|a, b| a > b)),
    );
    Ok(())
}

/// Figure 11. Its 10 to 100 million requests over 100 rounds become one round, with a tenth of the requests
/// for a tenth of the clips, so that as many coincide.
fn savings(lab: &mut Lab<'_>) -> Result<()> {
    let changes = json!({"catalog.videos": 20_000, "schemes": [RULES[1]]});
    let runs = at_loads(lab, "savings", "static.json", &changes, &["14ms", "4.667ms", "2.8ms", "1.4ms"])?;
    let percent =
        |metric| Vec::from_iter(means(&runs, RULES[1], metric).into_iter().map(|share| 100.0 * share));
    let (hits, merging) = (percent("saved_by_hits"), percent("saved_by_merging"));
    let (light, heavy) = (hits[0], merging[merging.len() - 1]);
    let titles = ["requests in 100 rounds (millions)", "traffic saved (%)"];
    lab.figure("11", &curves(titles, &[10.0, 30.0, 50.0, 100.0], [("hits", hits), ("merging", merging)]))?;
    lab.claim(
        "Local hits save over 80% of the traffic under light load",
        "over 80%",
        format!("{light:.1}%"),
        light > 80.0,
    );
    lab.claim(
        "Merging saves at least 8% under the heaviest load",
        "nearly 10%",
        format!("{heavy:.1}%"),
        heavy >= 8.0,
    );
    Ok(())
}
