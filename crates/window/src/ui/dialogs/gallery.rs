//! The gallery dialog, in which a lesson is chosen by its picture.

use std::ops::Range;

use egui::{Button, ColorImage, Context, Rect, RichText, TextureHandle, TextureOptions, Ui, pos2, vec2};
use image::RgbImage;

use super::modal::{Flow, footer};
use crate::ui::course::{self, LESSONS, groups};
use crate::ui::{theme, widgets};

/// The width and the height of a lesson's picture, at two dots to a screen point.
pub const PICTURE_DOTS: [usize; 2] = [320, 200];
/// The pictures' texture has this many to a row, since some graphics cards take none that is over 2048 dots wide.
pub const PICTURES_TO_A_ROW: usize = 6;

const CARD_WIDTH: f32 = PICTURE_DOTS[0] as f32 / 2.0 + 3.0 * theme::GAP;

/// Every lesson's picture, in rows in teaching order. `tests/thumbnails.rs` paints them.
pub fn pictures() -> RgbImage {
    image::load_from_memory(include_bytes!("gallery.jpg")).expect("the built-in pictures are sound").into_rgb8()
}

/// The top left corner of a lesson's picture among all of them, in dots.
pub fn corner_of(place: usize) -> [usize; 2] {
    [place % PICTURES_TO_A_ROW * PICTURE_DOTS[0], place / PICTURES_TO_A_ROW * PICTURE_DOTS[1]]
}

pub struct Gallery(TextureHandle);

impl Gallery {
    pub fn new(ctx: &Context) -> Self {
        let pictures = pictures();
        let image = ColorImage::from_rgb([pictures.width(), pictures.height()].map(|dots| dots as usize), &pictures);
        Self(ctx.load_texture("gallery", image, TextureOptions::LINEAR))
    }

    pub fn show(&self, ui: &mut Ui) -> Flow {
        let mut flow = Flow::Stay;
        let room = ui.ctx().content_rect().size() - vec2(60.0, 80.0);
        ui.set_width(
            room.x.min(PICTURES_TO_A_ROW as f32 * (CARD_WIDTH + ui.spacing().item_spacing.x) + 2.0 * theme::GAP),
        );
        egui::ScrollArea::both().max_width(room.x).max_height(room.y).min_scrolled_height(room.y).show(ui, |ui| {
            let mut groups = groups().peekable();
            while groups.peek().is_some() {
                // Short groups share a row.
                let mut cards = 0;
                ui.horizontal_top(|ui| {
                    while let Some((heading, places)) =
                        groups.next_if(|(_, places)| cards == 0 || cards + places.len() <= PICTURES_TO_A_ROW)
                    {
                        cards += places.len();
                        if let Some(place) = ui.vertical(|ui| self.group(ui, heading, places)).inner {
                            flow = Flow::confirm(course::open(&LESSONS[place]));
                        }
                    }
                });
            }
        });
        footer(ui, "Close", |_| flow)
    }

    /// Shows a group's lessons under its heading, and returns the place of the one that was clicked.
    fn group(&self, ui: &mut Ui, heading: &str, places: Range<usize>) -> Option<usize> {
        ui.label(RichText::new(heading).size(theme::LARGE_TEXT).strong());
        ui.horizontal_top(|ui| places.filter(|&place| ui.vertical(|ui| self.card(ui, place)).inner).max()).inner
    }

    /// Shows a lesson's picture and title, and returns whether the picture was clicked.
    fn card(&self, ui: &mut Ui, place: usize) -> bool {
        let (lesson, [left, top]) = (&LESSONS[place], corner_of(place));
        let dots = vec2(PICTURE_DOTS[0] as f32, PICTURE_DOTS[1] as f32);
        let part = Rect::from_min_size(pos2(left as f32, top as f32), dots).shrink(1.0);
        let in_texture = |at: egui::Pos2| (at.to_vec2() / self.0.size_vec2()).to_pos2();
        let picture = egui::Image::new((self.0.id(), dots / 2.0))
            .uv(Rect::from_min_max(in_texture(part.min), in_texture(part.max)));
        ui.set_width(CARD_WIDTH);
        ui.spacing_mut().button_padding = vec2(2.0, 2.0);
        ui.spacing_mut().item_spacing.y = 1.0;
        let text = lesson.lesson.as_ref().map_or("", |lesson| &lesson.text);
        let response = widgets::named(ui.add(Button::new(picture)), &format!("Lesson: {}", lesson.title), text);
        ui.add(egui::Label::new(RichText::new(&lesson.title).small()).wrap());
        response.clicked()
    }
}
