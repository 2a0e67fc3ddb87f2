//! Schemes: what each cache holds and where each request goes. One folder for each paper.

mod cavecop;
mod collaborative;
pub mod layered;
mod planner;
mod plugin;
mod protocol;
mod registry;
mod ripple;
mod rivals;
mod serving;
mod shelf;
#[cfg(test)]
mod testing;
mod transcode;
mod usher;
pub mod wire;

pub use collaborative::LoadMeter;
pub use planner::{PathShare, Plan, Planner, Problem};
pub use plugin::{ItemDemand, PlacementPlanner, PlanningTask, register_planner};
pub use protocol::{Command, Context, Holdings, Message, Protocol, Request, Route, TransferId};
pub use registry::{
    Caching, Entry, Job, Role, Scheme, add_part, assemble, assemble_for, given, none_named, parts,
};
pub use serving::{Derived, Serving};
