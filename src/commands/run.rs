//! `run`: the simulation of one tissue, or a report on each slide in a folder.

use fibrolens_engine::error::{Result, refuse};
use fibrolens_study::experiment::report::Report;
use fibrolens_study::experiment::run::Run;
use fibrolens_study::export::journal::Shard;
use fibrolens_study::export::kind::Export;
use fibrolens_study::export::report::folder::FolderRequest;
use fibrolens_study::export::request::Request;
use fibrolens_study::export::site_journal::SiteJournal;
use fibrolens_study::input::folder::Slides;
use fibrolens_study::input::opening::Opening;
use fibrolens_study::render::scene::Scene;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::run::ModelKind;
use fibrolens_study::scenario::s2::S2Protocol;

use super::arguments::Output;
use super::idle::{Flags, Purpose};
use super::{Console, open, write_export};

/// A run that has been set up, with where its results go.
pub struct Started {
    pub run: Run,
    request: Option<Request>,
    /// The record of the trials of inducibility, if they are written to a folder.
    journal: Option<SiteJournal>,
}

impl Started {
    pub fn new(
        opening: &Opening,
        output: Output,
        shard: Option<Shard>,
        flags: &Flags,
        console: &impl Console,
    ) -> Result<Self> {
        let mut scenario = open(opening, console)?.to_scenario();
        let request = output.request(&Export::USUAL, &opening.overrides);
        request.iter().flat_map(|request| &request.views).for_each(|&view| view.record_in(&mut scenario.run));
        // A mesh with no fibrosis is its own clean twin.
        if scenario.tissue.mesh.as_ref().is_some_and(|mesh| !mesh.has_fibrosis())
            && scenario.run.models == ModelKind::BOTH
        {
            scenario.run.models = vec![ModelKind::Homogenised];
        }
        let scenario = scenario.checked()?;
        console.warn(flags.warnings(Purpose::Run(&scenario, request.as_ref())));
        let has_trials = scenario.run.protocol == Some(S2Protocol::Inducibility);
        if shard.is_some() && !has_trials {
            refuse!("--shard divides the trials of --protocol inducibility. Ask for that, or leave it out.");
        }
        request.iter().try_for_each(|request| request.require_fit_for(&scenario))?;
        request.iter().filter(|_| shard.is_none()).try_for_each(|request| request.prepare())?;
        let open_journal =
            |request: &Request| SiteJournal::open(&scenario, &request.folder, shard.unwrap_or(Shard::WHOLE));
        let journal = request.as_ref().filter(|_| has_trials).map(open_journal).transpose()?;
        Ok(Self { run: console.watch(|progress| Run::start(&scenario, progress))?, request, journal })
    }

    /// Does the trials that the journal lacks, or a shard's share of them.
    pub fn do_trials(&mut self, console: &impl Console) -> Result<()> {
        console.watch(|progress| self.journal.iter().try_for_each(|journal| self.run.do_protocol(journal, progress)))
    }

    pub fn finish(&mut self, console: &impl Console) -> Result<()> {
        self.do_trials(console)?;
        console.watch(|progress| self.run.finish(progress))
    }

    /// Gives the warnings of a report that have not been given yet.
    pub fn warn_of(&self, report: &Report, console: &impl Console) {
        console.warn(report.warnings_of_run(&self.run.scenario.tissue));
    }

    /// Writes what was asked for, if anything was.
    pub fn export(&mut self, report: &Report, console: &impl Console) -> Result<()> {
        let Self { run, request: Some(request), .. } = self else { return Ok(()) };
        // The models may have ended at different times, and a picture has one clock.
        console.watch(|progress| run.advance_to(run.time_ms(), progress))?;
        write_export(request, &Scene::of(run), Some(report), run.setup.blocks.as_deref(), console)
    }
}

/// Whether the input is a folder of slides, and not of the slices of a volume.
pub fn is_of_slides(opening: &Opening) -> bool {
    opening.input.is_dir() && !opening.choices.names_a_volume()
}

/// Writes a report on each slide in a folder. Returns their summaries, as `--json` prints them.
pub fn report_on_slides(
    opening: Opening,
    output: Output,
    flags: &Flags,
    console: &impl Console,
) -> Result<serde_json::Value> {
    let Opening { input, choices, overrides } = opening;
    let request = output.request(&[Export::Report], &overrides);
    let Some(request) = request.filter(|request| request.exports == [Export::Report]) else {
        refuse!(
            "{} is a folder. For a report on each slide in it, use --out DIR --export report. If it holds the slices of a volume, add --volume. For other results, name one file, or use `fibrolens sweep`.",
            input.display()
        );
    };
    console.warn(flags.warnings(Purpose::Folder));
    let slides = Slides { folder: input, choices, base: Scenario::blank(1, 1), overrides };
    let Request { folder, keeps_fibre_angle, overwrite, .. } = request;
    let request = FolderRequest { slides, folder, keeps_fibre_angle, overwrite };
    let left_out = request.left_out();
    let summaries = console.watch(|progress| request.write(progress))?;
    console.warn(left_out);
    let failed = summaries.iter().filter(|summary| !summary.error.is_empty());
    console.warn(failed.map(|summary| format!("{} has no report. {}", summary.file, summary.error)));
    console.note(&request.outcome(&summaries));
    Ok(serde_json::json!({ "slides": summaries }))
}
