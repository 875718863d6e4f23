//! What the pages share. `maud` escapes every value that is not marked as markup.

use std::io;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use fibrolens_host::text::one_line;
use image::RgbImage;
use image::codecs::jpeg::JpegEncoder;
use maud::{DOCTYPE, Markup, PreEscaped, html};
use tiny_skia::Pixmap;

use crate::files::{film, svg};
use crate::render::chart::Chart;

pub const PROGRAM: &str = concat!("Fibrolens ", env!("CARGO_PKG_VERSION"));
/// The content security policy, under which a browser refuses to load or run anything that is not in the page.
const POLICY: &str = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";
const JPEG_QUALITY: u8 = 88;
/// What a table shows for a value that could not be measured.
const NO_VALUE: &str = "–";

pub fn document(kind: &str, title: &str, body: Markup) -> String {
    let title = one_line(title);
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (kind) ": " (title) }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                p.kind { (kind) }
                h1 { (title) }
                (body)
                footer { "Made by " (PROGRAM) "." }
            }
        }
    };
    page.into_string()
}

pub fn disclaimer() -> Markup {
    html! {
        p.note {
            "This is a two-dimensional model, and no diagnosis. In a heart, a wave can pass over or under the collagen "
            "that stops it in a section."
        }
    }
}

pub fn png_address(picture: &Pixmap) -> io::Result<String> {
    let mut bytes = Vec::new();
    film::png(picture, &mut bytes)?;
    Ok(format!("data:image/png;base64,{}", STANDARD.encode(bytes)))
}

pub fn jpeg_address(picture: &RgbImage) -> io::Result<String> {
    let mut bytes = Vec::new();
    JpegEncoder::new_with_quality(&mut bytes, JPEG_QUALITY).encode_image(picture).map_err(io::Error::other)?;
    Ok(format!("data:image/jpeg;base64,{}", STANDARD.encode(bytes)))
}

/// A figure of charts as inline SVG, side by side and on common axes.
pub fn charts(charts: &[Chart], caption: &str) -> io::Result<Markup> {
    let mut text = Vec::new();
    svg::write(charts, caption, &mut text)?;
    let most_px = 560 * charts.len();
    Ok(html! { figure.chart style={ "--most:" (most_px) "px" } { (PreEscaped(String::from_utf8_lossy(&text))) } })
}

/// A value to so many decimals, with its unit. It has a true minus sign, and none if it rounds to zero.
pub fn number(value: impl Into<Option<f64>>, decimals: usize, unit: &str) -> String {
    let Some(value) = value.into() else { return NO_VALUE.into() };
    let digits = format!("{:.decimals$}", value.abs());
    let is_negative = value < 0.0 && digits.contains(|digit| matches!(digit, '1'..='9'));
    format!("{}{digits}{unit}", if is_negative { "−" } else { "" })
}
