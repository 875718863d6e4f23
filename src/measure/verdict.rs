//! What became of a wave.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A measurement ends when nothing has activated for this long. Near block a wave can pause for 20 ms and go on.
pub const QUIET_MS: f64 = 40.0;

/// What became of the last beat.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Outcome {
    /// It reached the far edge.
    Propagated,
    /// It started, and stopped short.
    Blocked,
    /// The stimulus started no wave.
    NoCapture,
    /// The run ended first.
    Unfinished,
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["propagated", "blocked", "no-capture", "unfinished"][*self as usize])
    }
}
