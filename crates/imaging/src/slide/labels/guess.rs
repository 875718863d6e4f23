//! Which labels are collagen, where the user has not said: the conventions of the tools that make masks.

use super::find::{Label, SAME_COLOUR, is_light};
use crate::doubt::{Doubt, Topic};
use crate::options::Rgb;
use crate::slide::colour::{Tint, brightness, distance, is_grey};
use crate::slide::colour_map::{ColourMap, higher_of};
use crate::slide::region::PictureRegion;

/// Which labels are taken for collagen, by their indices in the list of labels, and any doubt about that.
pub struct Guess {
    pub collagen: Vec<usize>,
    pub doubt: Option<Doubt>,
}

impl Guess {
    fn sure(collagen: Vec<usize>) -> Self {
        Self { collagen, doubt: None }
    }

    pub fn among_many(collagen: Vec<usize>) -> Self {
        let text =
            "The image has more than two labels, so which are collagen is a guess. Name them (--collagen, --empty).";
        Self { collagen, doubt: Some(Doubt::new(Topic::Labels, text)) }
    }
}

/// Whether the values are Finitewave's 0 for empty, 1 for muscle and 2 for collagen: true if surely, false if only probably,
/// and None if not.
pub fn finitewave(labels: &[Label], part: &PictureRegion) -> Option<bool> {
    let [empty, muscle, collagen] = labels else { return None };
    if [empty, muscle, collagen].map(|label| label.sample.value) != [0.0, 1.0, 2.0] {
        return None;
    }
    let is_zero = |&(col, row): &(usize, usize)| part.sample(col, row).is_some_and(|sample| sample.value == 0.0);
    let border = part.rect.border();
    let is_framed = border.iter().all(is_zero);
    // Finitewave requires a frame of zeros, one pixel wide.
    if is_framed && empty.share * (part.rect.area() as f64) < 1.5 * border.len() as f64 {
        return Some(true);
    }
    let is_likely = muscle.share > collagen.share && (muscle.share > empty.share || is_framed && empty.share < 0.75);
    is_likely.then_some(false)
}

/// Guesses which labels are collagen. `rest` holds the indices of the labels that are not empty.
pub fn collagen(labels: &[Label], rest: &[usize], part: &PictureRegion, by_value: bool) -> Guess {
    let rgb = |label: usize| labels[label].sample.rgb;
    let coloured: Vec<_> = rest.iter().copied().filter(|&label| !is_grey(rgb(label))).collect();
    let is_index =
        |&label: &usize| labels[label].sample.value.fract() == 0.0 && labels[label].sample.value.abs() <= 64.0;
    let lighter = || {
        let is_collagen = |&label: &usize| is_light(labels, rest, label) != part.picture.has_inverting_lut();
        rest.iter().copied().filter(is_collagen).collect()
    };
    match (rest, &coloured[..]) {
        ([_], _) if rest.len() < labels.len() || !coloured.is_empty() => Guess::sure(Vec::new()),
        ([] | [_] | [_, _], []) => Guess::sure(lighter()),
        (&[_, high], _) if part.picture.has_display_lut() => Guess::sure(vec![high]),
        (&[a, b], _) => of_pair(labels, [a, b]),
        (_, []) if rest.iter().all(is_index) => Guess::among_many(rest[1..].to_vec()),
        (_, []) => Guess::among_many(lighter()),
        (_, &[one]) => Guess::among_many(vec![one]),
        (_, &[a, b]) => Guess::among_many(of_pair(labels, [a, b]).collagen),
        _ => Guess::among_many(of_many_colours(labels, rest, by_value)),
    }
}

fn of_pair(labels: &[Label], pair: [usize; 2]) -> Guess {
    let colours = pair.map(|label| labels[label].sample.rgb);
    if let Some(higher) = higher_of(colours) {
        return Guess::sure(vec![pair[higher]]);
    }
    if let Some(grey) = colours.iter().position(|&rgb| is_grey(rgb)) {
        return Guess::sure(vec![pair[1 - grey]]);
    }
    // Trichrome's collagen is blue; every other stain's is the redder.
    let [a, b] = colours.map(|rgb| rgb.map(i32::from));
    let has_blue = [a, b].iter().any(|[r, g, b]| b > r.max(g));
    let likeness = |[r, g, b]: [i32; 3]| if has_blue { b - r } else { r - g };
    let (collagen, muscle) = if likeness(a) > likeness(b) { (0, 1) } else { (1, 0) };
    let [collagen_deg, muscle_deg] = [collagen, muscle].map(|place| Tint::of_rgb(colours[place]).hue_deg);
    let is_stain = if has_blue {
        (-45.0..20.0).contains(&muscle_deg)
    } else {
        collagen_deg.abs() < 35.0 && muscle_deg > 20.0 && muscle_deg < 75.0
    };
    // Colours that match no stain leave a doubt, unless the one taken for collagen is also clearly the rarer.
    let is_rarer = labels[pair[collagen]].share < 0.6 * labels[pair[muscle]].share;
    let text =
        "The image's two colours follow no known convention, so which is collagen is a guess. Name it (--collagen).";
    Guess { collagen: vec![pair[collagen]], doubt: (!is_stain && !is_rarer).then(|| Doubt::new(Topic::Polarity, text)) }
}

/// The collagen among many colours: the highest label on a known colour map, or else every label but the background.
fn of_many_colours(labels: &[Label], rest: &[usize], by_value: bool) -> Vec<usize> {
    let colours: Vec<_> = rest.iter().map(|&label| labels[label].sample.rgb).collect();
    if let Some(map) = ColourMap::holding(&colours) {
        return Vec::from_iter(rest.iter().copied().max_by_key(|&label| map.place(labels[label].sample.rgb)));
    }
    let commonest = rest.iter().copied().max_by(|&a, &b| labels[a].share.total_cmp(&labels[b].share));
    let background = if by_value { Some(rest[0]) } else { commonest };
    rest.iter().copied().filter(|&label| Some(label) != background).collect()
}

/// The labels that are guessed to be empty: white beside two stains is glass, and a rare colour that matches the scale
/// bar's, `bar`, is lettering.
pub fn empty(labels: &[Label], bar: Option<Rgb>) -> Vec<usize> {
    let colours = labels.iter().filter(|label| !is_grey(label.sample.rgb)).count();
    let is_glass = |label: &Label| colours == 2 && is_grey(label.sample.rgb) && brightness(label.sample.rgb) > 220.0;
    let is_lettering = |label: &Label| {
        let is_bar = bar.is_some_and(|rgb| distance(rgb, label.sample.rgb) <= SAME_COLOUR);
        is_bar && labels.len() > 2 && label.share < 0.03
    };
    (0..labels.len()).filter(|&label| is_glass(&labels[label]) || is_lettering(&labels[label])).collect()
}
