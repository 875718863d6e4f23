//! The workbench's edits of cells and regions.

use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::tissue::area::Area;
use fibrolens_engine::tissue::region::Region;
use fibrolens_study::scenario::labels::Label;
use fibrolens_study::scenario::regions::TissueRegion;
use fibrolens_study::scenario::view::View;

use super::Workbench;
use super::dock::Tab;
use super::files::Prompt;
use super::tools::Tool;

impl Workbench {
    /// Gives a cell model to the region that is being edited. A file that leaves a doubt is asked about first.
    pub(super) fn set_cell_model(&mut self, model: CellModel) {
        if let CellModel::File(file) = model {
            if let Some((role, candidates)) = file.open_role() {
                self.files.prompt = Some(Prompt::Role { model, role, candidates });
                return;
            }
            if let Err(error) = file.cell() {
                return self.files.complain(error);
            }
            self.dock.open(Tab::Cell);
        }
        let scenario = &mut self.document.scenario;
        scenario.tissue.set_cell_model(self.tools.settings.region, model);
        for event in &mut scenario.events {
            event.drug.retain(|&drug, _| scenario.tissue.cell.responds_to(drug));
        }
        scenario.events.retain(|event| event.ablate.is_some() || !event.drug.is_empty());
        // Each model has its own variables.
        if scenario.run.variable.take().is_some() && self.display.view == View::Variable {
            self.display.view = View::Voltage;
        }
    }

    /// Lets go of the region that was being edited, if Undo or a removal has taken it away.
    pub(super) fn forget_missing_region(&mut self) {
        let settings = &mut self.tools.settings;
        settings.region.take_if(|index| *index >= self.document.scenario.tissue.regions.len());
        if settings.region.is_none() && settings.tool.edits_a_region() {
            settings.tool = Tool::Inspect;
        }
    }

    fn edited_region(&mut self) -> Option<&mut TissueRegion> {
        self.document.scenario.tissue.regions.get_mut(self.tools.settings.region?)
    }

    pub(super) fn paint_region(&mut self, area: Area, erases: bool) {
        if let Some(own) = self.edited_region().and_then(|region| region.label) {
            self.document.scenario.tissue.labels_to_paint().paint(area, if erases { Label::NONE } else { own });
        }
    }

    pub(super) fn shape_region(&mut self, shape: Region) {
        if let Some(region) = self.edited_region() {
            region.shape = Some(shape);
        }
    }
}
