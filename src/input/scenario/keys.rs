//! Dotted keys, as `--set` and `sweep` use them, and the points of a sweep.

use serde_json::{Map, Value};

use crate::{Error, Result};

/// The most points a sweep may have.
const MAX_POINTS: usize = 100_000;

/// The most steps that a dotted key may have. Each step nests the document, which is walked by recursion.
const MAX_STEPS: usize = 32;

/// One value for each swept key.
pub type Point = Map<String, Value>;

/// The two sides of `KEY=VALUE`.
pub fn split_assignment(assignment: &str) -> Result<(&str, &str)> {
    let wrong = || Error::input(format!("--set: found `{assignment}`; write KEY=VALUE"));
    assignment.split_once('=').ok_or_else(wrong)
}

/// Sets `caches.0.size` or the like, making the objects on the way that are not there yet.
pub fn set(document: &mut Value, key: &str, value: Value) -> Result<()> {
    check_depth(key)?;
    let (mut place, mut above) = (document, "");
    // A label's name may have dots of its own, as a swept key has.
    for step in key.splitn(if key.starts_with("labels.") { 2 } else { usize::MAX }, '.') {
        if place.is_null() {
            *place = Value::Object(Map::new());
        } else if place.is_string() && ["topology", "log", "access_trace", "trace"].contains(&above) {
            // There, a name is short for an object with that `file`.
            *place = serde_json::json!({"file": place.take()});
        }
        above = step;
        place = match place {
            Value::Object(object) => object.entry(step).or_insert(Value::Null),
            Value::Array(list) => {
                let length = list.len();
                step.parse().ok().and_then(|index: usize| list.get_mut(index)).ok_or_else(|| {
                    Error::input(format!("`{step}` is not a place in a list of {length}, counted from 0"))
                        .at(key)
                })?
            }
            other => return Err(Error::input(format!("{other} has no `{step}` in it")).at(key)),
        };
    }
    *place = value;
    Ok(())
}

fn check_depth(key: &str) -> Result<()> {
    let steps = key.split('.').count();
    if steps <= MAX_STEPS {
        return Ok(());
    }
    let start: String = key.chars().take(40).collect();
    Err(Error::input(format!("the key `{start}...` has {steps} steps; a key may have at most {MAX_STEPS}")))
}

/// Every combination of the swept values, the last key changing fastest.
pub fn points(sweep: &Map<String, Value>) -> Result<Vec<Point>> {
    let mut points = vec![Point::new()];
    for (key, values) in sweep {
        check_depth(key)?;
        if ["format", "schemes", "seeds", "sweep"].contains(&key.split('.').next().unwrap_or_default()) {
            return Err(
                Error::input("cannot be swept; every scheme and seed already runs at every point").at(key)
            );
        }
        let values = values.as_array().filter(|values| !values.is_empty());
        let values = values.ok_or_else(|| Error::input("needs a list of at least one value").at(key))?;
        if points.len() * values.len() > MAX_POINTS {
            return Err(Error::input(format!("over the limit of {MAX_POINTS} points")));
        }
        if let Some(twice) =
            (1..values.len().min(1000)).find(|&index| values[..index].contains(&values[index]))
        {
            return Err(Error::input(format!("lists {} twice", values[twice])).at(key));
        }
        let extended = |point: &Point, value: &Value| {
            let mut point = point.clone();
            point.insert(key.clone(), value.clone());
            point
        };
        points = points.iter().flat_map(|point| values.iter().map(|value| extended(point, value))).collect();
    }
    Ok(points)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_key_reaches_into_lists_and_makes_missing_objects() {
        let mut document = json!({"caches": [{"size": "1MB"}]});
        set(&mut document, "caches.0.size", json!("2MB")).unwrap();
        set(&mut document, "planning.fill", json!("passing")).unwrap();
        assert_eq!(document, json!({"caches": [{"size": "2MB"}], "planning": {"fill": "passing"}}));
        assert!(set(&mut document, "caches.1.size", json!(0)).is_err());
    }

    #[test]
    fn a_sweep_is_every_combination() {
        let points = points(json!({"a": [1, 2], "b": [3, 4]}).as_object().unwrap()).unwrap();
        assert_eq!(
            json!(points),
            json!([{"a": 1, "b": 3}, {"a": 1, "b": 4}, {"a": 2, "b": 3}, {"a": 2, "b": 4}])
        );
    }
}
