//! The tables of a scenario.

use std::sync::Arc;

use fibrolens_engine::any_case::deserialize_in_any_case;
use fibrolens_engine::cell::choice::{CellModel, CellSpec};
use fibrolens_engine::measure::electrogram::recording::{Electrode, Polarity, Recording};
use fibrolens_engine::measure::site_beats::SiteMeasure;
use fibrolens_engine::tissue::corners::Corners;
use fibrolens_engine::tissue::diffusivity::Diffusivity;
use fibrolens_engine::tissue::fibres::{Fibre, FibreField};
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_engine::tissue::pattern::Pattern;
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::tissue::tensor::Axes;
use fibrolens_imaging::choices::Source;
use fibrolens_imaging::doubt::{Doubt, Topic};
use serde::{Deserialize, Serialize};

use super::fibre_text::FibreText;
use super::fibres::Fibres;
use super::mask_text::MaskText;
use super::physiology::Physiology;
use super::refine::Refine;
use super::s2::S2Protocol;
use super::stimulus::EdgeStrip;

/// How a choice is spelled on the command line and in files.
pub fn name(choice: &impl clap::ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

/// The sheet, its muscle and its fibrosis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Tissue {
    #[doc(hidden)]
    pub width_px: usize,
    #[doc(hidden)]
    pub height_px: usize,
    /// The side of a pixel.
    pub pixel_um: f64,
    /// The diffusivity along the fibres.
    pub along_mm2_per_ms: f64,
    /// The diffusivity across the fibres.
    pub across_mm2_per_ms: f64,
    /// Anticlockwise from +x. A field of fibres takes its place.
    pub fibre_angle_deg: f64,
    /// Whether muscle that touches only at a corner conducts.
    pub corners: Corners,
    /// How the fine model cuts each pixel.
    pub refine: Refine,
    /// The time step. If absent, the longest that the cell can take.
    pub dt_ms: Option<f64>,
    /// How a stimulus at an edge is sized, if it has no width.
    pub edge_strip: EdgeStrip,
    /// The ionic model.
    pub cell: CellModel,
    #[serde(skip_serializing_if = "Physiology::is_healthy")]
    #[doc(hidden)]
    pub physiology: Physiology,
    /// Clean muscle, if absent.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[doc(hidden)]
    pub mask: Option<MaskText>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[doc(hidden)]
    pub source: Option<Source>,
    /// While it is in use, it takes the place of the one angle.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[doc(hidden)]
    pub fibres: Option<Fibres>,
    /// Laid over the mask, in order.
    #[serde(rename = "pattern", skip_serializing_if = "Vec::is_empty")]
    pub patterns: Vec<Pattern>,
}

impl Default for Tissue {
    fn default() -> Self {
        Self::blank(0, 0)
    }
}

impl Tissue {
    /// Whether the fibres are as they are by default.
    #[doc(hidden)]
    pub fn has_usual_fibres(&self) -> bool {
        self.fibre_angle_deg == 0.0 && self.fibre_field().is_none()
    }

    #[doc(hidden)]
    pub fn blank(width_px: usize, height_px: usize) -> Self {
        Self {
            width_px,
            height_px,
            pixel_um: 10.0,
            along_mm2_per_ms: 0.075,
            across_mm2_per_ms: 0.025,
            fibre_angle_deg: 0.0,
            corners: Corners::default(),
            refine: Refine::default(),
            dt_ms: None,
            edge_strip: EdgeStrip::default(),
            cell: CellModel::Epicardial,
            physiology: Physiology::default(),
            mask: None,
            source: None,
            fibres: None,
            patterns: Vec::new(),
        }
    }

    /// Open corners, uncut pixels and the paper's stimulus.
    #[doc(hidden)]
    pub fn use_paper_choices(&mut self) {
        (self.corners, self.refine, self.edge_strip) = (Corners::Open, Refine::Times(1), EdgeStrip::Plain);
    }

    /// Undoes [`Self::use_paper_choices`].
    #[doc(hidden)]
    pub fn use_default_choices(&mut self) {
        (self.corners, self.refine, self.edge_strip) = Default::default();
    }

    /// Replaces the pixels and the patterns.
    #[doc(hidden)]
    pub fn set_mask(&mut self, mask: Arc<Mask>) {
        self.width_px = mask.width_px();
        self.height_px = mask.height_px();
        self.mask = Some(MaskText(mask));
        self.patterns.clear();
    }

    /// A pattern to lay over it, which leaves the collagen of its mask in place.
    #[doc(hidden)]
    pub fn new_pattern(&self) -> Pattern {
        let keep_collagen = self.mask.as_ref().is_some_and(|mask| mask.0.as_slice().contains(&Pixel::Collagen));
        Pattern { keep_collagen, ..Pattern::default() }
    }

    /// What was guessed when its image was read.
    #[doc(hidden)]
    pub fn doubts(&self) -> &[Doubt] {
        self.source.as_ref().map_or(&[], |source| &source.doubts)
    }

    #[doc(hidden)]
    pub fn reading_warnings(&self) -> Vec<String> {
        self.source.as_ref().map(Source::warnings).unwrap_or_default()
    }

    /// Drops the doubts that the user has answered.
    #[doc(hidden)]
    pub fn settle(&mut self, topics: &[Topic]) {
        if let Some(source) = &mut self.source {
            source.doubts.retain(|doubt| !topics.contains(&doubt.about));
        }
    }

    #[doc(hidden)]
    pub fn cell_spec(&self) -> CellSpec {
        let cell = self.physiology.cell(self.cell);
        CellSpec { dt_ms: self.dt_ms.unwrap_or(cell.dt_ms), ..cell }
    }

    #[doc(hidden)]
    pub fn grid(&self) -> Grid {
        Grid { width_px: self.width_px, height_px: self.height_px, step_px: 1, pixel_mm: self.pixel_um / 1000.0 }
    }

    /// The width and the height.
    #[doc(hidden)]
    pub fn size_px(&self) -> [usize; 2] {
        [self.width_px, self.height_px]
    }

    #[doc(hidden)]
    pub fn fibres_in_use(&self) -> Option<&Fibres> {
        self.fibres.as_ref().filter(|fibres| fibres.in_use)
    }

    #[doc(hidden)]
    pub fn fibre_notes(&self) -> &[String] {
        self.fibres_in_use().map_or(&[], |fibres| &fibres.notes)
    }

    #[doc(hidden)]
    pub fn fibre_field(&self) -> Option<&Arc<FibreField>> {
        self.fibres_in_use()?.field()
    }

    /// Combs the fibres that are in use, which may be the one angle.
    #[doc(hidden)]
    pub fn comb(&mut self, from: PointPx, to: PointPx, diameter_px: usize) {
        let straight =
            || Fibres::default().with_field(FibreField::uniform(self.size_px(), Fibre::at_deg(self.fibre_angle_deg)));
        if self.fibre_field().is_none() {
            self.fibres = Some(straight());
        }
        if let Some(Fibres { angles: Some(FibreText(field)), combed, notes, .. }) = &mut self.fibres {
            Arc::make_mut(field).comb(from, to, diameter_px);
            *combed = true;
            notes.clear();
        }
    }

    #[doc(hidden)]
    pub fn fibre_at(&self, at: PointPx) -> Fibre {
        self.fibre_field().map_or(Fibre::at_deg(self.fibre_angle_deg), |field| field.near(at))
    }

    pub(crate) fn diffusivity(&self) -> Diffusivity {
        if let Some(field) = self.fibre_field() {
            return Diffusivity::along_fibres(self.along_mm2_per_ms, self.across_mm2_per_ms, field.clone());
        }
        let angle_rad = self.fibre_angle_deg.to_radians();
        Diffusivity::uniform(Axes { major: self.along_mm2_per_ms, minor: self.across_mm2_per_ms, angle_rad }.tensor())
    }
}

/// One of the two simulations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum ModelKind {
    /// Every pixel is an element.
    Fine,
    /// The model made from the averaging volumes.
    Homogenised,
}
deserialize_in_any_case!(ModelKind);

impl ModelKind {
    #[doc(hidden)]
    pub const BOTH: [Self; 2] = [Self::Fine, Self::Homogenised];

    #[doc(hidden)]
    pub fn title(self) -> &'static str {
        match self {
            Self::Fine => "Fine",
            Self::Homogenised => "Homogenised",
        }
    }
}

/// What is run and measured. Points are `[x, y]` in mm from the bottom left.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RunSettings {
    /// Which models run.
    pub models: Vec<ModelKind>,
    /// If absent, the run lasts until the measurement ends.
    pub duration_ms: Option<f64>,
    /// Time the wave from one point to another, and not along its direction of travel.
    pub between_mm: Option<[[f64; 2]; 2]>,
    /// Where the voltage is recorded.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub probes_mm: Vec<[f64; 2]>,
    /// Follow the tips and the frequency of spiral waves.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub track_rotation: bool,
    /// Also try an S2 at many coupling intervals.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub protocol: Option<S2Protocol>,
    #[serde(skip_serializing_if = "Recording::is_default")]
    #[doc(hidden)]
    pub recording: Recording,
    #[serde(rename = "electrode", skip_serializing_if = "Vec::is_empty")]
    #[doc(hidden)]
    pub electrodes: Vec<Electrode>,
}

impl RunSettings {
    /// The models that run, each once and the fine one first.
    #[doc(hidden)]
    pub fn kinds(&self) -> impl Iterator<Item = ModelKind> {
        ModelKind::BOTH.into_iter().filter(|kind| self.models.contains(kind))
    }

    /// Whether there are electrodes or a voltage map.
    #[doc(hidden)]
    pub fn records(&self) -> bool {
        !self.electrodes.is_empty() || self.recording.map.is_some()
    }

    /// Turns on what a view needs to be recorded.
    #[doc(hidden)]
    pub fn record_for(&mut self, view: View) {
        if view == View::VoltageMap {
            self.recording.map.get_or_insert(Polarity::Bipolar);
        }
    }

    pub(crate) fn records_like(&self, other: &Self) -> bool {
        let is_same = self.electrodes == other.electrodes && self.recording == other.recording;
        is_same || !self.records() && !other.records()
    }
}

impl Default for RunSettings {
    fn default() -> Self {
        Self {
            models: ModelKind::BOTH.into(),
            duration_ms: None,
            between_mm: None,
            probes_mm: Vec::new(),
            track_rotation: false,
            protocol: None,
            recording: Recording::default(),
            electrodes: Vec::new(),
        }
    }
}

/// The image that the mask came from, under the panes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Underlay {
    /// From 0 for hidden to 1 for the image alone.
    pub strength: f64,
    pub panes: Vec<ModelKind>,
}

impl Default for Underlay {
    fn default() -> Self {
        Self { strength: 0.5, panes: ModelKind::BOTH.into() }
    }
}

/// What the panes show.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum View {
    /// The membrane voltage at this moment.
    #[default]
    Voltage,
    /// When the wave reached each place.
    Activation,
    /// Activation time, with a line at each round interval. Crowded lines mean slow conduction.
    Isochrones,
    /// The wave's local speed, with arrows for its direction.
    Velocity,
    /// Homogenised less fine activation time.
    Difference,
    /// The muscle's fibres as streamlines, dashed where they are guessed.
    Fibres,
    /// The share of each averaging volume that is muscle, φ.
    Phi,
    /// Each averaging volume's tensor as an ellipse: long where it conducts well.
    Tensors,
    /// How much better each averaging volume conducts one way than across it.
    Anisotropy,
    /// The connected model's pieces, coloured by size: small at necks, and large in open muscle.
    Pieces,
    /// Where the tensor model is likely to be wrong. Needs no fine run.
    Trust,
    /// Where each place is in its cycle. All the colours meet at the centre of a rotor.
    Phase,
    /// How long the last action potential lasted, to 80% of its recovery.
    Apd,
    /// The dominant frequency: how often each place beats.
    Frequency,
    /// Peak-to-peak voltage as a mapping system would record it, beside the true collagen.
    VoltageMap,
}
deserialize_in_any_case!(View);

impl View {
    /// A catheter does not see it.
    pub fn hides_collagen(self) -> bool {
        self == Self::VoltageMap
    }

    /// Whether it shows what the closure problems find for each averaging volume.
    pub fn shows_tensors(self) -> bool {
        matches!(self, Self::Phi | Self::Tensors | Self::Anisotropy | Self::Trust)
    }

    pub fn site_measure(self) -> Option<SiteMeasure> {
        match self {
            Self::Phase => Some(SiteMeasure::PhaseDeg),
            Self::Apd => Some(SiteMeasure::Apd80Ms),
            Self::Frequency => Some(SiteMeasure::FrequencyHz),
            _ => None,
        }
    }
}
