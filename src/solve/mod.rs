//! Algorithms that know nothing of video.

mod betweenness;
mod convex;
mod flows;
mod knapsack;
mod nonsmooth;
mod packing;

pub use betweenness::betweenness;
pub use convex::ConvexProgram;
pub use flows::{Flow, Queue, Split};
pub use knapsack::fractional_knapsack;
pub use nonsmooth::minimize;
pub use packing::{Packing, pack};
