//! Figures and tables for a paper.

use std::{collections::BTreeSet, process::Command};

use serde_json::json;

use super::{Folder, folders::plain, has_program, repository};

const AWKWARD: &str = r#"[a]_b 5% & #1 {c} $d^~ \end <e>|"f" --g é ą α 缓"#;

fn case(name: &str) -> String {
    repository().join("tests/cases/engine").join(name).display().to_string()
}

/// The texts of an SVG file, each with its x.
fn texts(svg: &str) -> Vec<(String, f64)> {
    let document = roxmltree::Document::parse(svg).unwrap();
    let texts = document.descendants().filter(|node| node.has_tag_name("text"));
    texts
        .map(|node| (node.text().unwrap_or("").into(), node.attribute("x").unwrap().parse().unwrap()))
        .collect()
}

/// Three schemes at five cache sizes, in the folder `o`.
fn swept() -> Folder {
    let folder = plain();
    let sweep = json!({"caches.0.size": ["1MB", "2MB", "3MB", "5MB", "9MB"]});
    let labels = json!({"lfu": AWKWARD, "hit_ratio": "Hits & more"});
    let (sweep, labels) = (format!("--set=sweep={sweep}"), format!("--set=labels={labels}"));
    let schemes = ["--scheme=lru", "--scheme=lfu", "--scheme=lru+prefetch:ahead=2"];
    folder.text(
        &[&["run", "p.json", "--seeds=2", "--segments", "--out=o", &sweep, &labels][..], &schemes].concat(),
    );
    folder
}

#[test]
fn a_sweeps_figures_and_tables_compile_in_ieeetran_and_fit_its_column() {
    let folder = swept();
    if !has_program("pdflatex", "the LaTeX test") || !has_program("pdffonts", "the LaTeX test") {
        return;
    }
    let mut body = String::new();
    for path in folder.files("o").into_keys().map(|path| path.display().to_string()) {
        let is_wanted = path.contains("sweep0") || path.contains("point4");
        if is_wanted && path.ends_with(".pdf") {
            body += &format!(
                "\\begin{{figure}}\\includegraphics{{o/{path}}}\\caption{{A}}\\end{{figure}}\\clearpage\n"
            );
        } else if is_wanted && path.ends_with(".tex") {
            body += &format!("\\begin{{table}}\\caption{{A}}\\input{{o/{path}}}\\end{{table}}\\clearpage\n");
        }
    }
    let start = "\\documentclass[conference]{IEEEtran}\\usepackage{graphicx}\\begin{document}";
    folder.write("paper.tex", &format!("{start}\n{body}\\end{{document}}"));
    let mut latex = Command::new("pdflatex");
    let output =
        latex.args(["-interaction=nonstopmode", "paper.tex"]).current_dir(folder.path("")).output().unwrap();
    let log = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && !log.contains("Overfull") && !log.contains("pdfTeX warning"), "{log}");
    let fonts = folder.shell("pdffonts paper.pdf");
    assert!(
        fonts.contains("DejaVu") && fonts.lines().skip(2).all(|line| line.contains(" yes yes ")),
        "{fonts}"
    );
    let text = folder.shell("pdftotext o/figures/sweep0-set0-hit_ratio.pdf -");
    assert!(text.contains(r#"[a]_b 5% & #1 {c} $d^~ \end <e>|"f" --g é ą α"#), "{text}");
    let text = folder.shell("pdftotext paper.pdf -");
    assert!(
        text.contains("Hits & more. Fluid host; means of 2 seeds, with 95% intervals.") && text.contains('±')
    );
}

#[test]
fn the_user_chooses_what_is_drawn_without_running_again() {
    let folder = swept();
    let labels = texts(&folder.read("o/figures/sweep0-set0-qoe_linear.svg"));
    let x = |text: &str| labels.iter().rfind(|label| label.0 == text).unwrap().1;
    assert!(((x("9") - x("5")) / (x("2") - x("1")) - 4.0).abs() < 0.01 && x("Cache size (MB)") > 0.0);
    assert!(folder.path("o/figures/point4-network-2.pdf").exists());
    // Prefetching is a cost, and is shown in a unit in which it is not zero.
    assert!(folder.read("o/tables/point4-comparison.tex").contains("Fills"));

    std::fs::remove_file(folder.path("p.json")).unwrap();
    let before = folder.files("o");
    let choice = "--metric=fairness --point=caches.0.size=9MB --point=1 --scheme=lru+prefetch:ahead=2 --scheme=lru \
                  --viewer=1 --label=lru+prefetch:ahead=2=k=2 --label=caches.0.size=Room --out=chosen";
    folder.text(&[&["report", "o"][..], &Vec::from_iter(choice.split(' '))].concat());
    assert!(folder.files("o") == before);
    let drawn =
        Vec::from_iter(folder.files("chosen/figures").into_keys().map(|path| path.display().to_string()));
    let kinds = BTreeSet::from_iter(drawn.iter().map(|name| name.split('-').next().unwrap()));
    assert_eq!(Vec::from_iter(kinds), ["point1", "point4", "sweep0"]);
    assert!(!drawn.iter().any(|name| name.contains("hit_ratio")));
    let labels = texts(&folder.read("chosen/figures/sweep0-set0-fairness.svg"));
    assert_eq!([&labels[0].0, &labels[1].0, &labels.last().unwrap().0], ["k=2", "lru", "Room (MB)"]);
    assert!(folder.read("chosen/report.html").contains("One viewing of viewer 1,"));

    for (option, cause) in [
        ("--metric=qoe", "qoe_linear"),
        ("--point=5", "a number below 5"),
        ("--scheme=fifo", "known: lru, lfu"),
        ("--label=fifo=A", "names no scheme"),
        ("--viewer=9", "no viewer 9"),
    ] {
        let output = folder.output(&["report", "o", option]);
        assert!(
            output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains(cause),
            "{option}"
        );
    }
    assert!(folder.files("o") == before);
}

#[test]
fn fifty_schemes_can_be_told_apart_in_grey_on_an_axis_that_ends_at_one() {
    let folder = Folder::new();
    folder.text(&["run", &case("many-schemes.json"), "--metric=hit_ratio", "--out=o"]);
    let svg = folder.read("o/figures/point0-time-hit_ratio.svg");
    let on_y_axis = texts(&svg).into_iter().filter(|label| label.1 < 30.0);
    assert_eq!(on_y_axis.filter_map(|label| label.0.parse().ok()).fold(0.0, f64::max), 1.0);
    // In a legend, each name follows its line's sample and its marker. A panel has ten.
    let document = roxmltree::Document::parse(&svg).unwrap();
    let names = document
        .descendants()
        .filter(|node| node.text().is_some_and(|text| text.contains('+')) && node.is_element());
    let marker = |name: roxmltree::Node<'_, '_>| {
        let marker = name.prev_sibling_element().unwrap();
        let heights =
            marker.attribute("points").unwrap().split_whitespace().map(|at| at.split_once(',').unwrap().1);
        let y: f64 = name.attribute("y").unwrap().parse().unwrap();
        let shape = Vec::from_iter(heights.map(|height| (height.parse::<f64>().unwrap() - y).round() as i32));
        (shape, marker.attribute("fill") == Some("#ffffff"))
    };
    let markers = Vec::from_iter(names.map(marker));
    assert!(markers.len() == 50 && markers.chunks(10).all(|panel| BTreeSet::from_iter(panel).len() == 10));
    assert!(folder.read("o/figures/point0-timeline-buffer.csv").contains("avic+second-hit"));
}

#[test]
fn a_noncharacter_in_a_name_leaves_every_figure_well_formed() {
    let folder = Folder::new();
    folder.text(&["run", &case("noncharacter.json"), "--out=o"]);
    let figures = folder.files("o/figures");
    let svgs = Vec::from_iter(figures.iter().filter(|(path, _)| path.extension().unwrap() == "svg"));
    assert!(
        svgs.len() > 20 && svgs.iter().all(|(_, svg)| !svg.contains('\u{fffe}') && !texts(svg).is_empty())
    );
}
