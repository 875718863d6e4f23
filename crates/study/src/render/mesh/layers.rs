//! What each view shows on the elements of a mesh. Flat values have one for each element.

use std::sync::Arc;

use fibrolens_engine::mesh::simplices::SimplexMesh;
use fibrolens_engine::mesh::zone::sample_weights;
use fibrolens_engine::simulate::mapped::Mapped;
use fibrolens_engine::tissue::region_map::RegionMap;
use fibrolens_engine::volume::blocks::VolumeMaterial;

use crate::render::colour::{COLLAGEN, FIBRE, Legend, Map, round_up};
use crate::render::layers::{KEY, Layers, Values};
use crate::render::scene::{Scene, sampled_quantile};
use crate::scenario::mesh::fibrosis::Composition;
use crate::scenario::run::{ModelKind, PerModel};
use crate::scenario::view::View;

/// What a pane's elements are made of. The pane of the clean mesh has no fibrosis.
pub(super) fn composition_in(scene: &Scene, kind: ModelKind) -> Option<Arc<Composition>> {
    let is_clean = kind == ModelKind::Fine && scene.scenario.tissue.has_clean_twin();
    if is_clean { scene.scenario.without_mesh_fibrosis() } else { scene.scenario.clone() }.tissue.composition().ok()
}

/// The material of an element in a pane, once it is known. The fine model's is that of healthy muscle.
pub(super) fn materials_in(scene: &Scene, kind: ModelKind) -> impl Fn(usize) -> Option<VolumeMaterial> + Sync {
    let muscle = scene.scenario.tissue.mesh_muscle(scene.regions.clone());
    let tensors = scene
        .homogenised
        .as_ref()
        .and_then(|model| Some(&model.mesh()?.elements()?.tensors))
        .or(scene.mesh_tensors.as_ref());
    move |element| match kind {
        ModelKind::Fine => {
            Some(VolumeMaterial { phi: 1.0, tensor: muscle.tensor(element, &muscle.mesh.shape(element)?) })
        }
        ModelKind::Homogenised => Some(tensors?.merged(element)),
    }
}

/// Each element's activation time in the second pane less that in the first, or a legend's key where only one wave reached it.
fn differences(scene: &Scene, mesh: &SimplexMesh) -> Option<Vec<f32>> {
    let [first, second] = ModelKind::BOTH.map(|kind| scene.activation(kind, f64::MAX)?.mesh);
    let (first, second, samples) = (first?, second?, sample_weights(mesh.dimension));
    let difference = |element: usize| {
        // The fine model has no value in collagen, so the place is the one nearest the middle that is muscle.
        let places_mm = mesh
            .shape(element)
            .into_iter()
            .flat_map(|shape| samples.iter().map(move |weights| shape.position_of(weights)));
        let at_mm = [mesh.centre_mm(element)]
            .into_iter()
            .chain(places_mm)
            .find(|&at_mm| !first.model.weights_at(element, at_mm).is_empty());
        match at_mm.map_or([f32::NAN; 2], |at_mm| [&first, &second].map(|field| field.at(element, at_mm))) {
            times if !times.iter().any(|&ms| f64::from(ms) <= scene.time_ms) => f32::NAN,
            [_, second_ms] if second_ms.is_nan() => KEY,
            [first_ms, _] if first_ms.is_nan() => 2.0 * KEY,
            [first_ms, second_ms] => second_ms - first_ms,
        }
    };
    Some((0..mesh.element_count()).map(difference).collect())
}

pub fn of(scene: &Scene, view: View) -> Layers<'_> {
    let (tissue, mesh) = (&scene.scenario.tissue, scene.scenario.tissue.expect_mesh().1);
    let each = |value: &dyn Fn(usize) -> f32| {
        Values::Flat(mesh.element_grid(), (0..mesh.element_count()).map(value).collect())
    };
    let mut layers = scene.layers(view);
    match view {
        View::Regions => {
            let key = |map: &Arc<RegionMap>| each(&|element| KEY * (1 + map.at(element, 0).main_region) as f32);
            layers.values = PerModel::from_fn(|_| {
                scene
                    .regions
                    .as_ref()
                    .filter(|map| map.traits.len() == tissue.regions.len() + 1)
                    .map_or(Values::None, key)
            });
        }
        View::Anisotropy => {
            let anisotropy = |VolumeMaterial { tensor, .. }| {
                let values = tensor.eigenpairs().map(|(value, _)| value);
                (values[0] > 1e-12).then(|| (1.0 - values[mesh.dimension - 1] / values[0]) as f32)
            };
            layers.values = PerModel::from_fn(|kind| {
                let material = materials_in(scene, kind);
                each(&|element| material(element).and_then(anisotropy).unwrap_or(f32::NAN))
            });
        }
        View::Difference => {
            let differences = differences(scene, mesh);
            let sizes = differences.iter().flatten().filter(|&&ms| ms < KEY).map(|ms| ms.abs());
            let most_ms = round_up(sampled_quantile(sizes, 0.98).unwrap_or(0.0).max(0.05));
            let [first, second] = ModelKind::BOTH.map(|kind| tissue.title_of(kind).to_lowercase());
            layers.legend.title = format!("{} less {first} (ms)", tissue.title_of(ModelKind::Homogenised));
            layers.legend.scale = Some((Map::Diverging, [-most_ms, most_ms]));
            layers
                .legend
                .keys
                .iter_mut()
                .zip([first, second])
                .for_each(|((_, name), model)| *name = format!("{model} only").into());
            layers.values = PerModel::from_fn(|_| {
                differences.clone().map_or(Values::None, |values| Values::Flat(mesh.element_grid(), values))
            });
        }
        View::Fibres => {
            layers.legend = Legend {
                title: "Fibres".into(),
                scale: None,
                keys: vec![(FIBRE, "fibre".into()), (COLLAGEN, "collagen".into())],
            }
        }
        _ => {}
    }
    layers
}
