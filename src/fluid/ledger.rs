//! The ledger of bytes that debug builds keep beside a run. It panics at the first breach of these rules:
//!
//! - No link carries more than its rate allows, and no run reports more bytes on a link than it carried.
//! - Every byte that reaches a viewer or a cache has crossed each link below its source, and no sooner than it existed.
//! - No store holds more than its size.
//!
//! It goes by what the flows have carried, and by none of the host's or the network's own bookkeeping of merges.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::sharing::{Links, Sharing};
use crate::{
    engine::Engine,
    model::{Bytes, Hop, ItemId, Link, LinkId, NodeId, TransferId},
    network::Network,
    schemes::Holdings,
};

/// So many bits may be missing or too many, since progress is rounded to whole bytes.
const ROUNDING: f64 = 16.0;
/// A link may carry what it could in this many seconds more, since times are rounded too.
const MOMENT: f64 = 1e-6;

/// Parts of an item, in bits. They are in order, and apart from each other.
#[derive(Debug, Clone, Default, PartialEq)]
struct Parts(Vec<Range<f64>>);

impl Parts {
    fn add(&mut self, mut new: Range<f64>) {
        self.0.retain(|old| {
            let touches = old.start <= new.end + ROUNDING && new.start <= old.end + ROUNDING;
            if touches {
                new = new.start.min(old.start)..new.end.max(old.end);
            }
            !touches
        });
        self.0.insert(self.0.partition_point(|old| old.start < new.start), new);
    }

    fn within(&self, bounds: &Range<f64>) -> Vec<Range<f64>> {
        let clipped = self.0.iter().map(|part| part.start.max(bounds.start)..part.end.min(bounds.end));
        clipped.filter(|part| part.start < part.end).collect()
    }

    fn covers(&self, bits: f64) -> bool {
        bits <= ROUNDING
            || self.0.first().is_some_and(|part| part.start <= ROUNDING && part.end >= bits - ROUNDING)
    }
}

/// One attempt of a transfer, or of a piece of one.
#[derive(Clone)]
struct Stream {
    item: ItemId,
    /// The item's size in bits.
    bits: f64,
    links: Links,
    /// The nodes along those links, from the sender down. It is empty until the flow begins.
    nodes: Vec<NodeId>,
    /// The bits of the item that the flow has carried.
    carried: Range<f64>,
    flow: Option<usize>,
}

/// Where an item has got to. It is forgotten once nobody fetches it, since routers then let go of it.
#[derive(Default)]
struct Spread {
    streams: Vec<TransferId>,
    arrived: FxHashMap<NodeId, Parts>,
}

pub struct ByteLedger {
    /// The links as they have been since `checked_at`.
    links: Vec<Link>,
    checked_at: f64,
    /// By hop, the bits carried since then, and those before.
    recent: FxHashMap<u32, f64>,
    total: Vec<f64>,
    streams: FxHashMap<TransferId, Stream>,
    items: FxHashMap<ItemId, Spread>,
    /// The steps until the links and the stores are checked again. A large run is checked less often, at the same
    /// cost for each step.
    links_due: usize,
    stores_due: usize,
}

impl ByteLedger {
    pub fn new(engine: &Engine) -> Self {
        let links = engine.world().topology.links().to_vec();
        let (recent, streams, items) = Default::default();
        let total = (0..2 * links.len() as u32)
            .map(|hop| 8.0 * engine.network.traffic.bytes_over(Hop(hop)))
            .collect();
        Self { links, checked_at: engine.now(), recent, total, streams, items, links_due: 0, stores_due: 0 }
    }

    fn open(&mut self, id: TransferId, item: ItemId, bits: f64) {
        self.streams.entry(id).or_insert_with(|| {
            self.items.entry(item).or_default().streams.push(id);
            Stream { item, bits, links: Links::new(), nodes: Vec::new(), carried: 0.0..0.0, flow: None }
        });
    }

    /// A transfer has looked for its way. If that ends at a source, the source must have the item.
    pub fn on_start(&mut self, id: TransferId, network: &Network, has_way: bool) {
        let Some(transfer) = network.transfer(id) else { return };
        let (request, world) = (&transfer.request, &network.world);
        self.open(id, request.item, request.size.bits());
        if !has_way || transfer.merge.is_some() {
            return;
        }
        let source = world.topology.to(transfer.trail[transfer.trail.len() - 1]);
        let has_it =
            world.origins_of(request.video).contains(&source) || network.stores.holds(source, request.item);
        assert!(
            has_it || network.transcodes(id),
            "{request:?} is answered by {source:?}, which lacks the item"
        );
        self.items
            .entry(request.item)
            .or_default()
            .arrived
            .entry(source)
            .or_default()
            .add(0.0..request.size.bits());
    }

    pub fn on_cut(&mut self, lower: TransferId, upper: TransferId) {
        let stream = self.streams[&lower].clone();
        self.open(upper, stream.item, stream.bits);
        self.streams.insert(upper, stream);
    }

    pub fn on_flow(&mut self, id: TransferId, engine: &Engine, links: &Links, flow: usize, bits_left: f64) {
        let (world, stream) = (engine.world(), self.streams.get_mut(&id).expect("a flow has been started"));
        let produced_at = world.catalog.item_produced_at(stream.item);
        assert!(engine.now() >= produced_at, "{id:?} flows at {} s, before {produced_at} s", engine.now());
        if stream.nodes.is_empty() {
            stream.carried = stream.bits - bits_left..stream.bits - bits_left;
        }
        stream.nodes = vec![world.topology.from(Hop(links[links.len() - 1]))];
        for hop in links.iter().rev().map(|&hop| Hop(hop)) {
            assert_eq!(stream.nodes.last(), Some(&world.topology.from(hop)), "the way of {id:?} has a gap");
            stream.nodes.push(world.topology.to(hop));
        }
        (stream.links, stream.flow) = (links.clone(), Some(flow));
    }

    pub fn on_stop(&mut self, id: TransferId, bits_left: f64) {
        if let Some(stream) = self.streams.get_mut(&id) {
            stream.book(bits_left, &mut self.recent);
            stream.flow = None;
        }
    }

    /// Works out which parts of a transfer's item have got to which node. A flow brings only what its sender has.
    pub fn follow_bytes(&mut self, id: TransferId, sharing: &Sharing, now: f64) {
        let Some(spread) = self.streams.get(&id).and_then(|stream| self.items.get_mut(&stream.item)) else {
            return;
        };
        let mut has_spread = true;
        while std::mem::take(&mut has_spread) {
            for id in &spread.streams {
                let Some(stream) = self.streams.get_mut(id).filter(|stream| !stream.nodes.is_empty()) else {
                    continue;
                };
                stream
                    .flow
                    .into_iter()
                    .for_each(|flow| stream.book(sharing.bits_left(now, flow), &mut self.recent));
                let brought = spread.arrived.get(&stream.nodes[0]).map(|parts| parts.within(&stream.carried));
                for node in &stream.nodes[1..] {
                    let parts = spread.arrived.entry(*node).or_default();
                    let before = parts.clone();
                    brought.iter().flatten().for_each(|part| parts.add(part.clone()));
                    has_spread |= *parts != before;
                }
            }
        }
    }

    /// The bytes that have come stay where they are, for the transfer's next attempt or for its heir.
    pub fn on_interruption(&mut self, id: TransferId, heir: Option<TransferId>) {
        let Some(stream) = self.streams.get_mut(&id) else { return };
        stream.nodes.clear();
        let (item, bits) = (stream.item, stream.bits);
        heir.into_iter().for_each(|heir| self.open(heir, item, bits));
    }

    /// Completes a transfer in the engine, and checks that its receiver, and each cache that keeps it, has all of it.
    pub fn complete(&mut self, id: TransferId, engine: &mut Engine, sharing: &Sharing) {
        self.follow_bytes(id, sharing, engine.now());
        let Some(transfer) = engine.network.transfer(id) else { return };
        let (request, topology) = (transfer.request, &engine.world().topology);
        let routers = transfer.carrying_hops().iter().map(|&hop| topology.from(hop));
        let mut keepers =
            Vec::from_iter(routers.filter(|&node| !engine.network.stores.holds(node, request.item)));
        let receiver = transfer.fetcher(topology);
        engine.complete(id);
        keepers.retain(|&node| engine.network.stores.holds(node, request.item));
        for node in keepers.into_iter().chain([receiver]) {
            let parts = self.items[&request.item].arrived.get(&node).cloned().unwrap_or_default();
            let now = engine.now();
            assert!(
                parts.covers(request.size.bits()),
                "at {now} s {node:?} has {request:?}, but only {parts:?} came"
            );
        }
    }

    pub fn close(&mut self, id: TransferId) {
        let Some(Stream { item, .. }) = self.streams.remove(&id) else { return };
        let spread = self.items.entry(item).or_default();
        spread.streams.retain(|&other| other != id);
        if spread.streams.is_empty() {
            self.items.remove(&item);
        }
    }

    /// To be called before the flows get a link's new rate.
    pub fn on_link_change(&mut self, link: LinkId, engine: &Engine, sharing: &Sharing) {
        self.check_links(engine.now(), sharing);
        self.links[link.index()] = engine.world().topology.link(link.forward()).clone();
    }

    pub fn on_step(&mut self, engine: &Engine, sharing: &Sharing) {
        (self.links_due, self.stores_due) =
            (self.links_due.saturating_sub(1), self.stores_due.saturating_sub(1));
        if self.links_due == 0 {
            self.check_links(engine.now(), sharing);
        }
        if self.stores_due == 0 {
            self.check_stores(&engine.network);
        }
    }

    pub fn on_end(&mut self, engine: &Engine, sharing: &Sharing) {
        self.check_links(engine.now(), sharing);
        self.check_stores(&engine.network);
        for (hop, &carried) in (0..).map(Hop).zip(&self.total) {
            let reported = 8.0 * engine.network.traffic.bytes_over(hop);
            assert!(
                reported <= carried * (1.0 + 1e-4) + ROUNDING,
                "{hop:?} carried {carried} bits, not {reported}"
            );
        }
    }

    fn check_links(&mut self, now: f64, sharing: &Sharing) {
        for stream in self.streams.values_mut() {
            stream
                .flow
                .into_iter()
                .for_each(|flow| stream.book(sharing.bits_left(now, flow), &mut self.recent));
        }
        // In a large network a flow may keep its old rate until the next batch of changes.
        let (since, slack) = (self.checked_at, MOMENT + sharing.longest_lag());
        for (hop, bits) in self.recent.drain() {
            let link = &self.links[Hop(hop).link().index()];
            let peak = link.course.as_ref().map_or(link.rate, |course| course.trace.peak_rate());
            let most =
                f64::from(link.up) * link.carries(since, now) * (1.0 + 1e-6) + peak.0 * slack + ROUNDING;
            assert!(
                bits <= most,
                "from {since} s to {now} s, hop {hop} carried {bits} bits and had room for {most}"
            );
            self.total[hop as usize] += bits;
        }
        (self.checked_at, self.links_due) = (now, 1 + self.streams.len() / 2);
    }

    fn check_stores(&mut self, network: &Network) {
        let world = &network.world;
        self.stores_due = 1 + world.topology.router_count() / 4;
        for node in world.topology.routers() {
            let contents = network.stores.contents(node);
            self.stores_due += contents.len() / 2;
            let held = world.catalog.sum_sizes(contents.into_iter());
            let size =
                if world.capacity(node) > Bytes(0) { network.stores.capacity(world, node) } else { Bytes(0) };
            assert!(
                held <= size,
                "at {} s the store of {node:?} holds {held}, and its size is {size}",
                network.now
            );
        }
    }
}

impl Stream {
    /// Charges its links with what the flow has carried since it was last looked at.
    fn book(&mut self, bits_left: f64, recent: &mut FxHashMap<u32, f64>) {
        let bits = (self.bits - bits_left) - std::mem::replace(&mut self.carried.end, self.bits - bits_left);
        self.links.iter().for_each(|&hop| *recent.entry(hop).or_default() += bits);
    }
}
