//! Knapsacks.

/// The most value that fits when items, given as (value, size), may be cut.
pub fn fractional_knapsack(mut items: Vec<(f64, f64)>, capacity: f64) -> f64 {
    items.sort_by(|a, b| (b.0 / b.1).total_cmp(&(a.0 / a.1)));
    let mut room = capacity;
    let take = |(value, size): (f64, f64)| {
        let taken = size.min(room);
        room -= taken;
        value * (taken / size)
    };
    items.into_iter().map(take).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_densest_items_go_in_first_and_the_last_is_cut() {
        assert_eq!(fractional_knapsack(vec![(120.0, 30.0), (60.0, 10.0), (100.0, 20.0)], 45.0), 220.0);
    }
}
