//! What can be exported, and the names of its files.

use fibrolens_engine::spelling::name;
use serde::{Deserialize, Serialize};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::monoalg3d;
use crate::render::chart::Plot;
use crate::render::protocol_chart::ProtocolPlot;
use crate::scenario::run::ModelKind;
use crate::scenario::tissue::Tissue;
use crate::scenario::view::View;

pub const MASK_FILE: &str = "mask.png";
pub const FIBRES_FILE: &str = "fibre-angles.npy";
pub const VOXELS_FILE: &str = "mask.nrrd";
pub const VECTORS_FILE: &str = "fibre-vectors.npy";
pub const SIGNAL_FILES: [&str; 2] = ["electrograms.csv", "electrograms.svg"];
/// The tables of the nodes and of the elements that were added to a mesh.
pub const ADDED_FILES: [&str; 2] = ["added-nodes.csv", "added-elements.csv"];
pub const CARP_TAGS_FILE: &str = "carp-tags.csv";
pub const PAGE_FILE: &str = "report.html";
/// The scenario's file. It and the report's file go with every export.
pub const SCENARIO_FILE: &str = "scenario.toml";
pub const REPORT_FILE: &str = "report.json";

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray, Serialize, Deserialize)]
#[strum(serialize_all = "kebab-case")]
pub enum Export {
    /// The mask as PNG or a volume as NRRD, with its pixel size, and any field of fibres as .npy.
    Mask,
    /// Tensors and φ as CSV and .npy, and a table of each volume's connected parts.
    Tensors,
    /// Activation maps as CSV and .npy.
    Activation,
    /// Tensors, activation and voltage for ParaView.
    Vtk,
    /// The homogenised tissue as an openCARP mesh and parameter file.
    Carp,
    /// The fine sheet as a MonoAlg3D mesh, with its settings.
    Monoalg3d,
    /// Each view as PNG, with scale bar, colour bar and time.
    Pictures,
    /// The plots as SVG and CSV.
    Plots,
    /// The run as a looping GIF.
    Gif,
    /// The run as a looping APNG, in full colour.
    Apng,
    /// The run as numbered PNG frames.
    Frames,
    /// The voltage at each frame, for ParaView.
    VtkSeries,
    /// What the electrodes recorded, as CSV and SVG.
    Electrograms,
    /// The conduction report: one HTML page on what four waves do in this tissue.
    Report,
}

impl Export {
    pub const USUAL: [Self; 7] =
        [Self::Mask, Self::Tensors, Self::Activation, Self::Vtk, Self::Pictures, Self::Plots, Self::Electrograms];

    pub fn needs_a_run(self) -> bool {
        !matches!(self, Self::Mask | Self::Tensors | Self::Vtk | Self::Carp | Self::Monoalg3d)
    }

    /// Whether a tissue has this kind of export.
    pub fn suits(self, tissue: &Tissue) -> bool {
        match self {
            Self::Monoalg3d | Self::Report => tissue.is_sheet(),
            Self::Mask => tissue.mesh.is_none(),
            _ => true,
        }
    }

    pub fn draws(self) -> bool {
        matches!(self, Self::Pictures | Self::Gif | Self::Apng | Self::Frames)
    }

    pub fn moves(self) -> bool {
        matches!(self, Self::Gif | Self::Apng | Self::Frames | Self::VtkSeries)
    }

    /// Whether this kind of export could write a file of this name.
    pub fn writes(self, file: &str) -> bool {
        let is_among = |files: &[&str]| files.contains(&file);
        let is_numbered = |start: &str, end: &str| {
            let digits = file.strip_prefix(start).and_then(|rest| rest.strip_suffix(end));
            digits.is_some_and(|digits| !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()))
        };
        if is_among(&ADDED_FILES) {
            return matches!(self, Self::Tensors | Self::Vtk | Self::Carp);
        }
        let mut models = ModelKind::BOTH.iter().map(name).chain([ModelKind::Fine.name_beside(true)]);
        match self {
            Self::Mask => is_among(&[MASK_FILE, FIBRES_FILE, VOXELS_FILE, VECTORS_FILE]),
            Self::Tensors => is_among(&["tensors.csv", "tensors.npy", "phi.npy", "parts.csv"]),
            Self::Activation => models.any(|model| {
                [".csv", ".npy", "-pixels.npy"].iter().any(|end| file == format!("activation-{model}{end}"))
            }),
            Self::Vtk => file == "tensors.vtk" || models.any(|model| file == format!("{model}.vtk")),
            Self::Carp => {
                is_among(&["carp.pts", "carp.elem", "carp.lon", "carp.par", CARP_TAGS_FILE])
                    || is_numbered("carp-stimulus-", ".vtx")
            }
            Self::Monoalg3d => {
                is_among(&[monoalg3d::SETTINGS_FILE, monoalg3d::MESH_FILE, monoalg3d::FIBRES_FILE])
                    || is_numbered(monoalg3d::STIMULUS_FILES, ".txt")
            }
            Self::Pictures => View::VARIANTS.iter().any(|view| file == format!("view-{}.png", name(view))),
            Self::Plots => {
                Plot::ALL
                    .map(Plot::name)
                    .into_iter()
                    .chain(ProtocolPlot::ALL.map(ProtocolPlot::name))
                    .any(|plot| is_among(&[&format!("plot-{plot}.csv"), &format!("plot-{plot}.svg")]))
                    || models.any(|model| file == format!("inducibility-{model}.png"))
            }
            Self::Electrograms => is_among(&SIGNAL_FILES),
            Self::Report => file == PAGE_FILE,
            Self::Gif => file == "film.gif",
            Self::Apng => file == "film.png",
            Self::Frames => is_numbered("frame-", ".png"),
            Self::VtkSeries => models.any(|model| {
                file == format!("voltage-{model}.vtk.series") || is_numbered(&format!("voltage-{model}-"), ".vtk")
            }),
        }
    }
}

/// The name that an exported file takes when its usual name is that of an input.
pub fn spare_name(file: &str) -> String {
    file.replacen('.', "-exported.", 1)
}

/// Undoes [`spare_name`], and leaves any other name as it is.
pub fn usual_name(file: &str) -> String {
    file.replacen("-exported.", ".", 1)
}
