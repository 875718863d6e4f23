//! What the protocol of inducibility found.

use fibrolens_engine::numbers::figures;
use fibrolens_engine::tissue::region::Region;
use serde::{Deserialize, Serialize};

use crate::scenario::mesh::MeshSite;
use crate::scenario::stimulus::Stimulus;

/// What pacing from one site came to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Induction {
    /// The paced beats started no wave.
    NoCapture,
    /// No wave came back.
    None,
    /// A wave came back, and died out. That does not count as induced.
    Brief,
    /// Re-entry was still going a second after the last beat.
    Lasting,
}

impl Induction {
    #[doc(hidden)]
    pub fn words(self) -> &'static str {
        ["no capture", "no re-entry", "brief re-entry", "lasting re-entry"][self as usize]
    }
}

/// A place that lasting re-entry turns about.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AnchorReport {
    /// Its position, from the bottom left.
    pub at_mm: [f64; 2],
    /// Whether collagen lies there.
    pub at_collagen: bool,
}

/// The trial at one pacing site.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SiteReport {
    /// The site's position, from the bottom left.
    pub at_mm: [f64; 2],
    /// On a mesh, its z.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub z_mm: Option<f64>,
    /// The most that its beats came to.
    pub outcome: Induction,
    /// The coupling interval of each premature beat, up to the one that gave that outcome.
    pub couplings_ms: Vec<f64>,
    /// The cycle length of lasting re-entry.
    pub cycle_length_ms: Option<f64>,
    /// What lasting re-entry was turning about at the end.
    pub anchors: Vec<AnchorReport>,
}

/// The beats that every site is paced with before its premature ones.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PacingReport {
    /// The number of paced beats.
    pub beats: usize,
    /// The time between them.
    pub interval_ms: f64,
    /// The radius of the disc that is stimulated.
    pub radius_mm: f64,
    /// The strength of each pulse.
    pub strength_mv_per_ms: f64,
}

impl PacingReport {
    /// When the last paced beat comes.
    #[doc(hidden)]
    pub fn last_ms(&self) -> f64 {
        (self.beats - 1) as f64 * self.interval_ms
    }

    /// The paced beats at a site, and a premature one after each coupling interval. Only a site on a mesh has a z.
    #[doc(hidden)]
    pub fn stimuli(&self, centre_mm @ [x, y]: [f64; 2], z_mm: Option<f64>, couplings_ms: &[f64]) -> Vec<Stimulus> {
        let region = Region::Disc { centre_mm, radius_mm: self.radius_mm };
        let on = z_mm.map(|z| MeshSite::Ball { centre_mm: [x, y, z], radius_mm: Some(self.radius_mm) });
        let pulse = Stimulus { on, strength_mv_per_ms: self.strength_mv_per_ms, ..Stimulus::new(region, 0.0) };
        let starts_ms = couplings_ms.iter().scan(self.last_ms(), |start_ms, coupling_ms| {
            *start_ms += coupling_ms;
            Some(*start_ms)
        });
        let paced = Stimulus { beats: self.beats, interval_ms: self.interval_ms, ..pulse };
        [paced].into_iter().chain(starts_ms.map(|start_ms| Stimulus { start_ms, ..pulse })).collect()
    }
}

/// Which sites induce lasting re-entry.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct InducibilityReport {
    /// How each site was paced.
    pub pacing: PacingReport,
    /// The trial at each site.
    pub sites: Vec<SiteReport>,
    /// The same sites with muscle in place of the collagen, and so with no region that follows it. Absent if there is none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub without_collagen: Option<Vec<SiteReport>>,
}

/// How many of some sites induce lasting re-entry.
pub fn inducing(sites: &[SiteReport]) -> usize {
    sites.iter().filter(|site| site.outcome == Induction::Lasting).count()
}

impl SiteReport {
    /// The outcome, with the beats that led to it.
    #[doc(hidden)]
    pub fn headline(&self) -> String {
        let couplings: Vec<_> = self.couplings_ms.iter().map(|&ms| figures(ms, 4)).collect();
        let mut words = self.outcome.words().to_owned();
        if !couplings.is_empty() {
            words += &format!(" after {} ms", couplings.join(" + "));
        }
        words + &self.cycle_length_ms.map_or(String::new(), |ms| format!(", cycle {ms:.0} ms"))
    }

    #[doc(hidden)]
    pub fn anchors_in_words(&self) -> String {
        let words = |AnchorReport { at_mm: [x, y], at_collagen }: &AnchorReport| {
            format!("{} at {x:.1}, {y:.1} mm", if *at_collagen { "collagen" } else { "muscle" })
        };
        self.anchors.iter().map(words).collect::<Vec<_>>().join("; ")
    }
}

impl InducibilityReport {
    #[doc(hidden)]
    pub fn headline(&self) -> String {
        let count = |sites: &[SiteReport]| {
            let uncaptured = sites.iter().filter(|site| site.outcome == Induction::NoCapture).count();
            let note = if uncaptured > 0 { format!(" ({uncaptured} did not capture)") } else { String::new() };
            format!("{} of {}{note}", inducing(sites), sites.len())
        };
        let control = self
            .without_collagen
            .as_ref()
            .map_or("the tissue has no collagen, so this says nothing of fibrosis".into(), |sites| {
                format!("without the collagen, {}", count(sites))
            });
        format!("sites that induce lasting re-entry: {}; {control}", count(&self.sites))
    }
}
