//! The C ABI, and the only place with `unsafe`.
//!
//! Each exported function wraps its body in [`guard!`] and takes its pointers through the helpers
//! here. They turn null into an error; that any other pointer is valid is the caller's promise,
//! made once at the top of the header.
#![allow(unsafe_code)]

/// Runs a body that may use `?` on a [`Fault`] or an [`Error`], and gives the [`Status`].
macro_rules! guard {
    ($($body:tt)*) => {
        $crate::ffi::catch(|| {
            { $($body)* };
            Ok(())
        })
    };
}

mod adoption;
mod cache;
/// cbindgen:ignore
#[cfg(feature = "cli")]
pub mod children;
mod detail;
mod drop_in;
mod engine;
mod interests;
mod meter;
mod packets;
mod planner;
mod plugin;
pub mod plugins;
#[cfg(test)]
mod tests;
mod viewer;
mod viewings;

use std::{
    cell::RefCell,
    ffi::{CStr, CString, c_char},
    fmt::Display,
    mem::MaybeUninit,
    panic::{AssertUnwindSafe, catch_unwind},
};

use reelcache_plugin::abi::ABI_VERSION;

use crate::Error;

/// How a call ended. The numbers never change.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    /// Success.
    Ok = 0,
    /// A pointer that is required was null.
    NullPointer = 1,
    /// A string was not UTF-8.
    InvalidUtf8 = 2,
    /// A number was NaN or out of range, or an id names nothing.
    BadArgument = 3,
    /// The call is not allowed now.
    WrongOrder = 4,
    /// The user can mend this by changing a file, a name or an option.
    BadInput = 5,
    /// The input was sound, but the work failed.
    Failure = 6,
    /// A bug in reelcache or in a registered rule. Free the handle; its answers cannot be trusted.
    Panic = 7,
}

/// A status other than success, with its message.
struct Fault(Status, String);

impl Fault {
    fn bad_argument(cause: impl Display) -> Self {
        Self(Status::BadArgument, cause.to_string())
    }

    fn wrong_order(cause: impl Display) -> Self {
        Self(Status::WrongOrder, cause.to_string())
    }

    fn null(name: &str) -> Self {
        Self(Status::NullPointer, format!("`{name}` is null"))
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self(if error.is_bad_input() { Status::BadInput } else { Status::Failure }, error.to_string())
    }
}

/// For a bad argument that a plug-in gives.
impl From<Fault> for Error {
    fn from(Fault(_, message): Fault) -> Self {
        Self::input(message)
    }
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

fn catch(body: impl FnOnce() -> Result<(), Fault>) -> Status {
    let Fault(status, message) = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return Status::Ok,
        Ok(Err(fault)) => fault,
        Err(panic) => panic.downcast::<Error>().map(|raised| Fault::from(*raised)).unwrap_or_else(|panic| {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or_else(|| panic.downcast_ref::<&str>().copied());
            Fault(Status::Panic, text.unwrap_or("a panic with no message").to_owned())
        }),
    };
    // A call from a C++ static destructor may come after the thread's storage has gone.
    let _ = LAST_ERROR.try_with(|last| last.replace(c_string(&message)));
    status
}

fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\\0")).unwrap_or_default()
}

unsafe fn borrow<'a, T>(pointer: *const T, name: &str) -> Result<&'a T, Fault> {
    unsafe { pointer.as_ref() }.ok_or_else(|| Fault::null(name))
}

unsafe fn borrow_mut<'a, T>(pointer: *mut T, name: &str) -> Result<&'a mut T, Fault> {
    unsafe { pointer.as_mut() }.ok_or_else(|| Fault::null(name))
}

/// An out-parameter. Take it before doing the work, and `write` it last.
unsafe fn output<'a, T>(pointer: *mut T, name: &str) -> Result<&'a mut MaybeUninit<T>, Fault> {
    unsafe { borrow_mut(pointer.cast(), name) }
}

/// An array, which may be null if it is empty.
unsafe fn slice<'a, T>(pointer: *const T, count: usize, name: &str) -> Result<&'a [T], Fault> {
    match count {
        0 => Ok(&[]),
        _ if pointer.is_null() => Err(Fault::null(name)),
        _ if count > isize::MAX as usize / size_of::<T>() => {
            Err(Fault::bad_argument(format!("`{name}` cannot have {count} elements")))
        }
        _ => Ok(unsafe { std::slice::from_raw_parts(pointer, count) }),
    }
}

unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Result<&'a str, Fault> {
    if pointer.is_null() {
        return Err(Fault::null(name));
    }
    let text = unsafe { CStr::from_ptr(pointer) }.to_str();
    text.map_err(|error| Fault(Status::InvalidUtf8, format!("`{name}` is not UTF-8: {error}")))
}

/// A string that may be null.
unsafe fn optional<'a>(pointer: *const c_char, name: &str) -> Result<Option<&'a str>, Fault> {
    (!pointer.is_null()).then(|| unsafe { text(pointer, name) }).transpose()
}

/// An array of strings, which may be null if it is empty.
unsafe fn texts<'a>(pointers: *const *const c_char, count: usize, name: &str) -> Result<Vec<&'a str>, Fault> {
    unsafe { slice(pointers, count, name)?.iter().map(|&pointer| text(pointer, name)).collect() }
}

/// A time that is a number, and no earlier than the last.
fn check_time(now_s: f64, before: f64) -> Result<f64, Fault> {
    if now_s.is_finite() && now_s >= before {
        return Ok(now_s);
    }
    Err(Fault::bad_argument(format!("`now_s` is {now_s}; the clock is at {before} already")))
}

/// Frees a handle that came from `Box::into_raw`, or does nothing for null.
unsafe fn free<T>(handle: *mut T) {
    if !handle.is_null() {
        guard! { drop(unsafe { Box::from_raw(handle) }) };
    }
}

/// The `REELCACHE_ABI_VERSION` that the library was built with.
#[unsafe(no_mangle)]
pub extern "C" fn reelcache_abi_version() -> u32 {
    ABI_VERSION
}

/// The message of this thread's last failed call, valid until the next one fails. Never null.
#[unsafe(no_mangle)]
pub extern "C" fn reelcache_last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}
