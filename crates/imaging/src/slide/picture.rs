//! Decoded pixels, with what their file says of them.

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::tissue::mask::PixelRect;
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::transfer::raw;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::scale::Scale;
use crate::doubt::Doubt;
use crate::options::Rgb;

/// A picture's stored values, row by row, with the channels of each pixel together.
#[derive(Serialize, Deserialize)]
pub enum Samples {
    U8(#[serde(with = "raw")] Vec<u8>),
    U16(#[serde(with = "raw")] Vec<u16>),
    F32(#[serde(with = "raw")] Vec<f32>),
    F64(#[serde(with = "raw")] Vec<f64>),
}

impl Samples {
    /// Adds more values at the end, and returns whether they were of the same type.
    pub fn append(&mut self, more: Self) -> bool {
        match (self, more) {
            (Self::U8(own), Self::U8(more)) => own.extend(more),
            (Self::U16(own), Self::U16(more)) => own.extend(more),
            (Self::F32(own), Self::F32(more)) => own.extend(more),
            (Self::F64(own), Self::F64(more)) => own.extend(more),
            _ => return false,
        }
        true
    }

    pub fn into_f64(self) -> Vec<f64> {
        match self {
            Self::U8(values) => values.into_iter().map(f64::from).collect(),
            Self::U16(values) => values.into_iter().map(f64::from).collect(),
            Self::F32(values) => values.into_iter().map(f64::from).collect(),
            Self::F64(values) => values,
        }
    }

    /// The memory that one value takes.
    pub fn value_bytes(&self) -> usize {
        match self {
            Self::U8(_) => 1,
            Self::U16(_) => 2,
            Self::F32(_) => 4,
            Self::F64(_) => 8,
        }
    }

    /// A copy in another order: the value at `index` is the one that stood at `source(index)`.
    pub fn rearranged(&self, source: impl Fn(usize) -> usize) -> Self {
        fn gather<T: Copy>(values: &[T], source: impl Fn(usize) -> usize) -> Vec<T> {
            (0..values.len()).map(|index| values[source(index)]).collect()
        }
        match self {
            Self::U8(values) => Self::U8(gather(values, source)),
            Self::U16(values) => Self::U16(gather(values, source)),
            Self::F32(values) => Self::F32(gather(values, source)),
            Self::F64(values) => Self::F64(gather(values, source)),
        }
    }
}

/// How a picture's stored values are turned into colours for display.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Look {
    /// Each channel is a greyscale picture of its own.
    Grey {
        inverted: bool,
    },
    Palette(Vec<[u8; 4]>),
    Rgb,
}

/// One pixel of a picture.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    /// The stored value or palette index; for a colour, the mean of its channels.
    pub value: f64,
    /// The colour that is displayed.
    pub rgb: Rgb,
}

/// Where a picture lies in a whole slide, in the pixels of the slide.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SlideRegion {
    pub image_size_px: [usize; 2],
    pub corner_px: PointPx,
    /// The width and height of one of the picture's pixels, in pixels of the slide.
    pub step_px: [f64; 2],
}

/// One page of an image, with its values as stored.
#[derive(Serialize, Deserialize)]
pub struct Picture {
    /// The absolute path of the image's file.
    pub file: String,
    pub width: usize,
    pub height: usize,
    pub channels: usize,
    /// The name of each channel. Empty if the file names none.
    pub channel_names: Vec<String>,
    pub format: String,
    /// The number of this page, counted from 1.
    pub page: usize,
    pub pages: usize,
    /// How many slices lie in the stack that this page belongs to.
    pub slices: usize,
    /// Whether the picture holds all those slices, one below another.
    pub is_stack: bool,
    /// In a file of several arrays, the name of the array that was read. `variables` lists all that could be read.
    pub variable: Option<String>,
    pub variables: Vec<String>,
    pub samples: Samples,
    /// Where the picture lies in a whole slide, if it is a region of one.
    pub window: Option<SlideRegion>,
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
    /// Warnings about what was guessed in decoding the file.
    pub doubts: Vec<Doubt>,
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
            channel_names: Vec::new(),
            format: format.into(),
            page: 1,
            pages: 1,
            slices: 1,
            is_stack: false,
            variable: None,
            variables: Vec::new(),
            samples,
            window: None,
            look: if channels >= 3 { Look::Rgb } else { Look::Grey { inverted: false } },
            full_scale,
            shown_range: [0.0, full_scale],
            alpha: None,
            clear_key: None,
            from_imagej: false,
            scale: Scale::default(),
            notes: Vec::new(),
            doubts: Vec::new(),
        }
    }

    /// Fits `shown_range` to values that would otherwise look black, such as labels 0 and 1, or lie beyond the full scale.
    pub fn fit_shown_range(&mut self) {
        if let Samples::U8(bytes) = &self.samples
            && self.alpha.is_none()
            && bytes.iter().any(|&byte| f64::from(byte) > self.full_scale / 8.0)
        {
            return;
        }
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

    /// Where the picture lies in its image. A picture that is not a region of a whole slide covers the image exactly.
    pub fn window(&self) -> SlideRegion {
        self.window.unwrap_or(SlideRegion {
            image_size_px: [self.width, self.height],
            corner_px: PointPx::TOP_LEFT,
            step_px: [1.0; 2],
        })
    }

    /// The width and height of the whole image.
    pub fn image_size_px(&self) -> [usize; 2] {
        self.window().image_size_px
    }

    /// The picture's column and row at a point of the image, or the nearest to it.
    #[inline]
    pub fn pixel_at(&self, in_image_px: PointPx) -> (usize, usize) {
        let window = self.window();
        let col = ((in_image_px.x - window.corner_px.x) / window.step_px[0]) as usize;
        let row = ((in_image_px.y - window.corner_px.y) / window.step_px[1]) as usize;
        (col.min(self.width - 1), row.min(self.height - 1))
    }

    /// Whether a point of the image lies in the picture.
    pub fn holds(&self, in_image_px: PointPx) -> bool {
        let SlideRegion { corner_px, step_px, .. } = self.window();
        (0.0..self.width as f64 * step_px[0]).contains(&(in_image_px.x - corner_px.x))
            && (0.0..self.height as f64 * step_px[1]).contains(&(in_image_px.y - corner_px.y))
    }

    /// The picture's pixels that cover a rectangle of the image.
    pub fn rect_over(&self, in_image: &PixelRect) -> PixelRect {
        let (left, top) = self.pixel_at(PointPx::centre_of(in_image.cols.start, in_image.rows.start));
        let (right, bottom) =
            self.pixel_at(PointPx::corner_of(in_image.cols.end, in_image.rows.end).map(|px| px - 0.5));
        PixelRect { cols: left..right + 1, rows: top..bottom + 1 }
    }

    pub fn check_channel(&self, channel: Option<usize>) -> Result<()> {
        match channel {
            Some(channel) if channel >= self.channels => {
                refuse!("The image has no channel {channel}. Choose one from 0 to {}.", self.channels - 1)
            }
            _ => Ok(()),
        }
    }

    pub fn area(&self) -> usize {
        self.width * self.height
    }

    /// The number of channels other than alpha.
    pub fn colour_channels(&self) -> usize {
        self.channels - usize::from(self.alpha.is_some())
    }

    /// Whether this is an ImageJ image with an inverting look-up table, which shows a mask's stored 255 as black.
    pub fn has_inverting_lut(&self) -> bool {
        self.from_imagej && (self.look == Look::Grey { inverted: true } || self.has_reversed_palette())
    }

    /// Whether its palette runs from white down to black.
    pub fn has_reversed_palette(&self) -> bool {
        matches!(&self.look, Look::Palette(colours) if colours.first() == Some(&[255; 4]) && colours.last() == Some(&[0, 0, 0, 255]))
    }

    /// Whether its palette is a smooth ramp, which only colours the values for display.
    pub fn has_display_lut(&self) -> bool {
        let Look::Palette(colours) = &self.look else { return false };
        let step = |pair: &[[u8; 4]]| (0..3).map(|i| usize::from(pair[0][i].abs_diff(pair[1][i]))).sum::<usize>();
        let steps: Vec<_> = colours.windows(2).map(step).collect();
        let moving = steps.iter().filter(|&&step| step > 0).count();
        moving >= 31 && steps.iter().sum::<usize>() <= 8 * moving && steps.iter().all(|&step| step < 60)
    }

    pub fn has_transparency(&self) -> bool {
        let in_palette = matches!(&self.look, Look::Palette(colours) if colours.iter().any(|colour| colour[3] < 128));
        in_palette || self.alpha.is_some() || self.clear_key.is_some()
    }

    /// Whether its channels add up to one, wherever they are not all zero.
    pub fn holds_probabilities(&self) -> bool {
        let total = |at: usize| (0..self.channels).map(|channel| self.stored(at, channel)).sum::<f64>();
        let totals = || (0..self.area()).step_by(97).map(total).filter(|&total| total != 0.0);
        self.channels > 1
            && totals().next().is_some()
            && totals().all(|total| (total / self.full_scale - 1.0).abs() < 0.02)
    }

    #[inline]
    pub fn stored(&self, at: usize, channel: usize) -> f64 {
        let index = at * self.channels + channel;
        match &self.samples {
            Samples::U8(values) => values[index].into(),
            Samples::U16(values) => values[index].into(),
            Samples::F32(values) => values[index].into(),
            Samples::F64(values) => values[index],
        }
    }

    /// The pixel at row-major index `at`, or one channel of it. None if it is transparent or not a number.
    #[inline]
    pub fn sample(&self, at: usize, channel: Option<usize>) -> Option<Sample> {
        // This is a fast path for plain 8-bit RGB, since whole slides are of that kind and are large.
        if let (Samples::U8(bytes), Look::Rgb, None, 3, None) =
            (&self.samples, &self.look, channel, self.channels, &self.clear_key)
            && self.shown_range == [0.0, 255.0]
        {
            let rgb = [bytes[3 * at], bytes[3 * at + 1], bytes[3 * at + 2]];
            return Some(Sample { value: rgb.map(f64::from).iter().sum::<f64>() / 3.0, rgb });
        }
        self.sample_of_any_kind(at, channel)
    }

    fn sample_of_any_kind(&self, at: usize, channel: Option<usize>) -> Option<Sample> {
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
