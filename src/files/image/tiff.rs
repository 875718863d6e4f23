//! TIFF, as microscopes, ImageJ and analysis programs write it.
//!
//! The `tiff` crate refuses palettes and odd bit depths, and inverts WhiteIsZero. So it is shown a directory in which
//! such a page is plain grey, and gives back the values as stored.

use std::io::{self, Read, Seek, SeekFrom};

use tiff::TiffError;
use tiff::decoder::ifd::Value;
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;

use super::decoding::{check_page, check_size, damaged, unpack};
use crate::error::{Error, Result, refuse};
use crate::slide::picture::{Look, Picture, Samples};
use crate::slide::scale::{Scale, UM_PER_INCH};

const WHITE_IS_ZERO: u32 = 0;
const BLACK_IS_ZERO: u32 = 1;
const RGB: u32 = 2;
const PALETTE: u32 = 3;
const Y_CB_CR: u32 = 6;
const CCITT_1D: u32 = 2;

fn broken(error: impl Into<TiffError>) -> Error {
    match error.into() {
        TiffError::UnsupportedError(cause) => {
            Error::Input(format!("This kind of TIFF is not read ({cause}). Save it uncompressed, or as PNG."))
        }
        error => damaged("TIFF", error),
    }
}

/// A file with some of its bytes replaced.
struct Patched<R> {
    inner: R,
    position: u64,
    patches: Vec<(u64, Vec<u8>)>,
}

impl<R: Read> Read for Patched<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        for (at, &byte) in self.patches.iter().flat_map(|(start, bytes)| (*start..).zip(bytes)) {
            if let Some(target) = at.checked_sub(self.position).and_then(|at| buffer[..count].get_mut(at as usize)) {
                *target = byte;
            }
        }
        self.position += count as u64;
        Ok(count)
    }
}

impl<R: Seek> Seek for Patched<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.inner.seek(to).inspect(|&position| self.position = position)
    }
}

/// Patches that give tags of the directory at `start` one new value each.
fn patches(file: &mut (impl Read + Seek), start: u64, values: &[(Tag, u32)]) -> io::Result<Vec<(u64, Vec<u8>)>> {
    let mut magic = [0; 4];
    file.rewind().and_then(|()| file.read_exact(&mut magic))?;
    let (little, word) = (magic[0] == b'I', if magic.contains(&43) { 8 } else { 4 });
    let ordered = |mut bytes: Vec<u8>| {
        if !little {
            bytes.reverse();
        }
        bytes
    };
    let mut number = |at: u64, length: usize| {
        let mut bytes = vec![0; length];
        file.seek(SeekFrom::Start(at)).and_then(|_| file.read_exact(&mut bytes))?;
        io::Result::Ok(ordered(bytes).iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte)))
    };
    let encode = |value: u32, length: usize| ordered(u64::from(value).to_le_bytes()[..length].to_vec());
    let (count_length, mut found) = (if word == 8 { 8 } else { 2 }, Vec::new());
    for entry in
        (0..number(start, count_length)?).map(|entry| start + count_length as u64 + entry * (4 + 2 * word as u64))
    {
        let tag = number(entry, 2)?;
        if let Some(&(_, value)) = values.iter().find(|(wanted, _)| u64::from(wanted.to_u16()) == tag) {
            const LONG: u32 = 4;
            found.push((entry + 2, [encode(LONG, 2), encode(1, word), encode(value, 4)].concat()));
        }
    }
    Ok(found)
}

fn numbers(decoder: &mut Decoder<impl Read + Seek>, tag: Tag) -> Vec<u32> {
    decoder.find_tag_unsigned_vec(tag).ok().flatten().unwrap_or_default()
}

fn description(decoder: &mut Decoder<impl Read + Seek>) -> String {
    // Read as bytes, since a µ may be in any encoding.
    let mut bytes = vec![
        0;
        decoder
            .image_ifd()
            .find_entry(Tag::ImageDescription)
            .map_or(0, |entry| entry.count().min(1 << 26) as usize)
    ];
    let found = decoder.image_ifd().find_tag_bytes(Tag::ImageDescription, &mut bytes, 0).is_ok();
    if found { crate::files::text::decode(&bytes).0.trim_end_matches('\0').into() } else { String::new() }
}

fn scale(decoder: &mut Decoder<impl Read + Seek>, description: &str, page: usize) -> Scale {
    let per_unit = [Tag::XResolution, Tag::YResolution].map(|tag| match decoder.find_tag(tag) {
        Ok(Some(Value::Rational(above, below))) => f64::from(above) / f64::from(below),
        _ => f64::NAN,
    });
    let unit_um = match numbers(decoder, Tag::ResolutionUnit)[..] {
        [] | [2] => Some(UM_PER_INCH),
        [3] => Some(1e4),
        _ => None,
    };
    let described = Scale::of_ome(description, page).or_else(|| Scale::of_imagej(description, per_unit));
    described.unwrap_or_else(|| Scale::new(per_unit.map(f64::recip), unit_um, "TIFF resolution"))
}

pub fn decode(mut file: impl Read + Seek, page: usize) -> Result<Picture> {
    let mut decoder = Decoder::new(&mut file).map_err(broken)?;
    let description = description(&mut decoder);
    let mut pages = 1;
    while decoder.more_images() && decoder.next_image().is_ok() {
        pages += 1;
    }
    check_page(page, pages)?;
    decoder.seek_to_image(page - 1).map_err(broken)?;
    let (width, height) = decoder.dimensions().map_err(broken)?;
    let mut one = |tag: Tag, default: u32| numbers(&mut decoder, tag).first().copied().unwrap_or(default);
    let (bits, stored_channels, photometric) =
        (one(Tag::BitsPerSample, 1), one(Tag::SamplesPerPixel, 1), one(Tag::PhotometricInterpretation, BLACK_IS_ZERO));
    let (tile_width, orientation, has_alpha) =
        (one(Tag::TileWidth, 0), one(Tag::Orientation, 1), matches!(one(Tag::ExtraSamples, 0), 1 | 2));
    check_size(
        width as usize,
        height as usize,
        stored_channels as usize * if bits > 16 { 8 } else { bits.div_ceil(8) as usize },
    )?;
    let packed = ![8, 16, 32, 64].contains(&bits);
    if ![WHITE_IS_ZERO, BLACK_IS_ZERO, RGB, PALETTE, Y_CB_CR].contains(&photometric)
        || one(Tag::FillOrder, 1) != 1
        || packed && (stored_channels > 1 || bits > 32)
    {
        refuse!("This TIFF is CMYK or Lab, or its bits are packed in an unusual way. Save it as 8-bit grey or RGB.");
    }
    let (colour_map, scale) = (numbers(&mut decoder, Tag::ColorMap), scale(&mut decoder, &description, page));
    let is_fax = bits == 1 && numbers(&mut decoder, Tag::Compression) == [CCITT_1D];
    let fax_strips = is_fax.then(|| [Tag::StripOffsets, Tag::StripByteCounts].map(|tag| numbers(&mut decoder, tag)));
    let directory = decoder.ifd_pointer().map_or(0, |pointer| pointer.0);

    let mut values = vec![(
        Tag::PhotometricInterpretation,
        if photometric == RGB || photometric == Y_CB_CR { photometric } else { BLACK_IS_ZERO },
    )];
    if packed {
        values.extend([
            (Tag::BitsPerSample, 1),
            (Tag::ImageWidth, width.saturating_mul(bits)),
            (Tag::TileWidth, tile_width.saturating_mul(bits)),
        ]);
    }
    let size = [width as usize, height as usize];
    let Pixels { samples, channels, planar, is_float } = match fax_strips {
        Some(strips) => read_fax(file, &strips, size)?,
        None => {
            let patches = patches(&mut file, directory, &values)
                .and_then(|patches| file.rewind().map(|()| patches))
                .map_err(broken)?;
            read_pixels(Patched { inner: file, position: 0, patches }, page, size, packed.then_some(bits as usize))?
        }
    };
    let shape = [size[0], size[1], channels];

    let mut picture = Picture {
        page,
        pages,
        planar,
        scale,
        from_imagej: description.starts_with("ImageJ"),
        ..Picture::new("TIFF", shape, samples)
    };
    if packed {
        picture.full_scale = 2_f64.powi(bits as i32) - 1.0;
        picture.shown_range[1] = picture.full_scale;
    }
    let entries = colour_map.len() / 3;
    // Some writers put 8-bit colours in the map's 16-bit fields.
    let shift = if colour_map.iter().any(|&level| level > 255) { 8 } else { 0 };
    let palette = (0..entries).map(|index| {
        std::array::from_fn(|i| if i < 3 { (colour_map[i * entries + index] >> shift) as u8 } else { 255 })
    });
    picture.look = match photometric {
        PALETTE if entries > 0 => Look::Palette(palette.collect()),
        RGB | Y_CB_CR => Look::Rgb,
        _ => Look::Grey { inverted: photometric == WHITE_IS_ZERO },
    };
    // In a float image a channel tagged as alpha is another class's probability.
    picture.alpha =
        (has_alpha && !is_float && channels == if picture.look == Look::Rgb { 4 } else { 2 }).then_some(channels - 1);
    if let (Y_CB_CR, Samples::U8(bytes), 3, false) = (photometric, &mut picture.samples, channels, planar) {
        bytes.chunks_exact_mut(3).for_each(to_rgb);
    }
    if orientation != 1 {
        picture.notes.push(format!("The file asks to be shown turned or mirrored (orientation {orientation}). It was read as stored, as ImageJ does; use --rotate if need be."));
    }
    Ok(picture)
}

struct Pixels {
    samples: Samples,
    channels: usize,
    planar: bool,
    is_float: bool,
}

fn read_pixels(
    file: impl Read + Seek,
    page: usize,
    [width, height]: [usize; 2],
    packed_bits: Option<usize>,
) -> Result<Pixels> {
    let mut decoder = Decoder::new(file).map_err(broken)?.with_limits(Limits::unlimited());
    decoder.seek_to_image(page - 1).map_err(broken)?;
    let channels = usize::from(decoder.colortype().map_err(broken)?.num_samples());
    let mut decoded = DecodingResult::U8(Vec::new());
    let planar = decoder.read_image_to_buffer(&mut decoded).map_err(broken)?.planes > 1;
    let is_float = matches!(decoded, DecodingResult::F16(_) | DecodingResult::F32(_) | DecodingResult::F64(_));
    Ok(Pixels { samples: widen(decoded, [width, height, channels], packed_bits)?, channels, planar, is_float })
}

/// `strips` holds their offsets and their lengths.
fn read_fax(mut file: impl Read + Seek, strips: &[Vec<u32>; 2], size: [usize; 2]) -> Result<Pixels> {
    let mut pixels = Vec::new();
    for (&offset, &length) in strips[0].iter().zip(&strips[1]) {
        let mut strip = Vec::new();
        file.seek(SeekFrom::Start(offset.into()))
            .and_then(|_| file.by_ref().take(length.into()).read_to_end(&mut strip))
            .map_err(broken)?;
        super::fax::decode_strip(&strip, size, &mut pixels);
    }
    Ok(Pixels {
        samples: widen(DecodingResult::U8(pixels), [size[0], size[1], 1], None)?,
        channels: 1,
        planar: false,
        is_float: false,
    })
}

fn widen(decoded: DecodingResult, shape: [usize; 3], packed_bits: Option<usize>) -> Result<Samples> {
    fn each<T, U>(values: Vec<T>, convert: impl Fn(T) -> U) -> Vec<U> {
        values.into_iter().map(convert).collect()
    }
    let samples = match (decoded, packed_bits) {
        (DecodingResult::U8(bytes), Some(bits @ ..=8)) => {
            Samples::U8(unpack(&bytes, shape[0], bits, |value| value as u8))
        }
        (DecodingResult::U8(bytes), Some(bits)) => Samples::F64(unpack(&bytes, shape[0], bits, f64::from)),
        (DecodingResult::U8(values), None) => Samples::U8(values),
        (DecodingResult::U16(values), _) => Samples::U16(values),
        (DecodingResult::I8(values), _) => Samples::F32(each(values, f32::from)),
        (DecodingResult::I16(values), _) => Samples::F32(each(values, f32::from)),
        (DecodingResult::F16(values), _) => Samples::F32(each(values, f32::from)),
        (DecodingResult::F32(values), _) => Samples::F32(values),
        (DecodingResult::U32(values), _) => Samples::F64(each(values, f64::from)),
        (DecodingResult::I32(values), _) => Samples::F64(each(values, f64::from)),
        (DecodingResult::U64(values), _) => Samples::F64(each(values, |value| value as f64)),
        (DecodingResult::I64(values), _) => Samples::F64(each(values, |value| value as f64)),
        (DecodingResult::F64(values), _) => Samples::F64(values),
    };
    let length = match &samples {
        Samples::U8(values) => values.len(),
        Samples::U16(values) => values.len(),
        Samples::F32(values) => values.len(),
        Samples::F64(values) => values.len(),
    };
    if length == shape.iter().product::<usize>() {
        Ok(samples)
    } else {
        Err(damaged("TIFF", "its tags do not match its pixels"))
    }
}

/// JPEG's colour space.
fn to_rgb(pixel: &mut [u8]) {
    let (luma, blue, red) = (f32::from(pixel[0]), f32::from(pixel[1]) - 128.0, f32::from(pixel[2]) - 128.0);
    pixel.copy_from_slice(
        &[luma + 1.402 * red, luma - 0.344_136 * blue - 0.714_136 * red, luma + 1.772 * blue]
            .map(|level| level.round() as u8),
    );
}
