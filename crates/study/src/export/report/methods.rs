//! A paragraph that says how a study was done, for a paper.

use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::measure::electrogram::lead::{BATH_S_PER_M, THICKNESS_MM};
use fibrolens_engine::measure::electrogram::recording::Recording;
use fibrolens_engine::measure::electrogram::signal::LEAST_FALL_SHARE;
use fibrolens_engine::measure::track::MARKS;
use fibrolens_engine::numbers::figures;
use fibrolens_engine::spelling::name;
use fibrolens_engine::tissue::region::EDGE_WIDTH_MM;

use super::html::PROGRAM;
use super::words::size;
use crate::experiment::conduction::direction::LOW_PERCENT;
use crate::experiment::conduction::{FibreBasis, Study};
use crate::input::provenance::Provenance;
use crate::scenario::fibres::FibreSource;
use crate::scenario::homogenisation::{Homogenisation, Method};
use crate::scenario::physiology::Physiology;
use crate::scenario::regions::TissueRegion;
use crate::scenario::stimulus::EdgeStrip;
use crate::scenario::tissue::Tissue;

const PAPER: &str =
    "Lawson et al., “Homogenisation for the monodomain model in the presence of microscopic fibrotic structures”";

pub fn methods(study: &Study, provenance: &Provenance) -> String {
    let tissue = &study.scenario.tissue;
    let assumed = if provenance.is_size_assumed { "an assumed " } else { "" };
    let reading =
        provenance.reading.as_ref().map_or(String::new(), |text| format!(" The image was read as follows: {text}."));
    let corners = if tissue.corners.is_open() { "conducted" } else { "did not conduct" };
    let elements = match (study.resolution.refine, study.resolution.wanted_refine) {
        (1, None) => "one element".into(),
        (times, None) => format!("cut into {times} × {times} elements"),
        (times, Some(_)) => format!("{times} × {times} elements, with the diffusivity calibrated to that spacing"),
    };
    let widened = if tissue.edge_strip == EdgeStrip::Fitted { ", and wider where the end was narrow" } else { "" };
    let pulse = study.courses[0].stimulus;
    let [first_percent, second_percent] = MARKS.map(|share| 100.0 * share);
    let models: Vec<_> = study.trust.iter().map(|trust| homogenised(&trust.settings, tissue, trust.block_um)).collect();
    [
        format!("Conduction was simulated with {PROGRAM}, by the monodomain equation in two dimensions."),
        format!(
            "The section ({}) was a mask of {} × {} pixels of {assumed}{} µm, each {elements}.{reading}",
            size(study),
            tissue.width_px,
            tissue.height_px,
            figures(tissue.pixel_um, 4)
        ),
        format!("Collagen was an insulator, and muscle that touched only at a corner {corners}."),
        format!(
            "Diffusivity was {} mm²/ms along the fibres and {} mm²/ms across them, with fibres {}.",
            tissue.along_mm2_per_ms,
            tissue.across_mm2_per_ms,
            fibres(study)
        ),
        format!(
            "Cells followed {}{}, with a time step of {} ms.",
            cell(tissue.cell),
            treatment(&tissue.physiology),
            figures(study.dt_ms, 3)
        ) + &regions(tissue),
        format!(
            "Four plane waves were started from rest, along and across the fibres from both sides, each by a pulse of {} ms \
             in a strip at the tissue's end ({EDGE_WIDTH_MM} mm wide, or a quarter of a shorter section{widened}).",
            pulse.duration_ms
        ),
        format!(
            "A wave had crossed once it reached the opposite strip. Its velocity was taken from the earliest activation at \
             {first_percent}% and {second_percent}% of its way (or at that strip, if it came sooner), and compared with that in the same outline with no collagen."
        ),
        format!("Slow zones had under {LOW_PERCENT}% of that muscle's local velocity, or of its median if that was lower."),
        "Strand length was the area-weighted median length of the connected pieces of collagen, by their second moments.".into(),
        electrograms(&study.scenario.run.recording),
        format!("The same waves were run in {}.", models.join(", and in ")),
    ]
    .join(" ")
}

fn fibres(study: &Study) -> String {
    let angle_deg = figures(study.fibre_angle_deg, 3);
    let Some(fibres) = study.scenario.tissue.fibres_in_use() else {
        let basis = match study.fibre_basis {
            FibreBasis::Given => "",
            FibreBasis::Strands => "along the collagen's main direction, ",
            FibreBasis::Assumed => "assumed to lie ",
        };
        return format!("{basis}at {angle_deg}° to the horizontal");
    };
    let source = match &fibres.from {
        _ if fibres.combed => "drawn by the user",
        Some(FibreSource::Image) => "estimated from the image's texture",
        Some(FibreSource::Mask) => "estimated from the mask's texture",
        Some(FibreSource::Wall) => "along the tissue's edges",
        Some(FibreSource::Round { .. }) => "in circles",
        Some(FibreSource::File(_)) | None => "given for each pixel",
    };
    format!("{source}, at a mean of {angle_deg}° to the horizontal")
}

fn cell(model: CellModel) -> String {
    let full = |layer: &str| format!("the {layer} model of ten Tusscher and Panfilov (2006)");
    match model {
        CellModel::Epicardial => full("reduced epicardial"),
        CellModel::Steep => full("reduced") + " with steep restitution",
        CellModel::Atrial => "the atrial model of Courtemanche, Ramirez and Nattel (1998)".into(),
        CellModel::Light => "the Mitchell–Schaeffer model in the form of Corrado and Niederer (2016)".into(),
        CellModel::Tp06Epi => full("epicardial"),
        CellModel::Tp06M => full("M cell"),
        CellModel::Tp06Endo => full("endocardial"),
        _ => format!("the model in {model}"),
    }
}

fn treatment(physiology: &Physiology) -> String {
    if physiology.is_healthy() { String::new() } else { format!(" ({})", physiology.phrases().join("; ")) }
}

/// A sentence for each region, each with a space before it.
fn regions(tissue: &Tissue) -> String {
    let sentence = |((region, [along, across]), number): ((&TissueRegion, [f64; 2]), usize)| {
        let edge =
            region.edge_mm.filter(|&mm| mm > 0.0).map_or(String::new(), |mm| format!("; its edge graded over {mm} mm"));
        format!(
            " {} ({}{edge}) had {}{}, and diffusivities of {along} and {across} mm²/ms.",
            region.title(number),
            region.place_in_words(),
            cell(region.cell.unwrap_or(tissue.cell)),
            treatment(&region.physiology_in(tissue))
        )
    };
    tissue.regions.iter().zip(tissue.diffusivities_mm2_per_ms().skip(1)).zip(1..).map(sentence).collect()
}

fn electrograms(&Recording { height_mm, diameter_mm, band_hz, .. }: &Recording) -> String {
    let electrodes = if diameter_mm == 0.0 { "points".into() } else { format!("discs {diameter_mm} mm across,") };
    let filter = band_hz
        .map_or("no filter".into(), |[low_hz, high_hz]| format!("a band-pass filter of {low_hz} to {high_hz} Hz"));
    format!(
        "Electrograms were computed at {electrodes} {height_mm} mm above a sheet {THICKNESS_MM} mm thick in an unbounded bath \
         of {BATH_S_PER_M} S/m, with {filter}; a deflection was a fall of {}% of the peak-to-peak voltage or more.",
        100.0 * LEAST_FALL_SHARE
    )
}

fn homogenised(settings: &Homogenisation, tissue: &Tissue, block_um: f64) -> String {
    let volumes = format!("averaging volumes of {} µm", figures(block_um, 3));
    let split = if settings.is_merged() { "" } else { ", each split into its connected parts" };
    let correction = format!("grid correction: {}", name(&settings.applied_correction()));
    match (settings.method, settings.applied_accuracy_percent()) {
        (Method::Tensor, _) => format!(
            "the tensor model of {PAPER} ({volumes}{split}; a skin of {} pixels; {} boundary conditions; {} grid; {correction})",
            settings.skin(tissue.pixel_um),
            name(&settings.bc),
            name(&settings.grid)
        ),
        (_, Some(percent)) => {
            format!("the program's connected model (refined to an accuracy of {percent}%; {correction})")
        }
        (_, None) => format!("the program's connected model ({volumes}; {correction})"),
    }
}
