//! What a router expects each member to ask for, from the requests that it has heard of.
//!
//! Most items have too few requests to be judged by their own. So an item is expected as often as its
//! video is begun, times the share of all viewings that ask for that segment and level. The viewings under
//! way add to that for the segments ahead of them.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{
    blocks::Blocks,
    recency::{Recency, Recent},
    site::{Format, Piece, Site},
    zone::Member,
};
use crate::model::{Item, Level};

/// How many of a video's viewings the zone's overall spread may count for. The one that has foretold best
/// where viewings begin is used: a small one where tastes differ by region.
const SPREADS: [f32; 4] = [1.0, 5.0, 30.0, 300.0];
const MOST_VIEWINGS: usize = 128;
/// A viewing is over when it has been silent for so many segments.
const SILENCE: f32 = 12.0;
/// A request loses half its weight in so many more, for each copy that the zone holds.
const HALF_LIFE: f32 = 24.0;
/// After so many expected requests, an item's own count weighs as much as its video's.
const TRUST: f32 = 4.0;
/// The odds that a video is withdrawn, before anything is known of it.
const WITHDRAWN: f32 = 0.04;
/// The chance that a viewing's level says what it will ask for one segment on.
const STICKINESS: f32 = 0.7;
/// A request that is certain to come in n segments counts as a rate of `WEIGHT` in n + `LAG` segments.
const WEIGHT: f32 = 0.7;
const LAG: f32 = 4.0;
/// A level that a smaller share of the viewings asks for does not count as one that players jump to.
const BOLD: f32 = 0.02;
/// The counts fade in so many steps to a half-life.
const FADINGS: f32 = 8.0;
/// Each table keeps at most so many entries through a fading.
const MOST_ENTRIES: usize = 1 << 16;

struct Viewing {
    member: Member,
    level: u8,
    segment: u32,
    heard: f32,
    /// Whether it has made only one request.
    is_new: bool,
}

/// What a request is to its viewing.
#[derive(Clone, Copy, PartialEq)]
enum Step {
    Begins,
    Second,
    GoesOn,
    /// The player has given up a download, and asks for the same again.
    Repeats,
}

#[derive(Default)]
struct Title {
    starts: f32,
    by_member: SmallVec<[(Member, f32); 2]>,
    recent: Recent,
    viewings: SmallVec<[Viewing; 3]>,
}

pub struct Demand {
    format: Option<Format>,
    titles: FxHashMap<u32, Title>,
    blocks: Blocks,
    /// By video, block and level.
    requests: FxHashMap<(u32, u32, Level), f32>,
    /// By stretch of segments and then by level, the requests in all videos.
    profile: Vec<f32>,
    /// Those among them that began a viewing.
    openings: Vec<f32>,
    /// By level, the requests that came second in their viewing.
    seconds: Vec<f32>,
    /// By member.
    starts: Vec<f32>,
    all_starts: f32,
    recency: Recency,
    /// By spread, the log-likelihood of where viewings began.
    fits: [f32; SPREADS.len()],
    /// The time from which a steady rate would have given the counts, if they had not faded.
    since: f64,
    until_fading: f32,
}

/// The stretch that a segment is in, and its length: one segment at first, and then four to each doubling.
fn stretch(segment: u32) -> (usize, f32) {
    let shift = (segment | 4).ilog2() - 2;
    ((4 * shift + (segment >> shift)) as usize, (1u32 << shift) as f32)
}

impl Demand {
    pub fn new(members: usize, format: Option<Format>, blocks: Blocks) -> Self {
        Self {
            format,
            blocks,
            titles: FxHashMap::default(),
            requests: FxHashMap::default(),
            profile: Vec::new(),
            openings: Vec::new(),
            seconds: vec![0.0; format.map_or(0, |format| format.levels as usize)],
            starts: vec![0.0; members],
            all_starts: 0.0,
            recency: Recency::default(),
            fits: [0.0; SPREADS.len()],
            since: 0.0,
            until_fading: 0.0,
        }
    }

    pub fn entries(&self) -> usize {
        self.titles.len() + self.requests.len()
    }

    /// The seconds that the counts stand for.
    pub fn memory(&self, now: f64) -> f32 {
        (now - self.since) as f32 + 1e-3
    }

    fn levels(&self) -> usize {
        self.format.map_or(1, |format| format.levels as usize)
    }

    /// Counts a request. `copies` is how many items the zone holds: a larger store must tell rarer items
    /// apart, so it remembers longer.
    pub fn count(&mut self, now: f64, member: Member, item: Item, copies: usize) {
        let (levels, known) = (self.levels(), self.titles.len() as f32);
        let title = self.titles.entry(item.video).or_default();
        let step = self
            .format
            .map_or(Step::Begins, |format| title.follow(now as f32, member, item, format, self.blocks));
        if step == Step::Repeats {
            return;
        }
        let block = self.blocks.number(item.segment);
        let place = stretch(block).0 * levels + item.level as usize;
        if self.profile.len() <= place {
            self.profile.resize((place / levels + 1) * levels, 0.0);
            self.openings.resize(self.profile.len(), 0.0);
        }
        self.profile[place] += 1.0;
        if self.format.is_some() {
            *self.requests.entry((item.video, block, item.level)).or_default() += 1.0;
        }
        if step == Step::Second {
            self.seconds[item.level as usize] += 1.0;
        }
        if step == Step::Begins {
            self.openings[place] += 1.0;
            let usual =
                (self.starts[usize::from(member)] + 1.0) / (self.all_starts + self.starts.len() as f32);
            let place = title.by_member.iter().position(|&(other, _)| other == member).unwrap_or_else(|| {
                title.by_member.push((member, 0.0));
                title.by_member.len() - 1
            });
            for (fit, spread) in self.fits.iter_mut().zip(SPREADS) {
                *fit += ((title.by_member[place].1 + spread * usual) / (title.starts + spread)).ln();
            }
            let others = (title.starts > 0.0).then(|| [title.starts / self.all_starts, 1.0 / known]);
            self.recency.on_start(&mut title.recent, others);
            let own = &mut self.starts[usize::from(member)];
            for count in [&mut title.by_member[place].1, &mut title.starts, own, &mut self.all_starts] {
                *count += 1.0;
            }
        }
        self.until_fading -= self.blocks.around(item.segment).len() as f32;
        if self.until_fading <= 0.0 {
            let half_life = HALF_LIFE * copies.max(256) as f32;
            self.until_fading = (half_life / FADINGS).min(MOST_ENTRIES as f32);
            self.fade(now, (-self.until_fading / half_life).exp2());
        }
    }

    fn fade(&mut self, now: f64, factor: f32) {
        self.since = now - (now - self.since) * f64::from(factor);
        let sums = self
            .profile
            .iter_mut()
            .chain(&mut self.openings)
            .chain(&mut self.seconds)
            .chain(&mut self.starts)
            .chain(&mut self.fits);
        sums.chain([&mut self.all_starts]).for_each(|count| *count *= factor);
        let least = least_kept(self.requests.values().copied());
        self.requests.retain(|_, count| {
            let kept = *count > least;
            *count *= factor;
            kept
        });
        let least = least_kept(self.titles.values().map(|title| title.starts));
        let (format, blocks) = (self.format, self.blocks);
        self.titles.retain(|_, title| {
            let kept = title.starts > least;
            title.starts *= factor;
            title.by_member.iter_mut().for_each(|(_, count)| *count *= factor);
            title.viewings.retain(|viewing| {
                format.is_some_and(|format| viewing.progress(now as f32, format, blocks).1 < SILENCE)
            });
            kept
        });
    }

    /// The requests for one segment and level that a viewing makes on average.
    fn usual(&self, segment: u32, level: u32) -> f32 {
        let (stretch, length) = stretch(self.blocks.number(segment));
        let requests = self.profile.get(stretch * self.levels() + level as usize);
        requests.map_or(0.0, |requests| requests / (length * self.all_starts.max(1.0)))
    }

    /// The share of the requests for this segment and level, in any video, that begin a viewing.
    pub fn opening_share(&self, item: Item) -> f32 {
        let place = stretch(self.blocks.number(item.segment)).0 * self.levels() + item.level as usize;
        self.openings.get(place).map_or(0.0, |openings| openings / self.profile[place].max(1e-6))
    }

    /// The highest level that more than a few viewings ask for in their second request. `None` with layers, of which
    /// the lowest can be played alone.
    pub fn boldest_level(&self) -> Option<Level> {
        let least = BOLD * self.seconds.iter().sum::<f32>();
        let level = self.seconds.iter().rposition(|&requests| requests > least)?;
        self.format.filter(|format| !format.layered).map(|_| level as Level)
    }

    /// Writes each member's requests per second for an item over zeros, and says whether a viewing under way
    /// is among them.
    pub fn expect(&self, site: &Site<'_, '_>, item: Item, rates: &mut [f32]) -> bool {
        let Some(title) = self.titles.get(&item.video) else { return false };
        let mut requests = title.starts;
        if self.format.is_some() {
            let expected = title.starts * self.usual(item.segment, item.level);
            let own = self
                .requests
                .get(&(item.video, self.blocks.number(item.segment), item.level))
                .copied()
                .unwrap_or(0.0);
            requests =
                if site.uses(Piece::Videos) { expected * (own + TRUST) / (expected + TRUST) } else { own };
        }
        let mut rate = requests / self.memory(site.now());
        let lasting = title.starts / self.all_starts;
        if site.uses(Piece::Recency) {
            rate *= self.recency.share(&title.recent, [lasting, 1.0 / self.titles.len() as f32]) / lasting;
        }
        if site.uses(Piece::Withdrawals) {
            // A video that should have been begun many times since it last was has probably been withdrawn.
            let missed = lasting * self.recency.age(&title.recent);
            rate /= 1.0 + WITHDRAWN * missed.min(30.0).exp();
        }
        let best = (0..SPREADS.len()).max_by(|&a, &b| self.fits[a].total_cmp(&self.fits[b]));
        let spread = SPREADS[best.unwrap_or(0)];
        let each = rate / (title.starts + spread);
        let shared = each * spread / self.all_starts;
        rates.iter_mut().zip(&self.starts).for_each(|(rate, starts)| *rate = shared * starts);
        title.by_member.iter().for_each(|&(member, starts)| rates[usize::from(member)] += each * starts);
        let format = self.format.filter(|_| site.uses(Piece::Viewings));
        format.is_some_and(|format| self.expect_viewings(site.now() as f32, title, item, format, rates))
    }

    fn expect_viewings(
        &self,
        now: f32,
        title: &Title,
        item: Item,
        format: Format,
        rates: &mut [f32],
    ) -> bool {
        let leading = if format.layered { 1 } else { format.levels };
        let reach = |segment| (0..leading).map(|level| self.usual(segment, level)).sum::<f32>().max(1e-6);
        let mut awaited = false;
        let mut here = None;
        for viewing in title.viewings.iter().filter(|viewing| viewing.segment < item.segment) {
            let (reached, silent) = viewing.progress(now, format, self.blocks);
            if reached < item.segment && silent < SILENCE {
                let (there, usual) =
                    *here.get_or_insert_with(|| (reach(item.segment), self.usual(item.segment, item.level)));
                let ahead = (item.segment - reached) as f32;
                let stays = (there / reach(viewing.segment)).min(1.0) * (1.0 - silent / SILENCE);
                let sticks = if format.layered { 0.0 } else { STICKINESS.powf(ahead) };
                let level = sticks * f32::from(u32::from(viewing.level) == item.level)
                    + (1.0 - sticks) * usual / there;
                rates[usize::from(viewing.member)] +=
                    WEIGHT * stays * level / ((ahead + LAG) * format.segment_duration);
                awaited = true;
            }
        }
        awaited
    }
}

/// The count up to which entries are forgotten.
fn least_kept(counts: impl ExactSizeIterator<Item = f32>) -> f32 {
    const FADED: f32 = 0.1;
    let Some(excess) = counts.len().checked_sub(MOST_ENTRIES + 1) else { return FADED };
    counts.collect::<Vec<_>>().select_nth_unstable_by(excess, f32::total_cmp).1.max(FADED)
}

impl Viewing {
    /// The segment that it has probably reached within its block, and for how many segments it has been silent since.
    fn progress(&self, now: f32, format: Format, blocks: Blocks) -> (u32, f32) {
        let played = (now - self.heard) / format.segment_duration;
        let further = (played as u32).min(blocks.around(self.segment).len().saturating_sub(1) as u32);
        (self.segment + further, played - further as f32)
    }
}

impl Title {
    /// Notes where a viewing has got to. Requests name no viewer, so one continues the viewing at its member
    /// that is just behind it, or else one that has asked for the same segment, unless that is the first.
    fn follow(&mut self, now: f32, member: Member, item: Item, format: Format, blocks: Blocks) -> Step {
        if format.layered && item.level > 0 {
            return Step::GoesOn;
        }
        let goes_on = |old: &Viewing| old.progress(now, format, blocks).1 < SILENCE;
        let viewing =
            Viewing { member, level: item.level as u8, segment: item.segment, heard: now, is_new: false };
        let at = |segment: u32| {
            let is_there = |old: &Viewing| old.member == member && old.segment == segment && goes_on(old);
            self.viewings.iter().position(is_there)
        };
        if let Some(place) = item
            .segment
            .checked_sub(1)
            .and_then(|before| at(blocks.around(before).start).or_else(|| at(item.segment)))
        {
            let old = std::mem::replace(&mut self.viewings[place], viewing);
            let is_same = old.segment == item.segment && u32::from(old.level) == item.level;
            return if is_same {
                Step::Repeats
            } else if old.is_new {
                Step::Second
            } else {
                Step::GoesOn
            };
        }
        self.viewings.retain(|old| goes_on(old));
        if self.viewings.len() == MOST_VIEWINGS {
            self.viewings.remove(0);
        }
        self.viewings.push(Viewing { is_new: true, ..viewing });
        Step::Begins
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::BitRate;

    #[test]
    fn a_download_that_is_given_up_and_asked_for_again_begins_no_viewing() {
        let format = Format { segment_duration: 4.0, levels: 2, layered: false, top_bitrate: BitRate(8e6) };
        let mut demand = Demand::new(1, Some(format), Blocks::SINGLE);
        for (segment, level) in [(0, 0), (1, 1), (1, 1), (1, 0), (2, 0), (0, 0)] {
            demand.count(1.0, 0, Item { video: 0, segment, level }, 0);
        }
        assert_eq!((demand.recency.age(&Recent::default()), demand.titles[&0].viewings.len()), (2.0, 2));
        assert_eq!(demand.requests[&(0, 1, 1)], 1.0);
    }
}
