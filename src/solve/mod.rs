//! Algorithms that know nothing of video.

mod betweenness;

pub use betweenness::betweenness;
