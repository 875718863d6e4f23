//! What makes the scenario of a mesh unusable. What would take a pass over the elements is checked as their fibrosis is laid out.

use std::ops::RangeInclusive;

use fibrolens_engine::mesh::simplices::SimplexMesh;
use fibrolens_engine::tissue::pattern::PatternKind;
use fibrolens_engine::volume::fibres::dot;

use super::{MeshSite, MeshTissue};
use crate::scenario::check::{CheckResult, fault, within};
use crate::scenario::mask_text::MaskText;
use crate::scenario::{Scenario, limits};

/// A probe or an electrode may lie this share of the mesh's length outside its box.
const MARGIN_SHARE: f64 = 0.1;
const LEAST_MARGIN_MM: f64 = 2.0;

fn check_position(key: &str, at_mm: &[f64]) -> CheckResult {
    at_mm.iter().try_for_each(|&mm| within(key, mm, limits::PLACE_MM))
}

impl MeshTissue {
    fn check(&self, mesh: &SimplexMesh) -> CheckResult {
        if let Some(tag) = self.tag_density.0.keys().find(|tag| tag.parse::<i32>().is_err()) {
            return fault("tissue.mesh.tag_density", format!("{tag:?} is no tag; give a whole number"));
        }
        if self.density_range.is_some_and(|[low, high]| low == high) {
            return fault(
                "tissue.mesh.density_range",
                "its ends are equal; give the value for no collagen, and then that for the most".into(),
            );
        }
        if self.texture.kind == PatternKind::Nozzle {
            return fault(
                "tissue.mesh.texture.kind",
                "a nozzle is no texture; choose another pattern (--pattern)".into(),
            );
        }
        if self.texture.mask.as_ref().is_some_and(|MaskText(mask)| mask.voxels().is_some()) {
            return fault("tissue.mesh.texture.mask", "it is a volume; give one section".into());
        }
        for (patch, number) in self.patches.iter().zip(1..) {
            let key = |name: &str| format!("tissue.mesh.patch.{number}.{name}");
            check_position(&key("centre_mm"), &patch.centre_mm)?;
            within(&key("radius_mm"), patch.radius_mm, limits::LENGTH_MM)?;
            within(&key("density"), patch.density, 0.0..=1.0)?;
            within(&key("edge_mm"), patch.edge_mm, 0.0..=*limits::LENGTH_MM.end())?;
        }
        for (list, number) in self.vertices.iter().zip(1..) {
            let is_sound =
                list.nodes.is_sorted() && list.nodes.last().is_some_and(|&last| (last as usize) < mesh.points_mm.len());
            if !is_sound {
                return fault(
                    &format!("tissue.mesh.vertices.{number}.nodes"),
                    format!("give nodes from 0 to {}, in ascending order", mesh.points_mm.len() - 1),
                );
            }
        }
        Ok(())
    }
}

impl Scenario {
    /// Checks what the window needs to show a mesh.
    pub(in crate::scenario) fn check_mesh_size(&self) -> CheckResult {
        let Some(table) = &self.tissue.mesh else { return Ok(()) };
        if table.elements.is_none() {
            return fault(
                "tissue.mesh",
                "it has no elements; name the mesh's file, as in [tissue.source] file = \"heart.vtu\"".into(),
            );
        }
        if self.tissue.mask.is_some() || self.tissue.volume.is_some() {
            return fault(
                "tissue.mesh",
                "a mesh has no mask and no thickness; leave those out, and lay an image over it (--fibrosis)".into(),
            );
        }
        let Some(image) = &table.image else { return Ok(()) };
        image.voxel_mm.iter().try_for_each(|&mm| within("tissue.mesh.image.voxel_mm", mm, limits::LENGTH_MM))?;
        check_position("tissue.mesh.image.corner_mm", &image.corner_mm)?;
        check_position("tissue.mesh.image.angle_deg", &[image.angle_deg])?;
        let is_square = |(a, b): (usize, usize)| (dot(image.axes[a], image.axes[b]) - f64::from(a == b)).abs() < 1e-3;
        if image.voxel_mm[0] != image.voxel_mm[1] || !(0..9).map(|pair| (pair / 3, pair % 3)).all(is_square) {
            return fault(
                "tissue.mesh.image",
                "its pixels must be square, and its axes unit vectors that are square to each other".into(),
            );
        }
        Ok(())
    }

    /// Checks the settings that only a mesh can have, and those that it cannot.
    pub(in crate::scenario) fn check_mesh(&self) -> CheckResult {
        let Self { tissue, run, .. } = self;
        let mut sites = (1..)
            .zip(&self.stimuli)
            .filter_map(|(number, stimulus)| Some((format!("stimulus.{number}.on"), stimulus.on?)));
        let Some((table, mesh)) = tissue.mesh.as_ref().zip(tissue.simplices()) else {
            let of_electrode = run
                .electrodes
                .iter()
                .position(|electrode| electrode.z_mm.is_some())
                .map(|index| format!("run.electrode.{}.z_mm", index + 1));
            return sites
                .next()
                .map(|(key, _)| key)
                .or(of_electrode)
                .map_or(Ok(()), |key| fault(&key, "it is for a mesh, and the tissue is none; leave it out".into()));
        };
        table.check(mesh)?;
        let unfit = [
            (tissue.corners.is_open(), "tissue.corners", "a mesh has closed corners; leave out --corners and --paper"),
            (
                self.homogenisation.is_retained(),
                "homogenisation.grid",
                "a mesh is solved on its own elements; leave out --grid",
            ),
            (
                !tissue.patterns.is_empty(),
                "tissue.pattern",
                "a mesh has a texture and densities in their place; see [tissue.mesh]",
            ),
            (
                tissue.fibres.is_some(),
                "tissue.fibres",
                "a mesh takes its fibres from a field or a file (--mesh-fibres)",
            ),
            (tissue.labels.is_some(), "tissue.labels", "a region's label is a tag of the mesh; leave out --regions"),
            (
                tissue.regions.iter().any(|region| region.depth.is_some()),
                "tissue.region",
                "depth is not found in a mesh; tag its layers, and give each region that tag as its label",
            ),
            (
                self.events.iter().any(|event| event.ablate.is_some()),
                "event",
                "a mesh cannot be ablated in mid-run; give it a patch with a density of 1 (--patch)",
            ),
            (
                run.between_mm.is_some(),
                "run.between_mm",
                "a mesh's wave is timed from its stimulus; place two probes (--deep-probe)",
            ),
            (
                run.recording.map.is_some(),
                "run.recording.map",
                "a mesh has no voltage map; place electrodes (--electrode-at)",
            ),
        ];
        unfit.into_iter().filter(|(holds, ..)| *holds).try_for_each(|(_, key, cause)| fault(key, cause.into()))?;
        for (key, site) in sites {
            match site {
                MeshSite::Ball { centre_mm, radius_mm } => {
                    check_position(&key, &centre_mm)?;
                    radius_mm.iter().try_for_each(|&mm| within(&key, mm, limits::LENGTH_MM))?;
                }
                MeshSite::Vertices(number) => within(&key, number as f64, 1.0..=table.vertices.len() as f64)?,
                MeshSite::Tag(tag)
                    if mesh.markers.iter().any(|marker| marker.tag == tag) || mesh.distinct_tags.contains(&tag) => {}
                MeshSite::Tag(tag) => {
                    fault(&key, format!("the mesh has no tag {tag}; `fibrolens inspect` lists its tags"))?
                }
            }
        }
        within("the number of run.probes_z_mm", run.probes_z_mm.len() as f64, 0.0..=run.probes_mm.len() as f64)?;
        self.stimuli
            .iter()
            .filter_map(|stimulus| stimulus.z_mm)
            .try_for_each(|z_mm| check_position("stimulus.z_mm", &z_mm))?;
        let of_electrodes = run.electrodes.iter().filter_map(|electrode| Some(("run.electrode.z_mm", electrode.z_mm?)));
        run.probes_z_mm
            .iter()
            .map(|&mm| ("run.probes_z_mm", mm))
            .chain(of_electrodes)
            .try_for_each(|(key, mm)| within(key, mm, self.range_for_points_mm(2)))
    }

    /// The range along an axis in which a probe or an electrode may lie.
    pub(in crate::scenario) fn range_for_points_mm(&self, axis: usize) -> RangeInclusive<f64> {
        let Some(mesh) = self.tissue.simplices() else {
            return 0.0..=self.tissue.grid().size_mm()[axis] * (1.0 + 1e-9);
        };
        let margin_mm = (MARGIN_SHARE * mesh.size_mm().into_iter().fold(0.0, f64::max)).max(LEAST_MARGIN_MM);
        mesh.bounds_mm[0][axis] - margin_mm..=mesh.bounds_mm[1][axis] + margin_mm
    }
}
