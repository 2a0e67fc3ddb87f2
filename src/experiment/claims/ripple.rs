//! The evaluation of RippleCache: Figures 1, 3 and 6 to 9, on the set-up of its authors' simulator.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{
    curves::{curves, with_published},
    lab::{Lab, Runs, Seeds, samples},
    sample::{Sample, paired, pick, steps},
    verdict::{Finding, PERCENT, POINTS, Unit, above, below, leading, sized, within},
};
use crate::{Result, engine::Setup, experiment::Host, fluid, viewing::SegmentRow};

const SMALL: &str = "authors.json";
const LARGE: &str = "authors-large.json";
const SIZE: &str = "caches.0.size";
const ZIPF: &str = "viewers.0.zipf";
const FINDER: &str = "ripple-finder";
const BY_POPULARITY: &str = "ripple-finder:design=popularity";
const CLASSIC: &str = "ripple-classic";
/// The authors' ProbCache evicts by LFU.
const PROBCACHE: &str = "lfu+probcache";
const BASELINES: [&str; 3] = ["lru", "lfu", PROBCACHE];
const BITRATE: &str = "bitrate_mbps";
const SWITCHES: &str = "switches";
const REBUFFERING: &str = "rebuffer_ratio";

const SEEDS: Seeds = Seeds::between(4, 64);
/// A run on 42 routers has four times the requests of one on 16.
const LARGE_SEEDS: Seeds = Seeds::between(4, 16);

/// The text names the first two values of ω, and the range of α. The rest was in the figures.
const OMEGAS: [f64; 4] = [0.1, 0.2, 0.3, 0.4];
const ALPHAS: [f64; 4] = [0.8, 1.0, 1.2, 1.4];
/// The points are the values of ω and then those of α. Point 6 repeats point 1.
const NAMED: [usize; 5] = [0, 1, 4, 5, 7];
const ALL: [usize; 7] = [0, 1, 2, 3, 4, 5, 7];
/// The smallest caches, and the least skew.
const SCARCE: [usize; 2] = [0, 4];

/// "Meets or exceeds" allows this shortfall in bitrate, in per cent, and this much more of the time
/// rebuffering, in percentage points.
const SAME_BITRATE: f64 = 1.0;
const SAME_REBUFFERING: f64 = 0.1;
const STALL_POINTS: Unit = Unit(" points", 0.01);

/// What the authors' simulator gives at ω = 0.1 and 0.2: the bitrate, the switches and the rebuffering in per cent.
const THEIRS: [(&str, [[f64; 3]; 2]); 3] = [
    ("lru", [[2.28, 2.11, 0.43], [2.56, 2.77, 0.71]]),
    ("lfu", [[2.82, 3.30, 1.20], [3.44, 2.89, 0.51]]),
    (FINDER, [[2.64, 2.15, 0.47], [3.45, 2.12, 0.11]]),
];

pub fn evaluate(lab: &mut Lab<'_>) -> Result<()> {
    lab.in_ndnsim = vec![("packets.warmup", json!("fluid"))];
    adaptations(lab)?;
    let schemes = [&BASELINES[..], &[FINDER, CLASSIC]].concat();
    let by_size = Sweep { key: SIZE, title: "ω", xs: &OMEGAS, value: cache_size };
    let by_skew = Sweep { key: ZIPF, title: "α", xs: &ALPHAS, value: Value::from };
    let small = [by_size.run(lab, 6, SMALL, &schemes)?, by_skew.run(lab, 7, SMALL, &schemes)?];
    eta(lab, &small)?;
    bitrate(lab, &small);
    switches(lab, &small);
    rebuffering(lab, &small);
    let share = |omega: f64| format!("{}%", 100.0 * omega).into();
    let by_share = Sweep { xs: &[0.025, 0.05, 0.1], value: share, ..by_size };
    let by_skew = Sweep { xs: &[0.8, 1.2, 1.4], ..by_skew };
    let large = [by_share.run(lab, 8, LARGE, &schemes[..4])?, by_skew.run(lab, 9, LARGE, &schemes[..4])?];
    on_42_routers(lab, &large);
    by_popularity(lab, &small[0])?;
    if lab.host() == Host::Fluid { in_chunks(lab) } else { Ok(()) }
}

/// The authors measure a baseline as soon as its caches are frozen, since it has no plans to wait for.
fn once_frozen(mut changes: Value) -> Value {
    (changes["warmup"], changes["duration"]) = ("40000s".into(), "55000s".into());
    changes
}

/// The authors divide that share of the catalogue by 17, which counts the server.
fn cache_size(omega: f64) -> Value {
    const CATALOG_BYTES: f64 = 25.0 * 25.0 * 8.25e6;
    format!("{}B", (omega * CATALOG_BYTES / 17.0) as u64).into()
}

#[derive(Clone, Copy)]
struct Sweep {
    key: &'static str,
    title: &'static str,
    xs: &'static [f64],
    value: fn(f64) -> Value,
}

impl Sweep {
    /// Runs the sweep, and draws the three panels of its figure.
    fn run(self, lab: &mut Lab<'_>, figure: u32, file: &str, schemes: &[&str]) -> Result<Runs> {
        let schemes = if figure == 3 { schemes.to_vec() } else { lab.with_added(schemes) };
        let values = Vec::from_iter(self.xs.iter().copied().map(self.value));
        let seeds = if file == LARGE { LARGE_SEEDS } else { SEEDS };
        let (baselines, others): (Vec<&str>, Vec<&str>) =
            schemes.iter().partition(|scheme| BASELINES.contains(scheme));
        let mut changes = json!({"schemes": others, "sweep": {self.key: values}});
        let mut runs = lab.run(&format!("figure-{figure}"), file, changes.clone(), seeds)?;
        if !baselines.is_empty() {
            changes["schemes"] = baselines.into();
            runs.all.extend(
                lab.run(&format!("figure-{figure}-baselines"), file, once_frozen(changes), seeds)?.all,
            );
        }
        let panels = [
            ('a', BITRATE, "bitrate (Mbps)"),
            ('b', SWITCHES, "switches in a viewing"),
            ('c', REBUFFERING, "rebuffering (%)"),
        ];
        for (index, (panel, metric, title)) in panels.into_iter().enumerate() {
            let lines = schemes.iter().map(|&scheme| (scheme, runs.samples(scheme, metric)));
            let marks = if figure == 6 { published(&runs, index) } else { Vec::new() };
            lab.figure(
                &format!("{figure}{panel}"),
                with_published(curves([self.title, title], self.xs, lines), marks),
            );
        }
        Ok(runs)
    }
}

/// For a panel of Figure 6. The text gives only leads over LFU, so those are drawn from our LFU.
fn published(runs: &Runs, panel: usize) -> Vec<(String, Vec<(f64, f64)>)> {
    let of_simulator = |(scheme, figures): (&str, [[f64; 3]; 2])| {
        let points = OMEGAS.into_iter().zip(figures.map(|figures| figures[panel]));
        (format!("{scheme} in the authors' simulator"), points.collect())
    };
    let mut marks = Vec::from(THEIRS.map(of_simulator));
    if panel == 0 {
        let lfu = runs.samples("lfu", BITRATE);
        let lead = |point: usize, percent: f64| (OMEGAS[point], lfu[point].mean() * (1.0 + percent / 100.0));
        marks.push((format!("{CLASSIC}'s lead over lfu"), vec![lead(0, 9.4), lead(1, 4.6)]));
        marks.push((format!("{FINDER}'s lead over lfu"), vec![lead(0, -3.9)]));
    }
    marks
}

/// How far a scheme is above each rival at some points: in per cent, or for rebuffering in percentage points.
fn leads(sweeps: &[Runs], scheme: &str, rivals: &[&str], metric: &str, points: &[usize]) -> Vec<Sample> {
    let compare = if metric == REBUFFERING { Sample::minus } else { Sample::percent_above };
    let at = |scheme| pick(&samples(sweeps, scheme, metric), points);
    rivals.iter().flat_map(|rival| paired(&at(scheme), &at(rival), compare)).collect()
}

/// A claim about every point of Figures 6 and 7, whose largest ω the text does not give.
fn everywhere(judge: impl Fn(&[usize]) -> Finding) -> Finding {
    Finding::under("how large the caches get", [("ω to 0.2", judge(&NAMED)), ("ω to 0.4", judge(&ALL))])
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
    let scenario = lab.scenario(SMALL, once_frozen(json!({})))?;
    let (counts, series) = lab.by_seed("figure 1", Seeds::between(8, 64), |seed| {
        let engine = fluid::run_scenario(&scenario, Setup { scheme: "lfu", seed, keep_segments: true })?;
        Ok(next_levels(engine.segment_rows(), engine.world().warmup.0))
    })?;
    let share = |level: u32, hops: [u32; 2], outcome: usize| {
        let of_seed = |counts: &BTreeMap<_, [f64; 3]>| {
            let cells = || counts.range((level, hops[0])..=(level, hops[1])).map(|(_, cell)| cell);
            100.0 * cells().map(|cell| cell[outcome]).sum::<f64>() / cells().flatten().sum::<f64>()
        };
        Sample::new(counts.iter().map(of_seed), &series)
    };
    let lines =
        [("8 Mbps, then lower", 3, 0), ("1 Mbps, then the same", 0, 1)].map(|(name, level, outcome)| {
            (name, Vec::from_iter((1..=7).map(|hops| share(level, [hops; 2], outcome))))
        });
    let hops = Vec::from_iter((1..=7).map(f64::from));
    lab.figure("1", curves(["hops to the cache", "next segments (%)"], &hops, lines));
    for (level, outcome, what) in [(3, 0, "a switch down from 8 Mbps"), (0, 1, "staying at 1 Mbps")] {
        let claim =
            format!("Under lfu, {what} is likelier after a segment from 5 to 7 hops away than from 1 to 4");
        let rise = share(level, [5, 7], outcome).minus(&share(level, [1, 4], outcome));
        lab.claim("III-A", &claim, "likelier", above(&[rise], 0.0, POINTS));
    }
    Ok(())
}

/// Figure 3.
fn eta(lab: &mut Lab<'_>, small: &[Runs]) -> Result<()> {
    let sweep =
        Sweep { key: "options.ripple-classic.eta", title: "η", xs: &[0.0, 1.0, 4.0], value: Value::from };
    let runs = sweep.run(lab, 3, SMALL, &[CLASSIC])?;
    let change = |metric, compare: fn(&Sample, &Sample) -> Sample| {
        let by_eta = runs.samples(CLASSIC, metric);
        [compare(&by_eta[by_eta.len() - 1], &by_eta[0])]
    };
    for (metric, name) in [(BITRATE, "the bitrate"), (SWITCHES, "the number of switches, up or down")] {
        let claim = format!("Raising η from 0 to 4 lowers {name}");
        lab.claim("IV-C", &claim, "falls", below(&change(metric, Sample::percent_above), 0.0, PERCENT));
    }
    let same = |changes: &[Sample]| within(changes, [-SAME_REBUFFERING, SAME_REBUFFERING], STALL_POINTS);
    let claim = "It moves rebuffering by under 0.1 points";
    lab.claim("IV-C", claim, "no significant difference", same(&change(REBUFFERING, Sample::minus)));
    lab.control("lru in its place", same(&leads(small, "lru", &[CLASSIC], REBUFFERING, &[1])));
    Ok(())
}

fn bitrate(lab: &mut Lab<'_>, small: &[Runs; 2]) {
    let meets = |scheme, rival, shortfall: f64, points: &[usize]| {
        above(&leads(small, scheme, &[rival], BITRATE, points), -shortfall, PERCENT)
    };
    for (scheme, rival) in [(CLASSIC, "lfu"), (CLASSIC, PROBCACHE), (FINDER, PROBCACHE)] {
        let claim = format!("{scheme}'s bitrate is within 1% of {rival}'s, or above, at every point");
        lab.claim(
            "VI-B",
            &claim,
            "meets or exceeds",
            everywhere(|points| meets(scheme, rival, SAME_BITRATE, points)),
        );
        lab.control("lru", meets("lru", rival, SAME_BITRATE, &[1]));
    }
    // The paper counts its shortfall of 3.9% at ω = 0.1 as the one exception to "similar".
    let claim = "But for ω = 0.1, ripple-finder's bitrate is within 3.9% of lfu's, or above";
    lab.claim("VI-B", claim, "similar", everywhere(|points| meets(FINDER, "lfu", 3.9, &points[1..])));
    lab.control("lru", meets("lru", "lfu", 3.9, &[1]));
    let gains = leads(small, CLASSIC, &["lfu"], BITRATE, &[0, 1]);
    let claim = "Size of ripple-classic's lead over lfu at ω = 0.1 and 0.2";
    lab.claim("VI-B", claim, "9.4% and 4.6%", sized(&gains, &[9.4, 4.6], PERCENT));
    let growth = leading(&[gains[0].minus(&gains[1])], &[9.4 - 4.6], POINTS);
    lab.claim("VI-B", "That lead is larger at ω = 0.1 than at 0.2", "by 4.8 points", growth);
    let shortfall = leads(small, FINDER, &["lfu"], BITRATE, &[0])[0].map(|lead| -lead);
    let claim = "Size of ripple-finder's shortfall against lfu at ω = 0.1";
    lab.claim("VI-B", claim, "3.9%", sized(&[shortfall], &[3.9], PERCENT));
    let ahead = above(&leads(small, CLASSIC, &[FINDER], BITRATE, &SCARCE), 0.0, PERCENT);
    let claim = "ripple-classic's bitrate is above ripple-finder's at ω = 0.1 and at α = 0.8";
    lab.claim("VI-B", claim, "measurable differences", ahead);
    let schemes = BASELINES.into_iter().chain([FINDER, CLASSIC]);
    let rises = schemes.flat_map(|scheme| steps(&small[1].samples(scheme, BITRATE), Sample::percent_above));
    let claim = "Every scheme's bitrate rises with each step of α";
    lab.claim("VI-B", claim, "rises", above(&Vec::from_iter(rises), 0.0, PERCENT));
}

fn switches(lab: &mut Lab<'_>, small: &[Runs]) {
    for (scheme, rivals, claim) in [
        (FINDER, &BASELINES[1..], "ripple-finder switches less than lfu and lfu+probcache at every point"),
        (CLASSIC, &BASELINES[1..], "So does ripple-classic"),
        (FINDER, &[CLASSIC], "ripple-finder switches less than ripple-classic"),
    ] {
        let fewer = |points: &[usize]| below(&leads(small, scheme, rivals, SWITCHES, points), 0.0, PERCENT);
        lab.claim("VI-C", claim, "less", everywhere(fewer));
    }
    let matches = |scheme| below(&leads(small, scheme, &[CLASSIC], SWITCHES, &SCARCE), 5.0, PERCENT);
    let claim = "At ω = 0.1 and at α = 0.8, lru switches at most 5% more than ripple-classic";
    lab.claim("VI-C", claim, "meets or exceeds", matches("lru"));
    lab.control("lfu", matches("lfu"));
}

fn rebuffering(lab: &mut Lab<'_>, small: &[Runs]) {
    for scheme in [FINDER, CLASSIC] {
        let less = |points: &[usize]| {
            let claimed = Vec::from_iter(points.iter().copied().filter(|point| !SCARCE.contains(point)));
            below(&leads(small, scheme, &BASELINES, REBUFFERING, &claimed), 0.0, STALL_POINTS)
        };
        let claim = format!("{scheme} rebuffers less than every baseline, but for ω = 0.1 and α = 0.8");
        lab.claim("VI-D", &claim, "less", everywhere(less));
    }
    let more = above(&leads(small, "lfu", &["lru"], REBUFFERING, &SCARCE), 0.0, STALL_POINTS);
    lab.claim("VI-D", "At ω = 0.1 and at α = 0.8, lfu rebuffers more than lru", "more", more);
    let [lfu, lru] = ["lfu", "lru"].map(|scheme| small[0].samples(scheme, REBUFFERING).remove(0));
    let times = sized(&[lfu.ratio_to(&lru)], &[2.0], Unit(" times", 0.02));
    lab.claim("VI-D", "Size of that ratio at ω = 0.1", "almost twice", times);
    let higher = above(&leads(small, "lfu", &["lru"], BITRATE, &[0]), 0.0, PERCENT);
    lab.claim("VI-D", "There lfu's bitrate is above lru's", "higher", higher);
    let matches =
        |scheme| below(&leads(small, scheme, &["lru"], REBUFFERING, &[0]), SAME_REBUFFERING, STALL_POINTS);
    lab.claim(
        "VI-D",
        "There ripple-finder rebuffers at most 0.1 points more than lru",
        "the same",
        matches(FINDER),
    );
    lab.control("lfu", matches("lfu"));
}

fn on_42_routers(lab: &mut Lab<'_>, large: &[Runs]) {
    // Point 4 repeats point 1.
    let against = |scheme, metric| leads(large, scheme, &BASELINES, metric, &[0, 1, 2, 3, 5]);
    let claim = "On 42 routers, ripple-finder switches less than every baseline at every point";
    lab.claim("VI-E", claim, "significantly less", below(&against(FINDER, SWITCHES), 0.0, PERCENT));
    let meets = |scheme| above(&against(scheme, BITRATE), -SAME_BITRATE, PERCENT);
    let claim = "There its bitrate is within 1% of every baseline's, or above";
    lab.claim("VI-E", claim, "meets or exceeds", meets(FINDER));
    lab.control("lru", meets("lru"));
    let meets = |scheme| below(&against(scheme, REBUFFERING), SAME_REBUFFERING, STALL_POINTS);
    let claim = "There it rebuffers at most 0.1 points more than any baseline";
    lab.claim("VI-E", claim, "meets or exceeds", meets(FINDER));
    lab.control("lru", meets("lru"));
    let more = above(&leads(large, "lru", &["lfu"], REBUFFERING, &[0, 3]), 0.0, STALL_POINTS);
    let claim = "There lru rebuffers more than lfu, at the least ω and at the least α";
    lab.claim("VI-E", claim, "the order is inverted", more);
}

/// The default design of the authors' simulator, against the paper's.
fn by_popularity(lab: &mut Lab<'_>, by_size: &Runs) -> Result<()> {
    let runs = lab.run("by-popularity", SMALL, json!({"schemes": [BY_POPULARITY]}), SEEDS)?;
    let gain = runs.samples(BY_POPULARITY, BITRATE)[0].percent_above(&by_size.samples(FINDER, BITRATE)[1]);
    let claim = "At ω = 0.2, ripple-finder gives a higher bitrate with design=popularity than with the paper's design";
    lab.question(claim, above(&[gain], 0.0, PERCENT));
    Ok(())
}

/// Which claims survive chunks under a congestion window, FESTIVE as published, and caches that go on admitting.
fn in_chunks(lab: &mut Lab<'_>) -> Result<()> {
    let changes = json!({"schemes": ["lru", "lfu", FINDER, CLASSIC], "sweep": {SIZE: ["10%", "20%"]}});
    let runs = [lab.run("chunks", "small.json", changes, Seeds::between(4, 8))?];
    let lead = |scheme, metric| leads(&runs, scheme, &["lfu"], metric, &[0, 1]);
    let more = leads(&runs, "lfu", &["lru"], REBUFFERING, &[0]);
    let fine = Unit(" points", 0.002);
    for (claim, finding) in [
        ("ripple-classic's bitrate is above lfu's", above(&lead(CLASSIC, BITRATE), 0.0, PERCENT)),
        (
            "ripple-finder's bitrate is within 6% of lfu's, or above",
            above(&lead(FINDER, BITRATE), -6.0, PERCENT),
        ),
        ("ripple-finder switches less than lfu", below(&lead(FINDER, SWITCHES), 0.0, PERCENT)),
        ("ripple-classic switches less than lfu", below(&lead(CLASSIC, SWITCHES), 0.0, PERCENT)),
        ("ripple-finder rebuffers less than lfu", below(&lead(FINDER, REBUFFERING), 0.0, fine)),
    ] {
        lab.question(&format!("In chunks, at ω = 0.1 and 0.2, {claim}"), finding);
    }
    let claim = "In chunks, at ω = 0.1, lfu rebuffers over 0.1 points more than lru";
    lab.question(claim, above(&more, SAME_REBUFFERING, fine));
    Ok(())
}
