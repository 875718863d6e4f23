//! Where the tissue is paced.

use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::tissue::runs::{areas, label};

use crate::scenario::tissue::Tissue;

/// The tissue is sampled at about this many points.
const SAMPLES: usize = 4000;
const ROUNDS: usize = 30;

/// Spreads sites evenly over the tissue, by Lloyd's method, and moves each to the nearest muscle of the largest piece.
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
    let nearest = |sites: &[PointPx], to: PointPx| {
        (0..sites.len()).min_by(|&a, &b| sites[a].distance_to(to).total_cmp(&sites[b].distance_to(to)))
    };

    // Each site starts as far as it can be from those before it.
    let mut sites: Vec<_> = samples.first().copied().into_iter().collect();
    let mut gaps_px = vec![f64::MAX; samples.len()];
    while let Some(&last) = sites.last().filter(|_| sites.len() < count.min(samples.len())) {
        gaps_px.iter_mut().zip(&samples).for_each(|(gap_px, sample)| *gap_px = gap_px.min(sample.distance_to(last)));
        sites.extend(
            (0..samples.len()).max_by(|&a, &b| gaps_px[a].total_cmp(&gaps_px[b])).map(|farthest| samples[farthest]),
        );
    }
    for _ in 0..ROUNDS {
        let mut sums = vec![[0.0; 3]; sites.len()];
        for (sample, site) in samples.iter().filter_map(|sample| Some((sample, nearest(&sites, *sample)?))) {
            sums[site] = [sums[site][0] + sample.x, sums[site][1] + sample.y, sums[site][2] + 1.0];
        }
        sites
            .iter_mut()
            .zip(sums)
            .filter(|(_, sum)| sum[2] > 0.0)
            .for_each(|(site, [x, y, count])| *site = PointPx::new(x / count, y / count));
    }

    let on_muscle = |site: PointPx| {
        let of_runs = runs.iter().filter(|run| Some(run.piece) == largest);
        let points =
            of_runs.map(|run| PointPx::centre_of((site.x as usize).clamp(run.cols.start, run.cols.end - 1), run.row));
        points.min_by(|a, b| a.distance_to(site).total_cmp(&b.distance_to(site)))
    };
    let mut sites: Vec<_> = sites.into_iter().filter_map(on_muscle).collect();
    // They are numbered as text is read: in bands from the top, and from the left in each.
    let band_px = (tissue_px as f64 / count as f64).sqrt();
    sites.sort_by_key(|at| ((at.y / band_px) as usize, at.x as usize, at.y as usize));
    sites.dedup();
    sites.into_iter().map(|at| tissue.grid().mm_of(at)).map(|at| [at.x, at.y]).collect()
}
