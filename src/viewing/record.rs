//! Each viewing's own figures and segments, which only a run with `--detail` keeps.

use super::{SegmentRow, Viewers, experience::Experience, sessions::Session};
use crate::{
    model::{Catalog, Level, NodeId, ViewerId, World},
    player::{Span, Stretch},
};

/// One viewing. Like a run's metrics, its figures count only what happens after the warm-up.
#[derive(Debug, Clone)]
pub struct Record {
    pub viewer: ViewerId,
    /// The viewer's router when it began.
    pub edge: NodeId,
    pub viewing: u64,
    pub video: u32,
    pub began: f64,
    /// When its first picture was shown.
    pub started: Option<f64>,
    pub ended: Option<f64>,
    pub experience: Experience,
    pub switches: u32,
    pub stalls: u32,
    pub segments: Vec<SegmentRow>,
    /// How many segments the viewing may have.
    length: u32,
    is_stalled: bool,
    warmup: f64,
}

/// The viewings of one viewer that is an application on a node.
pub struct Watched {
    pub viewer: u32,
    pub node: NodeId,
    pub catalog: Catalog,
    pub records: Vec<Record>,
}

impl Record {
    pub(super) fn new(world: &World, id: u64, session: &Session) -> Box<Self> {
        Box::new(Self {
            viewer: session.viewer,
            edge: world.viewers[session.viewer.index()].edge,
            viewing: id,
            video: session.viewing.video,
            began: session.began,
            started: None,
            ended: None,
            experience: Experience::default(),
            switches: 0,
            stalls: 0,
            segments: Vec::new(),
            length: session.viewing.segments,
            is_stalled: false,
            warmup: world.warmup.0,
        })
    }

    /// Whether it began after the warm-up.
    pub fn is_whole(&self) -> bool {
        self.began >= self.warmup
    }

    fn measured(&self, from: f64, to: f64) -> f64 {
        (to - from.max(self.warmup)).max(0.0)
    }

    /// It has waited to start, or to go on after a seek.
    pub(super) fn on_waiting(&mut self, from: f64, to: f64) {
        self.experience.waited += self.measured(from, to);
    }

    pub(super) fn on_stretch(&mut self, Stretch { span, from, to, .. }: Stretch) {
        let time = self.measured(from, to);
        if time > 0.0 {
            let is_stalled = span == Span::Stalled;
            *(if is_stalled { &mut self.experience.stalled } else { &mut self.experience.shown }) += time;
            self.stalls += u32::from(is_stalled && !self.is_stalled);
            self.is_stalled = is_stalled;
        }
    }

    /// `before` is the quality of the segment before this one.
    pub(super) fn on_segment(&mut self, world: &World, now: f64, row: &SegmentRow, before: Option<Level>) {
        if now >= self.warmup {
            self.experience.add_segment(&world.catalog, row.item, before);
            self.switches += u32::from(before.is_some_and(|before| before != row.item.level));
            if self.segments.is_empty() {
                self.segments.reserve_exact(self.length.saturating_sub(row.item.segment).min(100) as usize);
            }
            self.segments.push(*row);
        }
    }
}

impl Viewers {
    /// Has each viewing keep a record. None has received anything yet.
    pub fn keep_records(&mut self, world: &World) {
        self.records = Some(Vec::new());
        self.sessions
            .iter_mut()
            .for_each(|(&id, session)| session.record = Some(Record::new(world, id, session)));
    }

    /// The viewings that were in progress after the warm-up, by viewer and then in the order of their beginning.
    pub fn take_records(&mut self) -> Vec<Record> {
        let mut records = self.records.take().unwrap_or_default();
        records.extend(self.sessions.values_mut().filter_map(|session| Some(*session.record.take()?)));
        records.sort_by_cached_key(|record| (record.viewer.0, record.viewing));
        records
    }

    pub(super) fn file_record(&mut self, session: &mut Session, now: f64) {
        if let (Some(records), Some(record)) = (&mut self.records, session.record.take()) {
            records.extend((now >= record.warmup).then_some(Record { ended: Some(now), ..*record }));
        }
    }
}
