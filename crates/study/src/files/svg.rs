//! Charts as SVG.

use std::io::{self, Write};

use fibrolens_engine::numbers::figures;
use fibrolens_imaging::choices::hex;
use fibrolens_imaging::text::one_line;

use crate::render::chart::{Chart, Series};
use crate::render::colour::ticks;

const CELL: [f64; 2] = [400.0, 270.0];
/// The plotting area within a cell: left, top, width, height.
const FRAME: [f64; 4] = [56.0, 30.0, 326.0, 194.0];
const LINE: f64 = 18.0;

fn escaped(text: &str) -> String {
    one_line(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace(['\u{fffe}', '\u{ffff}'], " ")
}

fn style(series: &Series) -> String {
    format!(
        r#"stroke="{}" stroke-width="1.6" fill="none"{}"#,
        hex(series.colour),
        if series.dashed { r#" stroke-dasharray="5 3""# } else { "" }
    )
}

/// Up to three charts to a row, on common axes, with one legend below.
pub fn write(charts: &[Chart], caption: &str, out: &mut dyn Write) -> io::Result<()> {
    let mut legend: Vec<&Series> = Vec::new();
    for series in charts.iter().flat_map(|chart| &chart.series) {
        if legend.iter().all(|known| known.name != series.name) {
            legend.push(series);
        }
    }
    let all_points =
        || charts.iter().flat_map(|chart| chart.series.iter().flat_map(|series| &series.points).chain(&chart.include));
    let ranges = [0, 1].map(|axis| {
        let [low, high] =
            all_points().fold([f64::MAX, f64::MIN], |[low, high], point| [low.min(point[axis]), high.max(point[axis])]);
        if low < high {
            [low, high + 0.02 * (high - low)]
        } else if low == high {
            [low - 1.0, high + 1.0]
        } else {
            [0.0, 1.0]
        }
    });
    let cols = charts.len().clamp(1, 3);
    let width = CELL[0] * cols as f64;
    let legend_top = CELL[1] * charts.len().div_ceil(cols) as f64 + 12.0;
    let caption_top = legend_top + LINE * legend.len().div_ceil(2 * cols) as f64 + 4.0;
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {0}" width="{width}" height="{0}" font-family="sans-serif" font-size="12">"#,
        caption_top + 10.0
    )?;
    writeln!(out, r#"<title>{}</title><rect width="100%" height="100%" fill="white"/>"#, escaped(caption))?;
    for (number, chart) in charts.iter().enumerate() {
        writeln!(
            out,
            r#"<g transform="translate({} {})">"#,
            CELL[0] * (number % cols) as f64,
            CELL[1] * (number / cols) as f64
        )?;
        write_chart(chart, ranges, out)?;
        writeln!(out, "</g>")?;
    }
    for (number, series) in legend.iter().enumerate() {
        let x = 20.0 + CELL[0] / 2.0 * (number % (2 * cols)) as f64;
        let y = legend_top + LINE * (number / (2 * cols)) as f64;
        let sample = if series.is_scatter {
            format!(r#"<circle cx="{}" cy="{}" r="2.5" fill="{}"/>"#, x + 15.0, y - 4.0, hex(series.colour))
        } else {
            format!(r#"<path d="M{x} {}h20" {}/>"#, y - 4.0, style(series))
        };
        writeln!(out, r#"{sample}<text x="{}" y="{y}" font-size="11">{}</text>"#, x + 25.0, escaped(&series.name))?;
    }
    writeln!(out, r##"<text x="20" y="{caption_top}" font-size="10" fill="#666">{}</text></svg>"##, escaped(caption))
}

fn write_chart(chart: &Chart, [xs, ys]: [[f64; 2]; 2], out: &mut dyn Write) -> io::Result<()> {
    let [left, top, width, height] = FRAME;
    let x_of = |x: f64| left + width * (x - xs[0]) / (xs[1] - xs[0]);
    let y_of = |y: f64| top + height * (ys[1] - y) / (ys[1] - ys[0]);
    for tick in ticks(xs, 7) {
        let x = x_of(tick);
        writeln!(
            out,
            r##"<path d="M{x:.1} {top}v{height}" stroke="#e4e4e4"/><text x="{x:.1}" y="{}" text-anchor="middle">{}</text>"##,
            top + height + 15.0,
            figures(tick, 4)
        )?;
    }
    for tick in ticks(ys, 7) {
        let y = y_of(tick);
        writeln!(
            out,
            r##"<path d="M{left} {y:.1}h{width}" stroke="#e4e4e4"/><text x="{}" y="{:.1}" text-anchor="end">{}</text>"##,
            left - 6.0,
            y + 4.0,
            figures(tick, 4)
        )?;
    }
    let centre = left + width / 2.0;
    writeln!(
        out,
        r#"<text x="{centre}" y="20" text-anchor="middle" font-weight="bold">{}</text>"#,
        escaped(&chart.title)
    )?;
    writeln!(
        out,
        r#"<text x="{centre}" y="{}" text-anchor="middle">{}</text>"#,
        top + height + 32.0,
        escaped(&chart.axes[0])
    )?;
    writeln!(
        out,
        r#"<text transform="translate(18 {}) rotate(-90)" text-anchor="middle">{}</text>"#,
        top + height / 2.0,
        escaped(&chart.axes[1])
    )?;
    for (number, series) in chart.series.iter().enumerate() {
        // Side by side, so that equal intervals all show.
        let aside = 3.0 * (number as f64 - (chart.series.len() - 1) as f64 / 2.0);
        for (&[x, _], &[low, high]) in series.points.iter().zip(&series.intervals) {
            writeln!(
                out,
                r#"<path d="M{:.1} {:.1}V{:.1}" stroke="{}" opacity="0.6"/>"#,
                x_of(x) + aside,
                y_of(low),
                y_of(high),
                hex(series.colour)
            )?;
        }
        let points: Vec<_> = series.points.iter().map(|&[x, y]| format!("{:.1},{:.1}", x_of(x), y_of(y))).collect();
        if !series.is_scatter {
            writeln!(out, r#"<polyline points="{}" {}/>"#, points.join(" "), style(series))?;
        }
        for (point, mark) in points.iter().zip(&series.runs) {
            // A scatter's crosses share one height, so each series has a line of its own.
            let cross = format!("m-4 {}l8 8m0-8l-8 8", if series.is_scatter { 10 * number as i32 - 4 } else { -4 });
            let (shape, width) = if mark.crossed { ("h0.1", 5.0) } else { (cross.as_str(), 1.6) };
            writeln!(
                out,
                r#"<path d="M{point}{shape}" stroke="{}" stroke-width="{width}" stroke-linecap="round"/>"#,
                hex(series.colour)
            )?;
        }
    }
    Ok(())
}
