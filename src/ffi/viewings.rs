//! The viewings of the host's own players, under a scheme that chooses their versions.

use std::ffi::c_char;

use super::{Fault, Status, borrow, borrow_mut, drop_in::Guest, output, text};
use crate::model::{NodeId, Seconds};

/// The advice to fetch nothing for a segment, since no version is worth its price.
pub const SKIP_SEGMENT: i32 = -1;

/// Whether the scheme chooses the versions that players fetch. The calls below need such a scheme.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_advises(guest: *const Guest, advises: *mut bool) -> Status {
    guard! {
        let (handle, advises) = unsafe { (borrow(guest, "guest")?, output(advises, "advises")?) };
        advises.write(handle.guest.advises());
    }
}

/// A player on `node` begins one of the videos that the setting `video` has listed. `device` is `phone`, `laptop` or
/// `television`. The network must have been described. `viewing` is set to a number above 0, for the calls below.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_begin_viewing(
    guest: *mut Guest,
    now_s: f64,
    node: u32,
    video: *const c_char,
    device: *const c_char,
    viewing: *mut u64,
) -> Status {
    guard! {
        let (handle, viewing) = unsafe { (Guest::at(guest, now_s)?, output(viewing, "viewing")?) };
        let (video, device) = unsafe { (text(video, "video")?, text(device, "device")?) };
        viewing.write(handle.guest.begin_viewing(NodeId(node), video, device)?);
    }
}

/// The level, from 0, at which a viewing should fetch its next segment, or `REELCACHE_SKIP_SEGMENT`. `buffer_s` is the
/// video that the player has received and not yet played.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_advise(
    guest: *mut Guest,
    now_s: f64,
    viewing: u64,
    buffer_s: f64,
    level: *mut i32,
) -> Status {
    guard! {
        let (handle, level) = unsafe { (Guest::at(guest, now_s)?, output(level, "level")?) };
        if !(0.0..f64::INFINITY).contains(&buffer_s) {
            Err(Fault::bad_argument(format!("the buffer must be 0 s or more, and is {buffer_s} s")))?;
        }
        level.write(handle.guest.advise(viewing, Seconds(buffer_s))?.map_or(SKIP_SEGMENT, |level| level as i32));
    }
}

/// The viewing has ended, so it sends no more control messages.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_end_viewing(guest: *mut Guest, viewing: u64) -> Status {
    guard! {
        unsafe { borrow_mut(guest, "guest")? }.guest.end_viewing(viewing)?;
    }
}
