//! What a tab remembers: the address that names its experiment, and a copy of that which outlives a reload.

use std::path::PathBuf;

use fibrolens_engine::error::Result;
use fibrolens_study::input::link;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::presets::PRESETS;
use serde::{Deserialize, Serialize};

use super::host;
use crate::ui::course;
use crate::workbench::Workbench;
use crate::workbench::document::Document;
use crate::workbench::edit::Edit;
use crate::workbench::files::FileEdit;
use crate::workbench::job::{Job, finished};
use crate::workbench::task::Intent;

/// The document and the address, as a tab keeps them. The scenario is packed as in a link while it is stored.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Kept<S> {
    scenario: S,
    is_saved: bool,
    path: Option<PathBuf>,
    fragment: String,
}

impl Kept<Scenario> {
    fn read(key: &str) -> Option<Self> {
        let Kept::<String> { scenario, is_saved, path, fragment } =
            serde_json::from_str(&host::read_kept(key)?).ok()?;
        Some(Self { scenario: link::unpack(&scenario).ok()?, is_saved, path, fragment })
    }

    fn into_text(self) -> Result<String> {
        let Self { scenario, is_saved, path, fragment } = self;
        let packed = Kept { scenario: link::pack(&scenario)?, is_saved, path, fragment };
        Ok(serde_json::to_string(&packed).expect("names in a browser are Unicode"))
    }
}

pub struct Session {
    /// The key of the copy. All the frames in a tab share one store, so an embedded one has its address in its key.
    key: String,
    pub is_embedded: bool,
    /// The address's fragment, without its `#`.
    fragment: String,
    /// The last link that was opened or made, with the scenario that it stands for.
    link: Option<(Scenario, String)>,
    linking: Option<(Scenario, Job<String>)>,
    /// What the stored copy holds, or will hold once `packing` has ended.
    kept: Option<Kept<Scenario>>,
    packing: Option<Job<String>>,
    has_failed: bool,
}

impl Session {
    /// Opens the document that the tab had before a reload, or that its address names. Unsaved work comes first.
    pub fn start(fragment: String, bench: &mut Workbench) -> Self {
        let is_embedded = link::is_embedded(&fragment);
        let key = if is_embedded { fragment.clone() } else { String::new() };
        let is_reload = |kept: &Kept<Scenario>| fragment.is_empty() || kept.fragment == fragment;
        let kept = Kept::read(&key).filter(|kept| is_reload(kept) || !kept.is_saved);
        let mut session = Self {
            key,
            is_embedded,
            fragment: fragment.clone(),
            link: None,
            linking: None,
            kept: None,
            packing: None,
            has_failed: false,
        };
        if let Some(Kept { scenario, is_saved, path, fragment }) = kept.clone() {
            session.link = Some((scenario.clone(), fragment));
            bench.apply(Edit::File(FileEdit::Discard(Intent::Adopt(Box::new(scenario)))));
            bench.document.saved.take_if(|_| !is_saved);
            bench.document.path = path;
        }
        if !kept.as_ref().is_some_and(is_reload) {
            session.open(fragment, bench);
        }
        session
    }

    /// Opens what a new address names, after asking about any unsaved work.
    pub fn open(&mut self, fragment: String, bench: &mut Workbench) {
        match link::open(&fragment) {
            Ok(Some(scenario)) => {
                self.link = Some((scenario.clone(), fragment.clone()));
                bench.apply(Edit::File(FileEdit::Intend(Intent::Adopt(Box::new(scenario)))));
            }
            Ok(None) => {}
            Err(error) => bench.files.complain(error),
        }
        self.fragment = fragment;
    }

    pub fn copy_link(&mut self, bench: &Workbench) {
        let scenario = bench.document.scenario.clone();
        let job = Job::spawn(&bench.platform, scenario.clone(), |scenario, _| {
            lesson_fragment(&scenario).map_or_else(|| link::to_scenario(&scenario), Ok)
        });
        self.linking = Some((scenario, job));
    }

    /// Keeps the address and the copy up to date with the document. Call it after each frame.
    pub fn follow(&mut self, bench: &mut Workbench, is_in_a_gesture: bool) {
        let made = self.linking.as_mut().and_then(|(_, job)| job.try_finish());
        match made.and_then(|made| Some((self.linking.take()?.0, made))) {
            Some((scenario, Ok(fragment))) => {
                self.show_address(fragment.clone());
                self.link = Some((scenario, fragment));
                host::copy_address();
            }
            Some((_, Err(error))) => bench.files.complain(error),
            None => {}
        }
        if let Some(text) = finished(&mut self.packing) {
            self.store(text, bench);
        }
        // The first wave has the processor to itself.
        let is_starting = bench.live.shown().is_none() && bench.live.engine.state().building.is_some();
        if is_in_a_gesture || is_starting || self.packing.is_some() {
            return;
        }
        if let Some(kept) = self.changed_copy(&bench.document) {
            self.packing = Some(Job::spawn(&bench.platform, kept, |kept, _| kept.into_text()));
        }
    }

    /// Stores the copy at once, for a page that is going away.
    pub fn keep_now(&mut self, bench: &mut Workbench) {
        let unstored = self.packing.take().and(self.kept.clone());
        if let Some(kept) = self.changed_copy(&bench.document).or(unstored) {
            self.store(kept.into_text(), bench);
        }
    }

    /// Brings the address up to date, and returns the copy to store if that is another than the last.
    fn changed_copy(&mut self, document: &Document) -> Option<Kept<Scenario>> {
        let Document { scenario, path, .. } = document;
        let is_saved = !document.is_dirty();
        let is_kept = |kept: &Kept<Scenario>| {
            (&kept.scenario, kept.is_saved, &kept.path, &kept.fragment) == (scenario, is_saved, path, &self.fragment)
        };
        if self.kept.as_ref().is_some_and(is_kept) {
            return None;
        }
        // An address that no longer stands for the experiment would mislead whoever is sent it.
        if !self.is_embedded {
            let linked =
                self.link.as_ref().filter(|(linked, _)| linked == scenario).map(|(_, fragment)| fragment.clone());
            self.show_address(linked.or_else(|| lesson_fragment(scenario)).unwrap_or_default());
        }
        self.kept =
            Some(Kept { scenario: scenario.clone(), is_saved, path: path.clone(), fragment: self.fragment.clone() });
        self.kept.clone()
    }

    fn show_address(&mut self, fragment: String) {
        if fragment != self.fragment {
            host::set_fragment(&fragment);
            self.fragment = fragment;
        }
    }

    fn store(&mut self, text: Result<String>, bench: &mut Workbench) {
        let is_lost = !text.is_ok_and(|text| host::keep(&self.key, &text)) && bench.document.is_dirty();
        // Only the first of a run of failures is reported, so as not to interrupt every edit.
        if is_lost && !self.has_failed {
            bench.files.complain("The browser has no room to keep this work over a reload, so save it often.");
        }
        self.has_failed = is_lost;
    }
}

/// The short fragment for a scenario that is a built-in lesson as it came.
fn lesson_fragment(scenario: &Scenario) -> Option<String> {
    let place = course::place_of(scenario).filter(|&place| course::LESSONS[place] == *scenario)?;
    Some(link::to_lesson(PRESETS[place].0))
}
