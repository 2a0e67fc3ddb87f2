//! A part's name, options and metrics: as its plug-in declares them, and as one run sets them.

use std::{collections::BTreeMap, ffi::CString, path::Path, sync::Arc};

use serde_json::Value;

use crate::{
    Error, Result,
    ffi::c_string,
    model::{BitRate, Bytes, Ledger, Part, Seconds, Total, part::is_name},
};

/// What an option's values must be. It is that of its default.
#[derive(Clone, Copy)]
enum Kind {
    Flag,
    Number,
    Time,
    Size,
    Rate,
    Text,
}

pub struct Description {
    pub name: String,
    /// With the options and their defaults.
    pub summary: String,
    defaults: Part,
    metrics: Vec<(String, Total)>,
}

/// A part in one run.
pub struct Setup {
    pub name: String,
    /// Each as written, and as a number unless it is text.
    options: BTreeMap<String, (CString, Option<f64>)>,
    /// Each with its name in the results.
    metrics: BTreeMap<String, String>,
    ledger: Ledger,
}

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

impl Kind {
    fn of(default: &Value) -> Self {
        let kinds = [Self::Flag, Self::Number, Self::Time, Self::Size, Self::Rate];
        kinds.into_iter().find(|kind| kind.read(default).is_ok()).unwrap_or(Self::Text)
    }

    fn read(self, value: &Value) -> Result<Option<f64>> {
        let wrong = |kind: &str| Error::input(format!("found {value}; write {kind}"));
        Ok(Some(match self {
            Self::Flag => value.as_bool().ok_or_else(|| wrong("true or false"))?.into(),
            Self::Number => value.as_f64().ok_or_else(|| wrong("a number"))?,
            Self::Time => plain(value).parse::<Seconds>()?.0,
            Self::Size => plain(value).parse::<Bytes>()?.0 as f64,
            Self::Rate => plain(value).parse::<BitRate>()?.0,
            Self::Text => return Ok(None),
        }))
    }
}

impl Description {
    pub fn new(name: &str, summary: &str, options: &str, sums: &str, means: &str) -> Result<Self> {
        let check = |kind: &str, name: &str| match is_name(name) {
            true => Ok(()),
            false => Err(Error::input(format!("`{name}` cannot name {kind}; use letters, digits, - and _"))),
        };
        check("a part", name)?;
        let (defaults, summary) = match options {
            "" => (Part::named(name), summary.to_owned()),
            _ => (Part::parse(&format!("{name}:{options}"))?, format!("{summary} (options: {options})")),
        };
        defaults.options.keys().try_for_each(|key| check("an option", key))?;
        let mut metrics: Vec<(String, Total)> = Vec::new();
        for (list, total) in [(sums, Total::Sum), (means, Total::Mean)] {
            for metric in list.split(',').map(str::trim).filter(|metric| !metric.is_empty()) {
                check("a metric", metric)?;
                if metrics.iter().any(|(other, _)| other == metric) {
                    return Err(Error::input(format!("`{name}` lists the metric `{metric}` twice")));
                }
                metrics.push((metric.to_owned(), total));
            }
        }
        let summary = summary.replace(char::is_control, " ").trim().to_owned();
        Ok(Self { name: name.to_owned(), summary, defaults, metrics })
    }

    /// The defaults of its options that are the names of files.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.defaults.files()
    }

    /// Checks a user's options, and opens the metrics.
    pub fn set_up(&self, part: &Part, ledger: &Ledger) -> Result<Arc<Setup>> {
        let defaults = &self.defaults.options;
        if let Some(key) = part.options.keys().find(|key| !defaults.contains_key(*key)) {
            return Err(part.refusal(unknown("option", key, defaults.keys())));
        }
        let option = |(key, default): (&String, &Value)| {
            let value = part.options.get(key).unwrap_or(default);
            let number = Kind::of(default).read(value).map_err(|error| part.refusal(error.at(key)))?;
            Ok((key.clone(), (c_string(&plain(value)), number)))
        };
        let metric = |(metric, total): &(String, Total)| {
            let whole = format!("{}.{metric}", self.name);
            ledger.open(&whole, *total);
            (metric.clone(), whole)
        };
        Ok(Arc::new(Setup {
            name: self.name.clone(),
            options: defaults.iter().map(option).collect::<Result<_>>()?,
            metrics: self.metrics.iter().map(metric).collect(),
            ledger: ledger.clone(),
        }))
    }
}

fn unknown<'a>(kind: &str, found: &str, known: impl ExactSizeIterator<Item = &'a String>) -> Error {
    match known.len() {
        0 => Error::input(format!("unknown {kind} `{found}`; it declares none")),
        _ => Error::unknown(kind, found, known),
    }
}

impl Setup {
    pub fn option(&self, key: &str) -> Result<&(CString, Option<f64>)> {
        self.options.get(key).ok_or_else(|| unknown("option", key, self.options.keys()))
    }

    pub fn number(&self, key: &str) -> Result<f64> {
        self.option(key)?.1.ok_or_else(|| Error::input(format!("the default of `{key}` is no number")))
    }

    pub fn record(&self, metric: &str, value: f64) -> Result<()> {
        let name = self.metrics.get(metric).ok_or_else(|| unknown("metric", metric, self.metrics.keys()))?;
        if !value.is_finite() {
            return Err(Error::input(format!("the value for `{metric}` is {value}")));
        }
        self.ledger.record(name, value);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn set_up(options: &str) -> Result<Arc<Setup>> {
        let declared = "p=0.5:wait=2min:room=1kB:rate=2Mbps:on=true:mode=fast";
        Description::new("x", "", declared, "", "")?.set_up(&Part::parse(options)?, &Ledger::default())
    }

    #[test]
    fn options_come_in_base_units_and_keep_the_kinds_of_their_defaults() {
        let setup = set_up("x:wait=20ms:mode=7").unwrap();
        let numbers = ["p", "wait", "room", "rate", "on"].map(|key| setup.number(key).unwrap());
        assert_eq!(numbers, [0.5, 0.02, 1e3, 2e6, 1.0]);
        assert_eq!(*setup.option("mode").unwrap(), (c"7".into(), None));
        for (options, cause) in [
            ("x:p=high", "options of `x`: p: found \"high\"; write a number"),
            ("x:wait=3", "wait: `3` is not a time"),
            ("x:room=1Mbps", "room: `1Mbps` is not a size"),
            ("x:on=1", "write true or false"),
            ("x:q=1", "unknown option `q`; known: p, wait"),
        ] {
            let error = set_up(options).err().unwrap().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
