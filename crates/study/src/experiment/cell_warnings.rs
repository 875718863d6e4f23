//! What a reader should know of a tissue's cells and regions.

use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::cell::prepared::Behaviour;
use fibrolens_engine::cell::spec::CellSpec;
use fibrolens_engine::spelling::name;
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_engine::tissue::region_map::{Mix, RegionMap};

use crate::scenario::Scenario;
use crate::scenario::check_cells::unmarked_targets;
use crate::scenario::tissue::Tissue;

/// A warning, if the cell has no ordinary beat, or did not come to a steady state.
pub fn cell_warning(spec: &CellSpec) -> Option<String> {
    let cell = spec.prepared().ok()?;
    if let Some(cycle_ms) = cell.own_cycle_ms {
        return Some(format!(
            "A single cell fires again by itself, {cycle_ms:.0} ms after a beat. So does muscle that no wave reaches. Such beats are not counted as re-entry."
        ));
    }
    let what = match cell.behaviour {
        Behaviour::Recovers { .. } => {
            let pacing = cell.pre_pacing.filter(|pacing| !pacing.is_steady)?;
            return Some(format!(
                "A single cell was still changing after {} paced beats, and starts from where it had come to.",
                pacing.beats
            ));
        }
        Behaviour::HasNoRest => "has no rest from which it could fire",
        Behaviour::StaysExcited => "does not recover from a beat",
        Behaviour::FiresAgain => "fires again by itself, so a repeated beat need not be re-entry",
        Behaviour::RunsAway => "leaves the range of its model",
    };
    Some(if spec.is_untreated() {
        format!("A single cell of this model {what}.")
    } else {
        format!("With this treatment a single cell {what}. For ordinary beats, scale the currents less.")
    })
}

/// The warnings about each cell of a tissue: what was guessed of its file, the drugs that cannot act in full, and its beat.
pub fn cell_warnings(Scenario { tissue, events, .. }: &Scenario) -> Vec<String> {
    let mut warnings = Vec::new();
    let mut add = |warning: String| {
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    };
    let specs = tissue.cell_specs();
    for (number, spec) in specs.iter().enumerate() {
        let (model, region) = (spec.model, number.checked_sub(1).map(|index| &tissue.regions[index]));
        if let CellModel::File(file) = model {
            file.cell().iter().flat_map(|cell| &cell.doubts).for_each(|doubt| add(format!("{model}: {doubt}")));
        }
        let physiology = region.map_or(tissue.physiology.clone(), |region| region.physiology_in(tissue));
        for (drug, _) in
            physiology.drug.iter().chain(events.iter().flat_map(|event| &event.drug)).filter(|(_, times)| **times > 0.0)
        {
            let currents: Vec<_> = unmarked_targets(*drug, model).iter().map(name).collect();
            if !currents.is_empty() {
                add(format!(
                    "{model} marks no conductance for {}, which {} would block. If it has them, scale them by name (--scale).",
                    currents.join(", "),
                    name(drug)
                ));
            }
        }
        if let Some(warning) = cell_warning(spec).filter(|_| !specs[..number].contains(spec)) {
            add(region.map_or(warning.clone(), |region| format!("{}: {warning}", region.title(number))));
        }
    }
    warnings
}

/// The share of the muscle that each region has, from region 0 on.
pub fn region_shares(map: &RegionMap, tissue: &Tissue, mask: &Mask) -> Vec<f64> {
    let mut sums = vec![0.0; map.traits.len()];
    let mut add = |mix: &Mix, size: f64| {
        sums.iter_mut().zip(&mix.regions).for_each(|(sum, &share)| *sum += size * f64::from(share))
    };
    if let Some(mesh) = tissue.simplices() {
        (0..mesh.element_count().min(map.size_px()[0]))
            .for_each(|element| add(map.at(element, 0), mesh.shape(element).map_or(0.0, |shape| shape.size)));
    } else {
        let muscle = mask.classes().iter().enumerate().filter(|(_, class)| **class == Pixel::Muscle);
        muscle.for_each(|(pixel, _)| add(map.at(pixel % mask.width_px(), pixel / mask.width_px()), 1.0));
    }
    let total = sums.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    sums.into_iter().map(|sum| sum / total).collect()
}

/// Warnings of regions that hold no muscle, and of labels that belong to no region.
pub fn region_warnings(tissue: &Tissue, map: Option<&RegionMap>, mask: &Mask) -> Vec<String> {
    let shares = map.map_or(Vec::new(), |map| region_shares(map, tissue, mask));
    let empty = (1..).zip(&tissue.regions).filter(|&(number, _)| shares.get(number) == Some(&0.0));
    let mut warnings: Vec<_> = empty
        .map(|(number, region)| {
            format!("{} has no effect: no muscle is left to it ({}).", region.title(number), region.place_in_words())
        })
        .collect();
    let is_from_file = tissue.labels.as_ref().is_some_and(|labels| labels.file.is_some());
    let unused: Vec<_> = tissue.unused_labels().iter().filter(|_| is_from_file).map(ToString::to_string).collect();
    if !unused.is_empty() {
        warnings.push(format!(
            "The label image has {} with no region, so that muscle is like the rest. Give the scenario a [[tissue.region]] with each label.",
            if let [only] = &unused[..] { format!("the label {only}") } else { format!("the labels {}", unused.join(", ")) }
        ));
    }
    warnings
}
