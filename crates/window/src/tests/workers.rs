//! The window with workers in place of threads, as in a browser. Here a worker is a thread that is told only bytes.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use fibrolens_engine::error::Error;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::transfer::shared::SharedValues;
use fibrolens_study::render::scene::Scene;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::homogenisation::Method;
use fibrolens_study::scenario::presets::PRESETS;
use fibrolens_study::scenario::view::View;

use super::{PATIENCE, Pages, TestServices, Window};
use crate::workbench::edit::Edit;
use crate::workbench::engine::Engine;
use crate::workbench::job::Job;
use crate::workbench::platform::{Background, Platform};
use crate::workbench::remote::connection::{Topic, Worker, crashed, decode, encode};
use crate::workbench::remote::pool::Pool;
use crate::workbench::remote::server::Server;

struct ThreadWorker {
    orders: Sender<Vec<u8>>,
    answers: Receiver<Vec<u8>>,
}

impl Worker for ThreadWorker {
    fn post(&self, message: Vec<u8>) {
        self.orders.send(message).unwrap();
    }

    fn take_message(&self) -> Option<Vec<u8>> {
        self.answers.try_recv().ok()
    }
}

fn start_worker() -> Box<dyn Worker> {
    let ((orders, inbox), (outbox, answers)) = (channel::<Vec<u8>>(), channel());
    std::thread::spawn(move || {
        let mut server = Server::new(move |message| _ = outbox.send(message));
        loop {
            match inbox.recv_timeout(server.turn().unwrap_or(Duration::from_secs(1))) {
                Ok(first) => {
                    std::iter::once(first).chain(inbox.try_iter()).for_each(|message| server.receive(&message).unwrap())
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
        }
    });
    Box::new(ThreadWorker { orders, answers })
}

pub fn background() -> Background {
    Background::Workers(Arc::new(Pool::new(start_worker)))
}

fn with_workers(scenario: Scenario) -> Window {
    Window::with_background(scenario, None, [1280.0, 1200.0], background())
}

#[test]
fn every_lesson_passes_to_a_worker_unchanged_and_a_mask_is_sent_once() {
    let (mut sender, mut receiver) = (SharedValues::default(), SharedValues::default());
    for (name, _) in PRESETS {
        let mut scenario = Scenario::preset(name).unwrap();
        assert_eq!(decode::<Scenario>(&mut receiver, &encode(&mut sender, Topic::Run, &scenario)).unwrap(), scenario);

        // A mesh keeps its own plan, so this is a copy.
        scenario.tissue.set_mask(Arc::new((*scenario.mask(&Progress::default()).unwrap()).clone()));
        let messages = [(); 2].map(|()| encode(&mut sender, Topic::Run, &scenario));
        let [first, second] = messages.each_ref().map(|message| decode::<Scenario>(&mut receiver, message).unwrap());
        assert_eq!(first, scenario, "{name}");
        let mask = Arc::downgrade(&first.tissue.mask.as_ref().unwrap().0);
        assert!(Arc::ptr_eq(&first.tissue.mask.unwrap().0, &second.tissue.mask.unwrap().0), "{name}");

        // Once the sender has no more use for the mask, the next message lets the receiver free it.
        drop(scenario);
        decode::<()>(&mut receiver, &encode(&mut sender, Topic::Run, &())).unwrap();
        assert_eq!(mask.strong_count(), 0, "{name}");
    }
}

#[test]
fn workers_give_the_numbers_and_the_pictures_that_threads_give() {
    let text = "format = 7\n[run]\nduration_ms = 12\n[tissue]\nwidth_px = 150\nheight_px = 60\n[[tissue.pattern]]\nkind = \"diffuse\"";
    let connected = Scenario::from_toml(text).unwrap();
    let mut split = connected.clone();
    split.homogenisation.method = Method::Tensor;
    for scenario in [connected, split] {
        let found = [Window::on(scenario.clone()), with_workers(scenario)].map(|mut window| {
            let report = window.report();
            window.seek(12.0);
            let pictures = [View::Voltage, View::Activation, View::Velocity, View::Phase, View::Tensors].map(|view| {
                window.app().workbench.apply(Edit::View(view));
                window.wait_until("the view", |app| {
                    let has_tensors = |scene: &Scene| scene.materials.is_some() || !view.shows_tensors();
                    app.workbench
                        .display
                        .painted()
                        .is_some_and(|painted| painted.view == view && has_tensors(&painted.scene))
                });
                let panes = &window.app().workbench.display.painted().unwrap().panes;
                [&panes.fine, &panes.homogenised].map(|pane| pane.data().to_vec())
            });
            (report.models().map(|(_, model)| (model.front_cm_per_s, model.far_edge_ms)).collect::<Vec<_>>(), pictures)
        });
        assert_eq!(found[0].0, found[1].0);
        assert!(found[0].1 == found[1].1, "the pictures differ");
    }
}

#[test]
fn a_copy_of_a_log_of_beats_is_kept_whole_by_its_changes() {
    let text = "format = 7\n[run]\nduration_ms = 900\n[tissue]\ncell = \"light\"\npixel_um = 200\nrefine = 1\nwidth_px = 60\nheight_px = 4\n\
                [[stimulus]]\nbeats = 2\ninterval_ms = 450\nregion.edge = { side = \"left\" }";
    let mut run = Scenario::from_toml(text).unwrap().start(&Progress::default()).unwrap();
    let log = run.findings().fine.unwrap().seen.site_beats.clone().unwrap().log;
    let mut copy = log.lock().unwrap().clone();
    for frame in 0..180_u8 {
        let last_ms = 5.0 * f64::from(frame);
        run.advance_to(last_ms + 5.0, &Progress::default()).unwrap();
        copy.apply(&log.lock().unwrap().changes_after(last_ms as f32 - 10.0));
    }
    assert!(copy.lists.iter().all(|beats| beats.len() == 2 && beats[0].recovery_ms.is_finite()));
    assert_eq!(format!("{copy:?}"), format!("{:?}", log.lock().unwrap()));
}

/// A worker that never answers, or that crashes at once. It counts how many of its kind are alive.
struct BrokenWorker {
    crashes: bool,
    _alive: Arc<()>,
}

impl Worker for BrokenWorker {
    fn post(&self, _: Vec<u8>) {}

    fn take_message(&self) -> Option<Vec<u8>> {
        self.crashes.then(Vec::new)
    }
}

#[test]
fn a_worker_that_crashes_gives_an_error_and_one_that_is_stopped_is_ended() {
    for crashes in [true, false] {
        let alive = Arc::new(());
        let token = Arc::downgrade(&alive);
        let pool = Arc::new(Pool::new(move || Box::new(BrokenWorker { crashes, _alive: token.upgrade().unwrap() })));
        let services = TestServices { ctx: egui::Context::default(), started: Instant::now(), pages: Pages::default() };
        let platform = Platform::new(services, Background::Workers(pool.clone()));
        let (mut engine, mut job) = (Engine::start(&platform), Job::spawn(&platform, (), |(), _| Ok(())));
        engine.submit(Scenario::blank(10, 10), 0.0);
        engine.poll();
        assert_eq!(Arc::strong_count(&alive), 3);
        if !crashes {
            engine.state().building.iter().chain([&job.progress]).for_each(Progress::cancel);
        }
        let expected = if crashes { crashed() } else { Error::Cancelled };
        assert_eq!(job.try_finish(), Some(Err(expected.clone())));
        drop(job);
        let started = Instant::now();
        while Arc::strong_count(&alive) > 1 {
            assert!(started.elapsed() < PATIENCE, "a worker was left running");
            engine.poll();
        }
        assert_eq!(engine.state().error, Some(expected));
    }
}
