//! The trait for answering a request from a different cached item, as in transcoding.

use super::{Context, Plan, Request};
use crate::model::{ItemId, NodeId, Seconds};

/// An answer made from another item.
#[derive(Debug, Clone, Copy)]
pub struct Derived {
    /// The held item that it is made from.
    pub from: ItemId,
    /// Until the first byte can leave.
    pub delay: Seconds,
}

pub trait Serving: Send {
    /// After each plan has been put in place.
    fn on_plan(&mut self, plan: &Plan);

    /// Asked once at each cache that lacks the item. With `None` the request goes on.
    fn derive(&mut self, context: &mut Context<'_>, cache: NodeId, request: &Request) -> Option<Derived>;
}
