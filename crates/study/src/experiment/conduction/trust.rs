//! How far a homogenised model can be trusted on one tissue.

use fibrolens_engine::measure::agreement::Agreement;
use fibrolens_engine::tissue::mask::{Mask, Pixel};

use super::course::PlaneWavePath;
use super::wave::PlaneWave;
use crate::experiment::comparison::is_far_off;

/// A homogenised model's errors against the fine model. Each is that of the worst wave.
#[derive(Clone, Copy, Debug, Default)]
pub struct Errors {
    pub activation_percent: Option<f64>,
    pub reached_by_one_percent: f64,
    /// The error in velocity, which is positive if the homogenised wave is too fast.
    pub velocity_percent: Option<f64>,
    /// The mean difference between the voltage maps, over the fine one's mean.
    pub amplitude_percent: Option<f64>,
    /// How many waves cross in one model and not in the other.
    pub wrong_verdicts: usize,
}

impl Errors {
    pub fn of(courses: &[PlaneWavePath], fine: &[PlaneWave], homogenised: &[PlaneWave], mask: &Mask) -> Self {
        let worse = |a: Option<f64>, b: Option<f64>| a.into_iter().chain(b).max_by(|a, b| a.abs().total_cmp(&b.abs()));
        let mut worst = Self::default();
        for ((course, fine), homogenised) in courses.iter().zip(fine).zip(homogenised) {
            let agreement = Agreement::of(&fine.beat, &homogenised.beat, mask);
            let speeds = homogenised.finish.cm_per_s().zip(fine.finish.cm_per_s());
            let velocity_percent = speeds.map(|(homogenised, fine)| 100.0 * (homogenised / fine - 1.0));
            worst = Self {
                activation_percent: worse(worst.activation_percent, agreement.activation_error_percent),
                reached_by_one_percent: worst.reached_by_one_percent.max(agreement.reached_by_one_percent),
                velocity_percent: worse(worst.velocity_percent, velocity_percent),
                amplitude_percent: worse(worst.amplitude_percent, amplitude_percent(course, fine, homogenised, mask)),
                wrong_verdicts: worst.wrong_verdicts
                    + usize::from(fine.finish.has_crossed() != homogenised.finish.has_crossed()),
            };
        }
        worst
    }

    pub fn are_small(&self) -> bool {
        self.wrong_verdicts == 0
            && !is_far_off(self.activation_percent, self.reached_by_one_percent, self.velocity_percent)
    }
}

/// Two waves' peak-to-peak voltages at each site of their maps that lies over tissue, ahead of the stimulus.
pub fn paired_voltages_mv(course: &PlaneWavePath, waves: [&PlaneWave; 2], mask: &Mask) -> Vec<[f64; 2]> {
    let nodes = waves[0].voltage.peak_to_peak_mv.nodes;
    let counts = |&site: &usize| {
        let at = nodes.place_px(site);
        let (col, row) = nodes.grid.with_step(1).element_at(at);
        !course.starts_at(at) && mask.get(col, row) != Pixel::Empty
    };
    let pair = |site: usize| waves.map(|wave| f64::from(wave.voltage.peak_to_peak_mv.values[site]));
    (0..nodes.count()).filter(counts).map(pair).collect()
}

fn amplitude_percent(course: &PlaneWavePath, fine: &PlaneWave, homogenised: &PlaneWave, mask: &Mask) -> Option<f64> {
    let pairs = paired_voltages_mv(course, [fine, homogenised], mask);
    let error_mv: f64 = pairs.iter().map(|[fine, homogenised]| (homogenised - fine).abs()).sum();
    let fine_mv: f64 = pairs.iter().map(|[fine, _]| fine).sum();
    (fine_mv > 0.0).then(|| 100.0 * error_mv / fine_mv)
}
