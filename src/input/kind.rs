//! Which kind of file a text is, by what it shows of itself. None is taken for being the last one left.

use std::path::Path;

use super::{bandwidth, json, log, sizes, table::Table, topology, trace, video, xml};
use crate::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Kind {
    Topology,
    Video,
    Sizes,
    Log,
    Bandwidth,
    #[cfg_attr(feature = "cli", value(skip))]
    Demand,
    #[cfg_attr(feature = "cli", value(skip))]
    Requests,
    #[cfg_attr(feature = "cli", value(skip))]
    Scenario,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Topology => "a topology",
            Self::Video => "a video",
            Self::Sizes => "a table of sizes",
            Self::Log => "a viewing log",
            Self::Bandwidth => "a bandwidth trace",
            Self::Demand => "a table of demand, which a scenario's `demand` names",
            Self::Requests => "a request trace, which `reelcache replay` reads",
            Self::Scenario => "a scenario, which `reelcache run` reads",
        }
    }

    /// The formats of this kind, as a sentence.
    pub fn formats(self) -> String {
        let formats = match self {
            Self::Topology => topology::FORMATS,
            Self::Video | Self::Sizes => video::FORMATS,
            Self::Log => "a table with the columns time, video, and node or user",
            Self::Bandwidth => bandwidth::FORMATS,
            _ => return String::new(),
        };
        format!("{} is {formats}", self.name())
    }

    /// For a file that a reader of this kind does not know.
    pub fn refusal(self, path: &Path, text: &str) -> Error {
        match of(path, text) {
            Ok(Some(other)) if other != self => {
                Error::input(format!("is {}, not {}", other.name(), self.name()))
            }
            Err(error) => error,
            _ => {
                let advice = if self == Self::Topology { "; `format` says which" } else { "" };
                Error::input(format!("is not in a known format{}: {}{advice}", opening(text), self.formats()))
            }
        }
        .at(path.display())
    }
}

/// What a file of no known kind begins with, as a clause.
pub fn opening(text: &str) -> String {
    let text = text.trim_start();
    match (xml::root_name(text), json::keys(text)) {
        (Ok(Some(root)), _) => format!(" (it is XML with the root `{root:.40}`)"),
        (_, Ok(keys)) if !keys.is_empty() => format!(" (it is JSON with the keys {:.80})", keys.join(", ")),
        _ => format!(" (it starts with `{:.60}`)", text.lines().next().unwrap_or_default()),
    }
}

/// The kind of a table whose header says what it is, where that is no list of links.
pub fn by_header(path: &Path, text: &str) -> Option<Kind> {
    if text.trim_start().starts_with(['<', '{', '[']) {
        None
    } else if sizes::has_header(path, text) {
        Some(Kind::Sizes)
    } else if log::has_header(path, text) {
        Some(Kind::Log)
    } else if Table::new(path, text, &["node", "video", "level", "rate"]).is_ok() {
        Some(Kind::Demand)
    } else {
        bandwidth::has_header(path, text).then_some(Kind::Bandwidth)
    }
}

/// An error is for XML or JSON that is too broken to tell. It does not name the file.
pub fn of(path: &Path, text: &str) -> Result<Option<Kind>> {
    if let Some(kind) = by_header(path, text) {
        return Ok(Some(kind));
    }
    let keys = json::keys(text)?;
    Ok(if video::recognise(path, text)?.is_some() {
        Some(Kind::Video)
    } else if video::size_lists::is_shown(path, text) {
        Some(Kind::Sizes)
    } else if topology::recognise(path, text)?.is_some() {
        Some(Kind::Topology)
    } else if ["format", "topology"].iter().all(|wanted| keys.iter().any(|key| key == wanted)) {
        Some(Kind::Scenario)
    } else if text.trim_start().starts_with(['<', '{']) {
        None
    } else if video::size_lists::shows_scores(path, text) {
        Some(Kind::Sizes)
    } else if bandwidth::is_shown(path, text) {
        Some(Kind::Bandwidth)
    } else if log::lacks_only_places(path, text) {
        Some(Kind::Log)
    } else if trace::is_shown(path, text) {
        Some(Kind::Requests)
    } else {
        bandwidth::may_be(path, text).then_some(Kind::Bandwidth)
    })
}
