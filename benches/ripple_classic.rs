//! `cargo bench --bench ripple_classic`: RippleClassic on 16 routers against CBC, which gets ten times
//! as long for the same program. The program is written out here from the paper's constraints, so CBC
//! also checks our placement and its objective. A number after `--` gives CBC that many times as long.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    process::{Command, ExitCode},
    time::Instant,
};

use serde::Deserialize;

const SCENARIO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/ripple/small.json");
/// As in the scenario, in MB: 20% of the catalogue over 16 routers, and a segment at each level.
const CAPACITY: f64 = 64.453125;
const SIZES: [f64; 4] = [0.5, 1.25, 2.5, 4.0];
/// Rates per second are so small that CBC's tolerances would blur them.
const SCALE: f64 = 1e4;

#[derive(Deserialize)]
struct Plan {
    objective: f64,
    bound: f64,
    placement: Vec<Placed>,
    details: Details,
}

#[derive(Deserialize)]
struct Details {
    paths: Vec<Path>,
}

#[derive(Deserialize)]
struct Path {
    nodes: Vec<String>,
    ripple_levels: Vec<Option<usize>>,
    /// Level by level, the most popular first.
    requests: Vec<Request>,
}

#[derive(Deserialize)]
struct Item {
    video: u32,
    segment: u32,
    level: usize,
}

#[derive(Deserialize)]
struct Request {
    #[serde(flatten)]
    item: Item,
    rate: f64,
}

#[derive(Deserialize)]
struct Placed {
    node: String,
    #[serde(flatten)]
    item: Item,
}

fn x(node: &str, item: &Item) -> String {
    format!("x_{node}_{}_{}_{}", item.video, item.segment, item.level)
}

/// Eq. 10 and 11, with η = 1.
fn reward(ripple: Option<usize>, level: usize) -> f64 {
    let size = match ripple {
        Some(ripple) if level < ripple => {
            SIZES[level] + (SIZES[level + 1] - SIZES[level]) / (level + 2) as f64
        }
        _ => SIZES[ripple.unwrap_or(0)],
    };
    size / SIZES[0]
}

/// The program in the LP file format; with `fixed`, every x is held to the plan's value.
fn program(plan: &Plan, fixed: bool) -> String {
    let (mut objective, mut rows, mut binaries) = (Vec::new(), Vec::new(), Vec::new());
    let mut stored: BTreeMap<&str, BTreeMap<String, f64>> = BTreeMap::new();
    for (index, Path { nodes, ripple_levels, requests }) in plan.details.paths.iter().enumerate() {
        let origin = nodes.len() - 1;
        let delta = |rank: usize, position: usize| format!("d_{index}_{rank}_{position}");
        for (rank, Request { item, rate }) in requests.iter().enumerate() {
            let earned = |position: usize| {
                ripple_levels.get(position).map_or(0.0, |&ripple| reward(ripple, item.level))
            };
            for (position, node) in nodes.iter().enumerate() {
                let (here, held) = (delta(rank, position), x(node, item));
                objective
                    .push(format!("{:+} {here}", SCALE * rate * (earned(position) - earned(position + 1))));
                binaries.push(here.clone());
                if position == origin {
                    rows.push(format!("{here} = 1"));
                    continue;
                }
                stored.entry(node).or_default().insert(held.clone(), SIZES[item.level]);
                let before = position
                    .checked_sub(1)
                    .map_or(String::new(), |before| format!("- {}", delta(rank, before)));
                rows.extend([
                    format!("{here} {before} >= 0"),
                    format!("{here} - {held} >= 0"),
                    format!("{here} {before} - {held} <= 0"),
                ]);
                if rank > 0 && requests[rank - 1].item.level == item.level && position + 1 < origin {
                    rows.push(format!(
                        "{} - {} + {here} <= 1",
                        delta(rank - 1, origin - 1),
                        delta(rank - 1, position)
                    ));
                }
            }
        }
    }
    let placed: BTreeSet<String> =
        plan.placement.iter().map(|placed| x(&placed.node, &placed.item)).collect();
    for sizes in stored.into_values() {
        let terms: Vec<String> = sizes.iter().map(|(held, size)| format!("+ {size} {held}")).collect();
        rows.push(format!("{} <= {CAPACITY}", terms.join("\n")));
        rows.extend(
            sizes
                .keys()
                .filter(|_| fixed)
                .map(|held| format!("{held} = {}", u8::from(placed.contains(held)))),
        );
        binaries.extend(sizes.into_keys());
    }
    let [objective, rows, binaries] = [objective, rows, binaries].map(|lines| lines.join("\n"));
    format!("Maximize\nreward: {objective}\nSubject To\n{rows}\nBinaries\n{binaries}\nEnd\n")
}

/// The objective of the best placement that CBC finds in so much CPU time, if any.
fn cbc(program: &str, seconds: f64) -> Option<f64> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("program.lp"), program).unwrap();
    let arguments = ["program.lp", "sec", &seconds.to_string(), "solve"];
    let output = Command::new("cbc").current_dir(&folder).args(arguments).output().unwrap();
    let log = String::from_utf8_lossy(&output.stdout);
    assert!(log.contains("Total time") && !log.contains("ERROR"), "{log}");
    let value: f64 =
        log.lines().find_map(|line| line.strip_prefix("Objective value:"))?.trim().parse().unwrap();
    Some(value.abs() / SCALE)
}

fn main() -> ExitCode {
    if Command::new("cbc").arg("quit").output().is_err() {
        println!("SKIPPED: this benchmark needs the command `cbc`, from Debian's coinor-cbc");
        return ExitCode::SUCCESS;
    }
    // The time covers the warm-up run and its earlier plans too, which favours CBC.
    let start = Instant::now();
    let arguments = ["plan", SCENARIO, "--scheme", "ripple-classic:list_requests=true", "--json"];
    let output = Command::new(env!("CARGO_BIN_EXE_reelcache")).args(arguments).output().unwrap();
    let seconds = start.elapsed().as_secs_f64();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let plan: Plan = serde_json::from_slice(&output.stdout).unwrap();
    let checked = cbc(&program(&plan, true), 600.0).expect("CBC finds our placement infeasible");
    assert!((checked / plan.objective - 1.0).abs() < 1e-6, "CBC values our placement at {checked}");
    let show = |objective: f64| {
        format!("{objective:.5}, {:.2}% below our bound", 100.0 * (1.0 - objective / plan.bound))
    };
    println!("ripple-classic  {seconds:5.1} s  {}; CBC confirms it", show(plan.objective));
    let factor = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(10.0);
    let rival = cbc(&program(&plan, false), factor * seconds);
    println!(
        "cbc             {:5.1} s  {}",
        factor * seconds,
        rival.map_or("no feasible placement".into(), show)
    );
    assert!(rival.is_none_or(|rival| rival <= plan.bound * (1.0 + 1e-6)), "CBC has beaten the bound");
    let met = rival.is_none_or(|rival| rival <= plan.objective * (1.0 + 1e-9))
        && plan.objective >= 0.98 * plan.bound;
    if met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
