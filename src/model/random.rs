//! Random streams. Each user of randomness has its own, so that one scheme's draws never shift
//! the arrivals that the next scheme sees.

use rand::SeedableRng;

/// A generator whose output is the same on every platform and in every release.
pub type Random = rand_pcg::Pcg64Mcg;

/// The stream of `seed` for one purpose and one of its users (a viewer, a node).
pub fn stream(seed: u64, purpose: &str, index: u64) -> Random {
    let words = purpose.bytes().map(u64::from).chain([index]);
    Random::seed_from_u64(words.fold(mix(seed), |state, word| mix(state ^ word)))
}

/// The SplitMix64 finaliser.
fn mix(word: u64) -> u64 {
    let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ (word >> 31)
}
