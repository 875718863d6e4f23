//! The protocols that give a premature stimulus, an S2, and which stimuli of a scenario are their S1 and S2.

use fibrolens_engine::spelled_by_name;
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::region::{Region, Side};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::Scenario;
use super::stimulus::Stimulus;

/// What is found by trying an S2 at many coupling intervals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum S2Protocol {
    /// How APD and velocity fall as a beat comes earlier.
    Restitution,
    /// The shortest interval at which a second wave gets through.
    Refractory,
    /// The intervals at which an S2 starts re-entry.
    Vulnerability,
    /// Whether premature beats from any of many sites start re-entry that lasts.
    Inducibility,
}

spelled_by_name!(S2Protocol);

/// The stimuli of an S2 protocol: the pacing stimuli (S1), and the premature one (S2) that follows them.
#[derive(Clone, Debug, PartialEq)]
pub struct Pairing {
    s1: Vec<Stimulus>,
    /// When the last pulse of S1 starts. Coupling intervals count from here.
    pub s1_ms: f64,
    /// When the last pulse of S1 ends.
    pub s1_end_ms: f64,
    s2: Stimulus,
}

impl Pairing {
    /// Picks S1 and S2. The scenario's last stimulus is its S2 if it is one pulse that comes after all the others. None if
    /// the scenario has no stimulus.
    pub fn of(scenario: &Scenario, protocol: S2Protocol) -> Option<Self> {
        let last_start_ms = |stimulus: &Stimulus| stimulus.starts_ms().last().unwrap_or(stimulus.start_ms);
        let end_ms = |stimulus: &Stimulus| last_start_ms(stimulus) + stimulus.duration_ms;
        let (last, others) = scenario.stimuli.split_last()?;
        let has_s2 = last.beats == 1 && !others.is_empty() && others.iter().all(|other| end_ms(other) < last.start_ms);
        let s1 = if has_s2 { others } else { &scenario.stimuli };
        let latest = s1.iter().max_by(|a, b| last_start_ms(a).total_cmp(&last_start_ms(b)))?;
        let s2 = match protocol {
            S2Protocol::Vulnerability if has_s2 => *last,
            S2Protocol::Vulnerability => Stimulus::new(cross_field(latest.region, scenario.tissue.grid()), 0.0),
            _ if has_s2 && (last.region, last.on) == (latest.region, latest.on) => *last,
            _ => Stimulus { beats: 1, ..*latest },
        };
        let s1_end_ms = s1.iter().map(end_ms).fold(0.0, f64::max);
        Some(Self { s1: s1.into(), s1_ms: last_start_ms(latest), s1_end_ms, s2 })
    }

    /// The stimuli of S1, followed by S2 if a coupling interval is given.
    pub fn stimuli(&self, coupling_ms: Option<f64>) -> Vec<Stimulus> {
        let s2 = coupling_ms.map(|coupling_ms| Stimulus { start_ms: self.s1_ms + coupling_ms, ..self.s2 });
        self.s1.iter().copied().chain(s2).collect()
    }
}

/// The region of a cross-field S2: a quarter of the sheet on S1's side, so that the tail of S1's wave crosses its edge.
fn cross_field(s1: Region, grid: Grid) -> Region {
    let is_far = matches!(s1, Region::Edge { side: Side::Right | Side::Top, .. });
    let at_share = |share: f64| [0, 1].map(|axis| grid.origin_mm[axis] + share * grid.size_mm()[axis]);
    Region::Rectangle { from_mm: at_share(f64::from(is_far)), to_mm: at_share(0.5) }
}
