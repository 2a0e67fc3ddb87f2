//! Tables for LaTeX, which fit one column and need no package.

use std::path::Path;

use crate::{
    Result,
    experiment::{
        canvas::{font, printable},
        files,
    },
};

/// In points: the size of `\footnotesize`, the width that ACM's and IEEE's columns both allow, and the space
/// between two of the table's columns.
const SIZE: f64 = 8.0;
const WIDTH: f64 = 238.0;
const GAP: f64 = 7.0;
const WIDEST_CELL: f64 = 100.0;

/// The letters beyond ASCII that pdfLaTeX sets in its default encoding.
const ACCENTED: &str = "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿĂăĆćČčĎďĚěĞğİıŁłŃńŇňŐőŒœŘřŚśŞşŠšŤťŮůŰűŹźŻżŽž–—‘’“”…";
const SYMBOLS: &str = "αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu µmu νnu \
                       ξxi πpi ρrho σsigma τtau υupsilon φvarphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΞXi \
                       ΠPi ΣSigma ΦPhi ΨPsi ΩOmega ±pm ×times ·cdot ≤leq ≥geq ≈approx ≠neq ∞infty →rightarrow";

/// Text that LaTeX sets as it stands. XeLaTeX and LuaLaTeX get every letter, and pdfLaTeX the code of one that it
/// would stop at.
pub fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for letter in printable(text).chars() {
        let symbol = || SYMBOLS.split(' ').find_map(|entry| entry.strip_prefix(letter));
        escaped += &match letter {
            '#' | '%' | '&' | '_' => format!("\\{letter}"),
            '{' | '}' | '$' => format!("$\\{letter}$"),
            '\\' => "$\\backslash$".into(),
            '<' | '>' | '|' => format!("${letter}$"),
            '^' | '~' => format!("\\{letter}{{}}"),
            '"' => "\\texttt{\\char34}".into(),
            // A group keeps these from forming a ligature, or an argument of the command before.
            '-' | '`' | '\'' | '[' | ']' | '*' => format!("{{{letter}}}"),
            '−' => "$-$".into(),
            _ if letter.is_ascii() || ACCENTED.contains(letter) => letter.into(),
            _ => match symbol() {
                Some(name) => format!("$\\{name}$"),
                None => format!("\\ifdefined\\Umathchar {letter}\\else[U+{:04X}]\\fi{{}}", u32::from(letter)),
            },
        };
    }
    // A hyphen needs its group only beside another.
    if text.contains("--") { escaped } else { escaped.replace("{-}", "-") }
}

/// A mean and its interval, as the report prints them.
fn figure(text: &str) -> String {
    match text.split_once(" ± ") {
        Some((mean, half)) => format!("${mean}{{\\scriptstyle\\,\\pm{half}}}$"),
        None if text == "-" => "--".into(),
        None => format!("${text}$"),
    }
}

/// The width of such a figure in Computer Modern, which LaTeX takes for mathematics.
fn figure_width(text: &str) -> f64 {
    let (mean, half) = text.split_once(" ± ").unwrap_or((text, ""));
    let width = |text: &str| -> f64 {
        text.chars()
            .map(|letter| {
                if letter == '.' {
                    2.4
                } else if letter == '-' {
                    6.7
                } else {
                    4.3
                }
            })
            .sum()
    };
    width(mean) + if half.is_empty() { 0.0 } else { 7.0 + 0.87 * width(half) }
}

/// At least the width of a text in Times or Computer Modern, whose capitals are wider than those of the figures' font.
fn words_width(text: &str) -> f64 {
    let width = |letter: char| {
        let letter = letter.to_string();
        match escape(&letter).contains("[U+") {
            true => 5.3 * SIZE,
            false => {
                font::width(&letter, SIZE) * if letter.chars().all(char::is_uppercase) { 1.3 } else { 1.04 }
            }
        }
    };
    text.chars().map(width).sum()
}

/// A heading or a name, broken into lines of at most this width.
fn words(text: &str, width: f64, position: &str, side: &str) -> String {
    match &font::wrap_by(text, words_width, width, 12)[..] {
        [line] => escape(line),
        lines => {
            let lines = Vec::from_iter(lines.iter().map(|line| escape(line))).join("\\\\");
            format!("\\begin{{tabular}}[{position}]{{@{{}}{side}@{{}}}}{lines}\\end{{tabular}}")
        }
    }
}

fn column_width(rows: &[Vec<String>], column: usize) -> f64 {
    let cell =
        |row: &Vec<String>| if column == 0 { words_width(&row[0]) } else { figure_width(&row[column]) };
    let heading = rows[0][column].split_inclusive([' ', '+']).map(words_width);
    rows[1..].iter().map(cell).chain(heading).fold(20.0, f64::max).min(WIDEST_CELL)
}

/// The columns after the first, in blocks that each fit beside the first.
fn blocks(rows: &[Vec<String>]) -> Vec<Vec<usize>> {
    let split = |most: usize| {
        let (mut blocks, mut used) = (Vec::<Vec<usize>>::new(), f64::MAX);
        for column in 1..rows[0].len() {
            let width = GAP + column_width(rows, column);
            if used + width > WIDTH || blocks.last().is_some_and(|block| block.len() == most) {
                blocks.push(Vec::new());
                used = column_width(rows, 0);
            }
            used += width;
            blocks.last_mut().into_iter().for_each(|block| block.push(column));
        }
        blocks
    };
    let full = split(usize::MAX);
    let even = split((rows[0].len() - 1).div_ceil(full.len().max(1)));
    if even.len() == full.len() { even } else { full }
}

/// A table with a row of headings, a column of names, and figures in the rest.
pub struct Table {
    pub rows: Vec<Vec<String>>,
    /// What the columns' headings are values of, unless they are metrics.
    pub across: Option<String>,
    /// It stands below the table, and says what the figures are.
    pub note: String,
}

impl Table {
    /// A table that is too wide is turned if it then fits, and otherwise goes on below itself.
    fn text(&self) -> String {
        let column = |column: usize| Vec::from_iter(self.rows.iter().map(|row| row[column].clone()));
        let mut turned = Vec::from_iter((0..self.rows[0].len()).map(column));
        turned[0][0] = self.across.clone().unwrap_or("Metric".into());
        let is_turned = blocks(&self.rows).len() > 1 && blocks(&turned).len() == 1;
        let rows = if is_turned { &turned } else { &self.rows };
        let mut text = String::from(
            "% Input this file in a table environment, after your caption. It needs no package.\n\
             \\par\\begingroup\\centering\\footnotesize\\setlength{\\tabcolsep}{3.5pt}\\renewcommand{\\arraystretch}{1.15}\n",
        );
        for block in blocks(rows) {
            text += "\\begin{tabular*}{\\linewidth}{@{\\extracolsep{\\fill}}l";
            text += &format!("{}@{{}}}}\n\\hline\n", "r".repeat(block.len()));
            if let Some(across) = self.across.as_ref().filter(|_| !is_turned) {
                let heading = words(across, WIDTH - GAP - column_width(rows, 0), "b", "c");
                text += &format!(" & \\multicolumn{{{}}}{{c}}{{{heading}}} \\\\\n", block.len());
            }
            for (index, row) in rows.iter().enumerate() {
                let cell = |&column: &usize| match index {
                    0 => words(&row[column], column_width(rows, column), "b", "r"),
                    _ => figure(&row[column]),
                };
                let name = words(&row[0], column_width(rows, 0), if index == 0 { "b" } else { "t" }, "l");
                text += &Vec::from_iter([name].into_iter().chain(block.iter().map(cell))).join(" & ");
                text += if index == 0 { " \\\\\n\\hline\n" } else { " \\\\\n" };
            }
            text += "\\hline\n\\end{tabular*}\\par\\medskip\n";
        }
        text + &escape(&self.note) + "\\par\\endgroup\n"
    }

    /// Writes tables/NAME.tex.
    pub fn save(&self, folder: &Path, name: &str) -> Result<()> {
        files::write(&folder.join("tables").join(format!("{name}.tex")), self.text().as_bytes())
    }
}
