//! The basis functions of each group of pieces, and the links between pieces that follow from them.
//!
//! Each basis function Ψ is found by over-relaxation on the pieces near its own, and is zero beyond them. Small entries of R
//! are dropped, and the diagonal makes each row of A sum to zero. No link joins muscle that has no path. A is kept in 16 bits,
//! and charge is conserved to that rounding.

use std::sync::Arc;

use rayon::prelude::*;

use super::design::Design;
use super::graph::Graph;
use super::layout::{BasisSupport, GroupLayout};
use super::system::BasisSystem;
use crate::error::{Result, refuse};
use crate::numeric::vector::{Baseline, Instructions, Kernel, Octet, Vector, flush_denormals};
use crate::progress::Progress;
use crate::tissue::network::{Link, Piece, SHAPE_UNIT, Shape, Shapes};

/// Sweeps go on until about this share of the first error is left.
const ERROR_SHARE: f64 = 0.001;
/// The stricter share for short pieces, and for a nine-point stencil, whose rate of convergence is only estimated.
const STRICT_ERROR_SHARE: f64 = 0.00002;
/// This many sweeps are added, since the first ones gain less than the later ones.
const EXTRA_SWEEPS: usize = 2;
const MOST_SWEEPS: usize = 2000;
/// A basis function that strays less than this from its mean over a piece is taken as flat there.
const FAINTEST_SHAPE: f32 = 0.005;

/// The basis functions of one group. Each list is in the order of the window, and each lane belongs to a piece of the group.
pub struct Spread {
    pub means: Vec<Octet>,
    /// How each basis function varies about its mean on each piece, where that is worth keeping.
    pub shapes: Vec<LocalShape>,
    /// The values of all the shapes, one shape after another.
    pub values: Arc<[i16]>,
}

/// The variation of one basis function about its mean on one piece of a window.
pub struct LocalShape {
    pub lane: u32,
    /// The place in the window of the piece that the shape lies on.
    pub place: u32,
    /// Where the shape's values start in [`Spread::values`].
    pub start: u32,
}

pub fn spread(
    graph: &Graph,
    layout: &GroupLayout,
    window: &BasisSupport,
    design: &Design,
    progress: &Progress,
) -> Result<Spread> {
    if graph.has_diagonals {
        spread_with::<8>(graph, layout, window, design, progress)
    } else {
        spread_with::<4>(graph, layout, window, design, progress)
    }
}

fn spread_with<const LINKS: usize>(
    graph: &Graph,
    layout: &GroupLayout,
    window: &BasisSupport,
    design: &Design,
    progress: &Progress,
) -> Result<Spread> {
    let pieces: Vec<_> = window.pieces.iter().map(|&piece| &*layout.pieces[piece as usize]).collect();
    let levelling = design.exchange_ms() * design.levelling_per_ms;
    // The means of a field over the pieces decay at the rate 1, and the rest of it at s/τ + s·β or faster.
    let lowest = (design.exchange_ms() / design.relaxation_ms() + levelling).min(1.0);
    let system = BasisSystem::<LINKS>::new(graph, &pieces, design.exchange_ms(), levelling as f32, lowest);
    let error_share = if window.is_exact { STRICT_ERROR_SHARE } else { ERROR_SHARE };
    let sweeps = (error_share.ln() / system.contraction.ln()).ceil() as usize + EXTRA_SWEEPS;
    if sweeps > MOST_SWEEPS {
        refuse!(
            "The pixels are too small for this diffusivity: the connected model would need over {MOST_SWEEPS} iterations. \
             Use larger pixels, by resampling if need be, or a lower diffusivity."
        );
    }
    let mut loads = vec![Octet::ZERO; window.pieces.len()];
    let mut fields = vec![Octet::ZERO; system.rows.len()];
    for lane in 0..window.group_size {
        loads[lane].0[lane] = 1.0;
        fields[system.pieces[lane].clone()].fill(loads[lane]);
    }
    let mut means = loads.clone();
    for _ in 0..sweeps {
        progress.check()?;
        let (levelling, means, fields) = (levelling as f32, &mut means[..], &mut fields[..]);
        Instructions::chosen().run(RelaxationPass { system: &system, levelling, loads: &loads, means, fields });
    }

    let (mut shapes, mut values) = (Vec::new(), Vec::new());
    for ((places, &mean), place) in system.pieces.iter().zip(&means).zip(0..) {
        let on_piece = &fields[places.clone()];
        let largest = on_piece
            .iter()
            .fold(Baseline::splat(0.0), |largest, values| {
                largest.max((Baseline::load(values) - Baseline::load(&mean)).abs())
            })
            .octet();
        for lane in (0..window.group_size).filter(|&lane| largest.0[lane] > FAINTEST_SHAPE) {
            shapes.push(LocalShape { lane: lane as u32, place, start: values.len() as u32 });
            values.extend(on_piece.iter().map(|values| ((values.0[lane] - mean.0[lane]) / SHAPE_UNIT) as i16));
        }
    }
    Ok(Spread { means, shapes, values: values.into() })
}

/// One sweep of successive over-relaxation: updates every node once, and brings the pieces' means up to date.
struct RelaxationPass<'a, const LINKS: usize> {
    system: &'a BasisSystem<LINKS>,
    /// The exchange time times the grid correction, s·β.
    levelling: f32,
    loads: &'a [Octet],
    means: &'a mut [Octet],
    fields: &'a mut [Octet],
}

impl<const LINKS: usize> Kernel for RelaxationPass<'_, LINKS> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { system, levelling, loads, means, fields } = self;
        for ((rows, load), mean) in system.pieces.iter().zip(loads).zip(means) {
            let lack = V::load(load) - V::load(mean) * V::splat(1.0 - levelling);
            let mut sum = V::splat(0.0);
            for row in &system.rows[rows.clone()] {
                let place = row.place as usize;
                let mut parts = [lack * V::splat(row.gain), V::load(&fields[place]) * V::splat(row.own_weight)];
                for way in 0..LINKS {
                    let other = V::load(&fields[row.others[way] as usize]);
                    parts[way % 2] = other.mul_add(V::splat(row.weights[way]), parts[way % 2]);
                }
                let next = flush_denormals(parts[0] + parts[1]);
                fields[place] = next.octet();
                sum = next.mul_add(V::splat(row.share), sum);
            }
            *mean = sum.octet();
        }
    }
}

pub fn shapes(count: usize, windows: &[BasisSupport], spreads: &[Arc<Spread>]) -> Shapes {
    let with_targets = || {
        windows.iter().zip(spreads).zip(0..).flat_map(|((window, spread), store)| {
            spread.shapes.iter().map(move |shape| {
                let source = window.pieces[shape.lane as usize];
                (window.pieces[shape.place as usize] as usize, Shape { source, store, start: shape.start })
            })
        })
    };
    Shapes::new(count, with_targets, spreads.iter().map(|spread| spread.values.clone()).collect())
}

/// The links of each piece. A link is dropped if its share is under `least_share` at both ends. A piece smaller than
/// `small_px` has many faint links, which together matter, so its limit is less in proportion.
pub fn links(
    pieces: &[Arc<Piece>],
    windows: &[BasisSupport],
    spreads: &[Arc<Spread>],
    least_share: f32,
    small_px: f32,
) -> Vec<Vec<Link>> {
    let areas_px: Vec<_> = pieces.iter().map(|piece| piece.area_px as f32).collect();
    // A share times the target's area is the same both ways, but for the errors of the two windows.
    let shared_px = |window: usize, place: usize, lane: usize| {
        spreads[window].means[place].0[lane] * areas_px[windows[window].pieces[place] as usize]
    };
    let group_and_lane =
        windows.iter().zip(0..).flat_map(|(window, group)| (0..window.group_size).map(move |lane| (group, lane)));
    let homes: Vec<(usize, usize)> = group_and_lane.collect();
    let of_group = |(group, window): (usize, &BasisSupport)| {
        let mut links = vec![Vec::new(); window.group_size];
        for &(other, place) in &window.places {
            let (other_group, other_lane) = homes[other as usize];
            let least_px = |own: u32| {
                let smaller_px = areas_px[own as usize].min(areas_px[other as usize]);
                least_share * smaller_px * (smaller_px / small_px).min(1.0)
            };
            for (lane, links) in links.iter_mut().enumerate() {
                let (own, own_estimate_px) = (window.pieces[lane], shared_px(group, place as usize, lane));
                // Both ends must agree on whether there is a link, so each applies the same test to both estimates.
                if own == other || own_estimate_px.abs() <= least_px(own) / 4.0 {
                    continue;
                }
                let Some(own_place) = windows[other_group].place_of(own) else { continue };
                let other_estimate_px = shared_px(other_group, own_place, other_lane);
                let mean_px = (own_estimate_px + other_estimate_px) / 2.0;
                if other_estimate_px.abs() > least_px(own) / 4.0 && mean_px.abs() > least_px(own) {
                    links.push(Link { other, share: mean_px / areas_px[own as usize] });
                }
            }
        }
        links
    };
    windows.par_iter().enumerate().flat_map_iter(of_group).collect()
}
