use proptest::prelude::*;

use super::*;
use crate::input::testing;

pub fn read_with(path: &Path, text: &str, choice: &Choice) -> Result<(Video, String)> {
    let mut video =
        parse(path, text, choice, &mut Reading::default())?.ok_or_else(|| Error::input("no format"))?;
    let warnings: Vec<String> = std::mem::take(&mut video.oddities).into_warnings(path).collect();
    Ok((video, warnings.join("\n")))
}

pub fn read(text: &str) -> Result<(Video, String)> {
    read_with(Path::new("no/such"), text, &Choice::default())
}

pub fn facts(video: &Video) -> (Vec<f64>, Option<f64>, Option<u32>) {
    let bitrates = video.bitrates.iter().map(|rate| rate.0).collect();
    (bitrates, video.timing.duration().map(|duration| duration.0), video.segments)
}

pub fn sizes(catalog: &Catalog) -> Vec<u64> {
    catalog.items().map(|id| catalog.size(id).0).collect()
}

const PERIODS: &str = r#"<MPD mediaPresentationDuration="P0Y0M0DT1M1.5S"><BaseURL>a?b&c</BaseURL>
<Period><AdaptationSet mimeType="video/mp4"><SegmentTemplate timescale="96" duration="384"/>
  <Representation bandwidth="900"/><Representation bandwidth="300"><SegmentTemplate media="x"/></Representation>
  </AdaptationSet>
  <AdaptationSet contentType="audio"><Representation bandwidth="64"/></AdaptationSet>
  <AdaptationSet mimeType="application/mp4" codecs="stpp"><Representation bandwidth="1"/></AdaptationSet>
  <AdaptationSet mimeType="image/jpeg"><Representation bandwidth="2" height="90"/></AdaptationSet>
  <AdaptationSet mimeType="video/mp4"><EssentialProperty schemeIdUri="x/trickmode"/>
  <Representation bandwidth="3"/></AdaptationSet></Period>
<Period start="PT41S"><AdaptationSet><SegmentTemplate timescale="10" presentationTimeOffset="70">
  <SegmentTimeline><S t="70" d="5"/><S d="40" r="-1"/></SegmentTimeline></SegmentTemplate>
  <Representation bandwidth="600" codecs="avc1"/></AdaptationSet></Period></MPD>"#;

const LAYERS: &str = r#"<MPD mediaPresentationDuration="PT60S"><Period><AdaptationSet mimeType="video/svc">
<Representation id="b" dependencyId="a" bandwidth="2000"><SegmentList duration="2">
  <SegmentURL/><SegmentURL/><SegmentURL/></SegmentList></Representation>
<Representation id="a" bandwidth="800"><SegmentList duration="2">
  <SegmentURL mediaRange="100-249"/><SegmentURL mediaRange="250-259"/></SegmentList></Representation>
</AdaptationSet></Period></MPD>"#;

const ON_DEMAND: &str = r#"<MPD mediaPresentationDuration="PT10S"><Period><AdaptationSet>
<Representation mimeType="video/mp4" bandwidth="8000"><SegmentBase/></Representation></AdaptationSet></Period></MPD>"#;

const SABRE: &str =
    r#"{"segment_duration_ms": 3000, "bitrates_kbps": [9, 2], "segment_sizes_bits": [[800, 160], [80, 9]]}"#;

#[test]
fn periods_follow_each_other_and_only_video_counts() {
    let (video, warnings) = read(PERIODS).unwrap();
    // 41 s takes 11 segments of 4 s; 20.5 s takes one of 0.5 s and five of 4 s. That is 64.5 s in 17.
    assert_eq!(facts(&video), (vec![300.0, 600.0, 900.0], Some(3.794_118), Some(17)));
    assert_eq!(video.catalog(1, None, Some(Seconds(4.0))).unwrap().segment_duration(), Seconds(4.0));
    assert!(
        warnings.contains("different bitrates") && warnings.contains("from 0.500 s to 4.000 s"),
        "{warnings}"
    );
}

#[test]
fn a_layers_bandwidth_includes_those_below_and_a_list_outweighs_the_declared_length() {
    let (video, warnings) = read(LAYERS).unwrap();
    assert_eq!(facts(&video), (vec![800.0, 2000.0], Some(2.0), Some(2)));
    let catalog = video.catalog(1, None, None).unwrap();
    assert_eq!((catalog.coding(), catalog.bitrate(1)), (Coding::Layers, BitRate(2000.0)));
    assert_eq!(sizes(&catalog), [150, 10, 300, 300]);
    for expected in ["2 to 3 segments", "last 60.000 s, but its segments last 4.000 s", "only some segments"]
    {
        assert!(warnings.contains(expected), "{warnings}");
    }
}

#[test]
fn a_manifest_with_no_segment_duration_takes_the_scenarios() {
    let (video, _) = read(ON_DEMAND).unwrap();
    assert_eq!(facts(&video), (vec![8000.0], None, None));
    assert!(video.catalog(1, None, None).unwrap_err().to_string().contains("give a `segment_duration`"));
    assert_eq!(sizes(&video.catalog(1, None, Some(Seconds(4.0))).unwrap()), [4000; 3]);
}

#[test]
fn astreams_sizes_are_in_powers_of_1024() {
    let stated = r#"<SegmentTemplate duration="5"/>
        <SegmentSize size="168.0" scale="Kbits"/><SegmentSize size="2" scale="KB"/>"#;
    let (video, _) = read(&ON_DEMAND.replace("<SegmentBase/>", stated)).unwrap();
    assert_eq!(sizes(&video.catalog(1, None, None).unwrap()), [21_504, 2048]);
}

#[test]
fn sabres_sizes_are_in_bits_and_follow_their_bitrates_into_order() {
    let (video, _) = read(SABRE).unwrap();
    assert_eq!(facts(&video), (vec![2000.0, 9000.0], Some(3.0), Some(2)));
    assert_eq!(sizes(&video.catalog(1, None, None).unwrap()), [20, 2, 100, 10]);
    assert_eq!(sizes(&video.catalog(2, Some(1), None).unwrap()), [20, 100, 20, 100]);
    assert!(video.catalog(1, Some(3), None).is_err() && video.catalog(1, None, Some(Seconds(4.0))).is_err());
}

#[test]
fn a_fault_is_named_with_its_place() {
    for (text, expected) in [
        (LAYERS.replace("Id=\"a\"", "Id=\"z\""), "line 2: Representation: `dependencyId` names no layer"),
        (LAYERS.replace("PT60S", "P1M"), "line 1: MPD: `mediaPresentationDuration`: `P1M` is not a duration"),
        (PERIODS.replace("r=\"-1\"", "r=\"4000000000\""), "over the limit"),
        (ON_DEMAND.replace("video/", "audio/"), "has no video representation"),
        (SABRE.replace("[80, 9]", "[80]"), "segment_sizes_bits.1: has 1 sizes for 2 bitrates"),
        (SABRE.replace("160", "0"), "segment_sizes_bits.0: found 0 bits"),
    ] {
        let error = read(&text).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

proptest! {
    #![proptest_config(testing::seeded())]

    #[test]
    fn a_timeline_has_the_segments_that_it_lists(entries in prop::collection::vec((1..4_u32, 0..50_u32), 1..9)) {
        let timeline: String = entries.iter().map(|(d, r)| format!("<S d='{d}' r='{r}'/>")).collect();
        let template = format!("<SegmentTemplate><SegmentTimeline>{timeline}</SegmentTimeline></SegmentTemplate>");
        let (video, _) = read(&ON_DEMAND.replace("<SegmentBase/>", &template)).unwrap();
        let each: Vec<u32> = entries.iter().flat_map(|&(d, r)| vec![d; r as usize + 1]).collect();
        let (length, played) = (f64::from(each.iter().sum::<u32>()), facts(&video).1.unwrap() * each.len() as f64);
        prop_assert_eq!(video.segments, Some(each.len() as u32));
        let shortened = if entries.len() > 1 && entries[entries.len() - 1].1 == 0 { 0.05 } else { 0.01 };
        prop_assert!((played / length - 1.0).abs() <= shortened);
    }

    #[test]
    fn a_mangled_file_is_refused_or_gives_sizes_above_zero(
        text in testing::mangled(&[PERIODS, LAYERS, ON_DEMAND, SABRE]),
    ) {
        match read(&text).and_then(|(video, _)| video.catalog(1, Some(2), None)) {
            Ok(catalog) => prop_assert!(!sizes(&catalog).contains(&0)),
            Err(error) => prop_assert!(error.is_bad_input()),
        }
    }
}
