//! The layered paper's streaming experiment: Figure 8.

use serde_json::json;

use super::{SCHEMES, link_rates};
use crate::{
    Result,
    experiment::claims::{
        curves::{curves, with_published},
        lab::{Lab, Runs, Seeds},
        sample::{Sample, paired},
        verdict::{Finding, PERCENT, POINTS, above, below, leading, sized},
    },
};

const PREBUFFERS: [f64; 3] = [20.0, 100.0, 200.0];
const SEEDS: Seeds = Seeds::between(4, 16);
const SMOOTH: &str = "smooth_ratio";
const STALLED: &str = "rebuffer_ratio";
const TOP_QUALITY: &str = "level_4_ratio";
const OFTEN_STALLED: &str = "over_100_stalls_ratio";

/// What the text gives for the three schemes with 100 s of pre-buffering, in per cent.
const PUBLISHED_STALLED: [f64; 3] = [5.5, 5.5 * 9.2, 5.5 * 4.0];
const PUBLISHED_TOP_QUALITY: [f64; 3] = [16.6, 8.5, 11.0];
/// With links of 10 and of 20 Mbps to the origin.
const PUBLISHED_OFTEN_STALLED: [[f64; 3]; 2] = [[5.0, 30.0, 25.0], [2.0, 6.0, 2.0]];

struct Streaming {
    /// With links of 10 Mbps to the origin, at each time of pre-buffering.
    slow: Runs,
    /// With 20 Mbps, and 100 s of pre-buffering.
    fast: Runs,
}

impl Streaming {
    /// A scheme's figure with 100 s of pre-buffering, at 10 and at 20 Mbps.
    fn usual(&self, scheme: &str, metric: &str) -> [Sample; 2] {
        [self.slow.samples(scheme, metric).remove(1), self.fast.samples(scheme, metric).remove(0)]
    }

    /// By scheme, at the first or the second of those rates.
    fn at(&self, rate: usize, metric: &str) -> [Sample; 3] {
        SCHEMES.map(|scheme| self.usual(scheme, metric)[rate].clone())
    }
}

pub fn evaluate(lab: &mut Lab<'_>) -> Result<()> {
    let schemes = lab.with_added(&SCHEMES);
    let sweep = json!({"options.layered.prebuffer": PREBUFFERS.map(|seconds| format!("{seconds}s"))});
    let slow = lab.run("streaming", "streaming.json", json!({"schemes": schemes, "sweep": sweep}), SEEDS)?;
    let mut changes = json!({"schemes": schemes});
    link_rates(0..3, 20.0).into_iter().for_each(|(key, rate)| changes[key] = rate);
    let runs = Streaming { slow, fast: lab.run("streaming-20Mbps", "streaming.json", changes, SEEDS)? };
    draw(lab, &runs, &schemes);
    smoothness(lab, &runs);
    stalls(lab, &runs);
    Ok(())
}

fn draw(lab: &mut Lab<'_>, runs: &Streaming, schemes: &[&str]) {
    let lines = |figures: &dyn Fn(&str) -> Vec<Sample>| {
        Vec::from_iter(schemes.iter().map(|&scheme| (scheme, figures(scheme))))
    };
    let titles = ["pre-buffering (s)", "viewings played smoothly (%)"];
    let chart = curves(titles, &PREBUFFERS, lines(&|scheme| runs.slow.samples(scheme, SMOOTH)));
    let level = |percent| PREBUFFERS.map(|seconds| (seconds, percent)).into();
    lab.figure(
        "8a",
        with_published(chart, [("lcc is above", level(90.0)), ("the others are below", level(70.0))]),
    );

    let metrics = Vec::from_iter(
        [STALLED.into()].into_iter().chain((0..5).map(|level| format!("level_{level}_ratio"))),
    );
    let shares =
        lines(&|scheme| metrics.iter().map(|metric| runs.usual(scheme, metric)[0].clone()).collect());
    let chart = curves(
        ["layers played (0 is a stall)", "playback time (%)"],
        &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0],
        shares,
    );
    let marks = [0, 1, 2]
        .map(|at| (SCHEMES[at], vec![(0.0, PUBLISHED_STALLED[at]), (5.0, PUBLISHED_TOP_QUALITY[at])]));
    lab.figure("8b", with_published(chart, marks));

    let counts = [0.0, 3.0, 10.0, 30.0, 100.0];
    for (rate, number) in ["8c-10Mbps", "8c-20Mbps"].into_iter().enumerate() {
        let at_most = |scheme: &str, count: f64| {
            runs.usual(scheme, &format!("over_{count}_stalls_ratio"))[rate].map(|over| 100.0 - over)
        };
        let lines = lines(&|scheme| counts.map(|count| at_most(scheme, count)).into());
        let marks =
            SCHEMES.into_iter().zip(PUBLISHED_OFTEN_STALLED[rate].map(|over| vec![(100.0, 100.0 - over)]));
        lab.figure(
            number,
            with_published(curves(["stalls", "viewings with no more (%)"], &counts, lines), marks),
        );
    }
}

/// How far LCC is above each rival, in percentage points.
fn leads([own, rivals @ ..]: &[Sample; 3]) -> [Sample; 2] {
    rivals.each_ref().map(|rival| own.minus(rival))
}

/// How far LCC is below each rival, in percentage points.
fn savings([own, rivals @ ..]: &[Sample; 3]) -> [Sample; 2] {
    rivals.each_ref().map(|rival| rival.minus(own))
}

fn published_gaps([own, rivals @ ..]: [f64; 3]) -> [f64; 2] {
    rivals.map(|rival| (rival - own).abs())
}

fn smoothness(lab: &mut Lab<'_>, runs: &Streaming) {
    let smooth = SCHEMES.map(|scheme| runs.slow.samples(scheme, SMOOTH));
    let more = [1, 2].map(|rival| paired(&smooth[0], &smooth[rival], Sample::minus)).concat();
    let claim = "More of lcc's viewings are smooth than of either baseline's";
    lab.claim("5.3", claim, "by over 20 points", leading(&more, &[20.0; 6], POINTS));
    lab.claim("5.3", "Over 90% of lcc's are smooth", "over 90%", above(&smooth[0], 90.0, PERCENT));
    lab.control(SCHEMES[1], above(&smooth[1], 90.0, PERCENT));
    let few = |scheme: usize| below(&smooth[scheme], 70.0, PERCENT).named(SCHEMES[scheme]);
    lab.claim("5.3", "Under 70% of the baselines' are smooth", "under 70%", few(1).and(few(2)));
    lab.control(SCHEMES[0], few(0));
    let largest = |compare| {
        let leads = paired(&smooth[0], &smooth[1], compare).into_iter();
        [leads.max_by(|a, b| a.mean().total_cmp(&b.mean())).unwrap_or_default()]
    };
    let readings = [
        ("as a share of independent's", sized(&largest(Sample::percent_above), &[45.0], PERCENT)),
        ("of all viewings", sized(&largest(Sample::minus), &[45.0], POINTS)),
    ];
    let finding = Finding::under("what the 45% is a share of", readings);
    lab.claim("5.3", "Size of lcc's largest lead in smooth viewings", "up to 45% more", finding);
    let rises = smooth.each_ref().map(|shares| shares[2].minus(&shares[0]));
    let claim = "For each scheme, more are smooth with 200 s of pre-buffering than with 20 s";
    lab.claim("5.3", claim, "more", above(&rises, 0.0, POINTS));
}

fn stalls(lab: &mut Lab<'_>, runs: &Streaming) {
    let (stalled, top) = (runs.at(0, STALLED), runs.at(0, TOP_QUALITY));
    let less = leading(&savings(&stalled), &published_gaps(PUBLISHED_STALLED), POINTS);
    lab.claim(
        "5.3",
        "lcc stalls for less of the time than independent and femtocaching",
        "by 45 and 16.5 points",
        less,
    );
    let finding = sized(&stalled, &PUBLISHED_STALLED, PERCENT);
    lab.claim("5.3", "Size of the three shares of time stalled", "5.5%, and 9.2 and 4 times that", finding);
    let more = leading(&leads(&top), &published_gaps(PUBLISHED_TOP_QUALITY), POINTS);
    lab.claim(
        "5.3",
        "lcc plays the top quality for more of the time than both",
        "by 8.1 and 5.6 points",
        more,
    );
    let finding = sized(&top, &PUBLISHED_TOP_QUALITY, PERCENT);
    lab.claim("5.3", "Size of those three shares", "16.6%, 8.5% and 11.0%", finding);

    let often = [0, 1].map(|rate| runs.at(rate, OFTEN_STALLED));
    let fewer = leading(&savings(&often[0]), &published_gaps(PUBLISHED_OFTEN_STALLED[0]), POINTS);
    let claim = "At 10 Mbps, fewer of its viewings stall over 100 times than of either baseline's";
    lab.claim("5.3", claim, "by 25 and 20 points", fewer);
    for (rate, name, published) in [(0, "10 Mbps", "5%, 30% and 25%"), (1, "20 Mbps", "2%, 6% and 2%")] {
        let finding = sized(&often[rate], &PUBLISHED_OFTEN_STALLED[rate], PERCENT);
        lab.claim("5.3", &format!("Size of those three shares at {name}"), published, finding);
    }
    let larger =
        leading(&paired(&savings(&often[0]), &savings(&often[1]), Sample::minus), &[21.0, 20.0], POINTS);
    lab.claim("5.3", "That lead is larger at 10 Mbps than at 20", "by 21 and 20 points", larger);
}
