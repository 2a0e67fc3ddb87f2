//! Where bytes come from when transfers restart, viewers move and routers fetch, against hand calculations.

use serde_json::{Value, json};

use super::{
    Host,
    habit_tests::{assert_metrics, one_viewing},
    ledger::ByteLedger,
    tests::{bottleneck, run, with_event},
    viewer_tests::{Files, arrivals, assert_near},
};
use crate::{
    engine::{Engine, RunResult, Setup},
    input::scenario::test_world,
    model::{Bytes, TransferId},
};

fn bytes_to(result: &RunResult, router: &str) -> f64 {
    result.links.iter().filter(|link| link.to == router).map(|link| link.bytes).sum()
}

fn held_at(result: &RunResult, router: &str) -> u64 {
    result.caches.iter().filter(|cache| cache.node == router).flat_map(|cache| &cache.bytes_by_level).sum()
}

/// A viewer at `a` fetches one segment of 5 MB from time zero. Both `a` and `b` have a cache and 10 Mbps to the server.
fn two_routers(habits: Value) -> Value {
    let mut scenario = one_viewing(1, habits);
    scenario["topology"]["links"] = json!([["a", "server", "10Mbps", "0s"], ["b", "server", "10Mbps", "0s"]]);
    scenario["catalog"]["bitrates"] = json!(["10Mbps"]);
    scenario["caches"] = json!([{"nodes": ["a", "b"], "size": "1GB"}]);
    (scenario["viewers"][0]["nodes"], scenario["viewers"][0]["access"]) = (json!("a"), json!("1Gbps"));
    scenario
}

#[test]
fn merged_requests_lack_what_their_leader_lacked_and_stay_merged_when_it_restarts() {
    // A quarter has crossed the slow link when it fails, and the rest takes 3 s and a round trip.
    let event = |at, what| json!({"at": at, "do": what, "link": ["core", "server"]});
    let scenario =
        with_event(with_event(bottleneck(3, 1), event("11.01s", "link-down")), event("20s", "link-up"));
    let (result, rows) = run(scenario, "lru");
    assert_near(arrivals(&rows), &[23.01; 3]);
    assert_metrics(&result, [("origin_bytes", 5e6), ("link_bytes", 10e6), ("merged_bytes", 10e6)]);
}

#[test]
fn the_bytes_that_a_merged_request_keeps_from_a_leader_who_has_left_count_once() {
    let mut scenario = bottleneck(1, 1);
    scenario["viewers"] = json!([scenario["viewers"][0], scenario["viewers"][0], scenario["viewers"][0]]);
    let (result, rows) = run(with_event(scenario, json!({"at": "11.01s", "do": "leave", "group": 0})), "lru");
    assert_near(arrivals(&rows), &[14.02; 2]);
    assert_metrics(&result, [("origin_bytes", 5e6), ("link_bytes", 10e6), ("delivered_bytes", 10e6)]);
}

#[test]
fn a_viewer_who_moves_fetches_the_rest_from_the_new_router_which_has_no_copy_to_keep() {
    let scenario = with_event(two_routers(json!({})), json!({"at": "1s", "do": "move", "to": "b"}));
    let (result, rows) = run(scenario, "lru");
    assert_near(arrivals(&rows), &[4.0]);
    assert_near(["a", "b"].map(|router| bytes_to(&result, router)), &[1.25e6, 3.75e6]);
    assert_metrics(&result, [("origin_bytes", 5e6), ("requests", 1.0), ("moves", 1.0), ("restarts", 0.0)]);
    assert_eq!(["a", "b"].map(|router| held_at(&result, router)), [0, 0]);
}

#[test]
fn a_request_does_not_merge_with_one_whose_first_bytes_never_came_to_its_router() {
    // From 3 s two flows share the link to `b`. The first ends at 5 s, and the second has 30 Mbit to go then.
    let mut scenario =
        with_event(two_routers(json!({})), json!({"at": "2s", "do": "move", "to": "b", "group": 0}));
    scenario["events"][0]["group"] = 0.into();
    let mut other = scenario["viewers"][0].clone();
    other["nodes"] = "b".into();
    scenario["viewers"].as_array_mut().unwrap().push(other);
    let (result, rows) =
        run(with_event(scenario, json!({"at": "3s", "do": "flash-crowd", "video": 0, "group": 1})), "lru");
    assert_near(arrivals(&rows), &[5.0, 8.0]);
    assert_eq!(held_at(&result, "b"), 5_000_000);
}

#[test]
fn an_event_picks_the_viewers_who_are_at_its_routers_when_it_happens() {
    let mut scenario = two_routers(json!({}));
    for (at, from, to) in [("1s", "a", "b"), ("2s", "a", "server"), ("3s", "b", "a")] {
        scenario = with_event(scenario, json!({"at": at, "do": "move", "nodes": from, "to": to}));
    }
    let result = run(scenario, "lru").0;
    assert_near(["a", "b"].map(|router| bytes_to(&result, router)), &[2.5e6, 2.5e6]);
}

#[test]
fn random_moves_come_at_their_mean_rate() {
    let scenario = two_routers(json!({"count": 10, "moves": {"every": "25s", "among": ["a", "b"]}}));
    let moves = |scheme| run(scenario.clone(), scheme).0.metric("moves");
    // 400, within three standard deviations.
    assert!(
        (340.0..=460.0).contains(&moves("lru")) && moves("lru") == moves("lfu+nearest"),
        "{}",
        moves("lru")
    );
}

#[test]
fn a_logs_user_keeps_one_device_and_moves_as_the_rows_say() {
    let files = Files::new();
    let file = files.write("log.csv", "time,user,node,video\n0,ann,a,0\n1,ann,b,\n50,ann,a,0\n60,bo,a,0\n");
    let mut scenario = two_routers(json!({"log": {"file": file, "follow_users": true}}));
    scenario["viewers"][0]["nodes"] = Value::Null;
    (scenario["viewers"][0]["present"], scenario["events"]) = (true.into(), json!([]));
    let (result, rows) = run(scenario, "lru");
    assert_eq!(Vec::from_iter(rows.iter().map(|row| (row.viewer.0, row.edge.0))), [(0, 2), (0, 0), (1, 0)]);
    assert_near(["a", "b"].map(|router| bytes_to(&result, router)), &[6.25e6, 3.75e6]);
}

/// A viewing of ten segments of 500 kB, behind a trunk that takes 0.1 s for one and an access link that takes 1 s.
fn behind_a_cache(habits: Value) -> Value {
    let mut scenario = one_viewing(10, habits);
    scenario["topology"]["links"][0][2] = "40Mbps".into();
    scenario["caches"] = json!([{"nodes": "edge", "size": "1GB"}]);
    scenario
}

#[test]
fn prefetching_makes_every_segment_but_the_first_a_hit_under_any_policy_and_forwarding() {
    for others in
        ["lru", "sieve+second-hit", "arc+probability:p=0", "lfu+nearest", "lru+linkshare", "avic+nrr"]
    {
        let result = run(behind_a_cache(json!({})), &format!("{others}+prefetch")).0;
        assert_metrics(&result, [("hit_ratio", 0.9), ("origin_bytes", 5e6), ("link_bytes", 5e6)]);
        assert_metrics(&result, [("prefetched_bytes", 4.5e6), ("prefetch_used_ratio", 1.0)]);
    }
}

#[test]
fn what_is_prefetched_beyond_the_last_request_is_unused() {
    // The viewer quits at 3.5 s, during its fourth segment, when three more have been prefetched.
    let result = run(behind_a_cache(json!({"watch_time": "2.5s"})), "lru+prefetch:ahead=3").0;
    assert_metrics(&result, [("prefetched_bytes", 3e6), ("prefetch_used_ratio", 0.5)]);
}

#[test]
fn a_request_merges_with_its_routers_prefetch_and_no_prefetch_is_made_twice() {
    let mut scenario = behind_a_cache(json!({"count": 3, "access": "1Gbps"}));
    scenario["topology"]["links"][0] = json!(["edge", "server", "2Mbps", "20ms"]);
    scenario["events"][0]["over"] = "5s".into();
    let result = run(scenario.clone(), "lru+prefetch:ahead=4").0;
    assert_metrics(&result, [("link_bytes", 5e6), ("prefetch_used_ratio", 1.0)]);
    scenario["merge_requests"] = false.into();
    assert!(run(scenario, "lru+prefetch:ahead=4").0.metric("prefetched_bytes") <= 4.5e6);
}

#[test]
fn a_prefetch_takes_the_way_that_the_forwarding_strategy_picks() {
    // A viewer at `b` has left the video in that router's cache, which is off the route from `a` to the server.
    let mut scenario = two_routers(json!({}));
    scenario["topology"]["links"].as_array_mut().unwrap().push(json!(["a", "b", "10Mbps", "0s"]));
    (scenario["catalog"]["segments"], scenario["viewers"][0]["nodes"]) = (5.into(), json!(["a", "b"]));
    scenario["events"] = json!([{"at": "0s", "do": "flash-crowd", "video": 0, "nodes": "b"},
                                {"at": "100s", "do": "flash-crowd", "video": 0, "nodes": "a"}]);
    let origin_bytes = |scheme| run(scenario.clone(), scheme).0.metric("origin_bytes");
    assert_eq!(["lru+prefetch", "lru+nearest+prefetch"].map(origin_bytes), [50e6, 25e6]);
}

#[test]
fn prefetching_with_nowhere_to_keep_it_gets_a_warning() {
    let result = run(one_viewing(10, json!({})), "lru+prefetch").0;
    assert!(
        result.metric("prefetched_bytes") == 0.0 && result.warnings[0].contains("`prefetch` did nothing")
    );
}

#[test]
fn a_plans_fill_and_a_viewers_request_share_one_transfer_whichever_comes_first() {
    let mut scenario = behind_a_cache(json!({"access": "1Gbps"}));
    scenario["catalog"]["segments"] = 1.into();
    scenario["topology"]["links"][0][2] = "400kbps".into();
    // The first plan comes at once, or 5 s into the viewer's download of 10 s.
    for planning in [json!({"demand": "expected"}), json!({"demand": "measured", "period": "5s"})] {
        scenario["planning"] = planning;
        scenario["planning"]["fill"] = "fetch".into();
        let (result, rows) = run(scenario.clone(), "independent");
        assert_near(arrivals(&rows), &[10.0]);
        assert_eq!((result.metric("link_bytes"), held_at(&result, "edge")), (500e3, 500_000));
    }
}

#[test]
fn whole_segments_are_prefetched_once_and_fetched_again_after_a_move() {
    let mut scenario = behind_a_cache(json!({"count": 2}));
    scenario["packets"] = json!({"whole_segments": true});
    let result = run(scenario, "lru+prefetch").0;
    assert_metrics(&result, [("link_bytes", 5e6), ("delivered_bytes", 10e6), ("prefetch_used_ratio", 1.0)]);
    // The segment takes 4 s to either router and 40 ms from there, and its headers a little more.
    let mut scenario = with_event(two_routers(json!({})), json!({"at": "1s", "do": "move", "to": "b"}));
    scenario["packets"] = json!({"whole_segments": true});
    let (result, rows) = run(scenario, "lru");
    assert!((rows[0].arrived_at - 5.04).abs() < 1e-3 && bytes_to(&result, "b") == 5e6, "{rows:?}");
}

/// Runs one download of 4 s for its first second, and then lets `tamper` break a rule.
fn with_a_fault(tamper: impl FnOnce(&mut Host<'_>)) {
    let world = test_world(bottleneck(1, 1));
    let mut engine = Engine::new(world, Setup { scheme: "lru", seed: 1, keep_segments: false }).unwrap();
    let mut host = Host::new(&mut engine).unwrap();
    host.ledger.get_or_insert_with(|| Box::new(ByteLedger::new(host.engine)));
    host.run(11.0, &mut |_| {}).unwrap();
    tamper(&mut host);
    host.run(60.0, &mut |_| {}).unwrap();
}

#[test]
#[should_panic = "had room for"]
fn the_ledger_notices_a_link_that_carries_a_hundredth_too_much() {
    with_a_fault(|host| [2, 3].into_iter().for_each(|hop| host.sharing.set_capacity(11.0, hop, 10.1e6)));
}

#[test]
#[should_panic = "but only"]
fn the_ledger_notices_bytes_that_arrive_without_having_crossed() {
    with_a_fault(|host| host.ledger.as_mut().unwrap().complete(TransferId(1), host.engine, &host.sharing));
}

#[test]
#[should_panic = "holds 5MB, and its size is 4MB"]
fn the_ledger_notices_a_store_that_is_too_full() {
    with_a_fault(|host| host.engine.network.world.capacities[1] = Bytes(4_000_000));
}

#[test]
fn a_cache_that_comes_back_has_the_size_that_the_last_plan_gave_it() {
    // The plan at 10 s divides the room of the working caches, and so leaves none for `a`.
    let mut scenario = two_routers(json!({}));
    scenario["planning"] = json!({"demand": "expected", "period": "10s", "spare": "lru"});
    scenario["events"] = json!([{"at": "5s", "do": "cache-down", "nodes": "a"}, {"at": "11s", "do": "cache-up", "nodes": "a"},
                                {"at": "12s", "do": "flash-crowd", "video": 0}]);
    scenario["duration"] = "19s".into();
    let result = run(scenario, "optimal-allocation").0;
    assert!(result.metric("requests") == 1.0 && held_at(&result, "a") == 0, "{:?}", result.caches);
}
