//! Lines with markers and intervals. More lines than there are markers go into panels that share their axes.

use super::{
    axis::Axis,
    chart::{Line, Look},
    style::{FRAME, GRID, LINE_HEIGHT, MARKERS, Style, TEXT_SIZE, TITLE_SIZE},
};
use crate::experiment::{
    canvas::{Anchor, At, COLUMN_WIDTH, Canvas, font},
    statistics::Estimate,
};

const PLOT_HEIGHT: f64 = 125.0;
/// The height that a page leaves for a figure, and the least that a panel's plot is squeezed to.
const PAGE_HEIGHT: f64 = 620.0;
const LEAST_PLOT_HEIGHT: f64 = 55.0;
/// The width of a line's sample in the legend, with the space after it.
const SAMPLE: f64 = 24.0;
/// A line with more points than this has a marker and an interval at only a few of them.
const MOST_MARKED: usize = 20;
const SPARSE_MARKS: usize = 6;
/// How far the lines' points are set beside each other, in points, so that their intervals do not overprint.
const DODGE: f64 = 2.4;

/// A line as it is drawn.
struct Trace {
    label: String,
    style: Style,
    is_published: bool,
    points: Vec<(f64, Estimate)>,
}

impl Trace {
    fn is_staircase(&self) -> bool {
        self.points.windows(2).any(|pair| pair[0].0 == pair[1].0)
    }

    fn is_dense(&self) -> bool {
        self.points.len() > MOST_MARKED || self.is_staircase()
    }
}

/// The lines of each panel. A paper's values stand in the panel of the line that they belong to.
fn panels(lines: &[Line], named: &[f64], look: &Look) -> Vec<Vec<Trace>> {
    let (published, own): (Vec<&Line>, Vec<&Line>) =
        lines.iter().partition(|line| line.name.starts_with(Line::PUBLISHED));
    let trace = |line: &Line, place: usize, is_published: bool| {
        let at = |&(x, value): &(f64, Estimate)| (named.get(x as usize).copied().unwrap_or(x), value);
        let mut points = Vec::from_iter(line.points.iter().map(at));
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let style = Style(look.style_of(&line.name, place));
        Trace { label: look.labels.scheme(&line.name), style, is_published, points }
    };
    let each = own.len().div_ceil(own.len().div_ceil(MARKERS).max(1)).max(1);
    let mut panels = Vec::from_iter((0..own.len().div_ceil(each).max(1)).map(|_| Vec::new()));
    own.iter().enumerate().for_each(|(place, line)| panels[place / each].push(trace(line, place, false)));
    for (count, line) in published.into_iter().enumerate() {
        let place = own.iter().position(|own| own.name == line.name[Line::PUBLISHED.len()..]);
        panels[place.unwrap_or(0) / each].push(trace(line, place.unwrap_or(own.len() + count), true));
    }
    panels
}

pub fn draw([x_title, y_title]: [&str; 2], ticks: &[String], lines: &[Line], look: &Look) -> Canvas {
    let (xs, values): (Vec<f64>, Vec<Estimate>) = lines.iter().flat_map(|line| &line.points).copied().unzip();
    let (x_axis, named) = Axis::of_places(x_title, ticks, &xs, look);
    let y_axis = Axis::of_values(y_title, &look.labels, &values, false);
    let panels = panels(lines, &named, look);

    let mut scrap = Canvas::new(COLUMN_WIDTH);
    let legends: f64 = panels.iter().map(|panel| draw_legend(&mut scrap, panel, 0.0) + 16.0).sum();
    let height = ((PAGE_HEIGHT - legends) / panels.len() as f64).clamp(LEAST_PLOT_HEIGHT, PLOT_HEIGHT);
    let y_title = font::wrap(&y_axis.title, TITLE_SIZE, height + 16.0, 3);
    let widest = y_axis.ticks.iter().map(|(_, text)| font::width(text, TEXT_SIZE)).fold(0.0, f64::max);
    let (left, right) = (LINE_HEIGHT * y_title.len() as f64 + widest + 8.0, COLUMN_WIDTH - 3.0);

    let (mut canvas, mut y) = (Canvas::new(COLUMN_WIDTH), 1.0);
    for panel in &panels {
        let top = draw_legend(&mut canvas, panel, y);
        let plot = Plot { x_axis: &x_axis, y_axis: &y_axis, left, right, top, bottom: top + height };
        plot.draw_frame(&mut canvas);
        plot.draw_traces(&mut canvas, panel);
        for (index, line) in y_title.iter().enumerate() {
            let at = (LINE_HEIGHT * (index as f64 + 0.55), top + height / 2.0);
            canvas.text(at, line, TITLE_SIZE, Anchor::Upward);
        }
        y = draw_x_ticks(&mut canvas, &x_axis, [left, right], plot.bottom) + 2.0;
    }
    canvas.height = draw_x_title(&mut canvas, &x_axis, [left, right], y - 2.0);
    canvas
}

/// Draws the legend in as many columns as fit, and returns the height at which the plot can begin.
fn draw_legend(canvas: &mut Canvas, traces: &[Trace], mut y: f64) -> f64 {
    const GAP: f64 = 7.0;
    let wrap = |trace: &Trace| font::wrap(&trace.label, TEXT_SIZE, COLUMN_WIDTH - SAMPLE - GAP, 3);
    let labels = Vec::from_iter(traces.iter().map(wrap));
    let widths = |columns: usize| {
        let width = |column: usize| {
            let lines = labels.iter().skip(column).step_by(columns).flatten();
            SAMPLE + GAP + lines.map(|line| font::width(line, TEXT_SIZE)).fold(0.0, f64::max)
        };
        Vec::from_iter((0..columns).map(width))
    };
    let fits = |&columns: &usize| widths(columns).iter().sum::<f64>() <= COLUMN_WIDTH + GAP - 2.0;
    let most = (1..=traces.len()).rev().find(fits).unwrap_or(1);
    // The fewest columns that need no more rows, so that the last row is not nearly empty.
    let even = traces.len().div_ceil(traces.len().div_ceil(most).max(1)).max(1);
    let widths = widths(if fits(&even) { even } else { most });
    for (traces, labels) in traces.chunks(widths.len()).zip(labels.chunks(widths.len())) {
        let mut x = (COLUMN_WIDTH + GAP - widths.iter().sum::<f64>()) / 2.0;
        for ((trace, lines), width) in traces.iter().zip(labels).zip(&widths) {
            let middle = (x + SAMPLE / 2.0 - 1.5, y + LINE_HEIGHT / 2.0);
            if trace.is_published {
                trace.style.mark_published(canvas, middle);
            } else {
                canvas.line([(x, middle.1), (x + SAMPLE - 3.0, middle.1)], trace.style.pen());
                trace.style.mark(canvas, middle);
            }
            for (index, line) in lines.iter().enumerate() {
                canvas.text(
                    (x + SAMPLE, middle.1 + LINE_HEIGHT * index as f64),
                    line,
                    TEXT_SIZE,
                    Anchor::Start,
                );
            }
            x += width;
        }
        y += LINE_HEIGHT * labels.iter().map(Vec::len).max().unwrap_or(1) as f64;
    }
    y + 5.0
}

/// Draws the ticks below an axis, and returns the height at which they end. A number that would touch the one
/// before it is left out. Names that do not fit side by side are turned upright.
pub fn draw_x_ticks(canvas: &mut Canvas, axis: &Axis, [left, right]: [f64; 2], y: f64) -> f64 {
    let room = if axis.has_names { (right - left) / axis.ticks.len() as f64 - 3.0 } else { f64::MAX };
    let words = axis.ticks.iter().flat_map(|(_, text)| text.split_inclusive([' ', '+', ':', ',', '/', '_']));
    let is_upright = words.into_iter().any(|word| font::width(word.trim_end(), TEXT_SIZE) > room);
    let (mut free_from, mut end) = (f64::MIN, y + 3.0);
    for (value, text) in &axis.ticks {
        let x = left + (right - left) * axis.share(*value);
        canvas.line([(x, y), (x, y + 2.0)], FRAME);
        let lines = match is_upright {
            true => font::wrap(text, TEXT_SIZE, 80.0, ((room / LINE_HEIGHT) as usize).clamp(1, 3)),
            false => font::wrap(text, TEXT_SIZE, room, 4),
        };
        let width = lines.iter().map(|line| font::width(line, TEXT_SIZE)).fold(0.0, f64::max);
        let across = if is_upright { TEXT_SIZE * lines.len() as f64 - 3.0 } else { width };
        let x = x.min(COLUMN_WIDTH - across / 2.0);
        if x - across / 2.0 < free_from {
            continue;
        }
        free_from = x + across / 2.0 + 2.5;
        for (index, line) in lines.iter().enumerate() {
            if is_upright {
                let offset = LINE_HEIGHT * (index as f64 - (lines.len() - 1) as f64 / 2.0);
                let middle = y + 4.0 + font::width(line, TEXT_SIZE) / 2.0;
                canvas.text((x + offset, middle), line, TEXT_SIZE, Anchor::Upward);
            } else {
                canvas.text((x, y + 7.5 + LINE_HEIGHT * index as f64), line, TEXT_SIZE, Anchor::Middle);
            }
        }
        end = end.max(y + 3.0 + if is_upright { width + 3.0 } else { LINE_HEIGHT * lines.len() as f64 });
    }
    end
}

/// Returns the height at which the figure ends.
pub fn draw_x_title(canvas: &mut Canvas, axis: &Axis, [left, right]: [f64; 2], mut y: f64) -> f64 {
    for line in font::wrap(&axis.title, TITLE_SIZE, COLUMN_WIDTH - 4.0, 3) {
        let middle = ((left + right) / 2.0).min(COLUMN_WIDTH - 2.0 - font::width(&line, TITLE_SIZE) / 2.0);
        canvas.text((middle, y + 5.5), &line, TITLE_SIZE, Anchor::Middle);
        y += LINE_HEIGHT;
    }
    y + 2.5
}

/// One panel's axes and their place on the canvas.
struct Plot<'a> {
    x_axis: &'a Axis,
    y_axis: &'a Axis,
    left: f64,
    right: f64,
    top: f64,
    bottom: f64,
}

impl Plot<'_> {
    fn x(&self, value: f64) -> f64 {
        self.left + (self.right - self.left) * self.x_axis.share(value)
    }

    fn y(&self, value: f64) -> f64 {
        self.bottom - (self.bottom - self.top) * self.y_axis.share(value)
    }

    fn draw_frame(&self, canvas: &mut Canvas) {
        let Self { left, right, top, bottom, .. } = *self;
        for (value, text) in &self.y_axis.ticks {
            let y = self.y(*value);
            canvas.line([(left, y), (right, y)], GRID);
            canvas.line([(left - 2.0, y), (left, y)], FRAME);
            canvas.text((left - 3.5, y), text, TEXT_SIZE, Anchor::End);
        }
        canvas.line([(left, top), (left, bottom), (right, bottom), (right, top), (left, top)], FRAME);
    }

    /// How far apart the lines are set, which is never so far that the points of two places meet.
    fn dodge(&self, traces: &[&Trace]) -> f64 {
        let points = || traces.iter().filter(|trace| !trace.is_dense()).flat_map(|trace| &trace.points);
        if !points().any(|(_, value)| value.ci95.is_some_and(|half| half > 0.0)) {
            return 0.0;
        }
        let mut places = Vec::from_iter(points().map(|&(x, _)| self.x(x)));
        places.sort_by(f64::total_cmp);
        places.dedup();
        let nearest = places.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::MAX, f64::min);
        (nearest.clamp(12.0, 24.0) * 0.7 / traces.len() as f64).min(DODGE)
    }

    fn draw_traces(&self, canvas: &mut Canvas, traces: &[Trace]) {
        let (published, own): (Vec<&Trace>, Vec<&Trace>) =
            traces.iter().partition(|trace| trace.is_published);
        let (dodge, mut marks) = (self.dodge(&own), Vec::new());
        for (place, trace) in own.iter().enumerate() {
            let shift =
                if trace.is_dense() { 0.0 } else { dodge * (place as f64 - (own.len() - 1) as f64 / 2.0) };
            let at = |&(x, value): &(f64, Estimate)| (self.x(x) + shift, self.y(value.mean));
            let path = Vec::from_iter(trace.points.iter().map(at));
            let marked = match trace.is_dense() {
                true => sparse_marks(&path, (place as f64 + 0.5) / own.len() as f64, trace.is_staircase()),
                false => path.iter().copied().enumerate().collect(),
            };
            canvas.line(path, trace.style.pen());
            for (index, (x, y)) in marked {
                let value = trace.points[index].1;
                if value.ci95.is_some_and(|half| half > 0.0) {
                    let ends = [self.y(value.low()), self.y(value.high())];
                    canvas.line(ends.map(|y| (x, y)), trace.style.thin());
                    ends.into_iter()
                        .for_each(|y| canvas.line([(x - 1.1, y), (x + 1.1, y)], trace.style.thin()));
                }
                marks.push((trace.style, (x, y)));
            }
        }
        marks.into_iter().for_each(|(style, at)| style.mark(canvas, at));
        for trace in published {
            for &(x, value) in &trace.points {
                trace.style.mark_published(canvas, (self.x(x), self.y(value.mean)));
            }
        }
    }
}

/// A few places along a line, each with the index of its point. Lines of different `phase` get different places. A
/// staircase has no measured points, so its marks may lie between its corners.
fn sparse_marks(path: &[At], phase: f64, is_staircase: bool) -> Vec<(usize, At)> {
    let (first, last) = (path[0].0, path[path.len() - 1].0);
    let mark = |count: usize| {
        let x = first + (last - first) * (count as f64 + phase) / SPARSE_MARKS as f64;
        let next = path.partition_point(|at| at.0 < x).clamp(1, path.len() - 1);
        let ((x0, y0), (x1, y1)) = (path[next - 1], path[next]);
        let between = if x1 > x0 { (x, y0 + (y1 - y0) * (x - x0) / (x1 - x0)) } else { path[next] };
        (next, if is_staircase { between } else { path[next] })
    };
    (0..SPARSE_MARKS).map(mark).collect()
}
