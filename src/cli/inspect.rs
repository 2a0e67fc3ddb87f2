//! `reelcache inspect`.

use std::path::PathBuf;

use serde_json::Value;

use super::{print, print_json, warn};
use crate::{
    Error, Result,
    experiment::summary::{align, plain},
    input::{
        encoding::{self, Encoding},
        inspect::{Options, inspect},
        kind::Kind,
        scenario::{set_key, split_assignment},
    },
    model::{Seconds, part::loose_value},
};

#[derive(clap::Args)]
pub struct Args {
    /// A file, whose kind is recognised by its content, or a folder of bandwidth traces or of videos
    file: PathBuf,
    /// For a table of sizes, to turn them into bitrates
    #[arg(long, value_name = "TIME")]
    segment_duration: Option<Seconds>,
    /// For a file that does not show its kind
    #[arg(long = "as", value_name = "KIND")]
    kind: Option<Kind>,
    /// A key that a scenario may have beside the `file`, such as codec=hevc, columns.time=4 or units.rate=kbps
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Of text that is not Unicode, such as GBK
    #[arg(long, value_parser = encoding::named)]
    encoding: Option<&'static Encoding>,
}

pub fn run(args: &Args, json: bool) -> Result<()> {
    let &Args { kind, segment_duration, encoding, .. } = args;
    let mut options = Options { kind, segment_duration, encoding, keys: Value::Null };
    for assignment in &args.set {
        match split_assignment(assignment)? {
            ("encoding", label) => options.encoding = Some(encoding::named(label)?),
            (key, value) => set_key(&mut options.keys, key.trim(), loose_value(value.trim()))?,
        }
    }
    let (facts, warnings) = inspect(&args.file, &options)?;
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
