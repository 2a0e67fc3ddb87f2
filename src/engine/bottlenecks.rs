//! The tables of `--detail` for a scenario's run, and the link that held each download back.
//!
//! Neither host says which link set a transfer's pace, so that is judged from the loads, in the same way for both.

use super::Engine;
use crate::{
    Result,
    detail::{Bottleneck, Clock, Loads, Outlet, StepLength, Tables, Trace},
    model::{Hop, World},
    viewing::{Record, SegmentRow},
};

/// A viewer's own link is the bottleneck if it was this full during a download.
const FULL: f64 = 0.8;

/// A download: its beginning, its end and its bits.
type Download = (f64, f64, f64);

struct Judge<'a> {
    world: &'a World,
    clock: &'a Clock,
    loads: &'a Loads,
}

fn download(row: &SegmentRow) -> Download {
    (row.arrived_at - row.download_time.0, row.arrived_at, row.size.bits())
}

/// The bits that a viewer's downloads, which are in the order of their ends, brought during one of them.
fn bits_during(downloads: &[Download], (from, to, _): Download) -> f64 {
    let later = &downloads[downloads.partition_point(|other| other.1 <= from)..];
    // One that ends much later than the next few is not looked for.
    let near = later.iter().enumerate().take_while(|(count, other)| *count < 4 || other.0 < to);
    near.map(|(_, &(start, end, bits))| {
        bits * (end.min(to) - start.max(from)).max(0.0) / (end - start).max(1e-9)
    })
    .sum()
}

impl Judge<'_> {
    /// The most loaded link of a way in the step of a time. A lone download at this rate loads it too.
    fn busiest(&self, way: &[Hop], time: f64, rate: f64) -> Option<Bottleneck> {
        let step = self.clock.step_at(time).min(self.clock.ends.len() - 1);
        let length = self.clock.ends[step] - self.clock.start_of(step);
        let judge = |hop: &Hop| {
            let (load, topology) = (self.loads.get(step, hop.reverse().index()), &self.world.topology);
            let share = load.share().max(rate * length / (8.0 * load.capacity_bytes));
            let link = (topology.to(*hop).0, Some(topology.from(*hop).0));
            Bottleneck { link, load: if share.is_finite() { share } else { 1.0 } }
        };
        way.iter().map(judge).max_by(|a, b| a.load.total_cmp(&b.load))
    }

    fn of_segment(&self, row: &SegmentRow, way: &[Hop], downloads: &[Download]) -> Bottleneck {
        let (topology, own @ (from, to, bits)) = (&self.world.topology, download(row));
        let access = topology.link(self.world.viewers[row.viewer.index()].access);
        let round_trip =
            2.0 * (access.delay.0 + way.iter().map(|&hop| topology.link(hop).delay.0).sum::<f64>());
        let first_byte = (from + round_trip).min((from + to) / 2.0);
        let load = (bits_during(downloads, own) / access.carries(first_byte, to)).min(1.0);
        let busiest = self.busiest(way, (from + to) / 2.0, bits / (to - first_byte));
        let is_worse = |other: &Bottleneck| load < FULL || other.load.min(1.0) > load;
        busiest.filter(is_worse).unwrap_or(Bottleneck { link: (row.edge.0, None), load })
    }

    /// A viewing that got nothing is taken to have waited for its origin. Transfers that never end load no link in
    /// the tables, so it goes by the link with the least rate to spare.
    fn of_empty(&self, record: &Record) -> Option<Bottleneck> {
        let time = (record.began + record.ended.or(self.clock.ends.last().copied())?) / 2.0;
        let step = self.clock.step_at(time).min(self.clock.ends.len() - 1);
        let spare = |hop: &Hop| {
            let load = self.loads.get(step, hop.reverse().index());
            load.capacity_bytes * (1.0 - load.share()).max(0.01)
        };
        let way = self.world.origin_route(record.edge, record.video)?;
        let tightest = way.into_iter().min_by(|a, b| spare(a).total_cmp(&spare(b)));
        let access = self.world.topology.link(self.world.viewers[record.viewer.index()].access);
        let own = access.carries(self.clock.start_of(step), self.clock.ends[step]) / 8.0;
        match tightest.filter(|hop| spare(hop) <= own) {
            Some(hop) => self.busiest(&[hop], time, 0.0),
            None => Some(Bottleneck { link: (record.edge.0, None), load: f64::NAN }),
        }
    }
}

impl Engine {
    /// Has the result carry the tables of `--detail`. It is called at time zero.
    pub fn keep_detail(&mut self, step: StepLength, outlet: Outlet) -> Result<()> {
        let clock = Clock::new(step, self.world().warmup.0, self.world().duration.0)?;
        self.network.keep_detail(clock, outlet);
        self.viewers.keep_records(&self.network.world);
        Ok(())
    }

    /// Called once the viewings have been settled. There are no tables unless they were asked for.
    pub(super) fn take_detail(&mut self) -> Tables {
        let Some(mut recorder) = self.network.take_recorder() else { return Tables::new() };
        let (records, world) = (self.viewers.take_records(), &self.network.world);
        let (mut viewings, mut downloads) = (recorder.detail.viewings(), Vec::new());
        let judge = Judge { world, clock: &recorder.detail.clock, loads: &recorder.detail.loads };
        for of_viewer in records.chunk_by(|a, b| a.viewer == b.viewer) {
            downloads.clear();
            downloads.extend(of_viewer.iter().flat_map(|record| &record.segments).map(download));
            downloads.sort_by(|a, b| a.1.total_cmp(&b.1));
            for record in of_viewer {
                let of_segment =
                    |row: &SegmentRow| judge.of_segment(row, &recorder.ways[row.way as usize], &downloads);
                let mut bottlenecks = Vec::from_iter(record.segments.iter().map(of_segment));
                if bottlenecks.is_empty() {
                    bottlenecks.extend(judge.of_empty(record));
                }
                let (viewer, place) = (record.viewer.0, record.edge.0);
                viewings.add(Trace { record, catalog: &world.catalog, viewer, place, bottlenecks });
            }
        }
        recorder.detail.finish(viewings)
    }
}
