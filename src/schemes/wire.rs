//! Encodes control messages as bytes.

use serde::{Serialize, de::DeserializeOwned};

/// What a name, a nonce or signature, and the link's framing add to a message's body, about.
pub const HEADER_BYTES: usize = 50;
/// The longest body that fits one NDN packet.
pub const MOST_BYTES: usize = 8500;

pub fn encode(message: &impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(message).expect("a vector has room for any message")
}

pub fn decode<T: DeserializeOwned>(body: &[u8]) -> Option<T> {
    postcard::from_bytes(body).ok()
}
