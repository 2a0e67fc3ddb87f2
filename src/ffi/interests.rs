//! A guest's packets: what the host reports, and where it is told to send them.

use super::{
    Status, borrow_mut,
    cache::{Keys, Offer, Passage, check_passage},
    drop_in::{Guest, NO_LINK, WireName},
    engine::check_index,
    output,
    packets::{Decision, Message, came_by},
};
use crate::{
    drop_in::{SeenName, Step, fallback_nonce},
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
        handle.guest.on_interest(NodeId(node), (link != NO_LINK).then_some(LinkId(link)), SeenName { key, name }, nonce)?;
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
        unsafe { Guest::at(guest, now_s)? }.guest.on_end(NodeId(node), key)?;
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

/// Offers a store a Data packet of so many bytes, as `reelcache_cache_offer` does.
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
    guard! {
        let (handle, node) = unsafe { Guest::with_store(Guest::at(guest, now_s)?, node)? };
        let (name, offer) = unsafe { (name.read()?, output(offer, "offer")?) };
        let passage = check_passage(handle.guest.reads_passage(), unsafe { passage.as_ref() })?;
        let (stored, evicted) = handle.guest.offer(node, SeenName { key, name }, bytes, &passage)?;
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
