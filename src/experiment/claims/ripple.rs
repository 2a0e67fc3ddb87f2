//! The evaluation of RippleCache: Figures 3 and 6 to 9.

use serde_json::{Value, json};

use super::lab::{Lab, Runs, means, percent_above, percent_range};
use crate::{
    Result,
    experiment::{
        report::charts,
        statistics::Estimate,
        summary::{Group, column_of, groups},
    },
};

const SIZE: &str = "caches.0.size";
const ZIPF: &str = "viewers.0.zipf";
const FINDER: &str = "ripple-finder";
const CLASSIC: &str = "ripple-classic";
const CLASSIC_PER_LEVEL: &str = "ripple-classic:timing=per-level";
const BASELINES: [&str; 3] = ["lru", "lfu", "probcache"];

/// A run on 42 routers has four times the requests of one on 16.
const LARGE_SEEDS: u32 = 3;

/// Runs one sweep, and draws the three panels of its figure.
fn sweep(
    lab: &mut Lab<'_>,
    figure: u32,
    file: &str,
    schemes: &[&str],
    key: &str,
    values: Value,
) -> Result<Runs> {
    let mut changes = json!({"schemes": schemes, "sweep": {key: values}});
    if file == "large.json" {
        changes["seeds"] = LARGE_SEEDS.into();
    }
    let runs = lab.run(&format!("figure-{figure}"), file, changes)?;
    for (panel, metric) in [('a', "bitrate_mbps"), ('b', "switches"), ('c', "rebuffer_ratio")] {
        lab.figure(&format!("{figure}{panel}"), &charts::curves(groups(&runs.0), key, column_of(metric)))?;
    }
    Ok(runs)
}

/// At each point, the best of the rivals' means.
fn best(sweeps: &[Runs], rivals: &[&str], metric: &str, better: fn(f64, f64) -> f64) -> Vec<f64> {
    let all = rivals.iter().map(|rival| means(sweeps, rival, metric));
    all.reduce(|a, b| a.into_iter().zip(b).map(|(a, b)| better(a, b)).collect()).unwrap_or_default()
}

/// Claims that a scheme's mean is below that of each rival, at every point.
fn claim_lower(lab: &mut Lab<'_>, claim: &str, sweeps: &[Runs], scheme: &str, rivals: &[&str], metric: &str) {
    let (own, others) = (means(sweeps, scheme, metric), best(sweeps, rivals, metric, f64::min));
    let lower = own.iter().zip(&others).filter(|(own, other)| own < other).count();
    let against = if let [rival] = rivals { rival } else { "the best of them" };
    let change = percent_range(&percent_above(&own, &others));
    let measured = format!("at {lower} of {} points; {change} against {against}", own.len());
    lab.claim(claim, "at every point", measured, lower == own.len());
}

/// One group's change from another in per cent, paired by seed.
fn change(own: Group<'_>, other: Group<'_>, metric: &str) -> Estimate {
    let base = other.estimate(metric, 1.0).map_or(f64::NAN, |estimate| estimate.mean);
    own.difference(other, metric, 100.0 / base).unwrap_or(Estimate { mean: f64::NAN, ci95: None, n: 0 })
}

pub fn evaluate(lab: &mut Lab<'_>) -> Result<()> {
    let all = [&BASELINES[..], &[FINDER, CLASSIC]].concat();
    let skews = json!([0.8, 1.0, 1.2, 1.4]);
    let eta = sweep(lab, 3, "small.json", &[CLASSIC], "options.ripple-classic.eta", json!([0, 1, 2, 4]))?;
    let small = [
        sweep(lab, 6, "small.json", &all, SIZE, json!(["10%", "20%", "30%", "40%"]))?,
        sweep(lab, 7, "small.json", &all, ZIPF, skews.clone())?,
    ];
    let large = [
        sweep(lab, 8, "large.json", &all[..4], SIZE, json!(["2.5%", "5%", "7.5%", "10%"]))?,
        sweep(lab, 9, "large.json", &all[..4], ZIPF, skews)?,
    ];

    let changes = json!({"schemes": [CLASSIC_PER_LEVEL], "sweep": {SIZE: ["10%", "20%"]}});
    let per_level = lab.run("per-level-timing", "small.json", changes)?;

    for (scheme, runs) in [(CLASSIC, &small[0]), (CLASSIC_PER_LEVEL, &per_level)] {
        let pairs = runs.of(scheme).into_iter().zip(small[0].of("lfu")).take(2);
        let gains: Vec<Estimate> = pairs.map(|(own, lfu)| change(own, lfu, "bitrate_mbps")).collect();
        let measured: Vec<String> = gains.iter().map(|gain| format!("{}%", gain.show(1))).collect();
        lab.claim(
            &format!("{scheme} has a higher bitrate than lfu at ω = 0.1 and 0.2"),
            "9.4% and 4.6%",
            measured.join(" and "),
            gains.iter().all(|gain| gain.mean > 0.0),
        );
    }
    let bitrates = |scheme| means(&small, scheme, "bitrate_mbps");
    let [finder, classic] =
        [FINDER, CLASSIC].map(|scheme| percent_above(&bitrates(scheme), &bitrates("lfu")));
    let claim = "ripple-classic's bitrate is within 1% of lfu's, or above, at every point";
    lab.claim(claim, "meets or exceeds", percent_range(&classic), classic.iter().all(|&gain| gain >= -1.0));
    let claim = "ripple-finder's bitrate is nowhere more than 3.9% below lfu's";
    lab.claim(claim, "-3.9% at worst", percent_range(&finder), finder.iter().all(|&gain| gain >= -3.9));
    for scheme in [FINDER, CLASSIC] {
        claim_lower(
            lab,
            &format!("{scheme} switches less than lfu and probcache"),
            &small,
            scheme,
            &BASELINES[1..],
            "switches",
        );
    }
    claim_lower(
        lab,
        "ripple-finder switches less than ripple-classic",
        &small,
        FINDER,
        &[CLASSIC],
        "switches",
    );

    let at_table_3 = |values: Vec<f64>| 100.0 * values[1];
    let [finder, classic] =
        [FINDER, CLASSIC].map(|scheme| at_table_3(means(&small, scheme, "rebuffer_ratio")));
    let others = at_table_3(best(&small, &BASELINES, "rebuffer_ratio", f64::min));
    let measured = format!("{finder:.3}% and {classic:.3}% against {others:.3}%");
    lab.claim(
        "Both rebuffer less than every baseline at Table III's settings",
        "less",
        measured,
        finder.max(classic) < others,
    );

    let by_eta = eta.of(CLASSIC);
    let [bitrate, switches] =
        ["bitrate_mbps", "switches"].map(|metric| change(by_eta[by_eta.len() - 1], by_eta[0], metric));
    let measured = format!("bitrate {}%, switches {}%", bitrate.show(1), switches.show(1));
    let holds = bitrate.mean < 0.0 && switches.mean < 0.0;
    lab.claim("Raising η from 0 to 4 lowers both bitrate and switches", "both fall", measured, holds);

    claim_lower(
        lab,
        "On 42 routers, ripple-finder switches less than every baseline",
        &large,
        FINDER,
        &BASELINES,
        "switches",
    );
    let gains = percent_above(
        &means(&large, FINDER, "bitrate_mbps"),
        &best(&large, &BASELINES, "bitrate_mbps", f64::max),
    );
    let claim = "On 42 routers, its bitrate is within 1% of the best baseline's, or above";
    lab.claim(claim, "meets or exceeds", percent_range(&gains), gains.iter().all(|&gain| gain >= -1.0));
    Ok(())
}
