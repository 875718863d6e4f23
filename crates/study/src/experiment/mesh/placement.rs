//! Where each stimulus acts on a mesh, and the way along which its wave is timed.

use std::sync::Arc;

use fibrolens_engine::memo::Memo;
use fibrolens_engine::mesh::route::Route;
use fibrolens_engine::mesh::shape::{box_around, shifted};
use fibrolens_engine::mesh::simplices::SimplexMesh;
use fibrolens_engine::mesh::zone::MeshZone;
use fibrolens_engine::tissue::area::Area;
use fibrolens_engine::tissue::mask::PixelRect;
use fibrolens_engine::tissue::region::{EDGE_WIDTH_MM, Region, Side};
use fibrolens_engine::transfer::shared::ByIdentity;

use crate::experiment::placement::PlacedStimulus;
use crate::scenario::checked::Checked;
use crate::scenario::mesh::MeshSite;
use crate::scenario::mesh::fibrosis::Composition;
use crate::scenario::stimulus::{Stimulus, raise_for};
use crate::scenario::tissue::{Tissue, USUAL_ALONG_MM2_PER_MS};

/// The radius of a ball that starts a wave in a surface and in a solid, at the usual diffusivity. It goes as the root of that.
const BALL_RADII_MM: [f64; 2] = [1.0, 1.5];
/// A ball's radius and a strip's width are at least this many edges, or their nodes would share the charge with too many others.
const BALL_EDGES: f64 = 2.0;
const STRIP_EDGES: f64 = 1.5;
/// A strip with no width is widened until it holds this many mm² or mm³, or this share of the muscle, but to no more than a quarter of the mesh.
const LEAST_STRIP_SIZE: f64 = 1.0;
const LEAST_STRIP_SHARE: f64 = 0.03;

/// A stimulus as it lies on a mesh.
pub struct MeshStimulus {
    pub zone: MeshZone,
    /// The box around it in the mesh's plan, and its strength.
    pub placed: PlacedStimulus,
    pub route: Arc<Route>,
}

/// The radius of a stimulus that is given only its centre.
pub fn ball_radius_mm(tissue: &Tissue) -> f64 {
    let (mesh, greatest_mm2_per_ms) =
        (tissue.expect_mesh().1, tissue.diffusivities_mm2_per_ms().flatten().fold(0.0, f64::max));
    let radius_mm = (BALL_RADII_MM[mesh.dimension - 2] * (greatest_mm2_per_ms / USUAL_ALONG_MM2_PER_MS).sqrt())
        .max(BALL_EDGES * mesh.edge_mm);
    (10.0 * radius_mm).round() / 10.0
}

/// The strip along one side of the viable muscle, and the factor on its strength.
fn edge_strip(side: Side, width_mm: Option<f64>, mesh: &SimplexMesh, composition: &Composition) -> (Region, f64) {
    let (axis, inwards) = (side.axis().pick(0, 1), if matches!(side, Side::Left | Side::Bottom) { 1.0 } else { -1.0 });
    let viable = || (0..mesh.element_count()).filter(|&element| composition.is_viable(element));
    let mut ends_mm = box_around(viable().flat_map(|element| mesh.corners_mm(element)));
    let (outer_mm, widest_mm) =
        (ends_mm[usize::from(inwards < 0.0)][axis], (ends_mm[1][axis] - ends_mm[0][axis]) / 4.0);
    let fitted_mm = || {
        let depth =
            |element: usize| Some((inwards * (mesh.centre_mm(element)[axis] - outer_mm), mesh.shape(element)?.size));
        let mut near: Vec<_> = viable().filter_map(depth).filter(|&(depth_mm, _)| depth_mm < widest_mm).collect();
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut wanted = LEAST_STRIP_SIZE.min(LEAST_STRIP_SHARE * composition.muscle_size);
        let last = near.into_iter().find(|(_, size)| {
            wanted -= size;
            wanted <= 0.0
        });
        last.map_or(widest_mm, |(depth_mm, _)| {
            depth_mm.max(EDGE_WIDTH_MM).max(STRIP_EDGES * mesh.edge_mm).min(widest_mm)
        })
    };
    let (raise, width_mm) = (width_mm.map_or(raise_for(widest_mm), |_| 1.0), width_mm.unwrap_or_else(fitted_mm));
    ends_mm = [0, 1].map(|end| shifted(mesh.bounds_mm[end], [1.0; 3], (2.0 * end as f64 - 1.0) * mesh.edge_mm));
    ends_mm[usize::from(inwards > 0.0)][axis] = outer_mm + inwards * width_mm;
    let [from_mm, to_mm] = ends_mm.map(|[x, y, _]| [x, y]);
    (Region::Rectangle { from_mm, to_mm }, raise)
}

/// The zone of a stimulus, and the factor on its strength.
pub fn zone_of(stimulus: &Stimulus, tissue: &Tissue, composition: &Composition) -> (MeshZone, f64) {
    let ((table, mesh), plan) = (tissue.expect_mesh(), tissue.grid());
    let (region, raise) = match (stimulus.on, stimulus.region) {
        (Some(MeshSite::Ball { centre_mm, radius_mm }), _) => {
            return (MeshZone::Ball { centre_mm, radius_mm: radius_mm.unwrap_or_else(|| ball_radius_mm(tissue)) }, 1.0);
        }
        (Some(MeshSite::Tag(tag)), _) => return (MeshZone::of_tag(tag, mesh), 1.0),
        (Some(MeshSite::Vertices(number)), _) => {
            return (MeshZone::Nodes(table.vertices[number - 1].nodes.clone()), 1.0);
        }
        (None, Region::Edge { side, width_mm }) => edge_strip(side, width_mm, mesh, composition),
        (None, region) => (region, 1.0),
    };
    (
        MeshZone::Within {
            area: region.area(&plan, &PixelRect { cols: 0..plan.width_px, rows: 0..plan.height_px }),
            z_mm: stimulus.z_mm,
        },
        raise,
    )
}

/// Places each of a scenario's stimuli on its mesh. It gives none if the tissue is no mesh.
pub fn mesh_stimuli(scenario: &Checked) -> Vec<MeshStimulus> {
    // A protocol asks for the same routes in each of its trials.
    static ROUTES: Memo<(ByIdentity<Composition>, Vec<u32>), Route> = Memo::keeping(16);
    let (tissue, plan) = (&scenario.tissue, scenario.tissue.grid());
    let Some((mesh, composition)) = tissue.simplices().and_then(|mesh| Some((mesh, tissue.composition().ok()?))) else {
        return Vec::new();
    };
    let place = |stimulus: &Stimulus| {
        let (zone, raise) = zone_of(stimulus, tissue, &composition);
        let key = (ByIdentity(composition.clone()), zone.nodes(mesh, &plan));
        let sources_mm = key
            .1
            .iter()
            .map(|&node| mesh.points_mm[node as usize])
            .chain(key.1.is_empty().then_some(mesh.bounds_mm[0]));
        let [low, high] = box_around(sources_mm).map(|[x, y, _]| plan.px_of([x, y].into()));
        let route = ROUTES.get(&key).unwrap_or_else(|| {
            let route = Route::new(mesh, key.1.clone(), |element| composition.is_viable(element));
            ROUTES.insert(key, Arc::new(route))
        });
        MeshStimulus {
            zone,
            placed: PlacedStimulus {
                area: Area::between(low, high),
                z_mm: None,
                mv_per_ms: raise * stimulus.strength_mv_per_ms,
            },
            route,
        }
    };
    scenario.stimuli.iter().map(place).collect()
}
