//! Each rule against hand calculations.

use super::*;
use crate::model::{BitRate, Coding, random};

fn catalog(mbps: &[f64], segment: f64) -> Catalog {
    Catalog::new(
        Coding::Versions,
        [100],
        Seconds(segment),
        mbps.iter().map(|rate| BitRate(rate * 1e6)).collect(),
    )
    .unwrap()
}

fn rule(name: &str) -> Box<dyn Adaptation> {
    configure(&Part::parse(name).unwrap(), &Ledger::default()).unwrap().rule.unwrap()()
}

fn view(catalog: &Catalog, now: f64, buffer: f64, last: Option<Level>) -> View<'_> {
    View {
        now,
        catalog,
        video: 0,
        segment: 0,
        buffer: Seconds(buffer),
        last,
        wanted: 0,
        stalled: Seconds(0.0),
    }
}

/// One megabyte that came at this rate.
fn download(level: Level, mbps: f64) -> Download {
    let size = Bytes(1_000_000);
    Download {
        level,
        size,
        received: size,
        time: Seconds(8.0 / mbps),
        latency: Seconds(0.0),
        outcome: Default::default(),
    }
}

/// The levels chosen when segment i then arrives at `mbps[i]`, with `gap` seconds between choices.
fn levels(name: &str, gap: f64, mbps: &[f64]) -> Vec<Level> {
    let (catalog, mut rule, mut last) = (catalog(&[1.0, 2.5, 5.0, 8.0], 4.0), rule(name), None);
    let mut choose = |(index, rate): (usize, &f64)| {
        let level = rule.choose(&view(&catalog, index as f64 * gap, 10.0, last));
        rule.on_download(&view(&catalog, 0.0, 10.0, last), &download(level, *rate));
        *last.insert(level)
    };
    mbps.iter().enumerate().map(&mut choose).collect()
}

#[test]
fn festive_leaves_the_kth_level_after_k_segments() {
    assert_eq!(levels("festive", 30.0, &[50.0; 8]), [0, 1, 1, 2, 2, 2, 3, 3]);
}

#[test]
fn festive_delays_a_switch_while_recent_ones_outweigh_the_gain() {
    // From 5 to 8 Mbps gains 8 x 3/8 = 3, less than the 2^2 that two recent switches cost. The first
    // of them, at 2 s, is forgotten at 22 s.
    let chosen = levels("festive:combine_weight=8", 2.0, &[50.0; 12]);
    assert_eq!(chosen, [0, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 3]);
}

#[test]
fn festive_steps_down_one_level_at_a_time() {
    let rates = [50.0, 50.0, 50.0, 50.0, 50.0, 50.0, 1.0, 1.0, 1.0, 1.0];
    assert_eq!(levels("festive:window=1", 30.0, &rates)[6..], [3, 2, 1, 0]);
}

#[test]
fn festive_spreads_its_buffer_target_by_one_segment() {
    let (mut rule, mut stream) = (rule("festive"), random::stream(1, "test", 0));
    let mut targets: Vec<f64> = (0..1000).map(|_| rule.buffer_target(Seconds(4.0), &mut stream).0).collect();
    targets.sort_by(f64::total_cmp);
    assert!((26.0..26.2).contains(&targets[0]) && (33.8..34.0).contains(&targets[999]));
}

#[test]
fn throughput_follows_the_harmonic_mean() {
    // 20 and 3 Mbps have a harmonic mean of 5.2, and 0.9 of that sustains 2.5 Mbps but not 5.
    assert_eq!(levels("throughput", 4.0, &[20.0, 3.0, 3.0]), [0, 3, 1]);
}

#[test]
fn buffer_based_holds_its_rate_between_the_neighbouring_rates() {
    // At 18 s the line gives 1 + 7 x 8/16 = 4.5 Mbps.
    let catalog = catalog(&[1.0, 2.5, 5.0, 8.0], 4.0);
    let choose = |buffer, last| rule("buffer-based").choose(&view(&catalog, 0.0, buffer, Some(last)));
    assert_eq!([0, 1, 2, 3].map(|last| choose(18.0, last)), [1, 1, 2, 2]);
    assert_eq!([choose(10.0, 3), choose(26.0, 0)], [0, 3]);
}

#[test]
fn bola_switches_where_two_scores_cross() {
    // With 1 and 2 Mbps: V = 26 / (5 + ln 2), and 5V - Q = (26 - Q) / 2 at Q = 19.67 s.
    let catalog = catalog(&[1.0, 2.0], 4.0);
    assert_eq!([19.6, 19.7].map(|buffer| rule("bola").choose(&view(&catalog, 0.0, buffer, None))), [0, 1]);
}

#[test]
fn bola_and_throughput_go_by_the_nominal_bitrate_unless_told_otherwise() {
    // This segment is 3 Mbps at the level of 8, and 1 Mbps at the level of 1.
    let catalog =
        catalog(&[1.0, 8.0], 4.0).with_sizes(|item| Bytes([500_000, 1_500_000][item.level as usize]));
    let choose = |name| {
        let (mut rule, view) = (rule(name), view(&catalog, 0.0, 16.0, None));
        rule.on_download(&view, &download(0, 5.0));
        rule.choose(&view)
    };
    // BOLA's scores at 16 s are 2.36 / 1, against 10 / 8 or 10 / 3.
    let names = ["bola", "bola:real_sizes=true", "throughput", "throughput:real_sizes=true"];
    assert_eq!(names.map(choose), [0, 1, 0, 1]);
}

#[test]
fn bola_u_steps_up_to_one_level_above_what_is_sustained_and_holds_a_higher_one() {
    let catalog = catalog(&[1.0, 2.5, 5.0, 8.0], 4.0);
    let choose = |last| {
        let (mut rule, view) = (rule("bola-u"), view(&catalog, 0.0, 26.0, Some(last)));
        rule.on_download(&view, &download(last, 1.5));
        rule.choose(&view)
    };
    assert_eq!([0, 1, 2, 3].map(choose), [1, 1, 2, 3]);
}

#[test]
fn robust_mpc_starts_the_plan_that_trying_all_of_them_finds_best() {
    use rand::Rng;
    const MBPS: [f64; 4] = [0.3, 0.75, 1.85, 4.3];
    let mut stream = random::stream(1, "test", 0);
    for _ in 0..150 {
        let size = |item: crate::model::Item| {
            Bytes((MBPS[item.level as usize] * stream.random_range(3e5..7e5)) as u64)
        };
        let catalog = catalog(&MBPS, 4.0).with_sizes(size);
        let (last, rates) = (stream.random_range(0..4), [(); 2].map(|()| stream.random_range(1.0..5.0)));
        let mut view = view(&catalog, 0.0, stream.random_range(0.0..20.0), Some(last));
        view.segment = stream.random_range(92..100);
        let mut rule = rule("robust-mpc");
        rates.iter().for_each(|&rate| rule.on_download(&view, &download(last, rate)));
        let cautious = 2e6 / (1.0 / rates[0] + 1.0 / rates[1]) / (1.0 + (rates[0] / rates[1] - 1.0f64).abs());
        let steps = (100 - view.segment).min(5);
        let qoe = |plan: u32| {
            let (mut qoe, mut buffer, mut before) = (0.0, view.buffer.0, MBPS[last as usize]);
            for step in 0..steps {
                let level = plan / 4u32.pow(step) % 4;
                let (time, rate) = (view.size(step, level).bits() / cautious, MBPS[level as usize]);
                qoe += rate - (rate - before).abs() - 4.3 * (time - buffer).max(0.0);
                (buffer, before) = ((buffer - time).max(0.0) + 4.0, rate);
            }
            qoe
        };
        let plans = Vec::from_iter((0..4u32.pow(steps)).map(|plan| (plan % 4, qoe(plan))));
        let best = plans.iter().map(|plan| plan.1).fold(f64::MIN, f64::max);
        let highest = plans.iter().filter(|plan| plan.1 > best - 1e-9).map(|plan| plan.0).max();
        assert_eq!(Some(rule.choose(&view)), highest);
    }
}
