//! `reelcache inspect`.

use std::path::PathBuf;

use serde_json::Value;

use super::{print, print_json, warn};
use crate::{
    Error, Result,
    experiment::summary::{align, plain},
    input::inspect::inspect,
    model::Seconds,
};

#[derive(clap::Args)]
pub struct Args {
    /// Its kind is recognised by its content
    file: PathBuf,
    /// For a table of sizes, to turn them into bitrates
    #[arg(long, value_name = "TIME")]
    segment_duration: Option<Seconds>,
}

pub fn run(args: &Args, json: bool) -> Result<()> {
    let (facts, warnings) = inspect(&args.file, args.segment_duration)?;
    warn(&warnings);
    let mut document = serde_json::to_value(facts).map_err(Error::failure)?;
    if json {
        document["warnings"] = warnings.into();
        return print_json(&document);
    }
    let shown = |value: &Value| match value {
        Value::Null => "not in the file".to_owned(),
        Value::Array(values) => values.iter().map(plain).collect::<Vec<String>>().join(", "),
        other => plain(other),
    };
    let facts = document.as_object().into_iter().flatten();
    print(&align(&facts.map(|(key, value)| vec![key.clone(), shown(value)]).collect::<Vec<_>>(), 2))
}
