//! The random set-ups of section 5.1 of the transcoding paper, and plans for them.

use rand::Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::{
    Error, Result,
    experiment::{
        claims::{
            lab::{Lab, Seeds, number},
            sample::{Sample, Series},
        },
        plan::plan,
    },
    model::{World, random},
};

/// How many times the wanted number of set-ups may be drawn before giving up.
const MOST_DRAWS: u64 = 20;

#[derive(Debug, Clone, Copy)]
pub struct Setting {
    /// An example's name.
    pub network: &'static str,
    /// Of the routers' request rates, which are 200 per second on average.
    pub deviation: f64,
    /// Of the links' rates, which are 1 Gbps on average.
    pub link_deviation: f64,
    pub zipf: f64,
    pub random_origin: bool,
}

impl Setting {
    pub fn usual(network: &'static str) -> Self {
        Self { network, deviation: 20.0, link_deviation: 0.15, zipf: 0.9, random_origin: false }
    }

    /// The keys that turn the example into the set-up of this number. Every setting uses the same draws.
    fn changes(self, example: &World, schemes: &[&str], number: u64) -> Value {
        let (topology, catalog) = (&example.topology, &example.catalog);
        let draws = |purpose: &str| {
            let mut stream = random::stream(number, purpose, 0);
            move |mean: f64, deviation: f64| loop {
                let value = mean + deviation * stream.sample::<f64, _>(StandardNormal);
                if value > 0.0 {
                    return value;
                }
            }
        };
        let [mut link_rate, mut request_rate, mut weight] = ["links", "requests", "levels"].map(draws);
        let links = topology.router_links().iter().map(|link| {
            let [from, to] = link.ends.map(|end| topology.name(end));
            json!([from, to, format!("{}Gbps", link_rate(1.0, self.link_deviation)), link.delay])
        });
        let levels: Vec<f64> = (0..catalog.levels()).map(|_| weight(0.2, 0.02)).collect();
        let drawn = topology
            .routers()
            .nth(random::stream(number, "origin", 0).random_range(0..topology.router_count()));
        let origin = drawn.filter(|_| self.random_origin).unwrap_or(example.origins[0]);
        let viewers = topology.routers().filter(|&router| router != origin).map(|router| {
            let gap = format!("{}s", 1.0 / request_rate(200.0, self.deviation));
            json!({"nodes": [topology.name(router)], "session_gap": gap, "zipf": self.zipf, "levels": levels})
        });
        let mut changes = json!({
            "topology": {"links": links.collect::<Value>()},
            "origins": [topology.name(origin)],
            "viewers": viewers.collect::<Value>(),
        });
        // β2 is 1,000 times the mean rate of the lower versions.
        let lower: f64 =
            (0..catalog.levels() - 1).map(|level| levels[level as usize] * catalog.bitrate(level).0).sum();
        let budget = format!("{}bps", 1000.0 * lower / levels.iter().sum::<f64>());
        for name in schemes.iter().filter_map(|scheme| scheme.split(':').next()) {
            changes[format!("options.{name}.budget")] = budget.as_str().into();
            changes[format!("options.{name}.exact_cost")] = false.into();
        }
        changes
    }
}

/// Plans for some set-ups.
pub struct Plans {
    /// By set-up and then by scheme: a plan's details.
    pub details: Vec<Vec<Value>>,
    /// The set-ups that were passed over, since some scheme overloads a link in them.
    pub overloaded: u64,
    pub series: Option<Series>,
}

impl Plans {
    pub fn new(lab: &Lab<'_>, setting: Setting, schemes: &[&str], seeds: Seeds) -> Result<Self> {
        let name = format!("{setting:?} {schemes:?}");
        let (seeds, series) = lab.seeds(&name, seeds);
        let count = seeds.end - seeds.start;
        let file = format!("{}.json", setting.network);
        let example = lab.scenario(&file, json!({}))?.resolve()?.0;
        let set_up = |number: u64| -> Result<Option<Vec<Value>>> {
            let scenario = lab.scenario(&file, setting.changes(&example, schemes, number))?;
            let details = |scheme: &&str| Ok(Value::Object(plan(&scenario, scheme, 1, None)?.plan.details));
            match schemes.iter().map(details).collect::<Result<_>>() {
                Err(error) if error.to_string().contains("overload the link") => Ok(None),
                other => other.map(Some),
            }
        };
        let mut plans = Self { details: Vec::new(), overloaded: 0, series };
        while (plans.details.len() as u64) < count {
            if plans.overloaded > MOST_DRAWS * count {
                return Err(Error::input(format!("{file}: nearly every set-up overloads a link")));
            }
            let numbers =
                seeds.start + plans.details.len() as u64 + plans.overloaded..seeds.end + plans.overloaded;
            let drawn = numbers.into_par_iter().map(|number| lab.once(&name, number, || set_up(number)));
            for details in drawn.collect::<Result<Vec<_>>>()? {
                plans.overloaded += u64::from(details.is_none());
                plans.details.extend(details);
            }
        }
        Ok(plans)
    }

    /// One figure of one scheme, in each set-up.
    pub fn figures(&self, scheme: usize, name: &str) -> Sample {
        Sample::new(self.details.iter().map(|plans| number(&plans[scheme][name])), &self.series)
    }
}
