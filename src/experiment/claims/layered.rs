//! The evaluation of layered caching: the example of section 2.3, and Figures 4 to 8.

use serde_json::{Map, Value, json};

use super::{
    curves::{bars, curves},
    lab::{Lab, percent_above, percent_range},
};
use crate::{
    Result,
    experiment::plan::{Planned, plan},
    model::{Bytes, Change, Placement},
    schemes::layered::mean_delay,
};

/// Ours is first, then the paper's two baselines, and then the stronger greedy.
const SCHEMES: [&str; 4] = ["lcc", "independent", "femtocaching", "femtocaching-per-byte"];
/// Our layer sizes are not the paper's, so a gain may fall this many percentage points short of its own.
const LEEWAY: f64 = 5.0;

/// By scheme, its values.
type Table = [Vec<f64>; 4];

fn planned(lab: &Lab<'_>, file: &str, scheme: &str, changes: Value) -> Result<Planned> {
    plan(&lab.scenario(file, changes)?, scheme, 1, None)
}

/// How far LCC is below a rival, in per cent of the rival.
fn gains(delays: &Table, rival: usize) -> Vec<f64> {
    percent_above(&delays[0], &delays[rival]).into_iter().map(|above| 0.0 - above).collect()
}

fn all_ahead(gains: &[f64]) -> bool {
    gains.iter().all(|&gain| gain >= -1e-9)
}

pub fn evaluate(lab: &mut Lab<'_>) -> Result<()> {
    let delay =
        |scheme| planned(lab, "example.json", scheme, json!({})).map(|planned| planned.plan.objective);
    let (alone, together) = (delay("independent")?, delay("lcc")?);
    let claim = "The two-node example's delay is 56 alone and 41 together";
    lab.claim(claim, "56 and 41", format!("{alone} and {together}"), (alone, together) == (56.0, 41.0));
    sweeps(lab)?;
    ageing(lab)?;
    failure(lab)?;
    streaming(lab)
}

/// Figures 4 and 5.
fn sweeps(lab: &mut Lab<'_>) -> Result<()> {
    type Sweep = (char, &'static str, &'static [f64], fn(f64) -> Value);
    let sweeps: [Sweep; 3] = [
        ('a', "rate between caches (Mbps)", &[1.0, 2.0, 3.0, 5.0, 7.0, 10.0], |rate| {
            link_rates(3..6, rate).into()
        }),
        (
            'b',
            "cache size (TB)",
            &[0.2, 0.4, 0.8, 1.2, 1.6, 2.0],
            |size| json!({"caches.0.size": format!("{size}TB")}),
        ),
        ('c', "Zipf exponent", &[0.4, 0.6, 0.8, 1.0, 1.2], |zipf| json!({"viewers.0.zipf": zipf})),
    ];
    let (mut delays, mut hits) = (Vec::new(), Vec::new());
    for (panel, title, xs, changes) in sweeps {
        eprintln!("layered: {title}, {} plans", xs.len() * SCHEMES.len());
        let (mut delay, mut hit) = (Table::default(), Table::default());
        for (index, scheme) in SCHEMES.into_iter().enumerate() {
            for &x in xs {
                let details = planned(lab, "operators.json", scheme, changes(x))?.plan.details;
                delay[index].push(details["mean_delay_s"].as_f64().unwrap_or(f64::NAN));
                hit[index].push(details["byte_hit_ratio"].as_f64().unwrap_or(f64::NAN));
            }
        }
        for (figure, y_title, table) in [(4, "mean delay (s)", &delay), (5, "byte hit ratio", &hit)] {
            let chart = curves([title, y_title], xs, SCHEMES.into_iter().zip(table.clone()));
            lab.figure(&format!("{figure}{panel}"), &chart)?;
        }
        delays.push(delay);
        hits.push(hit);
    }
    let by_sweep = |rival| Vec::from_iter(delays.iter().map(|delay| gains(delay, rival)));
    let ranges = |rival| {
        let [rate, size, zipf] = [0, 1, 2].map(|sweep| percent_range(&by_sweep(rival)[sweep]));
        format!("rates {rate}; sizes {size}; exponents {zipf}")
    };
    let over_both = [by_sweep(1), by_sweep(2)].concat().concat();
    let claim = "lcc's delay is nowhere in Figure 4 above independent's or femtocaching's";
    lab.claim(
        claim,
        "below both throughout",
        format!("{} below", percent_range(&over_both)),
        all_ahead(&over_both),
    );
    for (rival, most, published) in
        [(1, 43.0, "up to 33%; 14 to 43%; 25 to 26%"), (2, 25.0, "up to 20%; 10.5 to 21%; 7 to 25%")]
    {
        let claim =
            format!("Its largest gain over {} is {most}%, or at most {LEEWAY} points less", SCHEMES[rival]);
        lab.claim(
            &claim,
            published,
            ranges(rival),
            by_sweep(rival).concat().iter().any(|&gain| gain >= most - LEEWAY),
        );
    }
    let claim = "It is also nowhere behind femtocaching-per-byte";
    lab.claim(claim, "not measured", ranges(3), all_ahead(&by_sweep(3).concat()));
    let leads = |hit: &Table| [1, 2].map(|rival| percent_above(&hit[0], &hit[rival])).concat();
    // Equal ratios may differ in their last bits, and would print as -0.0.
    let leads: Vec<f64> = hits.iter().flat_map(leads).map(|lead| (lead * 1e9).round() / 1e9 + 0.0).collect();
    let claim = "Its hit ratio is nowhere in Figure 5 below independent's or femtocaching's";
    lab.claim(claim, "above both throughout", format!("{} above", percent_range(&leads)), all_ahead(&leads));
    Ok(())
}

/// The first three links lead to the origin, and the next three join the caches.
fn link_rates(links: std::ops::Range<usize>, mbps: f64) -> Map<String, Value> {
    links.map(|link| (format!("topology.links.{link}.2"), format!("{mbps}Mbps").into())).collect()
}

/// The mean delay after the scenario's event, with the placement from before it and with empty caches.
fn after_event(lab: &Lab<'_>, file: &str, scheme: &str, changes: Value) -> Result<[f64; 2]> {
    let Planned { mut world, plan, .. } = planned(lab, file, scheme, changes)?;
    for (_, change) in world.changes.clone() {
        match change {
            Change::ReplaceVideos(count) => world.replace_videos(count),
            Change::CacheUp(nodes, false) => {
                nodes.iter().for_each(|node| world.capacities[node.index()] = Bytes(0))
            }
            _ => {}
        }
    }
    Ok([plan.placement, Placement::default()].map(|held| mean_delay(&world, &held, scheme != "independent")))
}

/// Figure 6.
fn ageing(lab: &mut Lab<'_>) -> Result<()> {
    let percents = [0.0, 1.0, 2.0, 5.0, 10.0];
    let mut savings = Table::default();
    for (scheme, savings) in SCHEMES.into_iter().zip(&mut savings) {
        for count in percents.map(|percent| (100.0 * percent) as u32) {
            let changes = json!({"catalog.videos": 10_000 + count, "events.0.count": count});
            let [delay, uncached] = after_event(lab, "ageing.json", scheme, changes)?;
            savings.push(100.0 * (1.0 - delay / uncached));
        }
    }
    let titles = ["videos replaced (%)", "delay saved by caching (%)"];
    lab.figure("6", &curves(titles, &percents, SCHEMES.into_iter().zip(savings.clone())))?;
    let [own, independent, greedy, _] = savings.each_ref().map(|savings| savings[percents.len() - 1]);
    lab.claim(
        "With the top 10% of the videos replaced, each of the three still saves a tenth of the delay",
        "smaller but significant gains",
        format!(
            "lcc {own:.1}% (from {:.1}%), independent {independent:.1}%, femtocaching {greedy:.1}%",
            savings[0][0]
        ),
        own.min(independent).min(greedy) >= 10.0,
    );
    Ok(())
}

/// Figure 7, as the mean over the three caches that may fail.
fn failure(lab: &mut Lab<'_>) -> Result<()> {
    let mut delays = [0.0; 4];
    for (scheme, delay) in SCHEMES.into_iter().zip(&mut delays) {
        for node in ["cache1", "cache2", "cache3"] {
            *delay += after_event(lab, "failure.json", scheme, json!({"events.0.nodes": [node]}))?[0] / 3.0;
        }
    }
    lab.figure("7", &bars("mean delay after a cache has failed (s)", SCHEMES.into_iter().zip(delays)))?;
    let [own, independent, greedy, _] = delays;
    let measured = format!("{own:.0} s against {independent:.0} s and {greedy:.0} s");
    let claim = "After a cache fails, lcc's delay is still below independent's and femtocaching's";
    lab.claim(claim, "below both", measured, own < independent.min(greedy));
    Ok(())
}

/// Figure 8.
fn streaming(lab: &mut Lab<'_>) -> Result<()> {
    let (schemes, prebuffers) = (&SCHEMES[..3], [20.0, 100.0, 200.0]);
    let sweep = json!({"options.layered.prebuffer": prebuffers.map(|seconds| format!("{seconds}s"))});
    let slow = lab.run("streaming", "streaming.json", json!({"schemes": schemes, "sweep": sweep}))?;
    let mut changes = link_rates(0..3, 20.0);
    changes.insert("schemes".into(), json!(schemes));
    let fast = lab.run("streaming-20Mbps", "streaming.json", changes.into())?;
    let percent = |values: Vec<f64>| Vec::from_iter(values.into_iter().map(|value| 100.0 * value));
    let smooth = [0, 1, 2].map(|scheme| percent(slow.means(schemes[scheme], "smooth_ratio")));
    let titles = ["pre-buffering (s)", "viewings played smoothly (%)"];
    lab.figure("8a", &curves(titles, &prebuffers, SCHEMES.into_iter().zip(smooth.clone())))?;
    // Both at 100 s of pre-buffering.
    let at_10 = |metric: &str| [0, 1, 2].map(|scheme| 100.0 * slow.means(schemes[scheme], metric)[1]);
    let at_20 = |metric: &str| [0, 1, 2].map(|scheme| 100.0 * fast.means(schemes[scheme], metric)[0]);
    let lines = |columns: &[[f64; 3]]| {
        [0, 1, 2].map(|scheme| (schemes[scheme], Vec::from_iter(columns.iter().map(|column| column[scheme]))))
    };
    let levels = (0..5).map(|level| format!("level_{level}_ratio"));
    let shares =
        Vec::from_iter(["rebuffer_ratio".to_owned()].into_iter().chain(levels).map(|metric| at_10(&metric)));
    let titles = ["layers played (0 is a stall)", "playback time (%)"];
    lab.figure("8b", &curves(titles, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0], lines(&shares)))?;
    let counts = [0.0, 3.0, 10.0, 30.0, 100.0];
    for (number, at) in [("8c-10Mbps", &at_10 as &dyn Fn(&str) -> [f64; 3]), ("8c-20Mbps", &at_20)] {
        let within = counts.map(|count| at(&format!("over_{count}_stalls_ratio")).map(|over| 100.0 - over));
        lab.figure(number, &curves(["stalls", "viewings with no more (%)"], &counts, lines(&within)))?;
    }

    let show = |[own, independent, greedy]: [f64; 3]| {
        format!("{own:.1}% against {independent:.1}% and {greedy:.1}%")
    };
    let [own, independent, greedy] = smooth.each_ref().map(|shares| percent_range(shares));
    lab.claim(
        "Over 90% of lcc's viewings are smooth, and under 70% of independent's and femtocaching's",
        "the same",
        format!("{own} against {independent} and {greedy}"),
        smooth[0].iter().all(|&share| share > 90.0) && smooth[1..].concat().iter().all(|&share| share < 70.0),
    );
    let (stalled, top) = (shares[0], shares[5]);
    let claim = "lcc stalls for a smaller share of the time than independent and femtocaching";
    lab.claim(claim, "5.5%; 9.2 and 4 times less", show(stalled), stalled[0] < stalled[1].min(stalled[2]));
    let claim = "It plays the top quality for a larger share of the time than both";
    lab.claim(claim, "16.6% against 8.5% and 11.0%", show(top), top[0] > top[1].max(top[2]));
    let [slow, fast] = [at_10("over_100_stalls_ratio"), at_20("over_100_stalls_ratio")];
    lab.claim(
        "Fewer of its viewings stall over 100 times, and its lead is larger at 10 than at 20 Mbps",
        "5% against 30% and 25%; then 2% against 6% and 2%",
        format!("{}; then {}", show(slow), show(fast)),
        [1, 2].iter().all(|&rival| slow[rival] - slow[0] > (fast[rival] - fast[0]).max(0.0)),
    );
    Ok(())
}
