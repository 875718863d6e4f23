//! What `web/worker.js` calls.

use fibrolens_engine::progress::Progress;
use fibrolens_study::scenario::Scenario;
use wasm_bindgen::JsError;
use wasm_bindgen::prelude::wasm_bindgen;

use super::host;
use crate::workbench::remote::server::Server;

#[wasm_bindgen]
pub struct WorkerSide(Server);

#[wasm_bindgen]
impl WorkerSide {
    pub fn start() -> Self {
        std::panic::set_hook(Box::new(|panic| host::log_error(&panic.to_string())));
        Self(Server::new(|message| host::post_to_page(&message)))
    }

    pub fn receive(&mut self, message: &[u8]) -> Result<(), JsError> {
        Ok(self.0.receive(message)?)
    }

    /// Does a short piece of work. Returns the ms until the next, or nothing if that waits for a message.
    pub fn turn(&mut self) -> Option<f64> {
        self.0.turn().map(|wait| 1000.0 * wait.as_secs_f64())
    }
}

/// Runs the text of a scenario file to its end on the calling thread, and returns what `fibrolens run --json` prints.
#[wasm_bindgen]
pub fn simulate(scenario: &str) -> Result<String, JsError> {
    Ok(serde_json::to_string(&Scenario::from_toml(scenario)?.simulate(&Progress::default())?)?)
}
