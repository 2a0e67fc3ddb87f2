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
    model::{
        Ledger, Part,
        part::{NoOptions, is_name},
    },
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

#[derive(Clone, Copy, PartialEq)]
pub enum RuleKind {
    Eviction,
    Admission,
}

/// Checks a part's options, and puts its rule into the spec.
type Apply = Arc<dyn Fn(&Part, &mut CacheSpec) -> Result<()> + Send + Sync>;

struct PlugIn {
    name: String,
    summary: String,
    kind: RuleKind,
    apply: Apply,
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

fn find_plug_in(kind: RuleKind, name: &str) -> Option<Apply> {
    let plug_ins = PLUG_INS.read().unwrap_or_else(PoisonError::into_inner);
    let plug_in = plug_ins.iter().find(|plug_in| plug_in.kind == kind && plug_in.name == name)?;
    Some(plug_in.apply.clone())
}

fn describe<T: ?Sized>(table: &[Entry<T>], kind: RuleKind) -> Vec<(String, String)> {
    let plug_ins = PLUG_INS.read().unwrap_or_else(PoisonError::into_inner);
    let added = plug_ins.iter().filter(|plug_in| plug_in.kind == kind);
    (table.iter().map(|&(name, summary, _)| (name.to_owned(), summary.to_owned())))
        .chain(added.map(|plug_in| (plug_in.name.clone(), plug_in.summary.clone())))
        .collect()
}

fn is_admission(name: &str) -> bool {
    ADMISSIONS.iter().any(|entry| entry.0 == name) || find_plug_in(RuleKind::Admission, name).is_some()
}

/// The name and summary of each eviction rule, plug-ins last.
pub fn evictions() -> Vec<(String, String)> {
    describe(EVICTIONS, RuleKind::Eviction)
}

/// The same for the admission rules.
pub fn admissions() -> Vec<(String, String)> {
    describe(ADMISSIONS, RuleKind::Admission)
}

/// Adds a rule under a name that is free.
pub fn add_rule(
    name: String,
    summary: String,
    kind: RuleKind,
    apply: impl Fn(&Part, &mut CacheSpec) -> Result<()> + Send + Sync + 'static,
) {
    let plug_in = PlugIn { name, summary, kind, apply: Arc::new(apply) };
    PLUG_INS.write().unwrap_or_else(PoisonError::into_inner).push(plug_in);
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
    if !is_name(name) {
        return Err(Error::input(format!("`{name}` cannot name a policy; use letters, digits, - and _")));
    }
    let mut plug_ins = PLUG_INS.write().unwrap_or_else(PoisonError::into_inner);
    let built_in = EVICTIONS.iter().map(|entry| entry.0).chain(ADMISSIONS.iter().map(|entry| entry.0));
    if built_in.chain(plug_ins.iter().map(|plug_in| &plug_in.name[..])).any(|known| known == name) {
        return Err(Error::input(format!("a policy named `{name}` exists already")));
    }
    let factory: Factory<dyn Eviction> = Arc::new(move |capacity, seed| Box::new(new(capacity, seed)));
    let apply: Apply =
        Arc::new(move |part, spec| part.options::<NoOptions>().map(|_| spec.eviction = factory.clone()));
    plug_ins.push(PlugIn {
        name: name.to_owned(),
        summary: summary.to_owned(),
        kind: RuleKind::Eviction,
        apply,
    });
    Ok(())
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
        let apply = find_plug_in(RuleKind::Eviction, &part.name);
        apply.ok_or_else(|| Error::unknown("policy", &part.name, known()))?(part, self)
    }

    fn choose_admission(&mut self, part: &Part) -> Result<()> {
        if let Some(factory) = find(ADMISSIONS, part) {
            return factory.map(|factory| self.admit_by(factory.clone(), factory(0, 0).reads_passage()));
        }
        let known = || admissions().into_iter().map(|(name, _)| name);
        let apply = find_plug_in(RuleKind::Admission, &part.name);
        apply.ok_or_else(|| Error::unknown("admission rule", &part.name, known()))?(part, self)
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
