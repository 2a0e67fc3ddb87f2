//! `reelcache list`: every name that a scheme can be made of.

use serde::Serialize;

use super::{print, print_json};
use crate::{
    Result, cache,
    drop_in::{Needs, why_needed},
    experiment::summary::align,
    model::Ability,
    player,
    schemes::{self, Role},
};

#[derive(Serialize)]
struct Named {
    name: String,
    role: &'static str,
    summary: String,
}

#[derive(Serialize)]
struct Listing {
    schemes: Vec<Named>,
    policies: Vec<Named>,
    players: Vec<Named>,
}

#[derive(clap::Args)]
pub struct Args {
    /// Print what each scheme needs and does in each setting, as the manual's table
    #[arg(long)]
    needs: bool,
}

/// What a part does in a program with our viewers, and under the program's own applications.
fn settings_of(needs: &Needs) -> [String; 2] {
    let own = match needs.abilities.first() {
        Some(Ability::Transcoding) => "packet by packet; with a ladder it needs your transcoder".into(),
        Some(Ability::Viewers) => "packet by packet; your player must take its advice".into(),
        Some(&ability) => format!("refused: {}", why_needed(ability)),
        None if needs.plans => {
            "packet by packet, planned centrally; it knows the levels from `--ReelPattern`".into()
        }
        None if needs.gains_from_videos => "packet by packet; `usher` reads the videos from `--ReelPattern`, and `avic` takes each name on its own".into(),
        None => "packet by packet".into(),
    };
    let ours = match (needs.abilities.is_empty(), needs.gains_from_videos) {
        (false, _) => "on whole segments",
        (true, true) => "on whole segments if the program allows, and else packet by packet",
        (true, false) => "packet by packet",
    };
    [ours.into(), own]
}

/// A Markdown table, in which the parts that behave alike share a row.
fn needs_table() -> String {
    let mut rows: Vec<(Vec<String>, [String; 2])> = Vec::new();
    for (name, ..) in schemes::parts() {
        // Some parts need one that fills the caches, and a plug-in may need options.
        let Ok(needs) = Needs::of(&name).or_else(|_| Needs::of(&format!("lru+{name}"))) else { continue };
        let (name, settings) = (format!("`{name}`"), settings_of(&needs));
        match rows.iter_mut().find(|(_, other)| *other == settings) {
            Some((names, _)) => names.extend((!names.contains(&name)).then_some(name)),
            None => rows.push((vec![name], settings)),
        }
    }
    let rows =
        rows.into_iter().map(|(names, [ours, own])| format!("| {} | {ours} | {own} |\n", names.join(", ")));
    "| parts | in a program with our viewers | under your own applications |\n|---|---|---|\n".to_owned()
        + &rows.collect::<String>()
}

pub fn run(args: &Args, json: bool) -> Result<()> {
    if args.needs {
        return if json {
            print_json(&serde_json::json!({"needs": needs_table()}))
        } else {
            print(&needs_table())
        };
    }
    let named = |role| move |(name, summary)| Named { name, role, summary };
    let part = |(name, summary, role)| match role {
        Role::Placement => named("placement")((name, summary)),
        Role::Selection => named("selection")((name, summary)),
        Role::Serving => named("serving")((name, summary)),
        Role::Prefetching => named("prefetching")((name, summary)),
    };
    let evictions = cache::evictions().into_iter().map(named("eviction"));
    let mut listing = Listing {
        schemes: schemes::parts().into_iter().map(part).collect(),
        policies: evictions.chain(cache::admissions().into_iter().map(named("admission"))).collect(),
        players: player::players().into_iter().map(named("player")).collect(),
    };
    if json {
        return print_json(&listing);
    }
    listing.schemes.retain(|scheme| listing.policies.iter().all(|policy| policy.name != scheme.name));
    let all = listing.schemes.into_iter().chain(listing.policies).chain(listing.players);
    let rows: Vec<Vec<String>> = all.map(|part| vec![part.name, part.role.into(), part.summary]).collect();
    print(
        &(align(&rows, 3)
            + "\nJoin parts with +, and set their options with colons: sieve+probability:p=0.1+bola\n"),
    )
}
