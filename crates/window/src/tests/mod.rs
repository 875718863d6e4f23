//! The window, driven as a user would drive it, with no display.

mod arrhythmia;
mod cells;
mod defaults;
mod electrodes;
mod fibres;
mod files;
mod journeys;
mod keeping;
mod layout;
mod live;
mod meshes;
mod report;
mod result;
mod thumbnails;
mod tools;
mod volumes;
mod watching;
mod workers;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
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
use super::workbench::platform::{Background, Platform, Services};

/// How long a test waits for anything. It only keeps a broken test from hanging.
const PATIENCE: Duration = Duration::from_secs(240);

/// What the harness keeps free round the window.
const HARNESS_MARGINS: egui::Vec2 = egui::Vec2::splat(16.0);

/// The pages that the window has asked a browser to show.
type Pages = Arc<Mutex<Vec<PathBuf>>>;

/// The desktop's clock and threads, with a browser that only takes note of its pages.
struct TestServices {
    ctx: egui::Context,
    started: Instant,
    pages: Pages,
}

impl Services for TestServices {
    fn wake_after(&self, delay: Duration) {
        self.ctx.request_repaint_after(delay);
    }

    fn now(&self) -> Duration {
        self.started.elapsed()
    }

    fn show_page(&self, page: &Path) -> std::io::Result<()> {
        self.pages.lock().unwrap().push(page.into());
        Ok(())
    }
}

#[derive(Debug)]
struct Dropped(PathBuf);

impl egui::DroppedFile for Dropped {
    fn path(&self) -> &Path {
        &self.0
    }

    fn bytes(&self) -> Result<Vec<u8>, String> {
        std::fs::read(&self.0).map_err(|error| error.to_string())
    }
}

struct Window(Harness<'static, Option<App>>, Pages);

impl Window {
    /// A tall window, in which a few open sections need no scrolling.
    fn with_data(scenario: Scenario, data_folder: Option<PathBuf>) -> Self {
        Self::new(scenario, data_folder, [1280.0, 1200.0])
    }

    /// A window on a projector's screen.
    fn projected(scenario: Scenario) -> Self {
        Self::new(scenario, None, (egui::vec2(1280.0, 720.0) + HARNESS_MARGINS).into())
    }

    fn new(scenario: Scenario, data_folder: Option<PathBuf>, size: [f32; 2]) -> Self {
        // With this variable, every test's work passes through messages as it does in a browser.
        let has_workers = std::env::var_os("FIBROLENS_TEST_WORKERS").is_some() && data_folder.is_none();
        let threads = Background::Threads(|work| _ = std::thread::spawn(work));
        Self::with_background(scenario, data_folder, size, if has_workers { workers::background() } else { threads })
    }

    fn with_background(
        scenario: Scenario,
        data_folder: Option<PathBuf>,
        size: [f32; 2],
        background: Background,
    ) -> Self {
        let pages = Pages::default();
        let shown_pages = pages.clone();
        let show = move |ui: &mut egui::Ui, app: &mut Option<App>| {
            app.get_or_insert_with(|| {
                let services =
                    TestServices { ctx: ui.ctx().clone(), started: Instant::now(), pages: shown_pages.clone() };
                App::new(
                    ui.ctx(),
                    Platform::new(services, background.clone()),
                    scenario.clone(),
                    Preferences::default(),
                    data_folder.as_deref(),
                )
            })
            .show(ui);
        };
        let builder = Harness::builder().with_size(size).with_step_dt(0.1).with_accessibility_check(true);
        let mut window = Self(builder.build_ui_state(show, None), pages);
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

    /// Draws frames until `done` is true.
    #[track_caller]
    fn wait_until(&mut self, what: &str, done: impl Fn(&mut App) -> bool) {
        let deadline = Instant::now() + PATIENCE;
        self.0.step();
        while !done(self.app()) {
            assert!(Instant::now() < deadline, "waited in vain for {what}");
            std::thread::sleep(Duration::from_millis(4));
            self.0.step();
        }
        self.0.run_steps(2);
    }

    #[track_caller]
    fn wait_to_show(&mut self, words: &str) {
        let deadline = Instant::now() + PATIENCE;
        while !self.shows(words) {
            assert!(Instant::now() < deadline, "waited in vain for {words}");
            std::thread::sleep(Duration::from_millis(4));
            self.0.step();
        }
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
        Report::clone(&self.app().workbench.results().unwrap().report)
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

    /// Finds something through the search, and takes the best match.
    fn search(&mut self, words: &str) {
        self.press(Modifiers::COMMAND, Key::F);
        self.0.event(Event::Text(words.into()));
        self.0.run_steps(2);
        self.press(Modifiers::NONE, Key::Enter);
        self.0.run_steps(3);
    }

    fn drop_file(&mut self, path: &Path) {
        self.0.input_mut().dropped_files.push(Arc::new(Dropped(path.into())));
    }

    fn seek(&mut self, time_ms: f64) {
        self.0.get_by_role_and_label(Role::Slider, "Time").set_value_accesskit(time_ms);
        self.wait_until("that moment", |app| {
            app.workbench.display.painted().is_some_and(|painted| painted.scene.time_ms <= time_ms + 0.01)
        });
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
