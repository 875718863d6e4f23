//! Whether a tissue can be driven into lasting re-entry, after Arevalo and others (2016).
//!
//! Each of many sites is paced, and given up to three premature beats. The same is done with muscle in place of the collagen.
//! The trials do not depend on each other, so they run in parallel, and can be shared among processes.

pub mod report;
mod sites;
mod trial;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use fibrolens_engine::cell::prepared::{Cell, USUAL_PULSE_MV_PER_MS};
use fibrolens_engine::error::Result;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::simulate::geometry::PositionMm;
use fibrolens_host::free_memory::free_bytes;
use rayon::prelude::*;

use self::report::{InducibilityReport, PacingReport, SiteReport};
use self::trial::SiteTrial;
use super::memory::needed_bytes;
use super::protocol_report::ProtocolReport;
use super::setup::{BuiltModel, Setup};
use super::trials::without_collagen;
use crate::experiment::mesh::placement::ball_radius_mm;
use crate::scenario::Scenario;
use crate::scenario::checked::Checked;
use crate::scenario::run::{ModelKind, RunSettings};
use crate::scenario::s2::S2Protocol;
use crate::scenario::tissue::USUAL_ALONG_MM2_PER_MS;

/// A site's radius in muscle of the default diffusivity. It goes as the square root of that, as the reach of a pulse does.
const RADIUS_MM: f64 = 1.0;
/// A site's radius is at most this share of the tissue's length, so that a wave has room to show that it has captured.
const LARGEST_SHARE: f64 = 0.1;
/// A site under this share of its usual radius loses its charge to the muscle around it. Its pulse is made stronger, as a power
/// of the shortfall, up to `MOST_STRENGTHENING` times.
const CAPTURING_SHARE: f64 = 0.7;
const STRENGTHENING_POWER: f64 = 1.5;
const MOST_STRENGTHENING: f64 = 8.0;
/// The paced interval is this multiple of the longest beat, rounded up to a multiple of `INTERVAL_GRAIN_MS`.
const INTERVAL_BEATS: f64 = 2.0;
const INTERVAL_GRAIN_MS: f64 = 50.0;
/// A trial holds up to this many copies of its run.
const RUNS_PER_TRIAL: usize = 3;

/// Keeps the results of trials from one process to the next, and says which are this process's to do.
pub trait TrialRecords: Sync {
    fn known(&self, kind: ModelKind, trial: usize) -> Option<SiteReport>;
    fn is_ours(&self, trial: usize) -> bool;
    fn keep(&self, kind: ModelKind, trial: usize, report: &SiteReport) -> Result<()>;
}

/// The records of a process that does every trial itself, and keeps none.
pub struct NoRecords;

impl TrialRecords for NoRecords {
    fn known(&self, _: ModelKind, _: usize) -> Option<SiteReport> {
        None
    }

    fn is_ours(&self, _: usize) -> bool {
        true
    }

    fn keep(&self, _: ModelKind, _: usize, _: &SiteReport) -> Result<()> {
        Ok(())
    }
}

/// Does the protocol in one of a set-up's models. If some trials are left to other processes, the report says so, and no more.
pub fn run_inducibility(
    scenario: &Checked,
    setup: &Arc<Setup>,
    built: &BuiltModel,
    records: &dyn TrialRecords,
    progress: &Progress,
) -> Result<ProtocolReport> {
    let stopped = |obstacle: String| Ok(ProtocolReport::new(S2Protocol::Inducibility, Vec::new(), Some(obstacle)));
    let settings = &scenario.run.inducibility;
    let Some(beat_ms) = Cell::among(&setup.cells_for(&built.model)?).beat_ms() else {
        return stopped("the cell has no ordinary beat; scale its currents less".into());
    };
    let greatest_mm2_per_ms = scenario.tissue.diffusivities_mm2_per_ms().flatten().fold(0.0, f64::max);
    let length_mm =
        setup.survey.extent.width().max(setup.survey.extent.height()) as f64 * scenario.tissue.grid().pixel_mm;
    let mesh = scenario.tissue.simplices();
    let usual_radius_mm = mesh.map_or(RADIUS_MM * (greatest_mm2_per_ms / USUAL_ALONG_MM2_PER_MS).sqrt(), |_| {
        ball_radius_mm(&scenario.tissue)
    });
    let radius_mm = usual_radius_mm
        .min(LARGEST_SHARE * mesh.map_or(length_mm, |mesh| mesh.size_mm().into_iter().fold(0.0, f64::max)));
    let strengthening =
        (CAPTURING_SHARE * usual_radius_mm / radius_mm).powf(STRENGTHENING_POWER).clamp(1.0, MOST_STRENGTHENING);
    let pacing = PacingReport {
        beats: settings.paced_beats,
        interval_ms: settings
            .paced_interval_ms
            .unwrap_or((INTERVAL_BEATS * beat_ms / INTERVAL_GRAIN_MS).ceil() * INTERVAL_GRAIN_MS),
        radius_mm,
        strength_mv_per_ms: strengthening * USUAL_PULSE_MV_PER_MS,
    };
    let on_mesh = |[x, y, z]: PositionMm| ([x, y], Some(z));
    let sites_mm: Vec<_> = match (mesh, &settings.sites_mm[..]) {
        (None, []) => sites::spread(settings.sites, &scenario.tissue, &setup.mask)
            .into_iter()
            .map(|at_mm| (at_mm, None))
            .collect(),
        (None, given) => given.iter().map(|&at_mm| (at_mm, None)).collect(),
        (Some(mesh), []) => sites::spread_on_mesh(settings.sites, mesh, &*scenario.tissue.composition()?)
            .into_iter()
            .map(on_mesh)
            .collect(),
        (Some(mesh), given) => given.iter().map(|&at_mm| on_mesh(mesh.near(at_mm, None).1)).collect(),
    };
    let run = RunSettings { models: vec![built.kind], inducibility: settings.clone(), ..RunSettings::default() };
    let bare = &Scenario { run, events: Vec::new(), ..scenario.to_scenario() }.checked()?;
    let has_collagen = setup.survey.collagen_fraction > 0.0;

    // The trials of the tissue come first, and then those of its control.
    let count = sites_mm.len() * (1 + usize::from(has_collagen));
    let mut done: Vec<_> = (0..count).map(|trial| records.known(built.kind, trial)).collect();
    let waiting: Vec<_> = (0..count).filter(|&trial| done[trial].is_none() && records.is_ours(trial)).collect();
    let needs_control = waiting.iter().any(|&trial| trial >= sites_mm.len());
    let control = needs_control.then(|| without_collagen(bare, setup, built.kind, progress)).transpose()?;
    progress.begin(format!(
        "Pacing from {} sites in the {} model",
        sites_mm.len(),
        scenario.tissue.title_of(built.kind).to_lowercase()
    ));
    let carry_out = |trial: usize| {
        let (scenario, setup, built) = match control.as_ref().filter(|_| trial >= sites_mm.len()) {
            Some((clean, setup)) => (clean, setup, &setup.models[0]),
            None => (bare, setup, built),
        };
        let (at_mm, z_mm) = sites_mm[trial % sites_mm.len()];
        let report =
            SiteTrial { scenario, setup, built, pacing, at_mm, z_mm, progress: &progress.part() }.carry_out()?;
        records.keep(built.kind, trial, &report).map(|()| report)
    };
    for (trial, report) in in_parallel(&waiting, RUNS_PER_TRIAL * needed_bytes(bare), progress, carry_out)? {
        done[trial] = Some(report);
    }

    let mut sites: Vec<_> = done.into_iter().flatten().collect();
    if sites.len() < count {
        return stopped(format!(
            "only {} of its {count} trials are done; run the other shards, and then this again",
            sites.len()
        ));
    }
    let without_collagen = has_collagen.then(|| sites.split_off(sites_mm.len()));
    let inducibility = Some(InducibilityReport { pacing, sites, without_collagen });
    Ok(ProtocolReport { inducibility, ..ProtocolReport::new(S2Protocol::Inducibility, Vec::new(), None) })
}

/// Does the trials, with one on each thread or as many as fit in memory.
fn in_parallel(
    trials: &[usize],
    bytes_each: usize,
    progress: &Progress,
    carry_out: impl Fn(usize) -> Result<SiteReport> + Sync,
) -> Result<Vec<(usize, SiteReport)>> {
    let workers = rayon::current_num_threads().min(free_bytes().unwrap_or(usize::MAX) / bytes_each.max(1)).max(1);
    let (begun, ended) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let work = |_| {
        let own = std::iter::from_fn(|| trials.get(begun.fetch_add(1, Ordering::Relaxed)));
        let reports = own.map(|&trial| {
            // A failure ends the other workers too, after the trials that they have begun.
            let report = carry_out(trial).inspect_err(|_| begun.store(trials.len(), Ordering::Relaxed))?;
            progress
                .report((ended.fetch_add(1, Ordering::Relaxed) + 1) as f64 / trials.len() as f64)
                .map(|()| (trial, report))
        });
        reports.collect::<Result<Vec<_>>>()
    };
    Ok((0..workers).into_par_iter().with_max_len(1).map(work).collect::<Result<Vec<_>>>()?.concat())
}
