//! What the panes show, and the background work that it needs.

use std::sync::Arc;

use fibrolens_engine::homogenise::blocks::{Averaging, Parts};
use fibrolens_engine::homogenise::trust::Doubts;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_engine::tissue::medium::Material;
use fibrolens_engine::transfer::shared::ByIdentity;
use fibrolens_engine::volume::blocks::VolumeBlocks;
use fibrolens_imaging::image_file::read_original;
use fibrolens_imaging::options::ReadingOptions;
use fibrolens_imaging::slide::original::Original;
use fibrolens_study::experiment::setup::homogenise;
use fibrolens_study::experiment::trust::block_doubts;
use fibrolens_study::experiment::volume_setup::homogenise_volume;
use fibrolens_study::render::viewport::Viewport;
use fibrolens_study::render::volume::Look;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::homogenisation::Homogenisation;
use fibrolens_study::scenario::tissue::Tissue;
use fibrolens_study::scenario::view::View;

use super::ghost::Ghost;
use super::job::Derived;
use super::live::Live;
use super::painter::{PaintRequest, Painted, Painter};
use super::platform::Platform;

/// The chosen view, the thread that paints it, and the data that some views need worked out in the background.
pub struct Display {
    pub view: View,
    /// How the tissue is looked at, if it is a volume.
    pub look: Look,
    painter: Painter,
    pub doubts: Derived<(Tissue, Homogenisation), Arc<[Doubts]>>,
    /// The tensors for a view that shows them, while the model that runs has none.
    pub tensors: Derived<(ByIdentity<Mask>, Averaging), Arc<[Material]>>,
    /// The same for a volume.
    pub volume_tensors: Derived<(Tissue, Homogenisation), Arc<VolumeBlocks>>,
    pub original: Derived<(String, ReadingOptions), Arc<Original>>,
}

impl Display {
    pub fn start(platform: &Platform) -> Self {
        Self {
            view: View::default(),
            look: Look::default(),
            volume_tensors: Derived::default(),
            painter: Painter::start(platform),
            doubts: Derived::default(),
            tensors: Derived::default(),
            original: Derived::default(),
        }
    }

    /// Resets the display for another document. The old picture stays until there is a new one.
    pub fn start_over(&mut self, view: View) {
        (self.view, self.look) = (view, Look::default());
        self.volume_tensors = Derived::default();
        self.doubts = Derived::default();
        self.tensors = Derived::default();
        self.original = Derived::default();
    }

    pub fn collect(&mut self) {
        self.painter.collect();
    }

    pub fn painted(&self) -> Option<&Painted> {
        self.painter.painted.as_ref()
    }

    /// Starts whatever work the view and the underlay need.
    pub fn follow(&mut self, scenario: &Scenario, live: &Live, platform: &Platform) {
        let (tissue, mask) = (&scenario.tissue, live.mask_of(&scenario.tissue));
        if !self.view.suits(tissue) {
            self.view = View::default();
        }
        if tissue.mesh.is_some() {
            return;
        }
        if tissue.volume.is_some() {
            return self.follow_volume(scenario, mask, platform);
        }
        if let Some(mask) = mask.clone().filter(|_| self.view.shows_tensors())
            && let Ok(scenario) = scenario.checked()
            && !scenario.has_tensors()
            && let Some(averaging) = live.averaging_of(&scenario)
        {
            let key = (ByIdentity(mask), Averaging { parts: Parts::Merged, ..averaging });
            self.tensors.update(platform, key, (), |((ByIdentity(mask), averaging), ()), progress| {
                Ok(homogenise(mask, averaging, None, progress)?.materials.into())
            });
        }
        if let Some(mask) = mask.filter(|_| self.view == View::Trust) {
            let key = (tissue.clone(), scenario.homogenisation);
            self.doubts.update(
                platform,
                key,
                (scenario.clone(), ByIdentity(mask)),
                |(_, (scenario, ByIdentity(mask))), progress| {
                    Ok(block_doubts(&scenario.checked()?, &mask, progress)?.into())
                },
            );
        }
        if let Some(source) = scenario.underlaid_source() {
            self.original.update(
                platform,
                (source.file.clone(), source.choices.clone()),
                tissue.size_px(),
                |((file, choices), size_px), progress| {
                    read_original(file.as_ref(), &choices, size_px, progress).map(Arc::new)
                },
            );
        }
    }

    fn follow_volume(&mut self, scenario: &Scenario, plan: Option<Arc<Mask>>, platform: &Platform) {
        if let Some(plan) = plan.filter(|_| self.view.shows_tensors())
            && scenario.checked().is_ok_and(|scenario| !scenario.has_tensors())
        {
            let key = (scenario.tissue.clone(), scenario.homogenisation);
            self.volume_tensors.update(
                platform,
                key,
                (scenario.clone(), ByIdentity(plan)),
                |(_, (scenario, ByIdentity(plan))), progress| {
                    homogenise_volume(&scenario.checked()?, &plan, progress).map(Arc::new)
                },
            );
        }
    }

    pub fn paint(&mut self, scenario: &Scenario, live: &Live, ghost: Option<&Ghost>, viewport: Viewport, dark: bool) {
        let draft = live.engine.state().draft.clone();
        self.painter.order(PaintRequest {
            run: live.playback.shown.clone().map(|(results, frame)| (ByIdentity(results), ByIdentity(frame))),
            draft: draft.map(ByIdentity),
            mask: live.mask_of(&scenario.tissue).map(ByIdentity),
            fibres: scenario.tissue.fibres.clone(),
            doubts: self.doubts.value().cloned().map(ByIdentity),
            tensors: self.tensors.value().filter(|_| self.view.shows_tensors()).cloned().map(ByIdentity),
            volume_tensors: self.volume_tensors.value().filter(|_| self.view.shows_tensors()).cloned().map(ByIdentity),
            look: self.look,
            underlay: scenario.underlay.clone(),
            original: self.original.value().filter(|_| self.original.job.is_none()).cloned().map(ByIdentity),
            ghost: ghost.filter(|_| self.view == View::Tensors).map(|ghost| ByIdentity(ghost.scene.clone())),
            view: self.view,
            viewport,
            dark,
            is_computing: live.playback.playing && live.playback.end_ms.is_none(),
        });
    }
}
