//! Answering for a lower version from a higher one, where the program can make such a packet.

use super::DropIn;
use crate::{
    Result,
    control::DataPlane,
    model::{Ability, Bytes, NodeId},
};

/// The packets from which the host is to make the one that was asked for.
pub struct Transcoding {
    /// The keys of the higher version's packets, in the order in which they were first seen.
    pub sources: Vec<u64>,
    /// The seconds until the answer may leave.
    pub delay: f64,
}

impl DropIn {
    /// Asks the scheme whether a node that has missed an Interest answers it by transcoding. That needs every
    /// packet of the higher version that has been seen.
    pub fn transcode(&mut self, node: NodeId, key: u64, nonce: u32) -> Result<Option<Transcoding>> {
        let can = self.world.can(Ability::Transcoding) && self.world.capacity(node) > Bytes(0);
        let Some(request) = self.flights.get(key, nonce).filter(|_| can).map(|flight| flight.request) else {
            return Ok(None);
        };
        let Some(top) = self.names.items(request.video).last().filter(|&top| top != request.item) else {
            return Ok(None);
        };
        let (sources, asked) = (self.names.entry(top).packets.clone(), self.names.entry(request.item));
        if !sources.iter().all(|&key| self.stores.can_answer(node, asked, key, self.now)) {
            return Ok(None);
        }
        let derived = self.with_scene(|control, scene| control.runner.derive(scene, node, &request));
        self.settle()?;
        Ok(derived.map(|derived| {
            sources.iter().for_each(|&key| self.stores.lookup(node, key));
            self.effect.transcoded += u64::from(self.now >= self.world.warmup.0);
            Transcoding { sources, delay: derived.delay.0 }
        }))
    }
}
