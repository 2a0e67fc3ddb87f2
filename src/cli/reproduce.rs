//! `reelcache reproduce`.

use std::path::PathBuf;

use super::{print, print_json};
use crate::{
    Result,
    experiment::{Host, claims},
};

#[derive(clap::Args)]
pub struct Args {
    /// ripple, cavecop, collaborative, layered or transcode; by default all
    paper: Option<String>,
    /// Where the runs are done. ndnSIM takes hours, and is for ripple and cavecop
    #[arg(long, value_enum, default_value_t = Host::Fluid)]
    host: Host,
    /// Run the seeds 1 to N, in place of each scenario's own
    #[arg(long, value_name = "N")]
    seeds: Option<u64>,
    /// Set a dotted key in every scenario, such as packets.scale=8
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Keep the runs, figures and report here. Runs that it already holds are not done again
    #[arg(long, value_name = "DIR", default_value = "results/reproduce")]
    out: PathBuf,
}

pub fn run(args: &Args, json: bool) -> Result<()> {
    let settings = claims::Settings { host: args.host, seeds: args.seeds, set: &args.set, folder: &args.out };
    let (claims, report) = claims::reproduce(args.paper.as_deref(), &settings)?;
    if json {
        eprintln!("Report: {}", report.display());
        return print_json(&serde_json::json!({"claims": claims, "host": args.host, "settings": args.set}));
    }
    let rows = claims::table(&claims);
    let mut lines: Vec<String> = rows.iter().map(|row| format!("| {} |", row.join(" | "))).collect();
    lines.insert(1, format!("|{}", "---|".repeat(rows[0].len())));
    print(&format!("{}\n\nReport: {}\n", lines.join("\n"), report.display()))
}
