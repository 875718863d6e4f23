//! What is remembered from one start to the next.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Preferences {
    pub theme: egui::ThemePreference,
    pub zoom: f32,
    pub recent: Vec<PathBuf>,
}

impl Default for Preferences {
    fn default() -> Self {
        Self { theme: egui::ThemePreference::Dark, zoom: 1.0, recent: Vec::new() }
    }
}

impl Preferences {
    pub fn scale_zoom(&mut self, factor: f32) {
        self.zoom = ((self.zoom * factor * 20.0).round() / 20.0).clamp(0.6, 2.5);
    }
}
