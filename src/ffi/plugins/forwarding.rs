//! Forwarding rules from plug-ins.

use std::sync::Arc;

use rand::RngCore;
use reelcache_plugin::abi::{self, ForwardingHooks, HOP_BY_HOP, NONE};

use super::{
    description::{Description, Setup},
    instance::{Instance, Life},
    routers::{Hook, Routers, Turn, way},
    scene::Map,
};
use crate::{
    model::{Ability, Hop, Item, ItemId, NodeId, ViewerId, World, random},
    plugins::Kind,
    schemes::{Caching, Context, Job, Message, Protocol, Request, Route},
};

/// So many timers and messages at one moment, beyond a few for each pair of nodes, will never end.
const MOST_AT_ONCE: usize = 1_000_000;

struct Rule {
    setup: Arc<Setup>,
    life: Life,
    hooks: ForwardingHooks,
    /// From the start of the run.
    running: Option<Running>,
}

struct Running {
    instance: Instance,
    routers: Routers,
    /// The time of the last timer or message, and how many came then.
    spin: (f64, usize),
}

pub fn kind(about: Description, life: Life, hooks: ForwardingHooks) -> Kind {
    let job = if hooks.fills_stores { Job::Keeps } else { Job::Forwards };
    Kind::Scheme(
        job,
        Arc::new(move |part, scheme| {
            let setup = about.set_up(part, &scheme.ledger)?;
            scheme.protocol = Some(Box::new(Rule { setup, life, hooks, running: None }));
            if hooks.fills_stores {
                scheme.caching = Caching::ByProtocol;
            }
            Ok(())
        }),
    )
}

fn shown(world: &World, request: &Request) -> abi::Request {
    let Item { video, segment, level } = world.catalog.item(request.item);
    filled!(abi::Request {
        id: request.transfer.0,
        edge: request.edge.0,
        item: request.item.0,
        video: video,
        segment: segment,
        level: level,
        bytes: request.size.0,
    })
}

/// Calls a hook, if the rule has it, and gives its answer with what it has added to `$during`.
macro_rules! call {
    ($rule:ident.$hook:ident($($argument:expr),*), $context:ident, $during:expr) => {
        $rule.hooks.$hook.zip($rule.running.as_mut()).map(|(hook, Running { instance, routers, .. })| {
            let mut turn = Turn { context: &mut *$context, routers, hook: $during };
            (instance.show(stringify!($hook), &mut turn, |ctx| unsafe { hook(ctx, $($argument),*) }), turn.hook)
        })
    };
}

impl Rule {
    fn blame(&self, hook: &str, cause: impl std::fmt::Display) -> ! {
        crate::Error::of_plug_in(&self.setup.name, hook, cause).raise()
    }

    fn check_progress(&mut self, hook: &str, context: &Context<'_>) {
        let Some(Running { spin, .. }) = &mut self.running else { return };
        *spin = (context.now, if spin.0 == context.now { spin.1 + 1 } else { 1 });
        if spin.1 > MOST_AT_ONCE + 4 * context.world.topology.router_count().pow(2) {
            self.blame(
                hook,
                format!("its timers and messages follow each other at {} s for ever", context.now),
            );
        }
    }
}

impl Protocol for Rule {
    fn start(&mut self, context: &mut Context<'_>) {
        let random = random::stream(context.random.next_u64(), &self.setup.name, 0);
        let mut routers = Routers::new(context.world, self.hooks.fills_stores);
        let turn = &mut Turn { context, routers: &mut routers, hook: Hook::Other };
        let instance = Instance::new(&self.setup, self.life, random, None, turn);
        self.running = Some(Running { instance, routers, spin: (0.0, 0) });
    }

    fn route(&mut self, context: &mut Context<'_>, request: &Request) -> Route {
        let world = context.world;
        let (answer, passing) =
            match call!(self.route(&shown(world, request)), context, Hook::Route(Vec::new())) {
                Some((answer, Hook::Route(passing))) => (answer, passing),
                _ => (if self.hooks.next_hop.is_some() { HOP_BY_HOP } else { NONE }, Vec::new()),
            };
        way(Map(world), request, &passing, answer)
            .unwrap_or_else(|error| self.blame("route", error.at("its answer")))
    }

    fn next_hop(&mut self, context: &mut Context<'_>, came_by: Hop, request: &Request) -> Option<Hop> {
        let (world, node) = (context.world, context.world.topology.to(came_by));
        let from = if node == request.edge { NONE } else { world.topology.from(came_by).0 };
        let (next, _) = call!(self.next_hop(&shown(world, request), node.0, from), context, Hook::Other)?;
        let hop = (next != NONE).then(|| Map(world).hop(node.0, next))?;
        Some(hop.unwrap_or_else(|error| self.blame("next_hop", error.at("its answer"))))
    }

    fn on_forward(&mut self, context: &mut Context<'_>, hop: Hop, request: &Request) {
        if let Some(Running { routers, .. }) = &mut self.running {
            routers.loads.after(context.now);
            routers.loads.add(context.world, context.now, hop, request.size);
        }
    }

    fn on_data(&mut self, context: &mut Context<'_>, hop: Hop, request: &Request, path: &[Hop]) -> bool {
        let (world, node, mut request) = (context.world, context.world.topology.from(hop), *request);
        // The engine counts a router's own fetch as starting one hop further on.
        if request.viewer == ViewerId::NOBODY && world.can(Ability::Viewers) {
            request.edge = world.topology.from(path[0]);
        }
        call!(self.data(&shown(world, &request), node.0), context, Hook::Data(node, request))
            .is_none_or(|(offered, _)| offered)
    }

    fn on_lost(&mut self, context: &mut Context<'_>, node: NodeId, item: ItemId) {
        if self.running.as_mut().is_some_and(|running| running.routers.release(node, item)) {
            call!(self.lost(node.0, item.0), context, Hook::Other);
        }
    }

    fn on_finish(&mut self, context: &mut Context<'_>, request: &Request, _: &[Hop]) {
        let world = context.world;
        call!(self.finish(&shown(world, request)), context, Hook::Other);
    }

    fn on_timer(&mut self, context: &mut Context<'_>, token: u64) {
        self.check_progress("timer", context);
        call!(self.timer(token), context, Hook::Other);
    }

    fn on_query(
        &mut self,
        context: &mut Context<'_>,
        node: NodeId,
        _: Option<Hop>,
        Message { asker, asked, body }: &Message,
    ) -> Option<Vec<u8>> {
        (node == *asked).then(|| self.check_progress("query", context))?;
        match call!(
            self.query(node.0, asker.0, body.as_ptr().cast(), body.len()),
            context,
            Hook::Query(None)
        )? {
            ((), Hook::Query(reply)) => reply,
            _ => None,
        }
    }

    fn on_reply(
        &mut self,
        context: &mut Context<'_>,
        node: NodeId,
        Message { asker, asked, body }: &Message,
    ) {
        if node == *asker {
            call!(self.answer(node.0, asked.0, body.as_ptr().cast(), body.len()), context, Hook::Other);
        }
    }
}
