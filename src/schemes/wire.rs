//! Control messages on the wire: their bytes, and the time that they take.

use serde::{Serialize, de::DeserializeOwned};

use crate::model::{Hop, World};

/// What a name, a nonce or signature, and the link's framing add to a message's body, about.
pub const HEADER_BYTES: usize = 50;
/// The longest body that fits one NDN packet.
pub const MOST_BYTES: usize = 8500;

pub fn encode(message: &impl Serialize) -> Vec<u8> {
    // Most messages are short, and a buffer that grows is slow to write.
    let mut short = [0; 512];
    match postcard::to_slice(message, &mut short) {
        Ok(written) => written.to_vec(),
        Err(_) => postcard::to_allocvec(message).expect("a vector has room for any message"),
    }
}

pub fn decode<T: DeserializeOwned>(body: &[u8]) -> Option<T> {
    postcard::from_bytes(body).ok()
}

/// The length of what [`encode`] would give.
pub fn size(message: &(impl Serialize + ?Sized)) -> usize {
    postcard::serialize_with_flavor(message, postcard::ser_flavors::Size::default())
        .expect("counting cannot fail")
}

/// When an ideal message that leaves at a time has crossed these hops. It rounds as a host does, hop by hop.
pub fn arrival<'a>(world: &World, sent: f64, hops: impl Iterator<Item = &'a Hop>) -> f64 {
    hops.fold(sent, |time, &hop| time + world.topology.link(hop).delay.0)
}
