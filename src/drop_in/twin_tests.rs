//! One request sequence on both data planes, which must leave the same items in each store.

use serde_json::{Value, json};

use super::{name::wire, *};
use crate::{
    cache::{self, Stop},
    engine::{Engine, Setup},
    fluid,
    input::scenario::test_world,
    model::{Hop, LinkId},
};

const ITEMS: u32 = 12;
const BYTES: u32 = 1024;

/// Two edges with a link between them, under a core router. Transfers take microseconds, so none overlap.
fn scenario(period: f64) -> Value {
    let link = |a, b| json!([a, b, "100Gbps", "0s"]);
    json!({
        "topology": {"links": [link("a", "core"), link("b", "core"), link("a", "b"), link("core", "server")]},
        "origins": ["server"],
        "caches": [{"nodes": ["a", "b", "core"], "size": "3072B"}],
        "catalog": {"videos": ITEMS, "segments": 1, "segment_duration": "1s", "bitrates": ["8192bps"]},
        "viewers": [{"nodes": ["a", "b"], "count": 1, "access": "100Gbps", "access_delay": "0s", "zipf": 1.2,
                     "session_gap": "2s", "player": "fixed"}],
        "planning": {"demand": "measured", "fill": "passing", "spare": "lru", "period": format!("{period}s")},
        "duration": "900s",
    })
}

fn run_fluid(scheme: &str, period: f64) -> Engine {
    let setup = Setup { scheme, seed: 1, keep_segments: true };
    let mut engine = Engine::new(test_world(scenario(period)), setup).unwrap();
    fluid::run(&mut engine, 900.0).unwrap();
    engine
}

/// Stands in for the forwarders: takes an Interest to whatever answers it, and its Data back.
fn carry(drop_in: &mut DropIn, edge: NodeId, item: u32, nonce: u32) {
    let name = wire(&format!("/p/{item}"));
    let (seen, origin) = (SeenName { key: item.into(), name: &name }, drop_in.world.origins[0]);
    let (mut node, mut came_by, mut missed) = (edge, None::<Hop>, Vec::new());
    loop {
        drop_in.on_interest(node, &Interest::plain(seen, came_by.map(Hop::link), nonce)).unwrap();
        if node == origin || drop_in.stores.holds(node, seen.key) {
            break;
        }
        let link = match drop_in.steer(node, seen.key, nonce).unwrap() {
            Step::Forward(link) | Step::Join(link) => link,
            Step::Own => drop_in.world.topology.next_hop(node, origin).unwrap().link(),
            other => panic!("{other:?}"),
        };
        let hop = drop_in.world.topology.arriving(link, node).unwrap().reverse();
        missed.insert(0, node);
        (node, came_by) = (drop_in.world.topology.to(hop), Some(hop));
    }
    drop_in.lookup(node, seen.key);
    let stop = |&node: &NodeId| Stop { capacity: drop_in.world.capacity(node).0, betweenness: 0.0 };
    let path = Vec::from_iter(missed.iter().map(stop));
    for (&node, passage) in missed.iter().zip(cache::passages(&path)) {
        drop_in.lookup(node, seen.key);
        drop_in.offer(node, seen, Held { bytes: BYTES, fresh_until: f64::INFINITY }, &passage).unwrap();
    }
    drop_in.on_end(edge, seen.key, seen.key, None).unwrap();
}

/// The same network as a user's program, which knows the names in the order of the scenario's items.
fn twin(world: &World, scheme: &str) -> DropIn {
    let (topology, origin) = (&world.topology, world.origins[0]);
    let mut drop_in = DropIn::new(scheme, ["period=500s", "half_life=none"], 1).unwrap();
    for node in world.caches() {
        drop_in.add_store(node, Room { capacity: world.capacity(node).0, in_bytes: true }, 1);
    }
    let routes: Vec<Option<LinkId>> =
        topology.routers().map(|node| topology.next_hop(node, origin).map(Hop::link)).collect();
    let survey = Survey {
        nodes: vec![(String::new(), true); topology.router_count()],
        links: topology.router_links().iter().map(|link| (link.clone(), false)).collect(),
        prefixes: vec![Prefix {
            name: wire("/p").into(),
            producers: vec![origin],
            routes,
            has_stopped: false,
        }],
    };
    drop_in.on_survey(survey).unwrap();
    for item in 0..ITEMS {
        drop_in.learn(SeenName { key: item.into(), name: &wire(&format!("/p/{item}")) }).unwrap();
    }
    drop_in
}

#[test]
fn both_data_planes_store_the_same_items_under_each_kind_of_scheme() {
    // A user's program counts its planning period from the first request.
    let first_request = run_fluid("lru", 500.0).segment_rows()[0].asked_at;
    for scheme in [
        "lru",
        "lfu+lcd",
        "lru+nrr",
        "hash-routing:routing=asymmetric",
        "greedy-replication",
        "independent",
        "ripple-finder:central=true",
        "ripple-finder:central=true+nrr",
    ] {
        let engine = run_fluid(scheme, 500.0 + first_request);
        let (world, mut drop_in) = (engine.world(), twin(engine.world(), scheme));
        for (row, nonce) in engine.segment_rows().iter().zip(0..) {
            while drop_in.next_wake() <= row.asked_at {
                drop_in.set_time(drop_in.next_wake());
                drop_in.wake().unwrap();
                while drop_in.next_action().is_some() {}
            }
            drop_in.set_time(row.asked_at);
            carry(&mut drop_in, world.viewers[row.viewer.index()].edge, row.item.video, nonce);
        }
        assert!(engine.segment_rows().len() > 500);
        for node in world.caches() {
            let expected =
                Vec::from_iter(engine.network.stores.contents(node).iter().map(|item| u64::from(item.0)));
            assert_eq!(drop_in.keys(node), expected, "{scheme} at {}", world.topology.name(node));
        }
    }
}
