//! The evaluation of RippleCache: Figures 1, 3 and 6 to 9.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde_json::{Value, json};

use super::{
    curves::curves,
    lab::{Lab, Runs, samples},
    verdict::{Finding, Sample, above, below, paired, sized, steps, within},
};
use crate::{
    Result,
    engine::Setup,
    experiment::{
        report::charts,
        summary::{column_of, groups},
    },
    fluid,
    viewing::SegmentRow,
};

const SIZE: &str = "caches.0.size";
const ZIPF: &str = "viewers.0.zipf";
const FINDER: &str = "ripple-finder";
const CLASSIC: &str = "ripple-classic";
const CLASSIC_PER_LEVEL: &str = "ripple-classic:timing=per-level";
const BASELINES: [&str; 3] = ["lru", "lfu", "probcache"];
const BITRATE: &str = "bitrate_mbps";
const REBUFFERING: &str = "rebuffer_ratio";
const TIMING: &str = "how delivery times are measured";

/// A run on 42 routers has four times the requests of one on 16.
const LARGE_SEEDS: u32 = 3;
/// "Meets or exceeds" allows this shortfall in bitrate, in per cent, and this much more of the time
/// rebuffering, in percentage points.
const SAME_BITRATE: f64 = 1.0;
const SAME_REBUFFERING: f64 = 0.1;

pub fn evaluate(lab: &mut Lab<'_>) -> Result<()> {
    measure_in_ndnsim(lab, 600);
    adaptations(lab)?;
    eta(lab)?;
    let all = [&BASELINES[..], &[FINDER, CLASSIC]].concat();
    let (sizes, skews) = (json!(["10%", "20%", "30%", "40%"]), json!([0.8, 1.0, 1.2, 1.4]));
    let small = [
        sweep(lab, 6, "small.json", &all, SIZE, sizes.clone())?,
        sweep(lab, 7, "small.json", &all, ZIPF, skews.clone())?,
    ];
    let changes = json!({"schemes": [CLASSIC_PER_LEVEL], "sweep": {SIZE: sizes}});
    let per_level = lab.run("per-level-timing", "small.json", changes)?;
    bitrate(lab, &small, &per_level);
    switches(lab, &small);
    rebuffering(lab, &small);
    measure_in_ndnsim(lab, 200);
    let large = [
        sweep(lab, 8, "large.json", &all[..4], SIZE, json!(["2.5%", "5%", "7.5%", "10%"]))?,
        sweep(lab, 9, "large.json", &all[..4], ZIPF, skews)?,
    ];
    on_42_routers(lab, &large);
    Ok(())
}

/// Packets for all of the examples' 50,000 s would take weeks. So their warm-up is the fluid host's, and
/// only so many seconds are measured.
fn measure_in_ndnsim(lab: &mut Lab<'_>, seconds: u32) {
    let duration = format!("{}s", 40_000 + seconds);
    lab.in_ndnsim = vec![("packets", json!({"warmup": "fluid", "scale": 8})), ("duration", json!(duration))];
}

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
    for (panel, metric) in [('a', BITRATE), ('b', "switches"), ('c', REBUFFERING)] {
        lab.figure(&format!("{figure}{panel}"), &charts::curves(groups(&runs.0), key, column_of(metric)))?;
    }
    Ok(runs)
}

/// The points of a sweep of ω and one of α. Both have Table III's settings, which count once.
fn points(sweeps: &[Runs], scheme: &str, metric: &str) -> Vec<Sample> {
    let all = samples(sweeps, scheme, metric).into_iter().enumerate();
    all.filter_map(|(index, sample)| (index != 6).then_some(sample)).collect()
}

/// How far a scheme is above each rival at each point: in per cent, or for rebuffering in percentage points.
fn leads(sweeps: &[Runs], scheme: &str, rivals: &[&str], metric: &str) -> Vec<Sample> {
    let compare = if metric == REBUFFERING { Sample::minus } else { Sample::percent_above };
    let own = points(sweeps, scheme, metric);
    rivals.iter().flat_map(|rival| paired(&own, &points(sweeps, rival, metric), compare)).collect()
}

/// By the level and the hops of a measured segment: how often the next went down, stayed and went up.
fn next_levels(rows: &[SegmentRow], warmup: f64) -> BTreeMap<(u32, u32), [f64; 3]> {
    let (mut last, mut counts) = (BTreeMap::new(), BTreeMap::<_, [f64; 3]>::new());
    for row in rows.iter().filter(|row| row.asked_at >= warmup) {
        if let Some((level, hops)) = last.insert(row.viewing, (row.item.level, row.hops)) {
            counts.entry((level, hops)).or_default()[(row.item.level.cmp(&level) as i8 + 1) as usize] += 1.0;
        }
    }
    counts
}

/// Figure 1. It takes each segment's row, so it is always run in the fluid host.
fn adaptations(lab: &mut Lab<'_>) -> Result<()> {
    let scenario = lab.scenario("small.json", json!({}))?;
    let run = |seed| {
        let engine = fluid::run_scenario(&scenario, Setup { scheme: "lfu", seed, keep_segments: true })?;
        Ok(next_levels(engine.segment_rows(), engine.world().warmup.0))
    };
    let counts = lab.seeds(10).into_par_iter().map(run).collect::<Result<Vec<_>>>()?;
    let share = |level: u32, hops: [u32; 2], outcome: usize| {
        let of_seed = |counts: &BTreeMap<_, [f64; 3]>| {
            let cells = || counts.range((level, hops[0])..=(level, hops[1])).map(|(_, cell)| cell);
            100.0 * cells().map(|cell| cell[outcome]).sum::<f64>() / cells().flatten().sum::<f64>()
        };
        Sample(counts.iter().map(of_seed).collect())
    };
    let lines =
        [("8 Mbps, then lower", 3, 0), ("1 Mbps, then the same", 0, 1)].map(|(name, level, outcome)| {
            (name, Vec::from_iter((1..=7).map(|hops| share(level, [hops; 2], outcome))))
        });
    let hops = Vec::from_iter((1..=7).map(f64::from));
    lab.figure("1", &curves(["hops to the cache", "next segments (%)"], &hops, lines))?;
    for (level, outcome, claim) in [
        (
            3,
            0,
            "Under lfu, a switch down from 8 Mbps is likelier after a segment from 5 to 7 hops away than from 1 to 4",
        ),
        (
            0,
            1,
            "Under lfu, staying at 1 Mbps is likelier after a segment from 5 to 7 hops away than from 1 to 4",
        ),
    ] {
        let rise = share(level, [5, 7], outcome).minus(&share(level, [1, 4], outcome));
        lab.claim("III-A", claim, "likelier", above(&[rise], 0.0, " points"));
    }
    Ok(())
}

/// Figure 3.
fn eta(lab: &mut Lab<'_>) -> Result<()> {
    let runs = sweep(lab, 3, "small.json", &[CLASSIC], "options.ripple-classic.eta", json!([0, 1, 4]))?;
    let change = |metric, compare: fn(&Sample, &Sample) -> Sample| {
        let by_eta = runs.samples(CLASSIC, metric);
        [compare(&by_eta[by_eta.len() - 1], &by_eta[0])]
    };
    for (metric, name) in [(BITRATE, "the bitrate"), ("switches", "the number of switches, up or down")] {
        let claim = format!("With pooled timing, raising η from 0 to 4 lowers {name}");
        lab.claim("IV-C", &claim, "falls", below(&change(metric, Sample::percent_above), 0.0, "%"));
    }
    let same = within(&change(REBUFFERING, Sample::minus), [-SAME_REBUFFERING, SAME_REBUFFERING], " points");
    let claim = "With pooled timing, it moves rebuffering by under 0.1 points";
    lab.claim("IV-C", claim, "no significant difference", same);
    Ok(())
}

fn bitrate(lab: &mut Lab<'_>, small: &[Runs; 2], per_level: &Runs) {
    let pooled = leads(small, CLASSIC, &["lfu"], BITRATE);
    let literal = per_level.samples(CLASSIC_PER_LEVEL, BITRATE);
    let literal = paired(&literal, &small[0].samples("lfu", BITRATE), Sample::percent_above);
    let both = |judge: &dyn Fn(&[Sample]) -> Finding| {
        judge(&pooled).named("pooled timing").or_read(TIMING, judge(&literal).named("per-level"))
    };
    let claim = "ripple-classic's bitrate is within 1% of lfu's, or above, at every point";
    lab.claim("VI-B", claim, "meets or exceeds", both(&|gains| above(gains, -SAME_BITRATE, "%")));
    let claim = "Size of its lead over lfu at ω = 0.1 and 0.2";
    lab.claim("VI-B", claim, "9.4% and 4.6%", both(&|gains| sized(&gains[..2], &[9.4, 4.6], "%")));
    let claim = "That lead is larger at ω = 0.1 than at 0.4";
    let growth = both(&|gains| above(&[gains[0].minus(&gains[3])], 0.0, " points"));
    lab.claim("VI-B", claim, "grows as the caches shrink", growth);
    let similar = within(&leads(small, FINDER, &["lfu"], BITRATE), [-6.0, f64::INFINITY], "%");
    lab.claim(
        "VI-B",
        "ripple-finder's bitrate is nowhere 6% below lfu's",
        "similar; 3.9% below at worst",
        similar,
    );
    let gains = [FINDER, CLASSIC].map(|scheme| leads(small, scheme, &["probcache"], BITRATE)).concat();
    let claim = "Both are within 1% of probcache's bitrate, or above, at every point (pooled timing)";
    lab.claim("VI-B", claim, "meet or exceed", above(&gains, -SAME_BITRATE, "%"));
    let schemes = BASELINES.into_iter().chain([FINDER, CLASSIC]);
    let rises = schemes.flat_map(|scheme| steps(&small[1].samples(scheme, BITRATE), Sample::percent_above));
    let claim = "Every scheme's bitrate rises with each step of α (pooled timing)";
    lab.claim("VI-B", claim, "rises", above(&Vec::from_iter(rises), 0.0, "%"));
}

fn switches(lab: &mut Lab<'_>, small: &[Runs]) {
    for (scheme, rivals, claim) in [
        (FINDER, &BASELINES[1..], "ripple-finder switches less than lfu and probcache at every point"),
        (CLASSIC, &BASELINES[1..], "With pooled timing, so does ripple-classic"),
        (FINDER, &[CLASSIC], "ripple-finder switches less than ripple-classic with pooled timing"),
    ] {
        lab.claim("VI-C", claim, "less", below(&leads(small, scheme, rivals, "switches"), 0.0, "%"));
    }
}

fn rebuffering(lab: &mut Lab<'_>, small: &[Runs]) {
    for (scheme, name) in [(FINDER, FINDER), (CLASSIC, "With pooled timing, ripple-classic")] {
        // The paper excepts the smallest caches and the least skew.
        let claimed = |rival: &str| {
            let all = leads(small, scheme, &[rival], REBUFFERING).into_iter().enumerate();
            all.filter_map(|(index, lead)| (index % 4 != 0).then_some(lead))
        };
        let claim = format!("{name} rebuffers less than every baseline, but for ω = 0.1 and α = 0.8");
        lab.claim(
            "VI-D",
            &claim,
            "less",
            below(&Vec::from_iter(BASELINES.into_iter().flat_map(claimed)), 0.0, " points"),
        );
    }
    let more = above(&leads(small, "lfu", &["lru"], REBUFFERING)[..1], 0.0, " points");
    lab.claim("VI-D", "At ω = 0.1, lfu rebuffers more than lru", "almost twice as much", more);
}

fn on_42_routers(lab: &mut Lab<'_>, large: &[Runs]) {
    let against = |metric| leads(large, FINDER, &BASELINES, metric);
    let claim = "On 42 routers, ripple-finder switches less than every baseline at every point";
    lab.claim("VI-E", claim, "significantly less", below(&against("switches"), 0.0, "%"));
    let claim = "There its bitrate is within 1% of every baseline's, or above";
    lab.claim("VI-E", claim, "meets or exceeds", above(&against(BITRATE), -SAME_BITRATE, "%"));
    let claim = "There it rebuffers at most 0.1 points more than any baseline";
    lab.claim("VI-E", claim, "meets or exceeds", below(&against(REBUFFERING), SAME_REBUFFERING, " points"));
    let more = leads(large, "lru", &["lfu"], REBUFFERING);
    let claim = "There lru rebuffers more than lfu, at the least ω and at the least α";
    lab.claim(
        "VI-E",
        claim,
        "the order is inverted",
        above(&[more[0].clone(), more[4].clone()], 0.0, " points"),
    );
}
