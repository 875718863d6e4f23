//! Which muscle the waves came to.

use super::course::Course;
use super::wave::Wave;
use crate::tissue::corners::Corners;
use crate::tissue::mask::Mask;
use crate::tissue::point::PointPx;
use crate::tissue::runs::{Contact, label};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reached {
    Always,
    /// By a wave that crossed, and not by the opposite one, though muscle joins it to that one's start.
    OneWay,
    /// Some waves miss it, as behind a barrier.
    Sometimes,
    Never,
}

/// For each pixel; none where there is no muscle. Being stimulated does not count as being reached.
pub struct Reach(pub Vec<Option<Reached>>);

impl Reach {
    /// Opposite courses follow each other.
    pub fn of(courses: &[Course], waves: &[Wave], mask: &Mask, corners: Corners) -> Self {
        let contact = if corners.is_open() { Contact::Corner } else { Contact::Edge };
        let (runs, count) = label(mask.width_px(), mask.height_px(), contact, |col, row| mask.conducts(col, row));
        let mut is_joined = vec![vec![false; count]; courses.len()];
        for (course, is_joined) in courses.iter().zip(&mut is_joined) {
            for run in &runs {
                let ends = [run.cols.start, run.cols.end - 1].map(|col| PointPx::centre_of(col, run.row));
                is_joined[run.piece] |= ends.into_iter().any(|end| course.starts_at(end));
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
                    !came(wave) && came(opposite) && waves[opposite].finish.has_crossed() && is_joined[wave][run.piece]
                };
                pixels[run.row * mask.width_px() + col] = Some(if counted().all(came) {
                    Reached::Always
                } else if counted().any(is_one_way) {
                    Reached::OneWay
                } else if counted().any(came) {
                    Reached::Sometimes
                } else {
                    Reached::Never
                });
            }
        }
        Self(pixels)
    }

    /// Of the muscle.
    pub fn percent(&self, kind: Reached) -> f64 {
        let muscle = self.0.iter().flatten();
        100.0 * muscle.clone().filter(|&&reached| reached == kind).count() as f64 / muscle.count() as f64
    }
}
