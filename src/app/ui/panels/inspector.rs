//! One block under all three conditions, with its skin and without, or one piece of the connected model.

use std::sync::Arc;

use egui::{Align2, Color32, FontId, Rect, RichText, Sense, Shape, Stroke, Ui, Vec2, pos2, vec2};
use tiny_skia::Pixmap;

use crate::app::ui::theme::model_colour;
use crate::app::ui::{bridge, widgets};
use crate::app::workbench::inspector::{Case, Inspector, InspectorOptions, Solved};
use crate::homogenise::closure::conditions::Conditions;
use crate::homogenise::inspect::Inspection;
use crate::numbers::figures;
use crate::render::close_up::PieceCloseUp;
use crate::scenario::settings::{Homogenisation, Method, ModelKind};
use crate::tissue::mask::PixelRect;
use crate::tissue::tensor::Tensor;

const ROW_LABEL_WIDTH: f32 = 58.0;
const NUMBERS_WIDTH: f32 = 74.0;

/// Returns the options, if they were changed.
pub fn options(ui: &mut Ui, before: InspectorOptions) -> Option<InspectorOptions> {
    let mut options = before;
    ui.checkbox(&mut options.absolute, "In mm²/ms")
        .on_hover_text("Otherwise tensors are shown as shares of the healthy diffusivity along the fibres");
    let tooltip = "The paper's tables compare one window averaged whole (no skin) with its middle (skin). Otherwise \
                   the first row solves the averaging volume alone";
    ui.checkbox(&mut options.same_window, "As in the paper's tables").on_hover_text(tooltip);
    let hint = RichText::new("w1 and w2 answer gradients in x and y; lines are current.");
    ui.add(egui::Label::new(hint.small().weak()).truncate());
    (options != before).then_some(options)
}

/// Returns the conditions that were clicked.
pub fn show(ui: &mut Ui, inspector: &Inspector, settings: &Homogenisation) -> Option<Conditions> {
    if inspector.at_px.is_none() {
        ui.centered_and_justified(|ui| ui.weak("Choose the Inspect tool, and click the tissue in either pane."));
        return None;
    }
    if settings.method == Method::Connected {
        show_piece(ui, inspector.piece.value());
        return None;
    }
    match (&inspector.cases.result, &inspector.cases.job) {
        (Some(Ok(cases)), _) => return show_cases(ui, cases, inspector.options, settings.bc),
        (_, Some(job)) => widgets::progress(ui, &job.progress),
        (Some(Err(error)), None) => widgets::error(ui, error),
        (None, None) => {}
    }
    None
}

fn show_cases(ui: &mut Ui, cases: &[Case], options: InspectorOptions, in_use: Conditions) -> Option<Conditions> {
    let room = ui.available_rect_before_wrap();
    let cell = vec2((room.width() - ROW_LABEL_WIDTH) / 3.0, (room.height() - 22.0) / 2.0);
    let left = |column: usize| room.left() + ROW_LABEL_WIDTH + column as f32 * cell.x;
    let place = |column: usize, row: usize| {
        Rect::from_min_size(pos2(left(column), room.top() + 24.0 + row as f32 * cell.y), cell - vec2(10.0, 4.0))
    };
    for (row, name) in ["No skin", "With skin"].into_iter().enumerate() {
        let at = pos2(room.left(), place(0, row).center().y);
        ui.painter().text(at, Align2::LEFT_CENTER, name, FontId::proportional(12.5), ui.visuals().text_color());
    }
    let mut clicked = None;
    for (column, case) in cases.iter().enumerate() {
        let title = widgets::title(&case.conditions);
        let heading = egui::Button::new(&title).selected(in_use == case.conditions).small();
        let heading = ui.put(Rect::from_min_size(pos2(left(column), room.top()), vec2(cell.x - 10.0, 18.0)), heading);
        let tooltip = format!("{}. Click to use these conditions", widgets::help(&case.conditions));
        if widgets::named(heading, &format!("Use {title}"), &tooltip).clicked() {
            clicked = Some(case.conditions);
        }
        let first = if options.same_window { &case.with_skin } else { &case.without_skin };
        show_case(ui, place(column, 0), first, options.same_window, options.absolute);
        show_case(ui, place(column, 1), &case.with_skin, false, options.absolute);
    }
    clicked
}

/// Two pictures, an ellipse and the numbers, in a row.
fn show_case(ui: &mut Ui, rect: Rect, solved: &Solved, whole: bool, absolute: bool) {
    let healthy = solved.inspection.healthy.axes().major;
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
        if absolute {
            figures((value * 1e7).round() / 1e7, 3)
        } else {
            format!("{:.3}", (value / healthy * 1e3).round() / 1e3 + 0.0)
        }
    };
    let Tensor { xx, xy, yy } = material.tensor;
    let text = format!("Dxx {}\nDxy {}\nDyy {}\nφ {:.3}", entry(xx), entry(xy), entry(yy), material.phi);
    let numbers = Rect::from_min_max(pos2(room.right() + 6.0, rect.top()), rect.max + vec2(8.0, 0.0));
    ui.new_child(egui::UiBuilder::new().max_rect(numbers).layout(egui::Layout::left_to_right(egui::Align::Center)))
        .label(egui::RichText::new(text).size(12.0));
}

fn show_piece(ui: &mut Ui, piece: Option<&Option<PieceCloseUp>>) {
    let Some(Some(piece)) = piece else {
        let text = match piece {
            Some(_) => "No piece lies here: this is collagen, or an island too small to keep. Click on muscle.",
            None => "The pieces appear once the connected model is built.",
        };
        ui.centered_and_justified(|ui| ui.weak(text));
        return;
    };
    let height = (ui.available_height() - 24.0).max(30.0);
    let aspect = piece.window.width() as f32 / piece.window.height() as f32;
    let room = vec2((height * aspect).clamp(height, (0.3 * ui.available_width()).max(height)), height);
    let scale = format!("Its basis function: 0 to {}", figures(piece.peak.into(), 2));
    ui.horizontal_top(|ui| {
        for (caption, picture) in [("The piece, in white", &piece.pieces), (&scale, &piece.basis)] {
            ui.vertical(|ui| {
                let (room, _) = ui.allocate_exact_size(room, Sense::hover());
                fit_picture(ui, room, picture, &piece.window);
                ui.small(caption);
            });
        }
        ui.vertical(|ui| {
            let (area, tau) = (piece.area_px.ceil(), figures(piece.relaxation_ms, 2));
            ui.label(format!("These {area} pixels even out within τ = {tau} ms, so one unknown stands for them."));
            ui.label(
                "Its basis function shows where its charge spreads in about one time step: along the muscle, and never \
                 through collagen. Each piece that it reaches is linked to this one.",
            );
            ui.weak(format!("Links: {}", piece.links));
        });
    });
}

/// Draws a picture of `window` as large as fits, and returns where it went.
fn fit_picture(ui: &Ui, room: Rect, picture: &Arc<Pixmap>, window: &PixelRect) -> Rect {
    let size = vec2(window.width() as f32, window.height() as f32);
    let rect = Rect::from_center_size(room.center(), size * (room.size() / size).min_elem());
    bridge::draw(ui.painter(), picture, rect);
    rect
}

/// The same with the block outlined.
fn show_picture(ui: &Ui, room: Rect, picture: &Arc<Pixmap>, window: &PixelRect, block: &PixelRect) -> Rect {
    let rect = fit_picture(ui, room, picture, window);
    let scale = rect.width() / window.width() as f32;
    let corner = |col: usize, row: usize| {
        rect.min + scale * vec2((col - window.cols.start) as f32, (row - window.rows.start) as f32)
    };
    let outline =
        Rect::from_min_max(corner(block.cols.start, block.rows.start), corner(block.cols.end, block.rows.end));
    ui.painter().rect_stroke(outline, 0.0, (1.5, Color32::from_rgb(0, 170, 150)), egui::StrokeKind::Middle);
    rect
}
