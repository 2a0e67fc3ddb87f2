//! What a scheme needs, and a host's own network with our video applications as the keys of a scenario.

use std::{
    cell::RefCell,
    ffi::{CString, c_char},
};

use super::{
    Fault, Status, borrow, c_string, drop_in::Survey, engine::check_index, output, slice, text, texts,
};
use crate::{
    Error,
    drop_in::{Needs, Room, adoption},
    model::NodeId,
};

/// How much a scheme depends on running on whole segments, with known videos and viewers.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SegmentNeed {
    /// There is no such scheme, or one of its options is wrong.
    Unknown = 0,
    /// It does the same packet by packet.
    None = 1,
    /// It does more on whole segments.
    Gains = 2,
    /// It cannot run without them, or without a hook of the host's.
    Needs = 3,
}

/// The size of one node's Content Store.
#[repr(C)]
pub struct OwnStore {
    pub capacity: u64,
    pub in_bytes: bool,
}

/// One of the host's viewer applications.
#[repr(C)]
pub struct OwnViewer {
    pub node: u32,
    /// Each `KEY=VALUE`, in the keys of a scenario's `viewers`.
    pub habits: *const *const c_char,
    pub habit_count: usize,
    pub start_s: f64,
    /// Infinite if it never stops.
    pub stop_s: f64,
}

/// The host's network with our video applications.
#[repr(C)]
pub struct OwnNetwork {
    /// Its nodes' names must differ, since they become the names of the scenario's routers.
    pub survey: Survey,
    /// One for each node.
    pub stores: *const OwnStore,
    pub servers: *const u32,
    pub server_count: usize,
    pub viewers: *const OwnViewer,
    pub viewer_count: usize,
    /// Each `KEY=VALUE`, as for `reelcache_viewer_new`.
    pub catalog: *const *const c_char,
    pub catalog_count: usize,
    /// Whether it is an error if the survey's routes are longer than the scenario's, which take the fewest hops.
    pub keeps_routes: bool,
}

thread_local! {
    static LENT: RefCell<CString> = RefCell::default();
}

fn lend(text: &str) -> *const c_char {
    LENT.with_borrow_mut(|lent| {
        *lent = c_string(text);
        lent.as_ptr()
    })
}

unsafe fn strings(pointers: *const *const c_char, count: usize, name: &str) -> Result<Vec<String>, Fault> {
    Ok(unsafe { texts(pointers, count, name)? }.into_iter().map(str::to_owned).collect())
}

impl OwnNetwork {
    unsafe fn read(&self) -> Result<adoption::OwnNetwork, Fault> {
        let survey = unsafe { self.survey.read()? };
        survey.check().map_err(Fault::bad_argument)?;
        let count = survey.nodes.len();
        let node = |&node: &u32| check_index("node", node, count).map(NodeId);
        let viewer = |viewer: &OwnViewer| {
            let habits = unsafe { strings(viewer.habits, viewer.habit_count, "habits")? };
            Ok(adoption::OwnViewer {
                node: node(&viewer.node)?,
                habits,
                start: viewer.start_s,
                stop: viewer.stop_s,
            })
        };
        let room = |&OwnStore { capacity, in_bytes }: &OwnStore| Room { capacity, in_bytes };
        unsafe {
            Ok(adoption::OwnNetwork {
                survey,
                stores: slice(self.stores, count, "stores")?.iter().map(room).collect(),
                servers: slice(self.servers, self.server_count, "servers")?
                    .iter()
                    .map(node)
                    .collect::<Result<_, _>>()?,
                viewers: slice(self.viewers, self.viewer_count, "viewers")?
                    .iter()
                    .map(viewer)
                    .collect::<Result<_, Fault>>()?,
                catalog: strings(self.catalog, self.catalog_count, "catalog")?,
            })
        }
    }
}

/// Says how much a scheme depends on whole segments.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_scheme_need(scheme: *const c_char, need: *mut SegmentNeed) -> Status {
    guard! {
        let (scheme, need) = unsafe { (text(scheme, "scheme")?, output(need, "need")?) };
        need.write(match Needs::of(scheme) {
            Err(_) => SegmentNeed::Unknown,
            Ok(needs) if !needs.abilities.is_empty() => SegmentNeed::Needs,
            Ok(needs) if needs.gains_from_videos => SegmentNeed::Gains,
            Ok(_) => SegmentNeed::None,
        });
    }
}

/// Writes a network as the `settings` of `reelcache_engine_from_settings`: a JSON list, lent until this thread's
/// next call of this function or of `reelcache_describe_names`. What no scenario can express is `BAD_INPUT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_describe_network(
    network: *const OwnNetwork,
    settings: *mut *const c_char,
) -> Status {
    guard! {
        let (given, settings) = unsafe { (borrow(network, "network")?, output(settings, "settings")?) };
        let network = unsafe { given.read()? };
        let described = network.settings()?;
        if given.keeps_routes {
            network.check_routes()?;
        }
        settings.write(lend(&serde_json::to_string(&described).map_err(Error::failure)?));
    }
}

/// The settings of `reelcache_guest_new` that read the names of our video applications under a prefix, one on each
/// line. They are lent as by `reelcache_describe_network`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_describe_names(
    prefix: *const c_char,
    catalog: *const *const c_char,
    catalog_count: usize,
    lines: *mut *const c_char,
) -> Status {
    guard! {
        let (prefix, catalog, lines) =
            unsafe { (text(prefix, "prefix")?, strings(catalog, catalog_count, "catalog")?, output(lines, "lines")?) };
        lines.write(lend(&adoption::name_settings(prefix, &catalog)?.join("\n")));
    }
}
