//! Puts the workbench's pictures on the screen, as textures.

use std::sync::{Arc, Weak};

use egui::{ColorImage, Context, TextureHandle, TextureId, TextureOptions};
use tiny_skia::Pixmap;

#[derive(Clone, Default)]
struct Uploaded(Vec<(Weak<Pixmap>, TextureHandle)>);

/// The texture that holds a picture. Each picture is uploaded once, into the texture of a dropped picture if there is one.
pub fn texture(ctx: &Context, picture: &Arc<Pixmap>, options: TextureOptions) -> TextureId {
    let key = egui::Id::unique("uploaded pictures");
    let Uploaded(mut uploaded) = ctx.data_mut(|data| data.remove_temp(key)).unwrap_or_default();
    let known = uploaded.iter().find(|(known, _)| known.as_ptr() == Arc::as_ptr(picture));
    let id = known.map(|(_, texture)| texture.id()).unwrap_or_else(|| {
        let size = [picture.width() as usize, picture.height() as usize];
        let image = ColorImage::from_rgba_premultiplied(size, picture.data());
        let texture = match uploaded.iter().position(|(known, _)| known.strong_count() == 0) {
            Some(free) => {
                let (_, mut texture) = uploaded.swap_remove(free);
                if texture.size() == size {
                    // Updating the texture in place spares the driver a new allocation.
                    texture.set_partial([0, 0], image, options);
                } else {
                    texture.set(image, options);
                }
                texture
            }
            None => ctx.load_texture("picture", image, options),
        };
        let id = texture.id();
        uploaded.push((Arc::downgrade(picture), texture));
        id
    });
    ctx.data_mut(|data| data.insert_temp(key, Uploaded(uploaded)));
    id
}

/// Draws a whole picture into a rectangle, with sharp pixels.
pub fn draw(painter: &egui::Painter, picture: &Arc<Pixmap>, rect: egui::Rect) {
    draw_with(painter, picture, rect, TextureOptions::NEAREST);
}

/// Draws a whole picture into a rectangle that may be much smaller than it.
pub fn draw_smoothly(painter: &egui::Painter, picture: &Arc<Pixmap>, rect: egui::Rect) {
    draw_with(painter, picture, rect, TextureOptions::LINEAR.with_mipmap_mode(Some(egui::TextureFilter::Linear)));
}

fn draw_with(painter: &egui::Painter, picture: &Arc<Pixmap>, rect: egui::Rect, options: TextureOptions) {
    let whole = egui::Rect::from_min_max(egui::Pos2::ZERO, egui::pos2(1.0, 1.0));
    painter.image(texture(painter.ctx(), picture, options), rect, whole, egui::Color32::WHITE);
}
