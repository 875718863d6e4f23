//! The page of one section.

use std::io;

use fibrolens_engine::numbers::figures;
use maud::{Markup, html};

use super::html::{charts, disclaimer, document, number};
use super::inducibility::InducibilitySection;
use super::maps::Maps;
use super::methods::methods;
use super::words;
use crate::experiment::comparison::FAR_OFF_PERCENT;
use crate::experiment::conduction::course::CrossingOutcome;
use crate::experiment::conduction::direction::{Direction, LOW_PERCENT, slowing_percent};
use crate::experiment::conduction::wave::PlaneWave;
use crate::experiment::conduction::{FibreBasis, Study, Trust};
use crate::input::provenance::Provenance;
use crate::render::chart::{Chart, Series};
use crate::render::colour::{COLLAGEN, MODELS};
use crate::render::electrograms::{SIGNAL_AXES, place, signal_points};
use crate::scenario::homogenisation::Method;

pub fn page(
    study: &Study,
    provenance: &Provenance,
    inducibility: Option<&InducibilitySection>,
    caveats: &[String],
) -> io::Result<String> {
    let maps = Maps::of(study);
    let body = html! {
        .findings {
            @if let Some(wave) = &study.own_wave { p { (wave.report.sentence(&wave.start)) } }
            @for sentence in words::findings(study) { p { (sentence) } }
            @if let Some(section) = inducibility { p { (section.sentence()) } }
        }
        @if !caveats.is_empty() {
            .caveats {
                strong { "Check before you rely on this" }
                ul { @for caveat in caveats { li { (caveat) } } }
            }
        }
        (disclaimer())
        h2 { "The tissue" }
        (maps.tissue(provenance)?)
        (tissue_table(study, provenance))
        @if let Some(wave) = &study.own_wave {
            .together {
                h2 { "The wave from the chosen start" }
                (maps.own_wave(wave)?)
            }
        }
        h2 { "Velocity" }
        (velocity_table(study))
        h2 { "Activation" }
        (maps.activation()?)
        .together {
            h2 { "Slow zones" }
            (slow_zones(study))
            (maps.slow_zones()?)
        }
        .together {
            h2 { "Block" }
            (block(study))
            (maps.reach()?)
        }
        @if let Some(section) = inducibility { (section.markup(&maps)?) }
        .together {
            h2 { "Electrograms" }
            (low_voltage(study))
            (maps.voltage()?)
        }
        @for electrode in 0..study.sites.len() { (electrograms(study, electrode)?) }
        .together {
            h2 { "Can a homogenised model stand in?" }
            p { (words::trust(study)) }
            (trust_table(&study.trust))
        }
        .together {
            h2 { "Methods" }
            p { (methods(study, provenance)) }
        }
    };
    let titles = [Some(&study.scenario.title), provenance.file.as_ref()];
    let title = titles.into_iter().flatten().find(|title| !title.trim().is_empty());
    Ok(document("Conduction report", title.map_or("Untitled tissue", String::as_str), body))
}

fn tissue_table(study: &Study, provenance: &Provenance) -> Markup {
    let tissue = &study.scenario.tissue;
    let basis = match study.fibre_basis {
        FibreBasis::Given if tissue.fibre_field().is_some() => ", on average",
        FibreBasis::Given => ", as set",
        FibreBasis::Strands => ", taken from the strands",
        FibreBasis::Assumed => " (assumed)",
    };
    let angle = |deg: f64| match deg.round() {
        0.0 => "horizontal".to_owned(),
        ..0.0 => format!("{:.0}° clockwise from the horizontal", -deg),
        _ => format!("{deg:.0}° anticlockwise from the horizontal"),
    };
    html! {
        table.words.together {
            @if let Some(file) = &provenance.file { tr { th { "Image" } td { (file) } } }
            @if let Some(reading) = &provenance.reading { tr { th { "Read as" } td { (reading) } } }
            tr {
                th { "Size" }
                td {
                    (words::size(study)) ", at " (figures(tissue.pixel_um, 4)) " µm a pixel"
                    @if provenance.is_size_assumed { " (assumed)" }
                }
            }
            tr { th { "Collagen" } td { (number(100.0 * study.survey.fibrosis(), 1, "% of the tissue")) } }
            @if let Some(mm) = study.strand_length_mm {
                tr { th { "Strand length" } td { (words::length(mm)) ": half of the collagen is in longer pieces" } }
                tr { th { "Strand direction" } td { (study.strand_angle_deg.map_or("none that is clear".into(), angle)) } }
            }
            tr {
                th { "Fibre direction" }
                td { (angle(study.fibre_angle_deg)) (basis) }
            }
        }
    }
}

fn finish(wave: &PlaneWave) -> Markup {
    match wave.finish {
        CrossingOutcome::Crossed { cm_per_s } => html! { (number(cm_per_s, 1, " cm/s")) },
        CrossingOutcome::Blocked { after_mm } => html! { span.bad { "blocked after " (words::length(after_mm)) } },
        CrossingOutcome::NoCapture => html! { span.bad { "too little muscle there to start a wave" } },
    }
}

fn velocity_table(study: &Study) -> Markup {
    let [anisotropy, clean_anisotropy] = study.anisotropy();
    html! {
        table.together {
            thead { tr { th { "Wave" } th { "This tissue" } th { "Clean muscle" } th { "Slowing" } } }
            @for Direction { name, courses, fine, clean } in study.directions() {
                @for ((course, fine), clean) in courses.iter().zip(fine).zip(clean) {
                    tr {
                        td { (words::wave_name(name, course)) }
                        td { (finish(fine)) }
                        td { (finish(clean)) }
                        td { (number(slowing_percent(fine, clean), 0, "%")) }
                    }
                }
            }
            tr {
                td { "Anisotropy: along over across" }
                td { (number(anisotropy, 2, "")) }
                td { (number(clean_anisotropy, 2, "")) }
                td {}
            }
        }
        p.note { "Clean muscle is the same outline and the same cells, with muscle in place of all the collagen." }
    }
}

/// A phrase that gives a percentage of `whole` for waves along the fibres, and another for waves across them.
fn shares(percents: [Option<f64>; 2], whole: &str) -> String {
    let [along, across] = percents.map(|percent| percent.map_or("no measurable part".into(), words::share));
    format!("{along} of {whole} for waves along the fibres, and {across} for waves across them")
}

fn slow_zones(study: &Study) -> Markup {
    html! {
        p {
            "In a slow zone, a wave from either side has under " (LOW_PERCENT) "% of its speed in clean muscle. "
            "Such zones cover "
            (shares(study.directions().map(|direction| direction.slow_percent()), "the measured muscle")) ". "
            "A wave can also be late without being slow anywhere, by going round collagen."
        }
    }
}

fn block(study: &Study) -> Markup {
    html! {
        @for direction in study.directions() {
            @if let Some(course) = direction.one_way_block() {
                p.bad {
                    "One-way block " (direction.name) " the fibres: the wave from the " (course.origin())
                    " stops, and the opposite one gets through."
                }
            }
            @for (course, wave) in direction.courses.iter().zip(direction.fine) {
                @if let Some(explanation) = wave.report.reentry_explanation() {
                    p.bad { (words::wave_name(direction.name, course)) ". " (explanation) }
                }
            }
        }
        p {
            (words::reach(study))
            " In one-way block, a wave that crosses the section comes to a place, and the opposite wave does not. "
            "That is how re-entry can start."
        }
    }
}

fn low_voltage(study: &Study) -> Markup {
    html! {
        p {
            "The maps show what a mapping catheter would record. Its voltage is under " (LOW_PERCENT)
            "% of clean muscle's over " (shares(study.directions().map(|direction| direction.low_voltage_percent(&study.mask)), "the tissue")) "."
        }
    }
}

fn electrograms(study: &Study, electrode: usize) -> io::Result<Markup> {
    let recorded = study.directions().map(|direction| {
        let (course, waves) = direction.recorded();
        (words::wave_name(direction.name, course), waves)
    });
    let end_ms = recorded.iter().flat_map(|(_, waves)| waves).map(|wave| wave.signals_end_ms).fold(0.0, f64::max);
    let series = |wave: &PlaneWave, name: &str, colour, dashed| {
        let points = signal_points(&wave.signals[electrode], &(0.0..=end_ms));
        Series { name: name.into(), colour, dashed, points, ..Series::default() }
    };
    let chart = |(title, [fine, clean]): (String, [&PlaneWave; 2])| Chart {
        title,
        axes: SIGNAL_AXES.map(String::from),
        include: Vec::new(),
        series: vec![series(clean, "Clean muscle", COLLAGEN, true), series(fine, "This tissue", MODELS.fine, false)],
        ..Chart::default()
    };
    let site = &study.sites[electrode];
    Ok(html! {
        .together {
            p { strong { "E" (electrode + 1) } ", " (place(&site.electrode)) ", " (site.reason) }
            (charts(&recorded.clone().map(chart), "")?)
            table {
                thead { tr { th { "Peak to peak, duration, deflections" } th { "This tissue" } th { "Clean muscle" } } }
                @for (name, waves) in &recorded {
                    tr {
                        td { (name) }
                        @for wave in waves { td { (wave.electrode(electrode).headline()) } }
                    }
                }
            }
        }
    })
}

fn trust_table(models: &[Trust]) -> Markup {
    html! {
        table {
            thead {
                tr {
                    th { "Model" }
                    th { "Activation error" }
                    th { "Velocity error" }
                    th { "Muscle reached by one model only" }
                    th { "Waves wrong about block" }
                    th { "Voltage map error" }
                }
            }
            @for Trust { settings, errors, .. } in models {
                tr {
                    td { (if settings.method == Method::Tensor { "Tensor" } else { "Connected" }) }
                    @match errors {
                        Ok(errors) => {
                            td { (number(errors.activation_percent, 1, "%")) }
                            td { (number(errors.velocity_percent, 1, "%")) }
                            td { (number(errors.reached_by_one_percent, 1, "%")) }
                            td { (errors.wrong_verdicts) }
                            td { (number(errors.amplitude_percent, 1, "%")) }
                        }
                        Err(error) => td.words colspan="5" { "It could not be run. " (error.to_string()) },
                    }
                }
            }
        }
        p.note {
            "All else in this report is from the fine model, which resolves every pixel. Each error is against that, for the "
            "worst of the four waves. A model is trusted if it is right about block, and within " (FAR_OFF_PERCENT)
            "% in activation and in the muscle reached, and " (2.0 * FAR_OFF_PERCENT) "% in velocity."
        }
    }
}
