//! The price of one direction of a link, kept by the router that sends on it: Algorithms 2 and 4.

/// The lowest price that still steps by a share of itself, as a share of the highest price.
const SMALL_PRICE: f64 = 0.05;
/// The step, as a share of the price, when the load is twice the capacity.
const FIRST_STEP: f64 = 0.5;
const LEAST_STEP: f64 = 0.05;
/// The periods over which a backlog is to drain, and the most of one that is remembered.
const DRAIN_PERIODS: f64 = 10.0;
const MOST_BACKLOG: f64 = 40.0;
/// Viewers switch together, so a link that is just full has this much backlog now and then.
const USUAL_BACKLOG: f64 = 2.0;

#[derive(Debug, Clone, Default)]
pub struct Price {
    /// For each Mbit/s.
    pub value: f64,
    /// The Mbit/s asked for since the last update.
    pub load: f64,
    /// What was asked for and cannot have been sent yet, in periods of the link's rate.
    backlog: f64,
    updates: u32,
}

impl Price {
    /// A real price starts where nobody would pay it. From zero, all viewers would ask for the top
    /// version at once, and the replies that bring the higher price would wait behind that queue.
    pub fn starting_at(value: f64) -> Self {
        Self { value, ..Self::default() }
    }

    /// One subgradient step on the excess load. The step is a share of the price itself, which suits
    /// any utilities and rates. It shrinks with time, but to a floor, so that the price can follow
    /// the viewers.
    fn step(&mut self, excess: f64, highest: f64) {
        self.updates += 1;
        let share = (FIRST_STEP / f64::from(self.updates).sqrt()).max(LEAST_STEP);
        let small = SMALL_PRICE * highest;
        self.value =
            ((self.value + small) * (share * excess).min(1.0).exp() - small).clamp(0.0, 1.1 * highest);
    }

    /// For real traffic the backlog counts as load. Otherwise each rise of the price would leave a
    /// queue behind that never drains.
    pub fn update_real(&mut self, capacity_mbps: f64, highest: f64) {
        let excess = std::mem::take(&mut self.load) / capacity_mbps - 1.0;
        self.backlog = (self.backlog + excess).clamp(0.0, MOST_BACKLOG);
        self.step(excess + (self.backlog - USUAL_BACKLOG).max(0.0) / DRAIN_PERIODS, highest);
    }

    pub fn update_pseudo(&mut self, capacity_mbps: f64, highest: f64) {
        let excess = std::mem::take(&mut self.load) / capacity_mbps - 1.0;
        self.step(excess, highest);
    }
}
