//! VTK's XML formats `.vtu` and `.vtp`. Arrays may be text, Base64 or raw bytes, and compressed with zlib or LZMA.

use std::io::Read;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use fibrolens_engine::error::{Error, Result, refuse};
use fibrolens_engine::mesh::simplices::{DataArray, SimplexMesh};
use fibrolens_engine::progress::Progress;
use fibrolens_host::free_memory::require;
use roxmltree::{Document, Node};

use super::cells::FileMesh;
use super::vtk::{self, POLY_LISTS};
use super::words::Binary;
use crate::decode::array::Number;

/// How the arrays of a file are stored.
struct Storage<'a> {
    /// How the lengths before an array are stored.
    length: Binary,
    compressor: Option<&'a str>,
    /// What follows the underscore of `AppendedData`, and whether that is raw bytes.
    appended: (&'a [u8], bool),
}

fn find(bytes: &[u8], text: &str) -> Option<usize> {
    bytes.windows(text.len()).position(|window| window == text.as_bytes())
}

pub fn read(bytes: &[u8], progress: &Progress) -> Result<FileMesh> {
    // Raw bytes are no XML, so the document is closed before them.
    let (head, tail) = bytes.split_at(find(bytes, "<AppendedData").unwrap_or(bytes.len()));
    let (opening, appended) = tail.split_at(find(tail, "_").map_or(tail.len(), |place| place + 1));
    let text = String::from_utf8_lossy(head) + if tail.is_empty() { "" } else { "</VTKFile>" };
    let document = Document::parse(text.trim_start())
        .map_err(|error| Error::Input(format!("Its XML is damaged or cut off: {error}. Copy or export it again.")))?;
    let root = document.root_element();
    let length = Binary {
        number: Number::Unsigned,
        bytes: if root.attribute("header_type") == Some("UInt64") { 8 } else { 4 },
        is_big_endian: root.attribute("byte_order") == Some("BigEndian"),
    };
    let storage = Storage {
        length,
        compressor: root.attribute("compressor").filter(|name| !name.is_empty()),
        appended: (appended, find(opening, "raw").is_some()),
    };
    let kind = root.attribute("type").unwrap_or("data of no type");
    let pieces: Vec<_> = root.descendants().filter(|node| node.has_tag_name("Piece")).collect();
    let (true, &[piece]) = (matches!(kind, "UnstructuredGrid" | "PolyData"), &pieces[..]) else {
        return vtk::refuse_dataset(&format!("{kind} in {} pieces", pieces.len()));
    };
    let counts = piece.attributes().filter(|attribute| attribute.name().starts_with("NumberOf"));
    counts
        .filter_map(|count| count.value().trim().parse().ok())
        .try_for_each(|count| SimplexMesh::check_count(count, "nodes or cells"))?;
    let arrays = |parent: &'static str| {
        let parents = piece.children().filter(move |node| node.has_tag_name(parent));
        parents.flat_map(|node| node.children()).filter(|node| node.has_tag_name("DataArray"))
    };
    let named = |parent, name: Option<&str>| {
        let array = arrays(parent).find(|array| name.is_none_or(|name| array.attribute("Name") == Some(name)));
        progress.check().and_then(|()| array.map_or(Ok(Vec::new()), |array| storage.values(array)))
    };
    let mut mesh = FileMesh::new("VTK XML");
    mesh.points = named("Points", None)?.as_chunks().0.to_vec();
    for (parent, of_type) in
        POLY_LISTS.map(|(_, parent, of_type)| (parent, Some(of_type))).into_iter().chain([("Cells", None)])
    {
        let [ends, nodes, types] = ["offsets", "connectivity", "types"].map(|name| named(parent, Some(name)));
        let types = types?;
        vtk::add_cells(&mut mesh, &ends?, &nodes?, |cell| of_type.or(types.get(cell).copied()))?;
    }
    for (parent, is_on_nodes) in [("PointData", true), ("CellData", false)] {
        for array in arrays(parent).filter(|&array| binary_type(array).is_some()) {
            let components =
                array.attribute("NumberOfComponents").and_then(|count| count.trim().parse().ok()).unwrap_or(1);
            let name = array.attribute("Name").unwrap_or("field").into();
            mesh.fields.push(DataArray { name, is_on_nodes, components, values: storage.values(array)? });
        }
    }
    Ok(mesh)
}

/// The kind and the width of an array's numbers. None if it holds no numbers.
fn binary_type(array: Node) -> Option<(Number, usize)> {
    let name = array.attribute("type")?;
    let kinds = [("Float", Number::Float), ("Int", Number::Signed), ("UInt", Number::Unsigned)];
    let (number, bits) = kinds
        .into_iter()
        .find_map(|(start, number)| Some((number, name.strip_prefix(start)?.parse::<usize>().ok()?)))?;
    (matches!(bits, 32 | 64) || matches!(bits, 8 | 16) && !matches!(number, Number::Float))
        .then_some((number, bits / 8))
}

/// Takes bytes from the start of raw data or of Base64, which may be padded after an array's lengths.
struct Source<'a> {
    rest: &'a [u8],
    is_raw: bool,
    decoded: Vec<u8>,
}

impl Source<'_> {
    fn take(&mut self, count: usize) -> Option<Vec<u8>> {
        if self.is_raw {
            return self.rest.split_off(..count).map(Vec::from);
        }
        while self.decoded.len() < count {
            let wanted = self.rest.get(..(count - self.decoded.len()).div_ceil(3).checked_mul(4)?)?;
            let length = wanted
                .iter()
                .position(|&byte| byte == b'=')
                .map_or(wanted.len(), |padding| (padding + 1).next_multiple_of(4));
            BASE64_STANDARD.decode_vec(self.rest.split_off(..length)?, &mut self.decoded).ok()?;
        }
        let later = self.decoded.split_off(count);
        Some(std::mem::replace(&mut self.decoded, later))
    }
}

impl Storage<'_> {
    fn values(&self, array: Node) -> Result<Vec<f64>> {
        let damaged = || {
            let (name, line) =
                (array.attribute("Name").unwrap_or_default(), array.document().text_pos_at(array.range().start).row);
            Error::Input(format!("Its array {name}, on line {line}, is damaged or cut off. Copy or export it again."))
        };
        let words =
            || array.children().filter(Node::is_text).filter_map(|node| node.text()).flat_map(str::split_whitespace);
        let (inline, (appended, is_raw)) = (std::cell::LazyCell::new(|| words().collect::<String>()), self.appended);
        let source = match array.attribute("format") {
            Some("binary") => Source { rest: inline.as_bytes(), is_raw: false, decoded: Vec::new() },
            Some("appended") => {
                let offset: Option<usize> = array.attribute("offset").and_then(|offset| offset.trim().parse().ok());
                Source {
                    rest: offset.and_then(|offset| appended.get(offset..)).ok_or_else(damaged)?,
                    is_raw,
                    decoded: Vec::new(),
                }
            }
            _ => return words().map(|word| word.parse().map_err(|_| damaged())).collect(),
        };
        let ((number, bytes), stored) = binary_type(array).zip(self.bytes(source)?).ok_or_else(damaged)?;
        Ok(Binary { number, bytes, ..self.length }.values(&stored).collect())
    }

    /// An array's bytes, inflated. None if it is damaged.
    fn bytes(&self, mut source: Source) -> Result<Option<Vec<u8>>> {
        let mut lengths = |count: usize| {
            let bytes = source.take(count.checked_mul(self.length.bytes)?)?;
            Some(self.length.values(&bytes).map(|length| length as usize).collect::<Vec<_>>())
        };
        let Some(compressor) = self.compressor else { return Ok(lengths(1).and_then(|length| source.take(length[0]))) };
        let Some((sizes, stored)) = lengths(3).and_then(|sizes| Some((sizes.clone(), lengths(sizes[0])?))) else {
            return Ok(None);
        };
        // Each byte may come to be a number of 8.
        require(sizes[0].saturating_mul(sizes[1]).saturating_mul(9), "Reading the mesh", |_| {
            "Use a coarser one, or a part of it.".into()
        })?;
        let mut inflated = Vec::new();
        for length in stored {
            let Some(block) = source.take(length) else { return Ok(None) };
            let reader: Box<dyn Read> = match compressor {
                "vtkZLibDataCompressor" => Box::new(flate2::read::ZlibDecoder::new(&block[..])),
                "vtkLZMADataCompressor" => Box::new(lzma_rust2::XzReader::new(&block[..], false)),
                _ => refuse!(
                    "It is compressed by {compressor}, which is not read. Save it with zlib, or with no compression."
                ),
            };
            if reader.take(sizes[1] as u64).read_to_end(&mut inflated).is_err() {
                return Ok(None);
            }
        }
        Ok(Some(inflated))
    }
}
