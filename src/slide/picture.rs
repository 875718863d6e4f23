//! Decoded pixels, with what their file says of them.

use rayon::prelude::*;

use super::scale::Scale;
use crate::tissue::import::Rgb;

pub enum Samples {
    U8(Vec<u8>),
    U16(Vec<u16>),
    F32(Vec<f32>),
    F64(Vec<f64>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Look {
    /// Each channel is a picture of its own.
    Grey {
        inverted: bool,
    },
    Palette(Vec<[u8; 4]>),
    Rgb,
}

/// One pixel of a picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    /// The stored value or palette index; for a colour, the mean of its channels.
    pub value: f64,
    /// As shown.
    pub rgb: Rgb,
}

/// One page of an image, with its values as stored.
pub struct Picture {
    /// The whole path of its file.
    pub file: String,
    pub width: usize,
    pub height: usize,
    pub channels: usize,
    pub format: &'static str,
    /// Counted from 1.
    pub page: usize,
    pub pages: usize,
    pub samples: Samples,
    /// Whether channels follow one another whole.
    pub planar: bool,
    pub look: Look,
    /// The stored value of full brightness or opacity.
    pub full_scale: f64,
    /// The stored values that are shown as black and as white.
    pub shown_range: [f64; 2],
    pub alpha: Option<usize>,
    /// The stored values of a transparent colour.
    pub clear_key: Option<Vec<f64>>,
    pub from_imagej: bool,
    pub scale: Scale,
    pub notes: Vec<String>,
}

impl Picture {
    pub fn new(format: &'static str, [width, height, channels]: [usize; 3], samples: Samples) -> Self {
        let full_scale = match samples {
            Samples::U8(_) => 255.0,
            Samples::U16(_) => 65535.0,
            _ => 1.0,
        };
        Self {
            file: String::new(),
            width,
            height,
            channels,
            format,
            page: 1,
            pages: 1,
            samples,
            planar: false,
            look: if channels >= 3 { Look::Rgb } else { Look::Grey { inverted: false } },
            full_scale,
            shown_range: [0.0, full_scale],
            alpha: None,
            clear_key: None,
            from_imagej: false,
            scale: Scale::default(),
            notes: Vec::new(),
        }
    }

    /// Stretches values that would otherwise look black, such as labels 0 and 1.
    pub fn fit_shown_range(&mut self) {
        let all = (0..self.area()).into_par_iter().with_min_len(1 << 16);
        let colours = || (0..self.channels).filter(|&channel| Some(channel) != self.alpha);
        let widen = |a: [f64; 2], b: [f64; 2]| [a[0].min(b[0]), a[1].max(b[1])];
        let of_pixel = |at| {
            colours()
                .map(|channel| self.stored(at, channel))
                .filter(|value| value.is_finite())
                .fold([f64::MAX, f64::MIN], |range, value| widen(range, [value; 2]))
        };
        let [low, high] = all.map(of_pixel).reduce(|| [f64::MAX, f64::MIN], widen);
        if low < high && (high <= self.full_scale / 8.0 || high > self.full_scale || low < 0.0) {
            self.shown_range = [low.min(0.0), high];
        }
    }

    pub fn area(&self) -> usize {
        self.width * self.height
    }

    /// Whether a user may want to pick one of its channels.
    pub fn colour_channels(&self) -> usize {
        self.channels - usize::from(self.alpha.is_some())
    }

    #[inline]
    pub fn stored(&self, at: usize, channel: usize) -> f64 {
        let index = if self.planar { channel * self.area() + at } else { at * self.channels + channel };
        match &self.samples {
            Samples::U8(values) => values[index].into(),
            Samples::U16(values) => values[index].into(),
            Samples::F32(values) => values[index].into(),
            Samples::F64(values) => values[index],
        }
    }

    /// Pixel number `at`, or one channel of it. None if it is transparent or not a number.
    #[inline]
    pub fn sample(&self, at: usize, channel: Option<usize>) -> Option<Sample> {
        let keyed = |key: &Vec<f64>| key.iter().enumerate().all(|(channel, &value)| self.stored(at, channel) == value);
        if self.alpha.is_some_and(|alpha| self.stored(at, alpha) < self.full_scale / 2.0)
            || self.clear_key.as_ref().is_some_and(keyed)
        {
            return None;
        }
        let [low, high] = self.shown_range;
        let shown = |value: f64| ((value - low) * (255.0 / (high - low)) + 0.5) as u8;
        let value = self.stored(at, channel.unwrap_or(0));
        let sample = match (&self.look, channel) {
            (Look::Palette(colours), _) => {
                let [r, g, b, _] =
                    colours.get(value as usize).copied().or(Some([0, 0, 0, 255])).filter(|colour| colour[3] >= 128)?;
                Sample { value, rgb: [r, g, b] }
            }
            (Look::Rgb, None) => {
                let values = [value, self.stored(at, 1), self.stored(at, 2)];
                Sample { value: values.iter().sum::<f64>() / 3.0, rgb: values.map(shown) }
            }
            (Look::Grey { inverted: true }, _) => Sample { value, rgb: [255 - shown(value); 3] },
            _ => Sample { value, rgb: [shown(value); 3] },
        };
        sample.value.is_finite().then_some(sample)
    }
}
