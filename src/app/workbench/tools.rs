//! What pressing, dragging and releasing on a pane does.

use std::sync::Arc;

use egui::Key;

use crate::app::App;
use crate::app::ui::panels::dock::Tab;
use crate::scenario::stimulus::Stimulus;
use crate::simulate::{DT_MS, steps_in};
use crate::tissue::area::Area;
use crate::tissue::draw::brush_area;
use crate::tissue::mask::{Mask, Pixel};
use crate::tissue::point::PointPx;
use crate::tissue::region::Region;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tool {
    Inspect,
    Stimulate,
    Probe,
    Measure,
    Pan,
    Brush,
    Eraser,
    Spray,
    Line,
    Rectangle,
    Ellipse,
    Fill,
    /// Chosen from the pattern's settings, not from the toolbar.
    PatternRegion,
}

impl Tool {
    pub const BAR: [Self; 12] = {
        use Tool::*;
        [Inspect, Stimulate, Probe, Measure, Pan, Brush, Eraser, Spray, Line, Rectangle, Ellipse, Fill]
    };

    /// Its name, how to use it, and its key.
    pub fn describe(self) -> (&'static str, &'static str, Key) {
        match self {
            Self::Inspect => ("Inspect", "Click a block to see how its tensor is found.", Key::I),
            Self::Stimulate => ("Stimulate", "Click, or drag a line, to stimulate both models.", Key::S),
            Self::Probe => ("Probe", "Click to record the voltage there. Click a probe to remove it.", Key::P),
            Self::Measure => ("Measure", "Drag from one point to another to time the wave between them.", Key::M),
            Self::Pan => ("Pan", "Drag to move; the right button does so with any tool. Scroll to zoom.", Key::H),
            Self::Brush => ("Brush", "Drag to paint.", Key::B),
            Self::Eraser => ("Eraser", "Drag to paint muscle.", Key::E),
            Self::Spray => ("Spray", "Drag to scatter single pixels.", Key::A),
            Self::Line => ("Line", "Drag a line. Even one pixel wide, it blocks the wave.", Key::L),
            Self::Rectangle => ("Rectangle", "Drag from corner to corner.", Key::R),
            Self::Ellipse => ("Ellipse", "Drag across the ellipse's box.", Key::O),
            Self::Fill => ("Fill", "Click to fill a connected area.", Key::F),
            Self::PatternRegion => ("Region", "Drag over the part that the pattern should fill.", Key::G),
        }
    }
}

pub struct Tools {
    pub tool: Tool,
    pub diameter_px: usize,
    pub spray_density: f64,
    pub paint: Pixel,
    /// As a share of the tissue's longer side, until the user gives one.
    pub stimulus_radius_mm: Option<f64>,
    /// A new stimulus replaces the others, and the run starts from it.
    pub replace_stimuli: bool,
    /// Where the gesture began and where it is.
    pub gesture: Option<[PointPx; 2]>,
    strokes: u64,
}

impl Default for Tools {
    fn default() -> Self {
        Self {
            tool: Tool::Inspect,
            diameter_px: 8,
            spray_density: 0.3,
            paint: Pixel::Collagen,
            stimulus_radius_mm: None,
            replace_stimuli: false,
            gesture: None,
            strokes: 0,
        }
    }
}

impl Tools {
    pub fn take_keys(&mut self, ctx: &egui::Context) {
        if ctx.text_edit_focused() || self.gesture.is_some() {
            return;
        }
        let pressed = |key| ctx.input(|input| input.modifiers.is_none() && input.key_pressed(key));
        self.tool = Tool::BAR.into_iter().find(|tool| pressed(tool.describe().2)).unwrap_or(self.tool);
        let step = self.diameter_px.div_ceil(6);
        self.diameter_px = (self.diameter_px + step * usize::from(pressed(Key::CloseBracket)))
            .saturating_sub(step * usize::from(pressed(Key::OpenBracket)))
            .clamp(1, 1000);
    }
}

impl App {
    /// Wide enough to capture healthy tissue, and to be seen on a large sheet.
    pub(in crate::app) fn stimulus_radius_mm(&self) -> f64 {
        let [width_mm, height_mm] = self.document.scenario.tissue.grid().size_mm();
        self.tools.stimulus_radius_mm.unwrap_or((width_mm.max(height_mm) / 40.0).max(0.6))
    }

    /// What the tool would cover if the gesture ran between two points.
    pub(in crate::app) fn tool_area(&self, from: PointPx, to: PointPx) -> Option<Area> {
        let grid = self.document.scenario.tissue.grid();
        let low = from.min(to).map(f64::floor);
        let snapped = Area::between(low, from.max(to).map(|px| px.floor() + 1.0));
        match self.tools.tool {
            Tool::Brush | Tool::Eraser | Tool::Spray => Some(brush_area(to, to, self.tools.diameter_px)),
            Tool::Line => Some(brush_area(from, to, self.tools.diameter_px)),
            Tool::Stimulate => Some(Area::Round { from, to, radius: self.stimulus_radius_mm() / grid.pixel_mm }),
            Tool::Measure => Some(Area::Round { from, to, radius: 0.0 }),
            Tool::Rectangle | Tool::PatternRegion => Some(snapped),
            Tool::Ellipse => Some(Area::Ellipse {
                centre: snapped.centre(),
                radius_x: snapped.centre().x - low.x,
                radius_y: snapped.centre().y - low.y,
            }),
            Tool::Inspect | Tool::Probe | Tool::Pan | Tool::Fill => None,
        }
    }

    /// Painting turns any patterns into pixels.
    fn draw(&mut self, draw: impl FnOnce(&mut Mask)) {
        let Some(mut mask) = self.mask() else { return };
        let tissue = &mut self.document.scenario.tissue;
        tissue.mask = None;
        draw(Arc::make_mut(&mut mask));
        tissue.set_mask(mask);
    }

    pub(in crate::app) fn press(&mut self, at_px: PointPx) {
        (self.tools.gesture, self.tools.strokes) = (Some([at_px; 2]), self.tools.strokes + 1);
        self.drag(at_px);
    }

    pub(in crate::app) fn drag(&mut self, to: PointPx) {
        let Some([start, from]) = self.tools.gesture else { return };
        let Tools { tool, diameter_px, spray_density, paint, strokes, .. } = self.tools;
        self.tools.gesture = Some([start, to]);
        match tool {
            Tool::Brush => self.draw(|mask| mask.stroke(from, to, diameter_px, paint)),
            Tool::Eraser => self.draw(|mask| mask.stroke(from, to, diameter_px, Pixel::Muscle)),
            Tool::Spray => {
                self.draw(|mask| mask.spray(brush_area(from, to, diameter_px), spray_density, strokes, paint))
            }
            Tool::Inspect => self.dock.inspector.at_px = Some(to),
            _ => {}
        }
    }

    /// Points within `reach_px` of each other count as one.
    pub(in crate::app) fn release(&mut self, reach_px: f64) {
        let Some([from, to]) = self.tools.gesture.take() else { return };
        let Tools { tool, diameter_px, paint, .. } = self.tools;
        let grid = self.document.scenario.tissue.grid();
        let near = |a: PointPx, b: PointPx| a.distance_to(b) <= reach_px;
        // To a hundredth of a pixel, so that files stay readable.
        let tidy_mm = |at_px: PointPx| {
            let (at_mm, size_mm, unit) =
                (<[f64; 2]>::from(grid.mm_of(at_px)), grid.size_mm(), 10_f64.powf(2.0 - grid.pixel_mm.log10().floor()));
            [0, 1].map(|i| ((at_mm[i] * unit).round() / unit).clamp(0.0, size_mm[i]))
        };
        let (from_mm, to_mm, area, radius_mm) =
            (tidy_mm(from), tidy_mm(to), self.tool_area(from, to), self.stimulus_radius_mm());
        let scenario = &mut self.document.scenario;
        match (tool, area) {
            (Tool::Line, _) => self.draw(|mask| mask.stroke(from, to, diameter_px, paint)),
            (Tool::Rectangle | Tool::Ellipse, Some(area)) => self.draw(|mask| mask.paint(area, paint)),
            (Tool::Fill, _)
                if (0.0..grid.width_px as f64).contains(&to.x) && (0.0..grid.height_px as f64).contains(&to.y) =>
            {
                self.edit_mask(move |mask| mask.flood(to.x as usize, to.y as usize, paint), &[]);
            }
            (Tool::Inspect, _) => self.dock.tab = Tab::Inspector,
            (Tool::Stimulate, _) if near(from, to) => self.stimulate(Region::Disc { centre_mm: from_mm, radius_mm }),
            (Tool::Stimulate, _) => self.stimulate(Region::Line { from_mm, to_mm, radius_mm }),
            (Tool::Probe, _) => {
                let probes = &mut scenario.run.probes_mm;
                match probes.iter().position(|&probe| near(grid.px_of(probe.into()), to)) {
                    Some(probe) => drop(probes.remove(probe)),
                    None => probes.push(to_mm),
                }
                (self.keep_clock, self.dock.tab) = (true, Tab::Plots);
            }
            (Tool::Measure, _) => {
                (scenario.run.between_mm, self.keep_clock) = ((!near(from, to)).then_some([from_mm, to_mm]), true)
            }
            (Tool::PatternRegion, _) => {
                scenario
                    .tissue
                    .patterns
                    .last_mut()
                    .filter(|_| !near(from, to))
                    .into_iter()
                    .for_each(|pattern| pattern.region = Some(Region::Rectangle { from_mm, to_mm }));
                self.tools.tool = Tool::Inspect;
            }
            _ => {}
        }
    }

    fn stimulate(&mut self, region: Region) {
        let (playback, stimuli) = (&mut self.playback, &mut self.document.scenario.stimuli);
        // At the head of the run the stimulus goes just ahead of the engine, which then need not start again.
        let at_head = playback.clock_ms
            >= playback.computed_ms
                - (playback.demanded_ms - playback.clock_ms).clamp(0.0, playback.speed_ms_per_s / 4.0);
        let now_ms = if at_head { playback.demanded_ms.max(playback.computed_ms) } else { playback.clock_ms };
        if self.tools.replace_stimuli {
            stimuli.clear();
        }
        self.keep_clock = !stimuli.is_empty();
        stimuli.push(Stimulus::new(
            region,
            if self.keep_clock { (steps_in(now_ms) as f64 * DT_MS * 100.0).round() / 100.0 } else { 0.0 },
        ));
        playback.playing = true;
    }
}
