//! What a scheme has done in a user's program, and why if that was nothing.

use std::collections::BTreeMap;

use super::{DropIn, Room, name};
use crate::control::ControlPlane;

/// A warning is given once this share of the requests has been steered into trouble.
const NOTABLE: f64 = 0.01;

/// Counts over the whole run, unless a field says otherwise.
#[derive(Default)]
pub struct Effect {
    /// The requests that the scheme was shown.
    pub requests: u64,
    /// The Interests that it was not shown, because of their scope or because no producer is known for them.
    pub out_of_scope: u64,
    pub unpublished: u64,
    /// The requests for a name that had been asked for before.
    pub repeats: u64,
    pub steered: u64,
    /// The routes that could not be followed safely, and those among them for names with several producers.
    pub overruled: u64,
    pub overruled_for_producers: u64,
    /// How often a steered Interest was sent over a full link, and how often one got no answer in time.
    pub over_full_links: u64,
    pub overdue: u64,
    /// Whether the planner has been due, and whether a plan or the protocol has given any cache anything.
    pub was_due: bool,
    pub has_placed: bool,
    /// Since the warm-up: the steered requests that fell back to the FIB, the scheme's own Interests, and the
    /// control messages that gave way to the program's traffic.
    pub fallbacks: u64,
    pub fetches: u64,
    pub dropped_messages: u64,
    /// The Interests that a cache set out to answer by transcoding, since the warm-up.
    pub transcoded: u64,
    /// The protocol's own figures, once the run has ended.
    reported: BTreeMap<String, f64>,
}

impl DropIn {
    /// Asks the protocol for its own figures, at the end of a run.
    pub fn finish(&mut self) {
        let mut reported = BTreeMap::new();
        self.report_scheme(&mut reported);
        self.effect.reported = reported;
    }

    /// The scheme's own figures.
    pub fn figures(&self) -> BTreeMap<String, f64> {
        let plans = self.control.replanner.as_ref().map(|replanner| ("plans", replanner.plans.into()));
        let figures = [
            ("control_bytes", self.control.runner.control_bytes),
            ("dropped_messages", self.effect.dropped_messages as f64),
            ("fallbacks", self.effect.fallbacks as f64),
            ("fetches", self.effect.fetches as f64),
        ];
        let transcoded = self.settings.transcodes.then_some(("transcoded", self.effect.transcoded as f64));
        let figures =
            figures.into_iter().chain(plans).chain(transcoded).map(|(name, value)| (name.to_owned(), value));
        self.effect.reported.clone().into_iter().chain(figures).collect()
    }

    /// What the user should know at the end of a run.
    pub fn warnings(&self) -> Vec<String> {
        let pattern = self.settings.pattern.as_ref().filter(|_| !self.names.matched);
        let unmatched = pattern.map(|pattern| format!("no name fitted the pattern {}", pattern.text()));
        let own = [self.why_no_effect(), self.untranscoded(), self.unlisted(), self.harm(), self.outage()]
            .into_iter()
            .flatten();
        let own = own.map(|cause| format!("`{}` {cause}", self.scheme));
        unmatched.into_iter().chain(own).chain(self.control.runner.protocol().warning()).collect()
    }

    fn why_no_effect(&self) -> Option<String> {
        let effect = &self.effect;
        if self.viewings.has_advised {
            return None;
        }
        if !self.stores.rooms().any(Room::is_cache) {
            return Some("had no cache to fill: each Content Store has one packet or none".into());
        }
        if !self.follows_requests || effect.transcoded > 0 {
            return None;
        }
        let idle = if effect.requests == 0 {
            self.why_no_requests()
        } else if self.world.caches().next().is_none() {
            "the only Content Stores with room are on the producers' own nodes"
        } else if self.advises() {
            "no player asked a reelcache::Viewing which version to fetch"
        } else if let Some(replanner) = &self.control.replanner {
            match replanner.plans {
                0 if !effect.was_due => "it made no plan, since the run ended before the first was due",
                0 => "it made no plan, since no name was asked for again and answered before one was due",
                _ if effect.has_placed => return None,
                _ => {
                    "its plans were empty, since it found no cache on a way from the consumers to a producer"
                }
            }
        } else if self.world.caches().all(|cache| self.survey.is_beyond_reach(&self.world, cache)) {
            "all its caches are on shared media, over which nothing is steered and no control message is sent"
        } else if effect.repeats == 0 {
            "no name was asked for twice"
        } else if self.by_protocol || self.would_transcode || effect.steered > 0 {
            return None;
        } else {
            return Some(format!("steered no Interest, since {}", self.why_not_steered()));
        };
        Some(format!("had no effect: {idle}; its Content Stores ran their eviction policy alone"))
    }

    fn why_no_requests(&self) -> &'static str {
        if self.effect.out_of_scope > 0 {
            "the Interests have /localhop scope or name their own next hop, so it left them alone"
        } else if self.survey.prefixes.is_empty() {
            "it found no producer, since no FIB entry leads to an application"
        } else if self.effect.unpublished > 0 {
            "the names that were asked for are under no prefix that an application has registered"
        } else {
            "no Interest under its prefixes reached a router or a cache where it runs"
        }
    }

    fn why_not_steered(&self) -> &'static str {
        if self.effect.overruled_for_producers > 0 {
            "the names have several producers, which may not hold the same content"
        } else if self.effect.overruled > 0 {
            "the ways that it chose cross a shared medium or a node outside the scheme, or exceed the hop limit"
        } else {
            "every source that it chose lay on the FIB's own route"
        }
    }

    fn untranscoded(&self) -> Option<String> {
        (self.would_transcode && self.world.catalog.levels() == 1).then(|| {
            "ran without transcoding, since no pattern tells it which names are versions of one segment"
                .into()
        })
    }

    fn unlisted(&self) -> Option<String> {
        let name = self.names.unlisted.as_ref()?;
        Some(format!("left alone the names that are of no listed video's segments, such as {name}"))
    }

    fn harm(&self) -> Option<String> {
        let Effect { requests, over_full_links, overdue, .. } = self.effect;
        let is_notable = |count: u64| count as f64 > NOTABLE * requests as f64;
        let causes = [
            (over_full_links, format!("its rule sent Interests over full links {over_full_links} times")),
            (
                overdue,
                format!(
                    "{overdue} of {requests} requests had to fall back to the FIB after half their lifetime"
                ),
            ),
        ];
        let causes = Vec::from_iter(
            causes.into_iter().filter(|&(count, _)| is_notable(count)).map(|(_, cause)| cause),
        );
        (!causes.is_empty()).then(|| format!("may have cost answers: {}", causes.join(", and ")))
    }

    fn outage(&self) -> Option<String> {
        let prefix = self.survey.prefixes.iter().find(|prefix| prefix.has_stopped)?;
        Some(format!(
            "ran on after the last producer of {} had stopped, so the share of Interests that was answered \
             depends on what its rule had kept",
            Some(name::uri(&prefix.name)).filter(|uri| !uri.is_empty()).as_deref().unwrap_or("/")
        ))
    }
}
