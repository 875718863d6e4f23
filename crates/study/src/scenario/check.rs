//! What makes a scenario unusable.

use std::ops::RangeInclusive;

use fibrolens_engine::cell::choice::CellModel;
use fibrolens_engine::error::Error;
use fibrolens_engine::limits;
use fibrolens_engine::numbers::figures;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_engine::tissue::region::Region;

use super::Scenario;
use super::event::Lesion;
use super::physiology::{Doses, Physiology};
use super::refine::Refine;
use super::settings::{RunSettings, name};

/// A setting that cannot be used: its dotted key, and why.
pub struct Fault {
    pub key: String,
    pub cause: String,
}

impl Fault {
    pub fn into_error(self) -> Error {
        Error::Input(format!("Cannot use {}: {}.", self.key, self.cause))
    }
}

type Soundness = std::result::Result<(), Fault>;

fn fault(key: &str, cause: String) -> Soundness {
    Err(Fault { key: key.into(), cause })
}

fn within(key: &str, value: f64, range: RangeInclusive<f64>) -> Soundness {
    if range.contains(&value) {
        Ok(())
    } else {
        let [least, most] = [range.start(), range.end()].map(|&end| figures(end, 8));
        fault(key, format!("it is {value}, and must be from {least} to {most}"))
    }
}

/// For a block that is given in pixels. In a scenario itself, zero says that none is.
pub fn require_whole_block(block_px: usize) -> fibrolens_engine::error::Result<()> {
    within("homogenisation.block_px", block_px as f64, limits::BLOCK_PX).map_err(Fault::into_error)
}

fn check_region(key: &str, region: &Region) -> Soundness {
    let (points, length_mm) = match *region {
        Region::Edge { width_mm, .. } => (vec![], width_mm),
        Region::Rectangle { from_mm, to_mm } => (vec![from_mm, to_mm], None),
        Region::Disc { centre_mm, radius_mm } => (vec![centre_mm], Some(radius_mm)),
        Region::Line { from_mm, to_mm, radius_mm } => (vec![from_mm, to_mm], Some(radius_mm)),
    };
    points.as_flattened().iter().try_for_each(|&mm| within(key, mm, limits::PLACE_MM))?;
    length_mm.map_or(Ok(()), |mm| {
        within(key, mm, limits::LENGTH_MM)
            .or_else(|_| fault(key, format!("its width or radius is {mm} mm, and must be above zero")))
    })
}

fn check_doses(key: &str, doses: &Doses) -> Soundness {
    doses.iter().try_for_each(|(drug, &times)| within(&format!("{key}.{}", name(drug)), times, limits::DOSE_TIMES))
}

/// A lesion may start beside the sheet, so that it surely reaches the edge.
fn check_lesion(key: &str, lesion: &Lesion, [width_mm, height_mm]: [f64; 2]) -> Soundness {
    let (side_mm, count) = (width_mm.max(height_mm), lesion.through_mm.len());
    let points_key = format!("{key}.through_mm");
    if !(1..=limits::LESION_POINTS).contains(&count) {
        return fault(&points_key, format!("it has {count} points, and must have from 1 to {}", limits::LESION_POINTS));
    }
    lesion.through_mm.as_flattened().iter().try_for_each(|&mm| within(&points_key, mm, -side_mm..=2.0 * side_mm))?;
    within(&format!("{key}.width_mm"), lesion.width_mm, *limits::LENGTH_MM.start()..=side_mm)
}

fn check_recording(RunSettings { electrodes, recording, .. }: &RunSettings) -> Soundness {
    if electrodes.len() > limits::ELECTRODES {
        let cause = format!("there are {}, past the limit of {}; remove some", electrodes.len(), limits::ELECTRODES);
        return fault("run.electrode", cause);
    }
    within("run.recording.height_mm", recording.height_mm, limits::ELECTRODE_HEIGHT_MM)?;
    within("run.recording.diameter_mm", recording.diameter_mm, limits::ELECTRODE_DIAMETER_MM)?;
    let Some([low_hz, high_hz]) = recording.band_hz else { return Ok(()) };
    let key = "run.recording.band_hz";
    within(key, low_hz, limits::BAND_HZ)?;
    within(key, high_hz, limits::BAND_HZ)?;
    if low_hz >= high_hz {
        return fault(key, format!("it runs from {low_hz} to {high_hz} Hz; give the lower corner first"));
    }
    Ok(())
}

fn check_physiology(physiology: &Physiology, model: CellModel) -> Soundness {
    let key = |name: &str| format!("tissue.physiology.{name}");
    let lacks = |setting: &str, what: &str| {
        let cause = format!("the {} cell has no {what}; leave it out, or choose another cell (--cell)", name(&model));
        fault(&key(setting), cause)
    };
    for (setting, value, range, is_modelled, what) in [
        ("remodelling", physiology.remodelling, 0.0..=1.0, model == CellModel::Atrial, "remodelling"),
        ("atp_mmol_per_l", physiology.atp_mmol_per_l, limits::ATP_MMOL_PER_L, model.has_ions(), "ATP"),
        (
            "potassium_mmol_per_l",
            physiology.potassium_mmol_per_l,
            limits::POTASSIUM_MMOL_PER_L,
            model.has_ions(),
            "ions",
        ),
    ] {
        match value {
            Some(_) if !is_modelled => return lacks(setting, what),
            Some(value) => within(&key(setting), value, range)?,
            None => {}
        }
    }
    for (current, &factor) in &physiology.scale {
        let setting = format!("scale.{}", name(current));
        if !model.has(*current) {
            return lacks(&setting, "such current");
        }
        within(&key(&setting), factor, limits::CURRENT_SCALE)?;
    }
    check_doses(&key("drug"), &physiology.drug)
}

impl Scenario {
    pub(crate) fn find_fault(&self) -> Soundness {
        self.check_tissue()?;
        check_physiology(&self.tissue.physiology, self.tissue.cell)?;
        self.check_resolution()?;
        if let Some(block_px) = self.homogenisation.given_block_px() {
            within("homogenisation.block_px", block_px as f64, limits::BLOCK_PX)?;
        } else if self.homogenisation.block_um == Some(0.0) {
            return Err(Fault { key: "homogenisation.block_px or block_um".into(), cause: "it must be over 0".into() });
        } else if let Some(block_um) = self.homogenisation.block_um {
            let most_um = limits::BLOCK_PX.end() * self.tissue.pixel_um;
            within("homogenisation.block_um", block_um, *limits::PIXEL_UM.start()..=most_um)?;
        }
        if let Some(percent) = self.homogenisation.accuracy_percent {
            within("homogenisation.accuracy_percent", percent, limits::ACCURACY_PERCENT)?;
        }
        within("homogenisation.skin_px", self.homogenisation.skin(self.tissue.pixel_um) as f64, limits::SKIN_PX)?;
        for (number, stimulus) in self.stimuli.iter().enumerate() {
            let key = |name: &str| format!("stimulus.{}.{name}", number + 1);
            check_region(&key("region"), &stimulus.region)?;
            within(&key("start_ms"), stimulus.start_ms, limits::TIME_MS)?;
            within(&key("duration_ms"), stimulus.duration_ms, limits::PULSE_MS)?;
            within(&key("strength_mv_per_ms"), stimulus.strength_mv_per_ms, limits::STRENGTH_MV_PER_MS)?;
            within(&key("beats"), stimulus.beats as f64, limits::BEATS)?;
            let room_ms = (limits::TIME_MS.end() - stimulus.start_ms) / (stimulus.beats - 1) as f64;
            within(
                &key("interval_ms"),
                stimulus.interval_ms,
                if stimulus.beats > 1 { stimulus.duration_ms..=room_ms } else { limits::TIME_MS },
            )?;
        }
        self.check_events()?;
        if self.run.models.is_empty() {
            return fault("run.models", "it is empty; name fine, homogenised or both".into());
        }
        self.run.duration_ms.map_or(Ok(()), |ms| within("run.duration_ms", ms, limits::TIME_MS))?;
        let size_mm = self.tissue.grid().size_mm();
        let inside = |key: &str, point: &[f64; 2]| {
            (0..2).try_for_each(|i| within(key, point[i], 0.0..=size_mm[i] * (1.0 + 1e-9)))
        };
        self.run.between_mm.iter().flatten().try_for_each(|point| inside("run.between_mm", point))?;
        self.run.probes_mm.iter().try_for_each(|point| inside("run.probes_mm", point))?;
        for (electrode, number) in self.run.electrodes.iter().zip(1..) {
            let key = |name: &str| format!("run.electrode.{number}.{name}");
            inside(&key("at_mm"), &electrode.at_mm)?;
            electrode.reference_mm.iter().try_for_each(|point| inside(&key("reference_mm"), point))?;
            if electrode.reference_mm == Some(electrode.at_mm) {
                return fault(&key("reference_mm"), "both poles lie at one point, and would cancel; move one".into());
            }
        }
        check_recording(&self.run)?;
        if let Some(underlay) = &self.underlay {
            within("underlay.strength", underlay.strength, 0.0..=1.0)?;
            if self.tissue.source.is_none() {
                return fault(
                    "underlay",
                    "the tissue was not read from an image, so there is none to lay under it".into(),
                );
            }
        }
        let Some(lesson) = &self.lesson else { return Ok(()) };
        lesson.inspect_mm.iter().flatten().try_for_each(|&mm| within("lesson.inspect_mm", mm, limits::PLACE_MM))?;
        lesson.speed_ms_per_s.map_or(Ok(()), |speed| within("lesson.speed_ms_per_s", speed, 0.1..=1000.0))
    }

    /// The least that a window needs to show a scenario, whatever else is wrong with it.
    pub(crate) fn find_fault_in_canvas(&self) -> Soundness {
        let tissue = &self.tissue;
        if let Err(error) = Mask::check_size(tissue.width_px, tissue.height_px) {
            return fault("tissue.width_px", error.to_string().trim_end_matches('.').into());
        }
        if let Some(mask) = &tissue.mask {
            for (key, stated, real) in [
                ("tissue.width_px", tissue.width_px, mask.0.width_px()),
                ("tissue.height_px", tissue.height_px, mask.0.height_px()),
            ] {
                if stated != real {
                    return fault(key, format!("it is {stated}, but the mask has {real}; correct one of them"));
                }
            }
        }
        if let Some(fibres) = &tissue.fibres {
            match fibres.field().map(|field| field.size_px()) {
                Some(size_px) if size_px == tissue.size_px() => {}
                Some([width, height]) => {
                    let cause = format!(
                        "they are for {width} × {height} pixels, which is not the size of the tissue; remove them, and they are found again from their source"
                    );
                    return fault("tissue.fibres.angles", cause);
                }
                None => {
                    return fault(
                        "tissue.fibres",
                        "it has no angles; say where they are from, as in from = \"image\"".into(),
                    );
                }
            }
        }
        within("tissue.pixel_um", tissue.pixel_um, limits::PIXEL_UM)
    }

    fn check_resolution(&self) -> Soundness {
        let tissue = &self.tissue;
        if let Refine::Times(times) = tissue.refine {
            within("tissue.refine", times as f64, 1.0..=Mask::most_refinement(tissue.size_px()) as f64)?;
        }
        let longest_ms = tissue.physiology.cell(tissue.cell).dt_ms;
        tissue.dt_ms.map_or(Ok(()), |dt_ms| within("tissue.dt_ms", dt_ms, limits::SHORTEST_DT_MS..=longest_ms))
    }

    fn check_events(&self) -> Soundness {
        if self.events.len() > limits::EVENTS {
            return fault(
                "event",
                format!("there are {}, past the limit of {}; remove some", self.events.len(), limits::EVENTS),
            );
        }
        for (event, number) in self.events.iter().zip(1..) {
            let key = |name: &str| format!("event.{number}.{name}");
            within(&key("at_ms"), event.at_ms, limits::TIME_MS)?;
            check_doses(&key("drug"), &event.drug)?;
            match &event.ablate {
                Some(lesion) => check_lesion(&key("ablate"), lesion, self.tissue.grid().size_mm())?,
                None if event.drug.is_empty() => {
                    return fault(&format!("event.{number}"), "it does nothing; give it ablate or drug".into());
                }
                None => {}
            }
        }
        Ok(())
    }

    fn check_tissue(&self) -> Soundness {
        self.find_fault_in_canvas()?;
        let tissue = &self.tissue;
        within("tissue.along_mm2_per_ms", tissue.along_mm2_per_ms, limits::DIFFUSIVITY_MM2_PER_MS)?;
        within("tissue.across_mm2_per_ms", tissue.across_mm2_per_ms, limits::DIFFUSIVITY_MM2_PER_MS)?;
        within(
            "tissue.across_mm2_per_ms",
            tissue.across_mm2_per_ms,
            tissue.along_mm2_per_ms / limits::ANISOTROPY..=tissue.along_mm2_per_ms * limits::ANISOTROPY,
        )?;
        within("tissue.fibre_angle_deg", tissue.fibre_angle_deg, limits::ANGLE_DEG)?;
        for (number, pattern) in tissue.patterns.iter().enumerate() {
            let key = |name: &str| format!("tissue.pattern.{}.{name}", number + 1);
            within(&key("density"), pattern.density, 0.0..=1.0)?;
            within(&key("angle_deg"), pattern.angle_deg, limits::ANGLE_DEG)?;
            within(&key("bar_px"), pattern.bar_px as f64, limits::BAR_PX)?;
            within(&key("scale"), pattern.scale, limits::SCALE)?;
            within(&key("entrance_um"), pattern.entrance_um, 0.0..=1e6)?;
            within(&key("exit_um"), pattern.exit_um, 0.0..=1e6)?;
            pattern.region.iter().try_for_each(|region| check_region(&key("region"), region))?;
        }
        Ok(())
    }
}
