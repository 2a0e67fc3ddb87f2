//! The table from names to rules, and the checked choice of one rule of each kind.

use std::sync::{Arc, PoisonError, RwLock};

use super::{
    CacheSpec, Eviction,
    admission::{Admission, always, betweenness, edge, lcd, probability, probcache, second_hit},
    eviction::{arc, avic, fifo, gdsf, lfu, lru, perfect_lfu, random, s3_fifo, sieve, slru, w_tinylfu},
    factory::Factory,
};
use crate::{
    Error, Result,
    model::{Part, part::NoOptions},
};

/// A rule's name, its summary, and the function that checks its options.
type Entry<T> = (&'static str, &'static str, fn(&Part) -> Result<Factory<T>>);

const EVICTIONS: &[Entry<dyn Eviction>] = &[
    ("lru", "evicts the least recently used", plain::<lru::Lru>),
    ("lfu", "evicts the item with the fewest hits since it came in, as in ndnSIM 2.7", plain::<lfu::Lfu>),
    ("perfect-lfu", "keeps the items with the most requests ever", plain::<perfect_lfu::PerfectLfu>),
    ("fifo", "evicts the oldest", plain::<fifo::Fifo>),
    ("random", "evicts any item with equal chance", random::configure),
    ("slru", "LRU with a protected segment for items that were hit", slru::configure),
    ("arc", "adapts the split between recent and frequent items", arc::configure),
    ("s3-fifo", "a small queue filters out one-time items before a main queue", s3_fifo::configure),
    ("sieve", "a hand sweeps a queue and spares items that were hit", plain::<sieve::Sieve>),
    ("gdsf", "evicts the fewest requests per byte, with ageing", plain::<gdsf::Gdsf>),
    (
        "w-tinylfu",
        "a small LRU window, from which only the more frequent enter the main cache",
        w_tinylfu::configure,
    ),
    ("avic", "evicts the segment that the viewings under way will need last", plain::<avic::Avic>),
];

const ADMISSIONS: &[Entry<dyn Admission>] = &[
    ("always", "admits everything", plain_admission::<always::Always>),
    ("probability", "admits with a fixed probability", probability::configure),
    ("second-hit", "admits on the second miss", second_hit::configure),
    ("lcd", "admits only at the first cache below the source", plain_admission::<lcd::LeaveCopyDown>),
    ("probcache", "admits by chance, weighing the space ahead and the way come", probcache::configure),
    (
        "probcache-plus",
        "ProbCache in its later form, which leans further toward the consumer",
        probcache::configure_plus,
    ),
    ("betweenness", "admits only at the path's most central cache", plain_admission::<betweenness::Central>),
    ("edge", "admits only at the cache nearest the consumer", plain_admission::<edge::Edge>),
];

struct PlugIn {
    name: String,
    summary: String,
    factory: Factory<dyn Eviction>,
}

static PLUG_INS: RwLock<Vec<PlugIn>> = RwLock::new(Vec::new());

fn plain<T: Eviction + Default + 'static>(part: &Part) -> Result<Factory<dyn Eviction>> {
    part.options::<NoOptions>()?;
    Ok(Arc::new(|_, _| Box::new(T::default())))
}

fn plain_admission<T: Admission + Default + 'static>(part: &Part) -> Result<Factory<dyn Admission>> {
    part.options::<NoOptions>()?;
    Ok(Arc::new(|_, _| Box::new(T::default())))
}

fn find<T: ?Sized>(table: &[Entry<T>], part: &Part) -> Option<Result<Factory<T>>> {
    table.iter().find(|(name, ..)| *name == part.name).map(|(.., configure)| configure(part))
}

fn find_plug_in(part: &Part) -> Option<Result<Factory<dyn Eviction>>> {
    let plug_ins = PLUG_INS.read().unwrap_or_else(PoisonError::into_inner);
    let plug_in = plug_ins.iter().find(|plug_in| plug_in.name == part.name)?;
    Some(part.options::<NoOptions>().map(|_| plug_in.factory.clone()))
}

fn describe<T: ?Sized>(table: &[Entry<T>]) -> Vec<(String, String)> {
    table.iter().map(|&(name, summary, _)| (name.to_owned(), summary.to_owned())).collect()
}

fn is_admission(name: &str) -> bool {
    ADMISSIONS.iter().any(|entry| entry.0 == name)
}

/// The name and summary of each eviction rule, plug-ins last.
pub fn evictions() -> Vec<(String, String)> {
    let plug_ins = PLUG_INS.read().unwrap_or_else(PoisonError::into_inner);
    let added = plug_ins.iter().map(|plug_in| (plug_in.name.clone(), plug_in.summary.clone()));
    describe(EVICTIONS).into_iter().chain(added).collect()
}

/// The name and summary of each admission rule.
pub fn admissions() -> Vec<(String, String)> {
    describe(ADMISSIONS)
}

/// Adds an eviction rule for the rest of the process. Its name then works wherever `lru` does.
///
/// `new` is called once for each cache, with its capacity and a seed for any randomness.
///
/// # Errors
/// If the name is taken, or has other characters than ASCII letters, digits, `-` and `_`.
pub fn register_eviction<T: Eviction + 'static>(
    name: &str,
    summary: &str,
    new: impl Fn(u64, u64) -> T + Send + Sync + 'static,
) -> Result<()> {
    if name.is_empty() || !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte)) {
        return Err(Error::input(format!("`{name}` cannot name a policy; use letters, digits, - and _")));
    }
    let mut plug_ins = PLUG_INS.write().unwrap_or_else(PoisonError::into_inner);
    let built_in = is_admission(name) || EVICTIONS.iter().any(|entry| entry.0 == name);
    if built_in || plug_ins.iter().any(|plug_in| plug_in.name == name) {
        return Err(Error::input(format!("a policy named `{name}` exists already")));
    }
    let factory: Factory<dyn Eviction> = Arc::new(move |capacity, seed| Box::new(new(capacity, seed)));
    plug_ins.push(PlugIn { name: name.to_owned(), summary: summary.to_owned(), factory });
    Ok(())
}

impl CacheSpec {
    /// An admission rule given alone, in the place of the eviction rule, stands over `lru`.
    pub fn new(eviction: &Part, admission: Option<&Part>) -> Result<Self> {
        if is_admission(&eviction.name) {
            return match admission {
                None => Self::new(&Part::named("lru"), Some(eviction)),
                Some(other) if !is_admission(&other.name) => Self::new(other, Some(eviction)),
                Some(other) => Err(Error::input(format!(
                    "`{}` and `{}` are both admission rules; a cache has one",
                    eviction.name, other.name
                ))),
            };
        }
        let names = |rules: Vec<(String, String)>| rules.into_iter().map(|(name, _)| name);
        let eviction = find(EVICTIONS, eviction).or_else(|| find_plug_in(eviction)).ok_or_else(|| {
            Error::unknown("policy", &eviction.name, names(evictions()).chain(names(admissions())))
        })??;
        let always = Part::named("always");
        let part = admission.unwrap_or(&always);
        let admission = find(ADMISSIONS, part)
            .ok_or_else(|| Error::unknown("admission rule", &part.name, names(admissions())))??;
        Ok(Self::of(eviction, admission))
    }

    /// Reads `lru`, `probcache` or `sieve+probability:p=0.1`.
    pub fn parse(text: &str) -> Result<Self> {
        match Part::parse_list(text)?.as_slice() {
            [only] => Self::new(only, None),
            [eviction, admission] => Self::new(eviction, Some(admission)),
            _ => Err(Error::input(format!("`{text}` has too many parts; write EVICTION+ADMISSION"))),
        }
    }
}
