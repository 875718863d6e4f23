//! How each older format opens: scenarios, sweeps and journals. No other file knows of older formats.
//!
//! Formats 1 to 6 only ever added keys, and their defaults were the paper's choices. So one migration serves them all.

use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::error::Result;
use fibrolens_engine::tissue::corners::Corners;
use serde::Deserialize;
use serde::de::IgnoredAny;
use toml::Table;

use crate::scenario::check::Fault;
use crate::scenario::edit::lay;
use crate::scenario::homogenisation::{Homogenisation, Method};
use crate::scenario::stimulus::EdgeStrip;
use crate::scenario::text::HEADING;
use crate::scenario::tissue::Refine;
use crate::scenario::vary::Vary;
use crate::scenario::{FORMAT, Scenario, settings};

/// Before this format, a setting that a scenario or a sweep left out was the paper's choice.
const FIRST_FORMAT_WITH_OWN_DEFAULTS: u32 = 7;

/// The keys of a scenario file that decide what its absent ones mean.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Stated {
    homogenisation: Table,
    pub tissue: StatedOfTissue,
}

/// The keys of the `[tissue]` table whose presence in a file matters, each None if the file leaves it out.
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
    pub(crate) fn migrated(mut self, stated: &Stated) -> std::result::Result<Self, Fault> {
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

/// Gives a sweep of an older format the meaning that it had. `is_on_images` says that its input has no settings of its own.
pub fn migrate_sweep(format: u32, is_on_images: bool, base: &mut Scenario, vary: &mut Vary) {
    if format >= FIRST_FORMAT_WITH_OWN_DEFAULTS {
        return;
    }
    if is_on_images {
        base.use_paper_choices();
    }
    // In older formats, varying a setting of the tensors did not select the tensor method.
    let keeps_method = !vary.has(&settings::METHOD) && !vary.has(&settings::ACCURACY);
    if keeps_method && base.homogenisation.method == Method::Connected {
        vary.set(&settings::METHOD, &[Method::Connected]);
    }
}

/// The text that stands for a scenario in the journals. It is the file that version 0.1.0 would write, with a line more for
/// each later setting that is not the paper's. So a run keeps its fingerprint from one release to the next.
pub fn fingerprinted_text(scenario: &Scenario) -> Result<String> {
    const PAPERS_LINES: [&str; 5] = [
        r#"parts = "merged""#,
        r#"tensor_correction = "uniform""#,
        r#"corners = "open""#,
        "refine = 1",
        r#"edge_strip = "plain""#,
    ];
    let Scenario { tissue, homogenisation, run, .. } = scenario;
    let has_later_cell = matches!(tissue.cell, CellModel::Atrial | CellModel::Light);
    let needs = [
        (6, !run.electrodes.is_empty() || !run.recording.is_default()),
        (5, has_later_cell || scenario.is_treated() || run.protocol.is_some()),
        (4, homogenisation.accuracy_percent.is_some()),
        (3, !tissue.corners.is_open()),
        (2, tissue.patterns.iter().any(|pattern| pattern.keep_collagen)),
    ];
    let format = needs.into_iter().find(|&(_, is_needed)| is_needed).map_or(1, |(format, _)| format);
    let text = Scenario { format, ..scenario.clone() }.draft_toml()?;
    let lines = text.lines().skip(1).filter(|line| !PAPERS_LINES.contains(line));
    Ok(lines.fold(format!("{HEADING} 0.1.0.\n"), |text, line| text + line + "\n"))
}
