//! Into how many parts the fine model cuts the side of a pixel.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

const FORM: &str = "give auto, or a whole number from 1";

/// How the fine model cuts each pixel. In a file it is `"auto"` or a number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refine {
    /// As finely as the wave's front needs.
    #[default]
    Auto,
    /// Into so many parts each way.
    Times(usize),
}

impl FromStr for Refine {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim();
        if text.eq_ignore_ascii_case("auto") { Ok(Self::Auto) } else { text.parse().map(Self::Times).map_err(|_| FORM) }
    }
}

fibrolens_engine::spelled_by_parsing!(Refine);

impl fmt::Display for Refine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.pad("auto"),
            Self::Times(times) => times.fmt(f),
        }
    }
}

impl Serialize for Refine {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Auto => serializer.collect_str(self),
            Self::Times(times) => times.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Refine {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = toml::Value::deserialize(deserializer)?;
        value.as_str().map_or(value.to_string().parse(), str::parse).map_err(serde::de::Error::custom)
    }
}
