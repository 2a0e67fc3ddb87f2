//! A video scenario under one scheme: making it, its network, its clock and its results.
//! The packets are in `packets.rs`.

use std::ffi::{CString, c_char};

use super::{Fault, Status, borrow, borrow_mut, c_string, free, optional, output, text};
use crate::{
    Error, Scenario,
    engine::{self, Setup},
    fluid,
    input::scenario::FORMAT,
    model::{self, LinkId, NodeId, World},
    packet::{self, Driver},
    schemes,
};

/// One run of a video scenario. It decides everything; the host moves packets and keeps time.
///
/// The host builds the nodes and links that the engine describes. Then, for each thing that happens,
/// it calls `reelcache_engine_advance`, reports the thing with a `reelcache_engine_on_` function,
/// carries out what `reelcache_engine_next_action` gives until there is nothing, and sets its timer
/// for `reelcache_engine_next_wake`. At the scenario's duration it calls `reelcache_engine_finish`.
pub struct Engine {
    pub(super) driver: Driver,
    stage: Stage,
    warnings: CString,
    names: Vec<CString>,
    /// What the last call lent to the caller.
    lent_text: CString,
    lent_items: Vec<Item>,
    pub(super) lent_body: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    New,
    Running,
    Finished,
}

/// One level of one segment of one video, each counted from 0.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default)]
pub struct Item {
    pub video: u32,
    pub segment: u32,
    pub level: u32,
}

/// Items that are lent until the next call on the same handle.
#[repr(C)]
pub struct Items {
    pub items: *const Item,
    pub count: usize,
}

/// The outline of a run.
#[repr(C)]
pub struct RunInfo {
    /// Routers, and then the viewers' devices.
    pub nodes: u32,
    pub links: u32,
    pub duration_s: f64,
    /// The largest payload of a Data packet.
    pub chunk_bytes: u32,
    /// True for `nfd-lru`: the host's own stores cache the chunks.
    pub host_caches: bool,
    /// What was odd in the input, one line each. It lives as long as the engine.
    pub warnings: *const c_char,
}

/// A node, as it is now.
#[repr(C)]
pub struct NodeInfo {
    /// It lives as long as the engine. A device's name may also be a router's.
    pub name: *const c_char,
    /// It needs a producer.
    pub is_origin: bool,
    /// It needs a client.
    pub is_viewer: bool,
    /// Zero without a cache, and while the cache is down.
    pub cache_bytes: u64,
    /// The same in packets, for the host's own store.
    pub cache_packets: u64,
}

/// A full-duplex link, as it is now.
#[repr(C)]
pub struct LinkInfo {
    pub a: u32,
    pub b: u32,
    /// Already divided by the scenario's packet scale.
    pub rate_bps: f64,
    pub delay_s: f64,
    pub queue_packets: u32,
    /// The share of packets to lose at random, in each direction.
    pub loss: f64,
    pub up: bool,
}

impl From<model::Item> for Item {
    fn from(model::Item { video, segment, level }: model::Item) -> Self {
        Self { video, segment, level }
    }
}

impl From<Item> for model::Item {
    fn from(Item { video, segment, level }: Item) -> Self {
        Self { video, segment, level }
    }
}

impl Engine {
    pub(super) fn world(&self) -> &World {
        self.driver.engine.world()
    }

    /// For the calls that drive a run.
    pub(super) unsafe fn running<'a>(engine: *mut Self) -> Result<&'a mut Self, Fault> {
        let engine = unsafe { borrow_mut(engine, "engine")? };
        if engine.stage == Stage::Finished {
            return Err(Fault::wrong_order("the run has finished"));
        }
        engine.stage = Stage::Running;
        Ok(engine)
    }

    /// For the calls that need a run that has not begun.
    pub(super) fn check_new(&self) -> Result<(), Fault> {
        if self.stage == Stage::New { Ok(()) } else { Err(Fault::wrong_order("the run has already begun")) }
    }

    fn begin(&mut self, stage: Stage) -> Result<(), Fault> {
        self.check_new().map(|()| self.stage = stage)
    }

    pub(super) fn node(&self, node: u32) -> Result<NodeId, Fault> {
        check_index("node", node, self.names.len()).map(NodeId)
    }

    pub(super) fn link(&self, link: u32) -> Result<LinkId, Fault> {
        check_index("link", link, self.world().topology.links().len()).map(LinkId)
    }

    fn lend_result(&mut self, result: &engine::RunResult) -> Result<*const c_char, Fault> {
        self.stage = Stage::Finished;
        self.lent_text = c_string(&serde_json::to_string(result).map_err(Error::failure)?);
        Ok(self.lent_text.as_ptr())
    }
}

pub(super) fn check_index(kind: &str, index: u32, count: usize) -> Result<u32, Fault> {
    if (index as usize) < count {
        return Ok(index);
    }
    Err(Fault::bad_argument(format!("there is no {kind} {index}; there are {count}, counted from 0")))
}

fn open(
    mut scenario: Scenario,
    scheme: Option<&str>,
    settings: Option<&str>,
    seed: u64,
    keep_segments: bool,
) -> crate::Result<Engine> {
    let settings = settings.map(str::trim).filter(|text| !text.is_empty());
    let settings: Vec<String> = match settings {
        Some(list) if list.starts_with('[') => {
            serde_json::from_str(list).map_err(|error| Error::input(error).at("--set"))?
        }
        other => other.into_iter().map(str::to_owned).collect(),
    };
    settings.iter().try_for_each(|setting| scenario.assign(setting))?;
    let (spec, (world, mut reading)) = (scenario.spec()?, scenario.resolve()?);
    if !spec.sweep.is_empty() {
        reading.warnings.push("one run is one point, so `sweep` is not applied; set its keys instead".into());
    }
    reading.warnings.extend(engine::overload(&world));
    let scheme = scheme.or(spec.schemes.first().map(String::as_str));
    let scheme = scheme.ok_or_else(|| scenario.blame(schemes::none_named()))?;
    let names = world.topology.nodes().iter().map(|node| c_string(&node.name)).collect();
    let engine = engine::Engine::new(world, Setup { scheme, seed, keep_segments })
        .map_err(|error| scenario.blame(error))?;
    Ok(Engine {
        driver: Driver::new(engine),
        stage: Stage::New,
        warnings: c_string(&reading.warnings.join("\n")),
        names,
        lent_text: CString::default(),
        lent_items: Vec::new(),
        lent_body: Vec::new(),
    })
}

/// Reads a scenario file and readies one run of it at time zero.
///
/// With a null `scheme` it takes the scenario's first. `settings` is null, one `KEY=VALUE`, or a
/// JSON list of those. With `keep_segments` it keeps a row for each segment.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_new(
    scenario_path: *const c_char,
    scheme: *const c_char,
    settings: *const c_char,
    seed: u64,
    keep_segments: bool,
    engine: *mut *mut Engine,
) -> Status {
    guard! {
        let (path, engine) = unsafe { (text(scenario_path, "scenario_path")?, output(engine, "engine")?) };
        let (scheme, settings) = unsafe { (optional(scheme, "scheme")?, optional(settings, "settings")?) };
        engine.write(Box::into_raw(Box::new(open(Scenario::load(path)?, scheme, settings, seed, keep_segments)?)));
    }
}

/// The same for a scenario that has no file, and gets all its keys from `settings`. Paths in it are relative
/// to the working folder.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_from_settings(
    scheme: *const c_char,
    settings: *const c_char,
    seed: u64,
    keep_segments: bool,
    engine: *mut *mut Engine,
) -> Status {
    guard! {
        let (scheme, settings, engine) =
            unsafe { (optional(scheme, "scheme")?, text(settings, "settings")?, output(engine, "engine")?) };
        let scenario = Scenario::from_document("the scenario", serde_json::json!({"format": FORMAT}));
        engine.write(Box::into_raw(Box::new(open(scenario, scheme, Some(settings), seed, keep_segments)?)));
    }
}

/// Frees an engine. Null is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_free(engine: *mut Engine) {
    unsafe { free(engine) }
}

/// Describes the run.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_info(engine: *const Engine, info: *mut RunInfo) -> Status {
    guard! {
        let (engine, info) = unsafe { (borrow(engine, "engine")?, output(info, "info")?) };
        let world = engine.world();
        info.write(RunInfo {
            nodes: engine.names.len() as u32,
            links: world.topology.links().len() as u32,
            duration_s: world.duration.0,
            chunk_bytes: world.packets.chunk.0 as u32,
            host_caches: engine.driver.engine.host_caches(),
            warnings: engine.warnings.as_ptr(),
        });
    }
}

/// Describes a node.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_node(
    engine: *const Engine,
    node: u32,
    info: *mut NodeInfo,
) -> Status {
    guard! {
        let (engine, info) = unsafe { (borrow(engine, "engine")?, output(info, "info")?) };
        let (world, node) = (engine.world(), engine.node(node)?);
        info.write(NodeInfo {
            name: engine.names[node.index()].as_ptr(),
            is_origin: world.origins.contains(&node),
            is_viewer: !world.topology.is_router(node),
            cache_bytes: world.capacity(node).0,
            cache_packets: packet::store_packets(world, node),
        });
    }
}

/// Describes a link.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_link(
    engine: *const Engine,
    link: u32,
    info: *mut LinkInfo,
) -> Status {
    guard! {
        let (engine, info) = unsafe { (borrow(engine, "engine")?, output(info, "info")?) };
        let world = engine.world();
        let link = world.topology.link(engine.link(link)?.forward());
        info.write(LinkInfo {
            a: link.ends[0].0,
            b: link.ends[1].0,
            rate_bps: link.rate.0 / f64::from(world.packets.scale),
            delay_s: link.delay.0,
            queue_packets: link.queue,
            loss: link.loss,
            up: link.up,
        });
    }
}

/// If the scenario's `packets.warmup` is `fluid`, runs most of the warm-up in the embedded fluid host.
/// `from_s` is the time from which the caller goes on, and otherwise 0. Call it before the nodes and links
/// are read. Without this call, the whole run is the caller's.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_warm_up(engine: *mut Engine, from_s: *mut f64) -> Status {
    guard! {
        let (engine, from_s) = unsafe { (borrow_mut(engine, "engine")?, output(from_s, "from_s")?) };
        engine.begin(Stage::Finished)?;
        engine.driver.warm_up()?;
        engine.stage = Stage::Running;
        from_s.write(engine.driver.engine.now());
    }
}

/// Moves the clock to `now_s`, which is not earlier than before nor past the duration, and does
/// what has come due. A planner may run here. After `BAD_INPUT` or `FAILURE` the run is over.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_advance(engine: *mut Engine, now_s: f64) -> Status {
    guard! {
        let engine = unsafe { Engine::running(engine)? };
        let (before, end) = (engine.driver.engine.now(), engine.world().duration.0);
        // A host that counts in nanoseconds may round the end up.
        if !(before..=end + 1e-6).contains(&now_s) {
            return Err(Fault::bad_argument(format!("`now_s` is {now_s}; the time runs from {before} to {end}")));
        }
        engine.driver.advance(now_s.min(end)).inspect_err(|_| engine.stage = Stage::Finished)?;
    }
}

/// The time by which `reelcache_engine_advance` must be called; perhaps past the duration, or
/// infinite. Round it up. Calling earlier does no harm.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_next_wake(engine: *const Engine, at_s: *mut f64) -> Status {
    guard! {
        let (engine, at_s) = unsafe { (borrow(engine, "engine")?, output(at_s, "at_s")?) };
        at_s.write(engine.driver.next_wake());
    }
}

/// Says whether each segment is one Data packet. Such a run has few packets for its length, so a host's idle work counts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_whole_segments(engine: *const Engine, whole: *mut bool) -> Status {
    guard! {
        let (engine, whole) = unsafe { (borrow(engine, "engine")?, output(whole, "whole")?) };
        whole.write(engine.driver.engine.world().packets.whole_segments);
    }
}

/// Lists what a node's cache holds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_contents(
    engine: *mut Engine,
    node: u32,
    items: *mut Items,
) -> Status {
    guard! {
        let (engine, items) = unsafe { (borrow_mut(engine, "engine")?, output(items, "items")?) };
        engine.lent_items = engine.driver.engine.contents(engine.node(node)?).into_iter().map(Item::from).collect();
        items.write(Items { items: engine.lent_items.as_ptr(), count: engine.lent_items.len() });
    }
}

/// Ends a run whose clock has been advanced to its duration. The result, as JSON, is lent until
/// the next call on the engine.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_finish(engine: *mut Engine, json: *mut *const c_char) -> Status {
    guard! {
        let (engine, json) = unsafe { (Engine::running(engine)?, output(json, "json")?) };
        let (now, end) = (engine.driver.engine.now(), engine.world().duration.0);
        if now < end - 1e-6 {
            return Err(Fault::wrong_order(format!("the clock is at {now} s; advance it to the duration, {end} s")));
        }
        let result = engine.driver.result();
        json.write(engine.lend_result(&result)?);
    }
}

/// Does the whole run in the embedded fluid host, in place of the caller's. The result is lent as by
/// `reelcache_engine_finish`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_run_fluid(engine: *mut Engine, json: *mut *const c_char) -> Status {
    guard! {
        let (engine, json) = unsafe { (borrow_mut(engine, "engine")?, output(json, "json")?) };
        engine.begin(Stage::Finished)?;
        let end = engine.world().duration.0;
        fluid::run(&mut engine.driver.engine, end)?;
        let result = engine.driver.engine.result(fluid::NAME);
        json.write(engine.lend_result(&result)?);
    }
}

/// The rows that `keep_segments` kept, as CSV, lent until the next call on the engine.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_segments(engine: *mut Engine, csv: *mut *const c_char) -> Status {
    guard! {
        let (engine, csv) = unsafe { (borrow_mut(engine, "engine")?, output(csv, "csv")?) };
        engine.lent_text = c_string(&String::from_utf8_lossy(&engine.driver.engine.segments_csv()?));
        csv.write(engine.lent_text.as_ptr());
    }
}
