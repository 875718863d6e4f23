//! How often the window draws. While the run cannot keep up with the clock, drawing gives way to it.

use std::time::Duration;

/// The clock may wait this long for the run before anything changes.
const PATIENCE_S: f64 = 0.15;
/// A wait is forgotten over this many times its length.
const FORGETTING: f64 = 20.0;
/// Frames then come this many times as far apart as they can, so a costly display gives up the most.
const SPACING: f64 = 2.0;
const LONGEST_DELAY_S: f64 = 0.08;

#[derive(Default)]
pub struct Pace {
    waited_s: f64,
    /// The usual time between frames that are not put off.
    frame_s: f64,
}

impl Pace {
    /// For the next frame. `is_waiting` if the clock has come to the head of the run.
    pub fn delay(&mut self, elapsed_s: f64, is_waiting: bool) -> Duration {
        if self.waited_s <= PATIENCE_S {
            self.frame_s += (elapsed_s - self.frame_s) / 2.0;
        }
        let change_s = if is_waiting { elapsed_s } else { -elapsed_s / FORGETTING };
        self.waited_s = (self.waited_s + change_s).clamp(0.0, 2.0 * PATIENCE_S);
        let delay_s = if self.waited_s > PATIENCE_S { SPACING * self.frame_s } else { 0.0 };
        Duration::from_secs_f64(delay_s.min(LONGEST_DELAY_S))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_lasting_wait_puts_frames_off_and_a_quick_display_keeps_thirty_a_second() {
        for (frame_s, expected_ms) in [(1.0 / 60.0, 33), (0.05, 80)] {
            let mut pace = Pace::default();
            let mut after = |frames: usize, is_waiting| {
                (0..frames).map(|_| pace.delay(frame_s, is_waiting).as_millis()).collect::<Vec<_>>()[frames - 1]
            };
            assert_eq!([after(30, false), after(2, true), after(30, true), after(300, false)], [0, 0, expected_ms, 0]);
        }
    }
}
