//! What NIfTI, NRRD and MetaImage share. The first axis runs along a row, and rows are taken from the top, as ImageJ and
//! ITK take them.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read};
use std::path::{Component, Path};
use std::str::FromStr;

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::progress::Progress;
use fibrolens_host::{inputs, text};

use super::array::{ArrayAxis, ArrayLayout, MemoryOrder, ValueType};
use super::decoding::{Watched, damaged};

const MOST_HEADER_BYTES: u64 = 16 << 20;

/// The layout of a volume whose pixels each hold `colours` values, and the indices of the two axes of a slice.
pub fn layout(element: ValueType, colours: usize, sizes: &[usize]) -> Result<(ArrayLayout, [usize; 2])> {
    // A single slice may be cut along any axis.
    let plane: Vec<_> = (0..sizes.len()).filter(|&place| sizes[place] > 1).take(2).collect();
    let [across, down] = plane[..] else {
        refuse!("Its array has the shape {sizes:?}. Save one plane, as rows by columns.")
    };
    let mut axes = vec![ArrayAxis::Page; sizes.len()];
    axes[across] = ArrayAxis::Col;
    axes[down] = ArrayAxis::Row;
    axes.insert(0, ArrayAxis::Channel);
    Ok((
        ArrayLayout { element, shape: [&[colours], sizes].concat(), axes, order: MemoryOrder::ColumnMajor },
        [across, down],
    ))
}

/// The distance between slices over a pixel's width, from the spacing along each of the file's axes.
pub fn slice_aspect(sizes: &[usize], spacings: &[f64]) -> Option<f64> {
    let mut long = sizes.iter().zip(spacings).filter(|(size, _)| **size > 1).map(|(_, spacing)| spacing.abs());
    let width = long.next()?;
    Some(long.nth(1)? / width)
}

/// A header of text, with a field on each line.
pub struct Header {
    format: &'static str,
    /// The values of the fields, keyed by name in lower case and without spaces, since writers differ in both.
    fields: HashMap<String, String>,
}

impl Header {
    /// Reads the fields up to the line for which `is_last` is true, or to the end of the file.
    pub fn read(
        format: &'static str,
        reader: &mut impl BufRead,
        separator: &str,
        is_last: impl Fn(&str) -> bool,
    ) -> Result<Self> {
        let mut fields = HashMap::new();
        for line in reader.take(MOST_HEADER_BYTES).split(b'\n') {
            let line = text::decode(&line.map_err(|error| damaged(format, error))?).0;
            if let Some((name, value)) = line.split_once(separator) {
                fields.insert(name.trim().replace(' ', "").to_lowercase(), value.trim().into());
            }
            if is_last(line.trim()) {
                break;
            }
        }
        Ok(Self { format, fields })
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.fields.get(&name.replace(' ', "").to_lowercase()).map(String::as_str)
    }

    pub fn required(&self, name: &str) -> Result<&str> {
        self.get(name).ok_or_else(|| damaged(self.format, format!("its header lacks {name}")))
    }

    /// The numbers in a field, which are separated by whitespace. Empty if the field is absent.
    pub fn numbers<T: FromStr>(&self, name: &str) -> Result<Vec<T>> {
        let number = |word: &str| word.parse().map_err(|_| damaged(self.format, format!("its {name} is not numbers")));
        self.get(name).unwrap_or_default().split_whitespace().map(number).collect()
    }
}

/// Opens the data file that a header names. It must lie in the header's folder or below, so that a header from someone else
/// cannot put any other file of the user's into a report.
pub fn open_beside<'a>(header: &Path, name: &str, progress: &'a Progress) -> Result<BufReader<Watched<'a>>> {
    if name.starts_with("LIST") || name.contains('%') {
        refuse!("Its values are spread over several files. Save it as one file.");
    }
    if !Path::new(name).components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir)) {
        refuse!(
            "Its values are in {name}, outside its own folder. Put that file beside it, and name it so in the header."
        );
    }
    let path = header.with_file_name(name);
    inputs::protect(&path);
    Watched::open(&path, progress)
}
