//! Connected homogenisation: one unknown for each connected piece of muscle around a coarse node.

mod basis;
mod parts;
mod relax;
mod tune;

use std::sync::Arc;

use rayon::prelude::*;

use self::parts::Part;
use self::relax::Stiffness;
use crate::error::Result;
use crate::progress::Progress;
use crate::tissue::grid::Grid;
use crate::tissue::mask::{Mask, Pixel};
use crate::tissue::network::{Link, NO_UNKNOWN, Network, Sets, Shares};
use crate::tissue::runs::{Contact, areas, label};
use crate::tissue::tensor::Tensor;

pub fn env(n: &str, d: f64) -> f64 {
    std::env::var(n).map_or(d, |v| v.parse().unwrap())
}

/// The share of the mass matrix that is not lumped. In clean tissue this is close to the sheet's own.
const CONSISTENT_MASS: f64 = 0.75;
/// An unknown with less than this share of a block's area may be merged into a neighbour.
const LIGHT_SHARE: f64 = 0.05;
/// It is merged if its other links add up to less than this share of the link to that neighbour.
const LOOSE_SHARE: f64 = 0.1;

/// `corrected` gives the diffusivity that makes up for the coarse grid, in mm²/ms.
pub fn connect(
    mask: &Mask,
    blocks: Grid,
    tensor: Tensor,
    corrected: &(dyn Fn(f64) -> f64 + Sync),
    progress: &Progress,
) -> Result<Network> {
    progress.begin("Shaping the basis functions");
    let t = std::time::Instant::now();
    let lap = |n: &str| {
        if env("LAP", 0.0) > 0.0 {
            eprintln!("{n} {:?}", t.elapsed())
        }
    };
    let mask = without_islands(mask, &blocks);
    let stiffness = Stiffness::new(&mask, tensor);
    lap("islands");
    let shaped = basis::shape(&mask, &blocks, &stiffness, progress)?;
    lap("shape");
    let node_cols = blocks.width_px + 1;
    let shares = |node: usize| Shares { weights: shaped(node % node_cols, node / node_cols), ..Shares::NONE };
    let mut basis: Vec<_> = (0..blocks.with_step(1).nodes()).into_par_iter().map(shares).collect();
    drop(shaped);
    let mut parts = parts::cut(&mask, &blocks, tensor, &|col, row| basis[row * node_cols + col].weights);
    lap("cut");
    let homes = parts::number(&mut parts, &blocks);
    let homes = merge_light_unknowns(&mut parts, &homes, &blocks);
    for part in &parts {
        for (run, row) in part.runs.iter().flat_map(|run| [(run, run.row), (run, run.row + 1)]) {
            for shares in &mut basis[row * node_cols..][run.cols.start..=run.cols.end] {
                shares.unknowns = part.unknowns;
            }
        }
    }
    basis.par_iter_mut().filter(|shares| shares.unknowns == [NO_UNKNOWN; 4]).for_each(|shares| *shares = Shares::NONE);
    lap("number");
    let (masses, links) = assemble(&parts, homes.len());
    let mut network = Network { blocks, mask: Arc::new(mask), basis, homes, masses, links, materials: Vec::new() };

    progress.begin("Tuning the links");
    network.materials = tune::tune(&mut parts, &network, (&stiffness, tensor), corrected, progress)?;
    network.links = assemble(&parts, network.homes.len()).1;
    network.links.iter_mut().for_each(|link| link.stiffness /= blocks.pixel_mm.powi(2));
    lap("tune");
    Ok(network)
}

/// Sets aside islands under a quarter of a block, unless they are the largest piece there is.
fn without_islands(mask: &Mask, blocks: &Grid) -> Mask {
    let (runs, count) = label(mask.width_px(), mask.height_px(), Contact::Corner, |col, row| mask.conducts(col, row));
    let areas = areas(&runs, count);
    let least_px = (blocks.element(0, 0).area() / 4).min(areas.iter().copied().max().unwrap_or(0));
    let mut kept = mask.clone();
    for run in runs.iter().filter(|run| areas[run.piece] < least_px) {
        run.cols.clone().for_each(|col| kept.set(col, run.row, Pixel::Collagen));
    }
    kept
}

/// The row sums of M, and the entries of M and K between different unknowns.
fn assemble(parts: &[Part], unknowns: usize) -> (Vec<f64>, Vec<Link>) {
    let (mut masses, mut links) = (vec![0.0; unknowns], Vec::new());
    let consistent = env("CM", CONSISTENT_MASS);
    for part in parts {
        for (a, &from) in part.unknowns.iter().enumerate().filter(|&(_, &unknown)| unknown != NO_UNKNOWN) {
            masses[from as usize] += part.mass[a].iter().sum::<f64>();
            for (b, &to) in part.unknowns.iter().enumerate().filter(|&(_, &to)| to < from) {
                links.push(Link {
                    ends: [from, to],
                    mass: consistent * part.mass[a][b],
                    stiffness: part.stiffness[a][b],
                });
            }
        }
    }
    links.sort_by_key(|link| link.ends);
    links.dedup_by(|later, first| {
        if later.ends == first.ends {
            (first.mass, first.stiffness) = (first.mass + later.mass, first.stiffness + later.stiffness);
        }
        later.ends == first.ends
    });
    (masses, links)
}

/// Merges each unknown that has next to no mass and follows one neighbour anyway. Returns the new homes.
fn merge_light_unknowns(parts: &mut [Part], homes: &[u32], blocks: &Grid) -> Vec<u32> {
    let (masses, links) = assemble(parts, homes.len());
    let (mut totals, mut strongest) = (vec![0.0; homes.len()], vec![(0.0, NO_UNKNOWN); homes.len()]);
    for link in &links {
        for [from, to] in [link.ends, [link.ends[1], link.ends[0]]] {
            totals[from as usize] -= link.stiffness;
            if -link.stiffness > strongest[from as usize].0 {
                strongest[from as usize] = (-link.stiffness, to);
            }
        }
    }
    let light_px = env("LIGHT", LIGHT_SHARE) * blocks.element(0, 0).area() as f64;
    let loose = env("LOOSE", LOOSE_SHARE);
    let mut sets = Sets::new(homes.len());
    for (unknown, &(strength, neighbour)) in strongest.iter().enumerate() {
        if neighbour != NO_UNKNOWN && masses[unknown] < light_px && totals[unknown] - strength < loose * strength {
            sets.join(unknown as u32, neighbour);
        }
    }
    // The heaviest of each set names it.
    let mut by_mass: Vec<u32> = (0..homes.len() as u32).collect();
    by_mass.sort_by(|&a, &b| masses[b as usize].total_cmp(&masses[a as usize]));
    let (mut renamed, mut new_homes) = (vec![NO_UNKNOWN; homes.len()], Vec::new());
    let mut heaviest = vec![NO_UNKNOWN; homes.len()];
    by_mass.into_iter().rev().for_each(|unknown| heaviest[sets.root(unknown) as usize] = unknown);
    for (root, &unknown) in heaviest.iter().enumerate().filter(|&(_, &unknown)| unknown != NO_UNKNOWN) {
        renamed[root] = new_homes.len() as u32;
        new_homes.push(homes[unknown as usize]);
    }
    let corners = parts.iter_mut().flat_map(|part| &mut part.unknowns).filter(|unknown| **unknown != NO_UNKNOWN);
    corners.for_each(|unknown| *unknown = renamed[sets.root(*unknown) as usize]);
    new_homes
}
