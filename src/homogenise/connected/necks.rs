//! Finds the pieces at necks. A wave lingers or fails there, so a small error costs much.

use std::f64::consts::PI;
use std::sync::Arc;

use rayon::prelude::*;

use super::contacts::{Contacts, Reached};
use super::graph::Graph;
use crate::tissue::network::Piece;

/// How far round a contact its source and its sink are taken, in lengths of the longest piece.
const REACH_PIECES: f64 = 1.5;
/// A contact is a neck if the muscle on one side is this many times as wide as itself.
const WIDENING: f64 = 2.5;

/// For each piece, the share of τ that it must meet: 1, or less the narrower its neck is.
pub fn neck_shares(graph: &Graph, pieces: &[Arc<Piece>], relaxation_ms: f64) -> Vec<f64> {
    let contacts = Contacts::new(graph, pieces);
    let reach_root_ms = REACH_PIECES * PI * relaxation_ms.sqrt();
    let pairs_at = |piece: u32| {
        let later = contacts.lists[piece as usize]
            .iter()
            .filter(move |contact| contact.other > piece && contact.conductance > 0.0);
        later.map(move |contact| [piece, contact.other])
    };
    let neck_at = |ends: [u32; 2]| {
        let widening = widening(pieces, &contacts, ends, reach_root_ms);
        (widening > WIDENING).then_some((ends, WIDENING / widening))
    };
    let necks: Vec<_> = (0..pieces.len() as u32).into_par_iter().flat_map_iter(pairs_at).filter_map(neck_at).collect();
    let mut shares = vec![1.0_f64; pieces.len()];
    for (ends, share) in necks {
        for end in ends {
            shares[end as usize] = shares[end as usize].min(share);
        }
    }
    shares
}

/// The muscle within reach is shared between the two ends by nearness. Gives the area of the larger side, over that of a
/// straight strand as wide as the border between the sides. A side does not count if the other is a dead end.
fn widening(pieces: &[Arc<Piece>], contacts: &Contacts, ends: [u32; 2], reach_root_ms: f64) -> f64 {
    let mut around = contacts.around(ends, reach_root_ms as f32);
    around.sort_unstable();
    let mut areas_px = [0.0_f64; 2];
    let mut leads_on = [false; 2];
    let mut strand_px = 0.0;
    for &Reached { piece, start } in &around {
        let own = &pieces[piece as usize];
        let side = usize::from(start == ends[1]);
        areas_px[side] += own.area_px;
        let is_beyond = |other: u32| around.binary_search_by_key(&other, |reached| reached.piece).is_err();
        leads_on[side] =
            leads_on[side] || contacts.lists[piece as usize].iter().any(|contact| is_beyond(contact.other));
        if start == ends[1] {
            continue;
        }
        let is_across = |other: u32| around.binary_search(&Reached { piece: other, start: ends[1] }).is_ok();
        for contact in contacts.lists[piece as usize].iter().filter(|contact| is_across(contact.other)) {
            // A conductance is a width times D, and a distance is a length over √D.
            let length_px = own.centre_px.distance_to(pieces[contact.other as usize].centre_px).max(f64::EPSILON);
            strand_px += f64::from(contact.conductance * contact.distance_root_ms) / length_px * reach_root_ms;
        }
    }
    let sinks_px = [0, 1].map(|side| if leads_on[1 - side] { areas_px[side] } else { 0.0 });
    sinks_px[0].max(sinks_px[1]) / strand_px
}
