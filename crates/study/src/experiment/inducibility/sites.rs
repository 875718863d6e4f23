//! Where the tissue is paced.

use fibrolens_engine::mesh::shape::shifted;
use fibrolens_engine::mesh::simplices::SimplexMesh;
use fibrolens_engine::simulate::geometry::{PositionMm, distance_mm};
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::tissue::runs::{areas, label};

use crate::scenario::mesh::fibrosis::Composition;
use crate::scenario::tissue::Tissue;

/// The tissue is sampled at about this many points.
const SAMPLES: usize = 4000;
const ROUNDS: usize = 30;

/// Points that lie evenly among some samples, by Lloyd's method.
fn evenly_among(samples: &[[f64; 3]], count: usize) -> Vec<[f64; 3]> {
    // Each site starts as far as it can be from those before it.
    let (mut sites, mut gaps) = (Vec::from_iter(samples.first().copied()), vec![f64::MAX; samples.len()]);
    while let Some(&last) = sites.last().filter(|_| sites.len() < count.min(samples.len())) {
        gaps.iter_mut().zip(samples).for_each(|(gap, &sample)| *gap = gap.min(distance_mm(sample, last)));
        sites.extend((0..samples.len()).max_by(|&a, &b| gaps[a].total_cmp(&gaps[b])).map(|farthest| samples[farthest]));
    }
    for _ in 0..ROUNDS {
        let mut sums = vec![([0.0; 3], 0.0); sites.len()];
        for (&sample, site) in samples.iter().filter_map(|sample| Some((sample, nearest(&sites, *sample)?))) {
            sums[site] = (shifted(sums[site].0, sample, 1.0), sums[site].1 + 1.0);
        }
        sites
            .iter_mut()
            .zip(sums)
            .filter(|(_, (_, count))| *count > 0.0)
            .for_each(|(site, (sum, count))| *site = sum.map(|part| part / count));
    }
    sites
}

fn nearest(points: &[[f64; 3]], to: [f64; 3]) -> Option<usize> {
    (0..points.len()).min_by(|&a, &b| distance_mm(points[a], to).total_cmp(&distance_mm(points[b], to)))
}

/// Spreads sites evenly over the viable muscle of a mesh.
pub fn spread_on_mesh(count: usize, mesh: &SimplexMesh, composition: &Composition) -> Vec<PositionMm> {
    let viable = || (0..mesh.element_count()).filter(|&element| composition.is_viable(element));
    let samples: Vec<_> =
        viable().step_by(viable().count() / SAMPLES + 1).map(|element| mesh.centre_mm(element)).collect();
    let mut sites: Vec<_> =
        evenly_among(&samples, count).into_iter().filter_map(|site| Some(samples[nearest(&samples, site)?])).collect();
    sites.sort_by(|a, b| a[0].total_cmp(&b[0]));
    sites.dedup();
    sites
}

/// Spreads sites evenly over the tissue, and moves each to the nearest muscle of the largest piece.
pub fn spread(count: usize, tissue: &Tissue, mask: &Mask) -> Vec<[f64; 2]> {
    let (runs, pieces) =
        label(mask.width_px(), mask.height_px(), tissue.corners.contact(), |col, row| mask.conducts(col, row));
    let areas_px = areas(&runs, pieces);
    let largest = (0..pieces).max_by_key(|&piece| areas_px[piece]);
    let tissue_px = mask.as_slice().len() - mask.count(Pixel::Empty);
    let lattice = tissue.grid().with_step((tissue_px / SAMPLES).isqrt().max(1));
    let is_tissue = |at: &PointPx| mask.get(at.x as usize, at.y as usize) != Pixel::Empty;
    let samples: Vec<_> =
        lattice.elements().map(|(col, row)| lattice.element(col, row).centre()).filter(is_tissue).collect();
    let samples: Vec<_> = samples.iter().map(|at| [at.x, at.y, 0.0]).collect();
    let sites = evenly_among(&samples, count).into_iter().map(|[x, y, _]| PointPx::new(x, y));
    let on_muscle = |site: PointPx| {
        let of_runs = runs.iter().filter(|run| Some(run.piece) == largest);
        let points =
            of_runs.map(|run| PointPx::centre_of((site.x as usize).clamp(run.cols.start, run.cols.end - 1), run.row));
        points.min_by(|a, b| a.distance_to(site).total_cmp(&b.distance_to(site)))
    };
    let mut sites: Vec<_> = sites.filter_map(on_muscle).collect();
    // They are numbered as text is read: in bands from the top, and from the left in each.
    let band_px = (tissue_px as f64 / count as f64).sqrt();
    sites.sort_by_key(|at| ((at.y / band_px) as usize, at.x as usize, at.y as usize));
    sites.dedup();
    sites.into_iter().map(|at| tissue.grid().mm_of(at)).map(|at| [at.x, at.y]).collect()
}
