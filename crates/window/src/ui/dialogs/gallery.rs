//! The gallery dialog, in which a lesson is chosen by its thumbnail.

use egui::{Button, TextureOptions, Ui, vec2};

use super::modal::{Flow, footer};
use crate::ui::{bridge, widgets};
use crate::workbench::task::Intent;
use crate::workbench::thumbnails::{THUMBNAIL, Thumbnail, Thumbnails};

pub fn show(ui: &mut Ui, thumbnails: &Thumbnails) -> Flow {
    ui.heading("Lessons");
    let mut flow = Flow::Stay;
    for row in thumbnails.lessons.chunks(6) {
        ui.add_space(4.0);
        ui.horizontal_top(|ui| {
            for thumbnail in row {
                if ui.vertical(|ui| card(ui, thumbnail)).inner {
                    flow = Flow::confirm(Intent::Adopt(Box::new(thumbnail.lesson.clone())));
                }
            }
        });
    }
    footer(ui, "Close", |_| flow)
}

/// Shows a lesson's thumbnail and title, and returns whether the thumbnail was clicked.
fn card(ui: &mut Ui, Thumbnail { lesson, picture }: &Thumbnail) -> bool {
    let size = vec2(THUMBNAIL[0] as f32, THUMBNAIL[1] as f32);
    ui.set_width(size.x + 6.0);
    ui.spacing_mut().button_padding = vec2(3.0, 3.0);
    let button = match picture.get() {
        Some(picture) => {
            Button::new(egui::Image::new((bridge::texture(ui.ctx(), picture, TextureOptions::LINEAR), size)))
        }
        None => Button::new("").min_size(size + vec2(6.0, 6.0)),
    };
    let text = lesson.lesson.as_ref().map_or("", |lesson| &lesson.text);
    let response = widgets::named(ui.add(button), &format!("Lesson: {}", lesson.title), text);
    ui.add(egui::Label::new(&lesson.title).wrap());
    response.clicked()
}
