use proptest::prelude::*;
use serde_json::{Value, json};

use super::*;
use crate::input::{json, testing};

const LOG: &str = "time,node,video\n90,b,1\n0,a,0\n2.5,a,1\n";
const DATED: &str =
    "time,node,video\n2024-02-29 23:59,a,0\n2024-02-29T23:59:02.5,a,1\n2024-03-01 00:00:30,b,1\n";

type Viewings = Vec<(f64, String, u32)>;

fn read_with(text: &str, mut keys: Value, placing: Placing) -> Result<(Viewings, String)> {
    keys["file"] = "l.csv".into();
    let (place, mut warnings) = (|name: Option<&str>| Ok(name.unwrap_or("?").to_owned()), Vec::new());
    let entries =
        json::typed::<LogFile>(&keys)?.parse((Path::new("l.csv"), text), 2, placing, place, &mut warnings)?;
    Ok((
        entries.into_iter().map(|entry| (entry.at.0, entry.node, entry.video.unwrap())).collect(),
        warnings.join("\n"),
    ))
}

fn read(text: &str) -> Result<Viewings> {
    Ok(read_with(text, json!({}), Placing::Routers)?.0)
}

fn expected() -> Viewings {
    vec![(0.0, "a".to_owned(), 0), (2.5, "a".to_owned(), 1), (90.0, "b".to_owned(), 1)]
}

#[test]
fn seconds_units_dates_and_names_give_the_same_viewings_in_order() {
    for text in [
        LOG,
        DATED,
        "Time;Node;Video\n0;a;up\n2,5;a;jaws\n1.5min;b;jaws\n",
        "time;node;video\n0;a;1917\n2.500;a;jaws\n90;b;jaws\n",
        "timestamp,node,video\n1700000090,b,150000\n1700000000,a,31\n1700000002500ms,a,150000\n",
        "time_ms,node,movieId\n880000000000,a,1\n880000002500,a,2\n880000090000,b,2\n",
        "time,node,video\n1995-07-01T00:00:00.0-04:00,a,0\n1995-07-01T06:00:02.5+02:00,a,1\n1995-07-01 04:01:30Z,b,1\n",
        "date,time,node,video\n2024-02-29,23:59:00,a,0\n2024-02-29,23:59:02.5,a,1\n2024-03-01,00:00:30,b,1\n",
        "time,node,video\n0:00:00,a,0\n00:00:02.5,a,1\n00:01:30,b,1\n",
    ] {
        assert_eq!(read(text), Ok(expected()), "{text}");
    }
}

#[test]
fn keys_say_what_a_log_does_not() {
    for (text, keys) in [
        (
            "when,pop,what\n0,a,0\n2.5,a,1\n90,b,1\n",
            json!({"columns": {"time": "when", "node": "pop", "video": "what"}}),
        ),
        (
            "a\t0\t10\na\t1\t12.5\nb\t1\t100\n",
            json!({"columns": {"time": 3, "node": 1, "video": 2}, "start": "first"}),
        ),
        ("time,node,video\n0,a,1\n2500,a,0\n90000,b,0\n", json!({"time_unit": "ms", "video_ids": "names"})),
        (
            "time,node,video\n31/03/2024 01:59:00,a,0\n31/03/2024 01:59:02.5,a,1\n31/03/2024 03:00:30,b,1\n",
            json!({"time_format": "%d/%m/%Y %H:%M:%S%.f", "time_zone": "CET-1CEST,M3.5.0,M10.5.0/3"}),
        ),
    ] {
        assert_eq!(read_with(text, keys, Placing::Routers), Ok((expected(), String::new())), "{text}");
    }
}

#[test]
fn a_watch_time_is_in_the_stated_unit_or_in_the_plausible_one() {
    for (heading, value, is_said) in
        [("w", 90.0, false), ("w_ms", 9e4, false), ("w (min)", 1.5, false), ("w", 9e4, true)]
    {
        let file: LogFile = json::typed(&json!({"file": "", "columns": {"watch_time": 4}})).unwrap();
        let (text, mut warnings) =
            (format!("Time (ms),node,video,{heading}\n2500,a,0,{value}\n"), Vec::new());
        let entries =
            file.parse((Path::new("l"), &text), 1, Placing::Routers, |_| Ok(()), &mut warnings).unwrap();
        assert_eq!((entries[0].at, entries[0].watch_time), (Seconds(2.5), Some(Seconds(90.0))));
        assert_eq!(!warnings.is_empty(), is_said, "{warnings:?}");
    }
}

#[test]
fn a_followed_user_who_is_spelled_two_ways_is_named() {
    let text = "time,user,node,video\n0,Ann,a,0\n1,ann,b,1\n";
    let (_, warnings) = read_with(text, json!({"follow_users": true}), Placing::Routers).unwrap();
    assert!(warnings.contains("is another user"), "{warnings}");
}

#[test]
fn users_stand_in_for_routers_and_what_is_not_read_is_named() {
    let text = "userId,movieId,watch_time,timestamp\na,0,5,0\na,1,5,2.5\nb,1,5,90\n";
    let (viewings, warnings) = read_with(text, json!({}), Placing::Users).unwrap();
    assert!(viewings == expected() && warnings.contains("`watch_time` is not read"), "{warnings}");
    assert!(read(text).unwrap_err().to_string().contains("spread the users over `nodes`"));
}

#[test]
fn a_spreadsheets_days_and_a_title_spelled_two_ways_are_named() {
    let (_, warnings) =
        read_with("time,node,video\n45352.77,a,Up\n45352.78,a,up\n", json!({}), Placing::Routers).unwrap();
    assert!(
        warnings.contains("set `time_unit` to d") && warnings.contains("line 3: the name differs"),
        "{warnings}"
    );
}

#[test]
fn what_could_be_misread_is_refused_with_its_row() {
    for (row, expected) in [
        ("01/02/2024 10:00,a,0", "l.csv: line 5: column `time`: `01/02/2024 10:00` is not a date"),
        ("01:30,a,0", "is not hours, minutes and seconds"),
        ("1700000000,a,0", "are mixed"),
        ("1700000000000,a,0", "for milliseconds add ms"),
        ("-1,a,0", "from 0 up"),
        ("5,a,2", "has 3 different videos, but the catalogue has 2"),
    ] {
        let error = read(&format!("{LOG}{row}\n")).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
    let error =
        read_with("time,node,video\n0,a,7\n", json!({"video_ids": "numbers"}), Placing::Routers).unwrap_err();
    assert!(error.to_string().contains("line 2: `7` is no video of the catalogue"), "{error}");
    assert!(read("time;node;video\n1.234;a;0\n2,5;a;0\n").unwrap_err().to_string().contains("thousands"));
}

proptest! {
    #![proptest_config(testing::seeded())]

    #[test]
    fn a_mangled_log_is_refused_or_in_order(text in testing::mangled(&[LOG, DATED, "#Fields: time node video\n0\ta\t0\n", "time::node::video\n::a::1\n1::a::0\n"])) {
        match read(&text) {
            Ok(entries) => prop_assert!(entries.is_sorted_by_key(|entry| entry.0) && entries[0].0 >= 0.0),
            Err(error) => prop_assert!(error.is_bad_input()),
        }
    }
}
