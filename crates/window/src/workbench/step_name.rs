//! What a step of the undo history is called.

use fibrolens_study::scenario::{Scenario, settings};

/// A few words for what differs between two scenarios, to follow "Undo" or "Redo".
pub fn step_name(before: &Scenario, after: &Scenario) -> String {
    let ([old, new], [old_run, new_run]) = ([&before.tissue, &after.tissue], [&before.run, &after.run]);
    let is_combed = new.fibres.as_ref().is_some_and(|fibres| fibres.combed);
    let of_tools = [
        (old.source != new.source, "the reading of the image"),
        (old.mask != new.mask, "painting"),
        (
            old.cell == new.cell
                && old.pixel_um == new.pixel_um
                && (old.regions != new.regions || old.labels != new.labels),
            "the regions",
        ),
        (old.patterns.len() != new.patterns.len(), "the pattern"),
        (old.fibres != new.fibres, if is_combed { "combing" } else { "the fibres" }),
        (before.events != after.events && old.pixel_um == new.pixel_um, "the lesion or dose"),
        (before.stimuli.len() != after.stimuli.len(), "the stimulus"),
        (old_run.probes_mm.len() != new_run.probes_mm.len(), "the probe"),
        (old_run.electrodes.len() != new_run.electrodes.len(), "the electrodes"),
    ];
    if let Some((_, name)) = of_tools.into_iter().find(|(differs, _)| *differs) {
        return name.into();
    }
    let [mut before_copy, mut after_copy] = [before.clone(), after.clone()];
    let changed =
        settings::ALL.iter().filter(|setting| setting.values(&mut before_copy) != setting.values(&mut after_copy));
    let mut titles: Vec<_> = changed.map(|setting| setting.title).collect();
    titles.dedup();
    match titles[..] {
        [] if before.stimuli != after.stimuli => "the stimulus".into(),
        [] if old_run.between_mm != new_run.between_mm => "the measurement".into(),
        [] => "the last change".into(),
        [one] => format!("“{one}”"),
        [first, second] => format!("“{first}” and “{second}”"),
        _ => format!("{} settings", titles.len()),
    }
}
