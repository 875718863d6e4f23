//! One slice of a volume as a sheet, which is drawn and edited as any sheet is.

use std::sync::Arc;

use fibrolens_engine::measure::local::Lattice;
use fibrolens_engine::simulate::geometry::PositionMm;
use fibrolens_engine::tissue::fibres::{Fibre, FibreField};
use fibrolens_engine::tissue::field::Field;
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::mask::{MAX_MASK_PIXELS, MAX_MASK_SIDE_PX, Mask, Pixel, PixelRect};
use fibrolens_engine::tissue::medium::Material;
use fibrolens_engine::tissue::nodes::{Centring, Nodes};
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::tissue::region::{Region, Side};
use fibrolens_engine::tissue::tensor::Tensor;
use fibrolens_engine::volume::grid::{Voxel, VoxelGrid};
use fibrolens_engine::volume::voxels::Voxels;

use super::Plane;
use crate::experiment::model_run::Findings;
use crate::experiment::velocities::Velocities;
use crate::render::scene::Scene;
use crate::scenario::Scenario;
use crate::scenario::checked::Checked;
use crate::scenario::fibres::Fibres;
use crate::scenario::run::{ModelKind, PerModel};
use crate::scenario::stimulus::Stimulus;
use crate::scenario::tissue::Tissue;
use crate::scenario::view::View;

/// A probe shows in the slices that are within this many voxels of it.
const PROBE_REACH_PX: f64 = 3.0;
/// Where a probe is put that does not show, so that the others keep their numbers.
pub const OUT_OF_SIGHT_MM: [f64; 2] = [-1e6; 2];

#[derive(Clone, Copy, Debug)]
pub struct Slice {
    pub volume: VoxelGrid,
    pub plane: Plane,
    /// Where it lies on the axis that crosses it, which is in the middle of a voxel.
    pub at_mm: f64,
    /// Its pixels, which are square even if the voxels are not cubes.
    pub pixels: Grid,
}

impl Slice {
    pub fn new(volume: VoxelGrid, plane: Plane, share: f64) -> Self {
        let ([right, up, across], pixel_mm) = (plane.axes(), volume.voxel_mm[0]);
        let width_px = volume.size_px[right];
        let height_px = ((volume.size_mm()[up] / pixel_mm).round() as usize)
            .clamp(1, MAX_MASK_SIDE_PX.min(MAX_MASK_PIXELS / width_px));
        let line = ((share * volume.size_px[across] as f64) as usize).min(volume.size_px[across] - 1);
        Self {
            volume,
            plane,
            at_mm: (line as f64 + 0.5) * volume.voxel_mm[across],
            pixels: Grid::of_pixels([width_px, height_px], pixel_mm),
        }
    }

    /// How much higher the volume is than its picture, which has whole pixels.
    fn stretch(&self) -> f64 {
        self.volume.size_mm()[self.plane.axes()[1]] / self.pixels.size_mm()[1]
    }

    /// The position of a point of the picture, which is given in mm from its bottom left.
    pub fn in_space(&self, [right_mm, up_mm]: [f64; 2]) -> PositionMm {
        let mut at_mm = [0.0; 3];
        self.plane
            .axes()
            .into_iter()
            .zip([right_mm, up_mm * self.stretch(), self.at_mm])
            .for_each(|(axis, mm)| at_mm[axis] = mm);
        at_mm
    }

    /// The point of the picture that lies straight before or behind a position.
    pub fn in_picture(&self, at_mm: PositionMm) -> [f64; 2] {
        let [right, up, _] = self.plane.axes();
        [at_mm[right], at_mm[up] / self.stretch()]
    }

    pub fn position_of(&self, at_px: PointPx) -> PositionMm {
        self.in_space(self.pixels.mm_of(at_px).into())
    }

    pub fn voxel_at(&self, col: usize, row: usize) -> Voxel {
        self.volume.voxel_at(self.position_of(PointPx::centre_of(col, row)))
    }

    pub fn mask(&self, voxels: &Voxels) -> Mask {
        Mask::from_fn(self.pixels.width_px, self.pixels.height_px, |col, row| voxels.get(self.voxel_at(col, row)))
            .expect("its size is held to the limits")
    }

    /// Changes the voxels as a change of this slice's mask does, and so many voxels before and behind the slice too.
    pub fn paint(&self, voxels: &mut Voxels, reach_px: usize, change: impl Fn(&mut Mask)) {
        // What the change sets is the same in two masks that differed everywhere.
        let blank = |class| {
            Mask::filled(self.pixels.width_px, self.pixels.height_px, class).expect("its size is held to the limits")
        };
        let (mut first, mut second, across) = (blank(Pixel::Muscle), blank(Pixel::Collagen), self.plane.axes()[2]);
        change(&mut first);
        change(&mut second);
        let [right, up, _] = self.plane.axes();
        for line in
            (0..self.volume.size_px[up]).flat_map(|up| (0..self.volume.size_px[right]).map(move |right| [right, up]))
        {
            let mut voxel = self.volume.voxel_at(self.in_space([0.0; 2]));
            [voxel[right], voxel[up]] = line;
            let (col, row) =
                self.pixels.element_at(self.pixels.px_of(self.in_picture(self.volume.centre_mm(voxel)).into()));
            if first.get(col, row) == second.get(col, row) {
                let middle = voxel[across];
                for other in middle.saturating_sub(reach_px)..(middle + reach_px + 1).min(self.volume.size_px[across]) {
                    voxel[across] = other;
                    voxels.set(voxel, first.get(col, row));
                }
            }
        }
    }

    /// A stimulus in the volume, for a region of the picture. A strip at an edge covers that whole face, and anything else reaches
    /// as far before and behind the slice as it is wide.
    pub fn stimulus(&self, region: Region, start_ms: f64) -> Stimulus {
        let (size_mm, usual) = (self.volume.size_mm(), Stimulus::new(region, start_ms));
        let extent = PixelRect { cols: 0..self.pixels.width_px, rows: 0..self.pixels.height_px };
        let [low, high] = region.area(&self.pixels, &extent).corners().map(|corner| self.position_of(corner));
        let [right, up, across] = self.plane.axes();
        let reach_mm = (high[right] - low[right]).abs().min((high[up] - low[up]).abs()) / 2.0;
        let (mut from, mut to) = (low, high);
        [from[across], to[across]] = match (region, self.plane) {
            (Region::Edge { side: Side::Left | Side::Right, .. }, Plane::Xz) | (Region::Edge { .. }, Plane::Xy) => {
                return usual;
            }
            (Region::Edge { side: side @ (Side::Left | Side::Right), width_mm }, Plane::Yz) => {
                return Stimulus::new(
                    Region::Edge { side: if side == Side::Left { Side::Bottom } else { Side::Top }, width_mm },
                    start_ms,
                );
            }
            (Region::Edge { .. }, _) => [0.0, size_mm[across]],
            _ => [self.at_mm - reach_mm, self.at_mm + reach_mm],
        };
        let region = if self.plane == Plane::Xy {
            region
        } else {
            Region::Rectangle { from_mm: [from[0], from[1]], to_mm: [to[0], to[1]] }
        };
        Stimulus { region, z_mm: Some([from[2].min(to[2]), from[2].max(to[2])]), ..usual }
    }

    /// A stimulus as it shows in the picture, if the slice cuts it.
    fn cut_through(&self, stimulus: &Stimulus, plan: Grid) -> Option<Stimulus> {
        let [back_mm, front_mm] = stimulus.z_mm.unwrap_or([0.0, self.volume.size_mm()[2]]);
        let area = stimulus.region.area(&plan, &PixelRect { cols: 0..plan.width_px, rows: 0..plan.height_px });
        let [[x, y], [other_x, other_y]]: [[f64; 2]; 2] = area.corners().map(|corner| plan.mm_of(corner).into());
        let ([from, to], across) = ([[x, y, back_mm], [other_x, other_y, front_mm]], self.plane.axes()[2]);
        let boxed = Region::Rectangle { from_mm: self.in_picture(from), to_mm: self.in_picture(to) };
        let is_cut = (from[across].min(to[across])..=from[across].max(to[across])).contains(&self.at_mm);
        is_cut.then_some(Stimulus {
            region: if self.plane == Plane::Xy { stimulus.region } else { boxed },
            z_mm: None,
            ..*stimulus
        })
    }

    pub fn scenario(&self, whole: &Scenario) -> Scenario {
        let [width_px, height_px] = [self.pixels.width_px, self.pixels.height_px];
        let tissue = Tissue {
            width_px,
            height_px,
            volume: None,
            mask: None,
            fibres: None,
            labels: None,
            patterns: Vec::new(),
            ..whole.tissue.clone()
        };
        let mut flat = Scenario { tissue, underlay: None, ..whole.clone() };
        flat.stimuli =
            whole.stimuli.iter().filter_map(|stimulus| self.cut_through(stimulus, whole.tissue.grid())).collect();
        let across = self.plane.axes()[2];
        for (index, at_mm) in flat.run.probes_mm.iter_mut().enumerate() {
            let in_space = whole.probe_position_mm(index);
            let is_near = (in_space[across] - self.at_mm).abs() <= PROBE_REACH_PX * self.volume.voxel_mm[across];
            *at_mm = if is_near { self.in_picture(in_space) } else { OUT_OF_SIGHT_MM };
        }
        flat.run.probes_z_mm.clear();
        if self.plane != Plane::Xy {
            (flat.run.electrodes, flat.run.between_mm, flat.events) = Default::default();
        }
        flat
    }

    fn field(&self, whole: &Field) -> Field {
        let value = |(col, row)| {
            whole
                .volume
                .as_ref()
                .map_or(f32::NAN, |volume| volume.at_mm(self.position_of(PointPx::centre_of(col, row))))
        };
        Field::new(Nodes { grid: self.pixels, centring: Centring::Cell }, self.pixels.elements().map(value).collect())
    }

    fn findings(&self, whole: &Scene, kind: ModelKind, mask: &Mask, view: View) -> Option<Arc<Findings>> {
        let mut findings = Findings::clone(whole.findings[kind].as_ref()?);
        let seen = &mut findings.seen;
        let timed = seen
            .beat
            .as_ref()
            .zip(seen.beat_map().and_then(|map| map.volume.clone()))
            .filter(|_| view == View::Velocity);
        seen.local = timed.map(|(beat, activation)| {
            let lattice =
                Lattice::new(mask, self.pixels, Velocities { scenario: &whole.scenario, kind }.fastest_cm_per_s());
            let voxel_of = |at_px: PointPx| Some(activation.model.grid().voxel_at(self.position_of(at_px)));
            lattice.map_in_volume(
                &activation,
                beat.lead.beat_ms,
                voxel_of,
                [self.plane.axes()[0], self.plane.axes()[1]],
            )
        });
        seen.activation = self.field(&seen.activation);
        seen.beat.iter_mut().for_each(|beat| beat.activation = self.field(&beat.activation));
        // These are found on the front surface.
        (seen.site_beats, seen.spirals) = (None, None);
        Some(Arc::new(findings))
    }

    /// The tensors of the averaging volumes that the slice cuts, each without its parts across the slice.
    fn materials(&self, whole: &Scene, blocks: Grid) -> Option<Arc<[Material]>> {
        let (solved, [right, up, _]) = (whole.volume_blocks.as_ref()?, self.plane.axes());
        let material = |(col, row)| {
            let merged =
                solved.holding(self.volume.voxel_at(self.position_of(blocks.element(col, row).centre()))).merged;
            let tensor = merged.tensor.0;
            Material {
                phi: merged.phi,
                tensor: Tensor { xx: tensor[right][right], xy: tensor[right][up], yy: tensor[up][up] },
            }
        };
        Some(blocks.elements().map(material).collect())
    }

    /// The directions of the fibres within the slice. Those that mostly cross it count as guessed, and are drawn dashed.
    fn fibres(&self, whole: &Scene) -> Option<Fibres> {
        let (diffusivity, [right, up, across]) = (whole.volume_diffusivity()?, self.plane.axes());
        let mut field = FibreField::uniform([self.pixels.width_px, self.pixels.height_px], Fibre::default());
        for (fibre, (col, row)) in field.as_mut_slice().iter_mut().zip(self.pixels.elements()) {
            let direction = diffusivity.fibres.at(self.voxel_at(col, row), self.volume.size_px[2]);
            *fibre = Fibre::along([direction[right], -direction[up]]).guessed(direction[across].powi(2) > 0.5);
        }
        Some(Fibres::default().with_field(field))
    }

    pub(super) fn scene(&self, whole: &Scene, view: View) -> Scene {
        let blank = || {
            Mask::filled(self.pixels.width_px, self.pixels.height_px, Pixel::Empty)
                .expect("its size is held to the limits")
        };
        let voxels = whole.mask.voxels().filter(|voxels| voxels.size_px() == self.volume.size_px);
        let (mask, mut scenario) =
            (Arc::new(voxels.map_or_else(blank, |voxels| self.mask(voxels))), self.scenario(&whole.scenario));
        scenario.homogenisation.set_size(whole.scenario.volume_block_px(self.volume)[0], None);
        scenario.tissue.fibres = (view == View::Fibres).then(|| self.fibres(whole)).flatten();
        let scenario = Checked::derived(scenario);
        let in_tall_map = |col: usize, row: usize| {
            let [col, row, slice] = self.voxel_at(col, row);
            [col, slice * self.volume.size_px[1] + row]
        };
        let regions =
            whole.regions.as_ref().filter(|map| map.size_px().iter().product::<usize>() == self.volume.count());
        let sliced = |fields: &PerModel<Option<Arc<Field>>>| {
            PerModel::from_fn(|kind| Some(Arc::new(self.field(fields[kind].as_ref()?))))
        };
        Scene {
            time_ms: whole.time_ms,
            voltages: sliced(&whole.voltages),
            variables: sliced(&whole.variables),
            findings: PerModel::from_fn(|kind| self.findings(whole, kind, &mask, view)),
            materials: self.materials(whole, scenario.block_grid()),
            regions: regions.map(|map| Arc::new(map.resampled(scenario.tissue.size_px(), in_tall_map))),
            reached_by_ms: Some(whole.last_activation_ms()),
            ..Scene::bare(&scenario, mask.clone())
        }
    }
}
