//! How often the window draws, and how far ahead of the clock the run is kept. While the run falls a little behind, drawing gives way to it.

use std::ops::RangeInclusive;
use std::time::Duration;

/// The run may be behind for this long before anything changes.
const PATIENCE_S: f64 = 0.15;
/// That is forgotten over this many times its length.
const FORGETTING: f64 = 20.0;
/// Frames are then put off for this long, which leaves the 24 a second of a film.
const DELAY: Duration = Duration::from_millis(40);
/// A run under this share of its speed cannot catch up that way, so the window stays smooth.
const LEAST_SHARE_OF_SPEED: f64 = 0.4;
/// That share is averaged over about this long.
const AVERAGING_S: f64 = 1.0;
/// A lead lets the clock go on while the run is held up, but a stimulus or a lesion takes that long to appear.
const LEAD_S: RangeInclusive<f64> = 0.05..=0.2;
/// It shrinks by this share of the time that passes.
const LEAD_SHRINKING: f64 = 0.005;

#[derive(Default)]
pub struct Pace {
    behind_s: f64,
    lead_s: f64,
    /// The share of its speed that the clock loses in waiting for the run.
    lost_share: f64,
}

impl Pace {
    /// In seconds of playing. It grows while the run is behind.
    pub fn lead_s(&self) -> f64 {
        self.lead_s.max(*LEAD_S.start())
    }

    /// In a frame that took `elapsed_s`, the clock went on by `played_s` of playing.
    pub fn note_played(&mut self, elapsed_s: f64, played_s: f64) {
        self.lost_share += (elapsed_s - played_s - self.lost_share * elapsed_s) / AVERAGING_S;
    }

    /// For the next frame. The run is `ahead_s` of playing beyond the clock.
    pub fn delay(&mut self, elapsed_s: f64, ahead_s: f64) -> Duration {
        let is_behind = ahead_s < elapsed_s.max(self.lead_s() / 2.0);
        let [change_s, lead_change_s] =
            if is_behind { [elapsed_s, elapsed_s] } else { [-elapsed_s / FORGETTING, -elapsed_s * LEAD_SHRINKING] };
        self.behind_s = (self.behind_s + change_s).clamp(0.0, 2.0 * PATIENCE_S);
        self.lead_s = (self.lead_s() + lead_change_s).min(*LEAD_S.end());
        let may_catch_up = 1.0 - self.lost_share > LEAST_SHARE_OF_SPEED;
        if self.behind_s > PATIENCE_S && may_catch_up { DELAY } else { Duration::ZERO }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_lasting_wait_puts_frames_off() {
        let mut pace = Pace::default();
        let mut after = |frames: usize, ahead_s| (0..frames).fold(0, |_, _| pace.delay(0.02, ahead_s).as_millis());
        assert_eq!([after(30, 0.2), after(2, 0.0), after(30, 0.0), after(300, 0.2)], [0, 0, 40, 0]);
    }

    #[test]
    fn frames_are_not_put_off_for_a_run_that_cannot_catch_up() {
        let mut pace = Pace::default();
        let delay_ms_at = |share_of_speed: f64| {
            (0..200).fold(0, |_, _| {
                pace.note_played(0.02, 0.02 * share_of_speed);
                pace.delay(0.02, 0.0).as_millis()
            })
        };
        assert_eq!([0.7, 0.2, 0.7].map(delay_ms_at), [40, 0, 40]);
    }

    #[test]
    fn the_lead_grows_for_a_run_that_falls_behind_and_shrinks_once_it_keeps_up() {
        let mut pace = Pace::default();
        let mut after = |frames: usize, ahead_s: f64| {
            (0..frames).for_each(|_| _ = pace.delay(0.02, ahead_s));
            pace.lead_s()
        };
        assert_eq!([after(100, 0.04), after(10, 0.01), after(2000, 0.2)], [0.05, 0.2, 0.05]);
    }
}
