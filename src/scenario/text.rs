//! A scenario as the text of its file.

use super::lesson::Lesson;
use super::{FIRST_FORMAT, Scenario};
use crate::cell::choice::CellModel;
use crate::error::{Error, Result};
use crate::tissue::import::Source;

/// How every scenario that we write starts.
pub const HEADING: &str = "# A scenario, written by Fibrolens";

impl Scenario {
    /// The text of a self-contained scenario file.
    ///
    /// # Errors
    /// If a setting is out of range, so that the file would not open.
    pub fn to_toml(&self) -> Result<String> {
        self.checked()?.draft_toml()
    }

    /// As [`Scenario::to_toml`], even with a setting that cannot be used.
    pub(crate) fn draft_toml(&self) -> Result<String> {
        let versioned = Self { format: self.oldest_format(), ..self.clone() };
        let body = toml::to_string(&versioned)
            .map_err(|error| Error::Failed(format!("Cannot write the scenario: {error}.")))?;
        let legend = if self.tissue.mask.is_some() {
            "# In the mask, . is muscle, # collagen and _ empty; a number repeats the symbol after it.\n"
        } else {
            ""
        };
        Ok(format!("{HEADING} {}.\n{legend}{body}", env!("CARGO_PKG_VERSION")))
    }

    fn oldest_format(&self) -> u32 {
        let tissue = &self.tissue;
        let needs_format_2 = self.underlay.is_some()
            || tissue.source.as_ref().is_some_and(Source::needs_format_2)
            || tissue.patterns.iter().any(|pattern| pattern.keep_collagen);
        let needs_format_3 = !tissue.corners.is_open()
            || tissue.fibres.is_some()
            || self.lesson.as_ref().is_some_and(Lesson::needs_format_3);
        let needs_format_4 =
            self.homogenisation.accuracy_percent.is_some() || self.lesson.as_ref().is_some_and(Lesson::needs_format_4);
        let needs_format_5 = matches!(tissue.cell, CellModel::Atrial | CellModel::Light)
            || self.is_treated()
            || self.run.protocol.is_some()
            || self.lesson.as_ref().is_some_and(Lesson::needs_format_5);
        let needs_format_6 = !self.run.electrodes.is_empty()
            || !self.run.recording.is_default()
            || self.lesson.as_ref().is_some_and(Lesson::needs_format_6);
        let needed =
            [(6, needs_format_6), (5, needs_format_5), (4, needs_format_4), (3, needs_format_3), (2, needs_format_2)];
        needed.into_iter().find(|&(_, is_needed)| is_needed).map_or(FIRST_FORMAT, |(format, _)| format)
    }
}
