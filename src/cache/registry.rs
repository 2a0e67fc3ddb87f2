//! Maps policy names to implementations, and checks a choice of eviction and admission policy.

use std::sync::Arc;

use super::{
    CacheSpec, Eviction,
    admission::{Admission, always, betweenness, edge, lcd, probability, probcache, second_hit},
    eviction::{arc, avic, fifo, gdsf, lfu, lru, perfect_lfu, random, s3_fifo, sieve, slru, w_tinylfu},
    factory::Factory,
};
use crate::{
    Error, Result,
    model::{Ledger, Part, part::NoOptions},
    plugins::{self, Kind, PlugIn},
};

/// A rule's name, its summary, and the function that checks its options.
type Entry<T> = (&'static str, &'static str, fn(&Part) -> Result<Factory<T>>);

/// The one eviction policy that looks at videos and viewers.
const AVIC: &str = "avic";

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
    (AVIC, "evicts the segment that the viewings under way will need last", plain::<avic::Avic>),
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

fn describe<T: ?Sized>(table: &[Entry<T>], is_wanted: fn(&Kind) -> bool) -> Vec<(String, String)> {
    let added = plugins::all().into_iter().filter(|part| is_wanted(&part.kind));
    (table.iter().map(|&(name, summary, _)| (name.to_owned(), summary.to_owned())))
        .chain(added.map(|part| (part.name, part.summary)))
        .collect()
}

fn is_admission(name: &str) -> bool {
    ADMISSIONS.iter().any(|entry| entry.0 == name) || matches!(plugins::find(name), Some(Kind::Admission(_)))
}

/// The names of the built-in eviction and admission policies.
pub fn built_in() -> impl Iterator<Item = &'static str> {
    EVICTIONS.iter().map(|entry| entry.0).chain(ADMISSIONS.iter().map(|entry| entry.0))
}

/// The name and summary of each eviction policy, plug-ins last.
pub fn evictions() -> Vec<(String, String)> {
    describe(EVICTIONS, |kind| matches!(kind, Kind::Eviction(_)))
}

/// The name and summary of each admission policy, plug-ins last.
pub fn admissions() -> Vec<(String, String)> {
    describe(ADMISSIONS, |kind| matches!(kind, Kind::Admission(_)))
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
    let factory: Factory<dyn Eviction> = Arc::new(move |capacity, seed| Box::new(new(capacity, seed)));
    let kind = Kind::Eviction(Arc::new(move |part, spec| {
        part.options::<NoOptions>().map(|_| spec.eviction = factory.clone())
    }));
    plugins::add(vec![PlugIn { name: name.to_owned(), summary: summary.to_owned(), kind }])
}

impl CacheSpec {
    /// An admission rule given alone, in the place of the eviction rule, stands over `lru`.
    pub fn new(eviction: &Part, admission: Option<&Part>, ledger: &Ledger) -> Result<Self> {
        if is_admission(&eviction.name) {
            return match admission {
                None => Self::new(&Part::named("lru"), Some(eviction), ledger),
                Some(other) if !is_admission(&other.name) => Self::new(other, Some(eviction), ledger),
                Some(other) => Err(Error::input(format!(
                    "`{}` and `{}` are both admission rules; a cache has one",
                    eviction.name, other.name
                ))),
            };
        }
        let mut spec = Self {
            eviction: Arc::new(|_, _| Box::new(lru::Lru::default())),
            admission: Arc::new(|_, _| Box::new(always::Always)),
            reads_passage: false,
            reads_videos: eviction.name == AVIC,
            plug_in: None,
            ledger: ledger.clone(),
        };
        spec.choose_eviction(eviction)?;
        admission.map_or(Ok(()), |part| spec.choose_admission(part)).map(|()| spec)
    }

    fn choose_eviction(&mut self, part: &Part) -> Result<()> {
        if let Some(factory) = find(EVICTIONS, part) {
            return factory.map(|factory| self.eviction = factory);
        }
        let known = || evictions().into_iter().chain(admissions()).map(|(name, _)| name);
        match plugins::find(&part.name) {
            Some(Kind::Eviction(apply)) => apply(part, self),
            _ => Err(Error::unknown("policy", &part.name, known())),
        }
    }

    fn choose_admission(&mut self, part: &Part) -> Result<()> {
        if let Some(factory) = find(ADMISSIONS, part) {
            return factory.map(|factory| self.admit_by(factory.clone(), factory(0, 0).reads_passage()));
        }
        let known = || admissions().into_iter().map(|(name, _)| name);
        match plugins::find(&part.name) {
            Some(Kind::Admission(apply)) => apply(part, self),
            _ => Err(Error::unknown("admission rule", &part.name, known())),
        }
    }

    /// Reads `lru`, `probcache` or `sieve+probability:p=0.1`.
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_for(text, &Ledger::default())
    }

    /// The same for the caches of a run, which has a ledger already.
    pub fn parse_for(text: &str, ledger: &Ledger) -> Result<Self> {
        match Part::parse_list(text)?.as_slice() {
            [only] => Self::new(only, None, ledger),
            [eviction, admission] => Self::new(eviction, Some(admission), ledger),
            _ => Err(Error::input(format!("`{text}` has too many parts; write EVICTION+ADMISSION"))),
        }
    }
}
