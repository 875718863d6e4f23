//! The block that is being inspected, solved in the background.

use std::sync::Arc;

use tiny_skia::Pixmap;

use super::engine::Results;
use super::job::{Derived, Same, Waker};
use crate::error::Result;
use crate::homogenise::blocks::Averaging;
use crate::homogenise::closure::conditions::Conditions;
use crate::homogenise::inspect::{Inspection, inspect};
use crate::progress::Progress;
use crate::render::close_up::{Pieces, closure_pictures, pieces};
use crate::scenario::checked::Checked;
use crate::scenario::settings::{Method, ModelKind};
use crate::simulate::model::Model;
use crate::tissue::mask::Mask;
use crate::tissue::point::PointPx;

pub struct Solved {
    pub inspection: Inspection,
    /// Of w₁ and w₂.
    pub pictures: [Arc<Pixmap>; 2],
}

/// A block under one kind of conditions.
pub struct Case {
    pub conditions: Conditions,
    pub without_skin: Solved,
    pub with_skin: Solved,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct InspectorOptions {
    /// Show mm²/ms, and not shares of the healthy diffusivity.
    pub absolute: bool,
    /// Let the row without skin solve the same window and average all of it, as the paper's tables do.
    pub same_window: bool,
}

/// A column and row.
type Block = (usize, usize);

#[derive(Default)]
pub struct Inspector {
    pub at_px: Option<PointPx>,
    pub options: InspectorOptions,
    /// For the tensor method.
    pub cases: Derived<(Same<Mask>, Averaging, Block), Vec<Case>>,
    /// For the connected method.
    pub pieces: Derived<(Same<Model>, Block), Option<Pieces>>,
}

impl Inspector {
    /// Keeps up with the scenario. The mask and the results are its own, if they are known.
    pub fn update(
        &mut self,
        waker: &Waker,
        scenario: &Checked,
        mask: Option<Arc<Mask>>,
        results: Option<&Arc<Results>>,
    ) {
        let (Some(at_px), Some(mask)) = (self.at_px, mask) else { return };
        let block = scenario.block_grid().element_at(at_px);
        if scenario.homogenisation.method == Method::Tensor {
            // All the conditions are solved, so the choice among them is no part of the key.
            let averaging = Averaging { conditions: Conditions::Linear, ..scenario.averaging() };
            self.cases.update(waker, (Same(mask), averaging, block), |(Same(mask), averaging, block), progress| {
                solve(&mask, &averaging, block, progress)
            });
        } else if let Some(model) = results.and_then(|results| results.setup.model(ModelKind::Homogenised)) {
            self.pieces.update(waker, (Same(model.clone()), block), move |(Same(model), block), _| match &*model {
                Model::Pieces(network) => Ok(Some(pieces(network, &mask, block))),
                _ => Ok(None),
            });
        }
    }
}

fn solve(mask: &Mask, averaging: &Averaging, (col, row): Block, progress: &Progress) -> Result<Vec<Case>> {
    progress.begin("Solving the averaging volume");
    let solved = |conditions, skin_px| -> Result<Solved> {
        let inspection = inspect(mask, &Averaging { skin_px, conditions, ..averaging.clone() }, col, row, progress)?;
        Ok(Solved { pictures: closure_pictures(mask, &inspection), inspection })
    };
    let case = |conditions| {
        Ok(Case { conditions, without_skin: solved(conditions, 0)?, with_skin: solved(conditions, averaging.skin_px)? })
    };
    Conditions::ALL.into_iter().map(case).collect()
}
