//! The path of one plane wave over a section of any shape, in any direction.

use fibrolens_engine::measure::timing::Passage;
use fibrolens_engine::measure::track::{MARKS, Ruler, Track};
use fibrolens_engine::tissue::field::Field;
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::mask::{Mask, Pixel, PixelRect};
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::tissue::region::{EDGE_WIDTH_MM, Region, Side};

use crate::scenario::stimulus::Stimulus;

/// A path leaves out ends of the tissue narrower than this share of its widest part, as a wave from a corner is not plane.
const LEAST_WIDTH_SHARE: f64 = 1.0 / 3.0;
/// How many strip widths a wave must travel to be under way. Even a stimulus that fails excites some muscle beside its strip.
const CLEAR_STRIPS: f64 = 1.25;
/// Where a wave comes from, for each eighth of a turn in its heading.
const ORIGINS: [&str; 8] = ["left", "bottom left", "bottom", "bottom right", "right", "top right", "top", "top left"];

/// The straight path, or course, of one plane wave across the section, with the stimulus that starts the wave.
#[derive(Clone, Debug)]
pub struct PlaneWavePath {
    /// The direction of travel, anticlockwise from +x, from 0 up to 360.
    pub heading_deg: f64,
    pub stimulus: Stimulus,
    ruler: Ruler,
    length_px: usize,
    pixel_mm: f64,
}

/// What became of a plane wave on its path across the section.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CrossingOutcome {
    /// The wave reached the strip where the opposite wave starts. The tissue may be too short to give it a velocity.
    Crossed {
        cm_per_s: Option<f64>,
    },
    Blocked {
        after_mm: f64,
    },
    NoCapture,
}

impl CrossingOutcome {
    pub fn has_crossed(self) -> bool {
        matches!(self, Self::Crossed { .. })
    }

    pub fn cm_per_s(self) -> Option<f64> {
        if let Self::Crossed { cm_per_s } = self { cm_per_s } else { None }
    }
}

impl PlaneWavePath {
    /// Lays a path across the tissue on a heading. `extent` is the bounding box of the muscle.
    pub fn new(heading_deg: f64, mask: &Mask, grid: &Grid, extent: &PixelRect) -> Self {
        let heading_deg = heading_deg.rem_euclid(360.0);
        let (up, right) = heading_deg.to_radians().sin_cos();
        let step = |from: PointPx, px: f64| PointPx::new(from.x + px * right, from.y - px * up);
        let ruler_from = |from| Track::Between(from, step(from, 1.0)).ruler();
        let sides =
            [if right > 0.0 { Side::Left } else { Side::Right }, if up > 0.0 { Side::Bottom } else { Side::Top }];
        let corner = PointPx::new(sides[0].of(extent), sides[1].of(extent));
        let span_px = span_px(mask, extent, &ruler_from(corner));
        let start = step(corner, span_px.start as f64);
        let mut course = Self {
            heading_deg,
            stimulus: Stimulus::default(),
            ruler: ruler_from(start),
            length_px: span_px.len(),
            pixel_mm: grid.pixel_mm,
        };
        let side = sides[usize::from(up.abs() > right.abs())];
        course.stimulus = if heading_deg % 90.0 == 0.0 && span_px.len() as f64 == side.depth_px(extent) {
            Stimulus::new(Region::Edge { side, width_mm: None }, 0.0)
        } else {
            let middle = step(start, course.strip_px() / 2.0);
            let reach_px = (extent.width() + extent.height()) as f64;
            let end_mm = |px: f64| grid.mm_of(PointPx::new(middle.x + px * up, middle.y + px * right)).into();
            Stimulus::in_strip([end_mm(-reach_px), end_mm(reach_px)], course.strip_px() * grid.pixel_mm)
        };
        course
    }

    pub fn length_mm(&self) -> f64 {
        self.length_px as f64 * self.pixel_mm
    }

    /// The width of the strip that is stimulated.
    fn strip_px(&self) -> f64 {
        (EDGE_WIDTH_MM / self.pixel_mm).min(self.length_px as f64 / 4.0)
    }

    /// The side or corner of the picture that the wave comes from, in words.
    pub fn origin(&self) -> &'static str {
        ORIGINS[(self.heading_deg / 45.0).round() as usize % 8]
    }

    /// Whether a point lies in the stimulated strip, or behind it.
    pub fn starts_at(&self, at: PointPx) -> bool {
        self.ruler.along_px(at) < self.strip_px()
    }

    /// Whether a wave that has come to a point is clear of its stimulus.
    pub fn is_under_way_at(&self, at: PointPx) -> bool {
        self.ruler.along_px(at) > CLEAR_STRIPS * self.strip_px()
    }

    /// The direction of travel as a unit vector, with y down.
    pub fn heading(&self) -> [f64; 2] {
        self.ruler.direction
    }

    /// Judges and times a wave. The front's time in each slice, one pixel thick, is the earliest activation there.
    pub fn time(&self, activation: &Field, mask: &Mask) -> CrossingOutcome {
        let mut front_ms = vec![f32::INFINITY; self.length_px];
        for (col, row) in mask.bounds().pixels().filter(|&(col, row)| mask.conducts(col, row)) {
            let centre = PointPx::centre_of(col, row);
            let slice = (self.ruler.along_px(centre) as usize).min(self.length_px - 1);
            front_ms[slice] = front_ms[slice].min(activation.sample(centre).unwrap_or(f32::INFINITY));
        }
        let Some(farthest) = front_ms.iter().rposition(|time_ms| time_ms.is_finite()) else {
            return CrossingOutcome::NoCapture;
        };
        let goal = self.length_px - self.strip_px().ceil() as usize;
        let marks = MARKS.map(|share| goal.min((share * self.length_px as f64) as usize));
        if farthest < goal {
            return CrossingOutcome::Blocked { after_mm: (farthest + 1) as f64 * self.pixel_mm };
        }
        let [first, second] = marks.map(|mark| Passage {
            distance_mm: mark as f64 * self.pixel_mm,
            time_ms: front_ms[mark..].iter().copied().fold(f32::INFINITY, f32::min).into(),
        });
        CrossingOutcome::Crossed { cm_per_s: first.cm_per_s_to(second) }
    }
}

/// The range from the first to the last slice that has muscle and is wide enough, counted from a corner of the extent.
fn span_px(mask: &Mask, extent: &PixelRect, ruler: &Ruler) -> std::ops::Range<usize> {
    let mut slices = vec![(0, false); extent.width() + extent.height()];
    for (col, row) in extent.pixels() {
        let (tissue_px, has_muscle) = &mut slices[ruler.along_px(PointPx::centre_of(col, row)) as usize];
        *tissue_px += usize::from(mask.get(col, row) != Pixel::Empty);
        *has_muscle |= mask.conducts(col, row);
    }
    let with_muscle = slices.iter().filter(|(_, has_muscle)| *has_muscle);
    let least_px = LEAST_WIDTH_SHARE * with_muscle.map(|&(tissue_px, _)| tissue_px).max().unwrap_or(0) as f64;
    let counts = |&(tissue_px, has_muscle): &(usize, bool)| has_muscle && tissue_px as f64 >= least_px;
    slices.iter().position(counts).unwrap_or(0)..slices.iter().rposition(counts).unwrap_or(0) + 1
}
