//! ndnSIM's annotated topology format: a `router` section, then a `link` section.

use crate::{
    Error, Result,
    model::{BitRate, Link, Seconds, Topology},
};

pub fn parse(text: &str) -> Result<Topology> {
    let mut topology = Topology::default();
    let mut section = "";
    for (index, line) in text.lines().enumerate() {
        let fields: Vec<&str> = line.split_whitespace().take_while(|field| !field.starts_with('#')).collect();
        match (section, fields.as_slice()) {
            (_, []) => Ok(()),
            (_, [name @ ("router" | "link")]) => {
                section = name;
                Ok(())
            }
            ("router", [name, rest @ ..]) => {
                let coordinate = |column: usize| rest.get(column).and_then(|field| field.parse::<f64>().ok());
                topology.add_router(name, coordinate(2).zip(coordinate(1)));
                Ok(())
            }
            ("link", [from, to, rest @ ..]) => add_link(&mut topology, [from, to], rest),
            ("link", _) => Err(Error::input("a link needs the names of its two ends")),
            _ => Err(Error::input("expected the word `router`, alone on its line")),
        }
        .map_err(|error| error.at(format!("line {}", index + 1)))?;
    }
    Ok(topology)
}

fn add_link(topology: &mut Topology, ends: [&str; 2], fields: &[&str]) -> Result<()> {
    let ends = [topology.router(ends[0])?, topology.router(ends[1])?];
    let rate: BitRate = fields.first().ok_or_else(|| Error::input("the link has no rate"))?.parse()?;
    let delay: Seconds = fields.get(2).map_or(Ok(Seconds(0.0)), |field| field.parse())?;
    let mut link = Link::new(ends, rate, delay);
    if let Some(field) = fields.get(1) {
        let metric = field.parse().ok().filter(|metric: &f64| metric.is_finite() && *metric >= 0.0);
        link.metric = metric.ok_or_else(|| Error::input(format!("`{field}` is not a metric from 0 up")))?;
    }
    if let Some(field) = fields.get(3) {
        link.queue =
            field.parse().map_err(|_| Error::input(format!("`{field}` is not a queue length in packets")))?;
    }
    if rate.0 < 1.0 {
        return Err(Error::input("the rate must be at least 1bps"));
    }
    if ends[0] != ends[1] && topology.hop_between(ends[0], ends[1]).is_none() {
        topology.add_link(link);
    }
    Ok(())
}
