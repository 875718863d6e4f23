//! Gmsh's `.msh`, in versions 2 and 4.1, as text or binary. An element's tag is its physical group.

use std::array::from_fn;
use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use fibrolens_engine::error::Result;
use fibrolens_engine::mesh::simplices::{DataArray, SimplexMesh};
use fibrolens_engine::progress::Progress;

use super::cells::{CellKind, FileMesh};
use super::words::{Binary, Words};
use crate::decode::array::Number;

/// The kind of each type of element, its corners and all its nodes.
fn element_type(number: usize) -> Option<(CellKind, usize, usize)> {
    use CellKind::*;
    Some(match number {
        15 => (Curve, 1, 1),
        1 | 8 => (Curve, 2, if number == 1 { 2 } else { 3 }),
        2 | 9 => (Polygon, 3, if number == 2 { 3 } else { 6 }),
        3 => (Polygon, 4, 4),
        10 | 16 => (Polygon, 4, if number == 10 { 9 } else { 8 }),
        4 | 11 => (Tetrahedron, 4, if number == 4 { 4 } else { 10 }),
        5 => (Hexahedron, 8, 8),
        12 | 17 => (Hexahedron, 8, if number == 12 { 27 } else { 20 }),
        6 => (Prism, 6, 6),
        13 | 18 => (Prism, 6, if number == 13 { 18 } else { 15 }),
        7 => (Pyramid, 5, 5),
        14 | 19 => (Pyramid, 5, if number == 14 { 14 } else { 13 }),
        _ => return None,
    })
}

/// The kinds of number in a binary file.
#[derive(Clone, Copy)]
enum Stored {
    Int,
    Size,
    Double,
}

struct Reader<'a> {
    words: Words<'a>,
    /// The bytes of a size, and whether numbers are big-endian, if the file is binary.
    binary: Option<(usize, bool)>,
    mesh: FileMesh,
    /// The index of each node, by the file's number for it. `cell_of` is the same for the elements.
    node_of: HashMap<usize, u32>,
    cell_of: HashMap<usize, u32>,
    /// The physical groups of each entity, by its dimension and its number.
    groups: HashMap<[usize; 2], Vec<f64>>,
    /// The corners of the cells so far, in ascending order. Version 2 repeats a cell for each of its groups.
    known_cells: BTreeSet<Vec<u32>>,
}

pub fn read(path: &Path, bytes: &[u8], progress: &Progress) -> Result<FileMesh> {
    let mut words = Words::new(path, bytes);
    words.skip_past("$MeshFormat")?;
    let heading = words.values(3, None)?;
    if heading[0].trunc() != 2.0 && heading[0] != 4.1 || ![4.0, 8.0].contains(&heading[2]) {
        return Err(
            words.fault(format!("gives version {} of Gmsh's format. Save it as version 2.2 or 4.1", heading[0]))
        );
    }
    words.line();
    let one = Binary { number: Number::Signed, bytes: 4, is_big_endian: true };
    let binary =
        if heading[1] == 0.0 { None } else { Some((heading[2] as usize, words.values(1, Some(one))? == [1.0])) };
    words.skip_past("$EndMeshFormat")?;
    let (node_of, cell_of, groups, known_cells) = Default::default();
    let mut reader = Reader { words, binary, mesh: FileMesh::new("Gmsh"), node_of, cell_of, groups, known_cells };
    while let Some(section) = reader.words.word() {
        progress.check()?;
        reader.words.line();
        match (section, heading[0] < 3.0) {
            ("$Nodes", true) => reader.listed_nodes()?,
            ("$Nodes", false) => reader.blocks_of_nodes()?,
            ("$Elements", true) => reader.listed_elements()?,
            ("$Elements", false) => reader.blocks_of_elements()?,
            ("$Entities", false) => reader.entities()?,
            ("$NodeData" | "$ElementData", _) => reader.field(section == "$NodeData")?,
            _ if section.starts_with('$') => {}
            _ => return Err(reader.words.fault("should start a section, with $. Export it again")),
        }
        let end = section.replacen('$', "$End", 1);
        if matches!(section, "$Nodes" | "$Elements") && !reader.words.accept(&end) {
            reader.words.required_word()?;
            return Err(reader
                .words
                .fault(format!("should be {end}, by the count at the start of the section. Export it again")));
        } else if !matches!(section, "$Nodes" | "$Elements") {
            reader.words.skip_past(&end)?;
        }
    }
    Ok(reader.mesh)
}

impl Reader<'_> {
    fn values(&mut self, count: usize, stored: Stored) -> Result<Vec<f64>> {
        let binary = self.binary.map(|(size_bytes, is_big_endian)| match stored {
            Stored::Int => Binary { number: Number::Signed, bytes: 4, is_big_endian },
            Stored::Size => Binary { number: Number::Unsigned, bytes: size_bytes, is_big_endian },
            Stored::Double => Binary { number: Number::Float, bytes: 8, is_big_endian },
        });
        self.words.values(count, binary)
    }

    fn wholes<const N: usize>(&mut self, stored: Stored) -> Result<[usize; N]> {
        let values = self.values(N, stored)?;
        values.iter().try_for_each(|&value| self.words.whole(value).map(drop))?;
        Ok(from_fn(|place| values[place] as usize))
    }

    /// A count that stands on a line of text, even in a binary file.
    fn count(&mut self, what: &str) -> Result<usize> {
        let word = self.words.required_word()?;
        self.words.line();
        self.words.count(word, what)
    }

    /// Reads a node's position, which `more` numbers follow.
    fn add_node(&mut self, number: usize, more: usize) -> Result<()> {
        let values = self.values(3 + more, Stored::Double)?;
        self.node_of.insert(number, self.mesh.points.len() as u32);
        self.mesh.points.push(from_fn(|axis| values[axis]));
        Ok(())
    }

    fn listed_nodes(&mut self) -> Result<()> {
        (0..self.count("nodes")?)
            .try_for_each(|_| self.wholes(Stored::Int).and_then(|[number]| self.add_node(number, 0)))
    }

    fn blocks_of_nodes(&mut self) -> Result<()> {
        let [blocks, count, _, _] = self.wholes(Stored::Size)?;
        SimplexMesh::check_count(count, "nodes")?;
        for _ in 0..blocks {
            let ([dimension, _, is_parametric], [count]) = (self.wholes(Stored::Int)?, self.wholes(Stored::Size)?);
            let more = dimension.min(3) * is_parametric.min(1);
            self.values(count, Stored::Size)?
                .into_iter()
                .try_for_each(|number| self.add_node(number as usize, more))?;
        }
        Ok(())
    }

    /// Reads an element's nodes, and adds it with its first tag, unless it has come before.
    fn add_element(&mut self, number: usize, of_type: usize, tags: &[f64], stored: Stored) -> Result<()> {
        let Some((kind, corners, nodes)) = element_type(of_type) else {
            return Err(self.words.fault(format!(
                "has an element of type {of_type}, which is not read. Mesh it to the first or the second order"
            )));
        };
        let numbers = self.values(nodes, stored)?;
        let node = |&number: &f64| {
            let known = self.node_of.get(&(number as usize)).copied().filter(|_| number >= 0.0);
            known.ok_or_else(|| {
                self.words.fault(format!("names node {number}, which the file does not have. Export it again"))
            })
        };
        let own = numbers[..corners].iter().map(node).collect::<Result<Vec<_>>>()?;
        self.mesh.is_of_higher_order |= nodes > corners;
        let mut sorted = own.clone();
        sorted.sort_unstable();
        if matches!(stored, Stored::Size) || kind == CellKind::Curve || self.known_cells.insert(sorted) {
            self.cell_of.insert(number, self.mesh.cell_count() as u32);
            self.mesh.add_cell(kind, own);
            self.mesh.tags.push(tags.first().map_or(0, |&tag| tag as i32));
        }
        Ok(())
    }

    fn listed_elements(&mut self) -> Result<()> {
        let mut left = self.count("elements")?;
        while left > 0 {
            // A binary file gives the type once for a run of elements, and a text file after each one's number.
            let run = if self.binary.is_some() { Some(self.wholes::<3>(Stored::Int)?) } else { None };
            for _ in 0..run.map_or(1, |[_, count, _]| count.clamp(1, left)) {
                let [number] = self.wholes(Stored::Int)?;
                let [of_type, tags] =
                    run.map_or_else(|| self.wholes(Stored::Int), |[of_type, _, tags]| Ok([of_type, tags]))?;
                let tags = self.values(tags, Stored::Int)?;
                self.add_element(number, of_type, &tags, Stored::Int)?;
                left -= 1;
            }
        }
        Ok(())
    }

    fn blocks_of_elements(&mut self) -> Result<()> {
        let [blocks, count, _, _] = self.wholes(Stored::Size)?;
        SimplexMesh::check_count(count, "elements")?;
        for _ in 0..blocks {
            let ([dimension, entity, of_type], [count]) = (self.wholes(Stored::Int)?, self.wholes(Stored::Size)?);
            let tags = self.groups.get(&[dimension, entity]).cloned().unwrap_or_default();
            (0..count).try_for_each(|_| {
                self.wholes(Stored::Size).and_then(|[number]| self.add_element(number, of_type, &tags, Stored::Size))
            })?;
        }
        Ok(())
    }

    fn entities(&mut self) -> Result<()> {
        for (dimension, count) in self.wholes::<4>(Stored::Size)?.into_iter().enumerate() {
            for _ in 0..count {
                let [number] = self.wholes(Stored::Int)?;
                self.values(if dimension == 0 { 3 } else { 6 }, Stored::Double)?;
                let groups = self.wholes(Stored::Size).and_then(|[count]| self.values(count, Stored::Int))?;
                self.groups.insert([dimension, number], groups.into_iter().map(f64::abs).collect());
                if dimension > 0 {
                    self.wholes(Stored::Size).and_then(|[bounds]| self.values(bounds, Stored::Int))?;
                }
            }
        }
        Ok(())
    }

    /// Reads a field. The nodes or the elements that it leaves out have zeros.
    fn field(&mut self, is_on_nodes: bool) -> Result<()> {
        let names: Vec<_> = (0..self.count("names")?).map_while(|_| self.words.line()).collect();
        self.count("times").and_then(|count| self.words.values(count, None))?;
        let sizes = (0..self.count("sizes")?).map(|_| self.count("values")).collect::<Result<Vec<_>>>()?;
        let [_, components @ 1..=9, count, ..] = sizes[..] else {
            return Err(self.words.fault("should give a field's time step, components and length. Export it again"));
        };
        let name = names.first().map_or("field", |name| name.trim().trim_matches('"')).to_owned();
        let mut values =
            vec![0.0; components * if is_on_nodes { self.mesh.points.len() } else { self.mesh.cell_count() }];
        for _ in 0..count {
            let ([number], own) = (self.wholes(Stored::Int)?, self.values(components, Stored::Double)?);
            if let Some(&index) = if is_on_nodes { &self.node_of } else { &self.cell_of }.get(&number) {
                values[components * index as usize..][..components].copy_from_slice(&own);
            }
        }
        self.mesh.fields.push(DataArray { name, is_on_nodes, components, values });
        Ok(())
    }
}
