//! The data plane of scenario files: transfers, merging, stores and traffic.
//!
//! It knows nodes, links, items and requests, and nothing of viewings. `control` runs the scheme on it.

mod changes;
mod data_plane;
mod fetches;
mod journal;
mod legs;
mod prefetch;
mod recorder;
mod routing;
mod stand_in;
mod stores;
mod traffic;
mod transfers;
mod whole;

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::FxHashMap;

use self::{fetches::Fills, prefetch::Prefetches, stores::Stores, traffic::Traffic};
pub use self::{
    routing::Answer,
    transfers::{TRANSFER_ID_BITS, Transfer},
};
use crate::{
    Error, Result,
    control::{Control, ControlPlane, Timer},
    model::{ItemId, LinkId, NodeId, Timers, TransferId, World},
    schemes::{Message, Plan, Protocol, Scheme},
};

/// What the host must do.
#[derive(Debug, Clone)]
pub enum Action {
    /// Fetch this transfer's item.
    Start(TransferId),
    /// The way so far no longer holds: find it again, and fetch what is still missing. Answer with
    /// [`Network::on_interrupted`].
    Restart(TransferId),
    /// Send the Interest for this whole segment again.
    Repeat(TransferId),
    /// The transfer is no longer wanted. Answer with [`Network::on_interrupted`].
    Abort(TransferId),
    /// Carry this query from its asker, with [`ControlPlane::on_query`] at each node.
    Send(Message),
    /// The link's rate has changed, it has gone down or come up, or it is the link of a viewer who has moved.
    LinkChanged(LinkId),
    /// One of NFD's own stores has failed, or come back empty.
    HostStoreChanged(NodeId),
}

pub struct Network {
    /// As it is now: events change it.
    pub world: World,
    pub now: f64,
    pub control: Control,
    actions: VecDeque<Action>,
    pub stores: Stores,
    fills: Fills,
    transfers: FxHashMap<TransferId, Box<Transfer>>,
    /// The transfers that have been given up, until the host has said how far they had got.
    aborted: FxHashMap<TransferId, Box<Transfer>>,
    transfers_made: u32,
    pub prefetches: Prefetches,
    /// For each item in transit through a router, the transfer that brings it.
    in_transit: FxHashMap<(NodeId, ItemId), TransferId>,
    /// By router, once asked for, its nearest origin where all origins hold the same videos.
    nearest_origins: Vec<Option<NodeId>>,
    pub traffic: Traffic,
}

impl Network {
    /// At time zero, with any first plan in place and the protocol started.
    pub fn new(world: World, scheme: Scheme, seed: u64, timers: Timers<Timer>) -> Result<Self> {
        let mut network = Self {
            now: 0.0,
            actions: VecDeque::new(),
            stores: Stores::new(&world, &scheme, seed)?,
            prefetches: Prefetches::new(scheme.prefetch),
            control: Control::new(&world, scheme, seed, timers),
            fills: Fills::default(),
            transfers: FxHashMap::default(),
            aborted: FxHashMap::default(),
            transfers_made: 0,
            in_transit: FxHashMap::default(),
            nearest_origins: vec![None; world.topology.router_count()],
            traffic: Traffic::new(&world),
            world,
        };
        network.start_scheme().map(|()| network)
    }

    pub fn set_time(&mut self, now: f64) {
        if self.traffic.recorder.as_ref().is_some_and(|recorder| now >= recorder.detail.clock.due) {
            self.end_steps(now);
        }
        self.now = now;
        self.control.ledger.set_time(now, self.world.warmup.0);
    }

    /// Whether [`Self::next_action`] may have one.
    pub fn has_actions(&self) -> bool {
        !self.actions.is_empty() || !self.control.runner.commands.is_empty()
    }

    pub fn next_action(&mut self) -> Option<Action> {
        self.run_commands();
        self.actions.pop_front()
    }

    pub fn protocol(&self) -> &dyn Protocol {
        self.control.runner.protocol()
    }

    /// Counts a request for a quality of a segment, for a planner that measures demand.
    pub fn count_request(&mut self, edge: NodeId, quality: ItemId) {
        self.control.count_request(self.now, edge, quality);
    }

    /// What the planner makes of all that has been measured, or what a protocol has placed. The caches
    /// are left as they are.
    pub fn plan_now(&mut self, out_of_time: &dyn Fn() -> bool) -> Result<Plan> {
        if let Some(replanner) = &mut self.control.replanner {
            let demand = replanner.demand(&self.world, self.now);
            return replanner.plan(&self.world, &demand, true, out_of_time);
        }
        let worth = self.with_protocol(|protocol, context| protocol.assess(context));
        let (objective, bound) =
            worth.ok_or_else(|| Error::failure("the placement could not be assessed"))?;
        Ok(Plan { placement: self.stores.planned.clone(), objective, bound: Some(bound), ..Plan::default() })
    }

    /// Adds the network's figures, and then the scheme's.
    pub fn report(&mut self, metrics: &mut BTreeMap<String, f64>) {
        metrics.extend(self.traffic.figures(&self.world, self.now));
        metrics.insert("placed_bytes".into(), self.stores.placed.0 as f64);
        self.prefetches.report(metrics);
        self.report_scheme(metrics);
    }
}
