//! The `[tissue]` table of a scenario: the sheet, its cells and the cutting of its pixels.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::cell::spec::{CellSpec, TimeStep};
use fibrolens_engine::tissue::corners::Corners;
use fibrolens_engine::tissue::diffusivity::Diffusivity;
use fibrolens_engine::tissue::fibres::{Fibre, FibreField};
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_engine::tissue::pattern::{Pattern, PatternKind};
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::tissue::region_map::RegionMap;
use fibrolens_engine::tissue::tensor::Axes;
use fibrolens_imaging::doubt::{Doubt, Topic};
use fibrolens_imaging::options::ImageSource;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::fibre_text::FibreText;
use super::fibres::Fibres;
use super::labels::Labels;
use super::mask_text::MaskText;
use super::mesh::MeshTissue;
use super::physiology::Physiology;
use super::regions::TissueRegion;
use super::stimulus::EdgeStrip;
use super::volume::Volume;

/// The default diffusivity along the fibres.
pub const USUAL_ALONG_MM2_PER_MS: f64 = 0.075;
/// The default diffusivity across the fibres.
pub const USUAL_ACROSS_MM2_PER_MS: f64 = 0.025;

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
    /// The fibres' direction, anticlockwise from +x. A field of fibres, if one is in use, takes its place.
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
    /// The pixels of the sheet. If absent, the sheet is clean muscle.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[doc(hidden)]
    pub mask: Option<MaskText>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[doc(hidden)]
    pub source: Option<ImageSource>,
    /// The third dimension, if the tissue is a volume.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[doc(hidden)]
    pub volume: Option<Volume>,
    /// The mesh with its fibrosis, if the tissue is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[doc(hidden)]
    pub mesh: Option<MeshTissue>,
    /// A fibre direction for each pixel. While this field is in use, it takes the place of `fibre_angle_deg`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[doc(hidden)]
    pub fibres: Option<Fibres>,
    /// A label for each pixel, by which regions can be placed.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[doc(hidden)]
    pub labels: Option<Labels>,
    /// The parts of the muscle that differ from the rest. A later one lies over an earlier.
    #[serde(rename = "region", skip_serializing_if = "Vec::is_empty")]
    #[doc(hidden)]
    pub regions: Vec<TissueRegion>,
    /// The generated patterns of fibrosis, which are laid over the mask in order.
    #[serde(rename = "pattern", skip_serializing_if = "Vec::is_empty")]
    pub patterns: Vec<Pattern>,
}

impl Default for Tissue {
    fn default() -> Self {
        Self::blank(0, 0)
    }
}

impl Tissue {
    /// Whether the fibres are the default ones: all along +x, with no field in use.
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
            along_mm2_per_ms: USUAL_ALONG_MM2_PER_MS,
            across_mm2_per_ms: USUAL_ACROSS_MM2_PER_MS,
            fibre_angle_deg: 0.0,
            corners: Corners::default(),
            refine: Refine::default(),
            dt_ms: None,
            edge_strip: EdgeStrip::default(),
            cell: CellModel::Epicardial,
            physiology: Physiology::default(),
            mask: None,
            source: None,
            volume: None,
            mesh: None,
            fibres: None,
            labels: None,
            regions: Vec::new(),
            patterns: Vec::new(),
        }
    }

    /// Takes the paper's choices for the tissue: open corners, uncut pixels and a plain edge strip.
    #[doc(hidden)]
    pub fn use_paper_choices(&mut self) {
        (self.corners, self.refine, self.edge_strip) = (Corners::Open, Refine::Times(1), EdgeStrip::Plain);
    }

    /// Undoes [`Self::use_paper_choices`].
    #[doc(hidden)]
    pub fn use_default_choices(&mut self) {
        (self.corners, self.refine, self.edge_strip) = Default::default();
    }

    /// Makes `mask` the tissue's pixels, takes its size, and removes the patterns.
    #[doc(hidden)]
    pub fn set_mask(&mut self, mask: Arc<Mask>) {
        self.width_px = mask.width_px();
        self.height_px = mask.height_px();
        if let Some(voxels) = mask.voxels() {
            self.volume.get_or_insert_default().slices = voxels.size_px()[2];
        }
        self.mask = Some(MaskText(mask));
        self.mesh = None;
        self.patterns.clear();
    }

    /// A default pattern to lay over this tissue, set to leave any collagen of its mask in place.
    #[doc(hidden)]
    pub fn new_pattern(&self) -> Pattern {
        let keep_collagen = self.mask.as_ref().is_some_and(|mask| mask.0.classes().contains(&Pixel::Collagen));
        Pattern { keep_collagen, ..Pattern::default() }
    }

    /// The index in `patterns` of the last nozzle.
    pub(crate) fn last_nozzle(&self) -> Option<usize> {
        self.patterns.iter().rposition(|pattern| pattern.kind == PatternKind::Nozzle)
    }

    /// What had to be guessed when the tissue's image was read.
    #[doc(hidden)]
    pub fn doubts(&self) -> &[Doubt] {
        self.source.as_ref().map_or(&[], |source| &source.doubts)
    }

    #[doc(hidden)]
    pub fn reading_warnings(&self) -> Vec<String> {
        self.source.as_ref().map(ImageSource::warnings).unwrap_or_default()
    }

    /// Drops the doubts that the user has answered.
    #[doc(hidden)]
    pub fn settle(&mut self, topics: &[Topic]) {
        if let Some(source) = &mut self.source {
            source.doubts.retain(|doubt| !topics.contains(&doubt.about));
        }
    }

    /// The cell of the muscle outside all regions.
    #[doc(hidden)]
    pub fn cell_spec(&self) -> CellSpec {
        self.cell_specs().swap_remove(0)
    }

    /// That cell, and then the cell of each region. All have one limit on their time step.
    #[doc(hidden)]
    pub fn cell_specs(&self) -> Vec<CellSpec> {
        let step = self.dt_ms.map_or(TimeStep::AtMost(self.longest_dt_ms()), TimeStep::Exactly);
        self.cells_at_their_own_steps().map(|cell| CellSpec { step, ..cell }).collect()
    }

    fn cells_at_their_own_steps(&self) -> impl Iterator<Item = CellSpec> {
        let of_regions =
            self.regions.iter().map(|region| region.physiology_in(self).cell(region.cell.unwrap_or(self.cell)));
        [self.physiology.cell(self.cell)].into_iter().chain(of_regions)
    }

    /// The longest time step that may be asked for.
    #[doc(hidden)]
    pub fn longest_dt_ms(&self) -> f64 {
        self.cells_at_their_own_steps().map(|cell| cell.longest_dt_ms()).fold(f64::MAX, f64::min)
    }

    /// The tissue's cell model, and those of its regions.
    pub(crate) fn cell_models_mut(&mut self) -> impl Iterator<Item = &mut CellModel> {
        [&mut self.cell].into_iter().chain(self.regions.iter_mut().filter_map(|region| region.cell.as_mut()))
    }

    /// The diffusivities along and across the fibres outside all regions, and then in each region.
    pub(crate) fn diffusivities_mm2_per_ms(&self) -> impl Iterator<Item = [f64; 2]> {
        let (along, across) = (self.along_mm2_per_ms, self.across_mm2_per_ms);
        let of_region = move |region: &TissueRegion| {
            [region.along_mm2_per_ms.unwrap_or(along), region.across_mm2_per_ms.unwrap_or(across)]
        };
        [[along, across]].into_iter().chain(self.regions.iter().map(of_region))
    }

    #[doc(hidden)]
    pub fn grid(&self) -> Grid {
        self.simplices().map_or(Grid::of_pixels(self.size_px(), self.pixel_um / 1000.0), |mesh| mesh.plan())
    }

    /// Whether the tissue is neither a volume nor a mesh.
    #[doc(hidden)]
    pub fn is_sheet(&self) -> bool {
        self.volume.is_none() && self.mesh.is_none()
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

    /// Turns the fibres under a brush stroke along it. If no field is in use, one is first made from the tissue's one angle.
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

    /// The diffusivity of muscle that lies in `regions`, if any are given.
    pub(crate) fn diffusivity_in(&self, regions: Option<Arc<RegionMap>>) -> Diffusivity {
        self.diffusivity().with_regions(regions, Fibre::at_deg(self.fibre_angle_deg))
    }

    /// The diffusivity outside all regions.
    pub(crate) fn diffusivity(&self) -> Diffusivity {
        if let Some(field) = self.fibre_field() {
            return Diffusivity::along_fibres(self.along_mm2_per_ms, self.across_mm2_per_ms, field.clone());
        }
        let angle_rad = self.fibre_angle_deg.to_radians();
        Diffusivity::uniform(Axes { major: self.along_mm2_per_ms, minor: self.across_mm2_per_ms, angle_rad }.tensor())
    }
}

const FORM: &str = "give auto, or a whole number from 1";

/// How the fine model cuts each pixel. In a file it is `"auto"` or a number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refine {
    /// As finely as the wave's front needs.
    #[default]
    Auto,
    /// Into this many parts along each side.
    Times(usize),
}

impl FromStr for Refine {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim();
        if text.eq_ignore_ascii_case("auto") { Ok(Self::Auto) } else { text.parse().map(Self::Times).map_err(|_| FORM) }
    }
}

fibrolens_engine::spelled_by_parsing!(Refine);

impl fmt::Display for Refine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.pad("auto"),
            Self::Times(times) => times.fmt(f),
        }
    }
}

impl Serialize for Refine {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Auto => serializer.collect_str(self),
            Self::Times(times) => times.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Refine {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = toml::Value::deserialize(deserializer)?;
        value.as_str().map_or(value.to_string().parse(), str::parse).map_err(serde::de::Error::custom)
    }
}
