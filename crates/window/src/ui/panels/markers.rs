//! The markers that are drawn on the tissue, and in the legend that explains them.

use egui::{Align2, Color32, Painter, Pos2, Rect, Shape, Stroke, vec2};

use crate::ui::theme::{ALARM, GHOST, OVERLAY, mark_font};

const RADIUS: f32 = 8.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Marker {
    Block,
    Reentry,
    Lesion,
    Probe,
    Electrode,
    Track,
    SpiralTip,
    EarlierFront,
}

impl Marker {
    pub fn name(self) -> &'static str {
        [
            "conduction block",
            "re-entry began",
            "lesion",
            "probe",
            "electrode",
            "timed path",
            "spiral's tip",
            "front before",
        ][self as usize]
    }

    /// Draws a small example of the marker.
    pub fn draw_key(self, painter: &Painter, rect: Rect) {
        let (at, across) = (rect.center(), [rect.left_center(), rect.right_center()]);
        if matches!(self, Self::Track | Self::SpiralTip) {
            // These are pale, and would be lost on a light background.
            painter.rect_filled(rect.shrink2(vec2(0.0, 2.0)), 2.0, Color32::from_gray(50));
        }
        match self {
            Self::Block => cross(painter, at),
            Self::Reentry => reentry(painter, at),
            Self::Lesion => lesion(painter, &across),
            Self::Probe => probe(painter, at, 1),
            Self::Electrode => electrode(painter, at, 1),
            Self::Track => arrow(painter, across),
            Self::SpiralTip => _ = painter.circle_filled(at, 3.5, OVERLAY),
            Self::EarlierFront => edged_lines(painter, [across].into_iter(), GHOST),
        }
    }
}

/// Draws the cross that marks where a wave stopped.
pub fn cross(painter: &Painter, at: Pos2) {
    painter.circle(at, RADIUS, ALARM, Stroke::new(1.5, Color32::WHITE));
    for arm in [vec2(3.5, 3.5), vec2(3.5, -3.5)] {
        painter.line_segment([at - arm, at + arm], Stroke::new(1.8, Color32::WHITE));
    }
}

pub fn reentry(painter: &Painter, at: Pos2) {
    painter.circle(at, RADIUS, ALARM, Stroke::new(1.5, Color32::WHITE));
    painter.text(at, Align2::CENTER_CENTER, "R", mark_font(), Color32::WHITE);
}

pub fn lesion(painter: &Painter, points: &[Pos2]) {
    painter.extend(Shape::dashed_line(points, Stroke::new(1.5, ALARM), 5.0, 3.0));
}

pub fn probe(painter: &Painter, at: Pos2, number: usize) {
    painter.circle(at, RADIUS, Color32::from_black_alpha(190), Stroke::new(1.5, OVERLAY));
    painter.text(at, Align2::CENTER_CENTER, number, mark_font(), Color32::WHITE);
}

pub fn electrode(painter: &Painter, at: Pos2, number: usize) {
    let label = painter.layout_no_wrap(format!("E{number}"), mark_font(), Color32::BLACK);
    let tag = Rect::from_center_size(at, label.size() + vec2(6.0, 1.0));
    painter.rect(tag, 4.0, Color32::WHITE, Stroke::new(1.0, Color32::BLACK), egui::StrokeKind::Outside);
    painter.galley(tag.center() - label.size() / 2.0, label, Color32::BLACK);
}

pub fn arrow(painter: &Painter, [from, to]: [Pos2; 2]) {
    painter.extend(Shape::dashed_line(&[from, to], Stroke::new(1.5, OVERLAY), 6.0, 4.0));
    let back = (from - to).normalized() * 10.0;
    let head = vec![to, to + back + back.rot90() * 0.45, to + back - back.rot90() * 0.45];
    painter.add(Shape::convex_polygon(head, OVERLAY, Stroke::NONE));
}

/// Draws line segments. A dark line under the light one keeps them visible on any colour.
pub fn edged_lines(painter: &Painter, segments: impl Iterator<Item = [Pos2; 2]> + Clone, colour: Color32) {
    for stroke in [Stroke::new(3.2, Color32::from_black_alpha(120)), Stroke::new(1.5, colour)] {
        painter.extend(segments.clone().map(|ends| Shape::line_segment(ends, stroke)));
    }
}
