//! The exports that a mesh has in forms of its own.

use fibrolens_engine::error::Result;
use fibrolens_engine::mesh::field::MeshField;
use fibrolens_engine::numbers::grouped;
use fibrolens_engine::tissue::field::Field;

use super::Bundle;
use super::carp::mesh::CarpMesh;
use super::kind::{ADDED_FILES, CARP_TAGS_FILE, Export};
use crate::experiment::mesh::placement::mesh_stimuli;
use crate::experiment::mesh::setup::homogenise_mesh;
use crate::files::mesh;
use crate::scenario::checked::Checked;

impl Bundle<'_> {
    pub(super) fn add_mesh(&mut self, scenario: &Checked) -> Result<()> {
        let (request, caption) = (self.request, self.caption.clone());
        let tensors = &homogenise_mesh(scenario, self.progress)?;
        self.progress.begin("Writing the mesh");
        let added = [tensors.added_nodes.len(), tensors.parts.len() - tensors.mesh().element_count()];
        if added != [0; 2] || !tensors.mesh().cut_from.is_empty() {
            self.add(ADDED_FILES[0], |out| mesh::added_nodes_csv(tensors, out))?;
            self.add(ADDED_FILES[1], |out| mesh::added_elements_csv(tensors, out))?;
        }
        if added != [0; 2] {
            let [nodes, elements] = added.map(grouped);
            self.notes.push(format!("Splitting added {nodes} nodes and {elements} elements after the mesh's own, so that barriers hold. To add none, use --parts merged."));
        }
        if request.wants(Export::Tensors) {
            self.add("tensors.csv", |out| mesh::tensors_csv(tensors, out))?;
            self.add("tensors.npy", |out| mesh::tensors_npy(tensors, out))?;
            self.add("phi.npy", |out| mesh::phi_npy(tensors, out))?;
            if added != [0; 2] {
                self.add("parts.csv", |out| mesh::parts_csv(tensors, out))?;
            }
        }
        if !request.wants(Export::Vtk) && !request.wants(Export::Carp) {
            return Ok(());
        }
        let stimuli = mesh_stimuli(scenario);
        let carp = CarpMesh::of_own_mesh(
            tensors,
            stimuli.iter().map(|stimulus| stimulus.zone.nodes_among(tensors)).collect(),
        )?;
        if request.wants(Export::Vtk) {
            self.add("tensors.vtk", |out| {
                mesh::tensors_vtk(tensors, &carp.element_numbers(), &carp.stimulated, &caption, out)
            })?;
        }
        if !request.wants(Export::Carp) {
            return Ok(());
        }
        self.add(CARP_TAGS_FILE, |out| carp.tags_csv(out))?;
        self.add_carp(carp, scenario, &Vec::from_iter(stimuli.iter().map(|stimulus| stimulus.placed)))
    }

    pub(super) fn add_mesh_fields(&mut self, file: &str, named: &[(&str, &Field)], scenario: &Checked) -> Result<()> {
        let (tensors, caption) = (homogenise_mesh(scenario, &self.progress.part())?, self.caption.clone());
        let on_mesh: Vec<_> = named.iter().filter_map(|&(name, field)| Some((name, field.mesh.as_deref()?))).collect();
        self.add(file, |out| mesh::fields_vtk(&tensors, &on_mesh, &caption, out))
    }

    /// Writes when each node of the exported mesh activated.
    pub(super) fn add_mesh_activation(
        &mut self,
        model: &str,
        activation: &MeshField,
        scenario: &Checked,
    ) -> Result<()> {
        let tensors = homogenise_mesh(scenario, self.progress)?;
        let times_ms = activation.at_nodes(&tensors);
        self.add(&format!("activation-{model}.csv"), |out| mesh::activation_csv(&tensors, &times_ms, out))?;
        self.add(&format!("activation-{model}.npy"), |out| mesh::nodes_npy(&times_ms, out))
    }
}
