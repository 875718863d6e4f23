//! The report's section on inducibility.

use std::io;
use std::sync::Arc;

use fibrolens_engine::error::Result;
use fibrolens_engine::numbers::figures;
use fibrolens_engine::progress::Progress;
use maud::{Markup, html};

use super::maps::Maps;
use crate::experiment::conduction::Study;
use crate::experiment::inducibility::report::PacingReport;
use crate::experiment::inducibility::{NoRecords, run_inducibility};
use crate::experiment::protocol_report::ProtocolReport;
use crate::experiment::refine::set_up;
use crate::experiment::report::Report;
use crate::experiment::setup::Groundwork;
use crate::scenario::checked::Checked;
use crate::scenario::run::ModelKind;

pub struct InducibilitySection {
    /// The model that the trials were done in.
    kind: ModelKind,
    protocol: ProtocolReport,
    most_premature_beats: usize,
}

impl InducibilitySection {
    /// Does the trials in the study's tissue, in the first of its models. Those of `ran`, a run with its scenario, serve if
    /// the study has not changed that tissue.
    pub fn of(study: &Study, ran: Option<(&Checked, &Report)>, progress: &Progress) -> Result<Self> {
        let mut scenario = study.scenario.to_scenario();
        let kind = scenario.run.kinds().next().expect("a checked scenario has a model");
        let most_premature_beats = scenario.run.inducibility.premature_beats;
        let known = ran
            .filter(|(own, _)| own.tissue == scenario.tissue)
            .and_then(|(_, report)| report.get(kind)?.protocol.clone());
        let protocol = known.map_or_else(
            || {
                scenario.run.models = vec![kind];
                let scenario = &scenario.checked()?;
                let quiet = progress.part();
                let setup =
                    Arc::new(set_up(scenario, Groundwork::new(scenario, study.mask.clone(), None, &quiet)?, &quiet)?);
                run_inducibility(scenario, &setup, &setup.models[0], &NoRecords, progress)
            },
            Ok,
        )?;
        Ok(Self { kind, protocol, most_premature_beats })
    }

    /// The finding, for the top of the page.
    pub fn sentence(&self) -> String {
        format!("Inducibility: {}.", self.protocol.headline())
    }

    pub fn markup(&self, maps: &Maps) -> io::Result<Markup> {
        let Some(found) = &self.protocol.inducibility else { return Ok(html! { p { (self.sentence()) } }) };
        let PacingReport { beats, interval_ms, radius_mm, .. } = found.pacing;
        Ok(html! {
            .together {
                h2 { "Inducibility" }
                p {
                    "In the " (self.kind.title().to_lowercase()) " model, each site (a disc " (figures(2.0 * radius_mm, 2)) " mm across) was paced "
                    (beats) " times, " (interval_ms) " ms apart. Up to " (self.most_premature_beats) " premature beats followed, each at the "
                    "shortest interval that captured. A site induces only if re-entry is still going a second after its last beat."
                }
                (maps.inducibility(found)?)
            }
            table.words {
                thead { tr { th { "Site (mm)" } th { "This tissue" } th { "Anchored at" } @if found.without_collagen.is_some() { th { "Without the collagen" } } } }
                @for (number, site) in found.sites.iter().enumerate() {
                    tr {
                        td { (format!("{:.1}, {:.1}", site.at_mm[0], site.at_mm[1])) }
                        td { (site.headline()) }
                        td { (site.anchors_in_words()) }
                        @if let Some(control) = &found.without_collagen { td { (control[number].outcome.words()) } }
                    }
                }
            }
        })
    }
}
