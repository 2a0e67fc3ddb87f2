//! A guest's packets: what the host reports, and where it is told to send them.

use super::{
    Fault, Status, borrow, borrow_mut,
    cache::{Keys, Offer, Passage, check_passage},
    drop_in::{Guest, NO_LINK, WireName},
    engine::check_index,
    output,
    packets::{Decision, Message, came_by},
};
use crate::{
    drop_in::{self, Held, SeenName, Step, Terms, fallback_nonce},
    model::{LinkId, NodeId},
};

/// What a node does with an Interest that its store has not answered.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SteeringKind {
    /// Forward it as the scenario would without the scheme.
    Own = 0,
    /// Send it out on `link`, even if the name is pending there.
    Forward = 1,
    /// Send it out on `link`, unless the name is pending there from a steered Interest.
    Join = 2,
    /// Keep it until a task says more.
    Hold = 3,
    /// Send a Nack the way it came.
    Back = 4,
    /// Give it `nonce`, and forward it as the scenario would.
    Retry = 5,
}

/// Fields that its kind does not name are zero.
#[repr(C)]
pub struct Steering {
    pub kind: SteeringKind,
    pub link: u32,
    pub nonce: u32,
}

/// An Interest, with all that decides what a scheme may do with it.
#[repr(C)]
pub struct Interest {
    /// Its name without any implicit digest, and the host's hash of that.
    pub name: WireName,
    pub key: u64,
    /// A number for its PIT entry, which is the same at every node. It is `key` if the Interest has no selectors
    /// and no digest.
    pub entry: u64,
    /// The host's number for the face that it came by.
    pub face: u64,
    /// The link that it came by, or `REELCACHE_NO_LINK` for an application or a shared medium.
    pub link: u32,
    pub nonce: u32,
    pub lifetime_s: f64,
    /// The most links that it may still cross. With 0 the scheme leaves it alone, as `/localhop` scope requires.
    pub max_hops: u32,
    pub must_be_fresh: bool,
    pub has_parameters: bool,
    /// Whether the program's strategy sends it to one producer only. It is read only for prefixes with several.
    pub single_path: bool,
    /// The whole encoded Interest if its name alone would not bring the same Data, and otherwise empty.
    pub wire: WireName,
}

fn link_of(link: u32) -> Option<LinkId> {
    (link != NO_LINK).then_some(LinkId(link))
}

fn check_duration(name: &str, seconds: f64) -> Result<f64, Fault> {
    if seconds >= 0.0 { Ok(seconds) } else { Err(Fault::bad_argument(format!("`{name}` is {seconds}"))) }
}

impl Steering {
    fn of(step: Step, nonce: u32) -> Self {
        let (kind, link, nonce) = match step {
            Step::Own => (SteeringKind::Own, 0, 0),
            Step::Forward(link) => (SteeringKind::Forward, link.0, 0),
            Step::Join(link) => (SteeringKind::Join, link.0, 0),
            Step::Hold => (SteeringKind::Hold, 0, 0),
            Step::Back => (SteeringKind::Back, 0, 0),
            Step::Retry => (SteeringKind::Retry, 0, fallback_nonce(nonce)),
        };
        Self { kind, link, nonce }
    }
}

/// An Interest has reached a node, whether or not its store answers. `key` is the host's hash of the name,
/// here and wherever a key is asked for. `link` is the one that it came by, or `REELCACHE_NO_LINK` for an
/// application or a shared medium.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_on_interest(
    guest: *mut Guest,
    now_s: f64,
    node: u32,
    link: u32,
    key: u64,
    name: WireName,
    nonce: u32,
) -> Status {
    guard! {
        let (handle, name) = unsafe { (Guest::at(guest, now_s)?, name.read()?) };
        handle.guest.on_interest(NodeId(node), &drop_in::Interest::plain(SeenName { key, name }, link_of(link), nonce))?;
    }
}

/// As `reelcache_guest_on_interest`, for an Interest that may have selectors, parameters, a scope and a lifetime.
/// Report its end with `reelcache_guest_on_entry_end`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_on_request(
    guest: *mut Guest,
    now_s: f64,
    node: u32,
    interest: *const Interest,
) -> Status {
    guard! {
        let (handle, interest) = unsafe { (Guest::at(guest, now_s)?, borrow(interest, "interest")?) };
        let &Interest { key, entry, face, link, nonce, max_hops, must_be_fresh, has_parameters, single_path, .. } = interest;
        let (name, wire) = unsafe { (interest.name.read()?, interest.wire.read()?) };
        let lifetime = check_duration("lifetime_s", interest.lifetime_s)?;
        let terms = Terms { lifetime, max_hops, must_be_fresh, has_parameters, single_path };
        let (seen, link, wire) = (SeenName { key, name }, link_of(link), Some(wire).filter(|wire| !wire.is_empty()));
        handle.guest.on_interest(NodeId(node), &drop_in::Interest { seen, nonce, entry, face, link, terms, wire })?;
    }
}

/// Says what to do with a reported Interest that the store has not answered.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_steer(
    guest: *mut Guest,
    node: u32,
    key: u64,
    nonce: u32,
    steering: *mut Steering,
) -> Status {
    guard! {
        let (handle, steering) = unsafe { (borrow_mut(guest, "guest")?, output(steering, "steering")?) };
        let node = check_index("node", node, handle.guest.world().topology.nodes().len())?;
        steering.write(Steering::of(handle.guest.steer(NodeId(node), key, nonce)?, nonce));
    }
}

/// The packets from which a node is to make the Data that it lacks.
#[repr(C)]
pub struct Transcoding {
    /// The held packets of a higher version of the same segment. There are none if the node does not transcode.
    pub sources: Keys,
    /// The time that the answer must wait.
    pub delay_s: f64,
}

/// Under the setting `transcoder=true`, ask this before `reelcache_guest_steer`. If it gives sources and the host
/// can make the Data from them, the host answers the Interest and does not steer it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_transcode(
    guest: *mut Guest,
    node: u32,
    key: u64,
    nonce: u32,
    transcoding: *mut Transcoding,
) -> Status {
    guard! {
        let ((handle, node), out) = unsafe { (Guest::with_store(guest, node)?, output(transcoding, "transcoding")?) };
        let found = handle.guest.transcode(node, key, nonce)?;
        let delay_s;
        (handle.lent_keys, delay_s) = found.map_or((Vec::new(), 0.0), |found| (found.sources, found.delay));
        out.write(Transcoding { sources: Keys::of(&handle.lent_keys), delay_s });
    }
}

/// A steered Interest has been refused, or its link has failed. Call this for each Interest that waited
/// for it at the node. The answer is `BACK` or `RETRY`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_on_refusal(
    guest: *mut Guest,
    node: u32,
    key: u64,
    nonce: u32,
    steering: *mut Steering,
) -> Status {
    guard! {
        let (handle, steering) = unsafe { (borrow_mut(guest, "guest")?, output(steering, "steering")?) };
        steering.write(Steering::of(handle.guest.on_refusal(NodeId(node), key, nonce), nonce));
    }
}

/// A node's pending Interests for a name have been answered, by its store or from upstream, or have expired.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_on_end(
    guest: *mut Guest,
    now_s: f64,
    node: u32,
    key: u64,
) -> Status {
    guard! {
        unsafe { Guest::at(guest, now_s)? }.guest.on_end(NodeId(node), key, key, None)?;
    }
}

/// As `reelcache_guest_on_end`, for one PIT entry. If Data satisfied it, `link` is the link by which those
/// `bytes` came. Otherwise, and for an application, a store or a shared medium, it is `REELCACHE_NO_LINK`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_on_entry_end(
    guest: *mut Guest,
    now_s: f64,
    node: u32,
    key: u64,
    entry: u64,
    link: u32,
    bytes: u32,
) -> Status {
    guard! {
        let data = link_of(link).map(|link| (link, bytes));
        unsafe { Guest::at(guest, now_s)? }.guest.on_end(NodeId(node), key, entry, data)?;
    }
}

/// Counts one request for a store's eviction rule, as `reelcache_cache_lookup` does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_lookup(
    guest: *mut Guest,
    now_s: f64,
    node: u32,
    key: u64,
) -> Status {
    guard! {
        let (handle, node) = unsafe { Guest::with_store(Guest::at(guest, now_s)?, node)? };
        handle.guest.lookup(node, key);
    }
}

/// Counts a request that a new version of a held packet has answered, as `reelcache_cache_renew` does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_renew(guest: *mut Guest, node: u32, key: u64) -> Status {
    guard! {
        let (handle, node) = unsafe { Guest::with_store(guest, node)? };
        handle.guest.renew(node, key);
    }
}

/// As `reelcache_guest_offer_fresh`, for Data that never goes stale.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_offer(
    guest: *mut Guest,
    now_s: f64,
    node: u32,
    key: u64,
    name: WireName,
    bytes: u32,
    passage: *const Passage,
    offer: *mut Offer,
) -> Status {
    unsafe {
        reelcache_guest_offer_fresh(guest, now_s, node, key, name, bytes, f64::INFINITY, passage, offer)
    }
}

/// Offers a store a Data packet of so many bytes that stays fresh for `fresh_s`, as `reelcache_cache_offer` does.
/// The name is that of the Interest that brought it. The evicted keys must leave even if it is not stored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_offer_fresh(
    guest: *mut Guest,
    now_s: f64,
    node: u32,
    key: u64,
    name: WireName,
    bytes: u32,
    fresh_s: f64,
    passage: *const Passage,
    offer: *mut Offer,
) -> Status {
    guard! {
        let (handle, node) = unsafe { Guest::with_store(Guest::at(guest, now_s)?, node)? };
        let (name, offer) = unsafe { (name.read()?, output(offer, "offer")?) };
        let passage = check_passage(handle.guest.reads_passage(), unsafe { passage.as_ref() })?;
        let held = Held { bytes, fresh_until: now_s + check_duration("fresh_s", fresh_s)? };
        let (stored, evicted) = handle.guest.offer(node, SeenName { key, name }, held, &passage)?;
        offer.write(Offer { stored, evicted: Keys::of(evicted) });
    }
}

/// The host has erased a packet from a store.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_remove(guest: *mut Guest, node: u32, key: u64) -> Status {
    guard! {
        let (handle, node) = unsafe { Guest::with_store(guest, node)? };
        handle.guest.remove(node, key);
    }
}

/// As `reelcache_engine_on_query`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_on_query(
    guest: *mut Guest,
    now_s: f64,
    node: u32,
    link: u32,
    query: *const Message,
    decision: *mut Decision,
) -> Status {
    guard! {
        let (handle, decision) = unsafe { (Guest::at(guest, now_s)?, output(decision, "decision")?) };
        let (node, query) = (NodeId(node), unsafe { Message::read(query, handle.guest.world())? });
        let step = handle.guest.carry_query(node, came_by(handle.guest.world(), node, link, &query)?, &query)?;
        decision.write(Decision::for_query(step, query, &mut handle.lent_bytes));
    }
}

/// As `reelcache_engine_on_reply`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_guest_on_reply(
    guest: *mut Guest,
    now_s: f64,
    node: u32,
    reply: *const Message,
) -> Status {
    guard! {
        let guest = &mut unsafe { Guest::at(guest, now_s)? }.guest;
        let node = check_index("node", node, guest.world().topology.nodes().len())?;
        guest.carry_reply(NodeId(node), &unsafe { Message::read(reply, guest.world())? })?;
    }
}
