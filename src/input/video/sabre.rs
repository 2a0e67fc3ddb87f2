//! The movie file of Sabre, the simulator of Spiteri, Sitaraman and Sparacio.

use serde::Deserialize;
use serde_json::Value;

use super::{Timing, Video, size_of_bits};
use crate::{
    Error, Result,
    input::json,
    model::{BitRate, Seconds},
};

pub const KEYS: [&str; 3] = ["segment_duration_ms", "bitrates_kbps", "segment_sizes_bits"];

#[derive(Deserialize)]
struct Movie {
    segment_duration_ms: f64,
    bitrates_kbps: Vec<f64>,
    /// A row for each segment, a column for each bitrate.
    segment_sizes_bits: Vec<Vec<f64>>,
}

pub fn read(document: &Value) -> Result<Video> {
    let Movie { segment_duration_ms, bitrates_kbps: rates, segment_sizes_bits: rows } =
        json::typed(document).map_err(|error| error.at("as Sabre's movie"))?;
    if !(1e-3..1e12).contains(&segment_duration_ms) {
        return Err(Error::input("must be from 0.001 to 1e12").at("segment_duration_ms"));
    }
    let mut columns: Vec<usize> = (0..rates.len()).collect();
    columns.sort_by(|&a, &b| rates[a].total_cmp(&rates[b]));
    let bitrates: Vec<BitRate> = columns.iter().map(|&column| BitRate(rates[column] * 1e3)).collect();
    let sound = bitrates.iter().all(|rate| (1.0..1e15).contains(&rate.0));
    if bitrates.is_empty() || !sound || !bitrates.is_sorted_by(|a, b| a < b) {
        return Err(Error::input("needs at least one rate, each above 0 and listed once").at("bitrates_kbps"));
    }
    if rows.is_empty() {
        return Err(Error::input("has no segment").at("segment_sizes_bits"));
    }
    let mut sizes = vec![Vec::new(); rates.len()];
    for (index, row) in rows.iter().enumerate() {
        let place = |error: Error| error.at(format!("segment_sizes_bits.{index}"));
        if row.len() != rates.len() {
            return Err(place(Error::input(format!("has {} sizes for {} bitrates", row.len(), rates.len()))));
        }
        for (level, &column) in sizes.iter_mut().zip(&columns) {
            level.push(Some(size_of_bits(row[column]).map_err(place)?));
        }
    }
    Ok(Video {
        bitrates,
        timing: Timing::Stated(Seconds(segment_duration_ms / 1e3)),
        segments: Some(rows.len() as u32),
        sizes,
        ..Video::new("Sabre movie")
    })
}
