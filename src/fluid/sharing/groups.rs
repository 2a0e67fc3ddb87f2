//! Rates by bottleneck, for networks in which a change reaches many flows.
//!
//! Each flow runs at its own limit or is in the [`BottleneckGroup`] of the link with the least share on its way. A change
//! gives that link a new share, and the links that its bottleneck group crosses a new load, at no cost for each flow. Only
//! where a flow's bottleneck may have moved are a link's flows gone through. The links settle on the max-min
//! shares from the least upward, as in Charny, Clark and Jain, "Congestion Control with Explicit Rate Indication".

use std::{cmp::Reverse, collections::BinaryHeap};

use super::{
    Rates,
    group::{BottleneckGroup, Meter, fair_share},
    mesh::Mesh,
};
use crate::model::Timers;

/// Rates within this factor count as equal, so that rounding cannot hand flows to and fro.
const SLACK: f64 = 1.0 + 1e-9;
/// A link that could fill is watched until its flows could use less than this share of it.
const QUIET: f64 = 0.8;

#[derive(Clone, Copy)]
enum Pace {
    /// It has no rate yet, or has gone.
    Idle,
    /// At its limit.
    Own(Meter),
    /// In this link's bottleneck group.
    Held(u32),
}

enum Look {
    Flow(u32),
    Group(u32),
}

#[derive(Default)]
pub struct BottleneckGroups {
    /// By flow, with the reading of its meter at which it ends.
    paces: Vec<(Pace, f64)>,
    /// By link, up to the last that was ever watched.
    groups: Vec<Option<Box<BottleneckGroup>>>,
    looks: Timers<Look>,
    newcomers: Vec<u32>,
    /// The links whose share may be wrong, the least first.
    queue: BinaryHeap<Reverse<(u64, u32)>>,
    /// For the link that is gone through: what each flow would get but for it, and from which link.
    wishes: Vec<(f64, Option<u32>)>,
    work: usize,
}

impl Rates for BottleneckGroups {
    fn add(&mut self, _: &Mesh, key: usize, bits: f64) {
        self.paces.resize(self.paces.len().max(key + 1), (Pace::Idle, 0.0));
        self.paces[key] = (Pace::Idle, bits);
        self.newcomers.push(key as u32);
    }

    fn remove(&mut self, mesh: &Mesh, now: f64, key: usize) {
        self.release(mesh, now, key);
    }

    fn bits_left(&self, now: f64, key: usize) -> f64 {
        (self.paces[key].1 - self.meter(key).at(now)).max(0.0)
    }

    fn on_capacity(&mut self, mesh: &mut Mesh, now: f64, index: usize) {
        if let Some(group) = self.watched(index as u32) {
            group.capacity = mesh.links[index].capacity;
        }
        for key in mesh.links[index].flows.clone().into_iter().map(|key| key as usize) {
            let limit = mesh.limit(&mesh.flows[key].links);
            mesh.set_limit(key, limit);
            self.watch_ties(mesh, key);
            match self.paces[key].0 {
                Pace::Idle => {}
                Pace::Own(meter) if meter.rate == limit => {}
                Pace::Held(link) if self.meter(key).rate <= limit => {
                    let group = self.group(link);
                    group.ceiling = group.ceiling.min(limit);
                }
                _ => self.place(mesh, now, key, self.wish(mesh, key, None).1),
            }
        }
        self.check(mesh, index as u32);
    }

    fn has_changes(&self) -> bool {
        !self.newcomers.is_empty() || !self.queue.is_empty()
    }

    fn update(&mut self, mesh: &Mesh, now: f64) -> usize {
        self.work = 0;
        for place in 0..self.newcomers.len() {
            let key = self.newcomers[place] as usize;
            if mesh.flows.contains(key) {
                self.watch_ties(mesh, key);
                self.place(mesh, now, key, self.wish(mesh, key, None).1);
            }
        }
        self.newcomers.clear();
        while let Some(Reverse((_, link))) = self.queue.pop() {
            self.settle(mesh, now, link);
        }
        self.work
    }

    fn next_look(&self) -> f64 {
        self.looks.next()
    }

    fn finished(&mut self, now: f64) -> Option<usize> {
        while let Some(look) = self.looks.pop_due(now) {
            match look {
                Look::Flow(key) => {
                    if matches!(self.paces[key as usize], (Pace::Own(meter), end) if meter.reaches(end) <= now)
                    {
                        return Some(key as usize);
                    }
                }
                Look::Group(link) => {
                    let Some(group) = self.watched(link).filter(|group| group.look_at <= now) else {
                        continue;
                    };
                    group.look_at = f64::INFINITY;
                    if let Some((_, key)) = self.first_end(link).filter(|&(at, _)| at <= now) {
                        // Until it is removed, nothing tells when the next one ends.
                        return Some(key);
                    }
                    self.plan_look(link);
                }
            }
        }
        None
    }
}

impl BottleneckGroups {
    fn watched(&mut self, link: u32) -> Option<&mut BottleneckGroup> {
        self.groups.get_mut(link as usize)?.as_deref_mut()
    }

    fn seen(&self, link: u32) -> Option<&BottleneckGroup> {
        self.groups.get(link as usize)?.as_deref()
    }

    fn group(&mut self, link: u32) -> &mut BottleneckGroup {
        self.watched(link).expect("a link is watched while it has members or crossings")
    }

    fn meter(&self, key: usize) -> Meter {
        match self.paces[key].0 {
            Pace::Idle => Meter::default(),
            Pace::Own(meter) => meter,
            Pace::Held(link) => self.seen(link).map(|group| group.meter).unwrap_or_default(),
        }
    }

    /// What a flow's links allow it, leaving one out, and the link whose group that puts it in.
    fn wish(&self, mesh: &Mesh, key: usize, but: Option<u32>) -> (f64, Option<u32>) {
        let flow = &mesh.flows[key];
        let others = flow.links.iter().filter(|&&link| Some(link) != but);
        let shares = others.filter_map(|&link| Some((self.seen(link)?.share(), Some(link))));
        shares.fold((flow.limit, None), |least, other| if other.0 < least.0 { other } else { least })
    }

    fn watch_ties(&mut self, mesh: &Mesh, key: usize) {
        for link in mesh.ties(key) {
            if self.seen(link).is_none() {
                self.groups.resize_with(self.groups.len().max(link as usize + 1), || None);
                self.groups[link as usize] =
                    Some(Box::new(BottleneckGroup::new(mesh.links[link as usize].capacity)));
                self.count_flows(mesh, link, 1);
            }
        }
    }

    fn count_flows(&mut self, mesh: &Mesh, link: u32, change: i32) {
        mesh.links[link as usize].flows.iter().for_each(|&key| self.count(key as usize, link, change));
        self.check(mesh, link);
    }

    /// Adds a flow to the books of a link that it passes, or takes it off them.
    fn count(&mut self, key: usize, link: u32, change: i32) {
        let rate = self.meter(key).rate;
        let group = self.group(link);
        group.passing += f64::from(change) * rate;
        group.fastest = group.fastest.max(rate);
        if let Pace::Held(holder) = self.paces[key].0 {
            self.group(holder).count_crossing(link, change);
        }
    }

    /// The same for all of a flow's links.
    fn count_everywhere(&mut self, mesh: &Mesh, key: usize, change: i32) {
        for &link in &mesh.flows[key].links {
            if matches!(self.paces[key].0, Pace::Held(holder) if holder == link) {
                let group = self.group(link);
                group.members = group.members.wrapping_add_signed(change);
            } else if self.seen(link).is_some() {
                self.count(key, link, change);
            }
            self.check(mesh, link);
        }
    }

    /// Queues a link, unless it has room as it had before.
    fn check(&mut self, mesh: &Mesh, link: u32) {
        let own = &mesh.links[link as usize];
        if let Some(group) = self.groups.get_mut(link as usize).and_then(Option::as_deref_mut)
            && (group.is_full || group.passing > own.capacity * SLACK || own.most_load < own.capacity * QUIET)
            && !std::mem::replace(&mut group.is_queued, true)
        {
            self.queue.push(Reverse((group.share().to_bits(), link)));
        }
    }

    /// Leaves a flow without a rate.
    fn release(&mut self, mesh: &Mesh, now: f64, key: usize) {
        let before = self.paces[key].0;
        if !matches!(before, Pace::Idle) {
            self.count_everywhere(mesh, key, -1);
            self.paces[key] = (Pace::Idle, self.bits_left(now, key));
        }
        if let Pace::Held(link) = before
            && self.group(link).look_at == f64::INFINITY
        {
            self.first_end(link);
            self.plan_look(link);
        }
    }

    /// Moves a flow into a link's bottleneck group, or with `None` to its own limit.
    fn place(&mut self, mesh: &Mesh, now: f64, key: usize, holder: Option<u32>) {
        self.release(mesh, now, key);
        let (bits, limit) = (self.paces[key].1, mesh.flows[key].limit);
        if let Some(link) = holder {
            let group = self.group(link);
            let end = group.meter.at(now) + bits;
            group.ends.push(Reverse((end.to_bits(), key as u32)));
            group.ceiling = group.ceiling.min(limit);
            self.paces[key] = (Pace::Held(link), end);
        } else {
            let meter = Meter::starting(now, limit);
            self.paces[key].0 = Pace::Own(meter);
            if limit > 0.0 {
                self.looks.add(meter.reaches(bits), Look::Flow(key as u32));
            }
        }
        self.count_everywhere(mesh, key, 1);
    }

    /// The member that ends first, and when. It drops the ends of those ahead of it that have left.
    fn first_end(&mut self, link: u32) -> Option<(f64, usize)> {
        let group = self.groups[link as usize].as_deref_mut()?;
        loop {
            let &Reverse((reading, key)) = group.ends.peek()?;
            if let (Pace::Held(holder), end) = self.paces[key as usize]
                && (holder, end.to_bits()) == (link, reading)
            {
                return Some((group.meter.reaches(end), key as usize));
            }
            group.ends.pop();
        }
    }

    /// If the flow that was to end first has left, the look is early, which does no harm.
    fn plan_look(&mut self, link: u32) {
        let group = self.group(link);
        let Some(&Reverse((reading, _))) = group.ends.peek() else { return };
        let at = group.meter.reaches(f64::from_bits(reading));
        if at < group.look_at {
            group.look_at = at;
            self.looks.add(at, Look::Group(link));
        }
    }

    /// Gives a link the share that is right for the other links' present shares.
    fn settle(&mut self, mesh: &Mesh, now: f64, link: u32) {
        let (own, group) = (&mesh.links[link as usize], self.group(link));
        let share = (own.capacity - group.passing).max(0.0) / f64::from(group.members);
        if group.members == 0 && group.passing <= own.capacity * SLACK {
            group.is_full = false;
        } else if group.members > 0 && group.fastest <= share * SLACK && share <= group.ceiling {
            self.set_share(mesh, now, link, share);
        } else {
            self.regroup(mesh, now, link);
        }
        self.work += 1;
        self.plan_look(link);
        if !self.group(link).is_full && own.most_load < own.capacity * QUIET {
            self.count_flows(mesh, link, -1);
            self.groups[link as usize] = None;
        } else {
            self.group(link).is_queued = false;
        }
    }

    fn set_share(&mut self, mesh: &Mesh, now: f64, link: u32, share: f64) {
        let group = self.group(link);
        let rise = share - group.meter.rate;
        group.is_full = true;
        if rise.abs() <= 1e-12 * share {
            return;
        }
        group.meter.set_rate(now, share);
        let crossings = std::mem::take(&mut group.crossings);
        for &(other, count) in &crossings {
            let group = self.group(other);
            group.passing += rise * f64::from(count);
            group.fastest = group.fastest.max(share);
            if !group.is_queued && (group.is_full || group.passing > group.capacity) {
                self.check(mesh, other);
            }
        }
        self.work += crossings.len();
        self.group(link).crossings = crossings;
    }

    /// Finds anew which of a link's flows it holds back.
    fn regroup(&mut self, mesh: &Mesh, now: f64, link: u32) {
        let (capacity, flows) = (mesh.links[link as usize].capacity, &mesh.links[link as usize].flows);
        let mut wishes = std::mem::take(&mut self.wishes);
        wishes.clear();
        wishes.extend(flows.iter().map(|&key| self.wish(mesh, key as usize, Some(link))));
        let rates = wishes.iter().map(|&(rate, _)| rate);
        let is_full = rates.clone().sum::<f64>() > capacity * SLACK;
        let share = if is_full { fair_share(capacity, rates) } else { f64::INFINITY };
        if is_full {
            self.set_share(mesh, now, link, share);
        }
        let (mut passing, mut fastest, mut ceiling) = (0.0, 0.0f64, f64::INFINITY);
        for (&key, &(wish, other)) in flows.iter().zip(&wishes) {
            let key = key as usize;
            let is_member = matches!(self.paces[key].0, Pace::Held(holder) if holder == link);
            let belongs = if is_member { wish >= share } else { wish > share * SLACK };
            // One that runs faster than another of its links allows moves there now, to be counted right.
            if belongs != is_member || (!belongs && self.meter(key).rate > wish * SLACK) {
                self.place(mesh, now, key, if belongs { Some(link) } else { other });
            }
            if belongs {
                ceiling = ceiling.min(mesh.flows[key].limit);
            } else {
                let rate = self.meter(key).rate;
                (passing, fastest) = (passing + rate, fastest.max(rate));
            }
        }
        let group = self.group(link);
        (group.is_full, group.passing, group.fastest, group.ceiling) = (is_full, passing, fastest, ceiling);
        self.work += flows.len();
        self.wishes = wishes;
    }
}
