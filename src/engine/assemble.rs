//! From a scheme's name to its parts and the viewers' players.

use crate::{
    Error, Result,
    model::{Ledger, Part, World},
    player::{self, Pace, Player},
    schemes::{self, Scheme},
};

/// The scheme, and a player for each audience. A player named in the scheme wins over one that the
/// scheme brings along, which wins over the viewers' own.
pub fn scheme(name: &str, world: &World) -> Result<(Scheme, Vec<Player>)> {
    check_options(world)?;
    let parts = Part::parse_list(name)?.into_iter().map(|part| world.with_options(&part));
    let (mut players, parts): (Vec<Part>, Vec<Part>) = parts.partition(|part| player::is_player(&part.name));
    if players.len() > 1 {
        return Err(Error::input(format!("`{name}` names two players; choose one")));
    }
    let mut scheme = schemes::assemble(&parts, world)?;
    let imposed = players.pop().or(scheme.player.take());
    let imposed =
        imposed.map(|part| player::configure(&world.with_options(&part), &scheme.ledger)).transpose()?;
    // A player that is replaced is checked all the same, but has no metrics in this run.
    let ledger = if imposed.is_some() { Ledger::default() } else { scheme.ledger.clone() };
    let players = world.audiences.iter().enumerate().map(|(index, audience)| {
        let own = player::configure(&world.with_options(&audience.player), &ledger);
        own.map(|own| imposed.clone().unwrap_or(own))
            .and_then(|player| match player.pace {
                Pace::OneByOne => Ok(player),
                _ if audience.timeout.is_none() => Ok(player),
                _ => Err(Error::input(
                    "`timeout` needs a player that adapts and fetches one segment at a time",
                )),
            })
            .map_err(|error| error.at(format!("viewers.{index}.player")))
    });
    Ok((scheme, players.collect::<Result<_>>()?))
}

/// A misspelt name under `options` would otherwise be ignored in silence.
fn check_options(world: &World) -> Result<()> {
    let players = player::players().into_iter().map(|(name, _)| name);
    let known: Vec<String> = schemes::parts().into_iter().map(|(name, ..)| name).chain(players).collect();
    match world.options.keys().find(|name| !known.contains(name)) {
        Some(name) => Err(Error::unknown("part", name, &known).at("options")),
        None => Ok(()),
    }
}
