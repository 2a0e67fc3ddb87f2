//! The evaluation of layered caching: the example of section 2.3, and Figures 4 to 8.

use std::fmt::Write;

use rand::Rng;
use serde_json::{Map, Value, json};

use super::{
    curves::{bars, curves},
    lab::{Lab, number},
    verdict::{Finding, Sample, above, below, paired, sized, steps},
};
use crate::{
    Result,
    experiment::plan::{Planned, plan},
    model::{Bytes, Change, Placement, random},
    schemes::layered::mean_delay,
};

/// The paper's scheme is first, and then its two baselines.
const SCHEMES: [&str; 3] = ["lcc", "independent", "femtocaching"];
const SEEDS: u64 = 3;
/// That greedy ignores size, so what it loses goes by their spread.
const SIZES: &str = "the sizes of the videos";

/// By scheme, its figure at each point.
type Table = [Vec<Sample>; 3];

pub fn evaluate(lab: &mut Lab<'_>) -> Result<()> {
    let example = lab.scenario("example.json", json!({}))?;
    let delay = |scheme| plan(&example, scheme, 1, None).map(|planned| planned.plan.objective);
    let (alone, together) = (delay("independent")?, delay("lcc")?);
    let finding = Finding::exact((alone, together) == (56.0, 41.0), format!("{alone} and {together}"));
    lab.claim("2.3", "The two-node example's delay is 56 alone and 41 together", "56 and 41", finding);
    sweeps(lab)?;
    ageing(lab)?;
    failure(lab)?;
    streaming(lab)
}

/// The mean delay and the byte hit ratio.
fn planned(lab: &Lab<'_>, scheme: &str, changes: impl Fn(u64) -> Value + Sync) -> Result<[Sample; 2]> {
    let figures =
        |planned: Planned| ["mean_delay_s", "byte_hit_ratio"].map(|key| number(&planned.plan.details[key]));
    lab.plans(("operators.json", SEEDS), scheme, changes, figures)
}

/// How far LCC is below a rival, in per cent of the rival.
fn gains(table: &Table, rival: usize) -> Vec<Sample> {
    paired(&table[0], &table[rival], Sample::percent_below)
}

fn pick(points: &[Sample], which: &[usize]) -> Vec<Sample> {
    which.iter().map(|&index| points[index].clone()).collect()
}

/// Figures 4 and 5. The points are 0 to 3 for the rates, 4 to 6 for the sizes and 7 to 9 for the exponents.
fn sweeps(lab: &mut Lab<'_>) -> Result<()> {
    type Sweep = (char, &'static str, &'static [f64], fn(f64) -> Value);
    let sweeps: [Sweep; 3] = [
        ('a', "rate between caches (Mbps)", &[1.0, 2.0, 5.0, 10.0], |rate| link_rates(3..6, rate).into()),
        ('b', "cache size (TB)", &[0.2, 0.8, 2.0], |size| json!({"caches.0.size": format!("{size}TB")})),
        ('c', "Zipf exponent", &[0.4, 1.0, 1.2], |zipf| json!({"viewers.0.zipf": zipf})),
    ];
    let (mut delays, mut hits) = (Table::default(), Table::default());
    for (panel, title, xs, changes) in sweeps {
        eprintln!("layered: plans by {title}");
        for (index, scheme) in SCHEMES.into_iter().enumerate() {
            for &x in xs {
                let [delay, hit] = planned(lab, scheme, |_| changes(x))?;
                delays[index].push(delay);
                hits[index].push(hit);
            }
        }
        for (figure, y_title, table) in [(4, "mean delay (s)", &delays), (5, "byte hit ratio", &hits)] {
            let lines = table.iter().map(|all| all[all.len() - xs.len()..].to_vec());
            lab.figure(
                &format!("{figure}{panel}"),
                &curves([title, y_title], xs, SCHEMES.into_iter().zip(lines)),
            )?;
        }
    }
    let (over_independent, over_greedy) = (gains(&delays, 1), gains(&delays, 2));
    // At 1 Mbps a peer is no faster than the origin, and `independent` is optimal.
    let claim = "lcc's delay is below independent's wherever a peer is faster than the origin";
    lab.claim("5.2", claim, "below throughout", above(&over_independent[1..], 0.0, "% below"));
    let claim = "Size of that gain at 10 Mbps, at 0.2 and 2 TB, and at exponents of 0.4 and 1.2";
    let finding = sized(&pick(&over_independent, &[3, 4, 6, 7, 9]), &[33.0, 14.0, 43.0, 25.5, 25.5], "%");
    lab.claim("5.2", claim, "33%; 14 and 43%; 25 to 26%", finding);
    let claim = "lcc's delay is below femtocaching's at every point";
    lab.claim("5.2", claim, "below throughout", above(&over_greedy, 0.0, "% below"));
    let [even, skewed] = [pick(&over_greedy, &[7, 9]), gains_with_skewed_sizes(lab)?];
    let both = |judge: &dyn Fn(&[Sample]) -> Finding| {
        judge(&even).named("even sizes").and(judge(&skewed).named("skewed")).left_open(SIZES)
    };
    let claim = "Size of that gain at exponents of 0.4 and 1.2";
    lab.claim("5.2", claim, "7% and 25%", both(&|gains| sized(gains, &[7.0, 25.0], "%")));
    let growth = both(&|gains| above(&steps(gains, Sample::minus), 0.0, " points"));
    lab.claim("5.2", "That gain grows with the exponent", "steadily", growth);
    let falls =
        delays.iter().flat_map(|all| [&all[4..7], &all[7..]]).chain([&delays[0][..4], &delays[2][..4]]);
    let falls = Vec::from_iter(falls.flat_map(|sweep| steps(sweep, Sample::percent_above)));
    let claim = "Delay falls with the cache size and the exponent, and for the two that share, with the rate";
    lab.claim("5.2", claim, "falls", below(&falls, 0.0, "%"));
    let leads = [1, 2].map(|rival| paired(&hits[0][1..], &hits[rival][1..], Sample::percent_above)).concat();
    let claim = "lcc's hit ratio is above both baselines' wherever a peer is faster than the origin";
    lab.claim("5.2", claim, "above throughout", above(&leads, 0.0, "%"));
    let [per_byte, _] = planned(lab, "femtocaching-per-byte", |_| json!({}))?;
    let claim = "At the usual settings, lcc's delay is below femtocaching-per-byte's";
    lab.question(claim, above(&[delays[0][2].percent_below(&per_byte)], 0.0, "% below"));
    Ok(())
}

/// LCC's gain over Femtocaching at exponents of 0.4 and 1.2, with another 10 TB that fits the paper's description:
/// videos whose sizes are spread evenly over two orders of magnitude on a logarithmic scale.
fn gains_with_skewed_sizes(lab: &Lab<'_>) -> Result<Vec<Sample>> {
    const LAYER_SHARES: [f64; 5] = [0.384, 0.256, 0.171, 0.114, 0.076];
    for seed in lab.seeds(SEEDS) {
        let (mut table, mut random) =
            ("video,level,bytes\n".to_owned(), random::stream(seed, "skewed sizes", 0));
        for video in 0..10_000 {
            let bytes = 46e6 * 100_f64.powf(random.random());
            for (level, share) in LAYER_SHARES.iter().enumerate() {
                _ = writeln!(table, "{video},{level},{:.0}", bytes * share);
            }
        }
        lab.input(&format!("skewed-{seed}.csv"), &table)?;
    }
    let gain = |zipf: f64| {
        let changes = |seed| {
            let catalog = json!({"file": format!("skewed-{seed}.csv"), "coding": "layers", "segment_duration": "3495s"});
            json!({"catalog": catalog, "viewers.0.zipf": zipf})
        };
        let ([own, _], [greedy, _]) =
            (planned(lab, SCHEMES[0], changes)?, planned(lab, SCHEMES[2], changes)?);
        Ok(own.percent_below(&greedy))
    };
    [0.4, 1.2].into_iter().map(gain).collect()
}

/// The first three links lead to the origin, and the next three join the caches.
fn link_rates(links: std::ops::Range<usize>, mbps: f64) -> Map<String, Value> {
    links.map(|link| (format!("topology.links.{link}.2"), format!("{mbps}Mbps").into())).collect()
}

/// The mean delay after the scenario's event, with the placement from before it and with empty caches.
fn after_event(Planned { mut world, plan, scheme, .. }: Planned) -> [f64; 2] {
    for (_, change) in world.changes.clone() {
        match change {
            Change::ReplaceVideos(count) => world.replace_videos(count),
            Change::CacheUp(nodes, false) => {
                nodes.iter().for_each(|node| world.capacities[node.index()] = Bytes(0))
            }
            _ => {}
        }
    }
    [plan.placement, Placement::default()].map(|held| mean_delay(&world, &held, scheme != "independent"))
}

/// Figure 6.
fn ageing(lab: &mut Lab<'_>) -> Result<()> {
    let percents = [0.0, 2.0, 10.0];
    let mut savings = Table::default();
    for (scheme, savings) in SCHEMES.into_iter().zip(&mut savings) {
        for count in percents.map(|percent| (100.0 * percent) as u32) {
            let changes = |_| json!({"catalog.videos": 10_000 + count, "events.0.count": count});
            let [delay, uncached] = lab.plans(("ageing.json", SEEDS), scheme, changes, after_event)?;
            savings.push(delay.with(&uncached, |delay, uncached| 100.0 * (1.0 - delay / uncached)));
        }
    }
    let left = savings.each_ref().map(|savings| savings[2].clone());
    let lost = savings.each_ref().map(|savings| savings[0].minus(&savings[2]));
    let claim = "With the top 10% of the videos replaced, lcc, independent and femtocaching save less delay, but over a tenth";
    let finding = above(&left, 10.0, "%").and(above(&lost, 0.0, " points less"));
    lab.claim("5.2", claim, "smaller but significant gains", finding);
    let titles = ["videos replaced (%)", "delay saved by caching (%)"];
    lab.figure("6", &curves(titles, &percents, SCHEMES.into_iter().zip(savings)))
}

/// Figure 7. The seeds take turns at which cache fails.
fn failure(lab: &mut Lab<'_>) -> Result<()> {
    let mut delays = Table::default();
    for (scheme, delays) in SCHEMES.into_iter().zip(&mut delays) {
        let changes = |seed| json!({"events.0.nodes": [format!("cache{}", 1 + seed % 3)]});
        let [delay, _] = lab.plans(("failure.json", 2 * SEEDS), scheme, changes, after_event)?;
        delays.push(delay);
    }
    let claim = "After a cache fails, lcc's delay is still below independent's and femtocaching's";
    lab.claim(
        "5.2",
        claim,
        "below both",
        above(&[gains(&delays, 1), gains(&delays, 2)].concat(), 0.0, "% below"),
    );
    lab.figure(
        "7",
        &bars("mean delay after a cache has failed (s)", SCHEMES.into_iter().zip(delays.concat())),
    )
}

/// Figure 8.
fn streaming(lab: &mut Lab<'_>) -> Result<()> {
    let prebuffers = [20.0, 100.0, 200.0];
    let sweep = json!({"options.layered.prebuffer": prebuffers.map(|seconds| format!("{seconds}s"))});
    let mut changes = json!({"schemes": SCHEMES, "seeds": SEEDS, "sweep": sweep});
    let slow = lab.run("streaming", "streaming.json", changes.clone())?;
    changes["sweep"] = json!({});
    link_rates(0..3, 20.0).into_iter().for_each(|(key, rate)| changes[key] = rate);
    let fast = lab.run("streaming-20Mbps", "streaming.json", changes)?;
    let smooth = SCHEMES.map(|scheme| slow.samples(scheme, "smooth_ratio"));
    let titles = ["pre-buffering (s)", "viewings played smoothly (%)"];
    lab.figure("8a", &curves(titles, &prebuffers, SCHEMES.into_iter().zip(smooth.clone())))?;
    // By scheme, both at 100 s of pre-buffering.
    let at_10 = |metric: &str| SCHEMES.map(|scheme| slow.samples(scheme, metric).remove(1));
    let at_20 = |metric: &str| SCHEMES.map(|scheme| fast.samples(scheme, metric).remove(0));
    let lines = |columns: &[[Sample; 3]]| {
        [0, 1, 2].map(|scheme| {
            (SCHEMES[scheme], Vec::from_iter(columns.iter().map(|column| column[scheme].clone())))
        })
    };
    let levels = (0..5).map(|level| format!("level_{level}_ratio"));
    let shares =
        Vec::from_iter(["rebuffer_ratio".to_owned()].into_iter().chain(levels).map(|metric| at_10(&metric)));
    let titles = ["layers played (0 is a stall)", "playback time (%)"];
    lab.figure("8b", &curves(titles, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0], lines(&shares)))?;
    let counts = [0.0, 3.0, 10.0, 30.0, 100.0];
    for (number, at) in [("8c-10Mbps", &at_10 as &dyn Fn(&str) -> [Sample; 3]), ("8c-20Mbps", &at_20)] {
        let within = counts
            .map(|count| at(&format!("over_{count}_stalls_ratio")).map(|over| over.map(|over| 100.0 - over)));
        lab.figure(number, &curves(["stalls", "viewings with no more (%)"], &counts, lines(&within)))?;
    }
    let stalling = [at_10("over_100_stalls_ratio"), at_20("over_100_stalls_ratio")];
    judge_streaming(lab, &smooth, [&shares[0], &shares[5]], &stalling);
    Ok(())
}

fn judge_streaming(
    lab: &mut Lab<'_>,
    smooth: &Table,
    [stalled, top]: [&[Sample; 3]; 2],
    [slow, fast]: &[[Sample; 3]; 2],
) {
    // Against independent, and against femtocaching.
    let leads = |[own, rivals @ ..]: &[Sample; 3]| rivals.each_ref().map(|rival| own.minus(rival));
    let more = [1, 2].map(|rival| paired(&smooth[0], &smooth[rival], Sample::minus)).concat();
    let claim = "More of lcc's viewings are smooth than of either baseline's";
    lab.claim("5.3", claim, "more", above(&more, 0.0, " points"));
    let finding =
        above(&smooth[0], 90.0, "%").named("lcc").and(below(&smooth[1], 70.0, "%").named("independent"));
    let finding = finding.and(below(&smooth[2], 70.0, "%").named("femtocaching").left_open(SIZES));
    lab.claim("5.3", "Over 90% of lcc's are smooth, and under 70% of the baselines'", "the same", finding);
    let rises = smooth.each_ref().map(|shares| shares[2].minus(&shares[0]));
    let claim = "For each scheme, more are smooth with 200 s of pre-buffering than with 20 s";
    lab.claim("5.3", claim, "more", above(&rises, 0.0, " points"));
    let claim = "lcc stalls for less of the time than independent and femtocaching";
    lab.claim("5.3", claim, "less", below(&leads(stalled), 0.0, " points"));
    let finding = sized(stalled, &[5.5, 5.5 * 9.2, 5.5 * 4.0], "%").left_open(SIZES);
    lab.claim("5.3", "Size of the three shares of time stalled", "5.5%, and 9.2 and 4 times that", finding);
    let claim = "lcc plays the top quality for more of the time than both";
    lab.claim("5.3", claim, "more", above(&leads(top), 0.0, " points"));
    let finding = sized(&top[..2], &[16.6, 8.5], "%").and(sized(&top[2..], &[11.0], "%").left_open(SIZES));
    lab.claim("5.3", "Size of those three shares", "16.6%, 8.5% and 11.0%", finding);
    let claim = "At 10 Mbps, fewer of its viewings stall over 100 times than of either baseline's";
    lab.claim("5.3", claim, "5% against 30% and 25%", below(&leads(slow), 0.0, " points"));
    let larger = above(&paired(&leads(fast), &leads(slow), Sample::minus), 0.0, " points");
    lab.claim("5.3", "That lead is larger than at 20 Mbps", "there 2% against 6% and 2%", larger);
}
