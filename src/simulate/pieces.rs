//! The solver for the connected model: one sparse product a step.

use std::sync::Arc;

use rayon::prelude::*;

use super::events::Events;
use super::membrane::{Background, Membrane, Step};
use super::solver::{Drive, Place, Solver, Sources};
use crate::cell::population::Out;
use crate::cell::prepared::Cell;
use crate::numeric::columns::DownColumns;
use crate::numeric::prefetch::CACHE_LINE_BYTES;
use crate::numeric::vector::{Instructions, Kernel, LANES, Octet, Vector, flush_denormals};
use crate::tissue::network::{Link, Network};

/// The pieces that one thread takes at a time. With fewer, handing them over would cost more than their step.
const BAND_PIECES: usize = 1024;
/// How far ahead the weights are asked for.
const AHEAD_COLUMNS: usize = 150;
const COLUMNS_IN_CACHE_LINE: usize = CACHE_LINE_BYTES / size_of::<Column>();

#[derive(Clone)]
pub struct PieceSolver {
    count: usize,
    /// Each piece's area over the time step.
    px2_per_ms: Arc<[f32]>,
    bands: Vec<Band>,
    mid_step: Vec<Octet>,
}

/// Some pieces in a row, with their rows of the matrix. Eight pieces in a row lie close together, and share most columns.
#[derive(Clone)]
struct Band {
    membrane: Membrane,
    octets: Arc<[Rows]>,
    columns: Arc<[Column]>,
    /// What diffusion added in the last step.
    diffusion_mv: Vec<Octet>,
}

/// Those of eight pieces.
struct Rows {
    /// What a weight of 1 stands for: a share of the difference in voltage, which a step takes.
    units: Octet,
    /// Where their columns end.
    end: usize,
}

/// Weights have 16 bits, since on a large sheet a step waits for them to come from memory.
struct Column {
    other: u32,
    weights: [i16; LANES],
}

impl Band {
    fn new(rows: &[Vec<Link>], exchange_ms: f64, cell: &Cell) -> Self {
        let per_step = (cell.dt_ms / exchange_ms) as f32;
        let (mut octets, mut columns) = (Vec::new(), Vec::new());
        for rows in rows.chunks(LANES) {
            let mut units = Octet::ZERO;
            for (unit, row) in units.0.iter_mut().zip(rows) {
                *unit = row.iter().map(|link| link.share.abs()).fold(0.0, f32::max) / f32::from(i16::MAX);
            }
            let mut entries: Vec<_> =
                rows.iter().enumerate().flat_map(|(lane, row)| row.iter().map(move |link| (lane, link))).collect();
            entries.sort_by_key(|(_, link)| link.other);
            for column in entries.chunk_by(|a, b| a.1.other == b.1.other) {
                let mut weights = [0; LANES];
                column.iter().for_each(|&(lane, link)| weights[lane] = (link.share / units.0[lane]).round() as i16);
                columns.push(Column { other: column[0].1.other, weights });
            }
            octets.push(Rows { units: units * Octet::splat(per_step), end: columns.len() });
        }
        Self {
            membrane: Membrane::new(cell, octets.len()),
            diffusion_mv: vec![Octet::ZERO; octets.len()],
            octets: octets.into(),
            columns: columns.into(),
        }
    }
}

impl PieceSolver {
    pub fn new(network: &Network, cell: &Cell) -> Self {
        let count = network.pieces.len();
        let bands =
            network.links.par_chunks(BAND_PIECES).map(|rows| Band::new(rows, network.exchange_ms, cell)).collect();
        let px2_per_ms = network.pieces.iter().map(|piece| (piece.area_px / cell.dt_ms) as f32).collect();
        Self { count, px2_per_ms, bands, mid_step: vec![Octet::ZERO; count.div_ceil(LANES)] }
    }

    /// One of the membrane's arrays plus `offset`.
    fn read(&self, part: fn(&Membrane) -> &[Octet], offset: f32) -> Vec<f32> {
        let octets = self.bands.iter().flat_map(|band| part(&band.membrane));
        octets.flat_map(|octet| octet.0).take(self.count).map(|value| value + offset).collect()
    }
}

struct Diffuse<'a> {
    band: &'a mut Band,
    first_octet: usize,
    mid_step: &'a [Octet],
    step: &'a Step<'a>,
}

impl Kernel for Diffuse<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { band, first_octet, mid_step, step } = self;
        let mut start = 0;
        let mut span = band.membrane.span(step, 0, band.octets.len());
        for (at, rows) in band.octets.iter().enumerate() {
            let own = V::load(&mid_step[first_octet + at]);
            let later = band.columns.get(start + AHEAD_COLUMNS..rows.end + AHEAD_COLUMNS).unwrap_or_default();
            later.iter().step_by(COLUMNS_IN_CACHE_LINE).for_each(|column| V::prefetch(column));
            // Two sums, so that neither waits for the other.
            let mut sums = [V::splat(0.0); 2];
            for column in &band.columns[start..rows.end] {
                let other = V::splat(mid_step[column.other as usize / LANES].0[column.other as usize % LANES]);
                sums = [sums[1], (other - own).mul_add(V::load_whole(&column.weights), sums[0])];
            }
            let diffusion_mv = flush_denormals((sums[0] + sums[1]) * V::load(&rows.units));
            band.diffusion_mv[at] = diffusion_mv.octet();
            span.commit(at, own, diffusion_mv);
            start = rows.end;
        }
    }
}

impl Solver for PieceSolver {
    fn step(&mut self, step: &Step, drives: &[Drive], events: &mut Events) -> Result<(), usize> {
        let Self { bands, mid_step, .. } = self;
        let halves = bands.par_iter_mut().zip(mid_step.par_chunks_mut(BAND_PIECES / LANES));
        halves.for_each(|(band, octets)| {
            band.membrane.react(step, 0..octets.len(), Out { octets, places: DownColumns::in_order() });
        });
        for drive in drives {
            for &(unknown, share) in &drive.site.shares {
                mid_step[unknown as usize / LANES].0[unknown as usize % LANES] += share * drive.half_step_mv;
            }
        }
        let runaways = bands.par_iter_mut().enumerate().filter_map(|(number, band)| {
            step.tick.instructions.run(Diffuse { band, first_octet: number * BAND_PIECES / LANES, mid_step, step });
            Some(number * BAND_PIECES + band.membrane.runaway()?)
        });
        let runaway = runaways.min();
        for (band, first) in bands.iter_mut().zip((0..).step_by(BAND_PIECES)) {
            events.take(&mut band.membrane.events, |at| first + at);
        }
        runaway.map_or(Ok(()), Err)
    }

    fn deviation_mv(&self, unknown: usize) -> f32 {
        self.bands[unknown / BAND_PIECES].membrane.deviation_mv[unknown % BAND_PIECES / LANES].0[unknown % LANES]
    }

    /// It is that of the middle of the last step.
    fn inflow(&self, _: Instructions, out: &mut [f32]) {
        let parts = out.chunks_mut(BAND_PIECES).zip(self.px2_per_ms.chunks(BAND_PIECES));
        for (band, (out, px2_per_ms)) in self.bands.iter().zip(parts) {
            for (piece, (out, px2_per_ms)) in out.iter_mut().zip(px2_per_ms).enumerate() {
                *out = px2_per_ms * band.diffusion_mv[piece / LANES].0[piece % LANES];
            }
        }
    }

    fn place(&self, unknown: usize) -> Option<Place<'_>> {
        Some((&self.bands[unknown / BAND_PIECES].membrane, unknown % BAND_PIECES))
    }

    fn take_over<'a>(&mut self, background: &Background, source: &Sources<'a, '_>) {
        self.bands.par_iter_mut().enumerate().for_each(|(number, band)| {
            let source_of =
                |at: usize| Some(number * BAND_PIECES + at).filter(|&piece| piece < self.count).and_then(source);
            band.membrane.take_over(background, source_of);
        });
    }

    fn voltages_mv(&self, background_mv: f32) -> Vec<f32> {
        self.read(|membrane| &membrane.deviation_mv, background_mv)
    }

    fn activations_ms(&self) -> Vec<f32> {
        self.read(|membrane| &membrane.activation_ms, 0.0)
    }
}
