//! One CellML file as a tree of elements, within the limits of size.

use quick_xml::events::Event;
use roxmltree::{Node, ParsingOptions};

use crate::{DEEPEST_NESTING, Result};

const CELLML_NAMESPACES: &str = "http://www.cellml.org/cellml/";
const MOST_NODES: u32 = 2_000_000;

pub struct Document<'a> {
    /// The file's path from the main file's folder. It is empty for the main file.
    pub path: &'a str,
    tree: roxmltree::Document<'a>,
    /// The offset at which each line starts.
    line_starts: Vec<usize>,
}

impl<'a> Document<'a> {
    pub fn parse(path: &'a str, text: &'a str) -> Result<Self> {
        // XML allows nothing before its declaration, but editors and mail leave blank lines there.
        let (blank, text) = text.split_at(text.len() - text.trim_start().len());
        let skipped = blank.matches('\n').map(|_| 0);
        let line_starts: Vec<_> = skipped.chain([0]).chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        check_limits(text).map_err(|(at, cause)| format!("On {}, {cause}.", place_in(path, &line_starts, at)))?;
        let options = ParsingOptions { allow_dtd: true, nodes_limit: MOST_NODES, ..ParsingOptions::default() };
        let subject = if path.is_empty() { "It" } else { path };
        let tree = roxmltree::Document::parse_with_options(text, options).map_err(|error| {
            format!("{subject} is not well-formed XML: {error}. If it was cut short or edited, download it again.")
        })?;
        let document = Self { path, tree, line_starts };
        let root = document.model();
        if !is_cellml(root, "model") {
            return Err(document.refusal(root, "is not a CellML <model>. Choose a CellML or a Myokit file"));
        }
        Ok(document)
    }

    pub fn model(&self) -> Node<'_, 'a> {
        self.tree.root_element()
    }

    pub fn place(&self, element: Node) -> String {
        place_in(self.path, &self.line_starts, element.range().start)
    }

    /// A message that names an element and its line. `fault` goes on from the element's name.
    pub fn refusal(&self, element: Node, fault: &str) -> String {
        format!("On {}, <{}> {fault}.", self.place(element), element.tag_name().name())
    }

    /// An attribute that must be there, in any namespace.
    pub fn required<'n>(&self, element: Node<'n, '_>, name: &str) -> Result<&'n str> {
        attribute(element, name).ok_or_else(|| self.refusal(element, &format!("has no {name}. Give it one")))
    }

    pub fn number(&self, element: Node, text: &str) -> Result<f64> {
        let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
        number.ok_or_else(|| {
            self.refusal(element, &format!("holds {:?}, which is not a number. Correct it", text.trim()))
        })
    }
}

fn place_in(path: &str, line_starts: &[usize], offset: usize) -> String {
    let line = line_starts.partition_point(|&start| start <= offset);
    if path.is_empty() { format!("line {line}") } else { format!("line {line} of {path}") }
}

/// Refuses what would make the tree's parser overflow the stack or the memory, with its offset in the text.
fn check_limits(text: &str) -> std::result::Result<(), (usize, String)> {
    let (mut reader, mut depth) = (quick_xml::Reader::from_str(text), 0_usize);
    loop {
        let offset = reader.buffer_position() as usize;
        match reader.read_event() {
            Ok(Event::Start(element)) if depth == DEEPEST_NESTING => {
                let name = String::from_utf8_lossy(element.name().as_ref()).into_owned();
                let cause =
                    format!("<{name}> is nested past the limit of {DEEPEST_NESTING} levels. Split the equation");
                return Err((offset, cause));
            }
            Ok(Event::Start(_)) => depth += 1,
            Ok(Event::End(_)) => depth = depth.saturating_sub(1),
            Ok(Event::DocType(doctype)) if doctype.windows(8).any(|word| word == b"<!ENTITY") => {
                return Err((
                    offset,
                    "<!DOCTYPE> declares entities, which are not expanded. Write their text in place".into(),
                ));
            }
            Ok(Event::Eof) => return Ok(()),
            Ok(_) => {}
            Err(error) => {
                let cause = format!(
                    "the XML is not well-formed: {error}. If the file was cut short or edited, download it again"
                );
                return Err((reader.error_position() as usize, cause));
            }
        }
    }
}

pub fn attribute<'a>(element: Node<'a, '_>, name: &str) -> Option<&'a str> {
    element.attributes().find(|attribute| attribute.name() == name).map(|attribute| attribute.value().trim())
}

pub fn is_cellml(element: Node, name: &str) -> bool {
    let tag = element.tag_name();
    tag.name() == name && tag.namespace().is_some_and(|namespace| namespace.starts_with(CELLML_NAMESPACES))
}

/// The CellML elements of a name directly inside another.
pub fn children<'a, 'text>(parent: Node<'a, 'text>, name: &'static str) -> impl Iterator<Item = Node<'a, 'text>> {
    parent.children().filter(move |child| is_cellml(*child, name))
}
