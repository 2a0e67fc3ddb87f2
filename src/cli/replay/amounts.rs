//! Sizes and warm-ups, which may be shares of the trace.

use crate::{Error, Result, cache::CacheSize};

#[derive(Debug, Clone, Copy)]
pub enum Amount {
    Whole(u64),
    Percent(f64),
}

/// What shares are shares of.
#[derive(Default)]
pub struct Totals {
    pub requests: u64,
    /// Of the distinct objects, in the caches' unit.
    pub object_size: f64,
}

impl Amount {
    pub fn is_share(self) -> bool {
        matches!(self, Self::Percent(_))
    }

    /// To the nearest whole number.
    pub fn of(self, total: f64) -> u64 {
        match self {
            Self::Whole(amount) => amount,
            Self::Percent(percent) => (total * percent / 100.0).round() as u64,
        }
    }
}

fn percent(number: &str) -> Result<Amount> {
    let percent = number.trim().parse().ok().filter(|percent| (0.0..=100.0).contains(percent));
    percent.map(Amount::Percent).ok_or_else(|| Error::input("a share is from 0% to 100%"))
}

/// The amount, and whether it counts bytes.
pub fn size(text: &str) -> Result<(Amount, bool)> {
    let text = text.trim();
    if text.starts_with('0') && text.bytes().take_while(u8::is_ascii_digit).count() == 3 {
        return Err(Error::input("a comma starts another size; write thousands with no separator"));
    }
    match text.split_once('%') {
        Some((number, unit @ ("" | "B"))) => Ok((percent(number)?, unit == "B")),
        _ => text
            .parse::<CacheSize>()
            .map(CacheSize::split)
            .map(|(size, in_bytes)| (Amount::Whole(size), in_bytes)),
    }
}

pub fn requests(text: &str) -> Result<Amount> {
    match text.strip_suffix('%') {
        Some(number) => percent(number),
        None => text
            .parse()
            .map(Amount::Whole)
            .map_err(|_| Error::input("write a number of requests, or a share such as 20%")),
    }
}
