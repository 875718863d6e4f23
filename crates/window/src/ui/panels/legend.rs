//! The colour bar, the keys to the other colours and to the markers, and the scale bar.

use egui::{Align, Align2, Layout, Rect, Sense, Ui, pos2, vec2};
use fibrolens_engine::numbers::figures;
use fibrolens_study::render::colour::{Legend, Map, scale_bar, ticks};

use super::markers::Marker;
use crate::ui::theme::{self, colour};
use crate::ui::widgets;

const LONGEST_SCALE_BAR: f64 = 90.0;
const COLOUR_BAR_WIDTH: f32 = 190.0;

pub fn show(ui: &mut Ui, room: Rect, legend: &Legend, markers: &[Marker], mm_per_point: f64) {
    let ink = ui.visuals().text_color();
    let room = room.shrink2(vec2(theme::GAP, 0.0));
    let mut ui = ui.new_child(egui::UiBuilder::new().max_rect(room).layout(Layout::right_to_left(Align::Center)));
    let (bar_mm, label) = scale_bar(LONGEST_SCALE_BAR * mm_per_point);
    let (bar, _) = ui.allocate_exact_size(vec2((bar_mm / mm_per_point) as f32, 3.0), Sense::hover());
    ui.painter().rect_filled(bar, 0.0, ink);
    ui.small(label);

    ui.with_layout(Layout::left_to_right(Align::Center), |ui| {
        ui.shrink_clip_rect(ui.max_rect());
        ui.label(&legend.title);
        if let Some((map, range)) = legend.scale {
            colour_bar(ui, map, range, room.height());
        }
        for (rgb, name) in &legend.keys {
            ui.add_space(theme::GAP);
            widgets::swatch(ui, colour(*rgb));
            ui.small(&**name);
        }
        for marker in markers {
            ui.add_space(theme::GAP);
            let (rect, _) = ui.allocate_exact_size(vec2(18.0, 18.0), Sense::hover());
            marker.draw_key(ui.painter(), rect);
            ui.small(marker.name());
        }
    });
}

fn colour_bar(ui: &mut Ui, map: Map, [low, high]: [f64; 2], height: f32) {
    let (room, _) = ui.allocate_exact_size(vec2(COLOUR_BAR_WIDTH, height), Sense::hover());
    let strip =
        Rect::from_min_max(room.min + vec2(theme::GAP, 4.0), pos2(room.right() - theme::GAP, room.top() + 12.0));
    let mut mesh = egui::Mesh::default();
    for step in 0..=32 {
        let x = egui::lerp(strip.x_range(), step as f32 / 32.0);
        let shade = colour(map.at(f64::from(step) / 32.0));
        [strip.top(), strip.bottom()].into_iter().for_each(|y| mesh.colored_vertex(pos2(x, y), shade));
        if step > 0 {
            [2 * step - 2, 2 * step - 1].into_iter().for_each(|first| mesh.add_triangle(first, first + 1, first + 2));
        }
    }
    let (painter, ink) = (ui.painter(), ui.visuals().text_color());
    painter.add(mesh);
    for tick in ticks([low, high], 6) {
        let x = egui::lerp(strip.x_range(), ((tick - low) / (high - low)) as f32);
        painter.vline(x, strip.bottom()..=strip.bottom() + 2.0, (1.0, ink));
        painter.text(pos2(x, strip.bottom() + 1.0), Align2::CENTER_TOP, figures(tick, 4), theme::mark_font(), ink);
    }
}
