//! Putting a placement into a cache, and the placement of the baseline `cache-all-versions`.

use super::{
    cache::{self, Cache},
    message::Levels,
};
use crate::{
    model::{NodeId, World},
    schemes::Context,
};

/// Makes a cache hold just this, by video.
pub fn place(context: &mut Context<'_>, node: NodeId, cache: &mut Cache, held: Vec<Levels>) {
    for keep in [false, true] {
        for (video, after) in (0..).zip(&held) {
            let before = cache.planned(video);
            let changed = if keep { after & !before } else { before & !after };
            cache::each(changed).for_each(|level| context.place(node, video, level, keep));
        }
    }
    cache.plan(held);
}

/// The baseline's placement: whole videos while they fit, by their popularity among the viewers
/// nearest the cache.
pub fn most_popular(world: &World, node: NodeId) -> Vec<Levels> {
    let (catalog, ways) = (&world.catalog, world.topology.toward(node));
    let nearest = world.viewers.iter().map(|viewer| ways.cost(viewer.edge)).fold(f64::INFINITY, f64::min);
    let mut popularity = vec![0.0; catalog.videos() as usize];
    for viewer in world.viewers.iter().filter(|viewer| ways.cost(viewer.edge) == nearest) {
        let audience = &world.audiences[viewer.audience];
        let order = audience.videos_by_rank(world, viewer.edge);
        order
            .into_iter()
            .zip(audience.rank_shares(world))
            .for_each(|(video, share)| popularity[video as usize] += share);
    }
    let mut videos: Vec<u32> = (0..catalog.videos()).collect();
    videos.sort_by(|&a, &b| popularity[b as usize].total_cmp(&popularity[a as usize]));
    let (all, mut held, mut room) =
        ((1 << catalog.levels()) - 1, vec![0; videos.len()], world.capacity(node));
    for video in videos {
        if cache::size(catalog, video, all) <= room {
            room -= cache::size(catalog, video, all);
            held[video as usize] = all;
        }
    }
    held
}
