//! The thread that turns the current frame into the panes' pictures, so that the window's work does not grow with the mask.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};

use egui::{ColorImage, TextureHandle, TextureOptions};

use super::engine::Results;
use super::timeline::Frame;
use crate::homogenise::trust::Doubts;
use crate::render::chart::{Chart, Plot};
use crate::render::colour::{Legend, Paper};
use crate::render::pane::{Viewport, paint};
use crate::render::scene::Scene;
use crate::scenario::Scenario;
use crate::scenario::per_model::PerModel;
use crate::scenario::settings::{Underlay, View};
use crate::slide::original::Original;
use crate::tissue::mask::Mask;

/// Shared data that counts as equal only if it is the very same, which is quick to tell.
pub struct Same<T: ?Sized>(pub Arc<T>);

impl<T: ?Sized> Clone for Same<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: ?Sized> PartialEq for Same<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// All that a picture depends on.
#[derive(Clone, PartialEq)]
pub struct Order {
    pub run: Option<(Same<Results>, Same<Frame>)>,
    /// Newer tissue than the run's, to lay over its picture.
    pub draft: Option<Same<Scene>>,
    /// Newer still: the mask under the brush.
    pub mask: Option<Same<Mask>>,
    pub doubts: Option<Same<[Doubts]>>,
    pub underlay: Option<Underlay>,
    pub original: Option<Same<Original>>,
    pub view: View,
    pub viewport: Viewport,
    pub dark: bool,
}

pub struct Painted {
    pub scene: Scene,
    pub legend: Legend,
    pub charts: [Chart; 3],
    pub viewport: Viewport,
}

impl Order {
    fn scene(&self) -> Option<Scene> {
        let size = |mask: &Mask| (mask.width_px(), mask.height_px());
        let draft = self.draft.as_ref().map(|draft| &*draft.0);
        let run = self
            .run
            .as_ref()
            .filter(|(results, _)| draft.is_none_or(|draft| size(&draft.mask) == size(&results.0.scene.mask)));
        let of_run = run.map(|(Same(results), Same(frame))| {
            let voltages =
                PerModel::from_fn(|kind| Some(Arc::new(results.setup.model(kind)?.field(frame.voltages_mv(kind)?))));
            Scene { time_ms: frame.time_ms, voltages, ..results.scene.clone() }
        });
        let mut scene = of_run.or(draft.cloned())?;
        if let Some(draft) = draft {
            scene.mask = draft.mask.clone();
            if draft.materials.is_some() {
                (scene.materials, scene.scenario) = (draft.materials.clone(), draft.scenario.clone());
            }
        }
        scene.mask =
            self.mask.clone().map(|mask| mask.0).filter(|mask| size(mask) == size(&scene.mask)).unwrap_or(scene.mask);
        scene.doubts = self
            .doubts
            .clone()
            .map(|doubts| doubts.0)
            .filter(|doubts| doubts.len() == scene.blocks().cols() * scene.blocks().rows());
        let underlaid = Scenario { underlay: self.underlay.clone(), ..scene.scenario.to_scenario() };
        scene.scenario = underlaid.checked().unwrap_or(scene.scenario);
        scene.original = self.original.clone().map(|original| original.0);
        Some(scene)
    }

    fn fill(&self) -> Option<(Painted, PerModel<ColorImage>)> {
        let scene = self.scene()?;
        let layers = scene.layers(self.view);
        let images = PerModel::from_fn(|kind| {
            let viewport = if scene.scenario.run.models.contains(&kind) {
                self.viewport
            } else {
                Viewport { dots: [1, 1], ..self.viewport }
            };
            image_of(&paint(&scene, &layers, kind, &viewport, Paper::new(self.dark)))
        });
        let (legend, charts) = (layers.legend, Plot::ALL.map(|plot| plot.chart(&scene)));
        Some((Painted { scene, legend, charts, viewport: self.viewport }, images))
    }
}

pub fn image_of(pixmap: &tiny_skia::Pixmap) -> ColorImage {
    ColorImage::from_rgba_premultiplied([pixmap.width() as usize, pixmap.height() as usize], pixmap.data())
}

pub struct Painter {
    orders: Sender<Order>,
    pictures: Receiver<(Painted, PerModel<ColorImage>)>,
    last: Option<Order>,
    pub painted: Option<Painted>,
    pub textures: PerModel<TextureHandle>,
}

impl Painter {
    pub fn start(ctx: &egui::Context) -> Self {
        let ((orders, inbox), (outbox, pictures), waker) = (channel::<Order>(), channel(), ctx.clone());
        std::thread::spawn(move || {
            while let Ok(order) = inbox.recv() {
                if let Some(picture) = inbox.try_iter().last().unwrap_or(order).fill() {
                    // The window has closed if nobody takes it.
                    let _ = outbox.send(picture);
                    waker.request_repaint();
                }
            }
        });
        let textures = PerModel::from_fn(|kind| {
            ctx.load_texture(
                kind.title(),
                ColorImage::filled([1, 1], egui::Color32::TRANSPARENT),
                TextureOptions::NEAREST,
            )
        });
        Self { orders, pictures, last: None, painted: None, textures }
    }

    pub fn order(&mut self, order: Order) {
        if self.last.as_ref() != Some(&order) && self.orders.send(order.clone()).is_ok() {
            self.last = Some(order);
        }
    }

    pub fn collect(&mut self) {
        if let Some((painted, images)) = self.pictures.try_iter().last() {
            self.painted = Some(painted);
            self.textures.fine.set(images.fine, TextureOptions::NEAREST);
            self.textures.homogenised.set(images.homogenised, TextureOptions::NEAREST);
        }
    }
}
