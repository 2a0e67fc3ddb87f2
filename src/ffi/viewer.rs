//! One viewer as an application of the host's, on any network.

use std::ffi::{CString, c_char};

use super::{
    Fault, Status, borrow, borrow_mut, c_string, check_time, free, output,
    packets::{Action, Chunk},
    texts,
};
use crate::{Error, packet};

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
