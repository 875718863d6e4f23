//! Charts as SVG.

use std::io::{self, Write};

use fibrolens_engine::numbers::figures;
use fibrolens_host::text::one_line;
use maud::{PreEscaped, html};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::render::chart::{Chart, Series};

/// The drawing units in a pixel. `plotters` rounds to whole units, so it is given finer ones than pixels.
const UNITS: i32 = 10;
/// The width and the height of one chart with its axes.
const CHART_PX: [i32; 2] = [400, 270];
const LINE_PX: i32 = 18;
/// The most characters in a name along the x axis. A longer name is cut short.
const LONGEST_NAME: usize = 24;

type DrawingRegion<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type DrawingResult = Result<(), Box<dyn std::error::Error + Send + Sync>>;

/// Users' text, less the characters that XML forbids.
fn legible(text: &str) -> String {
    one_line(text).replace(['\u{fffe}', '\u{ffff}'], " ")
}

fn font(size_px: i32) -> TextStyle<'static> {
    ("sans-serif", size_px * UNITS).into()
}

fn ink(series: &Series) -> ShapeStyle {
    let [red, green, blue] = series.colour;
    RGBColor(red, green, blue).stroke_width(UNITS as u32 * 8 / 5)
}

fn draw_line(area: &DrawingRegion, points: Vec<(i32, i32)>, series: &Series) -> DrawingResult {
    if series.dashed {
        area.draw(&plotters::element::DashedPathElement::new(points, 5 * UNITS, 3 * UNITS, ink(series)))?;
    } else {
        area.draw(&PathElement::new(points, ink(series)))?;
    }
    Ok(())
}

/// Up to three charts to a row, on common axes, with one legend below.
pub fn write(charts: &[Chart], caption: &str, out: &mut dyn Write) -> io::Result<()> {
    let mut legend: Vec<&Series> = Vec::new();
    for series in charts.iter().flat_map(|chart| &chart.series) {
        if legend.iter().all(|known| known.name != series.name) {
            legend.push(series);
        }
    }
    let cols = charts.len().clamp(1, 3);
    let rows = charts.len().div_ceil(cols).max(1);
    let charts_px = rows as i32 * (CHART_PX[1] + charts.iter().map(names_px).max().unwrap_or(0));
    let [width_px, height_px] =
        [CHART_PX[0] * cols as i32, charts_px + LINE_PX * (legend.len().div_ceil(2 * cols) as i32 + 1) + 8];
    let size = ((width_px * UNITS) as u32, (height_px * UNITS) as u32);
    let mut drawing = String::new();
    let draw = |page: DrawingRegion| -> DrawingResult {
        page.fill(&WHITE)?;
        let (above, below) = page.split_vertically(charts_px * UNITS);
        for (chart, area) in charts.iter().zip(above.split_evenly((rows, cols))) {
            draw_chart(chart, [0, 1].map(|axis| range(charts, axis)), &area)?;
        }
        draw_legend(&legend, 2 * cols, &legible(caption), &below)?;
        Ok(page.present()?)
    };
    draw(SVGBackend::with_string(&mut drawing, size).into_drawing_area()).map_err(io::Error::other)?;
    let view_box = format!("0 0 {} {}", size.0, size.1);
    let scaled = html! {
        svg xmlns="http://www.w3.org/2000/svg" width=(width_px) height=(height_px) viewBox=(view_box) {
            title { (legible(caption)) }
            (PreEscaped(drawing))
        }
    };
    out.write_all(scaled.into_string().as_bytes())
}

/// What an axis of all the charts must span.
fn range(charts: &[Chart], axis: usize) -> std::ops::Range<f64> {
    let points =
        charts.iter().flat_map(|chart| chart.series.iter().flat_map(|series| &series.points).chain(&chart.include));
    let [low, high] =
        points.fold([f64::MAX, f64::MIN], |[low, high], point| [low.min(point[axis]), high.max(point[axis])]);
    match low.total_cmp(&high) {
        std::cmp::Ordering::Less if axis == 0 && !charts[0].x_names.is_empty() => low - 0.5..high + 0.5,
        std::cmp::Ordering::Less => low..high + 0.02 * (high - low),
        std::cmp::Ordering::Equal => low - 1.0..high + 1.0,
        std::cmp::Ordering::Greater => 0.0..1.0,
    }
}

/// The height that the names along x take, since they stand on end.
fn names_px(chart: &Chart) -> i32 {
    5 * chart.x_names.iter().map(|name| name.chars().count().min(LONGEST_NAME)).max().unwrap_or(0) as i32
}

fn draw_chart(chart: &Chart, [xs, ys]: [std::ops::Range<f64>; 2], area: &DrawingRegion) -> DrawingResult {
    let (bottom_y, has_names) = (ys.start, !chart.x_names.is_empty());
    // A caption of `plotters` would be measured, which in a browser needs the page that a worker does not have.
    let title_style =
        TextStyle::from(("sans-serif", 15 * UNITS, FontStyle::Bold)).pos(Pos::new(HPos::Center, VPos::Top));
    area.draw(&Text::new(
        legible(&chart.title),
        (area.dim_in_pixel().0 as i32 / 2 - 5 * UNITS, 17 * UNITS / 2),
        title_style,
    ))?;
    let mut axes = ChartBuilder::on(area)
        .margin(8 * UNITS)
        .margin_top(21 * UNITS)
        .margin_right(18 * UNITS)
        .x_label_area_size((38 + names_px(chart)) * UNITS)
        .y_label_area_size(52 * UNITS)
        .build_cartesian_2d(xs, ys)?;
    let label = |value: &f64| figures(*value, 4);
    axes.configure_mesh()
        .x_desc(legible(&chart.axes[0]))
        .y_desc(legible(&chart.axes[1]))
        .x_labels(if has_names { 0 } else { 9 })
        .y_labels(9)
        .x_label_formatter(&label)
        .y_label_formatter(&label)
        .label_style(font(15))
        .max_light_lines(0)
        .bold_line_style(RGBColor(228, 228, 228).stroke_width(UNITS as u32))
        .axis_style(RGBColor(160, 160, 160).stroke_width(UNITS as u32))
        .set_all_tick_mark_size(3 * UNITS)
        .draw()?;
    let (left, top) = area.get_base_pixel();
    let place = |[x, y]: [f64; 2], [right, down]: [i32; 2]| {
        let (x, y) = axes.backend_coord(&(x, y));
        (x - left + right, y - top + down)
    };
    // About thirty names fit.
    for (name, number) in chart.x_names.iter().zip(1..).step_by(chart.x_names.len() / 32 + 1) {
        let name: String = legible(name).chars().take(LONGEST_NAME).collect();
        let style = font(11).transform(FontTransform::Rotate270).pos(Pos::new(HPos::Right, VPos::Center));
        area.draw(&Text::new(name, place([f64::from(number), bottom_y], [0, 5 * UNITS]), style))?;
    }
    for (series, number) in chart.series.iter().zip(0..) {
        // Each series' error bars are shifted sideways, so that equal intervals all show.
        let aside = 3 * UNITS * (2 * number + 1 - chart.series.len() as i32) / 2;
        for (&[x, _], ends) in series.points.iter().zip(&series.intervals) {
            let bar = ink(series).color.mix(0.6).stroke_width(UNITS as u32);
            area.draw(&PathElement::new(ends.map(|y| place([x, y], [aside, 0])), bar))?;
        }
        if !series.is_scatter {
            draw_line(area, series.points.iter().map(|&point| place(point, [0, 0])).collect(), series)?;
        }
        // A scatter's crosses share one height, so each series' crosses are shifted to a row of their own.
        let cross_offset = [0, if series.is_scatter { 10 * UNITS * number } else { 0 }];
        for (&point, mark) in series.points.iter().zip(&series.runs) {
            if mark.crossed {
                area.draw(&Circle::new(place(point, [0, 0]), 5 * UNITS / 2, ink(series).filled()))?;
            } else {
                area.draw(&Cross::new(place(point, cross_offset), 4 * UNITS, ink(series)))?;
            }
        }
    }
    Ok(())
}

fn draw_legend(legend: &[&Series], cols: usize, caption: &str, area: &DrawingRegion) -> DrawingResult {
    let at = |x_px: i32, row: usize| (x_px * UNITS, (10 + LINE_PX * row as i32) * UNITS);
    let text_style = |size_px| font(size_px).pos(Pos::new(HPos::Left, VPos::Center));
    for (number, series) in legend.iter().enumerate() {
        let (left_px, row) = (20 + CHART_PX[0] / 2 * (number % cols) as i32, number / cols);
        if series.is_scatter {
            area.draw(&Circle::new(at(left_px + 15, row), 5 * UNITS / 2, ink(series).filled()))?;
        } else {
            draw_line(area, vec![at(left_px, row), at(left_px + 20, row)], series)?;
        }
        area.draw(&Text::new(legible(&series.name), at(left_px + 25, row), text_style(14)))?;
    }
    let grey = text_style(12).color(&RGBColor(102, 102, 102));
    Ok(area.draw(&Text::new(caption, at(20, legend.len().div_ceil(cols)), grey))?)
}
