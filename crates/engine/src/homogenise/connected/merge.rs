//! Joins pieces that were cut smaller than they need be.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::graph::Graph;
use super::layout::Places;
use super::sealed::Sealed;
use crate::tissue::network::Piece;
use crate::tissue::point::PointPx;

/// For each piece, the conductance to each other that it may yet join.
type Candidates = Vec<BTreeMap<usize, f64>>;

/// Smallest first, each piece joins a neighbour with its kind of cell if their union still evens out in time. Two pieces for which
/// `tile_before` gives the same tile have been tried in an earlier pass, and are not tried again.
pub fn merged(
    graph: &Graph,
    pieces: &[Arc<Piece>],
    time_ms: f64,
    tile_before: impl Fn(&Piece) -> Option<[i64; 2]>,
) -> Vec<Arc<Piece>> {
    let tiles_before: Vec<_> = pieces.iter().map(|piece| tile_before(piece)).collect();
    let cell = |piece: usize| graph.cell(pieces[piece].nodes[0]);
    let is_untried = |[a, b]: [usize; 2]| tiles_before[a].is_none() || tiles_before[a] != tiles_before[b];
    let mut candidates = candidates(graph, pieces, |[a, b]| cell(a) == cell(b) && is_untried([a, b]));
    let mut pieces = pieces.to_vec();
    let mut is_gone = vec![false; pieces.len()];
    // Ties go to the piece nearer the middle of the sheet, so that a rotated mask gives the same pieces.
    let remoteness_px = |piece: &Piece| graph.offset_from_middle_px(piece.centre_px).distance_to(PointPx::default());
    // Floats that are not negative are ordered as their bits are.
    let turn = |number: usize, piece: &Piece| (piece.area_px.to_bits(), remoteness_px(piece).to_bits(), number);
    let mut waiting: BTreeSet<_> = pieces.iter().enumerate().map(|(number, piece)| turn(number, piece)).collect();
    while let Some((_, _, number)) = waiting.pop_first() {
        let own = std::mem::take(&mut candidates[number]);
        for &other in own.keys() {
            candidates[other].remove(&number);
        }
        // Neighbours are tried in order of conductance over area, which keeps pieces compact.
        let mut others: Vec<_> =
            own.iter().map(|(&other, conductance)| (other, conductance / pieces[other].area_px)).collect();
        others.sort_by_key(|&(other, _)| remoteness_px(&pieces[other]).to_bits());
        others.sort_by(|a, b| b.1.total_cmp(&a.1));
        let union_with = |(other, _): (usize, f64)| {
            let mut nodes = [&pieces[number].nodes[..], &pieces[other].nodes[..]].concat();
            nodes.sort();
            Sealed::new(graph, &nodes).relaxes_within(time_ms).then_some((other, nodes))
        };
        let Some((host, nodes)) = others.into_iter().find_map(union_with) else { continue };
        waiting.remove(&turn(host, &pieces[host]));
        pieces[host] = Arc::new(graph.piece(nodes));
        waiting.insert(turn(host, &pieces[host]));
        is_gone[number] = true;
        for (other, conductance) in own.into_iter().filter(|&(other, _)| other != host) {
            join(&mut candidates, [host, other], conductance);
        }
    }
    pieces.into_iter().zip(is_gone).filter(|&(_, is_gone)| !is_gone).map(|(piece, _)| piece).collect()
}

fn join(candidates: &mut Candidates, [a, b]: [usize; 2], conductance: f64) {
    *candidates[a].entry(b).or_default() += conductance;
    *candidates[b].entry(a).or_default() += conductance;
}

fn candidates(graph: &Graph, pieces: &[Arc<Piece>], may_join: impl Fn([usize; 2]) -> bool) -> Candidates {
    let places = Places::new(graph, &pieces.iter().map(|piece| &**piece).collect::<Vec<_>>());
    let owned =
        || pieces.iter().enumerate().flat_map(|(number, piece)| piece.nodes.iter().map(move |&node| (node, number)));
    let owners: Vec<_> = owned().map(|(_, number)| number).collect();
    let mut candidates = vec![BTreeMap::new(); pieces.len()];
    for (place, (node, own)) in owned().enumerate() {
        // The first four links are to later nodes, so each link is met once.
        for (other_place, (_, conductance)) in places.around(place).into_iter().zip(graph.links(node)).take(4) {
            let other = owners.get(other_place as usize).copied().unwrap_or(own);
            if other != own && conductance > 0.0 && may_join([own, other]) {
                join(&mut candidates, [own, other], conductance.into());
            }
        }
    }
    candidates
}
