//! How users name a part and set its options: `lru+probability:p=0.1`.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::{Error, Result};

/// A named part of a scheme (a policy, a planner, a player) with its options.
#[derive(Debug, Clone, PartialEq)]
pub struct Part {
    pub name: String,
    pub options: Map<String, Value>,
}

/// The options of a part that has none.
#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NoOptions {}

impl Part {
    pub fn named(name: &str) -> Self {
        Self { name: name.to_owned(), options: Map::new() }
    }

    /// Reads `name:key=value:key=value`.
    pub fn parse(text: &str) -> Result<Self> {
        let mut pieces = text.split(':');
        let mut part = Self::named(pieces.next().unwrap_or_default().trim());
        for piece in pieces {
            let (key, value) = piece.split_once('=').ok_or_else(|| {
                Error::input(format!("`{piece}` in `{text}` is not an option; write key=value"))
            })?;
            part.options.insert(key.trim().to_owned(), loose_value(value.trim()));
        }
        Ok(part)
    }

    /// Reads parts joined by `+`.
    pub fn parse_list(text: &str) -> Result<Vec<Self>> {
        text.split('+').map(Self::parse).collect()
    }

    /// The options as the part's own type, which should deny unknown fields.
    pub fn options<T: DeserializeOwned>(&self) -> Result<T> {
        serde_path_to_error::deserialize(Value::Object(self.options.clone()))
            .map_err(|error| self.refusal(error))
    }

    /// The same, for a type that several parts share, of which this one takes only some keys.
    pub fn options_among<T: DeserializeOwned>(&self, known: &[&str]) -> Result<T> {
        match self.options.keys().find(|key| !known.contains(&key.as_str())) {
            Some(key) => Err(self.refusal(Error::unknown("option", key, known))),
            None => self.options(),
        }
    }

    /// The values of its options that are the names of files.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.options.values().filter_map(Value::as_str).map(Path::new).filter(|path| path.is_file())
    }

    /// An error about the options.
    pub fn refusal(&self, cause: impl std::fmt::Display) -> Error {
        Error::input(cause).at(format!("options of `{}`", self.name))
    }
}

/// Whether a user's own part, option or metric may be called so.
pub fn is_name(name: &str) -> bool {
    !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
}

/// JSON where the text is JSON, and otherwise the text itself, so that `70MB` needs no quotes.
pub fn loose_value(text: &str) -> Value {
    serde_json::from_str(text).unwrap_or_else(|_| Value::String(text.to_owned()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_carry_their_own_options() {
        let parts = Part::parse_list("lru+probability:p=0.1:wait=4s").unwrap();
        assert_eq!(parts[0], Part::named("lru"));
        assert_eq!(Value::Object(parts[1].options.clone()), serde_json::json!({"p": 0.1, "wait": "4s"}));
    }

    #[test]
    fn an_unknown_option_names_the_part() {
        let error = Part::parse("lru:p=1").unwrap().options::<NoOptions>().err().unwrap().to_string();
        assert!(error.contains("`lru`") && error.contains("`p`"), "{error}");
    }
}
