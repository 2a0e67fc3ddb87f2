//! The evaluation of collaborative caching: Figures 2 to 4 and 6 to 11, and the overhead.

use std::time::Duration;

use serde_json::{Map, Value, json};

use super::{
    compare_added,
    curves::{bars, curves, with_published},
    lab::{Lab, Runs, Seeds, number, samples},
    sample::{Sample, paired, steps},
    verdict::{Finding, PERCENT, Unit, above, below, sized, within},
};
use crate::{
    Result,
    experiment::plan::{Planned, plan},
    experiment::progress::say,
};

const MIN_COST: &str = "srs+min-cost";
const LINKSHARE: &str = "srs+linkshare";
const END_TO_END: &str = "srs+end-to-end";
const NEAREST: &str = "srs+nearest";
const RANDOM: &str = "srs+random";
const MIN_CONGESTION: &str = "srs+min-congestion";
const RULES: [&str; 6] = [MIN_COST, LINKSHARE, END_TO_END, NEAREST, RANDOM, MIN_CONGESTION];
/// SRS without our last step.
const AS_PUBLISHED: &str = "srs:refine=false";
/// One copy of each video, and nothing kept for a node's own viewers.
const ONE_COPY: &str = "irs:alpha=0";
const SEEDS: Seeds = Seeds::between(4, 16);
/// The rules and the placements differ by hundredths of a per cent.
const FINE: Unit = Unit("%", 0.0005);
const BELOW: Unit = Unit("% below", 0.01);
const COST: &str = "total_cost";
const PEAK: &str = "mean_peak_link_load";

pub fn evaluate(lab: &mut Lab<'_>) -> Result<()> {
    alpha(lab)?;
    placement(lab)?;
    one_round(lab)?;
    many_rounds(lab)?;
    reserve(lab)?;
    savings(lab)?;
    compare_added(lab, "small.json", &[NEAREST, LINKSHARE])
}

/// These changes, and one more to each of the scenarios' three groups of viewers.
fn for_all_viewers(changes: Value, key: &str, value: impl Into<Value>) -> Value {
    let (mut changes, value): (Map<_, _>, Value) =
        (changes.as_object().cloned().unwrap_or_default(), value.into());
    changes.extend((0..3).map(|group| (format!("viewers.{group}.{key}"), value.clone())));
    changes.into()
}

/// Figure 2, with caches that give the three libraries the capacity ratios 0.2, 0.4 and 0.8: the paper's range.
fn alpha(lab: &mut Lab<'_>) -> Result<()> {
    say(format_args!("collaborative: plans"));
    let alphas = Vec::from_iter((0..=20).map(|step| f64::from(step) / 20.0));
    let (mut lines, mut rises) = (Vec::new(), Vec::new());
    for (name, videos) in [("5,000 clips", 5000), ("10,000 clips", 10_000), ("20,000 clips", 20_000)] {
        let line = |seed: u64| {
            let changes = json!({"catalog.videos": videos, "caches.0.size": "228GB", "layout_seed": seed});
            let scenario = lab.scenario("placement23.json", changes)?;
            // With α given, the time limit cuts short only the bound. The first α that is refused ends the line.
            let hit_ratio = |alpha: &f64| {
                let planned = plan(&scenario, &format!("srs:alpha={alpha}"), 1, Some(Duration::ZERO)).ok()?;
                planned.plan.details["local_hit_ratio"].as_f64()
            };
            Ok(Vec::from_iter(alphas.iter().map_while(hit_ratio)))
        };
        let (by_seed, series) = lab.by_seed(name, SEEDS, line)?;
        let feasible = by_seed.iter().map(Vec::len).min().unwrap_or(0);
        let line = Vec::from_iter(
            (0..feasible).map(|step| Sample::new(by_seed.iter().map(|line| line[step]), &series)),
        );
        let rise =
            |line: &Vec<f64>| line.last().zip(line.first()).map_or(f64::NAN, |(last, first)| last / first);
        rises.push(Sample::new(by_seed.iter().map(|line| 100.0 * (rise(line) - 1.0)), &series));
        lines.push((name, line));
    }
    lab.figure("2", curves(["α", "local hit ratio"], &alphas, lines));
    let claim = "From α = 0 to the last feasible α, SRS's objective rises with each of the three libraries";
    lab.claim("IV-B", claim, "rises until it is infeasible", above(&rises, 0.0, FINE));
    Ok(())
}

/// A plan's local hit ratio, and that of its bound.
fn hit_ratios(Planned { plan, .. }: Planned) -> [f64; 2] {
    let own = plan.details.get("local_hit_ratio").map_or(f64::NAN, number);
    [own, own * plan.bound.unwrap_or(f64::NAN) / plan.objective]
}

/// Figures 3 and 4, and the large instance.
fn placement(lab: &mut Lab<'_>) -> Result<()> {
    let ratios = [0.26, 0.44, 0.74];
    let by_ratio = ratios.map(|ratio| json!({"caches.0.size": format!("{}%", 100.0 / ratio)}));
    let spreads = [0, 20, 40];
    let by_spread = spreads.map(|spread| {
        for_all_viewers(for_all_viewers(json!({}), "count", 25 - spread / 2), "max_count", 25 + spread / 2)
    });
    let [mut bound, mut srs, mut irs] = [const { Vec::new() }; 3];
    for changes in by_ratio.iter().chain(&by_spread) {
        let plans = |scheme| lab.plans(("placement23.json", SEEDS), scheme, |_| changes.clone(), hit_ratios);
        let ([own, most], [rival, _]) = (plans(AS_PUBLISHED)?, plans("irs")?);
        bound.push(most);
        srs.push(own);
        irs.push(rival);
    }
    for (figure, title, xs, first) in [
        ("3", "capacity ratio", ratios, 0),
        ("4", "width of the populations' range around 25", spreads.map(f64::from), 3),
    ] {
        let lines = [("LP bound", &bound), ("srs", &srs), ("irs", &irs)]
            .map(|(name, all)| (name, all[first..].to_vec()));
        let below_bound = |share: f64| {
            Vec::from_iter(xs.into_iter().zip(bound[first..].iter().map(|most| share * most.mean())))
        };
        let published =
            [("srs, 1% below the bound", below_bound(0.99)), ("srs, 3% below", below_bound(0.97))];
        lab.figure(figure, with_published(curves([title, "local hit ratio"], &xs, lines), published));
    }
    let [own_gaps, rival_gaps] = [&srs, &irs].map(|scheme| paired(scheme, &bound, Sample::percent_below));
    let claim = "On 23 nodes, SRS as published is within 3% of the LP bound at every point";
    lab.claim("VI-A", claim, "within 1 to 3%", below(&own_gaps, 3.0, BELOW));
    let [own, most] =
        lab.plans(("placement23.json", SEEDS), ONE_COPY, |_| by_ratio[0].clone(), hit_ratios)?;
    let one_copy = [own.percent_below(&most)];
    lab.control(ONE_COPY, below(&one_copy, 3.0, BELOW));
    let leads = above(&paired(&srs, &irs, Sample::percent_above), 0.0, FINE);
    lab.claim("VI-A", "It is above irs at every point", "always above", leads);
    let spread = |gaps: &[Sample]| {
        let [most, least] =
            [f64::max, f64::min].map(|pick| gaps.iter().fold(gaps[0].clone(), |a, b| a.with(b, pick)));
        most.minus(&least)
    };
    let claim = "Over those points, irs's distance from the bound varies by over 0.1 points more than SRS's";
    let more = above(&[spread(&rival_gaps).minus(&spread(&own_gaps))], 0.1, Unit(" points more", 0.01));
    lab.claim("VI-A", claim, "IRS is sensitive, SRS stable", more);
    let [own, most] =
        lab.plans(("placement56.json", Seeds::exactly(3)), AS_PUBLISHED, |_| json!({}), hit_ratios)?;
    let claim = "On 56 nodes it is within 1.45% of the bound";
    let gap = [own.percent_below(&most)];
    lab.claim("VI-A", claim, "98.55% of it", below(&gap, 1.45, BELOW));
    lab.control(&format!("{ONE_COPY} on 23 nodes"), below(&one_copy, 1.45, BELOW));
    lab.claim("VI-A", "Size of that gap", "1.45%", sized(&gap, &[1.45], BELOW));
    let untested = Finding::untested("depends on the machine and the program");
    lab.claim("VI-A", "The time and memory of that plan", "1,774 s and 1.8 GB", untested);
    Ok(())
}

/// An experiment for each mean time between a viewer's requests. A tenth of the clips keeps each run's plan short.
fn at_loads(lab: &mut Lab<'_>, name: &str, schemes: &[&str], gaps: &[&str]) -> Result<Vec<Runs>> {
    let changes = json!({"catalog.videos": 20_000, "schemes": schemes});
    let run = |gap: &&str| {
        lab.run(
            &format!("{name}-{gap}"),
            "static.json",
            for_all_viewers(changes.clone(), "session_gap", *gap),
            SEEDS,
        )
    };
    gaps.iter().map(run).collect()
}

/// How far each of some rules is above each of some others, in per cent.
fn excess(runs: &[Runs], rules: &[&str], others: &[&str], metric: &str) -> Vec<Sample> {
    let pairs = rules.iter().flat_map(|rule| others.iter().map(move |other| [rule, other]));
    let pairs = pairs.map(|pair| pair.map(|rule| samples(runs, rule, metric)));
    pairs.flat_map(|[own, other]| paired(&own, &other, Sample::percent_above)).collect()
}

/// Figure 6.
fn one_round(lab: &mut Lab<'_>) -> Result<()> {
    let rules = lab.with_added(&RULES);
    let runs = at_loads(lab, "static", &rules, &["68ms", "19ms", "11ms"])?;
    let intensities = Vec::from_iter(samples(&runs, MIN_COST, "traffic_intensity").iter().map(Sample::mean));
    let costs = rules.iter().map(|&rule| (rule, samples(&runs, rule, COST)));
    lab.figure("6", curves(["traffic intensity", "total cost"], &intensities, costs));
    let dearer = |rules: &[&str], others: &[&str]| above(&excess(&runs, rules, others, COST), 0.0, FINE);
    let claim = "In one round, every other rule costs more than min-cost";
    lab.claim("VI-B1", claim, "the best", dearer(&RULES[1..], &[MIN_COST]));
    lab.claim(
        "VI-B1",
        "end-to-end costs more than linkshare",
        "slightly more",
        dearer(&[END_TO_END], &[LINKSHARE]),
    );
    let same = |rule| within(&excess(&runs, &[rule], &[END_TO_END], COST), [-0.1, 0.1], FINE);
    lab.claim(
        "VI-B1",
        "nearest costs within 0.1% of what end-to-end does",
        "exactly the same",
        same(NEAREST),
    );
    lab.control(RANDOM, same(RANDOM));
    // The rule fixes only the busiest link's load, and its program has many optima.
    let readings = [
        ("a central optimum", dearer(&[MIN_CONGESTION], &[RANDOM])),
        ("an optimum on long paths", Finding::untested("not run")),
    ];
    let finding = Finding::under("which of its many optima the solver returns", readings);
    lab.claim("VI-B1", "min-congestion costs more than random", "the dearest of all", finding);
    Ok(())
}

/// Figures 7 and 8 over all the rounds, and the overhead.
fn many_rounds(lab: &mut Lab<'_>) -> Result<()> {
    let rules = lab.with_added(&RULES[1..5]);
    let runs = [lab.run("dynamic", "dynamic.json", json!({"schemes": rules}), Seeds::exactly(3))?];
    for (figure, metric, title) in [("7", PEAK, "load of the busiest link"), ("8", COST, "total cost")] {
        lab.figure(
            figure,
            bars(title, rules.iter().map(|&rule| (rule, samples(&runs, rule, metric).remove(0)))),
        );
    }
    let worse = |rules: &[&str], others: &[&str]| {
        [PEAK, COST].map(|metric| above(&excess(&runs, rules, others, metric), 0.0, PERCENT))
    };
    let [peak, cost] = worse(&[NEAREST, RANDOM], &[LINKSHARE, END_TO_END]);
    let claim = "Over 100 rounds, nearest and random are worse than linkshare and end-to-end";
    lab.claim("VI-B2", claim, "the latter do very well", peak.named("peak load").and(cost.named("cost")));
    let [peak, cost] = worse(&[NEAREST], &[RANDOM]);
    let finding = Finding::under("which of the two measures is meant", [("peak load", peak), ("cost", cost)]);
    lab.claim("VI-B2", "nearest is worse than random", "the worst of the four", finding);
    let [reports, probes] =
        [LINKSHARE, END_TO_END].map(|rule| samples(&runs, rule, "control_mbps").remove(0));
    let claim = "end-to-end's probes take more of the links than linkshare's reports";
    lab.claim("VI-B5", claim, "more", above(&[probes.minus(&reports)], 0.0, Unit(" Mbps more", 0.1)));
    let times = sized(
        &[probes.with(&reports, |probes, reports| probes / reports)],
        &[82.71 / 4.84],
        Unit(" times", 0.1),
    );
    lab.claim("VI-B5", "Size of that ratio", "17 times: 82.71 against 4.84 Mbps", times);
    // The paper's Mbps has 2^20 bits.
    let published = [4.84, 82.71].map(|mbps| mbps * 1.048576);
    let overheads = [reports, probes];
    lab.claim(
        "VI-B5",
        "Size of those two overheads",
        "4.84 and 82.71 Mbps",
        sized(&overheads, &published, Unit(" Mbps", 0.1)),
    );
    let marks = [LINKSHARE, END_TO_END].into_iter().zip(published.map(|mbps| vec![(0.0, mbps)]));
    let chart = bars("control traffic (Mbps)", [LINKSHARE, END_TO_END].into_iter().zip(overheads));
    lab.figure("overhead", with_published(chart, marks));
    Ok(())
}

/// Figures 9 and 10.
fn reserve(lab: &mut Lab<'_>) -> Result<()> {
    let runs = lab.run("reserve", "reserve.json", json!({}), Seeds::exactly(3))?;
    for (figure, metric, title, name) in [
        ("9", PEAK, "load of the busiest link", "the peak load"),
        ("10", "fetched_mbps", "in-network throughput (Mbps)", "the throughput"),
    ] {
        let values = runs.samples(LINKSHARE, metric);
        let claim = format!("Raising δ from 0.1 to 0.2, and to 0.3, lowers {name}");
        lab.claim("VI-B3", &claim, "falls", below(&steps(&values, Sample::percent_above), 0.0, PERCENT));
        lab.figure(figure, curves(["δ", title], &[0.1, 0.2, 0.3], [(LINKSHARE, values)]));
    }
    Ok(())
}

/// Figure 11 gives 10 to 100 million requests, and not over how many rounds. One round stands for them, with a
/// tenth of the requests for a tenth of the clips, so that as many coincide.
fn savings(lab: &mut Lab<'_>) -> Result<()> {
    let runs = at_loads(lab, "savings", &[LINKSHARE], &["14ms", "4.667ms", "1.4ms", "0.28ms"])?;
    let [hits, merging] = ["saved_by_hits", "saved_by_merging"].map(|metric| {
        Vec::from_iter(samples(&runs, LINKSHARE, metric).iter().map(|share| share.map(|share| 100.0 * share)))
    });
    let claim = "Local hits save over 80% of the traffic under light load";
    lab.claim("VI-B4", claim, "over 80%", above(&hits[..1], 80.0, PERCENT));
    let over = |point: usize| sized(&merging[point..=point], &[10.0], PERCENT);
    let finding =
        Finding::under("the number of rounds", [("over 100 rounds", over(2)), ("over 20", over(3))]);
    lab.claim("VI-B4", "Size of the saving by merging, with 100 million requests", "nearly 10%", finding);
    let titles = ["requests in a round (millions)", "traffic saved (%)"];
    let chart = curves(titles, &[0.1, 0.3, 1.0, 5.0], [("hits", hits), ("merging", merging)]);
    let published =
        [("hits", vec![(0.1, 80.0)]), ("merging, over 100 or 20 rounds", vec![(1.0, 10.0), (5.0, 10.0)])];
    lab.figure("11", with_published(chart, published));
    Ok(())
}
