//! The page, the table and the plot of a folder of slides.

use std::io::{self, Write};

use fibrolens_host::text::inert;
use maud::{Markup, html};

use super::html::{charts, disclaimer, document, number};
use super::summary::Summary;
use super::words::length;
use crate::render::chart::{Chart, RunMark, Series};
use crate::render::colour::SERIES;

pub const INDEX_FILE: &str = "index.html";
pub const TABLE_FILE: &str = "slides.csv";
pub const PLOT_FILE: &str = "slowing.svg";
pub const PLOT_CAPTION: &str = "A cross at the top marks collagen that stops the wave from both sides.";

/// What the index of a folder shows of one slide.
pub struct SlideEntry {
    pub summary: Summary,
    /// A small picture of the mask, as a data URL. A file that failed has none.
    pub thumbnail: Option<String>,
    pub caveats: Vec<String>,
}

pub fn write_table(entries: &[SlideEntry], out: &mut dyn Write) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(out);
    for SlideEntry { summary, .. } in entries {
        let [file, caveats, error] = [&summary.file, &summary.caveats, &summary.error].map(|text| inert(text));
        table.serialize(Summary { file, caveats, error, ..summary.clone() })?;
    }
    table.flush()
}

pub fn slowing_chart(entries: &[SlideEntry]) -> Chart {
    let series = |(direction, name): (usize, &str)| {
        let point = |(run, SlideEntry { summary, .. }): (usize, &SlideEntry)| {
            let (slowing_percent, blocked) = summary.directions()[direction];
            let clean_cm_per_s = [summary.clean_along_cm_per_s, summary.clean_across_cm_per_s][direction];
            let is_blocked_by_collagen = blocked? == 2 && clean_cm_per_s.is_some();
            let percent = slowing_percent.or(is_blocked_by_collagen.then_some(100.0))?;
            Some(([summary.collagen_percent?, percent], RunMark { run, crossed: slowing_percent.is_some() }))
        };
        let (points, runs) = entries.iter().enumerate().filter_map(point).unzip();
        Series {
            name: name.into(),
            colour: SERIES[[1, 3][direction]],
            is_scatter: true,
            points,
            runs,
            ..Series::default()
        }
    };
    Chart {
        title: "Slowing against collagen".into(),
        axes: ["Collagen (% of the tissue)", "Slowing (% of clean velocity)"].map(String::from),
        include: vec![[0.0, 0.0], [10.0, 10.0]],
        series: ["Along the fibres", "Across the fibres"].into_iter().enumerate().map(series).collect(),
        ..Chart::default()
    }
}

pub fn index(title: &str, entries: &[SlideEntry]) -> io::Result<String> {
    let (reported, failed): (Vec<_>, Vec<_>) = entries.iter().partition(|entry| entry.thumbnail.is_some());
    let is_shared = |caveat: &String| reported.iter().all(|entry| entry.caveats.contains(caveat));
    let shared: Vec<_> =
        reported.iter().take(1).flat_map(|entry| &entry.caveats).filter(|caveat| is_shared(caveat)).collect();
    let body = html! {
        .findings { p { (overview(&reported)) } }
        @if !shared.is_empty() || !failed.is_empty() {
            .caveats {
                strong { "Check before you rely on this" }
                ul {
                    @for caveat in &shared { li { "Every slide: " (caveat) } }
                    @for SlideEntry { summary, .. } in &failed { li { strong { (summary.file) } " has no report. " (summary.error) } }
                }
            }
        }
        (disclaimer())
        (charts(&[slowing_chart(entries)], PLOT_CAPTION)?)
        h2 { "The slides" }
        p.note { "Each name leads to its report. " a href=(TABLE_FILE) { (TABLE_FILE) } " has these figures and more." }
        table.slides {
            thead {
                tr {
                    th {}
                    th.words { "Slide" }
                    @for heading in ["Collagen", "Strand length", "Along (cm/s)", "Slowing along", "Across (cm/s)", "Slowing across", "Never reached"] {
                        th { (heading) }
                    }
                }
            }
            @for entry in &reported { (row(entry, entry.caveats.iter().filter(|caveat| !is_shared(caveat)).count())) }
        }
    };
    Ok(document("Conduction reports", title, body))
}

fn overview(reported: &[&SlideEntry]) -> String {
    let range = |value: fn(&Summary) -> Option<f64>| {
        let values = reported.iter().filter_map(|entry| value(&entry.summary));
        let [least, most] = [values.clone().reduce(f64::min)?, values.reduce(f64::max)?].map(|end| number(end, 0, "%"));
        Some(if least == most { least } else { format!("{least} to {most}") })
    };
    let slides = |count: usize| format!("{count} slide{}", if count == 1 { "" } else { "s" });
    let collagen = range(|summary| summary.collagen_percent).unwrap_or_default();
    let slowing = [
        ("along", range(|slide| slide.along_slowing_percent)),
        ("across", range(|slide| slide.across_slowing_percent)),
    ];
    let slowing: Vec<_> =
        slowing.into_iter().filter_map(|(name, range)| Some(format!("{} {name} the fibres", range?))).collect();
    let slowing = if slowing.is_empty() {
        String::new()
    } else {
        format!(" It slows the wave by {}.", slowing.join(", and by "))
    };
    let blocks = |entry: &&&SlideEntry| entry.summary.directions().iter().any(|(_, blocked)| *blocked > Some(0));
    let block = match reported.iter().filter(blocks).count() {
        0 => "Every wave gets through".into(),
        count => format!("A wave fails to get through in {}", slides(count)),
    };
    format!("In {}, collagen makes up {collagen} of the tissue.{slowing} {block}.", slides(reported.len()))
}

fn row(SlideEntry { summary, thumbnail, .. }: &SlideEntry, own_caveats: usize) -> Markup {
    let speeds = [summary.along_cm_per_s, summary.across_cm_per_s];
    html! {
        tr {
            td { a href=(summary.page) { img src=[thumbnail] alt="The mask"; } }
            td.words {
                a href=(summary.page) { (summary.file) }
                @if own_caveats > 0 { br; span.note { (own_caveats) " to check" } }
            }
            td { (number(summary.collagen_percent, 1, "%")) }
            td { (summary.strand_length_mm.map_or(number(None, 0, ""), length)) }
            @for (cm_per_s, (slowing_percent, blocked)) in speeds.into_iter().zip(summary.directions()) {
                td {
                    @if blocked == Some(2) { span.bad { "blocked" } } @else { (number(cm_per_s, 1, "")) }
                    @if blocked == Some(1) { br; span.bad { "one\u{a0}side" } }
                }
                td { (number(slowing_percent, 0, "%")) }
            }
            td { (number(summary.never_reached_percent, 1, "%")) }
        }
    }
}
