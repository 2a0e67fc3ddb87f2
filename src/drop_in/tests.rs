//! The drop-in on small networks, against hand calculations.

use super::{name::wire, *};
use crate::{
    cache::Passage,
    control::QueryStep,
    model::{BitRate, Link, LinkId, Seconds},
};

const A: NodeId = NodeId(0);
const B: NodeId = NodeId(1);
const ORIGIN: NodeId = NodeId(2);
const A_TO_B: LinkId = LinkId(0);

fn key(uri: &str) -> u64 {
    uri.bytes().fold(7, |hash: u64, byte| hash.wrapping_mul(131).wrapping_add(byte.into()))
}

/// A and B are neighbours, and each has a link of its own to the producer of `/p`.
fn triangle() -> Survey {
    let link = |ends| (Link::new(ends, BitRate(1e7), Seconds(1e-3)), false);
    Survey {
        nodes: vec![(String::new(), true); 3],
        links: vec![link([A, B]), link([A, ORIGIN]), link([B, ORIGIN])],
        prefixes: vec![Prefix {
            name: wire("/p").into(),
            producers: vec![ORIGIN],
            routes: vec![Some(LinkId(1)), Some(LinkId(2)), None],
            has_stopped: false,
        }],
    }
}

fn drop_in(scheme: &str, settings: &[&str], packets: u64) -> DropIn {
    let mut drop_in = DropIn::new(scheme, settings.iter().copied(), 1).unwrap();
    [A, B]
        .into_iter()
        .for_each(|node| drop_in.add_store(node, Room { capacity: packets, in_bytes: false }, 1));
    drop_in.on_survey(triangle()).unwrap();
    drop_in
}

impl DropIn {
    fn ask(&mut self, node: NodeId, link: Option<LinkId>, uri: &str, nonce: u32) -> Step {
        self.on_interest(node, &Interest::plain(SeenName { key: key(uri), name: &wire(uri) }, link, nonce))
            .unwrap();
        self.steer(node, key(uri), nonce).unwrap()
    }

    /// A request at a node, and its Data if the store lacks it.
    fn fetch(&mut self, node: NodeId, uri: &str) {
        self.set_time(self.now + 1e-4);
        self.ask(node, None, uri, 1);
        self.lookup(node, key(uri));
        self.offer(
            node,
            SeenName { key: key(uri), name: &wire(uri) },
            Held { bytes: 1000, fresh_until: self.now + 1.0 },
            &Passage::default(),
        )
        .unwrap();
        self.on_end(node, key(uri), key(uri), None).unwrap();
    }

    fn wake_at(&mut self, now: f64) -> Vec<Action> {
        self.set_time(now);
        self.wake().unwrap();
        std::iter::from_fn(|| self.next_action()).collect()
    }

    /// Takes a query to a neighbour, and its reply back.
    fn carry(&mut self, action: Action) {
        let Action::Send(query) = action else { return };
        let came_by = self.world.topology.hop_between(query.asker, query.asked);
        if let QueryStep::Reply(body) = self.carry_query(query.asked, came_by, &query).unwrap() {
            self.carry_reply(query.asker, &Message { body, ..query }).unwrap();
        }
    }

    fn held<'a>(&self, node: NodeId, among: &[&'a str]) -> Vec<&'a str> {
        among.iter().copied().filter(|uri| self.stores.holds(node, key(uri))).collect()
    }
}

#[test]
fn a_request_goes_to_a_neighbours_copy_and_otherwise_by_the_scenarios_route() {
    let mut drop_in = drop_in("lru+nearest", &[], 2);
    drop_in.fetch(B, "/p/1");
    assert_eq!(drop_in.ask(A, None, "/p/1", 5), Step::Join(A_TO_B));
    assert_eq!(drop_in.ask(A, None, "/p/2", 6), Step::Own);
    assert_eq!(drop_in.ask(A, None, "/unknown/1", 7), Step::Own);
}

#[test]
fn a_request_whose_copy_has_gone_returns_to_its_edge_and_takes_the_scenarios_route() {
    let mut drop_in = drop_in("lru+nearest", &[], 2);
    drop_in.fetch(B, "/p/1");
    drop_in.ask(A, None, "/p/1", 5);
    drop_in.remove(B, key("/p/1"));
    assert_eq!(drop_in.ask(B, Some(A_TO_B), "/p/1", 5), Step::Back);
    assert_eq!(drop_in.on_refusal(A, key("/p/1"), 5), Step::Retry);
    assert_eq!(drop_in.ask(ORIGIN, Some(LinkId(1)), "/p/1", fallback_nonce(5)), Step::Own);
    assert_eq!(drop_in.figures()["fallbacks"], 1.0);
}

#[test]
fn nothing_is_steered_over_a_failed_or_shared_link_or_a_second_time() {
    let changes: [fn(&mut Survey); 2] =
        [|survey| survey.links[0].0.up = false, |survey| survey.links[0].1 = true];
    for change in changes {
        let (mut drop_in, mut survey) = (drop_in("lru+nearest", &[], 2), triangle());
        change(&mut survey);
        drop_in.on_survey(survey).unwrap();
        drop_in.fetch(B, "/p/1");
        assert_eq!(drop_in.ask(A, None, "/p/1", 5), Step::Own);
    }
    let mut drop_in = drop_in("lru+nearest", &[], 2);
    drop_in.fetch(B, "/p/1");
    assert_eq!([5, 6].map(|nonce| drop_in.ask(A, None, "/p/1", nonce)), [Step::Join(A_TO_B), Step::Own]);
}

#[test]
fn planners_take_the_scenarios_own_route_and_not_the_shortest() {
    let (mut drop_in, mut survey) = (drop_in("ripple-finder", &[], 2), triangle());
    survey.prefixes[0].routes[0] = Some(A_TO_B);
    drop_in.on_survey(survey).unwrap();
    assert_eq!(drop_in.world.topology.route(A, ORIGIN).unwrap().len(), 2);
}

#[test]
fn every_planner_keeps_the_most_asked_names_against_a_scan() {
    for scheme in [
        "ripple-finder",
        "ripple-classic",
        "lcc-plus",
        "femtocaching-per-byte",
        "independent",
        "srs",
        "joint-transcode",
    ] {
        let mut drop_in = drop_in(scheme, &[], 2);
        let names = ["/p/a", "/p/b", "/p/c"];
        for (name, times) in names.into_iter().zip([9, 6, 2]) {
            (0..times).for_each(|_| drop_in.fetch(A, name));
        }
        drop_in.wake_at(1.0);
        names.into_iter().for_each(|name| drop_in.fetch(A, name));
        (0..10).for_each(|index| drop_in.fetch(A, &format!("/p/{index}")));
        assert_eq!(drop_in.held(A, &names), ["/p/a", "/p/b"], "{scheme}");
    }
}

#[test]
fn with_a_transcoder_a_planned_top_version_answers_for_the_lower_ones() {
    // A policy for spare room would keep the lower version, and the cache would then have no need of the top one.
    let settings = ["pattern=/p/{segment}/{level}", "bitrates=1Mbps,2Mbps", "transcoder=true", "spare=none"];
    let mut drop_in = drop_in("joint-transcode:caching=pure-transcoding", &settings, 2);
    (0..9).for_each(|_| drop_in.fetch(A, "/p/a/0"));
    drop_in.fetch(B, "/p/a/1");
    drop_in.wake_at(1.0);

    // The top version has never passed A, so the next request has A fetch it, and goes on to the producer.
    drop_in.ask(A, None, "/p/a/0", 7);
    let actions = drop_in.wake_at(1.01);
    let fetches_top =
        |action: &Action| matches!(action, Action::Fetch { node: A, name, .. } if **name == *wire("/p/a/1"));
    assert!(actions.iter().any(fetches_top), "{actions:?}");
    assert!(drop_in.transcode(A, key("/p/a/0"), 7).unwrap().is_none());
    drop_in.on_end(A, key("/p/a/0"), key("/p/a/0"), None).unwrap();

    drop_in.fetch(A, "/p/a/1");
    drop_in.ask(A, None, "/p/a/0", 8);
    assert_eq!(drop_in.transcode(A, key("/p/a/0"), 8).unwrap().unwrap().sources, [key("/p/a/1")]);
}

#[test]
fn a_cache_fetches_what_its_plan_lacks_and_the_rest_leaves_without_a_rule_for_it() {
    let mut drop_in = drop_in("independent", &["fill=fetch", "spare=none"], 2);
    ["/p/a", "/p/a", "/p/a", "/p/b", "/p/b", "/p/x", "/p/y"]
        .into_iter()
        .for_each(|name| drop_in.fetch(A, name));
    let actions = drop_in.wake_at(1.0);
    assert!(["/p/x", "/p/y"].iter().all(|uri| actions[..2].contains(&Action::Evict(A, key(uri)))));
    let fetches =
        |action: &Action, uri| matches!(action, Action::Fetch { node: A, name, .. } if **name == *wire(uri));
    assert!(matches!(&actions[2..], [first, second] if fetches(first, "/p/a") && fetches(second, "/p/b")));
}

#[test]
fn with_a_pattern_ripple_finder_keeps_the_higher_bitrate_nearer_the_viewer() {
    let mut drop_in =
        drop_in("ripple-finder", &["pattern=/p/{video}/{level}/{segment}", "bitrates=1Mbps,2Mbps"], 2);
    let mut survey = triangle();
    survey.prefixes[0].routes[0] = Some(A_TO_B);
    drop_in.on_survey(survey).unwrap();
    let names = ["/p/v/0/0/0", "/p/v/1/1/0", "/p/v/1/1/1"];
    [0, 0, 0, 0, 1, 2, 1, 2].into_iter().for_each(|index| drop_in.fetch(A, names[index]));
    drop_in.wake_at(1.0);
    let planned = |node| {
        Vec::from_iter(drop_in.stores.planned.items(node).map(|item| drop_in.world.catalog.item(item).level))
    };
    assert_eq!((planned(A), planned(B)), (vec![1], vec![0]));
}

#[test]
fn memory_stays_bounded_when_no_name_repeats_and_a_popular_name_is_not_forgotten() {
    let mut drop_in = drop_in("ripple-finder+nearest", &[], 10);
    let mut most = 0;
    for index in 0..150_000 {
        drop_in.fetch(A, &format!("/p/{index}"));
        if index % 1000 == 0 {
            drop_in.fetch(B, "/p/popular");
            drop_in.wake_at(drop_in.now);
        }
        most = most.max(drop_in.names.len());
    }
    assert!(most < 45_000 && drop_in.world.catalog.item_count() < 25_000, "{most}");
    assert!(
        drop_in.control.replanner.as_mut().unwrap().counts.as_mut().unwrap().rates(drop_in.now).count()
            < 25_000
    );
    assert_eq!(drop_in.held(B, &["/p/popular"]).len(), 1);
}

#[test]
fn a_scheme_that_cannot_apply_says_what_it_lacks() {
    let ladder = ["pattern=/p/{level}", "bitrates=1Mbps,2Mbps"];
    for (scheme, settings, cause) in [
        ("cave-cop", &[][..], "SchemeHelper::AddVideo"),
        ("lru+bola", &[], "`bola` is a player"),
        ("joint-transcode", &ladder, "only your application can make its Data"),
        ("lcc", &["fill=at-once"], "write passing or fetch"),
        ("lcc", &ladder[..1], "needs the bitrates"),
        ("lcc", &["spare=lur"], "unknown policy `lur`"),
        ("lcc", &["period=1ms"], "at least 10ms"),
    ] {
        let error = DropIn::new(scheme, settings.iter().copied(), 1).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
    let mut idle = drop_in("lcc", &["pattern=/v/{video}"], 2);
    idle.fetch(A, "/p/1");
    assert!(
        matches!(&idle.warnings()[..], [first, second] if first.contains("no name fitted") && second.contains("made no plan"))
    );
}

#[test]
fn under_usher_two_neighbours_share_the_most_asked_names_and_replace_one_that_is_erased() {
    let (mut drop_in, names) = (drop_in("usher", &[], 2), ["/p/a", "/p/b", "/p/c", "/p/d"]);
    let ask_all = |drop_in: &mut DropIn, rounds: std::ops::Range<u32>| {
        for round in rounds {
            for node in [A, B] {
                names.into_iter().for_each(|name| drop_in.fetch(node, name));
                drop_in.fetch(node, &format!("/p/once/{}/{round}", node.0));
                for action in drop_in.wake_at(drop_in.now + 0.5) {
                    drop_in.carry(action);
                }
            }
        }
        let mut held = [A, B].map(|node| drop_in.held(node, &names)).concat();
        held.sort_unstable();
        assert_eq!(held, names);
    };
    ask_all(&mut drop_in, 0..40);
    drop_in.remove(A, drop_in.keys(A)[0]);
    ask_all(&mut drop_in, 40..60);
}

#[test]
fn under_hash_routing_the_responsible_store_fetches_a_name_that_no_store_has_seen() {
    let mut drop_in = drop_in("hash-routing:routing=multicast", &[], 100);
    let names: Vec<String> = (0..20).map(|index| format!("/p/{index}")).collect();
    names.iter().for_each(|name| drop_in.fetch(A, name));
    let fetched = drop_in.wake_at(1.0);
    assert!(fetched.iter().all(|action| matches!(action, Action::Fetch { node: B, .. })));
    assert!(drop_in.keys(A).len() + fetched.len() == 20 && (9..=11).contains(&fetched.len()));
}

#[test]
fn the_meter_counts_a_request_once_however_many_stores_answer() {
    let mut meter = RunMeter::new(1.0);
    meter.on_interest(0.5, A, Some(1), 10, 1);
    meter.on_end(1.5, A, 10, Some((9, 9)));
    for (key, nonce) in [(11, 2), (12, 3), (13, 4)] {
        meter.on_interest(2.0, A, Some(1), key, nonce);
    }
    [2, fallback_nonce(2), 99].into_iter().for_each(|nonce| meter.on_hit(11, nonce));
    meter.on_produce(2.1, None);
    meter.on_end(2.25, A, 11, Some((1, 100)));
    meter.on_end(2.75, A, 12, Some((4, 100)));
    meter.on_end(6.0, A, 13, None);
    let figures = meter.figures(7.0);
    let names = ["requests", "answered", "hit_ratio", "hops", "delay_s", "producer_interests"];
    assert_eq!(names.map(|name| figures[name]), [3.0, 2.0, 1.0 / 3.0, 2.5, 0.5, 1.0]);
}

#[test]
fn the_meter_times_a_wait_from_its_first_interest_though_the_pit_entry_has_expired() {
    let mut meter = RunMeter::new(0.0);
    meter.on_interest(1.0, A, Some(1), 10, 1);
    meter.on_end(3.0, A, 10, None);
    meter.on_interest(13.0, A, Some(1), 10, 2);
    meter.on_end(13.5, A, 10, Some((1, 100)));
    let figures = meter.figures(14.0);
    assert_eq!(["delay_s", "last_delay_s", "answered_ratio"].map(|name| figures[name]), [12.5, 0.5, 0.5]);
}

#[test]
fn a_hit_whose_data_is_lost_or_that_the_schemes_own_fetch_brought_is_no_hit() {
    let mut meter = RunMeter::new(0.0);
    meter.on_interest(1.0, A, Some(1), 10, 1);
    meter.on_hit(10, 1);
    meter.on_end(3.0, A, 10, None);
    meter.on_interest(4.0, A, Some(1), 11, 2);
    meter.on_interest(4.0, B, None, 11, 3);
    meter.on_produce(4.1, Some((11, 3)));
    meter.on_hit(11, 2);
    meter.on_end(4.2, A, 11, Some((1, 100)));
    let figures = meter.figures(5.0);
    let names = ["requests", "hit_ratio", "producer_interests", "producer_fetches"];
    assert_eq!(names.map(|name| figures[name]), [2.0, 0.0, 1.0, 1.0]);
}

impl DropIn {
    fn ask_with(&mut self, node: NodeId, uri: &str, nonce: u32, terms: Terms) -> Step {
        let name = wire(uri);
        let plain = Interest::plain(SeenName { key: key(uri), name: &name }, None, nonce);
        self.on_interest(node, &Interest { terms, face: nonce.into(), ..plain }).unwrap();
        self.steer(node, key(uri), nonce).unwrap()
    }
}

#[test]
fn a_second_consumer_follows_the_scheme_and_a_silent_way_is_given_up_after_half_the_lifetime() {
    let mut drop_in = drop_in("lru+nearest", &[], 2);
    drop_in.fetch(B, "/p/1");
    let (asked, terms) = (drop_in.now, Terms { lifetime: 2.0, ..Terms::default() });
    assert_eq!([5, 6].map(|nonce| drop_in.ask_with(A, "/p/1", nonce, terms)), [Step::Join(A_TO_B); 2]);
    assert_eq!(drop_in.wake_at(asked + 0.99), []);
    assert_eq!(
        drop_in.wake_at(asked + 1.0),
        [5, 6].map(|nonce| Action::GiveUp { node: A, entry: key("/p/1"), nonce })
    );
}

#[test]
fn a_stale_copy_is_a_source_only_for_a_request_that_takes_one() {
    let mut drop_in = drop_in("lru+nearest", &[], 2);
    let fresh = Terms { must_be_fresh: true, ..Terms::default() };
    drop_in.ask_with(B, "/p/0", 2, fresh);
    drop_in.fetch(B, "/p/1");
    assert_eq!(drop_in.ask_with(A, "/p/1", 5, fresh), Step::Join(A_TO_B));
    drop_in.set_time(1.5);
    assert_eq!(drop_in.ask_with(A, "/p/1", 6, fresh), Step::Own);
    assert_eq!(drop_in.ask_with(A, "/p/1", 7, Terms::default()), Step::Join(A_TO_B));
}

#[test]
fn a_store_of_one_packet_holds_the_last_under_every_scheme() {
    for scheme in ["lfu", "usher", "vip", "hash-routing", "ripple-finder"] {
        let mut drop_in = drop_in(scheme, &[], 1);
        ["/p/a", "/p/b"].into_iter().for_each(|name| drop_in.fetch(A, name));
        assert_eq!(drop_in.held(A, &["/p/a", "/p/b"]), ["/p/b"], "{scheme}");
    }
}

#[test]
fn a_new_version_of_another_size_keeps_a_store_within_its_bytes() {
    for scheme in ["lru", "usher", "independent"] {
        let mut drop_in = DropIn::new(scheme, [], 1).unwrap();
        drop_in.add_store(A, Room { capacity: 3000, in_bytes: true }, 1);
        drop_in.on_survey(triangle()).unwrap();
        let names = ["/p/a", "/p/b", "/p/c"];
        names.iter().cycle().take(9).for_each(|name| drop_in.fetch(A, name));
        drop_in.wake_at(0.5);
        drop_in.ask(A, None, "/p/a", 9);
        let larger = Held { bytes: 2500, fresh_until: 9.0 };
        drop_in
            .offer(A, SeenName { key: key("/p/a"), name: &wire("/p/a") }, larger, &Passage::default())
            .unwrap();
        let size = |name: &&str| if *name == "/p/a" { 2500 } else { 1000 };
        assert!((1..=3000).contains(&drop_in.held(A, &names).iter().map(size).sum::<u32>()), "{scheme}");
    }
}

#[test]
fn under_usher_a_pattern_gives_each_packet_its_place_in_its_video() {
    let mut drop_in = drop_in("usher", &["pattern=/p/{video}/{level}/{segment}", "bitrates=1Mbps,2Mbps"], 2);
    ["/p/a/1/7/x", "/p/a/1/7/y", "/p/a/0/8/y", "/p/b/0/8/x", "/p/a/0/header"]
        .iter()
        .for_each(|uri| drop_in.fetch(A, uri));
    let video_places = drop_in.world.published.unwrap().video_places.unwrap();
    let first = video_places[0].item.video;
    let found =
        video_places.iter().map(|at| (at.item.video == first, at.item.segment, at.item.level, at.leads));
    let expected = [
        (true, 7, 1, true),
        (true, 7, 1, false),
        (true, 8, 0, true),
        (false, 8, 0, true),
        (false, 0, 0, true),
    ];
    assert_eq!(Vec::from_iter(found), expected);
}

#[test]
fn a_node_that_has_only_shared_media_holds_no_interest_for_a_round() {
    for (is_shared, step) in [(false, Step::Hold), (true, Step::Own)] {
        let (mut drop_in, mut survey) = (drop_in("lru+min-cost", &[], 2), triangle());
        // A second neighbour with a copy gives the rule a choice.
        let other = NodeId(3);
        survey.nodes.push((String::new(), true));
        survey.links.push((Link::new([A, other], BitRate(1e7), Seconds(1e-3)), false));
        survey.prefixes[0].routes.push(Some(LinkId(3)));
        survey.links.iter_mut().for_each(|link| link.1 = is_shared);
        drop_in.add_store(other, Room { capacity: 2, in_bytes: false }, 1);
        drop_in.on_survey(survey).unwrap();
        [B, other].into_iter().for_each(|node| drop_in.fetch(node, "/p/1"));
        assert_eq!(drop_in.ask(A, None, "/p/1", 5), step);
    }
}
