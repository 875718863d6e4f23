//! The `[tissue.mesh]` table, which makes the tissue a mesh and gives it its fibrosis.

mod check;
pub mod fibrosis;
mod regions;
pub mod text;

use std::collections::BTreeMap;
use std::sync::Arc;

use fibrolens_engine::mesh::cells::{CellGrid, Overlay};
use fibrolens_engine::mesh::shape::{box_around, mean_position, offset, shifted};
use fibrolens_engine::mesh::simplices::SimplexMesh;
use fibrolens_engine::numbers::figures;
use fibrolens_engine::simulate::geometry::PositionMm;
use fibrolens_engine::spelling::FromText;
use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_engine::tissue::pattern::PatternKind;
use fibrolens_engine::volume::fibres::Direction;
use fibrolens_engine::volume::grid::VoxelGrid;
use fibrolens_engine::volume::tensor::Tensor3;
use serde::{Deserialize, Serialize};

use self::text::MeshText;
use super::Scenario;
use super::tissue::Tissue;
use crate::scenario::mask_text::MaskText;
use crate::scenario::run::ModelKind;
use crate::scenario::settings;

/// A mesh of triangles or tetrahedra, with its fibrosis. An image counts where it reaches, and densities elsewhere.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct MeshTissue {
    /// The least share of collagen in every element.
    pub density: f64,
    /// The name of the field that gives each element's density, or of a file that lists those.
    pub density_field: Option<String>,
    /// The field's values that stand for no collagen, and for `field_density`. If absent, the field must lie from 0 to 1.
    pub density_range: Option<[f64; 2]>,
    pub field_density: f64,
    /// Whether the first pane shows the mesh without its fibrosis, even where an image would allow the fine model.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub against_clean: bool,
    /// The density of the elements with each tag.
    #[serde(skip_serializing_if = "TagDensities::is_empty")]
    pub tag_density: TagDensities,
    /// Balls that have a density of their own. A later one lies over an earlier.
    #[serde(rename = "patch", skip_serializing_if = "Vec::is_empty")]
    pub patches: Vec<Patch>,
    pub texture: TextureSettings,
    pub image: Option<FibrosisImage>,
    /// The lists of nodes that stimuli can name.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub vertices: Vec<VertexList>,
    /// The mesh itself. A scenario file may leave it out, and it is then read from the tissue's source.
    pub elements: Option<MeshText>,
}

impl Default for MeshTissue {
    fn default() -> Self {
        Self {
            density: 0.0,
            density_field: None,
            density_range: None,
            field_density: 1.0,
            against_clean: false,
            tag_density: TagDensities::default(),
            patches: Vec::new(),
            texture: TextureSettings::default(),
            image: None,
            vertices: Vec::new(),
            elements: None,
        }
    }
}

/// A density for each of some tags. The tags are text, as the keys of a table must be.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TagDensities(pub BTreeMap<String, f64>);

impl TagDensities {
    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl FromText for TagDensities {
    fn from_text(text: &str) -> Result<Self, String> {
        let entry = |part: &str| {
            let (tag, density) = part.split_once('=')?;
            Some((tag.trim().parse::<i32>().ok()?.to_string(), density.trim().parse().ok()?))
        };
        text.split(',').map(entry).collect::<Option<_>>().map(Self).ok_or("give TAG=DENSITY, as in 3=0.4".into())
    }
}

/// The elements whose centres lie in a ball.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Patch {
    pub centre_mm: PositionMm,
    pub radius_mm: f64,
    pub density: f64,
    /// The width over which its density is graded into that around it.
    #[serde(default)]
    pub edge_mm: f64,
}

/// The microstructure of the fibrosis that has only a density.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct TextureSettings {
    pub kind: PatternKind,
    pub scale: f64,
    pub seed: u32,
    pub pixel_um: f64,
    /// The name of the file that the mask was read from.
    pub file: Option<String>,
    /// A mask of real tissue, which takes the place of the generated pattern.
    pub mask: Option<MaskText>,
}

impl Default for TextureSettings {
    fn default() -> Self {
        Self { kind: PatternKind::Diffuse, scale: 1.0, seed: 1, pixel_um: 10.0, file: None, mask: None }
    }
}

/// A picture or a volume of fibrosis, and where it lies over the mesh.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FibrosisImage {
    /// The name of the file that it was read from.
    #[serde(default)]
    pub file: String,
    /// A pixel's sides. The third of a picture is not used, since a picture reaches through all the mesh.
    pub voxel_mm: [f64; 3],
    /// The position of its bottom left corner, at the back.
    pub corner_mm: PositionMm,
    /// The unit vectors that run right, up and to the front in it, before it is turned.
    #[serde(default = "FibrosisImage::straight_axes")]
    pub axes: [Direction; 3],
    /// How far it is turned anticlockwise about its corner, as seen from its front.
    #[serde(default)]
    pub angle_deg: f64,
    pub mask: MaskText,
}

/// Some of the mesh's nodes. A scenario file may give only the file, which is then read.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct VertexList {
    pub file: String,
    pub nodes: Vec<u32>,
}

/// Where a stimulus acts on a mesh, in place of its region.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum MeshSite {
    /// With no radius, the ball is just large enough to start a wave.
    Ball { centre_mm: PositionMm, radius_mm: Option<f64> },
    /// The elements with a tag, or else the faces, lines and points that have it.
    Tag(i32),
    /// One of the mesh's lists of nodes, counted from 1.
    Vertices(usize),
}

impl MeshSite {
    pub fn in_words(&self) -> String {
        match self {
            Self::Ball { centre_mm, .. } => format!("({}) mm", centre_mm.map(|mm| figures(mm, 3)).join(", ")),
            Self::Tag(tag) => format!("tag {tag}"),
            Self::Vertices(_) => "the listed nodes".into(),
        }
    }
}

impl FibrosisImage {
    pub fn straight_axes() -> [Direction; 3] {
        Tensor3::alike(1.0).0
    }

    pub fn over(&self, mesh: &SimplexMesh) -> Overlay {
        let (MaskText(mask), [right, up, front], (sin, cos)) =
            (&self.mask, self.axes, self.angle_deg.to_radians().sin_cos());
        let axes =
            [shifted(right.map(|part| cos * part), up, sin), shifted(up.map(|part| cos * part), right, -sin), front];
        let size_px = mask.voxels().map_or([mask.width_px(), mask.height_px(), 1], |voxels| voxels.size_px());
        let mut cells =
            CellGrid { grid: VoxelGrid { size_px, voxel_mm: self.voxel_mm }, corner_mm: self.corner_mm, axes };
        if mask.voxels().is_none() {
            let [low, high] = box_around(mesh.extremes_mm.iter().map(|&at_mm| cells.own_mm(at_mm)));
            let margin_mm = offset(low, high).into_iter().fold(0.0, f64::max);
            cells.corner_mm = shifted(self.corner_mm, front, low[2] - margin_mm);
            cells.grid.voxel_mm[2] = high[2] - low[2] + 2.0 * margin_mm;
        }
        Overlay { mask: mask.clone(), cells }
    }

    /// Moves the image so that its middle lies on that of a mesh's box.
    pub fn centre_on(&mut self, mesh: &SimplexMesh) {
        let cells = self.over(mesh).cells;
        let middle_mm = cells.in_space(cells.grid.size_mm().map(|mm| mm / 2.0));
        self.corner_mm = shifted(self.corner_mm, offset(middle_mm, mean_position(&mesh.bounds_mm)), 1.0);
    }
}

impl MeshTissue {
    pub fn has_densities(&self) -> bool {
        let mut densities = self.tag_density.0.values().chain(self.patches.iter().map(|patch| &patch.density));
        self.density > 0.0 || self.density_field.is_some() || densities.any(|&density| density > 0.0)
    }

    pub fn has_fibrosis(&self) -> bool {
        self.has_densities() || self.image.is_some()
    }

    /// The same mesh with muscle in place of all its collagen. An image is kept only for its empty space.
    pub fn without_fibrosis(&self) -> Self {
        let has_space = |image: &&FibrosisImage| image.mask.0.classes().contains(&Pixel::Empty);
        let cleaned = |image: &FibrosisImage| FibrosisImage {
            mask: MaskText(Arc::new(image.mask.0.without_collagen())),
            ..image.clone()
        };
        Self {
            image: self.image.as_ref().filter(has_space).map(cleaned),
            vertices: self.vertices.clone(),
            elements: self.elements.clone(),
            against_clean: self.against_clean,
            ..Self::default()
        }
    }
}

impl Tissue {
    /// The mesh, if the tissue is one.
    #[doc(hidden)]
    pub fn simplices(&self) -> Option<&Arc<SimplexMesh>> {
        self.mesh.as_ref()?.elements.as_ref().map(|MeshText(mesh)| mesh)
    }

    /// The image of a mesh's fibrosis, as it lies over that.
    #[doc(hidden)]
    pub fn overlay(&self) -> Option<Overlay> {
        Some(self.mesh.as_ref()?.image.as_ref()?.over(self.simplices()?))
    }

    /// Whether an image shows all of a mesh, so that there is a fine model of it.
    #[doc(hidden)]
    pub fn is_covered(&self) -> bool {
        self.overlay().zip(self.simplices()).is_some_and(|(overlay, mesh)| overlay.covers(mesh))
    }

    /// Whether the mesh without its fibrosis takes the place of the fine model.
    #[doc(hidden)]
    pub fn has_clean_twin(&self) -> bool {
        self.mesh.as_ref().is_some_and(|mesh| mesh.against_clean || !self.is_covered())
    }

    /// About how wide the skin of a mesh's elements is by default, in the pixels of its image or its texture.
    #[doc(hidden)]
    pub fn usual_mesh_skin_px(&self) -> Option<usize> {
        let (table, mesh) = self.mesh.as_ref().zip(self.simplices())?;
        let pixel_mm = table.image.as_ref().map_or(table.texture.pixel_um / 1000.0, |image| image.voxel_mm[0]);
        Some((mesh.edge_mm / pixel_mm / 2.0).ceil() as usize)
    }

    /// Gives a mesh the size of its plan, which stands in for a sheet's pixels.
    #[doc(hidden)]
    pub fn fit_to_mesh(&mut self) {
        let Some(plan) = self.simplices().map(|mesh| mesh.plan()) else { return };
        let bounds = settings::PIXEL_SIZE.bounds();
        (self.width_px, self.height_px) = (plan.width_px, plan.height_px);
        self.pixel_um = (1000.0 * plan.pixel_mm).clamp(*bounds.start(), *bounds.end());
    }

    /// What a model is called in a label.
    #[doc(hidden)]
    pub fn title_of(&self, kind: ModelKind) -> &'static str {
        kind.title_beside(self.has_clean_twin())
    }

    /// What a model is called in the names of files and columns.
    #[doc(hidden)]
    pub fn name_of(&self, kind: ModelKind) -> String {
        kind.name_beside(self.has_clean_twin())
    }
}

impl Scenario {
    /// Puts the first stimulus on a site of a mesh.
    pub(crate) fn set_first_site(&mut self, site: MeshSite) {
        self.stimuli.resize(self.stimuli.len().max(1), Default::default());
        self.stimuli[0].on = Some(site);
    }

    /// Puts the first stimulus on the nodes that a file lists. The file is read with the others that the scenario names.
    pub(crate) fn set_first_vertices(&mut self, file: String) {
        let Some(mesh) = &mut self.tissue.mesh else { return };
        mesh.vertices.push(VertexList { file, nodes: Vec::new() });
        let number = mesh.vertices.len();
        self.set_first_site(MeshSite::Vertices(number));
    }
}
