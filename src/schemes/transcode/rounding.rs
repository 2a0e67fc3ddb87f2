//! From an allocation in fractions of segments to whole ones, within the budgets by the real sizes.

use super::{
    instance::{Budget, Covered, FULL, Held, Instance, Shares},
    options::Versions,
};

/// A count within this of a whole number is that number.
const NEARLY: f64 = 1e-3;
/// Where the fractions overload a link too, relieving it fills each router to its limit, and all that is then
/// given back segment by segment. If that would weigh more moves than this, it ends at the fractions' peak.
const MOST_WORK: usize = 2_000_000;

/// Rounds down, and then up where these shares would overload a link. What is then over a budget is
/// given back at the least loss of hits, and what is left of the budgets goes where it gains the most.
/// Last, each router tries one segment more or less, for as long as that raises `worth`.
pub fn round(
    instance: &Instance<'_>,
    allocation: &[Covered],
    shares: &Shares,
    worth: &dyn Fn(&[Held]) -> f64,
    out_of_time: &dyn Fn() -> bool,
) -> Vec<Held> {
    let mut rounding = Rounding { instance, shares, held: Vec::new() };
    for (router, covered) in instance.routers.iter().zip(allocation) {
        let cached = (router.ranking.segments_for(covered.cached) + NEARLY) as usize;
        let complete = (router.ranking.segments_for(covered.complete) - NEARLY).ceil() as usize;
        rounding.held.push(rounding.allowed(complete, cached));
    }
    let peak = instance.peak(&instance.relaxed_misses(allocation), shares);
    let limit = if peak > FULL && rounding.work_to_fill() > MOST_WORK { peak } else { 1.0 };
    while rounding.relieve_a_link(limit) {}
    rounding.fit();
    while (0..allocation.len()).filter(|&router| !out_of_time() && rounding.exchange(router, worth)).count()
        > 0
    {}
    while rounding.complete_more() {}
    rounding.held
}

struct Rounding<'a> {
    instance: &'a Instance<'a>,
    shares: &'a Shares,
    held: Vec<Held>,
}

/// A router, and what it would hold.
type Move = (usize, Held);

fn excess(load: f64) -> f64 {
    (load - 1.0).max(0.0)
}

impl Rounding<'_> {
    fn allowed(&self, complete: usize, cached: usize) -> Held {
        let complete = match self.instance.versions {
            Versions::Partial => complete.min(cached),
            Versions::AllRates => cached,
            Versions::PureTranscoding => 0,
        };
        Held { complete, cached }
    }

    /// Gives back what is over the budgets, and then spends what is left of them.
    fn fit(&mut self) {
        for budget in self.instance.budgets.iter().rev() {
            while self.spare(budget)[1] < 0.0 && self.transcode_less(budget) {}
        }
        for budget in self.instance.budgets.iter().rev() {
            while self.spare(budget)[0] < 0.0 && self.cache_less(budget, |_| true) {}
        }
        while self.cache_more() {}
    }

    /// Makes a small change at one router and fits the others to it, if the outcome is better.
    fn exchange(&mut self, router: usize, worth: &dyn Fn(&[Held]) -> f64) -> bool {
        let worth = |rounding: &Self| (-rounding.overload(&rounding.held), worth(&rounding.held));
        let (before, worth_before) = (self.held.clone(), worth(self));
        for (complete, cached) in [(-1, 0), (0, -1), (-1, -1), (1, 0), (0, 1), (1, 1)] {
            let Some((_, held)) = self.changed(router, complete, cached) else { continue };
            self.held[router] = held;
            self.fit();
            if worth(self) > worth_before {
                return true;
            }
            self.held.clone_from(&before);
        }
        false
    }

    /// The utilisation above 1, summed over the links.
    fn overload(&self, held: &[Held]) -> f64 {
        self.instance.loads(&self.instance.misses(held), self.shares).into_iter().map(excess).sum()
    }

    /// What a move adds to the overload of these loads. `trial` is a copy of them, and is left so.
    fn added_overload(&self, loads: &[f64], trial: &mut [f64], (router, new): Move) -> f64 {
        let (instance, ranking) = (self.instance, &self.instance.routers[router].ranking);
        let first = instance.flows.partition_point(|flow| flow.router < router);
        let own = instance.flows[first..].iter().take_while(|flow| flow.router == router);
        let mut added = 0.0;
        for (flow, shares) in own.clone().zip(&self.shares[first..]) {
            let more =
                ranking.missed(flow.group, new.cached) - ranking.missed(flow.group, self.held[router].cached);
            for (path, share) in flow.paths.iter().zip(shares) {
                for &hop in path {
                    let load = &mut trial[hop.index()];
                    let before = std::mem::replace(load, *load + more * share / instance.rate(hop));
                    added += excess(*load) - excess(before);
                }
            }
        }
        own.flat_map(|flow| flow.paths.iter().flatten())
            .for_each(|hop| trial[hop.index()] = loads[hop.index()]);
        added
    }

    /// What is left of a budget's room and of its transcoding.
    fn spare(&self, budget: &Budget) -> [f64; 2] {
        budget.routers.clone().fold([budget.room, budget.transcoding], |[room, transcoding], index| {
            let router = &self.instance.routers[index];
            [room - router.room(self.held[index]), transcoding - router.cost(self.held[index])]
        })
    }

    /// What a move adds in room, in transcoding and in hits.
    fn change(&self, (index, new): Move) -> [f64; 3] {
        let (router, old) = (&self.instance.routers[index], self.held[index]);
        let hits = |held: Held| router.ranking.sums[held.cached].requests;
        [router.room(new) - router.room(old), router.cost(new) - router.cost(old), hits(new) - hits(old)]
    }

    fn hits_per_byte(&self, step: Move) -> f64 {
        let [room, _, hits] = self.change(step);
        hits / room
    }

    fn transcoding_saved_per_byte(&self, step: Move) -> f64 {
        let [room, cost, _] = self.change(step);
        -cost / room.max(1.0)
    }

    /// Makes the move with the highest score, the first among equals. False if there is none.
    fn make_best(&mut self, moves: Vec<Move>, score: impl Fn(&Self, Move) -> f64) -> bool {
        let scored = moves.into_iter().map(|step| (score(self, step), step));
        let best = scored.reduce(|best, next| if next.0 > best.0 { next } else { best });
        best.map(|(_, (router, held))| self.held[router] = held).is_some()
    }

    /// With this many more segments in every version, and this many more cached.
    fn changed(&self, router: usize, complete: isize, cached: isize) -> Option<Move> {
        let old = self.held[router];
        let new =
            self.allowed(old.complete.checked_add_signed(complete)?, old.cached.checked_add_signed(cached)?);
        (new != old && new.cached <= self.instance.routers[router].ranking.segments.len())
            .then_some((router, new))
    }

    fn within_budgets(&self, moves: impl Iterator<Item = Move>) -> Vec<Move> {
        let mut spare = vec![[f64::INFINITY; 2]; self.held.len()];
        for budget in &self.instance.budgets {
            let left = self.spare(budget);
            for own in &mut spare[budget.routers.clone()] {
                *own = [own[0].min(left[0]), own[1].min(left[1])];
            }
        }
        moves
            .filter(|&step| self.change(step).iter().zip(spare[step.0]).all(|(&more, left)| more <= left))
            .collect()
    }

    fn most_room(&self, router: usize) -> f64 {
        let budgets = &self.instance.budgets;
        budgets[1..].iter().find(|budget| budget.routers.contains(&router)).unwrap_or(&budgets[0]).room
    }

    /// The segments that the routers have room for, each by itself, times the moves that are weighed for one.
    fn work_to_fill(&self) -> usize {
        let more = |(index, held): (usize, &Held)| {
            let (sums, room) = (&self.instance.routers[index].ranking.sums, self.most_room(index));
            sums[held.cached..].partition_point(|sums| sums.top_size <= room)
        };
        self.held.iter().enumerate().map(more).sum::<usize>().saturating_mul(self.held.len())
    }

    fn relieve_a_link(&mut self, limit: f64) -> bool {
        let instance = self.instance;
        let busiest = instance.busiest(&instance.misses(&self.held), self.shares);
        let Some((hop, _)) = busiest.filter(|(_, load)| *load > limit) else { return false };
        let crossing = instance.flows.iter().zip(self.shares).filter(|(flow, shares)| {
            flow.paths.iter().zip(*shares).any(|(path, &share)| share > 0.01 && path.contains(&hop))
        });
        let moves = crossing.filter_map(|(flow, _)| self.changed(flow.router, 0, 1));
        // A router at a limit of its own would only have to give the segment back.
        let has_room = |&(router, held): &Move| instance.routers[router].room(held) <= self.most_room(router);
        self.make_best(moves.filter(has_room).collect(), Self::hits_per_byte)
    }

    fn transcode_less(&mut self, budget: &Budget) -> bool {
        let moves = budget.routers.clone().filter_map(|router| self.changed(router, 1, 0)).collect();
        self.make_best(moves, Self::transcoding_saved_per_byte)
            || self.cache_less(budget, |held| held.complete < held.cached)
    }

    /// Drops the segment with the fewest hits that adds no overload, or else the one that adds the least.
    fn cache_less(&mut self, budget: &Budget, eligible: fn(Held) -> bool) -> bool {
        let routers = budget.routers.clone().filter(|&router| eligible(self.held[router]));
        let moves = routers.filter_map(|router| self.changed(router, 0, -1));
        let mut moves = Vec::from_iter(moves.map(|step| (self.hits_per_byte(step), step)));
        moves.sort_by(|a, b| a.0.total_cmp(&b.0));
        let loads = self.instance.loads(&self.instance.misses(&self.held), self.shares);
        let (mut trial, mut least) = (loads.clone(), None);
        for (_, step) in moves {
            let added = self.added_overload(&loads, &mut trial, step);
            least = least.filter(|&(least, _)| least <= added).or(Some((added, step)));
            if added <= 0.0 {
                break;
            }
        }
        least.map(|(_, (router, held))| self.held[router] = held).is_some()
    }

    fn cache_more(&mut self) -> bool {
        let moves =
            (0..self.held.len()).flat_map(|router| [0, 1].map(|complete| self.changed(router, complete, 1)));
        self.make_best(self.within_budgets(moves.flatten()), Self::hits_per_byte)
    }

    /// Room that can bring no more hits still saves transcoding.
    fn complete_more(&mut self) -> bool {
        let moves = (0..self.held.len()).filter_map(|router| self.changed(router, 1, 0));
        self.make_best(self.within_budgets(moves), Self::transcoding_saved_per_byte)
    }
}
