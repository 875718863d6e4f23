//! What is done to the tissue at a moment of the run.

use fibrolens_engine::numbers::figures;
use fibrolens_engine::spelling::name;
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use serde::{Deserialize, Serialize};

use super::physiology::Doses;

/// An event of a scenario: an ablation, a change of drugs or both, at a set time in the run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Intervention {
    pub at_ms: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ablate: Option<Lesion>,
    /// The drug doses from this event on. A dose of zero washes that drug out.
    #[serde(default, skip_serializing_if = "Doses::is_empty")]
    pub drug: Doses,
}

/// An ablation line of a given width through a series of points. The muscle under it becomes scar.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Lesion {
    pub through_mm: Vec<[f64; 2]>,
    pub width_mm: f64,
}

impl Intervention {
    /// The lesion and the doses in a few words, for a label.
    pub fn describe(&self) -> String {
        let lesion = self.ablate.iter().map(|lesion| format!("lesion of {} mm", figures(lesion.length_mm(), 2)));
        let doses = self.drug.iter().map(|(drug, &times)| format!("{} ×{}", name(drug), figures(times, 3)));
        lesion.chain(doses).collect::<Vec<_>>().join(", ")
    }
}

impl Lesion {
    /// The two ends of each straight segment. A lesion of a single point is one segment of no length.
    fn segments_mm(&self) -> impl Iterator<Item = [[f64; 2]; 2]> {
        let ends = self.through_mm.iter().skip(usize::from(self.through_mm.len() > 1));
        self.through_mm.iter().zip(ends).map(|(&from, &to)| [from, to])
    }

    fn length_mm(&self) -> f64 {
        let along_mm: f64 = self.segments_mm().map(|[from, to]| (to[0] - from[0]).hypot(to[1] - from[1])).sum();
        along_mm + self.width_mm
    }

    /// A copy of `mask` with the lesion turned to collagen. However thin, the lesion leaves no gap. Empty space stays empty.
    /// In a volume it runs through all the slices.
    pub fn burnt_into(&self, mask: &Mask, grid: &Grid) -> Mask {
        let diameter_px = ((self.width_mm / grid.pixel_mm).round() as usize).max(1);
        mask.with_each_slice(|slice| {
            let before = slice.clone();
            for ends in self.segments_mm() {
                let [from, to] = ends.map(|at_mm| grid.px_of(at_mm.into()));
                slice.stroke(from, to, diameter_px, Pixel::Collagen);
            }
            for (pixel, _) in
                slice.as_mut_slice().iter_mut().zip(before.as_slice()).filter(|(_, before)| **before == Pixel::Empty)
            {
                *pixel = Pixel::Empty;
            }
        })
    }
}
