//! The options of the six rules.

use std::num::NonZeroU32;

use serde::Deserialize;

use super::Rule;
use crate::{
    Result,
    model::{Part, Seconds},
};

#[derive(Deserialize)]
#[serde(default)]
pub struct Options {
    /// Δt.
    pub round: Seconds,
    /// The share of each link that costs and loads take to be in other use. The hosts do not carry it.
    pub background: f64,
    /// LinkShare: the rounds from one report to the next.
    pub report_rounds: NonZeroU32,
    /// LinkShare: δ. Without it no request is blocked.
    pub reserve: Option<f64>,
    /// `min-cost`: how far from the least cost a round's split may be, as a share.
    pub epsilon: f64,
}

impl Default for Options {
    fn default() -> Self {
        let report_rounds = NonZeroU32::MIN.saturating_add(1);
        Self { round: Seconds(0.1), background: 0.0, report_rounds, reserve: None, epsilon: 1e-4 }
    }
}

impl Options {
    pub fn read(rule: Rule, part: &Part) -> Result<Self> {
        let own: &[&str] = match rule {
            Rule::LinkShare => &["report_rounds", "reserve"],
            Rule::MinCost => &["epsilon"],
            _ => &[],
        };
        let options: Self = part.options_among(&[&["round", "background"], own].concat())?;
        let checks = [
            (options.round.0 >= 1e-3, "`round` must be at least 1ms"),
            ((0.0..1.0).contains(&options.background), "`background` must be from 0 to below 1"),
            (
                options.reserve.is_none_or(|reserve| reserve >= 0.0 && reserve + options.background < 1.0),
                "`reserve` must be 0 or more, and with `background` below 1",
            ),
            ((1e-9..1.0).contains(&options.epsilon), "`epsilon` must be from 1e-9 to below 1"),
        ];
        checks.iter().find(|(holds, _)| !holds).map_or(Ok(options), |(_, cause)| Err(part.refusal(cause)))
    }
}
