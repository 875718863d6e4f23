//! What the tabs under the panes hold.

use fibrolens_engine::numbers::figures;
use fibrolens_study::render::chart::{Plot, Series};
use fibrolens_study::render::colour::SERIES;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::run::ModelKind;
use fibrolens_study::scenario::tissue::Tissue;

use super::batch::Batch;
use super::engine::Results;
use super::inspector::Inspector;
use super::s2::S2Search;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Tab {
    #[default]
    Plots,
    Electrograms,
    Inspector,
    Protocols,
    Comparison,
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
    pub pins: Vec<Pin>,
    pub inspector: Inspector,
    pub comparison: Option<Batch>,
    pub s2: S2Search,
}

impl Dock {
    /// A dock that opens on the electrograms if the scenario has electrodes, or on the inspector if its lesson asks.
    pub fn for_scenario(scenario: &Scenario) -> Self {
        let mut dock = Self::default();
        if !scenario.run.electrodes.is_empty() {
            dock.tab = Tab::Electrograms;
        }
        if let Some(at_mm) = scenario.lesson.as_ref().and_then(|lesson| lesson.inspect_mm) {
            dock.tab = Tab::Inspector;
            dock.inspector.options.same_window = true;
            dock.inspector.at_px = Some(scenario.tissue.grid().px_of(at_mm.into()));
        }
        dock
    }

    /// Pins all that has been computed, wherever the clock stands.
    pub fn pin(&mut self, results: &Results) {
        let scenario = &results.scene.scenario;
        let number = self.pins.len();
        let fine_is_pinned = self.pins.last().is_some_and(|pin| pin.tissue == scenario.tissue);
        let pinned = |series: Series, plot: Plot| {
            let kind = series.model.filter(|_| plot == Plot::Probes || !series.dashed)?;
            let what = match kind {
                ModelKind::Fine if fine_is_pinned => return None,
                ModelKind::Fine => "fine".into(),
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
