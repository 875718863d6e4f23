//! One flat value or colour of a mask.

use fibrolens_engine::tissue::mask::Pixel;

use crate::choices::hex;
use crate::slide::colour::brightness;
use crate::slide::picture::Sample;

#[derive(Clone, Debug, PartialEq)]
pub struct Label {
    pub sample: Sample,
    /// Of all pixels.
    pub share: f64,
    pub class: Pixel,
}

impl Label {
    pub fn name(&self, by_value: bool) -> String {
        if by_value { format!("value {}", self.sample.value as f32) } else { hex(self.sample.rgb) }
    }
}

/// Whether a label is in the lighter half of the range of some labels.
pub fn is_light(labels: &[Label], among: &[usize], label: usize) -> bool {
    let light = |label: usize| brightness(labels[label].sample.rgb);
    let low = among.iter().map(|&other| light(other)).fold(f64::MAX, f64::min);
    let high = among.iter().map(|&other| light(other)).fold(f64::MIN, f64::max);
    light(label) > if low < high { (low + high) / 2.0 } else { 127.0 }
}
