//! The same experiment under both rules for corners.

use fibrolens_engine::error::Result;
use fibrolens_engine::tissue::corners::Corners;
use fibrolens_study::experiment::model_report::ModelReport;
use fibrolens_study::experiment::report::Report;
use fibrolens_study::scenario::change::Change;
use fibrolens_study::scenario::homogenisation::Homogenisation;
use fibrolens_study::scenario::run::ModelKind;
use fibrolens_study::scenario::{Scenario, settings};

use super::job::{Job, finished};
use super::platform::Platform;

/// A background run of one model with open corners and with closed ones, which shows how much the rule matters.
pub struct CornerTrial {
    /// The scenario that the trial belongs to, as `subject` reduces it: with open corners, and one model.
    of: Scenario,
    pub job: Option<Job<[ModelReport; 2]>>,
    /// The model's report with open corners, and its report with closed ones.
    pub result: Option<Result<[ModelReport; 2]>>,
}

/// A scenario reduced to what the two runs have in common. They use the fine model if the scenario runs it.
fn subject(scenario: &Scenario) -> Scenario {
    let mut subject = Scenario { underlay: None, ..scenario.clone() };
    subject.tissue.corners = Corners::Open;
    subject.run.protocol = None;
    subject.run.models = scenario.run.kinds().take(1).collect();
    if subject.run.models == [ModelKind::Fine] {
        subject.homogenisation = Homogenisation::default();
    }
    subject
}

impl CornerTrial {
    /// Starts the trial. `known` is the scenario's own report if its run has ended, which saves one of the two runs.
    pub fn start(platform: &Platform, scenario: &Scenario, known: Option<&Report>) -> Self {
        let of = subject(scenario);
        let first_model = |report: &Report| report.models().next().map(|(_, model)| model.clone());
        let (own_rule, known) = (scenario.tissue.corners, known.and_then(first_model));
        let job = Job::spawn(platform, (of.clone(), own_rule, known), |(base, own_rule, known), progress| {
            let under = |corners: Corners| match known.clone().filter(|_| corners == own_rule) {
                Some(known) => Ok(known),
                None => {
                    base.with(&Change::of(&settings::CORNERS, corners)).simulate(progress).map(Report::into_only_model)
                }
            };
            Ok([under(Corners::Open)?, under(Corners::Closed)?])
        });
        Self { of, job: Some(job), result: None }
    }

    /// Collects any result of the job. Returns whether the trial is running or done, and still applies to `scenario`.
    pub fn poll(&mut self, scenario: &Scenario) -> bool {
        self.result = finished(&mut self.job).or(self.result.take());
        (self.job.is_some() || self.result.is_some()) && self.of == subject(scenario)
    }
}
