//! `reelcache replay`: one request trace through one cache, beside Belady's optimum.

use std::{path::PathBuf, thread};

use serde::{Deserialize, Serialize};

use crate::{
    Result,
    cache::{
        CacheSize, CacheSpec,
        replay::{Hits, Trace, belady, replay},
    },
    input::trace,
    model::Part,
};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// A CSV file with columns `id` and `size`, or lines of `time id size`
    trace: PathBuf,
    /// A policy from `reelcache list`, such as `lru` or `sieve+second-hit`; or `belady`
    #[arg(long, default_value = "lru")]
    policy: String,
    /// The cache's size: `1000` counts objects, `64MB` counts bytes
    #[arg(long, allow_hyphen_values = true)]
    size: CacheSize,
    /// The seed for policies that draw at random
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct BeladyOptions {
    #[serde(default)]
    bypass: bool,
}

enum Policy {
    Online(CacheSpec),
    Belady(BeladyOptions),
}

#[derive(Serialize)]
struct Report<'a> {
    policy: &'a str,
    size: u64,
    unit: &'static str,
    requests: u64,
    objects: usize,
    hits: u64,
    hit_ratio: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    byte_hit_ratio: Option<f64>,
    belady_hits: u64,
    belady_bypass_hits: u64,
}

pub fn run(args: Args, json: bool) -> Result<()> {
    let policy = match Part::parse_list(&args.policy)?.as_slice() {
        [only] if only.name == "belady" => Policy::Belady(only.options()?),
        _ => Policy::Online(CacheSpec::parse(&args.policy)?),
    };
    let (capacity, in_bytes) = args.size.split();
    let trace = trace::read(&args.trace, in_bytes)?;
    let [hits, optimum, bypass_optimum] = measure(&trace, &policy, capacity, args.seed);
    let report = Report {
        policy: &args.policy,
        size: capacity,
        unit: if in_bytes { "bytes" } else { "objects" },
        requests: trace.requests(),
        objects: trace.object_count(),
        hits: hits.count,
        hit_ratio: hits.count as f64 / trace.requests() as f64,
        byte_hit_ratio: in_bytes.then(|| hits.size / trace.total_size().max(1.0)),
        belady_hits: optimum.count,
        belady_bypass_hits: bypass_optimum.count,
    };
    if json { super::print_json(&report) } else { super::print(&report.text()) }
}

/// The hits of the policy, of Belady's rule, and of Belady's rule with bypass.
fn measure(trace: &Trace, policy: &Policy, capacity: u64, seed: u64) -> [Hits; 3] {
    let (mut optima, mut hits) = ([Hits::default(); 2], Hits::default());
    thread::scope(|scope| {
        scope.spawn(|| optima = [false, true].map(|bypass| belady(trace, capacity, bypass)));
        if let Policy::Online(spec) = policy {
            hits = replay(trace, spec.build(capacity, seed));
        }
    });
    if let Policy::Belady(options) = policy {
        hits = optima[usize::from(options.bypass)];
    }
    [hits, optima[0], optima[1]]
}

impl Report<'_> {
    fn text(&self) -> String {
        let Self { requests, objects, size, unit, .. } = self;
        let width = self.policy.len().max(18);
        let row = |name: &str, hits: u64| {
            format!("{name:width$}  {hits:>10}  {:>9.4}", hits as f64 / *requests as f64)
        };
        let mut lines = vec![
            format!("{requests} requests for {objects} objects, through a cache of {size} {unit}\n"),
            format!("{:width$}  {:>10}  {:>9}", "policy", "hits", "hit ratio"),
            row(self.policy, self.hits),
            row("belady", self.belady_hits),
            row("belady:bypass=true", self.belady_bypass_hits),
        ];
        lines.extend(self.byte_hit_ratio.map(|ratio| {
            format!(
                "\nByte hit ratio of {}: {ratio:.4}. With unequal sizes, Belady's rule is not an upper bound.",
                self.policy
            )
        }));
        lines.join("\n") + "\n"
    }
}
