//! `run`, `plan` and `list`.

use std::collections::HashMap;

use super::Folder;

#[test]
fn one_seed_gives_the_same_bytes_and_another_seed_other_figures() {
    let folder = Folder::new();
    let arguments = ["run", "s.json", "--scheme", "probcache", "--scheme", "ripple-finder", "--json"];
    assert_eq!(folder.text(&arguments), folder.text(&arguments));
    let runs = &folder.json(&["run", "s.json"])["runs"];
    assert_eq!(
        (&runs[0]["seed"], &runs[1]["seed"], &runs[2]["scheme"]),
        (&1.into(), &2.into(), &"ripple-finder".into())
    );
    assert_ne!(runs[0]["metrics"], runs[1]["metrics"]);
}

#[test]
fn the_metrics_can_be_worked_out_again_from_the_segment_rows() {
    let folder = Folder::new();
    let run = &folder.json(&["run", "s.json", "--scheme", "lru", "--seeds", "1", "--segments", "--out", "o"])
        ["runs"][0];
    let path = folder.path(&format!("o/segments/{}.csv", run["key"].as_str().unwrap()));
    let all = csv::Reader::from_path(path)
        .unwrap()
        .into_deserialize::<HashMap<String, String>>()
        .map(Result::unwrap);
    let rows: Vec<_> = all.filter(|row| row["arrived_s"].parse::<f64>().unwrap() >= 300.0).collect();
    let mean = |value: &dyn Fn(&HashMap<String, String>) -> f64| {
        rows.iter().map(value).sum::<f64>() / rows.len() as f64
    };
    for (metric, expected) in [
        ("bitrate_mbps", mean(&|row| row["bitrate_mbps"].parse().unwrap())),
        ("hops", mean(&|row| row["hops"].parse().unwrap())),
        ("hit_ratio", mean(&|row| f64::from(row["source"] == "cache"))),
        ("requests", rows.len() as f64),
    ] {
        assert!((run["metrics"][metric].as_f64().unwrap() - expected).abs() < 1e-9, "{metric}");
    }
}

#[test]
fn a_plan_lists_items_that_fit_their_caches() {
    let plan = Folder::new().json(&["plan", "s.json", "--scheme", "ripple-finder"]);
    let mut used: HashMap<&str, u64> = HashMap::new();
    for item in plan["placement"].as_array().unwrap() {
        *used.entry(item["node"].as_str().unwrap()).or_default() +=
            [500_000, 2_000_000][item["level"].as_u64().unwrap() as usize];
    }
    assert_eq!(used.len(), 3);
    assert!(used.values().all(|bytes| (10_000_000..=20_000_000).contains(bytes)), "{used:?}");
}
