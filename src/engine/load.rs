//! Overload: a warning before a run whose links cannot carry even the lowest level, and a limit within it.

use std::{cell::LazyCell, collections::BTreeMap};

use crate::{
    Error, Result,
    model::{Audience, ItemId, NodeId, Viewer, World},
};

/// The viewings that may be in progress by default, and so many more for each viewer.
const VIEWINGS: usize = 1_000_000;
const VIEWINGS_EACH: usize = 4;

pub fn check_viewings(world: &World, now: f64, in_progress: usize) -> Result<()> {
    let limit = world.max_viewings.unwrap_or(VIEWINGS + VIEWINGS_EACH * world.viewers.len());
    if in_progress <= limit {
        return Ok(());
    }
    Err(Error::input(format!(
        "at {now:.3} s more viewings are in progress than the limit of {limit}, since they begin faster than \
         they end; lengthen the viewers' `session_gap`, set their `overlap` to false, give the links more rate, \
         or raise `max_viewings`"
    )))
}

/// How often one viewer fetches each item of the lowest level, per second.
fn fetches(world: &World, audience: &Audience) -> Vec<(ItemId, f64)> {
    let (catalog, mut length, mut fetches) = (&world.catalog, 0.0, Vec::new());
    for (video, share) in world.on_offer.clone().zip(audience.rank_shares(world)) {
        for (item, reach) in catalog.version(video, 0).zip(audience.reach(catalog, video, None)) {
            length += share * reach * catalog.segment_duration_of(video).0;
            fetches.push((ItemId(item), share * reach));
        }
    }
    let gap = audience.start_interval(|| length);
    fetches.into_iter().map(|(item, each)| (item, each / gap)).collect()
}

/// The viewers who are there from the start and follow no log, if each takes the lowest level.
struct Load<'a> {
    world: &'a World,
    /// By audience: its viewers, and what one of them fetches in bps.
    groups: Vec<(&'a [Viewer], f64)>,
}

impl<'a> Load<'a> {
    fn new(world: &'a World) -> Self {
        let groups = world.viewers.chunk_by(|a, b| a.audience == b.audience).filter_map(|viewers| {
            let audience = &world.audiences[viewers[0].audience];
            let bits = |(item, rate): (ItemId, f64)| rate * world.catalog.size(item).bits();
            (audience.present && audience.log.is_empty())
                .then(|| (viewers, fetches(world, audience).into_iter().map(bits).sum()))
        });
        Self { world, groups: groups.collect() }
    }

    /// With the items in the order of their popularity: the bytes of those up to each, and the bits fetched of them.
    fn popularity(&self) -> Vec<(f64, f64)> {
        let mut rates = vec![0.0; self.world.catalog.item_count()];
        for (viewers, _) in &self.groups {
            let each = fetches(self.world, &self.world.audiences[viewers[0].audience]);
            each.into_iter().for_each(|(item, rate)| rates[item.index()] += viewers.len() as f64 * rate);
        }
        let mut items: Vec<_> =
            rates.into_iter().zip((0..).map(ItemId)).filter(|&(rate, _)| rate > 0.0).collect();
        items.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let add = |sums: &mut (f64, f64), (rate, item): (f64, ItemId)| {
            let size = self.world.catalog.size(item);
            *sums = (sums.0 + size.0 as f64, sums.1 + rate * size.bits());
            Some(*sums)
        };
        [(0.0, 0.0)].into_iter().chain(items.into_iter().scan((0.0, 0.0), add)).collect()
    }

    fn on_access_links(&self) -> Option<String> {
        self.groups.iter().find_map(|&(viewers, asked)| {
            let (group, link) = (viewers[0].audience, self.world.topology.link(viewers[0].access));
            let traces = self.world.audiences[group].traces.iter().flat_map(|pool| &pool.traces);
            let rate = traces.map(|trace| trace.mean_rate().0).reduce(f64::max).unwrap_or(link.rate.0);
            excess(&format!("each viewer of `viewers.{group}` needs"), asked, "its link carries", rate)
        })
    }

    /// At each router with viewers, and at the origins. Caches are taken to hold the best that they could.
    fn on_router_links(&self) -> Option<String> {
        let (world, topology) = (self.world, &self.world.topology);
        let mut asked = BTreeMap::<NodeId, f64>::new();
        for &(viewers, each) in &self.groups {
            viewers.iter().for_each(|viewer| *asked.entry(viewer.edge).or_default() += each);
        }
        asked.retain(|edge, _| !world.origins.contains(edge));
        let carries = |node: &NodeId| {
            topology.hops_from(*node).iter().map(|&hop| topology.link(hop).rate.0).sum::<f64>()
        };
        let popularity = LazyCell::new(|| self.popularity());
        let missed = |asked: f64, room: f64| {
            let held = popularity.get(popularity.partition_point(|&(bytes, _)| bytes < room));
            held.zip(popularity.last()).map_or(0.0, |(held, all)| asked * (1.0 - held.1 / all.1))
        };
        let at_edge =
            asked.iter().filter(|(edge, asked)| **asked > carries(edge)).find_map(|(edge, &asked)| {
                let who =
                    format!("beyond the best that its cache could hold, `{}` needs", topology.name(*edge));
                excess(&who, missed(asked, world.capacity(*edge).0 as f64), "its links carry", carries(edge))
            });
        let (all, supply) = (asked.values().sum::<f64>(), world.origins.iter().map(carries).sum::<f64>());
        at_edge.or_else(|| {
            let room = world.capacities.iter().map(|capacity| capacity.0 as f64).sum();
            let who = "beyond the best that the caches could hold, the viewers need";
            (all > supply).then(|| excess(who, missed(all, room), "the origins' links carry", supply))?
        })
    }
}

fn excess(who_needs: &str, needed: f64, what_carries: &str, carried: f64) -> Option<String> {
    (needed > carried * 1.001).then(|| {
        let (needed, carried) = (needed / 1e6, carried / 1e6);
        format!("{who_needs} {needed:.2} Mbps, and {what_carries} {carried:.2} Mbps")
    })
}

/// A warning, if the links as they are at the start cannot carry the lowest level.
pub fn overload(world: &World) -> Option<String> {
    let load = Load::new(world);
    // Under `releases` the popularity is not that of the ranks.
    let cause =
        load.on_access_links().or_else(|| world.releases.is_none().then(|| load.on_router_links())?)?;
    Some(format!(
        "the network is overloaded even at the lowest level: {cause}. Unless requests merge, viewings will \
         stall, and where they overlap they pile up and slow the run"
    ))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::{
        engine::{Engine, Setup},
        fluid,
        input::scenario::test_world,
    };

    /// Ten viewers of 100 videos that are alike in popularity, each 10 s of at least 1 Mbps, or 1.25 MB.
    fn world([edge_link, origin_link, core_cache, gap]: [&str; 4]) -> World {
        test_world(json!({
            "topology": {"links": [["edge", "core", edge_link, "0s"], ["core", "server", origin_link, "0s"]]},
            "origins": ["server"],
            "caches": [{"nodes": ["core"], "size": core_cache}],
            "catalog": {"videos": 100, "segments": 10, "segment_duration": "1s", "bitrates": ["1Mbps", "8Mbps"]},
            "viewers": [{"nodes": ["edge"], "count": 10, "zipf": 0, "access": "20Mbps", "session_gap": gap}],
            "max_viewings": 500, "duration": "100s",
        }))
    }

    #[test]
    fn the_warning_names_the_links_that_cannot_carry_the_lowest_level() {
        for (settings, expected) in [
            (["1Gbps", "1Gbps", "0B", "0.25s"], "`viewers.0` needs 40.00 Mbps, and its link carries 20.00"),
            (["15Mbps", "1Gbps", "1TB", "5s"], "`edge` needs 20.00 Mbps, and its links carry 15.00"),
            (["1Gbps", "9Mbps", "62.5MB", "5s"], "need 10.00 Mbps, and the origins' links carry 9.00"),
        ] {
            let warning = overload(&world(settings)).unwrap_or_default();
            assert!(warning.contains(expected), "{warning}");
        }
        assert_eq!(overload(&world(["21Mbps", "11Mbps", "62.5MB", "5s"])), None);
    }

    #[test]
    fn a_run_stops_at_its_limit_of_viewings_and_says_why() {
        let setup = Setup { scheme: "lru", seed: 1, keep_segments: false };
        let mut engine = Engine::new(world(["1Gbps", "1Gbps", "0B", "1us"]), setup).unwrap();
        let error = fluid::run(&mut engine, 100.0).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains("limit of 500"), "{error}");
    }
}
