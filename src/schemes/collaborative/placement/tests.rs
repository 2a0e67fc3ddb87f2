//! SRS and IRS against hand calculations, and their bound against the linear program.

use good_lp::{Expression, ProblemVariables, Solution, SolverModel, clarabel, variable};
use rand::Rng;
use serde_json::json;

use super::{Filling, IRS, Instance, Reservation, Strategy, climb};
use crate::{
    Scenario,
    input::scenario::test_world,
    model::{BitRate, Bytes, Catalog, Coding, Demand, NodeId, Rates, Seconds, World, random},
    schemes::{
        Plan,
        testing::{held, plan, random_demand, random_tree},
    },
};

/// Two caches, r0 and r1, and one video of each size.
fn two_caches(capacities: [u64; 2], sizes: &[u64], rates: [&[f64]; 2]) -> (World, Demand) {
    let mut world = test_world(json!({
        "topology": {"generate": {"shape": "line", "routers": 3}, "rate": "1Mbps"},
        "origins": ["r2"],
        "catalog": {"videos": sizes.len(), "segments": 1, "segment_duration": "1s", "bitrates": ["8bps"]},
    }));
    world.catalog = world.catalog.with_sizes(|item| Bytes(sizes[item.video as usize]));
    world.capacities[..2].copy_from_slice(&capacities.map(Bytes));
    let mut demand = Demand::new(&world.catalog);
    (0..).zip(rates).for_each(|(node, rates)| demand.row_mut(NodeId(node)).copy_from_slice(rates));
    (world, demand)
}

#[track_caller]
fn assert_feasible(world: &World, plan: &Plan) {
    assert!(world.catalog.items().all(|item| world.caches().any(|node| plan.placement.holds(node, item))));
    assert!(world.caches().all(|node| plan.placement.used(&world.catalog, node) <= world.capacity(node)));
}

#[test]
fn srs_reserves_where_the_demand_is_and_irs_the_same_share_everywhere() {
    let (world, demand) = two_caches([2, 2], &[1; 4], [&[40.0, 30.0, 20.0, 10.0], &[4.0, 3.0, 2.0, 1.0]]);
    let srs = plan("srs", &world, &demand).unwrap();
    assert_eq!([held(&srs, NodeId(0)), held(&srs, NodeId(1))], [[0, 1], [2, 3]]);
    assert_eq!((srs.objective, &srs.details["local_hit_ratio"]), (73.0, &json!(73.0 / 110.0)));
    let instance = Instance::new(&world, &demand);
    let [mut together, mut each] = [(); 2].map(|()| Filling::new(&instance));
    together.reserve_together(0.5, &[]);
    each.reserve_each(0.5);
    assert_eq!([together.objective, each.objective], [40.0 + 30.0, 40.0 + 4.0]);
}

#[test]
fn only_srs_fills_the_room_that_the_one_copy_step_leaves() {
    let (world, demand) = two_caches([2, 2], &[1; 2], [&[40.0, 30.0], &[4.0, 3.0]]);
    let objective = |scheme| plan(scheme, &world, &demand).unwrap().objective;
    assert_eq!(["srs:alpha=0", "irs:alpha=0", "irs:alpha=0:top_up=true"].map(objective), [77.0, 70.0, 77.0]);
}

#[test]
fn a_catalogue_that_cannot_fit_is_told_from_one_that_the_greedy_step_fumbles() {
    let error = |capacities, sizes: &[u64]| {
        let (world, demand) = two_caches(capacities, sizes, [&[1.0; 3]; 2]);
        plan("srs", &world, &demand).unwrap_err().to_string()
    };
    assert!(error([5, 6], &[4, 4, 4]).ends_with("needs 12 bytes, and the caches have 11 bytes"));
    assert!(error([7, 7], &[8, 1, 1]).ends_with("item needs 8 bytes, and the largest cache has 7 bytes"));
    assert!(error([7, 7], &[4, 4, 4]).contains("14 bytes, but there is no way"));
    // The two small items want different caches, which leaves the large one no room.
    let (world, demand) = two_caches([4, 4], &[4, 2, 2], [&[0.0, 9.0, 0.0], &[0.0, 0.0, 9.0]]);
    let plan = plan("srs", &world, &demand).unwrap();
    assert_feasible(&world, &plan);
    assert_eq!(plan.objective, 18.0);
}

#[test]
fn the_search_for_alpha_crosses_a_plateau_and_backs_off_from_the_infeasible() {
    for peak in [0.1, 0.5, 0.85] {
        let mut last = 0.0;
        let height = |alpha: f64| {
            last = alpha;
            (alpha < peak + 0.03).then(|| 2.0 - (alpha - peak).abs().min(0.05))
        };
        climb(height, 0.001, &|| false);
        assert!((last - peak).abs() < 0.002, "{last}");
    }
}

#[test]
fn repeating_known_picks_reserves_the_same_as_looking_for_them() {
    for seed in 0..20 {
        let random = &mut random::stream(seed, "test", 0);
        let world = random_tree(random, 5, 3, 8, 30);
        let instance = Instance::new(&world, &random_demand(random, &world));
        let picks = Filling::new(&instance).reserve_together(1.0, &[]);
        let [afresh, repeated] = [&[], picks.as_slice()].map(|known| {
            let mut filling = Filling::new(&instance);
            filling.reserve_together(seed as f64 / 20.0, known);
            Vec::from_iter(world.caches().map(|node| Vec::from_iter(filling.placement().items(node))))
        });
        assert_eq!(afresh, repeated);
    }
}

#[test]
fn whole_blocks_are_planned_as_their_items_are_one_by_one() {
    let mut planned = 0;
    for seed in 0..150 {
        let random = &mut random::stream(seed, "test", 0);
        let mut world = random_tree(random, 2 + seed as u32 % 5, 3, 4, [120, 250, 600][seed as usize % 3]);
        let bitrates = [8.0, 16.0, 40.0].map(BitRate).into();
        world.catalog = Catalog::new(Coding::Versions, [9, 1, 14, 5], Seconds(1.0), bitrates).unwrap();
        let (mut demand, mut rates) = (Demand::new(&world.catalog), Vec::new());
        for node in world.caches() {
            if random.random_bool(0.6) {
                rates.clear();
            }
            while rates.len() < world.catalog.item_count() {
                let end = (rates.len() + random.random_range(1..30)).min(world.catalog.item_count());
                rates.resize(end, f64::from(random.random_range(0..4)) / 7.0);
            }
            demand.set_row(node, Rates::packed(&rates).into());
        }
        let singles = Instance::with_cuts(&world, &demand, (1..=world.catalog.item_count()).collect());
        let srs = Strategy { reservation: Reservation::System, refine: true, ..IRS };
        for strategy in [Strategy { top_up: false, ..IRS }, Strategy { refine: false, ..srs }, srs] {
            let [blocks, singles] = [&Instance::new(&world, &demand), &singles].map(|instance| {
                let plan = strategy.plan_instance(instance, &demand, &|| false).ok()?;
                let items = Vec::from_iter(world.caches().map(|node| held(&plan, node)));
                Some((items, plan.objective, plan.bound, plan.details))
            });
            assert_eq!(blocks, singles, "seed {seed}");
            planned += u32::from(blocks.is_some());
        }
    }
    assert!(planned > 250, "{planned}");
}

fn linear_program(world: &World, demand: &Demand) -> f64 {
    let (catalog, mut variables) = (&world.catalog, ProblemVariables::new());
    let (mut hits, mut rows) = (Expression::default(), Vec::new());
    let mut copies = vec![Expression::default(); catalog.item_count()];
    for (node, rates) in demand.rows() {
        let mut used = Expression::default();
        for item in catalog.items() {
            let (kept, size) = (variables.add(variable().clamp(0, 1)), catalog.size(item).0 as f64);
            hits.add_mul(size * rates[item.index()], kept);
            used.add_mul(size, kept);
            copies[item.index()] += kept;
        }
        rows.push(used.leq(world.capacity(node).0 as f64));
    }
    rows.extend(copies.into_iter().map(|copies| copies.geq(1)));
    variables.maximise(hits.clone()).using(clarabel).with_all(rows).solve().unwrap().eval(hits)
}

#[test]
fn plans_are_feasible_and_the_bound_is_that_of_the_linear_program() {
    let mut compared = 0;
    for seed in 0..60 {
        let random = &mut random::stream(seed, "test", 0);
        let world = random_tree(random, 2 + seed as u32 % 7, 3, 8, 60);
        let demand = random_demand(random, &world);
        let [srs, irs] = ["srs", "irs"].map(|scheme| plan(scheme, &world, &demand).ok());
        for plan in srs.into_iter().chain(irs) {
            assert_feasible(&world, &plan);
            let hit = |(node, rates): (NodeId, &Rates)| -> f64 {
                plan.placement
                    .items(node)
                    .map(|item| rates[item.index()] * world.catalog.size(item).0 as f64)
                    .sum()
            };
            assert_eq!(plan.objective, demand.rows().map(hit).sum::<f64>());
            let (bound, expected) = (plan.bound.unwrap(), linear_program(&world, &demand));
            assert!((bound / expected - 1.0).abs() < 1e-6, "seed {seed}: {bound} against {expected}");
            compared += 1;
        }
    }
    assert!(compared > 90);
}

#[test]
fn on_23_nodes_srs_as_published_is_within_a_hundredth_of_the_bound_and_above_irs() {
    for size in ["384.6%", "227.3%", "135.1%"] {
        let mut scenario =
            Scenario::load(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/collaborative/placement23.json"))
                .unwrap();
        scenario.set("caches.0.size", size).unwrap();
        scenario.set("catalog.videos", "4000").unwrap();
        let world = scenario.resolve().unwrap().0;
        let srs = plan("srs:refine=false", &world, &world.expected_demand()).unwrap();
        assert_feasible(&world, &srs);
        assert!(srs.objective >= 0.99 * srs.bound.unwrap(), "{size}");
        assert!(srs.objective > plan("irs", &world, &world.expected_demand()).unwrap().objective, "{size}");
    }
}
