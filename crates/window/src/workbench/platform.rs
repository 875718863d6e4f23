//! What the workbench is given by the program around it: a clock, threads, a way to ask for a new frame, and a browser.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

pub type BackgroundWork = Box<dyn FnOnce() + Send>;

/// The clock, threads and redrawing that the host provides. The desktop has one implementation, and a browser or a test may
/// have another.
pub trait Services: Send + Sync {
    /// Asks for the window to be drawn again.
    fn wake_after(&self, delay: Duration);
    /// Runs work in the background, without blocking the interface.
    fn spawn(&self, work: BackgroundWork);
    /// The time since any fixed moment.
    fn now(&self) -> Duration;
    /// Shows a page of HTML to the user, outside the window.
    fn show_page(&self, page: &Path) -> io::Result<()>;
}

/// The services, with the pause that the window leaves between frames. Clones share that pause.
#[derive(Clone)]
pub struct Platform {
    services: Arc<dyn Services>,
    delay_ms: Arc<AtomicU64>,
}

impl Platform {
    pub fn new(services: impl Services + 'static) -> Self {
        Self { services: Arc::new(services), delay_ms: Arc::default() }
    }

    pub fn spawn(&self, work: impl FnOnce() + Send + 'static) {
        self.services.spawn(Box::new(work));
    }

    pub fn now(&self) -> Duration {
        self.services.now()
    }

    pub fn show_page(&self, page: &Path) -> io::Result<()> {
        self.services.show_page(page)
    }

    /// Tells the window that there is something new to draw.
    pub fn wake(&self) {
        self.services.wake_after(self.delay());
    }

    pub fn delay(&self) -> Duration {
        Duration::from_millis(self.delay_ms.load(Ordering::Relaxed))
    }

    /// Sets how long the window waits to redraw after `wake`, so that it draws less often. It still answers input at once.
    pub fn set_delay(&self, delay: Duration) {
        self.delay_ms.store(delay.as_millis() as u64, Ordering::Relaxed);
    }
}
