//! The evaluation of CaVe-CoP: Figures 4 to 7.

use serde_json::json;

use super::{
    lab::{Lab, Runs, samples},
    verdict::{Finding, Sample, above, below, paired},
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

pub fn near_optimum(experiments: &[Runs], scheme: &str) -> Finding {
    above(&samples(experiments, scheme, "utility_ratio"), NEAR, "%")
}

/// By each run's worst second from some time on, in per cent of its optimum.
pub fn converged(experiments: &[Runs], scheme: &str, from: f64) -> Finding {
    let worst = |run: &Run| {
        let series = &run.result.series;
        let utilities = series.utility.iter().skip((from / series.step_s) as usize).flatten();
        100.0 * utilities.fold(f64::INFINITY, |least, &utility| least.min(utility))
            / run.result.metric("optimal_utility")
    };
    let groups = experiments.iter().flat_map(|runs| runs.of(scheme));
    above(&Vec::from_iter(groups.map(|group| Sample(group.0.iter().map(worst).collect()))), NEAR, "%")
}

fn draw(lab: &mut Lab<'_>, runs: &Runs, numbers: [&str; 2]) -> Result<()> {
    for (number, metric) in numbers.into_iter().zip(["utility", "rebuffer_ratio"]) {
        let Some(mut chart) = charts::over_time(&runs.0, column_of(metric)) else { continue };
        let optimum = runs.of("cave-cop")[0].estimate("optimal_utility", 1.0).filter(|_| metric == "utility");
        if let (Chart::Lines { lines, .. }, Some(optimum)) = (&mut chart, optimum) {
            let points = lines[0].points.iter().map(|&(time, _)| (time, optimum)).collect();
            lines.push(Line { name: "LP optimum".into(), points });
        }
        lab.figure(number, &chart)?;
    }
    Ok(())
}

/// In ndnSIM too each run starts cold, since how soon it converges is one of the claims.
pub fn evaluate(lab: &mut Lab<'_>) -> Result<()> {
    let (mut steady, mut changed) = (Vec::new(), Vec::new());
    for (name, figures) in TOPOLOGIES.into_iter().zip([["4", "5"], ["6", "7"]]) {
        let runs = lab.run(name, &format!("{name}.json"), json!({}))?;
        draw(lab, &runs, figures)?;
        steady.push(runs);
    }
    for name in TOPOLOGIES {
        let event = json!({"at": "20s", "do": "change-video", "share": 1.0 / 3.0});
        let changes = json!({"events": [event], "schemes": ["cave-cop"], "warmup": "35s"});
        changed.push(lab.run(&format!("{name}-change"), &format!("{name}.json"), changes)?);
    }
    let claim = "cave-cop's utility is over 95% of the LP optimum on both topologies";
    lab.claim("I, V-C", claim, "optimal", near_optimum(&steady, "cave-cop"));
    let claim = "From 15 s on, a run's worst second has over 95% of the optimum";
    lab.claim("VI", claim, "converges in under 15 s", converged(&steady, "cave-cop", 15.0));
    for baseline in ["cache-all-versions", "greedy-version"] {
        let [own, other] = ["cave-cop", baseline].map(|scheme| samples(&steady, scheme, "utility"));
        let gains = above(&paired(&own, &other, Sample::percent_above), 0.0, "% above");
        lab.claim("VI", &format!("Its utility is above {baseline}'s"), "significantly above", gains);
    }
    let [own, greedy] = ["cave-cop", "greedy-version"].map(|scheme| samples(&steady, scheme, "frozen_ratio"));
    let frozen =
        above(&greedy, 5.0, "%").named("greedy-version").and(below(&own, 1.0, "%").named("cave-cop"));
    let claim = "greedy-version is frozen over 5% of the time, and cave-cop under 1%";
    lab.claim("VI", claim, "high stall times for the greedy", frozen);
    let claim = "From 15 s after a third of the viewers change video, cave-cop's worst second has over 95% of the optimum";
    lab.question(claim, converged(&changed, "cave-cop", 35.0));
    Ok(())
}
