//! Pictures as PNG, and runs as looping GIF and APNG.

use std::io::{self, Write};

use fibrolens_imaging::decode::png::to_io;
use tiny_skia::Pixmap;

const FRAMES_PER_S: u16 = 25;
/// A GIF's pixel is drawn again only when a colour channel has changed by this much, which keeps the file small.
const NOTICEABLE: u8 = 4;

fn png_encoder<W: Write>(picture: &Pixmap, out: W) -> png::Encoder<'static, W> {
    let mut encoder = png::Encoder::new(out, picture.width(), picture.height());
    encoder.set_color(png::ColorType::Rgba);
    encoder
}

pub fn png(picture: &Pixmap, out: &mut dyn Write) -> io::Result<()> {
    let mut writer = png_encoder(picture, out).write_header().map_err(to_io)?;
    writer.write_image_data(picture.data()).and_then(|()| writer.finish()).map_err(to_io)
}

/// An animated GIF or APNG that is being written, frame by frame.
pub enum Film<W: Write> {
    /// The encoder, and the RGBA picture that the frames so far add up to.
    Gif(gif::Encoder<W>, Vec<u8>),
    Apng(Box<png::Writer<W>>),
}

fn gif_to_io(error: gif::EncodingError) -> io::Error {
    if let gif::EncodingError::Io(error) = error { error } else { io::Error::other(error) }
}

impl<W: Write> Film<W> {
    pub fn gif(first: &Pixmap, out: W) -> io::Result<Self> {
        let mut encoder =
            gif::Encoder::new(out, first.width() as u16, first.height() as u16, &[]).map_err(gif_to_io)?;
        encoder.set_repeat(gif::Repeat::Infinite).map_err(gif_to_io)?;
        Ok(Self::Gif(encoder, vec![0; first.data().len()]))
    }

    pub fn apng(first: &Pixmap, frames: usize, out: W) -> io::Result<Self> {
        let mut encoder = png_encoder(first, out);
        encoder
            .set_animated(frames as u32, 0)
            .and_then(|()| encoder.set_frame_delay(1, FRAMES_PER_S))
            .map_err(to_io)?;
        Ok(Self::Apng(Box::new(encoder.write_header().map_err(to_io)?)))
    }

    pub fn add(&mut self, picture: &Pixmap) -> io::Result<()> {
        match self {
            Self::Apng(writer) => writer.write_image_data(picture.data()).map_err(to_io),
            Self::Gif(encoder, shown) => {
                let mut changes = picture.data().to_vec();
                for (new, old) in changes.chunks_exact_mut(4).zip(shown.chunks_exact_mut(4)) {
                    if new.iter().zip(&*old).any(|(a, b)| a.abs_diff(*b) >= NOTICEABLE) {
                        old.copy_from_slice(new)
                    } else {
                        new.fill(0)
                    }
                }
                let frame =
                    gif::Frame::from_rgba_speed(picture.width() as u16, picture.height() as u16, &mut changes, 3);
                encoder
                    .write_frame(&gif::Frame { delay: 100 / FRAMES_PER_S, dispose: gif::DisposalMethod::Keep, ..frame })
                    .map_err(gif_to_io)
            }
        }
    }

    pub fn finish(self) -> io::Result<()> {
        match self {
            Self::Apng(writer) => writer.finish().map_err(to_io),
            Self::Gif(encoder, _) => encoder.into_inner().map(drop).map_err(gif_to_io),
        }
    }
}
