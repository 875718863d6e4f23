//! What the tools do to a volume, through the slice or the solid that the panes show.

use std::sync::Arc;

use fibrolens_engine::simulate::geometry::PositionMm;
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::tissue::region::Region;
use fibrolens_engine::volume::voxels::Voxels;
use fibrolens_study::render::volume::slice::Slice;
use fibrolens_study::render::volume::{Plane, Showing};
use fibrolens_study::scenario::stimulus::Stimulus;

use super::Workbench;
use super::tools::{Pointer, Tool, ToolAction, tidy_length_mm};

impl Workbench {
    pub fn showing(&self) -> Showing {
        Showing::of(&self.document.scenario, self.display.look, self.display.view)
    }

    /// Turns to a slice on which the tool can be used, if the picture is none.
    pub(super) fn suit_look_to_tool(&mut self) {
        let tool = self.tools.settings.tool;
        if self.document.scenario.tissue.mesh.is_some() {
            return;
        }
        self.display.look.is_solid &= tool.works_on(&self.showing());
        if !tool.works_on(&self.showing()) {
            self.display.look.plane = Plane::Xy;
        }
    }

    /// Puts down a tool that cannot be used on the picture.
    pub(super) fn suit_tool_to_look(&mut self) {
        if !self.tools.settings.tool.works_on(&self.showing()) {
            self.tools.settings.tool = Tool::Inspect;
        }
    }

    pub(super) fn set_thickness(&mut self, thickness_mm: f64) {
        let was_sheet = self.document.scenario.tissue.volume.is_none();
        self.document.scenario.set_thickness(thickness_mm);
        self.display.look.is_solid |= was_sheet;
    }

    pub(super) fn point_at_volume(&mut self, pointer: Pointer) {
        let (showing, gesture) = (self.showing(), self.tools.gesture);
        let pictured = showing.scenario(&self.document.scenario).into_owned();
        let action = self.tools.take(pointer, &pictured);
        let Some(plan) = self.mask() else { return };
        let Some(voxels) = plan.voxels() else { return };
        let grid = self.document.scenario.tissue.grid();
        let position_at =
            |at_px: PointPx| Some(showing.position_at(at_px, voxels)?.map(|mm| tidy_length_mm(mm, &grid)));
        // A drag turns a solid, so only a click uses the tool there.
        let clicked_mm = gesture.and_then(|gesture| match (pointer, showing) {
            (Pointer::Release { reach_px }, Showing::Solid(_)) if gesture.from.distance_to(gesture.to) > reach_px => {
                None
            }
            _ => position_at(gesture.to),
        });
        match (action, showing) {
            (None | Some(ToolAction::Inspect(_)), _) => {}
            (Some(ToolAction::Paint(paint)), Showing::Slice(slice) | Showing::Surface(slice)) => {
                let reach_px = self.tools.settings.depth_px / 2;
                self.paint_voxels(voxels, |voxels| slice.paint(voxels, reach_px, paint));
            }
            (Some(ToolAction::Fill { col, row, pixel }), Showing::Slice(slice) | Showing::Surface(slice)) => {
                self.paint_voxels(voxels, |voxels| fill(&slice, voxels, [col, row], pixel));
            }
            (Some(ToolAction::Stimulate(region)), Showing::Slice(slice)) => self.stimulate(slice.stimulus(region, 0.0)),
            (Some(ToolAction::Stimulate(_)), Showing::Solid(_)) => {
                let radius_mm = self.tools.settings.radius_mm(&grid);
                clicked_mm.into_iter().for_each(|at_mm| self.stimulate(stimulus_round(at_mm, radius_mm)));
            }
            (Some(ToolAction::AddProbe(_)), _) => {
                clicked_mm.into_iter().for_each(|at_mm| self.edit_probes(|run| run.add_deep_probe(at_mm)));
            }
            (Some(action @ ToolAction::ShowInspector), _) if clicked_mm.is_some() => {
                self.dock.inspector.at_mm = clicked_mm;
                self.carry_out(action);
            }
            (Some(ToolAction::ShowInspector), _) => {}
            (Some(ToolAction::Comb { .. }), _) if self.document.scenario.tissue.has_fibre_vectors() => {
                self.files.complain("The comb cannot change these fibres. Choose One angle under Fibres first.");
            }
            (Some(action), _) => self.carry_out(action),
        }
    }

    /// Painting turns any patterns, and any slices that were grown, into stored voxels.
    fn paint_voxels(&mut self, before: &Voxels, paint: impl FnOnce(&mut Voxels)) {
        let mut voxels = before.clone();
        paint(&mut voxels);
        self.document.scenario.tissue.set_mask(Arc::new(Mask::plan_of(Arc::new(voxels))));
    }
}

/// Fills the area of one slice that is joined to a pixel of it.
fn fill(slice: &Slice, voxels: &mut Voxels, [col, row]: [usize; 2], class: Pixel) {
    let before = slice.mask(voxels);
    let mut after = before.clone();
    after.flood(col, row, class);
    let filled = || before.as_slice().iter().zip(after.as_slice()).map(|(before, after)| before != after);
    slice.paint(voxels, 0, |mask| {
        mask.as_mut_slice()
            .iter_mut()
            .zip(filled())
            .filter(|(_, is_filled)| *is_filled)
            .for_each(|(pixel, _)| *pixel = class)
    });
}

fn stimulus_round([x, y, z]: PositionMm, radius_mm: f64) -> Stimulus {
    Stimulus {
        z_mm: Some([z - radius_mm, z + radius_mm]),
        ..Stimulus::new(Region::Disc { centre_mm: [x, y], radius_mm }, 0.0)
    }
}
