//! Whole segments, timeouts, sessions and frozen caches, against hand calculations.

use serde_json::{Value, json};

use crate::{
    Scenario,
    fluid::tests::{run, with_event},
    viewing::SegmentRow,
};

/// Viewers three links of 10 Mbps from the server, who start at these times. A segment takes 1 s on a link.
fn line(starts: &[f64], videos: u32) -> Value {
    let viewer =
        json!({"nodes": ["edge"], "access": "10Mbps", "access_delay": "0s", "zipf": 0, "present": false});
    let events = starts.iter().enumerate().flat_map(|(group, at)| {
        ["join", "change-video"].map(|what| json!({"at": format!("{at}s"), "do": what, "group": group}))
    });
    json!({
        "topology": {"links": [["edge", "core", "10Mbps", "0s"], ["core", "server", "10Mbps", "0s"]]},
        "origins": ["server"],
        "catalog": {"videos": videos, "segments": 1, "segment_duration": "1000s", "bitrates": ["10kbps"]},
        "viewers": vec![viewer; starts.len()],
        "events": Vec::from_iter(events),
        "packets": {"whole_segments": true},
        "duration": "100s",
    })
}

fn assert_arrivals(rows: &[SegmentRow], expected: &[f64]) {
    let times = Vec::from_iter(rows.iter().map(|row| row.arrived_at));
    let near = |(time, expected): (&f64, &f64)| (time - expected).abs() < 0.01;
    assert!(times.len() == expected.len() && times.iter().zip(expected).all(near), "{times:?}");
}

#[test]
fn each_link_takes_a_segments_whole_time_and_a_second_segment_waits_for_the_first() {
    assert_arrivals(&run(line(&[10.0, 10.5], 1000), "no-cache").1, &[13.0, 14.0]);
}

#[test]
fn requests_merge_at_a_router_only_until_the_segment_has_reached_it() {
    // The segment is at the edge router at 12 s.
    let (result, rows) = run(line(&[10.0, 11.5, 12.5], 1), "no-cache");
    assert_arrivals(&rows, &[13.0, 13.0, 15.5]);
    assert_eq!([result.metric("merged_bytes"), result.metric("link_bytes")], [1.25e6, 5e6]);
}

#[test]
fn a_cache_has_a_segment_as_soon_as_it_has_come_and_before_its_viewer_does() {
    let mut scenario = line(&[10.0, 12.5], 1);
    scenario["caches"] = json!([{"nodes": ["edge"], "size": "2MB"}]);
    assert_arrivals(&run(scenario, "lru").1, &[13.0, 13.5]);
}

#[test]
fn each_plan_goes_by_the_requests_since_the_last_if_it_forgets() {
    // Nine tenths of the requests are for the leading video, which is another from 1,000 s on.
    let hit_ratio = |forget: bool| {
        let scenario = json!({
            "topology": {"links": [["edge", "server", "1Gbps", "0s"]]},
            "origins": ["server"],
            "caches": [{"nodes": ["edge"], "size": "1kB"}],
            "catalog": {"videos": 3, "segments": 1, "segment_duration": "1s", "bitrates": ["8kbps"]},
            "viewers": [{"nodes": ["edge"], "session_gap": "1s", "zipf": 3.17}],
            "events": [{"at": "1000s", "do": "replace-videos", "count": 1}],
            "planning": {"before": "lfu", "first": "1000s", "period": "200s", "forget": forget},
            "duration": "1400s", "warmup": "1200s",
        });
        run(scenario, "ripple-finder:design=authors").0.metric("hit_ratio")
    };
    assert!(hit_ratio(false) < 0.2 && hit_ratio(true) > 0.8);
}

#[test]
fn the_authors_set_up_gives_their_simulators_figures_for_lfu() {
    let mut scenario =
        Scenario::load(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/ripple/authors.json")).unwrap();
    ["freeze_caches=10000s", "warmup=10000s", "duration=15000s"]
        .iter()
        .for_each(|key| scenario.assign(key).unwrap());
    let runs = [1, 2, 3].map(|seed| scenario.run("lfu", seed).unwrap());
    for (metric, theirs, leeway) in
        [("bitrate_mbps", 3.44, 0.25), ("switches", 2.89, 0.5), ("hit_ratio", 0.466, 0.05)]
    {
        let ours = runs.iter().map(|metrics| metrics[metric]).sum::<f64>() / 3.0;
        assert!((ours - theirs).abs() < leeway, "{metric}: {ours}");
    }
}

#[test]
fn an_interest_that_a_failed_link_has_lost_is_sent_again_when_its_lifetime_ends() {
    let link = |at, what| json!({"at": at, "do": what, "link": ["core", "server"]});
    let scenario =
        with_event(with_event(line(&[10.0], 1), link("10.5s", "link-down")), link("15s", "link-up"));
    assert_arrivals(&run(scenario, "no-cache").1, &[10.0 + 12.0 + 3.0]);
}

#[test]
fn a_repeat_after_a_timeout_fetches_a_second_copy_that_holds_others_up() {
    // The repeat at 10.9 s puts a second copy on the server's link from 11 to 12 s.
    let mut scenario = line(&[10.0, 11.1], 1000);
    assert_arrivals(&run(scenario.clone(), "no-cache").1, &[13.0, 14.1]);
    scenario["viewers"][0]["timeout"] = "0.9s".into();
    let rows = run(scenario, "no-cache").1;
    assert_arrivals(&rows[..1], &[13.0]);
    assert!(rows[1].arrived_at > 14.99, "{}", rows[1].arrived_at);
}

#[test]
fn a_player_whose_buffer_runs_empty_chooses_again() {
    // The link falls from 20 to 1.2 Mbps, where a segment of 8 Mbps takes 27 s.
    let levels = |timeout: Value| {
        let scenario = json!({
            "topology": {"links": [["edge", "server", "20Mbps", "0s"]]},
            "origins": ["server"],
            "catalog": {"videos": 1, "segments": 100, "segment_duration": "4s", "bitrates": ["1Mbps", "8Mbps"]},
            "viewers": [{"nodes": ["edge"], "player": "festive:window=5:buffer=8s", "timeout": timeout}],
            "events": [{"at": "100s", "do": "link-rate", "link": ["edge", "server"], "rate": "1.2Mbps"}],
            "duration": "200s",
        });
        let late = run(scenario, "no-cache").1.into_iter().filter(|row| row.arrived_at > 101.0);
        late.map(|row| row.item.level).max()
    };
    assert_eq!([levels(Value::Null), levels("12s".into())], [Some(1), Some(0)]);
}

#[test]
fn a_viewer_who_is_still_downloading_starts_no_viewing_and_tries_again_after_its_buffer() {
    let scenario = json!({
        "topology": {"links": [["edge", "server", "20Mbps", "0s"]]},
        "origins": ["server"],
        "catalog": {"videos": 9, "segments": 25, "segment_duration": "4s", "bitrates": ["1Mbps"]},
        "viewers": [{"nodes": ["edge"], "session_gap": "1s", "retry_when_busy": true, "player": "festive:buffer=20s"}],
        "duration": "3000s",
    });
    let rows = run(scenario, "no-cache").1;
    let pairs = rows.windows(2).filter(|pair| pair[0].viewing != pair[1].viewing);
    let pauses = Vec::from_iter(pairs.map(|pair| pair[1].asked_at - pair[0].arrived_at));
    assert!(rows.is_sorted_by_key(|row| row.viewing) && pauses.len() > 25);
    assert!(
        pauses.iter().all(|pause| (0.0..28.0).contains(pause)) && pauses.iter().any(|&pause| pause > 10.0)
    );
}

#[test]
fn every_viewer_starts_its_first_viewing_in_time() {
    let scenario = json!({
        "topology": {"links": [["edge", "server", "1Gbps", "0s"]]},
        "origins": ["server"],
        "catalog": {"videos": 1, "segments": 1, "segment_duration": "4s", "bitrates": ["1kbps"]},
        "viewers": [{"nodes": ["edge"], "count": 50, "session_gap": "1000d", "first_within": "20s"}],
        "duration": "20s",
    });
    assert_eq!(run(scenario, "no-cache").0.metric("viewings"), 50.0);
}

#[test]
fn a_frozen_cache_goes_on_answering_and_admits_nothing() {
    let hits = |freeze: &str| {
        let mut scenario = line(&[10.0, 20.0, 30.0], 1);
        scenario["caches"] = json!([{"nodes": ["edge"], "size": "2MB"}]);
        scenario["freeze_caches"] = freeze.into();
        3.0 * run(scenario, "lru").0.metric("hit_ratio")
    };
    assert_eq!(["5s", "15s"].map(hits), [0.0, 2.0]);
}
