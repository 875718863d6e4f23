//! Text as editors and spreadsheets save it.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes by the byte-order mark, or as UTF-16 if every other byte is zero, or as UTF-8. Failing those it falls back on
/// Windows-1252, and says so with `false`. Lines end in `\n`.
pub fn decode(bytes: &[u8]) -> (String, bool) {
    let zeros_at =
        |first: usize| bytes.len() >= 4 && bytes[first] == 0 && bytes[first + 2] == 0 && bytes[1 - first] != 0;
    let marked = Encoding::for_bom(bytes)
        .map(|(encoding, _)| encoding)
        .or(zeros_at(1).then_some(UTF_16LE))
        .or(zeros_at(0).then_some(UTF_16BE));
    let (text, sure) = match (marked, std::str::from_utf8(bytes)) {
        (Some(encoding), _) => {
            let (text, _, damaged) = encoding.decode(bytes);
            (text, !damaged)
        }
        (None, Ok(text)) => (text.into(), true),
        (None, Err(_)) => (WINDOWS_1252.decode(bytes).0, false),
    };
    // DOS programs end a file with Ctrl-Z.
    (text.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n"), sure)
}

/// Users' text for a format that is read line by line.
pub fn one_line(text: &str) -> String {
    text.chars().map(|character| if character.is_control() { ' ' } else { character }).collect()
}

/// Users' text for a CSV cell. A leading apostrophe stops a spreadsheet from running it as a formula.
pub fn inert(text: &str) -> String {
    let text = one_line(text);
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
}
