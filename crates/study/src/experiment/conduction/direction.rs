//! What the two opposite waves along the fibres, or across them, have in common.

use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::mask::Mask;

use super::course::{CrossingOutcome, PlaneWavePath};
use super::trust::paired_voltages_mv;
use super::wave::PlaneWave;

/// A place is slow, or of low voltage, below this percentage of clean muscle's value there.
pub const LOW_PERCENT: f32 = 50.0;

/// The pair of opposite waves along the fibres, or across them, in the section and in clean muscle.
#[derive(Clone, Copy)]
pub struct Direction<'a> {
    /// "along" or "across".
    pub name: &'static str,
    pub courses: &'a [PlaneWavePath],
    pub fine: &'a [PlaneWave],
    pub clean: &'a [PlaneWave],
}

fn mean(values: impl Iterator<Item = f64> + Clone) -> Option<f64> {
    let count = values.clone().count();
    (count > 0).then(|| values.sum::<f64>() / count as f64)
}

/// How much slower a wave is than the same wave in clean muscle.
pub fn slowing_percent(fine: &PlaneWave, clean: &PlaneWave) -> Option<f64> {
    Some(100.0 * (1.0 - fine.finish.cm_per_s()? / clean.finish.cm_per_s()?))
}

impl<'a> Direction<'a> {
    /// The path whose electrograms are shown, with its wave in the section and in clean muscle. A crossing is preferred.
    pub fn recorded(&self) -> (&'a PlaneWavePath, [&'a PlaneWave; 2]) {
        let wave = self.fine.iter().position(|wave| wave.finish.has_crossed()).unwrap_or(0);
        (&self.courses[wave], [&self.fine[wave], &self.clean[wave]])
    }

    /// The mean velocity of the waves that crossed. The clean velocity and the slowing are averaged in the same way.
    pub fn cm_per_s(&self) -> Option<f64> {
        mean(self.fine.iter().filter_map(|wave| wave.finish.cm_per_s()))
    }

    pub fn clean_cm_per_s(&self) -> Option<f64> {
        mean(self.clean.iter().filter_map(|wave| wave.finish.cm_per_s()))
    }

    pub fn slowing_percent(&self) -> Option<f64> {
        mean(self.fine.iter().zip(self.clean).filter_map(|(fine, clean)| slowing_percent(fine, clean)))
    }

    pub fn crossings(&self) -> usize {
        self.fine.iter().filter(|wave| wave.finish.has_crossed()).count()
    }

    /// Whether empty space stops both waves, so that they say nothing of the collagen.
    pub fn is_torn(&self) -> bool {
        self.fine.iter().chain(self.clean).all(|wave| !wave.finish.has_crossed())
    }

    /// The course on which the wave is blocked, if the opposite one crosses.
    pub fn one_way_block(&self) -> Option<&PlaneWavePath> {
        let blocked = self.fine.iter().position(|wave| matches!(wave.finish, CrossingOutcome::Blocked { .. }));
        blocked.filter(|_| self.crossings() == 1).map(|wave| &self.courses[wave])
    }

    /// A grid of sites with the slower wave's local speed at each, in percent of clean muscle's. NaN where neither has one.
    pub fn local_percent(&self) -> (Grid, Vec<f32>) {
        let grid = self.fine[0].local.grid;
        let at = |site: usize| {
            let percent = |(fine, clean): (&PlaneWave, &PlaneWave)| {
                let [here, in_clean] = [fine, clean].map(|wave| wave.local.velocities[site]);
                // Where fronts meet, clean muscle seems far faster than it conducts.
                let usual_cm_per_s = clean.report.median_local_cm_per_s? as f32;
                Some(100.0 * here?.speed_cm_per_s() / in_clean?.speed_cm_per_s().min(usual_cm_per_s))
            };
            self.fine.iter().zip(self.clean).filter_map(percent).fold(f32::NAN, f32::min)
        };
        (grid, (0..grid.cols() * grid.rows()).map(at).collect())
    }

    /// Of the sites that have a local speed, the percentage that are slow.
    pub fn slow_percent(&self) -> Option<f64> {
        let (_, percents) = self.local_percent();
        let measured = percents.iter().filter(|percent| !percent.is_nan());
        mean(measured.map(|&percent| if percent < LOW_PERCENT { 100.0 } else { 0.0 }))
    }

    /// The percentage of the recorded wave's voltage map that is of low voltage.
    pub fn low_voltage_percent(&self, mask: &Mask) -> Option<f64> {
        let (course, waves) = self.recorded();
        let pairs = paired_voltages_mv(course, waves, mask);
        mean(pairs.iter().map(|[fine, clean]| if 100.0 * fine < f64::from(LOW_PERCENT) * clean { 100.0 } else { 0.0 }))
    }
}
