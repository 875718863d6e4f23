//! The inspector for the connected method: a block's pieces, and the basis functions that reach into it.

use std::collections::BTreeMap;

use egui::{Rect, Sense, TextureHandle, Ui, Vec2};

use super::inspector::{picture, show_picture};
use crate::app::ui::theme::colour;
use crate::app::ui::widgets;
use crate::app::workbench::engine::Results;
use crate::app::workbench::job::Derived;
use crate::app::workbench::painter::Same;
use crate::render::colour::{Map, SERIES, UNREACHED};
use crate::scenario::settings::ModelKind;
use crate::simulate::model::Model;
use crate::tissue::mask::{Mask, PixelRect};
use crate::tissue::network::Network;
use crate::tissue::runs::{Contact, label};

const MOST_FUNCTIONS: usize = 24;

pub struct Gallery {
    block: PixelRect,
    window: PixelRect,
    pub unknowns: usize,
    /// The pieces, and then each function, with a caption.
    pub pictures: Vec<(String, TextureHandle)>,
}

#[derive(Default)]
pub struct Pieces(pub Derived<(Same<Model>, [usize; 2]), Option<Gallery>>);

fn gallery(ctx: &egui::Context, network: &Network, mask: &Mask, [col, row]: [usize; 2]) -> Gallery {
    let (grid, block) = (network.blocks, network.blocks.element(col, row));
    let window = block.grown(grid.step_px, grid.width_px, grid.height_px);
    let weights = |col: usize, row: usize| {
        grid.with_step(1).corners(col, row).into_iter().flat_map(|node| network.basis[node].iter())
    };
    let mut in_block = BTreeMap::<usize, f32>::new();
    for (unknown, weight) in
        block.pixels().filter(|&(col, row)| network.mask.conducts(col, row)).flat_map(|(col, row)| weights(col, row))
    {
        *in_block.entry(unknown).or_default() += weight / 4.0;
    }
    let mut functions: Vec<_> = in_block.into_iter().collect();
    functions.sort_by(|a, b| b.1.total_cmp(&a.1));

    let (runs, _) = label(window.width(), window.height(), Contact::Corner, |col, row| {
        network.mask.conducts(window.cols.start + col, window.rows.start + row)
    });
    let mut piece_of = vec![None; window.area()];
    runs.iter().for_each(|run| piece_of[run.row * window.width()..][run.cols.clone()].fill(Some(run.piece)));
    let piece_colour = |col: usize, row: usize| {
        piece_of[(row - window.rows.start) * window.width() + col - window.cols.start]
            .map_or(UNREACHED, |piece| SERIES[piece % SERIES.len()])
    };
    let mut pictures = vec![("Pieces".into(), picture(ctx, mask, &window, |col, row| colour(piece_colour(col, row))))];
    for &(unknown, area_px) in functions.iter().take(MOST_FUNCTIONS) {
        let value = |col, row| {
            weights(col, row).filter(|&(other, _)| other == unknown).map(|(_, weight)| f64::from(weight) / 4.0).sum()
        };
        let caption = format!("{:.1}% of the block", 100.0 * area_px / block.area() as f32);
        pictures.push((caption, picture(ctx, mask, &window, |col, row| colour(Map::Sequential.at(value(col, row))))));
    }
    Gallery { block, window, unknowns: functions.len(), pictures }
}

impl Pieces {
    pub fn show(&mut self, ui: &mut Ui, results: Option<&Results>, block: [usize; 2]) {
        if let Some((model, mask)) = results.and_then(|results| {
            Some((results.setup.model(ModelKind::Homogenised)?.clone(), results.setup.mask.clone()))
        }) {
            let ctx = ui.ctx().clone();
            self.0.update(ui.ctx(), (Same(model), block), move |(model, block), _| {
                Ok(if let Model::Pieces(network) = &*model.0 {
                    Some(gallery(&ctx, network, &mask, block))
                } else {
                    None
                })
            });
        }
        let Some(Some(gallery)) = self.0.value() else {
            return drop(ui.weak("The pieces appear once the connected model is built."));
        };
        let text = "unknowns reach into this block. Each has a basis function that is 1 (yellow) where it rules and falls to 0 (purple), within its own piece of muscle.";
        widgets::note(ui, format!("{} {text}", gallery.unknowns));
        let side = (ui.available_height() - 34.0).max(30.0);
        egui::ScrollArea::horizontal().show(ui, |ui| {
            ui.horizontal_top(|ui| {
                for (caption, texture) in &gallery.pictures {
                    ui.vertical(|ui| {
                        let (room, _): (Rect, _) = ui.allocate_exact_size(Vec2::splat(side), Sense::hover());
                        show_picture(ui, room, texture, &gallery.window, &gallery.block);
                        ui.small(caption);
                    });
                }
            });
        });
    }
}
