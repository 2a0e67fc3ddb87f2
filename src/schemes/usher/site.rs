//! All that a router's code can see and do. It shows nothing of other routers' stores, of the demand or of the viewers.

use std::cell::{RefCell, RefMut};

use super::{
    directory::Directory,
    zone::{Member, Members, Zone},
};
use crate::{
    model::{Ability, BitRate, Bytes, Coding, Hop, Item, ItemId, Level, NodeId, Seconds, VideoPlace},
    schemes::{Context, Space},
};

pub struct Site<'a, 'b> {
    context: &'a mut Context<'b>,
    node: NodeId,
    common: &'a Common,
}

/// What the simulator keeps once for all routers.
#[derive(Default)]
pub struct Common {
    pub without: Option<Piece>,
    /// Whether usher says what the caches keep. Under `priced` a policy does, and routers know its copies for free.
    pub places: bool,
    /// By zone.
    pub directories: Vec<RefCell<Directory>>,
}

/// A piece of the rule that can be left out, to see what it contributes.
#[derive(Clone, Copy, PartialEq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Piece {
    /// Every hop then costs the same.
    Prices,
    /// An item is then judged by its own requests alone.
    Videos,
    Viewings,
    Recency,
    Withdrawals,
    /// No longer a piece of the rule. The name is accepted, and leaves nothing out.
    Beginnings,
    Lures,
    Fetches,
}

/// What a video's manifest says.
#[derive(Clone, Copy)]
pub struct Format {
    pub segment_duration: f32,
    pub levels: u32,
    pub layered: bool,
    pub top_bitrate: BitRate,
}

impl<'a, 'b> Site<'a, 'b> {
    pub fn new(context: &'a mut Context<'b>, node: NodeId, common: &'a Common) -> Self {
        Self { context, node, common }
    }

    pub fn directory(&self, zone: &Zone) -> RefMut<'a, Directory> {
        self.common.directories[zone.number].borrow_mut()
    }

    pub fn places(&self) -> bool {
        self.common.places
    }

    /// The members that a router takes to hold an item. Only under `priced` does it see their stores.
    pub fn holders(&self, zone: &Zone, me: Member, item: ItemId) -> Members {
        if self.places() {
            return self.directory(zone).holders(me, item);
        }
        let holders =
            zone.nodes.iter().zip(0..).filter(|&(&node, _)| self.context.holdings.holds(node, item));
        holders.map(|(_, member)| member).collect()
    }

    pub fn uses(&self, piece: Piece) -> bool {
        self.common.without != Some(piece)
    }

    pub fn now(&self) -> f64 {
        self.context.now
    }

    /// Of its own cache; zero while that is down.
    pub fn capacity(&self) -> Space {
        self.context.space(self.node)
    }

    /// Of one of its own links.
    pub fn rate(&self, hop: Hop) -> BitRate {
        let topology = &self.context.world.topology;
        assert_eq!(topology.from(hop), self.node, "a router knows the rates of its own links only");
        topology.link(hop).rate
    }

    /// From the routes, as are a name's origins.
    pub fn is_up(&self, hop: Hop) -> bool {
        self.context.world.topology.link(hop).up
    }

    pub fn origins(&self, item: ItemId) -> &[NodeId] {
        self.context.world.origins_of(self.context.world.catalog.item(item).video)
    }

    /// A number that the names with the same origins share.
    pub fn prefix(&self, item: ItemId) -> u32 {
        let world = self.context.world;
        if world.video_groups() > 1 { world.video_group(world.catalog.item(item).video) } else { 0 }
    }

    fn video_places(&self) -> Option<&[VideoPlace]> {
        self.context.world.published.as_ref()?.video_places.as_deref()
    }

    /// `None` in a user's own program, unless a pattern says how its names give videos.
    pub fn format(&self) -> Option<Format> {
        let catalog = &self.context.world.catalog;
        (self.context.world.can(Ability::Videos) || self.video_places().is_some()).then(|| Format {
            segment_duration: catalog.segment_duration().0 as f32,
            levels: catalog.levels(),
            layered: catalog.coding() == Coding::Layers,
            top_bitrate: catalog.bitrate(catalog.levels() - 1),
        })
    }

    /// Whether a request for the origin may take a priced path. In a user's own program it follows the FIB,
    /// because applications that send at a fixed rate would all move to the same cheap link and overflow it.
    pub fn reroutes_origins(&self) -> bool {
        self.context.world.can(Ability::WholeSegments)
    }

    /// What an item's name says. An item that belongs to no video stands alone.
    pub fn video_place(&self, id: ItemId) -> VideoPlace {
        let item = self.context.world.catalog.item(id);
        match self.video_places() {
            Some(video_places) => video_places[item.video as usize],
            None if self.context.world.can(Ability::Videos) => VideoPlace { item, leads: true },
            None => VideoPlace { item: Item { video: id.0, segment: 0, level: 0 }, leads: true },
        }
    }

    pub fn name(&self, item: ItemId) -> Item {
        self.video_place(item).item
    }

    /// `None` beyond a video's end, and in a user's program, whose names a router cannot make up.
    pub fn find(&self, item: Item) -> Option<ItemId> {
        let catalog = &self.context.world.catalog;
        (self.context.world.can(Ability::Videos) && catalog.contains(item)).then(|| catalog.id(item))
    }

    pub fn share_of_top(&self, level: Level) -> f32 {
        let catalog = &self.context.world.catalog;
        (catalog.bitrate(level).0 / catalog.bitrate(catalog.levels() - 1).0) as f32
    }

    pub fn size(&self, item: ItemId) -> Bytes {
        self.context.world.catalog.size(item)
    }

    /// How much of its cache's capacity so many bytes take up.
    pub fn footprint(&self, size: Bytes) -> Space {
        self.context.footprint(self.node, size)
    }

    pub fn keep(&mut self, item: ItemId) {
        self.context.keep(self.node, item);
    }

    pub fn discard(&mut self, item: ItemId) {
        self.context.discard(self.node, item);
    }

    pub fn fetch(&mut self, item: ItemId, path: Vec<Hop>) {
        self.context.fetch(self.node, item, path);
    }

    pub fn send(&mut self, to: NodeId, body: Vec<u8>) {
        self.context.send(self.node, to, body);
    }

    pub fn wake(&mut self, after: f64) {
        self.context.wake(Seconds(after), self.node.0.into());
    }
}
