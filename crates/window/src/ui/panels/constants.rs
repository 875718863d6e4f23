//! The constants of a compiled cell model, and how its file is read.

use egui::{DragValue, Label, RichText, Ui};
use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::cell::file::Role;
use fibrolens_engine::numbers::figures;
use fibrolens_study::scenario::physiology::{Physiology, Quantity};
use fibrolens_study::scenario::settings;
use lucide_icons::Icon;

use crate::ui::{theme, widgets};

/// Shows a row for each constant that is set or scaled, and a menu of all the model's constants.
pub fn show(ui: &mut Ui, model: CellModel, physiology: &mut Physiology) {
    let Some(cell) = model.file().and_then(|file| file.cell().ok()) else { return };
    for (numbers, is_factor) in [(&mut physiology.set, false), (&mut physiology.scale, true)] {
        numbers.0.retain(|quantity, number| {
            let Quantity::Constant(name) = quantity else { return true };
            let unit =
                cell.constant_named(name).map_or(String::new(), |index| cell.equations.variables[index].unit.symbol());
            !row(ui, name, number, if is_factor { "×" } else { &unit })
        });
    }
    let (setting, names) = (&settings::SET, cell.constants().map(|(variable, _)| variable.name.as_str()));
    let picked = widgets::row(ui, setting.title, setting.help, |ui| {
        widgets::long_menu(ui, "Constant to change", setting.help, "Change one…", names)
    });
    if let Some((variable, value)) = cell.constants().find(|(variable, _)| Some(&*variable.name) == picked) {
        physiology.set.0.entry(Quantity::Constant(variable.name.clone())).or_insert(value);
    }
}

/// Shows a changed constant, and returns whether it is to be put back.
fn row(ui: &mut Ui, name: &str, number: &mut f64, unit: &str) -> bool {
    ui.add(Label::new(RichText::new(name).color(theme::changed_colour(ui.visuals()))).truncate());
    let line = ui.horizontal(|ui| {
        // A constant may be of any size, so it moves by a share of itself.
        let speed = if *number == 0.0 { 0.01 } else { number.abs() / 200.0 };
        let field = DragValue::new(number).speed(speed).max_decimals(30).update_while_editing(false);
        widgets::named(ui.add(field.custom_formatter(|value, _| figures(value, 5))), name, "Drag, or click and type");
        let reset = widgets::named(
            ui.small_button(Icon::RotateCcw.unicode().to_string()),
            &format!("Reset {name}"),
            "Go back to the model's value",
        );
        ui.add(Label::new(RichText::new(unit).weak()).truncate());
        reset.clicked()
    });
    line.inner
}

/// Shows which variables of a file are its voltage and its stimulus, and returns the model with any that was changed.
pub fn roles(ui: &mut Ui, model: CellModel) -> CellModel {
    let CellModel::File(file) = model else { return model };
    let Ok(cell) = file.cell() else { return model };
    let (variables, mut changed) = (&cell.equations.variables, model);
    for (role, setting, own) in [
        (Role::Voltage, &settings::CELL_VOLTAGE, Some(cell.voltage)),
        (Role::Stimulus, &settings::CELL_STIMULUS, cell.stimulus),
    ] {
        let candidates = variables.iter().filter(|variable| variable.is_state() == (role == Role::Voltage));
        let (names, shown) =
            (candidates.map(|variable| variable.name.as_str()), own.map_or("none", |own| &variables[own].name));
        let name = format!("{} of the cell's file", setting.title);
        if let Some(name) = widgets::row(ui, setting.title, setting.help, |ui| {
            widgets::long_menu(ui, &name, setting.help, shown, names)
        }) {
            changed = model.with_source(|source| *source.named_as(role) = Some(name.into()));
        }
    }
    let (setting, mut mv) = (&settings::CELL_MV, cell.mv);
    if mv != [1.0, 0.0] {
        widgets::row(ui, setting.title, setting.help, |ui| {
            // These are typed and not dragged, since each new value has the file read again.
            for (value, name) in mv.iter_mut().zip(["Voltage scale", "Voltage offset"]) {
                widgets::named(
                    ui.add(DragValue::new(value).speed(0.0).update_while_editing(false)),
                    name,
                    setting.help,
                );
            }
        });
    }
    cell.doubts.iter().for_each(|doubt| widgets::warning(ui, doubt));
    if mv == cell.mv { changed } else { model.with_source(|source| source.mv = Some(mv)) }
}
