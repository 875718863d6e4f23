//! The effective properties of every block of a mask.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::closure::conditions::Conditions;
use super::closure::solutions::{Solutions, Volume};
use super::closure::{Closure, closure_bytes};
use crate::error::{Result, refuse};
use crate::progress::Progress;
use crate::spelled_by_name;
use crate::tissue::corners::Corners;
use crate::tissue::diffusivity::Diffusivity;
use crate::tissue::grid::Grid;
use crate::tissue::mask::{Mask, PixelRect};
use crate::tissue::medium::Material;
use crate::tissue::region_map::RegionTraits;
use crate::tissue::split::{DeadEnds, SplitMesh};
use crate::transfer::{raw, shared};

/// The largest window, a block with its skin. One of this area takes several seconds and over half a GB to solve.
pub const MAX_WINDOW_PIXELS: usize = 500_000;
/// Windows up to this area are solved `BATCH` at a time, and larger ones singly, to save memory.
const MAX_BATCHED_PIXELS: usize = 25_000;
const BATCH: usize = 8;

/// Whether pieces of muscle that collagen separates within an averaging volume stay apart in the model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Parts {
    /// A tensor for each connected part of an averaging volume, which keeps barriers. Not in the paper.
    #[default]
    Split,
    /// One tensor for each averaging volume, as in the paper.
    Merged,
}
spelled_by_name!(Parts);

/// Everything but the mask that decides the tensors.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Averaging {
    /// The coarse grid, with one element for each block.
    pub grid: Grid,
    pub skin_px: usize,
    pub conditions: Conditions,
    pub parts: Parts,
    pub corners: Corners,
    pub diffusivity: Diffusivity,
}

impl Averaging {
    /// The window of a block: its pixels with those of its skin, cut off at the image's edge.
    pub fn window(&self, col: usize, row: usize) -> PixelRect {
        self.grid.element(col, row).grown(self.skin_px, self.grid.width_px, self.grid.height_px)
    }

    /// Whether `other` differs at most in the directions of its fibre field, so that solved blocks can be reused.
    pub fn is_like(&self, other: &Self) -> bool {
        let Self { grid, skin_px, conditions, parts, corners, diffusivity } = self;
        (*grid, *skin_px, *conditions, *parts, *corners)
            == (other.grid, other.skin_px, other.conditions, other.parts, other.corners)
            && diffusivity.is_like(&other.diffusivity)
    }

    pub fn volume(&self, col: usize, row: usize) -> Volume {
        Volume { block: self.grid.element(col, row), window: self.window(col, row) }
    }

    pub fn closure(&self, window: &PixelRect) -> Closure {
        Closure::new(window, &self.diffusivity, self.conditions, self.corners)
    }

    /// The width and height of the largest window.
    fn window_size_px(&self) -> [usize; 2] {
        let side = self.grid.step_px + 2 * self.skin_px;
        [side.min(self.grid.width_px), side.min(self.grid.height_px)]
    }

    /// About the most memory that its closure problems hold at once, with one set of windows on each thread.
    pub fn peak_bytes(&self) -> usize {
        let [width, height] = self.window_size_px();
        let lanes = if width * height <= MAX_BATCHED_PIXELS { BATCH } else { 1 };
        let at_once = rayon::current_num_threads().min(self.grid.cols() * self.grid.rows());
        let is_plain = self.corners.is_open() && self.diffusivity.as_uniform().is_some();
        at_once * closure_bytes(width * height, self.conditions, lanes, is_plain)
    }

    pub fn check(&self) -> Result<()> {
        let [width, height] = self.window_size_px();
        if width * height > MAX_WINDOW_PIXELS {
            refuse!(
                "An averaging volume with its skin is {width} × {height} pixels, and the limit is {MAX_WINDOW_PIXELS} pixels. \
                 Choose a smaller volume (--block) or skin: a volume of {} pixels with the usual skin would fit.",
                MAX_WINDOW_PIXELS.isqrt() / 2
            );
        }
        Ok(())
    }
}

/// The tissue fraction and the effective tensor of each block, before any grid correction.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Blocks {
    #[doc(hidden)]
    pub averaging: Averaging,
    #[doc(hidden)]
    #[serde(with = "shared")]
    pub mask: Arc<Mask>,
    /// The material of each block, row by row from the top left.
    #[doc(hidden)]
    #[serde(with = "raw")]
    pub materials: Vec<Material>,
    /// For each block, the material of each of its connected parts. All are empty if the parts are merged.
    #[doc(hidden)]
    #[serde(with = "raw::nested")]
    pub parts: Vec<Box<[Material]>>,
    /// How many blocks were solved, and not taken over from an earlier result.
    #[doc(hidden)]
    pub solved: usize,
    /// How long the blocks took to solve. The engine has no clock, so its caller fills this in.
    #[doc(hidden)]
    pub solve_s: f64,
}

impl Blocks {
    /// The number of columns of blocks. The last may be narrower than the rest.
    pub fn cols(&self) -> usize {
        self.averaging.grid.cols()
    }

    /// The number of rows of blocks. The last may be lower than the rest.
    pub fn rows(&self) -> usize {
        self.averaging.grid.rows()
    }

    /// The block in a column and row, counted from the top left.
    ///
    /// # Panics
    /// If there is no such block.
    pub fn get(&self, col: usize, row: usize) -> Material {
        assert!(col < self.cols(), "column {col} of {}", self.cols());
        self.materials[row * self.cols() + col]
    }

    /// Homogenises a mask. Blocks whose window is the same as in `earlier` keep their values.
    #[doc(hidden)]
    pub fn solve(mask: Arc<Mask>, averaging: Averaging, earlier: Option<&Self>, progress: &Progress) -> Result<Self> {
        averaging.check()?;
        progress.begin("Homogenising");
        let cols = averaging.grid.cols();
        let count = averaging.grid.cols() * averaging.grid.rows();
        let (mut materials, mut parts, stale) = match earlier.filter(|earlier| earlier.averaging.is_like(&averaging)) {
            Some(earlier) => {
                (earlier.materials.clone(), earlier.parts.clone(), touched_blocks(earlier, &mask, &averaging))
            }
            None => (vec![Material::default(); count], vec![Box::default(); count], vec![true; count]),
        };
        let mut by_shape = BTreeMap::<_, Vec<usize>>::new();
        for index in (0..count).filter(|&index| stale[index]) {
            let window = averaging.window(index % cols, index / cols);
            by_shape.entry((window.width(), window.height())).or_default().push(index);
        }
        let solved = by_shape.values().map(Vec::len).sum();
        let work =
            ClosureBatches { mask: &mask, averaging: &averaging, progress, done: AtomicUsize::new(0), total: solved };
        let results = by_shape.par_iter().map(|(&(width, height), blocks)| {
            if width * height <= MAX_BATCHED_PIXELS { work.solve::<BATCH>(blocks) } else { work.solve::<1>(blocks) }
        });
        for SolvedBlock { index, merged, split } in results.collect::<Result<Vec<_>>>()?.into_iter().flatten() {
            (materials[index], parts[index]) = (merged, split);
        }
        Ok(Self { averaging, mask, materials, parts, solved, solve_s: 0.0 })
    }

    /// These blocks as they are for [`Parts::Split`], or a copy without the split parts for [`Parts::Merged`].
    #[doc(hidden)]
    pub fn with_parts(&self, parts: Parts) -> Cow<'_, Self> {
        if parts == Parts::Split {
            return Cow::Borrowed(self);
        }
        let averaging = Averaging { parts, ..self.averaging.clone() };
        Cow::Owned(Self { averaging, parts: vec![Box::default(); self.parts.len()], ..self.clone() })
    }

    /// The mesh of the parts, which must be split, with each material and its region's traits passed through `correct`. Each element is cut into
    /// `times` × `times`, which needs blocks of one pixel.
    #[doc(hidden)]
    pub fn split_mesh(
        &self,
        times: usize,
        dead_ends: DeadEnds,
        correct: impl Fn(Material, RegionTraits) -> Material,
    ) -> Result<SplitMesh> {
        let Averaging { grid, corners, ref diffusivity, .. } = self.averaging;
        let regions = diffusivity.regions();
        let material = |(col, row): (usize, usize), part: usize, region: usize| {
            correct(
                self.parts[row / times * grid.cols() + col / times][part],
                regions.map_or(RegionTraits::USUAL, |regions| regions.traits[region]),
            )
        };
        let region_at =
            regions.map(|regions| |col: usize, row: usize| regions.at(col / times, row / times).main_region);
        Ok(SplitMesh::new(
            &*self.mask.refined(times)?,
            grid.refined(times).with_step(grid.step_px),
            corners,
            dead_ends,
            material,
            region_at.as_ref().map(|region_at| region_at as _),
        ))
    }
}

#[derive(Clone, Default)]
struct SolvedBlock {
    index: usize,
    merged: Material,
    split: Box<[Material]>,
}

struct ClosureBatches<'a> {
    mask: &'a Mask,
    averaging: &'a Averaging,
    progress: &'a Progress,
    done: AtomicUsize,
    total: usize,
}

impl ClosureBatches<'_> {
    /// Solves blocks whose windows have one shape, `L` at a time.
    fn solve<const L: usize>(&self, blocks: &[usize]) -> Result<Vec<SolvedBlock>> {
        self.progress.check()?;
        let cols = self.averaging.grid.cols();
        let volume = |&index: &usize| self.averaging.volume(index % cols, index / cols);
        let closure = self.averaging.closure(&volume(&blocks[0]).window);
        let mut results = vec![SolvedBlock::default(); blocks.len()];
        blocks.par_chunks(L).zip(results.par_chunks_mut(L)).try_for_each_init(
            Solutions::<L>::default,
            |solutions, (batch, results)| {
                let volumes: Vec<_> = batch.iter().map(volume).collect();
                closure.solve(self.mask, &volumes, solutions, self.progress)?;
                for (lane, result) in results.iter_mut().enumerate() {
                    result.index = batch[lane];
                    result.merged = closure.average(solutions, lane, &volumes[lane]);
                    if self.averaging.parts == Parts::Split {
                        result.split = closure.average_parts(self.mask, solutions, lane, &volumes[lane]);
                    }
                }
                self.progress.report(
                    (self.done.fetch_add(batch.len(), Ordering::Relaxed) + batch.len()) as f64 / self.total as f64,
                )
            },
        )?;
        Ok(results)
    }
}

/// For each block, whether the muscle, the fibres or the diffusivities in its window differ from those of the earlier result.
fn touched_blocks(earlier: &Blocks, after: &Mask, averaging: &Averaging) -> Vec<bool> {
    let grid = averaging.grid;
    let reach = |at: usize, blocks: usize| {
        at.saturating_sub(averaging.skin_px) / grid.step_px..((at + averaging.skin_px) / grid.step_px + 1).min(blocks)
    };
    let mut touched = vec![false; grid.cols() * grid.rows()];
    let before = &earlier.mask;
    let fields = earlier.averaging.diffusivity.fibres().zip(averaging.diffusivity.fibres());
    let (old, new) = (&earlier.averaging.diffusivity, &averaging.diffusivity);
    let have_regions_moved = new.as_uniform().is_none() && old.regions() != new.regions();
    let differs_in_row = |&row: &usize| {
        have_regions_moved
            || before.row(row) != after.row(row)
            || fields.is_some_and(|(old, new)| old.row(row) != new.row(row))
    };
    for row in (0..grid.height_px).filter(differs_in_row) {
        let has_other_tensor = |col: usize| old.at(col, row) != new.at(col, row);
        for col in (0..grid.width_px)
            .filter(|&col| before.conducts(col, row) != after.conducts(col, row) || has_other_tensor(col))
        {
            for block_row in reach(row, grid.rows()) {
                touched[block_row * grid.cols()..][reach(col, grid.cols())].fill(true);
            }
        }
    }
    touched
}
