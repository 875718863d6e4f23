//! Images with a channel for each class, named for it.

use fibrolens_engine::tissue::mask::Pixel;
use serde::{Deserialize, Serialize};

use crate::slide::picture::Picture;

/// Parts of the names that people give to each class. The first that fits decides.
const WORDS: [(Pixel, &[&str]); 4] = [
    (Pixel::Muscle, &["non", "not "]),
    (Pixel::Collagen, &["collagen", "fibro", "scar", "stroma", "matrix", "ecm", "wga", "shg", "positive"]),
    (Pixel::Empty, &["background", "empty", "glass", "lumen", "ignore", "cavity"]),
    (Pixel::Muscle, &["myo", "muscle", "tissue", "negative"]),
];

/// The class that each channel's name suggests.
pub fn named_classes(picture: &Picture) -> Vec<Option<Pixel>> {
    let class = |name: &String| {
        let name = name.to_lowercase();
        WORDS.iter().find(|(_, words)| words.iter().any(|word| name.contains(word))).map(|(class, _)| *class)
    };
    picture.channel_names.iter().map(class).collect()
}

/// The class that each channel holds the probability of. A pixel takes the class of its likeliest channel.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ClassChannels(Vec<Pixel>);

impl ClassChannels {
    /// None unless the channels are probabilities, and their names say which are collagen and which are muscle.
    pub fn find(picture: &Picture) -> Option<Self> {
        let classes: Vec<_> = named_classes(picture).into_iter().collect::<Option<_>>()?;
        let has_both = classes.contains(&Pixel::Collagen) && classes.contains(&Pixel::Muscle);
        (has_both && picture.holds_probabilities()).then_some(Self(classes))
    }

    pub fn class(&self, picture: &Picture, col: usize, row: usize) -> Pixel {
        let value = |channel: &usize| picture.stored(row * picture.width + col, *channel);
        let likeliest =
            (0..self.0.len()).filter(|channel| value(channel) > 0.0).max_by(|a, b| value(a).total_cmp(&value(b)));
        likeliest.map_or(Pixel::Empty, |channel| self.0[channel])
    }

    pub fn describe(&self, picture: &Picture) -> String {
        let named = self
            .0
            .iter()
            .zip(&picture.channel_names)
            .map(|(class, name)| format!("{} is the channel {name:?}", class.word()));
        named.collect::<Vec<_>>().join("; ")
    }
}
