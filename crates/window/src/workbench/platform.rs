//! What the workbench is given by the program around it: a clock, threads or workers, a way to ask for a new frame, and a browser.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

pub type BackgroundWork = Box<dyn FnOnce() + Send>;

/// The clock and the redrawing that the host provides: the desktop, a web page or a test.
pub trait Services: Send + Sync {
    /// Asks for the window to be drawn again.
    fn wake_after(&self, delay: Duration);
    /// The time since any fixed moment.
    fn now(&self) -> Duration;
    /// Shows a page of HTML to the user, outside the window.
    fn show_page(&self, _page: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

/// How work runs without blocking the interface.
#[derive(Clone)]
pub enum Background {
    /// On threads, which this function starts.
    #[cfg_attr(target_family = "wasm", expect(dead_code, reason = "a web page has no threads"))]
    Threads(fn(BackgroundWork)),
    /// In workers, which share no memory with the interface.
    #[cfg(any(target_family = "wasm", test))]
    Workers(Arc<super::remote::pool::Pool>),
}

/// The services, with the pause that the window leaves between frames. Clones share that pause.
#[derive(Clone)]
pub struct Platform {
    services: Arc<dyn Services>,
    pub background: Background,
    delay_ms: Arc<AtomicU64>,
}

impl Platform {
    pub fn new(services: impl Services + 'static, background: Background) -> Self {
        Self { services: Arc::new(services), background, delay_ms: Arc::default() }
    }

    /// The function that starts a thread, if there are threads.
    pub fn thread_starter(&self) -> Option<fn(BackgroundWork)> {
        match self.background {
            Background::Threads(spawn) => Some(spawn),
            #[cfg(any(target_family = "wasm", test))]
            Background::Workers(_) => None,
        }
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

    /// Asks for a frame, for work that is looked at only when one is drawn.
    #[cfg(any(target_family = "wasm", test))]
    pub fn wake_after(&self, delay: Duration) {
        self.services.wake_after(delay);
    }

    pub fn delay(&self) -> Duration {
        Duration::from_millis(self.delay_ms.load(Ordering::Relaxed))
    }

    /// Sets how long the window waits to redraw after `wake`, so that it draws less often. It still answers input at once.
    pub fn set_delay(&self, delay: Duration) {
        self.delay_ms.store(delay.as_millis() as u64, Ordering::Relaxed);
    }
}
