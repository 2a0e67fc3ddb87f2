//! Planners from plug-ins.

use std::sync::Arc;

use reelcache_plugin::abi::{Demand, PlannerHooks};

use super::{
    description::{Description, Setup},
    instance::{Instance, Life},
    scene::{Map, Scene},
};
use crate::{ItemDemand, PlacementPlanner, PlanningTask, Result, model::random, plugins::Kind, schemes::Job};

struct Planner {
    setup: Arc<Setup>,
    life: Life,
    hooks: PlannerHooks,
    /// From the first plan on.
    instance: Option<Instance>,
}

struct Round<'a, 'b> {
    task: &'a mut PlanningTask<'b>,
    demand: Vec<Demand>,
}

pub fn kind(about: Description, life: Life, hooks: PlannerHooks) -> Kind {
    Kind::Scheme(
        Job::Plans,
        Arc::new(move |part, scheme| {
            let setup = about.set_up(part, &scheme.ledger)?;
            scheme.plan_by(Planner { setup, life, hooks, instance: None });
            Ok(())
        }),
    )
}

impl PlacementPlanner for Planner {
    fn plan(&mut self, task: &mut PlanningTask<'_>) -> Result<f64> {
        let (catalog, seed) = (&task.problem().world.catalog, task.problem().seed);
        let row = |ItemDemand { node, item, bytes, rate }| {
            filled!(Demand {
                node: node,
                item: catalog.id(item).0,
                video: item.video,
                segment: item.segment,
                level: item.level,
                bytes: bytes,
                rate: rate,
            })
        };
        let round = &mut Round { demand: task.demand().into_iter().map(row).collect(), task };
        let Self { setup, life, hooks, instance } = self;
        let instance = instance.get_or_insert_with(|| {
            Instance::new(setup, *life, random::stream(seed, &setup.name, 0), None, round)
        });
        let worth = instance.show("plan", round, |ctx| hooks.plan.map_or(0.0, |plan| unsafe { plan(ctx) }));
        if !worth.is_finite() {
            instance.blame("plan", format!("it returned {worth} as the plan's worth"));
        }
        Ok(worth)
    }
}

impl Scene for Round<'_, '_> {
    fn map(&self) -> Result<Map<'_>> {
        Ok(Map(self.task.problem().world))
    }

    fn demand(&self, index: usize) -> Result<Option<&Demand>> {
        Ok(self.demand.get(index))
    }

    fn room(&self, node: u32) -> Result<u64> {
        Ok(self.task.room(self.map()?.node(node)?.0))
    }

    fn place(&mut self, node: u32, item: u32) -> Result<bool> {
        let map = self.map()?;
        let (node, item) = (map.node(node)?, map.0.catalog.item(map.item(item)?));
        self.task.place(node.0, item)
    }
}
