//! What each direction of each link carried in each step.

use super::{Clock, rows::Rows};

const HEADER: &str = "time_s,step_s,from,to,viewer_bytes,fill_bytes,control_bytes,load,up";

#[derive(Debug, Clone, Copy, Default)]
pub struct Load {
    pub viewer_bytes: f64,
    pub fill_bytes: f64,
    pub control_bytes: f64,
    /// What it could have carried, or 0 if that is not known.
    pub capacity_bytes: f64,
    /// At the end of the step.
    pub is_down: bool,
}

impl Load {
    /// NaN if the capacity is not known.
    pub fn share(&self) -> f64 {
        let bytes = self.viewer_bytes + self.fill_bytes + self.control_bytes;
        if self.capacity_bytes > 0.0 { bytes / self.capacity_bytes } else { f64::NAN }
    }
}

#[derive(Default)]
pub struct Loads {
    /// The places of the sender and the receiver.
    pub directions: Vec<[u32; 2]>,
    /// By step, and then by direction.
    steps: Vec<Vec<Load>>,
}

impl Loads {
    /// The loads of all directions in one step.
    #[inline]
    pub fn of_step(&mut self, step: usize) -> &mut [Load] {
        if self.steps.len() <= step {
            self.steps.resize(step + 1, Vec::new());
        }
        self.steps[step].resize(self.directions.len(), Load::default());
        &mut self.steps[step]
    }

    pub fn get(&self, step: usize, direction: usize) -> Load {
        self.steps.get(step).and_then(|loads| loads.get(direction)).copied().unwrap_or_default()
    }

    /// The CSV file, and for the report a JSON list for each direction. That has six numbers for each row of the
    /// file: the step, the three kinds of bytes, the load in thousandths, and 1 if the link is up.
    pub(super) fn tables(&self, clock: &Clock, names: &[String]) -> (String, String) {
        let (mut rows, mut digests) =
            (Rows::with_header(HEADER), vec![Rows::default(); self.directions.len()]);
        // What rounding to whole bytes has left over goes into the next step, so that the sums stay exact.
        let mut left_over = vec![[0.0; 3]; self.directions.len()];
        for (step, (loads, &end)) in self.steps.iter().zip(&clock.ends).enumerate() {
            let mut lead = Rows::default();
            lead.number(clock.start_of(step)).number(end - clock.start_of(step));
            for (direction, load) in loads.iter().enumerate() {
                let (exact, left_over) =
                    ([load.viewer_bytes, load.fill_bytes, load.control_bytes], &mut left_over[direction]);
                if exact == [0.0; 3] && !load.is_down {
                    continue;
                }
                let ([from, to], digest) = (self.directions[direction], &mut digests[direction]);
                rows.0.push_str(&lead.0);
                rows.text(&names[from as usize]).text(&names[to as usize]);
                digest.count(step as u64);
                for (exact, left_over) in exact.into_iter().zip(left_over) {
                    let whole = if exact > 0.0 { (exact + *left_over + 0.5) as u64 } else { 0 };
                    *left_over += exact - whole as f64;
                    rows.count(whole);
                    digest.count(whole);
                }
                rows.number(load.share()).count(!load.is_down).end_row();
                digest.count((1e3 * load.share() + 0.5) as u64).count(!load.is_down);
            }
        }
        let mut all = Rows::default();
        digests.iter().for_each(|digest| _ = all.text(&digest.list()));
        (rows.0, all.list())
    }
}
