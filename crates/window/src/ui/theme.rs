//! The window's spacing, type and colours, in light and dark. Sizes are in screen points.

use std::ops::RangeInclusive;

use egui::epaint::text::{FontInsert, FontPriority, InsertFontFamily};
use egui::{
    Color32, CornerRadius, FontData, FontFamily, FontId, Frame, Stroke, TextStyle, Theme, Ui, Vec2, Visuals, vec2,
};
use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_imaging::options::Rgb;
use fibrolens_study::render::colour::{self, MODELS, Paper};
use fibrolens_study::scenario::run::ModelKind;

pub const GAP: f32 = 6.0;
pub const ROUNDING: f32 = 4.0;
/// The height of a row of icons, and the side of one icon's button.
pub const BAR_HEIGHT: f32 = 26.0;
pub const HEADING_ROW_HEIGHT: f32 = 16.0;
pub const SIDEBAR_WIDTH: f32 = 266.0;
pub const SIDEBAR_WIDTHS: RangeInclusive<f32> = 250.0..=520.0;
pub const CARD_WIDTH: f32 = 300.0;
/// The dock opens this high, or with this share of the height if that is more.
pub const DOCK_HEIGHT: f32 = 204.0;
pub const DOCK_SHARE: f32 = 0.27;
pub const DOCK_HEIGHTS: RangeInclusive<f32> = 150.0..=900.0;
pub const POPUP_WIDTH: f32 = 460.0;
pub const LABEL_WIDTH: f32 = 86.0;
pub const SLIDER_WIDTH: f32 = 76.0;
/// The room that is left for a number beside a slider.
pub const NUMBER_WIDTH: f32 = 76.0;
pub const PANE_MARGIN: i8 = 3;
pub const PANE_HEADING_HEIGHT: f32 = 21.0;
pub const LEGEND_HEIGHT: f32 = 27.0;
/// While presenting, the window is laid out as if it had this size, so that its type grows with the screen.
pub const PRESENTATION_SIZE: Vec2 = vec2(1024.0, 576.0);
/// The smallest window in which every panel has room.
pub const LEAST_SIZE: egui::Vec2 = egui::vec2(1000.0, 620.0);

pub const SMALL_TEXT: f32 = 11.5;
pub const SECTION_TEXT: f32 = 14.0;
pub const LARGE_TEXT: f32 = 15.5;
pub const ICON_TEXT: f32 = 16.0;
pub const TITLE_TEXT: f32 = 18.0;

pub const ACCENT: Color32 = Color32::from_rgb(44, 104, 186);
pub const ALARM: Color32 = Color32::from_rgb(186, 46, 36);
/// The colour of what is drawn over the tissue: brushes, probes and tracks.
pub const OVERLAY: Color32 = Color32::from_rgb(120, 255, 235);
/// The colour of the wave's front as it was before the last change.
pub const GHOST: Color32 = colour(colour::GHOST);
/// The outline of an averaging volume on the inspector's pale pictures, and the lines of current there.
pub const VOLUME_OUTLINE: Color32 = Color32::from_rgb(0, 170, 150);
pub const FLUX_LINE: Color32 = Color32::from_gray(30);

/// The type of marks and labels that are drawn on a picture.
pub fn mark_font() -> FontId {
    FontId::proportional(SMALL_TEXT)
}

pub fn card(ui: &Ui) -> Frame {
    Frame::new().fill(ui.visuals().faint_bg_color).corner_radius(GAP).inner_margin(GAP + 1.0)
}

/// The colour of a setting that is not at its default.
pub fn changed_colour(visuals: &Visuals) -> Color32 {
    colour(if visuals.dark_mode { [196, 170, 255] } else { [104, 58, 190] })
}

/// The colour of a result that can be trusted.
pub fn good_colour(visuals: &Visuals) -> Color32 {
    colour(if visuals.dark_mode { [96, 214, 150] } else { [12, 118, 72] })
}

pub const fn colour([r, g, b]: Rgb) -> Color32 {
    Color32::from_rgb(r, g, b)
}

pub fn model_colour(kind: ModelKind) -> Color32 {
    colour(MODELS[kind])
}

/// The colour of a class's strokes: red for muscle, green for collagen and blue for empty, as in a picture of examples.
pub fn example_colour(class: Pixel) -> Color32 {
    colour([[214, 40, 40], [0, 158, 96], [40, 100, 230]][class as usize])
}

pub fn panel_colour(visuals: &Visuals) -> Color32 {
    colour(if visuals.dark_mode { [26, 29, 35] } else { [243, 244, 247] })
}

pub fn apply(ctx: &egui::Context) {
    let beside_the_text = InsertFontFamily { family: FontFamily::Proportional, priority: FontPriority::Lowest };
    let icons = FontData::from_static(lucide_icons::LUCIDE_FONT_BYTES)
        .tweak(egui::FontTweak { y_offset_factor: 0.07, ..Default::default() });
    ctx.add_font(FontInsert::new("icons", icons, vec![beside_the_text]));
    for (theme, dark) in [(Theme::Dark, true), (Theme::Light, false)] {
        let pick = |on_dark: Rgb, on_light: Rgb| colour(if dark { on_dark } else { on_light });
        let paper = Paper::new(dark);
        let mut visuals = if dark { Visuals::dark() } else { Visuals::light() };
        // The window is cleared to the panels' colour already. Filling them too is costly without a graphics card.
        visuals.panel_fill = Color32::TRANSPARENT;
        visuals.window_fill = pick([31, 35, 42], [249, 250, 252]);
        visuals.extreme_bg_color = colour(paper.background);
        visuals.text_edit_bg_color = Some(pick([17, 19, 23], [232, 235, 241]));
        visuals.faint_bg_color = pick([36, 41, 50], [230, 235, 243]);
        visuals.weak_text_color = Some(pick([156, 163, 175], [88, 95, 108]));
        visuals.warn_fg_color = pick([240, 190, 80], [150, 88, 0]);
        visuals.error_fg_color = pick([255, 125, 110], [180, 36, 24]);
        visuals.selection.bg_fill = pick([44, 104, 186], [176, 207, 250]);
        visuals.selection.stroke = Stroke::new(1.0, pick([255; 3], [8, 36, 80]));
        visuals.slider_trailing_fill = true;
        visuals.indent_has_left_vline = false;
        let widgets = &mut visuals.widgets;
        widgets.noninteractive.bg_stroke.color = pick([48, 53, 63], [212, 216, 224]);
        widgets.noninteractive.fg_stroke.color = colour(paper.ink);
        widgets.inactive.fg_stroke.color = colour(paper.ink);
        widgets.inactive.weak_bg_fill = pick([47, 52, 62], [223, 226, 233]);
        widgets.inactive.bg_fill = pick([56, 62, 74], [210, 214, 223]);
        widgets.hovered.weak_bg_fill = pick([64, 71, 85], [208, 213, 223]);
        widgets.hovered.bg_fill = pick([72, 80, 96], [198, 204, 216]);
        for widget in [&mut widgets.inactive, &mut widgets.hovered, &mut widgets.active, &mut widgets.open] {
            widget.corner_radius = CornerRadius::from(ROUNDING);
        }
        ctx.style_mut_of(theme, |style| {
            style.visuals = visuals;
            style.spacing.item_spacing = vec2(GAP, 4.0);
            style.spacing.button_padding = vec2(7.0, 2.5);
            style.spacing.interact_size.y = 21.0;
            style.spacing.indent = 14.0;
            style.spacing.tooltip_width = 340.0;
            // A floating scroll bar would lie over the controls beside it.
            style.spacing.scroll = egui::style::ScrollStyle::solid();
            style.interaction.selectable_labels = false;
            style.text_styles.insert(TextStyle::Small, mark_font());
            style.text_styles.insert(TextStyle::Heading, FontId::proportional(TITLE_TEXT));
        });
    }
    // egui's own zoom keys are off, since the menu's zoom commands keep the zoom in the preferences.
    ctx.options_mut(|options| options.zoom_with_keyboard = false);
}
