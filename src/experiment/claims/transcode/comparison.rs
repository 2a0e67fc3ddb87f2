//! The joint scheme against its baselines: Figures 7 and 8.

use super::{
    AS_PUBLISHED, EQUAL_CACHES, NETWORKS, SET_UPS,
    setups::{Plans, Setting},
};
use crate::{
    Result,
    experiment::claims::{
        curves::{curves, with_published},
        lab::Lab,
        sample::{Sample, paired, steps},
        verdict::{Finding, Unit, above, below, leading, sized, sized_between},
    },
    experiment::progress::say,
};

/// The paper describes `optimal-routing` in two ways.
const SCHEMES: [&str; 4] = [AS_PUBLISHED, "optimal-allocation", "optimal-routing", EQUAL_CACHES];
const JOINT: usize = 0;
const ALLOCATION: usize = 1;
const DEVIATIONS: [f64; 4] = [0.0, 20.0, 35.0, 50.0];
const SKEWS: [f64; 3] = [0.7, 1.1, 1.5];
/// By network, the published savings at the least and the greatest deviation, in per cent.
const OVER_ALLOCATION: [[f64; 2]; 2] = [[5.9, 14.6], [21.8, 29.4]];
const OVER_ROUTING: [[f64; 2]; 2] = [[1.9, 11.4], [1.7, 5.4]];
/// By network, the least published saving at any α.
const LEAST_SAVINGS: [f64; 2] = [1.7, 3.9];
const SAVED: Unit = Unit("%", 0.05);
const SAVED_POINTS: Unit = Unit(" points", 0.05);

/// The service delay on one network, by scheme and then by point.
struct Sweep([Vec<Sample>; 4]);

impl Sweep {
    /// At each point, how far one scheme's delay is below another's, in per cent.
    fn savings(&self, scheme: usize, against: usize) -> Vec<Sample> {
        paired(&self.0[scheme], &self.0[against], Sample::percent_below)
    }

    /// One scheme's saving at the last point, less that at the first.
    fn growth(&self, scheme: usize, against: usize) -> Sample {
        let savings = self.savings(scheme, against);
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
    for (index, (network, panel, name)) in NETWORKS.into_iter().enumerate() {
        say(format_args!("transcode: figure {figure} on {name}"));
        let at = |&value: &f64| Plans::new(lab, change(Setting::usual(network), value), &SCHEMES, SET_UPS);
        let points: Vec<Plans> = values.iter().map(at).collect::<Result<_>>()?;
        let delays = |scheme| points.iter().map(|plans| plans.figures(scheme, "service_delay")).collect();
        let sweep = Sweep(std::array::from_fn(delays));
        let chart =
            curves([title, "service delay (Eq. 15)"], values, SCHEMES.into_iter().zip(sweep.0.clone()));
        // The text gives only savings, so each is drawn from our figure for the joint scheme.
        let last = values.len() - 1;
        let rival = |at: usize, saving: f64| (values[at], sweep.0[JOINT][at].mean() / (1.0 - saving / 100.0));
        let ends = |[least, most]: [f64; 2]| vec![rival(0, least), rival(last, most)];
        let marks = match figure {
            7 => vec![(SCHEMES[1], ends(OVER_ALLOCATION[index])), (SCHEMES[2], ends(OVER_ROUTING[index]))],
            _ => vec![(SCHEMES[2], vec![rival(last, LEAST_SAVINGS[index])])],
        };
        lab.figure(&format!("{figure}{panel}"), with_published(chart, marks));
        let overloaded: Vec<u64> = points.iter().map(|plans| plans.overloaded).collect();
        lab.note(format!("Set-ups passed over for overload, at each point: {overloaded:?}."));
        for (other, name) in SCHEMES.iter().enumerate().skip(1) {
            let savings = Vec::from_iter(sweep.savings(JOINT, other).iter().map(Sample::mean));
            lab.note(format!("Delay saved against {name}, in per cent: {savings:.1?}."));
        }
        sweeps.push(sweep);
    }
    Ok(sweeps)
}

/// The two descriptions of `optimal-routing`, each with its place among the schemes.
const ROUTINGS: [(&str, usize); 2] = [("all versions", 2), ("transcoding", 3)];

/// A finding about `optimal-routing`, under both of its descriptions.
fn either(judge: impl Fn(usize) -> Finding) -> Finding {
    Finding::under(
        "whether optimal-routing transcodes",
        ROUTINGS.map(|(name, routing)| (name, judge(routing))),
    )
}

/// A finding about "the cost saving for the single optimal routing scheme", which may be the joint scheme's saving
/// over it, or its own over `optimal-allocation`. `judge` is given the scheme that saves and the other.
fn either_saving(judge: impl Fn(usize, usize) -> Finding) -> Finding {
    let readings = ROUTINGS.into_iter().flat_map(|(name, routing)| {
        [
            (format!("joint-transcode's over it, {name}"), judge(JOINT, routing)),
            (format!("its own over optimal-allocation, {name}"), judge(routing, ALLOCATION)),
        ]
    });
    Finding::under("which saving is meant, and whether optimal-routing transcodes", readings)
}

/// At each point, how far the joint scheme's saving over a rival is larger on the ring than on Internet2.
fn larger_on_ring(sweeps: &[Sweep], rival: usize) -> Finding {
    let [ring, internet2] = [0, 1].map(|network| sweeps[network].savings(JOINT, rival));
    above(&paired(&ring, &internet2, Sample::minus), 0.0, SAVED_POINTS)
}

pub fn evaluate(lab: &mut Lab<'_>) -> Result<()> {
    let title = "deviation of the request rates";
    let by_deviation =
        sweeps(lab, 7, title, &DEVIATIONS, |setting, deviation| Setting { deviation, ..setting })?;
    let by_skew = sweeps(lab, 8, "Zipf exponent", &SKEWS, |setting, zipf| Setting { zipf, ..setting })?;
    let all = || by_deviation.iter().chain(&by_skew);
    let saves =
        |against| above(&Vec::from_iter(all().flat_map(|sweep| sweep.savings(JOINT, against))), 0.0, SAVED);
    let size = |against, published: [[f64; 2]; 2]| {
        let on = |network: usize| {
            sized_between(&by_deviation[network].savings(JOINT, against), published[network], SAVED)
        };
        on(0).and(on(1))
    };
    let claim = "joint-transcode has less delay than optimal-allocation at every deviation and α";
    lab.claim("5.4", claim, "less", saves(ALLOCATION));
    let claim = "Size of that saving over the deviations, on the ring and on Internet2";
    lab.claim("5.4.1", claim, "5.9 to 14.6%; 21.8 to 29.4%", size(ALLOCATION, OVER_ALLOCATION));
    lab.claim(
        "5.4",
        "It has less delay than optimal-routing at every deviation and α",
        "less",
        either(saves),
    );
    let claim = "Size of the saving over optimal-routing, on the ring and on Internet2";
    lab.claim("5.4.1", claim, "1.9 to 11.4%; 1.7 to 5.4%", either(|routing| size(routing, OVER_ROUTING)));
    let finding = either(|routing| larger_on_ring(&by_deviation, routing));
    lab.claim("5.4.1", "That saving is larger on the ring than on Internet2", "larger", finding);
    let grows = |against, published: [[f64; 2]; 2]| {
        let growths = Vec::from_iter(by_deviation.iter().map(|sweep| sweep.growth(JOINT, against)));
        leading(&growths, &published.map(|[least, most]| most - least), SAVED_POINTS)
    };
    let claim = |rival| format!("The saving over {rival} is larger at a deviation of 50 than at 0");
    lab.claim(
        "5.4.1",
        &claim("optimal-allocation"),
        "by 8.7 and 7.6 points",
        grows(ALLOCATION, OVER_ALLOCATION),
    );
    lab.claim(
        "5.4.1",
        &claim("optimal-routing"),
        "by 9.5 and 3.7 points",
        either(|routing| grows(routing, OVER_ROUTING)),
    );
    let beats = |routing| {
        above(
            &Vec::from_iter(by_deviation.iter().flat_map(|sweep| sweep.savings(routing, ALLOCATION))),
            0.0,
            SAVED,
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
        below(&gaps, 1.0, Unit("% less", 0.05)),
    );
    Ok(())
}

fn popularity(lab: &mut Lab<'_>, by_skew: &[Sweep]) {
    let changes = |scheme: usize| {
        Vec::from_iter(by_skew.iter().flat_map(|sweep| steps(&sweep.0[scheme], Sample::percent_above)))
    };
    let claim = "joint-transcode's delay and optimal-allocation's fall with each step of α";
    lab.claim("5.4.2", claim, "fall", below(&[changes(JOINT), changes(ALLOCATION)].concat(), 0.0, SAVED));
    let claim = "optimal-routing's delay rises with each step of α";
    lab.claim("5.4.2", claim, "rises", either(|routing| above(&changes(routing), 0.0, SAVED)));
    let shrinks = |scheme, against| {
        below(&Vec::from_iter(by_skew.iter().map(|sweep| sweep.growth(scheme, against))), 0.0, SAVED_POINTS)
    };
    let claim = "The saving that the text gives for optimal-routing is smaller at α = 1.5 than at 0.7";
    lab.claim("5.4.2", claim, "decreases", either_saving(shrinks));
    let least = |scheme, against| {
        let on = |network: usize| {
            let savings = by_skew[network].savings(scheme, against).into_iter();
            savings.min_by(|a, b| a.mean().total_cmp(&b.mean())).unwrap_or_default()
        };
        sized(&[on(0), on(1)], &LEAST_SAVINGS, SAVED)
    };
    let claim = "Size of that saving where it is least, on the ring and on Internet2";
    lab.claim("5.4.2", claim, "1.7% and 3.9%", either_saving(least));
    let claim = "At every α, the saving over optimal-routing is larger on the ring than on Internet2";
    lab.claim("5.4.2", claim, "larger", either(|routing| larger_on_ring(by_skew, routing)));
}
