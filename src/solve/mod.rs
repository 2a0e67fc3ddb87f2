//! Algorithms that know nothing of video.

mod betweenness;
mod knapsack;

pub use betweenness::betweenness;
pub use knapsack::fractional_knapsack;
