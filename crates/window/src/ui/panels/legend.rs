//! The colour bar, its keys and the scale bar.

use egui::{Align2, FontId, Rect, Sense, Ui, pos2, vec2};
use fibrolens_engine::numbers::figures;
use fibrolens_study::render::colour::{Legend, scale_bar, ticks};

use crate::ui::theme::colour;
use crate::ui::widgets;

pub fn show(ui: &mut Ui, room: Rect, legend: &Legend, mm_per_point: f64) {
    let painter = ui.painter().clone();
    let ink = ui.visuals().text_color();
    let small = FontId::proportional(11.0);
    let (bar_mm, label) = scale_bar(110.0 * mm_per_point);
    let bar = Rect::from_min_max(
        room.right_top() + vec2(-(bar_mm / mm_per_point) as f32 - 4.0, 13.0),
        room.right_top() + vec2(-4.0, 16.0),
    );
    painter.rect_filled(bar, 0.0, ink);
    painter.text(bar.center_bottom() + vec2(0.0, 4.0), Align2::CENTER_TOP, label, small.clone(), ink);

    let line = Rect::from_min_max(room.min + vec2(0.0, 4.0), pos2(bar.left() - 10.0, room.top() + 25.0));
    let mut ui =
        ui.new_child(egui::UiBuilder::new().max_rect(line).layout(egui::Layout::left_to_right(egui::Align::Center)));
    ui.label(&legend.title);
    if let Some((map, [low, high])) = legend.scale {
        ui.add_space(6.0);
        let (strip, _) = ui.allocate_exact_size(vec2((line.width() / 4.0).min(220.0), 11.0), Sense::hover());
        let mut mesh = egui::Mesh::default();
        for step in 0..=32 {
            let x = egui::lerp(strip.x_range(), step as f32 / 32.0);
            let shade = colour(map.at(f64::from(step) / 32.0));
            [strip.top(), strip.bottom()].into_iter().for_each(|y| mesh.colored_vertex(pos2(x, y), shade));
            if step > 0 {
                [2 * step - 2, 2 * step - 1]
                    .into_iter()
                    .for_each(|first| mesh.add_triangle(first, first + 1, first + 2));
            }
        }
        painter.add(mesh);
        for tick in ticks([low, high], 6) {
            let x = egui::lerp(strip.x_range(), ((tick - low) / (high - low)) as f32);
            painter.vline(x, strip.bottom()..=strip.bottom() + 3.0, (1.0, ink));
            painter.text(pos2(x, strip.bottom() + 3.0), Align2::CENTER_TOP, figures(tick, 4), small.clone(), ink);
        }
    }
    for &(rgb, name) in &legend.keys {
        ui.add_space(6.0);
        widgets::swatch(&mut ui, colour(rgb));
        ui.small(name);
    }
}
