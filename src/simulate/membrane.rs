//! The cells of a simulation, and the two halves of a step that do not involve diffusion.
//!
//! Tissue that nothing has disturbed still drifts, as the gates leave their starting values. One background cell
//! follows that drift, and every voltage is stored as its deviation from the background. Quiet tissue is therefore
//! exactly zero, needs no work, and takes the background's gates when it is woken.

use crate::cell::kernel::{self, Cells, Coasting, Gates, Recent};
use crate::cell::tables::Tables;
use crate::cell::ten_tusscher::START_MV;
use crate::numeric::vector::{Instructions, Kernel, LANES, Octet, Vector};

/// Activation is the upward crossing of this voltage.
pub const ACTIVATION_MV: f32 = -30.0;
/// A second crossing sooner than this belongs to the same beat.
pub const SAME_BEAT_MS: f64 = 50.0;
/// A deviation past this is beyond the tables, and beyond physiology.
pub const RUNAWAY_MV: f32 = 800.0;

/// The undisturbed cell.
pub struct Background {
    cells: Cells,
    pub voltage_mv: f32,
}

/// What every part of the tissue needs to know about the step being taken.
pub struct Step<'a> {
    pub tables: &'a Tables,
    pub instructions: Instructions,
    pub start_ms: f64,
    longest_stride: u8,
    /// The background's cells before the step.
    pub resting: Cells,
    background_mv: [f32; 2],
    background_current: f32,
}

impl Background {
    pub fn new(tables: &Tables) -> Self {
        Self { cells: Cells::at_start(tables), voltage_mv: START_MV as f32 }
    }

    pub fn advance<'a>(&mut self, tables: &'a Tables, instructions: Instructions, number: usize) -> Step<'a> {
        let (start_ms, longest_stride) = (number as f64 * tables.dt_ms, kernel::longest_stride(number));
        struct OneCell<'a>(&'a mut Background, &'a Tables, u8);
        impl Kernel for OneCell<'_> {
            type Output = f32;
            #[inline(always)]
            fn run<V: Vector>(self) -> f32 {
                let Cells { gates, recent, coasting } = &mut self.0.cells;
                kernel::step(self.1, self.2, (gates, recent, coasting), V::splat(self.0.voltage_mv)).octet().0[0]
            }
        }
        let (resting, before_mv) = (self.cells, self.voltage_mv);
        let background_current = instructions.run(OneCell(self, tables, longest_stride));
        self.voltage_mv -= tables.dt_ms as f32 * background_current;
        Step {
            tables,
            instructions,
            start_ms,
            longest_stride,
            resting,
            background_mv: [before_mv, self.voltage_mv],
            background_current,
        }
    }
}

/// The activations of a step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Activations {
    pub all: usize,
    /// Those of nodes that had never activated.
    pub first: usize,
}

impl std::ops::AddAssign for Activations {
    fn add_assign(&mut self, other: Self) {
        self.all += other.all;
        self.first += other.first;
    }
}

/// A stretch of nodes, in octets.
pub struct Membrane {
    gates: Vec<Gates>,
    recent: Vec<Recent>,
    coasting: Vec<Coasting>,
    pub deviation_mv: Vec<Octet>,
    /// When each node last activated, or NaN.
    pub activation_ms: Vec<Octet>,
    pub activations: Activations,
}

impl Membrane {
    /// Its cells must be set before they are stepped.
    pub fn new(octets: usize) -> Self {
        Self {
            gates: vec![Gates::default(); octets],
            recent: vec![Recent::default(); octets],
            coasting: vec![Coasting::default(); octets],
            deviation_mv: vec![Octet::ZERO; octets],
            activation_ms: vec![Octet::splat(f32::NAN); octets],
            activations: Activations::default(),
        }
    }

    pub fn set_cells(&mut self, at: usize, cells: &Cells) {
        (self.gates[at], self.recent[at], self.coasting[at]) = (cells.gates, cells.recent, cells.coasting);
    }

    /// Steps the cells from octet `first` on, and writes the deviation that they alone would reach at mid-step.
    #[inline(always)]
    pub fn react<V: Vector>(&mut self, step: &Step, first: usize, mid_step_mv: &mut [Octet]) {
        let (background_mv, background_current) = (V::splat(step.background_mv[0]), V::splat(step.background_current));
        let half_step = V::splat(-0.5 * step.tables.dt_ms as f32);
        let span = first..first + mid_step_mv.len();
        let (gates, recent, coasting) =
            (&mut self.gates[span.clone()], &mut self.recent[span.clone()], &mut self.coasting[span.clone()]);
        for (at, (deviation, out)) in self.deviation_mv[span].iter().zip(mid_step_mv).enumerate() {
            let deviation = V::load(deviation);
            let current = kernel::step(
                step.tables,
                step.longest_stride,
                (&mut gates[at], &mut recent[at], &mut coasting[at]),
                deviation + background_mv,
            );
            *out = (current - background_current).mul_add(half_step, deviation).octet();
        }
    }

    /// Completes the step of one octet, given what diffusion adds, and returns its new deviation.
    #[inline(always)]
    pub fn commit<V: Vector>(&mut self, step: &Step, at: usize, mid_step_mv: V, diffusion_mv: V) -> V {
        let old = V::load(&self.deviation_mv[at]);
        let new = (mid_step_mv - old).mul_add(V::splat(2.0), diffusion_mv) + old;
        self.deviation_mv[at] = new.octet();
        let margins = [
            old + V::splat(step.background_mv[0] - ACTIVATION_MV),
            new + V::splat(step.background_mv[1] - ACTIVATION_MV),
        ];
        let crossed = margins[0].less_than(V::splat(0.0)) & !margins[1].less_than(V::splat(0.0));
        if crossed != 0 {
            self.record(step, at, crossed, margins[0].octet(), margins[1].octet());
        }
        new
    }

    #[cold]
    fn record(&mut self, step: &Step, at: usize, crossed: u32, below_mv: Octet, above_mv: Octet) {
        for lane in (0..LANES).filter(|lane| crossed >> lane & 1 == 1) {
            let share = below_mv.0[lane] / (below_mv.0[lane] - above_mv.0[lane]);
            let time_ms = step.start_ms + f64::from(share) * step.tables.dt_ms;
            let last_ms = &mut self.activation_ms[at].0[lane];
            if last_ms.is_nan() || time_ms - f64::from(*last_ms) >= SAME_BEAT_MS {
                self.activations += Activations { all: 1, first: usize::from(last_ms.is_nan()) };
                *last_ms = time_ms as f32;
            }
        }
    }

    /// The first value, counted in nodes, that has run away.
    pub fn runaway(&self) -> Option<usize> {
        self.deviation_mv.iter().flat_map(|octet| octet.0).position(|mv| mv.is_nan() || mv.abs() > RUNAWAY_MV)
    }
}
