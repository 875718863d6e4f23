//! Opens the native window.

use std::io::IsTerminal;

use fibrolens_engine::error::{Error, Result};
use fibrolens_study::input::opening::Opening;
use fibrolens_study::scenario::Scenario;

use super::desktop::Desktop;
use super::shell::{Shell, Surroundings};
use super::window::App;
use super::{native, theme};
use crate::workbench::task::Task;

const APP_ID: &str = "fibrolens";
const NO_WINDOW_ADVICE: &str = "To simulate without a window, use `fibrolens run INPUT`; see `fibrolens --help`.";

struct FrameTimer {
    /// The time that each frame took, if `FIBROLENS_FRAME_TIMES` is set. It is printed every 100 frames.
    frame_times_ms: Option<Vec<f32>>,
}

impl Surroundings for FrameTimer {
    const PREFERENCES_KEY: &str = eframe::APP_KEY;

    fn after_frame(&mut self, app: &mut App, _: &egui::Context, frame: &eframe::Frame) {
        if let (Some(times), Some(seconds)) = (&mut self.frame_times_ms, frame.info().cpu_usage) {
            times.push(1000.0 * seconds);
            if times.len() == 100 {
                times.sort_by(f32::total_cmp);
                eprintln!(
                    "frame time: median {:.2} ms, 95th percentile {:.2} ms, at {:.2} ms simulated",
                    times[50], times[95], app.workbench.live.playback.clock_ms
                );
                times.clear();
            }
        }
    }
}

/// Makes glibc's allocator keep freed memory, by freeing one large block: it keeps up to twice the largest that has been
/// freed. With less, it may return a frame's buffers to the system and fault them in again every time, which doubles the
/// time of a frame.
fn keep_freed_memory() {
    const BLOCK_BYTES: usize = 16 << 20;
    drop(std::hint::black_box(Vec::<u8>::with_capacity(BLOCK_BYTES)));
}

/// The Quit of macOS's default menu ends the process without asking. With no such menu, Cmd+Q comes to the window as a key.
#[cfg(target_os = "macos")]
fn leave_quitting_to_the_window(event_loop: &mut eframe::EventLoopBuilder<eframe::UserEvent>) {
    winit::platform::macos::EventLoopBuilderExtMacOS::with_default_menu(event_loop, false);
}

/// Opens the window, and returns when it closes. The scenario `first` is shown until `opening`, if any, has been loaded.
pub fn launch(opening: Option<Opening>, first: Scenario, icon_png: &[u8]) -> Result<()> {
    let desktop = Desktop::current();
    if desktop == Desktop::None {
        return Err(Error::Failed(format!("There is no display to open the window on. {NO_WINDOW_ADVICE}")));
    }
    keep_freed_memory();
    let icon = eframe::icon_data::from_png_bytes(icon_png).unwrap_or_default();
    let viewport = egui::ViewportBuilder::default()
        .with_app_id(APP_ID)
        .with_icon(icon)
        .with_inner_size([1280.0, 720.0])
        .with_min_inner_size(theme::LEAST_SIZE)
        .with_drag_and_drop(true);
    let create = move |creation: &eframe::CreationContext| {
        let preferences = Shell::<FrameTimer>::stored_preferences(creation);
        let mut app = App::new(
            &creation.egui_ctx,
            native::platform(&creation.egui_ctx),
            first,
            preferences,
            eframe::storage_dir(APP_ID).as_deref(),
        );
        app.desktop = desktop;
        if let Some(opening) = opening {
            app.workbench.files.start(Task::Open { opening: Box::new(opening), is_argument: true });
        }
        let frame_times_ms = std::env::var_os("FIBROLENS_FRAME_TIMES").map(|_| Vec::new());
        Ok(Box::new(Shell::new(app, FrameTimer { frame_times_ms })) as Box<dyn eframe::App>)
    };
    // Flat colours need no dithering, which is costly without a graphics card.
    let options = eframe::NativeOptions { viewport, dithering: false, ..Default::default() };
    #[cfg(target_os = "macos")]
    let options = eframe::NativeOptions { event_loop_builder: Some(Box::new(leave_quitting_to_the_window)), ..options };
    eframe::run_native("Fibrolens", options, Box::new(create)).map_err(|error| {
        let message = format!("Cannot open the window on this display: {error}. {NO_WINDOW_ADVICE}");
        // An app that was started by a click has no terminal to say this in. On Linux the dialog would need a display too.
        if cfg!(any(windows, target_os = "macos")) && !std::io::stderr().is_terminal() {
            rfd::MessageDialog::new()
                .set_title("Fibrolens")
                .set_level(rfd::MessageLevel::Error)
                .set_description(&message)
                .show();
        }
        Error::Failed(message)
    })
}
