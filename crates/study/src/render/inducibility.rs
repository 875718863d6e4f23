//! The map of inducibility: the pacing sites by what they came to, and the anchors of re-entry.

use std::sync::Arc;

use fibrolens_engine::tissue::mask::Mask;
use fibrolens_imaging::options::Rgb;
use tiny_skia::{FillRule, PathBuilder, Pixmap, Stroke, Transform};

use super::colour::{Legend, Paper, paint_of};
use super::figure::{TitledPane, framed, pane_viewport};
use super::mesh;
use super::pane::paint;
use super::scene::Scene;
use super::viewport::Viewport;
use super::volume::camera::Camera;
use crate::experiment::inducibility::report::{InducibilityReport, Induction, SiteReport, inducing};
use crate::scenario::checked::Checked;
use crate::scenario::run::ModelKind;
use crate::scenario::view::View;

const ANCHOR: Rgb = [120, 255, 235];
const OUTCOMES: [Induction; 4] = [Induction::Lasting, Induction::Brief, Induction::None, Induction::NoCapture];

fn site_colour(outcome: Induction) -> Rgb {
    match outcome {
        Induction::Lasting => [255, 70, 50],
        Induction::Brief => [255, 226, 90],
        Induction::None => [245, 247, 250],
        Induction::NoCapture => [30, 32, 38],
    }
}

/// The colour and the meaning of each mark.
pub fn site_keys() -> impl Iterator<Item = (Rgb, &'static str)> {
    OUTCOMES.into_iter().map(|outcome| (site_colour(outcome), outcome.words())).chain([(ANCHOR, "× anchor")])
}

/// The tissue, or its control, with its regions and the trials that were done in it.
pub struct InducibilityMap<'a> {
    pub title: &'static str,
    pub sites: &'a [SiteReport],
    pub scene: Scene,
}

impl<'a> InducibilityMap<'a> {
    /// The tissue's map, and then its control's, if it has one.
    pub fn both(report: &'a InducibilityReport, scenario: &Checked, mask: &Arc<Mask>) -> Vec<Self> {
        let scene = |scenario: &Checked, mask: Arc<Mask>| Scene {
            regions: scenario.region_map(&mask),
            ..Scene::bare(scenario, mask)
        };
        let control = report.without_collagen.iter().map(|sites| Self {
            title: "Without the collagen",
            sites,
            scene: scene(&scenario.without_mesh_fibrosis(), Arc::new(mask.without_collagen())),
        });
        [Self { title: "This tissue", sites: &report.sites, scene: scene(scenario, mask.clone()) }]
            .into_iter()
            .chain(control)
            .collect()
    }

    pub fn heading(&self) -> String {
        format!("{}: {} of {} sites induce", self.title, inducing(self.sites), self.sites.len())
    }

    /// The keys of the marks, and then those of the tissue.
    pub fn legend(&self) -> Legend {
        let of_tissue = self.scene.layers(View::Regions).legend.keys.into_iter().skip(1);
        Legend {
            title: "Sites".into(),
            scale: None,
            keys: site_keys().map(|(colour, name)| (colour, name.into())).chain(of_tissue).collect(),
        }
    }

    /// The radius of a site's mark.
    fn mark_dots(viewport: &Viewport) -> f32 {
        (viewport.dots[0].max(viewport.dots[1]) as f32 / 36.0).clamp(3.0, 40.0)
    }

    pub fn paint(&self, viewport: &Viewport, paper: Paper) -> Pixmap {
        let mut pixmap = match self.scene.scenario.tissue.simplices() {
            Some(own) => mesh::paint(
                &self.scene,
                &mesh::layers::of(&self.scene, View::Regions),
                ModelKind::Homogenised,
                &Camera::on_plan(own),
                viewport,
                paper,
            ),
            None => paint(&self.scene, &self.scene.layers(View::Regions), ModelKind::Fine, viewport, paper),
        };
        let (radius, grid) = (Self::mark_dots(viewport), self.scene.scenario.tissue.grid());
        let dot_at = |at_mm: [f64; 2]| viewport.dot_at(grid.px_of(at_mm.into()));
        let (mut crosses, place) = (PathBuilder::new(), Transform::identity());
        let stroke = |share: f32| Stroke { width: share * radius, ..Stroke::default() };
        for site in self.sites {
            let [x, y] = dot_at(site.at_mm);
            // A site on the far side of a mesh has a smaller mark.
            let on_mesh = self.scene.scenario.tissue.simplices().zip(site.z_mm);
            let is_behind = on_mesh.is_some_and(|(own, z)| {
                mesh::markers::is_hidden(own, &Camera::on_plan(own), [site.at_mm[0], site.at_mm[1], z])
            });
            if let Some(disc) = PathBuilder::from_circle(x, y, if is_behind { radius / 2.0 } else { radius }) {
                pixmap.fill_path(&disc, &paint_of(site_colour(site.outcome), 255), FillRule::Winding, place, None);
                pixmap.stroke_path(&disc, &paint_of([0; 3], 200), &stroke(0.2), place, None);
            }
            for ([x, y], rise) in
                site.anchors.iter().flat_map(|anchor| [-radius, radius].map(|rise| (dot_at(anchor.at_mm), rise)))
            {
                crosses.move_to(x - 0.8 * radius, y - 0.8 * rise);
                crosses.line_to(x + 0.8 * radius, y + 0.8 * rise);
            }
        }
        // A dark line under the light one keeps it visible on any colour.
        for (path, (colour, share)) in crosses.finish().iter().cycle().zip([([0; 3], 0.55), (ANCHOR, 0.3)]) {
            pixmap.stroke_path(path, &paint_of(colour, 255), &stroke(share), place, None);
        }
        pixmap
    }
}

/// The maps side by side, as one picture.
pub fn inducibility_figure(maps: &[InducibilityMap], title: &str, width_px: usize, paper: Paper) -> Pixmap {
    let scene = &maps[0].scene;
    let viewport = pane_viewport(scene, maps.len(), width_px);
    let pane = |map: &InducibilityMap| TitledPane {
        heading: map.heading(),
        ink: paper.ink,
        picture: map.paint(&viewport, paper),
    };
    framed(scene, maps.iter().map(pane).collect(), &maps[0].legend(), title, width_px, paper)
}
