//! Cuts the text of a Myokit file into statements, and those into tokens.

use crate::Result;

/// One logical line. It goes on over the next while a bracket is open, or after a backslash.
pub struct Statement<'a> {
    pub line: usize,
    pub indent: usize,
    pub tokens: Vec<Token<'a>>,
    /// What follows a colon: a description, or the value of a key.
    pub remark: Option<&'a str>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    /// A name, with any dots in it.
    Name(&'a str),
    Number(f64),
    /// What stands in square brackets: a unit, or a heading.
    Bracketed(&'a str),
    Symbol(&'a str),
}

const SYMBOLS: [&str; 17] = ["==", "!=", "<=", ">=", "//", "+", "-", "*", "/", "%", "^", "<", ">", "=", "(", ")", ","];
const TRIPLE_QUOTE: &str = "\"\"\"";

/// The statements of the `[[model]]` section, which must come first. A protocol or a script after it is not read.
pub fn statements(text: &str) -> Result<Vec<Statement<'_>>> {
    let mut lines = text.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty());
    let first = lines.find(|(line, _)| !line.trim_start().starts_with('#'));
    if !first.is_some_and(|(line, _)| line.trim().starts_with("[[model]]")) {
        let line = first.map_or(1, |(_, line)| line);
        return Err(format!(
            "It is not a cell model: line {line} starts neither a CellML <model> nor Myokit's [[model]]. Choose a .cellml or a .mmt file."
        ));
    }
    let mut statements = Vec::new();
    while let Some((text, line)) = lines.next().filter(|(text, _)| !text.trim_start().starts_with("[[")) {
        let spaces = text.chars().take_while(|character| character.is_whitespace());
        let indent = spaces.fold(0, |width, space| if space == '\t' { width / 8 * 8 + 8 } else { width + 1 });
        let mut statement = Statement { line, indent, tokens: Vec::new(), remark: None };
        let (mut goes_on, mut open) = (true, 0);
        let mut next = Some((text, line));
        while goes_on {
            let (text, number) = next.ok_or_else(|| format!("On line {line}, a bracket is never closed. Close it."))?;
            goes_on = statement.read(text, number, &mut open)? || open > 0;
            next = if goes_on { lines.next() } else { None };
        }
        let quoted = statement.remark.and_then(|remark| remark.strip_prefix(TRIPLE_QUOTE));
        if quoted.is_some_and(|start| !start.contains(TRIPLE_QUOTE))
            && !lines.any(|(text, _)| text.contains(TRIPLE_QUOTE))
        {
            return Err(format!("On line {line}, a text in triple quotes never ends. Close it."));
        }
        statements.extend((!statement.tokens.is_empty()).then_some(statement));
    }
    Ok(statements)
}

impl<'a> Statement<'a> {
    /// Adds a line's tokens, and counts its brackets in `open`. Returns whether it ends in a backslash.
    fn read(&mut self, mut text: &'a str, line: usize, open: &mut isize) -> Result<bool> {
        loop {
            text = text.trim_start();
            let length_of = |is_inside: fn(char) -> bool| text.find(|own| !is_inside(own)).unwrap_or(text.len());
            let (token, length) = match text.chars().next() {
                None | Some('#') => return Ok(false),
                Some('\\') => return Ok(true),
                Some(':') => {
                    self.remark = Some(text[1..].trim());
                    return Ok(false);
                }
                Some('[') => {
                    let end = text.find(']').ok_or_else(|| format!("On line {line}, [ is never closed. Close it."))?;
                    (Token::Bracketed(text[1..end].trim()), end + 1)
                }
                Some('0'..='9' | '.') => {
                    let digits = &text[..number_length(text)];
                    let fault = |_| format!("On line {line}, {digits} is not a number. Correct it.");
                    (Token::Number(digits.parse().map_err(fault)?), digits.len())
                }
                Some('a'..='z' | 'A'..='Z' | '_') => {
                    let length = length_of(|own| own.is_ascii_alphanumeric() || own == '_' || own == '.');
                    (Token::Name(&text[..length]), length)
                }
                Some(other) => {
                    let symbol = SYMBOLS.iter().find(|symbol| text.starts_with(**symbol));
                    let symbol =
                        symbol.ok_or_else(|| format!("On line {line}, {other:?} has no meaning. Correct it."))?;
                    *open += isize::from(*symbol == "(") - isize::from(*symbol == ")");
                    (Token::Symbol(symbol), symbol.len())
                }
            };
            self.tokens.push(token);
            text = &text[length..];
        }
    }
}

/// The length of the number that a text starts with, with any exponent.
fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let is_inside = |at: usize| match bytes[at] {
        b'0'..=b'9' | b'.' | b'e' | b'E' => true,
        b'+' | b'-' => matches!(bytes[at - 1], b'e' | b'E'),
        _ => false,
    };
    (1..bytes.len()).find(|&at| !is_inside(at)).unwrap_or(bytes.len())
}
