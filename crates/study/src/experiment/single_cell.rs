//! One cell by itself: its beat, its currents and its restitution.

use fibrolens_engine::cell::prepared::USUAL_PULSE_MS;
use fibrolens_engine::cell::readout::Readout;
use fibrolens_engine::cell::single::SingleCell;
use fibrolens_engine::cell::spec::CellSpec;
use fibrolens_engine::error::{Error, Result};
use fibrolens_engine::progress::Progress;
use fibrolens_equations::beat::{BeatShape, DURATION_MS, STIMULUS_AT_MS};
use serde::{Deserialize, Serialize};

/// The interval at which a beat is recorded.
pub const SAMPLE_MS: f64 = 0.1;

/// The measures of one beat, whose pulse comes 10 ms into a run of 1 s. It serialises to what `fibrolens cell --json` prints.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CellReport {
    /// The voltage just before the pulse.
    pub rest_mv: f64,
    pub peak_mv: f64,
    /// The time spent above the level half way from the peak to the rest. None if the cell does not come back to that.
    pub apd50_ms: Option<f64>,
    pub apd90_ms: Option<f64>,
    /// The time step that a tissue of this cell takes.
    pub dt_ms: f64,
    /// How many beats it took to reach a steady state, if the cell was paced first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub paced_beats: Option<usize>,
    /// The memory that a node of tissue takes for this cell.
    pub bytes_per_node: usize,
    pub warnings: Vec<String>,
}

impl CellReport {
    pub fn of(spec: &CellSpec, progress: &Progress) -> Result<Self> {
        let (cell, mut single) = (spec.prepare(progress)?, spec.single(progress)?);
        let BeatShape { rest_mv, peak_mv, apd50_ms, apd90_ms } = single.standard_beat(DURATION_MS);
        if single.has_run_away() {
            return Err(Error::Failed(
                "The cell's voltage left the range of its model. Change its constants less.".into(),
            ));
        }
        let paced_beats = cell.pre_pacing.map(|pacing| pacing.beats);
        Ok(Self {
            rest_mv,
            peak_mv,
            apd50_ms,
            apd90_ms,
            dt_ms: cell.dt_ms,
            paced_beats,
            bytes_per_node: cell.bytes_per_node(),
            warnings: Vec::new(),
        })
    }
}

/// One variable through a beat, at every [`SAMPLE_MS`] or at every step if those are longer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Course {
    pub name: String,
    pub unit: String,
    pub is_current: bool,
    pub values: Vec<f32>,
}

/// A cell's beat as it is plotted.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RecordedBeat {
    pub report: CellReport,
    pub interval_ms: f64,
    pub voltages_mv: Vec<f32>,
    /// The membrane currents, and then the variable that was asked for.
    pub courses: Vec<Course>,
}

impl RecordedBeat {
    /// Records the beat with its currents, and with `variable` if the cell has that.
    pub fn of(spec: &CellSpec, variable: Option<&str>, progress: &Progress) -> Result<Self> {
        let cell = spec.prepare(progress)?;
        let all = cell.readouts();
        let asked = variable.and_then(|name| Readout::find(&all, name).ok()).map(|readout| (readout, false));
        let chosen: Vec<_> =
            all.iter().filter(|readout| readout.is_current).map(|readout| (readout, true)).chain(asked).collect();
        let mut readers: Vec<_> = chosen.iter().map(|(readout, _)| (readout.make_reader)()).collect();
        let course = |&(readout, is_current): &(&Readout, bool)| Course {
            name: readout.name.clone(),
            unit: readout.unit.clone(),
            is_current,
            values: Vec::new(),
        };
        let mut courses: Vec<_> = chosen.iter().map(course).collect();
        let stride = (SAMPLE_MS / cell.dt_ms).round().max(1.0) as usize;
        let (mut voltages_mv, mut steps, mut single) = (Vec::new(), 0_usize, SingleCell::new(&cell));
        for (duration_ms, pulse_ms) in [(STIMULUS_AT_MS, 0.0), (DURATION_MS - STIMULUS_AT_MS, USUAL_PULSE_MS)] {
            single.run(duration_ms, pulse_ms, |time_ms, single| {
                // Each stretch ends on the moment that the next begins with.
                if time_ms < duration_ms - cell.dt_ms / 2.0 {
                    if steps.is_multiple_of(stride) {
                        let states = single.states();
                        voltages_mv.push(single.voltage_mv as f32);
                        courses
                            .iter_mut()
                            .zip(&mut readers)
                            .for_each(|(course, read)| course.values.push(read(single.voltage_mv, &states) as f32));
                    }
                    steps += 1;
                }
                progress.check().is_ok()
            });
        }
        progress.check()?;
        Ok(Self {
            report: CellReport::of(spec, progress)?,
            interval_ms: stride as f64 * cell.dt_ms,
            voltages_mv,
            courses,
        })
    }
}
