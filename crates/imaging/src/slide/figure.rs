//! What a picture holds besides tissue when it was made to be looked at: a margin, axes and a scale bar.

use std::ops::Range;

use fibrolens_engine::tissue::mask::PixelRect;

use super::colour::{distance, is_grey};
use super::region::PictureRegion;
use crate::options::Rgb;

/// Figures are made for screens and pages, so a picture with more pixels than this is not taken for one.
const MOST_PIXELS: usize = 30_000_000;
/// Colours within this `distance` count as the same ink, which allows for compression.
const SAME_INK: u32 = 60;

/// A plain background round a rectangular picture.
#[derive(Clone, Debug, PartialEq)]
pub struct Margin {
    pub inside: PixelRect,
    /// Whether anything is drawn on the margin, such as axes or lettering.
    pub is_lettered: bool,
}

/// A horizontal bar of one pure colour, which may be a scale bar.
#[derive(Clone, Debug, PartialEq)]
pub struct Bar {
    pub rect: PixelRect,
    pub colour: Rgb,
}

/// The margin and the scale bar that were found in a picture, if it has them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Figure {
    pub margin: Option<Margin>,
    pub bar: Option<Bar>,
}

impl Figure {
    pub fn of(part: &PictureRegion) -> Self {
        if part.rect.area() > MOST_PIXELS || part.picture.window.is_some() {
            return Self::default();
        }
        let margin = margin(part);
        let inside = margin.as_ref().map_or(part.clone(), |margin| part.within(margin.inside.clone()));
        Self { bar: scale_bar(&inside), margin }
    }
}

fn margin(part: &PictureRegion) -> Option<Margin> {
    let rect = &part.rect;
    let colour = |col, row| part.sample(col, row).map(|sample| sample.rgb);
    let ground = colour(rect.cols.start, rect.rows.start);
    let is_marked = |&(col, row): &(usize, usize)| match (colour(col, row), ground) {
        (Some(rgb), Some(ground)) => distance(rgb, ground) > SAME_INK,
        (rgb, ground) => rgb != ground,
    };
    let marked_share = |pixels: &[(usize, usize)]| {
        pixels.iter().filter(|pixel| is_marked(pixel)).count() as f64 / pixels.len().max(1) as f64
    };
    if ground.is_some_and(|rgb| !is_grey(rgb)) || marked_share(&rect.border()) > 0.02 {
        return None;
    }
    let (mut in_col, mut in_row) = (vec![0; rect.width()], vec![0; rect.height()]);
    for (col, row) in rect.pixels().filter(is_marked) {
        in_col[col - rect.cols.start] += 1;
        in_row[row - rect.rows.start] += 1;
    }
    let inside = PixelRect { cols: busiest(&in_col, rect.cols.start)?, rows: busiest(&in_row, rect.rows.start)? };
    // A section is round, and fades into its surround; a figure's picture ends along four straight lines.
    let around = inside.grown(2, rect.cols.end, rect.rows.end);
    let is_framed = marked_share(&inside.border()) > 0.35 && marked_share(&around.border()) < 0.1;
    let outside = in_row.iter().sum::<usize>() - around.pixels().filter(is_marked).count().min(in_row.iter().sum());
    (is_framed && inside.area() * 5 > rect.area()).then_some(Margin { inside, is_lettered: outside > 20 })
}

/// The longest stretch of rows or columns that each hold at least a fifth as many marked pixels as the fullest does.
fn busiest(counts: &[usize], first: usize) -> Option<Range<usize>> {
    let most = *counts.iter().max().filter(|&&most| most > 0)?;
    let is_busy = |count: &usize| count * 5 >= most;
    let mut start = first;
    let stretches = counts.chunk_by(|a, b| is_busy(a) == is_busy(b)).map(|stretch| {
        start += stretch.len();
        (is_busy(&stretch[0]), start - stretch.len()..start)
    });
    stretches.filter(|(is_busy, _)| *is_busy).map(|(_, range)| range).max_by_key(Range::len)
}

/// Finds a solid, horizontal bar of a pure colour near the top or the bottom. Several are a texture, and give None.
fn scale_bar(part: &PictureRegion) -> Option<Bar> {
    let rect = &part.rect;
    let quarter = rect.height() / 4;
    let mut bars = Vec::new();
    for band in [rect.rows.start..rect.rows.start + quarter, rect.rows.end - quarter..rect.rows.end] {
        let mut growing = Vec::<Bar>::new();
        for row in band {
            let mut runs = pure_runs(part, row);
            for bar in growing {
                let goes_on = |run: &&mut Bar| {
                    let [a, b] = [&run.rect.cols, &bar.rect.cols];
                    a.start.abs_diff(b.start) <= 1
                        && a.end.abs_diff(b.end) <= 1
                        && distance(run.colour, bar.colour) <= SAME_INK
                };
                match runs.iter_mut().find(goes_on) {
                    Some(run) => {
                        *run = Bar { rect: PixelRect { rows: bar.rect.rows.start..row + 1, ..bar.rect }, ..bar }
                    }
                    None => bars.push(bar),
                }
            }
            growing = runs;
        }
    }
    bars.retain(|bar| bar.rect.height() >= 3 && bar.rect.width() >= 6 * bar.rect.height() && is_drawn(part, bar));
    if bars.len() == 1 { bars.pop() } else { None }
}

/// The runs of a row that could be part of a scale bar.
fn pure_runs(part: &PictureRegion, row: usize) -> Vec<Bar> {
    let cols = &part.rect.cols;
    let ink = |col: usize| {
        let rgb = part.sample(col, row)?.rgb;
        rgb.iter().all(|level| !(50..=205).contains(level)).then(|| rgb.map(|level| if level < 50 { 0 } else { 255 }))
    };
    let inks: Vec<_> = cols.clone().map(ink).collect();
    let (mut runs, mut start) = (Vec::new(), cols.start);
    for run in inks.chunk_by(|a, b| a == b) {
        let end = start + run.len();
        let fits =
            start > cols.start && end < cols.end && ((cols.len() / 25).max(20)..cols.len() / 2).contains(&run.len());
        let rect = PixelRect { cols: start..end, rows: row..row + 1 };
        runs.extend(run[0].filter(|_| fits).map(|colour| Bar { rect, colour }));
        start = end;
    }
    runs
}

/// Whether a bar was drawn on the picture: of one pure ink, with a sharp edge all round. A cleft in tissue has neither.
fn is_drawn(part: &PictureRegion, bar: &Bar) -> bool {
    let share_within = |rect: PixelRect, reach: u32| {
        let is_near = |&(col, row): &(usize, usize)| {
            !part.rect.contains(col, row)
                || part.sample(col, row).is_some_and(|sample| distance(sample.rgb, bar.colour) <= reach)
        };
        rect.pixels().filter(is_near).count() as f64 / rect.area() as f64
    };
    let (cols, rows) = (&bar.rect.cols, &bar.rect.rows);
    let line = |row: usize| PixelRect { cols: cols.clone(), rows: row..row + 1 };
    let end = |col: usize| PixelRect { cols: col..col + 1, rows: rows.clone() };
    let around =
        [line(rows.start.saturating_sub(2)), line(rows.end + 1), end(cols.start.saturating_sub(2)), end(cols.end + 1)];
    share_within(bar.rect.clone(), SAME_INK) > 0.9
        && around.into_iter().all(|side| share_within(side, 2 * SAME_INK) < 0.3)
}
