//! The `reelcache` command with one more planner: each router with viewers keeps what they fetch most.
//!
//!     cargo run --release --example planner -- run examples/ripple/small.json --scheme local-favourites

use std::process::ExitCode;

use reelcache::{PlacementPlanner, PlanningTask, Result};

struct LocalFavourites;

impl PlacementPlanner for LocalFavourites {
    fn plan(&mut self, task: &mut PlanningTask<'_>) -> Result<f64> {
        let mut demand = task.demand();
        demand.sort_by(|a, b| b.rate.total_cmp(&a.rate));
        let mut hits_per_second = 0.0;
        for wanted in demand {
            if task.place(wanted.node, wanted.item)? {
                hits_per_second += wanted.rate;
            }
        }
        Ok(hits_per_second)
    }
}

fn main() -> Result<ExitCode> {
    reelcache::register_planner("local-favourites", "edge caches keep their own favourites", || {
        LocalFavourites
    })?;
    Ok(reelcache::command_line())
}
