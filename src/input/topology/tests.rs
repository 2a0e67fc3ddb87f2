use std::path::Path;

use proptest::prelude::*;
use serde_json::json;

use super::*;
use crate::{input::testing, model::Link};

/// With the keys that stand beside `file`. Gives the topology, and its format and warnings as one text.
pub fn read_as(name: &str, text: &str, mut keys: Value) -> Result<(Topology, String)> {
    keys["file"] = name.into();
    let mut reading = Reading::default();
    let (topology, format) = json::typed::<TopologyFile>(&keys)?.read(Path::new(name), text, &mut reading)?;
    Ok((topology, format!("{format}\n{}", reading.warnings.join("\n"))))
}

fn read(text: &str) -> Result<(Topology, String)> {
    read_as("latencies", text, json!({}))
}

/// Each link as its two names, its rate in Mbit/s and its delay in microseconds.
pub fn links(topology: &Topology) -> Vec<(&str, &str, f64, f64)> {
    let link = |Link { ends: [a, b], rate, delay, .. }: &Link| {
        (topology.name(*a), topology.name(*b), rate.mbps(), (delay.0 * 1e6).round())
    };
    topology.links().iter().map(link).collect()
}

const ANNOTATED: &str = "* a title\nROUTER\na NA 1 2 # far\nb\nc\nd\nlink\n\
    a\t b 100.0kbps 3 10ms 20 ns3::RateErrorModel,ErrorUnit=ERROR_UNIT_PACKET,ErrorRate=0.25\n\
    b a 100kbps 3 10ms 20\nb c 2000000 1 0.5 ns3::RedQueue,MeanPktSize=100\nc c 1Mbps\na c 1MB/s 2ms#short\n";

const GRAPHML: &str = r#"<?xml version="1.0"?><graphml xmlns="x">
<key id="l" attr.name="label"/><key id="y" attr.name="Latitude"/><key id="x" attr.name="Longitude"/>
<key id="s" attr.name="LinkSpeedRaw"/><key id="i" attr.name="id"/><graph edgedefault="undirected">
<node id="7"><data key="l">A &amp; B</data><data key="y">0</data><data key="x">0</data></node>
<node id="8"><data key="l">C</data><data key="y">90</data><data key="x">30</data></node>
<node id="9"><data key="l">C</data><data key="i">0</data></node>
<edge source="7" target="8"><data key="s">1e9</data></edge>
<edge source="8" target="7"><data key="s">2.5e9</data></edge><edge source="8" target="9"/></graph></graphml>"#;

const GML: &str = "Creator \"x\"\ngraph [ # a remark\n\
    node [ id 7 label \"A &amp; B\" Latitude 0 Longitude 0 ] node [ id 8 label \"C\" Latitude 90 Longitude 30 ]\n\
    node [ id 9 label \"C\" graphics [ x 1 ] ] edge [ source 7 target 8 LinkSpeedRaw 1e9 ]\n\
    edge [ source 8 target 7 LinkSpeedRaw 2500000000.0 ] edge [ source 8 target 9 ]\n]\n";

const BRITE: &str = "Topology: ( 3 Nodes, 2 Edges )\nModel (1 - RTWaxman): 3\n\nNodes: ( 3 )\n\
    5\t1\t3\t1\t1\t-1\tRT_NODE\n6 0 3 2 2 -1 RT_NODE\n7 4 3 1 1 -1 RT_NODE\n\nEdges: ( 3 ):\n\
    0\t5\t6\t3.0\t\t1.5\t10.0\t-1\t-1\tE_RT\tU\n1 6 7 4.0 -1.00 0.25 -1 -1 E_AS U\n";

const MAP: &str = "1 @Paris,+France + bb\t(2) &1 -> <2> <3> {-9}  =a.net r0\n2 @Rome + (1) -> <1>  =b! r0\n\
    -9 =c.net r1\n3 @Oslo (0) ->  =d r0\n4 @Bern (0) ->  =e r0\n";

const LATENCIES: &str = "Paris,+France1 Rome2 7\nRome2 Paris,+France1 7\nRome2 Oslo3 1\n";

#[test]
fn an_annotated_file_is_read_in_ns3s_units_and_its_oddities_are_named() {
    let (topology, warnings) = read(ANNOTATED).unwrap();
    assert_eq!(links(&topology), [("a", "b", 0.1, 10e3), ("b", "c", 2.0, 500e3), ("a", "c", 8.0, 2e3)]);
    let first = &topology.links()[0];
    assert_eq!((first.metric, first.queue, first.loss), (3.0, 20, 0.25));
    for expected in [
        "line 9: the link's two directions differ",
        "line 10: the rate has no unit",
        "line 10: the delay has no unit",
        "line 10: neither host models this queue",
        "line 11: the link joins a node to itself",
        "2 separate parts; the largest has 3",
    ] {
        assert!(warnings.contains(expected), "{expected} in {warnings}");
    }
}

#[test]
fn semicolons_and_decimal_commas_give_the_same_links() {
    let (topology, _) = read("Router;;\na;;1;2\nb\n;;\nLink;;\na;b;2,5Mbps;;0,5ms;\n").unwrap();
    assert_eq!(links(&topology), [("a", "b", 2.5, 500.0)]);
}

#[test]
fn graphml_and_gml_give_the_same_network_with_delays_along_the_globe() {
    for text in [GRAPHML, GML] {
        let (topology, warnings) = read(text).unwrap();
        // From the equator to the pole is 10,007.5 km.
        assert_eq!(links(&topology), [("A & B", "C#8", 3500.0, 50_038.0), ("C#8", "C#9", 100.0, 1e3)]);
        assert!(["parallel", "no rate", "no delay", "label"].iter().all(|word| warnings.contains(word)));
    }
}

#[test]
fn a_default_fills_gaps_and_a_setting_replaces_the_file() {
    let (topology, warnings) = read_as("net", GML, json!({"default_rate": "5Mbps", "delay": "2ms"})).unwrap();
    assert_eq!(links(&topology), [("A & B", "C#8", 3500.0, 2e3), ("C#8", "C#9", 5.0, 2e3)]);
    assert!(!warnings.contains("has no"), "{warnings}");
    let (topology, _) = read_as("net", GML, json!({"rate": "5Mbps"})).unwrap();
    assert!(topology.links().iter().all(|link| link.rate == BitRate(5e6)));
}

#[test]
fn brite_is_in_megabits_and_milliseconds_and_a_wrong_count_is_named() {
    let (topology, warnings) = read(BRITE).unwrap();
    assert_eq!(links(&topology), [("5", "6", 10.0, 1500.0), ("6", "7", 0.25, 1e3)]);
    assert!(warnings.contains("line 9: 3 entries are announced, but 2 follow"), "{warnings}");
}

#[test]
fn rocketfuel_links_count_once_and_other_networks_routers_not_at_all() {
    let (map, _) = read(MAP).unwrap();
    assert_eq!((map.router_count(), links(&map)), (4, vec![("1", "2", 100.0, 1e3), ("1", "3", 100.0, 1e3)]));
    let weights = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&weights, "Oslo3 Rome2 2.5\nRome2 Paris,+France1 4\n").unwrap();
    let (topology, _) = read_as("latencies.intra", LATENCIES, json!({"weights": weights.path()})).unwrap();
    let values: Vec<_> = topology.links().iter().map(|link| (link.delay.0, link.metric)).collect();
    assert_eq!(values, [(0.007, 4.0), (0.001, 2.5)]);
    assert!(read_as("net", LATENCIES, json!({})).unwrap().1.contains("read as Rocketfuel latencies"));
}

#[test]
fn a_fault_is_named_with_its_line() {
    for (text, expected) in [
        ("router\na\nb\nlink\na b 10 Mbps\n", "line 5: the metric: `Mbps` is not a number"),
        ("router\na\nb\nlink\na b 10mbps\n", "line 5: `10mbps` is not a rate"),
        ("router\na\nb\nlink\na b 1,000kbps\n", "line 5: `1,000kbps` is not a rate"),
        ("router\na\nlink\na z 1Mbps\n", "line 4: unknown node `z`"),
        ("router\na\nb\na b 1Mbps\n", "no `link` section"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]", "line 3: edge: no node has the id `2`"),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", "line 3: node: an earlier node has the id `1`"),
        ("<graphml>\n<graph>\n<node id='1'/>", "line 2: graph: is never closed"),
        (&"<graphml>".repeat(100_000), "deeper than the limit"),
        (&"graph [ ".repeat(100_000), "deeper than the limit"),
        (
            &(0..100_001).fold("router\n".to_owned(), |text, node| text + &format!("n{node}\n")),
            "100000 nodes",
        ),
    ] {
        let error = read(text).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

proptest! {
    #![proptest_config(testing::seeded())]

    #[test]
    fn every_format_gives_the_distinct_pairs_that_were_written(
        pairs in prop::collection::vec((0..8_u32, 0..8_u32), 1..30),
    ) {
        let nodes = |entry: &dyn Fn(u32) -> String| (0..8).map(entry).collect::<String>();
        let edges = |entry: &dyn Fn(u32, u32) -> String| pairs.iter().map(|&(a, b)| entry(a, b)).collect::<String>();
        let neighbours = |node| edges(&|a, b| if a == node { format!("<{b}> ") } else { String::new() });
        let expected: FxHashSet<_> = pairs.iter().filter(|(a, b)| a != b).map(|&(a, b)| (a.min(b), a.max(b))).collect();
        for text in [
            format!("router\n{}link\n{}", nodes(&|n| format!("{n}\n")), edges(&|a, b| format!("{a} {b}\n"))),
            format!("Nodes:\n{}Edges:\n{}", nodes(&|n| format!("{n}\n")), edges(&|a, b| format!("0 {a} {b}\n"))),
            format!(
                "graph [{}{}]",
                nodes(&|n| format!("node [id {n}]")),
                edges(&|a, b| format!("edge [source {a} target {b}]"))
            ),
            format!(
                "<graphml><graph>{}{}</graph></graphml>",
                nodes(&|n| format!("<node id='{n}'/>")),
                edges(&|a, b| format!("<edge source='{a}' target='{b}'/>"))
            ),
            nodes(&|n| format!("{n} @x -> {}=r r0\n", neighbours(n))),
            edges(&|a, b| format!("{a} {b} 1\n")),
            format!("digraph {{ {} }}", edges(&|a, b| format!("{a} -> {b};"))),
            nodes(&|a| nodes(&|b| format!("{} ", u8::from(pairs.contains(&(a, b))))) + "\n"),
        ] {
            let (topology, _) = read(&text).unwrap();
            let number = |name: &str| name.parse::<u32>().unwrap();
            let found: Vec<_> = links(&topology).iter().map(|link| (number(link.0), number(link.1))).collect();
            prop_assert_eq!(found.len(), expected.len());
            prop_assert!(found.iter().all(|&(a, b)| expected.contains(&(a.min(b), a.max(b)))));
        }
    }

    #[test]
    fn a_mangled_file_is_refused_or_gives_sound_links(
        text in testing::mangled(&[ANNOTATED, GRAPHML, GML, BRITE, MAP, LATENCIES]),
    ) {
        match read(&text) {
            Ok((topology, _)) => for Link { ends: [a, b], rate, delay, metric, .. } in topology.links() {
                prop_assert!(a != b && rate.0 >= 1.0 && delay.0 >= 0.0 && *metric >= 0.0);
            },
            Err(error) => prop_assert!(error.is_bad_input()),
        }
    }
}
