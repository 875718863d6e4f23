//! Reports for a folder of slides: a folder for each, and an index.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use fibrolens_engine::error::{Error, Result, refuse};
use fibrolens_engine::progress::Progress;
use fibrolens_host::disk::{self, Draft, cannot_write};
use fibrolens_host::inputs;
use serde::{Deserialize, Serialize};

use super::ReportContent;
use super::index::{INDEX_FILE, PLOT_CAPTION, PLOT_FILE, SlideEntry, TABLE_FILE, index, slowing_chart, write_table};
use super::maps::Maps;
use super::summary::Summary;
use crate::export::kind::{PAGE_FILE, SCENARIO_FILE};
use crate::files::svg;
use crate::input::folder::Slides;

pub const MOST_SLIDES: usize = 1000;
const TABLE_START: &[u8] = b"file,page,";
const LONGEST_NAME: usize = 60;

/// A request for a conduction report on each slide in a folder, with an index of them all.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FolderRequest {
    pub slides: Slides,
    /// Where the reports go.
    pub folder: PathBuf,
    /// Whether the fibre angle is kept even if it is the default. Otherwise default fibres follow the collagen strands.
    pub keeps_fibre_angle: bool,
    pub overwrite: bool,
}

impl FolderRequest {
    /// Each image, with the name of its report's folder. A table that an earlier run left among them is no slide.
    fn plan(&self) -> Result<Vec<(PathBuf, String)>> {
        let table = self.folder.join(TABLE_FILE);
        let mut paths = self.slides.listing()?.images;
        if std::fs::read(&table).is_ok_and(|bytes| bytes.starts_with(TABLE_START)) {
            paths.retain(|path| !same_file::is_same_file(path, &table).unwrap_or(false));
        }
        let source = self.slides.folder.display();
        if paths.is_empty() {
            let left_out = self.left_out().map(|text| text + " ").unwrap_or_default();
            refuse!("{source} holds no images. {left_out}Name the folder that the slides themselves are in.");
        }
        if paths.len() > MOST_SLIDES {
            refuse!("{source} holds {} images, past the limit of {MOST_SLIDES}. Split the folder.", paths.len());
        }
        let mut taken = HashSet::new();
        Ok(paths.iter().map(|path| (path.clone(), folder_name(path, &mut taken))).collect())
    }

    /// A sentence on what is in the slides' folder and is no slide.
    pub fn left_out(&self) -> Option<String> {
        self.slides.listing().ok()?.left_out()
    }

    /// The existing files that writing the reports would replace.
    pub fn clashes(&self) -> Vec<String> {
        let plan = self.plan().unwrap_or_default();
        let of_slides =
            plan.iter().flat_map(|(_, name)| [PAGE_FILE, SCENARIO_FILE].map(|file| format!("{name}/{file}")));
        let files = [INDEX_FILE, TABLE_FILE, PLOT_FILE].map(String::from).into_iter().chain(of_slides);
        files.filter(|file| self.folder.join(file).exists()).collect()
    }

    /// Writes the reports and the index, which lists a failed slide with its error. A cancellation keeps the finished reports.
    pub fn write(&self, progress: &Progress) -> Result<Vec<Summary>> {
        let plan = self.plan()?;
        if let Some(file) = self.clashes().first().filter(|_| !self.overwrite) {
            return Err(disk::already_exists(&self.folder.join(file)));
        }
        disk::ensure_folder(&self.folder)?;
        // Every slide is protected now, so that an earlier slide's report cannot overwrite one that is yet to be read.
        plan.iter().for_each(|(path, _)| inputs::protect(path));
        for file in [INDEX_FILE, TABLE_FILE, PLOT_FILE] {
            drop(Draft::new(&self.folder.join(file))?);
        }
        let reader = self.slides.reader(progress)?;
        let mut outdated = vec![INDEX_FILE, TABLE_FILE, PLOT_FILE];
        progress.begin("Reporting on the slides");
        let mut entries = Vec::new();
        for (number, (path, name)) in plan.iter().enumerate() {
            progress.rename(format!("Reporting on slide {} of {}", number + 1, plan.len()));
            let progress = progress.share(number, plan.len());
            let file = disk::file_name(path);
            let examined = reader(path, &progress.part()).and_then(|scenario| {
                let mask = scenario.build_mask(&progress.part())?;
                ReportContent::new(&scenario, mask, self.keeps_fibre_angle, None, &progress)
            });
            if examined.is_ok() {
                // If the work stops early, an earlier index would give its figures for the new pages.
                outdated.drain(..).try_for_each(|file| disk::remove_result(&self.folder.join(file)))?;
            }
            entries.push(match examined {
                Ok(examined) => self.write_slide(&examined, file, name)?,
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                Err(error) => {
                    // The index is passed on to others, who need not learn where the slides are kept.
                    let error = error.to_string().replace(&path.display().to_string(), &file);
                    SlideEntry {
                        summary: Summary { file, error, ..Summary::default() },
                        thumbnail: None,
                        caveats: Vec::new(),
                    }
                }
            });
        }
        if entries.iter().all(|entry| entry.thumbnail.is_none()) {
            refuse!("No slide could be reported on. {}", entries[0].summary.error);
        }
        for ((_, name), _) in plan.iter().zip(&entries).filter(|(_, entry)| entry.thumbnail.is_none()) {
            disk::remove_result(&self.folder.join(name).join(PAGE_FILE))?;
        }
        self.write_index(&entries)?;
        Ok(entries.into_iter().map(|entry| entry.summary).collect())
    }

    fn write_slide(&self, examined: &ReportContent, file: String, name: &str) -> Result<SlideEntry> {
        let (study, caveats) = (&examined.study, examined.caveats());
        let folder = self.folder.join(name);
        disk::ensure_folder(&folder)?;
        let scenario = study.scenario.to_toml()?;
        Draft::with(&folder.join(SCENARIO_FILE), |out| out.write_all(scenario.as_bytes()))?.publish()?;
        Draft::with(&folder.join(PAGE_FILE), |out| examined.write(out))?.publish()?;
        let thumbnail = Maps::of(study).thumbnail().map_err(|error| cannot_write(&folder, &error))?;
        let summary = Summary { file, page: format!("{name}/{PAGE_FILE}"), ..Summary::of(study, &caveats) };
        Ok(SlideEntry { summary, thumbnail: Some(thumbnail), caveats })
    }

    fn write_index(&self, entries: &[SlideEntry]) -> Result<()> {
        let source = &self.slides.folder;
        let title = disk::file_name(&source.canonicalize().unwrap_or(source.clone()));
        Draft::with(&self.folder.join(TABLE_FILE), |out| write_table(entries, out))?.publish()?;
        Draft::with(&self.folder.join(PLOT_FILE), |out| svg::write(&[slowing_chart(entries)], PLOT_CAPTION, out))?
            .publish()?;
        Draft::with(&self.folder.join(INDEX_FILE), |out| out.write_all(index(&title, entries)?.as_bytes()))?.publish()
    }

    /// A sentence that tells the user where the index is, and how many slides have a report.
    pub fn outcome(&self, summaries: &[Summary]) -> String {
        let done = summaries.iter().filter(|summary| summary.error.is_empty()).count();
        format!("{} has the reports of {done} of {} slides.", self.folder.join(INDEX_FILE).display(), summaries.len())
    }
}

/// A name for a slide's folder that any file system and any link can hold, and that is not yet taken in any letter case.
fn folder_name(path: &Path, taken: &mut HashSet<String>) -> String {
    let plain = |letter: char| if letter.is_ascii_alphanumeric() { letter } else { '-' };
    let name: String = disk::file_name(path).chars().take(LONGEST_NAME).map(plain).collect();
    let name = name.trim_start_matches('-');
    let mut candidates = (1..).map(|number| if number == 1 { name.to_owned() } else { format!("{name}-{number}") });
    let is_free = |candidate: &String| !candidate.is_empty() && taken.insert(candidate.to_lowercase());
    candidates.find(is_free).expect("the numbers do not run out")
}
