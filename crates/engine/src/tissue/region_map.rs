//! Which regions each pixel of a mask belongs to. A region has its own cell and its own diffusivity.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::transfer::raw;

/// The most regions that a tissue can have. Region 0 is the muscle that no other region covers.
pub const MOST_REGIONS: usize = 32;
/// A graded edge passes from one region to the next in this many steps.
pub const GRADES: u8 = 32;

/// A share for each kind of cell, or for each region.
pub type Shares = [f32; MOST_REGIONS];

/// How a region differs from the rest of the muscle.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct RegionTraits {
    /// The number of its kind of cell. Regions whose cells are alike have the same.
    pub cell: usize,
    /// The factors on the diffusivity along the fibres and across them.
    pub factors: [f64; 2],
}

impl RegionTraits {
    pub const USUAL: Self = Self { cell: 0, factors: [1.0; 2] };
}

/// The regions of one pixel. It has several only in a graded edge.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mix {
    /// The share of each region.
    pub regions: Shares,
    /// The share of each kind of cell.
    pub cells: Shares,
    /// The region with the largest share. `main_cell` is the same for the kinds of cell.
    pub main_region: usize,
    pub main_cell: usize,
    pub factors: [f64; 2],
}

impl Mix {
    fn new(regions: Shares, traits: &[RegionTraits]) -> Self {
        let (mut cells, mut factors) = ([0.0; MOST_REGIONS], [1.0; 2]);
        for (&share, own) in regions.iter().zip(traits) {
            cells[own.cell] += share;
            factors = [0, 1].map(|axis| factors[axis] + f64::from(share) * (own.factors[axis] - 1.0));
        }
        Self { regions, cells, main_region: largest(&regions), main_cell: largest(&cells), factors }
    }
}

/// The number of the largest share. Of equal ones, it is the last.
pub fn largest(shares: &Shares) -> usize {
    (0..MOST_REGIONS).max_by(|&a, &b| shares[a].total_cmp(&shares[b])).unwrap_or(0)
}

/// The shares of something that is wholly of one kind.
pub fn wholly(kind: usize) -> Shares {
    std::array::from_fn(|own| f32::from(own == kind))
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct RegionMap {
    width_px: usize,
    /// The traits of each region, from region 0 on.
    pub traits: Vec<RegionTraits>,
    mixes: Vec<Mix>,
    /// The number of each pixel's mix, row by row.
    #[serde(with = "raw")]
    mix_of: Vec<u32>,
}

impl RegionMap {
    /// A map that is all region 0.
    pub fn new([width_px, height_px]: [usize; 2]) -> Self {
        let traits = vec![RegionTraits::USUAL];
        Self { width_px, mixes: vec![Mix::new(wholly(0), &traits)], traits, mix_of: vec![0; width_px * height_px] }
    }

    /// Lays a new region over the others. `cover` says how far it covers each pixel, from 0 to [`GRADES`], row by row.
    pub fn add(&mut self, traits: RegionTraits, cover: &[u8]) {
        let region = self.traits.len();
        self.traits.push(traits);
        let mut made = HashMap::new();
        let mut last = None;
        for (mix, &grade) in self.mix_of.iter_mut().zip(cover).filter(|(_, grade)| **grade > 0) {
            let key = (if grade == GRADES { 0 } else { *mix }, grade);
            let make = || {
                let share = f32::from(grade) / f32::from(GRADES);
                let mut regions = self.mixes[key.0 as usize].regions.map(|under| under * (1.0 - share));
                regions[region] = share;
                self.mixes.push(Mix::new(regions, &self.traits));
                self.mixes.len() as u32 - 1
            };
            // Neighbours are mostly alike, and spare the hash.
            *mix = last
                .filter(|&(known, _)| known == key)
                .map_or_else(|| *made.entry(key).or_insert_with(make), |(_, mix)| mix);
            last = Some((key, *mix));
        }
    }

    #[inline]
    pub fn at(&self, col: usize, row: usize) -> &Mix {
        &self.mixes[self.mix_of[row * self.width_px + col] as usize]
    }

    /// A map of some size, each of whose pixels has the regions of the column and row that `source` gives for it.
    pub fn resampled(&self, [width_px, height_px]: [usize; 2], source: impl Fn(usize, usize) -> [usize; 2]) -> Self {
        let sources = (0..width_px * height_px).map(|pixel| source(pixel % width_px, pixel / width_px));
        let mix_of = sources.map(|[col, row]| self.mix_of[row * self.width_px + col]).collect();
        Self { width_px, traits: self.traits.clone(), mixes: self.mixes.clone(), mix_of }
    }

    pub fn size_px(&self) -> [usize; 2] {
        [self.width_px, self.mix_of.len() / self.width_px]
    }

    /// Whether any region has a diffusivity of its own.
    pub fn changes_diffusivity(&self) -> bool {
        self.traits.iter().any(|own| own.factors != RegionTraits::USUAL.factors)
    }

    /// How many kinds of cell the regions have.
    pub fn cell_kinds(&self) -> usize {
        self.traits.iter().map(|own| own.cell + 1).max().unwrap_or(1)
    }
}

impl std::fmt::Debug for RegionMap {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "RegionMap({:?})", self.traits)
    }
}
