//! Ending tidily on Ctrl-C, or when a scheduler asks.

use std::sync::LazyLock;
use std::time::Duration;

use crate::progress::Progress;

static ALL_WORK: LazyLock<Progress> = LazyLock::new(Progress::default);
#[cfg(unix)]
static SIGNAL: std::sync::OnceLock<i32> = std::sync::OnceLock::new();

/// A handle for some work, which a signal cancels.
pub fn progress() -> Progress {
    ALL_WORK.part()
}

/// From now on a signal cancels the work, and ends the process if that has not stopped within `grace`.
pub fn watch(grace: Duration) {
    #[cfg(unix)]
    {
        use signal_hook::consts::{SIGINT, SIGTERM};
        // Failing this, a signal still ends the process.
        let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM]) else { return };
        std::thread::spawn(move || {
            if let Some(signal) = signals.forever().next() {
                SIGNAL.get_or_init(|| signal);
                ALL_WORK.cancel();
                std::thread::sleep(grace);
                obey();
            }
        });
    }
    #[cfg(not(unix))]
    let _ = grace;
}

/// If a signal has come, removes what is half written and dies of that signal, so that a shell's loop stops too.
pub fn obey() {
    #[cfg(unix)]
    if let Some(&signal) = SIGNAL.get() {
        crate::files::temporary::abandon_all();
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    }
}
