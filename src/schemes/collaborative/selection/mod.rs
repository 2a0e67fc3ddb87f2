//! Source selection, section V. A router holds its misses until the end of the round, merges those
//! for one item, and sends each to the copy that its rule picks.

mod knowledge;
pub mod loads;
mod options;
mod reckoning;
mod round;
mod tally;
#[cfg(test)]
mod tests;

use std::cell::OnceCell;
use std::collections::BTreeMap;

use rand::seq::IndexedRandom;

use self::{
    knowledge::{Knowledge, Note},
    loads::LoadMeter,
    options::Options,
    reckoning::Reckoning,
    round::Fetch,
    tally::Tally,
};
use crate::{
    Result,
    model::{Ability, Hop, NodeId, Part, Seconds, World, random::Random},
    schemes::{Context, Message, Protocol, Request, Route, Scheme, TransferId},
    solve::{Flow, Queue, Split},
};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Rule {
    LinkShare,
    MinCost,
    MinCongestion,
    EndToEnd,
    Nearest,
    Random,
}

struct Selector {
    rule: Rule,
    options: Options,
    /// Each with whether the reserve has blocked it.
    waiting: BTreeMap<TransferId, (Request, bool)>,
    meter: LoadMeter,
    knowledge: Knowledge,
    /// While it stands in for the messages, and the bytes of those that it stood in for before.
    reckoning: Option<Reckoning>,
    reckoned_bytes: f64,
    /// For `--detail`: how many of the reckoned bytes have been recorded, and each hop's share of them.
    recorded_bytes: f64,
    shares: OnceCell<Vec<(Hop, f64)>>,
    /// Whether reports and probes are sent. In a user's own scenario they wait for the first request that has
    /// a choice, so that they load no network on which they could change nothing.
    informs: bool,
    this_round: Tally,
    measured: Tally,
}

pub fn apply(rule: Rule, part: &Part, world: &World, scheme: &mut Scheme) -> Result<()> {
    scheme.protocol = Some(Box::new(Selector {
        rule,
        options: Options::read(rule, part)?,
        waiting: BTreeMap::new(),
        meter: LoadMeter::new(world),
        knowledge: Knowledge::new(world),
        reckoning: None,
        reckoned_bytes: 0.0,
        recorded_bytes: 0.0,
        shares: OnceCell::new(),
        informs: world.can(Ability::Negotiation),
        this_round: Tally::default(),
        measured: Tally::default(),
    }));
    Ok(())
}

impl Selector {
    /// The bytes of the messages that were worked out in place of being sent, from the warm-up until a time.
    fn all_reckoned_bytes(&self, world: &World, until: f64) -> f64 {
        self.reckoned_bytes
            + self.reckoning.as_ref().map_or(0.0, |recent| recent.bytes(world, &self.knowledge, until))
    }
}

impl Protocol for Selector {
    fn start(&mut self, context: &mut Context<'_>) {
        self.wake_at(context, 1);
    }

    fn route(&mut self, context: &mut Context<'_>, request: &Request) -> Route {
        self.this_round.asked += request.size.0 as f64;
        if round::answers(context, request.edge, request) {
            self.this_round.hit += request.size.0 as f64;
            return Route::Origin;
        }
        self.this_round.remote_requests += 1.0;
        if !context.world.can(Ability::WholeSegments)
            && let Some(route) = self.route_at_once(context, request)
        {
            return route;
        }
        self.waiting.insert(request.transfer, (*request, false));
        Route::Held
    }

    fn on_forward(&mut self, context: &mut Context<'_>, hop: Hop, request: &Request) {
        self.meter.add(context.world, context.now, hop, request.size);
    }

    fn on_finish(&mut self, _: &mut Context<'_>, request: &Request, _: &[Hop]) {
        self.waiting.remove(&request.transfer);
    }

    /// The token counts half rounds. Reports and probes leave in mid-round, so that they see the last
    /// round's requests and arrive before the next.
    fn on_timer(&mut self, context: &mut Context<'_>, half_rounds: u64) {
        let reports_due = (half_rounds / 2).is_multiple_of(self.options.report_rounds.get().into());
        match self.rule {
            _ if half_rounds.is_multiple_of(2) => self.end_round(context),
            _ if !self.informs => {}
            Rule::LinkShare if reports_due => {
                let loads = self.meter.after(context.now);
                match &mut self.reckoning {
                    Some(reckoning) => reckoning.send(context.world, &self.knowledge, context.now, loads),
                    None => self.knowledge.send_reports(context, loads),
                }
            }
            Rule::EndToEnd => match &mut self.reckoning {
                Some(reckoning) => reckoning.send(context.world, &self.knowledge, context.now, &[]),
                None => self.knowledge.send_probes(context),
            },
            _ => {}
        }
        self.wake_at(context, half_rounds + 1);
    }

    fn on_query(
        &mut self,
        context: &mut Context<'_>,
        node: NodeId,
        _: Option<Hop>,
        query: &Message,
    ) -> Option<Vec<u8>> {
        if node != query.asked {
            return None;
        }
        if let Note::Report { router, loads } = Note::decode(query)? {
            self.knowledge.on_report(context, node, NodeId(router), loads);
            return None;
        }
        let (way, loads) = (context.world.topology.route(query.asker, node)?, self.meter.after(context.now));
        let delay = loads::echo(context.world, &way, self.options.background, |hop| loads[hop.index()]);
        Some(Note::Echo(delay).encode())
    }

    fn on_reply(&mut self, _: &mut Context<'_>, node: NodeId, reply: &Message) {
        if node == reply.asker
            && let Some(Note::Echo(delay)) = Note::decode(reply)
        {
            self.knowledge.delays.insert((node, reply.asked), delay.into());
        }
    }

    fn on_ideal_messages(&mut self, context: &mut Context<'_>, ideal: bool) {
        let world = context.world;
        if ideal && self.reckoning.is_none() {
            self.reckoning = Reckoning::new(self.rule, world, &self.knowledge);
            if let Some(reckoning) = self.reckoning.as_ref().filter(|_| self.rule == Rule::EndToEnd) {
                self.meter.remember(reckoning.span + 2.0 * self.options.round.0);
            }
        } else if !ideal && let Some(reckoning) = &self.reckoning {
            self.reckoned_bytes += reckoning.bytes(world, &self.knowledge, context.now);
            // What is under way arrives at once.
            self.meter.after(context.now);
            for edge in Vec::from_iter(self.knowledge.tables.keys().copied()) {
                self.hear(world, edge, 0..loads::hop_count(world), world.caches(), f64::INFINITY);
            }
            (self.reckoning, self.meter.history) = Default::default();
        }
    }

    fn take_reckoned(&mut self, world: &World, now: f64, by_hop: &mut [f64]) {
        let total = self.all_reckoned_bytes(world, now);
        let more = total - std::mem::replace(&mut self.recorded_bytes, total);
        if more > 0.0 {
            let shares = self.shares.get_or_init(|| reckoning::shares(self.rule, world, &self.knowledge));
            shares.iter().for_each(|&(hop, share)| by_hop[hop.index()] += share * more);
        }
    }

    fn report(&mut self, context: &mut Context<'_>, metrics: &mut BTreeMap<String, f64>) {
        // The paper's figures are about rounds, which single Interests mostly do not wait for.
        if !context.world.can(Ability::WholeSegments) {
            return;
        }
        if let Some(bytes) = metrics.get_mut("control_bytes") {
            *bytes += self.all_reckoned_bytes(context.world, context.now);
        }
        self.measured.report(
            context.world,
            context.now,
            self.options.round.0,
            self.knowledge.tables.len(),
            metrics,
        );
        let still_blocked = self.waiting.values().filter(|(_, blocked)| *blocked).count();
        metrics.insert("blocked_at_end".into(), still_blocked as f64);
    }
}

impl Selector {
    fn wake_at(&self, context: &mut Context<'_>, half_rounds: u64) {
        let time = half_rounds as f64 * self.options.round.0 / 2.0;
        context.wake(Seconds((time - context.now).max(0.0)), half_rounds);
    }

    /// In a user's own scenario a request is one Interest, which a round's wait would delay more than its
    /// way does. So only a central rule holds it, and only if there is a choice.
    fn route_at_once(&mut self, context: &mut Context<'_>, request: &Request) -> Option<Route> {
        let flow = round::flow(context, request);
        self.informs |= flow.paths.len() > 1;
        let central = matches!(self.rule, Rule::MinCost | Rule::MinCongestion);
        let path = &flow.paths
            [(!central || flow.paths.len() == 1).then(|| self.choose(context, request.edge, &flow))??];
        Some(route_along(path))
    }

    fn end_round(&mut self, context: &mut Context<'_>) {
        let (world, half_round) = (context.world, self.options.round.0 / 2.0);
        // A packet host starts a load a little after its round, and it must still end with a round.
        let loads = self.meter.ending_early(context.now, half_round / 2.0).iter().enumerate();
        let queues: Vec<Queue> =
            loads.map(|(hop, &load)| loads::queue(world, hop, self.options.background, load)).collect();
        let (fetches, flows) = round::gather(context, self.waiting.values().map(|(request, _)| request));
        let choices = match self.choose_centrally(&queues, &flows) {
            Some(choices) => choices.into_iter().map(Some).collect(),
            None => Vec::from_iter(
                fetches.iter().zip(&flows).map(|(fetch, flow)| self.choose(context, fetch.edge, flow)),
            ),
        };
        let (mut sent, mut paths) = (Vec::new(), Vec::new());
        for ((fetch, flow), choice) in fetches.iter().zip(flows).zip(choices) {
            match choice {
                Some(path) => {
                    self.send(context, fetch, &flow.paths[path]);
                    sent.push(flow);
                    paths.push(path);
                }
                None => self.block(fetch),
            }
        }
        let split = Split::whole(&queues, &sent, paths);
        let round = Tally { cost: split.cost(), peak: split.peak(), ..std::mem::take(&mut self.this_round) };
        if context.now - half_round >= world.warmup.0 {
            self.measured.add(&round);
        }
    }

    /// For the two rules that see the whole network. A request cannot be split, so their shares are rounded.
    fn choose_centrally(&mut self, queues: &[Queue], flows: &[Flow]) -> Option<Vec<usize>> {
        match self.rule {
            Rule::MinCost => {
                let (split, bound) = Split::least_cost(queues, flows, self.options.epsilon);
                self.this_round.cost_bound = Some(bound);
                self.this_round.epsilon = (1.0 - bound / split.cost()).max(0.0);
                Some(split.round_by_cost())
            }
            Rule::MinCongestion => {
                let split = Split::least_peak(queues, flows);
                self.this_round.solver_failures = f64::from(split.is_none());
                split.map(Split::round_by_peak)
            }
            _ => None,
        }
    }

    /// Tells a router what the messages that were not sent would have told it before a time: of these hops'
    /// loads, or of the ways to these caches.
    fn hear(
        &mut self,
        world: &World,
        edge: NodeId,
        hops: impl Iterator<Item = usize>,
        caches: impl Iterator<Item = NodeId>,
        before: f64,
    ) {
        let Self { reckoning: Some(reckoning), knowledge, meter, options, .. } = self else { return };
        if self.rule == Rule::LinkShare {
            return hops
                .for_each(|hop| _ = reckoning.hear_report(world, knowledge, edge, Hop(hop as u32), before));
        }
        for cache in caches {
            let echo = reckoning.echo(world, &meter.history, options.background, [edge, cache], before);
            knowledge.delays.extend(echo.map(|delay| ((edge, cache), delay.into())));
        }
    }

    /// A router's own choice. `None` if the reserve bars every path.
    fn choose(&mut self, context: &mut Context<'_>, edge: NodeId, flow: &Flow) -> Option<usize> {
        let world = context.world;
        let source = |path: &Vec<usize>| path.last().map(|&hop| world.topology.to(Hop(hop as u32)));
        let (hops, sources) = (flow.paths.iter().flatten().copied(), flow.paths.iter().filter_map(source));
        self.hear(world, edge, hops, sources, context.now);
        let Options { background, reserve, .. } = &self.options;
        let table = self.knowledge.tables.get_mut(&edge)?;
        let queue = |&hop: &usize| loads::queue(world, hop, *background, table[hop]);
        let score = |path: &Vec<usize>| match self.rule {
            Rule::LinkShare => {
                let full =
                    |queue: Queue| reserve.is_some_and(|reserve| queue.utilization(0.0) > 1.0 - reserve);
                (!path.iter().map(queue).any(full))
                    .then(|| path.iter().map(|hop| queue(hop).delay(flow.rate)).sum())
            }
            Rule::EndToEnd => {
                let echo =
                    source(path).and_then(|source| self.knowledge.delays.get(&(edge, source)).copied());
                Some(echo.unwrap_or_else(|| path.iter().map(|hop| queue(hop).delay(0.0)).sum()))
            }
            Rule::Random => Some(0.0),
            Rule::Nearest | Rule::MinCost | Rule::MinCongestion => Some(path.len() as f64),
        };
        let chosen = any_least(flow.paths.iter().map(score).collect(), context.random)?;
        if self.rule == Rule::LinkShare {
            flow.paths[chosen].iter().for_each(|&hop| table[hop] += flow.rate);
        }
        Some(chosen)
    }

    fn send(&mut self, context: &mut Context<'_>, fetch: &Fetch, path: &[usize]) {
        let size = fetch.requests[0].size.0 as f64;
        self.this_round.fetched += size;
        self.this_round.merged += size * (fetch.requests.len() - 1) as f64;
        let route = route_along(path);
        for request in &fetch.requests {
            self.waiting.remove(&request.transfer);
            context.release(request.transfer, route.clone());
        }
    }

    /// The requests stay for the next round. Each is counted once.
    fn block(&mut self, fetch: &Fetch) {
        for request in &fetch.requests {
            if let Some((_, true)) = self.waiting.insert(request.transfer, (*request, true)) {
                continue;
            }
            self.this_round.blocked_requests += 1.0;
        }
    }
}

fn route_along(path: &[usize]) -> Route {
    if path.is_empty() {
        Route::Origin
    } else {
        Route::Path(path.iter().map(|&hop| Hop(hop as u32)).collect())
    }
}

/// The place of a least score. Ties are drawn, or all routers would crowd onto the same copy.
fn any_least(scores: Vec<Option<f64>>, random: &mut Random) -> Option<usize> {
    let least = scores.iter().flatten().copied().reduce(f64::min)?;
    let tied: Vec<usize> = (0..scores.len())
        .filter(|&path| scores[path].is_some_and(|score| score <= least * (1.0 + 1e-9)))
        .collect();
    tied.choose(random).copied()
}
