//! The data plane of a user's own ndnSIM program, with its own network and applications.
//!
//! The host surveys the network, and reports each Interest and each Data packet that a Content Store sees. The
//! drop-in learns the names, and decides what the stores keep and where Interests go. `control` runs the scheme
//! on it. Like the engine, it does no I/O and reads no clock.

pub mod adoption;
mod advice;
#[cfg(test)]
mod advice_tests;
mod data_plane;
mod effect;
mod excerpt;
mod fetches;
mod flights;
mod loads;
mod messages;
mod meter;
mod name;
mod name_table;
mod needs;
mod pattern;
mod recorder;
mod replacement;
mod requests;
mod samples;
mod settings;
mod steering;
mod stores;
mod survey;
#[cfg(test)]
mod tests;
mod transcoding;
#[cfg(test)]
mod twin_tests;
mod videos;
mod viewings;

use std::{collections::VecDeque, sync::Arc};

use serde_json::json;

use self::{
    effect::Effect, fetches::Fills, flights::Flights, loads::Loads, messages::Quarantine,
    name_table::NameTable, needs::assemble, settings::Settings, stores::ContentStores, viewings::Viewings,
};
pub use self::{
    flights::{Terms, fallback_nonce},
    meter::RunMeter,
    needs::{Needs, why_needed},
    recorder::Recorder,
    requests::Interest,
    samples::{FaceSample, NodeSample},
    steering::Step,
    stores::{Held, Room},
    survey::{Prefix, Survey},
};
use crate::{
    Result,
    cache::CacheSpec,
    control::{Control, ControlPlane, first_policy},
    model::{
        Ability, Bytes, ItemId, Ledger, NodeId, Timers, World,
        random::{self, Random},
    },
    schemes::{Caching, Context, Message, Protocol, Scheme},
};

/// A name, and the host's hash of it.
#[derive(Debug, Clone, Copy)]
pub struct SeenName<'a> {
    pub key: u64,
    /// Its components, in their wire form.
    pub name: &'a [u8],
}

/// What the host must do.
#[derive(Debug, Clone, PartialEq)]
pub enum Action {
    /// Take a packet out of a node's store.
    Evict(NodeId, u64),
    /// Have a node ask for a packet, so that its store gets it.
    Fetch { node: NodeId, name: Box<[u8]>, nonce: u32 },
    /// The same as `Fetch`, with a copy of this encoded Interest.
    Repeat { node: NodeId, interest: Box<[u8]>, nonce: u32 },
    /// Steer the Interest that was held in this PIT entry.
    Resume { node: NodeId, entry: u64, nonce: u32 },
    /// The Interest that was held needs no steering any more.
    Drop { node: NodeId, entry: u64 },
    /// Treat a steered or held Interest as if a Nack had come for it.
    GiveUp { node: NodeId, entry: u64, nonce: u32 },
    /// Carry this query from its asker.
    Send(Message),
}

pub struct DropIn {
    scheme: String,
    settings: Settings,
    seed: u64,
    random: Random,
    now: f64,
    survey: Survey,
    world: World,
    names: NameTable,
    /// The policy of each store, in the room that is not pinned.
    policy: Option<CacheSpec>,
    /// Whether the scheme has a planner or a protocol. A plain policy needs to know nothing of requests.
    follows_requests: bool,
    /// Whether the scheme has a part that transcodes.
    would_transcode: bool,
    /// Whether the protocol says of each packet whether a store keeps it. Each packet is then an item of its own.
    by_protocol: bool,
    stores: ContentStores,
    pub control: Control,
    /// The packet that the present hook is about.
    asked: Option<(ItemId, u64)>,
    fills: Fills,
    flights: Flights,
    /// When the flights are next searched for those whose end was never reported.
    next_sweep: f64,
    /// A protocol's packets, each due when it goes stale.
    stale: Timers<(NodeId, u64)>,
    /// The sets of producers of which one has left a steered Interest unanswered.
    unlike_producers: Vec<Vec<NodeId>>,
    loads: Loads,
    quarantine: Quarantine,
    actions: VecDeque<Action>,
    viewings: Viewings,
    effect: Effect,
}

/// The world of a user's own program, of whose network nothing is known yet.
fn new_world(settings: &Settings) -> Result<World> {
    let mut world = World::published(settings.catalog(1)?, settings.planning.clone(), settings.warmup);
    if settings.transcodes {
        world.abilities = &[Ability::Transcoding];
    }
    // The stores have the sizes that the user gave them, and the load is what it is.
    for planner in ["joint-transcode", "joint-optimum", "optimal-allocation", "optimal-routing"] {
        let options = json!({"pool": false, "allow_overload": true});
        world.options.insert(planner.into(), options.as_object().cloned().unwrap_or_default());
    }
    Ok(world)
}

impl DropIn {
    /// `settings` are `KEY=VALUE` lines. It knows no network until [`Self::on_survey`].
    pub fn new<'a>(scheme: &str, settings: impl IntoIterator<Item = &'a str>, seed: u64) -> Result<Self> {
        let settings = Settings::parse(settings)?;
        let mut world = new_world(&settings)?;
        let advises = || Needs::of(scheme).is_ok_and(|needs| needs.abilities.contains(&Ability::Viewers));
        let videos = settings.videos()?.filter(|_| advises()).map(Arc::new);
        let parts = assemble(scheme, &world, &Ledger::default(), videos.as_ref())?;
        let (policy, by_protocol) = (
            first_policy(&parts, &world.planning)?,
            matches!(parts.caching, Caching::ByProtocol) && videos.is_none(),
        );
        if by_protocol && settings.pattern.is_some() {
            world.published.get_or_insert_default().video_places = Some(Vec::new());
        }
        Ok(Self {
            scheme: scheme.to_owned(),
            would_transcode: parts.serving.is_some(),
            follows_requests: parts.protocol.is_some()
                || parts.serving.is_some()
                || matches!(parts.caching, Caching::Planned(_)),
            seed,
            random: random::stream(seed, "fill", 0),
            now: 0.0,
            survey: Survey::default(),
            names: NameTable::new(&mut world, videos)?,
            control: Control::new(
                &world,
                Scheme { protocol: None, serving: None, ..parts },
                seed,
                Timers::default(),
            ),
            world,
            settings,
            policy,
            by_protocol,
            stores: ContentStores::default(),
            asked: None,
            fills: Default::default(),
            flights: Flights::default(),
            next_sweep: f64::INFINITY,
            actions: VecDeque::new(),
            stale: Timers::default(),
            unlike_producers: Vec::new(),
            loads: Loads::default(),
            quarantine: Quarantine::default(),
            viewings: Viewings::default(),
            effect: Effect::default(),
        })
    }

    pub fn now(&self) -> f64 {
        self.now
    }

    pub fn world(&self) -> &World {
        &self.world
    }

    /// Moves the clock, and does nothing else.
    pub fn set_time(&mut self, now: f64) {
        self.now = self.now.max(now);
        self.control.ledger.set_time(self.now, self.world.warmup.0);
    }

    /// Whether the stores' policy looks at the path of passing Data.
    pub fn reads_passage(&self) -> bool {
        self.policy.as_ref().is_some_and(CacheSpec::reads_passage)
    }

    /// Takes charge of a node's store, which is empty.
    pub fn add_store(&mut self, node: NodeId, room: Room, seed: u64) {
        self.stores.add(node, room, self.policy.as_ref(), seed);
    }

    pub fn has_store(&self, node: NodeId) -> bool {
        self.stores.room(node).is_some()
    }

    /// Takes the network as it is now, checked. If it has other nodes or links, the scheme's protocol starts
    /// afresh, and the caches keep their contents.
    pub fn on_survey(&mut self, mut survey: Survey) -> Result<()> {
        survey.keep_stopped(&self.survey);
        if survey != self.survey {
            let reshaped = !survey.has_shape_of(&self.survey);
            if reshaped {
                self.ground_flights();
            }
            let was_running = !std::mem::replace(&mut self.survey, survey).nodes.is_empty();
            let groups = self.survey.apply(&mut self.world);
            self.names.publish(&mut self.world, groups);
            self.size_caches();
            if reshaped {
                self.restart(was_running)?;
            }
        }
        self.size_caches();
        self.settle()
    }

    fn restart(&mut self, was_running: bool) -> Result<()> {
        let scheme = assemble(&self.scheme, &self.world, &self.control.ledger, self.names.videos.as_ref())?;
        self.fills = Fills::default();
        self.loads = Loads::new(self.world.topology.links().len());
        if was_running {
            self.actions.retain(|action| !matches!(action, Action::Send(_)));
            self.quarantine = Quarantine::starting(self.now);
        }
        self.control.replace_protocol(scheme, self.seed);
        self.start_scheme()?;
        if self.by_protocol {
            self.hand_over_contents();
        }
        self.hand_over_viewings();
        self.fill_all();
        Ok(())
    }

    /// A store at the producer of everything is no cache to a scheme, as in a scenario file.
    fn size_caches(&mut self) {
        let groups = self.world.published.as_ref().map_or(&[][..], |published| &published.origins);
        let size = |node: NodeId| {
            let produces_all = !groups.is_empty() && groups.iter().all(|origins| origins.contains(&node));
            let room = self.stores.room(node).filter(|room| room.is_cache() && !produces_all)?;
            let packet = if self.by_protocol { stores::PLACE.0 } else { self.names.mean_bytes() };
            Some(Bytes(room.capacity.saturating_mul(if room.in_bytes { 1 } else { packet })))
        };
        self.world.capacities =
            self.world.topology.routers().map(|node| size(node).unwrap_or_default()).collect();
    }

    fn learn(&mut self, seen: SeenName<'_>) -> Result<ItemId> {
        let mean = self.names.mean_bytes();
        let places = || {
            self.stores
                .rooms()
                .map(|room| room.capacity / if room.in_bytes { mean } else { 1 })
                .fold(0, u64::saturating_add)
        };
        if self.names.is_full(places) {
            let mut in_use = self.flights.videos();
            let planned = self.world.topology.routers().flat_map(|node| self.stores.planned.items(node));
            in_use.extend(planned.map(|item| self.names.video(item)));
            let (keys, videos) = self.names.forget(&mut self.world, &in_use);
            self.stores.forget(&keys);
            if let Some(counts) = self.control.replanner.as_mut().and_then(|plans| plans.counts.as_mut()) {
                counts.retain(|item| !videos.contains(&self.names.video(item)));
            }
        }
        self.names.item(&mut self.world, &self.settings, seen)
    }

    /// Counts a request for the store's policy.
    pub fn lookup(&mut self, node: NodeId, key: u64) {
        self.stores.lookup(node, key);
    }

    /// Counts a request for which the store held only a stale copy, as the new version arrives.
    pub fn renew(&mut self, node: NodeId, key: u64) {
        self.stores.renew(node, key);
    }

    /// The program has erased a packet.
    pub fn remove(&mut self, node: NodeId, key: u64) {
        self.stores.remove(&mut self.names, node, key);
        self.report_losses(node);
    }

    /// The program has changed a store's size. Returns what must leave.
    pub fn resize(&mut self, node: NodeId, capacity: u64) -> &[u64] {
        self.stores.resize(&mut self.names, node, capacity);
        self.size_caches();
        self.report_losses(node);
        &self.stores.evicted
    }

    /// See [`ContentStores::limit`].
    pub fn limit(&self, node: NodeId) -> u64 {
        self.stores.limit(node)
    }

    /// What a store holds, in ascending order.
    pub fn keys(&self, node: NodeId) -> Vec<u64> {
        self.stores.keys(node)
    }

    /// When [`Self::wake`] must be called at the latest.
    pub fn next_wake(&self) -> f64 {
        if !self.actions.is_empty() {
            return self.now;
        }
        let due =
            [self.control.timers.next(), self.next_sweep, self.stale.next(), self.flights.next_deadline()];
        due.into_iter().chain(self.fills.resume_at).fold(f64::INFINITY, f64::min)
    }

    /// Does what has come due. The host then carries out every action before it reports anything.
    pub fn wake(&mut self) -> Result<()> {
        while let Some(timer) = self.control.timers.pop_due(self.now) {
            self.on_timer(timer)?;
            self.run_commands();
        }
        self.give_up_overdue();
        self.release_stale();
        if self.fills.resume_at.take_if(|at| *at <= self.now).is_some() {
            self.fill_all();
        }
        if self.next_sweep <= self.now {
            self.sweep();
        }
        self.settle()
    }

    pub fn next_action(&mut self) -> Option<Action> {
        // A protocol's eviction waits for the host's next event, and the packet may have come again by then.
        let is_void =
            |action: &Action| matches!(*action, Action::Evict(node, key) if self.stores.holds(node, key));
        std::iter::from_fn(|| self.actions.pop_front()).find(|action| !is_void(action))
    }

    /// Calls a hook that is about this packet, if any.
    fn call<T>(
        &mut self,
        asked: Option<(ItemId, u64)>,
        hook: impl FnOnce(&mut dyn Protocol, &mut Context<'_>) -> T,
    ) -> T {
        self.asked = asked;
        let outcome = self.with_protocol(hook);
        self.asked = None;
        outcome
    }

    /// Carries out the scheme's commands, and reports the first that failed.
    fn settle(&mut self) -> Result<()> {
        self.run_commands();
        self.control.failure.clone().map_or(Ok(()), Err)
    }
}
