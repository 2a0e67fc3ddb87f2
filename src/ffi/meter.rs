//! The figures of the host's own scenario.

use std::{
    collections::BTreeMap,
    ffi::{CString, c_char},
};

use super::{
    Fault, Status, borrow, borrow_mut, c_string, check_time, drop_in::Guest, free, output, slice, text,
    viewer::Viewer,
};
use crate::{
    Error,
    drop_in::{self, RunMeter},
    engine::RunResult,
    model::{Ledger, NodeId, Seconds},
    packet,
};

/// Measures the Interests that applications send, under any scheme or none. A key is the host's hash of a name.
pub struct Meter {
    pub(super) meter: RunMeter,
    /// The schemes' own.
    figures: BTreeMap<String, f64>,
    /// Those of plug-ins.
    ledger: Ledger,
    warnings: Vec<String>,
    /// The engine's own result, if it has run the program's video on whole segments.
    video: Option<RunResult>,
    lent_text: CString,
}

/// One node of the host's network at one time. The counts are since the start.
#[repr(C)]
pub struct NodeSample {
    pub node: u32,
    pub name: *const c_char,
    /// Of its Content Store.
    pub hits: u64,
    pub misses: u64,
    pub pit_entries: u64,
    pub store_packets: u64,
    /// The size of what the Content Store holds and could hold. They are read only from the last sample.
    pub store_bytes: u64,
    pub capacity_bytes: u64,
}

/// One face of a link or a shared medium at one time. The counts are since the start.
#[repr(C)]
pub struct FaceSample {
    pub node: u32,
    pub face: u64,
    /// The name of the node at the other end, or of the medium.
    pub to: *const c_char,
    /// 0 if the medium states none.
    pub rate_bps: f64,
    pub bytes_out: u64,
    /// The Interests, Data packets and Nacks that have come in, and then those that have gone out.
    pub packets: [u64; 6],
}

unsafe fn tally<'a>(meter: *mut Meter, now_s: f64) -> Result<&'a mut RunMeter, Fault> {
    check_time(now_s, 0.0)?;
    Ok(&mut unsafe { borrow_mut(meter, "meter")? }.meter)
}

/// Makes a meter that leaves out what is asked for before `warmup`, a time such as `0s` or `2min`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_meter_new(warmup: *const c_char, meter: *mut *mut Meter) -> Status {
    guard! {
        let (warmup, meter) = unsafe { (text(warmup, "warmup")?, output(meter, "meter")?) };
        let Seconds(warmup) = warmup.parse().map_err(|error: Error| error.at("warmup"))?;
        let (figures, ledger, warnings, video, lent_text) = Default::default();
        meter.write(Box::into_raw(Box::new(Meter { meter: RunMeter::new(warmup), figures, ledger, warnings, video, lent_text })));
    }
}

/// Frees a meter. Null is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_meter_free(meter: *mut Meter) {
    unsafe { free(meter) }
}

/// The application behind a face of a node has sent an Interest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_meter_on_interest(
    meter: *mut Meter,
    now_s: f64,
    node: u32,
    face: u64,
    key: u64,
    nonce: u32,
) -> Status {
    guard! {
        unsafe { tally(meter, now_s)? }.on_interest(now_s, NodeId(node), Some(face), key, nonce);
    }
}

/// A scheme has had a node send an Interest of its own.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_meter_on_fetch(
    meter: *mut Meter,
    now_s: f64,
    node: u32,
    key: u64,
    nonce: u32,
) -> Status {
    guard! {
        unsafe { tally(meter, now_s)? }.on_interest(now_s, NodeId(node), None, key, nonce);
    }
}

/// A store, on any node, has answered an Interest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_meter_on_hit(meter: *mut Meter, key: u64, nonce: u32) -> Status {
    guard! {
        unsafe { borrow_mut(meter, "meter")? }.meter.on_hit(key, nonce);
    }
}

/// An Interest has been handed to an application.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_meter_on_produce(meter: *mut Meter, now_s: f64) -> Status {
    guard! {
        unsafe { tally(meter, now_s)? }.on_produce(now_s, None);
    }
}

/// As `reelcache_meter_on_produce`, for an Interest that is known, so that a scheme's fetches can be told apart.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_meter_on_producer_interest(
    meter: *mut Meter,
    now_s: f64,
    key: u64,
    nonce: u32,
) -> Status {
    guard! {
        unsafe { tally(meter, now_s)? }.on_produce(now_s, Some((key, nonce)));
    }
}

/// Data with a payload of so many bytes, which has come so many hops, has answered a node's pending Interests.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_meter_on_data(
    meter: *mut Meter,
    now_s: f64,
    node: u32,
    key: u64,
    hops: u32,
    payload_bytes: u32,
) -> Status {
    guard! {
        unsafe { tally(meter, now_s)? }.on_end(now_s, NodeId(node), key, Some((hops, payload_bytes)));
    }
}

/// A node's pending Interests for a name have ended without Data.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_meter_on_expiry(
    meter: *mut Meter,
    now_s: f64,
    node: u32,
    key: u64,
) -> Status {
    guard! {
        unsafe { tally(meter, now_s)? }.on_end(now_s, NodeId(node), key, None);
    }
}

/// The application behind a face of a node has been sent a Nack.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_meter_on_nack(
    meter: *mut Meter,
    node: u32,
    face: u64,
    key: u64,
) -> Status {
    guard! {
        unsafe { borrow_mut(meter, "meter")? }.meter.on_nack(NodeId(node), face, key);
    }
}

/// The time at which `reelcache_meter_sample` is due next.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_meter_next_sample(meter: *const Meter, at_s: *mut f64) -> Status {
    guard! {
        let (handle, at_s) = unsafe { (borrow(meter, "meter")?, output(at_s, "at_s")?) };
        at_s.write(handle.meter.next_sample());
    }
}

/// Reports the nodes and faces as they are now. Call it when it is due, and at the end of the run. Without it,
/// the result has no figures over time, by node or by link.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_meter_sample(
    meter: *mut Meter,
    now_s: f64,
    nodes: *const NodeSample,
    node_count: usize,
    faces: *const FaceSample,
    face_count: usize,
) -> Status {
    guard! {
        let node = |sample: &NodeSample| {
            let &NodeSample { node, name, hits, misses, pit_entries, store_packets, store_bytes, capacity_bytes } = sample;
            let name = unsafe { text(name, "name")? }.to_owned();
            Ok((NodeId(node), drop_in::NodeSample { name, hits, misses, pit_entries, store_packets, store_bytes, capacity_bytes }))
        };
        let face = |&FaceSample { node, face, to, rate_bps: rate, bytes_out, packets }: &FaceSample| {
            let to = unsafe { text(to, "to")? }.to_owned();
            Ok(((NodeId(node), face), drop_in::FaceSample { to, rate, bytes_out, packets }))
        };
        let nodes = unsafe { slice(nodes, node_count, "nodes")? }.iter().map(node).collect::<Result<Vec<_>, Fault>>()?;
        let faces = unsafe { slice(faces, face_count, "faces")? }.iter().map(face).collect::<Result<Vec<_>, Fault>>()?;
        unsafe { tally(meter, now_s)? }.on_sample(now_s, nodes.into_iter(), faces.into_iter());
    }
}

/// At the end: adds what `reelcache_engine_finish` gave for an engine that has run the host's video applications.
/// Its figures take the place of the meter's of the same name, except for `requests`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_meter_add_video(meter: *mut Meter, result: *const c_char) -> Status {
    guard! {
        let (handle, result) = unsafe { (borrow_mut(meter, "meter")?, text(result, "result")?) };
        handle.video = Some(serde_json::from_str(result).map_err(Fault::bad_argument)?);
    }
}

/// At the end: adds a line to the result's warnings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_meter_add_warning(meter: *mut Meter, warning: *const c_char) -> Status {
    guard! {
        let (handle, warning) = unsafe { (borrow_mut(meter, "meter")?, text(warning, "warning")?) };
        handle.warnings.push(warning.to_owned());
    }
}

/// At the end: ends a viewer, and adds its quality to the figures.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_meter_add_viewer(meter: *mut Meter, viewer: *mut Viewer) -> Status {
    guard! {
        let (handle, viewer) = unsafe { (borrow_mut(meter, "meter")?, borrow_mut(viewer, "viewer")?) };
        handle.meter.add_viewer(viewer.viewer.finish().1);
        if let Some(recorder) = &mut handle.meter.recorder {
            recorder.watched.extend(viewer.viewer.watched.take());
        }
        handle.ledger.merge(&viewer.viewer.ledger);
    }
}

/// At the end: adds a scheme's own figures and warnings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_meter_add_guest(meter: *mut Meter, guest: *const Guest) -> Status {
    guard! {
        let (handle, guest) = unsafe { (borrow_mut(meter, "meter")?, &borrow(guest, "guest")?.guest) };
        guest.figures().into_iter().for_each(|(name, value)| *handle.figures.entry(name).or_default() += value);
        handle.ledger.merge(&guest.control.ledger);
        handle.warnings.extend(guest.warnings());
    }
}

/// The result as JSON, in the form of `reelcache_engine_finish`, lent until the next call on the meter.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_meter_result(
    meter: *mut Meter,
    now_s: f64,
    scheme: *const c_char,
    seed: u64,
    json: *mut *const c_char,
) -> Status {
    guard! {
        let (handle, scheme, json) = unsafe { (borrow_mut(meter, "meter")?, text(scheme, "scheme")?, output(json, "json")?) };
        let mut figures = handle.meter.figures(check_time(now_s, 0.0)?);
        figures.extend(handle.figures.clone().into_iter().chain(handle.ledger.figures()));
        let mut result = RunResult::new(scheme, seed, packet::NAME, figures);
        handle.meter.fill_in(now_s, &mut result);
        if let Some(video) = handle.video.clone() {
            result = drop_in::adoption::merge(result, video);
        }
        result.warnings.extend(handle.warnings.iter().cloned().chain(handle.meter.warnings(now_s)));
        handle.lent_text = c_string(&serde_json::to_string(&result).map_err(Error::failure)?);
        json.write(handle.lent_text.as_ptr());
    }
}
