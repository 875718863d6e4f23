//! The size of a pixel, from a file's metadata.

use fibrolens_engine::volume::fibres::{cross, dot};
use serde::{Deserialize, Serialize};

use crate::doubt::{Doubt, Topic};
use crate::options::ReadingOptions;

const USUAL_DPI: [f64; 13] = [72.0, 75.0, 90.0, 96.0, 100.0, 120.0, 144.0, 150.0, 192.0, 200.0, 300.0, 400.0, 600.0];
/// A whole number of dots an inch up to this is a screen's or a printer's, which programs write when they know no size.
const MOST_PLACEHOLDER_DPI: f64 = 600.0;
/// Above the placeholders, up to this many dpi may be a printer's, or a flatbed scanner's and real: it raises a doubt.
const MOST_PRINTED_DPI: f64 = 4800.0;
/// The largest pixel size that is plausible for a microscope.
const MOST_UM: f64 = 200.0;
/// The largest pixel size that is plausible for MRI or CT.
const MOST_SCANNED_UM: f64 = 3000.0;
pub const UM_PER_INCH: f64 = 25_400.0;

/// What a file's metadata says of the size and shape of its pixels.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Scale {
    /// A pixel's width, and the name of the metadata that gave it.
    pub width_um: Option<(f64, String)>,
    /// A pixel's height over its width, if the file says.
    pub aspect: Option<f64>,
    /// The distance between slices over a pixel's width, if the file says.
    pub slice_aspect: Option<f64>,
    /// Whether the file's axes are right-handed. Its rows then run along its y, and so a volume that is read from it is mirrored.
    pub is_mirrored: bool,
    /// Where the voxels lie in the scanner's space, if the file says.
    pub position: Option<ScanPosition>,
    /// A warning for the user, if the stated size is suspect.
    pub doubt: Option<String>,
}

/// Where a file's voxels lie, in its own unit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ScanPosition {
    /// The centre of the first voxel.
    pub origin: [f64; 3],
    /// The step from one voxel to the next along each of the file's first three axes.
    pub steps: [[f64; 3]; 3],
}

impl Scale {
    /// The scale from a pixel's width and height in some unit. `unit_um` is that unit's length in µm, if it is known.
    pub fn new([width, height]: [f64; 2], unit_um: Option<f64>, origin: &'static str) -> Self {
        let sound = |value: &f64| value.is_finite() && *value > 0.0;
        let width_um = unit_um.map(|unit_um| width * unit_um).filter(sound);
        // Only a size in cm or a larger unit may be a placeholder. One in a smaller unit was meant, whatever its dpi.
        let dpi = width_um
            .zip(unit_um)
            .filter(|&(_, unit_um)| unit_um >= 1e4)
            .and_then(|(um, unit_um)| printed_dpi(um, unit_um));
        let width_um = width_um.filter(|_| dpi.is_none_or(|dpi| dpi > MOST_PLACEHOLDER_DPI));
        let doubt = match (width_um, dpi) {
            (Some(_), Some(dpi)) => Some(format!(
                "The pixel size comes from {dpi} dpi, which may be a printer's resolution and not the microscope's. Give the size yourself (--pixel-um)."
            )),
            (Some(um), _) if um > MOST_UM => Some(format!(
                "The file gives a pixel size of {} µm, too large for a microscope: its unit may be wrong. Give the size yourself (--pixel-um).",
                um as f32
            )),
            _ => None,
        };
        Self {
            is_mirrored: false,
            position: None,
            width_um: width_um.map(|um| (um, origin.into())),
            aspect: Some(height / width).filter(sound),
            slice_aspect: None,
            doubt,
        }
    }

    pub fn with_slice_aspect(self, slice_aspect: Option<f64>) -> Self {
        Self { slice_aspect: slice_aspect.filter(|aspect| aspect.is_finite() && *aspect > 0.0), ..self }
    }

    /// `steps` has the direction in space of each of the file's first three axes in turn. With none, they are x, y and z.
    pub fn with_axes(self, steps: &[f64]) -> Self {
        let is_mirrored = match steps.as_chunks().0 {
            &[first, second, third, ..] => dot(cross(first, second), third) >= 0.0,
            _ => true,
        };
        Self { is_mirrored, ..self }
    }

    /// `steps` are as for [`Self::with_axes`], with their lengths. An origin that is left out is zero.
    pub fn with_position(self, origin: &[f64], steps: &[f64]) -> Self {
        let origin = std::array::from_fn(|axis| origin.get(axis).copied().unwrap_or(0.0));
        let position = steps.as_chunks().0.first_chunk().map(|&steps| ScanPosition { origin, steps });
        Self { position, ..self }
    }

    /// The scale from a medical format's voxel size. With no unit it is in mm by custom, and 1 then means unknown.
    pub fn of_voxels(size: [f64; 2], unit: Option<&str>, origin: &'static str) -> Self {
        if unit.is_none() && size[0] == 1.0 {
            return Self::new(size, None, origin);
        }
        let scale = Self::in_unit(size, unit.unwrap_or("mm"), origin);
        let is_of_a_scanner =
            scale.width_um.as_ref().is_some_and(|&(um, _)| um <= MOST_SCANNED_UM && (unit.is_some() || um < 1e3));
        Self { doubt: scale.doubt.filter(|_| !is_of_a_scanner), ..scale }
    }

    /// A pixel's height over its width, if it is not square.
    pub fn oblong(&self) -> Option<f64> {
        self.aspect.filter(|aspect| (aspect - 1.0).abs() > 0.005)
    }

    /// The doubts about the pixels' size and shape that the reading options do not settle.
    pub fn doubts(&self, choices: &ReadingOptions) -> Vec<Doubt> {
        let size = self.doubt.clone().filter(|_| choices.pixel_um.is_none());
        let shape = self.oblong().filter(|_| choices.resample_um.is_none()).map(|aspect| {
            format!("The pixels are not square: they are {aspect:.3} times as high as wide. They were taken as square; resample (--resample-um) to correct the shape.")
        });
        size.into_iter().chain(shape).map(|text| Doubt::new(Topic::PixelSize, text)).collect()
    }

    /// The scale of the same picture once its rows have become columns.
    pub fn transposed(self) -> Self {
        let width_um = self.width_um.map(|(um, origin)| (um * self.aspect.unwrap_or(1.0), origin));
        Self { width_um, aspect: self.aspect.map(f64::recip), ..self }
    }

    /// The scale of a smaller copy of the image, each of whose pixels is `step` times as wide.
    pub fn coarser(self, step: f64) -> Self {
        Self { width_um: self.width_um.map(|(um, origin)| (um * step, origin)), ..self }
    }

    pub fn in_unit(size: [f64; 2], unit: &str, origin: &'static str) -> Self {
        let unknown = unit_um(unit).is_none() && !unit.starts_with("pixel") && !unit.is_empty();
        let doubt = unknown.then(|| format!("The file gives its pixel size in {unit:?}, which is not a known unit. Give the size yourself (--pixel-um)."));
        let scale = Self::new(size, unit_um(unit), origin);
        Self { doubt: doubt.or(scale.doubt), ..scale }
    }
}

/// A pixel size in dots an inch, if that is a typical resolution for print and the size itself is not a round number.
fn printed_dpi(um: f64, unit_um: f64) -> Option<f64> {
    let dpi = (UM_PER_INCH / um).round();
    let is_near = |a: f64, b: f64| (a / b - 1.0).abs() < 3e-4;
    // Some writers cut dots a centimetre down to a whole number.
    let is_cut_from = |dpi: f64| unit_um == 1e4 && is_near(1e4 / um, (dpi / 2.54).floor());
    let usual = USUAL_DPI.into_iter().find(|&dpi| is_near(UM_PER_INCH / um, dpi) || is_cut_from(dpi));
    let is_round = is_near(um, fibrolens_engine::numbers::figures(um, 2).parse().unwrap_or(0.0));
    let is_printed = is_near(UM_PER_INCH / um, dpi)
        && (dpi <= MOST_PLACEHOLDER_DPI || dpi <= MOST_PRINTED_DPI && dpi % 100.0 == 0.0);
    let is_one_dot = is_near(um, unit_um) || is_near(um, 1e4);
    usual.or((is_one_dot || is_printed && !is_round).then_some(dpi))
}

pub fn unit_um(unit: &str) -> Option<f64> {
    Some(match unit.to_lowercase().as_str() {
        // A µ in Latin-1 is no UTF-8, and is read as the replacement character.
        "micron" | "microns" | "micrometer" | "micrometers" | "micrometre" | "um" | "µm" | "μm" | "\u{fffd}m"
        | "\\u00b5m" | "\\u03bcm" => 1.0,
        "nm" | "nanometer" => 1e-3,
        "mm" | "millimeter" => 1e3,
        "cm" | "centimeter" => 1e4,
        "m" | "meter" => 1e6,
        "inch" | "inches" | "in" => UM_PER_INCH,
        _ => return None,
    })
}
