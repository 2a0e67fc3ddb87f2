//! JSON files, with errors that name the line or the dotted key.

use std::{
    collections::{BTreeMap, HashSet},
    fmt,
    path::Path,
};

use serde::de::{self, Deserialize, DeserializeOwned, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::Value;
use serde_path_to_error::Segment;

use super::text;
use crate::{Error, Result, model::Bytes};

pub fn read(path: &Path, limit: Bytes) -> Result<Value> {
    parse(&text::read(path, limit)?).map_err(|error| error.at(path.display()))
}

/// Refuses a key that stands twice in one object, where the usual reader keeps the last in silence.
pub fn parse(text: &str) -> Result<Value> {
    serde_json::from_str::<UniqueKeys>(text)
        .and_then(|_| serde_json::from_str(text))
        .map_err(|error| explained(text, &error))
}

/// The parser's error, with its cause where that is a habit from another language or from a word processor.
fn explained(text: &str, error: &serde_json::Error) -> Error {
    let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
    let found = line.char_indices().take_while(|&(at, _)| at < error.column()).last();
    let rest = found.filter(|_| error.is_syntax()).map_or("", |(at, _)| &line[at..]);
    let cause = if ["//", "/*", "#"].iter().any(|start| rest.starts_with(start)) {
        "JSON has no comments; take this one out, or put its text under the key `description`"
    } else if rest.starts_with(['\'', '“', '”', '„', '‘', '’']) {
        "JSON takes only straight double quotes"
    } else if ["True", "False", "None"].iter().any(|word| rest.starts_with(word)) {
        "JSON writes true, false and null"
    } else {
        return Error::input(error);
    };
    Error::input(format!("{error}: {cause}"))
}

/// The dotted keys whose value is `null`.
pub fn null_keys(value: &Value) -> Vec<String> {
    let below = |key: String, value: &Value| -> Vec<String> {
        null_keys(value).into_iter().map(|inner| format!("{key}.{inner}")).collect()
    };
    match value {
        Value::Object(object) => object
            .iter()
            .flat_map(
                |(key, value)| if value.is_null() { vec![key.clone()] } else { below(key.clone(), value) },
            )
            .collect(),
        Value::Array(list) => {
            list.iter().enumerate().flat_map(|(at, value)| below(at.to_string(), value)).collect()
        }
        _ => Vec::new(),
    }
}

/// The keys of the outermost object, without keeping its values. Text that is no object has none.
pub fn keys(text: &str) -> Result<Vec<String>> {
    // An object below a line of comment is JSON too, and the parser's error names the comment.
    let is_comment = |line: &&str| {
        line.is_empty() || line.starts_with("//") || line.starts_with("/*") || line.starts_with('#')
    };
    if !text
        .lines()
        .map(str::trim_start)
        .find(|line| !is_comment(line))
        .is_some_and(|line| line.starts_with('{'))
    {
        return Ok(Vec::new());
    }
    let object: BTreeMap<String, de::IgnoredAny> =
        serde_json::from_str(text).map_err(|error| explained(text, &error))?;
    Ok(object.into_keys().collect())
}

/// Reads a file that reelcache wrote, in a format no newer than `newest`.
pub fn stored<T: DeserializeOwned>(path: &Path, newest: u64) -> Result<T> {
    let value = read(path, text::BULK)?;
    match value.get("format").and_then(Value::as_u64) {
        Some(format) if (1..=newest).contains(&format) => typed(&value),
        Some(format) => {
            Err(Error::input(format!("is in format {format}; this release reads up to {newest}")))
        }
        None => Err(Error::input("has no format number")),
    }
    .map_err(|error| error.at(path.display()))
}

/// Reads a value as a type.
pub fn typed<T: DeserializeOwned>(value: &Value) -> Result<T> {
    serde_path_to_error::deserialize(value).map_err(|error| {
        let step = |segment: &Segment| match segment {
            Segment::Seq { index } => index.to_string(),
            other => other.to_string(),
        };
        let key = error.path().iter().map(step).collect::<Vec<String>>().join(".");
        let cause = Error::input(error.inner().to_string().replace(" field `", " key `"));
        if key.is_empty() { cause } else { cause.at(key) }
    })
}

struct UniqueKeys;

impl<'de> Deserialize<'de> for UniqueKeys {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self)
    }
}

macro_rules! accept {
    ($($method:ident($($type:ty)?)),*) => {
        $(fn $method<E>(self $(, _: $type)?) -> Result<Self, E> { Ok(self) })*
    };
}

impl<'de> Visitor<'de> for UniqueKeys {
    type Value = Self;

    accept!(visit_unit(), visit_bool(bool), visit_i64(i64), visit_u64(u64), visit_f64(f64), visit_str(&str));

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("JSON")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Self, A::Error> {
        while list.next_element::<Self>()?.is_some() {}
        Ok(self)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Self, A::Error> {
        let mut seen = HashSet::new();
        while let Some(key) = object.next_key::<String>()? {
            if let Some(key) = seen.replace(key) {
                return Err(de::Error::custom(format!("the key `{key}` stands twice")));
            }
            object.next_value::<Self>()?;
        }
        Ok(self)
    }
}
