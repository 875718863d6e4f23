//! What the tabs under the panes hold.

use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::numbers::figures;
use fibrolens_study::experiment::report::Report;
use fibrolens_study::render::chart::{Plot, Series};
use fibrolens_study::render::colour::SERIES;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::run::ModelKind;
use fibrolens_study::scenario::tissue::Tissue;

use super::batch::Batch;
use super::ghost::Ghost;
use super::inspector::{Inspector, InspectorOptions};
use super::s2::S2Search;
use super::stepper::Results;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Tab {
    #[default]
    Velocity,
    Front,
    Local,
    Traces,
    Variable,
    Cell,
    Cycles,
    Electrograms,
    Inspector,
    Protocols,
    Comparison,
}

impl Tab {
    /// The plot of a run that this tab shows, if it shows one that can be pinned.
    pub fn plot(self) -> Option<Plot> {
        match self {
            Self::Velocity => Some(Plot::Velocity),
            Self::Front => Some(Plot::Front),
            Self::Local => Some(Plot::Local),
            Self::Traces => Some(Plot::Probes),
            Self::Variable => Some(Plot::Variable),
            _ => None,
        }
    }
}

/// Curves that stay in the plots while other settings are tried.
pub struct Pin {
    tissue: Tissue,
    /// The pinned curves for each [`Plot`].
    pub series: [Vec<Series>; Plot::ALL.len()],
}

/// The state of the tabs under the panes: which is open, and what each holds.
#[derive(Default)]
pub struct Dock {
    pub tab: Tab,
    /// Whether the tab has just been chosen, so that a folded dock should open.
    pub is_called: bool,
    /// Whether the run has re-entered. The first time that it does, the cycle length takes the velocity's place.
    pub has_reentered: bool,
    pub pins: Vec<Pin>,
    pub ghost: Option<Ghost>,
    pub inspector: Inspector,
    pub comparison: Option<Batch>,
    pub s2: S2Search,
}

impl Dock {
    /// A dock that opens on what the scenario records, or on the cell or the inspector if its lesson is about that.
    pub fn for_scenario(scenario: &Scenario) -> Self {
        let mut dock = Self::default();
        if !scenario.run.probes_mm.is_empty() {
            dock.tab = Tab::Traces;
        }
        if !scenario.run.electrodes.is_empty() {
            dock.tab = Tab::Electrograms;
        }
        if scenario.lesson.is_some() && matches!(scenario.tissue.cell, CellModel::File(_)) {
            dock.tab = Tab::Cell;
        }
        if let Some(at_mm) = scenario.lesson.as_ref().and_then(|lesson| lesson.inspect_mm) {
            dock.tab = Tab::Inspector;
            dock.inspector.options = InspectorOptions { same_window: true, is_relative: true, page: None };
            dock.inspector.at_px = Some(scenario.tissue.grid().px_of(at_mm.into()));
        }
        dock
    }

    pub fn open(&mut self, tab: Tab) {
        (self.tab, self.is_called) = (tab, true);
    }

    /// Turns to the cycle length when re-entry begins, and back to the velocity when a tab has lost its meaning.
    /// `shown` is the report of the moment on screen, and `computed` that of the whole run so far.
    pub fn follow(&mut self, scenario: &Scenario, shown: &Report, computed: &Report) {
        let has_reentered = shown.has_reentry();
        if has_reentered && !self.has_reentered && matches!(self.tab, Tab::Velocity | Tab::Traces) {
            self.tab = Tab::Cycles;
        }
        self.has_reentered = has_reentered || self.has_reentered && computed.has_reentry();
        if !self.has_meaning(self.tab, scenario) {
            self.tab = Tab::Velocity;
        }
    }

    /// Whether a tab has anything to show for this scenario.
    pub fn has_meaning(&self, tab: Tab, scenario: &Scenario) -> bool {
        match tab {
            Tab::Traces => !scenario.run.probes_mm.is_empty(),
            Tab::Variable => !scenario.run.probes_mm.is_empty() && scenario.run.variable.is_some(),
            Tab::Cycles => self.has_reentered,
            Tab::Comparison => !scenario.tissue.has_clean_twin(),
            _ => true,
        }
    }

    /// Pins all that has been computed, wherever the clock stands.
    pub fn pin(&mut self, results: &Results) {
        let scenario = &results.scene.scenario;
        let number = self.pins.len();
        let fine_is_pinned = self.pins.last().is_some_and(|pin| pin.tissue == scenario.tissue);
        let pinned = |series: Series, plot: Plot| {
            let kind = series.model.filter(|_| plot.is_of_probes() || !series.dashed)?;
            let what = match kind {
                ModelKind::Fine if fine_is_pinned => return None,
                ModelKind::Fine => scenario.tissue.name_of(kind),
                _ if scenario.tissue.mesh.is_some() => scenario.tissue.title_of(kind).to_lowercase(),
                ModelKind::Homogenised => scenario.homogenisation.screen_label(),
            };
            let cm_per_s = results.report.get(kind).and_then(|model| model.front_cm_per_s);
            let velocity = cm_per_s.map(|cm_per_s| format!(": {} cm/s", figures(cm_per_s, 3))).unwrap_or_default();
            Some(Series {
                name: format!("Pin {}, {what}{velocity}", number + 1),
                colour: SERIES[1 + number % (SERIES.len() - 1)],
                dashed: kind == ModelKind::Fine,
                is_histogram: false,
                ..series
            })
        };
        let series = Plot::ALL.map(|plot| {
            plot.chart(&results.scene).series.into_iter().filter_map(|series| pinned(series, plot)).collect()
        });
        self.pins.push(Pin { tissue: scenario.tissue.clone(), series });
    }
}
