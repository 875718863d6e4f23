//! A scenario as the text of its file.

use fibrolens_engine::error::{Error, Result};

use super::Scenario;

/// The start of the first line of every scenario file that Fibrolens writes.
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
    #[doc(hidden)]
    pub fn draft_toml(&self) -> Result<String> {
        let body =
            toml::to_string(self).map_err(|error| Error::Failed(format!("Cannot write the scenario: {error}.")))?;
        let legend = if self.tissue.mask.is_some() {
            "# In the mask, . is muscle, # collagen and _ empty; a number repeats the symbol after it.\n"
        } else {
            ""
        };
        Ok(format!("{HEADING} {}.\n{legend}{body}", env!("CARGO_PKG_VERSION")))
    }
}
