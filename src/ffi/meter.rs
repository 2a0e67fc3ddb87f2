//! The figures of the host's own scenario.

use std::{
    collections::BTreeMap,
    ffi::{CString, c_char},
};

use super::{
    Fault, Status, borrow, borrow_mut, c_string, check_time, drop_in::Guest, free, output, text,
    viewer::Viewer,
};
use crate::{
    Error,
    drop_in::RunMeter,
    engine::RunResult,
    model::{Ledger, NodeId, Seconds},
    packet,
};

/// Measures the Interests that applications send, under any scheme or none. A key is the host's hash of a name.
pub struct Meter {
    meter: RunMeter,
    /// The schemes' own.
    figures: BTreeMap<String, f64>,
    /// Those of plug-ins.
    ledger: Ledger,
    warnings: Vec<String>,
    lent_text: CString,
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
        let (figures, ledger, warnings, lent_text) = Default::default();
        meter.write(Box::into_raw(Box::new(Meter { meter: RunMeter::new(warmup), figures, ledger, warnings, lent_text })));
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

/// At the end: ends a viewer, and adds its quality to the figures.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_meter_add_viewer(meter: *mut Meter, viewer: *mut Viewer) -> Status {
    guard! {
        let (handle, viewer) = unsafe { (borrow_mut(meter, "meter")?, borrow_mut(viewer, "viewer")?) };
        handle.meter.add_viewer(viewer.viewer.finish().1);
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
        result.warnings = handle.warnings.iter().cloned().chain(handle.meter.warnings(now_s)).collect();
        handle.lent_text = c_string(&serde_json::to_string(&result).map_err(Error::failure)?);
        json.write(handle.lent_text.as_ptr());
    }
}
