//! Runs the window under eframe, on the desktop or in a web page.

use super::preferences::Preferences;
use super::taps::Taps;
use super::theme;
use super::window::App;

/// What the desktop or the page adds to the window.
pub trait Surroundings: 'static {
    /// The key under which the preferences are stored.
    const PREFERENCES_KEY: &str;

    fn after_frame(&mut self, app: &mut App, ctx: &egui::Context, frame: &eframe::Frame);
}

pub struct Shell<S> {
    pub app: App,
    pub surroundings: S,
    taps: Taps,
}

impl<S: Surroundings> Shell<S> {
    pub fn new(app: App, surroundings: S) -> Self {
        Self { app, surroundings, taps: Taps::default() }
    }

    pub fn stored_preferences(creation: &eframe::CreationContext) -> Preferences {
        creation.storage.and_then(|storage| eframe::get_value(storage, S::PREFERENCES_KEY)).unwrap_or_default()
    }
}

impl<S: Surroundings> eframe::App for Shell<S> {
    fn ui(&mut self, ui: &mut egui::Ui, frame: &mut eframe::Frame) {
        self.app.show(ui);
        self.surroundings.after_frame(&mut self.app, ui.ctx(), frame);
    }

    fn raw_input_hook(&mut self, ctx: &egui::Context, input: &mut egui::RawInput) {
        if self.taps.spread(&mut input.events) {
            ctx.request_repaint();
        }
    }

    fn clear_color(&self, visuals: &egui::Visuals) -> [f32; 4] {
        theme::panel_colour(visuals).to_normalized_gamma_f32()
    }

    fn save(&mut self, storage: &mut dyn eframe::Storage) {
        eframe::set_value(storage, S::PREFERENCES_KEY, &self.app.preferences());
    }

    fn persist_egui_memory(&self) -> bool {
        false
    }

    #[cfg(target_family = "wasm")]
    fn as_any_mut(&mut self) -> Option<&mut dyn std::any::Any> {
        Some(self)
    }
}
