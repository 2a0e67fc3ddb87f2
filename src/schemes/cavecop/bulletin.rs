//! One router's status. Every viewers' router asks for it in each period, and each router on the way reads the
//! reply, so it is put together, encoded and decoded only when it has changed.

use std::sync::Arc;

use super::message::{Levels, Prices, Reply, Status};
use crate::schemes::wire::{decode, encode, size};

/// The videos of which a cache stores something, with those levels. `None` without a working cache.
pub type Stock = Option<Vec<(u32, Levels)>>;

#[derive(Default)]
pub struct Bulletin {
    stock: Stock,
    /// What the router last said.
    pub status: Arc<Status>,
    /// The bytes by which the list of held levels lengthens a reply.
    held_bytes: usize,
    /// The reply that has that status, or nothing if it has not been asked for.
    written: Vec<u8>,
    read: Option<(Vec<u8>, Arc<Status>)>,
}

impl Bulletin {
    pub fn update(&mut self, prices: Vec<Prices>, stock: Stock, videos: u32) {
        if prices == self.status.prices && stock == self.stock {
            return;
        }
        let mut held = self.status.held.clone();
        if stock != self.stock {
            let mut levels = vec![0; if stock.is_some() { videos as usize } else { 0 }];
            stock.iter().flatten().for_each(|&(video, stored)| levels[video as usize] = stored);
            self.held_bytes = size(&levels) - size(&levels[..0]);
            (held, self.stock) = (levels.into(), stock);
        }
        self.status = Arc::new(Status { prices, held });
        self.written.clear();
    }

    pub fn reply(&mut self) -> Vec<u8> {
        if self.written.is_empty() {
            self.written = encode(&Reply::Status(self.status.clone()));
        }
        self.written.clone()
    }

    /// The length of [`Self::reply`].
    pub fn reply_bytes(&self) -> usize {
        let without_stock = Status { prices: self.status.prices.clone(), held: Arc::default() };
        size(&Reply::Status(without_stock.into())) + self.held_bytes
    }

    /// The status in a reply from this router, or else the other reply that it is.
    pub fn read(&mut self, body: &[u8]) -> Result<&Arc<Status>, Option<Reply>> {
        if self.read.as_ref().is_none_or(|(bytes, _)| bytes != body) {
            match decode(body) {
                Some(Reply::Status(status)) => self.read = Some((body.to_vec(), status)),
                other => return Err(other),
            }
        }
        self.read.as_ref().map(|(_, status)| status).ok_or(None)
    }
}
