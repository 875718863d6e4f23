//! The `[run]` table of a scenario, and the two models that it can run.

use std::ops::{Index, IndexMut};

use fibrolens_engine::measure::electrogram::recording::{Electrode, Recording};
use fibrolens_engine::spelled_by_name;
use fibrolens_engine::spelling::name;
use serde::{Deserialize, Serialize};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::inducibility::InducibilitySettings;
use super::s2::S2Protocol;

/// One of the two simulations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum ModelKind {
    /// Every pixel is an element.
    Fine,
    /// The model made from the averaging volumes.
    Homogenised,
}
spelled_by_name!(ModelKind);

impl ModelKind {
    #[doc(hidden)]
    pub const BOTH: [Self; 2] = [Self::Fine, Self::Homogenised];

    #[doc(hidden)]
    pub fn title(self) -> &'static str {
        match self {
            Self::Fine => "Fine",
            Self::Homogenised => "Homogenised",
        }
    }

    /// Its title, where a mesh without its fibrosis may take the place of the fine model.
    #[doc(hidden)]
    pub fn title_beside(self, has_clean_twin: bool) -> &'static str {
        if has_clean_twin { ["Clean", "Fibrotic"][self as usize] } else { self.title() }
    }

    /// The same for its name.
    #[doc(hidden)]
    pub fn name_beside(self, has_clean_twin: bool) -> String {
        if has_clean_twin && self == Self::Fine { "clean".into() } else { name(&self) }
    }
}

/// What is run and measured. Points are `[x, y]` in mm from the bottom left.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RunSettings {
    /// Which models run.
    pub models: Vec<ModelKind>,
    /// How long to simulate. If absent, the run lasts until the measurement ends.
    pub duration_ms: Option<f64>,
    /// If present, the wave is timed from the first of these points to the second, and not along its direction of travel.
    pub between_mm: Option<[[f64; 2]; 2]>,
    /// Where the voltage is recorded.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub probes_mm: Vec<[f64; 2]>,
    /// In a volume or a mesh: the z of each of the first probes. The others lie on its front surface.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[doc(hidden)]
    pub probes_z_mm: Vec<f64>,
    /// A variable of the cells, such as `calcium`, that the probes record and that can be shown as a map.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub variable: Option<String>,
    /// Whether to follow the tips and the frequency of spiral waves.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub track_rotation: bool,
    /// If present, the protocol by which a premature stimulus (S2) is also tried at many coupling intervals.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub protocol: Option<S2Protocol>,
    #[serde(skip_serializing_if = "InducibilitySettings::is_default")]
    #[doc(hidden)]
    pub inducibility: InducibilitySettings,
    #[serde(skip_serializing_if = "Recording::is_default")]
    #[doc(hidden)]
    pub recording: Recording,
    #[serde(rename = "electrode", skip_serializing_if = "Vec::is_empty")]
    #[doc(hidden)]
    pub electrodes: Vec<Electrode>,
}

impl RunSettings {
    /// The models that run, each once and the fine one first.
    #[doc(hidden)]
    pub fn kinds(&self) -> impl Iterator<Item = ModelKind> {
        ModelKind::BOTH.into_iter().filter(|kind| self.models.contains(kind))
    }

    /// Adds a probe within a volume, after the others that are.
    #[doc(hidden)]
    pub fn add_deep_probe(&mut self, [x, y, z]: [f64; 3]) {
        self.probes_mm.insert(self.probes_z_mm.len().min(self.probes_mm.len()), [x, y]);
        self.probes_z_mm.push(z);
    }

    /// Keeps the probes that pass a test of their index and their place.
    #[doc(hidden)]
    pub fn retain_probes(&mut self, is_kept: impl Fn(usize, [f64; 2]) -> bool) {
        let kept: Vec<_> = (0..self.probes_mm.len()).filter(|&index| is_kept(index, self.probes_mm[index])).collect();
        self.probes_z_mm = kept.iter().filter_map(|&index| self.probes_z_mm.get(index).copied()).collect();
        self.probes_mm = kept.iter().map(|&index| self.probes_mm[index]).collect();
    }

    /// Whether there are electrodes or a voltage map.
    #[doc(hidden)]
    pub fn records(&self) -> bool {
        !self.electrodes.is_empty() || self.recording.map.is_some()
    }

    pub(crate) fn records_like(&self, other: &Self) -> bool {
        let is_same = self.electrodes == other.electrodes && self.recording == other.recording;
        is_same || !self.records() && !other.records()
    }
}

impl Default for RunSettings {
    fn default() -> Self {
        Self {
            models: ModelKind::BOTH.into(),
            duration_ms: None,
            between_mm: None,
            probes_mm: Vec::new(),
            probes_z_mm: Vec::new(),
            track_rotation: false,
            protocol: None,
            variable: None,
            inducibility: InducibilitySettings::default(),
            recording: Recording::default(),
            electrodes: Vec::new(),
        }
    }
}

/// One value for the fine model and one for the homogenised model, indexed by [`ModelKind`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PerModel<T> {
    pub fine: T,
    pub homogenised: T,
}

impl<T> PerModel<T> {
    pub fn from_fn(mut value: impl FnMut(ModelKind) -> T) -> Self {
        Self { fine: value(ModelKind::Fine), homogenised: value(ModelKind::Homogenised) }
    }
}

impl<T> PerModel<Option<T>> {
    /// The models that have a value, the fine one first.
    pub fn present(&self) -> impl Iterator<Item = (ModelKind, &T)> {
        ModelKind::BOTH.into_iter().filter_map(|kind| Some((kind, self[kind].as_ref()?)))
    }

    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.present().map(|(_, value)| value)
    }
}

impl<T> Index<ModelKind> for PerModel<T> {
    type Output = T;

    fn index(&self, kind: ModelKind) -> &T {
        match kind {
            ModelKind::Fine => &self.fine,
            ModelKind::Homogenised => &self.homogenised,
        }
    }
}

impl<T> IndexMut<ModelKind> for PerModel<T> {
    fn index_mut(&mut self, kind: ModelKind) -> &mut T {
        match kind {
            ModelKind::Fine => &mut self.fine,
            ModelKind::Homogenised => &mut self.homogenised,
        }
    }
}
