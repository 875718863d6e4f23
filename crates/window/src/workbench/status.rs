//! The status of the live run, which the result card reports.

use fibrolens_engine::error::Error;
use fibrolens_engine::progress::Progress;
use fibrolens_study::experiment::report::Report;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::homogenisation::Method;
use fibrolens_study::scenario::view::View;

use super::display::Display;
use super::job::Derived;
use super::live::Live;
use super::playback::Playback;
use super::stepper::Results;

/// Whether the live run is being prepared, has failed, or has results to show.
pub enum Status<'a> {
    Working(Progress),
    Failed(Error),
    /// The run's first frame has not come yet.
    Waiting,
    Running {
        results: &'a Results,
        /// What was known at the moment on screen. `results` may be further on.
        report: &'a Report,
        catching_up_to_ms: Option<f64>,
    },
}

impl<'a> Status<'a> {
    pub fn of(scenario: &Scenario, live: &'a Live, display: &Display) -> Self {
        let state = live.engine.state();
        let doubts = (display.view == View::Trust).then_some(&display.doubts);
        let doubting = doubts.and_then(|doubts| doubts.job.as_ref()).map(|job| &job.progress);
        let tensors = (display.view.shows_tensors() && scenario.homogenisation.method == Method::Connected)
            .then_some(&display.tensors);
        let solving = tensors.and_then(|tensors| tensors.job.as_ref()).map(|job| &job.progress);
        let of_volume = tensors.and(scenario.tissue.volume.as_ref()).map(|_| &display.volume_tensors);
        let solving = solving.or(of_volume.and_then(|tensors| tensors.job.as_ref()).map(|job| &job.progress));
        if let Some(progress) = state.building.as_ref().or(doubting).or(solving) {
            return Self::Working(progress.clone());
        }
        if let Some(error) = state
            .error
            .as_ref()
            .or(doubts.and_then(Derived::error))
            .or(tensors.and_then(Derived::error))
            .or(of_volume.and_then(Derived::error))
        {
            return Self::Failed(error.clone());
        }
        let Playback { clock_ms, computed_ms, .. } = live.playback;
        let catching_up_to_ms = (clock_ms > computed_ms + 1.0).then_some(clock_ms);
        let shown = live.results_of(scenario).zip(live.playback.shown_report.as_ref());
        shown.map_or(Self::Waiting, |(results, report)| Self::Running { results, report, catching_up_to_ms })
    }
}
