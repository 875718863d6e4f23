//! One moment of an experiment, from which Python takes arrays and pictures as it needs them.

use std::sync::Arc;

use fibrolens::commands::Console;
use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::homogenise::blocks::Blocks;
use fibrolens_engine::measure::observer::Observations;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::simulate::clock::DT_MS;
use fibrolens_engine::spelling::FromText;
use fibrolens_engine::tissue::field::Field;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_host::in_memory::MemoryFolder;
use fibrolens_study::experiment::mesh::setup::homogenise_mesh;
use fibrolens_study::export::export;
use fibrolens_study::export::kind::Export;
use fibrolens_study::export::request::Request;
use fibrolens_study::files::volume::sampled;
use fibrolens_study::render::scene::Scene;
use fibrolens_study::scenario::checked::Checked;
use fibrolens_study::scenario::run::PerModel;
use fibrolens_study::scenario::view::View;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use rayon::prelude::*;

use crate::work::{Watcher, work};

/// Values in C's order, which become a NumPy array.
pub struct Array<T> {
    pub shape: Vec<usize>,
    pub values: Vec<T>,
}

impl<T> Array<T> {
    pub fn list(values: Vec<T>) -> Self {
        Self { shape: vec![values.len()], values }
    }
}

/// A type of number that NumPy has too.
pub trait Number: bytemuck::NoUninit {
    const DTYPE: &str;
}

impl Number for u8 {
    const DTYPE: &str = "uint8";
}

impl Number for f32 {
    const DTYPE: &str = "float32";
}

impl<'py, T: Number> IntoPyObject<'py> for Array<T> {
    type Error = PyErr;
    type Output = Bound<'py, PyAny>;
    type Target = PyAny;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let bytes = PyByteArray::new(py, bytemuck::cast_slice(&self.values));
        py.import("numpy")?.call_method1("ndarray", (self.shape, T::DTYPE, bytes))
    }
}

/// The class of each pixel or voxel.
pub fn classes_of(mask: &Mask) -> Array<u8> {
    let size_px = mask.voxels().map_or(vec![mask.width_px(), mask.height_px()], |voxels| voxels.size_px().into());
    Array { shape: size_px.into_iter().rev().collect(), values: bytemuck::cast_slice(mask.classes()).into() }
}

/// A value for each model that ran, under the name that the model has in a report.
pub type ByModel<T> = Vec<(String, T)>;

/// Each model's field at the centres of the mask's pixels or voxels, or at the mesh's own nodes.
pub fn on_tissue(
    fields: PerModel<Option<&Field>>,
    scenario: &Checked,
    mask: &Mask,
    progress: &Progress,
) -> Result<ByModel<Array<f32>>> {
    let array = |field: &Field| {
        if let Some(on_mesh) = &field.mesh {
            let tensors = homogenise_mesh(scenario, progress)?;
            let mut values = on_mesh.at_nodes(&tensors);
            values.truncate(tensors.mesh().points_mm.len());
            return Ok(Array::list(values));
        }
        if let Some((in_volume, grid)) = field.volume.as_ref().zip(scenario.tissue.voxel_grid()) {
            return Ok(Array { shape: grid.size_px.into_iter().rev().collect(), values: sampled(in_volume, grid) });
        }
        let (width, height) = (mask.width_px(), mask.height_px());
        let value = |pixel: usize| {
            let (col, row) = (pixel % width, pixel / width);
            mask.conducts(col, row).then(|| field.sample(PointPx::centre_of(col, row))).flatten().unwrap_or(f32::NAN)
        };
        Ok(Array { shape: vec![height, width], values: (0..width * height).into_par_iter().map(value).collect() })
    };
    fields.present().map(|(kind, field)| Ok((scenario.tissue.name_of(kind), array(field)?))).collect()
}

#[pyclass(frozen)]
#[derive(Clone)]
pub struct Snapshot {
    scene: Arc<Scene>,
    /// The tensors, if they have been found.
    blocks: Option<Arc<Blocks>>,
}

impl Snapshot {
    pub fn new(scene: Scene, blocks: Option<Arc<Blocks>>) -> Self {
        Self { scene: Arc::new(scene), blocks }
    }

    fn by_model<T>(&self, of: impl Fn(&Observations) -> T) -> ByModel<T> {
        let Scene { scenario, findings, .. } = &*self.scene;
        findings.present().map(|(kind, findings)| (scenario.tissue.name_of(kind), of(&findings.seen))).collect()
    }

    fn draw(&self, view: &str, width_px: usize, dark: bool, console: &impl Console) -> Result<Vec<u8>> {
        let (scene, folder) = (&*self.scene, MemoryFolder::new("picture"));
        let view = View::from_text(view).or_else(|remedy| refuse!("There is no view \"{view}\": {remedy}."))?;
        let has_run = scene.findings.present().next().is_some();
        if has_run && matches!(view, View::Voltage | View::Variable) && scene.voltages.present().next().is_none() {
            refuse!("{NO_MOMENT}");
        }
        if !has_run && !view.shows_tensors() && view != View::Fibres {
            refuse!("That view needs a wave (fibrolens.run). Tensors have tensors, phi, anisotropy, trust and fibres.");
        }
        let usual = Request::new(folder.path().into(), &[Export::Pictures]);
        let request = Request { views: vec![view], width_px, dark, ..usual };
        let (_, caveats) = console.watch(|progress| export(&request, scene, None, self.blocks.as_deref(), progress))?;
        console.warn(caveats);
        let (_, picture) =
            folder.files().into_iter().find(|(name, _)| Export::Pictures.writes(name)).expect("it was drawn");
        Ok(picture.to_vec())
    }
}

const NO_MOMENT: &str = "Each model ran until its own measurement ended, so there is no one moment to show. Give the run a \
    duration (duration_ms), or step it (fibrolens.start).";

#[pymethods]
impl Snapshot {
    fn mask(&self) -> Option<Array<u8>> {
        self.scene.scenario.tissue.mesh.is_none().then(|| classes_of(&self.scene.mask))
    }

    fn activation_ms(&self, watcher: &Watcher) -> PyResult<ByModel<Array<f32>>> {
        let scene = self.scene.clone();
        work(watcher, move |relay| {
            let fields = PerModel::from_fn(|kind| Some(&scene.findings[kind].as_ref()?.seen.activation));
            on_tissue(fields, &scene.scenario, &scene.mask, &relay.progress)
        })
    }

    /// For each probe, the time between its samples and its voltage.
    fn traces(&self) -> ByModel<Vec<(f64, Array<f32>)>> {
        self.by_model(|seen| seen.traces.iter().map(|trace| (DT_MS, Array::list(trace.0.clone()))).collect())
    }

    /// For each electrode, the time between its samples and its signal.
    fn electrograms(&self) -> ByModel<Vec<(f64, Array<f32>)>> {
        self.by_model(|seen| {
            let signals = seen.electrograms.iter().flat_map(|all| &all.signals);
            signals.map(|signal| (signal.interval_ms, Array::list(signal.samples_mv.clone()))).collect()
        })
    }

    /// A view as PNG, as `--export pictures` draws it.
    fn picture(&self, view: String, width_px: usize, dark: bool, watcher: &Watcher) -> PyResult<Vec<u8>> {
        let snapshot = self.clone();
        work(watcher, move |relay| snapshot.draw(&view, width_px, dark, relay))
    }
}
