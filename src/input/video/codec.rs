//! Which codec's representations make the ladder. A player keeps to one codec.

use crate::{Error, Result, input::oddities::Oddities};

/// Each with how its entries in a `codecs` list begin, and what else people call it.
const FAMILIES: [(&str, &[&str]); 7] = [
    ("avc", &["avc", "h264", "h.264", "svc"]),
    ("hevc", &["hev", "hvc", "hvt", "lhv", "lhe", "h265", "h.265"]),
    ("vvc", &["vvc", "vvi", "h266", "h.266"]),
    ("av1", &["av01", "av1"]),
    ("vp9", &["vp09", "vp9"]),
    ("vp8", &["vp08", "vp8"]),
    ("dolby-vision", &["dvh", "dva", "dav1", "dolby-vision"]),
];

/// The video codec in a list such as `mp4a.40.2,avc1.64001f`.
pub fn family(codecs: &str) -> Option<&'static str> {
    codecs.to_lowercase().split([',', ' ']).find_map(|codec| {
        FAMILIES
            .iter()
            .find(|(_, starts)| starts.iter().any(|start| codec.starts_with(start)))
            .map(|family| family.0)
    })
}

/// Each once, in the order in which they come.
pub fn distinct(families: impl IntoIterator<Item = Option<&'static str>>) -> Vec<&'static str> {
    let mut offered = Vec::new();
    for family in families.into_iter().flatten() {
        if !offered.contains(&family) {
            offered.push(family);
        }
    }
    offered
}

/// The one that is `wanted`, or else the first. `None` stands for them all.
pub fn choose(
    offered: &[&'static str],
    wanted: Option<&str>,
    oddities: &mut Oddities,
) -> Result<Option<&'static str>> {
    match (wanted, offered) {
        (Some("all"), _) | (None, []) => Ok(None),
        (Some(_), []) => {
            oddities.add(None, "states no codec, so `codec` chooses nothing");
            Ok(None)
        }
        (Some(wanted), _) => match family(wanted).filter(|family| offered.contains(family)) {
            None => Err(Error::unknown("codec", wanted, offered.iter().chain(&["all"]))),
            found => Ok(found),
        },
        (None, [first, others @ ..]) => {
            if !others.is_empty() {
                let others = others.join(", ");
                oddities.add(
                    None,
                    &format!(
                        "the ladder is that of {first}, and leaves out {others}; `codec` chooses another"
                    ),
                );
            }
            Ok(Some(first))
        }
    }
}
