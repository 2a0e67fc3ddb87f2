//! One viewer as an application of the host's, on any network.

use std::ffi::{CString, c_char};

use super::{
    Fault, Status, borrow, borrow_mut, c_string, check_time,
    engine::Engine,
    free, output,
    packets::{Action, Chunk},
    texts,
};
use crate::{
    Error,
    model::{LinkId, World},
    packet,
};

/// One viewer: its choice of videos, its player, its congestion window and its quality figures.
///
/// The host drives it as it does an engine: `reelcache_viewer_advance`, then a report, then the actions,
/// which are of the kinds `SEND_INTEREST`, `SEGMENT` and `STALL`. A server keeps one that is never present,
/// for `reelcache_viewer_payload`.
pub struct Viewer {
    pub(super) viewer: packet::Viewer,
    lent_text: CString,
}

/// Makes a viewer, not yet present. Each setting is `KEY=VALUE`; docs/c-api.md lists the keys. It draws the
/// videos and times that the viewer of this `number` draws in a scenario file, under this seed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_viewer_new(
    settings: *const *const c_char,
    setting_count: usize,
    seed: u64,
    number: u32,
    viewer: *mut *mut Viewer,
) -> Status {
    guard! {
        let (settings, viewer) = unsafe { (texts(settings, setting_count, "settings")?, output(viewer, "viewer")?) };
        let made = packet::Viewer::new(settings, seed, number)?;
        viewer.write(Box::into_raw(Box::new(Viewer { viewer: made, lent_text: CString::default() })));
    }
}

/// Frees a viewer. Null is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_viewer_free(viewer: *mut Viewer) {
    unsafe { free(viewer) }
}

/// What was odd in its catalogue's file, one line each, lent until the next call on the viewer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_viewer_warnings(viewer: *mut Viewer, lines: *mut *const c_char) -> Status {
    guard! {
        let (handle, lines) = unsafe { (borrow_mut(viewer, "viewer")?, output(lines, "lines")?) };
        handle.lent_text = c_string(&handle.viewer.warnings.join("\n"));
        lines.write(handle.lent_text.as_ptr());
    }
}

/// The payload of a chunk's Data, or 0 if the catalogue has no such chunk.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_viewer_payload(
    viewer: *const Viewer,
    chunk: Chunk,
    bytes: *mut u32,
) -> Status {
    guard! {
        let (world, bytes) = unsafe { (borrow(viewer, "viewer")?.viewer.world(), output(bytes, "bytes")?) };
        bytes.write(chunk.check(world).map_or(0, |item| packet::payload(world, item, chunk.index)));
    }
}

/// When a chunk comes to exist: 0, unless the catalogue is live. A server holds an earlier Interest until then.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_viewer_produced_at(
    viewer: *const Viewer,
    chunk: Chunk,
    at_s: *mut f64,
) -> Status {
    guard! {
        let (world, at_s) = unsafe { (borrow(viewer, "viewer")?.viewer.world(), output(at_s, "at_s")?) };
        at_s.write(world.catalog.item_produced_at(chunk.check(world)?));
    }
}

/// Moves the clock, and does what has come due.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_viewer_advance(viewer: *mut Viewer, now_s: f64) -> Status {
    guard! {
        let viewer = &mut unsafe { borrow_mut(viewer, "viewer")? }.viewer;
        viewer.advance(check_time(now_s, viewer.now())?);
    }
}

/// Starts or stops the watching.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_viewer_set_present(viewer: *mut Viewer, present: bool) -> Status {
    guard! {
        unsafe { borrow_mut(viewer, "viewer")? }.viewer.set_present(present);
    }
}

/// The time by which `reelcache_viewer_advance` must be called; perhaps infinite.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_viewer_next_wake(viewer: *const Viewer, at_s: *mut f64) -> Status {
    guard! {
        let (handle, at_s) = unsafe { (borrow(viewer, "viewer")?, output(at_s, "at_s")?) };
        at_s.write(handle.viewer.next_wake());
    }
}

/// Takes the next thing to do.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_viewer_next_action(viewer: *mut Viewer, action: *mut Action) -> Status {
    guard! {
        let (viewer, action) = unsafe { (&mut borrow_mut(viewer, "viewer")?.viewer, output(action, "action")?) };
        action.write(Action::of(viewer.next_output(), viewer.world(), &mut Vec::new()));
    }
}

/// A chunk has come over so many hops, perhaps with a congestion mark. A payload of another size than the
/// viewer's own catalogue gives is `BAD_INPUT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_viewer_on_data(
    viewer: *mut Viewer,
    chunk: Chunk,
    payload_bytes: u32,
    hops: u32,
    marked: bool,
) -> Status {
    guard! {
        let viewer = &mut unsafe { borrow_mut(viewer, "viewer")? }.viewer;
        let item = chunk.check(viewer.world())?;
        let expected = packet::payload(viewer.world(), item, chunk.index);
        if payload_bytes != expected {
            return Err(Fault::from(Error::input(format!(
                "a chunk has {payload_bytes} bytes where the viewer expects {expected}; give the viewers and the \
                 server the same catalogue, chunk size and scale"
            ))));
        }
        viewer.on_data(item, chunk.index, hops, marked);
    }
}

/// A Content Store has answered the viewer's own Interest for a chunk, whose Data is still to come. A player is told
/// that a segment came from a cache if most of its chunks did.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_viewer_on_hit(viewer: *mut Viewer, chunk: Chunk) -> Status {
    guard! {
        let viewer = &mut unsafe { borrow_mut(viewer, "viewer")? }.viewer;
        viewer.on_hit(chunk.check(viewer.world())?);
    }
}

/// A Nack has come for a chunk.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_viewer_on_nack(viewer: *mut Viewer, chunk: Chunk) -> Status {
    guard! {
        let viewer = &mut unsafe { borrow_mut(viewer, "viewer")? }.viewer;
        viewer.on_nack(chunk.check(viewer.world())?, chunk.index);
    }
}

/// Ends the watching. The viewer's figures, as a JSON object, are lent until the next call on it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_viewer_finish(viewer: *mut Viewer, json: *mut *const c_char) -> Status {
    guard! {
        let (handle, json) = unsafe { (borrow_mut(viewer, "viewer")?, output(json, "json")?) };
        handle.lent_text = c_string(&serde_json::to_string(handle.viewer.finish().0).map_err(Error::failure)?);
        json.write(handle.lent_text.as_ptr());
    }
}

/// How a packet crosses a link whose rate varies.
#[repr(C)]
pub struct Pace {
    /// Whether the link ever follows a trace or is paused. If not, the host need not ask again.
    pub varies: bool,
    /// The rate at which to send this one packet, so that it takes as long as it would under the trace.
    pub rate_bps: f64,
    /// One way. Negative if the link keeps its own.
    pub delay_s: f64,
}

impl Pace {
    fn of(world: &World, id: LinkId, now: f64, bytes: u32) -> Result<Self, Fault> {
        let link = world.topology.link(id.forward());
        let rate_bps = packet::pace(world, link, check_time(now, 0.0)?, bytes);
        let delay_s = link.step_at(now).round_trip.map_or(-1.0, |both| both.0 / 2.0);
        Ok(Self { varies: world.varies(id), rate_bps, delay_s })
    }
}

/// How a packet of so many bytes crosses the viewer's own link, under `access_trace`, if it starts at `now_s`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_viewer_pace(
    viewer: *const Viewer,
    now_s: f64,
    bytes: u32,
    pace: *mut Pace,
) -> Status {
    guard! {
        let (world, pace) = unsafe { (borrow(viewer, "viewer")?.viewer.world(), output(pace, "pace")?) };
        pace.write(Pace::of(world, world.viewers[0].access.link(), now_s, bytes)?);
    }
}

/// How a packet of so many bytes crosses one of an engine's links, if it starts at `now_s`. A host that does
/// not ask runs a traced link at its mean rate, and never pauses one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_pace(
    engine: *const Engine,
    link: u32,
    now_s: f64,
    bytes: u32,
    pace: *mut Pace,
) -> Status {
    guard! {
        let (engine, pace) = unsafe { (borrow(engine, "engine")?, output(pace, "pace")?) };
        pace.write(Pace::of(engine.world(), engine.link(link)?, now_s, bytes)?);
    }
}
