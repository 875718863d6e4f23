//! The import dialog's two pictures, the original image and its mask, with their shared zoom and the pointer's tools.

use std::sync::Arc;

use egui::{Color32, Event, Painter, PointerButton, Pos2, Rect, Response, Sense, Shape, Ui, Vec2};
use fibrolens_engine::error::Error;
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::mask::{Pixel, PixelRect};
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::transfer::shared;
use fibrolens_engine::transfer::shared::ByIdentity;
use fibrolens_imaging::image_file::Image;
use fibrolens_imaging::options::{PixelSelector, ReadingOptions, Rgb};
use fibrolens_imaging::slide::picture::Picture;
use fibrolens_imaging::slide::region::PictureRegion;
use fibrolens_imaging::stroke::{Stroke, WIDTH_PX};
use fibrolens_study::render::colour::{COLLAGEN, MUSCLE, Paper};
use fibrolens_study::render::outline::paint_outlined;
use fibrolens_study::render::pane::paint;
use fibrolens_study::render::pixmap_transfer;
use fibrolens_study::render::scene::Scene;
use fibrolens_study::render::viewport::Viewport;
use fibrolens_study::scenario::checked::Checked;
use fibrolens_study::scenario::run::ModelKind;
use fibrolens_study::scenario::view::View;
use serde::{Deserialize, Serialize};

use crate::ui::panels::camera::{Camera, Lens, is_pinching};
use crate::ui::theme::{OVERLAY, colour, example_colour};
use crate::ui::{bridge, widgets};
use crate::workbench::import::{Import, Preview};
use crate::workbench::job::Derived;
use crate::workbench::platform::Platform;

/// A press and a release within this many screen points of each other are a click and not a drag.
const CLICK_POINTS: f64 = 6.0;

/// What dragging or clicking on the original does.
#[derive(Clone, Copy, PartialEq)]
pub enum Pointing {
    Crop,
    ScaleBar,
    Eyedropper(Pixel),
    Example(Pixel),
}

/// Everything that the picture of the original, or of the mask, depends on. It is painted again when this changes.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct CanvasRequest {
    image: ByIdentity<Image>,
    preview: Option<ByIdentity<Preview>>,
    channel: Option<usize>,
    view: View,
    viewport: Viewport,
    paper: Paper,
}

#[derive(Serialize, Deserialize)]
struct CanvasPicture {
    #[serde(with = "pixmap_transfer")]
    pixmap: Arc<tiny_skia::Pixmap>,
    viewport: Viewport,
    /// The decoded pixels that the original was painted from, for the eyedropper. None for the mask's picture.
    #[serde(with = "shared::optional")]
    picture: Option<Arc<Picture>>,
}

/// The state of the import dialog's two pictures: the pointer's tool, the zoom, and what has been painted.
pub struct ImportCanvas {
    pub pointing: Pointing,
    /// The width of a new stroke on the screen, so that it suits any zoom.
    pub brush_points: f64,
    /// The two ends of the line that was dragged along a scale bar, in the image's pixels.
    pub scale_bar: Option<[PointPx; 2]>,
    pub scale_bar_um: f64,
    outlines: bool,
    camera: Camera,
    /// Where the current drag began, in the image's pixels.
    start_px: Option<PointPx>,
    original: Derived<CanvasRequest, CanvasPicture>,
    mask: Derived<CanvasRequest, CanvasPicture>,
}

impl Default for ImportCanvas {
    fn default() -> Self {
        Self {
            pointing: Pointing::Crop,
            brush_points: 4.0,
            scale_bar: None,
            scale_bar_um: 100.0,
            outlines: true,
            camera: Camera::default(),
            start_px: None,
            original: Derived::default(),
            mask: Derived::default(),
        }
    }
}

fn grid_of([width_px, height_px]: [usize; 2]) -> Grid {
    Grid::of_pixels([width_px, height_px], 1.0)
}

/// A line of labels over a picture.
fn caption(ui: &mut Ui, width: f32, contents: impl FnOnce(&mut Ui)) {
    ui.horizontal(|ui| {
        ui.set_width(width);
        contents(ui);
    });
}

fn backdrop(ui: &mut Ui, side: f32) -> Rect {
    let (pane, _) = ui.allocate_exact_size(Vec2::splat(side), Sense::hover());
    ui.painter().rect_filled(pane, 0.0, ui.visuals().extreme_bg_color);
    pane
}

fn draw(painter: &Painter, lens: &Lens, painted: Option<&CanvasPicture>) {
    if let Some(CanvasPicture { pixmap, viewport, .. }) = painted {
        bridge::draw(painter, pixmap, lens.rect_of(viewport));
    }
}

fn interact(ui: &Ui, rect: Rect, name: &str) -> Response {
    let response = ui.interact(rect, ui.scope_id().with(name), Sense::CLICK | Sense::DRAG);
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Image, true, name));
    response
}

impl ImportCanvas {
    pub fn is_drawing(&self) -> bool {
        self.start_px.is_some() && matches!(self.pointing, Pointing::Example(_))
    }

    /// Shows the original and the mask as two squares of `side` points, and lets the pointer edit `choices`. `with_fibres`
    /// is the preview's scenario with fibres to draw.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        platform: &Platform,
        side: f32,
        import: &Import,
        with_fibres: Option<&Checked>,
        choices: &mut ReadingOptions,
    ) {
        let (image, preview) = (&import.image, import.preview.value());
        let order = |viewport, preview: Option<&Arc<Preview>>, ui: &Ui, channel| CanvasRequest {
            image: ByIdentity(image.clone()),
            preview: preview.cloned().map(ByIdentity),
            channel,
            view: View::Phi,
            viewport,
            paper: Paper::new(ui.ctx().theme() == egui::Theme::Dark),
        };
        let grid = grid_of(image.first.image_size_px());
        ui.horizontal_top(|ui| {
            let original = ui.vertical(|ui| {
                caption(ui, side, |ui| self.original_caption(ui));
                let pane = backdrop(ui, side);
                let lens = self.camera.lens(pane, &grid);
                let response =
                    interact(ui, lens.covered(&grid), "Original image").on_hover_cursor(egui::CursorIcon::Crosshair);
                self.take_pointer(&response, &lens, image, choices);
                self.camera.take_input(
                    &response,
                    &lens,
                    &grid,
                    response.dragged() && !response.dragged_by(PointerButton::Primary),
                );

                let lens = self.camera.lens(pane, &grid);
                let channel = choices.channel.filter(|&channel| channel < image.first.channels);
                let order =
                    order(lens.viewport(&grid, ui.pixels_per_point()), preview.filter(|_| self.outlines), ui, channel);
                self.original.follow(platform, order, (), |(order, ()), progress| {
                    let picture = order.image.0.part(&visible(&order), order.viewport.px_per_dot.max(1.0), progress)?;
                    let reading = order.preview.as_ref().map(|preview| &preview.0.reading);
                    let pixmap = paint_outlined(
                        &PictureRegion::whole(&picture, order.channel),
                        reading,
                        &order.viewport,
                        order.paper,
                    );
                    Ok(CanvasPicture { pixmap: Arc::new(pixmap), viewport: order.viewport, picture: Some(picture) })
                });
                let painter = ui.painter_at(pane);
                draw(&painter, &lens, self.original.value());
                self.overlays(&painter, &lens, choices, response.hover_pos());
                lens
            });
            ui.vertical(|ui| {
                caption(ui, side, mask_caption);
                let pane = backdrop(ui, side);
                let Some(preview) = preview else { return };
                let lens = self.mask_lens(pane, &original.inner, preview);
                let mask_grid = preview.scenario.tissue.grid();
                interact(ui, pane, "Resulting mask");
                if !lens.covered(&mask_grid).is_positive() {
                    return;
                }
                let view = if with_fibres.is_some() { View::Fibres } else { View::Phi };
                let order = CanvasRequest {
                    view,
                    ..order(lens.viewport(&mask_grid, ui.pixels_per_point()), Some(preview), ui, None)
                };
                let scene = Scene::bare(with_fibres.unwrap_or(&preview.scenario), preview.reading.mask.clone());
                self.mask.follow(platform, order, scene, |(order, scene), _| {
                    let pixmap =
                        paint(&scene, &scene.layers(order.view), ModelKind::Fine, &order.viewport, order.paper);
                    Ok(CanvasPicture { pixmap: Arc::new(pixmap), viewport: order.viewport, picture: None })
                });
                draw(&ui.painter_at(pane), &lens, self.mask.value());
            });
        });
    }

    /// The lens of the mask's pane: the whole mask or, once the original is zoomed, the same place at the same scale.
    fn mask_lens(&self, pane: Rect, original: &Lens, preview: &Preview) -> Lens {
        let placement = &preview.reading.placement;
        if !self.camera.is_zoomed() {
            return Camera::default().lens(pane, &preview.scenario.tissue.grid());
        }
        let centre_px = placement.image_to_mask()(original.in_mask(original.pane.center()));
        Lens::new(pane, original.points_per_px * placement.steps()[0], centre_px)
    }

    fn original_caption(&mut self, ui: &mut Ui) {
        let hint = match self.pointing {
            Pointing::Crop => "drag to crop, scroll to zoom".into(),
            Pointing::ScaleBar => "drag along the scale bar".into(),
            Pointing::Eyedropper(_) => "click a typical spot".into(),
            Pointing::Example(Pixel::Empty) => "draw on empty space".into(),
            Pointing::Example(class) => format!("draw on {}", class.word()),
        };
        ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
            ui.add_space(16.0);
            ui.checkbox(&mut self.outlines, "Outline").on_hover_text("Draw the mask's edges on the original");
            let fit = "Show the whole image. Drag with the right button to move it";
            if self.camera.is_zoomed() && widgets::named(ui.button("Fit"), "Fit the original", fit).clicked() {
                self.camera.fit();
            }
            ui.with_layout(egui::Layout::left_to_right(egui::Align::Center), |ui| {
                ui.add(egui::Label::new(format!("Original: {hint}")).truncate());
            });
        });
    }

    /// Reads every pointer event of the frame, since a quick stroke may begin and end within one.
    fn take_pointer(&mut self, response: &Response, lens: &Lens, image: &Image, choices: &mut ReadingOptions) {
        let grid = grid_of(image.first.image_size_px());
        let in_image = |at: Pos2| lens.in_mask(at).max(PointPx::TOP_LEFT).min(grid.far_corner());
        let pixel = |at_px: PointPx| <[usize; 2]>::from(grid.element_at(at_px));
        let is_free = |at: Pos2| response.rect.contains(at) && response.ctx.layer_id_at(at) == Some(response.layer_id);
        if is_pinching(&response.ctx) {
            // The first finger of a pinch has begun a stroke that was not meant.
            if self.start_px.take().is_some() && matches!(self.pointing, Pointing::Example(_)) {
                choices.strokes.pop();
            }
            return;
        }
        for event in response.ctx.input(|input| input.events.clone()) {
            let (at, ends) = match event {
                Event::PointerButton { pos, button: PointerButton::Primary, pressed: true, .. } if is_free(pos) => {
                    self.start_px = Some(in_image(pos));
                    self.press(pixel(in_image(pos)), lens, choices);
                    continue;
                }
                Event::PointerMoved(pos) => (pos, false),
                Event::PointerButton { pos, button: PointerButton::Primary, pressed: false, .. } => (pos, true),
                _ => continue,
            };
            let Some(from) = self.start_px else { continue };
            let to = in_image(at);
            let is_drag = from.distance_to(to) * lens.points_per_px > CLICK_POINTS;
            match self.pointing {
                Pointing::Crop if is_drag => {
                    let [left, top] = pixel(from.min(to));
                    let [right, bottom] = [from.x.max(to.x), from.y.max(to.y)].map(|px| px.ceil() as usize);
                    choices.crop_px = Some([left, top, (right - left).max(1), (bottom - top).max(1)]);
                }
                Pointing::ScaleBar if is_drag => {
                    self.scale_bar = Some([from, to]);
                    self.apply_scale_bar(choices);
                }
                Pointing::Example(_) => {
                    let point = pixel(to).map(|px| px as u32);
                    if let Some(stroke) =
                        choices.strokes.last_mut().filter(|stroke| stroke.points.last() != Some(&point))
                    {
                        stroke.points.push(point);
                    }
                }
                Pointing::Eyedropper(class) if ends => {
                    let picked = self.colour_at(to).map(|rgb| PixelSelector::Colours(vec![rgb]));
                    *[&mut choices.muscle, &mut choices.collagen, &mut choices.empty][class as usize] = picked;
                    self.pointing = Pointing::Crop;
                }
                _ => {}
            }
            self.start_px.take_if(|_| ends);
        }
    }

    fn press(&self, [col, row]: [usize; 2], lens: &Lens, choices: &mut ReadingOptions) {
        let Pointing::Example(class) = self.pointing else { return };
        // Strokes that were drawn on another image mean nothing on this one.
        if choices.examples_on.take().is_some() {
            choices.strokes.clear();
        }
        let width_px =
            ((self.brush_points / lens.points_per_px).round() as u32).clamp(*WIDTH_PX.start(), *WIDTH_PX.end());
        choices.strokes.push(Stroke { class, width_px, points: vec![[col as u32, row as u32]] });
    }

    fn colour_at(&self, at_px: PointPx) -> Option<Rgb> {
        let picture = self.original.value()?.picture.as_ref()?;
        let (col, row) = picture.pixel_at(at_px);
        Some(PictureRegion::whole(picture, None).sample(col, row)?.rgb)
    }

    pub fn apply_scale_bar(&self, choices: &mut ReadingOptions) {
        let length_px = self.scale_bar.map(|[from, to]| from.distance_to(to)).filter(|&px| px >= 1.0);
        let um = length_px.and_then(|px| fibrolens_engine::numbers::figures(self.scale_bar_um / px, 4).parse().ok());
        choices.pixel_um = um.or(choices.pixel_um);
    }

    fn overlays(&self, painter: &Painter, lens: &Lens, choices: &ReadingOptions, pointer: Option<Pos2>) {
        // A white edge keeps a stroke visible on tissue of its own colour.
        for is_edge in [true, false].into_iter().filter(|_| choices.examples_on.is_none()) {
            for stroke in &choices.strokes {
                let width =
                    (f64::from(stroke.width_px) * lens.points_per_px).max(1.0) as f32 + if is_edge { 2.0 } else { 0.0 };
                let colour = if is_edge { Color32::WHITE } else { example_colour(stroke.class) };
                for ends in stroke.segments().map(|ends| ends.map(|end| lens.on_screen(end))) {
                    painter.add(Shape::line_segment(ends, (width, colour)));
                    painter.extend(ends.map(|end| Shape::circle_filled(end, width / 2.0, colour)));
                }
            }
        }
        let crop = choices.crop_px.map(|[left, top, width, height]| {
            let [low, high] = [[left, top], [left + width, top + height]]
                .map(|[col, row]| lens.on_screen(PointPx::corner_of(col, row)));
            Rect::from_min_max(low, high)
        });
        let bar = self.scale_bar.filter(|_| self.pointing == Pointing::ScaleBar);
        let brush = pointer.filter(|_| matches!(self.pointing, Pointing::Example(_)));
        for line in [(3.5, Color32::BLACK), (1.5, OVERLAY)] {
            painter.extend(crop.map(|rect| Shape::rect_stroke(rect, 0.0, line, egui::StrokeKind::Middle)));
            painter.extend(bar.map(|ends| Shape::line_segment(ends.map(|end| lens.on_screen(end)), line)));
            painter.extend(brush.map(|at| Shape::circle_stroke(at, self.brush_points as f32 / 2.0 + 1.0, line)));
        }
    }

    /// Why the original cannot be shown, if it cannot.
    pub fn error(&self) -> Option<&Error> {
        self.original.error()
    }
}

/// The rectangle of the image's pixels that a request's viewport shows.
fn visible(order: &CanvasRequest) -> PixelRect {
    let grid = grid_of(order.image.0.first.image_size_px());
    let (left, top) = grid.element_at(order.viewport.corner_px);
    let far = order.viewport.far_corner().map(f64::ceil);
    let right = (far.x as usize).clamp(left + 1, grid.width_px);
    let bottom = (far.y as usize).clamp(top + 1, grid.height_px);
    PixelRect { cols: left..right, rows: top..bottom }
}

fn mask_caption(ui: &mut Ui) {
    ui.label("Mask:");
    for (rgb, name) in [(MUSCLE, "muscle"), (COLLAGEN, "collagen")] {
        widgets::swatch(ui, colour(rgb));
        ui.label(name);
    }
    ui.weak("empty is hatched");
}
