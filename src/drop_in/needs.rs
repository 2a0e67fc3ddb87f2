//! What a scheme needs from a user's own program, as its parts declare it.

use std::sync::Arc;

use super::{
    advice::{self, Adviser},
    new_world,
    settings::Settings,
    videos::Videos,
};
use crate::{
    Error, Result,
    model::{Ability, Ledger, Part, World},
    player,
    schemes::{self, Caching, Scheme},
};

/// A ladder of two levels, under which a scheme shows all that it may need.
const PROBE: [&str; 2] = ["pattern=/{level}", "bitrates=1Mbps,2Mbps"];

/// What a scheme needs and does.
#[derive(Debug, Clone, PartialEq)]
pub struct Needs {
    /// What it cannot run without.
    pub abilities: Vec<Ability>,
    /// Whether it does more where it knows the videos.
    pub gains_from_videos: bool,
    pub plans: bool,
}

fn parts_of(name: &str, world: &World) -> Result<Vec<Part>> {
    Ok(Part::parse_list(name)?.iter().map(|part| world.with_options(part)).collect())
}

impl Needs {
    /// Fails if the scheme is unknown or has a wrong option.
    pub fn of(name: &str) -> Result<Self> {
        let world = World { abilities: Ability::ALL, ..new_world(&Settings::parse(PROBE)?)? };
        let (players, parts): (Vec<Part>, Vec<Part>) =
            parts_of(name, &world)?.into_iter().partition(|part| player::is_player(&part.name));
        let mut scheme = schemes::assemble(&parts, &world)?;
        scheme.player = players.into_iter().next().or(scheme.player);
        Ok(Self {
            abilities: scheme.needs(&world).collect(),
            gains_from_videos: scheme.gains_from_videos(),
            plans: matches!(scheme.caching, Caching::Planned(_)),
        })
    }
}

/// The error for a scheme that lacks something in a user's own program.
pub fn refusal(scheme: &str, cause: &str) -> Error {
    Error::input(format!("`{scheme}` cannot run under your own applications: {cause}"))
}

/// Why a scheme that needs an ability cannot do without it.
pub fn why_needed(ability: Ability) -> &'static str {
    match ability {
        Ability::Transcoding => {
            "it transcodes, and only your application can make its Data; give SchemeHelper::SetTranscoder, leave \
             out `transcode`, or give the planner :caching=all-rates"
        }
        Ability::Prefetching => "it prefetches the next segments, so it needs our viewers",
        Ability::Popularity => "it is told how popular each video is, so it needs our viewers",
        _ => {
            "it chooses the version that each viewer asks for; list your videos with SchemeHelper::AddVideo, and have \
             your player ask a reelcache::Viewing"
        }
    }
}

/// Puts a scheme together for a user's own program, or says what it lacks there. With `videos`, the program's
/// players take the scheme's advice.
pub fn assemble(name: &str, world: &World, ledger: &Ledger, videos: Option<&Arc<Videos>>) -> Result<Scheme> {
    let advised = videos.map(|videos| advice::video_world(world, videos)).transpose()?;
    let world = advised.as_ref().unwrap_or(world);
    let parts = parts_of(name, world)?;
    if let Some(Part { name: player, .. }) = parts.iter().find(|part| player::is_player(&part.name)) {
        return Err(refusal(
            name,
            &format!("`{player}` is a player; give it to ns3::reelcache::VideoViewer as Player"),
        ));
    }
    let mut scheme = schemes::assemble_for(&parts, world, ledger)?;
    if let Some(ability) = scheme.needs(world).find(|&ability| !world.can(ability)) {
        return Err(refusal(name, why_needed(ability)));
    }
    if matches!(scheme.caching, Caching::Host) {
        return Err(refusal(name, "NFD's own policies are for the host to install"));
    }
    if let Some(((world, videos), protocol)) =
        advised.zip(videos).and_then(|known| Some((known, scheme.protocol.take()?)))
    {
        scheme.protocol = Some(Box::new(Adviser::new(protocol, world, videos.clone())));
    }
    Ok(scheme)
}
