//! The scenario's S2 protocol, done in the background.

use std::sync::Arc;

use fibrolens_engine::error::{Error, Result};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::transfer::shared::ByIdentity;
use fibrolens_study::experiment::inducibility::NoRecords;
use fibrolens_study::experiment::protocol_report::ProtocolReport;
use fibrolens_study::experiment::setup::Setup;
use fibrolens_study::experiment::trials::run_protocol;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::run::{PerModel, RunSettings};
use fibrolens_study::scenario::s2::{Pairing, S2Protocol};

use super::job::{Job, JobNews, Outlet, Work};
use super::platform::Platform;
use super::site_map::SiteMap;

pub type Protocols = PerModel<Option<ProtocolReport>>;

/// The background job that runs the scenario's S2 protocol on each model, and its result.
#[derive(Default)]
pub struct S2Search {
    /// The scenario that the job or the result belongs to, less all that makes no difference to the protocol.
    of: Option<Scenario>,
    /// The [`subject`] of the trial that is being replayed. A control's trial has no collagen, and replaying it must not start a
    /// new search on that tissue.
    watched: Option<Scenario>,
    pub job: Option<Job<Protocols, SiteMap>>,
    /// The maps of inducibility that are done so far.
    pub maps: Vec<SiteMap>,
    /// The protocol's report for each model. None while the job runs, and if it was stopped.
    pub result: Option<Result<Protocols>>,
}

/// A scenario reduced to what its S2 protocol depends on, or None if it has no protocol. The time of its own S2 is left out,
/// so that watching a trial does not start the search again.
fn subject(scenario: &Scenario) -> Option<Scenario> {
    let protocol = scenario.run.protocol?;
    let run = RunSettings {
        models: scenario.run.models.clone(),
        between_mm: scenario.run.between_mm,
        protocol: Some(protocol),
        inducibility: scenario.run.inducibility.clone(),
        ..RunSettings::default()
    };
    let mut subject = Scenario { underlay: None, run, ..scenario.clone() };
    if protocol == S2Protocol::Inducibility {
        (subject.stimuli, subject.events, subject.run.between_mm) = Default::default();
    } else if let Some(pairing) = Pairing::of(scenario, protocol) {
        subject.stimuli = pairing.stimuli(Some(pairing.s1_end_ms));
        subject.events.retain(|event| event.at_ms <= pairing.s1_ms);
    }
    Some(subject)
}

impl S2Search {
    /// Drops a stale job or result, and starts a new search. `setup` is the scenario's, if it is known and one may start.
    pub fn follow(&mut self, platform: &Platform, scenario: &Scenario, setup: Option<&Arc<Setup>>) {
        let subject = subject(scenario);
        if self.of != subject && (subject.is_none() || self.watched != subject) {
            *self = Self::default();
        }
        if let (None, Some(subject), Some(setup)) = (&self.of, subject, setup.cloned()) {
            self.of = Some(subject);
            self.job = Some(Job::start(platform, (scenario.clone(), ByIdentity(setup)), Work::InParts(search)));
        }
        while let Some(news) = self.job.as_mut().and_then(Job::next_news) {
            match news {
                JobNews::Part(map) => self.maps.push(map),
                JobNews::Ended(result) => {
                    self.job = None;
                    self.result = Some(result).filter(|result| !matches!(result, Err(Error::Cancelled)));
                }
            }
        }
    }

    /// Makes the scenario do the trial at one site of one map. Returns the time of its last paced beat.
    pub fn watch_site(&mut self, map: usize, site: usize, scenario: &mut Scenario) -> Option<f64> {
        let map = self.maps.get(map)?;
        scenario.tissue = self.of.as_ref()?.tissue.clone();
        map.set_up_trial(&map.sites[site], scenario);
        self.watched = subject(scenario);
        Some(map.pacing.last_ms())
    }

    pub fn was_stopped(&self) -> bool {
        self.of.is_some() && self.job.is_none() && self.result.is_none()
    }

    pub fn protocols(&self) -> Option<&Protocols> {
        self.result.as_ref()?.as_ref().ok()
    }
}

/// Does the protocol in each model. The homogenised one is the quicker, so it comes first.
fn search(
    (scenario, ByIdentity(setup)): (Scenario, ByIdentity<Setup>),
    progress: &Progress,
    outlet: Outlet<SiteMap>,
) -> Result<Protocols> {
    let (scenario, mut protocols) = (scenario.checked()?, Protocols::default());
    for built in setup.models.iter().rev() {
        protocols[built.kind] = run_protocol(&scenario, &setup, built, &NoRecords, progress)?;
        if let Some(found) = protocols[built.kind].as_ref().and_then(|report| report.inducibility.as_ref()) {
            SiteMap::both(built.kind, found, &scenario, &setup.mask).into_iter().for_each(outlet);
        }
    }
    Ok(protocols)
}
