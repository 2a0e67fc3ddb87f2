//! The evaluation of joint caching, transcoding and routing: Table 1 and Figures 4 to 8. Like the
//! paper's, it is made of plans and not of runs.

mod setups;

use serde_json::{Value, json};

use self::setups::{Plans, Setting, number};
use super::{
    curves::{chart, line},
    lab::{Lab, percent_range},
};
use crate::{
    Result,
    experiment::{plan::plan, report::chart::Line, statistics::Estimate},
};

/// Each with its panel's letter and its name in the claims.
const NETWORKS: [(&str, char, &str); 2] = [("ring", 'a', "the ring"), ("internet2", 'b', "Internet2")];
const SCHEMES: [&str; 5] = [
    "joint-transcode",
    "optimal-allocation",
    "optimal-routing",
    "optimal-routing:caching=partial",
    "joint-optimum:hit_weight=0",
];
const JOINT: usize = 0;
const ALLOCATION: usize = 1;
const ROUTING: usize = 2;
const ROUTING_WITH_TRANSCODING: usize = 3;
const LEAST_DELAY: usize = 4;
const DEVIATIONS: [f64; 6] = [0.0, 10.0, 20.0, 30.0, 40.0, 50.0];
const SKEWS: [f64; 5] = [0.7, 0.9, 1.1, 1.3, 1.5];

pub fn evaluate(lab: &mut Lab<'_>) -> Result<()> {
    table_1(lab)?;
    convergence(lab)?;
    structure(lab)?;
    let by_deviation =
        sweeps(lab, 7, "deviation of the request rates", &DEVIATIONS, |setting, deviation| Setting {
            deviation,
            ..setting
        })?;
    let by_skew = sweeps(lab, 8, "Zipf exponent", &SKEWS, |setting, zipf| Setting { zipf, ..setting })?;
    comparison(lab, &by_deviation, &by_skew);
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
        let details = plan(scenario, SCHEMES[JOINT], 1, None)?.plan.details;
        let [hit_ratio, delay] = ["hit_ratio", "transfer_time_s"].map(|name| number(&details[name]));
        matching +=
            usize::from((hit_ratio - HIT_RATIOS[cell / 3]).abs().max((delay - DELAYS[cell]).abs()) < 0.005);
        delays.push(format!("{delay:.3}"));
    }
    lab.claim(
        "Table 1's hit ratios and delays come out, with two misprints corrected",
        "0.67, 0.27, 0.18, 0.15, 0.08, 0.10, 0.08, 0.15, 0.33",
        format!("{matching} of 9 cells: {}", delays.join(", ")),
        matching == 9,
    );
    Ok(())
}

fn convergence(lab: &mut Lab<'_>) -> Result<()> {
    let (mut counts, mut gaps, mut lines) = (Vec::new(), Vec::new(), Vec::new());
    for (network, _, name) in NETWORKS {
        eprintln!("transcode: figure 4 on {name}");
        let setting = Setting { random_origin: true, ..Setting::usual(network) };
        let plans = Plans::new(lab, setting, &SCHEMES[..1], lab.seeds().unwrap_or(100))?;
        let own = plans.figures(JOINT, "iterations");
        let within =
            |most: f64| 100.0 * own.iter().filter(|&&count| count <= most).count() as f64 / own.len() as f64;
        lines.push(line(name, numbered((1..=7).map(f64::from).map(within))));
        let reached = plans.figures(JOINT, "objective_before_rounding");
        gaps.extend(
            reached.iter().zip(plans.figures(JOINT, "bound")).map(|(own, best)| 100.0 * (1.0 - own / best)),
        );
        lab.note(&format!(
            "Figure 4a, {name}: {} set-ups, and {} passed over for overload.",
            own.len(),
            plans.overloaded
        ));
        counts.push(own);
    }
    lab.figure("4a", &chart("iterations", "set-ups that have converged (%)", lines))?;
    let all = counts.concat();
    let most = all.iter().copied().fold(0.0, f64::max);
    let quick = 100.0 * all.iter().filter(|&&count| count <= 4.0).count() as f64 / all.len() as f64;
    lab.claim(
        "Algorithm 1 ends within 7 iterations in every set-up, and within 4 in over 65%",
        "7; over 65%",
        format!("{most}; {quick:.1}%"),
        most <= 7.0 && quick > 65.0,
    );
    let (ring, internet2) = (mean(&counts[0]), mean(&counts[1]));
    let measured = format!("{ring:.2} against {internet2:.2} on average");
    lab.claim("It takes fewer on the ring than on Internet2", "fewer", measured, ring < internet2);
    let worst = gaps.iter().copied().fold(f64::NAN, f64::max);
    let claim = "It ends within 0.1% of the joint optimum of Eq. 18 in every set-up";
    lab.claim(claim, "optimal (Theorem 1)", format!("{worst:.4}% below at worst"), worst <= 0.1);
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
    let (mut correlations, mut shortest) = (Vec::new(), Vec::new());
    for (network, panel, _) in NETWORKS {
        let plans = Plans::new(lab, Setting::usual(network), &SCHEMES[..1], lab.seeds().unwrap_or(10))?;
        let set_ups = || plans.details.iter().map(|plans| list(&plans[JOINT]["routers"]));
        let percentages = |routers: &[Value], key: &str| -> Vec<f64> {
            let total: f64 = routers.iter().map(|router| number(&router[key])).sum();
            routers.iter().map(|router| 100.0 * number(&router[key]) / total).collect()
        };
        let pairs = set_ups().flat_map(|routers| {
            percentages(routers, "requests_per_s").into_iter().zip(percentages(routers, "segments_cached"))
        });
        correlations.push(correlation(&pairs.collect::<Vec<_>>()));
        shortest.push(100.0 * mean(&set_ups().flatten().map(on_shortest).collect::<Vec<_>>()));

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
    lab.claim(
        "A router's cache follows its request rate, with a correlation above 0.8",
        "correlated",
        format!("{:.3} on the ring, {:.3} on Internet2", correlations[0], correlations[1]),
        correlations.iter().all(|&correlation| correlation > 0.8),
    );
    lab.claim(
        "Most misses take a path with the fewest hops",
        "nearly all",
        format!("{:.1}% on the ring, {:.1}% on Internet2", shortest[0], shortest[1]),
        shortest.iter().all(|&share| share > 50.0),
    );
    Ok(())
}

/// The mean service delay, by scheme and then by point.
struct Sweep(Vec<Vec<f64>>);

impl Sweep {
    /// At each point, how far one scheme's delay is below another's, in per cent.
    fn savings(&self, scheme: usize, against: usize) -> Vec<f64> {
        self.0[scheme].iter().zip(&self.0[against]).map(|(own, other)| 100.0 * (1.0 - own / other)).collect()
    }
}

/// One for each network.
fn sweeps(
    lab: &mut Lab<'_>,
    figure: u32,
    title: &str,
    values: &[f64],
    change: fn(Setting, f64) -> Setting,
) -> Result<Vec<Sweep>> {
    let mut sweeps = Vec::new();
    for (network, panel, name) in NETWORKS {
        eprintln!("transcode: figure {figure} on {name}");
        let at = |&value: &f64| {
            Plans::new(lab, change(Setting::usual(network), value), &SCHEMES, lab.seeds().unwrap_or(10))
        };
        let points: Vec<Plans> = values.iter().map(at).collect::<Result<_>>()?;
        let delays = |scheme: usize| points.iter().map(move |plans| plans.figures(scheme, "service_delay"));
        let curve = |(scheme, name): (usize, &&str)| {
            let points =
                values.iter().zip(delays(scheme)).filter_map(|(&x, delays)| Some((x, Estimate::of(delays)?)));
            Line { name: (*name).into(), points: points.collect() }
        };
        let lines = SCHEMES.iter().enumerate().map(curve).collect();
        lab.figure(&format!("{figure}{panel}"), &chart(title, "service delay (Eq. 15)", lines))?;
        let sweep = Sweep(
            (0..SCHEMES.len()).map(|scheme| delays(scheme).map(|delays| mean(&delays)).collect()).collect(),
        );
        let overloaded: Vec<u64> = points.iter().map(|plans| plans.overloaded).collect();
        lab.note(&format!("Set-ups passed over for overload, at each point: {overloaded:?}."));
        for (other, name) in SCHEMES.iter().enumerate().skip(1) {
            lab.note(&format!(
                "Delay saved against {name}, in per cent: {:.1?}.",
                sweep.savings(JOINT, other)
            ));
        }
        sweeps.push(sweep);
    }
    Ok(sweeps)
}

/// The range of some percentages on each network, and whether all of them pass.
fn on_both(sweeps: &[Sweep], values: impl Fn(&Sweep) -> Vec<f64>, passes: fn(f64) -> bool) -> (String, bool) {
    let [ring, internet2] = [0, 1].map(|network| values(&sweeps[network]));
    let text = format!("{} on the ring, {} on Internet2", percent_range(&ring), percent_range(&internet2));
    (text, ring.into_iter().chain(internet2).all(passes))
}

fn comparison(lab: &mut Lab<'_>, by_deviation: &[Sweep], by_skew: &[Sweep]) {
    // A saving must show at the one decimal that is printed.
    let saves = |saving: f64| saving >= 0.05;
    for (baseline, published) in [
        (ALLOCATION, "5.9 to 14.6% and 21.8 to 29.4%"),
        (ROUTING, "1.9 to 11.4% and 1.7 to 5.4%"),
        (ROUTING_WITH_TRANSCODING, "1.9 to 11.4% and 1.7 to 5.4%"),
    ] {
        let (measured, holds) = on_both(by_deviation, |sweep| sweep.savings(JOINT, baseline), saves);
        let claim = format!("joint-transcode has less delay than {} at every deviation", SCHEMES[baseline]);
        lab.claim(&claim, published, format!("saves {measured}"), holds);
    }
    let baselines = [ALLOCATION, ROUTING, ROUTING_WITH_TRANSCODING];
    let growth = |sweep: &Sweep| {
        baselines
            .map(|baseline| sweep.savings(JOINT, baseline))
            .map(|savings| savings[savings.len() - 1] - savings[0])
            .into()
    };
    let (measured, holds) = on_both(by_deviation, growth, saves);
    lab.claim(
        "Each saving is larger at a deviation of 50 than at 0",
        "larger",
        format!("by {measured}"),
        holds,
    );
    for baseline in [ROUTING, ROUTING_WITH_TRANSCODING] {
        let (measured, holds) = on_both(by_deviation, |sweep| sweep.savings(baseline, ALLOCATION), saves);
        lab.claim(
            &format!("{} has less delay than optimal-allocation", SCHEMES[baseline]),
            "less",
            format!("saves {measured}"),
            holds,
        );
    }
    let least_saving = |sweep: &Sweep| {
        let savings = baselines.map(|baseline| sweep.savings(JOINT, baseline));
        (0..SKEWS.len())
            .map(|point| savings.iter().map(|savings| savings[point]).fold(f64::NAN, f64::min))
            .collect()
    };
    let (measured, holds) = on_both(by_skew, least_saving, saves);
    lab.claim(
        "joint-transcode has less delay than all three at every α",
        "at least 1.7% and 3.9%",
        format!("saves {measured}"),
        holds,
    );
    let steps = |sweep: &Sweep, scheme: usize| -> Vec<f64> {
        sweep.0[scheme].windows(2).map(|pair| 100.0 * (pair[1] / pair[0] - 1.0)).collect()
    };
    let (measured, holds) =
        on_both(by_skew, |sweep| [steps(sweep, JOINT), steps(sweep, ALLOCATION)].concat(), |step| step < 0.0);
    let claim = "Its delay and optimal-allocation's fall with each step of α";
    lab.claim(claim, "fall", format!("steps of {measured}"), holds);
    let (measured, holds) = on_both(by_skew, |sweep| steps(sweep, ROUTING), |step| step > 0.0);
    lab.claim(
        "optimal-routing's delay rises with each step of α",
        "rises",
        format!("steps of {measured}"),
        holds,
    );
    let (measured, holds) =
        on_both(by_deviation, |sweep| sweep.savings(LEAST_DELAY, JOINT), |gap| gap <= 1.0);
    let claim = "No plan within the budgets has over 1% less delay than joint-transcode's";
    lab.claim(claim, "optimal in both hits and delay", format!("the least is lower by {measured}"), holds);
}
