//! What all five papers share: the network, the catalogue, demand, placements and units.

mod audience;
mod bandwidth;
mod catalog;
mod cell;
mod demand;
mod generate;
pub mod part;
mod placement;
pub mod random;
mod routes;
mod settings;
mod tally;
mod timers;
mod topology;
mod transfer;
mod units;
mod workload;
mod world;

pub use audience::{Audience, Device, Ranking, StartAt, Viewer, ViewerId};
pub use bandwidth::{Bandwidth, Course, Step, TracePool};
pub use catalog::{Catalog, Coding, Item, ItemId, Level};
pub use cell::cell;
pub use demand::{Delivered, Deliveries, Demand};
pub use generate::Shape;
pub use part::Part;
pub use placement::Placement;
pub use routes::Tree;
pub use settings::{DemandSource, Fill, Hosting, Packets, Planning};
pub use tally::{Mean, Steps};
pub use timers::Timers;
pub use topology::{Hop, Link, LinkId, MOST_ROUTERS, NodeId, Topology};
pub use transfer::{Arrival, Progress, Source, TransferId, Turn};
pub use units::{BitRate, Bytes, Seconds, parse_value, split_quantity};
pub use workload::{Viewing, Workload};
pub use world::{Change, DETOUR, World};
