//! The fluid host: transfers are flows that share the links max-min fairly. It needs no ns-3.
//!
//! A flow starts one round trip after its request. A link follows its trace only while it has flows, so idle
//! viewers cost nothing.

#[cfg(test)]
mod byte_tests;
#[cfg(test)]
#[path = "../../tests/common/detail_totals.rs"]
mod detail_totals;
#[cfg(test)]
mod drawn_tests;
pub mod fifo;
mod flows;
#[cfg(test)]
mod habit_tests;
mod ledger;
#[cfg(test)]
mod live_tests;
mod messages;
#[cfg(test)]
mod planning_tests;
mod sharing;
#[cfg(test)]
pub mod tests;
#[cfg(test)]
mod viewer_tests;

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use self::{
    flows::{Fetch, Lacked},
    ledger::ByteLedger,
    messages::Messages,
    sharing::Sharing,
};
use crate::{
    Error, Result, Scenario,
    control::ControlPlane,
    detail::{Outlet, StepLength},
    engine::{Engine, Setup},
    error,
    model::{LinkId, Timers, Topology},
    network::Action,
    schemes::TransferId,
};

pub const NAME: &str = "fluid";

/// The batching interval of a large network, as a share of the segment duration.
const BATCHING: f64 = 0.005;

enum Event {
    /// With the attempt that it belongs to.
    FirstByte(TransferId, u32),
    Progress(TransferId, u32),
    /// The end of a step of the link's trace.
    Step(LinkId),
}

struct Host<'a> {
    engine: &'a mut Engine,
    sharing: Sharing,
    events: Timers<Event>,
    messages: Messages,
    fetches: FxHashMap<TransferId, Fetch>,
    /// The id of the last piece that was cut off a flow.
    pieces_made: u32,
    /// Only a debug build keeps one.
    ledger: Option<Box<ByteLedger>>,
    /// By link, until when `sharing` has its rate.
    known_until: Vec<f64>,
}

pub fn no_host_stores() -> Error {
    Error::input("`nfd-lru` is NFD's own store, so it runs only with --host ndnsim")
}

/// Runs an engine until the given time.
pub fn run(engine: &mut Engine, until: f64) -> Result<()> {
    watch_run(engine, until, &mut |_| {})
}

/// The same. `watch` is told now and then what share of the time has gone by.
pub fn watch_run(engine: &mut Engine, until: f64, watch: &mut dyn FnMut(f64)) -> Result<()> {
    if engine.world().packets.whole_segments {
        return fifo::Host::new(engine)?.run(until, watch);
    }
    Host::new(engine)?.run(until, watch)
}

/// The same, for another host to go on from. Returns the transfers in progress, each with the share of its
/// bytes that has come. Control messages that are under way arrive at once.
pub fn hand_over(engine: &mut Engine, until: f64) -> Result<Vec<(TransferId, f64)>> {
    if engine.world().packets.whole_segments {
        let mut host = fifo::Host::new(engine)?;
        return host.run(until, &mut |_| {}).map(|()| host.hand_over());
    }
    let mut host = Host::new(engine)?;
    host.run(until, &mut |_| {})?;
    while host.messages.deliver(&mut host.engine.network, f64::MAX) {}
    host.engine.network.with_protocol(|protocol, context| protocol.on_ideal_messages(context, false));
    let share = |&id: &TransferId| {
        Some((
            id,
            1.0 - host.bits_left(id, &Lacked::default())?
                / host.engine.network.transfer(id)?.request.size.bits(),
        ))
    };
    let mut shares: Vec<_> = host.fetches.keys().filter_map(share).collect();
    shares.sort_unstable_by_key(|&(id, _)| id);
    Ok(shares)
}

/// Does one whole run of a scenario.
pub fn run_scenario(scenario: &Scenario, setup: Setup<'_>) -> Result<Engine> {
    watch_scenario(scenario, setup, None, &mut |_| {})
}

/// The same, and with `detail` its result has tables over time. `watch` is told now and then what share of the time
/// has gone by.
pub fn watch_scenario(
    scenario: &Scenario,
    setup: Setup<'_>,
    detail: Option<(StepLength, Outlet)>,
    watch: &mut dyn FnMut(f64),
) -> Result<Engine> {
    let (world, _) = scenario.resolve()?;
    let end = world.duration.0;
    let mut engine = Engine::new(world, setup).map_err(|error| scenario.blame(error))?;
    detail.map_or(Ok(()), |(step, outlet)| engine.keep_detail(step, outlet))?;
    let done = watch_run(&mut engine, end, watch);
    done.map_err(|error| scenario.blame(error)).map(|()| engine)
}

impl Scenario {
    /// Runs one scheme with one seed in the fluid host, without the sweep, and returns the metrics by
    /// name. A metric with nothing to measure is left out.
    pub fn run(&self, scheme: &str, seed: u64) -> Result<BTreeMap<String, f64>> {
        let setup = Setup { scheme, seed, keep_segments: false };
        let metrics = error::catch(|| Ok(run_scenario(self, setup)?.result(NAME).metrics))?;
        Ok(metrics.into_iter().filter_map(|(name, value)| Some((name, value?))).collect())
    }
}

impl<'a> Host<'a> {
    fn new(engine: &'a mut Engine) -> Result<Self> {
        if engine.host_caches() {
            return Err(no_host_stores());
        }
        engine.network.with_protocol(|protocol, context| protocol.on_ideal_messages(context, true));
        let (world, links) = (engine.world(), engine.world().topology.links());
        let rates = links.iter().flat_map(|link| [link.rate.0; 2]);
        let sharing = Sharing::new(rates, BATCHING * world.catalog.segment_duration().0);
        let known_until =
            links.iter().map(|link| if link.course.is_some() { 0.0 } else { f64::INFINITY }).collect();
        let events = Timers::default();
        Ok(Self {
            ledger: cfg!(debug_assertions).then(|| Box::new(ByteLedger::new(engine))),
            pieces_made: 0,
            engine,
            sharing,
            known_until,
            messages: Messages::beside(&events),
            events,
            fetches: FxHashMap::default(),
        })
    }

    fn run(&mut self, until: f64, watch: &mut dyn FnMut(f64)) -> Result<()> {
        let mut steps = 0u8;
        loop {
            self.carry_out();
            self.sharing.update(self.engine.now());
            let own = self.events.next().min(self.messages.rank().0).min(self.sharing.next_event());
            let next = self.engine.next_wake().min(own);
            self.engine.advance(next.min(until))?;
            if next >= until {
                self.ledger.iter_mut().for_each(|ledger| ledger.on_end(self.engine, &self.sharing));
                return Ok(());
            }
            self.catch_up();
            self.ledger.iter_mut().for_each(|ledger| ledger.on_step(self.engine, &self.sharing));
            steps = steps.wrapping_add(1);
            if steps == 0 {
                watch(next / until);
            }
        }
    }

    fn topology(&self) -> &Topology {
        &self.engine.world().topology
    }

    fn catch_up(&mut self) {
        let now = self.engine.now();
        loop {
            self.carry_out();
            if let Some(id) = self.sharing.pop_finished(now) {
                self.on_last_byte(id);
            } else if self.messages.rank() < self.events.rank() {
                if !self.messages.deliver(&mut self.engine.network, now) {
                    return;
                }
            } else if let Some(event) = self.events.pop_due(now) {
                self.on_event(event);
            } else {
                return;
            }
        }
    }

    #[inline]
    fn carry_out(&mut self) {
        while self.engine.next_notice().is_some() {}
        if self.engine.network.has_actions() {
            self.take_actions();
        }
    }

    fn take_actions(&mut self) {
        let mut lacked = Lacked::default();
        while let Some(action) = self.engine.network.next_action() {
            match action {
                Action::Start(id) => self.start(id),
                Action::Restart(id) => {
                    self.interrupt(id, &mut lacked);
                    self.start(id);
                }
                Action::Abort(id) => {
                    self.interrupt(id, &mut lacked);
                    self.forget(id);
                }
                Action::Send(query) => self.messages.send(&mut self.engine.network, query),
                Action::LinkChanged(link) => {
                    self.ledger
                        .iter_mut()
                        .for_each(|ledger| ledger.on_link_change(link, self.engine, &self.sharing));
                    self.follow(link);
                }
                Action::HostStoreChanged(_) | Action::Repeat(_) => {}
            }
        }
    }

    /// Takes a link's rate as it is now, and comes back when that ends.
    fn follow(&mut self, link: LinkId) {
        let (hop, step) = (link.forward(), self.topology().link(link.forward()).step_at(self.engine.now()));
        for hop in [hop, hop.reverse()] {
            self.sharing.set_capacity(self.engine.now(), hop.index(), step.rate.0);
        }
        self.known_until[link.index()] = step.end;
        if step.end.is_finite() {
            self.events.add(step.end, Event::Step(link));
        }
    }

    fn follow_if_stale(&mut self, link: LinkId) {
        if self.known_until[link.index()] <= self.engine.now() {
            self.follow(link);
        }
    }

    fn on_event(&mut self, event: Event) {
        match event {
            Event::FirstByte(id, attempt) => self.on_first_byte(id, attempt),
            Event::Progress(id, attempt) => self.on_progress(id, attempt),
            Event::Step(link) => {
                let hops = [link.forward(), link.forward().reverse()];
                if hops.iter().any(|hop| self.sharing.flows_on(hop.index()) > 0) {
                    self.follow_if_stale(link);
                }
            }
        }
    }
}
