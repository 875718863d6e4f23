//! The controls that say which values of an image or a volume are which class.

use egui::{Button, Rect, Sense, Ui, pos2, vec2};
use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_imaging::options::{PixelSelector, ReadingOptions};
use fibrolens_imaging::slide::labels::{Label, Labels};
use fibrolens_imaging::slide::rule::Kind;
use fibrolens_imaging::slide::threshold::{Dial, Threshold};
use fibrolens_study::render::colour::{COLLAGEN, MUSCLE};

use crate::ui::theme::colour;
use crate::ui::widgets;

/// Shows a control for an option that stays None, and shows `default`, until the user changes it.
pub fn optional<T: Copy>(choice: &mut Option<T>, default: T, control: impl FnOnce(&mut T) -> egui::Response) {
    let mut value = choice.unwrap_or(default);
    if control(&mut value).changed() {
        *choice = Some(value);
    }
}

/// Shows the controls of a rule that goes by values. Stains and examples have their own.
pub fn by_value(ui: &mut Ui, kind: &Kind, dial: Option<&Dial>, choices: &mut ReadingOptions) {
    match kind {
        Kind::Labels(Labels { labels, by_value, .. }) => label_controls(ui, labels.clone(), *by_value, choices),
        Kind::Objects(objects) => {
            let sides = [
                (PixelSelector::White, "The objects", objects.are_collagen),
                (PixelSelector::Black, "Between them", !objects.are_collagen),
            ];
            collagen_is(ui, choices, "Whether the numbered objects are collagen, or are cells", sides);
        }
        Kind::Threshold(threshold) => threshold_controls(ui, choices, threshold, dial),
        Kind::Channels(_) => _ = widgets::note(ui, "The channels' names give the classes."),
        Kind::Stain(_) | Kind::Taught(_) => {}
    }
}

/// Shows the "Collagen is" row. Each of `sides` has a button's selector, its label, and whether it is collagen now.
fn collagen_is(ui: &mut Ui, choices: &mut ReadingOptions, tooltip: &str, sides: [(PixelSelector, &str, bool); 2]) {
    widgets::row(ui, "Collagen is", tooltip, |ui| {
        for (which, name, is_collagen) in sides {
            if ui.add(Button::new(name).selected(is_collagen)).on_hover_text(tooltip).clicked() {
                choices.collagen = Some(which);
                choices.empty = None;
            }
        }
    });
}

fn threshold_controls(ui: &mut Ui, choices: &mut ReadingOptions, threshold: &Threshold, dial: Option<&Dial>) {
    if let Some(dial) = dial {
        let tooltip = "The value that divides the two classes";
        widgets::row(ui, "Threshold", tooltip, |ui| {
            optional(&mut choices.threshold, dial.level, |level| {
                widgets::slider(ui, "Threshold", tooltip, |slider| slider, level, dial.range[0]..=dial.range[1])
            })
        });
        show_dial(ui, dial, choices.threshold);
    }
    let is_collagen = |light: bool| threshold.classes[usize::from(light == threshold.light_is_high)] == Pixel::Collagen;
    let sides =
        [(PixelSelector::White, "Lighter", is_collagen(true)), (PixelSelector::Black, "Darker", is_collagen(false))];
    collagen_is(ui, choices, "Which side of the threshold is collagen", sides);
}

fn label_controls(ui: &mut Ui, mut labels: Vec<Label>, by_value: bool, choices: &mut ReadingOptions) {
    let before = labels.clone();
    for (number, label) in labels.iter_mut().enumerate() {
        ui.push_id(number, |ui| {
            ui.horizontal(|ui| {
                widgets::swatch(ui, colour(label.sample.rgb));
                ui.add_sized(
                    [96.0, 20.0],
                    egui::Label::new(
                        egui::RichText::new(format!("{} · {:.1}%", label.name(by_value), 100.0 * label.share)).small(),
                    )
                    .truncate(),
                );
                widgets::segments(ui, &mut label.class);
            });
        });
    }
    if labels != before {
        let named = |class: Pixel| {
            let samples = labels.iter().filter(|label| label.class == class).map(|label| label.sample);
            match samples.clone().next() {
                None => PixelSelector::None,
                Some(_) if by_value => PixelSelector::Values(samples.map(|sample| sample.value).collect()),
                Some(_) => PixelSelector::Colours(samples.map(|sample| sample.rgb).collect()),
            }
        };
        choices.collagen = Some(named(Pixel::Collagen));
        // Naming the empty space also takes a figure's margin for tissue, so it is named only where there is some.
        if labels.iter().chain(&before).any(|label| label.class == Pixel::Empty) {
            choices.empty = Some(named(Pixel::Empty));
        }
    }
}

/// Shows the threshold on its histogram, and the share of collagen if it were moved. `level` is the user's threshold, which
/// may be newer than the dial's.
pub fn show_dial(ui: &mut Ui, dial: &Dial, level: Option<f64>) {
    let dial = Dial { level: level.unwrap_or(dial.level), ..dial.clone() };
    let (rect, _) = ui.allocate_exact_size(vec2(ui.available_width() - 8.0, 44.0), Sense::hover());
    let painter = ui.painter();
    let ink = ui.visuals().text_color();
    painter.rect_filled(rect, 3.0, ui.visuals().extreme_bg_color);
    let x_at = |share: f64| egui::lerp(rect.x_range(), share.clamp(0.0, 1.0) as f32);
    let share_of = |level: f64| (level - dial.range[0]) / (dial.range[1] - dial.range[0]);
    // The bars' heights are logarithmic, since the peak of muscle would flatten all else.
    let height = |count: usize| (count as f32).ln_1p();
    let tallest = height(dial.histogram.iter().copied().max().unwrap_or(1).max(1));
    for (bin, &count) in dial.histogram.iter().enumerate() {
        let [from, to] = [bin, bin + 1].map(|edge| edge as f64 / dial.histogram.len() as f64);
        let is_collagen = (from >= share_of(dial.level)) == dial.collagen_is_high;
        let shade = if is_collagen { colour(COLLAGEN) } else { colour(MUSCLE).gamma_multiply(1.5) };
        let top = rect.bottom() - rect.height() * height(count) / tallest;
        painter.rect_filled(Rect::from_min_max(pos2(x_at(from), top), pos2(x_at(to), rect.bottom())), 0.0, shade);
    }
    painter.vline(x_at(share_of(dial.level)), rect.y_range(), (2.0, ink));
    for level in dial.nudged_levels() {
        let ends = [rect.top(), rect.bottom()].map(|y| pos2(x_at(share_of(level)), y));
        painter.extend(egui::Shape::dashed_line(&ends, (1.0, ink), 3.0, 3.0));
    }
    widgets::note(ui, dial.describe());
}
