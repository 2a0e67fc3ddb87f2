//! The binary program of section IV-A, in the form that the searches use.
//!
//! The paths that ask for one item meet in a tree with the origin at its root. A cache's *depth*
//! counts the caches from the origin down to it, and a request's depth is that of the first node that
//! holds its item, so 0 at the origin. That one number stands for the request's δ variables, and
//! constraints 1, 2 and 4 to 8 hold by construction. Constraint 9 becomes: a request is no deeper
//! than the one ranked just above it, unless that one is at the origin.

use std::ops::Range;

use crate::{
    model::{Bytes, ItemId, Level, NodeId, Placement, World},
    schemes::ripple::paths::Path,
};

/// An item that is asked for.
pub struct Segment {
    pub item: ItemId,
    pub size: u64,
    /// Its tree: the root first, and each site after its parent.
    pub sites: Range<usize>,
    pub requests: Range<usize>,
}

/// A cache that could hold a segment: one x variable.
#[derive(Clone, Copy)]
pub struct Site {
    pub node: usize,
    /// Counted within the segment's sites.
    pub parent: usize,
    pub depth: usize,
}

/// The demand for one segment on one path.
pub struct Request {
    /// The path's first cache, counted within the segment's sites.
    pub site: usize,
    pub segment: usize,
    pub rate: f64,
    /// One for each depth, in `Program::rewards` and in tables laid out like it.
    pub slots: Range<usize>,
    /// Its neighbours in the path's ranking table.
    pub above: Option<usize>,
    pub below: Option<usize>,
}

#[derive(Default)]
pub struct Program {
    /// By router.
    pub capacities: Vec<u64>,
    pub segments: Vec<Segment>,
    pub sites: Vec<Site>,
    pub requests: Vec<Request>,
    /// γθ.
    pub rewards: Vec<f64>,
}

/// Constraint 9.
pub fn in_order(depth_above: usize, depth_below: usize) -> bool {
    (depth_above == 0) | (depth_below <= depth_above)
}

impl Program {
    /// `reward` gives γ by path, position on the path, and level.
    pub fn new(world: &World, paths: &[Path], reward: impl Fn(usize, usize, Level) -> f64) -> Self {
        // Table after table, as (path, level, rank).
        let mut entries = Vec::new();
        for (index, path) in paths.iter().enumerate() {
            for (level, table) in path.tables.iter().enumerate() {
                entries.extend(
                    table.iter().enumerate().map(|(rank, entry)| (*entry, index, level as Level, rank)),
                );
            }
        }
        let mut by_item: Vec<usize> = (0..entries.len()).collect();
        by_item.sort_by_key(|&entry| entries[entry].0.item);
        let mut numbers = vec![0; entries.len()];
        by_item.iter().enumerate().for_each(|(number, &entry)| numbers[entry] = number);
        let follows = |entry: usize| entries.get(entry).is_some_and(|&(.., rank)| rank > 0);

        let mut program =
            Self { capacities: world.capacities.iter().map(|size| size.0).collect(), ..Self::default() };
        for group in by_item.chunk_by(|&a, &b| entries[a].0.item == entries[b].0.item) {
            let (item, first_request) = (entries[group[0]].0.item, program.requests.len());
            let mut tree = vec![Site { node: 0, parent: 0, depth: 0 }];
            for &entry in group {
                let (ranked, path, level, _) = entries[entry];
                let (routers, first_slot) = (paths[path].routers(), program.rewards.len());
                program.rewards.push(ranked.rate * reward(path, routers.len(), level));
                let mut site = 0;
                for (position, &node) in routers.iter().enumerate().rev() {
                    if world.capacity(node) > Bytes(0) {
                        site = child(&mut tree, site, node.index());
                        program.rewards.push(ranked.rate * reward(path, position, level));
                    }
                }
                program.requests.push(Request {
                    site,
                    segment: program.segments.len(),
                    rate: ranked.rate,
                    slots: first_slot..program.rewards.len(),
                    above: follows(entry).then(|| numbers[entry - 1]),
                    below: follows(entry + 1).then(|| numbers[entry + 1]),
                });
            }
            program.segments.push(Segment {
                item,
                size: world.catalog.size(item).0,
                sites: program.sites.len()..program.sites.len() + tree.len(),
                requests: first_request..program.requests.len(),
            });
            program.sites.extend(tree);
        }
        program
    }

    pub fn reward(&self, request: usize, depth: usize) -> f64 {
        self.rewards[self.requests[request].slots.start + depth]
    }

    /// The segment's sites other than the root.
    pub fn caches(&self, segment: usize) -> Range<usize> {
        let sites = &self.segments[segment].sites;
        sites.start + 1..sites.end
    }
}

/// The site of a node below a parent, added if it is new.
fn child(tree: &mut Vec<Site>, parent: usize, node: usize) -> usize {
    (1..tree.len()).find(|&site| (tree[site].parent, tree[site].node) == (parent, node)).unwrap_or_else(
        || {
            tree.push(Site { node, parent, depth: tree[parent].depth + 1 });
            tree.len() - 1
        },
    )
}

/// Values for all the variables. They may break constraints 3 and 9.
#[derive(Clone)]
pub struct Solution {
    /// By site.
    pub held: Vec<bool>,
    /// By request.
    pub depths: Vec<usize>,
    /// By router.
    pub used: Vec<u64>,
    /// By segment, the bits of the routers that hold it. Most questions about a router end here.
    marks: Vec<u128>,
}

const MARKS: usize = u128::BITS as usize;

fn mark(node: usize) -> u128 {
    1 << (node % MARKS)
}

impl Solution {
    pub fn empty(program: &Program) -> Self {
        Self {
            held: vec![false; program.sites.len()],
            depths: vec![0; program.requests.len()],
            used: vec![0; program.capacities.len()],
            marks: vec![0; program.segments.len()],
        }
    }

    pub fn objective(&self, program: &Program) -> f64 {
        self.depths.iter().enumerate().map(|(request, &depth)| program.reward(request, depth)).sum()
    }

    pub fn holds(&self, program: &Program, node: usize, segment: usize) -> bool {
        self.marks[segment] & mark(node) != 0
            && (self.used.len() <= MARKS
                || program.caches(segment).any(|site| self.held[site] && program.sites[site].node == node))
    }

    pub fn is_cached(&self, segment: usize) -> bool {
        self.marks[segment] != 0
    }

    /// Takes a segment out of every cache, which never breaks a constraint.
    pub fn remove(&mut self, program: &Program, segment: usize) {
        if std::mem::take(&mut self.marks[segment]) == 0 {
            return;
        }
        for site in program.caches(segment) {
            if std::mem::take(&mut self.held[site]) {
                self.used[program.sites[site].node] -= program.segments[segment].size;
            }
        }
        self.depths[program.segments[segment].requests.clone()].fill(0);
    }

    /// Puts in a segment that is in no cache. `held` goes by the segment's own sites.
    pub fn insert(&mut self, program: &Program, segment: usize, held: &[bool]) {
        let Segment { size, sites, requests, .. } = &program.segments[segment];
        let tree = &program.sites[sites.clone()];
        for site in (1..tree.len()).filter(|&site| held[site]) {
            self.held[sites.start + site] = true;
            self.used[tree[site].node] += size;
            self.marks[segment] |= mark(tree[site].node);
        }
        if !self.is_cached(segment) {
            return;
        }
        for request in requests.clone() {
            let mut site = program.requests[request].site;
            while site != 0 && !held[site] {
                site = tree[site].parent;
            }
            self.depths[request] = tree[site].depth;
        }
    }

    /// Moves a segment to these sites, unless it is there.
    pub fn replace(&mut self, program: &Program, segment: usize, held: &[bool]) {
        if self.held[program.caches(segment)].iter().zip(&held[1..]).any(|(now, next)| now != next) {
            self.remove(program, segment);
            self.insert(program, segment, held);
        }
    }

    /// How many of a request's two neighbours it would be out of order with at this depth.
    pub fn clashes(&self, request: &Request, depth: usize) -> u8 {
        u8::from(request.above.is_some_and(|above| !in_order(self.depths[above], depth)))
            + u8::from(request.below.is_some_and(|below| !in_order(depth, self.depths[below])))
    }

    pub fn is_in_order(&self, program: &Program, segment: usize) -> bool {
        let mut requests = program.segments[segment].requests.clone();
        requests.all(|request| self.clashes(&program.requests[request], self.depths[request]) == 0)
    }

    pub fn overfills(&self, program: &Program, segment: usize) -> bool {
        let mut nodes =
            program.caches(segment).filter(|&site| self.held[site]).map(|site| program.sites[site].node);
        nodes.any(|node| self.used[node] > program.capacities[node])
    }

    pub fn placement(&self, program: &Program) -> Placement {
        let mut placement = Placement::default();
        for (index, segment) in program.segments.iter().enumerate() {
            for site in program.caches(index).filter(|&site| self.held[site]) {
                placement.insert(NodeId(program.sites[site].node as u32), segment.item);
            }
        }
        placement
    }
}
