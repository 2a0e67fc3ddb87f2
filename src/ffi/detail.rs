//! The tables over time of `--detail`. A result that has them carries each one's text in its field `detail`.

use std::ffi::c_char;

use super::{
    Fault, Status, borrow_mut, check_time, drop_in::WireName, engine::Engine, meter::Meter, output, slice,
    text, viewer::Viewer,
};
use crate::{
    Error,
    detail::{Outlet, StepLength},
    drop_in::Recorder,
    model::NodeId,
};

/// What has happened to a name at a Content Store.
#[repr(C)]
#[derive(Debug, Clone, Copy)]
pub enum StoreEvent {
    Hit,
    Miss,
    /// The Interest has joined a PIT entry.
    Join,
    Eviction,
    /// The store holds it at the end of a step.
    Held,
}

unsafe fn step_length(step: *const c_char) -> Result<StepLength, Fault> {
    Ok(unsafe { text(step, "step")? }.parse().map_err(|error: Error| error.at("the detail's step"))?)
}

unsafe fn recorder<'a>(meter: *mut Meter) -> Result<&'a mut Recorder, Fault> {
    let recorder = unsafe { borrow_mut(meter, "meter")? }.meter.recorder.as_deref_mut();
    recorder.ok_or_else(|| Fault::wrong_order("call `reelcache_meter_keep_detail` first"))
}

/// Has a run that has not begun keep tables over time. `step` is a time such as `10s`, or `auto`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_engine_keep_detail(engine: *mut Engine, step: *const c_char) -> Status {
    guard! {
        let (engine, step) = unsafe { (borrow_mut(engine, "engine")?, step_length(step)?) };
        engine.check_new()?;
        engine.driver.engine.keep_detail(step, Outlet::default())?;
    }
}

/// Has a viewer that has not been present keep a record of each viewing, for the meter that it is added to.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_viewer_keep_detail(viewer: *mut Viewer, node: u32) -> Status {
    guard! {
        unsafe { borrow_mut(viewer, "viewer")? }.viewer.keep_records(NodeId(node));
    }
}

/// Has a meter keep tables over time. `duration_s` is the run's length, or 0 if that is not known. With a `pattern` and
/// `bitrates`, as for a guest, the tables go by video and level; both may be empty. `numbered` says that the videos' names
/// are NDN numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_meter_keep_detail(
    meter: *mut Meter,
    step: *const c_char,
    duration_s: f64,
    pattern: *const c_char,
    bitrates: *const c_char,
    numbered: bool,
) -> Status {
    guard! {
        let (handle, step) = unsafe { (borrow_mut(meter, "meter")?, step_length(step)?) };
        let (pattern, bitrates) = unsafe { (text(pattern, "pattern")?, text(bitrates, "bitrates")?) };
        let duration = if check_time(duration_s, 0.0)? > 0.0 { duration_s } else { f64::INFINITY };
        let clock = handle.meter.clock(step, duration)?;
        handle.meter.recorder = Some(Box::new(Recorder::new(clock, pattern, bitrates, numbered)?));
    }
}

/// Something has happened to a name at a node's Content Store. `amount` is the size of a packet that is held, and
/// otherwise the number of such events. The name is empty if it is not known.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_meter_on_store(
    meter: *mut Meter,
    node: u32,
    event: u32,
    name: WireName,
    amount: u32,
) -> Status {
    guard! {
        use StoreEvent::{Eviction, Held, Hit, Join, Miss};
        let event = [Hit, Miss, Join, Eviction, Held].into_iter().find(|&known| known as u32 == event);
        let event = event.ok_or_else(|| Fault::bad_argument("`event` is no `reelcache_StoreEvent`"))?;
        let counts = unsafe { recorder(meter)?.counts_of(NodeId(node), slice(name.bytes, name.size, "name")?) };
        match event {
            Hit => counts.hits += amount,
            Miss => counts.misses += amount,
            Join => counts.merged += amount,
            Eviction => counts.evictions += amount,
            Held => (counts.held_items, counts.held_bytes) = (counts.held_items + 1, counts.held_bytes + u64::from(amount)),
        }
    }
}

/// An application on a node has been sent an Interest, which makes the node an origin on the map.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_meter_on_origin(meter: *mut Meter, node: u32) -> Status {
    guard! {
        unsafe { recorder(meter)? }.on_produce(NodeId(node));
    }
}

/// A face has sent an Interest or Data of so many bytes to a link: a control message, or a packet with the name of this key.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_meter_on_link_packet(
    meter: *mut Meter,
    node: u32,
    face: u64,
    is_control: bool,
    key: u64,
    bytes: u32,
) -> Status {
    guard! {
        let is_fill = unsafe { borrow_mut(meter, "meter")? }.meter.is_fill(key);
        if is_control || is_fill {
            let load = unsafe { recorder(meter)? }.load_of(NodeId(node), face);
            *(if is_control { &mut load.control_bytes } else { &mut load.fill_bytes }) += f64::from(bytes);
        }
    }
}

/// Call it before each `reelcache_meter_sample`. If the sample `ends_step`, first report each packet that the stores hold.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_meter_begin_sample(
    meter: *mut Meter,
    now_s: f64,
    is_last: bool,
    ends_step: *mut bool,
) -> Status {
    guard! {
        let (recorder, ends_step) = unsafe { (recorder(meter)?, output(ends_step, "ends_step")?) };
        ends_step.write(recorder.begin_sample(check_time(now_s, 0.0)?, is_last));
    }
}
