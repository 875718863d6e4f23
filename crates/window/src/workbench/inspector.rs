//! The block that is being inspected, solved in the background.

use std::sync::Arc;

use fibrolens_engine::error::Result;
use fibrolens_engine::homogenise::blocks::Averaging;
use fibrolens_engine::homogenise::closure::conditions::Conditions;
use fibrolens_engine::homogenise::inspect::{VolumeInspection, inspect};
use fibrolens_engine::measure::probe::nearest_muscle;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::simulate::geometry::PositionMm;
use fibrolens_engine::simulate::model::Model;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::transfer::shared::ByIdentity;
use fibrolens_engine::volume::blocks::{VolumeAveraging, VolumeBlock};
use fibrolens_engine::volume::grid::Voxel;
use fibrolens_host::free_memory::require;
use fibrolens_study::experiment::setup::require_room_for;
use fibrolens_study::render::close_up::{
    ElementCloseUp, PieceCloseUp, closure_pictures, element_close_up, parts_picture, piece_close_up,
};
use fibrolens_study::render::pixmap_transfer;
use fibrolens_study::scenario::checked::Checked;
use fibrolens_study::scenario::homogenisation::{Homogenisation, Method};
use fibrolens_study::scenario::run::ModelKind;
use fibrolens_study::scenario::tissue::Tissue;
use serde::{Deserialize, Serialize};
use tiny_skia::Pixmap;

use super::job::Derived;
use super::live::Live;
use super::platform::Platform;

/// One averaging volume with its closure problems solved, and pictures of the result.
#[derive(Serialize, Deserialize)]
pub struct SolvedVolume {
    pub inspection: VolumeInspection,
    /// Pictures of the closure solutions w₁ and w₂, for a gradient along x and along y.
    #[serde(with = "pixmap_transfer::pair")]
    pub pictures: [Arc<Pixmap>; 2],
    /// A picture of the block, with each connected part in its own colour.
    #[serde(with = "pixmap_transfer")]
    pub parts_picture: Arc<Pixmap>,
}

/// A block solved under one kind of boundary conditions, without its skin and with it.
#[derive(Serialize, Deserialize)]
pub struct Case {
    pub conditions: Conditions,
    pub without_skin: SolvedVolume,
    pub with_skin: SolvedVolume,
}

/// An averaging volume of voxels, solved with its skin under one kind of boundary conditions.
#[derive(Serialize, Deserialize)]
pub struct VolumeCase {
    pub conditions: Conditions,
    pub block: VolumeBlock,
}

/// What the inspector shows of the place that was clicked.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum InspectorPage {
    /// The averaging volume under all three conditions.
    Conditions,
    /// The averaging volume's connected parts, each with its tensor.
    Parts,
    /// The connected model's piece.
    Piece,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct InspectorOptions {
    /// The page that the user has chosen, if any.
    pub page: Option<InspectorPage>,
    /// Show shares of the healthy diffusivity, and not mm²/ms.
    pub is_relative: bool,
    /// Let the row without skin solve the same window and average all of it, as the paper's tables do.
    pub same_window: bool,
}

impl InspectorOptions {
    /// The page to show: the chosen one if the method has it, and otherwise the method's default.
    pub fn page_for(&self, method: Method) -> InspectorPage {
        match (self.page, method) {
            (None, Method::Connected) => InspectorPage::Piece,
            (None | Some(InspectorPage::Piece), Method::Tensor) => InspectorPage::Conditions,
            (Some(page), _) => page,
        }
    }
}

/// A column and row: of a block, or of a pixel for the connected method.
type VolumeIndex = (usize, usize);

/// The place that the user is inspecting, and what has been worked out there in the background.
#[derive(Default)]
pub struct Inspector {
    pub at_px: Option<PointPx>,
    /// The same place in a volume or a mesh.
    pub at_mm: Option<PositionMm>,
    /// A mesh's element there, and its close-up.
    pub element: Option<usize>,
    pub of_mesh: Derived<(Tissue, Homogenisation, usize), Option<ElementCloseUp>>,
    /// A volume's inspected averaging volume, under each kind of boundary conditions.
    pub of_volume: Derived<(Tissue, Homogenisation, Voxel), Vec<VolumeCase>>,
    pub options: InspectorOptions,
    /// The inspected block under each kind of boundary conditions, for the Conditions and Parts pages.
    pub cases: Derived<(ByIdentity<Mask>, Averaging, VolumeIndex), Vec<Case>>,
    /// The connected model's piece at the nearest pixel of muscle. The value is None if no piece is near.
    pub piece: Derived<(ByIdentity<Model>, Option<VolumeIndex>), Option<PieceCloseUp>>,
}

impl Inspector {
    /// Starts whatever work the open page needs.
    pub fn update(&mut self, platform: &Platform, scenario: &Checked, live: &Live) {
        if let Some(mesh) = scenario.tissue.simplices() {
            let Some(element) = self.element.filter(|&element| element < mesh.element_count()) else { return };
            return self.of_mesh.update(
                platform,
                (scenario.tissue.clone(), scenario.homogenisation, element),
                scenario.clone(),
                |((.., element), scenario), progress| {
                    progress.begin("Solving the element");
                    element_close_up(
                        &scenario.mesh_averaging(scenario.region_map(&scenario.build_mask(progress)?))?,
                        element,
                        progress,
                    )
                },
            );
        }
        if let Some(grid) = scenario.tissue.voxel_grid() {
            let (Some(at_mm), Some(plan)) = (self.at_mm, live.mask_of(&scenario.tissue)) else { return };
            let key = (scenario.tissue.clone(), scenario.homogenisation, grid.voxel_at(at_mm));
            return self.of_volume.update(
                platform,
                key,
                (scenario.clone(), ByIdentity(plan)),
                |((.., voxel), (scenario, ByIdentity(plan))), progress| {
                    solve_in_volume(&scenario, &plan, voxel, progress)
                },
            );
        }
        let (Some(at_px), Some(mask)) = (self.at_px, live.mask_of(&scenario.tissue)) else { return };
        let block = scenario.block_grid().element_at(at_px);
        if self.options.page_for(scenario.homogenisation.method) != InspectorPage::Piece {
            let Some(averaging) = live.averaging_of(scenario) else { return };
            // All the conditions are solved, so the choice among them is no part of the key.
            let averaging = Averaging { conditions: Conditions::Linear, ..averaging };
            self.cases.update(
                platform,
                (ByIdentity(mask), averaging, block),
                (),
                |((ByIdentity(mask), averaging, block), ()), progress| solve(&mask, &averaging, block, progress),
            );
        } else if let Some(setup) = live.results_of(scenario).map(|results| &results.setup)
            && let Some(model) = setup.model(ModelKind::Homogenised)
            && let Some(network) = model.network()
        {
            let times = model.refinement();
            let pixel = nearest_muscle(&network.mask, at_px.map(|px| times as f64 * px), network.block_px as f64);
            let mask = if times == 1 { setup.mask.clone() } else { network.mask.clone() };
            self.piece.update(
                platform,
                (ByIdentity(model.clone()), pixel),
                ByIdentity(mask),
                |((ByIdentity(model), pixel), ByIdentity(mask)), _| {
                    Ok(model.network().zip(pixel).and_then(|(network, pixel)| piece_close_up(network, &mask, pixel)))
                },
            );
        }
    }
}

fn solve(mask: &Mask, averaging: &Averaging, (col, row): VolumeIndex, progress: &Progress) -> Result<Vec<Case>> {
    progress.begin("Solving the averaging volume");
    let solved = |conditions, skin_px| -> Result<SolvedVolume> {
        let averaging = Averaging { skin_px, conditions, ..averaging.clone() };
        require_room_for(&averaging)?;
        let inspection = inspect(mask, &averaging, col, row, progress)?;
        Ok(SolvedVolume {
            pictures: closure_pictures(mask, &inspection),
            parts_picture: parts_picture(mask, &inspection),
            inspection,
        })
    };
    let case = |conditions| {
        Ok(Case { conditions, without_skin: solved(conditions, 0)?, with_skin: solved(conditions, averaging.skin_px)? })
    };
    Conditions::ALL.into_iter().map(case).collect()
}

fn solve_in_volume(scenario: &Checked, plan: &Arc<Mask>, voxel: Voxel, progress: &Progress) -> Result<Vec<VolumeCase>> {
    let (averaging, voxels) =
        (scenario.volume_averaging(plan, progress)?, plan.voxels().expect("the tissue is a volume"));
    require(averaging.bytes(voxels), "Solving the averaging volume", |_| "Choose a smaller one.".into())?;
    progress.begin("Solving the averaging volume");
    let case = |conditions| {
        Ok(VolumeCase {
            conditions,
            block: VolumeAveraging { conditions, ..averaging.clone() }.solve_at(voxels, voxel, progress)?,
        })
    };
    Conditions::ALL.into_iter().map(case).collect()
}
