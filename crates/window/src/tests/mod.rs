//! The window, driven as a user would drive it, with no display.

mod arrhythmia;
mod defaults;
mod electrodes;
mod fibres;
mod files;
mod keeping;
mod live;
mod report;
mod tools;
mod watching;

use std::time::{Duration, Instant};

use egui::{Event, Key, Modifiers, PointerButton, Pos2, Role};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use fibrolens_engine::measure::verdict::Outcome;
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_study::experiment::report::Report;
use fibrolens_study::render::scene::Scene;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::run::ModelKind;
use fibrolens_study::testing::paper_blank;

use super::ui::preferences::Preferences;
use super::ui::window::App;

struct Window(Harness<'static, Option<App>>);

impl Window {
    fn with_data(scenario: Scenario, data_folder: Option<std::path::PathBuf>) -> Self {
        let show = move |ui: &mut egui::Ui, app: &mut Option<App>| {
            app.get_or_insert_with(|| {
                App::new(ui.ctx(), scenario.clone(), Preferences::default(), data_folder.as_deref())
            })
            .show(ui);
        };
        let builder = Harness::builder().with_size([1280.0, 1000.0]).with_step_dt(0.1).with_accessibility_check(true);
        let mut window = Self(builder.build_ui_state(show, None));
        window.app().workbench.live.playback.repeat = false;
        window.wait_until("the first picture", |app| {
            app.workbench.results().is_some() && app.workbench.display.painted().is_some()
        });
        window
    }

    fn on(scenario: Scenario) -> Self {
        Self::with_data(scenario, None)
    }

    /// A window on 2 × 0.6 mm of clean muscle.
    fn blank() -> Self {
        Self::on(paper_blank(200, 60))
    }

    fn app(&mut self) -> &mut App {
        self.0.state_mut().as_mut().unwrap()
    }

    fn scenario(&mut self) -> &Scenario {
        &self.app().workbench.document.scenario
    }

    fn mask(&mut self) -> std::sync::Arc<Mask> {
        self.wait_until("the mask", |app| app.workbench.files.task.is_none() && app.workbench.mask().is_some());
        self.app().workbench.mask().unwrap()
    }

    /// Draws frames until `done` is true. The deadline only keeps a broken test from hanging.
    #[track_caller]
    fn wait_until(&mut self, what: &str, done: impl Fn(&mut App) -> bool) {
        let deadline = Instant::now() + Duration::from_secs(240);
        self.0.step();
        while !done(self.app()) {
            assert!(Instant::now() < deadline, "waited in vain for {what}");
            std::thread::sleep(Duration::from_millis(4));
            self.0.step();
        }
        self.0.run_steps(2);
    }

    /// Plays to the end of the scenario, and waits for its picture, which is the moment that an export takes.
    fn report(&mut self) -> Report {
        let playback = &mut self.app().workbench.live.playback;
        (playback.speed_ms_per_s, playback.playing) = (200.0, true);
        self.wait_until("the end of the run", |app| {
            let workbench = &app.workbench;
            let is_at_end = |scene: &Scene| Some(scene.time_ms) >= workbench.live.playback.end_ms;
            workbench.live.playback.at_end()
                && workbench.results().is_some_and(|results| is_at_end(&results.scene))
                && workbench.display.painted().is_some_and(|painted| is_at_end(&painted.scene))
        });
        self.app().workbench.results().unwrap().report.clone()
    }

    fn outcomes(&mut self) -> [Outcome; 2] {
        let report = self.report();
        ModelKind::BOTH.map(|kind| report.get(kind).unwrap().outcome)
    }

    #[track_caller]
    fn click(&mut self, label: &str) {
        self.0.get_all_by_label(label).next().unwrap().click();
        self.0.run_steps(3);
    }

    #[track_caller]
    fn type_into(&mut self, role: Role, label: &str, text: &str) {
        self.0.get_by_role_and_label(role, label).focus();
        self.0.run_steps(2);
        self.press(Modifiers::COMMAND, Key::A);
        self.0.event(Event::Text(text.into()));
        self.press(Modifiers::NONE, Key::Enter);
    }

    #[track_caller]
    fn set(&mut self, label: &str, number: &str) {
        self.type_into(Role::SpinButton, label, number);
    }

    fn press(&mut self, modifiers: Modifiers, key: Key) {
        self.0.key_press_modifiers(modifiers, key);
        self.0.run_steps(3);
    }

    fn shows(&self, words: &str) -> bool {
        self.0.query_all_by_label_contains(words).next().is_some()
    }

    /// Presses, moves and releases over the fine pane, all within one frame.
    fn drag(&mut self, from_px: [f64; 2], to_px: [f64; 2]) {
        let [from, to] = [from_px, to_px].map(|[x, y]| self.app().camera.lenses[0].on_screen(PointPx::new(x, y)));
        let button = |pos: Pos2, pressed| Event::PointerButton {
            pos,
            button: PointerButton::Primary,
            pressed,
            modifiers: Modifiers::NONE,
        };
        self.0.input_mut().events.extend([
            Event::PointerMoved(from),
            button(from, true),
            Event::PointerMoved(to),
            button(to, false),
        ]);
        self.0.run_steps(3);
    }

    fn tap(&mut self, at_px: [f64; 2]) {
        self.drag(at_px, at_px);
    }

    fn collagen_px(&mut self) -> usize {
        self.mask().count(Pixel::Collagen)
    }
}
