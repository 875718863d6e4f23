//! What differs when Fibrolens runs in a web page.

pub const IN_BROWSER: bool = cfg!(target_family = "wasm");

/// The end of a message that refuses something for its size. It is empty on the desktop.
pub const DESKTOP_ADVICE: &str =
    if IN_BROWSER { " That is the limit in a browser: the desktop app takes far larger tissue." } else { "" };
