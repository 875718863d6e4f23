//! The scenario's S2 protocol, done in the background.

use std::sync::Arc;

use fibrolens_engine::error::Result;
use fibrolens_engine::transfer::shared::ByIdentity;
use fibrolens_study::experiment::protocol_report::ProtocolReport;
use fibrolens_study::experiment::setup::Setup;
use fibrolens_study::experiment::trials::run_protocol;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::run::{PerModel, RunSettings};
use fibrolens_study::scenario::s2::Pairing;

use super::job::{Job, finished};
use super::platform::Platform;

pub type Protocols = PerModel<Option<ProtocolReport>>;

/// The background job that runs the scenario's S2 protocol on each model, and its result.
#[derive(Default)]
pub struct S2Search {
    /// The scenario that the job or the result belongs to, less all that makes no difference to the protocol.
    of: Option<Scenario>,
    pub job: Option<Job<Protocols>>,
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
        ..RunSettings::default()
    };
    let mut subject = Scenario { underlay: None, run, ..scenario.clone() };
    if let Some(pairing) = Pairing::of(scenario, protocol) {
        subject.stimuli = pairing.stimuli(Some(pairing.s1_end_ms));
        subject.events.retain(|event| event.at_ms <= pairing.s1_ms);
    }
    Some(subject)
}

impl S2Search {
    /// Drops a stale job or result, and starts a new search. `setup` is the scenario's, if it is known and one may start.
    pub fn follow(&mut self, platform: &Platform, scenario: &Scenario, setup: Option<&Arc<Setup>>) {
        let subject = subject(scenario);
        if self.of != subject {
            *self = Self::default();
        }
        if let (None, Some(subject), Some(setup)) = (&self.of, subject, setup.cloned()) {
            self.of = Some(subject);
            self.job = Some(Job::spawn(
                platform,
                (scenario.clone(), ByIdentity(setup)),
                |(scenario, ByIdentity(setup)), progress| {
                    let (scenario, mut protocols) = (scenario.checked()?, Protocols::default());
                    for built in &setup.models {
                        protocols[built.kind] = run_protocol(&scenario, &setup, built, progress)?;
                    }
                    Ok(protocols)
                },
            ));
        }
        self.result = finished(&mut self.job).or(self.result.take());
    }

    pub fn was_stopped(&self) -> bool {
        self.of.is_some() && self.job.is_none() && self.result.is_none()
    }

    pub fn protocols(&self) -> Option<&Protocols> {
        self.result.as_ref()?.as_ref().ok()
    }
}
