//! A few settings to lay over a scenario: a lesson's thing to try, a point of a sweep, or the command line's options.

use fibrolens_engine::homogenise::blocks::Parts;
use fibrolens_engine::homogenise::closure::conditions::Conditions;
use fibrolens_engine::homogenise::correction::Correction;
use fibrolens_engine::tissue::corners::Corners;
use fibrolens_engine::tissue::pattern::PatternKind;
use fibrolens_engine::tissue::region::Side;
use serde::{Deserialize, Serialize};

use super::homogenisation::{GridKind, Method};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, clap::Args)]
#[serde(default, deny_unknown_fields)]
#[command(about = None, long_about = None)]
pub struct Change {
    /// Take the paper's choices: merged tensors, linear conditions, 10 pixels, the uniform correction, open corners, uncut pixels
    /// and its stimulus. Other options override them
    #[arg(long, help_heading = "Homogenisation")]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub paper: bool,
    /// The side of the averaging volume, in µm. For the connected method it sets the size of the pieces
    /// [default: about 80 in default tissue; 100 for tensors]
    #[arg(
        long,
        value_name = "X",
        conflicts_with = "block_px",
        allow_negative_numbers = true,
        help_heading = "Homogenisation"
    )]
    pub block_um: Option<f64>,
    /// The same in the image's pixels
    #[arg(long = "block", value_name = "N", help_heading = "Homogenisation")]
    pub block_px: Option<usize>,
    /// Use the connected method, and make its block smaller until its activation error is estimated to be under this
    #[arg(long = "accuracy", value_name = "PERCENT", allow_negative_numbers = true, help_heading = "Homogenisation")]
    pub accuracy_percent: Option<f64>,
    /// The margin around each block that is solved with it but not averaged, in pixels. Selects tensors [default: half the block, rounded up]
    #[arg(long = "skin", value_name = "N", help_heading = "Homogenisation")]
    pub skin_px: Option<usize>,
    /// The boundary conditions under which each block's tensor is found. Selects tensors [default: linear]
    #[arg(long, help_heading = "Homogenisation")]
    pub bc: Option<Conditions>,
    /// Whether each connected part of a block has its own tensor. Selects tensors [default: split]
    #[arg(long, help_heading = "Homogenisation")]
    pub parts: Option<Parts>,
    /// How the tissue is homogenised [default: connected]
    #[arg(long, help_heading = "Homogenisation")]
    pub method: Option<Method>,
    /// How to make up for a coarse grid's effect on the wave's speed [default: matched]
    #[arg(long, help_heading = "Homogenisation")]
    pub correction: Option<Correction>,
    /// Where the tensor model is solved. Selects tensors [default: coarse]
    #[arg(long, help_heading = "Homogenisation")]
    pub grid: Option<GridKind>,
    /// Whether muscle that touches only at a corner conducts [default: closed]
    #[arg(long, help_heading = "Tissue")]
    pub corners: Option<Corners>,
    /// Whether the tissue's field of fibres is in use.
    #[arg(skip)]
    pub fibre_field: Option<bool>,
    /// Generate this pattern, in place of the scenario's last, or added to the collagen of a mask
    #[arg(long, help_heading = "Tissue", hide_possible_values = false)]
    pub pattern: Option<PatternKind>,
    /// The pattern's share of collagen, from 0 to 1. On a mask, the share of its muscle that becomes collagen
    #[arg(long, value_name = "X", help_heading = "Tissue", allow_negative_numbers = true)]
    pub density: Option<f64>,
    /// The pattern's seed
    #[arg(long, value_name = "N", help_heading = "Tissue")]
    pub seed: Option<u32>,
    /// The width of the nozzle's left end, in µm
    #[arg(long, value_name = "X", help_heading = "Tissue")]
    pub entrance_um: Option<f64>,
    /// The width of the nozzle's right end, in µm
    #[arg(long, value_name = "X", help_heading = "Tissue")]
    pub exit_um: Option<f64>,
    /// Move the first stimulus to this side of the tissue [default: left]
    #[arg(long = "stimulus-side", value_name = "SIDE", help_heading = "Run")]
    pub side: Option<Side>,
}

impl Change {
    /// The method that it names, or that its other settings belong to.
    pub fn chosen_method(&self) -> Option<Method> {
        let is_of_tensors = self.bc.is_some() || self.skin_px.is_some() || self.grid.is_some() || self.parts.is_some();
        self.method.or(self.accuracy_percent.map(|_| Method::Connected)).or(is_of_tensors.then_some(Method::Tensor))
    }
}
