//! One block under all three conditions, with its skin and without.

use egui::{
    Align2, Color32, ColorImage, FontId, Rect, Sense, Shape, Stroke, TextureHandle, TextureOptions, Ui, Vec2, pos2,
    vec2,
};

use super::pieces::Pieces;
use crate::app::App;
use crate::app::ui::theme::{colour, model_colour};
use crate::app::ui::widgets;
use crate::app::workbench::job::Derived;
use crate::app::workbench::painter::Same;
use crate::error::Result;
use crate::homogenise::blocks::Averaging;
use crate::homogenise::closure::Conditions;
use crate::homogenise::inspect::{Inspection, inspect};
use crate::numbers::figures;
use crate::progress::Progress;
use crate::render::colour::{COLLAGEN, Map, UNREACHED};
use crate::scenario::settings::{Method, ModelKind};
use crate::tissue::mask::{Mask, Pixel, PixelRect};
use crate::tissue::point::PointPx;
use crate::tissue::tensor::Tensor;

const ROW_LABEL_WIDTH: f32 = 58.0;
const NUMBERS_WIDTH: f32 = 74.0;

pub struct Solved {
    pub inspection: Inspection,
    /// Of w₁ and w₂.
    pictures: [TextureHandle; 2],
}

/// Without skin and then with it, each under the three conditions.
type Solutions = Vec<Solved>;

#[derive(Default)]
pub struct Inspector {
    pub at_px: Option<PointPx>,
    /// Show mm²/ms, and not shares of the healthy diffusivity.
    absolute: bool,
    /// Let the row without skin solve the same window and average all of it, as the paper's tables do.
    pub same_window: bool,
    pub solutions: Derived<(Same<Mask>, Averaging, [usize; 2]), Solutions>,
    pub pieces: Pieces,
}

/// A picture of part of a mask, with a colour for each pixel of muscle.
pub fn picture(
    ctx: &egui::Context,
    mask: &Mask,
    window: &PixelRect,
    muscle: impl Fn(usize, usize) -> Color32,
) -> TextureHandle {
    let shade = |(col, row)| match mask.get(col, row) {
        Pixel::Muscle => muscle(col, row),
        Pixel::Collagen => colour(COLLAGEN).lerp_to_gamma(colour(UNREACHED), 0.45),
        Pixel::Empty => Color32::TRANSPARENT,
    };
    let step = window.width().max(window.height()).div_ceil(512);
    let size = [window.width().div_ceil(step), window.height().div_ceil(step)];
    let pixels =
        window.rows.clone().step_by(step).flat_map(|row| window.cols.clone().step_by(step).map(move |col| (col, row)));
    ctx.load_texture("inspector", ColorImage::new(size, pixels.map(shade).collect()), TextureOptions::NEAREST)
}

/// Draws a picture of `window` as large as fits, with the block outlined, and returns where it went.
pub fn show_picture(ui: &Ui, room: Rect, texture: &TextureHandle, window: &PixelRect, block: &PixelRect) -> Rect {
    let size = vec2(window.width() as f32, window.height() as f32);
    let scale = (room.size() / size).min_elem();
    let rect = Rect::from_center_size(room.center(), size * scale);
    ui.painter().image(texture.id(), rect, Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0)), Color32::WHITE);
    let corner = |col: usize, row: usize| {
        rect.min + scale * vec2((col - window.cols.start) as f32, (row - window.rows.start) as f32)
    };
    let outline =
        Rect::from_min_max(corner(block.cols.start, block.rows.start), corner(block.cols.end, block.rows.end));
    ui.painter().rect_stroke(outline, 0.0, (1.5, Color32::from_rgb(0, 170, 150)), egui::StrokeKind::Middle);
    rect
}

fn solve(
    ctx: &egui::Context,
    mask: &Mask,
    averaging: Averaging,
    [col, row]: [usize; 2],
    progress: &Progress,
) -> Result<Solutions> {
    progress.begin("Solving the block");
    let cases = [0, averaging.skin_px]
        .into_iter()
        .flat_map(|skin_px| Conditions::ALL.map(|conditions| Averaging { skin_px, conditions, ..averaging.clone() }));
    let inspections = cases.map(|case| inspect(mask, &case, col, row, progress)).collect::<Result<Vec<_>>>()?;
    let with_pictures = |inspection: Inspection| {
        let Inspection { window, w, .. } = &inspection;
        let at = |axis: usize, col: usize, row: usize| {
            w[axis].sample(PointPx::centre_of(col - window.cols.start, row - window.rows.start)).unwrap_or(0.0)
        };
        let most = window
            .pixels()
            .filter(|&(col, row)| mask.conducts(col, row))
            .map(|(col, row)| at(0, col, row).abs().max(at(1, col, row).abs()))
            .fold(1.0, f32::max);
        let pictures = [0, 1].map(|axis| {
            picture(ctx, mask, window, |col, row| {
                colour(Map::Diverging.at(0.5 + 0.42 * f64::from(at(axis, col, row) / most)))
            })
        });
        Solved { inspection, pictures }
    };
    Ok(inspections.into_iter().map(with_pictures).collect())
}

impl Inspector {
    pub fn options(&mut self, ui: &mut Ui) {
        ui.checkbox(&mut self.absolute, "In mm²/ms")
            .on_hover_text("Otherwise tensors are shown as shares of the healthy diffusivity along the fibres");
        let tooltip = "The paper's tables compare one window averaged whole (no skin) with its middle (skin). Otherwise the first row solves the block alone";
        ui.checkbox(&mut self.same_window, "As in the paper's tables").on_hover_text(tooltip);
        ui.add(
            egui::Label::new(
                egui::RichText::new("w1 and w2 answer a gradient in x and in y; lines follow the current.")
                    .small()
                    .weak(),
            )
            .truncate(),
        );
    }
}

impl App {
    pub(super) fn inspector(&mut self, ui: &mut Ui) {
        let Some(at_px) = self.dock.inspector.at_px else {
            ui.centered_and_justified(|ui| ui.weak("Choose the Inspect tool, and click a block in either pane."));
            return;
        };
        let Ok(scenario) = self.document.scenario.checked() else { return };
        let (settings, averaging) = (scenario.homogenisation, scenario.averaging());
        let block = averaging.grid.element_at(at_px).into();
        if settings.method == Method::Connected {
            let results = self.results().cloned();
            return self.dock.inspector.pieces.show(ui, results.as_deref(), block);
        }
        let (ctx, mask, inspector) = (self.ctx.clone(), self.mask(), &mut self.dock.inspector);
        if let Some(mask) = mask {
            let key = (Same(mask), Averaging { conditions: Conditions::Linear, ..averaging.clone() }, block);
            inspector.solutions.update(&self.ctx, key, move |(mask, averaging, block), progress| {
                solve(&ctx, &mask.0, averaging, block, progress)
            });
        }
        let solutions = match (&inspector.solutions.result, &inspector.solutions.job) {
            (Some(Ok(solutions)), _) => solutions,
            (_, Some(job)) => return widgets::progress(ui, &job.progress),
            (Some(Err(error)), None) => return widgets::error(ui, error),
            (None, None) => return,
        };

        let (room, ink) = (ui.available_rect_before_wrap(), ui.visuals().text_color());
        let cell = vec2((room.width() - ROW_LABEL_WIDTH) / 3.0, (room.height() - 22.0) / 2.0);
        let healthy = averaging.diffusivity.typical.axes().major;
        for (column, conditions) in Conditions::ALL.into_iter().enumerate() {
            let left = room.left() + ROW_LABEL_WIDTH + column as f32 * cell.x;
            let heading = egui::Button::new(widgets::title(&conditions)).selected(settings.bc == conditions);
            let heading =
                ui.put(Rect::from_min_size(pos2(left, room.top()), vec2(cell.x - 10.0, 18.0)), heading.small());
            if widgets::named(
                heading,
                &format!("Use {}", widgets::title(&conditions)),
                &format!("{}. Click to use these conditions", widgets::help(&conditions)),
            )
            .clicked()
            {
                self.document.scenario.homogenisation.bc = conditions;
            }
            for (row, name) in ["No skin", "With skin"].into_iter().enumerate() {
                let rect =
                    Rect::from_min_size(pos2(left, room.top() + 24.0 + row as f32 * cell.y), cell - vec2(10.0, 4.0));
                if column == 0 {
                    ui.painter().text(
                        pos2(room.left(), rect.center().y),
                        Align2::LEFT_CENTER,
                        name,
                        FontId::proportional(12.5),
                        ink,
                    );
                }
                let whole = row == 0 && inspector.same_window;
                let solved = &solutions[column + if whole { 3 } else { 3 * row }];
                show_case(ui, rect, solved, whole, healthy, if inspector.absolute { 1.0 } else { healthy });
            }
        }
    }
}

/// Two pictures, an ellipse and the numbers, in a row.
fn show_case(ui: &mut Ui, rect: Rect, solved: &Solved, whole: bool, healthy: f64, unit: f64) {
    let Inspection { window, block, flux_lines, .. } = &solved.inspection;
    let (material, averaged) =
        if whole { (solved.inspection.whole_window, window) } else { (solved.inspection.material, block) };
    let side = rect.height().min((rect.width() - NUMBERS_WIDTH - 12.0) / 2.6).max(8.0);
    let square = |number: f32, side_here: f32| {
        Rect::from_center_size(
            rect.left_center() + vec2(number * (side + 4.0) + side_here / 2.0, 0.0),
            Vec2::splat(side_here),
        )
    };
    for (axis, name) in ["w1", "w2"].into_iter().enumerate() {
        let shown = show_picture(ui, square(axis as f32, side), &solved.pictures[axis], window, averaged);
        let on_screen = |[x, y]: [f32; 2]| shown.min + vec2(x, y) * shown.width() / window.width() as f32;
        // Each piece is drawn a little long, or the joints would show.
        let piece =
            |[from, to]: [egui::Pos2; 2]| [from - (to - from).normalized() * 0.5, to + (to - from).normalized() * 0.5];
        ui.painter().extend(
            flux_lines[axis]
                .iter()
                .map(|ends| Shape::line_segment(piece(ends.map(on_screen)), Stroke::new(0.9, Color32::from_gray(30)))),
        );
        let label = ui.painter().layout_no_wrap(name.into(), FontId::proportional(10.0), Color32::WHITE);
        ui.painter().rect_filled(
            Rect::from_min_size(shown.min, label.size() + vec2(4.0, 0.0)),
            0.0,
            Color32::from_black_alpha(170),
        );
        ui.painter().galley(shown.min + vec2(2.0, 0.0), label, Color32::WHITE);
    }
    let room = square(2.0, 0.6 * side);
    let ellipse = |tensor: Tensor, stroke: Stroke| {
        let axes = tensor.axes();
        let radii = [axes.major, axes.minor]
            .map(|value| (value / healthy).clamp(1e-4, 1.1).sqrt() as f32 * room.width() * 0.46);
        let turn = egui::emath::Rot2::from_angle(-axes.angle_rad as f32);
        let points: Vec<_> = (0..=40)
            .map(|step| {
                room.center() + turn * (Vec2::angled(step as f32 * std::f32::consts::TAU / 40.0) * Vec2::from(radii))
            })
            .collect();
        ui.painter().extend(points.windows(2).map(|ends| Shape::line_segment([ends[0], ends[1]], stroke)));
    };
    ellipse(solved.inspection.healthy, Stroke::new(1.0, ui.visuals().weak_text_color().gamma_multiply(0.5)));
    ellipse(material.tensor, Stroke::new(2.0, model_colour(ModelKind::Homogenised)));
    ui.interact(room, ui.scope_id().with((rect.min.x as i32, rect.min.y as i32)), Sense::hover())
        .on_hover_text("The tensor as an ellipse, inside that of healthy muscle");

    let entry = |value: f64| {
        if unit == 1.0 {
            figures((value * 1e7).round() / 1e7, 3)
        } else {
            format!("{:.3}", (value / unit * 1e3).round() / 1e3 + 0.0)
        }
    };
    let Tensor { xx, xy, yy } = material.tensor;
    let text = format!("Dxx {}\nDxy {}\nDyy {}\nφ {:.3}", entry(xx), entry(xy), entry(yy), material.phi);
    let numbers = Rect::from_min_max(pos2(room.right() + 6.0, rect.top()), rect.max + vec2(8.0, 0.0));
    ui.new_child(egui::UiBuilder::new().max_rect(numbers).layout(egui::Layout::left_to_right(egui::Align::Center)))
        .label(egui::RichText::new(text).size(12.0));
}
