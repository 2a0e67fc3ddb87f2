//! Mini-NDN's configuration: `name: _` under `[nodes]` and `[switches]`, and `a:b delay=10ms bw=20` under `[links]`.

use rustc_hash::FxHashMap;

use super::{
    annotated,
    draft::{Draft, Listed, Repeat},
    lines,
};
use crate::{
    Error, Result,
    input::{number, oddities::Oddities},
    model::{BitRate, Seconds},
};

const WIRELESS: [&str; 3] = ["stations", "accesspoints", "cars"];

fn section(line: &str) -> Option<String> {
    let name = line.trim().strip_prefix('[')?.strip_suffix(']')?.trim();
    (!name.is_empty()).then(|| name.to_lowercase())
}

pub fn begins(fields: &[&str]) -> bool {
    section(&fields.concat()).is_some_and(|name| ["nodes", "links", "stations"].contains(&name.as_str()))
}

/// Calls `visit` with the section, the number and the text of each entry.
fn each_entry(text: &str, mut visit: impl FnMut(&str, usize, &str) -> Result<()>) -> Result<()> {
    let mut current = String::new();
    for (number, line) in (1..).zip(text.lines()) {
        let line = lines::uncommented(line.split(';').next().unwrap_or_default());
        if let Some(name) = section(line) {
            current = name;
        } else if !line.is_empty() {
            visit(&current, number, line).map_err(|error| error.at(format!("line {number}")))?;
        }
    }
    Ok(())
}

pub fn parse(text: &str) -> Result<Draft> {
    let mut draft = Draft::new("Mini-NDN", Repeat::Parallel);
    // Mini-NDN reads names in either case as the same.
    let mut nodes = FxHashMap::default();
    each_entry(text, |section, line, entry| {
        let odd = match section {
            "links" => return Ok(()),
            "nodes" if entry.contains("cache=") => {
                "the node's `cache` is not read; the scenario's `caches` set the sizes"
            }
            "nodes" => "",
            "switches" => "the switch becomes a router, with a cache if the scenario's `caches` name it",
            _ if WIRELESS.contains(&section) => {
                "radio is not modelled; a wireless node has only its `[links]`"
            }
            _ => {
                draft
                    .oddities
                    .add(line, "stands outside `[nodes]`, `[switches]` and `[links]`, and is passed over");
                return Ok(());
            }
        };
        if !odd.is_empty() {
            draft.oddities.add(line, odd);
        }
        let name = entry.split([':', ' ', '\t']).next().filter(|name| !name.is_empty());
        let name = name.ok_or_else(|| Error::input("the node has no name"))?;
        nodes.insert(name.to_lowercase(), draft.declare(line, name, None)?);
        Ok(())
    })?;
    each_entry(text, |section, line, entry| {
        if section != "links" {
            return Ok(());
        }
        let entry = [":", "="].into_iter().fold(entry.to_owned(), |entry, mark| {
            entry.split(mark).map(str::trim).collect::<Vec<&str>>().join(mark)
        });
        let mut words = entry.split_whitespace();
        let ends = words.next().and_then(|ends| ends.split_once(':'));
        let (from, to) = ends.ok_or_else(|| Error::input("expected a link, such as a:b delay=10ms"))?;
        let end = |name: &str| {
            let found = draft.nodes.find(name).or_else(|| nodes.get(&name.to_lowercase()).copied());
            found.ok_or_else(|| draft.nodes.unknown_node(name))
        };
        let (ends, mut listed) = ([end(from)?, end(to)?], Listed::default());
        for word in words.filter(|word| *word != "_") {
            let (key, value) =
                word.split_once('=').ok_or_else(|| Error::input(format!("`{word}` is not key=value")))?;
            set(&mut listed, key, value, &mut draft.oddities, line)
                .map_err(|error| error.at(format!("`{key}`")))?;
        }
        draft.link(line, ends, listed)
    })?;
    Ok(draft)
}

/// The units are Mininet's.
fn set(link: &mut Listed, key: &str, value: &str, oddities: &mut Oddities, line: usize) -> Result<()> {
    match key.to_lowercase().as_str() {
        "bw" => link.rate = Some(BitRate(lines::real(value)? * 1e6)),
        "delay" => {
            link.delay = Some(match annotated::quantity(value) {
                Some((microseconds, "")) => {
                    oddities
                        .add(line, "the delay has no unit, and is read as `tc` reads it, in microseconds");
                    Seconds(microseconds / 1e6)
                }
                Some((number, unit)) => format!("{number}{}", unit.to_lowercase()).parse()?,
                None => value.parse()?,
            });
        }
        "loss" => {
            link.loss = lines::real(value.trim_end_matches('%'))? / 100.0;
            if !(0.0..=1.0).contains(&link.loss) {
                return Err(Error::input(format!("found {value}; must be a percentage from 0 to 100")));
            }
        }
        "max_queue_size" => link.queue = Some(number::whole(value)?.clamp(1, u32::MAX.into()) as u32),
        _ => oddities.add(line, &format!("neither host models the link's `{key:.40}`")),
    }
    Ok(())
}
