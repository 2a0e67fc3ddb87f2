//! A column as a user names it.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Column, Table};
use crate::{Error, Result};

/// A column's heading, or its number from 1.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "a column's heading, or its number from 1")]
pub enum Pick {
    Number(usize),
    Heading(String),
}

impl Pick {
    /// Columns joined by `+` or commas.
    pub fn list(text: &str) -> Vec<Self> {
        let one = |text: &str| text.parse().map_or_else(|_| Self::Heading(text.to_owned()), Self::Number);
        text.split(['+', ',']).map(str::trim).map(one).collect()
    }

    pub fn heading(&self) -> Option<&str> {
        match self {
            Self::Heading(heading) => Some(heading),
            Self::Number(_) => None,
        }
    }

    pub fn number(&self) -> Option<usize> {
        match *self {
            Self::Number(number) => Some(number),
            Self::Heading(_) => None,
        }
    }

    pub fn find(&self, table: &Table<'_>) -> Result<Column> {
        let headings = &table.layout().headings;
        match self {
            Self::Number(number) if (1..=headings.len()).contains(number) => Ok(Column(number - 1)),
            Self::Number(number) => {
                Err(table.header_error(format!("there is no column {number}, only 1 to {}", headings.len())))
            }
            Self::Heading(name) => match headings.iter().position(|heading| heading == name) {
                Some(exact) => Ok(Column(exact)),
                None => table
                    .find(name)?
                    .ok_or_else(|| table.header_error(Error::unknown("column", name, headings))),
            },
        }
    }
}
