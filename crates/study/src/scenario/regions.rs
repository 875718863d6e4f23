//! The `[[tissue.region]]` tables: parts of the muscle that have their own cell, treatment or diffusivity.

use std::sync::Arc;

use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::cell::treatment::Current;
use fibrolens_engine::numbers::figures;
use fibrolens_engine::tissue::region::{Region, Side};
use serde::{Deserialize, Serialize};

use super::labels::{Label, LabelImage, LabelText, Labels};
use super::physiology::{Numbers, Physiology, Quantity};
use super::tissue::Tissue;

/// The factors on the currents in the border zone of an infarct, after Arevalo and others (2016).
const BORDER_ZONE: [(Current, f64); 4] =
    [(Current::Na, 0.38), (Current::Cal, 0.31), (Current::Kr, 0.3), (Current::Ks, 0.2)];
/// The radius within which collagen is counted, unless a region gives one.
pub const USUAL_WITHIN_MM: f64 = 1.0;
/// The usual border zone is the muscle with this share of collagen around it. Beside a compact scar it is 0.6 mm wide.
const BORDER_ZONE_COLLAGEN: f64 = 0.15;
const BORDER_ZONE_EDGE_MM: f64 = 0.2;
/// The layers of the wall with their cells, and the depths at which they end, after ten Tusscher and Panfilov (2006).
const LAYERS: [(&str, CellModel, [f64; 2]); 3] = [
    ("Endocardium", CellModel::Tp06Endo, [0.0, 0.25]),
    ("M cells", CellModel::Tp06M, [0.25, 0.6]),
    ("Epicardium", CellModel::Tp06Epi, [0.6, 1.0]),
];

/// A region is the muscle that meets all the conditions that it gives. What it leaves out is as in the rest of the tissue.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TissueRegion {
    #[serde(skip_serializing_if = "String::is_empty")]
    pub name: String,
    /// The pixels with this label in the tissue's label image.
    pub label: Option<Label>,
    /// The muscle within this distance of any collagen.
    pub near_collagen_mm: Option<f64>,
    /// The muscle where collagen is more than this share of the tissue within `collagen_within_mm`.
    pub collagen_over: Option<f64>,
    pub collagen_within_mm: Option<f64>,
    /// The layer between two depths in the wall, where the endocardium is at 0 and the epicardium at 1.
    pub depth: Option<[f64; 2]>,
    /// The side that the endocardium is on. If absent, it lines the chambers of a ring, and else is on the left.
    pub endocardium: Option<Side>,
    /// The width over which the region's edge is graded.
    pub edge_mm: Option<f64>,
    pub along_mm2_per_ms: Option<f64>,
    pub across_mm2_per_ms: Option<f64>,
    pub cell: Option<CellModel>,
    pub shape: Option<Region>,
    /// It is laid over the tissue's own, as [`Physiology::under`] says.
    #[serde(skip_serializing_if = "Physiology::is_healthy")]
    pub physiology: Physiology,
}

impl TissueRegion {
    /// The usual border zone, with such of its changes as a cell model has currents for.
    pub fn border_zone(model: CellModel) -> Self {
        let scales = BORDER_ZONE.into_iter().filter(|&(current, _)| model.has(current));
        let scale = Numbers(scales.map(|(current, factor)| (Quantity::Current(current), factor)).collect());
        Self {
            name: "Border zone".into(),
            collagen_over: Some(BORDER_ZONE_COLLAGEN),
            edge_mm: Some(BORDER_ZONE_EDGE_MM),
            physiology: Physiology { scale, ..Physiology::default() },
            ..Self::default()
        }
    }

    /// The three layers of a ventricle's wall.
    pub fn layers(endocardium: Option<Side>) -> [Self; 3] {
        LAYERS.map(|(name, cell, depth)| Self {
            name: name.into(),
            cell: Some(cell),
            depth: Some(depth),
            endocardium,
            ..Self::default()
        })
    }

    pub fn has_place(&self) -> bool {
        self.label.is_some() || self.shape.is_some() || self.depth.is_some() || self.follows_collagen()
    }

    pub fn follows_collagen(&self) -> bool {
        self.near_collagen_mm.is_some() || self.collagen_over.is_some()
    }

    /// Its name, or else its number, which counts from 1.
    pub fn title(&self, number: usize) -> String {
        if self.name.trim().is_empty() { format!("Region {number}") } else { self.name.clone() }
    }

    /// The state of its cells. If it has a model of its own, it takes only what that model can use of the tissue's.
    pub fn physiology_in(&self, tissue: &Tissue) -> Physiology {
        let mut of_tissue = tissue.physiology.clone();
        self.cell.filter(|&own| own != tissue.cell).inspect(|&own| of_tissue.fit_to(own));
        of_tissue.under(&self.physiology)
    }

    /// Where it lies, in a few words.
    pub fn place_in_words(&self) -> String {
        let within_mm = self.collagen_within_mm.unwrap_or(USUAL_WITHIN_MM);
        let conditions = [
            self.label.map(|label| format!("label {label}")),
            self.shape.map(|_| "a shape".into()),
            self.near_collagen_mm.map(|mm| format!("within {} mm of collagen", figures(mm, 3))),
            self.collagen_over.map(|share| {
                format!("over {}% collagen within {} mm", figures(100.0 * share, 3), figures(within_mm, 3))
            }),
            self.depth.map(|[from, to]| format!("{:.0}% to {:.0}% of the wall's depth", 100.0 * from, 100.0 * to)),
        ];
        conditions.into_iter().flatten().collect::<Vec<_>>().join(", and ")
    }

    /// The lengths that tie it to places on the sheet.
    pub fn lengths_mm(&mut self) -> impl Iterator<Item = &mut f64> {
        self.shape.iter_mut().flat_map(Region::lengths_mm)
    }
}

impl Tissue {
    #[doc(hidden)]
    pub fn label_image(&self) -> Option<&LabelImage> {
        Some(&self.labels.as_ref()?.rows.as_ref()?.0)
    }

    /// The cell model of a region, given by its index, or of the rest of the tissue.
    #[doc(hidden)]
    pub fn cell_model_in(&self, region: Option<usize>) -> CellModel {
        region.and_then(|index| self.regions.get(index)?.cell).unwrap_or(self.cell)
    }

    /// Changes the cell model of a region or of the tissue, and drops the settings that the new model has no use for.
    #[doc(hidden)]
    pub fn set_cell_model(&mut self, region: Option<usize>, model: CellModel) {
        match region.and_then(|index| self.regions.get_mut(index)) {
            Some(region) => region.cell = Some(model).filter(|&model| model != self.cell),
            None => self.cell = model,
        }
        self.physiology.fit_to(self.cell);
        self.regions.iter_mut().for_each(|region| region.physiology.fit_to(region.cell.unwrap_or(self.cell)));
    }

    /// Takes a label image, with a region for each label that has none.
    #[doc(hidden)]
    pub fn set_labels(&mut self, labels: Labels) {
        self.labels = Some(labels);
        let region =
            |label| TissueRegion { name: format!("Label {label}"), label: Some(label), ..TissueRegion::default() };
        self.regions.extend(self.unused_labels().into_iter().map(region));
    }

    /// Adds a region that is to be painted, with a label that no pixel has.
    #[doc(hidden)]
    pub fn add_painted_region(&mut self) {
        let used = self.labels_to_paint().palette.clone();
        let is_free =
            |label: &Label| !used.contains(label) && self.regions.iter().all(|region| region.label != Some(*label));
        self.regions.push(TissueRegion { label: (1..).map(Label::Number).find(is_free), ..TissueRegion::default() });
    }

    /// The label image, which is made if there is none of the tissue's size.
    #[doc(hidden)]
    pub fn labels_to_paint(&mut self) -> &mut LabelImage {
        let size_px = self.size_px();
        let rows = &mut self.labels.get_or_insert_default().rows;
        rows.take_if(|image| image.0.size_px() != size_px);
        Arc::make_mut(&mut rows.get_or_insert_with(|| LabelText(Arc::new(LabelImage::blank(size_px)))).0)
    }

    /// Removes a region, and the label image with the last region that has a label.
    #[doc(hidden)]
    pub fn remove_region(&mut self, index: usize) {
        self.regions.remove(index);
        self.labels.take_if(|_| self.regions.iter().all(|region| region.label.is_none()));
    }

    /// The labels of the image that no region has, apart from the background's.
    #[doc(hidden)]
    pub fn unused_labels(&self) -> Vec<Label> {
        let mut labels = self.label_image().map_or(Vec::new(), |image| image.palette.clone());
        labels.retain(|&label| label != Label::NONE && self.regions.iter().all(|region| region.label != Some(label)));
        labels.sort();
        labels
    }
}
