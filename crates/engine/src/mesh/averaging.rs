//! Finds the effective tensor of each element of a mesh: from an image where one lies over it, and elsewhere from its density.

use std::array::from_fn;
use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use rayon::prelude::*;

use super::cells::{CellGrid, Overlay};
use super::element_cells::ElementCells;
use super::muscle::MeshMuscle;
use super::shape::Shape;
use super::split::{CutElement, split};
use super::tensors::{Division, MeshTensors};
use super::texture::{Sampling, Texture, TextureTable};
use crate::error::Result;
use crate::homogenise::blocks::Parts;
use crate::homogenise::closure::conditions::Conditions;
use crate::progress::Progress;
use crate::tissue::mask::Pixel;
use crate::tissue::region_map::RegionMap;
use crate::volume::blocks::VolumeMaterial;
use crate::volume::tensor::Tensor3;

/// How a mesh is homogenised, with all its fibrosis.
#[derive(PartialEq)]
pub struct MeshAveraging {
    pub muscle: MeshMuscle,
    pub overlay: Option<Overlay>,
    /// The share of each element that is collagen of the texture. It is empty if there is none.
    pub densities: Vec<f32>,
    pub texture: Texture,
    pub conditions: Conditions,
    pub parts: Parts,
    pub skin_px: Option<usize>,
}

/// What the image shows in one element.
struct Imaged {
    collagen: f64,
    merged: VolumeMaterial,
    cut: CutElement,
    is_clean: bool,
}

/// The material of several parts of one element together.
fn merged(materials: &[VolumeMaterial]) -> VolumeMaterial {
    let phi: f64 = materials.iter().map(|part| part.phi).sum();
    let tensor = materials.iter().fold(Tensor3::default(), |sum, part| sum.plus(part.tensor.times(part.phi / phi)));
    VolumeMaterial { phi, tensor }
}

/// Does some work for each item in parallel, and reports how far it has come.
pub(super) fn each_with_progress<I: Sync, T: Send>(
    items: &[I],
    progress: &Progress,
    work: impl Fn(&I, &Progress) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let done = AtomicUsize::new(0);
    let work_and_count = |item: &I| {
        let result = work(item, &progress.part())?;
        progress
            .report(done.fetch_add(1, std::sync::atomic::Ordering::Relaxed) as f64 / items.len() as f64)
            .map(|()| result)
    };
    items.par_iter().with_max_len(1).map(work_and_count).collect()
}

impl MeshAveraging {
    /// The image, if it reaches an element.
    pub fn overlay_on(&self, shape: &Shape) -> Option<&Overlay> {
        self.overlay.as_ref().filter(|overlay| overlay.cells.cells_around(&shape.corners_mm).is_some())
    }

    fn density_in(&self, element: usize) -> f64 {
        self.densities.get(element).map_or(0.0, |&density| density.into())
    }

    /// How the texture is sampled for an element. One in a graded edge takes the anisotropy of its main region.
    fn sampling(&self, element: usize, shape: &Shape) -> Sampling {
        let MeshMuscle { along_mm2_per_ms, across_mm2_per_ms, regions, .. } = &self.muscle;
        let of_region = |map: &Arc<RegionMap>| map.traits[map.at(element, 0).main_region].factors;
        let [along, across] = regions.as_ref().map_or([1.0; 2], of_region);
        Sampling {
            dimension: shape.dimension(),
            side_px: self.texture.side_px(shape),
            skin_px: self.skin_px,
            across_share: (across * across_mm2_per_ms) / (along * along_mm2_per_ms),
            conditions: self.conditions,
        }
    }

    pub fn solve(&self, progress: &Progress) -> Result<MeshTensors> {
        let mut tensors = MeshTensors::clean(self.muscle.clone());
        self.add_densities(&mut tensors, progress)?;
        let Some(overlay) = &self.overlay else { return Ok(tensors) };
        progress.begin("Solving the closure problems");
        let elements: Vec<_> = (0..tensors.parts.len()).collect();
        let imaged = each_with_progress(&elements, progress, |&element, progress| self.imaged(element, progress))?;
        let mut all_cut = Vec::new();
        for Imaged { collagen, merged, cut, is_clean } in imaged.into_iter().flatten().map(|imaged| *imaged) {
            (tensors.collagen[cut.element], tensors.parts[cut.element].material) = (collagen as f32, merged);
            all_cut.extend((self.parts == Parts::Split && !is_clean).then_some(cut));
        }
        if self.parts == Parts::Split {
            split(&mut tensors, all_cut, overlay, progress)?;
        }
        Ok(tensors)
    }

    /// None if the image does not reach the element.
    fn imaged(&self, element: usize, progress: &Progress) -> Result<Option<Box<Imaged>>> {
        let Some(shape) = self.muscle.mesh.shape(element) else { return Ok(None) };
        let Some(overlay) = self.overlay_on(&shape) else { return Ok(None) };
        let cells = ElementCells::sample(&shape, overlay, self.skin_px)?;
        let (near, is_clean) = (ElementCells::sample(&shape, overlay, Some(0))?, cells.is_clean());
        let parts_of = |cells: &ElementCells| match self.parts {
            Parts::Split if !is_clean => cells.parts(&self.muscle.mesh, element, &shape),
            _ => cells.merged(),
        };
        let materials =
            cells.materials(&parts_of(&cells), self.muscle.tensor(element, &shape), self.conditions, progress)?;
        let merged = merged(&materials);
        let division = (materials.len() > 1).then(|| Division {
            cells: near.cells,
            labels: parts_of(&near).part_of,
            parts: Vec::new(),
            merged,
        });
        let cut = CutElement { element, materials, division };
        Ok(Some(Box::new(Imaged { collagen: cells.share_of(Pixel::Collagen), merged, cut, is_clean: near.is_clean() })))
    }

    /// Gives the elements that no image reaches the tensors of their densities.
    fn add_densities(&self, tensors: &mut MeshTensors, progress: &Progress) -> Result<()> {
        let shape_of = |element: usize| {
            let shape = (self.density_in(element) > 0.0).then(|| self.muscle.mesh.shape(element))??;
            self.overlay_on(&shape).is_none().then_some(shape)
        };
        let (mut tables, mut wanted) = (Vec::<Arc<TextureTable>>::new(), BTreeSet::new());
        let place_of =
            |tables: &[Arc<TextureTable>], sampling| tables.iter().position(|table| table.sampling == sampling);
        for (element, shape) in (0..self.densities.len()).filter_map(|element| Some((element, shape_of(element)?))) {
            let sampling = self.sampling(element, &shape);
            let place = place_of(&tables, sampling).unwrap_or_else(|| {
                tables.push(self.texture.table(sampling));
                tables.len() - 1
            });
            wanted.extend(
                tables[place].entries_for(element, &shape, self.density_in(element)).map(|(entry, _)| (entry, place)),
            );
        }
        progress.begin("Tabulating the texture");
        each_with_progress(&Vec::from_iter(wanted), progress, |&(entry, place), progress| {
            tables[place].solve(entry, progress)
        })?;
        let elements = tensors.parts.par_iter_mut().zip(&mut tensors.collagen).enumerate();
        elements.for_each(|(element, (part, collagen))| {
            let Some(shape) = shape_of(element) else { return };
            let table = &tables[place_of(&tables, self.sampling(element, &shape)).expect("every table was made")];
            let entries = table.entries_for(element, &shape, self.density_in(element));
            let tensor =
                entries.fold(Tensor3::default(), |sum, (entry, weight)| sum.plus(table.tensor(entry).times(weight)));
            *collagen = self.densities[element];
            part.material = VolumeMaterial {
                phi: 1.0 - f64::from(*collagen),
                tensor: self.in_element(tensor, table, element, &shape),
            };
        });
        Ok(())
    }

    /// A tensor of a table, scaled to an element's own muscle and turned to its fibre.
    fn in_element(&self, tensor: Tensor3, table: &TextureTable, element: usize, shape: &Shape) -> Tensor3 {
        let [along, across] = self.muscle.diffusivities_mm2_per_ms(element);
        let roots = [along, across / table.sampling.across_share, across / table.sampling.across_share].map(f64::sqrt);
        let frame = self.muscle.frame(element, shape);
        tensor.out_of(from_fn(|axis| frame[axis].map(|part| part * roots[axis])))
    }

    /// An element's microstructure, and the material of all its muscle under each kind of boundary conditions. Those are along
    /// its fibre and across it. If it has only a density, the microstructure is a sample of the texture. None if it is degenerate.
    pub fn close_up(&self, element: usize, progress: &Progress) -> Result<Option<(ElementCells, Vec<VolumeMaterial>)>> {
        let Some(shape) = self.muscle.mesh.shape(element) else { return Ok(None) };
        let frame = self.muscle.frame(element, &shape);
        let cells = match self.overlay_on(&shape) {
            Some(overlay) => ElementCells::sample(&shape, overlay, self.skin_px)?,
            None => {
                let table = self.texture.table(self.sampling(element, &shape));
                let mut sample = table.sample(self.density_in(element), table.draw_for(element), progress)?;
                let fibre_frame = CellGrid { axes: frame, ..sample.cells };
                sample.cells.axes = sample.cells.axes.map(|axis| fibre_frame.in_space(axis));
                sample
            }
        };
        let under = |conditions| {
            let materials =
                cells.materials(&cells.merged(), self.muscle.tensor(element, &shape), conditions, progress)?;
            let VolumeMaterial { phi, tensor } = merged(&materials);
            Ok(VolumeMaterial { phi, tensor: tensor.within(frame) })
        };
        let materials = Conditions::ALL.into_iter().map(under).collect::<Result<_>>()?;
        Ok(Some((cells, materials)))
    }
}
