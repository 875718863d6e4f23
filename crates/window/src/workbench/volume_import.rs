//! A volume while it is being read: the options so far, and the tissue that they give.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use fibrolens_engine::error::{Error, Result, refuse};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_host::disk::file_name;
use fibrolens_imaging::options::ReadingOptions;
use fibrolens_imaging::volume::{StackOutline, VolumeReading, VolumeSource};
use fibrolens_study::input::fibres::with_fibres;
use fibrolens_study::render::colour::Paper;
use fibrolens_study::render::pixmap_transfer;
use fibrolens_study::render::scene::Scene;
use fibrolens_study::render::viewport::Viewport;
use fibrolens_study::render::volume::{Look, Plane, Shown};
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::run::ModelKind;
use fibrolens_study::scenario::view::View;
use serde::{Deserialize, Serialize};
use tiny_skia::Pixmap;

use super::import::ImportPurpose;
use super::job::Derived;
use super::platform::Platform;

/// The longer side of the picture of a slice.
const PICTURE_DOTS: usize = 400;

#[derive(Serialize, Deserialize)]
pub struct VolumeImport {
    pub path: PathBuf,
    pub outline: StackOutline,
    pub purpose: ImportPurpose,
    pub choices: ReadingOptions,
    #[serde(skip)]
    pub preview: Derived<ReadingOptions, Arc<VolumePreview>>,
}

/// What one set of reading options gives.
#[derive(Serialize, Deserialize)]
pub struct VolumePreview {
    asked: ReadingOptions,
    pub reading: VolumeReading,
    /// The experiment on the volume, and why it lacks the command line's options if it does.
    pub scenario: Scenario,
    pub refusal: Option<Error>,
    /// The number of voxels of muscle, and of collagen.
    pub counts: [usize; 2],
    pub slices: Vec<SlicePicture>,
}

/// The slice through the middle of a volume, in one plane.
#[derive(Serialize, Deserialize)]
pub struct SlicePicture {
    pub plane: Plane,
    #[serde(with = "pixmap_transfer")]
    pub picture: Arc<Pixmap>,
}

impl VolumeImport {
    pub fn new(path: &Path, choices: &ReadingOptions, outline: StackOutline, purpose: ImportPurpose) -> Self {
        Self { path: path.into(), outline, purpose, choices: choices.clone(), preview: Derived::default() }
    }

    /// The preview, if it is up to date with the options.
    pub fn ready(&self) -> Option<&Arc<VolumePreview>> {
        self.preview.value().filter(|preview| preview.asked == self.choices)
    }

    /// Keeps the preview up to date with the options. `current` is the open scenario.
    pub fn update(&mut self, platform: &Platform, current: &Scenario) {
        let context = (self.path.clone(), self.purpose.clone(), current.clone());
        self.preview.update(
            platform,
            self.choices.clone(),
            context,
            |(choices, (path, purpose, current)), progress| {
                VolumePreview::of(&path, choices, &purpose, current, progress).map(Arc::new)
            },
        );
    }
}

impl VolumePreview {
    fn of(
        input: &Path,
        asked: ReadingOptions,
        purpose: &ImportPurpose,
        current: Scenario,
        progress: &Progress,
    ) -> Result<Self> {
        let Some(reading) = (VolumeSource { input, choices: &asked }).read(progress)? else {
            refuse!("That array is one picture. Choose another, or read it as a picture.");
        };
        let mut scenario = match purpose {
            ImportPurpose::SameDocument(_) => current,
            _ => Scenario { title: file_name(input), ..Scenario::blank(1, 1) },
        };
        scenario.take_volume_from(reading.clone(), input, &asked);
        scenario.drop_points_outside();
        let mut refusal = None;
        if let ImportPurpose::Argument(overrides) = purpose {
            let opened =
                overrides.opened_over(&scenario, progress).and_then(|opened| match overrides.wanted_fibres() {
                    Some(wanted) => with_fibres(&wanted, &opened, None, progress),
                    None => Ok(opened),
                });
            match opened {
                Ok(opened) => scenario = opened.to_scenario(),
                Err(error) => refusal = Some(error.after("The volume was opened without the options.")),
            }
        }
        let tissue_alone = scenario.tissue_alone()?;
        let scene = Scene::bare(&tissue_alone, tissue_alone.build_mask(progress)?);
        let slices =
            [Plane::Xy, Plane::Xz, Plane::Yz].into_iter().map(|plane| SlicePicture::of(&scene, plane)).collect();
        let counts = [Pixel::Muscle, Pixel::Collagen].map(|class| reading.voxels.count(class));
        Ok(Self { asked, reading, scenario, refusal, counts, slices })
    }

    /// How the volume was read, in two lines.
    pub fn summary(&self) -> Vec<String> {
        vec![format!("{}.", self.reading.size), format!("Read as: {}.", self.reading.description)]
    }
}

impl SlicePicture {
    fn of(scene: &Scene, plane: Plane) -> Self {
        let scene = Scene { look: Look { is_solid: false, plane, ..Look::default() }, ..scene.clone() };
        let shown = Shown::new(&scene, View::Voltage);
        let viewport = Viewport::fitting(shown.flat.scenario.tissue.size_px(), [PICTURE_DOTS; 2]);
        Self { plane, picture: Arc::new(shown.pane(&shown.layers(), ModelKind::Fine, &viewport, Paper::new(true))) }
    }
}
