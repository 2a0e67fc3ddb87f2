//! What an evaluation has found, and its part of the report.

use std::path::PathBuf;

use super::{Claim, Source, table, tally};
use crate::{
    Result,
    experiment::progress::say,
    experiment::{
        Manifest, Outcome,
        report::{self, chart::Chart, page::Page},
    },
};

pub struct Figure {
    /// As in the paper, such as `6a`.
    pub number: String,
    pub chart: Chart,
    pub notes: Vec<String>,
}

impl Figure {
    fn shows(&self, scheme: &str) -> bool {
        match &self.chart {
            Chart::Bars { bars, .. } => bars.iter().any(|(name, _)| name == scheme),
            Chart::Lines { lines, .. } => {
                lines.iter().any(|line| line.name == scheme && !line.points.is_empty())
            }
        }
    }

    /// The number without its panel, or `None` for a figure that the paper does not have.
    fn in_paper(&self) -> Option<u32> {
        self.number.split(|letter: char| !letter.is_ascii_digit()).next()?.parse().ok()
    }
}

pub struct Experiment {
    pub name: String,
    pub folder: PathBuf,
    pub manifest: Manifest,
    pub outcome: Outcome,
}

#[derive(Default)]
pub struct WriteUp {
    pub claims: Vec<Claim>,
    pub figures: Vec<Figure>,
    pub experiments: Vec<Experiment>,
}

impl WriteUp {
    /// Adds a paper's part to the page, and writes the report of each experiment. `added` are the user's schemes.
    pub fn write(mut self, page: &mut Page, paper: &str, added: &[String]) -> Result<Vec<Claim>> {
        page.add("h2", paper);
        page.add("p", &tally(&self.claims));
        for (source, title) in [(Source::Paper, "Published claims"), (Source::Ours, "Our own questions")] {
            if let rows @ [_, ..] = &table(&self.claims, source)[..] {
                page.add("h3", title);
                page.table(rows, false);
            }
        }
        self.figures.sort_by_key(|figure| (figure.in_paper().unwrap_or(u32::MAX), figure.number.clone()));
        for scheme in added {
            let shown = self.figures.iter().filter(|figure| figure.shows(scheme));
            let numbers = Vec::from_iter(shown.map(|figure| figure.number.as_str())).join(", ");
            let text = format!("`{scheme}` is in these figures of {paper}: {numbers}.");
            say(format_args!("{text}"));
            page.add("p", &text);
        }
        for panels in self.figures.chunk_by(|a, b| a.in_paper() == b.in_paper()) {
            let number = panels[0].in_paper();
            page.add("h3", &number.map_or("Other figures".into(), |number| format!("Figure {number}")));
            for Figure { number: panel, chart, notes } in panels {
                let caption = number.map_or(panel.clone(), |_| format!("Our counterpart of Figure {panel}"));
                page.chart(&format!("{paper}-figure-{panel}"), chart, &caption)?;
                notes.iter().for_each(|note| page.add("p", note));
            }
        }
        if !self.experiments.is_empty() {
            page.add("h3", "Runs");
        }
        for Experiment { name, folder, manifest, outcome } in &self.experiments {
            report::write(folder, folder, manifest, outcome, &report::Choice::default())?;
            page.add(
                "p",
                &format!("The folder {paper}-{name} has {} runs and their report.", outcome.runs.len()),
            );
        }
        Ok(self.claims)
    }
}
