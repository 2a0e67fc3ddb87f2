//! A warm start: the fluid host runs the warm-up, and packets go on with the same engine.

use std::collections::VecDeque;

use super::{Driver, Output, chunk_count};
use crate::{
    Result, fluid,
    model::{ItemId, NodeId, WarmUp, World},
};

/// By default packets run for this share of the measured time before it, and at most for so many seconds.
const SETTLING_SHARE: f64 = 0.1;
const LONGEST_SETTLING: f64 = 60.0;

/// What NFD's own stores have yet to be given.
#[derive(Default)]
pub struct Preloads {
    items: VecDeque<(NodeId, ItemId)>,
    /// The next of the first item's.
    chunk: u32,
}

impl Preloads {
    pub fn next(&mut self, world: &World) -> Option<Output> {
        let (&(node, item), chunk) = (self.items.front()?, self.chunk);
        self.chunk += 1;
        if self.chunk >= chunk_count(world, item) {
            self.items.pop_front();
            self.chunk = 0;
        }
        Some(Output::Preload(node, item, chunk))
    }
}

/// When packets take over, unless they run it all.
fn handover(World { packets, warmup, duration, .. }: &World) -> Option<f64> {
    let usual = (SETTLING_SHARE * (duration.0 - warmup.0)).min(LONGEST_SETTLING);
    let at = warmup.0 - packets.settle.map_or(usual, |settle| settle.0);
    (packets.warmup == WarmUp::Fluid && at > 0.0).then_some(at)
}

impl Driver {
    /// Brings a new run to the time at which packets take over.
    pub fn warm_up(&mut self) -> Result<()> {
        let Some(at) = handover(self.engine.world()) else { return Ok(()) };
        let hosts =
            self.engine.host_caches().then(|| self.engine.network.stand_in_for_stores()).transpose()?;
        let transfers = fluid::hand_over(&mut self.engine, at)?;
        if let Some(stores) = hosts {
            self.preloads.items = self.engine.network.hand_back_stores(stores).into();
        }
        self.engine.network.repeat_link_changes();
        transfers.into_iter().for_each(|(id, share)| self.start(id, share));
        self.handed_over = Some(at);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::{
        engine::{Engine, Setup},
        input::scenario::test_world,
    };

    /// From 10 s a viewer fetches 5 MB in 625 chunks over 10 Mbps, so that it takes 4 s.
    fn warmed(scheme: &str, packets: Value, warmup: &str) -> (f64, Vec<Output>) {
        let world = test_world(json!({
            "topology": {"links": [["edge", "server", "10Mbps", "0s"]]},
            "origins": ["server"],
            "caches": [{"nodes": ["edge"], "size": "10MB"}],
            "catalog": {"videos": 1, "segments": 1, "segment_duration": "1000s", "bitrates": ["40kbps"]},
            "viewers": [{"nodes": ["edge"], "count": 1, "access_delay": "0s", "present": false}],
            "events": [{"at": "10s", "do": "join"}, {"at": "10s", "do": "change-video"}],
            "packets": packets, "warmup": warmup, "duration": "42s",
        }));
        let mut driver =
            Driver::new(Engine::new(world, Setup { scheme, seed: 1, keep_segments: false }).unwrap());
        driver.warm_up().unwrap();
        (driver.engine.now(), std::iter::from_fn(|| driver.next_output()).collect())
    }

    #[test]
    fn a_transfer_goes_on_from_the_chunk_that_it_had_reached() {
        let (now, outputs) = warmed("lru", json!({"warmup": "fluid", "settle": "1s"}), "12s");
        assert!(now == 11.0 && matches!(&outputs[0], Output::Interest(first, _) if first.chunk == 625 / 4));
    }

    #[test]
    fn nfds_store_gets_every_chunk_that_lru_held() {
        let (now, outputs) = warmed("nfd-lru", json!({"warmup": "fluid"}), "22s");
        let chunk = |output: &Output| if let Output::Preload(.., chunk) = *output { chunk } else { u32::MAX };
        assert!(now == 20.0 && outputs.iter().map(chunk).eq(0..625));
    }

    #[test]
    fn packets_run_it_all_by_default_and_where_the_warm_up_is_short() {
        assert_eq!(warmed("lru", json!({}), "22s").0, 0.0);
        assert_eq!(warmed("lru", json!({"warmup": "fluid"}), "2s").0, 0.0);
    }
}
