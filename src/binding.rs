//! What the Python package in `crates/python` needs beyond the public API. It is no part of that API, and may change
//! in any release.

use std::{collections::BTreeMap, ffi::OsString};

use crate::{
    Error, Result, Scenario,
    cache::CacheSpec,
    engine::{self, Engine, Setup},
    error, fluid,
    model::{BitRate, Bytes, NodeId, Part, Seconds, World, split_quantity},
    player,
    viewing::Agent,
};
pub use crate::{experiment::own::OwnProgram, ffi::plugins::forget_all as forget_plugins};

/// Runs the command as a part of another program, and returns the exit code.
pub fn command_line(program: OwnProgram, arguments: Vec<OsString>) -> u8 {
    crate::experiment::own::declare(program);
    crate::cli::run_arguments(["reelcache".into()].into_iter().chain(arguments))
}

/// Reads a size, a rate, a time or a percentage as a number and its base unit.
pub fn quantity(text: &str) -> Option<(f64, &'static str)> {
    let size = text.parse().map(|size: Bytes| (size.0 as f64, "B"));
    let rate = || text.parse().map(|rate: BitRate| (rate.0, "bps"));
    let time = || text.parse().map(|time: Seconds| (time.0, "s"));
    let share = || split_quantity(text).filter(|(_, unit)| *unit == "%").map(|(percent, _)| (percent, "%"));
    size.or_else(|_| rate()).or_else(|_| time()).ok().or_else(share)
}

/// A scenario whose paths are relative to the working directory.
pub fn scenario_of(json: &str) -> Result<Scenario> {
    Ok(Scenario::from_document("scenario", serde_json::from_str(json).map_err(Error::input)?))
}

/// Where a learning agent's part takes the place of the scheme's.
pub enum Seat {
    /// It plays one viewing at a time, of any group of viewers or of the one at this place in `viewers`.
    Viewing(Option<usize>),
    /// It is the policy of the cache at this node, or else of the first cache that has viewers, or else of the first.
    Cache(Option<String>),
}

/// A scenario whose files have been read, for many runs in the fluid host.
pub struct Simulator {
    scenario: Scenario,
    world: World,
    scheme: String,
    /// What the scenario's readers found amiss.
    pub warnings: Vec<String>,
}

/// How a run has ended.
pub struct Ending {
    /// As in a run's result.
    pub metrics: BTreeMap<String, Option<f64>>,
    /// Whether the end came before the agent's last viewing had all its segments.
    pub cut_short: bool,
}

impl Simulator {
    /// `settings` are as for `--set`. Without a scheme it runs the scenario's first, or else `lru`.
    pub fn new(mut scenario: Scenario, settings: &[String], scheme: Option<String>) -> Result<Self> {
        settings.iter().try_for_each(|assignment| scenario.assign(assignment))?;
        let (world, mut reading) = scenario.resolve()?;
        engine::check_runnable(&world).map_err(|error| scenario.blame(error))?;
        reading.warnings.extend(engine::overload(&world));
        let scheme = scheme.or(scenario.spec()?.schemes.into_iter().next()).unwrap_or("lru".into());
        Ok(Self { scenario, world, scheme, warnings: reading.warnings })
    }

    /// The number of levels in the longest ladder.
    pub fn levels(&self) -> u32 {
        self.world.catalog.levels()
    }

    /// Does one run with the added part of this name in the seat. `watch` is called now and then, and may end it.
    pub fn run(&self, seed: u64, part: &str, seat: &Seat, watch: &dyn Fn() -> Result<()>) -> Result<Ending> {
        let part = self.world.with_options(&Part::named(part));
        let setup = Setup { scheme: &self.scheme, seed, keep_segments: false };
        let run = || {
            let mut engine =
                Engine::adjusted(self.world.clone(), setup, |engine| self.seat(engine, &part, seat))?;
            let watch = &mut |_| watch().unwrap_or_else(|error| error.raise());
            fluid::watch_run(&mut engine, self.world.duration.0, watch).map(|()| engine)
        };
        error::catch_bugs(|| {
            let mut engine = run().map_err(|error| self.scenario.blame(error))?;
            let cut_short = engine.viewers.agent_is_fetching();
            Ok(Ending { metrics: engine.result(fluid::NAME).metrics, cut_short })
        })
    }

    fn seat(&self, engine: &mut Engine, part: &Part, seat: &Seat) -> Result<()> {
        let ledger = &engine.network.control.ledger;
        match *seat {
            Seat::Viewing(Some(group)) if group >= self.world.audiences.len() => {
                let count = self.world.audiences.len();
                return Err(Error::input(format!(
                    "`viewers` has no group {group}; it has {count}, counted from 0"
                )));
            }
            Seat::Viewing(group) => {
                engine.viewers.agent =
                    Some(Agent { player: player::configure(part, ledger)?, group, viewing: None });
            }
            Seat::Cache(ref name) => {
                let node = self.cache(name.as_deref())?;
                if !engine.network.stores.has_policy(node) {
                    return Err(Error::input(format!(
                        "under `{}` the caches run no policy that the agent could replace; name a scheme such as `lru`",
                        self.scheme
                    )));
                }
                engine.network.stores.replace_policy(node, &CacheSpec::new(part, None, ledger)?);
            }
        }
        Ok(())
    }

    fn cache(&self, name: Option<&str>) -> Result<NodeId> {
        let (world, caches) = (&self.world, self.world.caches());
        let first = caches.clone().next().ok_or_else(|| Error::input("has no cache for the agent"))?;
        let Some(name) = name else {
            let has_viewers = |node: &NodeId| world.viewers.iter().any(|viewer| viewer.edge == *node);
            return Ok(caches.clone().find(has_viewers).unwrap_or(first));
        };
        let named = caches.clone().find(|&node| world.topology.name(node) == name);
        named.ok_or_else(|| Error::unknown("cache", name, caches.map(|node| world.topology.name(node))))
    }
}
