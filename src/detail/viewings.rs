//! Each viewing's figures and trace, and the link and the source that held it back.

use serde_json::{Value, json};

use super::{Outlet, rows::Rows};
use crate::{
    model::{Catalog, Source},
    player::LINEAR_STALL_WEIGHT,
    viewing::{Record, SegmentRow},
};

const VIEWINGS: &str = "viewer,node,viewing,video,began_s,ended_s,startup_s,segments,bytes,bitrate_mbps,switches,\
                        played_s,stalls,stall_s,wait_s,qoe_linear,qoe_log,bottleneck_from,bottleneck_to,\
                        bottleneck_load,source,server";
const SEGMENTS: &str = "viewer,node,viewing,video,segment,level,bitrate_mbps,bytes,asked_s,arrived_s,source,server,\
                        hops,buffer_s,stall_s,bottleneck_from,bottleneck_to";
/// The report lists so many viewings, each with at most so many segments around its longest stall.
const WORST: usize = 20;
const SEGMENTS_SHOWN: usize = 200;

/// The link that most likely set the pace of a download.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bottleneck {
    /// The place that sent, and the one that received. The viewer's own link has no such receiver.
    pub link: (u32, Option<u32>),
    pub load: f64,
}

/// A viewing, with what the network knows of it.
pub struct Trace<'a> {
    pub record: &'a Record,
    pub catalog: &'a Catalog,
    /// The viewer's number, and the place of its router or node.
    pub viewer: u32,
    pub place: u32,
    /// One for each segment, or for a viewing that got none, one for its way to the origin. There are none where
    /// the network is not known, and then the sources are not known either.
    pub bottlenecks: Vec<Bottleneck>,
}

fn word(source: Source) -> &'static str {
    match source {
        Source::Cache => "cache",
        Source::Transcoded => "transcoded",
        Source::Merged => "merged",
        Source::Origin => "origin",
    }
}

/// The key that has the most weight in all.
fn heaviest<K: PartialEq + Copy>(weights: impl Iterator<Item = (K, f64)>) -> Option<K> {
    let mut sums = smallvec::SmallVec::<[(K, f64); 8]>::new();
    for (key, weight) in weights {
        match sums.iter_mut().find(|sum| sum.0 == key) {
            Some(sum) => sum.1 += weight,
            None => sums.push((key, weight)),
        }
    }
    sums.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).map(|(key, _)| key)
}

/// What held a whole viewing back.
#[derive(Default)]
struct Cause {
    bottleneck: Option<Bottleneck>,
    source: Option<(Source, u32)>,
}

impl Trace<'_> {
    /// The link behind which the viewing spent the most time downloading, and the source that took the most of that.
    fn cause(&self) -> Cause {
        let segments = || self.record.segments.iter().zip(&self.bottlenecks);
        let time = |row: &SegmentRow| row.download_time.0 + 1e-9;
        let Some(link) = heaviest(segments().map(|(row, bottleneck)| (bottleneck.link, time(row)))) else {
            return Cause { bottleneck: self.bottlenecks.first().copied(), source: None };
        };
        let behind = || segments().filter(|(_, bottleneck)| bottleneck.link == link);
        let load = behind().map(|(row, bottleneck)| time(row) * bottleneck.load).sum::<f64>()
            / behind().map(|(row, _)| time(row)).sum::<f64>();
        let source = heaviest(behind().map(|(row, _)| ((row.source, row.server.0), time(row))));
        Cause { bottleneck: Some(Bottleneck { link, load }), source }
    }

    /// The linear QoE with waits counted as stalls, so that a viewing that never starts is among the worst. It is
    /// `None` if too little of the viewing was measured to judge it.
    fn merit(&self) -> Option<f64> {
        let own = &self.record.experience;
        let frozen = own.stalled + own.waited;
        // A viewing that the warm-up or the end has cut short must not stand out by one short wait.
        let merit = own.linear.sum / own.linear.count.max(1.0)
            - LINEAR_STALL_WEIGHT * frozen / own.linear.count.max(10.0);
        let is_whole = self.record.ended.is_some() && self.record.is_whole();
        (own.linear.count >= 3.0 || frozen >= 2.0 || (is_whole && own.linear.count > 0.0)).then_some(merit)
    }

    fn mbps(&self, row: &SegmentRow) -> f64 {
        self.catalog.bitrate_of(row.item.video, row.item.level).mbps()
    }

    fn write(&self, viewings: &mut Rows, segments: &mut Rows, names: &[String]) {
        let (record, own, cause) = (self.record, &self.record.experience, self.cause());
        let link = |rows: &mut Rows, bottleneck: Option<&Bottleneck>| {
            _ = match bottleneck.map(|bottleneck| bottleneck.link) {
                Some((from, to)) => {
                    rows.text(&names[from as usize]).text(to.map_or("viewer", |to| &names[to as usize]))
                }
                None => rows.text(","),
            }
        };
        let source = |rows: &mut Rows, source: Option<(Source, u32)>| {
            _ = match source {
                Some((source, server)) => rows.text(word(source)).text(&names[server as usize]),
                None => rows.text(","),
            }
        };
        let bytes: u64 = record.segments.iter().map(|row| row.size.0).sum();
        viewings
            .count(self.viewer)
            .text(&names[self.place as usize])
            .count(record.viewing)
            .count(record.video);
        viewings.number(record.began).number(record.ended.unwrap_or(f64::NAN));
        viewings.number(record.started.map_or(f64::NAN, |started| started - record.began));
        viewings
            .count(own.bitrate.count as u64)
            .count(bytes)
            .number(own.bitrate.get())
            .count(record.switches);
        viewings.number(own.shown).count(record.stalls).number(own.stalled).number(own.waited);
        viewings.number(own.qoe_linear()).number(own.qoe_log());
        link(viewings, cause.bottleneck.as_ref());
        viewings.number(cause.bottleneck.map_or(f64::NAN, |bottleneck| bottleneck.load));
        source(viewings, cause.source);
        viewings.end_row();
        for (index, row) in record.segments.iter().enumerate() {
            let bottleneck = self.bottlenecks.get(index);
            let place = bottleneck.map_or(self.place, |_| row.edge.0);
            segments.count(self.viewer).text(&names[place as usize]).count(row.viewing).count(row.item.video);
            segments.count(row.item.segment).count(row.item.level).number(self.mbps(row)).count(row.size.0);
            segments.number(row.asked_at).number(row.arrived_at);
            source(segments, bottleneck.map(|_| (row.source, row.server.0)));
            segments.count(row.hops).number(row.buffer.0).number(row.stall.0);
            link(segments, bottleneck);
            segments.end_row();
        }
    }

    fn digest(&self) -> Value {
        let (record, own, cause) = (self.record, &self.record.experience, self.cause());
        let short = |value: f64| (value * 1e3).round() / 1e3;
        let rows = record.segments.iter().enumerate();
        let longest = rows
            .clone()
            .rev()
            .max_by(|a, b| a.1.stall.0.total_cmp(&b.1.stall.0))
            .map_or(0, |(index, _)| index);
        let segment = |(index, row): (usize, &SegmentRow)| {
            let bottleneck = self.bottlenecks.get(index);
            json!({
                "segment": row.item.segment, "mbps": short(self.mbps(row)), "asked_s": short(row.asked_at),
                "arrived_s": short(row.arrived_at), "buffer_s": short(row.buffer.0), "stall_s": short(row.stall.0),
                "source": bottleneck.map(|_| (word(row.source), row.server.0)),
                "link": bottleneck.map(|bottleneck| bottleneck.link),
            })
        };
        let shown = rows.skip(longest.saturating_sub(SEGMENTS_SHOWN / 2)).take(SEGMENTS_SHOWN);
        json!({
            "viewer": self.viewer, "place": self.place, "viewing": record.viewing, "video": record.video,
            "began_s": short(record.began), "mbps": short(own.bitrate.get()), "stalls": record.stalls,
            "stall_s": short(own.stalled), "wait_s": short(own.waited), "qoe": short(own.qoe_linear()),
            "link": cause.bottleneck.map(|bottleneck| bottleneck.link),
            "load": cause.bottleneck.map(|bottleneck| short(bottleneck.load)),
            "source": cause.source.map(|(source, server)| (word(source), server)),
            "segments": Value::from_iter(shown.map(segment)),
        })
    }
}

pub struct Viewings<'a> {
    /// Of the places, as fields of a CSV file.
    names: Vec<String>,
    outlet: Outlet,
    viewings: Rows,
    segments: Rows,
    /// Each with its merit, from the lowest up.
    worst: Vec<(f64, Trace<'a>)>,
}

impl<'a> Viewings<'a> {
    pub(super) fn new(names: Vec<String>, outlet: Outlet) -> Self {
        let (viewings, segments) = (Rows::with_header(VIEWINGS), Rows::with_header(SEGMENTS));
        Self { names, outlet, viewings, segments, worst: Vec::new() }
    }

    pub fn add(&mut self, trace: Trace<'a>) {
        trace.write(&mut self.viewings, &mut self.segments, &self.names);
        self.outlet.take(super::SEGMENTS, &mut self.segments);
        if let Some(merit) = trace.merit() {
            self.worst.insert(self.worst.partition_point(|(other, _)| *other <= merit), (merit, trace));
            self.worst.truncate(WORST);
        }
    }

    /// The CSV files of the viewings and of their segments, and the worst viewings as JSON.
    pub(super) fn tables(self) -> [String; 3] {
        let worst = Value::from_iter(self.worst.iter().map(|(_, trace)| trace.digest()));
        [self.viewings.0, self.segments.0, worst.to_string()]
    }
}
