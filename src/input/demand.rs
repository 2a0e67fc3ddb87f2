//! A demand file: the columns node, video, level and rate, and perhaps segment.

use std::path::Path;

use super::table::{Column, Table};
use crate::{
    Error, Result,
    model::{Catalog, Demand, Item, Topology},
};

/// Far beyond any real rate, and small enough that no sum of rates times sizes overflows.
const LARGEST_RATE: f64 = 1e18;

/// A row without a segment gives its rate to every segment of the video. Rows for the same item at
/// the same node add up, with a warning.
pub fn parse(
    path: &Path,
    text: &str,
    topology: &Topology,
    catalog: &Catalog,
    warnings: &mut Vec<String>,
) -> Result<Demand> {
    let mut table = Table::new(path, text, &["node", "video", "level", "rate"])?;
    let (node, video) = (table.column("node")?, table.column("video")?);
    let (level, rate, segment) = (table.column("level")?, table.column("rate")?, table.find("segment")?);
    let mut demand = Demand::new(catalog);
    let mut repeated = None;
    while let Some(row) = table.next_row()? {
        let below = |column: Column, count: u32| match row.whole(column)? {
            index if index < count.into() => Ok(index as u32),
            index => {
                Err(row.cell_error(column, format!("found {index}; the catalogue has 0 to {}", count - 1)))
            }
        };
        let router = topology.router(row.text(node)?).map_err(|error| row.cell_error(node, error))?;
        let (video, level) = (below(video, catalog.videos())?, below(level, catalog.levels())?);
        let segments = match segment {
            Some(column) => below(column, catalog.segments(video)).map(|segment| segment..segment + 1)?,
            None => 0..catalog.segments(video),
        };
        let value = row.real(rate)?;
        if !(0.0..=LARGEST_RATE).contains(&value) {
            return Err(row
                .cell_error(rate, format!("found {}; must be from 0 to {LARGEST_RATE:e}", row.text(rate)?)));
        }
        let rates = demand.row_mut(router);
        for id in segments.map(|segment| catalog.id(Item { video, segment, level })) {
            if rates[id.index()] > 0.0 && repeated.is_none() {
                repeated = Some(
                    row.error("an earlier row has the same node and item; the rates of such rows are added"),
                );
            }
            rates[id.index()] += value;
        }
    }
    warnings.extend(repeated.map(|warning| warning.to_string()));
    if demand.rows().next().is_none() {
        return Err(Error::input("has no rows").at(path.display()));
    }
    Ok(demand)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{BitRate, Coding, Seconds};

    fn read(text: &str) -> Result<(Vec<f64>, Vec<String>)> {
        let (mut topology, mut warnings) = (Topology::default(), Vec::new());
        topology.add_router("a", None);
        let catalog =
            Catalog::new(Coding::Versions, [2, 1], Seconds(1.0), vec![BitRate(8.0), BitRate(16.0)])?;
        let demand = parse(Path::new("d.csv"), text, &topology, &catalog, &mut warnings)?;
        Ok((demand.rows().flat_map(|(_, rates)| rates.by_item().to_vec()).collect(), warnings))
    }

    #[test]
    fn a_rate_is_for_one_segment_or_for_each() {
        let (rates, warnings) = read("node,video,level,rate\na,0,1,2.5\na,1,0,1\na,1,0,3\n").unwrap();
        assert_eq!(rates, [0.0, 0.0, 2.5, 2.5, 4.0, 0.0]);
        assert!(warnings[0].starts_with("d.csv: line 4"), "{warnings:?}");
        assert_eq!(
            read("node,video,segment,level,rate\na,0,1,0,7\n"),
            Ok((vec![0.0, 7.0, 0.0, 0.0, 0.0, 0.0], vec![]))
        );
    }

    #[test]
    fn what_the_scenario_lacks_is_named_with_its_row() {
        for (row, expected) in [
            ("b,0,0,1", "d.csv: line 2: column `node`: unknown node `b`"),
            ("a,2,0,1", "line 2: column `video`: found 2; the catalogue has 0 to 1"),
            ("a,0,2,1", "line 2: column `level`: found 2"),
            ("a,0,0,-1", "line 2: column `rate`: found -1"),
            ("", "d.csv: has no rows"),
        ] {
            let error = read(&format!("node,video,level,rate\n{row}\n")).unwrap_err().to_string();
            assert!(error.contains(expected), "{error}");
        }
    }

    proptest::proptest! {
        #![proptest_config(crate::input::testing::seeded())]

        #[test]
        fn a_mangled_table_is_refused_or_has_sound_rates(text in crate::input::testing::mangled(&["node,video,level,rate\na,0,1,2.5\n\"a\",1,0,1\n"])) {
            match read(&text) {
                Ok((rates, _)) => proptest::prop_assert!(rates.iter().all(|rate| rate.is_finite() && *rate >= 0.0)),
                Err(error) => proptest::prop_assert!(error.is_bad_input()),
            }
        }
    }
}
