//! A sparse matrix whose rows sum to zero, stored so that eight rows are multiplied at once.
//!
//! Eight unknowns that are numbered together lie close together, so their rows share most columns.

use crate::numeric::vector::{LANES, Octet, Vector, flush_denormals};
use crate::tissue::network::Link;

/// Consecutive rows of a sparse matrix. A row's product sums each link's weight times the difference to its other end.
pub struct SparseRows {
    octets: Vec<EightRows>,
    columns: Vec<Column>,
}

struct EightRows {
    /// For each row, what a stored weight of 1 stands for.
    units: Octet,
    /// For each row, the sum of its weights, which is its diagonal entry negated.
    sums: Octet,
    /// The range of `SparseRows::columns` that belongs to these eight rows.
    columns: std::ops::Range<usize>,
}

/// One column of eight rows. Weights have 16 bits, since on a large model a step waits for them to come from memory.
#[derive(Clone, Copy)]
struct Column {
    other: u32,
    weights: [i16; LANES],
}

impl SparseRows {
    /// Packs rows of links. Each weight is a link's share times `factor`.
    pub fn new(rows: &[Vec<Link>], factor: f32) -> Self {
        let (mut octets, mut columns) = (Vec::new(), Vec::new());
        let mut others = Vec::new();
        for rows in rows.chunks(LANES) {
            others.clear();
            others.extend(rows.iter().flatten().map(|link| link.other));
            others.sort_unstable();
            others.dedup();
            let first = columns.len();
            columns.extend(others.iter().map(|&other| Column { other, weights: [0; LANES] }));
            // Columns with no weight make the count a multiple of four.
            let padding = others.last().map(|&other| Column { other, weights: [0; LANES] });
            columns.extend(padding.into_iter().cycle().take(others.len().next_multiple_of(4) - others.len()));
            let [mut units, mut sums] = [Octet::ZERO; 2];
            for (lane, row) in rows.iter().enumerate() {
                let unit = row.iter().map(|link| link.share.abs()).fold(0.0, f32::max) / f32::from(i16::MAX);
                for link in row {
                    let place = first + others.partition_point(|&other| other < link.other);
                    columns[place].weights[lane] = (link.share / unit).round() as i16;
                }
                units.0[lane] = factor * unit;
                sums.0[lane] = factor * row.iter().map(|link| link.share).sum::<f32>();
            }
            octets.push(EightRows { units, sums, columns: first..columns.len() });
        }
        columns.shrink_to_fit();
        Self { octets, columns }
    }

    /// The unknowns that these rows read. One may come several times.
    pub fn others(&self) -> impl Iterator<Item = usize> {
        self.columns.iter().map(|column| column.other as usize)
    }

    /// The sum of the weights in each of the eight rows numbered `at`.
    #[inline(always)]
    pub fn sums<V: Vector>(&self, at: usize) -> V {
        V::load(&self.octets[at].sums)
    }

    /// The product of the eight rows numbered `at` with `values`, of which `own` are those rows' own.
    #[inline(always)]
    pub fn product<V: Vector>(&self, at: usize, own: V, values: &[Octet]) -> V {
        let (EightRows { units, columns, .. }, values) = (&self.octets[at], Octet::flattened(values));
        // Four sums, so that none waits for another.
        let mut sums = [V::splat(0.0); 4];
        for four in self.columns[columns.clone()].as_chunks::<4>().0 {
            for (sum, column) in sums.iter_mut().zip(four) {
                *sum = column.add_to(*sum, own, values);
            }
        }
        flush_denormals(((sums[0] + sums[1]) + (sums[2] + sums[3])) * V::load(units))
    }
}

impl Column {
    #[inline(always)]
    fn add_to<V: Vector>(&self, sum: V, own: V, values: &[f32]) -> V {
        let other = V::splat(values[self.other as usize]);
        (other - own).mul_add(V::load_whole(&self.weights), sum)
    }
}
