//! Labelled rows of settings. A label is marked if its setting is not at its default, and lit if a search has just led to it.

use egui::emath::Numeric;
use egui::{Align, Button, Context, Id, Label, Layout, RichText, Ui, vec2};
use fibrolens_engine::spelling::Choice;
use fibrolens_study::scenario::setting::Setting;
use lucide_icons::Icon;

use super::{theme, widgets};

/// How long a label stays lit, and for how much of that time it is scrolled to, while its section unfolds.
const LIT_S: f64 = 2.5;
const SCROLLING_S: f64 = 0.5;

#[derive(Clone)]
struct Sought {
    label: &'static str,
    since_s: f64,
}

fn sought_id() -> Id {
    Id::unique("sought label")
}

/// Lights every row with this label for a moment, and scrolls to it.
pub fn seek(ctx: &Context, label: &'static str) {
    let since_s = ctx.input(|input| input.time);
    ctx.data_mut(|data| data.insert_temp(sought_id(), Sought { label, since_s }));
}

/// Shows a label, with a button that resets its setting if that `is_changed`. Returns whether the button was clicked.
fn label(ui: &mut Ui, text: &str, tooltip: &str, is_changed: bool) -> bool {
    let ink = if is_changed { theme::changed_colour(ui.visuals()) } else { ui.visuals().text_color() };
    let label = ui.add(Label::new(RichText::new(text).color(ink)).extend()).on_hover_text(tooltip);
    let sought = ui.data(|data| data.get_temp::<Sought>(sought_id())).filter(|sought| sought.label == text);
    if let Some(age_s) =
        sought.map(|sought| ui.input(|input| input.time) - sought.since_s).filter(|&age_s| age_s < LIT_S)
    {
        let glow = theme::changed_colour(ui.visuals()).gamma_multiply(0.5 * (1.0 - age_s / LIT_S) as f32);
        ui.painter().rect_filled(label.rect.expand(3.0), theme::ROUNDING, glow);
        ui.ctx().request_repaint();
        if age_s < SCROLLING_S {
            label.scroll_to_me(None);
        }
    }
    is_changed && {
        ui.spacing_mut().button_padding.x = 0.0;
        ui.add_space(2.0 - ui.spacing().item_spacing.x);
        let icon = RichText::new(Icon::RotateCcw.unicode()).small().color(ink);
        widgets::named(ui.add(Button::new(icon).frame(false)), &format!("Reset {text}"), "Go back to the default")
            .clicked()
    }
}

/// Shows a label on a line of its own, and returns whether its setting is to be reset.
pub fn heading(ui: &mut Ui, text: &str, tooltip: &str, is_changed: bool) -> bool {
    let size = vec2(ui.available_width(), theme::HEADING_ROW_HEIGHT);
    let line = ui.allocate_ui_with_layout(size, Layout::left_to_right(Align::Center), |ui| {
        ui.spacing_mut().interact_size.y = size.y;
        ui.spacing_mut().button_padding.y = 0.0;
        label(ui, text, tooltip, is_changed)
    });
    line.inner
}

/// Shows a label and its controls. Returns whether the setting is to be reset, and what the controls return.
pub fn marked<R>(
    ui: &mut Ui,
    text: &str,
    tooltip: &str,
    is_changed: bool,
    controls: impl FnOnce(&mut Ui) -> R,
) -> (bool, R) {
    let row = ui.horizontal(|ui| {
        let size = vec2(theme::LABEL_WIDTH, ui.spacing().interact_size.y);
        let labelled = ui.allocate_ui_with_layout(size, Layout::left_to_right(Align::Center), |ui| {
            ui.set_min_width(size.x);
            label(ui, text, tooltip, is_changed)
        });
        (labelled.inner, controls(ui))
    });
    row.inner
}

/// Shows a value's label and its controls, and resets it to `default` when asked.
pub fn resettable<T: PartialEq>(
    ui: &mut Ui,
    text: &str,
    tooltip: &str,
    value: &mut T,
    default: T,
    controls: impl FnOnce(&mut Ui, &mut T),
) {
    let (is_reset, ()) = marked(ui, text, tooltip, *value != default, |ui| controls(ui, value));
    if is_reset {
        *value = default;
    }
}

/// As [`resettable`], with the label and the tooltip that a setting declares.
pub fn setting<T: PartialEq>(
    ui: &mut Ui,
    declared: &Setting,
    value: &mut T,
    default: T,
    controls: impl FnOnce(&mut Ui, &mut T),
) {
    resettable(ui, declared.title, declared.help, value, default, controls);
}

pub fn number<T: Numeric>(ui: &mut Ui, declared: &Setting, value: &mut T, default: T) {
    setting(ui, declared, value, default, |ui, value| _ = widgets::setting(ui, declared, value));
}

pub fn choice<T: Choice>(ui: &mut Ui, declared: &Setting, value: &mut T, default: T) {
    setting(ui, declared, value, default, widgets::segments);
}
