//! The one error type.

use serde::{Deserialize, Serialize};

/// Why something could not be done. The text names the cause and the remedy, and is fit to show to a user.
#[derive(Clone, Debug, PartialEq, thiserror::Error, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Error {
    /// A file, an argument or a setting cannot be used.
    #[error("{0}")]
    Input(String),
    /// The input was sound but the work failed: a run went unstable, or a file could not be written.
    #[error("{0}")]
    Failed(String),
    /// [`Progress::cancel`](crate::progress::Progress::cancel) was called.
    #[error("cancelled")]
    Cancelled,
}

impl Error {
    /// Puts `words` in front of the error's message.
    #[doc(hidden)]
    pub fn after(self, words: &str) -> Self {
        match self {
            Self::Input(cause) => Self::Input(format!("{words} {cause}")),
            Self::Failed(cause) => Self::Failed(format!("{words} {cause}")),
            Self::Cancelled => self,
        }
    }

    /// Names the file at the start of an input error's message. Other errors pass unchanged.
    #[doc(hidden)]
    pub fn in_file(self, path: &std::path::Path) -> Self {
        match self {
            Self::Input(_) => self.after(&format!("Cannot open {}.", path.display())),
            other => other,
        }
    }
}

/// A result whose error is an [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Returns an [`Error::Input`] with a formatted message.
#[macro_export]
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::error::Error::Input(format!($($message)*)))
    };
}
pub use refuse;
