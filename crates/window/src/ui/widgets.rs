//! Controls that every panel uses. Each gives its control a name and a tooltip.

use std::ops::RangeInclusive;
use std::time::Duration;

use egui::emath::Numeric;
use egui::{Atom, Button, Color32, DragValue, Event, Key, Response, RichText, Sense, Ui, Vec2, vec2};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::spelling::{Choice, help, name};
use fibrolens_study::scenario::setting::Setting;
use lucide_icons::Icon;

use super::rows;
use super::theme::{ACCENT, BAR_HEIGHT, ICON_TEXT};
use super::wording::without_flags;

const MENU_WIDTH: f32 = 136.0;

/// How a choice is written in the window.
pub fn title(choice: &impl Choice) -> String {
    title_of(&name(choice))
}

/// How a choice is written in the window, given its kebab-case name.
pub fn title_of(name: &str) -> String {
    let name = name.replace('-', " ");
    match name.as_str() {
        "phi" => "Muscle fraction φ".into(),
        "gif" | "apng" | "vtk" | "apd" => name.to_uppercase(),
        "vtk series" => "VTK series".into(),
        "carp" => "openCARP".into(),
        "monoalg3d" => "MonoAlg3D".into(),
        "difference" => "Difference in time".into(),
        "frequency" => "Dominant frequency".into(),
        "velocity" => "Local velocity".into(),
        "variable" => "Cell variable".into(),
        "tp06 epi" => "TP06 epicardial".into(),
        "tp06 m" => "TP06 M cell".into(),
        "tp06 endo" => "TP06 endocardial".into(),
        _ => capitalised(&name),
    }
}

pub fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// A label, and beside it controls that take their name from it.
pub fn row<R>(ui: &mut Ui, label: &str, tooltip: &str, controls: impl FnOnce(&mut Ui) -> R) -> R {
    rows::marked(ui, label, tooltip, false, controls).1
}

/// A square button with an icon, which has a frame only while it is selected or under the pointer.
pub fn icon_button(ui: &mut Ui, icon: Icon, is_selected: bool, name: &str, tooltip: &str) -> Response {
    let padding = std::mem::take(&mut ui.spacing_mut().button_padding);
    let button =
        Button::selectable(is_selected, (Atom::grow(), RichText::new(icon.unicode()).size(ICON_TEXT), Atom::grow()));
    let response = ui.add(button.gap(0.0).min_size(Vec2::splat(BAR_HEIGHT)));
    ui.spacing_mut().button_padding = padding;
    named(response, name, tooltip)
}

pub fn named(response: Response, name: &str, tooltip: &str) -> Response {
    response.accessible_name(name).on_hover_text(tooltip)
}

/// A number to drag or type. It moves by about a hundredth of itself for each point dragged.
pub fn number<T: Numeric>(
    ui: &mut Ui,
    name: &str,
    tooltip: &str,
    value: &mut T,
    range: RangeInclusive<f64>,
    unit: &str,
) -> Response {
    let least_speed = if T::INTEGRAL || *range.start() <= 0.0 { 0.1 } else { 0.0 };
    let speed = (value.to_f64().abs() / 100.0).max(least_speed);
    let field = DragValue::new(value)
        .range(range)
        .clamp_existing_to_range(false)
        .speed(speed)
        .suffix(unit)
        .update_while_editing(false);
    named(ui.add(field.custom_formatter(|value, _| fibrolens_engine::numbers::figures(value, 6))), name, tooltip)
}

pub fn number_row<T: Numeric>(
    ui: &mut Ui,
    label: &str,
    tooltip: &str,
    value: &mut T,
    range: RangeInclusive<f64>,
    unit: &str,
) -> Response {
    row(ui, label, tooltip, |ui| number(ui, label, tooltip, value, range, unit))
}

/// A number with the name, the tooltip, the range and the unit that its setting declares.
pub fn setting<T: Numeric>(ui: &mut Ui, setting: &Setting, value: &mut T) -> Response {
    let unit = match setting.unit() {
        unit @ ("" | "%" | "°") => unit.into(),
        unit => format!(" {unit}"),
    };
    number(ui, setting.title, setting.help, value, setting.bounds(), &unit)
}

pub fn setting_row<T: Numeric>(ui: &mut Ui, declared: &Setting, value: &mut T) -> Response {
    row(ui, declared.title, declared.help, |ui| setting(ui, declared, value))
}

/// A number with an "Auto" box. While that is ticked it shows `automatic`. Returns the number, if one is now given.
pub fn number_or_auto<T: Numeric>(
    ui: &mut Ui,
    name: &str,
    tooltip: &str,
    given: Option<T>,
    automatic: T,
    range: RangeInclusive<f64>,
    unit: &str,
) -> Option<T> {
    let (mut value, mut is_automatic) = (given.unwrap_or(automatic), given.is_none());
    let is_typed = number(ui, name, tooltip, &mut value, range, unit).changed();
    named(ui.checkbox(&mut is_automatic, "Auto"), &format!("{name}: automatic"), tooltip);
    (is_typed || !is_automatic).then_some(value)
}

pub fn slider<T: Numeric>(
    ui: &mut Ui,
    name: &str,
    tooltip: &str,
    slider: impl FnOnce(egui::Slider) -> egui::Slider,
    value: &mut T,
    range: RangeInclusive<T>,
) -> Response {
    let slider =
        slider(egui::Slider::new(value, range).clamping(egui::SliderClamping::Edits).update_while_editing(false));
    ui.name_inputs(name, |ui| ui.add(slider)).on_hover_text(tooltip)
}

/// A share from 0 to 1, shown in percent.
pub fn percent(ui: &mut Ui, name: &str, tooltip: &str, share: &mut f64) -> Response {
    let mut percent = 100.0 * *share;
    let response = slider(
        ui,
        name,
        tooltip,
        |slider| slider.suffix("%").max_decimals(1).min_decimals(0),
        &mut percent,
        0.0..=100.0,
    );
    if response.changed() {
        *share = (10.0 * percent).round() / 1000.0;
    }
    response
}

/// Shows a segmented control: a button for each choice, side by side and filling the width.
pub fn segments<T: Choice>(ui: &mut Ui, value: &mut T) {
    *value = pick_segment(ui, Some(*value)).unwrap_or(*value);
}

/// Shows a segmented control in which no choice need be selected, and returns the choice that was clicked.
pub fn pick_segment<T: Choice>(ui: &mut Ui, selected: Option<T>) -> Option<T> {
    let count = T::VARIANTS.len() as f32;
    let mut clicked = None;
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 2.0;
        ui.spacing_mut().button_padding.x = 2.0;
        let size = vec2(((ui.available_width() - 2.0 * (count - 1.0)) / count).floor(), ui.spacing().interact_size.y);
        for choice in T::VARIANTS {
            if ui
                .add_sized(size, Button::new(title(choice)).selected(selected == Some(*choice)))
                .on_hover_text(help(choice))
                .clicked()
            {
                clicked = Some(*choice);
            }
        }
    });
    clicked
}

/// A menu of the usual width, which shows `selected`.
pub fn menu_of(ui: &Ui, name: &str, selected: impl Into<egui::WidgetText>) -> egui::ComboBox<'static> {
    egui::ComboBox::from_id_salt(name)
        .selected_text(selected)
        .width(ui.available_width().min(MENU_WIDTH))
        .height(400.0)
        .truncate()
}

pub fn combo<T: Choice>(ui: &mut Ui, name: &str, value: &mut T) {
    combo_among(ui, name, value, |_| true);
}

/// A menu of the choices that pass a test.
pub fn combo_among<T: Choice>(ui: &mut Ui, name: &str, value: &mut T, is_offered: impl Fn(T) -> bool) {
    let menu = menu_of(ui, name, title(value)).show_ui(ui, |ui| {
        // With the usual gaps, the longest menu would have to scroll.
        ui.spacing_mut().item_spacing.y = 1.0;
        for choice in T::VARIANTS.iter().filter(|&&choice| is_offered(choice)) {
            ui.selectable_value(value, *choice, title(choice)).on_hover_text(help(choice));
        }
    });
    named(menu.response, name, &help(value));
}

/// Shows a menu of many names, with a field that narrows it. Returns the name that was picked.
pub fn long_menu<'a>(
    ui: &mut Ui,
    name: &str,
    tooltip: &str,
    shown: &str,
    items: impl Iterator<Item = &'a str>,
) -> Option<&'a str> {
    let memory = ui.scope_id().with(name);
    let size = vec2(ui.available_width().min(MENU_WIDTH), ui.spacing().interact_size.y);
    let menu = menu_of(ui, name, shown).close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside);
    let list = |ui: &mut Ui| {
        let mut sought: String = ui.data(|data| data.get_temp(memory)).unwrap_or_default();
        text_field(ui, &format!("{name}: search"), "Search", &mut sought, 220.0).request_focus();
        let lower_case = sought.trim().to_lowercase();
        let mut picked = None;
        for item in items.filter(|item| item.to_lowercase().contains(&lower_case)) {
            let is_entered = picked.is_none() && ui.input(|input| input.key_pressed(Key::Enter));
            if ui.selectable_label(item == shown, item).clicked() || is_entered {
                picked = Some(item);
                sought.clear();
                ui.close();
            }
        }
        ui.data_mut(|data| data.insert_temp(memory, sought));
        picked
    };
    let shown = ui.allocate_ui(size, |ui| menu.show_ui(ui, list)).inner;
    named(shown.response, name, tooltip);
    shown.inner.flatten()
}

/// Shows a checkbox that adds a choice to a list or takes it out.
pub fn toggle<T: Choice>(ui: &mut Ui, list: &mut Vec<T>, choice: T) {
    let mut on = list.contains(&choice);
    if ui.checkbox(&mut on, title(&choice)).on_hover_text(help(&choice)).changed() {
        *list = T::VARIANTS
            .iter()
            .copied()
            .filter(|other| if *other == choice { on } else { list.contains(other) })
            .collect();
    }
}

pub fn text_field(ui: &mut Ui, name: &str, hint: &str, text: &mut String, width: f32) -> Response {
    ui.add(egui::TextEdit::singleline(text).hint_text(hint).desired_width(width)).accessible_name(name)
}

pub fn primary_button(text: &str) -> Button<'_> {
    Button::new(RichText::new(text).color(Color32::WHITE)).fill(ACCENT)
}

/// Shows a dialog's main button, and returns whether it was pressed, by a click or by Enter.
pub fn primary(ui: &mut Ui, enabled: bool, text: &str) -> bool {
    ui.add_enabled(enabled, primary_button(text)).clicked() || enabled && is_entered(ui)
}

/// Whether Enter is meant for the dialog that this is in: not for a control that has the focus, nor for an open menu.
pub fn is_entered(ui: &Ui) -> bool {
    // A dialog is on top from its second frame, so the key that opened it does not close it.
    let is_on_top = ui.memory(|memory| memory.top_modal_layer() == Some(ui.layer_id()) && memory.focused().is_none());
    // A key that is held must not answer the next question as well.
    let is_enter = |event: &Event| matches!(event, Event::Key { key: Key::Enter, pressed: true, repeat: false, .. });
    is_on_top && !ui.ctx().any_popup_open() && ui.input(|input| input.events.iter().any(is_enter))
}

pub fn swatch(ui: &mut Ui, colour: Color32) {
    let (rect, _) = ui.allocate_exact_size(vec2(13.0, 13.0), Sense::hover());
    ui.painter().rect(rect, 2.0, colour, ui.visuals().widgets.noninteractive.bg_stroke, egui::StrokeKind::Outside);
}

pub fn note(ui: &mut Ui, text: impl Into<String>) -> Response {
    ui.add(egui::Label::new(RichText::new(text).small().weak()).wrap())
}

pub fn warning(ui: &mut Ui, text: &str) {
    ui.add(egui::Label::new(RichText::new(without_flags(text)).small().color(ui.visuals().warn_fg_color)).wrap());
}

/// Shows how many warnings there are, on a button that opens their text.
pub fn warning_count(ui: &mut Ui, warnings: &[String]) {
    let count = match warnings.len() {
        0 => return,
        1 => "1 warning".into(),
        count => format!("{count} warnings"),
    };
    ui.menu_button(RichText::new(count).color(ui.visuals().warn_fg_color), |ui| {
        warnings.iter().for_each(|text| warning(ui, text))
    });
}

pub fn error(ui: &mut Ui, text: impl ToString) {
    ui.add(egui::Label::new(error_text(ui, text)).wrap());
}

/// Shows as much of an error as fits in one line, and all of it under the pointer.
pub fn error_line(ui: &mut Ui, text: impl ToString) {
    ui.add(egui::Label::new(error_text(ui, text)).truncate());
}

fn error_text(ui: &Ui, text: impl ToString) -> RichText {
    RichText::new(without_flags(&text.to_string())).color(ui.visuals().error_fg_color)
}

/// Shows a progress bar, labelled with the current stage of the work.
pub fn progress_bar(ui: &mut Ui, progress: &Progress, width: f32) {
    let bar = egui::ProgressBar::new(progress.fraction()).desired_width(width).corner_radius(4).text(progress.stage());
    ui.add(bar).accessible_name("Progress");
    ui.ctx().request_repaint_after(Duration::from_millis(80));
}

/// Shows a progress bar, and a button that cancels the work.
pub fn progress(ui: &mut Ui, progress: &Progress) {
    ui.horizontal(|ui| {
        progress_bar(ui, progress, (ui.available_width() - 70.0).clamp(60.0, 280.0));
        if ui.button("Stop").on_hover_text("Cancel this work").clicked() {
            progress.cancel();
        }
    });
}
