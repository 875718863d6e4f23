//! What the desktop provides: a clock, threads, a browser and a dialog for choosing files.

use std::io;
use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::time::{Duration, Instant};

use egui::Context;
use fibrolens_host::disk::file_name;

use super::dialogs::path::Pick;
use crate::priority::spawn_background;
use crate::workbench::job::Job;
use crate::workbench::platform::{Background, Platform, Services};

struct DesktopServices {
    ctx: Context,
    started: Instant,
}

impl Services for DesktopServices {
    fn wake_after(&self, delay: Duration) {
        self.ctx.request_repaint_after(delay);
    }

    fn now(&self) -> Duration {
        self.started.elapsed()
    }

    fn show_page(&self, page: &Path) -> io::Result<()> {
        open::that_detached(std::path::absolute(page)?)
    }
}

pub fn platform(ctx: &Context) -> Platform {
    Platform::new(DesktopServices { ctx: ctx.clone(), started: Instant::now() }, Background::Threads(spawn_background))
}

/// Opens the desktop's file dialog at a path. The job gives what was chosen, and how long that took.
pub fn browse(ctx: &Context, path: &Path, pick: Pick) -> Job<(Option<PathBuf>, Duration)> {
    let started = Instant::now();
    let dialog = rfd::AsyncFileDialog::new().set_directory(path.parent().unwrap_or(path));
    // macOS wants the dialog made on this thread, but it can be awaited on another.
    let picked: Pin<Box<dyn Future<Output = Option<rfd::FileHandle>> + Send>> = match pick {
        Pick::File => Box::pin(dialog.pick_file()),
        Pick::NewFile => Box::pin(dialog.add_filter("Scenario", &["toml"]).set_file_name(file_name(path)).save_file()),
        Pick::Folder => Box::pin(dialog.pick_folder()),
    };
    Job::on_thread(&platform(ctx), spawn_background, move |_, _| {
        Ok((pollster::block_on(picked).map(|file| file.path().to_owned()), started.elapsed()))
    })
}
