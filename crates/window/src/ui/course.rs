//! The built-in lessons as one course, and the stepping through them with the arrow keys.

use std::sync::LazyLock;

use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::lesson::LessonButton;
use fibrolens_study::scenario::presets::{GROUPS, PRESETS};
use fibrolens_study::scenario::view::View;

use super::action::Actions;
use crate::workbench::edit::Edit;
use crate::workbench::task::Intent;

/// Every built-in lesson, in teaching order.
pub static LESSONS: LazyLock<Vec<Scenario>> =
    LazyLock::new(|| PRESETS.iter().flat_map(|(name, _)| Scenario::preset(name)).collect());

/// Each group's heading, and the places of its lessons in [`LESSONS`].
pub fn groups() -> impl Iterator<Item = (&'static str, std::ops::Range<usize>)> {
    let start = |group: usize| {
        let first = GROUPS.get(group).and_then(|(_, first)| PRESETS.iter().position(|(name, _)| name == first));
        first.unwrap_or(PRESETS.len())
    };
    GROUPS.iter().enumerate().map(move |(group, (heading, _))| (*heading, start(group)..start(group + 1)))
}

/// The place of a scenario's lesson in [`LESSONS`], if it is a built-in one.
pub fn place_of(scenario: &Scenario) -> Option<usize> {
    LESSONS.iter().position(|known| known.title == scenario.title && known.lesson == scenario.lesson)
}

/// The lesson that lies `offset` places from a scenario's own.
pub fn neighbour(scenario: &Scenario, offset: isize) -> Option<&'static Scenario> {
    LESSONS.get(place_of(scenario)?.checked_add_signed(offset)?)
}

/// The intent to make a lesson the open document.
pub fn open(lesson: &Scenario) -> Intent {
    Intent::Adopt(Box::new(lesson.clone()))
}

pub fn is_in_effect(attempt: &LessonButton, scenario: &Scenario, view: View) -> bool {
    scenario.after_trying(attempt) == *scenario && attempt.view.is_none_or(|own| own == view)
}

pub fn try_out(attempt: &LessonButton) -> Actions {
    let mut actions = Actions::of(Edit::Try(Box::new(attempt.clone())));
    if let Some(view) = attempt.view {
        actions.push(Edit::View(view));
    }
    actions
}

/// Goes to the next or the previous of a lesson's things to try, and past their end to the neighbouring lesson. `last_tried`
/// is the label of the last that was tried since the lesson opened.
pub fn step(scenario: &Scenario, view: View, last_tried: Option<&str>, is_forward: bool) -> Actions {
    let tries = scenario.lesson.as_ref().map_or(&[][..], |lesson| &lesson.tries);
    let place = tries.iter().position(|attempt| Some(&*attempt.label) == last_tried);
    let next = match (place, is_forward) {
        (None, true) => tries.iter().find(|attempt| !is_in_effect(attempt, scenario, view)),
        (None, false) => None,
        (Some(place), true) => tries.get(place + 1),
        (Some(place), false) => tries[..place].last(),
    };
    let lesson = || neighbour(scenario, if is_forward { 1 } else { -1 }).map(|lesson| Actions::of(open(lesson)));
    next.map(try_out).or_else(lesson).unwrap_or_default()
}
