//! The evaluation of CaVe-CoP: Figures 4 to 7.

use serde_json::json;

use super::{
    curves::with_published,
    lab::{Lab, Runs, Seeds, samples},
    sample::{Sample, paired},
    verdict::{Finding, PERCENT, Unit, above, below},
};
use crate::{
    Result,
    experiment::{
        Run,
        report::{
            chart::{Chart, Line},
            charts,
        },
        summary::column_of,
    },
};

const TOPOLOGIES: [&str; 2] = ["topology1", "topology2"];
/// The paper says "optimal" of its curves. We ask for this much of the LP's optimum.
const NEAR: f64 = 95.0;
const SCHEMES: [&str; 3] = ["cave-cop", "cache-all-versions", "greedy-version"];
const SEEDS: Seeds = Seeds::between(4, 32);

pub fn near_optimum(experiments: &[Runs], scheme: &str) -> Finding {
    above(&samples(experiments, scheme, "utility_ratio"), NEAR, PERCENT)
}

/// By each run's worst second from some time on, in per cent of its optimum.
pub fn converged(experiments: &[Runs], scheme: &str, from: f64) -> Finding {
    let worst = |run: &Run| {
        let series = &run.result.series;
        let utilities = series.utility.iter().skip((from / series.step_s) as usize).flatten();
        100.0 * utilities.fold(f64::INFINITY, |least, &utility| least.min(utility))
            / run.result.metric("optimal_utility")
    };
    above(&Vec::from_iter(experiments.iter().flat_map(|runs| runs.figures(scheme, worst))), NEAR, PERCENT)
}

fn draw(lab: &mut Lab<'_>, runs: &Runs, numbers: [&str; 2]) {
    for (number, metric) in numbers.into_iter().zip(["utility", "rebuffer_ratio"]) {
        let Some(mut chart) = charts::over_time(&runs.all, column_of(metric)) else { continue };
        let optimum = runs.of("cave-cop")[0].estimate("optimal_utility", 1.0).filter(|_| metric == "utility");
        if let (Chart::Lines { lines, .. }, Some(optimum)) = (&mut chart, optimum) {
            let points = lines[0].points.iter().map(|&(time, _)| (time, optimum)).collect();
            lines.push(Line { name: "LP optimum".into(), points });
        }
        let converged = optimum.map(|optimum| ("at the optimum by 15 s", vec![(15.0, optimum.mean)]));
        lab.figure(number, with_published(chart, converged));
    }
}

/// In ndnSIM too each run starts cold, since how soon it converges is one of the claims.
pub fn evaluate(lab: &mut Lab<'_>) -> Result<()> {
    let (mut steady, mut changed) = (Vec::new(), Vec::new());
    for (name, figures) in TOPOLOGIES.into_iter().zip([["4", "5"], ["6", "7"]]) {
        let runs =
            lab.run(name, &format!("{name}.json"), json!({"schemes": lab.with_added(&SCHEMES)}), SEEDS)?;
        draw(lab, &runs, figures);
        steady.push(runs);
    }
    for name in TOPOLOGIES {
        let event = json!({"at": "20s", "do": "change-video", "share": 1.0 / 3.0});
        let changes = json!({"events": [event], "schemes": ["cave-cop"], "warmup": "35s"});
        changed.push(lab.run(&format!("{name}-change"), &format!("{name}.json"), changes, SEEDS)?);
    }
    let claim = "cave-cop's utility is over 95% of the LP optimum on both topologies";
    lab.claim("I, V-C", claim, "optimal", near_optimum(&steady, "cave-cop"));
    lab.control(SCHEMES[1], near_optimum(&steady, SCHEMES[1]));
    let claim = "From 15 s on, a run's worst second has over 95% of the optimum";
    lab.claim("VI", claim, "converges in under 15 s", converged(&steady, "cave-cop", 15.0));
    lab.control(SCHEMES[1], converged(&steady, SCHEMES[1], 15.0));
    for baseline in ["cache-all-versions", "greedy-version"] {
        let [own, other] = ["cave-cop", baseline].map(|scheme| samples(&steady, scheme, "utility"));
        let gains = above(&paired(&own, &other, Sample::percent_above), 0.0, Unit("% above", 0.25));
        lab.claim("VI", &format!("Its utility is above {baseline}'s"), "significantly above", gains);
    }
    let [own, greedy] = ["cave-cop", "greedy-version"].map(|scheme| samples(&steady, scheme, "frozen_ratio"));
    let frozen =
        |much: &[Sample], little: &[Sample]| above(much, 5.0, PERCENT).and(below(little, 1.0, PERCENT));
    let claim = "greedy-version is frozen over 5% of the time, and cave-cop under 1%";
    lab.claim("VI", claim, "high stall times for the greedy", frozen(&greedy, &own));
    lab.control("the two exchanged", frozen(&own, &greedy));
    let claim = "From 15 s after a third of the viewers change video, cave-cop's worst second has over 95% of the optimum";
    lab.question(claim, converged(&changed, "cave-cop", 35.0));
    Ok(())
}
