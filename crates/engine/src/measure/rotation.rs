//! The tips and the frequency of spiral waves, from a lattice of voltage samplers.

use std::f32::consts::{PI, TAU};

use super::beat::Pacing;
use super::observer::{Observations, Observer, Spirals, Tip};
use super::probe::VoltageSampler;
use crate::simulate::Simulation;
use crate::simulate::clock::DT_MS;
use crate::simulate::mapped::Mapped;
use crate::tissue::mask::{Mask, PixelRect};
use crate::tissue::point::PointPx;

/// The lattice has at most this many samplers a side.
const SIDE: usize = 60;
/// Phase is the angle of (voltage now, voltage one sample ago) about this voltage.
const CENTRE_MV: f32 = -40.0;
const STEPS_PER_SAMPLE: usize = 200;
/// Beats are looked for more often, since the action potential of hypoxic muscle would fit between two samples of the phase.
const STEPS_PER_LOOK: usize = 40;
/// The frequency is taken from the beats within this time before the present.
const WINDOW_MS: f64 = 2000.0;

/// The observer that finds the tips of spiral waves, and their frequency.
#[derive(Clone)]
pub struct Rotation {
    spacing_px: f64,
    cols: usize,
    samplers: Vec<Option<VoltageSampler>>,
    /// Each sampler's voltage at the last sample, less `CENTRE_MV`.
    last_mv: Vec<f32>,
    /// The same at the last look for a beat.
    looked_mv: Vec<f32>,
    last_beat_ms: Vec<f64>,
    /// When each beat at each sampler came, and how long after the one before.
    intervals_ms: Vec<[f64; 2]>,
    tips: Vec<Tip>,
    /// How many tips the last sample found.
    tip_count: usize,
}

impl Rotation {
    pub fn new(model: &impl Mapped, mask: &Mask) -> Self {
        let spacing_px = mask.width_px().max(mask.height_px()).div_ceil(SIDE);
        let (cols, rows) = ((mask.width_px() / spacing_px).max(1), (mask.height_px() / spacing_px).max(1));
        let spacing_px = spacing_px as f64;
        let sampler = |(col, row)| {
            VoltageSampler::near(model, mask, PointPx::centre_of(col, row).map(|at| at * spacing_px), spacing_px / 2.0)
        };
        let samplers: Vec<_> = PixelRect { cols: 0..cols, rows: 0..rows }.pixels().map(sampler).collect();
        let count = cols * rows;
        Self {
            spacing_px,
            cols,
            samplers,
            last_mv: vec![f32::NAN; count],
            looked_mv: vec![f32::NAN; count],
            last_beat_ms: vec![f64::NAN; count],
            intervals_ms: Vec::new(),
            tips: Vec::new(),
            tip_count: 0,
        }
    }

    /// Beats a second, from the middle half of the recent intervals. None if most of the tissue has stopped beating.
    fn frequency_hz(&self, now_ms: f64, last_stimulus_ms: f64) -> Option<f64> {
        let recent = |&&[end_ms, interval_ms]: &&[f64; 2]| {
            end_ms > now_ms - WINDOW_MS && end_ms - interval_ms > last_stimulus_ms
        };
        let mut intervals: Vec<_> =
            self.intervals_ms.iter().filter(recent).map(|[_, interval_ms]| *interval_ms).collect();
        intervals.sort_by(f64::total_cmp);
        let middle = &intervals[intervals.len() / 4..intervals.len() * 3 / 4];
        let mean_ms = middle.iter().sum::<f64>() / middle.len() as f64;
        let still_beating =
            self.last_beat_ms.iter().any(|&beat_ms| now_ms - beat_ms < mean_ms + STEPS_PER_SAMPLE as f64 * DT_MS);
        (intervals.len() * 4 >= self.samplers.len() && still_beating).then(|| 1000.0 / mean_ms)
    }
}

impl<G: Mapped> Observer<G> for Rotation {
    fn carry_over(&mut self, simulation: &Simulation<G>, mask: &Mask, _: &[Option<u32>]) {
        self.samplers = Self::new(&*simulation.model, mask).samplers;
    }

    fn observe(&mut self, simulation: &Simulation<G>, _: &Pacing) {
        if !simulation.has_reached_multiple_of(STEPS_PER_LOOK) {
            return;
        }
        let time_ms = simulation.time_ms();
        for ((sampler, looked_mv), last_beat_ms) in
            self.samplers.iter().zip(&mut self.looked_mv).zip(&mut self.last_beat_ms)
        {
            let now_mv = sampler.as_ref().map_or(f32::NAN, |sampler| sampler.read_mv(simulation) - CENTRE_MV);
            if std::mem::replace(looked_mv, now_mv) < 0.0 && now_mv >= 0.0 {
                let interval_ms = time_ms - std::mem::replace(last_beat_ms, time_ms);
                self.intervals_ms.extend(Some([time_ms, interval_ms]).filter(|_| !interval_ms.is_nan()));
            }
        }
        if !simulation.has_reached_multiple_of(STEPS_PER_SAMPLE) {
            return;
        }
        let mut phases = Vec::with_capacity(self.samplers.len());
        for ((&now_mv, last_mv), last_beat_ms) in self.looked_mv.iter().zip(&mut self.last_mv).zip(&self.last_beat_ms) {
            // Tissue that no wave has reached has no phase: an island would pass for a pair of tips.
            phases.push(if last_beat_ms.is_nan() { f32::NAN } else { last_mv.atan2(now_mv) });
            *last_mv = now_mv;
        }
        let before = self.tips.len();
        for (col, row) in (PixelRect { cols: 1..self.cols, rows: 1..phases.len() / self.cols }).pixels() {
            let at = row * self.cols + col;
            let ring = [at, at - 1, at - 1 - self.cols, at - self.cols, at].map(|at| phases[at]);
            let winding: f32 = ring.windows(2).map(|pair| (pair[1] - pair[0] + PI).rem_euclid(TAU) - PI).sum();
            if winding.abs() > PI {
                self.tips.push(Tip { time_ms, at_px: PointPx::corner_of(col, row).map(|at| at * self.spacing_px) });
            }
        }
        self.tip_count = self.tips.len() - before;
    }

    fn record(&self, simulation: &Simulation<G>, pacing: &Pacing, seen: &mut Observations) {
        let frequency_hz = self.frequency_hz(simulation.time_ms(), pacing.end_ms);
        seen.spirals = Some(Spirals { tips: self.tips.clone(), tip_count: self.tip_count, frequency_hz });
    }
}
