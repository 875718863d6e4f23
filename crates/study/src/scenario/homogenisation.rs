//! The table of a scenario that says how the coarse model is made.

use fibrolens_engine::homogenise::blocks::Parts;
use fibrolens_engine::homogenise::closure::conditions::Conditions;
use fibrolens_engine::homogenise::correction::Correction;
use fibrolens_engine::numbers::figures;
use fibrolens_engine::spelled_by_name;
use fibrolens_engine::spelling::name;
use serde::{Deserialize, Serialize};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

/// The side of an averaging volume for tensors, unless one is given.
pub const TENSOR_BLOCK_UM: f64 = 100.0;
/// On very small pixels the default averaging volume is capped at this side, so that its closure problems stay solvable.
const LARGEST_DEFAULT_BLOCK_PX: usize = 300;

/// What stands in for a block's fine structure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Method {
    /// Effective tensors for each averaging volume, as in the paper.
    Tensor,
    /// One unknown for each connected piece of muscle. Not in the paper.
    #[default]
    Connected,
}
spelled_by_name!(Method);

/// Where the tensor model is solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum GridKind {
    /// One element for each averaging volume.
    #[default]
    Coarse,
    /// The fine grid, with each pixel given its averaging volume's values.
    Retained,
}
spelled_by_name!(GridKind);

/// How the coarse model is made.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Homogenisation {
    /// Whether the model is made of tensors or of connected pieces.
    pub method: Method,
    /// The side of an averaging volume, in the image's pixels. If it is zero, as by default, `block_um` sizes the volume.
    #[serde(skip_serializing_if = "is_zero")]
    pub block_px: usize,
    /// The side of an averaging volume as a length. If absent, 100 µm for tensors, and about 80 µm for the connected method
    /// in default tissue.
    pub block_um: Option<f64>,
    /// If present, the connected method chooses its own block size, so as to keep its activation error under this.
    pub accuracy_percent: Option<f64>,
    /// The margin solved with each block: if absent, half the block, rounded up.
    pub skin_px: Option<usize>,
    /// The boundary conditions of the closure problems.
    pub bc: Conditions,
    /// Whether a block has a tensor for each of its connected parts.
    pub parts: Parts,
    /// Either method's grid correction. If absent, `tensor_correction` for tensors and matched for the connected method.
    pub correction: Option<Correction>,
    /// The correction that tensors take unless `correction` is given.
    pub tensor_correction: Correction,
    /// Where the tensor model is solved.
    pub grid: GridKind,
}

fn is_zero(px: &usize) -> bool {
    *px == 0
}

impl Default for Homogenisation {
    fn default() -> Self {
        Self {
            method: Method::Connected,
            block_px: 0,
            block_um: None,
            accuracy_percent: None,
            skin_px: None,
            bc: Conditions::Linear,
            parts: Parts::Split,
            correction: None,
            tensor_correction: Correction::Matched,
            grid: GridKind::Coarse,
        }
    }
}

impl Homogenisation {
    /// The paper's settings: merged tensors, linear boundary conditions, blocks of 10 pixels and the uniform correction.
    pub fn paper() -> Self {
        Self {
            method: Method::Tensor,
            block_px: 10,
            parts: Parts::Merged,
            tensor_correction: Correction::Uniform,
            ..Self::default()
        }
    }

    /// Gives the averaging volume a size, in place of any other size or accuracy.
    pub(crate) fn set_size(&mut self, block_px: usize, block_um: Option<f64>) {
        (self.block_px, self.block_um, self.accuracy_percent) = (block_px, block_um, None);
    }

    /// The side of an averaging volume in pixels, if it was given in pixels.
    #[doc(hidden)]
    pub fn given_block_px(&self) -> Option<usize> {
        Some(self.block_px).filter(|&px| px > 0)
    }

    /// The side of an averaging volume as a length, if it was given either in pixels or as a length.
    #[doc(hidden)]
    pub fn given_block_um(&self, pixel_um: f64) -> Option<f64> {
        self.given_block_px().map(|px| px as f64 * pixel_um).or(self.block_um)
    }

    /// The side of the volumes that tensors are found for, which are always whole pixels.
    #[doc(hidden)]
    pub fn tensor_block_px(&self, pixel_um: f64) -> usize {
        let in_px = |um: f64| ((um / pixel_um).round() as usize).max(1);
        self.given_block_um(pixel_um).map_or(in_px(TENSOR_BLOCK_UM).min(LARGEST_DEFAULT_BLOCK_PX), in_px)
    }

    #[doc(hidden)]
    pub fn skin(&self, pixel_um: f64) -> usize {
        self.skin_px.unwrap_or(self.tensor_block_px(pixel_um).div_ceil(2))
    }

    /// The accuracy that takes effect. The tensor method has none, since it does not converge as its blocks shrink.
    #[doc(hidden)]
    pub fn applied_accuracy_percent(&self) -> Option<f64> {
        self.accuracy_percent.filter(|_| self.method == Method::Connected)
    }

    #[doc(hidden)]
    pub fn is_retained(&self) -> bool {
        self.method == Method::Tensor && self.grid == GridKind::Retained
    }

    /// Whether the tensors are split or merged. A retained grid merges them, as each pixel takes its volume's one tensor.
    pub(crate) fn applied_parts(&self) -> Parts {
        if self.is_retained() { Parts::Merged } else { self.parts }
    }

    /// The correction that is applied. A retained grid needs none.
    #[doc(hidden)]
    pub fn applied_correction(&self) -> Correction {
        let default = if self.method == Method::Tensor { self.tensor_correction } else { Correction::Matched };
        if self.is_retained() { Correction::None } else { self.correction.unwrap_or(default) }
    }

    /// Whether the model is one tensor for each averaging volume, which knows nothing of single pixels.
    #[doc(hidden)]
    pub fn is_merged(&self) -> bool {
        self.method == Method::Tensor && self.applied_parts() == Parts::Merged
    }

    /// Whether the paper describes this method and this correction.
    #[doc(hidden)]
    pub fn is_in_the_paper(&self) -> bool {
        self.is_merged() && self.applied_correction() != Correction::Matched
    }

    /// A few words that tell these settings from others, in the terms of the command line.
    #[doc(hidden)]
    pub fn label(&self) -> String {
        self.label_with("block")
    }

    /// As [`Self::label`], but says "volume" for "block", since in the window "block" means conduction block.
    #[doc(hidden)]
    pub fn screen_label(&self) -> String {
        self.label_with("volume")
    }

    fn label_with(&self, block_word: &str) -> String {
        let kind = match self.method {
            Method::Connected => name(&self.method),
            Method::Tensor if self.is_merged() => name(&self.bc),
            Method::Tensor => format!("split {}", name(&self.bc)),
        };
        let skin = self
            .skin_px
            .filter(|_| self.method == Method::Tensor)
            .map_or(String::new(), |skin| format!(", skin {skin}"));
        let correction = match self.applied_correction() {
            _ if self.is_retained() => name(&self.grid),
            Correction::None => "uncorrected".into(),
            correction => name(&correction),
        };
        let size = match (self.applied_accuracy_percent(), self.given_block_px(), self.block_um) {
            (Some(percent), ..) => format!("accuracy {percent}%"),
            (_, Some(px), _) => format!("{block_word} {px}"),
            (.., Some(um)) => format!("{} µm", figures(um, 6)),
            _ => "default size".into(),
        };
        format!("{kind}, {size}{skin}, {correction}")
    }
}
