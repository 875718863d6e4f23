//! What ImageJ, OME and Aperio write in a TIFF's description: the pixel size, and which pages are channels.

use super::page::Page;
use crate::slide::scale::{Scale, unit_um};

/// The pages that are the channels of one picture, counted from 0.
#[derive(Clone, Debug, Default)]
pub struct ChannelPages {
    pub pages: Vec<usize>,
    pub names: Vec<String>,
    /// Whether the channels, if there are three, may be taken for red, green and blue.
    pub may_be_colour: bool,
}

/// The pages of a stack, from its first: `count` of them, `stride` apart.
#[derive(Clone, Copy, Debug)]
pub struct SlicePages {
    pub count: usize,
    pub stride: usize,
}

/// A page's pixel size, the pages that hold the channels of its picture, and those of its slices if the file says.
pub struct PageMetadata {
    pub scale: Scale,
    pub channels: ChannelPages,
    pub slices: Option<SlicePages>,
}

/// The metadata of the page at `index`. `text` is the description of the file's first page, which covers all pages.
pub fn describe(text: &str, page: &Page, index: usize) -> PageMetadata {
    let tagged = || Scale::new(page.resolution.map(f64::recip), page.unit_um, "TIFF resolution");
    let (scale, channels, slices) = match ome(text, index) {
        Some((scale, channels, slices)) => (scale, channels, Some(slices)),
        None if is_imagej(text) => (imagej_scale(text, page), imagej_channels(text, index), imagej_slices(text)),
        None => (aperio_scale(text).filter(|_| index == 0), ChannelPages::default(), None),
    };
    PageMetadata { scale: scale.unwrap_or_else(tagged), channels, slices }
}

pub fn is_imagej(text: &str) -> bool {
    text.starts_with("ImageJ") || text.starts_with("SCIFIO")
}

pub fn imagej_value<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix('=')).map(str::trim)
}

fn imagej_scale(text: &str, page: &Page) -> Option<Scale> {
    let unit = imagej_value(text, "unit")?;
    let spacing = imagej_value(text, "spacing").and_then(|spacing| spacing.parse::<f64>().ok());
    let depth = spacing.map(|spacing| spacing.abs() * ratio(imagej_value(text, "zunit").unwrap_or(unit), unit));
    // Other programs pair ImageJ's unit "um" with TIFF's unit cm. ImageJ reads that as pixels a centimetre.
    let size = if unit == "um" && page.unit_um == Some(1e4) {
        page.resolution.map(|per_cm| 1e4 / per_cm)
    } else {
        [1.0 / page.resolution[0], ratio(imagej_value(text, "yunit").unwrap_or(unit), unit) / page.resolution[1]]
    };
    Some(Scale::in_unit(size, unit, "ImageJ metadata").with_slice_aspect(depth.map(|depth| depth / size[0])))
}

/// ImageJ stores a hyperstack by channel, then slice, then frame. None if it names none of those.
fn imagej_slices(text: &str) -> Option<SlicePages> {
    let [channels, slices, frames] =
        ["channels", "slices", "frames"].map(|key| imagej_value(text, key)?.parse::<usize>().ok());
    channels
        .or(slices)
        .or(frames)
        .map(|_| SlicePages { count: slices.unwrap_or(1).max(1), stride: channels.unwrap_or(1).max(1) })
}

fn ratio(unit: &str, other: &str) -> f64 {
    unit_um(unit).zip(unit_um(other)).map_or(1.0, |(um, other_um)| um / other_um)
}

fn imagej_channels(text: &str, index: usize) -> ChannelPages {
    let count =
        imagej_value(text, "channels").and_then(|count| count.parse().ok()).filter(|count| (2..=100).contains(count));
    let Some(count): Option<usize> = count else { return ChannelPages::default() };
    let first = index - index % count;
    ChannelPages {
        pages: (first..first + count).collect(),
        names: Vec::new(),
        may_be_colour: imagej_value(text, "mode") != Some("grayscale"),
    }
}

fn aperio_scale(text: &str) -> Option<Scale> {
    let fields = text.strip_prefix("Aperio")?.split('|').filter_map(|field| field.split_once('='));
    let um = fields
        .filter(|(key, _)| key.trim() == "MPP")
        .find_map(|(_, value)| value.trim().replace(',', ".").parse().ok())?;
    Some(Scale::new([um; 2], Some(1.0), "Aperio metadata"))
}

/// The pixel size, the channels and the slices of the page at `index`, from OME-XML. None if the text is not OME-XML.
fn ome(xml: &str, index: usize) -> Option<(Option<Scale>, ChannelPages, SlicePages)> {
    let document = roxmltree::Document::parse(xml).ok()?;
    let mut first = 0_usize;
    let mut images = document.descendants().filter(|node| node.tag_name().name() == "Pixels").peekable();
    loop {
        let pixels = images.next()?;
        let channels: Vec<_> = pixels.children().filter(|child| child.tag_name().name() == "Channel").collect();
        let length = |axis: char| match axis {
            'C' => channels.len().max(1),
            _ => pixels
                .attribute(format!("Size{axis}").as_str())
                .and_then(|size| size.parse::<u16>().ok())
                .map_or(1, usize::from)
                .max(1),
        };
        let end = first.saturating_add(length('Z') * length('T') * length('C'));
        if index >= end && images.peek().is_some() {
            first = end;
            continue;
        }
        let order = pixels.attribute("DimensionOrder").unwrap_or("XYCZT");
        let stride_of =
            |wanted: char| order.chars().skip(2).take(2).take_while(|&axis| axis != wanted).map(length).product();
        let (stride, slices): (usize, _) = (stride_of('C'), SlicePages { count: length('Z'), stride: stride_of('Z') });
        let start = index - (index - first) / stride % length('C') * stride;
        let names: Vec<_> =
            channels.iter().map(|channel| channel.attribute("Name").unwrap_or_default().to_owned()).collect();
        let is_primary = |(name, primary): (&String, &str)| primary.starts_with(&name.to_lowercase());
        let may_be_colour = names.iter().zip(["red", "green", "blue"]).all(is_primary);
        let pages = (0..length('C')).map(|channel| start + channel * stride).collect();
        return Some((ome_scale(pixels), ChannelPages { pages, names, may_be_colour }, slices));
    }
}

fn ome_scale(pixels: roxmltree::Node) -> Option<Scale> {
    let number = |name: &str| pixels.attribute(name).and_then(|text| text.parse::<f64>().ok());
    let [unit, y_unit, z_unit] = ["PhysicalSizeXUnit", "PhysicalSizeYUnit", "PhysicalSizeZUnit"]
        .map(|name| pixels.attribute(name).unwrap_or("µm"));
    let width = number("PhysicalSizeX")?;
    let height = number("PhysicalSizeY").map_or(width, |height| height * ratio(y_unit, unit));
    let slice_aspect = number("PhysicalSizeZ").map(|depth| depth * ratio(z_unit, unit) / width);
    Some(Scale::in_unit([width, height], unit, "OME metadata").with_slice_aspect(slice_aspect))
}
