//! What the page's scripts provide: `web/host.js`.

use std::time::Duration;

use wasm_bindgen::prelude::wasm_bindgen;
use web_time::Instant;

use crate::workbench::platform::Services;
use crate::workbench::remote::connection::Worker;

#[wasm_bindgen(raw_module = "./host.js")]
extern "C" {
    #[wasm_bindgen(js_name = startWorker)]
    fn start_worker() -> u32;
    #[wasm_bindgen(js_name = postToWorker)]
    fn post_to_worker(worker: u32, message: &[u8]);
    #[wasm_bindgen(js_name = takeFromWorker)]
    fn take_from_worker(worker: u32) -> Option<Vec<u8>>;
    #[wasm_bindgen(js_name = stopWorker)]
    fn stop_worker(worker: u32);
    #[wasm_bindgen(js_name = postToPage)]
    pub fn post_to_page(message: &[u8]);

    #[wasm_bindgen(js_name = logError)]
    pub fn log_error(text: &str);
    pub fn download(name: &str, bytes: &[u8]);
    #[wasm_bindgen(js_name = pickFiles)]
    pub fn pick_files(purpose: &str);
    #[wasm_bindgen(js_name = setFragment)]
    pub fn set_fragment(fragment: &str);
    /// Copies the page's address, and then tells the user how that went.
    #[wasm_bindgen(js_name = copyAddress)]
    pub fn copy_address();
    #[wasm_bindgen(js_name = setTitle)]
    pub fn set_title(title: &str);
    #[wasm_bindgen(js_name = setFullScreen)]
    pub fn set_full_screen(is_full: bool);
    /// The text that this tab has kept under a key.
    #[wasm_bindgen(js_name = readKept)]
    pub fn read_kept(key: &str) -> Option<String>;
    /// Keeps a text for as long as the tab is open. Returns false if the browser refuses.
    pub fn keep(key: &str, text: &str) -> bool;
}

/// A web worker, by the number that the scripts know it by.
pub struct WebWorker(u32);

impl WebWorker {
    pub fn start() -> Box<dyn Worker> {
        Box::new(Self(start_worker()))
    }
}

impl Worker for WebWorker {
    fn post(&self, message: Vec<u8>) {
        post_to_worker(self.0, &message);
    }

    fn take_message(&self) -> Option<Vec<u8>> {
        take_from_worker(self.0)
    }
}

impl Drop for WebWorker {
    fn drop(&mut self) {
        stop_worker(self.0);
    }
}

pub struct PageServices {
    pub ctx: egui::Context,
    pub started: Instant,
}

impl Services for PageServices {
    fn wake_after(&self, delay: Duration) {
        self.ctx.request_repaint_after(delay);
    }

    fn now(&self) -> Duration {
        self.started.elapsed()
    }
}
