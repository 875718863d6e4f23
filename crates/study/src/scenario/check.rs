//! What makes a scenario unusable.

use std::ops::RangeInclusive;

use fibrolens_engine::error::Error;
use fibrolens_engine::numbers::figures;
use fibrolens_engine::spelling::name;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_engine::tissue::region::Region;
use toml::Value;

use super::event::Lesion;
use super::physiology::Doses;
use super::run::RunSettings;
use super::setting::Setting;
use super::tissue::Refine;
use super::{Scenario, settings};
use crate::scenario::limits;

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

pub(super) type CheckResult = std::result::Result<(), Fault>;

pub(super) fn fault(key: &str, cause: String) -> CheckResult {
    Err(Fault { key: key.into(), cause })
}

pub(super) fn within(key: &str, value: f64, range: RangeInclusive<f64>) -> CheckResult {
    if range.contains(&value) {
        Ok(())
    } else {
        let [least, most] = [range.start(), range.end()].map(|&end| figures(end, 8));
        fault(key, format!("it is {value}, and must be from {least} to {most}"))
    }
}

/// Checks that every number in `value`, however nested, lies in the setting's range.
pub(super) fn check_range(setting: &Setting, key: &str, value: &Value) -> CheckResult {
    match value {
        _ if setting.range.is_none() => Ok(()),
        Value::Integer(number) => within(key, *number as f64, setting.bounds()),
        Value::Float(number) => within(key, *number, setting.bounds()),
        Value::Array(items) => items.iter().try_for_each(|item| check_range(setting, key, item)),
        Value::Table(table) => {
            table.iter().try_for_each(|(name, item)| check_range(setting, &format!("{key}.{name}"), item))
        }
        _ => Ok(()),
    }
}

pub(super) fn check_region(key: &str, region: &Region) -> CheckResult {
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

pub(super) fn check_doses(key: &str, doses: &Doses) -> CheckResult {
    doses.iter().try_for_each(|(drug, &times)| within(&format!("{key}.{}", name(drug)), times, settings::DRUG.bounds()))
}

/// Checks a lesion's points and width. Points may lie beside the sheet, so that a lesion can be sure to reach the edge.
fn check_lesion(key: &str, lesion: &Lesion, [width_mm, height_mm]: [f64; 2]) -> CheckResult {
    let (side_mm, count) = (width_mm.max(height_mm), lesion.through_mm.len());
    let points_key = format!("{key}.through_mm");
    if !(1..=limits::LESION_POINTS).contains(&count) {
        return fault(&points_key, format!("it has {count} points, and must have from 1 to {}", limits::LESION_POINTS));
    }
    lesion.through_mm.as_flattened().iter().try_for_each(|&mm| within(&points_key, mm, -side_mm..=2.0 * side_mm))?;
    within(&format!("{key}.width_mm"), lesion.width_mm, *limits::LENGTH_MM.start()..=side_mm)
}

fn check_recording(RunSettings { electrodes, recording, .. }: &RunSettings) -> CheckResult {
    if electrodes.len() > limits::ELECTRODES {
        let cause = format!("there are {}, past the limit of {}; remove some", electrodes.len(), limits::ELECTRODES);
        return fault("run.electrode", cause);
    }
    let Some([low_hz, high_hz]) = recording.band_hz else { return Ok(()) };
    if low_hz >= high_hz {
        return fault(
            "run.recording.band_hz",
            format!("it runs from {low_hz} to {high_hz} Hz; give the lower corner first"),
        );
    }
    Ok(())
}

impl Scenario {
    fn check_ranges(&self) -> CheckResult {
        let mut copy = self.clone();
        for setting in settings::ALL.iter().filter(|setting| setting.range.is_some()) {
            for (value, number) in setting.values(&mut copy).into_iter().zip(1..) {
                let key = setting.key.unwrap_or_default().replace('N', &usize::to_string(&number));
                value.iter().try_for_each(|value| check_range(setting, &key, value))?;
            }
        }
        Ok(())
    }

    /// Finds the first setting that cannot be used. Declared ranges are checked before most rules that join several settings.
    pub(crate) fn find_fault(&self) -> CheckResult {
        self.find_fault_in_canvas()?;
        self.check_cells()?;
        self.check_ranges()?;
        self.check_tissue()?;
        self.check_mesh()?;
        self.check_volume()?;
        self.check_regions()?;
        self.check_resolution()?;
        if let Some(block_px) = self.homogenisation.given_block_px() {
            within("homogenisation.block_px", block_px as f64, 1.0..=limits::LARGEST_BLOCK_PX)?;
        } else if self.homogenisation.block_um == Some(0.0) {
            return fault(
                "homogenisation.block_px or block_um",
                format!("it is 0; give 1 to {} pixels, or a length over 0", limits::LARGEST_BLOCK_PX),
            );
        } else if let Some(block_um) = self.homogenisation.block_um {
            let most_um = limits::LARGEST_BLOCK_PX * self.tissue.pixel_um;
            within("homogenisation.block_um", block_um, *settings::PIXEL_SIZE.bounds().start()..=most_um)?;
        }
        for (stimulus, number) in self.stimuli.iter().zip(1..) {
            check_region(&format!("stimulus.{number}.region"), &stimulus.region)?;
            if stimulus.beats > 1 {
                let room_ms = (limits::TIME_MS.end() - stimulus.start_ms) / (stimulus.beats - 1) as f64;
                within(
                    &format!("stimulus.{number}.interval_ms"),
                    stimulus.interval_ms,
                    stimulus.duration_ms..=room_ms,
                )?;
            }
        }
        self.check_events()?;
        if self.run.models.is_empty() {
            return fault("run.models", "it is empty; name fine, homogenised or both".into());
        }
        let inside =
            |key: &str, point: &[f64; 2]| (0..2).try_for_each(|i| within(key, point[i], self.range_for_points_mm(i)));
        self.run.between_mm.iter().flatten().try_for_each(|point| inside("run.between_mm", point))?;
        self.run.probes_mm.iter().try_for_each(|point| inside("run.probes_mm", point))?;
        self.run.inducibility.sites_mm.iter().try_for_each(|point| inside("run.inducibility.sites_mm", point))?;
        within(
            "the number of run.inducibility.sites_mm",
            self.run.inducibility.sites_mm.len() as f64,
            0.0..=*settings::SITES.bounds().end(),
        )?;
        for (electrode, number) in self.run.electrodes.iter().zip(1..) {
            let key = |name: &str| format!("run.electrode.{number}.{name}");
            inside(&key("at_mm"), &electrode.at_mm)?;
            electrode.reference_mm.iter().try_for_each(|point| inside(&key("reference_mm"), point))?;
            if electrode.reference_mm == Some(electrode.at_mm) {
                return fault(&key("reference_mm"), "both poles lie at one point, and would cancel; move one".into());
            }
        }
        check_recording(&self.run)?;
        if self.underlay.is_some() && self.tissue.source.is_none() {
            return fault("underlay", "the tissue was not read from an image, so there is none to lay under it".into());
        }
        let Some(lesson) = &self.lesson else { return Ok(()) };
        lesson.inspect_mm.iter().flatten().try_for_each(|&mm| within("lesson.inspect_mm", mm, limits::PLACE_MM))?;
        lesson.speed_ms_per_s.map_or(Ok(()), |speed| within("lesson.speed_ms_per_s", speed, 0.1..=1000.0))
    }

    /// Checks only what the window needs to show a scenario: the sizes of the sheet, the mask, the fibres and a pixel.
    pub(crate) fn find_fault_in_canvas(&self) -> CheckResult {
        let tissue = &self.tissue;
        self.check_mesh_size()?;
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
        if let Some([width, height]) =
            tissue.label_image().map(|image| image.size_px()).filter(|&size_px| size_px != tissue.size_px())
        {
            let cause = format!(
                "they are for {width} × {height} pixels, which is not the size of the tissue; remove them, or give another label image"
            );
            return fault("tissue.labels.rows", cause);
        }
        within("tissue.pixel_um", tissue.pixel_um, settings::PIXEL_SIZE.bounds())?;
        self.check_volume_size()
    }

    fn check_resolution(&self) -> CheckResult {
        let tissue = &self.tissue;
        if let Refine::Times(times) = tissue.refine {
            within("tissue.refine", times as f64, 1.0..=Mask::most_refinement(tissue.size_px()) as f64)?;
        }
        let longest_ms = tissue.longest_dt_ms();
        tissue.dt_ms.map_or(Ok(()), |dt_ms| within("tissue.dt_ms", dt_ms, limits::SHORTEST_DT_MS..=longest_ms))
    }

    fn check_events(&self) -> CheckResult {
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

    fn check_tissue(&self) -> CheckResult {
        let (tissue, along) = (&self.tissue, self.tissue.along_mm2_per_ms);
        within(
            "tissue.across_mm2_per_ms",
            tissue.across_mm2_per_ms,
            along / limits::ANISOTROPY..=along * limits::ANISOTROPY,
        )?;
        for (pattern, number) in tissue.patterns.iter().zip(1..) {
            pattern
                .region
                .iter()
                .try_for_each(|region| check_region(&format!("tissue.pattern.{number}.region"), region))?;
        }
        Ok(())
    }
}
