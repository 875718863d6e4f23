//! The open scenario, its file, and its history.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use fibrolens_engine::browser::IN_BROWSER;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::lesson::LessonButton;

use super::step_name::step_name;

/// The limits on the undo history: its steps, and the bytes of its masks, fibres and labels. Past either, the oldest steps go.
const MOST_STEPS: usize = 500;
const MOST_PIXEL_BYTES: usize = (if IN_BROWSER { 128 } else { 512 }) << 20;

/// Tells one opening of a document from every other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DocumentId(u64);

/// The open scenario, with its file and its undo history.
pub struct Document {
    pub id: DocumentId,
    /// The scenario being edited. It may have a setting that cannot be used, while the user is on the way to another.
    pub scenario: Scenario,
    pub path: Option<PathBuf>,
    /// The scenario as it is on disk, or as it was opened. None for work that was recovered after a crash.
    pub saved: Option<Scenario>,
    /// How the mask's image was read, in words.
    pub reading: Vec<String>,
    /// The label of the last of a lesson's buttons that was used.
    pub last_tried: Option<String>,
    /// The scenario as it was when the last gesture ended, which the next step of the undo history will hold.
    settled: Scenario,
    undo: Vec<Scenario>,
    redo: Vec<Scenario>,
}

impl Document {
    pub fn new(scenario: Scenario, path: Option<PathBuf>) -> Self {
        static OPENED: AtomicU64 = AtomicU64::new(0);
        Self {
            id: DocumentId(OPENED.fetch_add(1, Ordering::Relaxed)),
            reading: Vec::new(),
            last_tried: None,
            saved: Some(scenario.clone()),
            settled: scenario.clone(),
            scenario,
            path,
            undo: Vec::new(),
            redo: Vec::new(),
        }
    }

    pub fn is_dirty(&self) -> bool {
        self.saved.as_ref() != Some(&self.scenario)
    }

    pub fn name(&self) -> String {
        let title = Some(self.scenario.title.clone()).filter(|title| !title.is_empty());
        self.path.as_deref().map(fibrolens_host::disk::file_name).or(title).unwrap_or("Untitled".into())
    }

    /// Applies one of a lesson's buttons. A lesson that the user has not otherwise edited still counts as saved.
    pub fn try_out(&mut self, attempt: &LessonButton) {
        let is_untouched_lesson = self.path.is_none() && !self.is_dirty();
        self.scenario = self.scenario.after_trying(attempt);
        self.last_tried = Some(attempt.label.clone());
        if is_untouched_lesson {
            self.saved = Some(self.scenario.clone());
        }
    }

    /// Makes all that has changed since the last call one step of history.
    pub fn settle(&mut self) {
        if self.settled == self.scenario {
            return;
        }
        self.undo.push(std::mem::replace(&mut self.settled, self.scenario.clone()));
        self.redo.clear();
        let own_bytes = |pair: &[Scenario]| {
            let masks = [0, 1].map(|step| pair[step].tissue.mask.as_ref().map(|mask| mask.0.classes()));
            let fields = [0, 1].map(|step| Some(pair[step].tissue.fibres.as_ref()?.field()?.as_slice()));
            let labels = [0, 1].map(|step| Some(pair[step].tissue.label_image()?.as_slice()));
            unshared_bytes(masks) + unshared_bytes(fields) + unshared_bytes(labels)
        };
        while self.undo.len() > MOST_STEPS || self.undo.windows(2).map(own_bytes).sum::<usize>() > MOST_PIXEL_BYTES {
            self.undo.remove(0);
        }
    }

    /// Takes back all that has changed since the last step of history, and leaves nothing to redo.
    pub fn drop_unsettled(&mut self) {
        self.scenario = self.settled.clone();
    }

    pub fn can_undo(&self) -> bool {
        !self.undo.is_empty()
    }

    pub fn can_redo(&self) -> bool {
        !self.redo.is_empty()
    }

    /// What Undo would take back, in a few words.
    pub fn undo_name(&self) -> Option<String> {
        Some(step_name(self.undo.last()?, &self.settled))
    }

    /// What Redo would do again, in a few words.
    pub fn redo_name(&self) -> Option<String> {
        Some(step_name(&self.settled, self.redo.last()?))
    }

    /// The name under which a browser saves a scenario that has no file yet: that of its image, or else its title.
    pub fn download_name(&self) -> PathBuf {
        let image =
            self.scenario.tissue.source.as_ref().and_then(|source| Path::new(&source.file).file_stem()?.to_str());
        let words =
            image.unwrap_or(&self.scenario.title).split(|letter: char| !letter.is_alphanumeric() && letter != '_');
        let words: Vec<_> = words.filter(|word| !word.is_empty()).take(8).collect();
        format!("{}.toml", if words.is_empty() { "scenario".into() } else { words.join("-") }).into()
    }

    /// A folder that does not exist yet, for a report: beside the tissue's image or else its scenario, and named after that.
    pub fn new_report_folder(&self) -> PathBuf {
        let file = self.scenario.tissue.source.as_ref().map(|source| PathBuf::from(&source.file)).or(self.path.clone());
        let file = file.unwrap_or_else(|| std::env::current_dir().unwrap_or_default().join("fibrolens"));
        let stem = file.file_stem().unwrap_or_default().display();
        let numbered = (2..).map(|number| format!("{stem}-report-{number}"));
        let mut folders = [format!("{stem}-report")].into_iter().chain(numbered).map(|name| file.with_file_name(name));
        folders.find(|folder| !folder.exists()).expect("the numbers never end")
    }

    pub fn undo(&mut self) {
        self.settle();
        if let Some(earlier) = self.undo.pop() {
            let left = self.go_to(earlier);
            self.redo.push(left);
        }
    }

    pub fn redo(&mut self) {
        self.settle();
        if let Some(later) = self.redo.pop() {
            let left = self.go_to(later);
            self.undo.push(left);
        }
    }

    fn go_to(&mut self, scenario: Scenario) -> Scenario {
        self.settled = scenario.clone();
        std::mem::replace(&mut self.scenario, scenario)
    }
}

/// The bytes of one history step's mask, fibres or labels, or zero if the next step shares the same memory.
fn unshared_bytes<T>([old, new]: [Option<&[T]>; 2]) -> usize {
    old.filter(|&old| !new.is_some_and(|new| std::ptr::eq(old, new))).map_or(0, size_of_val)
}
