//! Whether a setting has any effect on a scenario's results, so that none is ignored in silence.

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::tissue::pattern::PatternKind;

use super::Scenario;
use super::homogenisation::Method;
use super::settings::ModelKind;
use super::vary::Vary;

/// A setting that an option or a sweep can give, and that some scenarios have no use for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setting {
    Method,
    Block,
    BlockLength,
    Accuracy,
    Skin,
    Bc,
    Parts,
    Correction,
    Grid,
    Density,
    Seed,
    Entrance,
    Exit,
}

impl Setting {
    pub const ALL: [Self; 13] = [
        Self::Method,
        Self::Block,
        Self::BlockLength,
        Self::Accuracy,
        Self::Skin,
        Self::Bc,
        Self::Parts,
        Self::Correction,
        Self::Grid,
        Self::Density,
        Self::Seed,
        Self::Entrance,
        Self::Exit,
    ];

    /// Its key in a sweep, and its flag.
    pub fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Method => ("method", "--method"),
            Self::Block => ("block_px", "--block"),
            Self::BlockLength => ("block_um", "--block-um"),
            Self::Parts => ("parts", "--parts"),
            Self::Accuracy => ("accuracy_percent", "--accuracy"),
            Self::Skin => ("skin_px", "--skin"),
            Self::Bc => ("bc", "--bc"),
            Self::Correction => ("correction", "--correction"),
            Self::Grid => ("grid", "--grid"),
            Self::Density => ("density", "--density"),
            Self::Seed => ("seed", "--seed"),
            Self::Entrance => ("entrance_um", "--entrance-um"),
            Self::Exit => ("exit_um", "--exit-um"),
        }
    }

    pub fn is_varied_by(self, vary: &Vary) -> bool {
        let values = match self {
            Self::Method => vary.method.len(),
            Self::Block => vary.block_px.len(),
            Self::BlockLength => vary.block_um.len(),
            Self::Parts => vary.parts.len(),
            Self::Accuracy => vary.accuracy_percent.len(),
            Self::Skin => vary.skin_px.len(),
            Self::Bc => vary.bc.len(),
            Self::Correction => vary.correction.len(),
            Self::Grid => vary.grid.len(),
            Self::Density => vary.density.len(),
            Self::Seed => vary.seed.len(),
            Self::Entrance => vary.entrance_um.len(),
            Self::Exit => vary.exit_um.len(),
        };
        values > 0
    }

    /// Why it would change nothing, if it would not.
    pub fn why_idle(self, scenario: &Scenario) -> Option<&'static str> {
        let settings = &scenario.homogenisation;
        match self {
            Self::Density | Self::Seed => {
                let is_nozzle = scenario.tissue.patterns.last()?.kind == PatternKind::Nozzle;
                is_nozzle.then_some("a nozzle is set by its two widths")
            }
            Self::Entrance | Self::Exit => None,
            _ if !scenario.run.models.contains(&ModelKind::Homogenised) => Some("the homogenised model does not run"),
            Self::Skin | Self::Bc | Self::Grid | Self::Parts if settings.method == Method::Connected => {
                Some("it belongs to the tensor method")
            }
            Self::Accuracy if settings.method == Method::Tensor => Some("it belongs to the connected method"),
            Self::Parts if settings.is_retained() => Some("a retained grid has one tensor for each volume"),
            Self::Block | Self::BlockLength if settings.applied_accuracy_percent().is_some() => {
                Some("the accuracy chooses the block")
            }
            Self::Correction if settings.is_retained() => Some("a retained grid needs no correction"),
            _ => None,
        }
    }

    /// Refuses if the scenario lacks the very thing that it sets.
    pub fn require_target(self, scenario: &Scenario) -> Result<()> {
        let patterns = &scenario.tissue.patterns;
        let (key, flag) = self.names();
        match self {
            Self::Seed if patterns.is_empty() => refuse!(
                "A seed (--seed) is for a generated pattern, and this tissue is a mask. Leave it out, or add a pattern to \
                 the mask by giving a density (--density) or a pattern (--pattern) as well."
            ),
            Self::Entrance | Self::Exit if patterns.iter().all(|pattern| pattern.kind != PatternKind::Nozzle) => {
                refuse!(
                    "{key} ({flag}) is a width of a nozzle, and this tissue has none. Leave it out, or ask for one (--pattern nozzle)."
                )
            }
            _ => Ok(()),
        }
    }
}
