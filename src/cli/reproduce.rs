//! `reelcache reproduce`.

use std::path::PathBuf;

use super::{print, print_json};
use crate::{
    Result,
    experiment::progress::say,
    experiment::{
        Host,
        claims::{self, Source},
    },
};

#[derive(clap::Args)]
pub struct Args {
    /// ripple, cavecop, collaborative, layered or transcode; by default all
    paper: Option<String>,
    /// Where the runs are done. ndnSIM is for ripple and cavecop, and takes CPU hours
    #[arg(long, value_enum, default_value_t = Host::Fluid)]
    host: Host,
    /// Run N seeds, and not as many as the claims need. With one, no interval decides anything
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=1_000_000))]
    seeds: Option<u64>,
    /// Count the seeds from N, to see whether the verdicts stand with other draws
    #[arg(long, value_name = "N", default_value_t = 1)]
    first_seed: u32,
    /// Set a dotted key in every scenario, such as packets.scale=8
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Add this scheme to the paper's figures; may be repeated. No verdict depends on it
    #[arg(long, value_name = "NAME")]
    scheme: Vec<String>,
    /// Keep the runs, figures and report here. Runs that it already holds are not done again
    #[arg(long, value_name = "DIR", default_value = "results/reproduce")]
    out: PathBuf,
}

pub fn run(args: &Args, json: bool) -> Result<()> {
    let settings = claims::Settings {
        host: args.host,
        seeds: args.seeds,
        first_seed: args.first_seed.into(),
        set: &args.set,
        schemes: &args.scheme,
        folder: &args.out,
    };
    let (claims, report) = claims::reproduce(args.paper.as_deref(), &settings)?;
    if json {
        say(format_args!("Report: {}", report.display()));
        return print_json(
            &serde_json::json!({"claims": claims, "host": args.host, "settings": args.set, "first_seed": args.first_seed}),
        );
    }
    let mut text = String::new();
    for (source, title) in
        [(Source::Paper, claims::tally(&claims)), (Source::Ours, "Our own questions:".into())]
    {
        let rows = claims::table(&claims, source);
        let Some(header) = rows.first() else { continue };
        let mut lines: Vec<String> = rows.iter().map(|row| format!("| {} |", row.join(" | "))).collect();
        lines.insert(1, format!("|{}", "---|".repeat(header.len())));
        text += &format!("{title}\n\n{}\n\n", lines.join("\n"));
    }
    print(&format!("{text}Report: {}\n", report.display()))
}
