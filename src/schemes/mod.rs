//! Schemes: what each cache holds and where each request goes. One folder for each paper.

mod cavecop;
mod collaborative;
mod contents;
pub mod layered;
mod planner;
mod plugin;
mod prefetch;
mod protocol;
mod registry;
mod ripple;
mod rivals;
mod serving;
#[cfg(test)]
mod testing;
mod transcode;
mod usher;
pub mod wire;

pub use collaborative::LoadMeter;
pub use planner::{PathShare, Plan, Planner, Problem};
pub use plugin::{ItemDemand, PlacementPlanner, PlanningTask, register_planner};
pub use protocol::{Command, Context, Holdings, Message, Protocol, Request, Route, Space, TransferId};
pub use registry::{
    Caching, Entry, Job, Role, Scheme, assemble, assemble_for, built_in, given, none_named, parts,
};
pub use serving::{Derived, Serving};
