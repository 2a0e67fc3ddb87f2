//! What the readers' property tests share.

use proptest::{
    prelude::*,
    sample::{Index, select},
    test_runner::RngSeed,
};

pub fn seeded() -> ProptestConfig {
    ProptestConfig {
        cases: 400,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

/// One of the samples, with pieces of it replaced, and perhaps cut off.
pub fn mangled(samples: &[&'static str]) -> impl Strategy<Value = String> + use<> {
    const PIECES: &[&str] = &[
        "",
        "\n",
        " ",
        ";",
        ",",
        "\"",
        "<",
        ">",
        "[",
        "]",
        "#",
        "-",
        "0",
        "-1",
        "é",
        "1e308",
        "NaN",
        "4294967296",
        "99999999999999999999",
        "1e-300",
    ];
    let edits = prop::collection::vec((any::<Index>(), 0..4_usize, select(PIECES)), 0..4);
    (select(samples.to_vec()), edits, prop::option::weighted(0.2, any::<Index>())).prop_map(
        |(sample, edits, cut)| {
            let mut text: Vec<char> = sample.chars().collect();
            for (at, length, piece) in edits {
                let at = at.index(text.len());
                text.splice(at..(at + length).min(text.len()), piece.chars());
            }
            text[..cut.map_or(text.len(), |cut| cut.index(text.len()))].iter().collect()
        },
    )
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut packer, bytes).unwrap();
    packer.finish().unwrap()
}
