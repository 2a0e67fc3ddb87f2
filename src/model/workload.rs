//! Generates the viewings: which viewer starts which video, and when. They depend only on the seed, so
//! every scheme faces the same arrivals.

use std::{collections::BTreeMap, sync::Arc};

use rand::Rng;
use rand_distr::Exp1;
use rustc_hash::FxHashMap;

use super::{
    Audience, Catalog, Demand, Level, LoggedViewing, NodeId, Ranking, Rates, Seconds, StartAt, ViewerId,
    World,
    random::{self, Random},
    releases::Fading,
};

/// One viewer's watching of one video.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Viewing {
    pub video: u32,
    pub first_segment: u32,
    pub segments: u32,
    /// The most segments that `keep_watching` lets it play, however long the video is.
    pub stays: u32,
    /// The seconds of video after which the viewer quits, which may be infinite.
    pub watch_time: f64,
    /// The quality wanted, for players that do not adapt.
    pub wanted: Level,
    /// Seeds the viewing's own random choices, which are then the same under every scheme.
    pub seed: u64,
}

/// What decides a viewing's video.
#[derive(Clone, Copy)]
pub enum Choice {
    /// The log's, if a row is due, and otherwise a draw.
    Own,
    /// The same, but a draw is not this video, unless the viewer would never pick another.
    OtherThan(u32),
    Named(u32),
}

pub struct Workload {
    /// By viewer.
    streams: Vec<Random>,
    /// By viewer, the seed of its next viewing.
    seeds: Vec<u64>,
    /// By audience, the running sum of the ranks' shares.
    rank_sums: Vec<Vec<f64>>,
    /// The videos by rank, at the routers that have an order of their own, by the first video on offer.
    orders: FxHashMap<(NodeId, u32), Vec<u32>>,
    /// Under `releases`: by audience, and by router where each has an order of its own.
    fadings: FxHashMap<(usize, Option<NodeId>), Fading>,
    /// For the viewers of a log, how many of their rows have gone by.
    rows_done: FxHashMap<ViewerId, usize>,
}

fn running_sum(shares: &[f64]) -> impl Iterator<Item = f64> {
    shares.iter().scan(0.0, |sum, share| {
        *sum += share;
        Some(*sum)
    })
}

fn first_seed(seed: u64, viewer: u64) -> u64 {
    random::stream(seed, "viewings", viewer).random()
}

impl Workload {
    pub fn new(world: &World, seed: u64) -> Self {
        Self {
            streams: (0..world.viewers.len() as u64)
                .map(|viewer| random::stream(seed, "viewer", viewer))
                .collect(),
            seeds: (0..world.viewers.len() as u64).map(|viewer| first_seed(seed, viewer)).collect(),
            rank_sums: world
                .audiences
                .iter()
                .map(|group| running_sum(&group.rank_shares(world)).collect())
                .collect(),
            orders: FxHashMap::default(),
            fadings: FxHashMap::default(),
            rows_done: FxHashMap::default(),
        }
    }

    /// Gives a viewer the draws that the viewer of this number has in a scenario file.
    pub fn renumber(&mut self, viewer: ViewerId, seed: u64, number: u32) {
        self.streams[viewer.index()] = random::stream(seed, "viewer", number.into());
        self.seeds[viewer.index()] = first_seed(seed, number.into());
    }

    /// When the next viewing arrives. `now` is when the `previous` one did, or when the viewer joins. It is
    /// infinite at a log's end.
    pub fn next_arrival(
        &mut self,
        world: &World,
        viewer: ViewerId,
        now: f64,
        previous: Option<&Viewing>,
    ) -> f64 {
        let Some(rows) = world.audience(viewer).log.get(&viewer) else {
            return now + self.gap(world, viewer, previous);
        };
        let done = self.rows_done.entry(viewer).or_default();
        // Rows from while the viewer was away are lost.
        *done += rows[*done..].partition_point(|row| previous.is_none() && row.at.0 < now);
        rows.get(*done).map_or(f64::INFINITY, |row| row.at.0)
    }

    fn gap(&mut self, world: &World, viewer: ViewerId, previous: Option<&Viewing>) -> f64 {
        let stream = &mut self.streams[viewer.index()];
        if let (Some(span), None) = (world.audience(viewer).first_within, previous) {
            return span.0 * stream.random::<f64>();
        }
        match (world.audience(viewer).session_gap, previous) {
            (Some(gap), _) => gap.0 * stream.sample::<f64, _>(Exp1),
            (None, Some(_)) if !world.audience(viewer).overlap => 0.0,
            (None, Some(viewing)) => {
                let segment = world.catalog.segment_duration_of(viewing.video).0;
                (f64::from(viewing.segments) * segment).min(viewing.watch_time.max(segment))
            }
            // Spread over one segment, or all viewers would ask in step for ever.
            (None, None) => world.catalog.segment_duration().0 * stream.random::<f64>(),
        }
    }

    /// The viewer's next viewing.
    pub fn viewing(&mut self, world: &World, viewer: ViewerId, now: f64, choice: Choice) -> Viewing {
        let row = if let Choice::Named(_) = choice { None } else { self.logged(world, viewer, now) };
        let video = match (row, choice) {
            (Some(LoggedViewing { video, .. }), _) | (None, Choice::Named(video)) => video,
            (None, Choice::Own) => self.video(world, viewer, now),
            (None, Choice::OtherThan(last)) => {
                (0..1000).map(|_| self.video(world, viewer, now)).find(|&video| video != last).unwrap_or(last)
            }
        };
        let (audience, stream) = (world.audience(viewer), &mut self.streams[viewer.index()]);
        let (length, duration) = (world.catalog.segments(video), world.catalog.segment_duration_of(video));
        let first_segment = match audience.start_at {
            _ if world.catalog.is_live() => audience.live.segment_at(duration, now).min(length - 1),
            StartAt::Beginning => 0,
            StartAt::Anywhere => stream.random_range(0..length),
        };
        let stays = (1.0 - stream.random::<f64>()).ln() / audience.keep_watching.ln();
        let stays = if audience.keep_watching < 1.0 { (stays as u32).saturating_add(1) } else { u32::MAX };
        let draw: f64 = stream.random();
        let wanted = running_sum(&audience.level_shares).position(|sum| draw < sum);
        let wanted = wanted.unwrap_or(audience.level_shares.len() - 1) as Level;
        let wanted = wanted.min(world.catalog.levels_of(video) - 1);
        let seed = self.seeds[viewer.index()];
        self.seeds[viewer.index()] = seed.wrapping_add(1);
        let watch_time = match (row.and_then(|row| row.watch_time), &audience.watch_time) {
            (Some(logged), _) => logged.0,
            (None, Some(drawn)) => {
                drawn.draw(f64::from(length) * duration.0, &mut random::stream(seed, "watch time", 0))
            }
            (None, None) => f64::INFINITY,
        };
        let segments = stays.min(length - first_segment);
        Viewing { video, first_segment, segments, stays, watch_time, wanted, seed }
    }

    fn logged(&mut self, world: &World, viewer: ViewerId, now: f64) -> Option<LoggedViewing> {
        let done = self.rows_done.get_mut(&viewer)?;
        let &row = world.audience(viewer).log.get(&viewer)?.get(*done).filter(|row| row.at.0 <= now)?;
        *done += 1;
        Some(row)
    }

    fn video(&mut self, world: &World, viewer: ViewerId, now: f64) -> u32 {
        let (audience, who) = (world.audience(viewer), &world.viewers[viewer.index()]);
        let sums = &self.rank_sums[who.audience];
        let draw: f64 = self.streams[viewer.index()].random();
        if let Some(releases) = world.releases {
            let place = (who.audience, (audience.ranking == Ranking::PerNode).then_some(who.edge));
            let new = || {
                Fading::new(
                    world,
                    releases,
                    &audience.videos_by_rank(world, who.edge),
                    &audience.rank_shares(world),
                )
            };
            return self.fadings.entry(place).or_insert_with(new).pick(now, draw);
        }
        let rank = sums.partition_point(|&sum| sum <= draw).min(sums.len() - 1);
        if audience.ranking == Ranking::Shared {
            return world.on_offer.start + rank as u32;
        }
        let order = || audience.videos_by_rank(world, who.edge);
        self.orders.entry((who.edge, world.on_offer.start)).or_insert_with(order)[rank]
    }
}

/// The viewers of one router, as far as its expected demand depends on them.
#[derive(Default, PartialEq, Eq, Hash)]
struct Crowd {
    /// Each audience with its number of viewers, and with the router if that has a ranking of its own.
    drawn: Vec<(usize, usize, Option<NodeId>)>,
    logged: Vec<ViewerId>,
}

/// The long-run request rates that the viewers' habits imply, if each gets the quality it wants.
pub fn expected_demand(world: &World) -> Demand {
    let mut crowds: BTreeMap<NodeId, Crowd> = BTreeMap::new();
    for group in world.viewers.chunk_by(|a, b| (a.audience, a.edge) == (b.audience, b.edge)) {
        let (audience, edge) = (&world.audiences[group[0].audience], group[0].edge);
        if audience.log.is_empty() {
            let own = (audience.ranking == Ranking::PerNode).then_some(edge);
            crowds.entry(edge).or_default().drawn.push((group[0].audience, group.len(), own));
        }
    }
    for &viewer in world.audiences.iter().flat_map(|audience| audience.log.keys()) {
        crowds.entry(world.viewers[viewer.index()].edge).or_default().logged.push(viewer);
    }
    let rank_shares: Vec<_> = world.audiences.iter().map(|group| group.rank_shares(world)).collect();
    let span = |audience: &Audience| {
        let last = audience.log.values().flatten().map(|row| row.at.0).fold(1.0, f64::max);
        if world.duration.0 > 0.0 { world.duration.0 } else { last }
    };
    let spans: Vec<f64> = world.audiences.iter().map(span).collect();
    let (mut demand, mut known) = (Demand::new(&world.catalog), FxHashMap::default());
    let rates = &mut vec![0.0; world.catalog.item_count()];
    for (edge, crowd) in crowds {
        let row = known.entry(crowd).or_insert_with_key(|crowd| {
            rates.fill(0.0);
            for &(audience, viewers, _) in &crowd.drawn {
                add_viewers(rates, world, &world.audiences[audience], &rank_shares[audience], edge, viewers);
            }
            for &viewer in &crowd.logged {
                let (audience, span) =
                    (world.audience(viewer), spans[world.viewers[viewer.index()].audience]);
                for row in &audience.log[&viewer] {
                    add_viewings(rates, &world.catalog, audience, row.video, row.watch_time, 1.0 / span);
                }
            }
            Arc::new(Rates::packed(rates))
        });
        demand.set_row(edge, row.clone());
    }
    demand
}

/// `shares` go by rank.
fn add_viewers(
    rates: &mut [f64],
    world: &World,
    audience: &Audience,
    shares: &[f64],
    edge: NodeId,
    viewers: usize,
) {
    let (catalog, order) = (&world.catalog, audience.videos_by_rank(world, edge));
    let faded = world.releases.map(|releases| {
        let by_video = Fading::new(world, releases, &order, shares).mean_shares();
        Vec::from_iter(order.iter().map(|&video| by_video[video as usize]))
    });
    let shares = faded.as_deref().unwrap_or(shares);
    let gap = audience.start_interval(|| {
        let length =
            |(&video, share): (&u32, &f64)| share * audience.reach(catalog, video, None).iter().sum::<f64>();
        order.iter().zip(shares).map(length).sum::<f64>() * catalog.segment_duration().0
    });
    for (&video, share) in order.iter().zip(shares) {
        add_viewings(rates, catalog, audience, video, None, viewers as f64 / gap * share);
    }
}

fn add_viewings(
    rates: &mut [f64],
    catalog: &Catalog,
    audience: &Audience,
    video: u32,
    watch_time: Option<Seconds>,
    per_second: f64,
) {
    let reach = audience.reach(catalog, video, watch_time);
    for (level, level_share) in (0..).zip(&audience.level_shares) {
        for (id, reach) in catalog.version(video, level).zip(&reach) {
            rates[id as usize] += per_second * level_share * reach;
        }
    }
}
