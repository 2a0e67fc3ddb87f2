//! From a scenario as written to the world that it describes.

use std::collections::BTreeMap;

use super::{
    check_share, events,
    nodes::NodeSet,
    spec::{CacheSize, CacheSpec, Spec},
};
use crate::{
    Error, Result,
    input::{Reading, demand, encoding, text},
    model::{Bytes, Demand, Device, NodeId, World},
};

pub fn world(spec: &Spec, reading: &mut Reading) -> Result<World> {
    check_settings(spec)?;
    reading.encoding =
        spec.encoding.as_deref().map(encoding::named).transpose().map_err(|error| error.at("encoding"))?;
    let topology = spec.topology.resolve(reading).map_err(|error| error.at("topology"))?;
    let catalog = spec
        .catalog
        .resolve(reading, !spec.viewers.is_empty(), spec.duration)
        .map_err(|error| error.at("catalog"))?;
    let mut world = World {
        origins: Vec::new(),
        hosting: spec.hosting,
        published: None,
        abilities: crate::model::Ability::ALL,
        capacities: vec![Bytes(0); topology.router_count()],
        operators: BTreeMap::new(),
        regions: BTreeMap::new(),
        topology,
        on_offer: 0..catalog.videos(),
        catalog,
        releases: spec.releases,
        audiences: Vec::new(),
        viewers: Vec::new(),
        given_demand: None,
        changes: Vec::new(),
        duration: spec.duration.unwrap_or_default(),
        warmup: spec.warmup,
        planning: spec.planning.clone(),
        packets: spec.packets,
        merge_requests: spec.merge_requests.unwrap_or(true),
        freeze_caches: spec.freeze_caches,
        control_loss: check_share(spec.control_loss, "control_loss")?,
        max_viewings: spec.max_viewings,
        revision: 0,
        layout_seed: spec.layout_seed,
        options: spec.options.clone(),
    };
    fit_whole_segments(&mut world)?;
    world.origins = spec.origins.resolve(&world).map_err(|error| error.at("origins"))?;
    let mut cached = Vec::new();
    for (index, caches) in spec.caches.iter().enumerate() {
        cached.extend(add_caches(&mut world, caches).map_err(|error| error.at(format!("caches.{index}")))?);
    }
    cached.sort_unstable();
    world.operators = groups(&spec.operators, &world, "operators")?;
    world.regions = groups(&spec.regions, &world, "regions")?;
    if let Some(name) = &spec.demand {
        world.given_demand = Some(read_demand(&world, name, reading).map_err(|error| error.at("demand"))?);
    }
    let built_in = Device::BUILT_IN.map(|(name, device)| (name.to_owned(), device));
    let devices = built_in.into_iter().chain(spec.devices.clone()).collect();
    for (index, viewers) in spec.viewers.iter().enumerate() {
        let first = world.viewers.len();
        viewers
            .add_to(&mut world, &devices, reading)
            .and_then(|()| {
                world.viewers[first..].iter().try_for_each(|viewer| check_reachable(&world, viewer.edge))
            })
            .map_err(|error| error.at(format!("viewers.{index}")))?;
    }
    if let Some(cause) =
        reading.unwatched.take().filter(|_| world.viewers.is_empty() && spec.demand.is_none())
    {
        return Err(cause.at("viewers"));
    }
    for (index, event) in spec.events.iter().enumerate() {
        let change = event
            .resolve(&mut world, &cached, reading)
            .map_err(|error| error.at(format!("events.{index}")))?;
        world.changes.push(change);
    }
    events::check_selections(&world)?;
    spec.releases.map(|releases| releases.check(&world)).transpose().map_err(|error| error.at("releases"))?;
    Ok(world)
}

/// By router, the name that it is listed under.
fn groups(listed: &BTreeMap<String, NodeSet>, world: &World, key: &str) -> Result<BTreeMap<NodeId, String>> {
    let mut names = BTreeMap::new();
    for (name, nodes) in listed {
        let place = format!("{key}.{name}");
        for node in nodes.resolve(world).map_err(|error| error.at(&place))? {
            if let Some(other) = names.insert(node, name.clone()) {
                let cause = format!("`{}` is under `{other}` too; list it once", world.topology.name(node));
                return Err(Error::input(cause).at(place));
            }
        }
    }
    Ok(names)
}

fn read_demand(world: &World, name: &str, reading: &mut Reading) -> Result<Demand> {
    let path = reading.file(name);
    let text = reading.text(&path, text::BULK)?;
    let demand = demand::parse(&path, &text, &world.topology, &world.catalog, &mut reading.warnings)?;
    demand.rows().try_for_each(|(router, _)| check_reachable(world, router))?;
    Ok(demand)
}

fn check_settings(spec: &Spec) -> Result<()> {
    if let Some(duration) = spec.duration.filter(|&duration| duration <= spec.warmup) {
        let cause = format!("{duration} leaves nothing to measure after a `warmup` of {}", spec.warmup);
        return Err(Error::input(cause).at("duration"));
    }
    if !(100..=8500).contains(&spec.packets.chunk.0) {
        return Err(
            Error::input(format!("found {}; must be 100B to 8500B", spec.packets.chunk)).at("packets.chunk")
        );
    }
    if !(1..=10_000).contains(&spec.packets.scale) {
        return Err(
            Error::input(format!("found {}; must be 1 to 10000", spec.packets.scale)).at("packets.scale")
        );
    }
    spec.planning.check()?;
    for (name, device) in &spec.devices {
        if device.weight <= 0.0 || device.max_bitrate.is_some_and(|max| max.0 <= 0.0) {
            return Err(
                Error::input("`weight` and `max_bitrate` must be above 0").at(format!("devices.{name}"))
            );
        }
    }
    Ok(())
}

/// With whole segments, raises the packets' scale until the largest item is one chunk.
fn fit_whole_segments(World { packets, catalog, merge_requests, .. }: &mut World) -> Result<()> {
    if !packets.whole_segments {
        return Ok(());
    }
    if !*merge_requests {
        return Err(Error::input("a PIT always merges requests for whole segments").at("merge_requests"));
    }
    if packets.interest_lifetime.0 < 0.01 {
        return Err(Error::input("must be at least 10ms").at("packets.interest_lifetime"));
    }
    let largest = catalog.items().map(|item| catalog.size(item).0).max().unwrap_or(0);
    packets.scale = packets.scale.max(u32::try_from(largest.div_ceil(packets.chunk.0)).unwrap_or(u32::MAX));
    Ok(())
}

/// An origin holds its videos anyway, so a pattern that takes one in gives it no cache. Returns the other nodes.
fn add_caches(world: &mut World, caches: &CacheSpec) -> Result<Vec<NodeId>> {
    let mut nodes = caches.nodes.resolve(world).map_err(|error| error.at("nodes"))?;
    nodes.retain(|node| !world.origins.contains(node));
    if nodes.is_empty() {
        return Err(Error::input("names only origins, which have no cache").at("nodes"));
    }
    let size = match caches.size {
        CacheSize::Each(size) => size,
        CacheSize::PercentShared(percent) => {
            Bytes((world.catalog.total_size().0 as f64 * percent / 100.0 / nodes.len() as f64) as u64)
        }
    };
    nodes.iter().for_each(|node| world.capacities[node.index()] = size);
    Ok(nodes)
}

/// Every video must have an origin that the router can reach.
pub fn check_reachable(world: &World, router: NodeId) -> Result<()> {
    let mut origins = (0..world.video_groups()).map(|group| world.group_origin(router, group));
    match origins.find(|&origin| world.topology.toward(origin).cost(router).is_infinite()) {
        Some(origin) => Err(Error::input(format!(
            "the origin `{}` is unreachable from `{}`: no chain of links joins them",
            world.topology.name(origin),
            world.topology.name(router)
        ))),
        None => Ok(()),
    }
}
