//! One block under all three conditions, with its skin and without, its parts, or one piece of the connected model.

use std::sync::Arc;

use egui::{Align2, Color32, Rect, Sense, Shape, Stroke, Ui, Vec2, pos2, vec2};
use fibrolens_engine::homogenise::closure::conditions::Conditions;
use fibrolens_engine::homogenise::inspect::VolumeInspection;
use fibrolens_engine::numbers::figures;
use fibrolens_engine::spelling::help;
use fibrolens_engine::tissue::mask::PixelRect;
use fibrolens_engine::tissue::medium::Material;
use fibrolens_engine::tissue::tensor::Tensor;
use fibrolens_study::render::close_up::{PART_COLOURS, PieceCloseUp};
use fibrolens_study::scenario::homogenisation::{Homogenisation, Method};
use fibrolens_study::scenario::run::ModelKind;
use lucide_icons::Icon;
use tiny_skia::Pixmap;

use crate::ui::theme::{self, model_colour};
use crate::ui::{bridge, widgets};
use crate::workbench::inspector::{Case, Inspector, InspectorOptions, InspectorPage, SolvedVolume};

const ROW_LABEL_WIDTH: f32 = 52.0;
const NUMBERS_WIDTH: f32 = 66.0;

/// Shows the inspector's page buttons and options, and returns the options if they were changed.
pub fn options(ui: &mut Ui, before: InspectorOptions, method: Method) -> Option<InspectorOptions> {
    let mut options = before;
    let shown = before.page_for(method);
    // The pages are listed in reverse, since the row is laid out from the right.
    for (page, label, tooltip) in [
        (InspectorPage::Piece, "Piece", "The connected model's piece at this place"),
        (InspectorPage::Parts, "Parts", "The connected parts of this averaging volume, each with its own tensor"),
        (InspectorPage::Conditions, "Conditions", "This averaging volume's one tensor under each boundary condition"),
    ] {
        if page == InspectorPage::Piece && method != Method::Connected {
            continue;
        }
        let button = ui.add(egui::Button::new(label).selected(page == shown));
        if widgets::named(button, &format!("Inspect the {}", label.to_lowercase()), tooltip).clicked() {
            options.page = Some(page);
        }
    }
    if shown != InspectorPage::Piece {
        let button =
            widgets::icon_button(ui, Icon::SlidersHorizontal, false, "Inspector options", "The unit of the tensors");
        egui::Popup::menu(&button).close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside).show(|ui| {
            ui.radio_value(&mut options.is_relative, false, "In mm²/ms");
            ui.radio_value(&mut options.is_relative, true, "As shares of healthy muscle's D along the fibres");
            let tooltip = "The paper's tables compare one window averaged whole (no skin) with its middle (skin). \
                           Otherwise the first row solves the averaging volume alone";
            ui.checkbox(&mut options.same_window, "As in the paper's tables").on_hover_text(tooltip);
        });
        ui.weak(if options.is_relative { "D as a share of healthy" } else { "D in mm²/ms" });
    }
    (options != before).then_some(options)
}

/// Shows the inspector's page, and returns the boundary conditions whose heading was clicked.
pub fn show(ui: &mut Ui, inspector: &Inspector, settings: &Homogenisation) -> Option<Conditions> {
    if inspector.at_px.is_none() {
        ui.centered_and_justified(|ui| ui.weak("Choose the Inspect tool, and click the tissue in either pane."));
        return None;
    }
    let page = inspector.options.page_for(settings.method);
    if page == InspectorPage::Piece {
        show_piece(ui, inspector.piece.value());
        return None;
    }
    match (&inspector.cases.result, &inspector.cases.job) {
        (Some(Ok(cases)), _) if page == InspectorPage::Parts => {
            let in_use = cases.iter().filter(|case| case.conditions == settings.bc);
            in_use.for_each(|case| show_parts(ui, case, !inspector.options.is_relative));
        }
        (Some(Ok(cases)), _) => {
            return show_cases(
                ui,
                cases,
                inspector.options,
                Some(settings.bc).filter(|_| settings.method == Method::Tensor),
            );
        }
        (_, Some(job)) => widgets::progress(ui, &job.progress),
        (Some(Err(error)), None) => widgets::error(ui, error),
        (None, None) => {}
    }
    None
}

fn show_cases(
    ui: &mut Ui,
    cases: &[Case],
    options: InspectorOptions,
    in_use: Option<Conditions>,
) -> Option<Conditions> {
    let room = ui.available_rect_before_wrap();
    let cell = vec2((room.width() - ROW_LABEL_WIDTH) / 3.0, (room.height() - 22.0) / 2.0);
    let left = |column: usize| room.left() + ROW_LABEL_WIDTH + column as f32 * cell.x;
    let place = |column: usize, row: usize| {
        Rect::from_min_size(pos2(left(column), room.top() + 24.0 + row as f32 * cell.y), cell - vec2(10.0, 4.0))
    };
    for (row, name) in ["No skin", "With skin"].into_iter().enumerate() {
        let at = pos2(room.left(), place(0, row).center().y);
        ui.painter().text(at, Align2::LEFT_CENTER, name, theme::mark_font(), ui.visuals().text_color());
    }
    let mut clicked = None;
    for (column, case) in cases.iter().enumerate() {
        let title = widgets::title(&case.conditions);
        let heading = egui::Button::new(&title).selected(in_use == Some(case.conditions)).small();
        let heading = ui.put(Rect::from_min_size(pos2(left(column), room.top()), vec2(cell.x - 10.0, 18.0)), heading);
        let tooltip = format!("{}. Click to use these conditions", help(&case.conditions));
        if widgets::named(heading, &format!("Use {title}"), &tooltip).clicked() {
            clicked = Some(case.conditions);
        }
        let first = if options.same_window { &case.with_skin } else { &case.without_skin };
        show_case(ui, place(column, 0), first, options.same_window, !options.is_relative);
        show_case(ui, place(column, 1), &case.with_skin, false, !options.is_relative);
    }
    clicked
}

/// Shows one solved volume in a row: w₁, w₂, the tensor's ellipse and its numbers. With `whole`, the skin is averaged too.
fn show_case(ui: &mut Ui, rect: Rect, solved: &SolvedVolume, whole: bool, absolute: bool) {
    let VolumeInspection { window, block, flux_lines, .. } = &solved.inspection;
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
        // Each segment of a flux line is drawn a little long, or the joints would show.
        let piece =
            |[from, to]: [egui::Pos2; 2]| [from - (to - from).normalized() * 0.5, to + (to - from).normalized() * 0.5];
        ui.painter().extend(
            flux_lines[axis]
                .iter()
                .map(|ends| Shape::line_segment(piece(ends.map(on_screen)), Stroke::new(0.9, theme::FLUX_LINE))),
        );
        let label = ui.painter().layout_no_wrap(name.into(), theme::mark_font(), Color32::WHITE);
        ui.painter().rect_filled(
            Rect::from_min_size(shown.min, label.size() + vec2(4.0, 0.0)),
            0.0,
            Color32::from_black_alpha(170),
        );
        ui.painter().galley(shown.min + vec2(2.0, 0.0), label, Color32::WHITE);
    }
    for axis in 0..2 {
        let picture = square(axis as f32, side);
        ui.interact(picture, ui.scope_id().with((picture.min.x as i32, picture.min.y as i32, axis)), Sense::hover())
            .on_hover_text("w1 and w2 answer gradients in x and y. The lines show the current");
    }
    let colour = model_colour(ModelKind::Homogenised);
    show_tensor(ui, rect, square(2.0, 0.6 * side), material, solved.inspection.healthy, colour, absolute);
}

/// Shows the volume with each part in its colour, and beside it the tensors of as many of the largest parts as fit.
fn show_parts(ui: &mut Ui, case: &Case, absolute: bool) {
    let VolumeInspection { block, parts, healthy, .. } = &case.with_skin.inspection;
    let room = ui.available_rect_before_wrap().shrink(2.0);
    let side = room.height().min(0.25 * room.width());
    fit_picture(ui, Rect::from_min_size(room.min, Vec2::splat(side)), &case.with_skin.parts_picture, block);
    let left = room.left() + side + 14.0;
    let ellipse_side = (room.height() - 28.0).clamp(20.0, 84.0);
    let width = ellipse_side + NUMBERS_WIDTH + 18.0;
    let count = parts.len().min(PART_COLOURS.len()).min(((room.right() - left) / width) as usize);
    let conditions = widgets::title(&case.conditions).to_lowercase();
    let caption = match parts.len() {
        0 => "This averaging volume holds no muscle.".into(),
        1 => format!("All the muscle here is joined, so it has one tensor, under {conditions} conditions."),
        all if all == count => format!("{all} parts that collagen keeps apart, under {conditions} conditions."),
        all => format!("The largest {count} of {all} parts that collagen keeps apart, under {conditions} conditions."),
    };
    let heading = Rect::from_min_max(pos2(left, room.top()), pos2(room.right(), room.top() + 22.0));
    ui.new_child(egui::UiBuilder::new().max_rect(heading)).add(egui::Label::new(caption).truncate());
    for (number, (part, [r, g, b])) in parts.iter().zip(PART_COLOURS).take(count).enumerate() {
        let rect = Rect::from_min_size(
            pos2(left + number as f32 * width, heading.bottom() + 4.0),
            vec2(width - 10.0, ellipse_side),
        );
        let room = Rect::from_min_size(rect.min, Vec2::splat(ellipse_side));
        show_tensor(ui, rect, room, part.material, *healthy, Color32::from_rgb(r, g, b), absolute);
    }
}

/// Shows a tensor as an ellipse in `room`, and as numbers in the rest of `rect`.
fn show_tensor(
    ui: &mut Ui,
    rect: Rect,
    room: Rect,
    material: Material,
    clean: Tensor,
    colour: Color32,
    absolute: bool,
) {
    let healthy = clean.axes().major;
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
    ellipse(clean, Stroke::new(1.0, ui.visuals().weak_text_color().gamma_multiply(0.5)));
    ellipse(material.tensor, Stroke::new(2.0, colour));
    ui.interact(room, ui.scope_id().with((rect.min.x as i32, rect.min.y as i32)), Sense::hover())
        .on_hover_text("The tensor as an ellipse, inside that of healthy muscle");

    let entry = |value: f64| {
        if absolute {
            figures((value * 1e5).round() / 1e5 + 0.0, 2)
        } else {
            format!("{:.3}", (value / healthy * 1e3).round() / 1e3 + 0.0)
        }
    };
    let Tensor { xx, xy, yy } = material.tensor;
    let text = format!("Dxx {}\nDxy {}\nDyy {}\nφ {:.3}", entry(xx), entry(xy), entry(yy), material.phi);
    let numbers = Rect::from_min_max(pos2(room.right() + 6.0, rect.top()), rect.max + vec2(8.0, 0.0));
    ui.new_child(egui::UiBuilder::new().max_rect(numbers).layout(egui::Layout::left_to_right(egui::Align::Center)))
        .label(egui::RichText::new(text).small());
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

/// Draws a picture of `window` as large as fits, with `block` outlined, and returns where it went.
fn show_picture(ui: &Ui, room: Rect, picture: &Arc<Pixmap>, window: &PixelRect, block: &PixelRect) -> Rect {
    let rect = fit_picture(ui, room, picture, window);
    let scale = rect.width() / window.width() as f32;
    let corner = |col: usize, row: usize| {
        rect.min + scale * vec2((col - window.cols.start) as f32, (row - window.rows.start) as f32)
    };
    let outline =
        Rect::from_min_max(corner(block.cols.start, block.rows.start), corner(block.cols.end, block.rows.end));
    ui.painter().rect_stroke(outline, 0.0, (1.5, theme::VOLUME_OUTLINE), egui::StrokeKind::Middle);
    rect
}
