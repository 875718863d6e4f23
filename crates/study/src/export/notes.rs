//! What a user must know of tensors that leave the program.

use fibrolens_engine::error::{Error, Result};
use fibrolens_engine::homogenise::blocks::{Blocks, Parts};
use fibrolens_engine::numbers::figures;
use fibrolens_engine::progress::Progress;

use super::kind::Export;
use crate::experiment::report::Report;
use crate::experiment::trust::{is_blocked, lets_through};
use crate::scenario::checked::Checked;

/// Notes for the user, if the tensors among `exports` are not the model that ran, or would let a blocked wave through.
pub fn tensor_notes(
    scenario: &Checked,
    blocks: &Blocks,
    report: Option<&Report>,
    exports: &[Export],
    progress: &Progress,
) -> Result<Vec<String>> {
    let has_table = exports.contains(&Export::Tensors);
    let has_mesh = exports.contains(&Export::Vtk) || exports.contains(&Export::Carp);
    if !has_table && !has_mesh {
        return Ok(Vec::new());
    }
    let mut notes = Vec::from_iter(report.and_then(|report| other_model_note(scenario, blocks, report, has_table)));
    if is_blocked(scenario, &blocks.mask, report) {
        match leak_notes(scenario, blocks, has_table, progress) {
            Ok(of_leaks) => notes.extend(of_leaks),
            Err(Error::Cancelled) => return Err(Error::Cancelled),
            Err(error) => notes.push(format!(
                "This tissue blocks the wave, and whether its tensors would let it through could not be tried. {error}"
            )),
        }
    }
    Ok(notes)
}

fn leak_notes(scenario: &Checked, blocks: &Blocks, has_table: bool, progress: &Progress) -> Result<Vec<String>> {
    let mut notes = Vec::new();
    let is_split = blocks.averaging.parts == Parts::Split;
    let split_leaks = is_split && lets_through(scenario, blocks, Parts::Split, progress)?;
    if (has_table || !is_split) && lets_through(scenario, blocks, Parts::Merged, progress)? {
        let remedy = match (is_split, split_leaks) {
            (false, _) => " Split tensors keep barriers (--parts split).",
            (true, false) => " The split ones do not: use parts.csv, or a mesh (--export vtk or carp).",
            (true, true) => "",
        };
        notes.push(format!(
            "This tissue blocks the wave, but the merged tensors, one for each averaging volume, would let it through.{remedy}"
        ));
    }
    if split_leaks {
        notes.push(
            "This tissue blocks the wave where a strand is too weak for the muscle beyond it, and even the split tensors would \
             let it through. Try a smaller averaging volume (--block-um)."
                .into(),
        );
    }
    Ok(notes)
}

fn other_model_note(scenario: &Checked, blocks: &Blocks, report: &Report, has_table: bool) -> Option<String> {
    let is_split = blocks.averaging.parts == Parts::Split;
    if scenario.has_tensors() {
        let note = "tensors.csv and its arrays merge the parts of each averaging volume, so they are not the model that was run. \
                    That is in parts.csv, and in the meshes.";
        return (is_split && has_table && blocks.parts.iter().any(|parts| parts.len() > 1)).then(|| note.into());
    }
    let ran = if report.homogenised.is_some() { report.settings.model_name() } else { "the fine model".into() };
    let block_um = figures(blocks.averaging.grid.step_px as f64 * scenario.tissue.pixel_um, 4);
    Some(format!(
        "The exported tensors are not the model that was run, which was {ran}. They are {} tensors for volumes of {block_um} µm: \
         to simulate those, choose tensors (--method tensor).",
        if is_split { "split" } else { "merged" }
    ))
}
