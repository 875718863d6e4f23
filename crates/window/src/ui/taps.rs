//! Spreads a tap over two frames: egui's sliders miss a press and a release that come within one.

use egui::Event;

/// A filter on input events that holds a pointer's release back for a frame if its press came in the same frame.
#[derive(Default)]
pub struct Taps {
    /// The release that is being held back, and all the events that came after it.
    held: Vec<Event>,
}

impl Taps {
    /// Edits a frame's events so that no press shares it with its release. Returns whether some are held for the next frame.
    pub fn spread(&mut self, events: &mut Vec<Event>) -> bool {
        events.splice(0..0, self.held.drain(..));
        let find = |from: usize, is_press: bool| {
            (from..events.len())
                .find(|&at| matches!(events[at], Event::PointerButton { pressed, .. } if pressed == is_press))
        };
        if let Some(release) = find(0, true).and_then(|press| find(press, false)) {
            self.held = events.split_off(release);
        }
        !self.held.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use egui::{Modifiers, PointerButton, Pos2};

    use super::*;

    #[test]
    fn no_frame_holds_a_press_with_its_release_and_nothing_is_lost_or_reordered() {
        let [press, release] = [true, false].map(|pressed| Event::PointerButton {
            pos: Pos2::ZERO,
            button: PointerButton::Primary,
            pressed,
            modifiers: Modifiers::NONE,
        });
        let typed = Event::Text("a".into());
        let mut taps = Taps::default();
        let mut frame = |events: &[&Event]| {
            let mut events = events.iter().copied().cloned().collect();
            (taps.spread(&mut events), events)
        };
        assert_eq!(frame(&[&press, &release, &press, &release]), (true, vec![press.clone()]));
        assert_eq!(frame(&[&typed]), (true, vec![release.clone(), press.clone()]));
        assert_eq!(frame(&[]), (false, vec![release, typed]));
    }
}
