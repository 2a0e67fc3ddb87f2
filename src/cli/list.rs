//! `reelcache list`: every name that a scheme can be made of.

use serde::Serialize;

use super::{print, print_json};
use crate::{
    Result, cache,
    experiment::summary::align,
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

pub fn run(json: bool) -> Result<()> {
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
