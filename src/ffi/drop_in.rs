//! A scheme on the host's own network: making it, its stores, the survey and its clock.
//! The packets are in `interests.rs`.

use std::ffi::c_char;

use super::{
    Fault, Status, borrow, borrow_mut, c_string,
    cache::Keys,
    check_time,
    engine::LinkInfo,
    free, output,
    packets::{Message, NO_MESSAGE},
    slice, text, texts,
};
use crate::{
    drop_in::{self, Action, Room},
    model::{BitRate, Link, LinkId, NodeId, Seconds},
};

/// Stands for no link.
pub const NO_LINK: u32 = 0xffff_ffff;

/// One scheme on a network that the host has built, under applications of any kind.
///
/// The host adds the stores, and describes the network whenever it may have changed. It reports Interests
/// and Data. At `reelcache_guest_next_wake` it calls `reelcache_guest_wake`, and then carries out what
/// `reelcache_guest_next_task` gives until there is nothing. Nodes are numbered as the host likes, from 0.
pub struct Guest {
    pub(super) guest: drop_in::DropIn,
    /// What the last call lent to the caller.
    pub(super) lent_bytes: Vec<u8>,
    pub(super) lent_keys: Vec<u64>,
}

/// A name's components in their wire form, without the name's own type and length.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct WireName {
    pub bytes: *const u8,
    pub size: usize,
}

/// A node of the host's network.
#[repr(C)]
pub struct SurveyNode {
    /// For messages; it may be empty.
    pub name: *const c_char,
    /// Whether the host reports this node's Interests, and steers them as told.
    pub takes_part: bool,
}

/// A link of the host's network. A shared medium is a link for each pair of nodes on it.
#[repr(C)]
pub struct SurveyLink {
    /// `queue_packets` and `loss` are not read.
    pub info: LinkInfo,
    /// The routing weight.
    pub metric: f64,
    /// Whether other nodes hear what is sent on it. Nothing is steered over such a link.
    pub shared: bool,
}

/// A prefix that applications answer.
#[repr(C)]
pub struct SurveyPrefix {
    pub name: WireName,
    pub producers: *const u32,
    pub producer_count: usize,
    /// For each node, the link of its best route for the prefix, or `REELCACHE_NO_LINK`.
    pub routes: *const u32,
}

/// The host's network, as it is now.
#[repr(C)]
pub struct Survey {
    pub nodes: *const SurveyNode,
    pub node_count: usize,
    pub links: *const SurveyLink,
    pub link_count: usize,
    pub prefixes: *const SurveyPrefix,
    pub prefix_count: usize,
}

/// What a task asks of the host. A host ignores kinds that it does not know.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TaskKind {
    /// There is nothing more to do.
    None = 0,
    /// Take `key` out of the store of `node`, without reporting that.
    Evict = 1,
    /// `node` sends an Interest for `name` with `nonce`, so that its store gets the Data.
    Fetch = 2,
    /// Call `reelcache_guest_steer` again for the Interest with `nonce` that `node` holds in the PIT entry `key`.
    Resume = 3,
    /// The Interest that `node` holds in the PIT entry `key` has ended.
    Drop = 4,
    /// `node` sends `message` as a query. It goes first through `reelcache_guest_on_query` there.
    SendQuery = 5,
    /// The Interest with `nonce` that `node` has steered or held in the PIT entry `key` has waited long enough.
    /// Call `reelcache_guest_on_refusal` for it, as if a Nack had come.
    GiveUp = 6,
    /// As `FETCH`, but `name` is a whole encoded Interest, of which a copy is sent with `nonce`.
    Repeat = 7,
}

/// Something for a guest's host to do. What it points to is lent until the next call on the guest.
#[repr(C)]
pub struct Task {
    pub kind: TaskKind,
    pub node: u32,
    pub key: u64,
    pub nonce: u32,
    pub name: WireName,
    pub message: Message,
}

impl WireName {
    pub(super) unsafe fn read<'a>(self) -> Result<&'a [u8], Fault> {
        unsafe { slice(self.bytes, self.size, "name") }
    }
}

impl Survey {
    pub(super) unsafe fn read(&self) -> Result<drop_in::Survey, Fault> {
        let node = |node: &SurveyNode| Ok((unsafe { text(node.name, "name")? }.to_owned(), node.takes_part));
        let link = |&SurveyLink { ref info, metric, shared }: &SurveyLink| {
            let link =
                Link::new([NodeId(info.a), NodeId(info.b)], BitRate(info.rate_bps), Seconds(info.delay_s));
            (Link { metric, up: info.up, ..link }, shared)
        };
        let prefix = |prefix: &SurveyPrefix| {
            let (name, producers, routes) = unsafe {
                let producers = slice(prefix.producers, prefix.producer_count, "producers")?;
                (prefix.name.read()?, producers, slice(prefix.routes, self.node_count, "routes")?)
            };
            Ok(drop_in::Prefix {
                name: name.into(),
                producers: producers.iter().copied().map(NodeId).collect(),
                routes: routes.iter().map(|&link| (link != NO_LINK).then_some(LinkId(link))).collect(),
                has_stopped: false,
            })
        };
        Ok(drop_in::Survey {
            nodes: unsafe { slice(self.nodes, self.node_count, "nodes")? }
                .iter()
                .map(node)
                .collect::<Result<_, Fault>>()?,
            links: unsafe { slice(self.links, self.link_count, "links")? }.iter().map(link).collect(),
            prefixes: unsafe { slice(self.prefixes, self.prefix_count, "prefixes")? }
                .iter()
                .map(prefix)
                .collect::<Result<_, Fault>>()?,
        })
    }
}

impl Guest {
    /// With its clock moved.
    pub(super) unsafe fn at<'a>(guest: *mut Self, now_s: f64) -> Result<&'a mut Self, Fault> {
        let handle = unsafe { borrow_mut(guest, "guest")? };
        handle.guest.set_time(check_time(now_s, handle.guest.now())?);
        Ok(handle)
    }

    /// With a node whose store it has.
    pub(super) unsafe fn with_store<'a>(
        guest: *mut Self,
        node: u32,
    ) -> Result<(&'a mut Self, NodeId), Fault> {
        let handle = unsafe { borrow_mut(guest, "guest")? };
        if !handle.guest.has_store(NodeId(node)) {
            return Err(Fault::bad_argument(format!("no store has been added for node {node}")));
        }
        Ok((handle, NodeId(node)))
    }

    fn lend(&mut self, bytes: Box<[u8]>) -> WireName {
        self.lent_bytes = bytes.into();
        WireName { bytes: self.lent_bytes.as_ptr(), size: self.lent_bytes.len() }
    }

    fn next_task(&mut self) -> Task {
        let name = WireName { bytes: std::ptr::null(), size: 0 };
        let task = |kind, node: NodeId, key, nonce| Task {
            kind,
            node: node.0,
            key,
            nonce,
            name,
            message: NO_MESSAGE,
        };
        match self.guest.next_action() {
            None => task(TaskKind::None, NodeId(0), 0, 0),
            Some(Action::Evict(node, key)) => task(TaskKind::Evict, node, key, 0),
            Some(Action::Resume { node, entry, nonce }) => task(TaskKind::Resume, node, entry, nonce),
            Some(Action::Drop { node, entry }) => task(TaskKind::Drop, node, entry, 0),
            Some(Action::GiveUp { node, entry, nonce }) => task(TaskKind::GiveUp, node, entry, nonce),
            Some(Action::Fetch { node, name, nonce }) => {
                Task { name: self.lend(name), ..task(TaskKind::Fetch, node, 0, nonce) }
            }
            Some(Action::Repeat { node, interest, nonce }) => {
                Task { name: self.lend(interest), ..task(TaskKind::Repeat, node, 0, nonce) }
            }
            Some(Action::Send(query)) => {
                let task = task(TaskKind::SendQuery, query.asker, 0, 0);
                Task { message: Message::lend(query, &mut self.lent_bytes), ..task }
            }
        }
    }
}

/// Readies a scheme, or says what it lacks. Each setting is `KEY=VALUE`, with the keys `pattern`,
/// `bitrates`, `coding`, `period`, `fill`, `spare`, `half_life`, `warmup`, `transcoder`, `segment_duration` and `video`.
/// The last may be repeated, and lists one video as `NAME,SEGMENTS,FIRST`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_new(
    scheme: *const c_char,
    settings: *const *const c_char,
    setting_count: usize,
    seed: u64,
    guest: *mut *mut Guest,
) -> Status {
    guard! {
        let (scheme, settings, guest) =
            unsafe { (text(scheme, "scheme")?, texts(settings, setting_count, "settings")?, output(guest, "guest")?) };
        let made = drop_in::DropIn::new(scheme, settings, seed)?;
        guest.write(Box::into_raw(Box::new(Guest { guest: made, lent_bytes: Vec::new(), lent_keys: Vec::new() })));
    }
}

/// Frees a guest. Null is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_free(guest: *mut Guest) {
    unsafe { free(guest) }
}

/// Whether the stores' admission rule needs a passage with each offer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_needs_passage(guest: *const Guest, needs: *mut bool) -> Status {
    guard! {
        let (handle, needs) = unsafe { (borrow(guest, "guest")?, output(needs, "needs")?) };
        needs.write(handle.guest.reads_passage());
    }
}

/// Hands over a node's empty store, of so many packets or bytes. One of a single packet is no cache.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_add_store(
    guest: *mut Guest,
    node: u32,
    capacity: u64,
    in_bytes: bool,
    seed: u64,
) -> Status {
    guard! {
        let guest = &mut unsafe { borrow_mut(guest, "guest")? }.guest;
        if guest.has_store(NodeId(node)) {
            return Err(Fault::wrong_order(format!("node {node} has a store already")));
        }
        guest.add_store(NodeId(node), Room { capacity, in_bytes }, seed);
    }
}

/// Changes a store's capacity, in its unit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_resize(
    guest: *mut Guest,
    node: u32,
    capacity: u64,
    evicted: *mut Keys,
) -> Status {
    guard! {
        let ((handle, node), evicted) = unsafe { (Guest::with_store(guest, node)?, output(evicted, "evicted")?) };
        evicted.write(Keys::of(handle.guest.resize(node, capacity)));
    }
}

/// Lists what a store holds, in ascending order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_keys(guest: *mut Guest, node: u32, keys: *mut Keys) -> Status {
    guard! {
        let ((handle, node), keys) = unsafe { (Guest::with_store(guest, node)?, output(keys, "keys")?) };
        handle.lent_keys = handle.guest.keys(node);
        keys.write(Keys::of(&handle.lent_keys));
    }
}

/// The room that a store may fill, in its unit. It is the capacity unless a plan has pooled the caches' room.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_limit(guest: *mut Guest, node: u32, limit: *mut u64) -> Status {
    guard! {
        let ((handle, node), limit) = unsafe { (Guest::with_store(guest, node)?, output(limit, "limit")?) };
        limit.write(handle.guest.limit(node));
    }
}

/// Describes the network. Links keep their numbers while the nodes and links stay the same.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_survey(
    guest: *mut Guest,
    now_s: f64,
    survey: *const Survey,
) -> Status {
    guard! {
        let (handle, survey) = unsafe { (Guest::at(guest, now_s)?, borrow(survey, "survey")?.read()?) };
        survey.check().map_err(Fault::bad_argument)?;
        handle.guest.on_survey(survey)?;
    }
}

/// The time by which `reelcache_guest_wake` must be called; perhaps infinite. Any call may move it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_next_wake(guest: *const Guest, at_s: *mut f64) -> Status {
    guard! {
        let (handle, at_s) = unsafe { (borrow(guest, "guest")?, output(at_s, "at_s")?) };
        at_s.write(handle.guest.next_wake());
    }
}

/// Does what has come due. A planner may run here.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_wake(guest: *mut Guest, now_s: f64) -> Status {
    guard! {
        unsafe { Guest::at(guest, now_s)? }.guest.wake()?;
    }
}

/// Takes the next thing to do. Evictions come first: carry them out before anything else is reported.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_next_task(guest: *mut Guest, task: *mut Task) -> Status {
    guard! {
        let (handle, task) = unsafe { (borrow_mut(guest, "guest")?, output(task, "task")?) };
        task.write(handle.next_task());
    }
}

/// At the end, before `reelcache_meter_add_guest`: has the scheme's protocol work out its own figures.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_finish(guest: *mut Guest, now_s: f64) -> Status {
    guard! {
        unsafe { Guest::at(guest, now_s)? }.guest.finish();
    }
}

/// At the end: what kept the scheme from acting, one line each, lent until the next call on the guest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_warnings(guest: *mut Guest, lines: *mut *const c_char) -> Status {
    guard! {
        let (handle, lines) = unsafe { (borrow_mut(guest, "guest")?, output(lines, "lines")?) };
        handle.lent_bytes = c_string(&handle.guest.warnings().join("\n")).into_bytes_with_nul();
        lines.write(handle.lent_bytes.as_ptr().cast());
    }
}
