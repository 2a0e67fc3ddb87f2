//! Our rules against the hit counts of ndnSIM 2.7's own stores, `ns3::ndn::cs::Lfu`, `Lru`, `Fifo` and `Random`.
//!
//! The counts come from that release's unedited stores and ndn-cxx, compiled apart from the rest of ndnSIM
//! against the core of ns-3.30. As in its forwarder, each request was one `Lookup`, and a miss then one `Add`.
//! Key k had the name `/p/` and sequence number k, and the size was the attribute `MaxSize`.

use super::{CacheSpec, tests::request};

/// The key of request `i`, from 0, given `x`, which is 48271^(i + 1) mod (2^31 - 1).
type Trace = fn(i: u64, x: u64) -> u64;

const SKEWED: Trace = |_, x| x % (1 + x / 1024 % 500);
/// Counts tie by chance.
const EVEN: Trace = |_, x| x % 120;
/// Each thousand requests open with 300 keys that never return.
const SCANS: Trace = |i, x| if i % 1000 < 300 { 1000 + i } else { SKEWED(i, x) };
/// Down from 120 to 0 and up again, so that counts tie all the time.
const SWEEPS: Trace = |i, _| (i % 240).abs_diff(120);
/// All keys are replaced three times.
const SHIFTING: Trace = |i, x| SKEWED(i, x) + 500 * (i / 5000);

fn hits(policy: &str, size: u64, trace: Trace, seed: u64) -> usize {
    let mut cache = CacheSpec::parse(policy).unwrap().build(size, seed);
    let mut x = 1;
    let keys = (0..20_000).map(|i| {
        x = x * 48_271 % 2_147_483_647;
        trace(i, x)
    });
    keys.filter(|&key| request(&mut cache, key, 1)).count()
}

/// A row for each trace, and a column for each size.
fn table(policy: &str) -> [[usize; 5]; 5] {
    [SKEWED, EVEN, SCANS, SWEEPS, SHIFTING]
        .map(|trace| [1, 2, 10, 50, 100].map(|size| hits(policy, size, trace, 1)))
}

#[test]
fn lfu_has_exactly_the_hits_of_ndnsims() {
    let expected = [
        [66, 208, 992, 4923, 8565],
        [160, 326, 1720, 8434, 16675],
        [44, 102, 906, 3353, 5825],
        [0, 165, 1485, 8094, 16394],
        [66, 107, 290, 1278, 2162],
    ];
    assert_eq!(table("lfu"), expected);
}

#[test]
fn lru_has_exactly_the_hits_of_ndnsims() {
    let expected = [
        [66, 155, 730, 3796, 7145],
        [160, 310, 1687, 8379, 16555],
        [44, 112, 507, 2560, 4558],
        [0, 166, 1494, 8134, 16414],
        [66, 155, 728, 3780, 7096],
    ];
    assert_eq!(table("lru"), expected);
}

#[test]
fn fifo_has_exactly_the_hits_of_ndnsims() {
    let expected = [
        [66, 152, 725, 3631, 6774],
        [160, 310, 1664, 8273, 16616],
        [44, 111, 507, 2459, 4369],
        [0, 166, 1494, 8134, 9877],
        [66, 152, 723, 3619, 6724],
    ];
    assert_eq!(table("fifo"), expected);
}

/// ndnSIM's store draws a number for each packet and keeps the highest, so it lets ever fewer in. Its figures
/// are means of 20 runs with 50 packets.
#[test]
fn random_has_about_the_hits_of_ndnsims_only_while_demand_is_steady() {
    for (trace, theirs, ratios) in [
        (SKEWED, 3636.9, 0.99..1.01),
        (EVEN, 8300.5, 0.99..1.01),
        (SCANS, 1729.4, 1.3..1.5),
        (SHIFTING, 1578.3, 2.2..2.4),
    ] {
        let ours = (1..=20).map(|seed| hits("random", 50, trace, seed)).sum::<usize>() as f64 / 20.0;
        assert!(ratios.contains(&(ours / theirs)), "{ours} against {theirs}");
    }
}
