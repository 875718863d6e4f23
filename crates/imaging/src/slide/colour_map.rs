//! Recognises the colour maps of plotting programs, so that their colours can be turned back into values.

use serde::{Deserialize, Serialize};

use super::colour::distance;
use crate::options::Rgb;

/// A colour counts as on a map if its `distance` from one of the map's colours is at most this.
const ON_MAP: u32 = 14;

/// The colours for low and for high, where only the ends are known: MATLAB's parula, new and old, cividis, jet and coolwarm, and
/// QuPath's classes Negative and Positive, new and old.
const ENDS: [[Rgb; 2]; 8] = [
    [[0, 34, 78], [254, 232, 56]],
    [[62, 38, 168], [249, 251, 21]],
    [[53, 42, 135], [249, 251, 14]],
    [[0, 0, 128], [128, 0, 0]],
    [[0, 0, 143], [128, 0, 0]],
    [[59, 76, 192], [180, 4, 38]],
    [[112, 112, 225], [250, 62, 62]],
    [[90, 90, 180], [200, 50, 50]],
];

/// A plotting program's colour map, such as viridis or jet.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ColourMap {
    pub name: String,
    /// The map's 256 colours, from the lowest value to the highest.
    colours: Vec<Rgb>,
}

fn known() -> impl Iterator<Item = ColourMap> {
    let map = |name: &str, at: &dyn Fn(f64) -> Rgb| ColourMap {
        name: name.into(),
        colours: (0..=255).map(|i| at(f64::from(i) / 255.0)).collect(),
    };
    let gradients = [
        ("viridis", colorous::VIRIDIS),
        ("plasma", colorous::PLASMA),
        ("inferno", colorous::INFERNO),
        ("magma", colorous::MAGMA),
    ];
    let ramp =
        |x: f64, knots: [f64; 4]| ((x - knots[0]) / (knots[1] - knots[0])).min((knots[3] - x) / (knots[3] - knots[2]));
    let jet = |knots: [[f64; 4]; 3]| map("jet", &|x| knots.map(|knots| (255.0 * ramp(x, knots)) as u8));
    // MATLAB's jet and Matplotlib's differ a little.
    let jets = [
        jet([[0.375, 0.625, 0.875, 1.125], [0.125, 0.375, 0.625, 0.875], [-0.125, 0.125, 0.375, 0.625]]),
        jet([[0.35, 0.66, 0.89, 1.11], [0.125, 0.375, 0.64, 0.91], [-0.11, 0.11, 0.34, 0.65]]),
    ];
    gradients.map(|(name, gradient)| map(name, &|x| gradient.eval_continuous(x).into_array())).into_iter().chain(jets)
}

impl ColourMap {
    /// The map that nearly all of the colours lie on, over half its length or more.
    pub fn holding(colours: &[Rgb]) -> Option<Self> {
        let few: Vec<_> = colours.iter().copied().step_by(colours.len() / 500 + 1).collect();
        known().find(|map| {
            let on_map = few.iter().map(|&rgb| (rgb, map.place(rgb)));
            let places: Vec<_> =
                on_map.filter(|&(rgb, at)| distance(map.colours[at], rgb) <= ON_MAP).map(|(_, at)| at).collect();
            let span = places.iter().max().zip(places.iter().min()).map_or(0, |(high, low)| high - low);
            places.len() * 100 >= few.len() * 97 && span >= 128
        })
    }

    /// The index of the map's colour that is nearest to `rgb`, from 0 to 255.
    pub fn place(&self, rgb: Rgb) -> usize {
        (0..self.colours.len()).min_by_key(|&at| distance(self.colours[at], rgb)).unwrap_or(0)
    }
}

/// Which of two colours stands for the higher value, if they are the ends of a known map. JPEG may have shifted them.
pub fn higher_of(pair: [Rgb; 2]) -> Option<usize> {
    let mut ends = known().map(|map| [map.colours[0], map.colours[255]]).chain(ENDS);
    ends.find_map(|[low, high]| {
        (0..2).find(|&upper| distance(pair[upper], high).max(distance(pair[1 - upper], low)) <= ON_MAP)
    })
}
