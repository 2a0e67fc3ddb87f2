//! Advice to a program's own players, as far as it can be seen without packets. tests/ndnsim/advice.rs has whole runs.

use super::{name::wire, *};
use crate::model::{BitRate, Link, LinkId, Seconds};

const SETTINGS: [&str; 5] = [
    "pattern=/p/{video}/{level}/{segment}",
    "bitrates=1Mbps,3Mbps,6Mbps,9Mbps",
    "segment_duration=2s",
    "video=a,b,3,1",
    "video=7,2,0",
];

/// A player's node, its router and the producer, in a line.
fn line(scheme: &str, takes_part: [bool; 3]) -> DropIn {
    let link = |ends: [u32; 2]| (Link::new(ends.map(NodeId), BitRate(1e7), Seconds(1e-3)), false);
    let routes = vec![Some(LinkId(0)), Some(LinkId(1)), None];
    let survey = Survey {
        nodes: takes_part.map(|takes_part| (String::new(), takes_part)).into(),
        links: vec![link([0, 1]), link([1, 2])],
        prefixes: vec![Prefix {
            name: wire("/p").into(),
            producers: vec![NodeId(2)],
            routes,
            has_stopped: false,
        }],
    };
    let mut drop_in = DropIn::new(scheme, SETTINGS, 1).unwrap();
    drop_in.add_store(NodeId(1), Room { capacity: 100, in_bytes: false }, 1);
    drop_in.on_survey(survey).unwrap();
    drop_in
}

#[test]
fn names_find_their_listed_segments_and_others_are_named_in_a_warning() {
    let mut drop_in = line("cave-cop", [true; 3]);
    let videos = drop_in.names.videos.clone().unwrap();
    let mut find = |uri: &str| {
        let item = drop_in.learn(SeenName { key: 1, name: &wire(uri) }).unwrap();
        videos.in_catalog(item).map(|item| [item.video, item.segment, item.level])
    };
    assert_eq!(find("/p/a,b/2/3/chunk"), Some([0, 2, 2]));
    assert_eq!([find("/p/7/1/0"), find("/p/\x07/3/\x01")], [Some([1, 0, 1]), Some([1, 1, 3])]);
    assert_eq!(["/p/a,b/0/0", "/p/a,b/0/4", "/p/c/0/1", "/p/7/0/init", "/q"].map(&mut find), [None; 5]);
    assert!(drop_in.warnings().iter().any(|warning| warning.ends_with("such as /p/a%2Cb/0/0")));
    assert!(videos.catalog.items().all(
        |id| videos.in_catalog(videos.in_table(videos.catalog.item(id))) == Some(videos.catalog.item(id))
    ));
}

#[test]
fn the_greedy_advice_fills_each_screen_and_outlasts_a_change_of_the_network() {
    let mut drop_in = line("greedy-version", [true; 3]);
    let viewings = ["phone", "laptop"].map(|device| drop_in.begin_viewing(NodeId(0), "7", device).unwrap());
    let mut grown = drop_in.survey.clone();
    grown.nodes.push((String::new(), true));
    grown.prefixes[0].routes.push(None);
    for survey in [drop_in.survey.clone(), grown] {
        drop_in.on_survey(survey).unwrap();
        // Their screens show 5 and 8 Mbps.
        assert_eq!(
            viewings.map(|viewing| drop_in.advise(viewing, Seconds(4.0)).unwrap()),
            [Some(2), Some(3)]
        );
    }
    drop_in.end_viewing(viewings[0]).unwrap();
    assert!(drop_in.advise(viewings[0], Seconds(4.0)).is_err());
}

#[test]
fn what_is_missing_for_advice_is_named() {
    let refusal = |scheme, settings: &[&str]| {
        DropIn::new(scheme, settings.iter().copied(), 1).err().unwrap().to_string()
    };
    let begin = |takes_part, node, video, device| {
        line("cave-cop", takes_part).begin_viewing(NodeId(node), video, device).unwrap_err().to_string()
    };
    let with = |more| [&SETTINGS[..], &[more]].concat();
    for (error, cause) in [
        (refusal("cave-cop", &SETTINGS[..3]), "SchemeHelper::AddVideo"),
        (refusal("cache-all-versions", &SETTINGS), "how popular each video is"),
        (refusal("cave-cop", &[SETTINGS[0], SETTINGS[1], SETTINGS[3]]), "the duration of a segment"),
        (refusal("cave-cop", &with("pattern=/p/{level}/{segment}")), "need a pattern with {video}"),
        (refusal("cave-cop", &with("video=7,5,0")), "`7` is listed twice"),
        (refusal("cave-cop", &with("video=c,0,0")), "at least one segment"),
        (refusal("cave-cop", &with("video=c,5")), "found `c,5`"),
        (begin([true; 3], 0, "c", "phone"), "unknown video `c`"),
        (begin([true; 3], 0, "7", "watch"), "unknown device `watch`"),
        (begin([true; 3], 1, "7", "phone"), "the player on node 1"),
        (begin([true; 3], u32::MAX, "7", "phone"), "one point-to-point link"),
        (begin([false, true, true], 0, "7", "phone"), "installed on both"),
    ] {
        assert!(error.contains(cause), "{error}");
    }
    assert!(!line("lru", [true; 3]).advises());
}

#[test]
fn a_link_without_a_price_and_a_player_that_never_asks_are_warned_of() {
    let mut drop_in = line("cave-cop", [true, true, false]);
    let name = wire("/p/7/0/0");
    drop_in
        .on_interest(NodeId(1), &Interest::plain(SeenName { key: 1, name: &name }, Some(LinkId(0)), 1))
        .unwrap();
    let warnings = drop_in.warnings().join("\n");
    assert!(warnings.contains("no player asked") && warnings.contains("between nodes 1 and 2"), "{warnings}");
}
