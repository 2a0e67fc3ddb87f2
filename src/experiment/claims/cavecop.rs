//! The evaluation of CaVe-CoP: Figures 4 to 7.

use serde_json::json;

use super::lab::{Lab, Runs, percent_above, percent_range};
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

/// The utility of the worst measured second of any seed, in per cent of that run's optimum.
fn worst_second(runs: &Runs, from: f64) -> f64 {
    let worst = |run: &Run| {
        let series = &run.result.series;
        let utilities = series.utility.iter().skip((from / series.step_s) as usize).flatten();
        100.0 * utilities.fold(f64::INFINITY, |least, &utility| least.min(utility))
            / run.result.metric("optimal_utility")
    };
    runs.of("cave-cop").iter().flat_map(|group| group.0).map(worst).fold(f64::NAN, f64::min)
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
    let means = |scheme: &str, metric: &str, factor: f64| -> Vec<f64> {
        steady.iter().flat_map(|runs| runs.means(scheme, metric)).map(|mean| factor * mean).collect()
    };
    let ratios = means("cave-cop", "utility_ratio", 100.0);
    let claim = "cave-cop's utility is at least 95% of the LP optimum";
    lab.claim(claim, "optimal", percent_range(&ratios), ratios.iter().all(|&ratio| ratio >= NEAR));
    for (claim, published, all, from) in [
        ("It is there in every second from 15 s on", "converges in under 15 s", &steady, 15.0),
        (
            "It is back there 15 s after a third of the viewers change video",
            "suggested, not measured",
            &changed,
            35.0,
        ),
    ] {
        let worst: Vec<f64> = all.iter().map(|runs| worst_second(runs, from)).collect();
        lab.claim(
            claim,
            published,
            format!("worst second {}", percent_range(&worst)),
            worst.iter().all(|&worst| worst >= NEAR),
        );
    }
    for baseline in ["cache-all-versions", "greedy-version"] {
        let gains = percent_above(&means("cave-cop", "utility", 1.0), &means(baseline, "utility", 1.0));
        let claim = format!("Its utility is at least 10% above {baseline}'s");
        lab.claim(
            &claim,
            "significantly above",
            format!("{} above", percent_range(&gains)),
            gains.iter().all(|&gain| gain >= 10.0),
        );
    }
    let [own, greedy] = ["cave-cop", "greedy-version"].map(|scheme| means(scheme, "frozen_ratio", 100.0));
    lab.claim(
        "greedy-version is frozen over 10% of the time, and cave-cop under 1%",
        "high stall times for the greedy",
        format!("{} against {}", percent_range(&greedy), percent_range(&own)),
        greedy.iter().all(|&frozen| frozen > 10.0) && own.iter().all(|&frozen| frozen < 1.0),
    );
    Ok(())
}
