//! Going down the columns of an array that is stored by rows.

/// The places of each column in turn, from its top. It has no end.
#[derive(Clone, Copy)]
pub struct DownColumns {
    rows: usize,
    /// From one row to the next.
    pitch: usize,
    col: usize,
    row: usize,
}

impl DownColumns {
    /// From the top of a column on.
    #[inline(always)]
    pub fn new(col: usize, rows: usize, pitch: usize) -> Self {
        Self { rows, pitch, col, row: 0 }
    }

    /// Every place of a plain array, in order.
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
