//! The fluid host: transfers are flows that share the links max-min fairly. It needs no ns-3.
//!
//! A flow starts one round trip after its request. A merged request takes its bytes from the
//! router where it merged, and cannot end before the transfer that it joined. A link follows its trace
//! only while it has flows, so idle viewers cost nothing.

pub mod fifo;
#[cfg(test)]
mod habit_tests;
#[cfg(test)]
mod planning_tests;
mod post;
mod sharing;
#[cfg(test)]
pub mod tests;
#[cfg(test)]
mod viewer_tests;

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use self::{
    post::Post,
    sharing::{Links, Sharing},
};
use crate::{
    Error, Result, Scenario,
    control::ControlPlane,
    engine::{Engine, Setup, queues},
    error,
    model::{Bytes, Hop, LinkId, Progress, Timers, Topology},
    network::Action,
    schemes::TransferId,
    viewing::PROGRESS_INTERVAL,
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

struct Fetch {
    bits_left: f64,
    attempt: u32,
    flow: Option<usize>,
    /// The transfer that it has merged with.
    leader: Option<TransferId>,
    /// Merged transfers that have all their own bytes and wait for this one, each with its attempt.
    followers: Vec<(TransferId, u32)>,
}

struct Host<'a> {
    engine: &'a mut Engine,
    sharing: Sharing,
    events: Timers<Event>,
    post: Post,
    fetches: FxHashMap<TransferId, Fetch>,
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

fn watch_run(engine: &mut Engine, until: f64, watch: &mut dyn FnMut(f64)) -> Result<()> {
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
    while host.post.deliver(&mut host.engine.network, f64::MAX) {}
    host.engine.network.with_protocol(|protocol, context| protocol.on_ideal_messages(context, false));
    let share = |&id: &TransferId| {
        Some((id, 1.0 - host.bits_left(id)? / host.engine.network.transfer(id)?.request.size.bits()))
    };
    let mut shares: Vec<_> = host.fetches.keys().filter_map(share).collect();
    shares.sort_unstable_by_key(|&(id, _)| id);
    Ok(shares)
}

/// Does one whole run of a scenario.
pub fn run_scenario(scenario: &Scenario, setup: Setup<'_>) -> Result<Engine> {
    watch_scenario(scenario, setup, &mut |_| {})
}

/// The same. `watch` is told now and then what share of the time has gone by.
pub fn watch_scenario(scenario: &Scenario, setup: Setup<'_>, watch: &mut dyn FnMut(f64)) -> Result<Engine> {
    let (world, _) = scenario.resolve()?;
    let end = world.duration.0;
    let mut engine = Engine::new(world, setup).map_err(|error| scenario.blame(error))?;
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
            engine,
            sharing,
            known_until,
            post: Post::beside(&events),
            events,
            fetches: FxHashMap::default(),
        })
    }

    fn run(&mut self, until: f64, watch: &mut dyn FnMut(f64)) -> Result<()> {
        let mut steps = 0u8;
        loop {
            self.carry_out();
            self.sharing.update(self.engine.now());
            let own = self.events.next().min(self.post.rank().0).min(self.sharing.next_event());
            let next = self.engine.next_wake().min(own);
            self.engine.advance(next.min(until))?;
            if next >= until {
                return Ok(());
            }
            self.catch_up();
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
            } else if self.post.rank() < self.events.rank() {
                if !self.post.deliver(&mut self.engine.network, now) {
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
        // What the transfers that were given up still lacked. Those that had joined them lack as much.
        let mut lacked = FxHashMap::default();
        while let Some(action) = self.engine.network.next_action() {
            match action {
                Action::Start(id) | Action::Restart(id) => {
                    self.stop_flow(id);
                    if let Some(fetch) = self.fetches.get_mut(&id)
                        && let Some(&bits) = fetch.leader.and_then(|leader| lacked.get(&leader))
                    {
                        fetch.bits_left = fetch.bits_left.max(bits);
                        lacked.insert(id, fetch.bits_left);
                    }
                    self.start(id);
                }
                Action::Abort(id) => {
                    lacked.extend(self.bits_left(id).map(|bits| (id, bits)));
                    self.stop_flow(id);
                    self.fetches.remove(&id);
                }
                Action::Send(query) => self.post.send(&mut self.engine.network, query),
                Action::LinkChanged(link) => self.follow(link),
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

    /// Its own, or those of a transfer that it has joined and that is further behind.
    fn bits_left(&self, id: TransferId) -> Option<f64> {
        let fetch = self.fetches.get(&id)?;
        let own = fetch.flow.map_or(fetch.bits_left, |flow| self.sharing.bits_left(self.engine.now(), flow));
        Some(fetch.leader.and_then(|leader| self.bits_left(leader)).map_or(own, |other| own.max(other)))
    }

    /// Only the first report's time counts as that of the first byte.
    fn report_progress(&mut self, id: TransferId, attempt: u32, received: Bytes) {
        let now = self.engine.now();
        if self.engine.on_progress(id, Progress { first_byte: now, received }) {
            self.events.add(now + PROGRESS_INTERVAL, Event::Progress(id, attempt));
        }
    }

    fn start(&mut self, id: TransferId) -> Option<()> {
        let bits_left = self.engine.network.transfer(id)?.request.size.bits();
        let fetch = self.fetches.entry(id).or_insert(Fetch {
            bits_left,
            attempt: 0,
            flow: None,
            leader: None,
            followers: Vec::new(),
        });
        fetch.attempt += 1;
        let attempt = fetch.attempt;
        fetch.leader = None;
        fetch.leader = self.engine.network.trace(id)?.merge.map(|merge| merge.leader);
        let transfer = self.engine.network.transfer(id)?;
        let one_way: f64 = transfer
            .own_hops()
            .iter()
            .map(|&hop| self.topology().link(hop).delay_at(self.engine.now()))
            .sum();
        self.events
            .add(self.engine.now().max(transfer.ready_at) + 2.0 * one_way, Event::FirstByte(id, attempt));
        Some(())
    }

    /// For a flow that is about to begin.
    fn count_overflow(&mut self, links: &Links) {
        if self.engine.now() >= self.engine.world().warmup.0 {
            let overflows = |&hop: &u32| {
                queues::overflows(self.topology().link(Hop(hop)), self.sharing.flows_on(hop as usize) + 1)
            };
            self.engine.overflowing.add(links.iter().any(overflows).into());
        }
    }

    fn stop_flow(&mut self, id: TransferId) -> Option<()> {
        let fetch = self.fetches.get_mut(&id)?;
        fetch.bits_left = self.sharing.remove(self.engine.now(), fetch.flow.take()?);
        Some(())
    }

    fn on_event(&mut self, event: Event) -> Option<()> {
        match event {
            Event::FirstByte(id, attempt) => {
                let bits = self.fetches.get(&id).filter(|fetch| fetch.attempt == attempt)?.bits_left;
                let links: Links =
                    self.engine.network.transfer(id)?.own_hops().iter().map(|hop| hop.reverse().0).collect();
                links.iter().for_each(|&hop| self.follow_if_stale(Hop(hop).link()));
                self.count_overflow(&links);
                self.fetches.get_mut(&id)?.flow = Some(self.sharing.add(id, links, bits));
                self.report_progress(id, attempt, Bytes(0));
            }
            Event::Progress(id, attempt) => {
                self.fetches.get(&id).filter(|fetch| fetch.attempt == attempt)?;
                let bits = self.engine.network.transfer(id)?.request.size.bits() - self.bits_left(id)?;
                self.report_progress(id, attempt, Bytes((bits / 8.0).round() as u64));
            }
            Event::Step(link) => {
                if [link.forward(), link.forward().reverse()]
                    .iter()
                    .any(|hop| self.sharing.flows_on(hop.index()) > 0)
                {
                    self.follow_if_stale(link);
                }
            }
        }
        Some(())
    }

    fn on_last_byte(&mut self, id: TransferId) -> Option<()> {
        let fetch = self.fetches.get_mut(&id)?;
        (fetch.flow, fetch.bits_left) = (None, 0.0);
        let waiting = (id, fetch.attempt);
        let leader =
            self.engine.network.transfer(id)?.merge.and_then(|merge| self.fetches.get_mut(&merge.leader));
        if let Some(leader) = leader {
            leader.followers.push(waiting);
            return Some(());
        }
        let mut done = SmallVec::from_buf([waiting]);
        while let Some((id, attempt)) = done.pop() {
            if self.fetches.get(&id).is_some_and(|fetch| fetch.attempt == attempt) {
                done.extend(self.fetches.remove(&id)?.followers);
                self.engine.complete(id);
            }
        }
        Some(())
    }
}
