//! Bin packing, with an honest answer when the search gives up.

use std::cmp::Reverse;

#[derive(Debug, PartialEq)]
pub enum Packing {
    /// By item, its bin.
    Found(Vec<usize>),
    /// Proven.
    Impossible,
    GaveUp,
}

/// Best fit, the largest item first, and then backtracking until `most_retreats` choices are undone.
pub fn pack(sizes: &[u64], bins: &[u64], most_retreats: u64) -> Packing {
    let mut order: Vec<usize> = (0..sizes.len()).collect();
    order.sort_by_key(|&item| Reverse(sizes[item]));
    let (mut room, mut chosen) = (bins.to_vec(), vec![0; sizes.len()]);
    // Of bins with equal room only one is tried, so the room last tried says where to go on.
    let (mut placed, mut tried, mut retreats) = (0, None, 0);
    while let Some(&item) = order.get(placed) {
        let untried = (0..room.len()).filter(|&bin| room[bin] >= sizes[item] && Some(room[bin]) > tried);
        if let Some(bin) = untried.min_by_key(|&bin| room[bin]) {
            room[bin] -= sizes[item];
            (chosen[item], placed, tried) = (bin, placed + 1, None);
        } else if placed == 0 {
            return Packing::Impossible;
        } else if retreats == most_retreats {
            return Packing::GaveUp;
        } else {
            (placed, retreats) = (placed - 1, retreats + 1);
            let bin = chosen[order[placed]];
            room[bin] += sizes[order[placed]];
            tried = Some(room[bin]);
        }
    }
    Packing::Found(chosen)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_tells_a_hard_packing_from_an_impossible_one() {
        let sizes = [3, 3, 2, 2, 2, 2];
        assert_eq!(pack(&sizes, &[7, 7], 0), Packing::GaveUp);
        assert_eq!(pack(&sizes, &[7, 7], 100), Packing::Found(vec![0, 1, 0, 0, 1, 1]));
        assert_eq!(pack(&[4, 4, 4], &[7, 7], 100), Packing::Impossible);
    }
}
