use rand::Rng;

use super::*;
use crate::model::random::{self, Random};

/// Few distinct rates, so that shares often tie.
const CAPACITIES: [f64; 12] = [1.0, 4.0, 4.0, 12.0, 12.0, 12.0, 30.0, 30.0, 60.0, 60.0, 100.0, 144.0];

fn sharing(capacities: &[f64], grouped: bool) -> Sharing {
    let mut sharing = Sharing::new(capacities.iter().copied(), 0.0);
    if grouped {
        sharing.group_flows(0.0);
    }
    sharing
}

fn rate(sharing: &Sharing, key: usize) -> f64 {
    (sharing.bits_left(0.0, key) - sharing.bits_left(1e3, key)) / 1e3
}

fn some_links(stream: &mut Random) -> Links {
    let length = stream.random_range(1..5);
    rand::seq::index::sample(stream, CAPACITIES.len(), length).iter().map(|link| link as u32).collect()
}

#[test]
fn what_one_flow_cannot_use_goes_to_the_others() {
    for mut sharing in [false, true].map(|grouped| sharing(&[10.0, 2.0], grouped)) {
        let keys = [vec![0, 1], vec![0], vec![0]].map(|links| sharing.add(TransferId(0), links.into(), 1e6));
        sharing.update(0.0);
        assert_eq!(keys.map(|key| rate(&sharing, key)), [2.0, 4.0, 4.0]);
    }
}

#[test]
fn every_flow_has_a_bottleneck_after_any_changes() {
    for grouped in [false, true] {
        change_at_random(sharing(&CAPACITIES, grouped), 8, 5000, 1);
        change_at_random(sharing(&CAPACITIES, grouped), 40, 3000, 3);
    }
}

#[test]
fn so_it_has_when_the_flows_become_many() {
    assert!(change_at_random(sharing(&CAPACITIES, false), 2 * LARGE, 60, 100).is_grouped);
}

/// Rates are max-min fair exactly when they fit and each flow is the fastest on some full link.
fn change_at_random(mut sharing: Sharing, usual_flows: usize, updates: usize, changes: usize) -> Sharing {
    let mut stream = random::stream(1, "test", 0);
    for _ in 0..updates {
        for _ in 0..changes {
            let keys: Vec<usize> = sharing.mesh.flows.iter().map(|(key, _)| key).collect();
            if stream.random_range(0..4) == 0 {
                let capacity = f64::from(stream.random_range(-1..13).max(0) * 12);
                sharing.set_capacity(0.0, stream.random_range(0..CAPACITIES.len()), capacity);
            } else if stream.random_range(0..2 * usual_flows) < keys.len() {
                sharing.remove(0.0, keys[stream.random_range(0..keys.len())]);
            } else {
                sharing.add(TransferId(0), some_links(&mut stream), 1e6);
            }
        }
        sharing.update(0.0);
        let links = &sharing.mesh.links;
        let rates = |link: usize| links[link].flows.iter().map(|&key| rate(&sharing, key as usize));
        let spare =
            Vec::from_iter((0..links.len()).map(|link| links[link].capacity - rates(link).sum::<f64>()));
        assert!(spare.iter().all(|&spare| spare > -1e-6), "{spare:?}");
        for (key, flow) in &sharing.mesh.flows {
            let own = rate(&sharing, key);
            let holds_back = |link: usize| spare[link] < 1e-6 && rates(link).all(|rate| rate < own + 1e-6);
            assert!(flow.links.iter().map(|&link| link as usize).any(holds_back));
        }
    }
    sharing
}

/// When each of 2,000 flows ends. They come at random, and the links' rates change and pause.
fn ends(mut sharing: Sharing) -> Vec<f64> {
    let mut stream = random::stream(2, "test", 0);
    let (mut ends, mut now) = (vec![f64::NAN; 2000], 0.0);
    let mut run_until = |sharing: &mut Sharing, mut now: f64, until: f64| {
        while now < until {
            sharing.update(now);
            now = sharing.next_event().clamp(now, until);
            while let Some(transfer) = sharing.pop_finished(now) {
                ends[transfer.0 as usize] = now;
            }
        }
        now
    };
    for number in 0..2000 {
        sharing.add(TransferId(number), some_links(&mut stream), stream.random_range(0.5..6.0));
        let link = stream.random_range(0..CAPACITIES.len());
        sharing.set_capacity(now, link, CAPACITIES[link] * f64::from(stream.random_range(0..4)));
        now = run_until(&mut sharing, now, now + stream.random_range(0.0..1.5));
    }
    CAPACITIES.iter().enumerate().for_each(|(link, &capacity)| sharing.set_capacity(now, link, capacity));
    run_until(&mut sharing, now, 1e9);
    ends
}

#[test]
fn both_methods_end_each_flow_at_the_same_time() {
    let [by_flow, by_group] = [false, true].map(|grouped| ends(sharing(&CAPACITIES, grouped)));
    for (flow, (one, other)) in by_flow.iter().zip(&by_group).enumerate() {
        assert!((one - other).abs() < 1e-5, "flow {flow}: {one} and {other}");
    }
}
