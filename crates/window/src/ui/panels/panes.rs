//! The panes that show the fine and the homogenised model: side by side, or as one with a wipe between them.

use std::sync::Arc;

use egui::emath::GuiRounding;
use egui::text::{LayoutJob, TextFormat, TextWrapping};
use egui::{Align2, Color32, FontId, Painter, Pos2, Rect, Ui, Vec2, pos2, vec2};
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_study::render::pane::COLLAGEN_HEADING;
use fibrolens_study::render::readout::readout;
use fibrolens_study::render::volume::{Look, Showing};
use fibrolens_study::scenario::run::ModelKind;
use fibrolens_study::scenario::view::View;
use lucide_icons::Icon;
use tiny_skia::Pixmap;

use super::camera::{Camera, Lens, fitting_scale};
use super::overlays::Overlays;
use super::{gestures, legend, look};
use crate::ui::action::Actions;
use crate::ui::bridge;
use crate::ui::theme::{self, GAP, PANE_HEADING_HEIGHT as HEADING_HEIGHT, model_colour};
use crate::workbench::painter::Painted;
use crate::workbench::tools::Tool;

/// What one pane shows.
#[derive(Clone, Copy, PartialEq)]
enum Subject {
    Model(ModelKind),
    /// The fine model left of the wipe, and the homogenised one right of it.
    Wipe,
    /// How much later the homogenised wave came than the fine one.
    Difference,
    Collagen,
}

impl Subject {
    fn name(self) -> &'static str {
        match self {
            Self::Model(kind) => kind.title(),
            Self::Wipe => "Wiped",
            Self::Difference => "Difference",
            Self::Collagen => "Collagen",
        }
    }
}

/// What the panes show and edit in one frame.
pub struct Panes<'a> {
    pub camera: &'a mut Camera,
    pub wipe: &'a mut Option<f32>,
    pub look: Look,
    pub overlays: Overlays<'a>,
    /// Whether a dialog lies over the panes, so that they ignore the pointer.
    pub is_covered: bool,
}

impl Panes<'_> {
    /// Shows the panes and their legend.
    pub fn show(self, ui: &mut Ui, painted: Option<&Painted>) -> Actions {
        let subjects = self.subjects(painted);
        let Self { camera, wipe, look, overlays, is_covered } = self;
        let (grid, tool) = (overlays.scenario.tissue.grid(), overlays.tools.settings.tool);
        let is_solid = overlays.showing.is_turned();
        let look_height = if matches!(overlays.showing, Showing::Sheet) { 0.0 } else { theme::BAR_HEIGHT + GAP };
        let (look_room, all) = ui.max_rect().split_top_bottom_at_y(ui.max_rect().top() + look_height);
        let mut actions = look::show(ui, look_room, look, &overlays.showing);
        let (room, legend_room) = all.split_top_bottom_at_y((all.bottom() - theme::LEGEND_HEIGHT).max(all.top()));
        let panes = lay_out(room, subjects.len(), &grid);
        let steer =
            |(&pane, subject): (&Rect, &Subject)| gestures::steer(ui, camera, pane, subject.name(), tool, &grid);
        let controls: Vec<_> = panes.iter().zip(&subjects).map(steer).collect();
        if is_solid && !matches!(tool, Tool::Pan | Tool::Brush | Tool::Eraser) {
            controls.iter().for_each(|control| actions.append(gestures::turn(control, look)));
        }
        camera.lenses = panes.iter().map(|&pane| camera.lens(pane, &grid)).collect();
        let Some(first) = camera.lenses.first() else { return Actions::default() };
        camera.viewport = Some(first.viewport(&grid, ui.pixels_per_point()));

        let covered = first.covered(&grid);
        let mut wipe = wipe.as_mut().filter(|_| subjects[0] == Subject::Wipe);
        let handle = wipe.as_ref().map(|share| gestures::wipe_handle(covered, **share));
        let is_wiping = wipe.as_mut().is_some_and(|share| gestures::drag_wipe(ui, covered, share));
        let is_taken = |at: Pos2| is_covered || handle.is_some_and(|handle| handle.contains(at));
        actions.append(gestures::take_pointer(ui, &camera.lenses, tool, &grid, is_taken));
        let focused = controls.iter().zip(&camera.lenses).find(|(control, _)| control.has_focus());
        let cursor = focused.map(|(control, lens)| gestures::take_keys(control, lens, &grid, &mut actions));

        let Some(painted) = painted else { return actions };
        let hovered =
            ui.input(|input| input.pointer.hover_pos()).filter(|_| ui.rect_contains_pointer(room) && !is_wiping);
        let in_mask = |at: Pos2| Some(camera.lenses.iter().find(|lens| lens.covered(&grid).contains(at))?.in_mask(at));
        // A solid has no one value under the pointer, and a picture of another size is about to be replaced.
        let has_values = !is_solid && painted.flat.scenario.tissue.size_px() == overlays.scenario.tissue.size_px();
        let pointer = cursor.or(hovered).and_then(in_mask).filter(|_| has_values);
        let mut markers = Vec::new();
        for (subject, lens) in subjects.into_iter().zip(&camera.lenses) {
            let covered = lens.covered(&grid);
            let mut draw_model = |kind: ModelKind, part: Rect| {
                let painter = draw_picture(ui, &painted.panes[kind], painted, lens, part);
                markers.extend(overlays.draw(&painter, lens, painted, kind, pointer));
            };
            let reading = |kind| pointer.map(|at_px| readout(&painted.flat, kind, painted.view, at_px));
            // A title gives way to the reading, which needs the room.
            let title = |kind: ModelKind| {
                (if pointer.is_some() { kind.title().into() } else { painted.scene.title(kind) }, model_colour(kind))
            };
            let ink = ui.visuals().text_color();
            match subject {
                Subject::Model(kind) => {
                    draw_model(kind, covered);
                    draw_heading(ui, lens, covered, &[title(kind)], reading(kind));
                }
                Subject::Wipe => {
                    let share = wipe.as_deref().copied().unwrap_or_default();
                    let (left, right) = covered.split_left_right_at_fraction(share);
                    draw_model(ModelKind::Fine, left);
                    draw_model(ModelKind::Homogenised, right);
                    draw_wipe(ui, covered, share, is_wiping);
                    let is_on_right = pointer.is_some_and(|at_px| right.contains(lens.on_screen(at_px)));
                    let reading = reading(ModelKind::BOTH[usize::from(is_on_right)]);
                    draw_heading(ui, lens, covered, &ModelKind::BOTH.map(title), reading);
                }
                Subject::Difference => {
                    draw_model(ModelKind::Fine, covered);
                    let wave = painted.scene.scenario.tissue.title_of(ModelKind::Homogenised).to_lowercase();
                    let title = (format!("Red where the {wave} wave is late, and blue where it is early"), ink);
                    let reading = pointer.and_then(|at_px| painted.flat.lateness_ms(at_px));
                    draw_heading(ui, lens, covered, &[title], reading.map(|ms| format!("{ms:+.2} ms")));
                }
                Subject::Collagen => {
                    if let Some(picture) = &painted.collagen {
                        overlays.draw_electrodes(&draw_picture(ui, picture, painted, lens, covered), lens);
                    }
                    draw_heading(ui, lens, covered, &[(COLLAGEN_HEADING.into(), ink)], None);
                }
            }
        }
        if let Some(cursor) = cursor {
            ui.painter().circle_stroke(cursor, 4.0, (2.0, theme::OVERLAY));
        }
        markers.sort();
        markers.dedup();
        legend::show(ui, legend_room, &painted.legend, &markers, grid.pixel_mm / first.points_per_px);
        actions
    }

    fn subjects(&self, painted: Option<&Painted>) -> Vec<Subject> {
        let mut subjects: Vec<_> = self.overlays.scenario.run.kinds().map(Subject::Model).collect();
        if subjects.len() == 2 && painted.is_some_and(|painted| painted.view == View::Difference) {
            subjects = vec![Subject::Difference];
        } else if subjects.len() == 2 && self.wipe.is_some() {
            subjects = vec![Subject::Wipe];
        }
        subjects.extend(painted.and_then(|painted| painted.collagen.as_ref()).map(|_| Subject::Collagen));
        subjects
    }
}

/// The rectangles of `count` panes, side by side or stacked, whichever shows the tissue larger.
fn lay_out(room: Rect, count: usize, grid: &Grid) -> Vec<Rect> {
    let pane_size = |cells: Vec2| {
        let cell = (room.size() - GAP * (cells - Vec2::splat(1.0))) / cells;
        (cell - vec2(0.0, HEADING_HEIGHT)).max(Vec2::splat(1.0)).floor()
    };
    let stacked = pane_size(vec2(1.0, count.max(1) as f32));
    let beside = pane_size(vec2(count.max(1) as f32, 1.0));
    let (size, stride) = if fitting_scale(stacked, grid) > fitting_scale(beside, grid) {
        (stacked, vec2(0.0, stacked.y + HEADING_HEIGHT + GAP))
    } else {
        (beside, vec2(beside.x + GAP, 0.0))
    };
    let first = room.min + vec2(0.0, HEADING_HEIGHT);
    (0..count).map(|number| Rect::from_min_size(first + number as f32 * stride, size)).collect()
}

/// Draws the `part` of a pane's picture, and returns a painter that is clipped to it.
fn draw_picture(ui: &Ui, picture: &Arc<Pixmap>, painted: &Painted, lens: &Lens, part: Rect) -> Painter {
    let painter = ui.painter_at(part);
    // The picture is snapped to the screen's dots. Half a dot off, it would lose every other column, and thin lines would
    // break up.
    let place = lens.rect_of(&painted.viewport);
    let corner = place.min.round_to_pixels(ui.pixels_per_point());
    bridge::draw(&painter, picture, Rect::from_min_size(corner, place.size()));
    painter
}

fn draw_wipe(ui: &Ui, covered: Rect, share: f32, is_in_use: bool) {
    let (painter, handle) = (ui.painter(), gestures::wipe_handle(covered, share));
    painter.vline(handle.center().x, covered.y_range(), (2.0, Color32::WHITE));
    let fill = if is_in_use { theme::OVERLAY } else { Color32::WHITE };
    painter.circle(handle.center(), handle.width() / 2.0, fill, (1.0, Color32::from_black_alpha(120)));
    let arrows = Icon::ChevronsLeftRight.unicode();
    painter.text(
        handle.center(),
        Align2::CENTER_CENTER,
        arrows,
        FontId::proportional(theme::ICON_TEXT),
        Color32::BLACK,
    );
}

/// Writes a pane's titles over it, and after them what is under the pointer, so that no words lie on the tissue.
fn draw_heading(ui: &Ui, lens: &Lens, covered: Rect, titles: &[(String, Color32)], reading: Option<String>) {
    let mut job = LayoutJob { wrap: TextWrapping::truncate_at_width(lens.pane.width()), ..LayoutJob::default() };
    let format = |size, color| TextFormat {
        valign: egui::Align::Center,
        ..TextFormat::simple(FontId::proportional(size), color)
    };
    for (place, (title, ink)) in titles.iter().enumerate() {
        job.append(title, if place == 0 { 0.0 } else { 3.0 * GAP }, format(theme::SECTION_TEXT, *ink));
    }
    if let Some(reading) = reading {
        job.append(&reading, 2.0 * GAP, format(theme::SMALL_TEXT, ui.visuals().text_color()));
    }
    let heading = ui.painter().layout_job(job);
    let left = covered.left().min(lens.pane.right() - heading.size().x).max(lens.pane.left());
    ui.painter().galley(pos2(left, covered.top() - HEADING_HEIGHT + 2.0), heading, Color32::PLACEHOLDER);
}
