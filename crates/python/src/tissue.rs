//! `inspect` and `homogenise`.

use std::ffi::OsString;
use std::sync::Arc;

use fibrolens::commands::arguments::Command;
use fibrolens::commands::homogenise::{self as command, Homogenising, TensorFile};
use fibrolens::commands::inspect::Inspection;
use fibrolens_engine::error::refuse;
use fibrolens_study::files::film;
use fibrolens_study::render::colour::Paper;
use fibrolens_study::render::figure::{WIDTH_PX, figure};
use fibrolens_study::render::scene::Scene;
use fibrolens_study::scenario::change::Change;
use fibrolens_study::scenario::homogenisation::Method;
use fibrolens_study::scenario::run::ModelKind;
use fibrolens_study::scenario::view::View;
use fibrolens_study::scenario::{Scenario, settings};
use pyo3::prelude::*;

use crate::grammar::parse;
use crate::snapshot::{Array, Snapshot, classes_of};
use crate::work::{Watcher, json, work, written};

/// A tissue as it was read.
#[pyclass(frozen)]
pub struct ReadTissue(Scenario);

#[pymethods]
impl ReadTissue {
    fn mask(&self) -> Option<Array<u8>> {
        self.0.tissue.mask.as_ref().filter(|_| self.0.tissue.mesh.is_none()).map(|mask| classes_of(&mask.0))
    }

    /// The muscle and the collagen, as PNG.
    fn picture(&self, width_px: usize, dark: bool, watcher: &Watcher) -> PyResult<Vec<u8>> {
        let scenario = self.0.clone();
        work(watcher, move |relay| {
            if !WIDTH_PX.contains(&width_px) {
                refuse!("Pictures must be from {} to {} pixels wide.", WIDTH_PX.start(), WIDTH_PX.end());
            }
            let scenario = scenario.checked()?;
            let scene = Scene::bare(&scenario, scenario.build_mask(&relay.progress)?);
            let picture = figure(&scene, View::Phi, &[ModelKind::Fine], width_px, Paper::new(dark));
            written(|out| film::png(&picture, out))
        })
    }
}

#[pyfunction]
pub fn inspect(arguments: Vec<OsString>, watcher: &Watcher) -> PyResult<(Vec<u8>, ReadTissue)> {
    work(watcher, move |relay| {
        let (Command::Inspect { image, options, .. }, flags) = parse("inspect", arguments)? else { unreachable!() };
        let (facts, scenario) = Inspection::of(&options.opening(image), &flags, relay)?;
        Ok((json(&facts)?, ReadTissue(scenario)))
    })
}

#[pyclass(frozen)]
pub struct Tensors(Arc<command::Tensors>);

impl Tensors {
    fn file(&self, file: TensorFile, watcher: &Watcher) -> PyResult<Vec<u8>> {
        let tensors = self.0.clone();
        work(watcher, move |_| written(|out| tensors.write(file, out)))
    }
}

#[pymethods]
impl Tensors {
    fn tensors_npy(&self, watcher: &Watcher) -> PyResult<Vec<u8>> {
        self.file(TensorFile::TensorsNpy, watcher)
    }

    fn phi_npy(&self, watcher: &Watcher) -> PyResult<Vec<u8>> {
        self.file(TensorFile::PhiNpy, watcher)
    }

    fn tensors_csv(&self, watcher: &Watcher) -> PyResult<Vec<u8>> {
        self.file(TensorFile::TensorsCsv, watcher)
    }

    fn parts_csv(&self, watcher: &Watcher) -> PyResult<Vec<u8>> {
        self.file(TensorFile::PartsCsv, watcher)
    }
}

#[pyfunction]
pub fn homogenise(arguments: Vec<OsString>, watcher: &Watcher) -> PyResult<(Tensors, Snapshot)> {
    work(watcher, move |relay| {
        let (Command::Homogenise { input, options, output }, flags) = parse("homogenise", arguments)? else {
            unreachable!()
        };
        let mut work = Homogenising::new(&options.opening(input), output, &flags, relay)?;
        let tensors = work.solve(relay)?;
        work.export(Some(&tensors), relay)?;
        // The picture is headed by the method, which here is always that of tensors.
        let scenario = work.scene.scenario.with(&Change::of(&settings::METHOD, Method::Tensor)).checked()?;
        let snapshot = Snapshot::new(Scene { scenario, ..work.scene }, tensors.of_sheet().cloned());
        Ok((Tensors(Arc::new(tensors)), snapshot))
    })
}
