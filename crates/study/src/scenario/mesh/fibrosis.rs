//! Lays a mesh's fibrosis out on its elements.

use std::array::from_fn;
use std::collections::BTreeMap;
use std::sync::Arc;

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::memo::Memo;
use fibrolens_engine::mesh::averaging::MeshAveraging;
use fibrolens_engine::mesh::cells::Overlay;
use fibrolens_engine::mesh::muscle::MeshMuscle;
use fibrolens_engine::mesh::shape::box_around;
use fibrolens_engine::mesh::simplices::{DataArray, SimplexMesh};
use fibrolens_engine::mesh::texture::{Texture, TextureSource};
use fibrolens_engine::mesh::zone::sample_weights;
use fibrolens_engine::numbers::figures;
use fibrolens_engine::simulate::geometry::{PositionMm, distance_mm};
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_engine::tissue::region_map::RegionMap;
use fibrolens_engine::volume::grid::voxels_in;
use fibrolens_imaging::mesh::listed;
use rayon::prelude::*;

use super::{MeshTissue, Patch, TextureSettings};
use crate::scenario::Scenario;
use crate::scenario::checked::Checked;
use crate::scenario::mask_text::MaskText;
use crate::scenario::tissue::Tissue;

/// A wave is expected to reach the elements with this share of muscle, or with nearly the most that any has.
const VIABLE_SHARE: f32 = 0.5;
/// A message lists no more of a mesh's tags than this.
const MOST_LISTED_TAGS: usize = 20;

/// What each element of a mesh is made of, as far as that is known before it is homogenised.
pub struct Composition {
    /// The share of each element that is collagen of the texture. It is empty if there is none.
    pub densities: Vec<f32>,
    /// The share of each element that is collagen, from an image or a density. `muscle` is the same for muscle.
    pub collagen: Vec<f32>,
    pub muscle: Vec<f32>,
    /// The area or the volume of all the muscle, in mm² or mm³.
    pub muscle_size: f64,
    /// Collagen as a share of the tissue.
    pub fibrosis: f64,
    least_viable: f32,
}

impl Composition {
    /// Whether a wave is expected to reach an element.
    pub fn is_viable(&self, element: usize) -> bool {
        self.muscle[element] >= self.least_viable
    }
}

/// The tags of a mesh's elements, for a message.
fn listed_tags(mesh: &SimplexMesh) -> String {
    let tags = &mesh.distinct_tags;
    let more = if tags.len() > MOST_LISTED_TAGS { ", …" } else { "" };
    tags.iter().take(MOST_LISTED_TAGS).map(ToString::to_string).collect::<Vec<_>>().join(", ") + more
}

/// The least and the greatest of a field's values that are numbers.
pub fn range_of(field: &DataArray) -> [f64; 2] {
    let numbers = field.values.iter().filter(|value| value.is_finite());
    numbers
        .fold(None, |range: Option<[f64; 2]>, &value| {
            Some(range.map_or([value; 2], |[low, high]| [low.min(value), high.max(value)]))
        })
        .unwrap_or_default()
}

impl Patch {
    /// The density at a position that has some density without the patch.
    fn over(&self, density: f64, at_mm: PositionMm) -> f64 {
        let depth_mm = self.radius_mm - distance_mm(self.centre_mm, at_mm);
        density + (self.density - density) * (0.5 + depth_mm / self.edge_mm.max(1e-9)).clamp(0.0, 1.0)
    }
}

impl MeshTissue {
    /// The field that gives densities, unless it cannot stand for them.
    fn checked_field<'a>(&self, name: &str, mesh: &'a SimplexMesh) -> Result<&'a DataArray> {
        let Some(field) = mesh.field(name).filter(|field| field.components == 1) else {
            let names: Vec<_> =
                mesh.fields.iter().filter(|field| field.components == 1).map(|field| field.name.clone()).collect();
            refuse!(
                "\"{name}\" is no file, and no field of single numbers. The mesh has {}. Name one of those (--density-field).",
                listed(&names)
            );
        };
        if let Some(number) = field.values.iter().position(|value| !value.is_finite()) {
            refuse!(
                "The field {name} has no number at {} {number}. Give it one there.",
                if field.is_on_nodes { "node" } else { "element" }
            );
        }
        let [low, high] = range_of(field);
        if self.density_range.is_none() && (low < -1e-6 || high > 1.0 + 1e-6) {
            let [low, high] = [low, high].map(|value| figures(value, 4));
            refuse!(
                "The field {name} runs from {low} to {high}, so it is no share of collagen. Give the values that stand for none and for the most (--density-range LOW,HIGH)."
            );
        }
        Ok(field)
    }

    fn densities(&self, mesh: &SimplexMesh) -> Result<Vec<f32>> {
        let field = self.density_field.as_ref().map(|name| self.checked_field(name, mesh)).transpose()?;
        let of_tags: BTreeMap<i32, f64> =
            self.tag_density.0.iter().filter_map(|(tag, &density)| Some((tag.parse().ok()?, density))).collect();
        if let Some(tag) = of_tags.keys().find(|tag| !mesh.distinct_tags.contains(tag)) {
            refuse!(
                "No element has the tag {tag}. Give densities to those that the mesh has (--tag-density): {}.",
                listed_tags(mesh)
            );
        }
        let [low, high] = self.density_range.unwrap_or([0.0, 1.0]);
        let density = |element: usize| {
            let of_field = field.map_or(0.0, |field| {
                mesh.value_in(field, element, |value| ((value - low) / (high - low)).clamp(0.0, 1.0))
            });
            let under =
                of_tags.get(&mesh.tags[element]).copied().unwrap_or(self.density.max(self.field_density * of_field));
            let centre_mm = mesh.centre_mm(element);
            self.patches.iter().fold(under, |density, patch| patch.over(density, centre_mm)) as f32
        };
        Ok((0..if self.has_densities() { mesh.element_count() } else { 0 }).into_par_iter().map(density).collect())
    }

    fn composition(&self, mesh: &SimplexMesh) -> Result<Composition> {
        let (densities, overlay) = (self.densities(mesh)?, self.image.as_ref().map(|image| image.over(mesh)));
        overlay.iter().try_for_each(|overlay| require_overlap(overlay, mesh))?;
        let samples = sample_weights(mesh.dimension);
        let of_element = |element: usize| {
            let Some(shape) = mesh.shape(element) else { return ((0.0, 0.0), 0.0) };
            let Some(overlay) =
                overlay.as_ref().filter(|overlay| overlay.cells.cells_around(&shape.corners_mm).is_some())
            else {
                let density = densities.get(element).copied().unwrap_or(0.0);
                return ((1.0 - density, density), shape.size);
            };
            let mut counts = [0.0_f32; 3];
            samples.iter().for_each(|weights| counts[overlay.class_at(shape.position_of(weights)) as usize] += 1.0);
            (
                [Pixel::Muscle, Pixel::Collagen].map(|class| counts[class as usize] / samples.len() as f32).into(),
                shape.size,
            )
        };
        let ((muscle, collagen), sizes): ((Vec<_>, Vec<_>), Vec<_>) =
            (0..mesh.element_count()).into_par_iter().map(of_element).unzip();
        let [muscle_size, collagen_size] = [&muscle, &collagen]
            .map(|shares| shares.iter().zip(&sizes).map(|(&share, size)| f64::from(share) * size).sum::<f64>());
        let least_viable = (0.9 * muscle.iter().copied().fold(0.0, f32::max)).min(VIABLE_SHARE);
        Ok(Composition {
            fibrosis: collagen_size / (muscle_size + collagen_size).max(f64::MIN_POSITIVE),
            densities,
            collagen,
            muscle,
            muscle_size,
            least_viable,
        })
    }
}

fn require_overlap(overlay: &Overlay, mesh: &SimplexMesh) -> Result<()> {
    if overlay.share_of(mesh) > 0.0 {
        return Ok(());
    }
    let (cells, axes) = (&overlay.cells, if overlay.mask.voxels().is_some() { 3 } else { 2 });
    let corners_mm = voxels_in([0..2, 0..2, 0..2])
        .map(|corner| cells.in_space(from_fn(|axis| corner[axis] as f64 * cells.grid.size_mm()[axis])));
    let [of_image, of_mesh] = [box_around(corners_mm), mesh.bounds_mm]
        .map(|ends| ends.map(|at_mm| format!("({})", at_mm.map(|mm| figures(mm, 4))[..axes].join(", "))).join(" to "));
    refuse!(
        "The image of the fibrosis misses the mesh: it lies from {of_image} mm, and the mesh from {of_mesh} mm. Move its corner (--fibrosis-at), or check the units (--mesh-unit, --pixel-um)."
    )
}

impl TextureSettings {
    fn texture(&self) -> Texture {
        let source = self
            .mask
            .clone()
            .map_or(TextureSource::Pattern { kind: self.kind, scale: self.scale }, |MaskText(mask)| {
                TextureSource::Mask(mask)
            });
        Texture { source, pixel_mm: self.pixel_um / 1000.0, seed: self.seed }
    }
}

impl Tissue {
    /// The mesh with its table.
    ///
    /// # Panics
    /// If the tissue is no mesh.
    pub(crate) fn expect_mesh(&self) -> (&MeshTissue, &Arc<SimplexMesh>) {
        self.mesh.as_ref().zip(self.simplices()).expect("the tissue is a mesh")
    }

    /// What the elements are made of.
    ///
    /// # Panics
    /// If the tissue is no mesh.
    #[doc(hidden)]
    pub fn composition(&self) -> Result<Arc<Composition>> {
        static LATEST: Memo<MeshTissue, Composition> = Memo::keeping(3);
        let (table, mesh) = self.expect_mesh();
        LATEST.get(table).map_or_else(|| Ok(LATEST.insert(table.clone(), Arc::new(table.composition(mesh)?))), Ok)
    }

    /// How the muscle of a mesh conducts, where it lies in these regions.
    pub(crate) fn mesh_muscle(&self, regions: Option<Arc<RegionMap>>) -> MeshMuscle {
        let Self { along_mm2_per_ms, across_mm2_per_ms, fibre_angle_deg, .. } = *self;
        MeshMuscle { mesh: self.expect_mesh().1.clone(), along_mm2_per_ms, across_mm2_per_ms, fibre_angle_deg, regions }
    }
}

impl Checked {
    /// The outline of a mesh as it is seen from the front, which stands in for a sheet's mask. Fibrosis that cannot be laid out is refused.
    pub(in crate::scenario) fn build_plan(&self, mesh: &Arc<SimplexMesh>) -> Result<Arc<Mask>> {
        static LATEST: Memo<Arc<SimplexMesh>, Mask> = Memo::keeping(1);
        self.tissue.composition()?;
        if let Some(known) = LATEST.get(mesh) {
            return Ok(known);
        }
        let (plan, foremost) = (mesh.plan(), mesh.foremost(mesh.plan()));
        let class =
            |col: usize, row: usize| foremost[row * plan.width_px + col].map_or(Pixel::Empty, |_| Pixel::Muscle);
        Ok(LATEST.insert(mesh.clone(), Arc::new(Mask::from_fn(plan.width_px, plan.height_px, class)?)))
    }

    /// How a mesh is homogenised, where it lies in these regions.
    pub fn mesh_averaging(&self, regions: Option<Arc<RegionMap>>) -> Result<MeshAveraging> {
        let (tissue, settings) = (&self.tissue, &self.homogenisation);
        Ok(MeshAveraging {
            muscle: tissue.mesh_muscle(regions),
            overlay: tissue.overlay(),
            densities: tissue.composition()?.densities.clone(),
            texture: tissue.expect_mesh().0.texture.texture(),
            conditions: settings.bc,
            parts: settings.parts,
            skin_px: settings.skin_px,
        })
    }

    /// The scenario with muscle in place of its mesh's collagen.
    pub fn without_mesh_fibrosis(&self) -> Self {
        let mesh = self.tissue.mesh.as_ref().map(MeshTissue::without_fibrosis);
        Self::derived(Scenario { tissue: Tissue { mesh, ..self.tissue.clone() }, ..self.to_scenario() })
    }
}
