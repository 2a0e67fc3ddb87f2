//! ndnSIM's annotated topology format: a `router` section, then a `link` section. Units are ns-3's.

use super::{
    draft::{Draft, Listed, Repeat},
    lines,
};
use crate::{
    Error, Result,
    input::{number, oddities::Oddities},
    model::{BitRate, Seconds},
};

fn is_keyword(fields: &[&str], keyword: &str) -> bool {
    matches!(fields, [word] if word.eq_ignore_ascii_case(keyword))
}

pub fn begins(fields: &[&str]) -> bool {
    is_keyword(fields, "router")
}

/// As in ndnSIM, whatever stands above the word `router` is passed over.
pub fn parse(text: &str) -> Result<Draft> {
    let mut draft = Draft::new("ndnSIM annotated", Repeat::Alternative);
    let (mut in_nodes, mut in_links) = (false, false);
    lines::each(text, |line, fields| {
        match fields {
            _ if !in_nodes => in_nodes = begins(fields),
            _ if is_keyword(fields, "link") => in_links = true,
            [name, rest @ ..] if !in_links => {
                if name.is_empty() {
                    return Err(Error::input("the node has no name"));
                }
                draft.declare(line, name, lines::position(rest.get(2), rest.get(1)))?;
            }
            [from, to, rest @ ..] => {
                let ends = [draft.nodes.router(from)?, draft.nodes.router(to)?];
                let listed = link(rest, &mut draft.oddities, line)?;
                draft.link(line, ends, listed)?;
            }
            _ => return Err(Error::input("a link needs the names of its two ends")),
        }
        Ok(())
    })?;
    if !in_links {
        return Err(Error::input("has no `link` section: that word, alone on its line, follows the nodes"));
    }
    Ok(draft)
}

/// The columns after the two names: rate, metric, delay, queue and loss model.
fn link(fields: &[&str], oddities: &mut Oddities, line: usize) -> Result<Listed> {
    let mut columns = Vec::new();
    for field in fields {
        let (value, remark) = field.split_once('#').map_or((*field, false), |(value, _)| (value, true));
        // A time in the metric's place shows that the metric was left out.
        if columns.len() == 1 && value.parse::<Seconds>().is_ok() {
            columns.push("");
        }
        columns.push(value);
        if remark {
            break;
        }
    }
    let column = |index: usize| columns.get(index).copied().filter(|value| !value.is_empty());
    let mut odd = |cause: &str| oddities.add(line, cause);
    if columns.len() > 5 {
        odd("what follows the link's seventh column is passed over");
    }
    Ok(Listed {
        rate: column(0).map(|field| rate(field, &mut odd)).transpose()?,
        metric: column(1).map(lines::real).transpose().map_err(|error| error.at("the metric"))?,
        delay: column(2).map(|field| delay(field, &mut odd)).transpose()?,
        queue: column(3).map_or(Ok(None), |field| queue(field, &mut odd))?,
        loss: column(4).map_or(Ok(0.0), |field| loss(field, &mut odd))?,
    })
}

/// A number, and the unit behind it.
pub fn quantity(field: &str) -> Option<(f64, &str)> {
    let number = field.trim_end_matches(|c: char| c.is_alphabetic() || c == '/');
    Some((lines::real(number.trim()).ok()?, &field[number.len()..]))
}

fn rate(field: &str, odd: &mut impl FnMut(&str)) -> Result<BitRate> {
    let wrong = || Error::input(format!("`{field}` is not a rate, such as 10Mbps or 100.0kbps"));
    let (value, unit) = quantity(field).ok_or_else(wrong)?;
    if unit.is_empty() {
        odd("the rate has no unit, and is read as ns-3 reads it, in bits per second");
        return Ok(BitRate(value));
    }
    Ok(BitRate(value * rate_factor(unit).ok_or_else(wrong)?))
}

/// One of ns-3's units of rate, in bit/s.
fn rate_factor(unit: &str) -> Option<f64> {
    let amount = unit.strip_suffix("ps").or(unit.strip_suffix("/s"))?;
    let in_bytes = amount.strip_suffix('B').map(|prefix| (prefix, 8.0));
    let (prefix, bits) = in_bytes.or(amount.strip_suffix('b').map(|prefix| (prefix, 1.0)))?;
    let factor = match prefix {
        "" => 1.0,
        "k" | "K" => 1e3,
        "M" => 1e6,
        "G" => 1e9,
        "Ki" => 1024.0,
        "Mi" => 1024_f64.powi(2),
        "Gi" => 1024_f64.powi(3),
        _ => return None,
    };
    Some(factor * bits)
}

fn delay(field: &str, odd: &mut impl FnMut(&str)) -> Result<Seconds> {
    let wrong = || Error::input(format!("`{field}` is not a delay, such as 10ms"));
    match quantity(field).ok_or_else(wrong)? {
        (value, "") => {
            if value != 0.0 {
                odd("the delay has no unit, and is read as ns-3 reads it, in seconds");
            }
            Ok(Seconds(value))
        }
        (value, "ns") => Ok(Seconds(value * 1e-9)),
        (value, unit) => format!("{value}{unit}").parse().map_err(|_| wrong()),
    }
}

/// The value of an attribute in `ns3::Class,Name=value,Name=value`.
fn attribute<'a>(object: &'a str, name: &str) -> Option<&'a str> {
    object.split(',').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
}

fn queue(field: &str, odd: &mut impl FnMut(&str)) -> Result<Option<u32>> {
    let packets = |text: &str| {
        let count = number::whole(text.strip_suffix('p').unwrap_or(text)).ok().filter(|&count| count > 0);
        count.map(|count| u32::try_from(count).unwrap_or(u32::MAX))
    };
    if !field.starts_with("ns3::") {
        let wrong = || Error::input(format!("`{field}` is not a queue length in packets, from 1 up"));
        return packets(field).map(Some).ok_or_else(wrong);
    }
    let length = attribute(field, "MaxPackets").or(attribute(field, "MaxSize")).and_then(packets);
    if !field.starts_with("ns3::DropTailQueue") || length.is_none() {
        odd("neither host models this queue; in ndnSIM it drops at the tail, by default past 100 packets");
    }
    Ok(length)
}

fn loss(field: &str, odd: &mut impl FnMut(&str)) -> Result<f64> {
    if !field.starts_with("ns3::RateErrorModel") || attribute(field, "ErrorUnit") != Some("ERROR_UNIT_PACKET")
    {
        odd("the loss model is left out; only ns3::RateErrorModel with ERROR_UNIT_PACKET is modelled");
        return Ok(0.0);
    }
    let split_by_comma = field.split(',').skip(1).any(|pair| !pair.contains('='));
    let share = attribute(field, "ErrorRate").map_or(Ok(0.0), lines::real).ok();
    share.filter(|share| !split_by_comma && (0.0..=1.0).contains(share)).ok_or_else(|| {
        Error::input(format!("`{field}` needs an ErrorRate from 0 to 1, written with a decimal point"))
    })
}
