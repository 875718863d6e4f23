//! Finds the file in pasted text, as a file manager or a terminal copies it.

use std::path::PathBuf;

use percent_encoding::percent_decode_str;

/// The first line of the text that names a file, as a path or as a `file://` address.
pub fn pasted_file(text: &str) -> Option<PathBuf> {
    let path = |line: &str| match line.trim().strip_prefix("file://") {
        Some(address) => PathBuf::from(&*percent_decode_str(address).decode_utf8_lossy()),
        None => PathBuf::from(line.trim().trim_matches(['"', '\''])),
    };
    text.lines().map(path).find(|path| path.is_file())
}
