//! The rules in the fluid host, against hand calculations.

use serde_json::{Value, json};

use super::*;
use crate::{
    engine::{Engine, RunResult, Setup},
    fluid::{self, tests::run},
    input::scenario::test_world,
    model::{Bytes, Change, ItemId, LinkId, Placement, ViewerId, random},
    schemes::{Command, Holdings},
};

/// Viewers at `edge` each ask for a 1 Mbps piece at 0.01 s. Both caches hold everything: `near` is one
/// hop away at 10 Mbps, and `far` is two at 18 Mbps. The run ends after one round.
fn two_copies(viewers: u32, videos: u32) -> Value {
    json!({
        "topology": {"links": [["edge", "near", "10Mbps", "1ms"], ["edge", "core", "18Mbps", "1ms"],
                               ["core", "far", "18Mbps", "1ms"], ["core", "server", "18Mbps", "1ms"]]},
        "origins": ["server"],
        "caches": [{"nodes": ["near", "far"], "size": "200%"}],
        "catalog": {"videos": videos, "segments": 1, "segment_duration": "100s", "bitrates": ["1Mbps"]},
        "viewers": [{"nodes": ["edge"], "count": viewers, "zipf": 0, "present": false, "player": "fixed"}],
        "events": [{"at": "10ms", "do": "join"}, {"at": "10ms", "do": "change-video"}],
        "duration": "190ms",
    })
}

struct Everything;

impl Holdings for Everything {
    fn holds(&self, node: NodeId, _: ItemId) -> bool {
        [1, 3].contains(&node.0)
    }
}

impl Holdings for Placement {
    fn holds(&self, node: NodeId, item: ItemId) -> bool {
        Placement::holds(self, node, item)
    }
}

/// Has a rule schedule one round of requests for these items at `edge`. Gives the metrics, and each
/// request's number of hops, or 0 if it was held back.
fn one_round(
    rule: Rule,
    part: &str,
    holdings: &dyn Holdings,
    items: &[u32],
) -> (BTreeMap<String, f64>, Vec<usize>) {
    let (world, mut scheme) = (&test_world(two_copies(1, 20)), Scheme::default());
    apply(rule, &Part::parse(part).unwrap(), world, &mut scheme).unwrap();
    let (mut protocol, random) = (scheme.protocol.unwrap(), &mut random::stream(1, "test", 0));
    let mut context = Context { now: 0.1, world, holdings, random, commands: &mut Vec::new() };
    for (id, &video) in (0..).zip(items) {
        let (transfer, item, size) = (TransferId(id), ItemId(video), Bytes(12_500_000));
        protocol.route(
            &mut context,
            &Request { transfer, viewer: ViewerId(0), edge: NodeId(0), item, video, size },
        );
    }
    protocol.on_timer(&mut context, 2);
    let (mut metrics, mut hops) = (BTreeMap::new(), vec![0; items.len()]);
    protocol.report(&mut context, &mut metrics);
    for command in context.commands.iter() {
        if let Command::Release(transfer, Route::Path(path)) = command {
            hops[transfer.0 as usize] = path.len();
        }
    }
    (metrics, hops)
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-6, "{found} against {expected}");
}

#[test]
fn each_rule_splits_eight_requests_as_worked_out_by_hand() {
    let cost = |near: f64| near / (10.0 - near) + 2.0 * (8.0 - near) / (10.0 + near);
    // LinkShare evens out 1/(10 - n) and 2/(18 - f), and min-congestion n/10 and f/18.
    let least = (0..=8).map(f64::from).min_by(|a, b| cost(*a).total_cmp(&cost(*b))).unwrap();
    for (rule, near) in [
        (Rule::Nearest, 8.0),
        (Rule::EndToEnd, 8.0),
        (Rule::LinkShare, 3.0),
        (Rule::MinCost, least),
        (Rule::MinCongestion, 3.0),
    ] {
        let (metrics, hops) = one_round(rule, "rule", &Everything, &[0, 1, 2, 3, 4, 5, 6, 7]);
        assert_eq!(hops.iter().filter(|&&hops| hops == 1).count() as f64, near, "{rule:?}");
        assert_close(metrics["total_cost"], cost(near));
        assert_close(metrics["peak_link_load"], (near / 10.0).max((8.0 - near) / 18.0));
    }
}

#[test]
fn linkshare_serves_the_scarcest_item_first() {
    let mut placement = Placement::default();
    for (node, item) in [(1, 0), (3, 0), (1, 1), (1, 2)] {
        placement.insert(NodeId(node), ItemId(item));
    }
    // In the order of arrival, item 0 would take the near copy: 1/9 is less than 2/17.
    assert_eq!(one_round(Rule::LinkShare, "rule", &placement, &[0, 1, 2]).1, [2, 1, 1]);
}

#[test]
fn requests_for_one_item_load_the_links_once_on_top_of_the_background() {
    let (metrics, hops) = one_round(Rule::Nearest, "rule:background=0.25", &Everything, &[4, 4, 4, 5]);
    assert_eq!((metrics["saved_by_merging"], hops), (0.5, vec![1; 4]));
    assert_close(metrics["total_cost"], 2.0 / (10.0 - 2.5 - 2.0));
}

#[test]
fn an_item_with_no_copy_goes_to_the_origin() {
    assert_eq!(one_round(Rule::MinCongestion, "rule", &Placement::default(), &[0]).1, [2]);
}

#[test]
fn a_request_that_the_reserve_blocks_is_counted_once_and_served_when_the_load_has_gone() {
    // Up to 15% of each link may be in use before a request: 2 fit near, and 3 far.
    let mut scenario = two_copies(8, 5000);
    let blocked = |result: RunResult| {
        ["blocked_requests", "blocked_at_end", "requests"].map(|name| result.metric(name))
    };
    assert_eq!(blocked(run(scenario.clone(), "srs+linkshare:reserve=0.85").0), [3.0, 3.0, 0.0]);
    scenario["duration"] = "150s".into();
    scenario["viewers"][0]["session_gap"] = "1000d".into();
    assert_eq!(blocked(run(scenario, "srs+linkshare:reserve=0.85").0), [3.0, 0.0, 8.0]);
}

#[test]
fn reports_and_probes_steer_a_router_off_a_link_that_another_router_loads() {
    // The routes from `busy` to both copies take the link from `hub` to `near`.
    let mut scenario = two_copies(1, 5000);
    scenario["topology"]["links"] = json!([
        ["edge", "hub", "1Gbps", "1ms"],
        ["busy", "hub", "1Gbps", "1ms"],
        ["hub", "near", "10Mbps", "1ms"],
        ["edge", "a", "1Gbps", "1ms"],
        ["a", "b", "1Gbps", "1ms"],
        ["b", "far", "8Mbps", "1ms"],
        ["near", "server", "1Gbps", "1ms"],
        ["server", "far", "1Gbps", "1ms"],
    ]);
    let viewers = |node, count| json!({"nodes": [node], "count": count, "zipf": 0, "present": false, "session_gap": "1000d"});
    scenario["viewers"] = json!([viewers("edge", 1), viewers("busy", 4)]);
    scenario["events"] = json!([{"at": "0s", "do": "join"}, {"at": "10ms", "do": "change-video", "group": 1},
                                {"at": "1s", "do": "change-video", "group": 0}]);
    scenario["duration"] = "70s".into();
    for (rule, loss, hops) in [
        ("nearest", 0, 3),
        ("linkshare", 0, 4),
        ("end-to-end", 0, 4),
        ("linkshare", 1, 3),
        ("end-to-end", 1, 3),
    ] {
        scenario["control_loss"] = loss.into();
        let (result, rows) = run(scenario.clone(), &format!("srs+{rule}"));
        assert_eq!(rows.iter().find(|row| row.viewer.0 == 0).unwrap().hops, hops, "{rule}, {loss}");
        assert_eq!(result.metric("control_mbps") > 0.0, hops == 4);
    }
}

#[test]
fn an_option_of_another_rule_is_refused() {
    let error = Options::read(Rule::Nearest, &Part::parse("nearest:reserve=0.1").unwrap()).err().unwrap();
    assert_eq!(error.to_string(), "options of `nearest`: unknown option `reserve`; known: round, background");
}

#[test]
fn random_picks_sources_beside_a_placement_and_otherwise_evicts() {
    let world = test_world(two_copies(1, 20));
    for (name, selects) in [
        ("random", false),
        ("random+lcd", false),
        ("random+srs", true),
        ("lru+random", true),
        ("random+random", true),
    ] {
        let scheme = crate::schemes::assemble(&Part::parse_list(name).unwrap(), &world).unwrap();
        assert_eq!(scheme.protocol.is_some(), selects, "{name}");
    }
    let near = one_round(Rule::Random, "rule", &Everything, &Vec::from_iter(0..20))
        .1
        .into_iter()
        .filter(|&hops| hops == 1);
    assert!((4..=16).contains(&near.count()));
}

#[test]
fn reckoning_gives_what_the_messages_do() {
    // Delays of which a round holds many, that end with a round, and that outlast several.
    for (seed, delay) in ["0s", "3ms", "25ms", "50ms", "170ms"].into_iter().enumerate() {
        let scenario = json!({
            "topology": {"generate": {"shape": "barabasi-albert", "routers": 9, "links_per_router": 1 + seed % 2},
                         "servers": 1, "rate": "12Mbps", "delay": delay},
            "origins": ["server*"],
            "caches": [{"nodes": ["r1", "r2", "r4", "r6", "r7", "r8"], "size": "250%"}],
            "catalog": {"videos": 8, "segments": 6, "segment_duration": "730ms", "bitrates": ["1Mbps", "2Mbps"]},
            "viewers": [{"nodes": ["r0", "r3", "r4", "r5", "r8"], "count": 4}],
            "layout_seed": seed, "duration": "20s", "warmup": "5.07s",
            // No host goes on with the transfers that are handed over below, so nothing may merge with them.
            "merge_requests": delay != "3ms",
        });
        // An event that never comes is enough to have the messages sent.
        let mut sent = test_world(scenario.clone());
        sent.changes.push((Seconds(1e3), Change::LinkUp(LinkId(0), true)));
        for scheme in
            ["srs+linkshare", "lru+linkshare:reserve=0.3:report_rounds=1", "srs+end-to-end", "lru+end-to-end"]
        {
            let [reckoned, sent] = [test_world(scenario.clone()), sent.clone()].map(|world| {
                let mut engine = Engine::new(world, Setup { scheme, seed: 1, keep_segments: false }).unwrap();
                // Between a wave's arrival and the round's end, which then goes by what was handed over.
                if delay == "3ms" {
                    fluid::hand_over(&mut engine, 12.099).unwrap();
                }
                fluid::run(&mut engine, 20.0).unwrap();
                engine.result(fluid::NAME).metrics
            });
            assert!(sent["control_bytes"] > Some(0.0));
            assert_eq!(reckoned, sent, "{scheme}, {delay}");
        }
    }
}
