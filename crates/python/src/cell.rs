//! `cell`.

use std::ffi::OsString;
use std::sync::Arc;

use fibrolens::commands::arguments::Command;
use fibrolens::commands::cell::PreparedCell;
use fibrolens_engine::cell::readout::CALCIUM;
use fibrolens_study::experiment::single_cell::RecordedBeat;
use fibrolens_study::files::svg;
use fibrolens_study::render::cell_charts::CellCharts;
use pyo3::prelude::*;

use crate::grammar::parse;
use crate::snapshot::Array;
use crate::work::{Watcher, json, work, written};

#[pyclass(frozen)]
pub struct Cell(Arc<PreparedCell>);

#[derive(IntoPyObject)]
pub struct Beat {
    interval_ms: f64,
    voltage_mv: Array<f32>,
    /// The membrane currents and any other variable, by name.
    courses: Vec<(String, Array<f32>)>,
}

#[pymethods]
impl Cell {
    fn beat(&self, watcher: &Watcher) -> PyResult<Beat> {
        let cell = self.0.clone();
        work(watcher, move |relay| {
            let beat = RecordedBeat::of(&cell.spec(), cell.variable().or(Some(CALCIUM)), &relay.progress)?;
            let courses = beat.courses.into_iter().map(|course| (course.name, Array::list(course.values))).collect();
            Ok(Beat { interval_ms: beat.interval_ms, voltage_mv: Array::list(beat.voltages_mv), courses })
        })
    }

    fn svg(&self, watcher: &Watcher) -> PyResult<Vec<u8>> {
        let cell = self.0.clone();
        work(watcher, move |relay| {
            let charts = CellCharts::of(&cell.spec(), cell.variable(), &relay.progress)?;
            let drawn: Vec<_> =
                charts.named().map(|(_, chart)| chart.clone()).filter(|chart| !chart.series.is_empty()).collect();
            written(|out| svg::write(&drawn, &cell.spec().model.to_string(), out))
        })
    }
}

#[pyfunction]
pub fn cell(arguments: Vec<OsString>, watcher: &Watcher) -> PyResult<(Vec<u8>, Cell)> {
    work(watcher, move |relay| {
        let (Command::Cell(arguments), flags) = parse("cell", arguments)? else { unreachable!() };
        let cell = PreparedCell::new(arguments, &flags, relay)?;
        let report = cell.measure(relay)?;
        cell.export(relay)?;
        Ok((json(&report)?, Cell(Arc::new(cell))))
    })
}
