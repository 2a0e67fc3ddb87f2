//! What viewers do between and within their viewings, against hand calculations.

use serde_json::{Value, json};

use super::{
    tests::run,
    viewer_tests::{Files, assert_near, video},
};
use crate::viewing::SegmentRow;

/// One viewer on a link of 4 Mbps with no delay, so that a segment of 4 s at 1 Mbps takes 1 s.
fn one_viewer(segments: u32, habits: Value) -> Value {
    let mut viewer = json!({"nodes": ["edge"], "access": "4Mbps", "access_delay": "0s", "player": "fixed"});
    viewer.as_object_mut().unwrap().extend(habits.as_object().unwrap().clone());
    json!({
        "topology": {"links": [["edge", "server", "1Tbps", "0s"]]}, "origins": ["server"],
        "catalog": video(segments, &["1Mbps"]), "viewers": [viewer], "duration": "1000s",
    })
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
