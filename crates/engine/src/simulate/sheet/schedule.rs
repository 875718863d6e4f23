//! Which level each tile is at, and which tiles a long step solves for.

use super::level::{StepLevel, StepLevels};
use super::plan::Plan;
use super::strip::{IDLE, Strip};
use super::tile_map::{TileMap, spans};

/// Decides the level of step that each tile takes.
#[derive(Clone)]
pub struct Schedule {
    map: TileMap,
    allowed: TileMap,
    /// A bit for each level that some tile is at.
    in_use: u8,
}

impl Schedule {
    pub fn new(tiles: usize, strips: usize) -> Self {
        Self { map: TileMap::new(tiles, strips), allowed: TileMap::new(tiles, strips), in_use: 0 }
    }

    pub fn uses(&self, level: u8) -> bool {
        self.in_use >> level & 1 == 1
    }

    /// Gives each tile its level as a usual step begins, unless none can change. Returns whether it did.
    pub fn settle(&mut self, strips: &mut [Strip], levels: &StepLevels, step: usize) -> bool {
        let starting = levels.starting_at(step);
        let is_overdue = strips.iter().any(|strip| strip.is_overdue);
        let is_disturbed = strips.iter().any(|strip| strip.is_disturbed);
        let is_due = starting > 0 && (is_overdue || is_disturbed || (0..=starting).any(|level| self.uses(level)));
        let has_long_steps = self.in_use > 1;
        if !(is_due || is_disturbed && has_long_steps) {
            return false;
        }
        self.find_allowed(strips, levels);
        self.in_use = 0;
        for (number, strip) in strips.iter_mut().enumerate() {
            self.in_use |= strip.change_levels(self.allowed.row(number), starting);
        }
        self.mark(strips, 0);
        self.map.erode(1);
        for (number, strip) in strips.iter_mut().enumerate() {
            let (near, own) = (self.map.row(number), &strip.levels);
            strip.rim.clear();
            strip.rim.extend(spans(0..own.len(), |tile| near[tile] == 0 && (1..IDLE).contains(&own[tile])));
        }
        true
    }

    /// A level is allowed where every tile within its margin allows it.
    fn find_allowed(&mut self, strips: &[Strip], levels: &StepLevels) {
        self.map.rows_mut().zip(strips).for_each(|(row, strip)| row.copy_from_slice(&strip.limits));
        self.allowed.rows_mut().for_each(|row| row.fill(0));
        let mut radius = 0;
        for level in 1..=levels.top() {
            let margin = levels.get(level).margin_tiles;
            self.map.erode(margin - radius);
            radius = margin;
            for (allowed, least) in self.allowed.rows_mut().zip(self.map.rows_mut()) {
                allowed.iter_mut().zip(least).for_each(|(allowed, least)| *allowed += u8::from(*least >= level));
            }
        }
    }

    /// Fills `map` with 0 for the tiles that are at a level, and 1 for the rest.
    fn mark(&mut self, strips: &[Strip], level: u8) {
        for (row, strip) in self.map.rows_mut().zip(strips) {
            row.iter_mut().zip(&strip.levels).for_each(|(mark, &own)| *mark = u8::from(own != level));
        }
    }

    /// Plans the solve of a level: its own tiles, and those of lower levels in its overlap, whose results are not kept.
    ///
    /// Returns how many iterations the solve needs.
    pub fn plan(
        &mut self,
        strips: &mut [Strip],
        levels: &StepLevels,
        level: u8,
        slack: f32,
        plans: &mut [Plan],
    ) -> usize {
        let mut correction_mv = 0.0_f32;
        for strip in &mut *strips {
            strip.find_striding(level);
            correction_mv = strip
                .striding
                .iter()
                .flat_map(|span| &strip.corrections_mv[span.clone()])
                .fold(correction_mv, |most, &own| most.max(own));
        }
        let StepLevel { stride, chebyshev, .. } = levels.get(level);
        // Beside a strong front, the lowest level holds only its faint foot and its wake.
        let slack = if level == 1 { (slack * slack).max(1.0) } else { 1.0 };
        let iterations = chebyshev.iterations_for(correction_mv * *stride as f32 / slack, chebyshev.fewest);

        self.mark(strips, level);
        self.map.erode(levels.get(level).overlap_tiles);
        for (number, (strip, plan)) in strips.iter_mut().zip(plans).enumerate() {
            let (near, own) = (self.map.row(number), &strip.levels);
            let solved = spans(0..own.len(), |tile| near[tile] == 0 && own[tile] <= level);
            plan.set_even(solved, iterations);
        }
        self.map.erode(1);
        for (number, strip) in strips.iter_mut().enumerate() {
            let (near, own) = (self.map.row(number), &strip.levels);
            strip.extrapolated.clear();
            strip.extrapolated.extend(spans(0..own.len(), |tile| near[tile] == 0 && own[tile] != IDLE));
        }
        iterations
    }
}
