//! The best caches for one segment, at given costs and rewards: dynamic programming on its tree.

use super::program::Program;

/// Working memory, and the last answer.
#[derive(Clone)]
pub struct Responder {
    /// By site and depth: the most that the site's subtree earns if its nearest copy is at that depth.
    values: Vec<f64>,
    stride: usize,
    nearest: Vec<usize>,
    /// By the segment's own sites.
    pub held: Vec<bool>,
}

impl Responder {
    pub fn new(program: &Program) -> Self {
        let stride = program.sites.iter().map(|site| site.depth + 1).max().unwrap_or(1);
        let sites = program.segments.iter().map(|segment| segment.sites.len()).max().unwrap_or(1);
        Self { values: vec![0.0; sites * stride], stride, nearest: vec![0; sites], held: vec![false; sites] }
    }

    /// Sets `held`, and returns its rewards less its costs. `cost` goes by router, and `reward` by
    /// request and depth; an infinity bars a choice. A copy that gains nothing is not made.
    pub fn respond(
        &mut self,
        program: &Program,
        segment: usize,
        mut cost: impl FnMut(usize) -> f64,
        reward: impl Fn(usize, usize) -> f64,
    ) -> f64 {
        let Self { values, stride, nearest, held } = self;
        let (segment, stride) = (&program.segments[segment], *stride);
        let tree = &program.sites[segment.sites.clone()];
        if segment.requests.len() == 1 {
            // The tree is a line, and one copy is enough. Of equals the deepest is taken, as below.
            let (request, mut best) = (segment.requests.start, (f64::NEG_INFINITY, 0));
            for (depth, site) in tree.iter().enumerate().skip(1).rev() {
                let value = reward(request, depth) - cost(site.node);
                best = if value > best.0 { (value, depth) } else { best };
            }
            let at_origin = reward(request, 0);
            best = if best.0 > at_origin { best } else { (at_origin, 0) };
            (1..tree.len()).for_each(|depth| held[depth] = depth == best.1);
            return best.0;
        }
        values[..tree.len() * stride].fill(0.0);
        for request in segment.requests.clone() {
            let site = program.requests[request].site;
            for (depth, value) in values[site * stride..][..=tree[site].depth].iter_mut().enumerate() {
                *value += reward(request, depth);
            }
        }
        for (index, site) in tree.iter().enumerate().skip(1).rev() {
            let (before, own) = values.split_at_mut(index * stride);
            own[site.depth] -= cost(site.node);
            for (parent, &without) in before[site.parent * stride..].iter_mut().zip(&own[..site.depth]) {
                *parent += if own[site.depth] > without { own[site.depth] } else { without };
            }
        }
        for (index, site) in tree.iter().enumerate().skip(1) {
            let (own, inherited) = (&values[index * stride..], nearest[site.parent]);
            held[index] = own[site.depth] > own[inherited];
            nearest[index] = if held[index] { site.depth } else { inherited };
        }
        values[0]
    }
}
