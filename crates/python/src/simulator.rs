//! Runs in this process, for the Gymnasium environments.

use std::{collections::BTreeMap, path::PathBuf};

use pyo3::{exceptions::PyException, prelude::*};
use reelcache::binding::{self, Ending, Seat};

use crate::{exception, sdk};

/// A scenario whose files have been read.
#[pyclass(frozen, module = "reelcache._native")]
pub struct Simulator(binding::Simulator);

#[pymethods]
impl Simulator {
    /// The scenario is a path, or a document as JSON text.
    #[new]
    fn new(
        scenario: &Bound<'_, PyAny>,
        is_json: bool,
        settings: Vec<String>,
        scheme: Option<String>,
    ) -> PyResult<Self> {
        let scenario = match is_json {
            true => binding::scenario_of(&scenario.extract::<String>()?),
            false => reelcache::Scenario::load(scenario.extract::<PathBuf>()?),
        };
        scenario
            .and_then(|scenario| binding::Simulator::new(scenario, &settings, scheme))
            .map(Self)
            .map_err(exception)
    }

    #[getter]
    fn warnings(&self) -> Vec<String> {
        self.0.warnings.clone()
    }

    #[getter]
    fn levels(&self) -> u32 {
        self.0.levels()
    }

    /// Does one run, in which only these libraries and parts are added. The first part is the agent's.
    ///
    /// It keeps Python's lock, since a hook may switch to another greenlet of this thread.
    #[pyo3(signature = (seed, libraries, parts, group=None, node=None))]
    fn run(
        &self,
        py: Python<'_>,
        seed: u64,
        libraries: Vec<PathBuf>,
        parts: Vec<sdk::Declared<'_>>,
        group: Option<usize>,
        node: Option<String>,
    ) -> PyResult<(BTreeMap<String, Option<f64>>, bool)> {
        binding::forget_plugins();
        libraries.iter().try_for_each(reelcache::load_plugin).map_err(exception)?;
        reelcache::add_plugin(|registry| sdk::add(registry, &parts)).map_err(exception)?;
        let agent = &parts[0];
        let seat = if agent.kind == "player" { Seat::Viewing(group) } else { Seat::Cache(node) };
        let watch =
            || py.check_signals().map_err(|raised| reelcache::Error::failure(sdk::report(py, raised)));
        let error = match self.0.run(seed, &agent.name, &seat, &watch) {
            Ok(Ending { metrics, cut_short }) => return Ok((metrics, cut_short)),
            Err(error) => exception(error),
        };
        match sdk::take_raised() {
            // Such as Ctrl-C, or the closing of the environment.
            Some(raised) if !raised.is_instance_of::<PyException>(py) => Err(raised),
            raised => {
                error.set_cause(py, raised);
                Err(error)
            }
        }
    }
}
