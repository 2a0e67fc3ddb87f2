//! `reelcache replay`: a request trace through caches of some policies and sizes, beside Belady's optimum.

mod amounts;
mod report;
mod source;

use std::path::PathBuf;

use rayon::prelude::*;
use serde::Deserialize;

use self::{
    amounts::{Amount, Totals},
    report::{Outcome, Report},
    source::Source,
};
use crate::{
    Error, Result,
    cache::{
        CacheSpec,
        replay::{Foresight, Recording, Replay, Tally},
    },
    input::{
        encoding::{self, Encoding},
        table::{Pick, Separator},
        trace::{Form, Options},
    },
    model::{Bytes, Part},
};

/// What Belady's rule may hold in memory, at 8 bytes for each request, or 16 with sizes.
const MOST_RECORDED: usize = 250_000_000;
const MOST_CACHES: usize = 1000;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// A table with columns `id` and `size`, lines of `time id size`, a list of ids, or libCacheSim's
    /// oracleGeneral; packed with gzip or zstd, or not. `-` is standard input
    trace: PathBuf,
    /// Policies from `reelcache list`, such as `lru,sieve+second-hit`; or `belady`
    #[arg(long, default_value = "lru", value_delimiter = ',')]
    policy: Vec<String>,
    /// The cache's sizes: `1000` counts objects and `64MB` bytes; `10%` is a share of the trace's objects, and
    /// `10%B` of their bytes
    #[arg(long, required = true, allow_hyphen_values = true, value_delimiter = ',', value_parser = amounts::size)]
    size: Vec<(Amount, bool)>,
    /// The first requests, which fill the cache and are not counted: a number, or a share such as `20%`
    #[arg(long, value_name = "REQUESTS", default_value = "0", value_parser = amounts::requests)]
    warmup: Amount,
    /// Leave out Belady's optimum and the number of objects, for which the whole trace is held in memory
    #[arg(long)]
    no_optimum: bool,
    /// Write the hit ratios there, as CSV and as curves in SVG
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The seed for policies that draw at random
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The column of the objects' names, by heading or by number from 1; or several, as in `video+segment`
    #[arg(long, value_name = "COLUMN")]
    id: Option<String>,
    /// The column of their sizes in bytes; or several to add up, as in `3+4`
    #[arg(long, value_name = "COLUMN")]
    size_column: Option<String>,
    /// Take only these rows for requests, as in `op=get`
    #[arg(long, value_name = "COLUMN=TEXT", value_parser = condition)]
    only: Option<(Pick, String)>,
    /// What stands between two cells: one character, `::`, tab or space
    #[arg(long, value_name = "MARK")]
    separator: Option<Separator>,
    /// For a trace that does not show its form
    #[arg(long)]
    format: Option<Form>,
    /// Of text that is not Unicode, such as GBK
    #[arg(long, value_parser = encoding::named)]
    encoding: Option<&'static Encoding>,
    /// The limit on what a packed trace unpacks to. Default: 32MB and 200 times its size
    #[arg(long, value_name = "SIZE")]
    max_unpacked: Option<Bytes>,
}

fn condition(text: &str) -> Result<(Pick, String)> {
    match text.split_once('=').map(|(column, text)| (Pick::list(column), text)) {
        Some((mut picks, text)) if picks.len() == 1 => Ok((picks.remove(0), text.to_owned())),
        _ => Err(Error::input("write COLUMN=TEXT, as in op=get")),
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct BeladyOptions {
    #[serde(default)]
    bypass: bool,
}

enum Policy {
    /// Each cache is built from the text anew, so that a plug-in's metrics are that cache's own.
    Online(String),
    Belady(BeladyOptions),
}

impl Policy {
    fn parse(text: &str) -> Result<Self> {
        match Part::parse_list(text)?.as_slice() {
            [only] if only.name == "belady" => only.options().map(Self::Belady),
            _ => CacheSpec::parse(text).map(|_| Self::Online(text.to_owned())),
        }
    }
}

pub fn run(args: Args, json: bool) -> Result<()> {
    let policies: Vec<Policy> = args.policy.iter().map(|text| Policy::parse(text)).collect::<Result<_>>()?;
    let in_bytes = args.size[0].1;
    if args.size.iter().any(|size| size.1 != in_bytes) {
        return Err(Error::input("--size: some count objects and some bytes; give sizes of one kind"));
    } else if policies.len() * args.size.len() > MOST_CACHES {
        return Err(Error::input(format!("policies times sizes is over the limit of {MOST_CACHES}")));
    }
    let picks = |text: &Option<String>| text.as_deref().map_or(Vec::new(), Pick::list);
    let options = Options {
        form: args.format,
        id: picks(&args.id),
        size: picks(&args.size_column),
        only: args.only.clone(),
        separator: args.separator,
        with_sizes: in_bytes,
        encoding: args.encoding,
        max_unpacked: args.max_unpacked,
    };
    let sizes_are_shares = args.size.iter().any(|size| size.0.is_share());
    let mut source = Source::open(&args.trace, options)?;
    let totals = if sizes_are_shares || args.warmup.is_share() {
        source.count(sizes_are_shares)?
    } else {
        Totals::default()
    };
    let capacities: Vec<u64> = args.size.iter().map(|size| size.0.of(totals.object_size)).collect();
    if args.size.iter().zip(&capacities).any(|(size, &capacity)| size.0.is_share() && capacity == 0) {
        return Err(Error::input(format!(
            "--size: a share of this trace's {} comes to 0",
            totals.object_size
        )));
    }
    let warmup = args.warmup.of(totals.requests as f64);
    let pass = Pass::over(source, &args, &policies, &capacities, warmup)?;
    if pass.requests.count == 0 {
        return Err(Error::input(format!("--warmup: {warmup} requests leave none of the trace to count")));
    }
    let report = pass.report(&args, &policies, &capacities, warmup);
    args.out.as_deref().map(|folder| report.write(folder)).transpose()?;
    if json { super::print_json(&report.document()) } else { super::print(&report.text()) }
}

/// What one reading of the trace gave.
struct Pass {
    /// Those after the warm-up.
    requests: Tally,
    /// By online policy, and then by size.
    replays: Vec<Replay>,
    foresight: Option<Foresight>,
}

impl Pass {
    fn over(
        mut source: Source,
        args: &Args,
        policies: &[Policy],
        capacities: &[u64],
        warmup: u64,
    ) -> Result<Self> {
        let mut replays = Vec::new();
        for policy in policies {
            if let Policy::Online(text) = policy {
                for &capacity in capacities {
                    replays.push(Replay::new(CacheSpec::parse(text)?.build(capacity, args.seed)));
                }
            }
        }
        let needs_future = policies.iter().any(|policy| matches!(policy, Policy::Belady(_)));
        let mut recording = (needs_future || !args.no_optimum).then(|| Recording::new(args.size[0].1));
        let (mut requests, mut warming) = (Tally::default(), warmup);
        let warnings = source.read(&mut |batch| {
            let uncounted = warming.min(batch.len() as u64) as usize;
            warming -= uncounted as u64;
            batch[uncounted..].iter().for_each(|request| requests.add(request.size));
            match &mut replays[..] {
                [only] => only.serve(batch, uncounted),
                // Threads would only wait for each other at Python's lock.
                all if crate::ffi::plugins::has_python() => {
                    all.iter_mut().for_each(|replay| replay.serve(batch, uncounted))
                }
                all => all.par_iter_mut().for_each(|replay| replay.serve(batch, uncounted)),
            }
            if recording.take_if(|recording| recording.requests() + batch.len() > MOST_RECORDED).is_some() {
                let cause = format!("over the limit of {MOST_RECORDED} requests for Belady's rule");
                if needs_future {
                    return Err(Error::input(cause));
                }
                super::warn(&[format!(
                    "the trace is {cause}, so the optimum is left out, as with --no-optimum"
                )]);
            }
            recording.iter_mut().for_each(|recording| recording.add(batch));
            Ok(())
        })?;
        super::warn(&warnings);
        Ok(Self { requests, replays, foresight: recording.map(Recording::finish) })
    }

    fn report<'a>(self, args: &'a Args, policies: &[Policy], capacities: &[u64], warmup: u64) -> Report<'a> {
        let optima: Option<Vec<[Tally; 2]>> = self.foresight.as_ref().map(|foresight| {
            let both = |&capacity: &u64| {
                rayon::join(
                    || foresight.belady(capacity, false, warmup),
                    || foresight.belady(capacity, true, warmup),
                )
                .into()
            };
            capacities.par_iter().map(both).collect()
        });
        let (mut outcomes, mut replays) = (Vec::new(), self.replays.iter());
        for (name, policy) in args.policy.iter().zip(policies) {
            for (index, &size) in capacities.iter().enumerate() {
                let optima = optima.as_ref().map(|optima| optima[index]);
                let hits = match policy {
                    Policy::Online(_) => replays.next().map(|replay| (replay.hits, replay.metrics())),
                    Policy::Belady(options) => {
                        optima.map(|optima| (optima[usize::from(options.bypass)], Default::default()))
                    }
                };
                outcomes.extend(hits.map(|(hits, metrics)| Outcome {
                    policy: name,
                    size,
                    hits,
                    metrics,
                    optima,
                }));
            }
        }
        let objects = self.foresight.map(|foresight| foresight.object_count);
        Report { in_bytes: args.size[0].1, requests: self.requests, warmup, objects, outcomes }
    }
}
