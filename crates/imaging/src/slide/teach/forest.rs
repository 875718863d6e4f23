//! A forest of extremely randomised trees (Geurts, Ernst and Wehenkel 2006).
//!
//! A few strokes show little of how a class varies, and some of them stray. So each tree sees the examples with noise
//! added, which puts its boundaries midway between the classes and not tight round the more even one.

use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_engine::tissue::noise::white;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::features::{Features, TEXTURES};

pub const CLASSES: [Pixel; 3] = [Pixel::Muscle, Pixel::Collagen, Pixel::Empty];
const TREES: usize = 11;
const MOST_DEPTH: usize = 7;
/// The number of random splits that are tried at each node. The best is taken.
const TRIES: usize = 6;
/// A node becomes a leaf if one class holds this share of its examples' weight.
const PURE: f32 = 0.97;
const LEAST_EXAMPLES: usize = 8;
/// The noise added to the examples, in standard deviations of a feature over muscle and collagen. Texture gets more, since a
/// stroke keeps away from edges and so shows less of its range.
const COLOUR_NOISE: f32 = 0.5;
const TEXTURE_NOISE: f32 = 1.1;
/// The weight of the marks that contradict a class, against that of all the pixels that were read as it.
const CORRECTION_WEIGHT: f32 = 0.5;

/// A training example: the features of one pixel, and its class.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Example {
    pub features: Features,
    pub class: Pixel,
}

/// A node of a decision tree. A leaf leads back to itself, so every pixel takes the same number of steps, with no branch to
/// mispredict.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Node {
    threshold: f32,
    /// The index of the child for values up to the threshold. The child for greater values is the next node.
    below: u16,
    feature: u8,
    class: Pixel,
}

impl Node {
    fn leaf(place: usize, class: Pixel) -> Self {
        Self { threshold: f32::INFINITY, below: place as u16, feature: 0, class }
    }
}

/// Decision trees that vote on a pixel's class from its features.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Forest(Vec<Vec<Node>>);

impl Forest {
    /// Trains a forest on the first `features` features of the examples. The same examples always give the same forest.
    pub fn grow(examples: &[Example], features: usize) -> Self {
        // Empty space does not set the noise: it may be so unlike both tissues that it would drown their difference.
        Self::weighted(examples, features, [1.0; 3], [0.5, 0.5, 0.0])
    }

    /// Trains a forest that answers `kept`, except for pixels that are much more like the examples of another class.
    pub fn correcting(kept: Pixel, examples: &[Example], features: usize) -> Self {
        let is_kept = CLASSES.map(|class| class == kept);
        let votes = is_kept.map(|is_kept| if is_kept { 1.0 } else { CORRECTION_WEIGHT });
        Self::weighted(examples, features, votes, is_kept.map(f32::from))
    }

    /// Trains a forest in which each class has the weight in `votes`, however many its examples are. `spread_shares` gives
    /// each class's share in the standard deviations that scale the noise.
    fn weighted(examples: &[Example], features: usize, votes: [f32; 3], spread_shares: [f32; 3]) -> Self {
        let count =
            |class: usize| examples.iter().filter(|example| example.class == CLASSES[class]).count().max(1) as f32;
        let [weights, spread_weights] =
            [votes, spread_shares].map(|shares| std::array::from_fn(|class| shares[class] / count(class)));
        let noise: Vec<_> = (0..features)
            .map(|feature| {
                deviation(examples, spread_weights, feature)
                    * if feature + TEXTURES < features { COLOUR_NOISE } else { TEXTURE_NOISE }
            })
            .collect();
        let tree = |seed: usize| {
            let mut examples = examples.to_vec();
            for (number, example) in examples.iter_mut().enumerate() {
                // The difference of two uniform draws has a variance of one sixth.
                let draw = |feature: usize| {
                    [0, 1].map(|which| white((TREES + seed) as u64, number, 2 * feature + which) as f32)
                };
                for (feature, (value, noise)) in example.features.iter_mut().zip(&noise).enumerate() {
                    *value += noise * 6_f32.sqrt() * (draw(feature)[0] - draw(feature)[1]);
                }
            }
            let mut grower = Grower { weights, features, seed: seed as u64, nodes: vec![Node::leaf(0, Pixel::Muscle)] };
            grower.grow(0, examples.iter().collect(), 0);
            grower.nodes
        };
        Self((0..TREES).into_par_iter().map(tree).collect())
    }

    /// The trees' vote for each pixel. Pass a few hundred at a time, so that their steps overlap in the processor.
    pub fn classes(&self, pixels: &[Features]) -> Vec<Pixel> {
        let mut votes = vec![[0; 3]; pixels.len()];
        // Each pixel for which no class has a majority yet, and the index of its node in the current tree.
        let mut open: Vec<_> = (0..pixels.len()).map(|pixel| (pixel, 0)).collect();
        for nodes in &self.0 {
            for _ in 0..MOST_DEPTH {
                for (pixel, place) in &mut open {
                    let node: &Node = &nodes[*place];
                    *place = usize::from(node.below)
                        + usize::from(pixels[*pixel][usize::from(node.feature)] > node.threshold);
                }
            }
            open.retain_mut(|(pixel, place)| {
                let count = &mut votes[*pixel][nodes[std::mem::take(place)].class as usize];
                *count += 1;
                *count <= TREES / 2
            });
        }
        let winner = |votes: [usize; 3]| {
            CLASSES.into_iter().rev().max_by_key(|&class| votes[class as usize]).unwrap_or(Pixel::Muscle)
        };
        votes.into_iter().map(winner).collect()
    }
}

/// The weighted standard deviation of a feature. `weights` gives the weight of one example of each class, and the weights of
/// all the examples add up to one.
fn deviation(examples: &[Example], weights: [f32; 3], feature: usize) -> f32 {
    let mean = |value: &dyn Fn(f32) -> f32| {
        examples.iter().map(|example| weights[example.class as usize] * value(example.features[feature])).sum::<f32>()
    };
    let centre = mean(&|value| value);
    mean(&|value| (value - centre).powi(2)).sqrt()
}

struct Grower {
    weights: [f32; 3],
    features: usize,
    seed: u64,
    nodes: Vec<Node>,
}

impl Grower {
    fn weigh<'a>(&self, examples: impl Iterator<Item = &'a &'a Example>) -> [f32; 3] {
        let mut totals = [0.0; 3];
        examples.for_each(|example| totals[example.class as usize] += self.weights[example.class as usize]);
        totals
    }

    fn grow(&mut self, place: usize, examples: Vec<&Example>, depth: usize) {
        let totals = self.weigh(examples.iter());
        let heaviest = CLASSES
            .into_iter()
            .max_by(|&a, &b| totals[a as usize].total_cmp(&totals[b as usize]))
            .unwrap_or(Pixel::Muscle);
        self.nodes[place] = Node::leaf(place, heaviest);
        if depth == MOST_DEPTH
            || examples.len() < LEAST_EXAMPLES
            || totals[heaviest as usize] >= PURE * totals.iter().sum::<f32>()
        {
            return;
        }
        let splits = (0..TRIES).filter_map(|attempt| self.random_split(&examples, totals, place, attempt));
        let Some(TreeSplit { feature, threshold, .. }) = splits.max_by(|a, b| a.purity.total_cmp(&b.purity)) else {
            return;
        };
        let below = self.nodes.len();
        self.nodes.extend([self.nodes[place]; 2]);
        self.nodes[place] = Node { threshold, below: below as u16, feature: feature as u8, class: heaviest };
        let (high, low) = examples.into_iter().partition(|example| example.features[feature] > threshold);
        self.grow(below, low, depth + 1);
        self.grow(below + 1, high, depth + 1);
    }

    fn random_split(&self, examples: &[&Example], totals: [f32; 3], place: usize, attempt: usize) -> Option<TreeSplit> {
        let draw = |which: usize| white(self.seed, place, 2 * attempt + which);
        let feature = (draw(0) * self.features as f64) as usize;
        let values = || examples.iter().map(|example| example.features[feature]);
        let least = values().fold(f32::MAX, f32::min);
        let most = values().fold(f32::MIN, f32::max);
        let threshold = least + draw(1) as f32 * (most - least);
        let high = self.weigh(examples.iter().filter(|example| example.features[feature] > threshold));
        let low = std::array::from_fn(|class| totals[class] - high[class]);
        let purity = |side: [f32; 3]| {
            side.iter().map(|weight| weight * weight).sum::<f32>() / side.iter().sum::<f32>().max(1e-9)
        };
        (threshold < most).then(|| TreeSplit { feature, threshold, purity: purity(low) + purity(high) })
    }
}

struct TreeSplit {
    feature: usize,
    threshold: f32,
    /// The score of the split: the greater it is, the less Gini impurity is left.
    purity: f32,
}
