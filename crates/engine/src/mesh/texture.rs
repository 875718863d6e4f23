//! Fibrosis of which only the density is known. A texture gives it a microstructure, whose tensors are tabulated in the fibre's frame.
//!
//! The table has several draws at each density, and each element takes its own. So the elements scatter as real ones of their size
//! would, which is widely near the density at which collagen parts the muscle.

use std::array::from_fn;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::cells::CellGrid;
use super::element_cells::ElementCells;
use super::shape::Shape;
use crate::error::Result;
use crate::homogenise::closure::conditions::Conditions;
use crate::memo::Memo;
use crate::progress::Progress;
use crate::tissue::mask::{Mask, Pixel};
use crate::tissue::noise::{hash, white};
use crate::tissue::pattern::{Pattern, PatternKind, PatternPlace};
use crate::tissue::survey::fibre_angle_deg;
use crate::transfer::shared;
use crate::volume::distance::distances_mm;
use crate::volume::extrude::extruded;
use crate::volume::grid::{Voxel, VoxelBox, VoxelGrid, number_of, voxel_numbered, voxels_in};
use crate::volume::tensor::Tensor3;
use crate::volume::voxels::Voxels;

/// The table has this many steps of density from 0 to 1.
const LEVELS: usize = 20;
/// The draws at each density, for triangles and for tetrahedra.
const DRAWS: [usize; 2] = [16, 8];
/// The sides of the samples that are averaged, in pixels, for each of those. An element takes the nearest.
const SIDES_PX: [&[usize]; 2] = [&[4, 8, 16, 32, 64], &[5, 10, 20]];
/// A sample of a user's mask is chosen from this many places.
const TRIED_PLACES: usize = 200;
/// Bars are laid until they have covered each cell this many times on average.
const BAR_COVERAGE: usize = 6;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum TextureSource {
    /// A generated pattern, with its strands along the fibres and its features enlarged so many times.
    Pattern { kind: PatternKind, scale: f64 },
    /// A mask of real tissue, whose strands are laid along the fibres.
    Mask(#[serde(with = "shared")] Arc<Mask>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Texture {
    pub source: TextureSource,
    pub pixel_mm: f64,
    pub seed: u32,
}

/// All that a table depends on besides its texture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sampling {
    pub dimension: usize,
    pub side_px: usize,
    pub skin_px: Option<usize>,
    /// The diffusivity across the fibres, over that along them.
    pub across_share: f64,
    pub conditions: Conditions,
}

/// The effective tensors of a texture in the fibre's frame, for muscle with a diffusivity of 1 along its fibres.
pub struct TextureTable {
    texture: Texture,
    pub sampling: Sampling,
    /// The direction of the fibres in the texture's own pixels.
    angle_rad: f64,
    /// The tensor of each draw at each level in turn, once it has been solved.
    tensors: Vec<OnceLock<Tensor3>>,
}

impl Texture {
    /// The side of the samples that stand for an element.
    pub fn side_px(&self, shape: &Shape) -> usize {
        let misfit = |side_px: usize| (side_px as f64 * self.pixel_mm / shape.side_mm()).ln().abs();
        let sides_px = SIDES_PX[shape.dimension() - 2].iter().copied();
        sides_px.min_by(|&a, &b| misfit(a).total_cmp(&misfit(b))).expect("there are sides")
    }

    /// The table, with whatever earlier work has solved of it.
    pub fn table(&self, sampling: Sampling) -> Arc<TextureTable> {
        static TABLES: Memo<(Texture, Sampling), TextureTable> = Memo::keeping(64);
        TABLES.get(&(self.clone(), sampling)).unwrap_or_else(|| {
            let angle_deg = if let TextureSource::Mask(mask) = &self.source { fibre_angle_deg(mask) } else { None };
            let table = TextureTable {
                texture: self.clone(),
                sampling,
                angle_rad: angle_deg.unwrap_or(0.0).to_radians(),
                tensors: vec![OnceLock::new(); LEVELS * DRAWS[sampling.dimension - 2]],
            };
            TABLES.insert((self.clone(), sampling), Arc::new(table))
        })
    }
}

/// The levels on either side of a density, each with its weight.
fn levels_around(density: f64) -> impl Iterator<Item = (usize, f64)> {
    let place = density.clamp(0.0, 1.0) * LEVELS as f64;
    [(place as usize, 1.0 - place.fract()), (place as usize + 1, place.fract())]
        .into_iter()
        .filter(|&(_, weight)| weight > 1e-5)
}

impl TextureTable {
    fn draws(&self) -> usize {
        DRAWS[self.sampling.dimension - 2]
    }

    /// The first draw that an element takes.
    pub fn draw_for(&self, element: usize) -> usize {
        (hash(self.texture.seed.into(), element as i64, 0) % self.draws() as u64) as usize
    }

    /// The entries that an element takes, each with its weight. One that is larger than a sample takes the mean of several draws.
    pub fn entries_for(&self, element: usize, shape: &Shape, density: f64) -> impl Iterator<Item = (usize, f64)> {
        let (first, draws) = (self.draw_for(element), self.draws());
        let samples =
            shape.size / (self.sampling.side_px as f64 * self.texture.pixel_mm).powi(self.sampling.dimension as i32);
        let count = (samples.round() as usize).clamp(1, draws);
        let of_level = move |(level, weight): (usize, f64)| {
            (first..first + count).map(move |draw| (level * draws + draw % draws, weight / count as f64))
        };
        levels_around(density).filter(|&(level, _)| level < LEVELS).flat_map(of_level)
    }

    /// The entry's tensor, which must have been solved.
    pub fn tensor(&self, entry: usize) -> Tensor3 {
        *self.tensors[entry].get().expect("an entry is solved before it is used")
    }

    pub fn solve(&self, entry: usize, progress: &Progress) -> Result<()> {
        if self.tensors[entry].get().is_none() {
            let Sampling { dimension, across_share, conditions, .. } = self.sampling;
            let healthy = Tensor3::diagonal([1.0, across_share, if dimension == 2 { 0.0 } else { across_share }]);
            let cells = self.sample((entry / self.draws()) as f64 / LEVELS as f64, entry % self.draws(), progress)?;
            let material = cells.materials(&cells.merged(), healthy, conditions, progress)?.pop();
            self.tensors[entry].get_or_init(|| material.unwrap_or_default().tensor);
        }
        Ok(())
    }

    /// A microstructure whose block has just this density. It lies in a space in which the fibres run along x.
    pub fn sample(&self, density: f64, draw: usize, progress: &Progress) -> Result<ElementCells> {
        let Sampling { dimension, side_px, skin_px, .. } = self.sampling;
        let skin_px = skin_px.unwrap_or(side_px.div_ceil(2)).min(2 * side_px);
        let block: VoxelBox = from_fn(|axis| if axis < dimension { skin_px..skin_px + side_px } else { 0..1 });
        let size_px = from_fn(|axis| block[axis].start + block[axis].end);
        let grid = VoxelGrid { size_px, voxel_mm: [self.texture.pixel_mm; 3] };
        let seed = hash(self.texture.seed.into(), draw as i64, 1) as u32;
        let scores = match &self.texture.source {
            &TextureSource::Pattern { kind, scale } => {
                pattern_scores(Pattern { kind, scale, seed, ..Pattern::default() }, grid)
            }
            TextureSource::Mask(mask) => {
                mask_scores(&self.window_of(mask, density, draw, &block)?, grid, seed, progress)?
            }
        };
        let mut of_block: Vec<_> = voxels_in(block.clone()).map(|cell| scores[number_of(cell, size_px)]).collect();
        of_block.sort_by(|a, b| b.total_cmp(a));
        let wanted = (density * of_block.len() as f64).round() as usize;
        let least = wanted.checked_sub(1).map_or(f64::INFINITY, |last| of_block[last]);
        let classes =
            scores.iter().map(|&score| if score >= least { Pixel::Collagen } else { Pixel::Muscle }).collect();
        let mut is_own = vec![false; grid.count()];
        voxels_in(block.clone()).for_each(|cell| is_own[number_of(cell, size_px)] = true);
        let (sin, cos) = self.angle_rad.sin_cos();
        Ok(ElementCells {
            cells: CellGrid { grid, corner_mm: [0.0; 3], axes: [[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]] },
            classes: Voxels::new(size_px, classes)?,
            block,
            domain: size_px.map(|side| 0..side),
            is_own,
            is_flat: dimension == 2,
        })
    }

    /// A window of a mask whose block has nearly some density, and little empty space. The mask is mirrored in its edges.
    fn window_of(&self, mask: &Mask, density: f64, draw: usize, block: &VoxelBox) -> Result<Mask> {
        let size_px = [mask.width_px(), mask.height_px()];
        let class_at = |place: usize, cell: [usize; 2]| {
            let [col, row] = from_fn(|axis| {
                let first =
                    (hash(self.texture.seed.into(), place as i64, 2 + axis as i64) % size_px[axis] as u64) as usize;
                let folded = (first + cell[axis]) % (2 * size_px[axis]);
                folded.min(2 * size_px[axis] - 1 - folded)
            });
            mask.get(col, row)
        };
        let misfit = |place: usize| {
            let mut shares = [0.0; 3];
            for [col, row, _] in voxels_in([block[0].clone(), block[1].clone(), 0..1]) {
                shares[class_at(place, [col, row]) as usize] += 1.0 / (block[0].len() * block[1].len()) as f64;
            }
            ((shares[Pixel::Collagen as usize] - density).abs() + 2.0 * shares[Pixel::Empty as usize], place)
        };
        let places = (draw * TRIED_PLACES..(draw + 1) * TRIED_PLACES).map(misfit);
        let (_, place) = places.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let side_px = block[0].start + block[0].end;
        Mask::from_fn(side_px, side_px, |col, row| match class_at(place, [col, row]) {
            Pixel::Collagen => Pixel::Collagen,
            _ => Pixel::Muscle,
        })
    }
}

/// A score for each cell. Cells become collagen from the highest score down.
fn pattern_scores(pattern: Pattern, grid: VoxelGrid) -> Vec<f64> {
    let size_px @ [_, height, depth] = grid.size_px;
    let all = voxels_in(size_px.map(|side| 0..side));
    if !matches!(pattern.kind, PatternKind::Parallel | PatternKind::Perpendicular) {
        let score = |cell @ [col, row, slice]: Voxel| {
            let [x, y, z] = grid.centre_mm(cell);
            pattern.score(PatternPlace {
                pixel: [col, slice * height + row],
                at_mm: [x, y],
                z_mm: (depth > 1).then_some(z),
            })
        };
        return all.map(score).collect();
    }
    let bar = pattern.bar();
    let mut scores: Vec<_> = (0..grid.count()).map(|cell| white(pattern.seed.into(), cell, 0)).collect();
    // Later bars have higher scores. They wrap round, so that the sides get their share.
    for number in 1..=BAR_COVERAGE * grid.count() / bar.len() {
        let [col, row, slice] =
            voxel_numbered((hash(pattern.seed.into(), number as i64, 1) % grid.count() as u64) as usize, size_px);
        for (&[right, down], along) in bar.iter().zip(0..) {
            let [col, row] = [(col, right, 0), (row, down, 1)]
                .map(|(line, steps, axis)| (line as i64 + steps).rem_euclid(size_px[axis] as i64) as usize);
            scores[number_of([col, row, slice], size_px)] = number as f64 + f64::from(along) / bar.len() as f64;
        }
    }
    scores
}

/// Scores by which a section's collagen grows or shrinks at its edges. For a volume, a wall is first grown behind the section.
fn mask_scores(section: &Mask, grid: VoxelGrid, seed: u32, progress: &Progress) -> Result<Vec<f64>> {
    let voxels = extruded(section, grid.size_px[2], 1.0, seed, progress)?;
    let [to_muscle_mm, to_collagen_mm] =
        [Pixel::Muscle, Pixel::Collagen].map(|class| distances_mm(grid, |cell| voxels.as_slice()[cell] == class));
    let farthest_mm = 2.0 * grid.size_mm()[0];
    let score = |cell: usize| {
        let depth_mm = f64::from(to_muscle_mm[cell] - to_collagen_mm[cell]).clamp(-farthest_mm, farthest_mm);
        depth_mm + 0.1 * grid.voxel_mm[0] * white(seed.into(), cell, 0)
    };
    Ok((0..grid.count()).map(score).collect())
}
