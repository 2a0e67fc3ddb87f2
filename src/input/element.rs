//! The tree that an XML or GML file is read into.

use std::fmt::Display;

use super::number;
use crate::{Error, Result};

const DEEPEST: usize = 64;
/// Elements and attributes together.
pub const MOST_PARTS: usize = 5_000_000;

#[derive(Debug, Default)]
pub struct Element {
    /// Without a namespace's prefix.
    pub name: String,
    /// 0 where it is not known. The name then says where the element is.
    pub line: usize,
    pub attributes: Vec<(String, String)>,
    pub children: Vec<Element>,
    pub text: String,
}

impl Element {
    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    /// The children of this name. Letter case does not count, here or in attributes.
    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> + Clone {
        self.children.iter().filter(move |child| child.is(name))
    }

    pub fn first(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.is(name))
    }

    /// The first element of this name at any depth.
    pub fn descendant(&self, name: &str) -> Option<&Self> {
        self.children
            .iter()
            .find_map(|child| if child.is(name) { Some(child) } else { child.descendant(name) })
    }

    /// An attribute that is there and not blank.
    pub fn get(&self, key: &str) -> Option<&str> {
        let found = self.attributes.iter().find(|(name, _)| name.eq_ignore_ascii_case(key));
        found.map(|(_, value)| value.trim()).filter(|value| !value.is_empty())
    }

    pub fn require(&self, key: &str) -> Result<&str> {
        self.get(key).ok_or_else(|| self.error(format!("has no `{key}`")))
    }

    pub fn parsed<T>(&self, key: &str, parse: impl FnOnce(&str) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(parse).transpose().map_err(|error| self.error(format!("`{key}`: {error}")))
    }

    pub fn real(&self, key: &str) -> Result<Option<f64>> {
        self.parsed(key, |text| number::real(text, Some('.')))
    }

    pub fn error(&self, cause: impl Display) -> Error {
        let error = Error::input(cause).at(&self.name);
        if self.line == 0 { error } else { error.at(format!("line {}", self.line)) }
    }
}

/// Builds the tree from a flat run of openings and closings, within the limits.
pub struct Builder<'a> {
    text: &'a str,
    /// A place in the text, and its line.
    counted: (usize, usize),
    /// The document itself, then each element that is open.
    open: Vec<Element>,
    parts: usize,
}

impl<'a> Builder<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, counted: (0, 1), open: vec![Element::default()], parts: 0 }
    }

    /// Says how far the reading has come.
    pub fn reach(&mut self, offset: usize) {
        if let Some(passed) = self.text.as_bytes().get(self.counted.0..offset) {
            self.counted = (offset, self.counted.1 + passed.iter().filter(|&&byte| byte == b'\n').count());
        }
    }

    pub fn error(&self, cause: impl Display) -> Error {
        Error::input(format!("line {}: {cause}", self.counted.1))
    }

    pub fn open(&mut self, name: &str) -> Result<()> {
        if self.open.len() > DEEPEST {
            return Err(self.error(format!("nested deeper than the limit of {DEEPEST}")));
        }
        self.open.push(Element { name: name.to_owned(), line: self.counted.1, ..Element::default() });
        self.count()
    }

    pub fn attribute(&mut self, key: &str, value: &str) -> Result<()> {
        self.current().attributes.push((key.to_owned(), value.to_owned()));
        self.count()
    }

    pub fn text(&mut self, text: &str) {
        let current = self.current();
        if current.children.is_empty() && !(current.text.is_empty() && text.trim().is_empty()) {
            current.text.push_str(text);
        }
    }

    pub fn close(&mut self) -> Result<()> {
        if self.open.len() == 1 {
            return Err(self.error("closes something that is not open"));
        }
        let mut closed = self.open.pop().unwrap_or_default();
        closed.attributes.shrink_to_fit();
        closed.children.shrink_to_fit();
        self.current().children.push(closed);
        Ok(())
    }

    /// The document, whose children are the outermost elements.
    pub fn finish(mut self) -> Result<Element> {
        let last = self.open.pop().unwrap_or_default();
        if self.open.is_empty() { Ok(last) } else { Err(last.error("is never closed; is the file cut off?")) }
    }

    fn current(&mut self) -> &mut Element {
        let last = self.open.len() - 1;
        &mut self.open[last]
    }

    fn count(&mut self) -> Result<()> {
        self.parts += 1;
        if self.parts > MOST_PARTS {
            return Err(self.error(format!("over the limit of {MOST_PARTS} elements and attributes")));
        }
        Ok(())
    }
}
