//! Joins each piece to a neighbour wherever the two together still even out within τ, the smallest first.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use rayon::prelude::*;

use super::partition::{SLACK, face_conductances};
use super::{Piece, owners, voxel_of};
use crate::error::Result;
use crate::progress::Progress;
use crate::tissue::network::NO_PIECE;
use crate::volume::diffusivity::VolumeDiffusivity;
use crate::volume::grid::{is_within, moved, number_of};
use crate::volume::links::STEPS;
use crate::volume::octants::FACES;

/// The resistance from a piece's mean to its end, times its mass, over its relaxation time. This is exact for a strand.
const INNER_RESISTANCE: f64 = PI * PI / 3.0;

/// The pieces that one touches, in order, each with the number of faces that they share on each axis.
pub fn contacts(piece: &Piece, number: usize, piece_of: &[u32], size_px: [usize; 3]) -> Vec<(u32, [u32; 3])> {
    let mut found = BTreeMap::<u32, [u32; 3]>::new();
    for &place in &piece.places {
        for (face, &steps) in STEPS[..FACES].iter().enumerate() {
            let beyond = moved(voxel_of(place), steps);
            let other = if is_within(beyond, size_px) { piece_of[number_of(beyond, size_px)] } else { NO_PIECE };
            if other != NO_PIECE && other as usize != number {
                found.entry(other).or_default()[face / 2] += 1;
            }
        }
    }
    found.into_iter().collect()
}

/// About the relaxation time of two pieces together: the slower one's, and that of the exchange between them.
fn joint_ms(a: &Piece, b: &Piece, conductance_per_ms: f64) -> f64 {
    let [mass_a, mass_b] = [a, b].map(|piece| piece.places.len() as f64);
    let resistance =
        1.0 / conductance_per_ms + INNER_RESISTANCE * (a.relaxation_ms / mass_a + b.relaxation_ms / mass_b);
    a.relaxation_ms.max(b.relaxation_ms) * (mass_a - mass_b).abs().max(0.7 * (mass_a + mass_b)) / (mass_a + mass_b)
        + resistance * mass_a * mass_b / (mass_a + mass_b)
}

pub fn merged(
    mut pieces: Vec<Piece>,
    diffusivity: &VolumeDiffusivity,
    relaxation_ms: f64,
    progress: &Progress,
) -> Result<Vec<Piece>> {
    let (grid, piece_of) = (diffusivity.grid, owners(&pieces, diffusivity.grid.size_px));
    let cells: Vec<_> = pieces.iter().map(|piece| diffusivity.cell_at(voxel_of(piece.places[0]))).collect();
    let of_piece = |(number, piece): (usize, &Piece)| -> Vec<(u32, f32)> {
        let per_face = face_conductances(diffusivity.at(voxel_of(piece.places[0])), grid.voxel_mm);
        let alike = contacts(piece, number, &piece_of, grid.size_px)
            .into_iter()
            .filter(|&(other, _)| cells[other as usize] == cells[number]);
        alike.map(|(other, faces)| (other, (0..3).map(|axis| faces[axis] as f32 * per_face[axis]).sum())).collect()
    };
    let mut conductances: Vec<_> = pieces.par_iter().enumerate().map(of_piece).collect();
    // The piece that each has joined, or itself.
    let mut hosts: Vec<_> = (0..pieces.len()).collect();
    let mut by_size = hosts.clone();
    by_size.sort_by_key(|&number| pieces[number].places.len());
    for own in by_size {
        progress.check()?;
        let mut by_host = BTreeMap::<usize, f64>::new();
        for &(other, conductance) in &conductances[own] {
            let host =
                std::iter::successors(Some(other as usize), |&piece| Some(hosts[piece]).filter(|&host| host != piece))
                    .last();
            host.filter(|&host| host != own)
                .inspect(|&host| *by_host.entry(host).or_default() += f64::from(conductance));
        }
        let joint =
            by_host.into_iter().map(|(host, conductance)| (joint_ms(&pieces[own], &pieces[host], conductance), host));
        let Some((joint_ms, host)) =
            joint.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|&(ms, _)| ms <= SLACK * relaxation_ms)
        else {
            continue;
        };
        let (places, own_conductances) =
            (std::mem::take(&mut pieces[own]).places, std::mem::take(&mut conductances[own]));
        pieces[host].places.extend(places);
        conductances[host].extend(own_conductances);
        (pieces[host].relaxation_ms, hosts[own]) = (joint_ms, host);
    }
    pieces.retain(|piece| !piece.places.is_empty());
    Ok(pieces)
}
