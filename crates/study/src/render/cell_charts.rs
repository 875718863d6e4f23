//! The plots of one cell.

use fibrolens_engine::cell::readout::CALCIUM;
use fibrolens_engine::cell::single::SingleCell;
use fibrolens_engine::cell::spec::CellSpec;
use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_equations::beat::DURATION_MS;
use serde::{Deserialize, Serialize};

use super::chart::{Chart, Series, thinned};
use super::colour::SERIES;
use crate::experiment::single_cell::{CellReport, Course, RecordedBeat};

/// The currents that carry the most charge are plotted, up to this many.
const MOST_CURRENTS: usize = 7;
/// The upstroke and the notch are over by this time. Their currents would dwarf those of the plateau, so they are cut off.
const PLATEAU_FROM_MS: f64 = 25.0;
const OWN: [u8; 3] = SERIES[1];
const UNTREATED: [u8; 3] = SERIES[6];

/// The plots of a cell's beat. Where it is treated, those of its voltage and its variable show the untreated cell too.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CellCharts {
    pub report: CellReport,
    pub voltage: Chart,
    pub currents: Chart,
    /// The variable that was asked for, or else calcium, if the cell has it.
    pub variable: Option<Chart>,

    /// The names of all the variables that can be plotted and mapped.
    pub variables: Vec<String>,
}

impl CellCharts {
    pub fn of(cell: &CellSpec, variable: Option<&str>, progress: &Progress) -> Result<Self> {
        let beat_of =
            |curve: Curve| Ok((RecordedBeat::of(&curve.cell, Some(variable.unwrap_or(CALCIUM)), progress)?, curve));
        let beats: Vec<_> = Curve::compared(cell).map(beat_of).collect::<Result<_>>()?;
        let longest_ms = beats.iter().map(|(beat, _)| beat.report.apd90_ms.unwrap_or(DURATION_MS)).fold(0.0, f64::max);
        // The axis ends a little past a round time, so that the last label has room.
        let shown_ms = (1.06 * 100.0 * (1.1 * longest_ms / 100.0).ceil().max(1.0)).min(DURATION_MS);
        let mut voltage = Chart {
            include: vec![[0.0, -90.0], [shown_ms, 40.0]],
            ..chart("Action potential of one cell", ["Time (ms)", "mV"])
        };
        let mut of_variable = None;
        for (beat, curve) in &beats {
            let apd = beat.report.apd90_ms.map_or("none".into(), |ms| format!("{ms:.0} ms"));
            let series = curve.series(points(beat, &beat.voltages_mv, shown_ms));
            voltage.series.push(Series { name: format!("{}: {apd}", series.name), ..series });
            if let Some(course) = beat.courses.iter().find(|course| !course.is_current) {
                let own = of_variable.get_or_insert_with(|| chart(&course.name, ["Time (ms)", &course.unit]));
                own.series.push(curve.series(points(beat, &course.values, DURATION_MS.min(2.0 * shown_ms))));
            }
        }
        let (beat, _) = beats.last().expect("the cell itself comes last");
        let variables = cell.prepare(progress)?.readouts().into_iter().map(|readout| readout.name).collect();
        Ok(Self {
            report: beat.report.clone(),
            voltage,
            currents: currents_chart(beat, shown_ms),
            variable: of_variable,
            variables,
        })
    }

    /// Each chart, with the name that its files take.
    pub fn named(&self) -> impl Iterator<Item = (&'static str, &Chart)> {
        let variable = self.variable.iter().map(|chart| ("variable", chart));
        [("voltage", &self.voltage), ("currents", &self.currents)].into_iter().chain(variable)
    }
}

/// How the length of a premature beat depends on the rest before it.
pub fn restitution_chart(cell: &CellSpec, progress: &Progress) -> Result<Chart> {
    let series =
        |curve: Curve| Ok(curve.series(SingleCell::new(&*curve.cell.prepare(progress)?).restitution(progress)?));
    let series = Curve::compared(cell).map(series).collect::<Result<_>>()?;
    Ok(Chart { series, ..chart("Restitution of one cell", ["Diastolic interval (ms)", "APD90 (ms)"]) })
}

/// One of the cells that a chart compares.
struct Curve {
    name: &'static str,
    cell: CellSpec,
    is_for_comparison: bool,
}

impl Curve {
    /// The untreated cell if that is another, and then the cell itself.
    fn compared(cell: &CellSpec) -> impl Iterator<Item = Self> {
        let untreated = Self { name: "untreated", cell: CellSpec::untreated(cell.model), is_for_comparison: true };
        let own = Self {
            name: if cell.is_untreated() { "of one cell" } else { "treated" },
            cell: cell.clone(),
            is_for_comparison: false,
        };
        (!cell.is_untreated()).then_some(untreated).into_iter().chain([own])
    }

    fn series(&self, points: Vec<[f64; 2]>) -> Series {
        let colour = if self.is_for_comparison { UNTREATED } else { OWN };
        Series { name: self.name.into(), colour, dashed: self.is_for_comparison, points, ..Series::default() }
    }
}

fn chart(title: &str, axes: [&str; 2]) -> Chart {
    Chart { title: title.into(), axes: axes.map(String::from), ..Chart::default() }
}

fn points(beat: &RecordedBeat, values: &[f32], until_ms: f64) -> Vec<[f64; 2]> {
    let mut points = thinned(&values[..values.len().min((until_ms / beat.interval_ms) as usize + 1)], beat.interval_ms);
    points.retain(|[_, value]| value.is_finite());
    points
}

fn currents_chart(beat: &RecordedBeat, shown_ms: f64) -> Chart {
    let charge =
        |course: &Course| course.values.iter().map(|value| value.abs()).filter(|value| value.is_finite()).sum::<f32>();
    let mut currents: Vec<_> = beat.courses.iter().filter(|course| course.is_current).collect();
    currents.sort_by(|a, b| charge(b).total_cmp(&charge(a)));
    currents.truncate(MOST_CURRENTS);
    // They keep the model's order, and so their colours, as a slider changes which is the largest.
    currents.sort_by_key(|&own| beat.courses.iter().position(|course| std::ptr::eq(course, own)));
    let of_plateau =
        currents.iter().flat_map(|course| course.values.iter().skip((PLATEAU_FROM_MS / beat.interval_ms) as usize));
    let most = 1.2 * f64::from(of_plateau.fold(0.0, |most, value| value.abs().max(most)));
    let series = |(course, colour): (&&Course, _)| Series {
        name: course.name.rsplit('.').next().unwrap_or_default().into(),
        colour,
        points: points(beat, &course.values, shown_ms)
            .into_iter()
            .map(|[time_ms, value]| [time_ms, value.clamp(-most, most)])
            .collect(),
        ..Series::default()
    };
    Chart {
        title: "Currents, with the upstroke's cut off".into(),
        axes: ["Time (ms)".into(), currents.first().map_or(String::new(), |course| course.unit.clone())],
        series: currents.iter().zip(SERIES).map(series).collect(),
        ..Chart::default()
    }
}
