//! A forwarding rule in Rust, `least-loaded`: of the neighbours that are nearer to the origin, each router asks
//! one that has the item, or else the one whose link has the most room.

use reelcache_plugin::{Context, Forwarding, Part, Registry, Request, Route};

struct LeastLoaded {
    /// Whether a router may look into its neighbours' caches.
    peeks: bool,
}

impl Forwarding for LeastLoaded {
    fn new(context: &Context) -> Self {
        Self { peeks: context.number("peek") == 1.0 }
    }

    fn route(&mut self, _: &Context, _: &Request) -> Route {
        Route::HopByHop
    }

    fn next_hop(&mut self, context: &Context, request: &Request, node: u32, _: Option<u32>) -> Option<u32> {
        let origin = context.origin(node, request.item);
        let load = |next: u32| context.link_load(node, next) / context.link_rate(node, next);
        let lacks = |next: u32| !(self.peeks && context.holds(next, request.item));
        let nearer = |&next: &u32| context.distance(next, origin) < context.distance(node, origin);
        let choices = context.neighbours(node).filter(nearer);
        let next = choices.min_by(|&a, &b| lacks(a).cmp(&lacks(b)).then(load(a).total_cmp(&load(b))))?;
        context.record("load", load(next));
        Some(next)
    }
}

fn add_parts(add: &mut Registry) {
    let part = Part::new("least-loaded", "takes the least loaded link that leads nearer to the origin");
    add.forwarding::<LeastLoaded>(part.options("peek=true").means("load"));
}

reelcache_plugin::export!(add_parts);
