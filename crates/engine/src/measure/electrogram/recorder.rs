//! The observer that records electrograms and the voltage map.

use std::sync::Arc;

use rayon::prelude::*;

use super::lead::{Lead, Potential};
use super::map::Mapper;
use super::on_mesh::MeshLeads;
use super::recording::{Electrode, Recording};
use super::signal::{Filter, Signal};
use super::sources::CurrentSources;
use crate::measure::beat::Pacing;
use crate::measure::observer::{Electrograms, Observations, Observer};
use crate::numeric::vector::Instructions;
use crate::simulate::Simulation;
use crate::simulate::clock::DT_MS;
use crate::simulate::mapped::Mapped;
use crate::tissue::mask::Mask;

/// Samples lie this many usual time steps apart, or two of the cell's own steps if that is more.
const LEAST_INTERVAL_TICKS: usize = 4;
/// The last upstroke is over this many samples after its activation. A run waits for them, so more would be costly.
const TAIL_SAMPLES: usize = 5;
/// The fewest multiplications that are worth a thread.
const TERMS_PER_THREAD: usize = 100_000;

#[derive(Clone)]
struct ElectrodeSignal {
    is_bipolar: bool,
    filter: Filter,
    signal: Signal,
}

/// How the potentials at the poles are found: first the electrodes' in their order, and then the map's.
#[derive(Clone)]
enum Sensing {
    Lattices { height_px: f64, sources: CurrentSources, leads: Arc<[Lead]> },
    OnMesh(MeshLeads),
}

/// The observer that samples the electrodes and the voltage map during a run.
#[derive(Clone)]
pub struct Recorder {
    interval_ticks: usize,
    /// How long a beat's signal goes on after its last activation.
    tail_ms: f64,
    sensing: Sensing,
    potentials_mv: Vec<f32>,
    channels: Vec<ElectrodeSignal>,
    mapper: Option<Mapper>,
    /// When the latest beat began.
    beat_ms: f64,
}

impl Recorder {
    /// `cell_stride` is the most usual steps that the cell takes as one in any model, so that all models are sampled alike.
    pub fn new(electrodes: &[Electrode], recording: &Recording, model: &impl Mapped, cell_stride: usize) -> Self {
        let pixels = model.grid().with_step(1);
        let height_px = recording.height_mm / pixels.pixel_mm;
        let interval_ticks = LEAST_INTERVAL_TICKS.max(2 * cell_stride);
        let interval_ms = interval_ticks as f64 * DT_MS;
        let filter = Filter::new(recording.band_hz, interval_ms);
        let poles_mm = electrodes.iter().flat_map(Electrode::poles_mm);
        let mut poles_px: Vec<_> = poles_mm.map(|pole_mm| pixels.px_of(pole_mm.into())).collect();
        let mapper = recording.map.map(|polarity| Mapper::new(polarity, pixels, height_px, &filter, &mut poles_px));
        let on_lattices = || {
            let sources = CurrentSources::new(model, height_px);
            let lead = |&pole_px| Lead::new(&sources.layers, recording, pole_px, pixels.pixel_mm);
            Sensing::Lattices { height_px, leads: poles_px.par_iter().map(lead).collect::<Vec<_>>().into(), sources }
        };
        let channel = |electrode: &Electrode| ElectrodeSignal {
            is_bipolar: electrode.reference_mm.is_some(),
            filter: filter.clone(),
            signal: Signal { interval_ms, samples_mv: vec![0.0] },
        };
        Self {
            interval_ticks,
            tail_ms: TAIL_SAMPLES as f64 * interval_ms + Filter::ringing_ms(recording.band_hz),
            sensing: model
                .mesh()
                .map_or_else(on_lattices, |mesh| Sensing::OnMesh(MeshLeads::new(electrodes, recording, mesh))),
            potentials_mv: vec![0.0; poles_px.len()],
            channels: electrodes.iter().map(channel).collect(),
            mapper,
            beat_ms: 0.0,
        }
    }

    /// When the latest beat's signal ends, as far as is known.
    fn end_ms(&self, simulation: &Simulation<impl Mapped>) -> f64 {
        simulation.last_activation_ms.max(self.beat_ms) + self.tail_ms
    }

    fn read_poles(&mut self, simulation: &Simulation<impl Mapped>) {
        let (sources, leads) = match &mut self.sensing {
            Sensing::Lattices { sources, leads, .. } => (sources, leads),
            Sensing::OnMesh(leads) => return leads.read(simulation, &mut self.potentials_mv),
        };
        sources.read(simulation);
        let terms = leads.first().map_or(1, Lead::terms);
        let poles = self.potentials_mv.par_iter_mut().zip(&**leads).with_min_len(TERMS_PER_THREAD / terms + 1);
        poles.for_each(|(mv, lead)| *mv = Instructions::chosen().run(Potential(lead, &sources.layers)));
    }
}

impl<G: Mapped> Observer<G> for Recorder {
    fn carry_over(&mut self, simulation: &Simulation<G>, _: &Mask, _: &[Option<u32>]) {
        // An event changes only the cells of a mesh.
        if let Sensing::Lattices { height_px, sources, .. } = &mut self.sensing {
            *sources = CurrentSources::new(&*simulation.model, *height_px);
        }
    }

    fn observe(&mut self, simulation: &Simulation<G>, pacing: &Pacing) {
        if !simulation.has_reached_multiple_of(self.interval_ticks) {
            return;
        }
        let now_ms = simulation.time_ms();
        let begun = pacing.launches.partition_point(|launch| launch.beat_ms < now_ms);
        if let Some(launch) = pacing.launches[..begun].last().filter(|launch| launch.beat_ms != self.beat_ms) {
            self.beat_ms = launch.beat_ms;
            self.mapper.iter_mut().for_each(Mapper::begin_beat);
        }
        self.read_poles(simulation);
        let mut pole = 0;
        for ElectrodeSignal { is_bipolar, filter, signal } in &mut self.channels {
            let reference_mv = if *is_bipolar { self.potentials_mv[pole + 1] } else { 0.0 };
            signal.samples_mv.push(filter.pass(self.potentials_mv[pole] - reference_mv));
            pole += 1 + usize::from(*is_bipolar);
        }
        let is_in_the_beat = now_ms <= self.end_ms(simulation);
        if let Some(mapper) = &mut self.mapper {
            mapper.add(&self.potentials_mv, is_in_the_beat);
        }
    }

    fn needs_more_time(&self, simulation: &Simulation<G>, _: &Pacing) -> bool {
        simulation.time_ms() < self.end_ms(simulation)
    }

    fn record(&self, simulation: &Simulation<G>, _: &Pacing, seen: &mut Observations) {
        let last_turn = seen.episode.filter(|_| seen.beat.as_ref().is_some_and(|beat| beat.has_reentered));
        let start_ms = last_turn.map_or(0.0, |episode| simulation.last_activation_ms - episode.cycle_length_ms);
        seen.electrograms = Some(Electrograms {
            signals: self.channels.iter().map(|channel| channel.signal.clone()).collect(),
            measured_ms: start_ms.max(self.beat_ms)..=self.end_ms(simulation),
            map: self.mapper.as_ref().map(Mapper::map),
        });
    }
}
