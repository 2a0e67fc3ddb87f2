//! The evaluation of layered caching: the example of section 2.3, and Figures 4 to 8.

mod streaming;

use std::fmt::Write;

use rand::Rng;
use serde_json::{Map, Value, json};

use super::{
    curves::{bars, curves, with_published},
    lab::{Lab, Seeds, number},
    sample::{Sample, paired, pick, steps},
    verdict::{Finding, PERCENT, POINTS, Unit, above, below, leading, sized},
};
use crate::{
    Result, engine,
    experiment::plan::{Planned, plan},
    experiment::progress::say,
    model::{Bytes, Change, Placement, random},
    schemes::{Caching, layered::mean_delay},
};

/// The paper's scheme is first, and then its two baselines.
const SCHEMES: [&str; 3] = ["lcc", "independent", "femtocaching"];
const SEEDS: Seeds = Seeds::between(4, 16);
const BELOW: Unit = Unit("% below", 0.05);

/// The points of Figures 4 and 5 are 0 to 3 for the rates, 4 to 6 for the sizes and 7 to 9 for the exponents.
const POINTS_AT: [f64; 10] = [1.0, 2.0, 5.0, 10.0, 0.2, 0.8, 2.0, 0.4, 1.0, 1.2];
const PANELS: [(char, &str, std::ops::Range<usize>); 3] = [
    ('a', "rate between caches (Mbps)", 0..4),
    ('b', "cache size (TB)", 4..7),
    ('c', "Zipf exponent", 7..10),
];
/// The points at which the text gives LCC's gain, with that gain in per cent.
const OVER_INDEPENDENT: [(usize, f64); 5] = [(3, 33.0), (4, 14.0), (6, 43.0), (7, 25.5), (9, 25.5)];
const OVER_FEMTOCACHING: [(usize, f64); 6] =
    [(3, 20.0), (4, 10.5), (5, 21.0), (6, 17.5), (7, 7.0), (9, 25.0)];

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
    streaming::evaluate(lab)
}

/// The keys that set one of the points.
fn changes_at(point: usize) -> Value {
    match (point, POINTS_AT[point]) {
        (0..4, rate) => link_rates(3..6, rate).into(),
        (4..7, size) => json!({"caches.0.size": format!("{size}TB")}),
        (_, zipf) => json!({"viewers.0.zipf": zipf}),
    }
}

/// The mean delay and the byte hit ratio. Another paper's planner reports neither, and is given the delay of Eq. 8.
fn planned(lab: &Lab<'_>, scheme: &str, changes: impl Fn(u64) -> Value + Sync) -> Result<[Sample; 2]> {
    let figures = |Planned { world, plan, .. }: Planned| {
        let delay = plan
            .details
            .get("mean_delay_s")
            .map_or_else(|| mean_delay(&world, &plan.placement, true), number);
        [delay, plan.details.get("byte_hit_ratio").map_or(f64::NAN, number)]
    };
    lab.plans(("operators.json", SEEDS), scheme, changes, figures)
}

/// How far LCC is below a rival, in per cent of the rival.
fn gains(table: &Table, rival: usize) -> Vec<Sample> {
    paired(&table[0], &table[rival], Sample::percent_below)
}

/// Figures 4 and 5, which have those of the user's schemes that plan. Gives the delays and the hit ratios.
fn draw_sweeps(lab: &mut Lab<'_>) -> Result<[Table; 2]> {
    say(format_args!("layered: plans"));
    let (world, _) = lab.scenario("small.json", json!({}))?.resolve()?;
    let mut schemes = lab.with_added(&SCHEMES);
    schemes.retain(|scheme| {
        engine::assemble(scheme, &world).is_ok_and(|(parts, _)| matches!(parts.caching, Caching::Planned(_)))
    });
    let mut tables = [Vec::new(), Vec::new()];
    for scheme in &schemes {
        let points = (0..POINTS_AT.len()).map(|point| planned(lab, scheme, |_| changes_at(point)));
        let points = points.collect::<Result<Vec<_>>>()?;
        for (figure, table) in tables.iter_mut().enumerate() {
            table.push(Vec::from_iter(points.iter().map(|figures| figures[figure].clone())));
        }
    }
    for (panel, title, points) in PANELS {
        let [delays, hits] =
            [(&tables[0], "mean delay (s)"), (&tables[1], "byte hit ratio")].map(|(table, y_title)| {
                let lines = schemes.iter().copied().zip(table.iter().map(|all| all[points.clone()].to_vec()));
                curves([title, y_title], &POINTS_AT[points.clone()], lines)
            });
        // The text gives only gains, so each is drawn from our figure for the rival.
        let marks = [(1, &OVER_INDEPENDENT[..]), (2, &OVER_FEMTOCACHING)].map(|(rival, gains)| {
            let gains = gains.iter().filter(|(point, _)| points.contains(point));
            let mark = |&(at, gain): &(usize, f64)| {
                (POINTS_AT[at], tables[0][rival][at].mean() * (1.0 - gain / 100.0))
            };
            (format!("lcc's gain over {}", SCHEMES[rival]), gains.map(mark).collect())
        });
        lab.figure(&format!("4{panel}"), with_published(delays, marks));
        lab.figure(&format!("5{panel}"), hits);
    }
    Ok(tables.map(|table| std::array::from_fn(|scheme| table[scheme].clone())))
}

fn sweeps(lab: &mut Lab<'_>) -> Result<()> {
    let [delays, hits] = draw_sweeps(lab)?;
    let over_independent = gains(&delays, 1);
    // At 1 Mbps a peer is no faster than the origin, and `independent` is optimal.
    let claim = "lcc's delay is below independent's wherever a peer is faster than the origin";
    lab.claim("5.2", claim, "below throughout", above(&over_independent[1..], 0.0, BELOW));
    let claim = "Size of that gain at 10 Mbps, at 0.2 and 2 TB, and at exponents of 0.4 and 1.2";
    let (points, published): (Vec<usize>, Vec<f64>) = OVER_INDEPENDENT.into_iter().unzip();
    lab.claim(
        "5.2",
        claim,
        "33%; 14 and 43%; 25 to 26%",
        sized(&pick(&over_independent, &points), &published, PERCENT),
    );
    let rises = above(&steps(&over_independent[4..7], Sample::minus), 0.0, POINTS);
    lab.claim("5.2", "That gain grows with the cache size", "grows", rises);
    over_femtocaching(lab, &gains(&delays, 2))?;
    let falls =
        delays.iter().flat_map(|all| [&all[4..7], &all[7..]]).chain([&delays[0][..4], &delays[2][..4]]);
    let falls = Vec::from_iter(falls.flat_map(|sweep| steps(sweep, Sample::percent_above)));
    let claim = "Delay falls with the cache size and the exponent, and for the two that share, with the rate";
    lab.claim("5.2", claim, "falls", below(&falls, 0.0, PERCENT));
    let leads = [1, 2].map(|rival| paired(&hits[0][1..], &hits[rival][1..], Sample::percent_above)).concat();
    let claim = "lcc's hit ratio is above both baselines' wherever a peer is faster than the origin";
    lab.claim("5.2", claim, "above throughout", above(&leads, 0.0, Unit("%", 0.05)));
    let [per_byte, _] = planned(lab, "femtocaching-per-byte", |_| json!({}))?;
    let claim = "At the usual settings, lcc's delay is below femtocaching-per-byte's";
    lab.question(claim, above(&[delays[0][2].percent_below(&per_byte)], 0.0, BELOW));
    Ok(())
}

/// That greedy ignores size, so what it loses goes by the spread of the videos' sizes, which the text does not give.
fn over_femtocaching(lab: &mut Lab<'_>, even: &[Sample]) -> Result<()> {
    let claim = "lcc's delay is below femtocaching's at every point";
    lab.claim("5.2", claim, "below throughout", above(even, 0.0, BELOW));
    let (points, published): (Vec<usize>, Vec<f64>) = OVER_FEMTOCACHING.into_iter().unzip();
    let skewed =
        points.iter().map(|&point| gain_with_skewed_sizes(lab, point)).collect::<Result<Vec<_>>>()?;
    let even = pick(even, &points);
    let both = |judge: &dyn Fn(&[Sample]) -> Finding| {
        Finding::under("the sizes of the videos", [("even sizes", judge(&even)), ("skewed", judge(&skewed))])
    };
    for (at, which, text) in [
        ("10 Mbps", 0..1, "20%"),
        ("0.2, 0.8 and 2 TB", 1..4, "10.5, 21 and 17.5%"),
        ("exponents of 0.4 and 1.2", 4..6, "7 and 25%"),
    ] {
        let finding = both(&|gains| sized(&gains[which.clone()], &published[which.clone()], PERCENT));
        lab.claim("5.2", &format!("Size of that gain at {at}"), text, finding);
    }
    let peak =
        both(&|gains| leading(&[gains[2].minus(&gains[1]), gains[2].minus(&gains[3])], &[10.5, 3.5], POINTS));
    lab.claim("5.2", "That gain is larger at 0.8 TB than at 0.2 and at 2 TB", "by 10.5 and 3.5 points", peak);
    let growth = both(&|gains| leading(&[gains[5].minus(&gains[4])], &[18.0], POINTS));
    lab.claim("5.2", "That gain grows with the exponent", "by 18 points", growth);
    Ok(())
}

/// LCC's gain over Femtocaching with another 10 TB that fits the paper's description: videos whose sizes are spread
/// evenly over two orders of magnitude on a logarithmic scale.
fn gain_with_skewed_sizes(lab: &Lab<'_>, point: usize) -> Result<Sample> {
    const LAYER_SHARES: [f64; 5] = [0.384, 0.256, 0.171, 0.114, 0.076];
    let write_sizes = |seed| {
        let (mut table, mut random) =
            ("video,level,bytes\n".to_owned(), random::stream(seed, "skewed sizes", 0));
        for video in 0..10_000 {
            let bytes = 46e6 * 100_f64.powf(random.random());
            for (level, share) in LAYER_SHARES.iter().enumerate() {
                _ = writeln!(table, "{video},{level},{:.0}", bytes * share);
            }
        }
        lab.input(&format!("skewed-{seed}.csv"), &table)
    };
    let gain = |seed| {
        lab.once("skewed sizes", seed, || write_sizes(seed))?;
        let mut changes = changes_at(point);
        changes["catalog"] =
            json!({"file": format!("skewed-{seed}.csv"), "coding": "layers", "segment_duration": "3495s"});
        changes["layout_seed"] = seed.into();
        let scenario = lab.scenario("operators.json", changes)?;
        let delay = |scheme| {
            plan(&scenario, scheme, seed, None).map(|planned| number(&planned.plan.details["mean_delay_s"]))
        };
        Ok(100.0 * (1.0 - delay(SCHEMES[0])? / delay(SCHEMES[2])?))
    };
    let (gains, series) = lab.by_seed(&format!("skewed sizes at {point}"), Seeds::between(4, 32), gain)?;
    Ok(Sample::new(gains, &series))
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
    let finding = above(&left, 10.0, PERCENT).and(above(&lost, 0.0, Unit(" points less", 0.25)));
    lab.claim("5.2", claim, "smaller but significant gains", finding);
    let changes = |_| json!({"catalog.videos": 11_000, "events.0.count": 1000, "caches.0.size": "50GB"});
    let [delay, uncached] = lab.plans(("ageing.json", SEEDS), SCHEMES[1], changes, after_event)?;
    lab.control("independent with 50 GB", above(&[delay.percent_below(&uncached)], 10.0, PERCENT));
    let titles = ["videos replaced (%)", "delay saved by caching (%)"];
    lab.figure("6", curves(titles, &percents, SCHEMES.into_iter().zip(savings)));
    Ok(())
}

/// Figure 7. The seeds take turns at which cache fails.
fn failure(lab: &mut Lab<'_>) -> Result<()> {
    let mut delays = Table::default();
    for (scheme, delays) in SCHEMES.into_iter().zip(&mut delays) {
        let changes = |seed| json!({"events.0.nodes": [format!("cache{}", 1 + seed % 3)]});
        let [delay, _] = lab.plans(("failure.json", Seeds::exactly(6)), scheme, changes, after_event)?;
        delays.push(delay);
    }
    let claim = "After a cache fails, lcc's delay is still below independent's and femtocaching's";
    lab.claim(
        "5.2",
        claim,
        "below both",
        above(&[gains(&delays, 1), gains(&delays, 2)].concat(), 0.0, BELOW),
    );
    lab.figure(
        "7",
        bars("mean delay after a cache has failed (s)", SCHEMES.into_iter().zip(delays.concat())),
    );
    Ok(())
}
