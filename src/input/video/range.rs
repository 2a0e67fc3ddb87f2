//! Which dynamic range's levels make the ladder. A player keeps to SDR or to one kind of HDR.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::{Error, Result, input::oddities::Oddities};

/// Standard dynamic range, one of the two kinds of high dynamic range, or all in one ladder.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum VideoRange {
    #[serde(alias = "SDR")]
    Sdr,
    #[serde(alias = "PQ")]
    Pq,
    #[serde(alias = "HLG")]
    Hlg,
    All,
}

impl VideoRange {
    fn name(self) -> String {
        format!("{self:?}").to_uppercase()
    }
}

/// Keeps the levels of the range that is `wanted`, or else of SDR, or else of the first kind of HDR.
pub fn keep_one<T>(
    levels: &mut Vec<T>,
    range_of: impl Fn(&T) -> VideoRange,
    wanted: Option<VideoRange>,
    oddities: &mut Oddities,
) -> Result<()> {
    let mut offered: Vec<VideoRange> = levels.iter().map(&range_of).collect();
    offered.sort_unstable();
    offered.dedup();
    let names =
        |ranges: &[VideoRange]| ranges.iter().map(|range| range.name()).collect::<Vec<_>>().join(", ");
    let kept = match (wanted, &offered[..]) {
        (Some(VideoRange::All), _) | (None, [] | [_]) => return Ok(()),
        (Some(wanted), _) if offered.contains(&wanted) => wanted,
        (Some(wanted), _) => {
            let cause =
                format!("has no level in {} for this codec, only in {}", wanted.name(), names(&offered));
            return Err(Error::input(cause).at("video_range"));
        }
        (None, [first, others @ ..]) => {
            let (kept, others) = (first.name(), names(others));
            let cause = format!(
                "the ladder is that of the VIDEO-RANGE {kept}, and leaves out {others}; `video_range` chooses another"
            );
            oddities.add(None, &cause);
            *first
        }
    };
    levels.retain(|level| range_of(level) == kept);
    Ok(())
}
