use super::*;

const SAMPLES: [&str; 11] = [
    "duration_ms,bandwidth_kbps\n100,240\n200,0\n50,720\n",
    "1300000001 100 50 4 3000 100\n1300000001 300 50 4 0 200\n1300000001 300 50 4 500 0\n1300000001 350 50 4 4000 50\n",
    "timestamp,rate (kB/s)\n1700000000000,9\n1700000000100,30\n1700000000300,0\n1700000000350,90\n",
    "Timestamp,DL_bitrate\n09:00:00,9\n09:00:00.1,200\n09:00:00.1,280\n09:00:00.2,-\n09:00:00.3,0\n09:00:00.35,720\n",
    "My walk to work\n0 9\n0.1 0.24\n0.3 0\n0.35 0.72\n",
    "[{\"duration_ms\": 100, \"bandwidth_kbps\": 240},\n{\"duration_ms\": 200, \"bandwidth_kbps\": 0},\n\
         {\"duration_ms\": 50, \"bandwidth_kbps\": 720}]",
    "0\t9\n0.1\t0.24\n0.3\t0\n0.35\t0.72\n",
    "0;9\n0,1;0,24\n0,3;0\n0,35;0,72\n",
    "Time (ms),kbps\n1000,9\n1100,240\n1300,0\n1350,720\n",
    "start,mbps\n0,0.24\n0.1,0\n0.3,0.72\n0.35,9\n",
    "0\n100\n301\n301\n350\n",
];

fn read(text: &str) -> Result<Option<Trace>> {
    TraceFile::default().parse(Path::new("t"), text, 1.0)
}

#[test]
fn every_format_gives_the_same_steps() {
    for text in SAMPLES {
        let trace = read(text).unwrap().unwrap().bandwidth;
        let steps = trace.steps().map(|(length, step)| ((length * 1e3).round(), step.rate.0.round()));
        assert_eq!(Vec::from_iter(steps), [(100.0, 240e3), (200.0, 0.0), (50.0, 720e3)], "{text}");
    }
}

#[test]
fn a_bad_trace_is_refused_with_its_line() {
    for (text, line, cause) in [
        ("[]", "line 1", "empty"),
        ("0 5\n", "line 1", "empty"),
        ("0\n0\n", "line 2", "empty"),
        ("0 0\n1 0\n2 0\n", "line 3", "all zero"),
        ("[{\"duration_ms\": 5, \"bandwidth_kbps\": 0}]", "line 1", "all zero"),
        ("0 1\n1 -2\n", "line 2", "negative"),
        ("1\n-2\n", "line 2", "negative"),
        ("[\n{\"duration_ms\": 5, \"bandwidth_kbps\": -1}\n]", "line 2", "negative"),
        ("0 1\n2 1\n1 1\n", "line 3", "out of order"),
        ("time,mbps\n0,1\n1,2000000\n", "line 3", "above 400 Gbps"),
        ("5\n9\n7\n", "line 3", "out of order"),
    ] {
        let error = read(text).err().unwrap().to_string();
        assert!(error.starts_with("t: ") && error.contains(line) && error.contains(cause), "{error}");
    }
}

fn described(text: &str, mut keys: Value) -> Result<(f64, f64, String)> {
    keys["file"] = "t".into();
    let trace = json::typed::<TraceFile>(&keys)?.parse(Path::new("t"), text, 1.0)?.unwrap();
    let said: String = trace.oddities.into_causes().collect();
    Ok(((trace.bandwidth.length().0 * 1e3).round() / 1e3, trace.bandwidth.mean_rate().0.round(), said))
}

#[test]
fn a_trace_without_units_is_the_same_in_every_usual_pair_of_them() {
    for (start, second) in [(0.0, 1.0), (0.0, 1e3), (1.7e9, 1.0), (1.7e12, 1e3), (1.7e15, 1e6), (1.7e18, 1e9)]
    {
        for mbps in [1.0, 1e3, 1e6] {
            let row = |row: u32| {
                format!("{} {}\n", start + f64::from(row) * second, f64::from(3 + row % 2 * 2) * mbps)
            };
            let (length, mean, said) =
                described(&(0..=40).map(row).collect::<String>(), serde_json::json!({})).unwrap();
            assert_eq!((length, mean), (40.0, 4e6), "{start} {second} {mbps}");
            assert_eq!(said.is_empty(), second == 1.0 && mbps == 1.0, "{said}");
        }
    }
}

#[test]
fn keys_say_what_a_trace_does_not_and_are_asked_for() {
    use serde_json::json;
    for (text, keys) in [
        ("0 1500\n1 1500\n2 2500\n", json!({"units": {"rate": "kbps"}})),
        ("9:a:0\n1:a:1\n3:a:2\n", json!({"separator": ":", "columns": {"time": 3, "rate": 1}})),
        (
            "got,note\n125,a\n375,b\n",
            json!({"interval": "1s", "columns": {"size": "got"}, "units": {"size": "kB"}}),
        ),
    ] {
        assert_eq!(described(text, keys), Ok((2.0, 2e6, String::new())), "{text}");
    }
    for (text, keys, expected) in [
        ("0 1500\n1 1500\n2 2500\n", json!({}), "Give the unit as `units.rate`"),
        ("0 1\n1000000 2\n", json!({}), "Give it as `units.time`"),
        ("2.5\n1.5\n", json!({}), "give `interval`"),
        ("0 1\n1 2\n", json!({"units": {"rate": "ms"}}), "units.rate: unknown unit `ms`"),
        ("0 1\n1 2\n", json!({"columns": {"speed": 2}}), "columns: unknown key `speed`"),
        ("time_s,mbps\n1700000000000,1\n1700000001000,2\n", json!({}), "too large for its unit"),
    ] {
        let error = described(text, keys).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

proptest::proptest! {
    #![proptest_config(crate::input::testing::seeded())]

    #[test]
    fn a_mangled_trace_is_refused_or_carries_something(text in crate::input::testing::mangled(&SAMPLES)) {
        match read(&text) {
            Ok(trace) => proptest::prop_assert!(trace.is_none_or(|trace| trace.bandwidth.mean_rate().0.is_normal())),
            Err(error) => proptest::prop_assert!(error.is_bad_input()),
        }
    }
}
