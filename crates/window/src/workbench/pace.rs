//! How often the window draws, and how far ahead of the clock the run is kept. While the run falls a little behind, drawing gives way to it.

use std::ops::RangeInclusive;
use std::time::Duration;

/// The run may be behind for this long before frames are put off.
const PATIENCE_S: f64 = 0.15;
/// Time spent behind is forgotten once the run has kept up for this many times as long.
const FORGETTING: f64 = 20.0;
/// How long each frame is put off while the run is behind. This still leaves the 24 frames a second of a film.
const DELAY: Duration = Duration::from_millis(40);
/// A run under this share of the chosen speed could not catch up even with frames put off, so the window stays smooth.
const LEAST_SHARE_OF_SPEED: f64 = 0.4;
/// The share of the chosen speed that the run achieves is averaged over about this long.
const AVERAGING_S: f64 = 1.0;
/// The bounds on how far the run is kept ahead of the clock, in seconds of playing. A lead lets the clock go on while the
/// run is held up, but a stimulus or a lesion takes that long to appear.
const LEAD_S: RangeInclusive<f64> = 0.05..=0.2;
/// While the run keeps up, the lead shrinks by this share of the time that passes.
const LEAD_SHRINKING: f64 = 0.005;

/// Tracks how well the run keeps up with the clock, and sets the run's lead and the delay between frames from that.
#[derive(Default)]
pub struct Pace {
    behind_s: f64,
    lead_s: f64,
    /// The share of its speed that the clock loses in waiting for the run.
    lost_share: f64,
}

impl Pace {
    /// How far ahead of the clock to keep the run, in seconds of playing. It grows while the run is behind.
    pub fn lead_s(&self) -> f64 {
        self.lead_s.max(*LEAD_S.start())
    }

    /// Records that in a frame that took `elapsed_s`, the clock went on by `played_s` of playing.
    pub fn note_played(&mut self, elapsed_s: f64, played_s: f64) {
        self.lost_share += (elapsed_s - played_s - self.lost_share * elapsed_s) / AVERAGING_S;
    }

    /// Adjusts the lead, and returns the next frame's delay. The run is `ahead_s` of playing beyond the clock.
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
