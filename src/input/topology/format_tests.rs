//! Graphs with attributes, lists of links, Inet and Mini-NDN.

use proptest::prelude::*;
use serde_json::{Value, json};

use super::tests::{links, read_as};
use crate::{Result, input::testing, model::Topology};

const INET: &str = "3 2\n0\t5\t9\n1\t4\t3\n2\t7\t6\n0\t1\t6\n1\t2\t4\n";
const CAIDA: &str = "# provider|customer\n0|1|-1|bgp\n1|2|0|mlp\n";
const BRACED: &str =
    "a b {'bandwidth': '20Mbps', 'delay_ms': 10, 'up': True}\nb c {'bandwidth': '50Mbps', 'delay_ms': 5}\n";
const TABLE: &str = "Links\nFrom;To;Capacity (Gbit/s);Delay (ms)\na;b;0,02;10\nb;c;0,05;5\nc;b;0,05;5\n";
const MINI_NDN: &str = "[nodes]\na: _ radius=1\n; a remark\nb: _\n[switches]\nc: _\n[links]\n\
                        A:b delay=10ms bw=20 loss=2.5 max_queue_size=9\nb:c delay=5000 bw=50 jitter=1\n";
const NODE_LINK: &str = r#"{"graph": {"capacity_unit": "kbps", "delay_unit": "us"},
  "nodes": [{"id": [0, 0], "name": "a"}, {"id": 1, "name": "b"}, {"id": "x", "name": "c"}],
  "links": [{"source": [0, 0], "target": 1, "capacity": 2e4, "delay": 1e4, "flows": {"x": 1}},
            {"source": 1, "target": "x", "capacity": 5e4, "dist": 1000, "delay": null}]}"#;
const GRAPHML: &str = r#"<graphml><key id="r" for="edge" attr.name="LinkSpeed"><default>20</default></key>
<key id="u" for="edge" attr.name="LinkSpeedUnits"><default>M</default></key><key id="d" attr.name="latencyMs"/><graph>
<node id="n0"><data key="g"><ShapeNode><NodeLabel>a</NodeLabel></ShapeNode></data></node><node id="b"/><node id="c"/>
<edge source="n0" target="b"><data key="d">10</data></edge>
<edge source="b" target="c"><data key="d">5</data><data key="r">50</data></edge></graph></graphml>"#;

const REPETITA: &str = "NODES 3\nlabel x y\na 0 0\nb 0 0\nc 0 0\n\nEDGES 3\nlabel src dest weight bw delay\n\
                        e0 0 1 1 20000 10000\ne1 1 0 1 20000 10000\ne2 1 2 1 50000 5000\n";
const DOT: &str = "/* mine */ strict graph \"net\"\n{ rankdir=LR; edge [bw=\"20Mbps\", delay_ms=10]\n 0 [label=a, pos=\"1,2!\"]\n\
                   0:n -- b // first\n b -- 0; subgraph s { b -- {c} [bw=\"50\" + \"Mbps\"] [delay_ms=5e-0] } }\n";
const SNDLIB: &str = "?SNDlib native format; type: network; version: 1.0\nMETA (\n unit = MBITPERSEC\n)\n\
                      NODES (\n a ( 0 0 )\n b (0 90)\n c\n)\nLINKS (\n L1 ( a b ) 20.00 0 0 0 ( 40 1 )\n L2 ( b c ) 0 0 0 0 ( 40 1 )\n)\n\
                      ADMISSIBLE_PATHS (\n D1 (\n P1 ( L1 )\n )\n)\n";
const SNDLIB_XML: &str = "<network><networkStructure><nodes coordinatesType='geographical'>\
    <node id='a'><coordinates><x>0</x><y>0</y></coordinates></node><node id='b'><coordinates><x>0</x><y>90</y></coordinates></node>\
    <node id='c'/></nodes><links><link><source>a</source><target>b</target><preInstalledModule><capacity>20</capacity>\
    </preInstalledModule></link><link><source>b</source><target>c</target><additionalModules><addModule/></additionalModules>\
    </link></links></networkStructure></network>";
const MATRIX: &str = ",a,b,c\na,0,10,inf\nb,10,0,5\nc,inf,5,0\n";

fn read(text: &str) -> Result<(Topology, String)> {
    read_as("net", text, json!({}))
}

/// Two nodes in Paris and New York, joined by a link with these attributes.
fn link(attributes: &str, keys: Value) -> Result<((f64, f64, f64), String)> {
    let nodes = "node [ id 0 lon 2.35 lat 48.85 ] node [ id 1 lon -74.0 lat 40.7 ]";
    let text = format!("graph [ {nodes} edge [ source 0 target 1 {attributes} ] ]");
    let (topology, warnings) = read_as("net", &text, json!({"attributes": keys}))?;
    let link = &topology.links()[0];
    Ok(((link.rate.mbps(), (link.delay.0 * 1e4).round() / 10.0, link.metric), warnings))
}

#[test]
fn every_format_with_attributes_gives_the_same_links() {
    for text in [
        BRACED,
        TABLE,
        &TABLE.replace("Capacity (Gbit/s)", "BW_GBPS"),
        MINI_NDN,
        NODE_LINK,
        GRAPHML,
        REPETITA,
        DOT,
    ] {
        let (topology, warnings) = read(text).unwrap();
        assert_eq!(links(&topology), [("a", "b", 20.0, 10e3), ("b", "c", 50.0, 5e3)], "{text}");
        assert!(!warnings.contains("not read"), "{warnings}");
    }
    let (topology, warnings) = read(MINI_NDN).unwrap();
    assert_eq!((topology.links()[0].loss, topology.links()[0].queue), (0.025, 9));
    assert!(["`jitter`", "microseconds", "switch"].iter().all(|word| warnings.contains(word)), "{warnings}");
}

#[test]
fn columns_without_a_header_are_attributes_called_by_their_numbers() {
    let keys = json!({"format": "edge-list", "attributes": {"rate": "3", "delay": "4", "delay_unit": "s"}});
    let (topology, _) = read_as("net", "a b 20Mbps 0.01\nb c 50Mbps 0.005\n", keys).unwrap();
    assert_eq!(links(&topology), [("a", "b", 20.0, 10e3), ("b", "c", 50.0, 5e3)]);
}

#[test]
fn any_table_of_links_can_be_described() {
    let keys = json!({"separator": "::", "columns": {"source": 4, "target": 3, "rate": 1, "delay": 2},
                      "units": {"rate": "kbps", "delay": "us"}});
    let (topology, _) = read_as("net", "20000::10000::b::a\n50000::5000::c::b\n", keys).unwrap();
    assert_eq!(links(&topology), [("a", "b", 20.0, 10e3), ("b", "c", 50.0, 5e3)]);
    assert_eq!(read("km,node,node\n5,a,b\n7,b,c\n").unwrap().0.router_count(), 3);
    for text in ["1 1 2 60\n2 1 3 9\n3 2 3 8\n", "e1 x y 60\ne2 x z 9\ne3 y z 8\n"] {
        let (topology, said) = read_as("net", text, json!({"format": "edge-list"})).unwrap();
        assert!(
            topology.router_count() == 3 && topology.links().len() == 3 && said.contains("links' ids"),
            "{said}"
        );
    }
}

#[test]
fn sndlib_gives_the_installed_capacity_and_a_matrix_its_entries() {
    for text in [SNDLIB, SNDLIB_XML] {
        let (topology, said) = read(text).unwrap();
        assert_eq!(links(&topology), [("a", "b", 20.0, 50_038.0), ("b", "c", 100.0, 1e3)]);
        assert!(said.contains("no capacity installed"), "{said}");
    }
    let (topology, _) = read_as("net", MATRIX, json!({"values": "latencies"})).unwrap();
    assert_eq!(links(&topology), [("a", "b", 100.0, 10e3), ("b", "c", 100.0, 5e3)]);
}

#[test]
fn inet_is_told_from_a_counted_list_however_long_it_is() {
    let nodes: String = (0..2000).map(|node| format!("{node} 5 5\n")).collect();
    let edges: String = (1..2000).map(|node| format!("{node} {} 1.5\n", node / 2)).collect();
    for text in [format!("2000 1999\n{nodes}{edges}"), format!("2000 1999\n{edges}")] {
        let (topology, _) = read(&text).unwrap();
        assert_eq!((topology.router_count(), topology.links().len()), (2000, 1999));
    }
}

#[test]
fn a_node_that_yed_labels_is_still_found_by_its_id() {
    let (topology, _) = read(GRAPHML).unwrap();
    assert_eq!(topology.find("n0").map(|node| topology.name(node)), Some("a"));
}

#[test]
fn a_unit_is_stated_or_named_in_a_warning_or_asked_for() {
    // The great circle is 5,837 km, which is 29.2 ms.
    for (attributes, keys, expected, said) in [
        ("", json!({}), (100.0, 29.2, 1.0), "no rate"),
        ("bw 5 delay 40 cost 7", json!({}), (5.0, 40.0, 7.0), "`bw` has no unit, and is read in Mbps"),
        ("capacity 1e9 length 200", json!({}), (1e3, 1.0, 1.0), "`length` has no unit, and is read in km"),
        ("delay 0.04", json!({}), (100.0, 29.2, 1.0), "Give it as `attributes.delay_unit`"),
        ("delay 0.04 bw 1", json!({"delay_unit": "s", "rate_unit": "MB/s"}), (8.0, 40.0, 1.0), "GML"),
        ("rtt 8 bw \"high\"", json!({}), (100.0, 29.2, 1.0), "not read of the links: `rtt`"),
        (
            "owd 8 kind \"OC-3\" cost 7",
            json!({"delay": "owd", "rate": "kind", "metric": ""}),
            (155.52, 8.0, 1.0),
            "in ms",
        ),
    ] {
        let (values, warnings) = link(attributes, keys).unwrap();
        assert!(
            (values.0 - expected.0).abs() < 1e-9 && (values.1, values.2) == (expected.1, expected.2),
            "{attributes}: {values:?}"
        );
        assert!(warnings.contains(said), "{warnings}");
    }
    for (keys, expected) in [
        (json!({"delay": "t"}), "which unit is the links' `t` in"),
        (json!({"delay": "lag"}), "unknown attribute `lag`"),
        (json!({"delay": "t", "delay_unit": "km"}), "attributes.delay_unit: `km` is not a unit of delay"),
    ] {
        let error = link("t 0.04", keys).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn each_list_of_links_is_told_by_its_own_signs() {
    for (text, format, metric) in [
        (INET, "Inet", 6.0),
        (&INET.replace(['\t', ' '], ","), "Inet", 6.0),
        (CAIDA, "CAIDA", 1.0),
        ("0 1 -1\n1 2 0\n", "CAIDA", 1.0),
        ("0 1\n1 2\n2 1\n", "edge list\n", 1.0),
        ("% my net\nHead Tail\n0 1\n1 2\n1 0\n", "edge list\n", 1.0),
        ("# FromNodeId\tToNodeId\n0\t1\n1\t2\n", "edge list\n", 1.0),
        ("3 2\n0 1\n1 2\n", "edge list\n", 1.0),
        ("\"0\",\"1\"\n1, 2\n", "edge list\n", 1.0),
        ("3 2\n0 1 6.5\n1 2 4\n", "edge list with weights", 6.5),
    ] {
        let (topology, said) = read(text).unwrap();
        let ends: Vec<_> = links(&topology).iter().map(|link| (link.0, link.1)).collect();
        assert_eq!((ends, topology.links()[0].metric), (vec![("0", "1"), ("1", "2")], metric), "{text}");
        assert!(said.starts_with(format), "{said}");
    }
}

#[test]
fn what_is_no_topology_or_a_broken_one_is_named() {
    let requests: String = (0..30).map(|time| format!("{time} {} {}\n", time % 7, 100 + time % 7)).collect();
    let too_many: String = (0..100_001).map(|node| format!("0|{node}|-1\n")).collect();
    for (text, expected) in [
        (requests.as_str(), "is a request trace"),
        ("time,node,video\n0,a,1\n5,a,1\n", "is a viewing log, not a topology"),
        ("0\t4.5\n1\t4.5\n", "is a bandwidth trace"),
        ("<MPD/>", "is a video"),
        ("{\"routers\": []}", "it is JSON with the keys routers"),
        ("to do\nbuy milk\n", "not in a known format"),
        (&INET[..INET.len() - 6], "2 links are announced, but 3 and 1 follow"),
        (&INET.replace("3 2", "4 2"), "line 5: Inet's first line announces 4 nodes"),
        ("0 1\n1 2\n2\n", "line 3: expected two names"),
        ("0 1 NaN\n1 2 3\n2 0 3\n", "line 1: expected two names and a number"),
        ("AS7|1|-1\n1|2|0\n2|0|0\n", "line 1: expected two AS numbers"),
        (&TABLE.replace(";10", ";ten"), "line 3: link: `Delay (ms)`: `ten` is not a number"),
        (&MINI_NDN.replace("b:c", "b:z"), "line 9: unknown node `z`"),
        (&NODE_LINK.replace("\"target\": 1", "\"target\": 2"), "links.0: no node has the id `2`"),
        (&REPETITA.replace("EDGES 3", "EDGES 4"), "line 7: 4 entries are announced, but 3 follow"),
        (&REPETITA.replace("e2 1 2", "e2 1 3"), "line 11: there is no node 3"),
        (&SNDLIB.replace("( b c )", "( b z )"), "line 12: no node has the id `z`"),
        ("graph {\n a -- b\n b --", "line 3: expected a name, but the file ends"),
        (&format!("graph {}", "{".repeat(100_000)), "deeper than the limit"),
        ("0 1 1 0\n1 0 1 0\n1 1 0 1\n", "is not a square matrix"),
        (&too_many, "limit of 100000 nodes"),
        ("200000 9\n0 1 1\n", "limit of 100000 nodes"),
        (&format!("{{\"nodes\": [{}0], \"links\": []}}", "0,".repeat(100_000)), "limit of 100000 nodes"),
    ] {
        let error = read(text).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

proptest! {
    #![proptest_config(proptest::test_runner::Config { cases: 1000, ..testing::seeded() })]

    #[test]
    fn a_mangled_file_is_refused_or_gives_sound_links(
        text in testing::mangled(&[INET, CAIDA, BRACED, TABLE, MINI_NDN, NODE_LINK, GRAPHML, REPETITA, DOT, SNDLIB, SNDLIB_XML, MATRIX, "0 1\n1 2\n2 0\n"]),
    ) {
        match read(&text) {
            Ok((topology, _)) => for link in topology.links() {
                prop_assert!(link.ends[0] != link.ends[1] && link.rate.0 >= 1.0 && link.delay.0 >= 0.0);
                prop_assert!(link.metric >= 0.0 && (0.0..=1.0).contains(&link.loss));
            },
            Err(error) => prop_assert!(error.is_bad_input()),
        }
    }
}
