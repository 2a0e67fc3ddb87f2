//! A scheme as the guest of a network that a user has built in ndnSIM, with applications of their own.
//!
//! The host surveys the network, and reports each Interest and each Data packet that a store sees. The
//! guest learns the names, decides what the stores keep and where Interests go, and plans from what it has
//! counted. Like the engine, it does no I/O and reads no clock.

mod keeping;
mod library;
mod map;
mod meter;
mod name;
mod pattern;
mod planning;
mod settings;
mod shelves;
mod steering;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, VecDeque};

use serde_json::json;

use self::{
    library::Library,
    planning::Planning,
    settings::Settings,
    shelves::{Held, Shelves},
    steering::Flights,
};
pub use self::{
    map::{Prefix, Survey},
    meter::Meter,
    shelves::Room,
    steering::{Step, fallback_nonce},
};
use crate::{
    Error, Result,
    cache::CacheSpec,
    model::{
        Bytes, Hop, ItemId, Ledger, NodeId, Part, Timers, World,
        random::{self, Random},
    },
    network::{QueryStep, Runner, Scene, first_rule},
    player,
    schemes::{self, Caching, Command, Context, Message, Protocol, Scheme},
};

/// A name, and the host's hash of it.
#[derive(Debug, Clone, Copy)]
pub struct Sighting<'a> {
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
    /// Steer the Interest that was held.
    Resume { node: NodeId, key: u64, nonce: u32 },
    /// The Interest that was held needs no steering any more.
    Drop { node: NodeId, key: u64 },
    /// Carry this query from its asker.
    Send(Message),
}

enum Timer {
    Plan,
    Sweep,
    Protocol(u64),
}

pub struct Guest {
    scheme: String,
    settings: Settings,
    seed: u64,
    random: Random,
    now: f64,
    survey: Survey,
    world: World,
    library: Library,
    rule: Option<CacheSpec>,
    /// Whether the protocol says what the stores keep. Each packet is then an item of its own.
    by_protocol: bool,
    shelves: Shelves,
    planning: Option<Planning>,
    runner: Runner,
    flights: Flights,
    timers: Timers<Timer>,
    actions: VecDeque<Action>,
    /// The steered requests that went back to the scenario's own routes, since the warm-up.
    fallbacks: u64,
    /// The metrics of plug-ins.
    pub ledger: Ledger,
}

/// The scheme's parts, or what it lacks here.
fn assemble(name: &str, world: &World, ledger: &Ledger) -> Result<Scheme> {
    let parts: Vec<Part> = Part::parse_list(name)?.iter().map(|part| world.with_options(part)).collect();
    let lacks =
        |what: &str| Err(Error::input(format!("`{name}` cannot run under your own applications: {what}")));
    if let Some(player) = parts.iter().find(|part| player::is_player(&part.name)) {
        return lacks(&format!(
            "`{}` is a player; give it to ns3::reelcache::VideoViewer as Player",
            player.name
        ));
    }
    let scheme = schemes::assemble_for(&parts, world, ledger)?;
    if scheme.player.is_some() {
        return lacks("it chooses the viewers' qualities, so it needs our viewers; see VideoHelper::Adopt");
    }
    if scheme.serving.is_some() && world.catalog.levels() > 1 {
        return lacks(
            "it transcodes, and a router cannot make your producer's Data; leave out `transcode`, or give the \
             planner :caching=all-rates",
        );
    }
    if matches!(scheme.caching, Caching::Host) {
        return lacks("NFD's own policies are for the host to install");
    }
    Ok(scheme)
}

impl Guest {
    /// `settings` are `KEY=VALUE` lines. It knows no network until [`Self::on_survey`].
    pub fn new<'a>(scheme: &str, settings: impl IntoIterator<Item = &'a str>, seed: u64) -> Result<Self> {
        let mut settings = Settings::parse(settings)?;
        let mut world = World::published(settings.catalog(1)?, settings.planning.clone(), settings.warmup);
        // The stores have the sizes that the user gave them, and the load is what it is.
        for planner in ["joint-transcode", "joint-optimum", "optimal-allocation", "optimal-routing"] {
            let options = json!({"pool": false, "allow_overload": true});
            world.options.insert(planner.into(), options.as_object().cloned().unwrap_or_default());
        }
        let parts = assemble(scheme, &world, &Ledger::default())?;
        parts.ledger.set_time(0.0, world.warmup.0);
        let (rule, by_protocol) =
            (first_rule(&parts, &world.planning)?, matches!(parts.caching, Caching::ByProtocol));
        settings.pattern.take_if(|_| by_protocol);
        Ok(Self {
            scheme: scheme.to_owned(),
            seed,
            random: random::stream(seed, "fill", 0),
            now: 0.0,
            survey: Survey::default(),
            library: Library::new(world.catalog.levels()),
            world,
            settings,
            rule,
            by_protocol,
            shelves: Shelves::default(),
            planning: None,
            runner: Runner::new(None, None, seed),
            flights: Flights::default(),
            timers: Timers::default(),
            actions: VecDeque::new(),
            fallbacks: 0,
            ledger: parts.ledger,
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
        self.ledger.set_time(self.now, self.world.warmup.0);
    }

    /// Whether the stores' rule looks at the path of passing Data.
    pub fn reads_passage(&self) -> bool {
        self.rule.as_ref().is_some_and(CacheSpec::reads_passage)
    }

    /// Takes charge of a node's store, which is empty.
    pub fn add_store(&mut self, node: NodeId, room: Room, seed: u64) {
        self.shelves.add(node, room, self.rule.as_ref(), seed);
    }

    pub fn has_store(&self, node: NodeId) -> bool {
        self.shelves.room(node).is_some()
    }

    /// The network as it is now, checked. If it has other nodes or links, the scheme's protocol starts afresh.
    pub fn on_survey(&mut self, survey: Survey) -> Result<()> {
        if survey != self.survey {
            let reshaped = !survey.has_shape_of(&self.survey);
            if reshaped {
                self.ground_flights();
            }
            self.survey = survey;
            let groups = self.survey.apply(&mut self.world);
            self.library.publish(&mut self.world, groups);
            self.size_caches();
            if reshaped {
                self.restart()?;
            }
        }
        self.size_caches();
        self.run_commands()
    }

    fn restart(&mut self) -> Result<()> {
        let scheme = assemble(&self.scheme, &self.world, &self.ledger)?;
        if let Caching::Planned(planner) = scheme.caching {
            let half_life = self.world.planning.half_life;
            self.planning.get_or_insert_with(|| Planning::new(planner, half_life)).stop_fills();
        }
        if self.by_protocol {
            // The new protocol knows nothing of what the old one kept, and could never make room.
            for node in self.world.topology.routers() {
                let items = Vec::from_iter(self.shelves.planned.items(node));
                let keys = Vec::from_iter(items.into_iter().flat_map(|item| self.discard(node, item)));
                self.actions.extend(keys.into_iter().map(|key| Action::Evict(node, key)));
            }
        }
        let control_bytes = self.runner.control_bytes;
        self.runner = Runner::new(scheme.protocol, None, self.seed);
        self.runner.control_bytes = control_bytes;
        self.timers.retain(|timer| !matches!(timer, Timer::Protocol(_)));
        self.call(None, |protocol, context| protocol.start(context));
        Ok(())
    }

    /// A store at the producer of everything is no cache to a scheme, as in a scenario file.
    fn size_caches(&mut self) {
        let groups = self.world.published.as_ref().map_or(&[][..], |published| &published.origins);
        let size = |node: NodeId| {
            let produces_all = !groups.is_empty() && groups.iter().all(|origins| origins.contains(&node));
            let room = self.shelves.room(node).filter(|room| room.is_cache() && !produces_all)?;
            let packet = if self.by_protocol { shelves::PLACE.0 } else { self.library.mean_bytes() };
            Some(Bytes(room.capacity.saturating_mul(if room.in_bytes { 1 } else { packet })))
        };
        self.world.capacities =
            self.world.topology.routers().map(|node| size(node).unwrap_or_default()).collect();
    }

    fn learn(&mut self, seen: Sighting<'_>) -> Result<ItemId> {
        let mean = self.library.mean_bytes();
        let places = || {
            self.shelves
                .rooms()
                .map(|room| room.capacity / if room.in_bytes { mean } else { 1 })
                .fold(0, u64::saturating_add)
        };
        if self.library.is_full(places) {
            let mut in_use = self.flights.videos();
            let planned = self.world.topology.routers().flat_map(|node| self.shelves.planned.items(node));
            in_use.extend(planned.map(|item| self.library.video(item)));
            let (keys, videos) = self.library.forget(&mut self.world, &in_use);
            self.shelves.forget(&keys);
            if let Some(planning) = &mut self.planning {
                planning.counts.retain(|item| !videos.contains(&self.library.video(item)));
            }
        }
        self.library.item(&mut self.world, &self.settings, seen)
    }

    /// Counts a request for the store's rule.
    pub fn lookup(&mut self, node: NodeId, key: u64) {
        self.shelves.lookup(node, key);
    }

    /// The scenario has erased a packet.
    pub fn remove(&mut self, node: NodeId, key: u64) {
        self.shelves.remove(&mut self.library, node, key);
        self.report_losses(node);
    }

    /// The scenario has changed a store's size. Returns what must leave.
    pub fn resize(&mut self, node: NodeId, capacity: u64) -> &[u64] {
        self.shelves.resize(&mut self.library, node, capacity);
        self.size_caches();
        self.report_losses(node);
        &self.shelves.evicted
    }

    /// What a store holds, in ascending order.
    pub fn keys(&self, node: NodeId) -> Vec<u64> {
        self.shelves.keys(node)
    }

    /// When [`Self::wake`] must be called at the latest.
    pub fn next_wake(&self) -> f64 {
        if self.actions.is_empty() { self.timers.next() } else { self.now }
    }

    /// Does what has come due. The host then carries out every action before it reports anything.
    pub fn wake(&mut self) -> Result<()> {
        while let Some(timer) = self.timers.pop_due(self.now) {
            match timer {
                Timer::Plan => self.replan()?,
                Timer::Sweep => self.sweep(),
                Timer::Protocol(token) => {
                    self.call(None, |protocol, context| protocol.on_timer(context, token))
                }
            }
            self.run_commands()?;
        }
        Ok(())
    }

    pub fn next_action(&mut self) -> Option<Action> {
        // A protocol's eviction waits for the host's next event, and the packet may have come again by then.
        let is_void =
            |action: &Action| matches!(*action, Action::Evict(node, key) if self.shelves.holds(node, key));
        std::iter::from_fn(|| self.actions.pop_front()).find(|action| !is_void(action))
    }

    /// `asked` is the packet that a hook is about.
    fn with_runner<T>(
        &mut self,
        asked: Option<(ItemId, u64)>,
        work: impl FnOnce(&mut Runner, Scene<'_>) -> T,
    ) -> T {
        let holdings = &Held { shelves: &self.shelves, library: &self.library, asked };
        work(&mut self.runner, Scene { now: self.now, world: &self.world, holdings })
    }

    fn call<T>(
        &mut self,
        asked: Option<(ItemId, u64)>,
        hook: impl FnOnce(&mut dyn Protocol, &mut Context<'_>) -> T,
    ) -> T {
        self.with_runner(asked, |runner, scene| runner.call(scene, hook))
    }

    fn run_commands(&mut self) -> Result<()> {
        while !self.runner.commands.is_empty() {
            for command in std::mem::take(&mut self.runner.commands) {
                match command {
                    Command::Wake { after, token } => {
                        self.timers.add(self.now + after.0, Timer::Protocol(token))
                    }
                    Command::Send(query) if self.survey.takes_part(query.asker) => {
                        let query = self.with_runner(None, |runner, scene| runner.send(scene, query));
                        self.actions.extend(query.map(Action::Send));
                    }
                    // Plans are made centrally here, and no request is for a viewer of ours.
                    Command::Send(_) | Command::Adopt(_) | Command::FetchFirst(..) => {}
                    Command::Release(transfer, route) => _ = self.release(transfer, route),
                    Command::Keep(node, item) => self.lose(node, item),
                    Command::Discard(node, item) => {
                        let keys = self.discard(node, item);
                        self.actions.extend(keys.into_iter().map(|key| Action::Evict(node, key)));
                    }
                    Command::Fetch(node, item, path) => _ = self.fetch_item(node, item, path, None),
                    Command::Place { .. } => {
                        return Err(Error::input(format!(
                            "`{}` places whole videos, which names do not show",
                            self.scheme
                        )));
                    }
                }
            }
        }
        Ok(())
    }

    /// See [`Runner::on_query`]. A query keeps to links with two ends, between nodes that take part.
    pub fn on_query(&mut self, node: NodeId, came_by: Option<Hop>, query: &Message) -> Result<QueryStep> {
        let step = match self.with_runner(None, |runner, scene| runner.on_query(scene, node, came_by, query))
        {
            QueryStep::Forward(hop)
                if self.survey.is_shared(hop) || !self.survey.takes_part(self.world.topology.to(hop)) =>
            {
                QueryStep::End
            }
            step => step,
        };
        self.run_commands().map(|()| step)
    }

    pub fn on_reply(&mut self, node: NodeId, reply: &Message) -> Result<()> {
        self.with_runner(None, |runner, scene| runner.on_reply(scene, node, reply));
        self.run_commands()
    }

    /// The scheme's own figures.
    pub fn figures(&self) -> BTreeMap<String, f64> {
        let plans = self.planning.as_ref().map(|planning| ("plans", planning.plans.into()));
        let figures = [("control_bytes", self.runner.control_bytes), ("fallbacks", self.fallbacks as f64)];
        figures.into_iter().chain(plans).map(|(name, value)| (name.to_owned(), value)).collect()
    }

    /// What kept the scheme from acting, at the end of a run.
    pub fn warnings(&self) -> Vec<String> {
        let pattern = self.settings.pattern.as_ref().filter(|_| !self.library.matched);
        let unmatched = pattern.map(|pattern| format!("no name fitted the pattern {}", pattern.text()));
        let has_cache = self.shelves.rooms().any(Room::is_cache);
        let unplanned = self.planning.as_ref().is_some_and(|planning| planning.plans == 0);
        let cause = if !has_cache {
            Some("had no cache to fill: each store has one packet or none")
        } else if self.survey.prefixes.is_empty() {
            Some("found no producer: no route leads to an application")
        } else if unplanned {
            Some(
                "made no plan, since no name was asked for again before one was due; its stores ran their rule for spare room",
            )
        } else {
            None
        };
        unmatched.into_iter().chain(cause.map(|cause| format!("`{}` {cause}", self.scheme))).collect()
    }
}
