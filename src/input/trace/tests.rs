use std::path::Path;

use proptest::prelude::*;

use super::*;
use crate::{
    Result,
    input::{table::Pick, testing},
};

/// Each request as its object, numbered as they first come, and its size. And the warnings.
fn read_with(bytes: &[u8], options: &Options) -> Result<(Vec<(usize, u64)>, String)> {
    let (mut numbers, mut requests) = (rustc_hash::FxHashMap::default(), Vec::new());
    let warnings = read(Path::new("t"), bytes, options, &mut |batch| {
        for request in batch {
            let next = numbers.len();
            requests.push((*numbers.entry(request.key).or_insert(next), request.size));
        }
        Ok(())
    })?;
    Ok((requests, warnings.join("\n")))
}

fn sized() -> Options {
    Options { with_sizes: true, ..Options::default() }
}

fn columns(id: &str, size: &str) -> Options {
    Options { id: Pick::list(id), size: Pick::list(size), ..sized() }
}

fn oracle(records: &[(u32, u64, u32, i64)]) -> Vec<u8> {
    let record = |&(time, id, size, next): &(u32, u64, u32, i64)| {
        [&time.to_le_bytes()[..], &id.to_le_bytes(), &size.to_le_bytes(), &next.to_le_bytes()].concat()
    };
    records.iter().flat_map(record).collect()
}

const SIZED: [(usize, u64); 3] = [(0, 100), (1, 50), (0, 100)];
const RECORDS: [(u32, u64, u32, i64); 3] =
    [(1, u64::MAX, 100, 3), (2, 9, 50, -1), (3, u64::MAX, 100, i64::MAX)];
const SQUID: &str = "1.1 2 h TCP_MISS/200 100 GET http://h/a,b - NONE/- x\n1.2 2 h TCP_MISS/200 50 GET http://h/a,c -\n\
                     1.3 2 h TCP_HIT/200 100 GET http://h/a,b - NONE/- x\n";
const TWITTER: &str = "0,a,1,99,1,get,0\n0,b,1,49,1,get,0\n1,a,1,99,2,get,0\n";

#[test]
fn every_form_gives_the_same_requests() {
    let texts = [
        "1 7 100\n2 9 50\n3 7 100\n",
        "# from the edge\n0.5\t/a\t100\n0.7  /b  50\n\n0.9 /a 100",
        "1,7,100\n2,07,50\n3,7,100\n",
        "1,key,100\n2,id,50\n3,key,100\n",
        "Requests by id\ntime id size\n1 7 100\n2 9 50\n3 7 100\n",
        "Requests by id\nSize;Object ID\n100;a b\n50;a c\n100;a b\n",
        "# time,obj_id,obj_size\n1,7,100\n2,9,50\n3,7,100\n",
        SQUID,
        TWITTER,
    ];
    let utf16 =
        "\u{feff}id,size\r\né,100\r\nè,50\r\né,100".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let others = [
        utf16,
        b"id,size\n\xe9,100\n\xe8,50\n\xe9,100\n".to_vec(),
        oracle(&RECORDS),
        testing::gzip(&oracle(&RECORDS)),
    ];
    for bytes in texts.map(Vec::from).into_iter().chain(others) {
        assert_eq!(read_with(&bytes, &sized()).unwrap().0, SIZED, "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn an_id_that_looks_like_a_heading_is_a_request() {
    for text in [
        "7\n9\n7\n",
        "key\n/a\n/b\n/a\n",
        "/a\n/name/\n/a\n",
        "/id\n/b\n/id\n",
        "a1\nid\na1\n",
        "up\njaws\nup\n",
        "/a,b\n/a\n/a,b\n",
    ] {
        assert_eq!(
            read_with(text.as_bytes(), &Options::default()),
            Ok((vec![(0, 1), (1, 1), (0, 1)], String::new())),
            "{text}"
        );
    }
}

#[test]
fn columns_are_named_by_heading_or_by_number() {
    let headed = "row,what,part,head,body\n1,7,0,1,99\n2,7,1,1,49\n3,7,0,1,99\n";
    let only = Options { only: Some((Pick::Number(1), "get".to_owned())), ..columns("2", "3") };
    for (text, options) in [
        (headed, columns("what+part", "head+body")),
        (headed, columns("2,3", "4+5")),
        ("a x 100 more words\nb x 50\na y 100 more\n", columns("1", "3")),
        ("get\ta b\t100\nset\tc\t1\nget\tc\t50\nget\ta b\t100\n", only),
    ] {
        assert_eq!(read_with(text.as_bytes(), &options), Ok((SIZED.to_vec(), String::new())), "{text}");
    }
}

#[test]
fn what_is_not_heeded_is_named() {
    for (text, expected) in [
        ("id,video_id\n1,7\n2,7\n", "no id repeats in the first 2 requests"),
        ("video,segment\n1,7\n1,8\n", "`segment` is not read"),
        ("op,key\nget,7\nset,7\n", "--only op=get"),
        ("time,id\n5,7\n4,7\n", "line 3: the time goes back"),
        ("Monday's requests\nid\n7\n7\n", "line 1: taken for a title"),
    ] {
        let (_, warnings) = read_with(text.as_bytes(), &Options::default()).unwrap();
        assert!(warnings.contains(expected), "{warnings}");
    }
}

#[test]
fn rows_and_lines_stay_whole_across_the_pieces_of_a_long_trace() {
    let rows: String = (0..40_000).map(|row| format!("\"é\r\n{}\",{}\r\n", row % 7, row % 7)).collect();
    let (requests, _) = read_with(format!("id,size\r\n{rows}").as_bytes(), &sized()).unwrap();
    assert!(requests.into_iter().eq((0..40_000).map(|row| (row % 7, row as u64 % 7))));
    let error = read_with(format!("id,size\r\n{rows}a,big").as_bytes(), &sized()).unwrap_err();
    assert!(error.to_string().starts_with("t: line 80002: column `size`"), "{error}");
}

#[test]
fn a_trace_that_cannot_be_read_one_way_is_refused() {
    for (bytes, expected) in [
        (&b"1 7\n2 9\n"[..], "`time id size`"),
        (b"when,what,big\n1,2,3\n", "--id"),
        (b"clip\n1\n2\n", "--id"),
        (b"1 7 100\n2 9\n", "line 2"),
        (b"1 7 100\n2 9 -5\n", "line 2: column `size`"),
        (b"id\n7\n", "no column is named `size`"),
        (b"id,size\n", "no requests"),
        (&oracle(&RECORDS)[..60], "record 3: has 12 of the 24 bytes"),
        (&[0; 4800], "binary"),
        (&vec![b'a'; 3_000_000], "line 1: longer than the limit of 1MB"),
    ] {
        let error = read_with(bytes, &sized()).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

proptest! {
    #![proptest_config(testing::seeded())]

    #[test]
    fn a_mangled_trace_is_refused_or_has_at_most_a_request_a_line(
        text in testing::mangled(&["0 1 50\n1 2 60\n2 1 50\n", "id,size\na,5\nb,6\n", "/a\n/b\n", SQUID, TWITTER]),
        by_number: bool,
    ) {
        let options = if by_number { Options { id: Pick::list("2"), ..Options::default() } } else { Options::default() };
        match read_with(text.as_bytes(), &options) {
            Ok((requests, _)) => prop_assert!((1..=text.lines().count()).contains(&requests.len())),
            Err(error) => prop_assert!(error.is_bad_input()),
        }
    }

    #[test]
    fn mangled_records_are_refused_or_each_a_request(place in 0..72_usize, byte: u8, length in 40..90_usize) {
        let mut bytes = oracle(&RECORDS);
        bytes[place] = byte;
        bytes.truncate(length);
        match read_with(&bytes, &sized()) {
            Ok((requests, _)) => prop_assert_eq!(24 * requests.len(), bytes.len()),
            Err(error) => prop_assert!(error.is_bad_input()),
        }
    }
}
