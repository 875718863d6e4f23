//! Two corrections to the Galerkin stiffness: for what the basis cannot represent, and for the coarse grid.
//!
//! Both come from two trial fields that rise along x and along y, and that the coarse model finds easiest to carry.

use rayon::prelude::*;

use super::env;
use super::parts::Part;
use super::relax::{Constraint, Planes, Stiffness};
use crate::error::Result;
use crate::numeric::ldl::{Factors, Pattern};
use crate::numeric::vector::Vector;
use crate::progress::Progress;
use crate::tissue::element::Element;
use crate::tissue::medium::Material;
use crate::tissue::network::{NO_UNKNOWN, Network};
use crate::tissue::tensor::Tensor;

/// Holds the trial fields in place at the image's edge: x on the left and right, y at the top and bottom.
struct Held {
    cols: Vec<crate::numeric::vector::Octet>,
    last_row: usize,
}

impl Constraint<2> for Held {
    #[inline(always)]
    fn restrict<V: Vector>(&self, row: usize, at: usize, inverse_diagonal: V, [x, y]: [V; 2]) -> [V; 2] {
        [
            x * inverse_diagonal * V::load(&self.cols[at - 1]),
            y * inverse_diagonal * V::splat(f32::from(row != 0 && row != self.last_row)),
        ]
    }
}

/// For each unknown, the trial fields in pixels, with y up.
fn coordinates(network: &Network, tensor: Tensor, progress: &Progress) -> Result<Vec<[f64; 2]>> {
    let (blocks, count) = (network.blocks, network.homes.len());
    let cols = blocks.node_cols() as u32;
    let positions: Vec<_> = network.homes.iter().map(|home| [(home % cols) as i32, (home / cols) as i32]).collect();
    let pull = tensor.axes().minor / (env("PULL", 8.0) * blocks.step_px as f64).powi(2);
    let mut places: Vec<_> = (0..count as u32).map(|unknown| (unknown, unknown)).collect();
    let (mut values, mut fields) = (Vec::new(), Vec::new());
    for (&home, mass) in network.homes.iter().zip(&network.masses) {
        let [x, y] = blocks.node_px(home as usize);
        let held = [x == 0.0 || x == blocks.width_px as f64, y == 0.0 || y == blocks.height_px as f64];
        let weights = held.map(|held| mass * pull * if held { 1e6 } else { 1.0 });
        values.push(weights);
        fields.push([weights[0] * x, -weights[1] * y]);
    }
    for link in &network.links {
        link.ends
            .iter()
            .for_each(|&end| values[end as usize] = values[end as usize].map(|value| value - link.stiffness));
        places.push((link.ends[0], link.ends[1]));
        values.push([link.stiffness; 2]);
    }
    let (pattern, mut factors) = (Pattern::new(&positions, &places), Factors::default());
    factors.factorise(&pattern, |entry| values[entry], progress)?;
    factors.solve(&pattern, &mut fields);
    Ok(fields)
}

fn sym(m: [[f64; 2]; 2]) -> Tensor {
    Tensor { xx: m[0][0], xy: m[0][1], yy: m[1][1] }
}
fn add(a: Tensor, b: Tensor) -> Tensor {
    Tensor { xx: a.xx + b.xx, xy: a.xy + b.xy, yy: a.yy + b.yy }
}
fn along(t: Tensor, d: [f64; 2]) -> f64 {
    let v = t.apply(d);
    v[0] * d[0] + v[1] * d[1]
}

pub fn tune(
    parts: &mut [Part],
    network: &Network,
    (stiffness, tensor): (&Stiffness, Tensor),
    corrected: &(dyn Fn(f64) -> f64 + Sync),
    progress: &Progress,
) -> Result<Vec<Material>> {
    let blocks = network.blocks;
    let trial = coordinates(network, tensor, progress)?;
    let start = Planes::from_fn(&network.mask, |col, row| {
        let shares = network.basis[row * (blocks.width_px + 1) + col];
        let mut sum = [0.0; 3];
        shares.iter().for_each(|(unknown, weight)| {
            let w = f64::from(weight);
            sum = [sum[0] + w * trial[unknown][0], sum[1] + w * trial[unknown][1], sum[2] + w]
        });
        [0, 1].map(|i| (sum[i] / sum[2].max(1e-9)) as f32)
    });
    let free: Vec<_> = (0..(blocks.width_px + 1).div_ceil(8))
        .map(|o| {
            crate::numeric::vector::Octet(std::array::from_fn(|l| {
                f32::from(o * 8 + l != 0 && o * 8 + l != blocks.width_px)
            }))
        })
        .collect();
    let relaxed = stiffness.relax(
        start.clone(),
        (env("RS", 1.0) * blocks.step_px as f64) as usize,
        &Held { cols: free, last_row: blocks.height_px },
        progress,
    )?;
    let element = Element::stiffness(tensor, 1.0);
    let measured: Vec<(Tensor, Tensor)> = parts
        .par_iter()
        .map(|part| {
            (
                sym(part.energies(element, |col, row| start.get(col, row))),
                sym(part.energies(element, |col, row| {
                    let (a, b) = (start.get(col, row), relaxed.get(col, row));
                    [b[0] - a[0], b[1] - a[1]]
                })),
            )
        })
        .collect();
    let n = blocks.cols() * blocks.rows();
    let mut sums = vec![(Tensor::default(), Tensor::default(), 0.0); n];
    for (part, m) in parts.iter().zip(&measured) {
        let s = &mut sums[part.block[1] * blocks.cols() + part.block[0]];
        *s = (add(s.0, m.0), add(s.1, m.1), s.2 + part.area_px());
    }
    let radius = env("RAD", 0.0) as usize;
    let wide: Vec<_> = blocks
        .elements()
        .map(|(c, r)| {
            crate::tissue::mask::PixelRect { cols: c..c + 1, rows: r..r + 1 }
                .grown(radius, blocks.cols(), blocks.rows())
                .pixels()
                .map(|(c, r)| sums[r * blocks.cols() + c])
                .fold((Tensor::default(), Tensor::default(), 0.0), |a, b| (add(a.0, b.0), add(a.1, b.1), a.2 + b.2))
        })
        .collect();
    let floor = env("FLOOR", 0.05) * tensor.axes().minor;
    let mode = env("MODE", 0.0);
    let power = env("POW", 1.0);
    let least = env("LEASTR", 0.3);
    let mut materials = vec![Material::default(); n];
    // geometric tensors
    let geo = |part: &Part| {
        let x: [[f64; 2]; 4] = std::array::from_fn(|c| {
            if mode == 2.0 && part.unknowns[c] != NO_UNKNOWN {
                trial[part.unknowns[c] as usize]
            } else {
                let [col, row] = part.corner(c);
                [blocks.node_x_px(col) as f64, -(blocks.node_y_px(row) as f64)]
            }
        });
        let x = x.map(|p| [p[0] - x[0][0], p[1] - x[0][1]]);
        let kx: [[f64; 2]; 4] =
            std::array::from_fn(|a| [0, 1].map(|i| (0..4).map(|b| part.stiffness[a][b] * x[b][i]).sum()));
        (kx, sym([0, 1].map(|i| [0, 1].map(|j| (0..4).map(|a| x[a][i] * kx[a][j]).sum()))))
    };
    let mut geos = vec![Tensor::default(); n];
    for part in parts.iter() {
        let i = part.block[1] * blocks.cols() + part.block[0];
        geos[i] = add(geos[i], geo(part).1);
    }
    for part in parts.iter_mut() {
        let i = part.block[1] * blocks.cols() + part.block[0];
        let (kx, e) = geo(part);
        let (eu, ee, area) = wide[i];
        let angle = e.axes().angle_rad;
        let scale = e.axes().major;
        for d in [[angle.cos(), angle.sin()], [-angle.sin(), angle.cos()]] {
            let energy = along(e, d);
            if energy <= 1e-5 * scale || energy <= 0.0 {
                continue;
            }
            let ratio = (1.0 - along(ee, d) / along(eu, d).max(1e-30)).max(least);
            let lambda = ratio
                * if mode == 0.0 {
                    energy / part.area_px()
                } else if mode == 3.0 {
                    along(geos[i], d) / sums[i].2
                } else {
                    along(eu, d) / area
                };
            let lambda = lambda.max(floor);
            let factor = ratio * (corrected(lambda) / lambda).powf(power);
            let v = kx.map(|k| k[0] * d[0] + k[1] * d[1]);
            for a in 0..4 {
                for b in 0..4 {
                    part.stiffness[a][b] += (factor - 1.0) * v[a] * v[b] / energy;
                }
            }
            let w = ratio * energy / sums[i].2;
            materials[i].tensor =
                add(materials[i].tensor, Tensor { xx: w * d[0] * d[0], xy: w * d[0] * d[1], yy: w * d[1] * d[1] });
        }
        materials[i].phi = sums[i].2 / blocks.element(part.block[0], part.block[1]).area() as f64;
    }
    Ok(materials)
}
