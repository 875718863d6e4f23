//! Which muscle the waves came to.

use fibrolens_engine::tissue::corners::Corners;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::tissue::runs::{Connectivity, RowRun, label};

use super::course::{CrossingOutcome, PlaneWavePath};
use super::wave::PlaneWave;

/// Which of a study's waves reached a pixel of muscle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coverage {
    Always,
    /// Reached by a wave that crossed, but not by the opposite wave, though that set out in the same piece of muscle.
    OneWay,
    /// Some waves miss it, as behind a barrier.
    Sometimes,
    Never,
}

/// The coverage of each pixel, or None where there is no muscle. Being stimulated does not count as being reached.
pub struct Reach(pub Vec<Option<Coverage>>);

/// What a stimulus did in a connected piece of muscle.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum StimulusEffect {
    OutOfReach,
    /// The piece holds a sliver of the stimulated strip, too small to excite the rest of it.
    Failed,
    Launched,
}

impl Reach {
    /// Finds each pixel's coverage. Opposite courses must be adjacent in the list. A wave that set out in no piece that
    /// joins both ends was not blocked by the tissue, so its outcome in `waves` is corrected to no capture.
    pub fn of(courses: &[PlaneWavePath], waves: &mut [PlaneWave], mask: &Mask, corners: Corners) -> Self {
        let contact = if corners.is_open() { Connectivity::Corner } else { Connectivity::Edge };
        let (runs, count) = label(mask.width_px(), mask.height_px(), contact, |col, row| mask.conducts(col, row));
        let starts: Vec<_> =
            courses.iter().zip(&*waves).map(|(course, wave)| starts(course, wave, &runs, count)).collect();
        for (number, wave) in waves.iter_mut().enumerate().filter(|(_, wave)| !wave.finish.has_crossed()) {
            let ends = starts[number].iter().zip(&starts[number ^ 1]);
            let best = ends.filter(|(_, far)| **far != StimulusEffect::OutOfReach).map(|(near, _)| *near).max();
            if best == Some(StimulusEffect::Failed) {
                wave.finish = CrossingOutcome::NoCapture;
            }
        }
        let mut pixels = vec![None; mask.bounds().area()];
        for run in &runs {
            for col in run.cols.clone() {
                let centre = PointPx::centre_of(col, run.row);
                let counted = || (0..waves.len()).filter(|&wave| !courses[wave].starts_at(centre));
                let came = |wave: usize| waves[wave].beat.activation.sample(centre).is_some();
                let is_one_way = |wave: usize| {
                    let opposite = wave ^ 1;
                    let has_set_out = starts[wave][run.piece] == StimulusEffect::Launched;
                    has_set_out && !came(wave) && came(opposite) && waves[opposite].finish.has_crossed()
                };
                pixels[run.row * mask.width_px() + col] = Some(if counted().all(came) {
                    Coverage::Always
                } else if counted().any(is_one_way) {
                    Coverage::OneWay
                } else if counted().any(came) {
                    Coverage::Sometimes
                } else {
                    Coverage::Never
                });
            }
        }
        Self(pixels)
    }

    /// The percentage of the muscle that has this coverage.
    pub fn percent(&self, kind: Coverage) -> f64 {
        let muscle = self.0.iter().flatten();
        100.0 * muscle.clone().filter(|&&reached| reached == kind).count() as f64 / muscle.count() as f64
    }
}

/// What a wave's stimulus did in each connected piece of muscle.
fn starts(course: &PlaneWavePath, wave: &PlaneWave, runs: &[RowRun], pieces: usize) -> Vec<StimulusEffect> {
    let mut starts = vec![StimulusEffect::OutOfReach; pieces];
    for run in runs {
        for centre in run.cols.clone().map(|col| PointPx::centre_of(col, run.row)) {
            if course.starts_at(centre) {
                starts[run.piece] = starts[run.piece].max(StimulusEffect::Failed);
            } else if course.is_under_way_at(centre) && wave.beat.activation.sample(centre).is_some() {
                starts[run.piece] = StimulusEffect::Launched;
            }
        }
    }
    starts
}
