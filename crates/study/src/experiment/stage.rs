//! The experiment as each of its events leaves it.

use std::sync::Arc;

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;

use super::setup::{Groundwork, Setup};
use crate::scenario::checked::Checked;
use crate::scenario::event::Intervention;
use crate::scenario::physiology::Doses;
use crate::scenario::run::ModelKind;

/// The tissue, the models and the cells that hold from one event until the next.
#[derive(Clone)]
pub struct Stage {
    /// The event that begins this stage.
    pub event: Intervention,
    pub setup: Arc<Setup>,
    /// The drugs that the events have given so far.
    doses: Doses,
}

/// Builds a stage for each event, in order of time. Stages of `known` are reused up to the first whose event differs.
pub fn stages(scenario: &Checked, first: &Arc<Setup>, known: &[Stage], progress: &Progress) -> Result<Vec<Stage>> {
    let events = scenario.events_in_order();
    let kept = known.iter().zip(&events).take_while(|(stage, event)| stage.event == ***event);
    let mut stages: Vec<_> = kept.map(|(stage, _)| stage.clone()).collect();
    for event in &events[stages.len()..] {
        let (setup, doses) = stages.last().map_or((first, Doses::new()), |stage| (&stage.setup, stage.doses.clone()));
        let stage = after(event, scenario, setup, doses, progress);
        stages.push(stage.map_err(|error| error.after(&format!("The event at {} ms cannot be done.", event.at_ms)))?);
    }
    Ok(stages)
}

fn after(
    event: &Intervention,
    scenario: &Checked,
    before: &Setup,
    mut doses: Doses,
    progress: &Progress,
) -> Result<Stage> {
    doses.extend(&event.drug);
    let mut treated = scenario.to_scenario();
    // A drug reaches every region, and a run keeps its time step.
    treated.tissue.physiology.drug.extend(&doses);
    treated
        .tissue
        .regions
        .iter_mut()
        .for_each(|region| region.physiology.drug.retain(|drug, _| !doses.contains_key(drug)));
    treated.tissue.dt_ms = Some(before.dt_ms());
    let treated = treated.checked()?;
    let burnt = event.ablate.as_ref().map(|lesion| lesion.burnt_into(&before.mask, &scenario.tissue.grid()));
    let mask = burnt.map_or(before.mask.clone(), Arc::new);
    let mut groundwork = Groundwork::at(before.resolution.clone(), &treated, mask, before.blocks.as_deref(), progress)?;
    groundwork.earlier_work.clone_from(&before.work);
    groundwork.block_px = before.model(ModelKind::Homogenised).and_then(|model| Some(model.piece_size()?.0));
    let setup = Arc::new(Setup::new(&treated, groundwork, progress)?);
    Ok(Stage { event: event.clone(), setup, doses })
}
