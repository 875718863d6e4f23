//! VTK's legacy format, up to version 5.1, as text or binary.

use std::collections::HashMap;
use std::path::Path;

use fibrolens_engine::error::Result;
use fibrolens_engine::mesh::simplices::DataArray;
use fibrolens_engine::progress::Progress;

use super::cells::FileMesh;
use super::vtk::{self, POLY_LISTS};
use super::words::{Binary, Words};
use crate::decode::array::Number;

struct Reader<'a> {
    words: Words<'a>,
    is_binary: bool,
}

pub fn read(path: &Path, bytes: &[u8], progress: &Progress) -> Result<FileMesh> {
    let mut words = Words::new(path, bytes);
    words.skip_past("DataFile")?;
    (0..2).for_each(|_| _ = words.line());
    let is_binary = words.required_word()?.eq_ignore_ascii_case("BINARY");
    let (mut reader, mut mesh) = (Reader { words, is_binary }, FileMesh::new("VTK"));
    // The lists of cells by their keyword; and whether the fields that follow are on the nodes, with how many those are.
    let (mut lists, mut types, mut section) = (HashMap::new(), Vec::new(), None);
    while let Some(keyword) = reader.words.word().map(str::to_ascii_uppercase) {
        progress.check()?;
        let line = reader.words.line().unwrap_or_default();
        match (keyword.as_str(), &line.split_whitespace().collect::<Vec<_>>()[..]) {
            ("DATASET", [kind])
                if ["POLYDATA", "UNSTRUCTURED_GRID"].iter().any(|known| kind.eq_ignore_ascii_case(known)) => {}
            ("DATASET", [kind]) => return vtk::refuse_dataset(kind),
            ("POINTS", [count, of_type]) => {
                mesh.points = reader.array(3 * reader.words.count(count, "nodes")?, of_type)?.as_chunks().0.to_vec()
            }
            ("CELLS" | "VERTICES" | "LINES" | "POLYGONS" | "TRIANGLE_STRIPS", [count, length]) => {
                lists
                    .insert(keyword.clone(), reader.cells(reader.words.count(count, "cells")?, reader.whole(length)?)?);
            }
            ("CELL_TYPES", [count]) => types = reader.array(reader.whole(count)?, "int")?,
            ("POINT_DATA" | "CELL_DATA", [count]) => {
                section = Some((keyword == "POINT_DATA", reader.words.count(count, "values")?))
            }
            ("FIELD", [_, count]) => {
                for _ in 0..reader.whole(count)? {
                    let field = reader.field_array()?;
                    mesh.fields
                        .extend(field.zip(section).map(|(field, (is_on_nodes, _))| DataArray { is_on_nodes, ..field }));
                }
            }
            ("LOOKUP_TABLE", [_, count]) => _ = reader.array(4 * reader.whole(count)?, "unsigned_char")?,
            ("METADATA", []) => reader.skip_metadata(),
            (_, rest) => mesh.fields.push(reader.attribute(&keyword, rest, section)?),
        }
    }
    if let Some((ends, nodes)) = lists.get("CELLS") {
        vtk::add_cells(&mut mesh, ends, nodes, |cell| types.get(cell).copied())?;
    }
    for (of_type, (ends, nodes)) in
        POLY_LISTS.iter().filter_map(|(keyword, _, of_type)| Some((*of_type, lists.get(*keyword)?)))
    {
        vtk::add_cells(&mut mesh, ends, nodes, |_| Some(of_type))?;
    }
    Ok(mesh)
}

/// A field's name, in which the format writes a space as %20.
fn name_of(word: &str) -> String {
    percent_encoding::percent_decode_str(word).decode_utf8_lossy().into()
}

impl Reader<'_> {
    fn whole(&self, word: &str) -> Result<usize> {
        self.words.whole(self.words.parse(word)?)
    }

    fn array(&mut self, count: usize, of_type: &str) -> Result<Vec<f64>> {
        let name = of_type.to_ascii_lowercase();
        let number =
            if name.starts_with("unsigned") || name.contains("uint") { Number::Unsigned } else { Number::Signed };
        let (number, bytes) =
            match name.trim_start_matches("unsigned_").trim_start_matches("signed_").replace("uint", "int").as_str() {
                "float" | "vtktypefloat32" => (Number::Float, 4),
                "double" | "vtktypefloat64" => (Number::Float, 8),
                "char" | "vtktypeint8" => (number, 1),
                "short" | "vtktypeint16" => (number, 2),
                "int" | "vtkidtype" | "vtktypeint32" => (number, 4),
                "long" | "vtktypeint64" => (number, 8),
                "bit" if !self.is_binary => (number, 1),
                _ => {
                    return Err(self.words.fault(format!(
                        "has values of the type {of_type}, which is not read. Remove that array, or save it as .vtu"
                    )));
                }
            };
        self.words.values(count, self.is_binary.then_some(Binary { number, bytes, is_big_endian: true }))
    }

    /// An array that follows its type, on the line of a keyword that has just been read.
    fn typed_array(&mut self, count: usize) -> Result<Vec<f64>> {
        let of_type = self.words.line().unwrap_or_default();
        self.array(count, of_type.trim())
    }

    /// Where each cell's nodes end, and all the nodes.
    fn cells(&mut self, count: usize, length: usize) -> Result<(Vec<f64>, Vec<f64>)> {
        if self.words.accept("OFFSETS") {
            let ends = self.typed_array(count)?.split_off(count.min(1));
            self.words.skip_past("CONNECTIVITY")?;
            return Ok((ends, self.typed_array(length)?));
        }
        // Before version 5, each cell's nodes follow their number.
        let (mut values, mut ends, mut nodes) = (self.array(length, "int")?.into_iter(), Vec::new(), Vec::new());
        while let Some(own) = values.next() {
            nodes.extend(values.by_ref().take(own as usize));
            ends.push(nodes.len() as f64);
        }
        if ends.len() != count {
            return Err(self
                .words
                .fault(format!("ends a list of {} cells, which should have {count}. Export it again", ends.len())));
        }
        Ok((ends, nodes))
    }

    /// Skips the lines up to an empty one.
    fn skip_metadata(&mut self) {
        while self.words.line().is_some_and(|line| !line.trim().is_empty()) {}
    }

    /// One array of a `FIELD` block. None if it holds no numbers.
    fn field_array(&mut self) -> Result<Option<DataArray>> {
        if self.words.accept("METADATA") {
            self.words.line();
            self.skip_metadata();
        }
        let (name, line) = (self.words.required_word()?, self.words.line().unwrap_or_default());
        let [components, count, of_type] = line.split_whitespace().collect::<Vec<_>>()[..] else {
            return (name == "NULL_ARRAY")
                .then_some(None)
                .ok_or_else(|| self.words.fault("should give an array's name, size and type. Export it again"));
        };
        let (components, count) = (self.whole(components)?, self.whole(count)?);
        if of_type == "string" && !self.is_binary {
            (0..components.saturating_mul(count)).map_while(|_| self.words.line()).for_each(drop);
            return Ok(None);
        }
        Ok(Some(DataArray {
            name: name_of(name),
            is_on_nodes: false,
            components,
            values: self.array(components.saturating_mul(count), of_type)?,
        }))
    }

    /// A field that a keyword such as `SCALARS` starts, with the rest of its line.
    fn attribute(&mut self, keyword: &str, rest: &[&str], section: Option<(bool, usize)>) -> Result<DataArray> {
        let (components, of_type) = match (keyword, rest, section) {
            ("SCALARS" | "GLOBAL_IDS" | "PEDIGREE_IDS", &[_, of_type], Some(_)) => (1, of_type),
            ("SCALARS", &[_, of_type, components], Some(_))
            | ("TEXTURE_COORDINATES", &[_, components, of_type], Some(_)) => (self.whole(components)?, of_type),
            ("COLOR_SCALARS", &[_, components], Some(_)) => (self.whole(components)?, "unsigned_char"),
            ("VECTORS" | "NORMALS", &[_, of_type], Some(_)) => (3, of_type),
            ("TENSORS" | "TENSORS6", &[_, of_type], Some(_)) => (if keyword == "TENSORS" { 9 } else { 6 }, of_type),
            _ => {
                return Err(self
                    .words
                    .fault("is no part of VTK's format, or follows a count that is wrong. Export it again"));
            }
        };
        if keyword == "SCALARS" && self.words.accept("LOOKUP_TABLE") {
            self.words.line();
        }
        let (is_on_nodes, count) = section.unwrap_or_default();
        Ok(DataArray {
            name: name_of(rest[0]),
            is_on_nodes,
            components,
            values: self.array(components.saturating_mul(count), of_type)?,
        })
    }
}
