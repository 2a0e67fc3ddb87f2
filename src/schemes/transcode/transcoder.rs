//! Answers a request for a lower version by transcoding the segment's top version.

use serde::Deserialize;

use crate::{
    Error, Result,
    model::{BitRate, Coding, Item, NodeId, Part, Seconds, World},
    schemes::{Context, Derived, Plan, Request, Scheme, Serving},
};

const USUAL_SPEED: BitRate = BitRate(20e6);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    rate: Option<BitRate>,
    speed: Option<BitRate>,
    burst: Option<Seconds>,
}

pub fn apply(part: &Part, world: &World, scheme: &mut Scheme) -> Result<()> {
    let Options { rate, speed, burst } = part.options()?;
    scheme.serving = Some(Box::new(Transcoder::new(part, world, rate, speed, burst)?));
    Ok(())
}

/// Each router works on any number of segments at once, under a leaky bucket on the bits that it makes.
pub struct Transcoder {
    /// By router: the bits per second that it may make in the long run.
    rates: Vec<f64>,
    /// By router: when that rate will have paid for all that it has begun.
    paid_at: Vec<f64>,
    /// How far ahead of its rate a router may be and still begin a segment.
    burst: Seconds,
    /// A segment takes its size over this.
    speed: BitRate,
    follows_plans: bool,
}

impl Transcoder {
    /// Without a `rate` there is no limit.
    pub fn new(
        part: &Part,
        world: &World,
        rate: Option<BitRate>,
        speed: Option<BitRate>,
        burst: Option<Seconds>,
    ) -> Result<Self> {
        if world.catalog.coding() == Coding::Layers {
            return Err(Error::input(format!(
                "`{}` works on versions, and this catalogue has layers",
                part.name
            )));
        }
        let speed = speed.unwrap_or(USUAL_SPEED);
        if speed.0 < 1.0 {
            return Err(part.refusal("`speed` must be at least 1bps"));
        }
        let routers = world.topology.router_count();
        Ok(Self {
            rates: vec![rate.map_or(f64::INFINITY, |rate| rate.0); routers],
            paid_at: vec![0.0; routers],
            burst: burst.unwrap_or(world.catalog.segment_duration()),
            speed,
            follows_plans: false,
        })
    }

    /// From the first plan on, the routers' rates are the plan's.
    #[must_use]
    pub fn following_plans(self) -> Self {
        Self { follows_plans: true, ..self }
    }
}

impl Serving for Transcoder {
    fn on_plan(&mut self, plan: &Plan) {
        if self.follows_plans && !plan.transcoding_rates.is_empty() {
            self.rates.fill(0.0);
            self.paid_at.fill(0.0);
            plan.transcoding_rates.iter().for_each(|(node, rate)| self.rates[node.index()] = rate.0);
        }
    }

    fn derive(&mut self, context: &mut Context<'_>, cache: NodeId, request: &Request) -> Option<Derived> {
        let catalog = &context.world.catalog;
        let from = catalog.id(Item { level: catalog.levels() - 1, ..catalog.item(request.item) });
        let (rate, paid_at) = (self.rates[cache.index()], &mut self.paid_at[cache.index()]);
        if !context.holdings.holds(cache, from) || rate == 0.0 || *paid_at > context.now + self.burst.0 {
            return None;
        }
        *paid_at = paid_at.max(context.now) + request.size.bits() / rate;
        Some(Derived { from, delay: Seconds(request.size.bits() / self.speed.0) })
    }
}
