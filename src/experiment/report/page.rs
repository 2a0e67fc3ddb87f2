//! One self-contained HTML page. Every string that goes in is escaped here.

use std::path::{Path, PathBuf};

use super::{
    chart::{Chart, Look},
    tables,
};
use crate::{
    Result,
    experiment::{
        canvas::{Canvas, escape},
        files,
    },
};

const STYLE: &str = "\
body{font:15px/1.45 system-ui,sans-serif;color:#1c1c1c;max-width:1120px;margin:2em auto;padding:0 1em}\
h2{margin-top:1.8em;border-bottom:1px solid #ddd}\
.scroll{overflow-x:auto}table{border-collapse:collapse;font-size:14px;font-variant-numeric:tabular-nums}\
th,td{padding:.3em .6em;border-bottom:1px solid #e4e4e4;text-align:left}\
.figures td+td,.figures th+th{text-align:right;white-space:nowrap}\
figure{display:inline-block;margin:.5em .8em .5em 0;max-width:100%;vertical-align:top}\
figcaption{font-size:13px;color:#555}small{color:#767676}svg{max-width:100%;height:auto}\
pre{background:#f6f6f6;padding:1em;overflow:auto}";

pub struct Page {
    folder: PathBuf,
    html: String,
    /// How the charts that follow are drawn.
    pub look: Look,
}

impl Page {
    pub fn new(folder: &Path, title: &str) -> Self {
        let title = escape(title);
        let html = format!(
            "<!doctype html>\n<html lang=\"en\"><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width\">\
             <link rel=\"icon\" href=\"data:,\"><title>{title}</title><style>{STYLE}</style>\n<h1>{title}</h1>\n"
        );
        Self { folder: folder.to_owned(), html, look: Look::default() }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn add(&mut self, tag: &'static str, text: &str) {
        self.html += &format!("<{tag}>{}</{tag}>\n", escape(text));
    }

    /// Adds markup of our own, in which any text of the user's has been escaped.
    pub(super) fn add_markup(&mut self, markup: &str) {
        self.html += markup;
    }

    /// The first row is the header. With `figures`, every column but the first is flush right.
    pub fn table(&mut self, rows: &[Vec<String>], figures: bool) {
        self.html += if figures {
            "<div class=\"scroll\"><table class=\"figures\">"
        } else {
            "<div class=\"scroll\"><table>"
        };
        for (index, row) in rows.iter().enumerate() {
            self.html += "<tr>";
            row.iter().for_each(|cell| self.add(if index == 0 { "th" } else { "td" }, cell));
        }
        self.html += "</table></div>\n";
    }

    /// Also saves it as figures/NAME.svg and figures/NAME.pdf. The name is ours, never the user's.
    pub fn figure(&mut self, name: &str, canvas: &Canvas, caption: &str) -> Result<()> {
        let svg = canvas.save(&self.folder.join("figures"), name)?;
        let (name, caption) = (escape(name), escape(caption));
        self.html +=
            &format!("<figure>{svg}<figcaption>{caption} <small>{name}.pdf</small></figcaption></figure>\n");
        Ok(())
    }

    /// The same, with its data beside it in figures/NAME.csv.
    pub fn chart(&mut self, name: &str, chart: &Chart, caption: &str) -> Result<()> {
        self.figure(name, &chart.draw(&self.look), caption)?;
        tables::write_chart(&self.folder.join("figures").join(format!("{name}.csv")), chart)
    }

    /// Returns the page's path.
    pub fn save(self) -> Result<PathBuf> {
        let path = self.folder.join("report.html");
        files::write(&path, (self.html + "</html>\n").as_bytes()).map(|()| path)
    }
}
