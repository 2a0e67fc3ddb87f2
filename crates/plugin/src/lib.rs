//! Plug-ins for reelcache in safe Rust: eviction, admission, planning, forwarding and players.
//!
//! Implement one of the five traits, and hand it to a [`Registry`]. [`export!`] then makes a `cdylib` that
//! `--plugin` and `--ReelPlugin` load. This crate has no dependencies, and does not link reelcache.
//!
//! A hook that panics ends its run with the panic's message.

#[doc(hidden)]
pub mod abi;
mod context;
mod parts;
mod registry;

pub use abi::{Demand, Download, Passage, Request, SegmentRequest, View};
pub use context::Context;
pub use parts::{Admission, Eviction, Forwarding, Planner, Player, Route};
pub use registry::{Part, Registry};

/// Makes this library a plug-in, whose parts a `fn(&mut Registry)` adds.
#[macro_export]
macro_rules! export {
    ($add_parts:expr) => {
        const _: () = {
            unsafe extern "C" fn reelcache_add_parts(registry: *const $crate::abi::Registry) {
                let add_parts: fn(&mut $crate::Registry) = $add_parts;
                unsafe { $crate::Registry::fill(registry, add_parts) }
            }

            #[unsafe(export_name = "reelcache_plugin")]
            static REELCACHE_PLUGIN: $crate::abi::Plugin = $crate::abi::Plugin {
                abi_version: $crate::abi::ABI_VERSION,
                revision: $crate::abi::PLUGIN_REVISION,
                add_parts: Some(reelcache_add_parts),
            };
        };
    };
}
