//! Each kind of verdict against hand-made figures, and against a scheme that should fail it.

use rand::Rng;
use rand_distr::StandardNormal;
use serde_json::json;

use super::{
    Settings, Source, cavecop, compare_added,
    lab::{Lab, Seeds},
    sample::{Sample, Series, paired},
    table, tally,
    transcode::{
        ON_THE_WAY, at_optimum,
        setups::{Plans, Setting},
    },
    verdict::{
        Finding, Unit,
        Verdict::{Fails, Holds, Undecided, Untested},
        above, below, leading, sized, sized_between,
    },
};
use crate::{
    experiment::{Host, report::page::Page},
    model::random,
};

const PLAIN: Unit = Unit("", 0.0);

fn in_lab<T>(paper: &'static str, first_seed: u64, work: impl FnOnce(Lab<'_>) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    let settings = Settings {
        host: Host::Fluid,
        seeds: None,
        first_seed,
        set: &[],
        schemes: &[],
        folder: folder.path(),
    };
    work(Lab::new(&settings, paper).unwrap())
}

fn fixed(values: &[f64]) -> Sample {
    Sample::new(values.iter().copied(), &None)
}

/// Five seeds with a standard error of 1, so the interval is ± 2.776.
fn around(mean: f64) -> Sample {
    fixed(&[-2.0, -1.0, 0.0, 1.0, 2.0].map(|step| mean + step * 2_f64.sqrt()))
}

#[test]
fn a_direction_is_decided_only_outside_the_interval() {
    let verdict = |mean| above(&[around(mean)], 0.0, PLAIN).verdict;
    assert_eq!([2.8, 2.7, -2.7, -2.8].map(verdict), [Holds, Undecided, Undecided, Fails]);
    let lone = [&[9.0][..], &[f64::NAN; 5]].map(|values| above(&[fixed(values)], 0.0, PLAIN).verdict);
    assert_eq!(lone, [Undecided, Untested]);
}

#[test]
fn an_exact_tie_fails_a_strict_inequality() {
    let tie = [fixed(&[0.0, 1e-13, 0.0])];
    assert_eq!([above(&tie, 0.0, PLAIN).verdict, below(&tie, 0.0, PLAIN).verdict], [Fails; 2]);
}

#[test]
fn one_point_of_many_fails_a_claim_only_beyond_the_widened_interval() {
    // For five points the level is 99%, where the table gives 4.604.
    let verdict = |mean| above(&[9.0, 9.0, mean, 9.0, 9.0].map(around), 0.0, PLAIN).verdict;
    assert_eq!([-4.5, -4.7].map(verdict), [Undecided, Fails]);
}

#[test]
fn pairing_finds_a_lead_that_the_spread_of_the_seeds_would_hide() {
    let lead = fixed(&[10.5, 21.2, 31.2]).percent_above(&fixed(&[10.0, 20.0, 30.0]));
    assert!((lead.mean() - 5.0).abs() < 1e-9 && above(&[lead], 0.0, PLAIN).verdict == Holds);
}

#[test]
fn a_ratio_is_that_of_the_means_however_small_one_divisor_is() {
    assert!((fixed(&[1.0, 3.0]).ratio_to(&fixed(&[0.0, 2.0])).mean() - 2.0).abs() < 1e-12);
}

#[test]
fn a_saving_in_the_right_direction_fails_if_it_is_of_another_size() {
    assert_eq!(above(&[around(39.0)], 0.0, PLAIN).verdict, Holds);
    let verdict = |mean| sized_between(&[around(mean)], [2.0, 11.0], PLAIN).verdict;
    assert_eq!([39.0, 16.0, 8.0].map(verdict), [Fails, Undecided, Holds]);
    assert_eq!([8.0, 25.0].map(|mean| sized(&[around(mean)], &[25.0], PLAIN).verdict), [Fails, Holds]);
}

#[test]
fn an_interval_that_includes_zero_and_excludes_the_published_size_fails() {
    for test in [sized, leading] {
        assert_eq!([5.0, 4.5].map(|size| test(&[around(2.0)], &[size], PLAIN).verdict), [Fails, Undecided]);
    }
}

#[test]
fn a_claim_turns_on_a_reading_only_if_two_readings_are_decided_and_differ() {
    let read = |means: [f64; 2]| {
        let found = Finding::under("x", means.map(|mean| ("a reading", above(&[around(mean)], 0.0, PLAIN))));
        assert_eq!(found.readings.len(), 2);
        (found.verdict, found.turns_on)
    };
    let verdicts = [[9.0, 5.0], [9.0, -9.0], [-9.0, -5.0], [9.0, 0.0]].map(read);
    assert_eq!(verdicts, [(Holds, None), (Undecided, Some("x")), (Fails, None), (Undecided, None)]);
}

#[test]
fn with_no_effect_the_sequential_test_decides_at_most_one_time_in_twenty() {
    let series = Some(Series { name: "test".into(), most: 64 });
    let is_decided = |&trial: &u64| {
        let mut random = random::stream(trial, "test", 0);
        let values = Vec::from_iter((0..64).map(|_| random.sample::<f64, _>(StandardNormal)));
        let mut seeds = 4;
        loop {
            let found = above(&[Sample::new(values[..seeds].to_vec(), &series)], 0.0, PLAIN);
            match found.wanted.first() {
                Some(&(_, more)) => seeds = more as usize,
                None => return found.verdict != Undecided,
            }
        }
    };
    // Five looks with 95% intervals would decide about 17% of them.
    let decided = (0..1000).filter(is_decided).count();
    assert!((15..=58).contains(&decided), "{decided}");
}

#[test]
fn seeds_go_only_to_the_points_that_need_them_until_the_precision_is_reached() {
    let seeds = in_lab("ripple", 1, |mut lab| {
        let evaluate = |lab: &mut Lab<'_>| {
            for (mean, precision) in [(100.0, 0.0), (0.7, 0.0), (0.0, 0.8), (0.0, 0.0)] {
                let draw = |seed: u64| Ok(mean + [1.0, -1.0][seed as usize % 2]);
                let (values, series) =
                    lab.by_seed(&format!("{mean} {precision}"), Seeds::between(4, 64), draw)?;
                lab.claim("I", "", "", above(&[Sample::new(values, &series)], 0.0, Unit("", precision)));
            }
            Ok(())
        };
        lab.study(evaluate).unwrap();
        Vec::from_iter(lab.write_up.claims.iter().map(|claim| (claim.verdict, claim.seeds)))
    });
    // The 99% intervals are ± 3.37, 1.32, 0.76, 0.49 and 0.33.
    assert_eq!(seeds, [(Holds, 4), (Holds, 32), (Undecided, 16), (Undecided, 64)]);
}

#[test]
fn only_published_claims_are_counted_and_open_ones_apart() {
    let claims = in_lab("ripple", 1, |mut lab| {
        let exact = |holds| Finding::exact(holds, String::new());
        lab.claim("I", "a", "", exact(true));
        lab.claim("II", "b", "", Finding::under("x", [("one", exact(true)), ("other", exact(false))]));
        lab.claim("II", "c", "", above(&[around(0.0)], 0.0, PLAIN));
        lab.question("d", exact(false));
        lab.write_up.claims
    });
    let counts = "1 hold, 0 fail, 1 left open by the paper, 1 undecided for want of seeds, 0 untested";
    assert_eq!(tally(&claims), format!("Of 3 published claims: {counts}."));
    assert_eq!(Vec::from_iter(claims.iter().map(|claim| claim.holds)), [true, false, false, false]);
    assert_eq!(table(&claims, Source::Paper)[2][5], "open: turns on x");
}

#[test]
fn a_scheme_without_caches_fails_a_lead_on_the_seeds_that_were_asked_for() {
    let changes = json!({"schemes": ["lfu", "no-cache"], "warmup": "2000s", "duration": "4000s"});
    let runs =
        in_lab("ripple", 7, |mut lab| lab.run("test", "authors.json", changes, Seeds::exactly(3)).unwrap());
    assert_eq!(Vec::from_iter(runs.all.iter().map(|run| run.result.seed)), [7, 8, 9, 7, 8, 9]);
    let [lfu, none] = ["lfu", "no-cache"].map(|scheme| runs.samples(scheme, "bitrate_mbps"));
    let lead = paired(&none, &lfu, Sample::percent_above);
    assert_eq!([above(&lead, 0.0, PLAIN).verdict, below(&lead, 0.0, PLAIN).verdict], [Fails, Holds]);
}

#[test]
fn a_users_scheme_is_in_a_figure_and_in_the_csv_file_beside_it() {
    let (folder, schemes) = (tempfile::tempdir().unwrap(), &["sieve".to_owned()]);
    let settings = Settings {
        host: Host::Fluid,
        seeds: Some(2),
        first_seed: 1,
        set: &[],
        schemes,
        folder: folder.path(),
    };
    let mut lab = Lab::new(&settings, "transcode").unwrap();
    compare_added(&mut lab, "small.json", &["lru"]).unwrap();
    lab.write_up.write(&mut Page::new(folder.path(), ""), "transcode", schemes).unwrap();
    for kind in ["svg", "csv"] {
        let path = folder.path().join(format!("figures/transcode-figure-hit-ratio.{kind}"));
        assert!(std::fs::read_to_string(path).unwrap().contains("sieve"));
    }
}

#[test]
fn caches_that_never_fill_are_neither_near_the_optimum_nor_converged() {
    let changes =
        json!({"schemes": ["cave-cop"], "planning.fill": "passing", "warmup": "4s", "duration": "6s"});
    let run = |mut lab: Lab<'_>| lab.run("test", "topology1.json", changes, Seeds::exactly(3)).unwrap();
    let runs = [in_lab("cavecop", 1, run)];
    let findings = [cavecop::near_optimum(&runs, "cave-cop"), cavecop::converged(&runs, "cave-cop", 4.0)];
    assert_eq!(findings.map(|finding| finding.verdict), [Fails; 2]);
}

#[test]
fn equal_caches_with_the_best_routing_are_not_at_the_joint_optimum() {
    let plans = |lab: Lab<'_>| Plans::new(&lab, Setting::usual("internet2"), &ON_THE_WAY, Seeds::exactly(4));
    let plans = in_lab("transcode", 1, plans).unwrap();
    assert_eq!([2, 3].map(|scheme| at_optimum(&plans, scheme).verdict), [Fails, Holds]);
}
