//! One router's status on the wire. Every viewers' router asks for it in each period, and each router on the way
//! reads the reply, so it is encoded and decoded only when it has changed.

use std::sync::Arc;

use super::message::{Levels, Prices, Reply, Status};
use crate::schemes::wire::{decode, encode};

/// The videos of which a cache stores something, with those levels. `None` without a working cache.
pub type Stock = Option<Vec<(u32, Levels)>>;

type State = (Vec<Prices>, Stock);

#[derive(Default)]
pub struct Bulletin {
    /// What it last said, and the bytes of that.
    said: Option<(State, Vec<u8>)>,
    read: Option<(Vec<u8>, Arc<Status>)>,
}

impl Bulletin {
    pub fn write(&mut self, prices: Vec<Prices>, stock: Stock, videos: u32) -> Vec<u8> {
        let state = (prices, stock);
        if let Some((_, bytes)) = self.said.as_ref().filter(|(said, _)| *said == state) {
            return bytes.clone();
        }
        let mut held = vec![0; if state.1.is_some() { videos as usize } else { 0 }];
        state.1.iter().flatten().for_each(|&(video, levels)| held[video as usize] = levels);
        let bytes = encode(&Reply::Status(Status { prices: state.0.clone(), held }));
        self.said.insert((state, bytes)).1.clone()
    }

    /// The status in a reply from this router, or else the other reply that it is.
    pub fn read(&mut self, body: &[u8]) -> Result<&Arc<Status>, Option<Reply>> {
        if self.read.as_ref().is_none_or(|(bytes, _)| bytes != body) {
            match decode(body) {
                Some(Reply::Status(status)) => self.read = Some((body.to_vec(), Arc::new(status))),
                other => return Err(other),
            }
        }
        self.read.as_ref().map(|(_, status)| status).ok_or(None)
    }
}
