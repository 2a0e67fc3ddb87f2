//! Codecs, tiles and adverts in a manifest; HLS; and AMuSt's lists.

use proptest::prelude::*;

use super::{
    tests::{facts, read, read_with, sizes},
    *,
};
use crate::input::testing;

const MASTER: &str = "#EXTM3U\n#EXT-X-MEDIA:TYPE=AUDIO,URI=\"sound.m3u8\"\n\
    #EXT-X-STREAM-INF:CODECS=\"mp4a.40.2,avc1.4d\",AVERAGE-BANDWIDTH=1600,BANDWIDTH=2400\nhigh.m3u8?token=1\n\
    #EXT-X-STREAM-INF:BANDWIDTH=800,CODECS=\"avc1.4d\"\nlow.m3u8\n\
    #EXT-X-STREAM-INF:BANDWIDTH=900,CODECS=\"avc1.4d,ec-3\"\nlow.m3u8\n\
    #EXT-X-STREAM-INF:BANDWIDTH=500,CODECS=\"hvc1.1\"\nhevc.m3u8\n\
    #EXT-X-STREAM-INF:BANDWIDTH=64,CODECS=\"mp4a.40.2\"\nsound.m3u8\n\
    #EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=9,URI=\"frames.m3u8\"\n";
const MEDIA: &str = "#EXTM3U\n#EXTINF:4.0,Intro, part 1\n#EXT-X-BYTERANGE:300@0\na.ts\n\
                     #EXT-X-BYTERANGE:500\n#EXTINF:4\na.ts\n#EXT-X-ENDLIST\n";
const LADDER: &str = "segmentDuration=2\nnumberOfSegments=3\nAvgSigma/mu=0.2\nreprId,screenWidth,bitrate\n2,1280,2000\n1,640,400\n";
const FILES: &str = "b_2s_90kbit/b_2s10.m4s,7\nb_2s_90kbit/b_2s9.m4s,8\nb_2s_90kbit/b_90kbit_dash.mp4,867\n\
                     b_2s_100kbit/b_2s9.m4s,6\nb_2s_100kbit/b_2s10.m4s,5\n";

/// `more` stands inside it.
fn set(codecs: &str, more: &str, bandwidths: &[u32]) -> String {
    let levels: String =
        bandwidths.iter().map(|rate| format!("<Representation bandwidth='{rate}'/>")).collect();
    format!("<AdaptationSet mimeType='video/mp4' codecs='{codecs}'>{more}{levels}</AdaptationSet>")
}

fn period(id: &str, seconds: u32, sets: &[String]) -> String {
    format!(
        "<Period id='{id}' duration='PT{seconds}S'><SegmentTemplate duration='2'/>{}</Period>",
        sets.concat()
    )
}

fn ladder(periods: &[String], codec: Option<&str>, ladder: Option<Ladder>) -> Result<Vec<f64>> {
    let choice = Choice { codec: codec.map(str::to_owned), ladder, ..Choice::default() };
    Ok(facts(&read_with(Path::new("v"), &format!("<MPD>{}</MPD>", periods.concat()), &choice)?.0).0)
}

#[test]
fn sets_of_one_codec_and_one_picture_merge_and_no_others() {
    let signed = set("avc1", "<Role value='sign'/>", &[7]);
    let periods = [period(
        "0",
        8,
        &[set("avc1.4d", "", &[10]), set("vp09.00", "", &[20]), set("avc3.64", "", &[30]), signed],
    )];
    assert_eq!(ladder(&periods, None, None), Ok(vec![10.0, 30.0]));
    assert_eq!(ladder(&periods, Some("VP9"), None), Ok(vec![20.0]));
    assert_eq!(ladder(&periods, Some("all"), None), Ok(vec![10.0, 20.0, 30.0]));
    assert!(ladder(&periods, Some("av1"), None).unwrap_err().to_string().contains("known: avc, vp9"));
}

#[test]
fn tiles_are_summed_or_refused_by_name() {
    let tile = |place: &str, bandwidths: &[u32]| {
        set(
            "hvc1",
            &format!("<EssentialProperty schemeIdUri='urn:mpeg:dash:srd:2014' value='0,{place}'/>"),
            bandwidths,
        )
    };
    let of = |other| ladder(&[period("0", 8, &[tile("0,0,1,1", &[10, 40]), other])], None, None);
    assert_eq!(of(tile("0,1,1,1", &[40, 10])), Ok(vec![20.0, 80.0]));
    for other in [tile("0,0,2,2", &[5, 6]), tile("1,0,1,1", &[5]), set("hvc1", "", &[5, 6])] {
        assert!(of(other).unwrap_err().to_string().contains("spatial tiles"));
    }
}

#[test]
fn adverts_add_no_levels() {
    let part = |id, seconds, bandwidths: &[u32]| period(id, seconds, &[set("avc1", "", bandwidths)]);
    for advert in
        [part("1", 10, &[50, 70, 90]), part("1", 40, &[150, 250]), part("pre-roll-ad-1", 100, &[50])]
    {
        let periods = [advert, part("a", 30, &[100, 300]), part("b", 30, &[100, 300])];
        assert_eq!(ladder(&periods, None, None), Ok(vec![100.0, 300.0]), "{periods:?}");
    }
    let periods = [part("0", 60, &[100, 300]), part("1", 40, &[50, 101, 200])];
    assert_eq!(ladder(&periods, None, None), Ok(vec![50.0, 100.0, 200.0, 300.0]));
    assert_eq!(ladder(&periods, None, Some(Ladder::Main)), Ok(vec![100.0, 300.0]));
    assert_eq!(ladder(&periods, None, Some(Ladder::Union)).map(|rates| rates.len()), Ok(5));
}

#[test]
fn an_advert_that_is_shown_twice_adds_no_levels() {
    let part = |seconds, bandwidths: &[u32]| period("p", seconds, &[set("avc1", "", bandwidths)]);
    for (first, second) in [(16, 16), (30, 30), (14, 16)] {
        let periods = [part(first, &[50]), part(40, &[100, 300]), part(second, &[50]), part(40, &[100, 300])];
        assert_eq!(ladder(&periods, None, None), Ok(vec![100.0, 300.0]));
    }
}

#[test]
fn a_manifest_keeps_to_one_range_and_its_levels_keep_their_bytes() {
    let pq = "<EssentialProperty schemeIdUri='urn:mpeg:mpegB:cicp:TransferCharacteristics' value='16'/>";
    assert_eq!(
        ladder(&[period("0", 8, &[set("hvc1", pq, &[20]), set("hvc1", "", &[10])])], None, None),
        Ok(vec![10.0])
    );
    let level = |rate: u32, seconds: u32, ranges: &[&str]| {
        let urls: String = ranges.iter().map(|range| format!("<SegmentURL mediaRange='{range}'/>")).collect();
        format!(
            "<Representation bandwidth='{rate}'><SegmentList duration='{seconds}'>{urls}</SegmentList></Representation>"
        )
    };
    let levels = level(80, 3, &["1-7", "8-"]) + &level(800, 2, &["1-100", "1-200", "1-300"]);
    let (video, _) = read(&format!("<MPD>{}</MPD>", period("0", 6, &[set("avc1", &levels, &[])]))).unwrap();
    // The open range gets 3 s of its bitrate, and the middle segment of the upper level is shared out.
    assert_eq!(sizes(&video.catalog(1, None, None).unwrap()), [7, 30, 200, 400]);
}

#[test]
fn a_percent_encoded_address_finds_its_playlist() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("é 100%.m3u8"), MEDIA).unwrap();
    let master = "#EXT-X-STREAM-INF:BANDWIDTH=800\n%C3%A9%20100%25.m3u8\n";
    let (video, _) = read_with(&folder.path().join("master.m3u8"), master, &Choice::default()).unwrap();
    assert_eq!(video.segments, Some(2));
}

const MATRICES: [&str; 3] =
    ["10 20 30 40\n50 60 70 80\n", "50;60;70;80\n10;20;30;40\n", "low,high\n10,50\n20,60\n30,70\n40,80\n"];

fn matrix(text: &str) -> Result<Vec<u64>> {
    let video = size_lists::read(Path::new("sizes"), text, &Default::default())?;
    Ok(sizes(&video.catalog(1, None, Some(Seconds(1.0)))?))
}

#[test]
fn a_matrix_of_sizes_gives_the_same_levels_whichever_way_it_lies() {
    for text in MATRICES {
        assert_eq!(matrix(text), Ok(vec![10, 20, 30, 40, 50, 60, 70, 80]), "{text}");
    }
}

#[test]
fn a_master_playlist_takes_its_segments_from_the_playlists_beside_it() {
    let (alone, warnings) = read(MASTER).unwrap();
    assert_eq!(facts(&alone), (vec![800.0, 2400.0], None, None));
    assert!(warnings.contains("leaves out hevc") && warnings.contains("not fetched"), "{warnings}");
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("low.m3u8"), MEDIA).unwrap();
    std::fs::write(folder.path().join("high.m3u8"), "#EXTM3U\n#EXTINF:4,\n0.ts\n#EXTINF:4,\n1.ts\n").unwrap();
    let (video, warnings) =
        read_with(&folder.path().join("master.m3u8"), MASTER, &Choice::default()).unwrap();
    assert_eq!(facts(&video), (vec![800.0, 2400.0], Some(4.0), Some(2)));
    // The byte ranges, and then the average bandwidth over 4 s.
    assert_eq!(sizes(&video.catalog(1, None, None).unwrap()), [300, 500, 800, 800]);
    assert!(warnings.contains("ENDLIST") && !warnings.contains("not fetched"), "{warnings}");
    assert_eq!(facts(&read(MEDIA).unwrap().0), (vec![800.0], Some(4.0), Some(2)));
}

#[test]
fn amusts_bitrates_are_in_kilobits_and_its_files_are_put_in_order() {
    let (video, warnings) = read(LADDER).unwrap();
    assert_eq!(facts(&video), (vec![4e5, 2e6], Some(2.0), Some(3)));
    assert!(warnings.contains("line 3: `AvgSigma/mu` is not read"), "{warnings}");
    let (video, warnings) = read(FILES).unwrap();
    assert_eq!(facts(&video), (vec![9e4, 1e5], Some(2.0), Some(2)));
    assert_eq!(sizes(&video.catalog(1, None, None).unwrap()), [8, 7, 6, 5]);
    assert!(warnings.contains("line 3: the file is no numbered segment"), "{warnings}");
    let (layers, _) = read("B-I.seg0-L1.svc,30\nB-I.seg0-L0.svc,40\nB-I.init.svc,1\n").unwrap();
    let catalog = layers.catalog(1, None, Some(Seconds(2.0))).unwrap();
    assert_eq!((sizes(&catalog), catalog.bitrate(1)), (vec![40, 30], BitRate(280.0)));
}

#[test]
fn a_fault_is_named_with_its_place() {
    for (text, expected) in [
        (MASTER.replace("=800", "=fast"), "line 5: needs `BANDWIDTH` as a whole number"),
        (MASTER.replace("hevc.m3u8\n", ""), "line 9: no address follows"),
        (MEDIA.replace("4.0", "four"), "line 2: `four` is not a duration"),
        ("#EXT-X-STREAM-INF:BANDWIDTH=1\na\n".repeat(1001), "limit of 1000"),
        (LADDER.replace("=3", "=0"), "line 2: `numberOfSegments` cannot be `0`"),
        (LADDER.replace("400", "low"), "line 6: column `bitrate`"),
        (FILES.replace("2s10.m4s,7", "2s11.m4s,7"), "has no row for segment 10"),
        (FILES.replace("b_2s_100kbit", "c_2s_90kbit"), "keep one video in the list"),
    ] {
        let error = read(&text).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

proptest! {
    #![proptest_config(testing::seeded())]

    #[test]
    fn a_mangled_matrix_is_refused_or_gives_sizes_above_zero(text in testing::mangled(&MATRICES)) {
        match matrix(&text) {
            Ok(sizes) => prop_assert!(!sizes.contains(&0)),
            Err(error) => prop_assert!(error.is_bad_input()),
        }
    }

    #[test]
    fn a_mangled_file_is_refused_or_gives_sizes_above_zero(text in testing::mangled(&[MASTER, MEDIA, LADDER, FILES])) {
        let duration = |video: &Video| video.timing.duration().or(Some(Seconds(2.0)));
        match read(&text).and_then(|(video, _)| video.catalog(1, Some(1), duration(&video))) {
            Ok(catalog) => prop_assert!(!sizes(&catalog).contains(&0)),
            Err(error) => prop_assert!(error.is_bad_input()),
        }
    }
}
