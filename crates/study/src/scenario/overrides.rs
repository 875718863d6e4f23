//! The settings that options lay over a scenario, for the command line and the window alike.

use clap::Args;
use fibrolens_engine::cell::choice::CellModel;
use fibrolens_engine::cell::drug::Drug;
use fibrolens_engine::cell::treatment::Current;
use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::numbers::parse_pair;
use fibrolens_engine::tissue::region::Region;

use super::Scenario;
use super::change::Change;
use super::check::require_whole_block;
use super::checked::Checked;
use super::edit::lay;
use super::effect::Setting;
use super::electrodes::ElectrodeOptions;
use super::fibres::{FibreSource, Fibres};
use super::physiology::{parse_dose, parse_scale};
use super::refine::Refine;
use super::s2::S2Protocol;
use super::settings::ModelKind;

#[derive(Args, Clone, Debug, Default, PartialEq)]
#[command(about = None, long_about = None)]
pub struct Overrides {
    /// Diffusivity along and across the fibres, in mm²/ms [default: 0.075,0.025]
    #[arg(long, value_name = "ALONG,ACROSS", value_parser = parse_pair, allow_hyphen_values = true, help_heading = "Tissue")]
    pub diffusivity: Option<[f64; 2]>,
    /// The fibres' direction, anticlockwise from +x [default: 0]
    #[arg(long, value_name = "DEG", allow_negative_numbers = true, help_heading = "Tissue")]
    pub fibre_angle: Option<f64>,
    /// A direction for each pixel: from the texture of the `image` or of its `mask`, along the `wall`, `round:X,Y` a point in mm,
    /// or from a file of degrees anticlockwise from +x, with rows from the top [default: --fibre-angle everywhere]
    #[arg(long, value_name = "SOURCE", help_heading = "Tissue")]
    pub fibres: Option<FibreSource>,
    /// The length over which the fibres of an image, a mask or a wall are smoothed, in µm [default: 100]
    #[arg(long, value_name = "X", requires = "fibres", allow_negative_numbers = true, help_heading = "Tissue")]
    pub fibre_smoothing_um: Option<f64>,
    #[command(flatten)]
    pub change: Change,
    /// The cell model [default: epicardial]
    #[arg(long, help_heading = "Cells")]
    pub cell: Option<CellModel>,
    /// Multiply currents: na, cal, to, kr, ks, k1 or kur, as the model has them [default: 1]
    #[arg(long, value_name = "NAME=X,…", value_parser = parse_scale, value_delimiter = ',', help_heading = "Cells")]
    pub scale: Vec<(Current, f64)>,
    /// Give dofetilide, quinidine or verapamil, at a multiple of its therapeutic concentration; may be repeated
    #[arg(long, value_name = "NAME[=TIMES]", value_parser = parse_dose, value_delimiter = ',', help_heading = "Cells")]
    pub drug: Vec<(Drug, f64)>,
    /// ATP in mM, from 6.8 in health down to 2 in deep hypoxia [default: healthy]
    #[arg(long, value_name = "X", allow_negative_numbers = true, help_heading = "Cells")]
    pub atp: Option<f64>,
    /// Potassium outside the cells, in mM [default: 5.4]
    #[arg(long, value_name = "X", allow_negative_numbers = true, help_heading = "Cells")]
    pub potassium: Option<f64>,
    /// The atrial cell's remodelling, from 0 to 1 for that of lasting fibrillation [default: 0]
    #[arg(long, value_name = "X", allow_negative_numbers = true, help_heading = "Cells")]
    pub remodelling: Option<f64>,
    /// Cut each pixel into N × N for the fine model, or as finely as the wave's front needs [default: auto]
    #[arg(long, value_name = "auto|N", allow_negative_numbers = true, help_heading = "Run")]
    pub refine: Option<Refine>,
    /// The time step, up to the cell's own [default: 0.05; 0.25 for the light cell]
    #[arg(long, value_name = "MS", allow_negative_numbers = true, help_heading = "Run")]
    pub dt: Option<f64>,
    /// Which models to run [default: fine,homogenised]
    #[arg(long, value_delimiter = ',', help_heading = "Run")]
    pub models: Option<Vec<ModelKind>>,
    /// The width of the stimulated strip [default: 0.5, or more where that might not capture]
    #[arg(long, value_name = "W", allow_negative_numbers = true, help_heading = "Run")]
    pub stimulus_mm: Option<f64>,
    /// Run exactly this long [default: until the measurement ends]
    #[arg(long, value_name = "T", allow_negative_numbers = true, help_heading = "Run")]
    pub duration_ms: Option<f64>,
    /// Record the voltage at a point, in mm from the bottom left; may be repeated
    #[arg(long, value_name = "X,Y", value_parser = parse_pair, help_heading = "Run")]
    pub probe: Vec<[f64; 2]>,
    /// Also try an S2 at many coupling intervals after the scenario's beats
    #[arg(long, help_heading = "Run")]
    pub protocol: Option<S2Protocol>,
    #[command(flatten)]
    pub electrodes: ElectrodeOptions,
    /// How strongly the image shows under the panes, from 0 to 1 [default: 0.5 for a micrograph, else 0]
    #[arg(long, value_name = "X", allow_negative_numbers = true, help_heading = "Display")]
    pub underlay: Option<f64>,
    /// The panes that the image lies under [default: fine,homogenised]
    #[arg(long, value_name = "PANES", value_delimiter = ',', help_heading = "Display")]
    pub underlay_panes: Option<Vec<ModelKind>>,
}

impl Overrides {
    /// The fibres that are asked for. Finding them may take a file, so [`Self::over`] leaves that out.
    pub fn wanted_fibres(&self) -> Option<Fibres> {
        Some(Fibres::wanted(self.fibres.clone()?.in_folder("".as_ref()), self.fibre_smoothing_um))
    }

    /// The scenario with these laid over it.
    pub fn over(&self, scenario: &Scenario) -> Result<Checked> {
        let is_off_the_edge =
            scenario.stimuli.first().is_some_and(|first| !matches!(first.region, Region::Edge { .. }));
        if is_off_the_edge && self.stimulus_mm.is_some() && self.change.side.is_none() {
            refuse!(
                "--stimulus-mm is the width of a strip at an edge, and the scenario's first stimulus has another shape. \
                 Leave it out, or move that stimulus to an edge (--stimulus-side)."
            );
        }
        self.change.block_px.into_iter().try_for_each(require_whole_block)?;
        let mut scenario = scenario.clone();
        self.apply(&mut scenario);
        let Change { seed, entrance_um, exit_um, .. } = self.change;
        for (setting, is_given) in [
            (Setting::Seed, seed.is_some()),
            (Setting::Entrance, entrance_um.is_some()),
            (Setting::Exit, exit_um.is_some()),
        ] {
            if is_given {
                setting.require_target(&scenario)?;
            }
        }
        scenario.checked()
    }

    fn apply(&self, scenario: &mut Scenario) {
        let tissue = &mut scenario.tissue;
        if let Some([along, across]) = self.diffusivity {
            tissue.along_mm2_per_ms = along;
            tissue.across_mm2_per_ms = across;
        }
        lay(&mut tissue.fibre_angle_deg, self.fibre_angle);
        if let Some(fibres) = tissue.fibres.as_mut().filter(|_| self.fibre_angle.is_some()) {
            fibres.in_use = false;
        }
        lay(&mut tissue.cell, self.cell);
        let physiology = &mut tissue.physiology;
        physiology.scale.extend(self.scale.iter().copied());
        physiology.drug.extend(self.drug.iter().copied());
        lay(&mut physiology.atp_mmol_per_l, self.atp.map(Some));
        lay(&mut physiology.potassium_mmol_per_l, self.potassium.map(Some));
        lay(&mut physiology.remodelling, self.remodelling.map(Some));
        scenario.apply(&self.change);
        lay(&mut scenario.tissue.refine, self.refine);
        lay(&mut scenario.tissue.dt_ms, self.dt.map(Some));
        scenario.set_first_edge(None, self.stimulus_mm);
        lay(&mut scenario.run.models, self.models.clone());
        lay(&mut scenario.run.duration_ms, self.duration_ms.map(Some));
        scenario.run.probes_mm.extend(&self.probe);
        self.electrodes.apply(&mut scenario.run, scenario.tissue.grid().size_mm());
        lay(&mut scenario.run.protocol, self.protocol.map(Some));
        if let Some(strength) = self.underlay {
            scenario.underlay.get_or_insert_default().strength = strength;
        }
        if let Some(panes) = &self.underlay_panes {
            scenario.underlay.get_or_insert_default().panes.clone_from(panes);
        }
    }
}
