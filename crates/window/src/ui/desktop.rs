//! Detects the kind of desktop, and what it supports.

/// The display system that the window opens on, if there is one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Desktop {
    None,
    Wayland,
    /// X11, macOS, Windows or a web page.
    Other,
}

impl Desktop {
    #[cfg(not(target_family = "wasm"))]
    pub fn current() -> Self {
        if cfg!(all(unix, not(target_os = "macos"))) {
            Self::named_by(|variable| std::env::var_os(variable).is_some_and(|value| !value.is_empty()))
        } else {
            Self::Other
        }
    }

    /// The desktop that the environment variables name. Wayland wins over X11 if both are set, as in the windowing library.
    #[cfg(not(target_family = "wasm"))]
    pub fn named_by(is_set: impl Fn(&str) -> bool) -> Self {
        if is_set("WAYLAND_DISPLAY") || is_set("WAYLAND_SOCKET") {
            Self::Wayland
        } else if is_set("DISPLAY") {
            Self::Other
        } else {
            Self::None
        }
    }

    /// How to bring a file into the window without a dialog. The windowing library hears of no dropped files under Wayland.
    pub fn file_hint(self) -> &'static str {
        if self == Self::Wayland {
            "Files cannot be dropped here under Wayland. Copy one in your file manager, and paste it with Ctrl+V."
        } else {
            "You can also drop a file on the window, or paste it."
        }
    }
}
