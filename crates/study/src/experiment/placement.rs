//! Where each stimulus acts on a mask, and how strongly.
//!
//! Where tissue widens behind its edge, as a round section does, the muscle beyond drains a strip there. So the default strip
//! is **fitted**: charge is taken to spread as a Gaussian, weighted by the width of the muscle at each depth, and the muscle at
//! the edge must keep 75% of it. The strip is widened until it does, up to a quarter of the tissue, and then strengthened. It
//! spans two of the fine model's spacings at least. `edge_strip = "plain"` turns this off.

use fibrolens_engine::cell::prepared::USUAL_PULSE_MS;
use fibrolens_engine::tissue::area::Area;
use fibrolens_engine::tissue::mask::{Mask, PixelRect};
use fibrolens_engine::tissue::point::Axis;
use fibrolens_engine::tissue::region::{EDGE_WIDTH_MM, Region, Side};
use fibrolens_engine::tissue::runs::{RowRun, areas, label};
use fibrolens_engine::volume::pieces::MusclePieces;
use fibrolens_engine::volume::voxels::Voxels;

use super::resolution::Resolution;
use crate::scenario::checked::Checked;
use crate::scenario::stimulus::{EdgeStrip, MOST_RAISE, Stimulus, raise_for};

/// The muscle at the edge must keep this share of the usual pulse's charge. At a straight edge of default tissue it keeps 0.8.
const LEAST_KEPT_SHARE: f64 = 0.75;
/// An edge strip never covers more than this share of the tissue's length, so that the wave is timed clear of it.
const WIDEST_SHARE: f64 = 0.25;
/// A fitted strip is at least this many of the fine model's grid spacings wide.
const LEAST_SPACINGS: f64 = 2.0;
/// Muscle is summed in slices of this share of the distance that charge spreads in a pulse, up to four times that distance.
const SLICE_SHARE: f64 = 0.02;
const SLICES: usize = 200;

/// The area of the mask that a stimulus covers and its strength, after any fitting of an edge strip.
#[derive(Clone, Copy, Debug)]
pub struct PlacedStimulus {
    pub area: Area,
    /// In a volume, the range of z that it is held to.
    pub z_mm: Option<[f64; 2]>,
    pub mv_per_ms: f64,
}

/// Places each of the scenario's stimuli on the mask. `extent` is the bounding box of the mask's muscle.
pub fn placements(scenario: &Checked, resolution: &Resolution, mask: &Mask, extent: &PixelRect) -> Vec<PlacedStimulus> {
    let (tissue, grid) = (&scenario.tissue, scenario.tissue.grid());
    let pieces = std::cell::LazyCell::new(|| match mask.voxels() {
        Some(voxels) => (runs_of_largest_piece(voxels), 1),
        None => label(mask.width_px(), mask.height_px(), tissue.corners.contact(), |col, row| mask.conducts(col, row)),
    });
    let place = |stimulus: &Stimulus| {
        let Region::Edge { side, width_mm: None } = stimulus.region else {
            return PlacedStimulus {
                area: stimulus.region.area(&grid, extent),
                z_mm: stimulus.z_mm,
                mv_per_ms: stimulus.strength_mv_per_ms,
            };
        };
        let widest_mm = WIDEST_SHARE * side.depth_px(extent) * grid.pixel_mm;
        let mut strip = EdgeStripSize { width_mm: EDGE_WIDTH_MM.min(widest_mm), raise: raise_for(widest_mm) };
        if tissue.edge_strip == EdgeStrip::Fitted {
            let diffusivity = &resolution.diffusivity;
            let along_axis = diffusivity
                .as_uniform()
                .filter(|_| tissue.volume.is_none())
                .map(|tensor| side.axis().pick(tensor.xx, tensor.yy));
            let spread_mm = (2.0 * along_axis.unwrap_or(diffusivity.typical.axes().major) * USUAL_PULSE_MS).sqrt();
            strip.width_mm = strip.width_mm.max((LEAST_SPACINGS * resolution.grid.pixel_mm).min(widest_mm));
            if let Some(widths_px) = widths_px(&pieces.0, pieces.1, side, extent, strip.width_mm / grid.pixel_mm) {
                strip = strip.fitted(&widths_px, grid.pixel_mm, spread_mm, widest_mm);
            }
        }
        let area = Region::Edge { side, width_mm: Some(strip.width_mm) }.area(&grid, extent);
        PlacedStimulus { area, z_mm: stimulus.z_mm, mv_per_ms: stimulus.strength_mv_per_ms * strip.raise }
    };
    scenario.stimuli.iter().map(place).collect()
}

/// The runs of a volume's largest piece, from all its slices. So its width at a depth is the area of its cross-section.
fn runs_of_largest_piece(voxels: &Voxels) -> Vec<RowRun> {
    let pieces = MusclePieces::of(voxels);
    let largest = pieces.largest();
    pieces
        .runs()
        .filter(|&(.., size)| size == largest)
        .map(|(row, cols, _)| RowRun { row: row % voxels.size_px()[1], cols, piece: 0 })
        .collect()
}

struct EdgeStripSize {
    width_mm: f64,
    /// The factor on the stimulus's strength.
    raise: f64,
}

impl EdgeStripSize {
    /// The strip widened, and then strengthened, until the muscle in it does not lose too much charge to the muscle beyond.
    /// Charge is taken to spread as a Gaussian, weighted by the width of the muscle at each depth.
    fn fitted(self, widths_px: &[usize], pixel_mm: f64, spread_mm: f64, widest_mm: f64) -> Self {
        let first_mm = widths_px.iter().take_while(|&&width_px| width_px == 0).count() as f64 * pixel_mm;
        let slice_mm = SLICE_SHARE * spread_mm;
        let weight = |slice: usize| {
            let depth_mm = (slice as f64 + 0.5) * slice_mm;
            let width_px = widths_px.get(((first_mm + depth_mm) / pixel_mm) as usize).copied().unwrap_or(0);
            width_px as f64 * (-(depth_mm / spread_mm).powi(2) / 2.0).exp()
        };
        let whole: f64 = (0..SLICES).map(weight).sum();
        let kept_share = |width_mm: f64| {
            let slices = ((width_mm - first_mm) / slice_mm).round() as usize;
            (0..slices.min(SLICES)).map(weight).sum::<f64>() / whole
        };
        let widths_mm = (0..).map(|slices| self.width_mm + f64::from(slices) * slice_mm);
        let mut allowed_mm = widths_mm.take_while(|&width_mm| width_mm <= widest_mm).take(2 * SLICES);
        match allowed_mm.find(|&width_mm| whole == 0.0 || self.raise * kept_share(width_mm) >= LEAST_KEPT_SHARE) {
            Some(width_mm) => Self { width_mm, ..self },
            // The sum over a strip that is narrower than one slice is −0.
            None => {
                Self { width_mm: widest_mm, raise: (LEAST_KEPT_SHARE / kept_share(widest_mm).abs()).min(MOST_RAISE) }
            }
        }
    }
}

/// The width in pixels, at each depth from a side, of the piece of muscle that reaches deepest among those that come within
/// `strip_px` of that side.
fn widths_px(runs: &[RowRun], pieces: usize, side: Side, extent: &PixelRect, strip_px: f64) -> Option<Vec<usize>> {
    let depth_px = side.depth_px(extent) as usize;
    let depth_of = |line: usize| {
        let outer = side.of(extent) as usize;
        let depth =
            if matches!(side, Side::Left | Side::Top) { line.checked_sub(outer) } else { outer.checked_sub(line + 1) };
        depth.unwrap_or(0).min(depth_px - 1)
    };
    let lines = |run: &RowRun| if side.axis() == Axis::X { run.cols.clone() } else { run.row..run.row + 1 };
    let mut spans = vec![[usize::MAX, 0]; pieces];
    for run in runs {
        for depth in [lines(run).start, lines(run).end - 1].map(depth_of) {
            spans[run.piece] = [spans[run.piece][0].min(depth), spans[run.piece][1].max(depth)];
        }
    }
    let sizes_px = areas(runs, pieces);
    let touched = (0..pieces).filter(|&piece| (spans[piece][0] as f64) < strip_px);
    let deepest = touched.max_by_key(|&piece| (spans[piece][1], sizes_px[piece]))?;
    let mut widths_px = vec![0; depth_px];
    for run in runs.iter().filter(|run| run.piece == deepest) {
        let each_px = run.cols.len() / lines(run).len();
        lines(run).for_each(|line| widths_px[depth_of(line)] += each_px);
    }
    Some(widths_px)
}
