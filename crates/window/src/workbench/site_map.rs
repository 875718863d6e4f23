//! The maps of inducibility, painted in the background, and the trials that a click on them replays.

use std::sync::Arc;

use fibrolens_engine::tissue::mask::Mask;
use fibrolens_study::experiment::inducibility::report::{InducibilityReport, PacingReport, SiteReport};
use fibrolens_study::render::colour::Paper;
use fibrolens_study::render::inducibility::InducibilityMap;
use fibrolens_study::render::pixmap_transfer;
use fibrolens_study::render::viewport::Viewport;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::checked::Checked;
use fibrolens_study::scenario::run::ModelKind;
use serde::{Deserialize, Serialize};
use tiny_skia::Pixmap;

const PICTURE_DOTS: [usize; 2] = [720, 720];

/// What pacing from each site came to in one model, of the tissue or of its control.
#[derive(Serialize, Deserialize)]
pub struct SiteMap {
    pub kind: ModelKind,
    pub sites: Vec<SiteReport>,
    pub pacing: PacingReport,
    #[serde(with = "pixmap_transfer")]
    pub picture: Arc<Pixmap>,
    /// The mask with muscle in place of its collagen, if this is the control's map.
    control_mask: Option<Arc<Mask>>,
}

impl SiteMap {
    /// The tissue's map, and then its control's, if it has one.
    pub fn both(kind: ModelKind, report: &InducibilityReport, scenario: &Checked, mask: &Arc<Mask>) -> Vec<Self> {
        let viewport = Viewport::fitting(scenario.tissue.size_px(), PICTURE_DOTS);
        let painted = |(number, map): (usize, InducibilityMap)| Self {
            kind,
            sites: map.sites.into(),
            pacing: report.pacing,
            picture: Arc::new(map.paint(&viewport, Paper::new(true))),
            control_mask: (number > 0).then_some(map.scene.mask),
        };
        InducibilityMap::both(report, scenario, mask).into_iter().enumerate().map(painted).collect()
    }

    pub fn is_control(&self) -> bool {
        self.control_mask.is_some()
    }

    /// Makes a scenario of the tissue that was searched do one site's trial.
    pub fn set_up_trial(&self, site: &SiteReport, scenario: &mut Scenario) {
        scenario.stimuli = self.pacing.stimuli(site.at_mm, site.z_mm, &site.couplings_ms);
        scenario.events.clear();
        scenario.run.duration_ms = None;
        match (&self.control_mask, &mut scenario.tissue.mesh) {
            (Some(_), Some(mesh)) => *mesh = mesh.without_fibrosis(),
            (Some(mask), None) => scenario.tissue.set_mask(mask.clone()),
            (None, _) => {}
        }
    }
}
