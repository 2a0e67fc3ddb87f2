//! The description of a transfer that the network code and the viewer code share.

use super::{Bytes, NodeId};

/// One fetch of one item.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TransferId(pub u32);

/// How a request was answered.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Cache,
    Transcoded,
    /// By joining another request that was in transit.
    Merged,
    Origin,
}

/// A transfer that has all its bytes.
#[derive(Debug, Clone, Copy)]
pub struct Arrival {
    pub transfer: TransferId,
    /// The number that it was opened with.
    pub tag: u64,
    pub size: Bytes,
    pub source: Source,
    pub server: NodeId,
    pub hops: u32,
    /// With `--detail`, the number of the way that it came by, and otherwise 0.
    pub way: u32,
}

/// A viewing that is about to ask for a segment.
#[derive(Debug, Clone, Copy)]
pub struct Turn {
    pub viewer: super::ViewerId,
    /// Its number in the run. One viewer may have several at once.
    pub viewing: u64,
    pub segment: u32,
    /// Received and not yet played.
    pub buffer: super::Seconds,
}

/// How far a transfer has got.
#[derive(Debug, Clone, Copy)]
pub struct Progress {
    /// When its first byte came.
    pub first_byte: f64,
    pub received: Bytes,
}
