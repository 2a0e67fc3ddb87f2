//! Calls a scheme's hooks, collects their commands, and moves their control messages from node to node.

use rand::Rng;

use crate::{
    model::{
        Hop, NodeId, World,
        random::{self, Random},
    },
    schemes::{
        Command, Context, Derived, Holdings, Message, Plan, Protocol, Request, Serving, wire::HEADER_BYTES,
    },
};

/// What becomes of a query at a node.
#[derive(Debug, Clone, PartialEq)]
pub enum QueryStep {
    Forward(Hop),
    /// This body goes back the way the query came, with [`Runner::on_reply`] at each node.
    Reply(Vec<u8>),
    End,
}

/// What a hook is shown.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub now: f64,
    pub world: &'a World,
    pub holdings: &'a dyn Holdings,
}

struct OnPath;

impl Protocol for OnPath {}

pub struct Runner {
    protocol: Box<dyn Protocol>,
    serving: Option<Box<dyn Serving>>,
    /// They wait here for the host, so that no hook runs inside another.
    pub commands: Vec<Command>,
    random: Random,
    loss_random: Random,
    /// Over all links, since the warm-up.
    pub control_bytes: f64,
    /// With `--detail`: the control bytes that each hop has carried since they were last taken, warm-up included.
    pub bytes_by_hop: Option<Vec<f64>>,
}

impl Runner {
    pub fn new(protocol: Option<Box<dyn Protocol>>, serving: Option<Box<dyn Serving>>, seed: u64) -> Self {
        Self {
            protocol: protocol.unwrap_or_else(|| Box::new(OnPath)),
            serving,
            commands: Vec::new(),
            random: random::stream(seed, "scheme", 0),
            loss_random: random::stream(seed, "control loss", 0),
            control_bytes: 0.0,
            bytes_by_hop: None,
        }
    }

    pub fn protocol(&self) -> &dyn Protocol {
        self.protocol.as_ref()
    }

    /// [`Self::bytes_by_hop`], with the messages that the protocol has worked out in place of sending them.
    pub fn bytes_by_hop_until(&mut self, world: &World, now: f64) -> Option<&mut [f64]> {
        let by_hop = self.bytes_by_hop.as_mut()?;
        self.protocol.take_reckoned(world, now, by_hop);
        Some(by_hop)
    }

    pub fn call<T>(
        &mut self,
        Scene { now, world, holdings }: Scene<'_>,
        hook: impl FnOnce(&mut dyn Protocol, &mut Context<'_>) -> T,
    ) -> T {
        let Self { protocol, random, commands, .. } = self;
        hook(protocol.as_mut(), &mut Context { now, world, holdings, random, commands })
    }

    /// What a cache can make of another item, for a request that it cannot answer.
    pub fn derive(&mut self, scene: Scene<'_>, cache: NodeId, request: &Request) -> Option<Derived> {
        let (Scene { now, world, holdings }, Self { serving, random, commands, .. }) = (scene, self);
        serving.as_mut()?.derive(&mut Context { now, world, holdings, random, commands }, cache, request)
    }

    pub fn on_plan(&mut self, scene: Scene<'_>, plan: &Plan) {
        self.serving.iter_mut().for_each(|serving| serving.on_plan(plan));
        self.call(scene, |protocol, context| protocol.on_plan(context, plan));
    }

    /// The query for the host to carry, unless it is lost or its asker has asked itself.
    pub fn send(&mut self, scene: Scene<'_>, query: Message) -> Option<Message> {
        if query.asker != query.asked {
            return (!self.loses_message(scene)).then_some(query);
        }
        let node = query.asker;
        let body = self.call(scene, |protocol, context| protocol.on_query(context, node, None, &query))?;
        self.call(scene, |protocol, context| protocol.on_reply(context, node, &Message { body, ..query }));
        None
    }

    fn loses_message(&mut self, scene: Scene<'_>) -> bool {
        scene.world.control_loss > 0.0 && self.loss_random.random::<f64>() < scene.world.control_loss
    }

    fn count(&mut self, scene: Scene<'_>, message: &Message, hop: impl FnOnce() -> Option<Hop>) {
        let bytes = (HEADER_BYTES + message.body.len()) as f64;
        if scene.now >= scene.world.warmup.0 {
            self.control_bytes += bytes;
        }
        if let Some(by_hop) = &mut self.bytes_by_hop
            && let Some(hop) = hop()
        {
            by_hop[hop.index()] += bytes;
        }
    }

    /// A query is at a node: at its asker with no hop, and after that with the hop it came by.
    pub fn on_query(
        &mut self,
        scene: Scene<'_>,
        node: NodeId,
        came_by: Option<Hop>,
        query: &Message,
    ) -> QueryStep {
        if came_by.is_some() {
            self.count(scene, query, || came_by);
            let reply =
                self.call(scene, |protocol, context| protocol.on_query(context, node, came_by, query));
            if node == query.asked {
                return reply.filter(|_| !self.loses_message(scene)).map_or(QueryStep::End, QueryStep::Reply);
            }
        }
        scene.world.topology.next_hop(node, query.asked).map_or(QueryStep::End, QueryStep::Forward)
    }

    /// A reply has crossed a link and reached a node.
    pub fn on_reply(&mut self, scene: Scene<'_>, node: NodeId, reply: &Message) {
        // Hosts do not say which link that was. It is the query's, unless a link has failed since.
        let topology = &scene.world.topology;
        let any = || topology.is_router(node).then(|| topology.hops_from(node).first().copied())?;
        self.count(scene, reply, || topology.next_hop(node, reply.asked).or_else(any).map(Hop::reverse));
        self.call(scene, |protocol, context| protocol.on_reply(context, node, reply));
    }
}
