//! Where in the window each setting is made.

use fibrolens_study::scenario::setting::{Group, Setting};
use fibrolens_study::scenario::settings;

use super::panels::sidebar::Section;
use crate::workbench::dock::Tab;
use crate::workbench::tools::Tool;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    /// The top of the sidebar, which never folds.
    Basics,
    Section(Section),
    Tab(Tab),
    Tool(Tool),
    /// The toolbar's menu for the image under the panes.
    ImageMenu,
    /// The dialog in which an image is read.
    ImportDialog,
}

impl Place {
    pub fn of(setting: &Setting) -> Self {
        use settings::*;
        let is_among = |others: &[&Setting]| others.contains(&setting);
        let key = setting.key.unwrap_or_default();
        match setting.group {
            _ if is_among(&[&METHOD, &BLOCK_PX, &BLOCK_UM, &CONDITIONS, &PIXEL_SIZE, &SIDE, &THICKNESS]) => {
                Self::Basics
            }
            _ if is_among(&[&REFINE, &TIME_STEP]) => Self::Section(Section::Muscle),
            _ if is_among(&[&PROBE, &DEEP_PROBE]) => Self::Tool(Tool::Probe),
            _ if is_among(&[&ELECTRODE, &BIPOLE, &ELECTRODE_GRID, &MESH_ELECTRODE]) => Self::Tool(Tool::Electrode),
            _ if is_among(&[&PROTOCOL]) || key.starts_with("run.inducibility") => Self::Tab(Tab::Protocols),
            _ if is_among(&[&FIBRE_TURN, &FIBRE_TILT, &HELICAL]) => Self::Section(Section::Fibres),
            _ if is_among(&[&DENSITY_FIELD, &DENSITY_RANGE, &FIELD_DENSITY, &MESH_DENSITY, &PATCH_DENSITY]) => {
                Self::Basics
            }
            _ if is_among(&[&PATCH]) => Self::Tool(Tool::Brush),
            _ if is_among(&[&STIMULUS_POINT]) => Self::Tool(Tool::Stimulate),
            _ if is_among(&[&STIMULUS_BOX, &STIMULUS_TAG, &STIMULUS_VERTICES]) => Self::Section(Section::Stimuli),
            _ if is_among(&[&SLICES, &SLICE_ASPECT]) => Self::Basics,
            _ if is_among(&[&VARIABLE]) => Self::Tab(Tab::Cell),
            Group::Tissue if key.starts_with("tissue.pattern") => Self::Section(Section::Pattern),
            Group::Tissue if key.starts_with("tissue.fibre") => Self::Section(Section::Fibres),
            Group::Tissue | Group::Volumes | Group::Reading => Self::Section(Section::Muscle),
            Group::Homogenisation => Self::Section(Section::Homogenisation),
            Group::Meshes => Self::Section(Section::Fibrosis),
            Group::Cells => Self::Section(Section::Cells),
            Group::Regions => Self::Section(Section::Regions),
            Group::Stimulus => Self::Section(Section::Stimuli),
            Group::Run => Self::Section(Section::Run),
            Group::Electrograms => Self::Tab(Tab::Electrograms),
            Group::Display => Self::ImageMenu,
        }
    }
}
