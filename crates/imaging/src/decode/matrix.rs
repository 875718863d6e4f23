//! A matrix of numbers as CSV or text, with a line for each row of pixels.

use fibrolens_engine::error::{Error, Result, refuse};
use fibrolens_engine::progress::Progress;
use fibrolens_host::text;

use super::decoding::check_size;
use crate::doubt::{Doubt, Topic};
use crate::slide::picture::{Picture, Samples};

pub const MAX_BYTES: u64 = 1 << 30;

pub fn is_text(start: &[u8]) -> bool {
    !text::decode(&start[..start.len().min(512) & !1])
        .0
        .chars()
        .any(|character| character.is_control() && !character.is_whitespace())
}

/// The cells of a line, less their quotes and any empty ones at its end.
fn cells(line: &str, separator: Option<char>) -> Vec<&str> {
    let mut quoted = false;
    let is_break = |character: char| {
        quoted ^= character == '"';
        !quoted && separator.map_or(character.is_whitespace(), |separator| character == separator)
    };
    let cells = line.split(is_break).map(|cell| cell.trim().trim_matches('"').trim());
    let mut cells: Vec<_> = cells.filter(|cell| separator.is_some() || !cell.is_empty()).collect();
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}

/// Parses a cell as a number, a boolean or NA. A comma that is still inside a cell is a decimal comma.
fn number(cell: &str) -> Option<f64> {
    cell.parse().ok().or_else(|| match cell.to_ascii_lowercase().as_str() {
        "true" => Some(1.0),
        "false" => Some(0.0),
        "na" => Some(f64::NAN),
        other => other.replacen(',', ".", 1).replacen('−', "-", 1).parse().ok(),
    })
}

/// The separator of a line's numbers, or None for whitespace. Commas are tried last, since they may be decimal commas.
fn find_separator(line: &str) -> Option<char> {
    let numbers = |separator: &Option<char>| cells(line, *separator).into_iter().filter_map(number).count();
    let marked = [Some(';'), Some('\t'), Some('|')].into_iter().find(|separator| numbers(separator) > 1);
    let spaced = numbers(&None) > 1 && !line.contains(", ");
    marked.unwrap_or((line.contains(',') && !spaced).then_some(','))
}

/// Whether values go up or down in even steps, but for rounding, as the numbers or the positions of pixels do.
fn is_evenly_spaced(values: impl Iterator<Item = f64>) -> bool {
    let values: Vec<_> = values.collect();
    let [first, _, _, _, .., last] = values[..] else { return false };
    let step = (last - first) / (values.len() - 1) as f64;
    values.iter().zip(0..).all(|(value, place)| (value - first - step * f64::from(place)).abs() < 0.25 * step.abs())
}

/// Whether a line's cells name or number the columns. `next` holds the cells of the line after it.
fn is_heading(cells: &[&str], next: &[&str]) -> bool {
    let numbers = || cells.iter().filter_map(|cell| number(cell));
    // The first cell may stand over the labels of the rows.
    let counts = |cells: &[&str], skipped| is_evenly_spaced(cells.iter().skip(skipped).filter_map(|cell| number(cell)));
    let is_title = 2 * numbers().count() < cells.len() && number(cells[0]).is_none();
    let is_from_pandas =
        cells.len() > 1 && cells[0].is_empty() && numbers().zip(0..).all(|(value, label)| value == f64::from(label));
    // A map of angles may be evenly spaced too, but then in every row.
    is_title
        || is_from_pandas
        || (0..2).any(|skipped| counts(cells, skipped)) && !(0..2).any(|skipped| counts(next, skipped))
}

/// Splits a line of digits with no separator into one cell for each digit. Fewer than four digits may be one number, and are
/// left whole.
fn unpacked(cells: Vec<&str>) -> Vec<&str> {
    match cells[..] {
        [digits] if digits.len() >= 4 && digits.bytes().all(|byte| byte.is_ascii_digit()) => {
            (0..digits.len()).map(|at| &digits[at..=at]).collect()
        }
        _ => cells,
    }
}

/// Whether rows start with the coordinates of places on a grid: no two the same, but each coordinate many times.
fn is_list_of_cells(values: &[f64], width: usize) -> bool {
    let rows = values.len() / width;
    let distinct = |cols: std::ops::Range<usize>| {
        let keys =
            values.chunks(width).map(|row| row[cols.clone()].iter().map(|value| value.to_bits()).collect::<Vec<_>>());
        keys.collect::<std::collections::HashSet<_>>().len()
    };
    (2..=16).contains(&width)
        && rows >= 30
        && distinct(0..width.min(3)) == rows
        && distinct(0..1).max(distinct(1..2)) * 2 <= rows
}

pub fn decode(bytes: &[u8], progress: &Progress) -> Result<Picture> {
    let text = text::decode(bytes).0;
    // Not every # starts a comment: a spreadsheet's errors, such as #DIV/0!, must be reported.
    let is_data =
        |line: &&str| !line.starts_with("# ") && !line.starts_with('%') && line.contains(char::is_alphanumeric);
    let lines = || text.lines().zip(1..).filter(|(line, _)| is_data(&line.trim_start()));
    let separator = lines()
        .filter_map(|(line, _)| line.contains(|c: char| c.is_ascii_digit() || "EN".contains(c)).then_some(line))
        .take(50)
        .map(find_separator)
        .last()
        .flatten();
    let mut values = Vec::new();
    let mut width = None;
    let mut notes = Vec::new();
    let mut labelled_rows = false;
    let total = lines().count();
    let next_lines = lines().skip(1).map(|(line, _)| line).chain([""]);
    for (done, ((line, line_number), next_line)) in lines().zip(next_lines).enumerate() {
        progress.report(done as f64 / total as f64)?;
        let [own, next] = [line, if width.is_none() { next_line } else { "" }].map(|line| cells(line, separator));
        let is_heading = width.is_none() && is_heading(&own, &next);
        let cells = unpacked(own);
        if is_heading {
            labelled_rows = cells.len() > 1 && cells[0].is_empty();
            notes.push(format!("Line {line_number} was taken for a heading, and skipped."));
            continue;
        }
        let cells = cells.get(usize::from(labelled_rows)..).unwrap_or_default();
        let (first_line, expected) = *width.get_or_insert((line_number, cells.len()));
        if cells.len() != expected {
            refuse!(
                "Line {line_number} has {} values, but line {first_line} has {expected}. Every row of pixels must be equally long.",
                cells.len()
            );
        }
        for (column, cell) in (1 + usize::from(labelled_rows)..).zip(cells) {
            let not_a_number = || {
                Error::Input(format!(
                    "Line {line_number}, column {column} holds {:?}, which is not a number. Leave only the matrix in the file.",
                    cell.chars().take(30).collect::<String>()
                ))
            };
            values.push(number(cell).ok_or_else(not_a_number)?);
        }
    }
    let Some((_, mut width)) = width.filter(|&(_, width)| width > 0) else {
        refuse!("It is text, but holds no matrix of numbers. Export the mask as PNG, TIFF or CSV.")
    };
    if is_list_of_cells(&values, width) {
        refuse!(
            "It is a list of cells by their coordinates, such as a mesh or a scar file of MonoAlg3D, and not a matrix of pixels. Export the mask as PNG or TIFF, or as text with a line for each row of pixels."
        );
    }
    let counts_down = |col: usize| is_evenly_spaced(values.iter().skip(col).step_by(width).copied());
    if !labelled_rows && width > 1 && counts_down(0) && !counts_down(1) {
        values = values.chunks(width).flat_map(|row| &row[1..]).copied().collect();
        width -= 1;
        labelled_rows = true;
    }
    if labelled_rows {
        notes.push("The first column was taken for row labels, and skipped.".into());
    }
    if separator.is_some_and(|separator| {
        lines().last().is_some_and(|(line, _)| line.trim_end_matches(' ').ends_with(separator))
    }) {
        notes.push("The last column is blank, and was left out.".into());
    }
    match values.iter().filter(|value| !value.is_finite()).count() {
        0 => {}
        count => notes.push(format!("{count} of the values are NaN or infinite, and were taken as empty space.")),
    }
    notes.drain(..notes.len().saturating_sub(5));
    check_size(width, values.len() / width, 8)?;
    let text = "The file has one number on each line, and was read as a mask one pixel wide. Save a line for each row of pixels, \
                with commas or spaces between them.";
    let doubts = Vec::from_iter((width == 1 && values.len() > 1).then(|| Doubt::new(Topic::Labels, text)));
    Ok(Picture { notes, doubts, ..Picture::new("text matrix", [width, values.len() / width, 1], Samples::F64(values)) })
}
