//! Gathers what each group's fields give to each piece.

use std::sync::Arc;

use rayon::prelude::*;

use super::layout::BasisSupport;
use super::spread::Spread;
use crate::tissue::network::{Link, Piece, Shape, Shapes};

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

/// For each piece. A link is dropped if its share is under `least_share` at both ends. A piece smaller than `small_px`
/// has many faint links, which together matter, so its limit is less in proportion.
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
                // Both ends must agree on whether there is a link, so each asks the same of both estimates.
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
