//! The table from names to the parts of a scheme, and how parts are put together.

use std::sync::Arc;

use super::{Planner, Protocol, Serving};
use crate::{
    Error, Result,
    cache::{self, CacheSpec},
    model::{Ability, Ledger, Part, World, part::NoOptions},
    plugins::{self, Kind},
};

/// Who decides what the caches hold.
#[derive(Default)]
pub enum Caching {
    #[default]
    None,
    Online(CacheSpec),
    Planned(Box<dyn Planner>),
    /// The scheme's protocol, through `Context::place` or `Context::keep`.
    ByProtocol,
    /// NFD's own content store.
    Host,
}

/// A scheme's parts, ready for one run.
#[derive(Default)]
pub struct Scheme {
    pub caching: Caching,
    /// Without one, requests go toward the origin.
    pub protocol: Option<Box<dyn Protocol>>,
    pub serving: Option<Box<dyn Serving>>,
    /// How many segments a viewer's router fetches ahead of each request.
    pub prefetch: u32,
    /// Whether its protocol makes use of the videos' structure, where it is told of it.
    pub reads_videos: bool,
    /// Whether it is told how popular each video is.
    pub reads_popularity: bool,
    /// Takes the place of the viewers' own players.
    pub player: Option<Part>,
    /// Where the run's plug-ins record their metrics.
    pub ledger: Ledger,
}

impl Scheme {
    /// Whether the scheme does more where it knows the videos, the viewers and whole segments.
    pub fn gains_from_videos(&self) -> bool {
        match &self.caching {
            Caching::Planned(_) => true,
            Caching::Online(spec) => self.reads_videos || spec.reads_videos(),
            _ => self.reads_videos,
        }
    }

    /// What the scheme needs from the data plane that runs it.
    pub fn needs(&self, world: &World) -> impl Iterator<Item = Ability> {
        let needs = [
            (Ability::Popularity, self.reads_popularity),
            (Ability::Viewers, self.player.is_some()),
            (Ability::Prefetching, self.prefetch > 0),
            (Ability::Transcoding, self.serving.is_some() && world.catalog.levels() > 1),
        ];
        needs.into_iter().filter_map(|(ability, is_needed)| is_needed.then_some(ability))
    }
}

/// A scheme has at most one part in each role. They are applied in this order, so a selection rule
/// replaces the protocol that a placement brought along.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    Placement,
    Selection,
    Serving,
    Prefetching,
}

pub struct Entry {
    pub name: &'static str,
    pub summary: &'static str,
    pub role: Role,
    /// Checks the part's options, and sets the fields of the scheme that the part decides.
    pub apply: fn(&Part, &World, &mut Scheme) -> Result<()>,
}

/// One line for each paper.
const TABLES: &[&[Entry]] = &[
    super::ripple::ENTRIES,
    super::cavecop::ENTRIES,
    super::collaborative::ENTRIES,
    super::layered::ENTRIES,
    super::transcode::ENTRIES,
    super::usher::ENTRIES,
    super::rivals::ENTRIES,
    super::prefetch::ENTRIES,
    // Baselines that belong to no paper.
    BASELINES,
];

const BASELINES: &[Entry] = &[
    Entry {
        name: "no-cache",
        summary: "stores nothing",
        role: Role::Placement,
        apply: |part, _, _| part.options::<NoOptions>().map(|_| ()),
    },
    Entry {
        name: "nfd-lru",
        summary: "NFD's own content store with the same byte budget; in ndnSIM only",
        role: Role::Placement,
        apply: |part, _, scheme| part.options::<NoOptions>().map(|_| scheme.caching = Caching::Host),
    },
];

/// Besides the eviction and admission rules, the parts that can run where videos have ladders of their own.
const ANY_LADDERS: [&str; 8] =
    ["no-cache", "nfd-lru", "usher", "nearest", "random", "nrr", "hash-routing", "vip"];

/// What a user's own part does.
#[derive(Clone, Copy, PartialEq)]
pub enum Job {
    Plans,
    /// Over a policy or a planner, and with neither over LRU.
    Forwards,
    /// It forwards, and fills the caches too.
    Keeps,
}

impl Job {
    fn role(self) -> Role {
        if self == Self::Forwards { Role::Selection } else { Role::Placement }
    }
}

/// As [`Entry::apply`].
type Apply = Arc<dyn Fn(&Part, &World, &mut Scheme) -> Result<()> + Send + Sync>;

/// The parts whose names were free in an earlier release. A user's part of such a name takes their place.
const YIELDING: [&str; 1] = ["prefetch"];

fn entries() -> impl Iterator<Item = &'static Entry> {
    let is_replaced = |entry: &Entry| YIELDING.contains(&entry.name) && plugins::find(entry.name).is_some();
    TABLES.iter().copied().flatten().filter(move |entry| !is_replaced(entry))
}

/// The names of the built-in parts, other than the eviction and admission policies, that no user's part may have.
pub fn built_in() -> impl Iterator<Item = &'static str> {
    TABLES.iter().copied().flatten().map(|entry| entry.name).filter(|name| !YIELDING.contains(name))
}

/// Every part's name, summary and role.
pub fn parts() -> Vec<(String, String, Role)> {
    let rules = cache::evictions().into_iter().chain(cache::admissions());
    let added = plugins::all().into_iter().filter_map(|part| match part.kind {
        Kind::Scheme(job, _) => Some((part.name, part.summary, job.role())),
        _ => None,
    });
    (rules.map(|(name, summary)| (name, summary, Role::Placement)))
        .chain(entries().map(|entry| (entry.name.to_owned(), entry.summary.to_owned(), entry.role)))
        .chain(added)
        .collect()
}

fn plug_in(name: &str) -> Option<(Job, Apply)> {
    let Kind::Scheme(job, apply) = plugins::find(name)? else { return None };
    Some((job, Arc::new(move |part, _, scheme| apply(part, scheme))))
}

fn job_of(part: &Part) -> Option<Job> {
    plug_in(&part.name).map(|(job, _)| job)
}

/// `random` names both an eviction rule and a source selection. It is the second where another part
/// fills the caches, as in `srs+random`.
fn placed_by_another(chosen: &[Part], index: usize, known: &[(String, String, Role)]) -> bool {
    let admissions = cache::admissions();
    chosen.iter().enumerate().any(|(other, part)| {
        (other < index || part.name != chosen[index].name)
            && known.iter().any(|(name, _, role)| *name == part.name && *role == Role::Placement)
            && admissions.iter().all(|(name, _)| *name != part.name)
    })
}

/// Puts a scheme together from its parts, which may come in any order.
pub fn assemble(chosen: &[Part], world: &World) -> Result<Scheme> {
    assemble_for(chosen, world, &Ledger::default())
}

/// The same for a run that has a ledger already.
pub fn assemble_for(chosen: &[Part], world: &World, ledger: &Ledger) -> Result<Scheme> {
    let known = parts();
    let mut scheme = Scheme { ledger: ledger.clone(), ..Scheme::default() };
    let mut rules = Vec::new();
    let mut listed: Vec<(Role, Apply, &Part)> = Vec::new();
    let mut roles = Vec::new();
    for (index, part) in chosen.iter().enumerate() {
        let mut meanings = known.iter().filter(|(name, ..)| *name == part.name);
        let meaning =
            if placed_by_another(chosen, index, &known) { meanings.next_back() } else { meanings.next() };
        let Some(&(.., role)) = meaning else {
            return Err(Error::unknown("scheme", &part.name, known.iter().map(|(name, ..)| name)));
        };
        let is_listed = entries().any(|entry| entry.name == part.name);
        let needs_one = (is_listed && role != Role::Prefetching) || job_of(part) == Some(Job::Plans);
        if !world.catalog.has_one_ladder() && needs_one && !ANY_LADDERS.contains(&part.name.as_str()) {
            return Err(Error::input(format!(
                "`{}` needs one bitrate ladder and one segment duration, but the catalogue's videos have their own",
                part.name
            )));
        }
        if let Some(entry) = entries().find(|entry| entry.name == part.name && entry.role == role) {
            listed.push((role, Arc::new(entry.apply), part));
        } else if let Some((_, apply)) = plug_in(&part.name) {
            listed.push((role, apply, part));
        } else {
            rules.push(part);
            if rules.len() == 2 {
                continue;
            }
        }
        if let Some((_, other)) = roles.iter().find(|(taken, _)| *taken == role) {
            return Err(Error::input(format!("`{other}` and `{}` do the same job; choose one", part.name)));
        }
        roles.push((role, &part.name));
    }
    if !roles.iter().any(|(role, _)| *role == Role::Placement) {
        let over_lru = |part: &Part| {
            super::rivals::OVER_LRU.contains(&part.name.as_str()) || job_of(part) == Some(Job::Forwards)
        };
        if !chosen.iter().any(over_lru) && !roles.iter().any(|(role, _)| *role == Role::Prefetching) {
            return Err(Error::input("no part says what the caches hold; add one, as in `lru+...`"));
        }
        scheme.caching = Caching::Online(CacheSpec::parse("lru")?);
    }
    if let Some(first) = rules.first() {
        scheme.caching = Caching::Online(CacheSpec::new(first, rules.get(1).copied(), ledger)?);
    }
    listed.sort_by_key(|&(role, ..)| role);
    for (role, apply, part) in listed {
        if role != Role::Placement && matches!(scheme.caching, Caching::Host) {
            return Err(Error::input(format!(
                "`nfd-lru` leaves NFD as it is, so it cannot take `{}`",
                part.name
            )));
        }
        if role == Role::Selection && matches!(scheme.caching, Caching::ByProtocol) {
            return Err(Error::input(format!(
                "this scheme picks its own sources, so it cannot take `{}`",
                part.name
            )));
        }
        apply(part, world, &mut scheme)?;
    }
    Ok(scheme)
}

/// What a scheme's routers know without any message, besides their own state and the routes. What a planner
/// knows is up to the scenario.
pub fn given(chosen: &[Part]) -> Vec<&'static str> {
    let known = parts();
    let given = |(index, part): (usize, &Part)| match part.name.as_str() {
        "random" if !placed_by_another(chosen, index, &known) => &[][..],
        "nearest" | "random" | "linkshare" | "end-to-end" | "nrr" | "hash-routing" | "greedy-replication" => {
            &["copies"]
        }
        "min-cost" | "min-congestion" => &["copies", "loads"],
        "usher" => &["paths"],
        "priced" => &["copies", "paths"],
        "vip" => &["queues"],
        "avic" => &["viewers"],
        // What it may see; we cannot tell what it looks at.
        _ if job_of(part).is_some_and(|job| job != Job::Plans) => &["copies", "loads"],
        _ => &[],
    };
    chosen.iter().enumerate().flat_map(given).copied().collect()
}

/// The error for a run with no scheme.
pub fn none_named() -> Error {
    Error::input("no scheme is named; list some under `schemes`, or give one with --scheme")
}
