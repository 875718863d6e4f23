//! Text as editors and spreadsheets save it.

/// The remedy for a path from Windows that was pasted into a TOML file.
pub const BACKSLASH_ADVICE: &str =
    "Between double quotes a backslash starts an escape: write the path with /, or between single quotes.";

/// Decodes UTF-8, or UTF-16 with a byte-order mark. Says whether all of it was text. Lines end in `\n`.
pub fn decode(bytes: &[u8]) -> (String, bool) {
    let (text, _, is_damaged) = encoding_rs::UTF_8.decode(bytes);
    // DOS programs end a file with Ctrl-Z.
    let text = text.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n");
    let is_all_text = !is_damaged && !text.contains('\0');
    (text, is_all_text)
}

/// Makes a user's text fit for a format that is read line by line, by turning control characters into spaces.
pub fn one_line(text: &str) -> String {
    text.chars().map(|character| if character.is_control() { ' ' } else { character }).collect()
}

/// Makes a user's text safe for a CSV cell. A leading apostrophe stops a spreadsheet from running it as a formula.
pub fn inert(text: &str) -> String {
    let text = one_line(text);
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
}
