//! Each scheme's lead in quality of experience over the best of the others, across many arenas.

use serde::Serialize;

use super::{Arena, Standing, mean, show};
use crate::experiment::statistics::Estimate;

/// A scheme that is further behind than this, in %, has lost clearly.
const CLEAR: f64 = 3.0;

/// One scheme over all the arenas that it ran in. A lead is in linear QoE, in % of the other's bitrate.
#[derive(Serialize)]
pub struct Record {
    pub scheme: String,
    pub arenas: usize,
    /// The interval is over the arenas.
    pub mean_lead_percent: Option<Estimate>,
    pub worst_lead_percent: f64,
    pub worst_arena: String,
    pub losses: usize,
    pub clear_losses: usize,
}

impl Arena {
    /// The other scheme with the highest mean QoE, and the lead of this one over it, seed by seed.
    fn lead<'a>(&'a self, own: &Standing) -> Option<(&'a Standing, Estimate)> {
        let others = self.schemes.iter().filter(|other| other.scheme != own.scheme);
        let best = others.max_by(|a, b| mean(a.qoe_linear).total_cmp(&mean(b.qoe_linear)))?;
        let pairs = own.qoe_by_seed.iter().zip(&best.qoe_by_seed);
        Some((best, Estimate::of(pairs.map(|(own, other)| 100.0 * (own - other) / mean(best.bitrate_mbps)))?))
    }
}

/// The schemes in the order in which they first appear.
pub fn records(arenas: &[Arena]) -> Vec<Record> {
    let record = |scheme: &str| {
        let lead = |arena: &Arena| Some((arena.lead(arena.standing(scheme)?)?.1.mean, arena.name.clone()));
        let leads = Vec::from_iter(arenas.iter().filter_map(lead));
        let (worst_lead_percent, worst_arena) = leads.iter().min_by(|a, b| a.0.total_cmp(&b.0))?.clone();
        let behind = |margin: f64| leads.iter().filter(|(lead, _)| *lead < -margin).count();
        Some(Record {
            scheme: scheme.into(),
            arenas: leads.len(),
            mean_lead_percent: Estimate::of(leads.iter().map(|(lead, _)| *lead)),
            worst_lead_percent,
            worst_arena,
            losses: behind(0.0),
            clear_losses: behind(CLEAR),
        })
    };
    let mut schemes: Vec<&str> = Vec::new();
    for standing in arenas.iter().flat_map(|arena| &arena.schemes) {
        schemes.extend((!schemes.contains(&&*standing.scheme)).then_some(&*standing.scheme));
    }
    schemes.into_iter().filter_map(record).collect()
}

/// A header, and a row for each scheme.
pub fn by_scheme(records: &[Record]) -> Vec<Vec<String>> {
    let header =
        ["scheme", "worst arena", "mean lead (%)", "worst lead (%)", "losses", "by over 3%", "arenas"];
    let row = |record: &Record| {
        let counts = [record.losses, record.clear_losses, record.arenas].map(|count| count.to_string());
        let leads = [show(record.mean_lead_percent, 1), format!("{:.1}", record.worst_lead_percent)];
        [record.scheme.clone(), record.worst_arena.clone()].into_iter().chain(leads).chain(counts).collect()
    };
    [header.map(str::to_owned).to_vec()].into_iter().chain(records.iter().map(row)).collect()
}

/// A header, and a row for each arena with the first scheme's figures, each before that of the other with the best QoE.
pub fn by_arena(arenas: &[Arena]) -> Vec<Vec<String>> {
    let header = [
        "arena",
        "best other in QoE",
        "lead (%)",
        "QoE",
        "Mbps",
        "stalled (%)",
        "switches",
        "origin (GB)",
        "links (GB)",
    ];
    let figures = |own: &Standing| {
        [own.qoe_linear, own.bitrate_mbps, own.stalled_percent, own.switches, own.origin_gb, own.link_gb]
            .map(mean)
    };
    let row = |arena: &Arena| {
        let (other, lead) = arena.lead(&arena.schemes[0])?;
        let pairs = figures(&arena.schemes[0]).into_iter().zip(figures(other));
        let lead = [arena.name.clone(), other.scheme.clone(), lead.show(1)];
        Some(lead.into_iter().chain(pairs.map(|(own, other)| format!("{own:.2} / {other:.2}"))).collect())
    };
    [header.map(str::to_owned).to_vec()].into_iter().chain(arenas.iter().filter_map(row)).collect()
}
