//! The files that a CellML model imports.

use roxmltree::Node;

use super::document::{Document, attribute, children};
use crate::Result;

/// The paths of the files that a CellML file imports, from the main file's folder. `path` is its own, and empty for the main file.
pub fn imported_paths(path: &str, text: &str) -> Result<Vec<String>> {
    let document = Document::parse(path, text)?;
    children(document.model(), "import").map(|import| path_of(&document, import)).collect()
}

fn path_of(document: &Document, import: Node) -> Result<String> {
    let address = document.required(import, "href")?.replace("%20", " ").replace('\\', "/");
    if address.contains(':') || address.starts_with('/') {
        let fault = format!(
            "names {address}, and only files at a path from the model's folder are read. Put that file beside the model, and name it so"
        );
        return Err(document.refusal(import, &fault));
    }
    let mut parts: Vec<_> = document.path.split('/').collect();
    parts.pop();
    for part in address.split('/').filter(|part| !["", "."].contains(part)) {
        if part == ".." && parts.last().is_some_and(|&last| last != "..") {
            parts.pop();
        } else {
            parts.push(part);
        }
    }
    Ok(parts.join("/"))
}

/// A component or a unit that a file takes from another.
pub struct Import<'a, 'text> {
    pub element: Node<'a, 'text>,
    pub from: &'a Document<'text>,
    /// Its name in the file that it comes from.
    pub name_there: &'a str,
}

/// The import that gives `document` a component or a unit of this name, if any does. `kind` is `component` or `units`.
pub fn import_named<'a, 'text>(
    documents: &'a [Document<'text>],
    document: &'a Document<'text>,
    kind: &'static str,
    name: &str,
) -> Result<Option<Import<'a, 'text>>> {
    for import in children(document.model(), "import") {
        let Some(element) = children(import, kind).find(|&item| attribute(item, "name") == Some(name)) else {
            continue;
        };
        let path = path_of(document, import)?;
        let from = documents.iter().find(|other| other.path == path);
        let from =
            from.ok_or_else(|| document.refusal(import, &format!("needs {path}. Put that file beside the model")))?;
        return Ok(Some(Import { element, from, name_there: document.required(element, &format!("{kind}_ref"))? }));
    }
    Ok(None)
}
