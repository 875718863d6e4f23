//! The journal of the trials of inducibility, by which a run is resumed or shared among processes, as a sweep is.

use std::collections::HashMap;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use fibrolens_engine::error::Result;
use fibrolens_engine::spelling::name;
use fibrolens_host::disk::{self, cannot_write};
use serde::{Deserialize, Serialize};

use super::journal::{Shard, lines_of_journals, scenario_fingerprint};
use crate::experiment::inducibility::TrialRecords;
use crate::experiment::inducibility::report::SiteReport;
use crate::experiment::sweep::results::NUMERICS_REVISION;
use crate::scenario::Scenario;
use crate::scenario::run::{ModelKind, RunSettings};

const PREFIX: &str = "sites-";

#[derive(Serialize, Deserialize)]
struct Line {
    /// The fingerprint of the scenario, the revision of the numerics, the model and the trial's number.
    key: String,
    site: SiteReport,
}

pub struct SiteJournal {
    path: PathBuf,
    shard: Shard,
    fingerprint: String,
    known: HashMap<String, SiteReport>,
}

impl SiteJournal {
    /// Reads what every shard has done so far in a folder.
    pub fn open(scenario: &Scenario, folder: &Path, shard: Shard) -> Result<Self> {
        disk::ensure_folder(folder)?;
        let path = folder.join(format!("{PREFIX}{}-of-{}.jsonl", shard.number, shard.of));
        disk::require_no_input(&path)?;
        let run = RunSettings { inducibility: scenario.run.inducibility.clone(), ..RunSettings::default() };
        let fingerprint = scenario_fingerprint(&Scenario { run, ..scenario.clone() })?;
        let known = lines_of_journals::<Line>(folder, PREFIX).into_iter().map(|line| (line.key, line.site)).collect();
        Ok(Self { path, shard, fingerprint, known })
    }

    fn key(&self, kind: ModelKind, trial: usize) -> String {
        format!("{}-{NUMERICS_REVISION}-{}-{trial}", self.fingerprint, name(&kind))
    }
}

impl TrialRecords for SiteJournal {
    fn known(&self, kind: ModelKind, trial: usize) -> Option<SiteReport> {
        self.known.get(&self.key(kind, trial)).cloned()
    }

    fn is_ours(&self, trial: usize) -> bool {
        trial % self.shard.of == self.shard.number - 1
    }

    fn keep(&self, kind: ModelKind, trial: usize, site: &SiteReport) -> Result<()> {
        let append = || {
            let line = serde_json::to_string(&Line { key: self.key(kind, trial), site: site.clone() })?;
            // The line break comes first, to close any line that was cut short. One write keeps the threads' lines apart.
            File::options().append(true).create(true).open(&self.path)?.write_all(format!("\n{line}").as_bytes())
        };
        append().map_err(|error| cannot_write(&self.path, &error))
    }
}
