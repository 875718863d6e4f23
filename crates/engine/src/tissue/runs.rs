//! Connected pieces of a grid of cells, found from the runs in each row.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::mask::PixelRect;

/// Consecutive cells of one row that all belong to one piece.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RowRun {
    pub row: usize,
    pub cols: Range<usize>,
    pub piece: usize,
}

impl RowRun {
    pub fn rect(&self) -> PixelRect {
        PixelRect { cols: self.cols.clone(), rows: self.row..self.row + 1 }
    }
}

/// What joins two cells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Connectivity {
    /// A shared corner is enough.
    Corner,
    Edge,
}

/// The runs of the cells where `filled(col, row)`, row by row, and the number of pieces.
pub fn label(
    cols: usize,
    rows: usize,
    contact: Connectivity,
    filled: impl Fn(usize, usize) -> bool,
) -> (Vec<RowRun>, usize) {
    // Until the last pass, `piece` points to an earlier run of the same piece, or to the run itself.
    fn root(runs: &mut [RowRun], mut run: usize) -> usize {
        while runs[run].piece != run {
            runs[run].piece = runs[runs[run].piece].piece;
            run = runs[run].piece;
        }
        run
    }
    let mut runs: Vec<RowRun> = Vec::new();
    let mut above = 0..0;
    let overlap = usize::from(contact == Connectivity::Edge);
    for row in 0..rows {
        let first = runs.len();
        let mut col = 0;
        while let Some(start) = (col..cols).find(|&col| filled(col, row)) {
            col = (start..cols).find(|&col| !filled(col, row)).unwrap_or(cols);
            let this = runs.len();
            runs.push(RowRun { row, cols: start..col, piece: this });
            while above.start < above.end && runs[above.start].cols.end < start + overlap {
                above.start += 1;
            }
            for other in above.clone() {
                if runs[other].cols.start + overlap > col {
                    break;
                }
                let (a, b) = (root(&mut runs, other), root(&mut runs, this));
                runs[a.max(b)].piece = a.min(b);
            }
        }
        above = first..runs.len();
    }
    let mut pieces = 0;
    for run in 0..runs.len() {
        runs[run].piece = if runs[run].piece == run {
            pieces += 1;
            pieces - 1
        } else {
            runs[runs[run].piece].piece
        };
    }
    (runs, pieces)
}

/// The number of cells in each piece.
pub fn areas(runs: &[RowRun], pieces: usize) -> Vec<usize> {
    let mut areas = vec![0; pieces];
    runs.iter().for_each(|run| areas[run.piece] += run.cols.len());
    areas
}
