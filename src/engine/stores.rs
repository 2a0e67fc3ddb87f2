//! What the caches hold: an index only, never a payload.

use rand::RngCore;

use crate::{
    Error, Result,
    cache::{Cache, CacheSpec, Passage},
    model::{Bytes, Fill, ItemId, Level, NodeId, Placement, World, random},
    schemes::{Caching, Holdings},
    solve,
};

#[derive(Default)]
pub struct Stores {
    /// By router, while the caches decide as content passes. Empty under a plan.
    online: Vec<Option<Cache>>,
    /// By router, if the admission rule looks at the path.
    centrality: Vec<f64>,
    evicted: Vec<u64>,
    pub planned: Placement,
    /// Whether the plan has divided the caches' room anew.
    pub pooled: bool,
    /// The part of the plan that is in place.
    held: Placement,
    /// By router, the bytes that a protocol has asked it to keep.
    reserved: Vec<Bytes>,
    /// By router, the capacity that it has when it works.
    pub full_capacities: Vec<Bytes>,
    /// The bytes that were put in place without crossing a link.
    pub placed: Bytes,
    in_host: bool,
}

impl Holdings for Stores {
    fn holds(&self, node: NodeId, item: ItemId) -> bool {
        match self.online.get(node.index()) {
            Some(cache) => cache.as_ref().is_some_and(|cache| cache.contains(item.0.into())),
            None => self.held.holds(node, item),
        }
    }
}

impl Stores {
    pub fn new(world: &World, caching: &Caching, seed: u64) -> Result<Self> {
        let mut stores = Self {
            reserved: vec![Bytes(0); world.capacities.len()],
            full_capacities: world.capacities.clone(),
            in_host: matches!(caching, Caching::Host),
            ..Self::default()
        };
        match caching {
            Caching::Online(spec) => stores.go_online(world, spec, seed),
            Caching::Planned(_) => stores.go_online(world, &CacheSpec::parse("lru")?, seed),
            Caching::None | Caching::ByProtocol | Caching::Host => {}
        }
        Ok(stores)
    }

    fn go_online(&mut self, world: &World, spec: &CacheSpec, seed: u64) {
        let topology = &world.topology;
        let cache = |node: NodeId| {
            let capacity = world.capacity(node).0;
            (capacity > 0)
                .then(|| spec.build(capacity, random::stream(seed, "cache", node.0.into()).next_u64()))
        };
        self.online = topology.routers().map(cache).collect();
        if spec.reads_passage() {
            let mut neighbours = vec![Vec::new(); topology.nodes().len()];
            for [a, b] in topology.links().iter().map(|link| link.ends) {
                neighbours[a.index()].push(b.0);
                neighbours[b.index()].push(a.0);
            }
            self.centrality = solve::betweenness(&neighbours);
        }
    }

    pub fn in_host(&self) -> bool {
        self.in_host
    }

    /// Counts a request, and says whether it is a hit.
    pub fn lookup(&mut self, node: NodeId, item: ItemId) -> bool {
        match self.online.get_mut(node.index()) {
            Some(cache) => cache.as_mut().is_some_and(|cache| cache.lookup(item.0.into())),
            None => self.held.holds(node, item),
        }
    }

    /// Offers an item to the working caches that it has passed, listed from its source down.
    pub fn offer(&mut self, world: &World, item: ItemId, size: Bytes, caches: &[NodeId]) {
        let centrality = |node: &NodeId| self.centrality.get(node.index()).copied().unwrap_or_default();
        let most_central = caches.iter().copied().max_by(|a, b| centrality(a).total_cmp(&centrality(b)));
        let mut capacity_ahead: Bytes = caches.iter().map(|&node| world.capacity(node)).sum();
        for (index, &node) in caches.iter().enumerate() {
            if let Some(Some(cache)) = self.online.get_mut(node.index()) {
                let passage = Passage {
                    hops_from_source: index as u32 + 1,
                    path_hops: caches.len() as u32,
                    capacity_ahead: capacity_ahead.0,
                    is_edge: index + 1 == caches.len(),
                    is_most_central: Some(node) == most_central,
                };
                cache.offer(item.0.into(), size.0, &passage, &mut self.evicted);
                self.evicted.clear();
            } else {
                self.keep_if_planned(node, item);
            }
            capacity_ahead = Bytes(capacity_ahead.0.saturating_sub(world.capacity(node).0));
        }
    }

    pub fn keep_if_planned(&mut self, node: NodeId, item: ItemId) {
        if self.planned.holds(node, item) {
            self.held.insert(node, item);
        }
    }

    /// The size of a working cache.
    pub fn capacity(&self, world: &World, node: NodeId) -> Bytes {
        if self.pooled { self.planned.used(&world.catalog, node) } else { world.capacity(node) }
    }

    /// Drops what the plan does not list, and keeps what it does.
    pub fn follow(&mut self, world: &World, plan: Placement) {
        let mut kept = Placement::default();
        for node in world.caches() {
            plan.items(node).filter(|&item| self.holds(node, item)).for_each(|item| kept.insert(node, item));
        }
        (self.planned, self.held, self.online) = (plan, kept, Vec::new());
        world.caches().for_each(|node| self.fill(world, node));
    }

    /// Brings in at once what is planned and missing, if the scenario allows that.
    pub fn fill(&mut self, world: &World, node: NodeId) {
        if world.planning.fill == Fill::AtOnce {
            for item in self.planned.items(node) {
                if !self.held.holds(node, item) {
                    self.held.insert(node, item);
                    self.placed += world.catalog.size(item);
                }
            }
        }
    }

    pub fn place_version(
        &mut self,
        world: &World,
        node: NodeId,
        video: u32,
        level: Level,
        held: bool,
    ) -> Result<()> {
        let catalog = &world.catalog;
        if self.planned.holds(node, ItemId(catalog.version(video, level).start)) == held {
            return Ok(());
        }
        let (size, reserved) = (catalog.version_size(video, level), &mut self.reserved[node.index()]);
        *reserved = if held { *reserved + size } else { *reserved - size };
        if *reserved > self.full_capacities[node.index()] {
            return Err(Error::failure(format!(
                "the scheme overfills the cache of `{}`",
                world.topology.name(node)
            )));
        }
        self.planned.set_version(catalog, node, video, level, held);
        if !held {
            self.held.set_version(catalog, node, video, level, false);
        } else if world.planning.fill == Fill::AtOnce && world.capacity(node) > Bytes(0) {
            self.held.set_version(catalog, node, video, level, true);
            self.placed += size;
        }
        Ok(())
    }

    pub fn empty(&mut self, node: NodeId) {
        self.held.clear(node);
        if let Some(Some(cache)) = self.online.get_mut(node.index()) {
            cache.clear();
        }
    }

    /// In the order of their ids.
    pub fn contents(&self, node: NodeId) -> Vec<ItemId> {
        match self.online.get(node.index()) {
            Some(cache) => cache.iter().flat_map(Cache::keys).map(|key| ItemId(key as u32)).collect(),
            None => self.held.items(node).collect(),
        }
    }
}
