//! What a protocol decides about the stores: which passing packets stay, which leave, and which are fetched.

use super::{Action, DropIn, SeenName};
use crate::{
    Result,
    cache::Passage,
    model::{Bytes, Hop, ItemId, NodeId},
    schemes::{Command, Request},
};

impl DropIn {
    /// Offers a passing packet. Says whether it is kept, and what must leave.
    pub fn offer(
        &mut self,
        node: NodeId,
        seen: SeenName<'_>,
        bytes: u32,
        passage: &Passage,
    ) -> Result<(bool, &[u64])> {
        let item = self.learn(seen)?;
        self.names.add(&mut self.world, item, seen, bytes);
        let mut offered = true;
        if let Some((request, hop, path)) = self.way_of_data(node, seen.key, item) {
            let request = Request { size: Bytes(bytes.into()), ..request };
            offered = self.call(Some((item, seen.key)), |protocol, context| {
                protocol.on_data(context, hop, &request, &path)
            });
        }
        let (mut evicted, mut wanted) = (Vec::new(), false);
        for command in std::mem::take(&mut self.control.runner.commands) {
            match command {
                Command::Discard(at, item) if at == node => evicted.extend(self.take_out(node, item)),
                Command::Keep(at, passing) if (at, passing) == (node, item) => wanted = true,
                other => self.control.runner.commands.push(other),
            }
        }
        if wanted {
            self.stores.planned.insert(node, item);
        }
        let mut kept = self.stores.holds(node, seen.key);
        if offered || wanted {
            kept = self.stores.offer(&mut self.names, node, seen.key, passage);
            evicted.append(&mut self.stores.evicted);
        }
        if wanted && !self.stores.is_pinned(node, seen.key) {
            self.lose(node, item);
        }
        self.settle()?;
        self.stores.evicted = evicted;
        Ok((kept, &self.stores.evicted))
    }

    /// Returns the keys that have left the store.
    pub(super) fn take_out(&mut self, node: NodeId, item: ItemId) -> Vec<u64> {
        self.stores.planned.remove(node, item);
        let mut keys = self.names.entry(item).packets.clone();
        keys.retain(|&key| self.stores.holds(node, key));
        keys.iter().for_each(|&key| self.stores.remove(&mut self.names, node, key));
        keys
    }

    pub(super) fn lose(&mut self, node: NodeId, item: ItemId) {
        self.stores.planned.remove(node, item);
        self.call(None, |protocol, context| protocol.on_lost(context, node, item));
    }

    /// Tells a protocol of the packets that it had kept and the scenario has taken out.
    pub(super) fn report_losses(&mut self, node: NodeId) {
        if self.by_protocol {
            let items = self.stores.evicted.iter().filter_map(|&key| Some(self.names.packet(key)?.item));
            Vec::from_iter(items).into_iter().for_each(|item| self.lose(node, item));
        }
    }

    /// Of an item with many packets, the one that is being asked for is fetched, or else the first.
    pub(super) fn fetch_item(
        &mut self,
        node: NodeId,
        item: ItemId,
        path: Vec<Hop>,
        asked: Option<SeenName<'_>>,
    ) -> Option<()> {
        let known = || {
            let key = *self.names.entry(item).packets.first()?;
            Some((key, self.names.packet(key)?.name.clone()))
        };
        let (key, name) = asked.map(|seen| (seen.key, seen.name.into())).or_else(known)?;
        if self.survey.takes_part(node) && !self.stores.holds(node, key) {
            let nonce = self.open_fetch(node, key, item, path);
            self.actions.push_back(Action::Fetch { node, name, nonce });
        }
        Some(())
    }

    /// Carries out the fetches of an item that is being asked for, whose name no store may have seen yet.
    pub(super) fn fetch_asked(&mut self, item: ItemId, seen: SeenName<'_>) {
        for command in std::mem::take(&mut self.control.runner.commands) {
            match command {
                Command::Fetch(node, wanted, path) if wanted == item => {
                    _ = self.fetch_item(node, item, path, Some(seen))
                }
                other => self.control.runner.commands.push(other),
            }
        }
    }
}
