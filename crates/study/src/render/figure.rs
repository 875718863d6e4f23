//! Panes with their headings, scale bar, colour bar and time, as one picture.

use ab_glyph::{Font, FontRef, PxScale, ScaleFont};
use fibrolens_engine::numbers::figures;
use fibrolens_imaging::options::Rgb;
use tiny_skia::{Color, Pixmap, PixmapPaint, Rect, Transform};

use super::colour::{Legend, MODELS, Paper, WARNING, mix, paint_of, scale_bar, ticks};
use super::pane::{COLLAGEN_HEADING, collagen_pane};
use super::scene::Scene;
use super::viewport::Viewport;
use super::volume::Shown;
use crate::scenario::run::ModelKind;
use crate::scenario::view::View;

pub const WIDTH_PX: std::ops::RangeInclusive<usize> = 320..=8000;

struct Canvas {
    pixmap: Pixmap,
    font: FontRef<'static>,
    /// The height of a line of text, which all else is measured in.
    em: f32,
}

impl Canvas {
    fn fill(&mut self, [x, y, width, height]: [f32; 4], colour: Rgb) {
        if let Some(rect) = Rect::from_xywh(x.round(), y.round(), width.ceil(), height.ceil()) {
            self.pixmap.fill_rect(rect, &paint_of(colour, 255), Transform::identity(), None);
        }
    }

    fn text_width(&self, text: &str) -> f32 {
        let font = self.font.as_scaled(PxScale::from(self.em));
        text.chars().map(|character| font.h_advance(font.glyph_id(character))).sum()
    }

    /// Draws text, and returns the x where it ends. `align` is 0 to start at `x`, ½ to centre on it and 1 to end there.
    fn text(&mut self, text: &str, [x, top]: [f32; 2], align: f32, colour: Rgb) -> f32 {
        let mut x = x - align * self.text_width(text);
        let font = self.font.as_scaled(PxScale::from(self.em));
        let width = self.pixmap.width() as usize;
        for character in text.chars() {
            let glyph = font.glyph_id(character).with_scale_and_position(self.em, (x, (top + font.ascent()).round()));
            x += font.h_advance(glyph.id);
            let Some(outline) = font.outline_glyph(glyph) else { continue };
            let corner = outline.px_bounds().min;
            outline.draw(|right, down, coverage| {
                let (col, row) = ((corner.x + right as f32) as usize, (corner.y + down as f32) as usize);
                if let Some([r, g, b]) = self
                    .pixmap
                    .data_mut()
                    .get_mut(4 * (row * width + col)..)
                    .filter(|_| col < width)
                    .and_then(<[u8]>::first_chunk_mut)
                {
                    // The square root thickens the font's light strokes.
                    [*r, *g, *b] = mix([*r, *g, *b], colour, coverage.min(1.0).sqrt());
                }
            });
        }
        x
    }

    /// A colour bar and its keys, in a line that starts at `left`.
    fn legend(&mut self, legend: &Legend, [left, top]: [f32; 2], ink: Rgb) {
        let em = self.em;
        let mut x = self.text(&legend.title, [left, top], 0.0, ink) + em;
        if let Some((map, [low, high])) = legend.scale {
            let width = (11.0 * em).round();
            (0..width as usize).for_each(|dot| {
                self.fill(
                    [x + dot as f32, top + 0.15 * em, 1.0, 0.75 * em],
                    map.at(dot as f64 / f64::from(width - 1.0)),
                )
            });
            for tick in ticks([low, high], 6) {
                let at = x + (width - 1.0) * ((tick - low) / (high - low)) as f32;
                self.fill([at, top + 0.9 * em, em / 16.0, 0.2 * em], ink);
                self.text(&figures(tick, 4), [at, top + 1.15 * em], 0.5, ink);
            }
            x += width + em;
        }
        let start = x;
        for (number, (colour, name)) in legend.keys.iter().enumerate() {
            let wraps = legend.keys.len() > 2;
            let per_line = legend.keys.len().div_ceil(2);
            let y = top + if wraps && number >= per_line { 1.15 * em } else { 0.0 };
            x = if wraps && number == per_line { start } else { x };
            self.fill([x, y + 0.15 * em, 0.75 * em, 0.75 * em], *colour);
            x = self.text(name, [x + em, y], 0.0, ink) + 0.8 * em;
        }
    }
}

/// Draws a view's panes as one picture. Its size depends only on the tissue, view and width, so the frames of a film match.
pub fn figure(scene: &Scene, view: View, panes: &[ModelKind], width_px: usize, paper: Paper) -> Pixmap {
    let shown = Shown::new(scene, view);
    let (flat, layers) = (&*shown.flat, shown.layers());
    let viewport = pane_viewport(flat, panes.len() + usize::from(view.hides_collagen()), width_px);
    let of_model = |&kind: &ModelKind| TitledPane {
        heading: scene.heading(kind),
        ink: MODELS[kind],
        picture: shown.pane(&layers, kind, &viewport, paper),
    };
    let of_collagen = collagen_pane(flat, view, &viewport, paper).map(|picture| TitledPane {
        heading: COLLAGEN_HEADING.into(),
        ink: paper.ink,
        picture,
    });
    let has_run = scene.findings.present().count() + scene.voltages.present().count() > 0;
    let title = if has_run { format!("Time {:.2} ms", scene.time_ms) } else { String::new() };
    framed(flat, panes.iter().map(of_model).chain(of_collagen).collect(), &layers.legend, &title, width_px, paper)
}

pub struct TitledPane {
    pub heading: String,
    pub ink: Rgb,
    pub picture: Pixmap,
}

/// The height of a line of text, the number of panes side by side, and the width that each may take.
fn columns(scene: &Scene, panes: usize, width_px: usize) -> (f32, usize, f32) {
    let (grid, em) = (scene.blocks(), width_px as f32 / 56.0);
    let across = if grid.width_px > 3 * grid.height_px { 1 } else { panes };
    (em, across, (width_px as f32 - 2.0 * em - em * (across - 1) as f32) / across as f32)
}

/// The viewport of each of so many panes in a figure.
pub fn pane_viewport(scene: &Scene, panes: usize, width_px: usize) -> Viewport {
    let (.., column) = columns(scene, panes, width_px);
    Viewport::fitting(scene.scenario.tissue.size_px(), [column as usize, width_px])
}

/// Lays painted panes out under a title, with their headings, a legend and a scale bar.
pub fn framed(
    scene: &Scene,
    panes: Vec<TitledPane>,
    legend: &Legend,
    title: &str,
    width_px: usize,
    paper: Paper,
) -> Pixmap {
    let (grid, viewport) = (scene.blocks(), pane_viewport(scene, panes.len(), width_px));
    let (em, across, column) = columns(scene, panes.len(), width_px);
    let (inner, down) = (width_px as f32 - 2.0 * em, panes.len() / across);
    let row = viewport.dots[1] as f32 + 2.0 * em;
    let bottom = 1.7 * em + row * down as f32;
    let mut pixmap = Pixmap::new(width_px as u32, (bottom + 3.0 * em) as u32).expect("the width is within its limits");
    pixmap.fill(Color::from_rgba8(paper.background[0], paper.background[1], paper.background[2], 255));
    let font = FontRef::try_from_slice(epaint_default_fonts::UBUNTU_LIGHT).expect("the bundled font is sound");
    let mut canvas = Canvas { pixmap, font, em };

    for (number, TitledPane { heading, ink, picture: pane }) in panes.into_iter().enumerate() {
        let (left, top) = (em + (number % across) as f32 * (column + em), 1.7 * em + (number / across) as f32 * row);
        canvas.text(&heading, [left, top], 0.0, ink);
        canvas.pixmap.draw_pixmap(
            left as i32,
            (top + 1.4 * em) as i32,
            pane.as_ref(),
            &PixmapPaint::default(),
            Transform::identity(),
            None,
        );
    }
    canvas.legend(legend, [em, bottom], paper.ink);
    let mm_per_dot = viewport.px_per_dot * grid.pixel_mm;
    let (bar_mm, label) = scale_bar(f64::from(7.0 * em) * mm_per_dot);
    let bar = (bar_mm / mm_per_dot) as f32;
    let right = em + inner;
    canvas.fill([right - bar, bottom + 0.5 * em, bar, 0.2 * em], paper.ink);
    canvas.text(&label, [right - bar / 2.0, bottom + 1.15 * em], 0.5, paper.ink);
    canvas.text(title, [em, 0.4 * em], 0.0, paper.ink);
    if !scene.scenario.tissue.doubts().is_empty() {
        let text = "The reading of this file is a guess: see its warnings";
        canvas.text(text, [right, 0.4 * em], 1.0, WARNING);
    }
    canvas.pixmap
}
