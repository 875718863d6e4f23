//! Peak-to-peak voltage at a lattice of sites over all the tissue.

use serde::{Deserialize, Serialize};

use super::recording::Polarity;
use super::signal::{Filter, tip};
use crate::tissue::field::Field;
use crate::tissue::grid::Grid;
use crate::tissue::nodes::Nodes;
use crate::tissue::point::{Axis, PointPx};

/// A map has about this many sites, unless they would lie nearer each other than half their height above the sheet.
const SITES: f64 = 400.0;
const MOST_SITES_IN_A_ROW: f64 = 100.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct VoltageMap {
    pub polarity: Polarity,
    pub peak_to_peak_mv: Field,
}

impl VoltageMap {
    /// How far apart the poles of a bipolar map's pairs are.
    pub fn pair_mm(&self) -> f64 {
        let grid = self.peak_to_peak_mv.nodes.grid;
        2.0 * grid.step_px as f64 * grid.pixel_mm
    }
}

/// One filtered signal of a site, with its lowest and highest values in the present beat.
#[derive(Clone)]
struct SiteSignal {
    pole: usize,
    reference: Option<usize>,
    /// The factor that makes up for a shorter bipolar pair beside the last row or column.
    gain: f32,
    filter: Filter,
    /// The two latest samples.
    latest_mv: [f32; 2],
    low_mv: f32,
    high_mv: f32,
}

/// Builds a voltage map as a run goes on, from the potentials at a lattice of poles.
#[derive(Clone)]
pub struct Mapper {
    polarity: Polarity,
    sites: Nodes,
    /// The signals, site by site: one each for a unipolar map, and two for a bipolar one.
    channels: Vec<SiteSignal>,
}

impl Mapper {
    /// Lays out the sites, and appends the positions of the poles that they read to `poles_px`.
    pub fn new(polarity: Polarity, pixels: Grid, height_px: f64, filter: &Filter, poles_px: &mut Vec<PointPx>) -> Self {
        let (width_px, length_px) = (pixels.width_px as f64, pixels.height_px as f64);
        let least_px = (height_px / 2.0).max(width_px.max(length_px) / MOST_SITES_IN_A_ROW);
        let step_px = (width_px * length_px / SITES).sqrt().max(least_px).ceil();
        let sites = Nodes::at_vertices(pixels.with_step(step_px as usize));
        // Pairs reach one line past the tissue.
        let margin = usize::from(polarity == Polarity::Bipolar);
        let [xs, ys] = Axis::BOTH.map(|axis| {
            let ends = [-step_px, pixels.length_px(axis) as f64 + step_px];
            let lines = (0..sites.lines(axis)).map(|line| sites.line_px(axis, line));
            ends[..margin].iter().copied().chain(lines).chain(ends[1..=margin].iter().copied()).collect::<Vec<_>>()
        });
        let first = poles_px.len();
        poles_px.extend(ys.iter().flat_map(|&y| xs.iter().map(move |&x| PointPx::new(x, y))));
        let channel = |pole: usize, reference: Option<usize>| {
            let pair_px = reference.map_or(2.0 * step_px, |reference| poles_px[pole].distance_to(poles_px[reference]));
            let gain = (2.0 * step_px / pair_px) as f32;
            SiteSignal { pole, reference, gain, filter: filter.clone(), latest_mv: [0.0; 2], low_mv: 0.0, high_mv: 0.0 }
        };
        let mut channels = Vec::new();
        for site in 0..sites.count() {
            let pole = first + (site / sites.cols() + margin) * xs.len() + site % sites.cols() + margin;
            match polarity {
                Polarity::Unipolar => channels.push(channel(pole, None)),
                Polarity::Bipolar => channels.extend([1, xs.len()].map(|next| channel(pole - next, Some(pole + next)))),
            }
        }
        Self { polarity, sites, channels }
    }

    /// Forgets each signal's extremes, so that the map is of the new beat alone.
    pub fn begin_beat(&mut self) {
        for channel in &mut self.channels {
            (channel.low_mv, channel.high_mv) = (f32::MAX, f32::MIN);
        }
    }

    /// Takes one sample of every pole. The filters always get it, and the extremes only if `counts` is set.
    pub fn add(&mut self, potentials_mv: &[f32], counts: bool) {
        for channel in &mut self.channels {
            let reference_mv = channel.reference.map_or(0.0, |pole| potentials_mv[pole]);
            let mv = channel.filter.pass(channel.gain * (potentials_mv[channel.pole] - reference_mv));
            let [before, last] = channel.latest_mv;
            channel.latest_mv = [last, mv];
            if counts {
                let (_, tip_mv) = tip([before, last, mv]);
                channel.low_mv = channel.low_mv.min(mv).min(tip_mv);
                channel.high_mv = channel.high_mv.max(mv).max(tip_mv);
            }
        }
    }

    pub fn map(&self) -> VoltageMap {
        let largest_mv = |channels: &[SiteSignal]| {
            channels.iter().map(|channel| channel.high_mv - channel.low_mv).fold(0.0, f32::max)
        };
        let values = self.channels.chunks(self.channels.len() / self.sites.count()).map(largest_mv).collect();
        VoltageMap { polarity: self.polarity, peak_to_peak_mv: Field::new(self.sites, values) }
    }
}
