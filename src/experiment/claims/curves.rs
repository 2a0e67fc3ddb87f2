//! Charts of samples, and the published values on them.

use super::sample::Sample;
use crate::experiment::{
    report::chart::{Chart, Line},
    statistics::Estimate,
};

/// A line for each name, with a value for each of `xs` until its values end.
pub fn curves<'a>(
    [x_title, y_title]: [&str; 2],
    xs: &[f64],
    lines: impl IntoIterator<Item = (&'a str, Vec<Sample>)>,
) -> Chart {
    let lines = lines.into_iter().map(|(name, values)| {
        let points = xs.iter().zip(values).filter_map(|(&x, sample)| Some((x, sample.estimate()?)));
        Line { name: name.into(), points: points.collect() }
    });
    chart(x_title, y_title, lines.collect())
}

/// A line through exact values.
pub fn line(name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Line {
    let points = points.into_iter().filter_map(|(x, y)| Some((x, Estimate::of([y])?)));
    Line { name: name.into(), points: points.collect() }
}

pub fn chart(x_title: &str, y_title: &str, lines: Vec<Line>) -> Chart {
    Chart::Lines { x_title: x_title.into(), y_title: y_title.into(), ticks: Vec::new(), lines }
}

pub fn bars<'a>(title: &str, values: impl IntoIterator<Item = (&'a str, Sample)>) -> Chart {
    let bar = |(name, value): (&str, Sample)| Some((name.to_owned(), value.estimate()?));
    Chart::Bars { title: title.into(), bars: values.into_iter().filter_map(bar).collect() }
}

/// Adds what the paper gives for a figure, as marks beside our lines or as bars below ours.
pub fn with_published<N: AsRef<str>>(
    mut chart: Chart,
    marks: impl IntoIterator<Item = (N, Vec<(f64, f64)>)>,
) -> Chart {
    for (name, points) in marks {
        let mark = line(&format!("{}{}", Line::PUBLISHED, name.as_ref()), points);
        match &mut chart {
            Chart::Lines { lines, .. } => lines.push(mark),
            Chart::Bars { bars, .. } => {
                bars.extend(mark.points.first().map(|&(_, value)| (mark.name.clone(), value)))
            }
        }
    }
    chart
}
