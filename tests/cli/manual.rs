//! The README and the manual agree with the command.

use std::{fs, path::PathBuf};

use super::{Folder, repository};

/// Each page's path and text.
fn pages() -> Vec<(PathBuf, String)> {
    let entries = ["docs", "docs/schemes", "docs/tasks"]
        .into_iter()
        .flat_map(|folder| fs::read_dir(repository().join(folder)).unwrap());
    let paths = entries.map(|entry| entry.unwrap().path()).chain([repository().join("README.md")]);
    let pages = paths.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

/// The code blocks of one language.
fn blocks<'a>(page: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    page.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

#[test]
fn the_manual_names_every_part() {
    let listing = Folder::new().json(&["list"]);
    let manual: String = pages().into_iter().map(|(_, text)| text).collect();
    for part in
        ["schemes", "policies", "players"].into_iter().flat_map(|kind| listing[kind].as_array().unwrap())
    {
        assert!(manual.contains(&format!("`{}`", part["name"].as_str().unwrap())), "{part}");
    }
}

#[test]
fn the_manuals_table_of_needs_is_what_the_schemes_declare() {
    let page = fs::read_to_string(repository().join("docs/schemes.md")).unwrap();
    let table = Folder::new().shell("reelcache list --needs");
    assert!(table.contains("`cave-cop`") && page.contains(&table), "{table}");
}

/// The names by which GitHub links to a page's headings.
fn anchors(page: &str) -> Vec<String> {
    let headings = page.lines().filter(|line| line.starts_with('#'));
    let words = headings.map(|line| line.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-"));
    words.map(|words| words.replace(|letter: char| !letter.is_alphanumeric() && letter != '-', "")).collect()
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    for (path, text) in pages() {
        let links = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let has_heading = || anchors(&fs::read_to_string(&target).unwrap()).contains(&anchor.to_owned());
            assert!(target.exists() && (anchor.is_empty() || has_heading()), "{path:?}: {link}");
        }
    }
}

#[test]
fn what_the_manual_shows_of_quick_commands_is_what_they_print() {
    let (folder, mut shown) = (Folder::new(), 0);
    for name in ["examples", "tests"] {
        std::os::unix::fs::symlink(repository().join(name), folder.path(name)).unwrap();
    }
    let start = fs::read_to_string(repository().join("docs/getting-started.md")).unwrap();
    folder.write("first.json", blocks(&start, "json").next().unwrap());
    for (path, page) in pages() {
        for (line, output) in blocks(&page, "console").filter_map(|block| block.split_once('\n')) {
            if ["first.json", "reelcache inspect", "reelcache replay"]
                .iter()
                .any(|words| line.contains(words))
            {
                assert_eq!(folder.shell(&format!("{} 2>&1", &line[2..])), output, "{path:?}");
                shown += 1;
            }
        }
    }
    assert!(shown >= 4);
}

#[test]
fn the_commands_of_the_first_pages_work() {
    let folder = Folder::new();
    std::os::unix::fs::symlink(repository().join("examples"), folder.path("examples")).unwrap();
    for name in ["README.md", "docs/getting-started.md"] {
        let page = fs::read_to_string(repository().join(name)).unwrap();
        blocks(&page, "json").for_each(|scenario| folder.write("first.json", scenario));
        let lines =
            blocks(&page, "sh").flat_map(str::lines).filter_map(|line| line.strip_prefix("reelcache "));
        // Those that need ndnSIM, or minutes, are run by other tests and by `make bench`.
        for line in lines.filter(|line| !line.contains("ndnsim") && !line.starts_with("reproduce")) {
            let words = shlex::split(line).unwrap();
            assert!(!folder.text(&words.iter().map(String::as_str).collect::<Vec<_>>()).is_empty(), "{line}");
        }
    }
}

#[test]
fn the_tutorials_rule_builds_and_lies_between_lru_and_usher() {
    let (folder, page) = (Folder::new(), fs::read_to_string(repository().join("docs/tutorial.md")).unwrap());
    std::os::unix::fs::symlink(repository().join("examples"), folder.path("examples")).unwrap();
    folder.write("peek.c", blocks(&page, "c").next().unwrap());
    // Shortened, and without the lines that need ndnSIM.
    for line in blocks(&page, "sh")
        .flat_map(str::lines)
        .filter(|line| !line.contains("ndnsim") && !line.contains("zipf-mesh"))
    {
        let shorter = if line.starts_with("reelcache run") {
            " --seeds 1 --set warmup=3min --set duration=6min"
        } else {
            ""
        };
        folder.shell(&format!("{line}{shorter}"));
    }
    let runs = folder.json(&["report", "results"])["runs"].take();
    let [lru, peek, usher] = [0, 1, 2].map(|run| runs[run]["metrics"]["hit_ratio"].as_f64().unwrap());
    assert!(lru < peek && peek < usher, "{lru} {peek} {usher}");
}

#[test]
fn the_reference_scenario_runs() {
    let (folder, page) = (Folder::new(), fs::read_to_string(repository().join("docs/scenarios.md")).unwrap());
    folder.write("s.json", blocks(&page, "json").next().unwrap());
    assert_eq!(folder.json(&["run", "s.json", "--seeds=1"])["runs"].as_array().unwrap().len(), 6);
}
