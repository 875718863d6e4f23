//! Turns the current frame into the panes' pictures: on a thread if there is one, so that the window's work does not grow
//! with the mask.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use fibrolens_engine::homogenise::trust::Doubts;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_engine::tissue::medium::Material;
use fibrolens_engine::transfer::shared::ByIdentity;
use fibrolens_engine::volume::blocks::VolumeBlocks;
use fibrolens_imaging::slide::original::Original;
use fibrolens_study::render::chart::{Chart, Plot, cycle_chart};
use fibrolens_study::render::colour::{GHOST, Legend, Paper};
use fibrolens_study::render::electrograms::signal_charts;
use fibrolens_study::render::marks::draw_ellipses;
use fibrolens_study::render::pane::collagen_pane;
use fibrolens_study::render::scene::Scene;
use fibrolens_study::render::viewport::Viewport;
use fibrolens_study::render::volume::{Look, Shown};
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::fibres::Fibres;
use fibrolens_study::scenario::run::PerModel;
use fibrolens_study::scenario::view::{Underlay, View};
use tiny_skia::Pixmap;

use super::platform::Platform;
use super::stepper::Results;
use super::timeline::Frame;

/// After a picture that takes longer than this, as a large volume's does, the painter rests for a multiple of that time while
/// the run needs the cores.
const SLOW_PICTURE: Duration = Duration::from_millis(150);
const REST_TIMES: u32 = 4;

/// Everything that the panes' pictures depend on. They are painted again when this changes.
#[derive(Clone, PartialEq)]
pub struct PaintRequest {
    pub run: Option<(ByIdentity<Results>, ByIdentity<Frame>)>,
    /// Newer tissue than the run's, to lay over its picture.
    pub draft: Option<ByIdentity<Scene>>,
    /// The document's mask, which is newer than the draft's while a brush is painting it.
    pub mask: Option<ByIdentity<Mask>>,
    /// The document's fibres, which are newer than the scene's while they are being combed.
    pub fibres: Option<Fibres>,
    pub doubts: Option<ByIdentity<[Doubts]>>,
    /// Tensors to show if the scene's model has none of its own.
    pub tensors: Option<ByIdentity<[Material]>>,
    pub volume_tensors: Option<ByIdentity<VolumeBlocks>>,
    pub look: Look,
    pub underlay: Option<Underlay>,
    pub original: Option<ByIdentity<Original>>,
    /// The tissue before the last change, whose tensors are drawn faintly.
    pub ghost: Option<ByIdentity<Scene>>,
    pub view: View,
    pub viewport: Viewport,
    pub dark: bool,
    /// Whether the run is still being computed, and so needs the cores too.
    pub is_computing: bool,
}

/// The pictures and charts that were painted for one request, with the scene that they show.
pub struct Painted {
    pub scene: Scene,
    /// The scene of a sheet that has the size of the pictures. It differs from `scene` for a volume.
    pub flat: Scene,
    pub view: View,
    pub legend: Legend,
    pub panes: PerModel<Arc<Pixmap>>,
    /// An extra pane of the true collagen, for a view that hides it.
    pub collagen: Option<Arc<Pixmap>>,
    /// The electrogram of each electrode.
    pub signals: Vec<Chart>,
    /// The chart for each [`Plot`].
    pub charts: [Chart; Plot::ALL.len()],
    pub cycles: Chart,
    pub viewport: Viewport,
}

impl PaintRequest {
    fn scene(&self) -> Option<Scene> {
        let size = |mask: &Mask| (mask.width_px(), mask.height_px(), mask.voxels().map(|voxels| voxels.size_px()));
        let draft = self.draft.as_ref().map(|ByIdentity(draft)| &**draft);
        // Regions need no run, so the draft's are shown while they are being edited.
        let fits_draft = |results: &Results| {
            // A mesh's fibrosis is drawn from its scenario, so the draft is shown while that is being changed.
            draft.is_none_or(|draft| {
                self.view != View::Regions
                    && draft.scenario.tissue.mesh == results.scene.scenario.tissue.mesh
                    && size(&draft.mask) == size(&results.scene.mask)
            })
        };
        let mut scene = match &self.run {
            Some((ByIdentity(results), ByIdentity(frame))) if fits_draft(results) => {
                let voltages = PerModel::from_fn(|kind| frame.voltages_mv(kind).map(Arc::new));
                let variables = PerModel::from_fn(|kind| frame.variable(kind).map(Arc::new));
                Scene { time_ms: frame.time_ms, voltages, variables, ..results.scene.clone().in_stage(&frame.setup) }
            }
            _ => draft?.clone(),
        };
        if let Some(draft) = draft {
            scene.mask = draft.mask.clone();
            scene.first_mask = draft.mask.clone();
            if draft.materials.is_some() || draft.volume_blocks.is_some() {
                scene.volume_blocks = draft.volume_blocks.clone();
                scene.materials = draft.materials.clone();
                scene.scenario = draft.scenario.clone();
            }
        }
        if let Some(ByIdentity(mask)) = &self.mask
            && size(mask) == size(&scene.mask)
            && *mask != scene.first_mask
        {
            scene.mask = mask.clone();
        }
        if let Some(ByIdentity(blocks)) = &self.volume_tensors
            && scene.mask.voxels().is_some_and(|voxels| voxels.size_px() == blocks.voxels.size_px())
        {
            scene.volume_blocks.get_or_insert(blocks.clone());
        }
        if let Some(ByIdentity(tensors)) = &self.tensors
            && scene.scenario.tissue.is_sheet()
            && tensors.len() == scene.blocks().cols() * scene.blocks().rows()
        {
            scene.materials.get_or_insert(tensors.clone());
        }
        if let Some(ByIdentity(doubts)) = &self.doubts
            && doubts.len() == scene.blocks().cols() * scene.blocks().rows()
        {
            scene.doubts = Some(doubts.clone());
        }
        let mut newest = Scenario { underlay: self.underlay.clone(), ..scene.scenario.to_scenario() };
        newest.tissue.fibres.clone_from(&self.fibres);
        scene.scenario = newest.checked().unwrap_or(scene.scenario);
        scene.original = self.original.clone().map(|ByIdentity(original)| original);
        Some(Scene { look: self.look, ..scene })
    }

    fn paint(&self) -> Option<Painted> {
        let scene = self.scene()?;
        let shown = Shown::new(&scene, self.view);
        let layers = shown.layers();
        let ghost = self.ghost.as_ref().map(|ByIdentity(ghost)| ghost);
        let ghost = ghost.filter(|ghost| {
            ghost.materials.is_some() && scene.scenario.tissue.is_sheet() && ghost.blocks() == scene.blocks()
        });
        let panes = PerModel::from_fn(|kind| {
            let is_shown = scene.scenario.run.models.contains(&kind);
            let viewport = if is_shown { self.viewport } else { Viewport { dots: [1, 1], ..self.viewport } };
            let mut pane = shown.pane(&layers, kind, &viewport, Paper::new(self.dark));
            if let Some(ghost) = ghost {
                // The present ellipses are drawn again on top, so that the earlier ones show only where they differ.
                draw_ellipses(&mut pane, ghost, &viewport, GHOST);
                draw_ellipses(&mut pane, &scene, &viewport, [255; 3]);
            }
            Arc::new(pane)
        });
        let mut legend = layers.legend;
        legend.keys.extend(ghost.map(|_| (GHOST, "before".into())));
        let charts = Plot::ALL.map(|plot| plot.live_chart(&scene));
        let collagen = collagen_pane(&shown.flat, self.view, &self.viewport, Paper::new(self.dark)).map(Arc::new);
        let signals = signal_charts(&scene);
        let cycles = cycle_chart(&scene);
        Some(Painted {
            cycles,
            flat: shown.flat.into_owned(),
            scene,
            view: self.view,
            legend,
            panes,
            collagen,
            signals,
            charts,
            viewport: self.viewport,
        })
    }
}

/// Paints the newest request, and skips any that were waiting before it.
pub struct Painter {
    easel: Easel,
    last: Option<PaintRequest>,
    pub painted: Option<Painted>,
}

/// Where the painting is done.
enum Easel {
    Thread {
        orders: Sender<PaintRequest>,
        pictures: Receiver<Painted>,
    },
    /// Between the window's own frames, since sending a scene to a worker would cost more than painting it. After each
    /// picture it rests for as long as that took, until `rests_until`, so that the window has half of the time.
    Window {
        platform: Platform,
        rests_until: Duration,
    },
}

/// Waits until a moment, or for a request that changes more than the frame. Returns the newest request that came.
fn rest(
    inbox: &Receiver<PaintRequest>,
    last: &PaintRequest,
    until: Duration,
    platform: &Platform,
) -> Option<PaintRequest> {
    let mut newest = None;
    while let Ok(order) = inbox.recv_timeout(until.saturating_sub(platform.now())) {
        let is_only_later = PaintRequest { run: last.run.clone(), ..order.clone() } == *last;
        newest = Some(order);
        if !is_only_later {
            break;
        }
    }
    newest
}

impl Painter {
    pub fn start(platform: &Platform) -> Self {
        let platform = platform.clone();
        let Some(spawn) = platform.thread_starter() else {
            return Self { easel: Easel::Window { platform, rests_until: Duration::ZERO }, last: None, painted: None };
        };
        let (orders, inbox) = channel::<PaintRequest>();
        let (outbox, pictures) = channel();
        spawn(Box::new(move || {
            let mut waiting = None;
            while let Some(order) = waiting.take().or_else(|| inbox.recv().ok()) {
                let (order, started) = (inbox.try_iter().last().unwrap_or(order), platform.now());
                if let Some(painted) = order.paint() {
                    // Sending fails only if the window has closed.
                    let _ = outbox.send(painted);
                    platform.wake();
                }
                let took = platform.now() - started;
                if order.is_computing && took > SLOW_PICTURE {
                    waiting = rest(&inbox, &order, platform.now() + REST_TIMES * took, &platform);
                }
            }
        }));
        Self { easel: Easel::Thread { orders, pictures }, last: None, painted: None }
    }

    pub fn order(&mut self, order: PaintRequest) {
        if self.last.as_ref() == Some(&order) {
            return;
        }
        match &mut self.easel {
            // Sending fails only if the thread has panicked, and the last picture then stays.
            Easel::Thread { orders, .. } => _ = orders.send(order.clone()),
            Easel::Window { platform, rests_until } => {
                platform.wake();
                let started = platform.now();
                if started < *rests_until {
                    return;
                }
                self.painted = order.paint().or(self.painted.take());
                *rests_until = 2 * platform.now() - started;
            }
        }
        self.last = Some(order);
    }

    pub fn collect(&mut self) {
        if let Easel::Thread { pictures, .. } = &self.easel {
            self.painted = pictures.try_iter().last().or(self.painted.take());
        }
    }
}
