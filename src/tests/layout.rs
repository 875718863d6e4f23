//! Which file may import which. Tests may import anything.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// A module imports only from those before it.
const ORDER: &[&str] = &[
    "error",
    "numbers",
    "priority",
    "progress",
    "memo",
    "any_case",
    "free_memory",
    "numeric",
    "tissue",
    "cell",
    "simulate",
    "measure",
    "homogenise",
    "scenario",
    "experiment",
    "slide",
    "render",
    "files",
    "input",
    "export",
    "app::workbench",
    "app::ui",
    "app",
    "cli",
    "lib",
];

/// Each file of the library by its module's path, such as `cell::ionic`, with its text.
fn sources() -> BTreeMap<String, String> {
    fn visit(folder: &Path, module: &str, found: &mut BTreeMap<String, String>) {
        for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            let inner = match path.file_stem().unwrap().to_str().unwrap() {
                "tests" | "main" => continue,
                "mod" => module.to_owned(),
                name if module.is_empty() => name.to_owned(),
                name => format!("{module}::{name}"),
            };
            if path.is_dir() {
                visit(&path, &inner, found);
            } else {
                found.insert(inner, std::fs::read_to_string(path).unwrap());
            }
        }
    }
    let mut found = BTreeMap::new();
    visit(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), "", &mut found);
    found
}

/// Every path of two or more names in some code, macros included. `prefix` stands before the braces that hold the code.
fn collect_paths(code: TokenStream, prefix: &[String], paths: &mut Vec<Vec<String>>) {
    let (mut path, mut colons) = (prefix.to_vec(), 0);
    for token in code {
        let continues = colons == 2;
        colons = if matches!(&token, TokenTree::Punct(mark) if mark.as_char() == ':') { colons + 1 } else { 0 };
        match token {
            TokenTree::Ident(name) => {
                if !continues {
                    paths.push(std::mem::replace(&mut path, prefix.to_vec()));
                }
                path.push(name.to_string());
            }
            TokenTree::Group(group) if continues && group.delimiter() == Delimiter::Brace => {
                collect_paths(group.stream(), &std::mem::take(&mut path), paths);
            }
            TokenTree::Group(group) => collect_paths(group.stream(), &[], paths),
            _ => {}
        }
    }
    paths.push(path);
    paths.retain(|path| path.len() > 1 && path != prefix);
}

fn paths_in(text: &str) -> Vec<Vec<String>> {
    let mut paths = Vec::new();
    collect_paths(text.parse().unwrap(), &[], &mut paths);
    paths
}

/// The file that a path in a module leads to, if it is one of ours.
fn file_of(path: &[String], module: &str, files: &BTreeMap<String, String>) -> Option<String> {
    let is_child = files.contains_key(&format!("{module}::{}", path[0]));
    if !is_child && !["crate", "self", "super"].contains(&path[0].as_str()) {
        return None;
    }
    let mut full: Vec<&str> = module.split("::").collect();
    for name in path {
        match name.as_str() {
            "crate" => full.clear(),
            "self" => {}
            "super" => full.truncate(full.len() - 1),
            name => full.push(name),
        }
    }
    let mut modules = (1..=full.len()).rev().map(|length| full[..length].join("::"));
    Some(modules.find(|module| files.contains_key(module)).unwrap_or("lib".into()))
}

/// The files that each file imports.
fn imports(files: &BTreeMap<String, String>) -> BTreeMap<&str, BTreeSet<String>> {
    let of_file = |module: &str, text: &str| {
        paths_in(text).iter().filter_map(|path| file_of(path, module, files)).filter(|file| file != module).collect()
    };
    files.iter().map(|(module, text)| (module.as_str(), of_file(module, text))).collect()
}

/// The files that lie on a circle of imports, or lead into one.
fn circular(files: &BTreeMap<String, String>) -> Vec<&str> {
    let mut left = imports(files);
    while let Some(free) = left.keys().copied().find(|file| left[file].iter().all(|other| !left.contains_key(&**other)))
    {
        left.remove(free);
    }
    left.into_keys().collect()
}

fn out_of_order(files: &BTreeMap<String, String>) -> Vec<String> {
    let rank = |file: &str| {
        let holds = |module: &&str| file == *module || file.starts_with(&format!("{module}::"));
        ORDER.iter().position(holds).unwrap_or_else(|| panic!("{file} has no place in the order"))
    };
    let mut faults = Vec::new();
    for (file, imported) in imports(files) {
        let later = imported.iter().filter(|other| rank(other) > rank(file));
        faults.extend(later.map(|other| format!("{file} imports {other}")));
    }
    faults
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    assert_eq!(circular(&sources()), [""; 0]);
}

#[test]
fn a_module_imports_only_from_those_before_it() {
    assert_eq!(out_of_order(&sources()), [""; 0]);
}

#[test]
fn only_the_ui_knows_egui() {
    for (module, text) in sources().iter().filter(|(module, _)| !module.starts_with("app::ui")) {
        let is_of_the_screen = |path: &Vec<String>| ["egui", "egui_plot", "eframe", "rfd"].contains(&path[0].as_str());
        assert!(!paths_in(text).iter().any(is_of_the_screen), "{module}");
    }
}

#[test]
fn a_circle_and_a_wrong_order_are_found() {
    let files = [
        ("tissue", "mod a; mod b; fn f() { a::g() }"),
        ("tissue::a", "use super::{b::{B, C}, D};"),
        ("tissue::b", "fn h(x: u8) { format!(\"{}\", crate::cell::X); } // crate::tissue::a"),
        ("cell", "pub(crate) const X: u8 = 0;"),
    ];
    let files = files.map(|(module, text)| (module.to_owned(), text.to_owned())).into();
    assert_eq!(circular(&files), ["tissue", "tissue::a"]);
    assert_eq!(out_of_order(&files), ["tissue::b imports cell"]);
}
