//! A scenario's `catalog`.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::{
    Error, Result,
    input::Reading,
    model::{BitRate, Catalog, Coding, Seconds},
};

/// The videos.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CatalogSpec {
    videos: u32,
    /// In each video.
    segments: u32,
    segment_duration: Seconds,
    /// The rate of each version, rising; or of each layer alone, from the base up.
    bitrates: Vec<BitRate>,
    #[serde(default)]
    coding: Coding,
}

impl CatalogSpec {
    pub fn resolve(&self, _reading: &mut Reading) -> Result<Catalog> {
        if self.coding == Coding::Versions && !self.bitrates.is_sorted_by(|a, b| a < b) {
            return Err(
                Error::input("versions must be listed from the lowest rate up, each once").at("bitrates")
            );
        }
        let lengths = std::iter::repeat_n(self.segments, self.videos as usize);
        Catalog::new(self.coding, lengths, self.segment_duration, self.bitrates.clone())
    }
}
