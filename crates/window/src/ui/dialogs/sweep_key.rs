//! The rows of the sweep's form for any other setting, by its key, and for a protocol.

use egui::Ui;
use fibrolens_engine::error::{Result, refuse};
use fibrolens_study::scenario::vary::{KEYED_TABLES, Vary};
use toml::{Table, Value};

use crate::ui::widgets;

/// The settings that are often swept, each with its label, its key, and values to start from.
const COMMON: [(&str, &str, &str); 11] = [
    ("Cell model", "tissue.cell", "epicardial, atrial"),
    ("ATP", "tissue.physiology.atp_mmol_per_l", "2, 3, 4, 6.8"),
    ("Potassium", "tissue.physiology.potassium_mmol_per_l", "4, 5.4, 8, 10"),
    ("Remodelling", "tissue.physiology.remodelling", "0, 0.5, 1"),
    ("Sodium current", "tissue.physiology.scale.na", "0.25, 0.5, 1"),
    ("Quinidine", "tissue.physiology.drug.quinidine", "0, 1, 2, 4"),
    ("Fibroblasts", "tissue.physiology.fibroblasts", "0, 2, 4, 8"),
    ("Sodium in region 1", "tissue.region.1.physiology.scale.na", "0.25, 0.5, 1"),
    ("Fibre angle", "tissue.fibre_angle_deg", "0, 45, 90"),
    ("Time of S2", "stimulus.2.start_ms", "320, 360, 400"),
    ("Time of the first event", "event.1.at_ms", "500, 600, 700"),
];

/// The part of the sweep's form that is varied by key: one setting of the user's choice, and the S2 protocols.
#[derive(Default)]
pub struct KeyRows {
    key: String,
    values: String,
    /// The names of the S2 protocols that are ticked.
    pub protocols: Vec<String>,
}

impl KeyRows {
    pub fn show(&mut self, ui: &mut Ui) {
        let tooltip = "Any other setting, by its key in a scenario file";
        widgets::row(ui, "Other setting", tooltip, |ui| {
            let menu = ui.menu_button("Pick", |ui| {
                for (label, key, values) in COMMON {
                    if ui.button(label).on_hover_text(key).clicked() {
                        self.key = key.into();
                        self.values = values.into();
                    }
                }
            });
            widgets::named(menu.response, "Pick a setting", "Some that are often varied");
            widgets::text_field(ui, "Key of the other setting", "None", &mut self.key, ui.available_width() - 12.0)
                .on_hover_text(if self.key.is_empty() { tooltip } else { &self.key });
        });
        widgets::row(ui, "Its values", "With commas between them", |ui| {
            widgets::text_field(ui, "Values of the other setting", "", &mut self.values, ui.available_width() - 12.0)
        });
    }

    /// Adds the ticked protocols, and the values of the other setting, to what a sweep varies.
    pub fn add_to(&self, vary: &mut Vary) -> Result<()> {
        if !self.protocols.is_empty() {
            insert(&mut vary.by_key, "run.protocol", self.protocols.clone().into())?;
        }
        let items = self.values.split([',', ' ', ';']).filter(|item| !item.is_empty());
        let values: Vec<Value> = items.map(|item| item.parse().unwrap_or(item.into())).collect();
        match self.key.trim() {
            "" if values.is_empty() => Ok(()),
            _ if values.is_empty() => refuse!("Give the other setting some values, or clear its key."),
            key => insert(&mut vary.by_key, key, values.into()),
        }
    }
}

/// Puts a list under a dotted key, in nested tables.
fn insert(mut table: &mut Table, key: &str, list: Value) -> Result<()> {
    let parts: Vec<_> = key.split('.').collect();
    if parts.len() < 2 || !KEYED_TABLES.contains(&parts[0]) {
        refuse!("The other setting needs a key that starts with tissue, stimulus, event or run, such as tissue.cell.");
    }
    for part in &parts[..parts.len() - 1] {
        let Value::Table(nested) = table.entry(*part).or_insert(Table::new().into()) else {
            refuse!("{key} is varied already. Choose another setting.");
        };
        table = nested;
    }
    table.insert(parts[parts.len() - 1].into(), list);
    Ok(())
}
