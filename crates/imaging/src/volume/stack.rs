//! Decodes a file, or a folder of slices, as one tall picture with its slices one below another.

use std::path::{Path, PathBuf};

use fibrolens_engine::error::{Error, Result, refuse};
use fibrolens_engine::progress::Progress;
use fibrolens_host::disk;

use crate::decode::{Selection, Stacking, check_stack, decode_file, is_image, may_be_stack};
use crate::options::ReadingOptions;
use crate::slide::picture::Picture;

/// The stack in a file or a folder. None if `stacking` does not take the file for one.
pub fn decode_stack(
    path: &Path,
    choices: &ReadingOptions,
    stacking: Stacking,
    progress: &Progress,
) -> Result<Option<Picture>> {
    progress.begin(format!("Reading {}", disk::file_name(path)));
    let selection = Selection { stacking, ..Selection::of(choices) };
    let mut stack = if path.is_dir() {
        decode_folder(path, &Selection::of(choices), progress)?
    } else if stacking == Stacking::Always || may_be_stack(path, &selection) {
        decode_file(path, &selection, progress)?.0
    } else {
        return Ok(None);
    };
    stack.fit_shown_range();
    Ok((stack.is_stack || stacking == Stacking::Always).then_some(stack))
}

/// The images in a folder, in the order in which people number them: 2 comes before 10.
fn slice_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = folder.read_dir().map_err(|error| {
        Error::Input(format!("Cannot list the folder {}: {error}. Check the path.", folder.display()))
    })?;
    let mut files: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
    // Scanners leave their logs beside the slices, and a text file would pass for a matrix.
    let is_log = |name: &str| name.starts_with('.') || name.ends_with(".txt");
    files.retain(|file| file.is_file() && is_image(file) && !is_log(&disk::file_name(file).to_lowercase()));
    files.sort_by(|a, b| natord::compare(&disk::file_name(a), &disk::file_name(b)));
    Ok(files)
}

fn decode_folder(folder: &Path, selection: &Selection, progress: &Progress) -> Result<Picture> {
    let files = slice_files(folder)?;
    let decode = |number: usize| {
        let (picture, slide) = decode_file(&files[number], selection, &progress.share(number, files.len()))?;
        if slide.is_some() || picture.slices > 1 {
            refuse!(
                "{} is not one slice. Name that file, or leave only the slices in its folder.",
                files[number].display()
            );
        }
        Ok(picture)
    };
    if files.is_empty() {
        refuse!("{} holds no images. Name an image, or a folder of slices.", folder.display());
    }
    let mut stack = decode(0)?;
    let bytes_per_voxel = stack.channels * stack.samples.value_bytes();
    check_stack([stack.width, stack.height, files.len()], bytes_per_voxel).map_err(|error| error.in_file(folder))?;
    for (number, file) in files.iter().enumerate().skip(1) {
        let slice = decode(number)?;
        let is_alike = (slice.width, slice.height, slice.channels, &slice.look)
            == (stack.width, stack.height, stack.channels, &stack.look);
        if !is_alike || !stack.samples.append(slice.samples) {
            refuse!(
                "{} differs from {} in its size or its kind of pixels. Leave only the slices of one volume in the folder.",
                file.display(),
                disk::file_name(&files[0])
            );
        }
    }
    let [first, last] = [0, files.len() - 1].map(|number| disk::file_name(&files[number]));
    stack.notes.push(format!("The folder's {} images were taken for slices, from {first} to {last}.", files.len()));
    Ok(Picture { height: stack.height * files.len(), slices: files.len(), is_stack: true, ..stack })
}
