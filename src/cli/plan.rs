//! `reelcache plan`.

use std::time::Duration;

use super::{ScenarioArgs, print, print_json, warn};
use crate::{
    Result,
    experiment::{
        plan::{Planned, plan},
        summary::{align, plain},
    },
    model::Seconds,
};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// A planned scheme from `reelcache list`
    #[arg(long, value_name = "NAME")]
    scheme: String,
    /// The seed of the run that measures the demand, and of the planner
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Stop searching after this long, such as 30s, and print the best placement so far
    #[arg(long, value_name = "TIME")]
    time_limit: Option<Seconds>,
}

pub fn run(args: &Args, json: bool) -> Result<()> {
    let limit = args.time_limit.map(|limit| Duration::from_secs_f64(limit.0));
    let planned = plan(&args.scenario.load()?, &args.scheme, args.seed, limit)?;
    warn(&planned.warnings);
    if planned.plan.timed_out {
        warn(&["the time limit was reached; this is the best feasible placement found by then".into()]);
    }
    if json { print_json(&planned.document()) } else { print(&text(&planned)) }
}

fn text(planned: &Planned) -> String {
    let Planned { world, plan, .. } = planned;
    let mut facts = vec![
        vec!["scheme".into(), planned.scheme.clone()],
        vec!["demand".into(), planned.demand.into()],
        vec!["objective".into(), plan.objective.to_string()],
    ];
    if let (Some(bound), Some(gap)) = (plan.bound, planned.gap()) {
        facts.push(vec!["bound".into(), format!("{bound} (gap {:.3}%)", 100.0 * gap)]);
    }
    let simple = plan.details.iter().filter(|(_, value)| !value.is_array() && !value.is_object());
    facts.extend(simple.map(|(key, value)| vec![key.clone(), plain(value)]));
    let levels = (0..world.catalog.levels()).map(|level| format!("level {level}"));
    let mut rows =
        vec![["node", "used (MB)", "size (MB)"].map(str::to_owned).into_iter().chain(levels).collect()];
    for node in world.caches() {
        let mut counts = vec![0_u64; world.catalog.levels() as usize];
        plan.placement.items(node).for_each(|id| counts[world.catalog.item(id).level as usize] += 1);
        let sizes = [plan.placement.used(&world.catalog, node), plan.capacity(world, node)];
        let cells = sizes
            .map(|size| format!("{:.1}", size.0 as f64 / 1e6))
            .into_iter()
            .chain(counts.iter().map(u64::to_string));
        rows.push([world.topology.name(node).to_owned()].into_iter().chain(cells).collect());
    }
    format!("{}\nItems held, by level (--json lists each one):\n{}", align(&facts, 2), align(&rows, 1))
}
