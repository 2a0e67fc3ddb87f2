//! What viewers do between and within their viewings, against hand calculations.

use serde_json::{Value, json};

use super::{
    tests::{run, with_event},
    viewer_tests::{Files, assert_near, video},
};
use crate::{Scenario, engine::RunResult, input::scenario::test_world, model::NodeId, viewing::SegmentRow};

/// One viewer on a link of 4 Mbps with no delay, so that a segment of 4 s at 1 Mbps takes 1 s.
pub fn one_viewer(segments: u32, habits: Value) -> Value {
    let mut viewer = json!({"nodes": ["edge"], "access": "4Mbps", "access_delay": "0s", "player": "fixed"});
    viewer.as_object_mut().unwrap().extend(habits.as_object().unwrap().clone());
    json!({
        "topology": {"links": [["edge", "server", "1Tbps", "0s"]]}, "origins": ["server"],
        "catalog": video(segments, &["1Mbps"]), "viewers": [viewer], "duration": "1000s",
    })
}

/// The same viewer, who comes for one viewing at time zero.
pub fn one_viewing(segments: u32, habits: Value) -> Value {
    let mut scenario = one_viewer(segments, habits);
    scenario["viewers"][0]["present"] = false.into();
    scenario["events"] = json!([{"at": "0s", "do": "flash-crowd", "video": 0}]);
    scenario
}

#[track_caller]
pub fn assert_metrics<const N: usize>(result: &RunResult, expected: [(&str, f64); N]) {
    for (name, value) in expected {
        assert!((result.metric(name) - value).abs() < 1e-6, "{name} is {}, not {value}", result.metric(name));
    }
}

pub fn segments(rows: &[SegmentRow]) -> Vec<u32> {
    rows.iter().map(|row| row.item.segment).collect()
}

/// When each viewing asked for its first segment.
fn starts(rows: &[SegmentRow]) -> Vec<f64> {
    rows.iter().filter(|row| row.item.segment == 0).map(|row| row.asked_at).collect()
}

#[test]
fn without_a_gap_a_viewing_starts_when_the_last_has_played_to_its_end() {
    // At 0.5 Mbps a segment takes 8 s, so the third arrives after 24 s and has been played after 28 s.
    let intervals = |habits| {
        let starts = starts(&run(one_viewer(3, habits), "no-cache").1);
        [starts[1] - starts[0], starts[2] - starts[1]]
    };
    assert_near(intervals(json!({"access": "500kbps"})), &[28.0, 28.0]);
    assert_near(intervals(json!({})), &[13.0, 13.0]);
    assert_near(intervals(json!({"overlap": true})), &[12.0, 12.0]);
}

#[test]
fn viewings_that_may_not_overlap_keep_their_arrivals_and_wait_their_turn() {
    let starts_with = |overlap| {
        let habits = json!({"session_gap": "15s", "overlap": overlap});
        let mut starts = starts(&run(one_viewer(3, habits), "no-cache").1);
        starts.sort_by(f64::total_cmp);
        starts
    };
    // Lindley's recursion, for viewings that take 1 s to start and 12 s to play.
    let (arrivals, mut free_at) = (starts_with(true), 0.0);
    let served = |&arrival: &f64| {
        let start = arrival.max(free_at);
        free_at = start + 13.0;
        start
    };
    let expected = Vec::from_iter(arrivals.iter().map(served).take(40));
    assert!(expected != arrivals[..40]);
    assert_near(starts_with(false).into_iter().take(40), &expected);
}

#[test]
fn a_logs_viewing_waits_for_a_device_that_is_still_busy() {
    // The first viewing takes 28 s, but its device is given the next after twice the video's 12 s.
    let files = Files::new();
    let log = files.write("log.csv", "time,node,video\n0,edge,0\n25,edge,0\n");
    let habits = json!({"nodes": null, "log": log, "access": "500kbps", "overlap": false});
    assert_near(starts(&run(one_viewer(3, habits), "no-cache").1), &[0.0, 28.0]);
}

#[test]
fn a_viewer_who_quits_wastes_the_buffer_and_the_rest_of_the_segment_that_is_playing() {
    // Playback runs from 1 s to 11 s. By then ten segments have come, and two and a half are played.
    for watch_time in ["10s", "10%"] {
        let (result, _) = run(one_viewing(25, json!({"watch_time": watch_time})), "no-cache");
        assert_metrics(
            &result,
            [("delivered_bytes", 5e6), ("wasted_bytes", 3.75e6), ("frozen_ratio", 1.0 / 11.0)],
        );
    }
    let starts = starts(&run(one_viewer(25, json!({"watch_time": "10s"})), "no-cache").1);
    assert_near([starts[1] - starts[0]], &[11.0]);
    assert_metrics(&run(one_viewing(25, json!({"watch_time": "1h"})), "no-cache").0, [("wasted_bytes", 0.0)]);
}

#[test]
fn stalls_are_no_part_of_the_watch_time() {
    // Segments come at 8, 16 and 24 s, so the tenth second of video is played at 26 s.
    let (result, _) = run(one_viewing(25, json!({"watch_time": "10s", "access": "500kbps"})), "no-cache");
    assert_metrics(&result, [("rebuffer_ratio", 8.0 / 18.0), ("wasted_bytes", 250e3)]);
}

#[test]
fn only_what_was_delivered_after_the_warm_up_and_is_gone_counts_as_wasted() {
    let mut scenario = one_viewing(25, json!({"watch_time": "10s"}));
    scenario["warmup"] = "7.5s".into();
    assert_metrics(
        &run(scenario.clone(), "no-cache").0,
        [("delivered_bytes", 1.5e6), ("wasted_bytes", 1.5e6)],
    );
    scenario["duration"] = "10.5s".into();
    assert_metrics(&run(scenario, "no-cache").0, [("wasted_bytes", 0.0)]);
}

#[test]
fn a_viewing_that_is_quit_counts_as_a_whole_one_for_its_switches() {
    let mut scenario = one_viewing(100, json!({"watch_time": "10s", "player": "throughput"}));
    scenario["catalog"]["bitrates"] = json!(["1Mbps", "2Mbps"]);
    assert_metrics(&run(scenario, "no-cache").0, [("switches", 1.0)]);
}

#[test]
fn layers_that_come_too_late_are_wasted() {
    // The base takes 1 s a segment and the upper layer 3 s, and sharing the link doubles both. So the upper layer
    // comes at 5 s and 8 s, after its turns at 2.5 s and 6.5 s.
    let mut scenario = one_viewing(2, json!({"player": "layered:prebuffer=2.5s", "levels": [0, 1]}));
    scenario["catalog"]["bitrates"] = json!(["1Mbps", "3Mbps"]);
    scenario["catalog"]["coding"] = "layers".into();
    assert_metrics(&run(scenario, "no-cache").0, [("delivered_bytes", 4e6), ("wasted_bytes", 3e6)]);
}

#[test]
fn a_logs_column_gives_each_viewing_its_watch_time() {
    // After 2.5 s of playing, at 3.5 s, three segments have come. The last row has no watch time, and plays to its end.
    let files = Files::new();
    let file =
        files.write("log.csv", "time,node,video,ms\n0,edge,0,2500\n200,edge,0,00:00:10\n400,edge,0,\n");
    let log = json!({"file": file, "columns": {"watch_time": "ms"}, "watch_time_unit": "ms"});
    let (result, _) = run(one_viewer(25, json!({"nodes": null, "log": log})), "no-cache");
    assert_metrics(&result, [("requests", 3.0 + 10.0 + 25.0), ("wasted_bytes", (2.375 + 7.5) * 500e3)]);
}

#[test]
fn expected_demand_falls_with_the_retention_curve() {
    let habits = json!({"session_gap": "10s", "watch_time": {"retention": [["50%", 0.2]]}});
    let world = test_world(one_viewer(4, habits));
    let demand = world.expected_demand();
    assert_near((0..4).map(|item| demand.row(NodeId(0)).unwrap()[item]), &[0.1, 0.06, 0.02, 0.02]);
}

#[test]
fn a_seek_empties_the_buffer_and_its_wait_is_no_stall() {
    // The seek is at 7.5 s, when seven segments have come and 1.625 are played.
    let seek = |to| run(one_viewing(25, json!({"seeks": [{"at": "6.5s", "to": to}]})), "no-cache");
    let (result, rows) = seek("61s");
    assert_eq!(segments(&rows), Vec::from_iter((0..7).chain(15..25)));
    assert_metrics(&result, [("seeks", 1.0), ("seek_delay_s", 1.0), ("wasted_bytes", 5.375 * 500e3)]);
    assert_metrics(
        &result,
        [("rebuffer_ratio", 0.0), ("startup_delay_s", 1.0), ("frozen_ratio", 2.0 / 48.5)],
    );
    assert_eq!(segments(&seek("0s").1), Vec::from_iter((0..7).chain(0..25)));
    assert_eq!(segments(&seek("1h").1), Vec::from_iter(0..7));
}

#[test]
fn a_seek_into_the_buffer_keeps_what_lies_ahead() {
    let (result, rows) = run(one_viewing(25, json!({"seeks": [{"at": "6.5s", "to": "21s"}]})), "no-cache");
    assert_eq!(segments(&rows), Vec::from_iter(0..25));
    assert_metrics(
        &result,
        [("seek_delay_s", 0.0), ("wasted_bytes", 3.375 * 500e3), ("frozen_ratio", 1.0 / 87.5)],
    );
}

#[test]
fn random_seeks_come_at_their_mean_rate_and_are_the_same_under_every_scheme() {
    let habits = json!({"seeks": {"every": "20s", "distance": "5min"}, "watch_time": "4000s"});
    let mut scenario = one_viewing(100_000, habits);
    scenario["duration"] = "5000s".into();
    let seeks = |scheme| run(scenario.clone(), scheme).0.metric("seeks");
    // 200, within three standard deviations.
    assert!((158.0..=242.0).contains(&seeks("no-cache")), "{}", seeks("no-cache"));
    assert!(["lru+bola-e", "lru+steady"].into_iter().all(|scheme| seeks(scheme) == seeks("no-cache")));
}

#[test]
fn a_flash_crowd_takes_its_share_of_the_viewers_to_one_video_within_its_time() {
    let mut scenario = one_viewer(25, json!({"count": 40, "zipf": 50}));
    (scenario["catalog"]["videos"], scenario["events"]) = (9.into(), json!([]));
    let event = json!({"at": "50s", "do": "flash-crowd", "video": 8, "share": 0.25, "over": "20s"});
    let mut rows = run(with_event(scenario, event), "no-cache").1;
    let last = rows.iter().filter(|row| row.item.video == 8).map(|row| row.viewer).next_back().unwrap();
    // They then go back to their own habits.
    assert!(rows.iter().any(|row| row.viewer == last && row.asked_at > 200.0 && row.item.video == 0));
    rows.retain(|row| row.item.video == 8);
    let starts = starts(&rows);
    assert!(starts.len() == 10 && starts.iter().all(|at| (50.0..70.0).contains(at)), "{starts:?}");
    assert!(starts.iter().any(|&at| at < 60.0) && starts.iter().any(|&at| at > 60.0));
}

#[test]
fn a_bad_habit_is_refused_with_its_key() {
    for (key, value, cause) in [
        ("viewers.0.watch_time", "20", "watch_time: `20` is not a time"),
        ("viewers.0.watch_time", "0s", "watch_time: found 0s"),
        ("viewers.0.watch_time", r#"{"normal": "1s"}"#, "unknown variant `normal`"),
        ("viewers.0.watch_time", r#"{"retention": [["1s", 0.5], ["2s", 0.6]]}"#, "watch_time: retention.1"),
        ("viewers.0.watch_time", r#"{"uniform": ["2s", "1s"]}"#, "give the shorter first"),
        ("viewers.0.seeks", r#"[{"at": "1s"}]"#, "missing key `to`"),
        ("viewers.0.seeks", r#"{"every": "1s", "forward": 1}"#, "seeks: forward: needs a `distance`"),
        ("viewers.0.moves", r#"{"every": "1s"}"#, "moves: among: needs at least two routers"),
        ("events", r#"[{"at": "1s", "do": "move"}]"#, "events.0: needs `to`"),
        ("events", r#"[{"at": "1s", "do": "leave", "nodes": "server"}]"#, "events.0: no viewer matches"),
        ("events", r#"[{"at": "1s", "do": "flash-crowd", "video": 1}]"#, "needs a `video` from 0 to 0"),
    ] {
        let mut scenario = Scenario::from_document("s.json", one_viewer(3, json!({})));
        [("format", "1"), (key, value)]
            .into_iter()
            .for_each(|(key, value)| scenario.set(key, value).unwrap());
        let error = scenario.resolve().err().unwrap();
        assert!(error.is_bad_input() && error.to_string().contains(cause), "{error}");
    }
}
