//! What can be learnt of a tissue by reading its image again.

use fibrolens_engine::error::{Error, Result};
use fibrolens_engine::numbers::grouped;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_host::disk;
use fibrolens_imaging::image_file::Image;
use fibrolens_imaging::options::ImageSource;
use fibrolens_imaging::slide::original::Original;
use fibrolens_imaging::slide::placement::PixelSource;
use fibrolens_imaging::slide::reading::assumed_size_doubt;

use crate::scenario::tissue::Tissue;

/// The image that a tissue came from and how it was read, for a report.
#[derive(Default)]
pub struct Provenance {
    /// The image's name, without its folder.
    pub file: Option<String>,
    /// How the pixels were classed as muscle, collagen or empty, in words.
    pub reading: Option<String>,
    pub original: Option<Original>,
    pub is_micrograph: bool,
    /// Whether the pixel size is a mere default, since neither the image nor the user gave one.
    pub is_size_assumed: bool,
    pub caveats: Vec<String>,
}

impl Provenance {
    /// Reads the tissue's image again. An image that has gone, or has changed, gives a caveat and not an error.
    pub fn of(tissue: &Tissue, mask: &Mask, progress: &Progress) -> Result<Self> {
        let Some(source) = &tissue.source else { return Ok(Self::default()) };
        let file = Some(disk::file_name(source.file.as_ref()));
        match Self::read(source, tissue, mask, progress) {
            Ok(read) => Ok(Self { file, ..read }),
            Err(Error::Cancelled) => Err(Error::Cancelled),
            Err(_) => {
                let caveat = "The image has gone or changed since it was read, so only its mask is shown.";
                Ok(Self { file, caveats: vec![caveat.into()], ..Self::default() })
            }
        }
    }

    fn read(source: &ImageSource, tissue: &Tissue, mask: &Mask, progress: &Progress) -> Result<Self> {
        let image = Image::of(source, progress)?;
        let original = image.original(&source.choices, [mask.width_px(), mask.height_px()], progress)?;
        let reading = image.read(&source.choices, progress)?;
        let is_size_assumed =
            reading.pixel_source == PixelSource::Default && tissue.pixel_um == reading.placement.pixel_um;
        let doubt = assumed_size_doubt();
        // A doubt that the tissue already holds is among the warnings of its runs, so it is not repeated here.
        let caveats = Vec::from_iter((is_size_assumed && !source.doubts.contains(&doubt)).then_some(doubt.text));
        let changed_px =
            reading.mask.as_slice().iter().zip(mask.as_slice()).filter(|(read, used)| read != used).count();
        let edits = if changed_px == 0 {
            String::new()
        } else {
            format!("; {} pixels were changed afterwards", grouped(changed_px))
        };
        Ok(Self {
            file: None,
            reading: Some(format!("{}{edits}", reading.description)),
            original: Some(original),
            is_micrograph: reading.rule.is_of_a_micrograph(),
            is_size_assumed,
            caveats,
        })
    }
}
