//! Viewers who move between routers: by an event, at random, or as a log says.

use rand::Rng;
use rand_distr::Exp1;

use super::{Due, Engine};
use crate::model::{
    Moves, NodeId, ViewerId,
    random::{self, Random},
};

impl Engine {
    /// Sets a timer for each move of a log, and for the first of each viewer who moves at random.
    pub(super) fn plan_moves(&mut self) {
        for audience in &self.network.world.audiences {
            if let Moves::Logged(moves) = &audience.moves {
                moves.iter().for_each(|&(at, viewer, to)| self.changes.add(at.0, Due::Move(viewer, to)));
            }
        }
        for viewer in self.world().viewer_ids() {
            if let Moves::Random { .. } = self.world().audience(viewer).moves {
                self.plan_stay(viewer, 0.0, Box::new(random::stream(self.seed, "moves", viewer.0.into())));
            }
        }
    }

    fn plan_stay(&mut self, viewer: ViewerId, from: f64, mut stream: Box<Random>) {
        if let Moves::Random { every, .. } = self.world().audience(viewer).moves {
            let until = from + every.0 * stream.sample::<f64, _>(Exp1);
            self.changes.add(until, Due::Roam(viewer, until, stream));
        }
    }

    /// Moves a viewer to another of its routers, each as likely.
    pub(super) fn roam(&mut self, viewer: ViewerId, due_at: f64, mut stream: Box<Random>) {
        let Moves::Random { among, .. } = &self.world().audience(viewer).moves else { return };
        let here = self.world().viewers[viewer.index()].edge;
        let mut draws = std::iter::repeat_with(|| among[stream.random_range(0..among.len() as u32) as usize]);
        let to = draws.find(|&router| router != here).unwrap_or(here);
        self.move_viewer(viewer, to);
        self.plan_stay(viewer, due_at, stream);
    }

    /// The viewer's downloads go on from the new router, with the bytes that they have.
    pub(super) fn move_viewer(&mut self, viewer: ViewerId, to: NodeId) {
        if self.world().viewers[viewer.index()].edge == to {
            return;
        }
        self.viewers.visit_transfers(viewer, |transfer| self.network.abort(*transfer));
        self.network.attach(viewer, to);
        self.viewers.visit_transfers(viewer, |transfer| *transfer = self.network.reopen(*transfer));
    }
}
