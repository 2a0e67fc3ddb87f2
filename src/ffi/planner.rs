//! Placement planners written in C or C++.

use std::ffi::{c_char, c_void};

use super::{
    Fault, Status, borrow, borrow_mut,
    engine::{Item, check_index},
    output, text,
};
use crate::{Error, PlacementPlanner, Result, register_planner};

/// One round of planning. It lives only during the `plan` callback. Nodes are the topology's
/// routers, counted from 0.
pub struct PlanningTask<'a, 'b>(&'a mut crate::PlanningTask<'b>);

/// How often the viewers of one router fetch one item.
#[repr(C)]
pub struct ItemDemand {
    pub node: u32,
    pub item: Item,
    pub bytes: u64,
    /// Requests per second.
    pub rate: f64,
}

/// A placement planner. Different runs may be on different threads.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct PlannerCallbacks {
    /// Passed to `plan`. It must stay valid for as long as runs are made.
    pub context: *mut c_void,
    /// Fills the empty caches with `reelcache_task_place`, and may set `*objective`. It must not
    /// throw. Returning false ends the run with an error.
    pub plan: Option<
        unsafe extern "C" fn(
            context: *mut c_void,
            task: *mut PlanningTask,
            demand: *const ItemDemand,
            demand_count: usize,
            objective: *mut f64,
        ) -> bool,
    >,
}

// SAFETY: the header tells the author that the callback may run on several threads.
unsafe impl Send for PlannerCallbacks {}
unsafe impl Sync for PlannerCallbacks {}

impl PlacementPlanner for PlannerCallbacks {
    fn plan(&mut self, task: &mut crate::PlanningTask<'_>) -> Result<f64> {
        let row = |row: crate::ItemDemand| ItemDemand {
            node: row.node,
            item: row.item.into(),
            bytes: row.bytes,
            rate: row.rate,
        };
        let demand: Vec<ItemDemand> = task.demand().into_iter().map(row).collect();
        let (mut task, mut objective) = (PlanningTask(task), 0.0);
        let planned = self.plan.is_some_and(|plan| unsafe {
            plan(self.context, &mut task, demand.as_ptr(), demand.len(), &mut objective)
        });
        if planned { Ok(objective) } else { Err(Error::failure("the planner plug-in returned false")) }
    }
}

/// Adds a planner for the rest of the process. Its name then works as a scheme. The struct is copied.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_register_planner(
    name: *const c_char,
    summary: *const c_char,
    callbacks: *const PlannerCallbacks,
) -> Status {
    guard! {
        let (name, summary, &callbacks) = unsafe { (text(name, "name")?, text(summary, "summary")?, borrow(callbacks, "callbacks")?) };
        callbacks.plan.ok_or_else(|| Fault::null("plan"))?;
        register_planner(name, summary, move || callbacks)?;
    }
}

/// The bytes that are still free in a node's cache; 0 if it has none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_task_room(
    task: *const PlanningTask,
    node: u32,
    bytes: *mut u64,
) -> Status {
    guard! {
        let (task, bytes) = unsafe { (&borrow(task, "task")?.0, output(bytes, "bytes")?) };
        bytes.write(task.room(check_index("node", node, task.nodes() as usize)?));
    }
}

/// The node after this one on the way to a video's origin; the node itself if there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_task_upstream(
    task: *const PlanningTask,
    node: u32,
    video: u32,
    next: *mut u32,
) -> Status {
    guard! {
        let (task, next) = unsafe { (&borrow(task, "task")?.0, output(next, "next")?) };
        next.write(task.upstream(check_index("node", node, task.nodes() as usize)?, video).unwrap_or(node));
    }
}

/// Puts an item into a cache if it fits, and says whether the cache now has it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reelcache_task_place(
    task: *mut PlanningTask,
    node: u32,
    item: Item,
    placed: *mut bool,
) -> Status {
    guard! {
        let (task, placed) = unsafe { (&mut borrow_mut(task, "task")?.0, output(placed, "placed")?) };
        placed.write(task.place(node, item.into()).map_err(Fault::bad_argument)?);
    }
}
