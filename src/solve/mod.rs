//! Algorithms that know nothing of video.

mod betweenness;
mod convex;
mod flows;
mod knapsack;
mod multiple_choice;
mod nonsmooth;
mod packing;

pub use betweenness::betweenness;
pub use convex::ConvexProgram;
pub use flows::{Flow, Queue, Split};
pub use knapsack::fractional_knapsack;
pub use multiple_choice::{MultipleChoice, Offer, Selection};
pub use nonsmooth::minimize;
pub use packing::{Packing, pack};
