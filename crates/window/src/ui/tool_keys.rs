//! The tools' names, icons and keys.

use egui::Key;
use fibrolens_engine::tissue::grid::Grid;
use lucide_icons::Icon;

use crate::workbench::tools::{Tool, ToolSettings};

pub const MOST_DIAMETER_PX: usize = 1000;

pub const BAR: [Tool; 15] = {
    use Tool::*;
    [
        Inspect, Stimulate, Ablate, Probe, Electrode, Measure, Pan, Brush, Eraser, Spray, Line, Rectangle, Ellipse,
        Fill, Comb,
    ]
};

pub struct ToolDescription {
    pub name: &'static str,
    /// A line that tells the user how to use the tool.
    pub hint: &'static str,
    pub key: Key,
    pub icon: Icon,
}

pub fn describe(tool: Tool) -> ToolDescription {
    let (name, hint, key) = match tool {
        Tool::Inspect => ("Inspect", "Click the tissue to see how it is homogenised there.", Key::I),
        Tool::Stimulate => ("Stimulate", "Click, or drag a line, to stimulate both models.", Key::S),
        Tool::Ablate => ("Ablate", "Drag a stroke. It becomes scar at this moment, in both models.", Key::X),
        Tool::Probe => ("Probe", "Click to record the voltage there. Click a probe to remove it.", Key::P),
        Tool::Electrode => ("Electrode", "Click or drag to record electrograms. Click one to remove it.", Key::D),
        Tool::Measure => ("Measure", "Drag from one point to another to time the wave between them.", Key::M),
        Tool::Pan => ("Pan", "Drag to move; the right button does so with any tool. Scroll to zoom.", Key::H),
        Tool::Brush => ("Brush", "Drag to paint.", Key::B),
        Tool::Eraser => ("Eraser", "Drag to paint muscle.", Key::E),
        Tool::Spray => ("Spray", "Drag to scatter single pixels.", Key::A),
        Tool::Line => ("Line", "Drag a line. Even one pixel wide, it blocks the wave.", Key::L),
        Tool::Rectangle => ("Rectangle", "Drag from corner to corner.", Key::R),
        Tool::Ellipse => ("Ellipse", "Drag across the ellipse's box.", Key::O),
        Tool::Fill => ("Fill", "Click to fill a connected area.", Key::F),
        Tool::Comb => ("Comb", "Drag to lay the fibres along the stroke.", Key::C),
        Tool::FibreCentre => ("Centre", "Click the point that the fibres should circle.", Key::G),
        Tool::PatternRegion => ("Region", "Drag over the part that the pattern should fill.", Key::G),
        Tool::RegionBrush => ("Region brush", "Drag to paint the selected region.", Key::G),
        Tool::RegionEraser => ("Region eraser", "Drag to rub out painted regions.", Key::G),
        Tool::RegionRectangle => ("Region", "Drag from corner to corner.", Key::G),
        Tool::RegionDisc => ("Region", "Drag from the centre to the edge.", Key::G),
    };
    let icon = match tool {
        Tool::Inspect => Icon::ScanSearch,
        Tool::Stimulate => Icon::Zap,
        Tool::Ablate => Icon::Flame,
        Tool::Probe => Icon::Activity,
        Tool::Electrode => Icon::Radio,
        Tool::Measure => Icon::Ruler,
        Tool::Pan => Icon::Hand,
        Tool::Brush | Tool::RegionBrush => Icon::Brush,
        Tool::Eraser | Tool::RegionEraser => Icon::Eraser,
        Tool::Spray => Icon::SprayCan,
        Tool::Line => Icon::Slash,
        Tool::Rectangle | Tool::PatternRegion | Tool::RegionRectangle => Icon::Square,
        Tool::Ellipse | Tool::FibreCentre | Tool::RegionDisc => Icon::Circle,
        Tool::Fill => Icon::PaintBucket,
        Tool::Comb => Icon::Waves,
    };
    ToolDescription { name, hint, key, icon }
}

/// The tool settings after this frame's key presses, which may choose a tool or resize the brush or the comb.
pub fn after_keys(ctx: &egui::Context, mut settings: ToolSettings, grid: &Grid) -> ToolSettings {
    if ctx.text_edit_focused() {
        return settings;
    }
    let pressed = |key| ctx.input(|input| input.modifiers.is_none() && input.key_pressed(key));
    if let Some(tool) = BAR.into_iter().find(|&tool| pressed(describe(tool).key)) {
        settings.tool = tool;
    }
    let resized = |diameter_px: usize| {
        let step = diameter_px.div_ceil(6);
        let wider = pressed(Key::CloseBracket).then_some((diameter_px + step).min(MOST_DIAMETER_PX));
        wider.or(pressed(Key::OpenBracket).then_some((diameter_px - step).max(1)))
    };
    if settings.tool.is_broad() {
        settings.comb_px = resized(settings.comb_diameter_px(grid)).or(settings.comb_px);
    } else {
        settings.diameter_px = resized(settings.diameter_px).unwrap_or(settings.diameter_px);
    }
    settings
}
