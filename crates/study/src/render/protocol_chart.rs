//! The trials of an S2 protocol as charts.

use super::chart::{Chart, RunMark, Series};
use super::colour::MODELS;
use crate::experiment::protocol_report::{ProtocolReport, TrialReport};
use crate::scenario::run::PerModel;
use crate::scenario::s2::S2Protocol;

/// The plots of an S2 protocol's trials.
#[derive(Clone, Copy)]
pub enum ProtocolPlot {
    Apd,
    Velocity,
    Reentry,
}

impl ProtocolPlot {
    pub const ALL: [Self; 3] = [Self::Apd, Self::Velocity, Self::Reentry];

    pub fn of(protocol: S2Protocol) -> &'static [Self] {
        match protocol {
            S2Protocol::Restitution => &[Self::Apd, Self::Velocity],
            S2Protocol::Refractory => &[Self::Velocity],
            S2Protocol::Vulnerability => &[Self::Reentry],
            S2Protocol::Inducibility => &[],
        }
    }

    /// The plot's name as it appears in the names of exported files.
    pub fn name(self) -> &'static str {
        ["s2-apd", "s2-velocity", "s2-reentry"][self as usize]
    }

    fn point(self, trial: &TrialReport) -> Option<[f64; 2]> {
        match self {
            Self::Apd => Some([trial.diastolic_ms?, trial.apd80_ms?]),
            Self::Velocity => Some([trial.coupling_ms, if trial.got_through() { trial.front_cm_per_s? } else { 0.0 }]),
            Self::Reentry => {
                Some([trial.coupling_ms, if trial.sustained == Some(false) { 0.5 } else { f64::from(trial.reentered) }])
            }
        }
    }

    /// Charts the models' trials. A point's run is its trial's index among those of all the models, the fine one's first.
    pub fn chart(self, protocols: &PerModel<Option<ProtocolReport>>) -> Chart {
        let (title, axes) = match self {
            Self::Apd => ("Restitution of APD", ["Diastolic interval (ms)", "APD80 (ms)"]),
            Self::Velocity => ("Velocity of S2", ["Coupling interval (ms)", "Velocity (cm/s)"]),
            Self::Reentry => ("Vulnerable window", ["Coupling interval (ms)", "Re-entry: ½ brief, 1 lasting"]),
        };
        let mut chart = Chart { title: title.into(), axes: axes.map(String::from), ..Chart::default() };
        let mut runs = 0..;
        for (kind, protocol) in protocols.present() {
            let mut series = Series { name: kind.title().into(), colour: MODELS[kind], ..Series::default() };
            for (trial, run) in protocol.trials.iter().zip(&mut runs) {
                let Some(point) = self.point(trial) else { continue };
                series.points.push(point);
                series.runs.push(RunMark { run, crossed: trial.got_through() || trial.reentered });
                if matches!(self, Self::Reentry) {
                    chart.include = vec![[point[0], 0.0], [point[0], 1.0]];
                }
            }
            chart.series.push(series);
            if let Some(control) = protocol.without_collagen.as_ref().filter(|control| control.differs) {
                let points = control.trials.iter().filter_map(|trial| self.point(trial)).collect();
                let name = format!("{}, no collagen", kind.title());
                chart.series.push(Series { name, colour: MODELS[kind], dashed: true, points, ..Series::default() });
            }
        }
        chart
    }
}
