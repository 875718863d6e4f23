//! `homogenise`: the tensors alone.

use std::io::{self, Write};
use std::sync::Arc;

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::homogenise::blocks::Blocks;
use fibrolens_engine::mesh::tensors::MeshTensors;
use fibrolens_engine::spelling::name;
use fibrolens_engine::volume::blocks::VolumeBlocks;
use fibrolens_study::experiment::mesh::setup::homogenise_mesh;
use fibrolens_study::experiment::mesh::warnings::fibrosis_warnings;
use fibrolens_study::experiment::setup::homogenise;
use fibrolens_study::experiment::volume_setup::homogenise_volume;
use fibrolens_study::export::kind::Export;
use fibrolens_study::export::notes::tensor_notes;
use fibrolens_study::export::request::Request;
use fibrolens_study::files::{arrays, mesh, volume};
use fibrolens_study::input::opening::Opening;
use fibrolens_study::render::scene::Scene;

use super::arguments::Output;
use super::idle::{Flags, Purpose};
use super::{Console, open, write_export};

/// The effective tensors of any kind of tissue.
pub enum Tensors {
    Sheet(Arc<Blocks>),
    Volume(Arc<VolumeBlocks>),
    Mesh(Arc<MeshTensors>),
}

/// The files that `--export tensors` writes.
#[derive(Clone, Copy)]
pub enum TensorFile {
    TensorsCsv,
    PartsCsv,
    TensorsNpy,
    PhiNpy,
}

impl Tensors {
    pub fn write(&self, file: TensorFile, out: &mut dyn Write) -> io::Result<()> {
        let place = file as usize;
        match self {
            Self::Sheet(blocks) => {
                [arrays::tensors_csv, arrays::parts_csv, arrays::tensors_npy, arrays::phi_npy][place](blocks, out)
            }
            Self::Volume(blocks) => {
                [volume::tensors_csv, volume::parts_csv, volume::tensors_npy, volume::phi_npy][place](blocks, out)
            }
            Self::Mesh(tensors) => {
                [mesh::tensors_csv, mesh::parts_csv, mesh::tensors_npy, mesh::phi_npy][place](tensors, out)
            }
        }
    }

    pub fn of_sheet(&self) -> Option<&Arc<Blocks>> {
        if let Self::Sheet(blocks) = self { Some(blocks) } else { None }
    }
}

/// A tissue to homogenise, with where its results go.
pub struct Homogenising {
    pub scene: Scene,
    request: Option<Request>,
}

impl Homogenising {
    pub fn new(opening: &Opening, output: Output, flags: &Flags, console: &impl Console) -> Result<Self> {
        let scenario = open(opening, console)?;
        let request = output.request(&[Export::Tensors], &opening.overrides);
        console.warn(flags.warnings(Purpose::Homogenise(&scenario, request.as_ref())));
        if let Some(export) = request.iter().flat_map(|request| &request.exports).find(|export| export.needs_a_run()) {
            refuse!("Exporting {} needs a simulation. Use `fibrolens run`.", name(export));
        }
        request.iter().try_for_each(|request| request.require_fit_for(&scenario).and_then(|()| request.prepare()))?;
        console.warn(scenario.tissue.fibre_notes());
        let mask = console.watch(|progress| scenario.build_mask(progress))?;
        console.warn(fibrosis_warnings(&scenario));
        Ok(Self { scene: Scene::bare(&scenario, mask), request })
    }

    pub fn has_export(&self) -> bool {
        self.request.is_some()
    }

    /// Finds the tensors. Unless they are to be exported, which says the same, it warns if they would let a blocked wave through.
    pub fn solve(&mut self, console: &impl Console) -> Result<Tensors> {
        let Scene { scenario, mask, volume_blocks, mesh_tensors, .. } = &mut self.scene;
        let tensors = console.watch(|progress| {
            if scenario.tissue.mesh.is_some() {
                return Ok(Tensors::Mesh(mesh_tensors.insert(homogenise_mesh(scenario, progress)?).clone()));
            }
            if scenario.tissue.volume.is_some() {
                let blocks = Arc::new(homogenise_volume(scenario, mask, progress)?);
                return Ok(Tensors::Volume(volume_blocks.insert(blocks).clone()));
            }
            homogenise(mask.clone(), scenario.averaging_on(mask), None, progress)
                .map(|blocks| Tensors::Sheet(blocks.into()))
        })?;
        if let Some(blocks) = tensors.of_sheet().filter(|_| self.request.is_none()) {
            console.warn(console.watch(|progress| tensor_notes(scenario, blocks, None, &[Export::Tensors], progress))?);
        }
        Ok(tensors)
    }

    /// Writes what was asked for, if anything was. It finds the tensors only if those are needed and not given.
    pub fn export(&self, tensors: Option<&Tensors>, console: &impl Console) -> Result<()> {
        let blocks = tensors.and_then(Tensors::of_sheet).map(Arc::as_ref);
        self.request.iter().try_for_each(|request| write_export(request, &self.scene, None, blocks, console))
    }
}
