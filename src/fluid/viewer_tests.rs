//! Viewers on links that vary, against hand calculations and Sabre.

use std::{fs, path::Path};

use serde_json::{Value, json};
use tempfile::TempDir;

use super::tests::{bottleneck, run, with_event};
use crate::{
    engine::{Engine, Setup},
    input::scenario::test_world,
    viewing::SegmentRow,
};

pub struct Files(TempDir);

impl Files {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn write(&self, name: &str, text: &str) -> Value {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, text).unwrap();
        json!(path)
    }

    /// From periods of (seconds, Mbps), with this round trip.
    pub fn trace(&self, name: &str, latency_ms: u32, periods: &[(f64, f64)]) -> Value {
        let period = |&(seconds, mbps): &(f64, f64)| json!({"duration_ms": seconds * 1e3, "bandwidth_kbps": mbps * 1e3, "latency_ms": latency_ms});
        self.write(name, &Value::from_iter(periods.iter().map(period)).to_string())
    }

    /// One viewing of video 0 from time zero, with nothing but its own link in the way.
    pub fn alone(&self, catalog: Value, trace: Value) -> Value {
        json!({
            "topology": {"links": [["edge", "server", "1Tbps", "0s"]]}, "origins": ["server"], "catalog": catalog,
            "viewers": [{"log": self.write("log.csv", "time,node,video\n0,edge,0\n"), "access_trace": trace}],
            "duration": "2h",
        })
    }
}

pub fn video(segments: u32, bitrates: &[&str]) -> Value {
    json!({"videos": 1, "segments": segments, "segment_duration": "4s", "bitrates": bitrates})
}

#[track_caller]
pub fn assert_near(found: impl IntoIterator<Item = f64>, expected: &[f64]) {
    let found = Vec::from_iter(found);
    let near = |(found, expected): (&f64, &f64)| (found - expected).abs() < 1e-6;
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(near), "{found:?}");
}

pub fn arrivals(rows: &[SegmentRow]) -> impl Iterator<Item = f64> {
    rows.iter().map(|row| row.arrived_at)
}

#[test]
fn a_transfer_waits_out_an_outage_and_the_trace_then_repeats() {
    // Each segment is 4 Mbit and starts after 0.5 s. The first has 3 Mbit by 2 s and the rest by 10.5 s.
    let files = Files::new();
    let trace = files.trace("t.json", 500, &[(2.0, 2.0), (8.0, 0.0)]);
    let (result, rows) = run(files.alone(video(2, &["1Mbps"]), trace), "no-cache");
    assert_near(arrivals(&rows), &[10.5, 21.0]);
    // The second segment is 6.5 s late, and alone is scored.
    assert_near(["qoe_linear", "qoe_log"].map(|name| result.metric(name)), &[1.0 - 4.3 * 6.5, -2.66 * 6.5]);
}

#[test]
fn a_link_between_routers_can_pause_or_follow_a_trace() {
    // 40 Mbit at 10 Mbps from 10.01 s would end at 14.01 s.
    let rate = |at, rate| json!({"at": at, "do": "link-rate", "link": ["core", "server"], "rate": rate});
    let paused = with_event(bottleneck(1, 1000), rate("11s", "0bps"));
    assert_near(arrivals(&run(paused.clone(), "lru").1), &[]);
    assert_near(arrivals(&run(with_event(paused, rate("31s", "10Mbps")), "lru").1), &[34.01]);
    let files = Files::new();
    let trace = files.write("t", "0 0\n1 0\n2 10\n");
    let event = json!({"at": "11s", "do": "link-trace", "link": ["core", "server"], "trace": trace});
    let (result, rows) = run(with_event(bottleneck(1, 1000), event), "lru");
    assert_near(arrivals(&rows), &[18.01]);
    // The link could carry for 11 s, and then for 24 s of the other 49.
    assert_near([result.metric("max_link_load")], &[4.0 / 35.0]);
}

#[test]
fn viewers_draw_from_a_folder_by_the_seed_alone() {
    let files = Files::new();
    files.trace("pool/a.json", 0, &[(50.0, 1.0), (50.0, 3.0)]);
    files.trace("pool/b.json", 0, &[(50.0, 4.0), (50.0, 12.0)]);
    let mut scenario = bottleneck(400, 10);
    scenario["viewers"][0]["access_trace"] = json!(files.0.path().join("pool"));
    let rates = |scheme, seed| {
        let engine =
            Engine::new(test_world(scenario.clone()), Setup { scheme, seed, keep_segments: false }).unwrap();
        let world = engine.world();
        Vec::from_iter(
            world.viewers.iter().map(|viewer| world.topology.link(viewer.access).step_at(0.0).rate.mbps()),
        )
    };
    let drawn = rates("lru", 1);
    assert!(drawn == rates("lfu+bola", 1) && drawn != rates("lru", 2));
    // A quarter each, within three standard deviations.
    for mbps in [1.0, 3.0, 4.0, 12.0] {
        assert!((74..=126).contains(&drawn.iter().filter(|&&rate| rate == mbps).count()), "{mbps}");
    }
}

#[test]
fn a_download_that_is_too_slow_is_given_up_for_a_lower_level() {
    // The third segment, of 32 Mbit, has just begun when the rate falls to 0.5 Mbps: it would take a minute.
    let files = Files::new();
    let trace = files.trace("t.json", 0, &[(0.37, 100.0), (1000.0, 0.5)]);
    let scenario = files.alone(video(3, &["1Mbps", "8Mbps"]), trace);
    let levels = |rows: &[SegmentRow]| Vec::from_iter(rows.iter().map(|row| row.item.level));
    for player in ["dynamic", "bola-e"] {
        let (kept, rows) = run(scenario.clone(), &format!("no-cache+{player}:abandon=false"));
        assert_eq!((levels(&rows), kept.metric("abandoned_requests")), (vec![0, 1, 1], 0.0));
        assert_near([rows[2].arrived_at], &[0.37 + (68.0 - 37.0) / 0.5]);
        let (given_up, rows) = run(scenario.clone(), &format!("no-cache+{player}"));
        assert_eq!(levels(&rows), [0, 1, 0]);
        assert!(given_up.metric("abandoned_bytes") > 0.0 && rows[2].arrived_at < 20.0);
    }
}

#[test]
fn qoe_and_scores_follow_the_segments_that_were_played() {
    let files = Files::new();
    let rows = "segment,level,bytes,vmaf\n0,0,500000,40\n0,1,2000000,80\n1,0,500000,50\n1,1,2000000,90\n\
                2,0,500000,60\n2,1,2000000,95\n";
    let catalog = json!({"file": files.write("sizes.csv", rows), "segment_duration": "4s"});
    let scenario = files.alone(catalog, files.trace("t.json", 0, &[(1.0, 100.0)]));
    // At 1, 4 and 4 Mbps.
    let result = run(scenario, "no-cache+throughput").0;
    let figures = ["qoe_linear", "qoe_log", "quality_score"].map(|name| result.metric(name));
    assert_near(figures, &[(8.0 - 3.0) / 2.0, 4f64.ln() / 2.0, (40.0 + 90.0 + 95.0) / 3.0]);
    assert_eq!(result.timeline.unwrap().bitrate_mbps, [1.0, 4.0, 4.0]);
}

#[test]
fn fairness_and_the_worst_tenth_count_a_viewer_who_gets_nothing() {
    let group = |count, access, levels| json!({"nodes": ["edge"], "count": count, "access": access, "levels": levels, "player": "fixed"});
    let scenario = json!({
        "topology": {"links": [["edge", "server", "1Tbps", "0s"]]}, "origins": ["server"], "duration": "60s",
        "catalog": video(5, &["1Mbps", "3Mbps"]), "merge_requests": false,
        "viewers": [group(1, "1bps", [1, 0]), group(9, "1Gbps", [1, 0]), group(10, "1Gbps", [0, 1])],
    });
    let result = run(scenario, "no-cache").0;
    let figures = ["fairness", "worst_tenth_bitrate_mbps"].map(|name| result.metric(name));
    assert_near(figures, &[39.0 * 39.0 / (20.0 * 99.0), 0.5]);
    assert_eq!(result.distributions.unwrap().bitrate_mbps, [&[0.0][..], &[1.0; 9], &[3.0; 10]].concat());
}

#[test]
fn the_videos_of_a_folder_keep_their_own_ladders_and_durations() {
    let files = Files::new();
    for (name, ms, kbps) in [("a", 2000, &[500, 1000][..]), ("b", 5000, &[300, 2000, 6000])] {
        let sizes = vec![Vec::from_iter(kbps.iter().map(|rate| rate * ms)); 3];
        let movie = json!({"segment_duration_ms": ms, "bitrates_kbps": kbps, "segment_sizes_bits": sizes});
        files.write(&format!("videos/{name}.json"), &movie.to_string());
    }
    let catalog = json!({"file": files.0.path().join("videos")});
    let mut scenario = files.alone(catalog, files.trace("t.json", 0, &[(1.0, 1e3)]));
    files.write("log.csv", "time,node,video\n0,edge,0\n100,edge,1\n");
    scenario["caches"] = json!([{"nodes": ["edge"], "size": "100%"}]);
    let world = test_world(scenario.clone());
    assert_eq!(world.catalog.total_size().bits(), 6.0 * 1.5e6 + 15.0 * 8.3e6);
    for scheme in ["lru+throughput", "usher+dynamic", "avic+bola-e"] {
        let (result, rows) = run(scenario.clone(), scheme);
        assert_near([result.metric("bitrate_mbps")], &[(0.5 + 1.0 + 1.0 + 0.3 + 6.0 + 6.0) / 6.0]);
        assert_eq!(
            Vec::from_iter(rows.iter().map(|row| row.buffer.0.round())),
            [2.0, 4.0, 6.0, 5.0, 10.0, 15.0]
        );
    }
    let error = crate::engine::assemble("ripple-finder", &world).err().unwrap().to_string();
    assert!(error.contains("`ripple-finder` needs one bitrate ladder"), "{error}");
}

/// The table has what Sabre printed: the mean kbps, the switches and the seconds stalled.
#[test]
fn the_players_match_sabre_on_measured_traces() {
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data");
    let Ok(table) = fs::read_to_string(data.join("expected-players.tsv")) else {
        return eprintln!("skipped: there is no {}", data.display());
    };
    let files = Files::new();
    for line in table.lines().skip(1) {
        let cells = Vec::from_iter(line.split('\t'));
        let scenario =
            files.alone(json!({"file": data.join("manifests/sabre-bbb.json")}), json!(data.join(cells[0])));
        let (result, rows) = run(scenario, &format!("no-cache+{}", cells[1]));
        let stalled = rows.iter().map(|row| row.stall.0).sum();
        let ours = [1e3 * result.metric("bitrate_mbps"), result.metric("switches"), stalled];
        for ((ours, theirs), share) in ours.into_iter().zip(&cells[3..]).zip([0.03, 0.15, 0.1]) {
            let theirs: f64 = theirs.parse().unwrap();
            assert!((ours - theirs).abs() <= share * theirs + 1e-6, "{line}: {ours}");
        }
    }
}

/// With `-b 30 -s 120 300`, Sabre was playing these places when it jumped, and printed these seconds of rebuffering.
#[test]
fn a_seek_matches_sabres_from_the_same_place() {
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data");
    let trace = data.join("bandwidth/sabre-3G-2010-09-13_1046CEST.json");
    if !trace.exists() {
        return eprintln!("skipped: there is no {}", trace.display());
    }
    let files = Files::new();
    for (player, at, kbps, rebuffered) in
        [("bola-u", "105.0498s", 991.9, 58.62), ("bola-e", "112.657s", 994.2, 74.69)]
    {
        let mut scenario = files.alone(json!({"file": data.join("manifests/sabre-bbb.json")}), json!(trace));
        scenario["viewers"][0]["seeks"] = json!([{"at": at, "to": "300s"}]);
        let (result, rows) = run(scenario, &format!("no-cache+{player}"));
        let waited = rows.iter().map(|row| row.stall.0).sum::<f64>() + result.metric("seek_delay_s");
        let ours = 1e3 * result.metric("bitrate_mbps");
        assert!(
            (ours - kbps).abs() < 0.1 && (waited - rebuffered).abs() < 0.02,
            "{player}: {ours}, {waited}"
        );
    }
}
