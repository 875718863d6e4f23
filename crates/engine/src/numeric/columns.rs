//! Going down the columns of an array that is stored by rows.

/// An endless cursor over the indices of an array stored by rows: down each column in turn, from its top.
#[derive(Clone, Copy)]
pub struct DownColumns {
    rows: usize,
    /// The distance in the array from one row to the next.
    pitch: usize,
    col: usize,
    row: usize,
}

impl DownColumns {
    /// A cursor that starts at the top of column `col`.
    #[inline(always)]
    pub fn new(col: usize, rows: usize, pitch: usize) -> Self {
        Self { rows, pitch, col, row: 0 }
    }

    /// A cursor over every index of a plain array, in order.
    pub fn in_order() -> Self {
        Self::new(0, usize::MAX, 1)
    }

    #[inline(always)]
    pub fn next_place(&mut self) -> usize {
        let place = self.row * self.pitch + self.col;
        self.row += 1;
        if self.row == self.rows {
            self.row = 0;
            self.col += 1;
        }
        place
    }
}
