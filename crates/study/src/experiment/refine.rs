//! Finds the connected model's block for a wanted accuracy, with no fine run.
//!
//! The error is about proportional to τ. So τ is halved until two levels agree, and their difference is the finer one's error.
//!
//! Two levels agree if they have one outcome, and their activation error and share reached by one sum to the accuracy or less.
//! The finer level is used, and that activation error is the estimate. Where whole pixels leave the two τ a ratio r < 2 apart,
//! it is divided by r − 1. The error is an estimate, and no bound. If the smallest block is reached first, a warning says so.
//! Two levels can agree and both be wrong where a wave barely passes a neck.

use std::f64::consts::SQRT_2;
use std::sync::Arc;

use fibrolens_engine::error::Result;
use fibrolens_engine::measure::agreement::Agreement;
use fibrolens_engine::measure::observer::Beat;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::Mask;
use web_time::Instant;

use super::memory::{check_pieces, fits_with};
use super::model_run::ModelRun;
use super::protocol::PlacedStimuli;
use super::resolution::Resolution;
use super::setup::{Groundwork, Refinement, Setup};
use crate::scenario::Scenario;
use crate::scenario::checked::Checked;
use crate::scenario::run::{ModelKind, RunSettings};

/// The first level's τ for each percent of error that is asked for. On real tissue the second level then mostly meets it.
const FIRST_MS_PER_PERCENT: f64 = 0.04;
/// The first level's longest τ. Past it the grid correction levels the error off, and two wrong levels can agree.
const LONGEST_FIRST_MS: f64 = 0.1;

/// The first beat at one size of block.
struct RefinementLevel {
    block_px: usize,
    beat: Option<Beat>,
}

/// As [`Setup::new`], but with the block that the scenario's accuracy needs, if it has one.
pub fn set_up(scenario: &Checked, groundwork: Groundwork, progress: &Progress) -> Result<Setup> {
    let Some(asked_percent) = scenario.asked_accuracy_percent() else {
        return Setup::new(scenario, groundwork, progress);
    };
    let started = Instant::now();
    let mut refinement = Refinement::default();
    let (mut last, mut work) = (None, None);
    let mut levels = ladder(scenario, &groundwork.resolution, asked_percent);
    let design = |block_px: usize| groundwork.resolution.design(&scenario.tissue, block_px);
    // One level alone says nothing of the accuracy, so two must fit before any time is spent.
    levels.iter().take(2).try_for_each(|&block_px| check_pieces(&design(block_px)))?;
    let fitting =
        levels.iter().take_while(|&&block_px| fits_with(scenario, &groundwork.resolution, &design(block_px))).count();
    refinement.lacks_memory = fitting.max(2) < levels.len();
    levels.truncate(fitting.max(2));
    for block_px in levels {
        // The last level's build cache is freed first, since it can be large.
        drop(work.take());
        let (level, setup) = run_level(scenario, block_px, &groundwork, progress)?;
        if let Some(coarser) = &last {
            refinement = Refinement {
                lacks_memory: refinement.lacks_memory,
                ..compare(&level, coarser, &setup.mask, asked_percent)
            };
        }
        (last, work) = (Some(level), setup.work);
        if refinement.is_met {
            break;
        }
    }
    let chosen = Groundwork { block_px: last.map(|level| level.block_px), earlier_work: work, ..groundwork };
    let levels_s = started.elapsed().as_secs_f64();
    let mut setup = Setup::new(scenario, chosen, progress)?;
    for built in setup.models.iter_mut().filter(|built| built.kind == ModelKind::Homogenised) {
        built.setup_s += levels_s;
        built.refinement = Some(refinement);
    }
    Ok(setup)
}

fn compare(finer: &RefinementLevel, coarser: &RefinementLevel, mask: &Mask, asked_percent: f64) -> Refinement {
    let (Some(finer_beat), Some(coarser_beat)) = (&finer.beat, &coarser.beat) else {
        return Refinement { estimated_error_percent: None, is_met: true, lacks_memory: false };
    };
    let agreement = Agreement::of(finer_beat, coarser_beat, mask);
    // Whole pixels can leave two levels less than twofold apart in τ.
    let gain = ((coarser.block_px as f64 / finer.block_px as f64).powi(2) - 1.0).min(1.0);
    let estimated_error_percent = agreement.activation_error_percent.map(|percent| percent / gain);
    let mismatch_percent = estimated_error_percent.unwrap_or(0.0) + agreement.reached_by_one_percent;
    let is_met = mismatch_percent <= asked_percent && finer_beat.result.outcome == coarser_beat.result.outcome;
    Refinement { estimated_error_percent, is_met, lacks_memory: false }
}

/// The block sizes to try, in cut pixels, from coarse to fine. There are two at least, if the pixels allow.
fn ladder(scenario: &Checked, resolution: &Resolution, asked_percent: f64) -> Vec<usize> {
    let design_for = |block_px| resolution.design(&scenario.tissue, block_px);
    let design = design_for(1);
    let smallest_px = design.blocks.step_px;
    let first_px = design.block_px_for((FIRST_MS_PER_PERCENT * asked_percent).min(LONGEST_FIRST_MS));
    let first_px = design_for((first_px.max(SQRT_2 * smallest_px as f64).round() as usize).max(2)).blocks.step_px;
    let finer = |&block_px: &usize| {
        Some((block_px as f64 / SQRT_2).round() as usize).filter(|&next| next < block_px && next >= smallest_px)
    };
    std::iter::successors(Some(first_px), finer).collect()
}

fn run_level(
    scenario: &Checked,
    block_px: usize,
    groundwork: &Groundwork,
    progress: &Progress,
) -> Result<(RefinementLevel, Setup)> {
    let run = RunSettings {
        models: vec![ModelKind::Homogenised],
        between_mm: scenario.run.between_mm,
        ..RunSettings::default()
    };
    let trial =
        Scenario { run, stimuli: scenario.first_beat(), events: Vec::new(), ..scenario.to_scenario() }.checked()?;
    let setup = Setup::new(&trial, Groundwork { block_px: Some(block_px), ..groundwork.clone() }, progress)?;
    let mut model =
        ModelRun::new(&setup.models[0], &setup, &Arc::new(PlacedStimuli::new(&trial, &setup)), &Arc::default())?;
    progress.begin(format!("Trying the accuracy of {block_px} px"));
    model.finish(None, progress)?;
    Ok((RefinementLevel { block_px, beat: model.findings(&trial).seen.beat }, setup))
}
