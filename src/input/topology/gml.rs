//! GML, read into a tree: `key value` is an attribute, and `key [ ... ]` an element.

use super::graph::Graph;
use crate::{
    Result,
    input::{element::Builder, xml::unescaped},
};

pub fn begins(fields: &[&str]) -> bool {
    matches!(fields, [first, ..] if first.eq_ignore_ascii_case("graph[")
        || first.eq_ignore_ascii_case("graph") && fields.get(1).is_none_or(|next| next.starts_with('[')))
}

/// The `graph`. What stands above its line, such as the creator's name, is passed over.
pub fn parse(text: &str) -> Result<Graph> {
    let above = text.split_inclusive('\n').take_while(|line| !begins(&super::lines::fields(line)));
    let mut rest = &text[above.map(str::len).sum()..];
    let mut tree = Builder::new(text);
    let mut key = None;
    loop {
        rest = rest.trim_start();
        tree.reach(text.len() - rest.len());
        let length = match rest.chars().next() {
            None => break,
            Some('#') => rest.find('\n').unwrap_or(rest.len()),
            Some('"') => rest[1..].find('"').ok_or_else(|| tree.error("a quote is never closed"))? + 2,
            Some('[' | ']') => 1,
            Some(_) => rest.find(|c: char| c.is_whitespace() || c == '[' || c == ']').unwrap_or(rest.len()),
        };
        let token;
        (token, rest) = rest.split_at(length);
        if token.starts_with('#') {
            continue;
        }
        match (key.take(), token) {
            (None, "]") => tree.close()?,
            (None, _) if token.starts_with(|c: char| c.is_alphabetic() || c == '_') => key = Some(token),
            (None, _) => return Err(tree.error(format!("found `{token:.40}` where a key should be"))),
            (Some(key), "]") => return Err(tree.error(format!("`{key:.40}` has no value"))),
            (Some(key), "[") => tree.open(key)?,
            (Some(key), _) => tree.attribute(key, &unescaped(token.trim_matches('"')))?,
        }
    }
    Graph::of(&mut tree.finish()?)
}
