//! How fast popularity changes, learnt from how well each length of memory has foretold the next viewing.
//!
//! A video's chance of being begun next is a mixture of its shares of the latest viewings, over several lengths of
//! memory, and of an equal share for every known video. The weights follow by online expectation-maximisation.
//! They go to the short memories where videos flare and die, and to the equal share where popularity is flat.

/// The short memories, as the viewings in which a count halves.
const HALF_LIVES: [f32; 5] = [6.0, 24.0, 96.0, 384.0, 1536.0];
const SHORT: usize = HALF_LIVES.len();
/// Those, the long memory of the caller, and the equal share.
const PARTS: usize = SHORT + 2;
/// The weights remember about so many viewings.
const MEMORY: f32 = 300.0;
/// No weight falls below this, so that each can grow again.
const LEAST_WEIGHT: f32 = 1e-4;

/// The viewings of one video, or of all, under each short memory.
#[derive(Default, Clone, Copy)]
pub struct Recent {
    counts: [f32; SHORT],
    /// The number of the last of them among all viewings.
    last: u32,
}

impl Recent {
    fn at(&self, now: u32) -> [f32; SHORT] {
        let age = now.wrapping_sub(self.last) as f32;
        std::array::from_fn(|part| self.counts[part] * (-age / HALF_LIVES[part]).exp2())
    }

    fn add(&mut self, now: u32) {
        *self = Self { counts: self.at(now).map(|count| count + 1.0), last: now };
    }
}

pub struct Recency {
    all: Recent,
    weights: [f32; PARTS],
    /// The viewings that the weights have learnt from, up to `MEMORY`.
    lessons: f32,
}

impl Default for Recency {
    fn default() -> Self {
        Self { all: Recent::default(), weights: [1.0 / PARTS as f32; PARTS], lessons: 0.0 }
    }
}

impl Recency {
    /// The viewings of other videos since this one's last.
    pub fn age(&self, video: &Recent) -> f32 {
        self.all.last.wrapping_sub(video.last) as f32
    }

    fn terms(&self, video: &Recent, others: [f32; 2]) -> [f32; PARTS] {
        let counts = video.at(self.all.last);
        let share = |part: usize| {
            counts.get(part).map_or_else(|| others[part - SHORT], |count| count / self.all.counts[part])
        };
        std::array::from_fn(|part| self.weights[part] * share(part))
    }

    /// The chance that the next viewing is of this video. `others` are its long-term share and the equal one.
    pub fn share(&self, video: &Recent, others: [f32; 2]) -> f32 {
        self.terms(video, others).iter().sum()
    }

    /// A viewing has begun. `others` is `None` for a video that was not known, which nothing could foretell.
    pub fn on_start(&mut self, video: &mut Recent, others: Option<[f32; 2]>) {
        if let Some(terms) = others.map(|others| self.terms(video, others)) {
            self.lessons = (self.lessons + 1.0).min(MEMORY);
            let (sum, step) = (terms.iter().sum::<f32>(), 1.0 / (self.lessons + 3.0));
            for (weight, term) in self.weights.iter_mut().zip(terms) {
                *weight = (*weight + step * (term / sum - *weight)).max(LEAST_WEIGHT);
            }
        }
        let now = self.all.last.wrapping_add(1);
        video.add(now);
        self.all.add(now);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The chance given to the first of 20 videos, which the long memory takes to be equally popular.
    fn share_after(viewings: impl Iterator<Item = usize>) -> f32 {
        let (mut recency, mut videos) = (Recency::default(), [Recent::default(); 20]);
        recency.on_start(&mut videos[0], None);
        viewings.for_each(|video| recency.on_start(&mut videos[video], Some([0.05; 2])));
        recency.share(&videos[0], [0.05; 2])
    }

    #[test]
    fn the_memory_is_short_only_where_popularity_comes_in_bursts() {
        let bursts = share_after((0..2100).map(|viewing| viewing / 100 % 20));
        let in_turn = share_after((0..2001).map(|viewing| viewing % 20));
        assert!(bursts > 0.9 && (in_turn - 0.05).abs() < 0.005, "{bursts}, {in_turn}");
    }
}
