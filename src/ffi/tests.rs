//! The committed header. What the functions do is tested from C, in tests/c.

#[test]
fn the_committed_header_is_current() {
    let generated = include_str!(concat!(env!("OUT_DIR"), "/reelcache.h"));
    let committed = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/include/reelcache.h"));
    assert!(committed.is_ok_and(|text| text == generated), "include/reelcache.h is stale; run `make header`");
}
