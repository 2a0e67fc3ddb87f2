//! The player of Poularakis and others, section 5.3: it drops a layer that is late rather than wait for
//! it, and stalls only for the base layer.

use std::collections::VecDeque;

use serde::Deserialize;

use super::{Pace, Player};
use crate::{
    Result,
    model::{Part, Seconds},
};

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Options {
    prebuffer: Seconds,
}

impl Default for Options {
    fn default() -> Self {
        Self { prebuffer: Seconds(100.0) }
    }
}

pub fn configure(part: &Part) -> Result<Player> {
    let Options { prebuffer } = part.options()?;
    Ok(Player { rule: None, pace: Pace::ByLayer { prebuffer }, startup: Seconds(0.0) })
}

/// The segments of each layer that have arrived and are still to be played.
pub struct LayerBuffer<T> {
    /// By layer.
    received: Vec<u32>,
    unplayed: Vec<VecDeque<T>>,
    played: u32,
}

impl<T> LayerBuffer<T> {
    pub fn new(layers: usize) -> Self {
        Self {
            received: vec![0; layers],
            unplayed: (0..layers).map(|_| VecDeque::new()).collect(),
            played: 0,
        }
    }

    /// How many of a layer's segments have arrived, in time or not.
    pub fn received(&self, layer: usize) -> u32 {
        self.received[layer]
    }

    /// How many segments could be played without a stall.
    pub fn playable(&self) -> usize {
        self.unplayed[0].len()
    }

    pub fn unplayed(&self) -> impl Iterator<Item = &T> {
        self.unplayed.iter().flatten()
    }

    /// Adds a layer's next segment, which is of no use if its turn has passed.
    pub fn push(&mut self, layer: usize, piece: T) {
        if self.received[layer] >= self.played {
            self.unplayed[layer].push_back(piece);
        }
        self.received[layer] += 1;
    }

    /// The next segment's layers, from the base up to the first that is missing. `None` without the base.
    pub fn pop(&mut self) -> Option<Vec<T>> {
        self.unplayed[0].front()?;
        self.played += 1;
        let pieces: Vec<Option<T>> = self.unplayed.iter_mut().map(VecDeque::pop_front).collect();
        Some(pieces.into_iter().map_while(|piece| piece).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_layer_takes_those_above_with_it_until_it_has_caught_up() {
        let mut buffer = LayerBuffer::new(3);
        for (layer, piece) in [(0, "a0"), (0, "b0"), (2, "a2"), (2, "b2")] {
            buffer.push(layer, piece);
        }
        assert_eq!(buffer.pop(), Some(vec!["a0"]));
        buffer.push(1, "a1");
        buffer.push(1, "b1");
        assert_eq!(buffer.pop(), Some(vec!["b0", "b1", "b2"]));
        buffer.push(1, "c1");
        assert_eq!(buffer.pop(), None);
    }
}
