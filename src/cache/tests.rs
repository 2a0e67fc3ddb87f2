//! What holds for every rule, and what tells each rule from the others.

use std::collections::BTreeMap;

use proptest::{prelude::*, test_runner::RngSeed};
use rand::Rng;
use rand_distr::Zipf;

use super::*;
use crate::model::random::stream;

fn cache(policy: &str, capacity: u64) -> Cache {
    CacheSpec::parse(policy).unwrap().build(capacity, 1)
}

pub(super) fn request(cache: &mut Cache, key: u64, size: u64) -> bool {
    let hit = cache.lookup(key);
    if !hit {
        cache.offer(key, size, &Passage::default(), &mut Vec::new());
    }
    hit
}

/// What a cache holds after requests for the letters, each of size 1.
fn held(policy: &str, capacity: u64, requests: &str) -> String {
    let mut cache = cache(policy, capacity);
    for letter in requests.bytes() {
        request(&mut cache, letter.into(), 1);
    }
    cache.keys().map(|key| char::from(key as u8)).collect()
}

/// Leaves out the plug-ins of other tests, some of which are broken on purpose.
fn built_in_evictions() -> impl Iterator<Item = String> {
    evictions().into_iter().map(|(name, _)| name).filter(|name| !name.starts_with("test-"))
}

#[test]
fn each_rule_keeps_what_a_hand_calculation_keeps() {
    for (policy, capacity, requests, expected) in [
        ("lru", 3, "abcad", "acd"),
        ("fifo", 3, "abcad", "bcd"),
        // b reached one hit before a did, and c is let in though it has none.
        ("lfu", 2, "abbac", "ac"),
        // b's three hits are forgotten once it has left.
        ("lfu", 2, "aaaaabbbbcbd", "ad"),
        ("perfect-lfu", 2, "aaabbcc", "ab"),
        ("perfect-lfu", 2, "aaabbccc", "ac"),
        ("slru", 3, "aabcdef", "aef"),
        // The protected segment holds one item, so b sends a back on probation.
        ("slru:protected=0.4", 3, "aabbcde", "bde"),
        // The hand spares a and does not come back to it.
        ("sieve", 3, "abcadef", "aef"),
        // b returns as a ghost of the recent list, which then grows at a's cost.
        ("arc", 2, "aabcb", "bc"),
        // c and d overflow into the main queue; a is promoted and pushes c out.
        ("s3-fifo:small=0.5", 4, "aaabcdefg", "adfg"),
        // c leaves the window and loses its tie with a. Asked for again, it beats a.
        ("w-tinylfu:window=0.34", 3, "abcd", "abd"),
        ("w-tinylfu:window=0.34", 3, "abcdce", "bce"),
        // With opaque keys the longest mean gap leaves: b's 5 requests against c's 2.5.
        ("avic", 2, "aabcc", "ac"),
        ("lru+second-hit", 3, "abacb", "ab"),
        ("second-hit:history=1", 3, "abacc", "c"),
    ] {
        assert_eq!(held(policy, capacity, requests), expected, "{policy} after {requests}");
    }
}

#[test]
fn gdsf_evicts_large_items_first_and_ages_the_rest() {
    let mut cache = cache("gdsf", 6);
    // Worths: 1/2, 1/4, then 1/4 + 1/4, which ties with the first item's.
    for (key, size) in [(1, 2), (2, 4), (3, 4)] {
        request(&mut cache, key, size);
    }
    assert_eq!(cache.keys().as_slice(), [1, 3]);
    request(&mut cache, 4, 2);
    assert_eq!(cache.keys().as_slice(), [3, 4]);
}

#[test]
fn avic_keeps_the_segment_that_a_viewing_is_about_to_reach() {
    let mut cache = cache("avic", 1);
    let mut watch = |time_s: f64, viewer: u32, segment: u32| {
        let item = crate::model::Item { video: 0, segment, level: 0 };
        cache.describe(segment.into(), &SegmentRequest { item, viewer, time_s, segment_duration_s: 4.0 });
        request(&mut cache, segment.into(), 1)
    };
    // Segment 0 is due with the next new viewing, in 500 s. Viewer 1 reaches segment 2 in 8 s, and 9 in 36 s.
    for (viewer, segment) in [(1, 0), (2, 2), (2, 9)] {
        assert!(!watch(1000.0, viewer, segment));
    }
    assert!(!watch(1004.0, 1, 1) && watch(1008.0, 1, 2));
}

#[test]
fn a_resized_lru_cache_keeps_its_order() {
    let (mut cache, mut evicted) = (cache("lru", 4), Vec::new());
    for key in [1, 2, 3, 4, 2, 1] {
        request(&mut cache, key, 1);
    }
    cache.resize(3, &mut evicted);
    cache.offer(5, 2, &Passage::default(), &mut evicted);
    assert_eq!(evicted, [3, 4, 2]);
}

#[test]
fn path_rules_read_their_own_field() {
    let below_source = Passage { hops_from_source: 1, path_hops: 3, ..Passage::default() };
    let central = Passage { hops_from_source: 2, is_most_central: true, ..below_source };
    let edge = Passage { hops_from_source: 3, is_edge: true, ..below_source };
    for (position, policy) in ["lcd", "betweenness", "edge"].into_iter().enumerate() {
        let admitted = [below_source, central, edge].map(|at| cache(policy, 1).offer(7, 1, &at, &mut vec![]));
        assert_eq!(admitted, [0, 1, 2].map(|index| index == position), "{policy}");
    }
}

#[test]
fn chance_rules_admit_the_share_that_their_formula_gives() {
    let passage = Passage { hops_from_source: 2, path_hops: 4, capacity_ahead: 300, ..Passage::default() };
    for (policy, share) in [
        ("probability:p=0.1", 0.1),
        ("probcache", 300.0 / (10.0 * 100.0) * 2.0 / 4.0),
        ("probcache-plus:window=1", 3.0 / 16.0),
    ] {
        let mut cache = cache(policy, 100);
        let admitted = (0..40_000).filter(|&key| cache.offer(key, 1, &passage, &mut vec![])).count();
        assert!((admitted as f64 / 40_000.0 - share).abs() < 0.006, "{policy}: {admitted}");
    }
}

/// The hit ratio when an item requested `x` times per characteristic time is held with `presence(x)`.
fn characteristic_time_model(shares: &[f64], capacity: f64, presence: fn(f64) -> f64) -> f64 {
    let (mut low, mut high) = (0.0, 1e9);
    for _ in 0..80 {
        let time = (low + high) / 2.0;
        let filled: f64 = shares.iter().map(|share| presence(share * time)).sum();
        *(if filled < capacity { &mut low } else { &mut high }) = time;
    }
    shares.iter().map(|share| share * presence(share * low)).sum()
}

#[test]
fn hit_ratios_under_zipf_match_the_analytic_models() {
    for (exponent, capacity) in [(0.8, 100), (1.2, 50)] {
        let weights: Vec<f64> = (1..=1000).map(|rank| f64::from(rank).powf(-exponent)).collect();
        let total: f64 = weights.iter().sum();
        let shares: Vec<f64> = weights.iter().map(|weight| weight / total).collect();
        let che = characteristic_time_model(&shares, capacity as f64, |x| 1.0 - (-x).exp());
        let blind = characteristic_time_model(&shares, capacity as f64, |x| x / (1.0 + x));
        let best = shares[..capacity].iter().sum();
        for (policy, expected) in [("lru", che), ("fifo", blind), ("random", blind), ("perfect-lfu", best)] {
            let mut cache = cache(policy, capacity as u64);
            let keys = stream(5, "test", 0).sample_iter(Zipf::new(1000.0, exponent).unwrap());
            let hits = keys.take(100_000).filter(|&key| request(&mut cache, key as u64, 1)).count();
            let measured = hits as f64 / 100_000.0;
            assert!((measured - expected).abs() < 0.01, "{policy}: {measured} against {expected}");
        }
    }
}

#[test]
fn a_bad_policy_says_what_would_do() {
    for (policy, expected) in [
        ("lur", "known: lru, lfu, perfect-lfu"),
        ("lru+lfu", "known: always, probability"),
        ("lcd+edge", "both admission rules"),
        ("lru+lcd+edge", "too many parts"),
        ("probability:p=1.5", "from 0 to 1"),
        ("probability:p=NaN", "options of `probability`"),
        ("probcache:window=0", "above 0"),
        ("lru:p=1", "unknown field `p`"),
    ] {
        let error = CacheSpec::parse(policy).err().unwrap();
        assert!(error.is_bad_input() && error.to_string().contains(expected), "{policy}: {error}");
    }
}

#[test]
fn a_plug_in_needs_a_free_and_plain_name() {
    let register = |name| register_eviction(name, "", |_, _| eviction::fifo::Fifo::default());
    assert!(["usher", "nearest", "bola"].into_iter().all(|taken| register(taken).is_err()));
    register("test-queue").unwrap();
    assert_eq!(held("test-queue+always", 3, "abcad"), "bcd");
    for name in ["test-queue", "lru", "edge", "", "a+b", "a:b"] {
        assert!(register(name).is_err(), "{name}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default()
    })]

    /// `store` stands for a host's own store, which follows what the cache answers.
    #[test]
    fn every_policy_stays_within_capacity_and_in_step_with_its_host(
        capacity in 0..40u64,
        steps in prop::collection::vec((0..40u8, 0..24u64, prop_oneof![9 => 0..9u64, 1 => 0..60u64]), 0..300),
    ) {
        let passage = Passage {
            hops_from_source: 1, path_hops: 1, capacity_ahead: 5 * capacity, is_edge: true, is_most_central: true,
        };
        for eviction in built_in_evictions() {
            for (admission, _) in admissions() {
                let mut cache = cache(&format!("{eviction}+{admission}"), capacity);
                let (mut store, mut capacity) = (BTreeMap::new(), capacity);
                for &(action, key, size) in &steps {
                    match action {
                        0 => {
                            cache.clear();
                            store.clear();
                        }
                        1 => {
                            let mut evicted = Vec::new();
                            capacity = size * 5;
                            cache.resize(capacity, &mut evicted);
                            prop_assert!(evicted.iter().all(|victim| store.remove(victim).is_some()));
                        }
                        2..5 => prop_assert_eq!(cache.remove(key), store.remove(&key).is_some()),
                        5..22 => prop_assert_eq!(cache.lookup(key), store.contains_key(&key)),
                        _ => {
                            let mut evicted = Vec::new();
                            let kept = cache.offer(key, size, &passage, &mut evicted);
                            prop_assert!(!kept || size <= capacity);
                            prop_assert!(kept || evicted.is_empty());
                            store.remove(&key);
                            prop_assert!(evicted.iter().all(|victim| store.remove(victim).is_some()));
                            store.extend(kept.then_some((key, size)));
                        }
                    }
                    prop_assert!(cache.used() <= capacity);
                    prop_assert_eq!(cache.used(), store.values().sum::<u64>());
                    prop_assert!(cache.keys().eq(store.keys().copied()));
                }
            }
        }
    }
}
