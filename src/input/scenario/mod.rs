//! The scenario file: one JSON document that both hosts run.

mod catalog;
mod events;
mod habits;
mod keys;
mod nodes;
mod resolve;
mod spec;
mod viewers;

use std::path::{Path, PathBuf};

#[cfg(feature = "cli")]
pub use keys::points as sweep_points;
#[cfg(feature = "cli")]
pub use keys::set as set_key;
pub use keys::{Point, split_assignment};
use serde_json::Value;
pub use spec::{FORMAT, Spec};

use super::{Reading, json, text};
use crate::{
    Error, Result,
    model::{World, part::loose_value},
};

/// A scenario file, with any keys that were set on top of it.
#[derive(Debug, Clone)]
pub struct Scenario {
    path: PathBuf,
    document: Value,
}

impl Scenario {
    /// Reads a scenario file. The files that it names are read when it is run.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Ok(Self::from_document(path, json::read(path, text::SCENARIO)?))
    }

    /// A scenario whose own paths are relative to `path`.
    pub(crate) fn from_document(path: impl Into<PathBuf>, document: Value) -> Self {
        Self { path: path.into(), document }
    }

    /// Sets a dotted key, such as `caches.0.size`, and takes it out of the sweep. The value is read
    /// as JSON if it is JSON, and otherwise as text.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        self.set_value(key, loose_value(value))
    }

    pub(crate) fn set_value(&mut self, key: &str, value: Value) -> Result<()> {
        if let Some(sweep) = self.document.get_mut("sweep").and_then(Value::as_object_mut) {
            sweep.shift_remove(key);
        }
        keys::set(&mut self.document, key, value).map_err(|error| self.blame(error))
    }

    /// Applies `KEY=VALUE`.
    pub(crate) fn assign(&mut self, assignment: &str) -> Result<()> {
        let (key, value) = split_assignment(assignment)?;
        self.set(key.trim(), value.trim())
    }

    /// The `KEY=VALUE` settings that turn the file into this scenario, for another process.
    pub(crate) fn as_settings(&self) -> Result<Vec<String>> {
        let file = json::read(&self.path, text::SCENARIO)?;
        let keys = self.document.as_object().into_iter().flatten();
        let changed = keys.filter(|(key, value)| file.get(key) != Some(value));
        let sweep = self.document.get("sweep").is_none().then(|| "sweep={}".to_owned());
        Ok(changed.map(|(key, value)| format!("{key}={value}")).chain(sweep).collect())
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn document(&self) -> &Value {
        &self.document
    }

    /// Puts the file's name in front of an error.
    pub(crate) fn blame(&self, error: Error) -> Error {
        error.at(self.path.display())
    }

    pub(crate) fn spec(&self) -> Result<Spec> {
        match self.document.get("format") {
            Some(format) if format.as_u64() == Some(FORMAT) => json::typed(&self.document),
            Some(format) => {
                Err(Error::input(format!("found {format}; this release reads {FORMAT}")).at("format"))
            }
            None => Err(Error::input(format!("a scenario is a JSON object with \"format\": {FORMAT}"))),
        }
        .map_err(|error| self.blame(error))
    }

    /// Each point of the sweep, with the scenario at it. Without a sweep there is one, with no keys.
    pub(crate) fn points(&self) -> Result<Vec<(Point, Self)>> {
        let points = keys::points(&self.spec()?.sweep).map_err(|error| self.blame(error.at("sweep")))?;
        points.into_iter().map(|point| self.at(&point).map(|scenario| (point, scenario))).collect()
    }

    pub(crate) fn at(&self, point: &Point) -> Result<Self> {
        let mut scenario = self.clone();
        scenario.document.as_object_mut().map(|document| document.shift_remove("sweep"));
        point.iter().try_for_each(|(key, value)| scenario.set_value(key, value.clone()))?;
        Ok(scenario)
    }

    /// Reads the files that the scenario names, and resolves it. A sweep is not applied.
    pub(crate) fn resolve(&self) -> Result<(World, Reading)> {
        let spec = self.spec()?;
        let mut folder = self.path.parent().unwrap_or(Path::new("")).to_owned();
        folder.extend(&spec.folder);
        let mut reading = Reading::new(&folder, spec.layout_seed);
        for key in json::null_keys(&self.document) {
            let cause = "is null, which counts as leaving the key out, so its default applies";
            reading.warnings.push(format!("{}: `{key}` {cause}", self.path.display()));
        }
        let world = resolve::world(&spec, &mut reading).map_err(|error| self.blame(error))?;
        Ok((world, reading))
    }
}

fn check_share(share: f64, key: &str) -> Result<f64> {
    if (0.0..=1.0).contains(&share) {
        Ok(share)
    } else {
        Err(Error::input(format!("found {share}; must be from 0 to 1")).at(key))
    }
}

/// The world of a scenario written in a test.
#[cfg(test)]
pub fn test_world(mut document: Value) -> World {
    document["format"] = FORMAT.into();
    Scenario::from_document("test.json", document).resolve().unwrap().0
}
