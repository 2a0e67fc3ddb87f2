//! Each kind of verdict against hand-made figures, and against a scheme that should fail it.

use serde_json::json;

use super::{
    Settings, Source, cavecop,
    lab::Lab,
    table, tally,
    transcode::{
        at_optimum,
        setups::{Plans, Setting},
    },
    verdict::{
        Finding, Sample,
        Verdict::{Fails, Holds, Undecided, Untested},
        above, below, paired, sized, sized_between,
    },
};
use crate::experiment::Host;

fn in_lab<T>(paper: &'static str, first_seed: u64, work: impl FnOnce(Lab<'_>) -> T) -> T {
    let seeds = (paper != "transcode").then_some(3);
    let folder = tempfile::tempdir().unwrap();
    let settings = Settings { host: Host::Fluid, seeds, first_seed, set: &[], folder: folder.path() };
    let mut lab = Lab::new(&settings).unwrap();
    lab.begin(paper);
    work(lab)
}

/// Five seeds with a standard error of 1, so the interval is ± 2.776.
fn around(mean: f64) -> Sample {
    Sample([-2.0, -1.0, 0.0, 1.0, 2.0].map(|step| mean + step * 2_f64.sqrt()).into())
}

#[test]
fn a_direction_is_decided_only_outside_the_interval() {
    let verdict = |mean| above(&[around(mean)], 0.0, "").verdict;
    assert_eq!([2.8, 2.7, -2.7, -2.8].map(verdict), [Holds, Undecided, Undecided, Fails]);
    let lone =
        [vec![9.0], vec![0.0; 5], vec![f64::NAN; 5]].map(|values| above(&[Sample(values)], 0.0, "").verdict);
    assert_eq!(lone, [Undecided, Undecided, Untested]);
}

#[test]
fn one_point_of_many_fails_a_claim_only_beyond_the_widened_interval() {
    // For five points the level is 99%, where the table gives 4.604.
    let verdict = |mean| above(&[9.0, 9.0, mean, 9.0, 9.0].map(around), 0.0, "").verdict;
    assert_eq!([-4.5, -4.7].map(verdict), [Undecided, Fails]);
}

#[test]
fn pairing_finds_a_lead_that_the_spread_of_the_seeds_would_hide() {
    let lead = Sample(vec![10.5, 21.2, 31.2]).percent_above(&Sample(vec![10.0, 20.0, 30.0]));
    assert!((lead.mean() - 5.0).abs() < 1e-9 && above(&[lead], 0.0, "").verdict == Holds);
}

#[test]
fn a_saving_in_the_right_direction_fails_if_it_is_of_another_size() {
    assert_eq!(above(&[around(39.0)], 0.0, "").verdict, Holds);
    let verdict = |mean| sized_between(&[around(mean)], [2.0, 11.0], "").verdict;
    assert_eq!([39.0, 16.0, 8.0].map(verdict), [Fails, Undecided, Holds]);
    assert_eq!([8.0, 25.0].map(|mean| sized(&[around(mean)], &[25.0], "").verdict), [Fails, Holds]);
}

#[test]
fn readings_decide_a_claim_only_if_they_agree() {
    let finding = |holds| Finding::exact(holds, String::new());
    let read = |[a, b]: [bool; 2]| finding(a).or_read("x", finding(b));
    let verdicts =
        [[true; 2], [true, false], [false; 2]].map(read).map(|found| (found.verdict, found.turns_on));
    assert_eq!(verdicts, [(Holds, None), (Undecided, Some("x")), (Fails, None)]);
    assert_eq!(read([true, false]).and(finding(false)).verdict, Fails);
}

#[test]
fn only_published_claims_are_counted() {
    let claims = in_lab("ripple", 1, |mut lab| {
        lab.claim("I", "a", "", Finding::exact(true, String::new()));
        lab.claim("II", "b", "", Finding::exact(true, String::new()).left_open("x"));
        lab.question("c", Finding::exact(false, String::new()));
        lab.finish().unwrap().0
    });
    assert_eq!(tally(&claims), "Of 2 published claims: 1 hold, 0 fail, 1 undecided, 0 untested.");
    assert_eq!(Vec::from_iter(claims.iter().map(|claim| claim.holds)), [true, false, false]);
    assert_eq!(table(&claims, Source::Paper)[2][5], "undecided: turns on x");
}

#[test]
fn a_scheme_without_caches_fails_a_lead_on_the_seeds_that_were_asked_for() {
    let changes = json!({"schemes": ["lfu", "no-cache"], "warmup": "2000s", "duration": "4000s"});
    let runs = in_lab("ripple", 7, |mut lab| lab.run("test", "small.json", changes).unwrap());
    assert_eq!(Vec::from_iter(runs.0.iter().map(|run| run.result.seed)), [7, 8, 9, 7, 8, 9]);
    let [lfu, none] = ["lfu", "no-cache"].map(|scheme| runs.samples(scheme, "bitrate_mbps"));
    let lead = paired(&none, &lfu, Sample::percent_above);
    assert_eq!([above(&lead, 0.0, "").verdict, below(&lead, 0.0, "").verdict], [Fails, Holds]);
}

#[test]
fn caches_that_never_fill_are_neither_near_the_optimum_nor_converged() {
    let changes =
        json!({"schemes": ["cave-cop"], "planning.fill": "passing", "warmup": "4s", "duration": "6s"});
    let runs = [in_lab("cavecop", 1, |mut lab| lab.run("test", "topology1.json", changes).unwrap())];
    let findings = [cavecop::near_optimum(&runs, "cave-cop"), cavecop::converged(&runs, "cave-cop", 4.0)];
    assert_eq!(findings.map(|finding| finding.verdict), [Fails; 2]);
}

#[test]
fn a_scheme_that_does_no_routing_is_not_at_the_joint_optimum() {
    let verdict = |(scheme, set_ups)| {
        let plans =
            |lab: Lab<'_>| Plans::new(&lab, Setting::usual("internet2"), &[scheme, "joint-optimum"], set_ups);
        at_optimum(&in_lab("transcode", 1, plans).unwrap()).verdict
    };
    assert_eq!([("optimal-allocation", 10), ("joint-transcode", 3)].map(verdict), [Fails, Holds]);
}
