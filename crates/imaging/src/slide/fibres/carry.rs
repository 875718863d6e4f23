//! Taking fibres through a crop, a rotation or a change of pixel size.

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::fibres::{Fibre, FibreField};
use fibrolens_engine::tissue::mask::PixelRect;
use fibrolens_engine::tissue::point::PointPx;

use super::directions::add;

/// A new pixel that covers many old ones takes the mean of up to this many samples each way.
const MOST_TAPS: f64 = 4.0;

/// Resamples fibres to `size_px`. `to_old` is the affine map from the new field's points to those that `old` takes.
pub fn carry(
    size_px: [usize; 2],
    to_old: impl Fn(PointPx) -> PointPx + Sync,
    old: impl Fn(PointPx) -> Fibre + Sync,
    progress: &Progress,
) -> Result<FibreField> {
    let origin = to_old(PointPx::TOP_LEFT);
    let [right, down] =
        [PointPx::new(1.0, 0.0), PointPx::new(0.0, 1.0)].map(&to_old).map(|at| [at.x - origin.x, at.y - origin.y]);
    // A fibre's direction is transformed by the inverse of `to_old`, whose scale does not matter.
    let turned = |fibre: Fibre| {
        let [x, up] = fibre.direction();
        Fibre::along([down[1] * x + down[0] * up, -right[1] * x - right[0] * up]).guessed(fibre.is_guessed())
    };
    let taps = right[0].hypot(right[1]).max(down[0].hypot(down[1])).round().clamp(1.0, MOST_TAPS) as usize;
    let within = PixelRect { cols: 0..taps, rows: 0..taps };
    FibreField::from_fn(size_px, progress, |col, row| {
        let (mut sum, mut guesses) = ([0.0; 2], 0);
        for (x, y) in within.pixels() {
            let fibre = old(to_old(PointPx::centre_of(col * taps + x, row * taps + y).map(|at| at / taps as f64)));
            sum = add(sum, fibre.doubled(), 1.0);
            guesses += usize::from(fibre.is_guessed());
        }
        turned(Fibre::from_doubled(sum).guessed(2 * guesses > within.area()))
    })
}
