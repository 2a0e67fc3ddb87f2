//! Graphviz's dot language: nodes, edges, their attributes and subgraphs.
//!
//! We keep a reader of our own, because a message must name the line of a faulty link, and because the limits on
//! nesting and on links must hold while the file is read.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use super::{
    graph::Graph,
    growing::{Growing, Pairs, merge},
};
use crate::{Error, Result};

const DEEPEST: usize = 64;

#[derive(Debug, Clone, PartialEq)]
enum Token<'a> {
    /// A name or a number without quotes, which may be a keyword.
    Word(&'a str),
    Quoted(Cow<'a, str>),
    Edge,
    Mark(char),
    End,
}

struct Lexer<'a> {
    rest: &'a str,
    /// The line of `next`.
    line: usize,
    /// The lines that `next` spans beyond its first.
    spanned: usize,
    next: Token<'a>,
}

impl<'a> Lexer<'a> {
    fn new(text: &'a str) -> Self {
        Self { rest: text, line: 1, spanned: 0, next: Token::End }
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        self.spanned += taken.matches('\n').count();
        taken
    }

    fn skip_comments(&mut self) -> Result<()> {
        loop {
            self.take(self.rest.len() - self.rest.trim_start().len());
            self.line += std::mem::take(&mut self.spanned);
            if self.rest.starts_with("/*") {
                let end =
                    self.rest[2..].find("*/").ok_or_else(|| Error::input("a comment is never closed"))?;
                self.take(end + 4);
            } else if self.rest.starts_with("//") || self.rest.starts_with('#') {
                self.take(self.rest.find('\n').unwrap_or(self.rest.len()));
            } else {
                return Ok(());
            }
        }
    }

    /// Moves on, and gives the token that was next.
    fn advance(&mut self) -> Result<Token<'a>> {
        self.skip_comments()?;
        let (rest, is_letter) =
            (self.rest, |c: char| c.is_alphanumeric() || "_.".contains(c) || !c.is_ascii());
        let token = match rest.chars().next() {
            None => Token::End,
            Some('"') => {
                let mut is_escaped = false;
                let end = rest[1..].find(|c| {
                    let closes = c == '"' && !is_escaped;
                    is_escaped = c == '\\' && !is_escaped;
                    closes
                });
                let end = end.ok_or_else(|| Error::input("a quote is never closed"))?;
                Token::Quoted(self.take(end + 2)[1..=end].replace("\\\"", "\"").replace("\\\n", "").into())
            }
            Some('<') => {
                let mut depth = 0;
                let end = rest.find(|c| {
                    depth += i64::from(c == '<') - i64::from(c == '>');
                    depth == 0
                });
                Token::Quoted(self.take(end.ok_or_else(|| Error::input("a `<` is never closed"))? + 1).into())
            }
            Some('-') if rest.starts_with("--") || rest.starts_with("->") => {
                self.take(2);
                Token::Edge
            }
            Some(first) if is_letter(first) || first == '-' => {
                // Programs write a number such as 1e-05 without quotes.
                let is_exponent = |at: usize| {
                    first.is_ascii_digit()
                        && rest[..at].ends_with(['e', 'E'])
                        && rest[at..].starts_with(['-', '+'])
                        && rest[at + 1..].starts_with(|c: char| c.is_ascii_digit())
                };
                let end = rest.char_indices().skip(1).find(|&(at, c)| !is_letter(c) && !is_exponent(at));
                Token::Word(self.take(end.map_or(rest.len(), |end| end.0)))
            }
            Some(mark) => {
                self.take(mark.len_utf8());
                Token::Mark(mark)
            }
        };
        Ok(std::mem::replace(&mut self.next, token))
    }

    /// Moves past the mark if it is next.
    fn eat(&mut self, mark: char) -> Result<bool> {
        if self.next == Token::Mark(mark) { self.advance().map(|_| true) } else { Ok(false) }
    }

    fn eat_keyword(&mut self, keyword: &str) -> Result<bool> {
        let is_next = matches!(self.next, Token::Word(word) if word.eq_ignore_ascii_case(keyword));
        if is_next { self.advance().map(|_| true) } else { Ok(false) }
    }

    fn unexpected(&self, wanted: &str) -> Error {
        Error::input(match &self.next {
            Token::End => format!("expected {wanted}, but the file ends; is it cut off?"),
            Token::Word(text) => format!("expected {wanted}, but found `{text:.40}`"),
            Token::Quoted(text) => format!("expected {wanted}, but found `{text:.40}`"),
            Token::Edge => format!("expected {wanted}, but found an edge"),
            Token::Mark(mark) => format!("expected {wanted}, but found `{mark}`"),
        })
    }

    fn name(&mut self) -> Result<String> {
        let mut name = String::new();
        loop {
            match &self.next {
                Token::Word(text) => name += text,
                Token::Quoted(text) => name += text,
                _ => return Err(self.unexpected("a name")),
            }
            self.advance()?;
            if !self.eat('+')? {
                return Ok(name);
            }
        }
    }

    /// An optional name, and the brace that opens a graph or a subgraph.
    fn open(&mut self) -> Result<()> {
        if self.next != Token::Mark('{') {
            self.name()?;
        }
        if self.eat('{')? { Ok(()) } else { Err(self.unexpected("`{`")) }
    }

    /// Reads up to the first statement. Says whether the graph is strict, and whether it is directed.
    fn head(&mut self) -> Result<(bool, bool)> {
        self.advance()?;
        let (is_strict, is_directed) = (self.eat_keyword("strict")?, self.eat_keyword("digraph")?);
        if !is_directed && !self.eat_keyword("graph")? {
            return Err(self.unexpected("`graph` or `digraph`"));
        }
        self.open().map(|()| (is_strict, is_directed))
    }

    /// Any number of lists such as `[a=1, b=2]`.
    fn attributes(&mut self) -> Result<Pairs> {
        let mut pairs = Vec::new();
        while self.eat('[')? {
            while !self.eat(']')? {
                let key = self.name()?;
                let value = if self.eat('=')? { self.name()? } else { "true".to_owned() };
                merge(&mut pairs, vec![(key, value)])?;
                while self.eat(',')? || self.eat(';')? {}
            }
        }
        Ok(pairs)
    }
}

/// The attributes that `node [...]` and `edge [...]` give to what follows them.
#[derive(Clone, Default)]
struct Defaults {
    node: Pairs,
    edge: Pairs,
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    growing: Growing,
    /// In a strict graph, the pairs of nodes that have their one edge.
    joined: Option<FxHashSet<[String; 2]>>,
}

impl Parser<'_> {
    /// The statements up to the closing brace. Gives the nodes that they name.
    fn block(&mut self, outer: &Defaults, depth: usize) -> Result<Vec<String>> {
        if depth > DEEPEST {
            return Err(Error::input(format!("nested deeper than the limit of {DEEPEST}")));
        }
        let (mut defaults, mut named) = (Cow::Borrowed(outer), Vec::new());
        while !self.lexer.eat('}')? {
            if self.lexer.eat_keyword("node")? {
                merge(&mut defaults.to_mut().node, self.lexer.attributes()?)?;
            } else if self.lexer.eat_keyword("edge")? {
                merge(&mut defaults.to_mut().edge, self.lexer.attributes()?)?;
            } else if self.lexer.eat_keyword("graph")? {
                merge(&mut self.growing.graph.whole.attributes, self.lexer.attributes()?)?;
            } else if !self.lexer.eat(';')? {
                let nodes = self.statement(&defaults, depth)?;
                named.extend(nodes.into_iter().filter(|_| depth > 0));
            }
        }
        let mut seen = FxHashSet::default();
        named.retain(|name| seen.insert(name.clone()));
        Ok(named)
    }

    /// Nodes, or a chain of edges, with their attributes.
    fn statement(&mut self, defaults: &Defaults, depth: usize) -> Result<Vec<String>> {
        let line = self.lexer.line;
        let mut groups = vec![self.group(defaults, depth)?];
        while self.lexer.next == Token::Edge {
            self.lexer.advance()?;
            groups.push(self.group(defaults, depth)?);
        }
        let own = self.lexer.attributes()?;
        if let [nodes] = &groups[..] {
            nodes.iter().try_for_each(|id| self.growing.node(line, id, of_node(&own)))?;
            return Ok(groups.concat());
        }
        let mut attributes = defaults.edge.clone();
        merge(&mut attributes, own)?;
        for pair in groups.windows(2) {
            for (from, to) in pair[0].iter().flat_map(|from| pair[1].iter().map(move |to| (from, to))) {
                if self
                    .joined
                    .as_mut()
                    .is_none_or(|joined| joined.insert([from.min(to).clone(), from.max(to).clone()]))
                {
                    self.growing.edge(line, [from, to], attributes.clone())?;
                }
            }
        }
        Ok(groups.concat())
    }

    /// One end of an edge: a subgraph, or nodes with commas between them. A setting `key = value` has no nodes.
    fn group(&mut self, defaults: &Defaults, depth: usize) -> Result<Vec<String>> {
        if self.lexer.eat_keyword("subgraph")? || self.lexer.next == Token::Mark('{') {
            self.lexer.open()?;
            return self.block(defaults, depth + 1);
        }
        let mut nodes = Vec::new();
        loop {
            let (line, id) = (self.lexer.line, self.lexer.name()?);
            if self.lexer.eat('=')? {
                merge(&mut self.growing.graph.whole.attributes, vec![(id, self.lexer.name()?)])?;
                return Ok(nodes);
            }
            // A port says where on the node the edge is drawn.
            while self.lexer.eat(':')? {
                self.lexer.name()?;
            }
            if !self.growing.has(&id) {
                self.growing.node(line, &id, of_node(&defaults.node))?;
            }
            nodes.push(id);
            if !self.lexer.eat(',')? {
                return Ok(nodes);
            }
        }
    }
}

/// A plain label becomes the node's `name`, so that its id still finds it. One with markup is only for drawing.
fn of_node(attributes: &Pairs) -> Pairs {
    let mut kept = Vec::new();
    for (key, value) in attributes {
        match (key.as_str(), value.trim_end_matches('!').split_once(',')) {
            ("id", _) => {}
            ("label", _) if value.contains(['\\', '<', '|', '\n']) => {}
            ("label", _) => kept.push(("name".to_owned(), value.clone())),
            ("pos", Some((x, y))) => kept.extend([("pos.0".into(), x.into()), ("pos.1".into(), y.into())]),
            _ => kept.push((key.clone(), value.clone())),
        }
    }
    kept
}

pub fn is_shown(text: &str) -> bool {
    Lexer::new(text).head().is_ok()
}

pub fn parse(text: &str) -> Result<Graph> {
    let mut parser = Parser { lexer: Lexer::new(text), growing: Growing::default(), joined: None };
    let mut read = || {
        let (is_strict, is_directed) = parser.lexer.head()?;
        parser.joined = is_strict.then(FxHashSet::default);
        parser.block(&Defaults::default(), 0)?;
        while parser.lexer.eat(';')? {}
        match parser.lexer.next {
            Token::End => Ok(is_directed),
            _ => Err(parser.lexer.unexpected("the end of the file after one graph")),
        }
    };
    let is_directed = read().map_err(|error| error.at(format!("line {}", parser.lexer.line)))?;
    let mut graph = parser.growing.graph;
    graph.whole.attributes.insert(0, ("directed".to_owned(), is_directed.to_string()));
    graph.strict = true;
    Ok(graph)
}
