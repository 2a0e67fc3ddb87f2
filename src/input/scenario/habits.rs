//! The keys of `viewers` that say what happens during a viewing: `watch_time`, `seeks`, `live` and `moves`.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;

use super::{check_share, nodes::NodeSet, resolve::check_reachable};
use crate::{
    Error, Result,
    input::json,
    model::{Catalog, LivePlayback, Moves, Position, Seconds, Seeks, WatchTime, World},
};

/// The shortest mean time between two seeks or moves, and the shortest watch time. Less would only stop the clock.
const SHORTEST: Seconds = Seconds(0.001);

/// For the schema only: reading through an untagged enum would hide which key is wrong.
#[derive(JsonSchema)]
#[schemars(untagged)]
#[expect(dead_code, reason = "describes the forms and is never built")]
pub enum WrittenWatchTime {
    Exact(Position),
    Drawn(WatchTime),
}

/// Each viewer moves to another router after an exponential stay.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MovesSpec {
    /// The mean stay.
    every: Seconds,
    /// The routers to move between. Default: the viewers' `nodes`.
    among: Option<NodeSet>,
}

fn check_time(time: Seconds) -> Result<()> {
    if time < SHORTEST {
        return Err(Error::input(format!("found {time}; must be at least {SHORTEST}")));
    }
    Ok(())
}

pub fn watch_time(written: &Value, catalog: &Catalog) -> Result<WatchTime> {
    let watch_time = match written {
        Value::Object(keys) if keys.len() != 1 => {
            return Err(Error::input("needs one of the keys exponential, uniform, lognormal and retention"));
        }
        Value::Object(_) => json::typed(written)?,
        _ => WatchTime::Exact(json::typed(written)?),
    };
    let mut has_shares = false;
    match &watch_time {
        WatchTime::Exact(Position::Time(time)) | WatchTime::Exponential(time) => check_time(*time)?,
        WatchTime::Exact(Position::Share(0.0)) => return Err(Error::input("must be above 0%")),
        WatchTime::Exact(Position::Share(_)) => has_shares = true,
        WatchTime::Uniform([least, most]) if least > most => {
            return Err(
                Error::input(format!("found {least} and {most}; give the shorter first")).at("uniform")
            );
        }
        WatchTime::Uniform([_, most]) => check_time(*most).map_err(|error| error.at("uniform.1"))?,
        WatchTime::Lognormal { sigma, .. } if *sigma <= 0.0 => {
            return Err(Error::input(format!("found {sigma}; must be above 0")).at("lognormal.sigma"));
        }
        WatchTime::Lognormal { median, .. } => {
            check_time(*median).map_err(|error| error.at("lognormal.median"))?
        }
        WatchTime::Retention(points) => {
            check_retention(points)?;
            has_shares = points[0].0.is_share();
        }
    }
    if has_shares && catalog.is_live() {
        return Err(Error::input("a live channel has no length to take a percentage of; give times"));
    }
    Ok(watch_time)
}

fn check_retention(points: &[(Position, f64)]) -> Result<()> {
    if points.is_empty() {
        return Err(Error::input("needs at least one point, such as [\"30s\", 0.5]").at("retention"));
    }
    for (index, &(position, share)) in points.iter().enumerate() {
        let place = format!("retention.{index}");
        check_share(share, &place)?;
        let Some(&(earlier, more)) = points[..index].last() else { continue };
        if earlier.is_share() != position.is_share() {
            return Err(Error::input("give every point as a time, or every point as a percentage").at(place));
        }
        if position.within(1.0) < earlier.within(1.0) || share > more {
            return Err(
                Error::input("must be no earlier than the point before, with no larger a share").at(place)
            );
        }
    }
    Ok(())
}

pub fn seeks(written: &Value, catalog: &Catalog) -> Result<Seeks> {
    if catalog.is_live() {
        return Err(Error::input("the viewers of a live channel cannot seek"));
    }
    let seeks = if written.is_array() {
        Seeks::Listed(json::typed(written)?)
    } else if written.is_object() {
        Seeks::Random(json::typed(written)?)
    } else {
        let cause = format!("found {written}; write a list of `at` and `to`, or an object with `every`");
        return Err(Error::input(cause));
    };
    if let Seeks::Random(random) = seeks {
        check_time(random.every).map_err(|error| error.at("every"))?;
        check_share(random.forward.unwrap_or_default(), "forward")?;
        if random.forward.is_some() && random.distance.is_none() {
            return Err(Error::input("needs a `distance`").at("forward"));
        }
    }
    Ok(seeks)
}

pub fn check_live(live: &LivePlayback, catalog: &Catalog) -> Result<()> {
    if !(1.0..=2.0).contains(&live.catch_up_speed) {
        return Err(
            Error::input(format!("found {}; must be from 1 to 2", live.catch_up_speed)).at("catch_up_speed")
        );
    }
    for duration in (0..catalog.videos()).map(|video| catalog.segment_duration_of(video)) {
        if live.target(duration) < duration.0 {
            let cause = format!("must be at least one segment, {duration}, since none exists any sooner");
            return Err(Error::input(cause).at("target_latency"));
        }
        let least = Seconds(live.target(duration) + duration.0);
        if live.max_latency.is_some_and(|most| most < least) {
            let cause = format!("must be at least {least}, which is one segment more than the target");
            return Err(Error::input(cause).at("max_latency"));
        }
    }
    Ok(())
}

impl MovesSpec {
    /// `nodes` are the viewers' own.
    pub fn resolve(&self, world: &World, nodes: Option<&NodeSet>) -> Result<Moves> {
        check_time(self.every).map_err(|error| error.at("every"))?;
        let among = self.among.as_ref().or(nodes);
        let among = among.ok_or_else(|| Error::input("needs `among`, since the viewers have no `nodes`"))?;
        let among = among.resolve(world).map_err(|error| error.at("among"))?;
        if among.len() < 2 {
            return Err(Error::input("needs at least two routers to move between").at("among"));
        }
        among
            .iter()
            .try_for_each(|&router| check_reachable(world, router))
            .map_err(|error| error.at("among"))?;
        Ok(Moves::Random { every: self.every, among })
    }
}
