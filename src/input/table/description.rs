//! How a user describes any table: with the keys `columns`, `units`, `separator` and `header` beside its `file`.
//!
//! A reader lists the [`Role`]s that its columns can have. A known format is a preset of the same keys.

use std::{collections::BTreeMap, path::Path, str::FromStr};

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Column, DELIMITERS, DOUBLE_COLON, Pick, Sample, Table, is_named};
use crate::{
    Error, Result,
    input::units::{Dimension, is_bits_or_bytes},
};

/// For each role, a column's heading or its number from 1.
pub type Columns = BTreeMap<String, Option<Pick>>;
/// For each role, the unit of its column.
pub type Units = BTreeMap<String, String>;

/// What stands between two cells: one character, `::`, `tab`, or `space` for any run of white space.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(with = "String")]
pub struct Separator(pub u8);

impl FromStr for Separator {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self> {
        match text.as_bytes() {
            b"::" => Ok(Self(DOUBLE_COLON)),
            b"tab" | b"\\t" | b"\t" => Ok(Self(b'\t')),
            b"space" | b" " => Ok(Self(b' ')),
            &[mark] if mark.is_ascii_punctuation() && mark != b'"' => Ok(Self(mark)),
            _ => Err(Error::input(format!(
                "`{text}` is not a separator; write one punctuation mark, `::`, `tab` or `space`"
            ))),
        }
    }
}

impl TryFrom<String> for Separator {
    type Error = Error;
    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

/// What a column means to a reader.
pub struct Role {
    /// Its key in `columns` and `units`.
    pub key: &'static str,
    /// Its usual headings, the better ones first. Those that are equally good are joined by `|`.
    pub names: &'static [&'static str],
    pub dimension: Option<Dimension>,
}

impl Role {
    pub const fn plain(key: &'static str, names: &'static [&'static str]) -> Self {
        Self { key, names, dimension: None }
    }

    pub const fn measured(key: &'static str, dimension: Dimension, names: &'static [&'static str]) -> Self {
        Self { key, names, dimension: Some(dimension) }
    }

    fn is_named_with_unit(&self, heading: &str, names: &str) -> bool {
        let split = self.dimension.and_then(|dimension| dimension.split(heading, names));
        split.is_some_and(|(name, _)| is_named(name, names))
    }

    /// Whether this is a usual heading of the role, with or without a unit.
    pub fn fits(&self, heading: &str) -> bool {
        heading.contains(char::is_alphabetic)
            && self
                .names
                .iter()
                .any(|names| is_named(heading, names) || self.is_named_with_unit(heading, names))
    }

    /// The factor of the unit that a heading states.
    pub fn unit_in(&self, heading: &str) -> Option<f64> {
        Some(self.dimension?.split(heading, &self.names.join("|"))?.1)
    }

    fn usual_column(&self, table: &Table<'_>) -> Result<Option<Column>> {
        for names in self.names {
            let with_unit = table.columns().filter(|&at| self.is_named_with_unit(table.heading(at), names));
            let found = match table.find(names)? {
                None => table.only(with_unit)?,
                exact => exact,
            };
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }
}

/// What the user, or a preset, says about a table.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Description {
    pub columns: Columns,
    pub units: Units,
    pub separator: Option<Separator>,
    pub header: Option<bool>,
}

impl Description {
    /// Refuses a role or a unit that the reader does not know.
    pub fn checked(mut self, roles: &[&Role]) -> Result<Self> {
        self.columns.retain(|_, pick| pick.is_some());
        if let Some(key) = self.columns.keys().find(|key| roles.iter().all(|role| role.key != *key)) {
            return Err(Error::unknown("key", key, roles.iter().map(|role| role.key)).at("columns"));
        }
        let measured = || roles.iter().filter_map(|role| Some((role.key, role.dimension?)));
        for (key, unit) in &self.units {
            let Some((_, dimension)) = measured().find(|(known, _)| known == key) else {
                return Err(Error::unknown("key", key, measured().map(|role| role.0)).at("units"));
            };
            if dimension.factor(unit).is_none() {
                return Err(Error::unknown("unit", unit, dimension.units()).at(format!("units.{key}")));
            }
        }
        Ok(self)
    }

    /// Whether anything is said about the cells, as against their units.
    pub fn has_layout(&self) -> bool {
        !self.columns.is_empty() || self.separator.is_some() || self.header.is_some()
    }

    pub fn pick(&self, role: &Role) -> Option<&Pick> {
        self.columns.get(role.key)?.as_ref()
    }

    /// Fills in a known format's column, counted from 1, and its unit. The user's word stays.
    pub fn preset(&mut self, role: &Role, number: usize, unit: Option<&str>) {
        self.columns.entry(role.key.to_owned()).or_insert(Some(Pick::Number(number)));
        if let Some(unit) = unit {
            self.units.entry(role.key.to_owned()).or_insert_with(|| unit.to_owned());
        }
    }

    /// Finds the table. It must have a column for one role of each group in `required`.
    pub fn open<'a>(&self, path: &'a Path, text: &'a str, required: &[&[&Role]]) -> Result<Table<'a>> {
        let picks = || self.columns.values().flatten();
        let named: Vec<&str> = picks().filter_map(Pick::heading).collect();
        let usual: Vec<&[&Role]> = required
            .iter()
            .copied()
            .filter(|group| group.iter().all(|role| self.pick(role).is_none()))
            .collect();
        if named.is_empty() && usual.is_empty() || self.header == Some(false) {
            let least = picks().filter_map(Pick::number).max().unwrap_or(2);
            let narrow = || {
                let cause =
                    format!("most rows have fewer than {least} cells; `separator` says what parts them");
                Error::input(cause).at(path.display())
            };
            return Ok(self.sample(text, least).ok_or_else(narrow)?.numbered(path, text, least, self.header));
        }
        let is_header = |headings: &[String]| {
            named.iter().all(|name| headings.iter().any(|heading| is_named(heading, name)))
                && usual
                    .iter()
                    .all(|group| headings.iter().any(|heading| group.iter().any(|role| role.fits(heading))))
        };
        let delimiters = self.separator.map_or(DELIMITERS.to_vec(), |separator| vec![separator.0]);
        let found = Table::headed_where(path, text, delimiters, is_header).next();
        found.ok_or_else(|| {
            let keys = |group: &&[&Role]| group.iter().map(|role| role.key).collect::<Vec<_>>().join("|");
            let wanted: Vec<String> =
                usual.iter().map(keys).chain(named.iter().map(|&name| name.into())).collect();
            let error = Table::no_header(path, text, &wanted);
            Error::input(format!("{error}; `columns` names others, by heading or by number"))
        })
    }

    /// The first rows, if most have `least` cells.
    pub fn sample(&self, text: &str, least: usize) -> Option<Sample> {
        let sample = match self.separator {
            Some(separator) => Sample::cut_at(text, separator.0),
            None if least > 1 => return Sample::of(text, least),
            None => Sample::of(text, least).unwrap_or_else(|| Sample::cut_at(text, b',')),
        };
        (sample.usual_width().0 >= least).then_some(sample)
    }

    /// The column that the user names for the role, or else the one with a usual heading.
    pub fn column(&self, table: &Table<'_>, role: &Role) -> Result<Option<Column>> {
        let found = match self.pick(role) {
            Some(pick) => pick.find(table).map(Some),
            None => role.usual_column(table),
        };
        found.map_err(|error| Error::input(format!("{error}; `columns.{}` names the column", role.key)))
    }

    pub fn required(&self, table: &Table<'_>, role: &Role) -> Result<Column> {
        let key = role.key;
        let missing = || table.header_error(format!("no column is the {key}; `columns.{key}` names it"));
        self.column(table, role)?.ok_or_else(missing)
    }

    /// The factor of the unit that the user states for the role.
    pub fn given_unit(&self, role: &Role) -> Option<f64> {
        role.dimension?.factor(self.units.get(role.key)?)
    }

    /// The factor of the unit that the user states, or else the heading. `None` if neither does.
    pub fn unit(&self, table: &Table<'_>, role: &Role, column: Column) -> Result<Option<f64>> {
        let (given, heading) = (self.given_unit(role), table.heading(column));
        if given.is_none() && role.dimension == Some(Dimension::Size) && is_bits_or_bytes(heading) {
            return Err(table.header_error(format!(
                "is `{heading}` in bits or in bytes? Give `units.{}`, such as kB or kbit",
                role.key
            )));
        }
        Ok(given.or_else(|| role.unit_in(heading)))
    }
}
