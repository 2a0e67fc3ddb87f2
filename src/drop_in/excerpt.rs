//! What a planner is shown of a user's program: the titles that are worth a place, and the demand for them.

use rustc_hash::FxHashMap;

use super::DropIn;
use crate::{
    Result,
    control::{Excerpt, Shown},
    model::{Bytes, Demand, ItemId, NodeId, World},
};

/// A planner is shown the most asked titles, up to so many times the caches' room.
const SHOWN: f64 = 3.0;
/// The same for one that must find a place for all that it is shown.
const SHOWN_TO_HOLD: f64 = 0.5;
const MOST_TITLES: usize = 50_000;

impl DropIn {
    /// What has been asked for only once is left to the rule for spare room, if there is one.
    pub(super) fn excerpt(&mut self) -> Result<Shown> {
        self.size_caches();
        let Some(replanner) = &mut self.control.replanner else { return Ok(Shown::Nothing) };
        let names = &self.names;
        let unit = self.stores.rooms().all(|room| !room.in_bytes).then(|| names.mean_bytes());
        let packets = |item: ItemId| names.entry(item).packets.len() as u64;
        let size = |item: ItemId| unit.map_or(names.entry(item).bytes, |unit| unit * packets(item));
        let once = u64::from(self.world.planning.spare.is_some());
        let again =
            |item: ItemId| packets(item) > 0 && u64::from(names.entry(item).asked) > once * packets(item);
        let mut rates: Vec<(NodeId, ItemId, f64)> = replanner
            .counts
            .iter_mut()
            .flat_map(|counts| counts.rates(self.now))
            .filter(|&(_, item, _)| again(item) && names.is_published(item))
            .collect();
        rates.sort_unstable_by_key(|&(edge, item, _)| (item, edge));
        let title = |same: &[(NodeId, ItemId, f64)]| {
            let video = names.video(same[0].1);
            let bytes: u64 = names.items(video).map(size).sum();
            (same.iter().map(|&(.., rate)| rate).sum::<f64>() / bytes as f64, video, bytes)
        };
        let mut titles: Vec<_> =
            rates.chunk_by(|a, b| names.video(a.1) == names.video(b.1)).map(title).collect();
        titles.sort_by(|a, b| b.0.total_cmp(&a.0));
        let shown = if replanner.holds_everything() {
            SHOWN_TO_HOLD
        } else {
            SHOWN * f64::from(self.world.catalog.levels())
        };
        let mut room = shown * self.world.capacities.iter().map(|capacity| capacity.0 as f64).sum::<f64>();
        let fits = |&(.., bytes): &(f64, u32, u64)| {
            room -= bytes as f64;
            room >= 0.0
        };
        let videos: Vec<u32> =
            titles.into_iter().take(MOST_TITLES).take_while(fits).map(|(_, video, _)| video).collect();
        if videos.is_empty() {
            return Ok(Shown::Nothing);
        }
        let items: Vec<ItemId> = videos.iter().flat_map(|&video| names.items(video)).collect();
        let mut sizes = items.iter().map(|&item| Bytes(size(item).max(1)));
        let catalog = self.settings.catalog(videos.len())?.with_sizes(|_| sizes.next().unwrap_or(Bytes(1)));
        let mut world = World { catalog, on_offer: 0..videos.len() as u32, ..self.world.clone() };
        world.published.get_or_insert_default().groups =
            videos.iter().map(|&video| self.world.video_group(video)).collect();
        let places: FxHashMap<ItemId, ItemId> = items.iter().copied().zip((0..).map(ItemId)).collect();
        let mut demand = Demand::new(&world.catalog);
        for (edge, item, rate) in rates {
            places
                .get(&item)
                .into_iter()
                .for_each(|&place| demand.add(edge, place, rate / packets(item) as f64));
        }
        Ok(Shown::Part(Box::new(Excerpt { world, demand, items })))
    }
}
