//! A network as a file lists it, and how that becomes a topology: the same for every format.

use rustc_hash::FxHashMap;

use crate::{
    Error, Result,
    input::{element::MOST_PARTS, oddities::Oddities},
    model::{BitRate, Link, MOST_ROUTERS, NodeId, Seconds, Topology},
};

pub const MOST_LINKS: usize = 1_000_000;
const USUAL_RATE: BitRate = BitRate(100e6);
const USUAL_DELAY: Seconds = Seconds(1e-3);

/// For a reader that holds the whole graph, with so many values, before it drafts it.
pub fn check_limits(nodes: usize, links: usize, values: usize) -> Result<()> {
    let counts = [
        (nodes, MOST_ROUTERS as usize, "nodes"),
        (links, MOST_LINKS, "links"),
        (values, MOST_PARTS, "values"),
    ];
    match counts.into_iter().find(|(count, most, _)| count > most) {
        Some((_, most, what)) => Err(Error::input(format!("over the limit of {most} {what}"))),
        None => Ok(()),
    }
}

/// One entry for a link. What the file does not say is `None`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Listed {
    pub rate: Option<BitRate>,
    pub delay: Option<Seconds>,
    pub metric: Option<f64>,
    pub queue: Option<u32>,
    pub loss: f64,
}

/// What a second entry for the same two nodes means.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Repeat {
    /// Another cable, which adds its rate.
    Parallel,
    /// The other way round it is the link's return direction; the same way, another cable.
    Directed,
    /// Traffic takes only the entry with the least metric.
    Alternative,
}

/// The scenario's word on rates and delays.
#[derive(Debug, Clone, Copy, Default)]
pub struct Settings {
    pub rate: Option<BitRate>,
    pub delay: Option<Seconds>,
    pub default_rate: Option<BitRate>,
    pub default_delay: Option<Seconds>,
}

#[derive(Debug)]
pub struct Draft {
    pub format: &'static str,
    /// The nodes, without links.
    pub nodes: Topology,
    pub oddities: Oddities,
    /// With the line of each.
    entries: Vec<([NodeId; 2], Listed, usize)>,
    repeat: Repeat,
}

impl Draft {
    pub fn new(format: &'static str, repeat: Repeat) -> Self {
        Self {
            format,
            nodes: Topology::default(),
            oddities: Oddities::default(),
            entries: Vec::new(),
            repeat,
        }
    }

    /// The node of that name, added if it is new.
    pub fn node(&mut self, name: &str, position: Option<(f64, f64)>) -> Result<NodeId> {
        let node = self.nodes.add_router(name, position);
        if self.nodes.router_count() as u64 > MOST_ROUTERS {
            return Err(Error::input(format!("over the limit of {MOST_ROUTERS} nodes")));
        }
        Ok(node)
    }

    /// A node from a list in which each should stand once.
    pub fn declare(&mut self, line: usize, name: &str, position: Option<(f64, f64)>) -> Result<NodeId> {
        if self.nodes.find(name).is_some() {
            self.oddities.add(line, "the node is listed already, and counts once");
        }
        self.node(name, position)
    }

    pub fn link(&mut self, line: usize, ends: [NodeId; 2], listed: Listed) -> Result<()> {
        if listed.rate.is_some_and(|rate| !(1.0..1e18).contains(&rate.0)) {
            return Err(Error::input("the link's rate must be at least 1bps, and below 1e18"));
        }
        let numbers = [listed.delay.map(|delay| delay.0), listed.metric];
        if numbers.into_iter().flatten().any(|number| !(0.0..1e18).contains(&number)) {
            return Err(Error::input("the link's delay and metric must be from 0 up, and below 1e18"));
        }
        if self.entries.len() == MOST_LINKS {
            return Err(Error::input(format!("over the limit of {MOST_LINKS} links")));
        }
        if ends[0] == ends[1] {
            self.oddities.add(line, "the link joins a node to itself, and is left out");
        } else {
            self.entries.push((ends, listed, line));
        }
        Ok(())
    }

    /// Gives each link the metric that another file has for the same two names.
    pub fn take_metrics(&mut self, other: &Self) -> Result<()> {
        let mut metrics = FxHashMap::default();
        for &(ends, listed, _) in &other.entries {
            metrics.insert(ends.map(|end| other.nodes.name(end)), listed.metric);
        }
        for (ends, listed, _) in &mut self.entries {
            let [a, b] = ends.map(|end| self.nodes.name(end));
            let found = metrics.get(&[a, b]).or(metrics.get(&[b, a]));
            listed.metric = *found.ok_or_else(|| Error::input(format!("has no link from `{a}` to `{b}`")))?;
        }
        Ok(())
    }

    pub fn finish(mut self, settings: Settings) -> Result<(Topology, Oddities)> {
        if self.nodes.router_count() == 0 {
            return Err(Error::input("has no nodes"));
        }
        let mut links: Vec<Link> = Vec::new();
        let mut places = FxHashMap::default();
        for (ends @ [a, b], listed, line) in std::mem::take(&mut self.entries) {
            let link = self.complete(ends, listed, line, settings);
            let place = *places.entry((a.min(b), a.max(b))).or_insert(links.len());
            match links.get_mut(place) {
                Some(first) => self.merge(first, link, line),
                None => links.push(link),
            }
        }
        for link in links {
            self.nodes.add_link(Link { rate: settings.rate.unwrap_or(link.rate), ..link });
        }
        let parts = self.nodes.parts();
        if parts.len() > 1 {
            let (count, largest) = (parts.len(), parts[0].len());
            let cause = format!("the network is in {count} separate parts; the largest has {largest} nodes");
            self.oddities.add(None, &cause);
        }
        Ok((self.nodes, self.oddities))
    }

    fn complete(&mut self, ends: [NodeId; 2], listed: Listed, line: usize, settings: Settings) -> Link {
        let rate = settings.rate.or(listed.rate).or(settings.default_rate).unwrap_or_else(|| {
            self.oddities.add(line, "the link has no rate, and gets 100Mbps; `default_rate` sets another");
            USUAL_RATE
        });
        let delay = settings.delay.or(listed.delay).or(settings.default_delay).unwrap_or_else(|| {
            self.oddities.add(line, "the link has no delay, and gets 1ms; `default_delay` sets another");
            USUAL_DELAY
        });
        let usual = Link::new(ends, rate, delay);
        let (metric, queue) = (listed.metric.unwrap_or(usual.metric), listed.queue.unwrap_or(usual.queue));
        Link { metric, queue, loss: listed.loss, ..usual }
    }

    fn merge(&mut self, first: &mut Link, second: Link, line: usize) {
        if self.repeat != Repeat::Parallel && first.ends != second.ends {
            if *first != (Link { ends: first.ends, ..second }) {
                self.oddities.add(line, "the link's two directions differ; both get the first one's values");
            }
        } else if self.repeat == Repeat::Alternative {
            self.oddities.add(line, "the link is listed again; only the entry with the least metric counts");
            if second.metric < first.metric {
                *first = second;
            }
        } else {
            self.oddities.add(line, "the link is parallel to another; they become one, with the rates added");
            first.rate.0 += second.rate.0;
            first.delay.0 = first.delay.0.min(second.delay.0);
            first.metric = first.metric.min(second.metric);
        }
    }
}
