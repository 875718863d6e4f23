//! TIFF, as microscopes, slide scanners, ImageJ and analysis programs write it.
//!
//! The `tiff` crate reads the directories. Its decoder takes whole images on one thread, and refuses or garbles several
//! common layouts, so the chunks are read here.

mod chunk;
mod description;
mod fax;
mod page;
mod region;

use std::io::BufReader;
use std::sync::Mutex;

use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::PixelRect;
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_host::disk::OpenFile;

use self::description::{ChannelPages, PageMetadata, SlicePages, describe, imagej_value, is_imagej};
use self::page::{PALETTE, Page, RGB, UNCOMPRESSED, WHITE_IS_ZERO, Y_CB_CR};
use self::region::{SampledRect, Slot};
use super::array::Number;
use super::decoding::{Selection, Stacking, check_limits, check_page, check_size, check_stack, damaged};
use crate::slide::picture::{Look, Picture, SlideRegion};
use crate::slide::scale::Scale;

/// A pyramid with more pixels than this is a whole slide, and is read one region at a time.
const LEAST_SLIDE_PIXELS: usize = 25_000_000;

/// One picture of an open TIFF file, whose pixels are read on demand.
pub struct Tiff {
    file: Mutex<Box<dyn OpenFile>>,
    /// The pyramid's levels: the picture, and then its smaller copies. Each is one page, or a page for each channel.
    levels: Vec<Vec<Page>>,
    is_in_pyramid: bool,
    channels: ChannelPages,
    scale: Scale,
    from_imagej: bool,
    /// The number of the selected page, counted from 1.
    page: usize,
    pages: usize,
    /// How many slices lie in the page's stack.
    slices: usize,
    /// The pages of each slice, if the whole stack was selected.
    stack: Vec<Vec<Page>>,
}

impl Tiff {
    /// Opens the selected page. Smaller copies that are stored as SubIFDs are numbered as pages, after all the true pages.
    pub fn open(mut file: Box<dyn OpenFile>, length: u64, selection: &Selection) -> Result<Self> {
        let (mut pages, is_whole) = page::pages(BufReader::new(&mut file))?;
        add_unlisted(&mut pages, length);
        let hanging = pages
            .iter()
            .enumerate()
            .flat_map(|(index, page)| (0..page.levels.len()).map(move |level| (index, Some(level))));
        let choices: Vec<_> = (0..pages.len()).map(|index| (index, None)).chain(hanging).collect();
        let number = selection.page.unwrap_or(1);
        check_page(number, choices.len())?;
        let (index, level) = choices[number - 1];

        let original = original_of(&pages, index);
        let PageMetadata { scale, mut channels, slices } = describe(&pages[0].description, &pages[original], original);
        let joins = (selection.joins_channels || level.is_some()) && original == index && can_join(&pages, &channels);
        if !joins {
            channels = ChannelPages { pages: vec![index], ..ChannelPages::default() };
        }
        let planes = |level: Option<usize>| -> Vec<_> {
            channels
                .pages
                .iter()
                .map(|&index| level.map_or(&pages[index], |level| &pages[index].levels[level]).clone())
                .collect()
        };
        let mut levels = vec![planes(level)];
        let following = (index + 1..pages.len())
            .take_while(|&other| original_of(&pages, other) == index)
            .filter(|_| channels.pages.len() == 1);
        let smaller = (0..pages[index].levels.len())
            .map(Some)
            .map(planes)
            .chain(following.map(|other| vec![pages[other].clone()]));
        let smaller: Vec<_> = smaller.filter(|level| level.iter().all(|page| page.check().is_ok())).collect();
        let is_in_pyramid = !smaller.is_empty() || original != index;
        // If the user chose a page, only that level is read, and never a smaller copy of it.
        levels.extend(smaller.into_iter().filter(|_| selection.page.is_none()));
        levels[0].iter().try_for_each(Page::check)?;
        if !is_whole && slices.is_none() && selection.stacking != Stacking::Never {
            return Err(damaged("TIFF", format!("its pages break off after number {}", pages.len())));
        }
        let is_like_first = |page: &&Page| {
            page.channels == pages[index].channels
                && page.has_pixels_like(&pages[index])
                && page.size == pages[index].size
        };
        let slices =
            slices.unwrap_or(SlicePages { count: pages.iter().take_while(is_like_first).count().max(1), stride: 1 });
        let planes_of = |slice: usize| {
            let plane = |first: &usize| {
                let page = pages.get(first + slice * slices.stride).filter(is_like_first);
                let page =
                    page.ok_or_else(|| damaged("TIFF", format!("slice {} of {} is missing", slice + 1, slices.count)))?;
                page.check().map(|()| page.clone())
            };
            channels.pages.iter().map(plane).collect::<Result<Vec<_>>>()
        };
        let stacked = if selection.stacking.takes(slices.count) { slices.count } else { 0 };
        let stack = (0..stacked).map(planes_of).collect::<Result<_>>()?;
        Ok(Self {
            file: Mutex::new(file),
            scale: scale.coarser(levels[0][0].steps_from(&pages[original])[0]),
            levels,
            is_in_pyramid,
            channels,
            from_imagej: is_imagej(&pages[0].description),
            page: number,
            pages: choices.len(),
            slices: slices.count,
            stack,
        })
    }

    pub fn bounds(&self) -> PixelRect {
        let [width, height] = self.levels[0][0].size;
        PixelRect { cols: 0..width, rows: 0..height }
    }

    /// Whether the picture is too large to be worth decoding whole.
    pub fn is_whole_slide(&self) -> bool {
        let bounds = self.bounds();
        let planes = &self.levels[0];
        let is_too_large = check_limits(bounds.width(), bounds.height(), widened_bytes(planes)).is_err();
        is_too_large || self.is_in_pyramid && bounds.area() > LEAST_SLIDE_PIXELS
    }

    /// Decodes a rectangle of the image, with up to `most_step` of its pixels across each pixel that is returned.
    pub fn read(&self, rect: &PixelRect, most_step: f64, progress: &Progress) -> Result<Picture> {
        let steps_of = |level: &[Page]| level[0].steps_from(&self.levels[0][0]);
        let fine_enough = self.levels.iter().filter(|level| steps_of(level)[0] <= 1.01 * most_step);
        let planes = fine_enough.min_by_key(|level| level[0].size[0]).unwrap_or(&self.levels[0]);
        let first = &planes[0];
        let steps = steps_of(planes);
        let stride = ((1.01 * most_step / steps[0]) as usize).max(1);
        let on_level = |range: &std::ops::Range<usize>, axis: usize| {
            let start = ((range.start as f64 / steps[axis]) as usize).min(first.size[axis] - 1);
            start - start % stride
                ..((range.end as f64 / steps[axis]).ceil() as usize).clamp(start + 1, first.size[axis])
        };
        let lattice =
            SampledRect { rect: PixelRect { cols: on_level(&rect.cols, 0), rows: on_level(&rect.rows, 1) }, stride };
        let [width, height] = lattice.size();
        check_size(width, height, widened_bytes(planes))?;

        let mut bytes = vec![0; width * height * first.pixel_bytes() * planes.len()];
        self.read_planes(planes, &lattice, &mut bytes, progress)?;
        let shape = [width, height, first.channels * planes.len()];
        let mut picture = self.dress(Picture::new("TIFF", shape, first.element().samples(bytes)?));
        picture.window = self.is_whole_slide().then(|| SlideRegion {
            image_size_px: self.levels[0][0].size,
            corner_px: PointPx::new(
                lattice.rect.cols.start as f64 * steps[0],
                lattice.rect.rows.start as f64 * steps[1],
            ),
            step_px: steps.map(|step| step * stride as f64),
        });
        Ok(picture)
    }

    fn read_planes(&self, planes: &[Page], lattice: &SampledRect, out: &mut [u8], progress: &Progress) -> Result<()> {
        planes.iter().enumerate().try_for_each(|(number, page)| {
            let slot = Slot { start: number * page.pixel_bytes(), pixel_bytes: planes.len() * page.pixel_bytes() };
            region::read(&self.file, page, lattice, slot, out, progress)
        })
    }

    pub fn is_stack(&self) -> bool {
        !self.stack.is_empty()
    }

    /// Decodes every slice, into one tall picture.
    pub fn read_stack(&self, progress: &Progress) -> Result<Picture> {
        let (planes, lattice) = (&self.levels[0], SampledRect { rect: self.bounds(), stride: 1 });
        let [width, height] = lattice.size();
        check_stack([width, height, self.slices], widened_bytes(planes))?;
        let slice_bytes = width * height * planes[0].pixel_bytes() * planes.len();
        let mut bytes = vec![0; slice_bytes * self.slices];
        for (number, (planes, out)) in self.stack.iter().zip(bytes.chunks_mut(slice_bytes)).enumerate() {
            self.read_planes(planes, &lattice, out, &progress.share(number, self.slices))?;
        }
        let shape = [width, height * self.slices, planes[0].channels * planes.len()];
        Ok(Picture { is_stack: true, ..self.dress(Picture::new("TIFF", shape, planes[0].element().samples(bytes)?)) })
    }

    /// A picture of one black pixel that carries the file's metadata, so that no pixel has to be decoded.
    pub fn blank(&self) -> Result<Picture> {
        let planes = &self.levels[0];
        let samples = planes[0].element().samples(vec![0; planes[0].pixel_bytes() * planes.len()])?;
        let picture = self.dress(Picture::new("TIFF", [1, 1, planes[0].channels * planes.len()], samples));
        Ok(Picture {
            window: Some(SlideRegion {
                image_size_px: planes[0].size,
                corner_px: PointPx::TOP_LEFT,
                step_px: [1.0; 2],
            }),
            ..picture
        })
    }

    /// Adds the file's metadata to a picture: its page, pixel size, range of values, colours, alpha and channel names.
    fn dress(&self, picture: Picture) -> Picture {
        let page = &self.levels[0][0];
        let channels = picture.channels;
        let mut picture = Picture {
            page: self.page,
            pages: self.pages,
            slices: self.slices,
            scale: self.scale.clone(),
            from_imagej: self.from_imagej,
            ..picture
        };
        if page.is_packed() {
            picture.full_scale = 2_f64.powi(page.bits as i32) - 1.0;
            picture.shown_range[1] = picture.full_scale;
        }
        let is_joined = self.levels[0].len() > 1;
        let is_composite = is_joined && channels == 3 && self.channels.may_be_colour && page.number == Number::Unsigned;
        picture.look = match page.photometric {
            RGB | Y_CB_CR => Look::Rgb,
            _ if is_composite && !picture.holds_probabilities() => Look::Rgb,
            PALETTE if page.colour_map.len() >= 3 && channels == 1 => Look::Palette(palette(&page.colour_map)),
            photometric => Look::Grey { inverted: photometric == WHITE_IS_ZERO },
        };
        // In a float image a channel tagged as alpha is another class's probability.
        let has_alpha =
            page.has_alpha && page.number != Number::Float && channels == if picture.look == Look::Rgb { 4 } else { 2 };
        picture.alpha = has_alpha.then_some(channels - 1);
        if is_joined {
            picture.channel_names.clone_from(&self.channels.names);
        }
        if page.orientation != 1 {
            picture.notes.push(format!("The file asks to be shown turned or mirrored (orientation {}). It was read as stored, as ImageJ does; turn it if need be (--rotate).", page.orientation));
        }
        picture
    }
}

/// The most bytes that a pixel takes in memory, once its values are widened to a type of `Samples`.
fn widened_bytes(planes: &[Page]) -> usize {
    let element = planes[0].element();
    let widened = match element.number {
        Number::Signed => 4 * element.bytes,
        _ => {
            if element.bytes > 2 {
                8
            } else {
                element.bytes
            }
        }
    };
    planes.len() * planes[0].channels * widened.min(8)
}

fn palette(map: &[u64]) -> Vec<[u8; 4]> {
    let entries = map.len() / 3;
    // Some writers put 8-bit colours in the map's 16-bit fields.
    let shift = if map.iter().any(|&level| level > 255) { 8 } else { 0 };
    (0..entries)
        .map(|index| std::array::from_fn(|i| if i < 3 { (map[i * entries + index] >> shift) as u8 } else { 255 }))
        .collect()
}

/// Adds the pages that ImageJ leaves out of a large stack: it lists only the first, and the others' pixels follow on.
fn add_unlisted(pages: &mut Vec<Page>, file_bytes: u64) {
    let [first] = &pages[..] else { return };
    let stated = imagej_value(&first.description, "images").and_then(|count| count.parse::<u64>().ok());
    let Some(count) = stated.filter(|_| first.compression == UNCOMPRESSED && !first.is_tiled && first.check().is_ok())
    else {
        return;
    };
    let page_bytes = (first.chunk_row_bytes() * first.size[1] * first.planes()) as u64;
    let unlisted: Vec<_> =
        (1..count.min(file_bytes / page_bytes).min(100_000)).map(|number| first.shifted(number * page_bytes)).collect();
    pages.extend(unlisted);
}

/// The index of the page that the page at `index` is a smaller copy of, or else `index` itself.
fn original_of(pages: &[Page], index: usize) -> usize {
    let is_aperio = pages[0].description.starts_with("Aperio");
    let may_be_copy = |page: &Page| {
        let is_of_the_glass = ["\nlabel", "\nmacro"].iter().any(|word| page.description.contains(word));
        (page.is_reduced || page.is_tiled || is_aperio) && !is_of_the_glass
    };
    let mut original = index;
    for earlier in (0..index).rev().take(32).take_while(|earlier| may_be_copy(&pages[earlier + 1])) {
        if pages[index].shrinks(&pages[earlier]) && pages[earlier].size[0] > pages[original].size[0] {
            original = earlier;
        } else if !pages[earlier].shrinks(&pages[index]) {
            // Only a thumbnail may stand between the levels.
            break;
        }
    }
    original
}

fn can_join(pages: &[Page], channels: &ChannelPages) -> bool {
    let Some(planes) = channels.pages.iter().map(|&index| pages.get(index)).collect::<Option<Vec<_>>>() else {
        return false;
    };
    let sizes = |page: &Page| page.levels.iter().map(|level| level.size).chain([page.size]).collect::<Vec<_>>();
    let is_alike =
        |page: &&Page| page.channels == 1 && page.has_pixels_like(planes[0]) && sizes(page) == sizes(planes[0]);
    planes.len() > 1 && planes.iter().all(is_alike)
}
