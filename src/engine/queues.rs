//! Where the fluid host's stalls are too few: links whose queues would overflow in ndnSIM.
//!
//! There each transfer keeps a few packets queued. Where those do not fit, some are lost, and the transfers that
//! wait for a timeout take many times as long as the others. A viewer stalls for its slowest segment, so an even
//! share of the link, as in the fluid host, stalls less.

use super::RunResult;
use crate::model::{Link, Mean};

/// The packets that a delay-based transfer aims to keep queued, and any transfer's first window.
pub const QUEUED: f64 = 3.0;

/// A run is in that region if over this share of its transfers begin on such a link, and over this share of its
/// time is spent rebuffering.
const NOTABLE: f64 = 0.02;

pub fn overflows(link: &Link, flows: usize) -> bool {
    QUEUED * flows as f64 > f64::from(link.queue)
}

/// `overflowing` has a 1 for each measured transfer that began on such a link, and a 0 for each other.
pub fn warning(overflowing: Mean, result: &RunResult) -> Option<String> {
    (overflowing.get() > NOTABLE && result.metric("rebuffer_ratio") > NOTABLE).then(|| {
        format!(
            "under `{}`, viewers stall behind links with more transfers than their queues have room for; the fluid \
             host has no losses, so take the stall figures from --host ndnsim",
            result.scheme
        )
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use crate::fluid::tests::run;

    #[test]
    fn stalls_get_a_warning_only_where_the_transfers_overflow_a_queue() {
        // Each viewer has one transfer at a time, and a queue of 100 packets has room for 33.
        let warnings = |viewers: u32, rate: &str| {
            let scenario = json!({
                "topology": {"links": [["edge", "server", rate, "1ms"]]},
                "origins": ["server"],
                "catalog": {"videos": 1, "segments": 50, "segment_duration": "2s", "bitrates": ["1Mbps"]},
                "viewers": [{"nodes": ["edge"], "count": viewers}],
                "merge_requests": false, "duration": "60s",
            });
            let (result, _) = run(scenario, "no-cache");
            (result.metric("rebuffer_ratio") > 0.1, result.warnings.len())
        };
        assert_eq!(warnings(34, "20Mbps"), (true, 1));
        assert_eq!(warnings(33, "20Mbps"), (true, 0));
        assert_eq!(warnings(34, "50Mbps"), (false, 0));
    }
}
