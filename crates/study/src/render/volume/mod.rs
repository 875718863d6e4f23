//! How a volume is shown: as a solid that can be turned and cut, or one slice at a time.

pub mod camera;
mod ellipsoids;
mod lattice;
pub mod slice;
mod solid;

use std::borrow::Cow;
use std::sync::Arc;

use fibrolens_engine::simulate::geometry::PositionMm;
use fibrolens_engine::spelled_by_name;
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::volume::voxels::Voxels;
use serde::{Deserialize, Serialize};
use strum::{EnumMessage, IntoStaticStr, VariantArray};
use tiny_skia::Pixmap;

use self::camera::Camera;
use self::slice::Slice;
use super::colour::Paper;
use super::layers::Layers;
use super::mesh;
use super::pane::paint;
use super::scene::Scene;
use super::viewport::Viewport;
use crate::scenario::Scenario;
use crate::scenario::checked::Checked;
use crate::scenario::run::ModelKind;
use crate::scenario::view::View;

/// The plane of a slice, by the axes that run right and up in its picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "lowercase")]
pub enum Plane {
    /// A slice as it is in the file, across z.
    #[default]
    Xy,
    /// A cut across y, with the front at the top.
    Xz,
    /// A cut across x, with the front at the top.
    Yz,
}
spelled_by_name!(Plane);

impl Plane {
    /// The axes that run right and up, and the one that crosses the plane.
    pub fn axes(self) -> [usize; 3] {
        [[0, 1, 2], [0, 2, 1], [1, 2, 0]][self as usize]
    }
}

/// How the user looks at a volume. It changes no result.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Look {
    /// Whether the solid is shown, and not a slice.
    pub is_solid: bool,
    /// Whether the part of the solid before the plane is cut away.
    pub is_cut: bool,
    pub plane: Plane,
    /// Where each plane lies, as a share of the way along x, y and z.
    pub shares: [f64; 3],
    /// How far the solid is turned about its y axis, and then tipped towards the viewer.
    pub turn_deg: [f64; 2],
}

impl Default for Look {
    fn default() -> Self {
        Self { is_solid: true, is_cut: false, plane: Plane::Xy, shares: [0.5; 3], turn_deg: [-28.0, 24.0] }
    }
}

/// What the panes show of a tissue.
#[derive(Clone, Copy, Debug)]
pub enum Showing {
    Sheet,
    Slice(Slice),
    /// The front surface of a volume, laid out as its frontmost slice is.
    Surface(Slice),
    Solid(Camera),
    Mesh(Camera),
}

impl Showing {
    pub fn of(scenario: &Scenario, look: Look, view: View) -> Self {
        match scenario.tissue.voxel_grid() {
            None => scenario.tissue.simplices().map_or(Self::Sheet, |mesh| Self::Mesh(Camera::of_mesh(mesh, look))),
            Some(grid) if view.is_of_a_surface() => Self::Surface(Slice::new(grid, Plane::Xy, 1.0)),
            Some(grid) if look.is_solid => Self::Solid(Camera::new(grid, look)),
            Some(grid) => Self::Slice(Slice::new(grid, look.plane, look.shares[look.plane.axes()[2]])),
        }
    }

    /// Whether the picture is of something that can be turned.
    pub fn is_turned(&self) -> bool {
        matches!(self, Self::Solid(_) | Self::Mesh(_))
    }

    /// Whether the picture is laid out as the tissue's plan, so that its x and y are the tissue's.
    pub fn is_plan(&self) -> bool {
        match self {
            Self::Slice(slice) => slice.plane == Plane::Xy,
            Self::Solid(_) | Self::Mesh(_) => false,
            Self::Sheet | Self::Surface(_) => true,
        }
    }

    /// The position in a volume that shows at a point of the picture. In a solid, that is of the nearest muscle behind the point.
    pub fn position_at(&self, at_px: PointPx, voxels: &Voxels) -> Option<PositionMm> {
        match self {
            Self::Sheet | Self::Mesh(_) => None,
            Self::Slice(slice) => Some(slice.position_of(at_px)),
            Self::Surface(slice) => Camera::facing(slice.volume).first_muscle(slice.position_of(at_px), voxels),
            Self::Solid(camera) => camera.first_muscle(camera.position_at(at_px), voxels),
        }
    }

    /// The scenario of a sheet that has the size of the picture, with what is placed on the tissue as it lies in the picture.
    pub fn scenario<'a>(&self, whole: &'a Scenario) -> Cow<'a, Scenario> {
        match self {
            Self::Sheet => Cow::Borrowed(whole),
            Self::Slice(slice) | Self::Surface(slice) => Cow::Owned(slice.scenario(whole)),
            Self::Solid(camera) | Self::Mesh(camera) => {
                let mut canvas = Scenario::blank(camera.canvas.width_px, camera.canvas.height_px);
                (canvas.tissue.pixel_um, canvas.stimuli) = (1000.0 * camera.canvas.pixel_mm, Vec::new());
                canvas.run.models.clone_from(&whole.run.models);
                canvas.tissue.source.clone_from(&whole.tissue.source);
                if let Some(mesh) = whole.tissue.simplices() {
                    mesh::markers::place(&mut canvas, whole, mesh, camera);
                    return Cow::Owned(canvas);
                }
                let on_canvas = |index| camera.canvas.mm_of(camera.seen(whole.probe_position_mm(index)).0).into();
                canvas.run.probes_mm = (0..whole.run.probes_mm.len()).map(on_canvas).collect();
                Cow::Owned(canvas)
            }
        }
    }
}

/// A scene as the panes show it.
pub struct Shown<'a> {
    whole: &'a Scene,
    view: View,
    pub showing: Showing,
    /// The scene of a sheet that has the size of the picture.
    pub flat: Cow<'a, Scene>,
}

impl<'a> Shown<'a> {
    pub fn new(whole: &'a Scene, view: View) -> Self {
        let showing = Showing::of(&whole.scenario, whole.look, view);
        let flat = match showing {
            Showing::Sheet => Cow::Borrowed(whole),
            Showing::Slice(slice) => Cow::Owned(slice.scene(whole, view)),
            Showing::Surface(slice) => {
                let scenario = Checked::derived(slice.scenario(&whole.scenario));
                Cow::Owned(Scene { scenario, mask: Arc::new(front_surface(&whole.mask)), ..whole.clone() })
            }
            Showing::Solid(Camera { canvas, .. }) | Showing::Mesh(Camera { canvas, .. }) => {
                let blank = Mask::filled(canvas.width_px, canvas.height_px, Pixel::Empty)
                    .expect("a canvas is of a modest size");
                Cow::Owned(Scene::bare(
                    &Checked::derived(showing.scenario(&whole.scenario).into_owned()),
                    Arc::new(blank),
                ))
            }
        };
        Self { whole, view, showing, flat }
    }

    pub fn layers(&self) -> Layers<'_> {
        match self.showing {
            Showing::Solid(_) => solid::layers(self.whole, self.view),
            Showing::Mesh(_) => mesh::layers::of(self.whole, self.view),
            Showing::Surface(_) => {
                let mut layers = self.flat.layers(self.view);
                layers.legend.title += ", front surface";
                layers
            }
            _ => self.flat.layers(self.view),
        }
    }

    /// Paints one model's pane.
    pub fn pane(&self, layers: &Layers, kind: ModelKind, viewport: &Viewport, paper: Paper) -> Pixmap {
        match &self.showing {
            Showing::Solid(camera) => solid::paint(self.whole, layers, kind, camera, viewport, paper),
            Showing::Mesh(camera) => mesh::paint(self.whole, layers, kind, camera, viewport, paper),
            _ => paint(&self.flat, layers, kind, viewport, paper),
        }
    }
}

/// The class of the foremost tissue behind each pixel of a plan.
fn front_surface(plan: &Mask) -> Mask {
    let foremost = |col: usize, row: usize| {
        let behind = plan.classes()[row * plan.width_px() + col..].iter().step_by(plan.as_slice().len());
        behind.copied().rfind(|&class| class != Pixel::Empty).unwrap_or(Pixel::Empty)
    };
    Mask::from_fn(plan.width_px(), plan.height_px(), foremost).expect("it has the size of the plan")
}
