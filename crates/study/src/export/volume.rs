//! The exports that a volume has in forms of its own.

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::homogenise::blocks::Parts;
use fibrolens_engine::spelling::name;
use fibrolens_engine::volume::blocks::VolumeBlocks;

use super::Bundle;
use super::carp::mesh::CarpMesh;
use super::kind::{Export, VECTORS_FILE, VOXELS_FILE};
use super::request::Request;
use crate::experiment::volume_setup::elements_of;
use crate::files::{volume, vtk};
use crate::render::scene::Scene;
use crate::scenario::Scenario;

impl Request {
    /// Refuses what a scenario's tissue cannot have, before any long work.
    pub fn require_fit_for(&self, scenario: &Scenario) -> Result<()> {
        if scenario.tissue.is_sheet() {
            return Ok(());
        }
        let is_mesh = scenario.tissue.mesh.is_some();

        let exports = self
            .exports
            .iter()
            .filter(|export| self.exports != Export::USUAL && !export.suits(&scenario.tissue))
            .map(name);
        if let Some(what) =
            exports.chain(self.views.iter().filter(|view| !view.suits(&scenario.tissue)).map(name)).next()
        {
            if is_mesh {
                refuse!("\"{what}\" is for a sheet, and this tissue is a mesh. Leave it out.");
            }
            refuse!(
                "\"{what}\" is for a sheet, and this tissue is a volume. Leave it out, or read one slice (--page)."
            );
        }
        Ok(())
    }
}

impl Bundle<'_> {
    pub(super) fn add_voxels(&mut self, scene: &Scene) -> Result<()> {
        let diffusivity = scene.scenario.volume_diffusivity(&scene.first_mask, self.progress)?;
        let is_mirrored = scene.scenario.tissue.volume.as_ref().is_some_and(|volume| volume.mirrored);
        scene.first_mask.voxels().into_iter().try_for_each(|voxels| {
            self.add(VOXELS_FILE, |out| volume::voxels_nrrd(voxels, diffusivity.grid, is_mirrored, out))
        })?;
        if diffusivity.fibres.is_uniform() {
            return Ok(());
        }
        self.add(VECTORS_FILE, |out| volume::fibres_npy(&diffusivity.fibres, diffusivity.grid.size_px, out))
    }

    pub(super) fn add_volume_blocks(&mut self, blocks: &VolumeBlocks, scene: &Scene) -> Result<()> {
        let (request, caption) = (self.request, self.caption.clone());
        if request.wants(Export::Tensors) {
            self.add("tensors.csv", |out| volume::tensors_csv(blocks, out))?;
            self.add("tensors.npy", |out| volume::tensors_npy(blocks, out))?;
            self.add("phi.npy", |out| volume::phi_npy(blocks, out))?;
            if blocks.averaging.parts == Parts::Split {
                self.add("parts.csv", |out| volume::parts_csv(blocks, out))?;
            }
        }
        if !request.wants(Export::Vtk) && !request.wants(Export::Carp) {
            return Ok(());
        }
        let mesh = elements_of(blocks, self.progress)?;
        if request.wants(Export::Vtk) {
            self.add("tensors.vtk", |out| vtk::hexahedra(&mesh, &caption, out))?;
        }
        if scene.findings.homogenised.is_some() && !scene.scenario.has_tensors() {
            self.notes.push("The exported tensors are not the model that was run, which is the connected one. To try them, add --method tensor.".into());
        }
        if !request.wants(Export::Carp) {
            return Ok(());
        }
        let stimuli = super::placed_stimuli(&scene.scenario, &scene.first_mask);
        let mesh =
            CarpMesh::of_hexahedra(mesh, blocks.averaging.diffusivity.clone(), scene.scenario.tissue.grid(), &stimuli);
        self.add_carp(mesh, &scene.scenario, &stimuli)
    }
}
