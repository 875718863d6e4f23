//! A few settings to lay over a scenario: a lesson's thing to try, a point of a sweep, or the command line's options.

use serde::{Deserialize, Serialize};

use super::settings::{GridKind, Method};
use crate::homogenise::closure::conditions::Conditions;
use crate::homogenise::correction::Correction;
use crate::tissue::corners::Corners;
use crate::tissue::pattern::PatternKind;
use crate::tissue::region::Side;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, clap::Args)]
#[serde(default, deny_unknown_fields)]
#[command(about = None, long_about = None)]
pub struct Change {
    /// The side of a block, the averaging volume, in pixels. For the connected method it sets the size of the pieces [default: 10]
    #[arg(long = "block", value_name = "N", help_heading = "Homogenisation")]
    pub block_px: Option<usize>,
    /// Use the connected method, and make its block smaller until its activation error is estimated to be under this
    #[arg(long = "accuracy", value_name = "PERCENT", allow_negative_numbers = true, help_heading = "Homogenisation")]
    pub accuracy_percent: Option<f64>,
    /// The margin around each block that is solved with it but not averaged, in pixels [default: half the block, rounded up]
    #[arg(long = "skin", value_name = "N", help_heading = "Homogenisation")]
    pub skin_px: Option<usize>,
    /// The boundary conditions under which each block's tensor is found [default: linear]
    #[arg(long, help_heading = "Homogenisation")]
    pub bc: Option<Conditions>,
    /// How the tissue is homogenised [default: tensor]
    #[arg(long, help_heading = "Homogenisation")]
    pub method: Option<Method>,
    /// How to make up for a coarse grid's effect on the wave's speed [default: uniform; matched for connected]
    #[arg(long, help_heading = "Homogenisation")]
    pub correction: Option<Correction>,
    /// Where the tensor model is solved [default: coarse]
    #[arg(long, help_heading = "Homogenisation")]
    pub grid: Option<GridKind>,
    /// Whether muscle that touches only at a corner conducts [default: open]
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
