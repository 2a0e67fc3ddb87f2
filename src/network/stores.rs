//! What the caches hold: an index only, never a payload.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use rand::RngCore;
use smallvec::SmallVec;

use super::journal::{Journal, Turnover};
use crate::{
    Error, Result,
    cache::{self, CacheSpec, SegmentRequest, Stop, Store},
    control::{first_policy, pin_plan},
    model::{Bytes, Catalog, Fill, ItemId, Level, NodeId, Placement, World, random},
    schemes::{Caching, Holdings, Request, Scheme},
    solve,
};

pub struct Stores {
    /// By router.
    stores: Vec<Store<FixedBitSet>>,
    /// Whether the stores' rule goes on beside a plan, or only until the first.
    keeps_spare: bool,
    /// By router. All zero unless the admission rule looks at the path.
    centrality: Vec<f64>,
    pub planned: Placement,
    /// Whether the plan has divided the caches' room anew.
    pooled: bool,
    /// By router, the bytes that a protocol has asked it to keep.
    promised: Vec<Bytes>,
    /// By router, the bytes that a protocol has kept as they passed.
    kept: Vec<Bytes>,
    /// By router, the capacity that it has when it works.
    pub full_capacities: Vec<Bytes>,
    /// The bytes that were put in place without crossing a link.
    pub placed: Bytes,
    /// NFD's own stores do the caching, and these stay empty.
    pub in_host: bool,
    pub journal: Journal,
}

impl Holdings for Stores {
    fn holds(&self, node: NodeId, item: ItemId) -> bool {
        self.stores.get(node.index()).is_some_and(|store| store.holds(item.0.into()))
    }
}

fn key(item: ItemId) -> Range<u64> {
    item.0.into()..u64::from(item.0) + 1
}

fn sizes(catalog: &Catalog) -> impl Fn(u64) -> u64 + Copy {
    |key| catalog.size(ItemId(key as u32)).0
}

fn centrality(world: &World) -> Vec<f64> {
    let mut neighbours = vec![Vec::new(); world.topology.nodes().len()];
    for [a, b] in world.topology.links().iter().map(|link| link.ends) {
        neighbours[a.index()].push(b.0);
        neighbours[b.index()].push(a.0);
    }
    solve::betweenness(&neighbours)
}

impl Stores {
    pub fn new(world: &World, scheme: &Scheme, seed: u64) -> Result<Self> {
        let (rule, routers) = (first_policy(scheme, &world.planning)?, world.capacities.len());
        let store = |node: NodeId| {
            let (capacity, seed) =
                (world.capacity(node).0, random::stream(seed, "cache", node.0.into()).next_u64());
            Store::new(rule.as_ref().filter(|_| capacity > 0).map(|rule| rule.build(capacity, seed)))
        };
        let reads_passage = rule.as_ref().is_some_and(CacheSpec::reads_passage);
        Ok(Self {
            stores: world.topology.routers().map(store).collect(),
            keeps_spare: world.planning.spare.is_some(),
            centrality: if reads_passage { centrality(world) } else { vec![0.0; routers] },
            planned: Placement::default(),
            pooled: false,
            promised: vec![Bytes(0); routers],
            kept: vec![Bytes(0); routers],
            full_capacities: world.capacities.clone(),
            placed: Bytes(0),
            in_host: matches!(scheme.caching, Caching::Host),
            journal: Journal::default(),
        })
    }

    /// For `--detail`. The journal begins with what the stores hold now.
    pub fn keep_journal(&mut self) {
        let held =
            |node| self.contents(NodeId(node)).into_iter().map(|item| (item, Turnover::Stored)).collect();
        self.journal.entries = Some((0..self.stores.len() as u32).map(held).collect());
    }

    #[inline]
    fn change(
        &mut self,
        node: NodeId,
        keys: Range<u64>,
        change: impl FnOnce(&mut Store<FixedBitSet>, &mut Vec<u64>),
    ) {
        self.journal.change(node, &mut self.stores[node.index()], keys, change);
    }

    fn pin(&mut self, world: &World, node: NodeId, keys: Range<u64>) {
        self.change(node, keys.clone(), |store, evicted| store.pin(keys, sizes(&world.catalog), evicted));
    }

    /// Tells a cache's rule what a viewer's request is for, before its lookup.
    pub fn describe(&mut self, world: &World, now: f64, node: NodeId, request: &Request) {
        let described = SegmentRequest {
            item: world.catalog.item(request.item),
            viewer: request.viewer.0,
            time_s: now,
            segment_duration_s: world.catalog.segment_duration_of(request.video).0,
        };
        self.stores[node.index()].describe(request.item.0.into(), &described);
    }

    /// Counts a request, and says whether it is a hit.
    pub fn lookup(&mut self, node: NodeId, item: ItemId) -> bool {
        self.stores[node.index()].lookup(item.0.into())
    }

    /// Offers an item to the working caches that it has passed, listed from its source down, except
    /// to those that the protocol has `barred`.
    /// With `only`, it is offered to that cache of the path alone.
    pub fn offer(
        &mut self,
        world: &World,
        item: ItemId,
        size: Bytes,
        caches: &[NodeId],
        barred: &[NodeId],
        only: Option<NodeId>,
    ) {
        let stop = |&node: &NodeId| Stop {
            capacity: world.capacity(node).0,
            betweenness: self.centrality[node.index()],
        };
        let path: SmallVec<[Stop; 8]> = caches.iter().map(stop).collect();
        for (&node, passage) in caches.iter().zip(cache::passages(&path)) {
            if only.is_some_and(|only| only != node) {
                continue;
            }
            self.keep_if_planned(world, node, item);
            if !barred.contains(&node) {
                self.change(node, key(item), |store, evicted| {
                    _ = store.offer(item.0.into(), size.0, &passage, evicted)
                });
            }
        }
    }

    /// Whether an eviction policy runs in the room that is not pinned.
    pub fn has_policy(&self, node: NodeId) -> bool {
        self.stores[node.index()].has_policy()
    }

    /// See [`Store::replace_policy`].
    #[cfg(feature = "cli")]
    pub fn replace_policy(&mut self, node: NodeId, spec: &CacheSpec) {
        self.stores[node.index()].replace_policy(spec);
    }

    /// Hands an item to a working cache's eviction policy, past its admission policy.
    pub fn admit(&mut self, world: &World, node: NodeId, item: ItemId) {
        if world.capacity(node) > Bytes(0) {
            let size = world.catalog.size(item).0;
            self.change(node, key(item), |store, evicted| store.admit(item.0.into(), size, evicted));
        }
    }

    pub fn keep_if_planned(&mut self, world: &World, node: NodeId, item: ItemId) {
        if self.planned.holds(node, item) {
            self.pin(world, node, key(item));
        }
    }

    /// The size of a working cache.
    pub fn capacity(&self, world: &World, node: NodeId) -> Bytes {
        if self.pooled { self.planned.used(&world.catalog, node) } else { world.capacity(node) }
    }

    /// Pins what the plan lists and a cache holds. The rest goes to the rule for spare room, or leaves.
    pub fn follow(&mut self, world: &World, plan: Placement, pooled: bool) {
        (self.planned, self.pooled) = (plan, pooled);
        let sizes = sizes(&world.catalog);
        for node in world.topology.routers() {
            let works = world.capacity(node) > Bytes(0);
            // A failed cache is empty, and its policy keeps its size for when it comes back.
            let limit = works.then(|| self.capacity(world, node).0);
            let is_planned = |key: u64| self.planned.holds(node, ItemId(key as u32));
            self.journal.change_all(
                node,
                &mut self.stores[node.index()],
                Turnover::Evicted,
                |store, evicted| {
                    pin_plan(store, is_planned, sizes, limit, self.keeps_spare, evicted);
                },
            );
            if works {
                self.fill(world, node);
            }
        }
    }

    /// What is planned for a cache and not there, in the order of the ids.
    pub fn missing(&self, node: NodeId) -> impl Iterator<Item = ItemId> {
        self.planned.items(node).filter(move |&item| self.lacks(node, item))
    }

    pub fn lacks(&self, node: NodeId, item: ItemId) -> bool {
        self.planned.holds(node, item) && !self.stores[node.index()].is_pinned(item.0.into())
    }

    /// A failed cache is back. A plan that has divided the room anew in the meantime has changed its size.
    pub fn revive(&mut self, world: &World, node: NodeId) {
        let size = self.capacity(world, node);
        self.change(node, 0..0, |store, evicted| store.resize(size.0, evicted));
        self.fill(world, node);
    }

    /// Brings in at once what is planned and missing, if the scenario allows that.
    fn fill(&mut self, world: &World, node: NodeId) {
        if world.planning.fill == Fill::AtOnce {
            for item in Vec::from_iter(self.missing(node)) {
                self.keep_if_planned(world, node, item);
                self.placed += world.catalog.size(item);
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
        let (size, promised) = (catalog.version_size(video, level), &mut self.promised[node.index()]);
        *promised = if held { *promised + size } else { *promised - size };
        if *promised > self.full_capacities[node.index()] {
            return Err(Error::failure(format!(
                "the scheme overfills the cache of `{}`",
                world.topology.name(node)
            )));
        }
        self.planned.set_version(catalog, node, video, level, held);
        let ids = catalog.version(video, level);
        let keys = u64::from(ids.start)..ids.end.into();
        if !held {
            self.change(node, keys.clone(), |store, evicted| store.unpin(keys, sizes(catalog), evicted));
        } else if world.planning.fill == Fill::AtOnce && world.capacity(node) > Bytes(0) {
            self.pin(world, node, keys);
            self.placed += size;
        } else if self.keeps_spare {
            let there: Vec<u64> = keys.filter(|&key| self.stores[node.index()].holds(key)).collect();
            there.into_iter().for_each(|key| self.pin(world, node, key..key + 1));
        }
        Ok(())
    }

    /// Says whether the item is held afterwards.
    pub fn keep(&mut self, world: &World, node: NodeId, item: ItemId) -> bool {
        let (store, kept) = (&mut self.stores[node.index()], &mut self.kept[node.index()]);
        if !store.is_pinned(item.0.into()) && *kept + world.catalog.size(item) <= world.capacity(node) {
            *kept += world.catalog.size(item);
            self.pin(world, node, key(item));
        }
        self.stores[node.index()].is_pinned(item.0.into())
    }

    pub fn discard(&mut self, world: &World, node: NodeId, item: ItemId) {
        let (store, kept, size) =
            (&mut self.stores[node.index()], &mut self.kept[node.index()], world.catalog.size(item));
        if store.is_pinned(item.0.into()) {
            *kept = Bytes(kept.0.saturating_sub(size.0));
        }
        self.change(node, key(item), |store, _| _ = store.remove(item.0.into(), size.0));
    }

    /// Returns what a protocol had kept there.
    pub fn empty(&mut self, node: NodeId) -> Vec<ItemId> {
        let had_kept = std::mem::take(&mut self.kept[node.index()]) > Bytes(0);
        let lost = if had_kept { self.contents(node) } else { Vec::new() };
        self.journal
            .change_all(node, &mut self.stores[node.index()], Turnover::Lost, |store, _| store.clear());
        lost
    }

    /// Empties a cache that runs a rule, and returns the items in the order in which it gives them up.
    pub fn drain(&mut self, node: NodeId) -> Vec<ItemId> {
        let mut evicted = Vec::new();
        self.stores[node.index()].resize(0, &mut evicted);
        evicted.into_iter().map(|key| ItemId(key as u32)).collect()
    }

    /// In the order of their ids.
    pub fn contents(&self, node: NodeId) -> Vec<ItemId> {
        self.stores
            .get(node.index())
            .into_iter()
            .flat_map(Store::keys)
            .map(|key| ItemId(key as u32))
            .collect()
    }
}
