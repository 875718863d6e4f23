//! Reads the numbers of a mesh's file, as text or as bytes. Every error names its line.

use std::borrow::Cow;
use std::path::Path;

use fibrolens_engine::error::{Error, Result, refuse};
use fibrolens_engine::mesh::simplices::SimplexMesh;
use fibrolens_engine::progress::Progress;
use fibrolens_host::disk;
use fibrolens_host::free_memory::require;

use crate::decode::array::Number;

/// The largest file of a mesh.
const MOST_BYTES: u64 = 8 << 30;
/// Reading takes about this much memory for each byte of a file.
const MEMORY_PER_BYTE: usize = 6;

/// A file's bytes, unless they are past the limit or would not fit in memory.
pub fn bytes_of(path: &Path) -> Result<Vec<u8>> {
    let (_, length) = disk::open(path)?;
    if length > MOST_BYTES {
        refuse!(
            "It is {} MB, past the limit of {} MB for a mesh. Use a coarser one, or a part of it.",
            length >> 20,
            MOST_BYTES >> 20
        );
    }
    require((length as usize).saturating_mul(MEMORY_PER_BYTE), "Reading the mesh", |_| {
        "Use a coarser one, or a part of it.".into()
    })?;
    fibrolens_host::inputs::protect(path);
    disk::read(path, MOST_BYTES)
}

/// How a number is stored as bytes.
#[derive(Clone, Copy)]
pub struct Binary {
    pub number: Number,
    pub bytes: usize,
    pub is_big_endian: bool,
}

impl Binary {
    pub fn values(self, bytes: &[u8]) -> impl Iterator<Item = f64> {
        bytes.chunks_exact(self.bytes).map(move |bytes| {
            let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
            let bits = if self.is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) };
            let unused = 64 - 8 * self.bytes as u32;
            match self.number {
                Number::Float if self.bytes == 4 => f32::from_bits(bits as u32).into(),
                Number::Float => f64::from_bits(bits),
                Number::Signed => ((bits << unused) as i64 >> unused) as f64,
                _ => bits as f64,
            }
        })
    }
}

/// A place in a file, from which it is read on.
pub struct Words<'a> {
    name: String,
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Words<'a> {
    pub fn new(path: &Path, bytes: &'a [u8]) -> Self {
        Self { name: disk::file_name(path), bytes, at: 0 }
    }

    /// An error about the line of what was read last.
    pub fn fault(&self, cause: impl std::fmt::Display) -> Error {
        let line = 1 + self.bytes[..self.at].trim_ascii_end().iter().filter(|&&byte| byte == b'\n').count();
        Error::Input(format!("Line {line} of {} {cause}.", self.name))
    }

    pub fn cut_off(&self) -> Error {
        self.fault("is its last, and more should follow, so the file is cut off. Copy or export it again")
    }

    fn take(&mut self, count: usize) -> &'a [u8] {
        self.at += count;
        &self.bytes[self.at - count..self.at]
    }

    fn take_while(&mut self, is_taken: impl Fn(&u8) -> bool) -> &'a [u8] {
        self.take(self.bytes[self.at..].iter().take_while(|byte| is_taken(byte)).count())
    }

    /// The next word, on whatever line. None at the end of the file.
    pub fn word(&mut self) -> Option<&'a str> {
        self.take_while(u8::is_ascii_whitespace);
        let word = self.take_while(|byte| !byte.is_ascii_whitespace());
        (!word.is_empty()).then(|| str::from_utf8(word).unwrap_or("\u{fffd}"))
    }

    pub fn required_word(&mut self) -> Result<&'a str> {
        self.word().ok_or_else(|| self.cut_off())
    }

    /// Reads the next word if it is this one, in any letter case.
    pub fn accept(&mut self, wanted: &str) -> bool {
        let before = self.at;
        let is_next = self.word().is_some_and(|word| word.eq_ignore_ascii_case(wanted));
        self.at = if is_next { self.at } else { before };
        is_next
    }

    /// The rest of the line, and its end. None at the end of the file.
    pub fn line(&mut self) -> Option<Cow<'a, str>> {
        let is_at_end = self.at == self.bytes.len();
        let line = self.take_while(|&byte| byte != b'\n');
        self.at = self.bytes.len().min(self.at + 1);
        (!is_at_end).then(|| String::from_utf8_lossy(line))
    }

    /// The words of the next line that has any, apart from a comment after `#`.
    pub fn row(&mut self) -> Option<Vec<&'a str>> {
        while self.at < self.bytes.len() {
            let start = self.at;
            self.line();
            let line = self.bytes[start..self.at].split(|&byte| byte == b'#').next().unwrap_or_default();
            let words: Vec<_> = str::from_utf8(line).unwrap_or("\u{fffd}").split_whitespace().collect();
            if !words.is_empty() {
                return Some(words);
            }
        }
        None
    }

    /// Moves past the next place where some text stands.
    pub fn skip_past(&mut self, text: &str) -> Result<()> {
        let place = self.bytes[self.at..].windows(text.len()).position(|window| window == text.as_bytes());
        self.at = place.map_or(self.bytes.len(), |place| self.at + place + text.len());
        place.map(drop).ok_or_else(|| self.cut_off())
    }

    /// A word as a number, which may be NaN.
    pub fn parse(&self, word: &str) -> Result<f64> {
        word.parse().map_err(|_| {
            let remedy = if word.contains([',', ';']) {
                "Write a point for decimals, and spaces between numbers"
            } else {
                "Export it again"
            };
            self.fault(format!(
                "has \"{}\" in place of a number. {remedy}",
                word.chars().take(24).collect::<String>().escape_debug()
            ))
        })
    }

    pub fn finite(&self, word: &str) -> Result<f64> {
        Some(self.parse(word)?)
            .filter(|value| value.is_finite())
            .ok_or_else(|| self.fault(format!("has {word} in place of a number. Mend it")))
    }

    /// A number as a count or an index. Some programs write those with decimals, as in 4.0.
    pub fn whole(&self, value: f64) -> Result<usize> {
        let is_whole = value.fract() == 0.0 && (0.0..1e15).contains(&value);
        is_whole
            .then_some(value as usize)
            .ok_or_else(|| self.fault(format!("has {value} in place of a count or an index. Export it again")))
    }

    /// A word as the number of nodes or of elements, which is refused if it is past the limit.
    pub fn count(&self, word: &str, what: &str) -> Result<usize> {
        let count = self.whole(self.parse(word)?)?;
        SimplexMesh::check_count(count, what).map(|()| count)
    }

    /// A word as the index of one of so many nodes, which the file numbers from `first`.
    pub fn node(&self, word: &str, first: usize, nodes: usize) -> Result<u32> {
        let number = self.parse(word)?;
        if number.fract() != 0.0 || !(first as f64..(first + nodes) as f64).contains(&number) {
            let last = (first + nodes).saturating_sub(1);
            return Err(self.fault(format!("names node {word}, and the nodes are numbered from {first} to {last}. Check that the files belong together")));
        }
        Ok((number as usize - first) as u32)
    }

    /// So many numbers, as text unless their bytes are described.
    pub fn values(&mut self, count: usize, binary: Option<Binary>) -> Result<Vec<f64>> {
        let Some(binary) = binary else {
            return (0..count).map(|_| self.required_word().and_then(|word| self.parse(word))).collect();
        };
        match count.checked_mul(binary.bytes).filter(|&length| length <= self.bytes.len() - self.at) {
            Some(length) => Ok(binary.values(self.take(length)).collect()),
            None => {
                refuse!("{} ends in the middle of its numbers, so it is cut off. Copy or export it again.", self.name)
            }
        }
    }

    /// Visits the rows up to the end of the file, of which its first line has promised a number.
    pub fn each_row(
        &mut self,
        promised: usize,
        progress: &Progress,
        mut visit: impl FnMut(&Self, &[&str]) -> Result<()>,
    ) -> Result<()> {
        for number in 0..promised {
            let row = self.row().ok_or_else(|| self.cut_off())?;
            visit(self, &row)?;
            if number % 65_536 == 0 {
                progress.report(self.at as f64 / self.bytes.len() as f64)?;
            }
        }
        self.row().map_or(Ok(()), |_| {
            Err(self.fault(format!("comes after the {promised} that its first line promises. Correct that count")))
        })
    }

    /// Refuses a row that does not have at least so many words.
    pub fn require(&self, row: &[&str], count: usize) -> Result<()> {
        if row.len() >= count {
            return Ok(());
        }
        row.iter().filter(|word| word.contains([',', ';'])).try_for_each(|word| self.parse(word).map(drop))?;
        Err(self.fault(format!(
            "has {} of the {count} values that it needs, so the file is damaged or cut off. Export it again",
            row.len()
        )))
    }
}

/// Reads a file that is all text, in whatever encoding it was saved.
pub fn with_text<T>(path: &Path, read: impl FnOnce(&mut Words) -> Result<T>) -> Result<T> {
    let (text, _) = fibrolens_host::text::decode(&bytes_of(path)?);
    read(&mut Words::new(path, text.as_bytes()))
}
