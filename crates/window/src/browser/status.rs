//! The state of the window as JSON, for the scripts of a page and for its tests.

use crate::ui::window::App;
use crate::workbench::import::Import;

/// `report` is what `fibrolens run --json` prints, as far as the run has come. `zoom` turns the window's points into the page's.
pub fn of(App { workbench: bench, camera, .. }: &App, zoom: f32) -> serde_json::Value {
    let (scenario, playback) = (&bench.document.scenario, &bench.live.playback);
    let pictured = bench.showing().scenario(scenario);
    let in_page = |rect: egui::Rect| [rect.left(), rect.top(), rect.width(), rect.height()].map(|points| zoom * points);
    serde_json::json!({
        "title": bench.document.name(),
        "time_ms": bench.results().map(|_| playback.clock_ms),
        "speed_ms_per_s": playback.speed_ms_per_s,
        "is_playing": playback.playing,
        "is_building": bench.live.engine.state().building.is_some(),
        "import": bench.files.import.as_ref().map(import_status),
        "is_zoomed": camera.is_zoomed(),
        "has_ended": bench.live.final_results_of(scenario).is_some(),
        "report": bench.results().map(|results| &results.report),
        "notice": bench.files.notice.as_ref().map(|notice| &notice.text),
        "error": bench.live.engine.state().error.as_ref().map(ToString::to_string),
        "panes": camera.lenses.iter().map(|lens| in_page(lens.covered(&pictured.tissue.grid()))).collect::<Vec<_>>(),
    })
}

/// What the import dialog has found: nothing yet, the mask's figures, or an error.
fn import_status(import: &Import) -> serde_json::Value {
    serde_json::json!({
        "size_px": import.ready().map(|preview| preview.scenario.tissue.size_px()),
        "collagen_fraction": import.ready().map(|preview| preview.survey.collagen_fraction),
        "error": import.preview.error().map(ToString::to_string),
    })
}
