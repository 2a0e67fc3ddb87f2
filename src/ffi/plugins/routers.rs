//! What a forwarding rule may see and do in a hook, checked, and the way that its answers make.

use reelcache_plugin::abi::{HOP_BY_HOP, NONE};
use rustc_hash::{FxHashMap, FxHashSet};

use super::scene::{Map, Scene, only};
use crate::{
    Error, Result,
    model::{Bytes, Hop, ItemId, NodeId, Seconds, World},
    schemes::{Command, Context, LoadMeter, Request, Route, Space},
};

/// What is kept for a rule between its hooks.
pub struct Routers {
    pub loads: LoadMeter,
    fills_stores: bool,
    /// What each item that it has kept takes up, and by node all of those.
    kept: FxHashMap<(NodeId, ItemId), Space>,
    used: Vec<Space>,
}

/// The hook that is running, if it may do more than the others.
pub enum Hook {
    Other,
    /// With the nodes to pass.
    Route(Vec<NodeId>),
    /// With its reply.
    Query(Option<Vec<u8>>),
    Data(NodeId, Request),
}

pub struct Turn<'a, 'b> {
    pub context: &'a mut Context<'b>,
    pub routers: &'a mut Routers,
    pub hook: Hook,
}

impl Routers {
    pub fn new(world: &World, fills_stores: bool) -> Self {
        let used = vec![Space(0); world.topology.router_count()];
        Self { loads: LoadMeter::new(world), fills_stores, kept: FxHashMap::default(), used }
    }

    /// Says whether the item was kept.
    pub fn release(&mut self, node: NodeId, item: ItemId) -> bool {
        self.kept.remove(&(node, item)).map(|size| self.used[node.index()].0 -= size.0).is_some()
    }

    fn check_fills(&self) -> Result<()> {
        if self.fills_stores { Ok(()) } else { only("a rule that sets `fills_stores`") }
    }
}

/// What an answer of `route` means. A way that failures have cut gives place to that toward the origin.
pub fn way(map: Map<'_>, request: &Request, passing: &[NodeId], answer: u32) -> Result<Route> {
    let (world, topology) = (map.0, &map.0.topology);
    let source = match (answer, passing.last()) {
        (NONE, None) => return Ok(Route::Origin),
        (HOP_BY_HOP, None) => return Ok(Route::HopByHop),
        (HOP_BY_HOP, Some(_)) => return Err(Error::input("a request that goes hop by hop takes no `via`")),
        (NONE, Some(&last)) => world.origin_for(last, request.video),
        (node, _) => map.node(node)?,
    };
    let (mut hops, mut at) = (Vec::<Hop>::new(), request.edge);
    for &next in passing.iter().chain([&source]) {
        let Some(stretch) = topology.route(at, next) else { return Ok(Route::Origin) };
        hops.extend(stretch);
        at = next;
    }
    let mut seen = FxHashSet::from_iter([request.edge]);
    match hops.iter().map(|&hop| topology.to(hop)).find(|&node| !seen.insert(node)) {
        Some(node) => {
            Err(Error::input(format!("the way passes {} twice, as no Interest can", map.label(node))))
        }
        None => Ok(Route::Path(hops)),
    }
}

impl<'b> Turn<'_, 'b> {
    fn network(&self) -> Map<'b> {
        Map(self.context.world)
    }

    fn place_of(&self, node: u32, item: u32) -> Result<(NodeId, ItemId)> {
        Ok((self.network().node(node)?, self.network().item(item)?))
    }
}

impl Scene for Turn<'_, '_> {
    fn map(&self) -> Result<Map<'_>> {
        Ok(self.network())
    }

    fn now(&self) -> Result<f64> {
        Ok(self.context.now)
    }

    fn holds(&self, node: u32, item: u32) -> Result<bool> {
        let (node, item) = self.place_of(node, item)?;
        Ok(self.context.world.capacity(node) > Bytes(0) && self.context.holdings.holds(node, item))
    }

    fn link_load(&mut self, node: u32, neighbour: u32) -> Result<f64> {
        let hop = self.network().hop(node, neighbour)?;
        Ok(self.routers.loads.after(self.context.now)[hop.index()])
    }

    fn via(&mut self, node: u32) -> Result<()> {
        let node = self.network().node(node)?;
        let Hook::Route(passing) = &mut self.hook else { return only("the hook `route`") };
        passing.push(node);
        Ok(())
    }

    fn wake(&mut self, after_s: f64, token: u64) -> Result<()> {
        if !(after_s.is_finite() && after_s >= 0.0) {
            return Err(Error::input(format!("`after_s` is {after_s}; it runs from 0 up")));
        }
        self.context.wake(Seconds(after_s), token);
        Ok(())
    }

    fn send(&mut self, from: u32, to: u32, body: &[u8]) -> Result<()> {
        self.context.send(self.network().node(from)?, self.network().node(to)?, body.to_vec());
        Ok(())
    }

    fn reply(&mut self, body: &[u8]) -> Result<()> {
        let Hook::Query(reply @ None) = &mut self.hook else { return only("the hook `query`, and once") };
        *reply = Some(body.to_vec());
        Ok(())
    }

    fn fetch(&mut self, node: u32, item: u32) -> Result<()> {
        let (origin, (node, item)) = (self.network().origin(node, item)?, self.place_of(node, item)?);
        if let Some(path) = self.context.world.topology.route(node, origin).filter(|path| !path.is_empty()) {
            self.context.fetch(node, item, path);
        }
        Ok(())
    }

    fn keep(&mut self) -> Result<bool> {
        self.routers.check_fills()?;
        let Hook::Data(node, Request { item, size, .. }) = self.hook else { return only("the hook `data`") };
        let (size, used) = (self.context.footprint(node, size), &mut self.routers.used[node.index()]);
        if !self.routers.kept.contains_key(&(node, item)) {
            if used.0 + size.0 > self.context.space(node).0 {
                return Ok(false);
            }
            used.0 += size.0;
            self.routers.kept.insert((node, item), size);
            self.context.keep(node, item);
        }
        Ok(true)
    }

    fn discard(&mut self, node: u32, item: u32) -> Result<()> {
        self.routers.check_fills()?;
        let (node, item) = self.place_of(node, item)?;
        if !self.routers.release(node, item) {
            return Err(Error::input(format!(
                "item {} is not kept at {}",
                item.0,
                self.network().label(node)
            )));
        }
        // A user's own scenario takes discards first, so a keep that has not been carried out is withdrawn.
        let is_keep = |command: &_| matches!(*command, Command::Keep(at, kept) if (at, kept) == (node, item));
        self.context.commands.retain(|command| !is_keep(command));
        self.context.discard(node, item);
        Ok(())
    }
}
