//! What a hook is shown, and the checked answers to its questions about the network.

use reelcache_plugin::{Demand, abi::NONE};

use crate::{
    Error, Result,
    ffi::engine::check_index,
    model::{Hop, Item, ItemId, NodeId, World},
};

pub fn only<T>(callers: &str) -> Result<T> {
    Err(Error::input(format!("it is only for {callers}")))
}

/// Each kind of part has the methods that its hooks may call. The C header describes them.
#[expect(unused_variables, reason = "the defaults name their parameters for the reader")]
pub trait Scene {
    fn map(&self) -> Result<Map<'_>> {
        only("planners and forwarding rules")
    }

    fn now(&self) -> Result<f64> {
        only("forwarding rules and players")
    }

    fn demand(&self, index: usize) -> Result<Option<&Demand>> {
        only("planners")
    }

    fn room(&self, node: u32) -> Result<u64> {
        only("planners")
    }

    fn place(&mut self, node: u32, item: u32) -> Result<bool> {
        only("planners")
    }

    fn holds(&self, node: u32, item: u32) -> Result<bool> {
        only("forwarding rules")
    }

    fn link_load(&mut self, node: u32, neighbour: u32) -> Result<f64> {
        only("forwarding rules")
    }

    fn via(&mut self, node: u32) -> Result<()> {
        only("forwarding rules")
    }

    fn wake(&mut self, after_s: f64, token: u64) -> Result<()> {
        only("forwarding rules")
    }

    fn send(&mut self, from: u32, to: u32, body: &[u8]) -> Result<()> {
        only("forwarding rules")
    }

    fn reply(&mut self, body: &[u8]) -> Result<()> {
        only("forwarding rules")
    }

    fn fetch(&mut self, node: u32, item: u32) -> Result<()> {
        only("forwarding rules")
    }

    fn keep(&mut self) -> Result<bool> {
        only("forwarding rules")
    }

    fn discard(&mut self, node: u32, item: u32) -> Result<()> {
        only("forwarding rules")
    }

    fn bitrate(&self, level: u32) -> Result<f64> {
        only("players")
    }

    fn segment_bytes(&self, ahead: u32, level: u32) -> Result<u64> {
        only("players")
    }
}

/// What a cache's rule is shown.
pub struct Nothing;

impl Scene for Nothing {}

pub fn check(kind: &str, index: u32, count: usize) -> Result<u32> {
    match index {
        NONE => Err(Error::input(format!("REELCACHE_NONE is no {kind}"))),
        _ => Ok(check_index(kind, index, count)?),
    }
}

/// The network, by the numbers that a plug-in gives.
#[derive(Clone, Copy)]
pub struct Map<'a>(pub &'a World);

impl Map<'_> {
    pub fn node(self, node: u32) -> Result<NodeId> {
        check("node", node, self.0.topology.router_count()).map(NodeId)
    }

    pub fn label(self, node: NodeId) -> String {
        format!("node {} (`{}`)", node.0, self.0.topology.name(node))
    }

    /// Before a user's own scenario has shown a name, its catalogue holds only a stand-in.
    fn items(self) -> usize {
        let is_empty = self.0.published.as_ref().is_some_and(|published| published.groups.is_empty());
        if is_empty { 0 } else { self.0.catalog.item_count() }
    }

    pub fn item(self, item: u32) -> Result<ItemId> {
        check("item", item, self.items()).map(ItemId)
    }

    pub fn find_item(self, item: Item) -> u32 {
        let catalog = &self.0.catalog;
        let exists = self.items() > 0 && catalog.contains(item) && item.level < catalog.levels_of(item.video);
        if exists { catalog.id(item).0 } else { NONE }
    }

    pub fn origin(self, node: u32, item: u32) -> Result<NodeId> {
        let (node, item) = (self.node(node)?, self.item(item)?);
        if self.0.origins.is_empty() {
            return Err(Error::input("no route leads to a producer"));
        }
        Ok(self.0.origin_for(node, self.0.catalog.item(item).video))
    }

    /// In a user's own scenario, a request may leave the scheme's nodes only for a producer.
    pub fn neighbour(self, node: u32, index: u32) -> Result<u32> {
        let (world, topology) = (self.0, &self.0.topology);
        let usable = |&&hop: &&Hop| {
            topology.link(hop).up && (world.is_open(hop) || world.origins.contains(&topology.to(hop)))
        };
        let hop = topology.hops_from(self.node(node)?).iter().filter(usable).nth(index as usize);
        Ok(hop.map_or(NONE, |&hop| topology.to(hop).0))
    }

    /// Of several links between the two, a working one if there is any.
    pub fn hop(self, node: u32, neighbour: u32) -> Result<Hop> {
        let (topology, from, to) = (&self.0.topology, self.node(node)?, self.node(neighbour)?);
        let hops = topology.hops_from(from).iter().copied().filter(|&hop| topology.to(hop) == to);
        hops.min_by_key(|&hop| !topology.link(hop).up).ok_or_else(|| {
            Error::input(format!("{} is no neighbour of {}", self.label(to), self.label(from)))
        })
    }

    pub fn toward(self, from: u32, to: u32) -> Result<u32> {
        let hop = self.0.topology.next_hop(self.node(from)?, self.node(to)?);
        Ok(hop.map_or(NONE, |hop| self.0.topology.to(hop).0))
    }

    pub fn distance(self, from: u32, to: u32) -> Result<f64> {
        Ok(self.0.topology.toward(self.node(to)?).cost(self.node(from)?))
    }

    pub fn link_rate(self, node: u32, neighbour: u32) -> Result<f64> {
        let link = self.0.topology.link(self.hop(node, neighbour)?);
        Ok(if link.up { link.rate.0 } else { 0.0 })
    }

    pub fn link_delay(self, node: u32, neighbour: u32) -> Result<f64> {
        Ok(self.0.topology.link(self.hop(node, neighbour)?).delay.0)
    }
}
