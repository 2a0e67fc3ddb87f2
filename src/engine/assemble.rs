//! From a scheme's name to its parts and the viewers' players.

use crate::{
    Error, Result,
    model::{Part, World},
    player::{self, Player},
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
    let imposed = imposed.map(|part| player::configure(&world.with_options(&part))).transpose()?;
    let players = world.audiences.iter().enumerate().map(|(index, audience)| {
        let own = player::configure(&world.with_options(&audience.player));
        own.map(|own| imposed.clone().unwrap_or(own))
            .map_err(|error| error.at(format!("viewers.{index}.player")))
    });
    Ok((scheme, players.collect::<Result<_>>()?))
}

/// A misspelt name under `options` would otherwise be ignored in silence.
fn check_options(world: &World) -> Result<()> {
    let players = player::PLAYERS.iter().map(|entry| entry.0.to_owned());
    let known: Vec<String> = schemes::parts().into_iter().map(|(name, ..)| name).chain(players).collect();
    match world.options.keys().find(|name| !known.contains(name)) {
        Some(name) => Err(Error::unknown("part", name, &known).at("options")),
        None => Ok(()),
    }
}
