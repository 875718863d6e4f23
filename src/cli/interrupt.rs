//! Ending tidily on Ctrl-C, when the terminal closes, or when a scheduler asks.

use std::sync::{LazyLock, OnceLock};
use std::time::Duration;

use fibrolens_engine::progress::Progress;

static ALL_WORK: LazyLock<Progress> = LazyLock::new(Progress::default);
/// The signal that has come. On Windows, the exit code of a program that Ctrl-C has ended.
static CAUSE: OnceLock<i32> = OnceLock::new();

/// A handle for some work, which a signal cancels.
pub fn progress() -> Progress {
    ALL_WORK.part()
}

/// From now on a signal cancels the work, and ends the process if that has not stopped within `grace`.
pub fn watch(grace: Duration) {
    on_interruption(move |cause| {
        CAUSE.get_or_init(|| cause);
        ALL_WORK.cancel();
        std::thread::sleep(grace);
        obey();
    });
}

/// If a signal has come, removes half-written files and ends the process by that signal, so that a shell's loop stops too.
pub fn obey() {
    if let Some(&cause) = CAUSE.get() {
        fibrolens_host::temporary::abandon_all();
        #[cfg(unix)]
        let _ = signal_hook::low_level::emulate_default_handler(cause);
        std::process::exit(cause);
    }
}

/// Calls `stop` when a signal to end comes. If no handler can be set, an interruption still ends the process.
#[cfg(unix)]
fn on_interruption(stop: impl Fn(i32) + Send + 'static) {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    let hang_up = (!is_ignored(SIGHUP)).then_some(SIGHUP);
    if let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM].into_iter().chain(hang_up)) {
        std::thread::spawn(move || signals.forever().next().map(stop));
    }
}

#[cfg(windows)]
fn on_interruption(stop: impl Fn(i32) + Send + 'static) {
    const STATUS_CONTROL_C_EXIT: i32 = 0xC000_013A_u32.cast_signed();
    let _ = ctrlc::set_handler(move || stop(STATUS_CONTROL_C_EXIT));
}

/// Whether the process ignores a signal. `nohup` starts a program with hang-ups ignored, and a handler would undo that.
#[cfg(unix)]
#[expect(unsafe_code, reason = "no crate in use asks for a signal's action without changing it")]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and a call with no new action only writes the present one to it.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}
