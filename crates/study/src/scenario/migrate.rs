//! What the keys that a file leaves out mean, which depends on its format.

use fibrolens_engine::tissue::corners::Corners;
use serde::Deserialize;
use serde::de::IgnoredAny;
use toml::Table;

use super::check::Fault;
use super::edit::lay;
use super::homogenisation::{Homogenisation, Method};
use super::refine::Refine;
use super::stimulus::EdgeStrip;
use super::{FORMAT, Scenario};

/// Before this format, a setting that a scenario or a sweep left out was the paper's choice.
pub const FIRST_FORMAT_WITH_OWN_DEFAULTS: u32 = 7;

/// The keys of a scenario file that decide what its absent ones mean.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Stated {
    homogenisation: Table,
    pub tissue: StatedOfTissue,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct StatedOfTissue {
    pub pixel_um: Option<IgnoredAny>,
    corners: Option<Corners>,
    refine: Option<Refine>,
    edge_strip: Option<EdgeStrip>,
}

/// What to tell someone who opens a scenario or a sweep of this format, if its defaults are not today's.
pub fn older_format_note(format: u32) -> Option<String> {
    (format < FIRST_FORMAT_WITH_OWN_DEFAULTS).then(|| {
        format!(
            "This file is in format {format}, so it keeps the defaults that it was written for, which are the paper's choices. \
             For today's, set format = {FORMAT} in it, and delete any [homogenisation] table."
        )
    })
}

impl Scenario {
    /// Brings a scenario that has just been read to the present format, with the meaning that its file had.
    pub(crate) fn migrated(mut self, stated: &Stated) -> Result<Self, Fault> {
        let says = |key: &str| stated.homogenisation.contains_key(key);
        let settings = &mut self.homogenisation;
        if says("block_px") && (settings.block_px == 0 || says("block_um")) {
            let cause = "it must be 1 or more, and block_um must not be given beside it".into();
            return Err(Fault { key: "homogenisation.block_px".into(), cause });
        }
        if std::mem::replace(&mut self.format, FORMAT) >= FIRST_FORMAT_WITH_OWN_DEFAULTS {
            let asks_for_tensors = ["bc", "skin_px", "grid", "parts"].into_iter().any(says);
            if asks_for_tensors && !says("method") && !says("accuracy_percent") {
                settings.method = Method::Tensor;
            }
            return Ok(self);
        }
        let paper = Homogenisation::paper();
        *settings = Homogenisation {
            method: if says("method") { settings.method } else { paper.method },
            block_px: if says("block_px") || says("block_um") { settings.block_px } else { paper.block_px },
            parts: if says("parts") { settings.parts } else { paper.parts },
            tensor_correction: if says("tensor_correction") {
                settings.tensor_correction
            } else {
                paper.tensor_correction
            },
            ..*settings
        };
        self.tissue.use_paper_choices();
        lay(&mut self.tissue.corners, stated.tissue.corners);
        lay(&mut self.tissue.refine, stated.tissue.refine);
        lay(&mut self.tissue.edge_strip, stated.tissue.edge_strip);
        Ok(self)
    }
}
