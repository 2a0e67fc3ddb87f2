//! One router's request rates. Most items are not asked for, or as often as the one before, so they are
//! kept as runs of equal rates wherever that takes less room.

use std::{
    borrow::Cow,
    ops::{Index, Range},
};

use super::ItemId;

/// Requests per second, indexed by item.
#[derive(Debug, Clone)]
pub enum Rates {
    ByItem(Vec<f64>),
    /// Each with the item after its last. They cover the catalogue.
    Runs(Vec<(usize, f64)>),
}

impl Rates {
    /// In the smaller of the two forms.
    pub fn packed(by_item: &[f64]) -> Self {
        let mut end = 0;
        let runs = by_item.chunk_by(|a, b| a == b).map(|run| {
            end += run.len();
            (end, run[0])
        });
        let runs: Vec<_> = runs.collect();
        if size_of_val(&runs[..]) < size_of_val(by_item) {
            Self::Runs(runs)
        } else {
            Self::ByItem(by_item.into())
        }
    }

    /// From the items that are asked for, each once and in the order of their ids.
    pub fn sparse(items: usize, asked: impl Iterator<Item = (ItemId, f64)>) -> Self {
        let (mut runs, mut end) = (Vec::new(), 0);
        for (item, rate) in asked {
            runs.extend((end < item.index()).then_some((item.index(), 0.0)));
            end = item.index() + 1;
            match runs.last_mut() {
                Some(last) if last.1 == rate => last.0 = end,
                _ => runs.push((end, rate)),
            }
        }
        runs.extend((end < items).then_some((items, 0.0)));
        Self::Runs(runs)
    }

    /// Stretches of items that have one rate, in order and without gaps. Neighbours may have the same.
    pub fn runs(&self) -> impl Iterator<Item = (Range<usize>, f64)> + '_ {
        self.runs_within(0..usize::MAX)
    }

    fn runs_within(&self, items: Range<usize>) -> impl Iterator<Item = (Range<usize>, f64)> + '_ {
        let (mut start, mut index) = (items.start, self.place_of(items.start));
        std::iter::from_fn(move || {
            let (end, rate) = match self {
                _ if start >= items.end => return None,
                Self::ByItem(rates) => (index + 1, *rates.get(index)?),
                Self::Runs(runs) => *runs.get(index)?,
            };
            index += 1;
            Some((std::mem::replace(&mut start, end)..end.min(items.end), rate))
        })
    }

    fn place_of(&self, item: usize) -> usize {
        match self {
            Self::ByItem(_) => item,
            Self::Runs(runs) => runs.partition_point(|&(end, _)| end <= item),
        }
    }

    /// Gives the rates of items that are asked about in the order of their ids, without a search.
    pub fn reader(&self) -> impl FnMut(usize) -> f64 {
        let mut place = 0;
        move |item| match self {
            Self::ByItem(rates) => rates[item],
            Self::Runs(runs) => {
                while runs[place].0 <= item {
                    place += 1;
                }
                runs[place].1
            }
        }
    }

    /// The items with a rate above zero, in the order of their ids.
    pub fn asked(&self) -> impl Iterator<Item = (ItemId, f64)> + '_ {
        let runs = self.runs().filter(|&(_, rate)| rate > 0.0);
        runs.flat_map(|(items, rate)| items.map(move |item| (ItemId(item as u32), rate)))
    }

    /// Item by item, so that both forms round alike.
    pub fn sum(&self, items: Range<usize>) -> f64 {
        let runs = self.runs_within(items).filter(|&(_, rate)| rate > 0.0);
        runs.fold(0.0, |sum, (items, rate)| items.fold(sum, |sum, _| sum + rate))
    }

    pub fn by_item(&self) -> Cow<'_, [f64]> {
        match self {
            Self::ByItem(rates) => Cow::Borrowed(rates),
            Self::Runs(runs) => {
                let mut rates = Vec::with_capacity(runs.last().map_or(0, |&(end, _)| end));
                runs.iter().for_each(|&(end, rate)| rates.resize(end, rate));
                Cow::Owned(rates)
            }
        }
    }

    /// Takes the larger form for good.
    pub fn by_item_mut(&mut self) -> &mut [f64] {
        match self {
            Self::ByItem(rates) => rates,
            Self::Runs(_) => {
                *self = Self::ByItem(self.by_item().into_owned());
                self.by_item_mut()
            }
        }
    }
}

impl Index<usize> for Rates {
    type Output = f64;

    fn index(&self, item: usize) -> &f64 {
        match self {
            Self::ByItem(rates) => &rates[item],
            Self::Runs(runs) => &runs[self.place_of(item)].1,
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::model::random;

    #[test]
    fn every_form_reads_as_the_plain_list() {
        for seed in 0..100 {
            let random = &mut random::stream(seed, "test", 0);
            let mut plain = Vec::new();
            for _ in 0..random.random_range(1..8) {
                let rate = f64::from(random.random_range(0..3)) / 10.0;
                plain.resize(plain.len() + random.random_range(1..6), rate);
            }
            let asked = (0..).map(ItemId).zip(plain.iter().copied()).filter(|&(_, rate)| rate > 0.0);
            let sparse = Rates::sparse(plain.len(), asked.clone());
            for mut rates in [Rates::ByItem(plain.clone()), Rates::packed(&plain), sparse] {
                assert!(rates.asked().eq(asked.clone()));
                assert!((0..plain.len()).step_by(3).map(rates.reader()).eq(plain.iter().copied().step_by(3)));
                for (from, &rate) in plain.iter().enumerate() {
                    let to = random.random_range(from..=plain.len());
                    assert_eq!((rates[from], rates.sum(from..to)), (rate, plain[from..to].iter().sum()));
                }
                assert_eq!(rates.by_item_mut(), plain);
            }
        }
    }
}
