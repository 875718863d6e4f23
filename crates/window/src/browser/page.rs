//! The window on a canvas, and what `web/page.js` calls when something happens in the page.

use std::sync::Arc;

use eframe::WebRunner;
use fibrolens_engine::browser::DESKTOP_ADVICE;
use fibrolens_study::scenario::fibres::{FibreSource, Fibres};
use wasm_bindgen::JsValue;
use wasm_bindgen::prelude::wasm_bindgen;
use web_sys::HtmlCanvasElement;
use web_time::Instant;

use super::host::{self, PageServices, WebWorker};
use super::opened_files::{self, MOST_FILE_BYTES};
use super::session::Session;
use super::status;
use crate::ui::course;
use crate::ui::desktop::Desktop;
use crate::ui::shell::{Shell, Surroundings};
use crate::ui::window::{App, PageRequest};
use crate::workbench::edit::Edit;
use crate::workbench::fibres::FibreEdit;
use crate::workbench::files::{FileEdit, Notice};
use crate::workbench::job::Derived;
use crate::workbench::mesh::MeshFile;
use crate::workbench::platform::{Background, Platform};
use crate::workbench::remote::pool::Pool;
use crate::workbench::task::Intent;

/// What the page hands back with the files that it was asked to pick. Files that are simply to be opened have no purpose.
const FOR_FIBRES: &str = "fibres";
const FOR_LABELS: &str = "labels";
const FOR_MESH_IMAGE: &str = "mesh image";
const FOR_MESH_TEXTURE: &str = "mesh texture";
const FOR_MESH_FIBRES: &str = "mesh fibres";

/// What a tab adds to the window.
struct Tab {
    ctx: egui::Context,
    pool: Arc<Pool>,
    session: Session,
    /// The title that the page has, and whether it has been asked to fill the screen.
    title: String,
    is_full_screen: bool,
    /// Whether the document's image was missing until the files that have just come.
    has_regained_image: bool,
}

fn create_window(creation: &eframe::CreationContext, fragment: String) -> Shell<Tab> {
    let (ctx, pool) = (creation.egui_ctx.clone(), Arc::new(Pool::new(WebWorker::start)));
    let services = PageServices { ctx: ctx.clone(), started: Instant::now() };
    let platform = Platform::new(services, Background::Workers(pool.clone()));
    let mut app =
        App::new(&ctx, platform, course::LESSONS[0].clone(), Shell::<Tab>::stored_preferences(creation), None);
    let session = Session::start(fragment, &mut app.workbench);
    app.desktop = Desktop::Other;
    app.layout.is_embedded = session.is_embedded;
    Shell::new(app, Tab { ctx, pool, session, title: String::new(), is_full_screen: false, has_regained_image: false })
}

/// The name of the image that the document's mask was read from.
fn image_name(app: &App) -> Option<&str> {
    app.workbench.document.scenario.tissue.source.as_ref()?.file.rsplit(['/', '\\']).next()
}

impl Surroundings for Tab {
    // Other sites on the same host share the store.
    const PREFERENCES_KEY: &str = "fibrolens";

    fn after_frame(&mut self, app: &mut App, ctx: &egui::Context, _: &eframe::Frame) {
        let App { workbench, page_requests, title, layout, .. } = app;
        for request in page_requests.drain(..) {
            match request {
                PageRequest::PickFiles => host::pick_files(""),
                PageRequest::PickFibres => host::pick_files(FOR_FIBRES),
                PageRequest::PickLabels => host::pick_files(FOR_LABELS),
                PageRequest::PickMeshImage => host::pick_files(FOR_MESH_IMAGE),
                PageRequest::PickMeshTexture => host::pick_files(FOR_MESH_TEXTURE),
                PageRequest::PickMeshFibres => host::pick_files(FOR_MESH_FIBRES),
                PageRequest::CopyLink => self.session.copy_link(workbench),
            }
        }
        workbench.files.downloads.drain(..).for_each(|download| host::download(&download.name, &download.bytes));
        self.session.follow(workbench, ctx.input(|input| input.pointer.any_down()));
        if self.title != *title {
            self.title.clone_from(title);
            host::set_title(title);
        }
        if std::mem::replace(&mut self.is_full_screen, layout.is_presenting) != layout.is_presenting {
            host::set_full_screen(layout.is_presenting);
        }
    }
}

#[wasm_bindgen]
pub struct Page(WebRunner);

impl Page {
    /// Lets `act` work on the window, and has that drawn again. None if the window has crashed.
    fn with_app<T>(&self, act: impl FnOnce(&mut App, &mut Tab) -> T) -> Option<T> {
        let Shell { app, surroundings, .. } = &mut *self.0.app_mut::<Shell<Tab>>()?;
        app.workbench.platform.wake();
        Some(act(app, surroundings))
    }
}

#[wasm_bindgen]
impl Page {
    /// `fragment` is the address's, without its `#`.
    pub async fn start(canvas: HtmlCanvasElement, fragment: String) -> Result<Self, JsValue> {
        let runner = WebRunner::new();
        // Flat colours need no dithering, which is costly without a graphics card.
        let options = eframe::WebOptions { dithering: false, ..Default::default() };
        runner.start(canvas, options, Box::new(|creation| Ok(Box::new(create_window(creation, fragment))))).await?;
        Ok(Self(runner))
    }

    /// Has the window drawn again, since a worker has sent something.
    pub fn wake(&self) {
        self.with_app(|_, _| {});
    }

    pub fn notify(&self, text: String, is_error: bool) {
        self.with_app(|app, _| app.workbench.files.notice = Some(Notice { text, is_error, page: None }));
    }

    #[wasm_bindgen(js_name = followAddress)]
    pub fn follow_address(&self, fragment: String) {
        self.with_app(|app, tab| tab.session.open(fragment, &mut app.workbench));
    }

    #[wasm_bindgen(js_name = stopPresenting)]
    pub fn stop_presenting(&self) {
        self.with_app(|app, _| app.layout.is_presenting = false);
    }

    /// Whether files of this many bytes in all may be read. If not, the user is told why.
    #[wasm_bindgen(js_name = admitFiles)]
    pub fn admit_files(&self, name: &str, bytes: f64) -> bool {
        let fits = bytes <= MOST_FILE_BYTES as f64;
        if !fits {
            let [size_mb, most_mb] = [bytes, MOST_FILE_BYTES as f64].map(|bytes| (bytes / 1e6).ceil());
            self.notify(format!("{name} comes to {size_mb} MB, past the limit of {most_mb} MB.{DESKTOP_ADVICE}"), true);
        }
        fits
    }

    /// Takes a file's bytes, and returns the name to give [`Self::open_files`].
    #[wasm_bindgen(js_name = addFile)]
    pub fn add_file(&self, name: &str, bytes: Vec<u8>) -> Option<String> {
        self.with_app(|app, tab| {
            tab.has_regained_image |= app.workbench.document.scenario.tissue.mesh.is_none()
                && image_name(app) == Some(name)
                && !opened_files::has(&tab.pool, name);
            opened_files::add(&tab.pool, name, bytes.into(), image_name(app))
        })
    }

    #[wasm_bindgen(js_name = openFiles)]
    pub fn open_files(&self, names: Vec<String>, purpose: &str) {
        self.with_app(|app, tab| {
            let (bench, Some(name)) = (&mut app.workbench, opened_files::leading(&tab.pool, &names)) else { return };
            if std::mem::take(&mut tab.has_regained_image) && names.len() == 1 && purpose.is_empty() {
                bench.display.original = Derived::default();
                let text = format!(
                    "{name} is this tissue's image, so the mask is as it was. To read it anew, choose Read again."
                );
                bench.files.notice = Some(Notice { text, is_error: false, page: None });
            } else if purpose == FOR_LABELS {
                bench.apply(Edit::OpenLabels(name.into()));
            } else if purpose == FOR_MESH_IMAGE {
                bench.apply(Edit::OpenMeshFile(MeshFile::Fibrosis(name.into())));
            } else if purpose == FOR_MESH_TEXTURE {
                bench.apply(Edit::OpenMeshFile(MeshFile::Texture(name.into())));
            } else if purpose == FOR_MESH_FIBRES {
                bench.apply(Edit::OpenMeshFile(MeshFile::WithFibres(name.clone())));
            } else if purpose == FOR_FIBRES {
                bench.apply(Edit::Fibres(FibreEdit::Find(Fibres::wanted(FibreSource::File(name.clone()), None))));
            } else {
                bench.apply(Edit::File(FileEdit::Intend(Intent::Open(name.into()))));
            }
        });
    }

    /// Stores the work for a reload, and returns whether closing the tab would lose anything.
    #[wasm_bindgen(js_name = keepWork)]
    pub fn keep_work(&self) -> bool {
        let has_unsaved = |App { workbench: bench, .. }: &mut App, Tab { session, .. }: &mut Tab| {
            session.keep_now(bench);
            let has_strokes =
                bench.files.import.as_ref().is_some_and(|import| import.has_strokes_beyond(&bench.document.scenario));
            !session.is_embedded && (bench.document.is_dirty() || has_strokes || !bench.writing().is_empty())
        };
        self.with_app(has_unsaved).unwrap_or_default()
    }

    /// The state of the window as JSON, for scripts.
    pub fn status(&self) -> Option<String> {
        let shell = self.0.app_mut::<Shell<Tab>>()?;
        Some(status::of(&shell.app, shell.surroundings.ctx.zoom_factor()).to_string())
    }
}
