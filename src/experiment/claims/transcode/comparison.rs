//! The joint scheme against its baselines: Figures 7 and 8.

use super::{
    AS_PUBLISHED, NETWORKS, SET_UPS,
    setups::{Plans, Setting},
};
use crate::{
    Result,
    experiment::claims::{
        curves::curves,
        lab::Lab,
        verdict::{Finding, LEEWAY, Sample, above, below, paired, sized_between, steps},
    },
};

/// The paper describes `optimal-routing` in two ways.
const SCHEMES: [&str; 4] =
    [AS_PUBLISHED, "optimal-allocation", "optimal-routing", "optimal-routing:caching=partial"];
const JOINT: usize = 0;
const ALLOCATION: usize = 1;
const DEVIATIONS: [f64; 4] = [0.0, 20.0, 35.0, 50.0];
const SKEWS: [f64; 3] = [0.7, 1.1, 1.5];

/// The service delay on one network, by scheme and then by point.
struct Sweep([Vec<Sample>; 4]);

impl Sweep {
    /// At each point, how far one scheme's delay is below another's, in per cent.
    fn savings(&self, scheme: usize, against: usize) -> Vec<Sample> {
        paired(&self.0[scheme], &self.0[against], Sample::percent_below)
    }

    /// The joint scheme's saving at the last point, less that at the first.
    fn growth(&self, against: usize) -> Sample {
        let savings = self.savings(JOINT, against);
        savings[savings.len() - 1].minus(&savings[0])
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
        let at = |&value: &f64| Plans::new(lab, change(Setting::usual(network), value), &SCHEMES, SET_UPS);
        let points: Vec<Plans> = values.iter().map(at).collect::<Result<_>>()?;
        let delays = |scheme| points.iter().map(|plans| plans.figures(scheme, "service_delay")).collect();
        let sweep = Sweep(std::array::from_fn(delays));
        let chart =
            curves([title, "service delay (Eq. 15)"], values, SCHEMES.into_iter().zip(sweep.0.clone()));
        lab.figure(&format!("{figure}{panel}"), &chart)?;
        let overloaded: Vec<u64> = points.iter().map(|plans| plans.overloaded).collect();
        lab.note(&format!("Set-ups passed over for overload, at each point: {overloaded:?}."));
        for (other, name) in SCHEMES.iter().enumerate().skip(1) {
            let savings = Vec::from_iter(sweep.savings(JOINT, other).iter().map(Sample::mean));
            lab.note(&format!("Delay saved against {name}, in per cent: {savings:.1?}."));
        }
        sweeps.push(sweep);
    }
    Ok(sweeps)
}

/// A finding about `optimal-routing`, under both of its descriptions.
fn either(judge: impl Fn(usize) -> Finding) -> Finding {
    judge(2)
        .named("all versions")
        .or_read("whether optimal-routing transcodes", judge(3).named("transcoding"))
}

pub fn evaluate(lab: &mut Lab<'_>) -> Result<()> {
    let title = "deviation of the request rates";
    let by_deviation =
        sweeps(lab, 7, title, &DEVIATIONS, |setting, deviation| Setting { deviation, ..setting })?;
    let by_skew = sweeps(lab, 8, "Zipf exponent", &SKEWS, |setting, zipf| Setting { zipf, ..setting })?;
    let all = || by_deviation.iter().chain(&by_skew);
    let saves =
        |against| above(&Vec::from_iter(all().flat_map(|sweep| sweep.savings(JOINT, against))), 0.0, "%");
    let size = |against, published: [[f64; 2]; 2]| {
        let on = |network: usize| {
            sized_between(&by_deviation[network].savings(JOINT, against), published[network], "%")
        };
        on(0).and(on(1))
    };
    let claim = "joint-transcode has less delay than optimal-allocation at every deviation and α";
    lab.claim("5.4", claim, "less", saves(ALLOCATION));
    let claim = "Size of that saving over the deviations, on the ring and on Internet2";
    lab.claim("5.4.1", claim, "5.9 to 14.6%; 21.8 to 29.4%", size(ALLOCATION, [[5.9, 14.6], [21.8, 29.4]]));
    lab.claim(
        "5.4",
        "It has less delay than optimal-routing at every deviation and α",
        "less",
        either(saves),
    );
    let finding = either(|routing| size(routing, [[1.9, 11.4], [1.7, 5.4]]));
    let claim = "Size of the saving over optimal-routing, on the ring and on Internet2";
    lab.claim("5.4.1", claim, "1.9 to 11.4%; 1.7 to 5.4%", finding);
    let on_ring = |routing| {
        let [ring, internet2] = [0, 1].map(|network| by_deviation[network].savings(JOINT, routing));
        above(&paired(&ring, &internet2, Sample::minus), 0.0, " points")
    };
    lab.claim("5.4.1", "That saving is larger on the ring than on Internet2", "larger", either(on_ring));
    let grows = |against| {
        above(&Vec::from_iter(by_deviation.iter().map(|sweep| sweep.growth(against))), 0.0, " points")
    };
    let claim = "Both savings are larger at a deviation of 50 than at 0";
    lab.claim("5.4.1", claim, "larger", grows(ALLOCATION).named("allocation").and(either(grows)));
    let beats = |routing| {
        above(
            &Vec::from_iter(by_deviation.iter().flat_map(|sweep| sweep.savings(routing, ALLOCATION))),
            0.0,
            "%",
        )
    };
    lab.claim("5.4.1", "optimal-routing has less delay than optimal-allocation", "less", either(beats));
    popularity(lab, &by_skew);

    let mut gaps = Vec::new();
    for (network, ..) in NETWORKS {
        let plans =
            Plans::new(lab, Setting::usual(network), &[AS_PUBLISHED, "joint-optimum:hit_weight=0"], SET_UPS)?;
        gaps.push(plans.figures(1, "service_delay").percent_below(&plans.figures(0, "service_delay")));
    }
    lab.question(
        "No plan within the budgets has over 1% less delay than joint-transcode's",
        below(&gaps, 1.0, "% less"),
    );
    Ok(())
}

fn popularity(lab: &mut Lab<'_>, by_skew: &[Sweep]) {
    let changes = |scheme: usize| {
        Vec::from_iter(by_skew.iter().flat_map(|sweep| steps(&sweep.0[scheme], Sample::percent_above)))
    };
    let claim = "joint-transcode's delay and optimal-allocation's fall with each step of α";
    lab.claim("5.4.2", claim, "fall", below(&[changes(JOINT), changes(ALLOCATION)].concat(), 0.0, "%"));
    let claim = "optimal-routing's delay rises with each step of α";
    lab.claim("5.4.2", claim, "rises", either(|routing| above(&changes(routing), 0.0, "%")));
    let shrinks =
        |routing| below(&Vec::from_iter(by_skew.iter().map(|sweep| sweep.growth(routing))), 0.0, " points");
    let claim = "The saving over optimal-routing is smaller at α = 1.5 than at 0.7";
    lab.claim("5.4.2", claim, "decreases", either(shrinks));
    let least = |routing| {
        let on = |network: usize, published: f64| {
            above(&by_skew[network].savings(JOINT, routing), published / LEEWAY, "%")
        };
        on(0, 1.7).and(on(1, 3.9))
    };
    let claim = "Size of the least saving over optimal-routing at any α, on the ring and on Internet2";
    lab.claim("5.4.2", claim, "at least 1.7% and 3.9%", either(least));
}
