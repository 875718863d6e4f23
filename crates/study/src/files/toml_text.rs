//! Versioned TOML files, with errors placed by their line.

use std::path::Path;

use fibrolens_engine::error::{Error, Result, refuse};
use fibrolens_host::{disk, inputs, text};
use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue};

use crate::scenario::FORMAT;

const MAX_BYTES: u64 = 256 << 20;

pub fn read_text(path: &Path) -> Result<String> {
    inputs::protect(path);
    match text::decode(&disk::read(path, MAX_BYTES)?) {
        (text, true) => Ok(text),
        _ => refuse!("{} is not UTF-8 text, nor UTF-16 with a byte-order mark. Save it as UTF-8.", path.display()),
    }
}

/// The line, counted from 1, that holds a byte.
fn line_at(text: &str, byte: usize) -> usize {
    text.bytes().take(byte).filter(|&byte| byte == b'\n').count() + 1
}

/// The line of a dotted key, or of as much of it as the file holds. Numbers in the key count tables from 1.
pub fn line_of(text: &str, key: &str) -> Option<usize> {
    let root = DeTable::parse(text).ok()?;
    let mut parts = key.split('.');
    let mut value = root.get_ref().get(parts.next()?)?;
    for part in parts {
        let inner = match value.get_ref() {
            DeValue::Array(items) => part.parse::<usize>().ok().and_then(|number| items.get(number - 1)),
            other => other.get(part),
        };
        value = inner.unwrap_or(value);
    }
    Some(line_at(text, value.span().start))
}

/// Parses a TOML file that starts with `format = N`, and places any error by its line.
pub fn parse_versioned<T: DeserializeOwned>(text: &str) -> Result<T> {
    let placed = |error: toml::de::Error| {
        let line = line_at(text, error.span().map_or(0, |span| span.start));
        let shown: String = text.lines().nth(line - 1).unwrap_or_default().trim().chars().take(60).collect();
        let cause = format!("Line {line} (`{shown}`): {}.", error.message().trim_end_matches(['.', '\n']));
        let has_escape = shown.split('"').nth(1).is_some_and(|quoted| quoted.contains('\\'));
        Error::Input(if has_escape { format!("{cause} {}", text::BACKSLASH_ADVICE) } else { cause })
    };
    // The version comes first, since a newer file may hold anything.
    let first_table = text.find("\n[").unwrap_or(text.len());
    let head = text[..first_table].parse::<toml::Table>().or_else(|_| text.parse()).map_err(placed)?;
    match head.get("format").map(toml::Value::as_integer) {
        Some(Some(format)) if format > FORMAT.into() => refuse!(
            "It is in format {format}, from a newer Fibrolens; this one reads up to format {FORMAT}. Update Fibrolens."
        ),
        Some(Some(1..)) => toml::from_str(text).map_err(placed),
        Some(_) => refuse!("Its format must be a whole number from 1, with no quotes: format = {FORMAT}"),
        None => refuse!("It does not say its format. Start it with the line: format = {FORMAT}"),
    }
}
