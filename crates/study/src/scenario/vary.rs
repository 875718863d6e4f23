//! The settings that a sweep varies, and their combinations.

use fibrolens_engine::error::Result;
use fibrolens_engine::homogenise::blocks::Parts;
use fibrolens_engine::homogenise::closure::conditions::Conditions;
use fibrolens_engine::homogenise::correction::Correction;
use fibrolens_engine::tissue::corners::Corners;
use fibrolens_engine::tissue::pattern::PatternKind;
use serde::{Deserialize, Serialize};
use toml::Table;

use super::change::Change;
use super::homogenisation::{GridKind, Method};
use super::keys::{Assignment, lists_in};

pub const MAX_RUNS: usize = 100_000;

/// The values of each setting. An empty list keeps the scenario's.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Vary {
    pub pattern: Vec<PatternKind>,
    pub density: Vec<f64>,
    pub seed: Vec<u32>,
    pub entrance_um: Vec<f64>,
    pub exit_um: Vec<f64>,
    pub corners: Vec<Corners>,
    pub method: Vec<Method>,
    pub block_px: Vec<usize>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub block_um: Vec<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub accuracy_percent: Vec<f64>,
    pub skin_px: Vec<usize>,
    pub bc: Vec<Conditions>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub parts: Vec<Parts>,
    pub correction: Vec<Correction>,
    pub grid: Vec<GridKind>,
    /// These four hold lists for any other settings, under their keys in a scenario.
    #[serde(skip_serializing_if = "Table::is_empty")]
    pub tissue: Table,
    #[serde(skip_serializing_if = "Table::is_empty")]
    pub stimulus: Table,
    #[serde(skip_serializing_if = "Table::is_empty")]
    pub event: Table,
    #[serde(skip_serializing_if = "Table::is_empty")]
    pub run: Table,
}

/// Each change with each value of one more setting.
fn cross<T: Copy>(changes: Vec<Change>, values: &[T], field: fn(&mut Change) -> &mut Option<T>) -> Vec<Change> {
    let with = |mut change: Change, value: T| {
        *field(&mut change) = Some(value);
        change
    };
    // Past the limit the sweep is refused anyway, so the rest need not be listed.
    if values.is_empty() {
        changes
    } else {
        changes
            .iter()
            .flat_map(|&change| values.iter().map(move |&value| with(change, value)))
            .take(MAX_RUNS + 1)
            .collect()
    }
}

impl Vary {
    /// Every method at three sizes of block, which are in pixels or are lengths.
    pub fn all_methods(in_pixels: bool) -> Self {
        Self {
            method: vec![Method::Tensor, Method::Connected],
            block_px: if in_pixels { vec![10, 25, 50] } else { Vec::new() },
            block_um: if in_pixels { Vec::new() } else { vec![100.0, 250.0, 500.0] },
            parts: vec![Parts::Split, Parts::Merged],
            bc: Conditions::ALL.into(),
            correction: vec![Correction::Uniform, Correction::Matched],
            grid: vec![GridKind::Coarse],
            ..Self::default()
        }
    }

    /// For each setting that is varied by its key, an assignment of each value.
    pub fn keyed(&self) -> Result<Vec<Vec<Assignment>>> {
        let tables =
            [("tissue", &self.tissue), ("stimulus", &self.stimulus), ("event", &self.event), ("run", &self.run)];
        Ok(tables.into_iter().map(|(name, table)| lists_in(table, name)).collect::<Result<Vec<_>>>()?.concat())
    }

    /// Every combination of those.
    pub fn variants(&self) -> Result<Vec<Vec<Assignment>>> {
        let mut variants = vec![Vec::new()];
        for list in self.keyed()? {
            let with_each =
                |variant: Vec<Assignment>| list.iter().map(move |last| variant.iter().chain([last]).cloned().collect());
            variants = variants.into_iter().flat_map(with_each).take(MAX_RUNS + 1).collect();
        }
        Ok(variants)
    }

    pub fn tissues(&self) -> Vec<Change> {
        let changes = cross(vec![Change::default()], &self.pattern, |change| &mut change.pattern);
        let changes = cross(changes, &self.density, |change| &mut change.density);
        let changes = cross(changes, &self.seed, |change| &mut change.seed);
        let changes = cross(changes, &self.entrance_um, |change| &mut change.entrance_um);
        let changes = cross(changes, &self.exit_um, |change| &mut change.exit_um);
        cross(changes, &self.corners, |change| &mut change.corners)
    }

    /// Those that share their tensors come together.
    pub fn homogenisations(&self) -> Vec<Change> {
        let changes = cross(vec![Change::default()], &self.method, |change| &mut change.method);
        let changes = cross(changes, &self.block_px, |change| &mut change.block_px);
        let changes = cross(changes, &self.block_um, |change| &mut change.block_um);
        let changes = cross(changes, &self.accuracy_percent, |change| &mut change.accuracy_percent);
        let changes = cross(changes, &self.skin_px, |change| &mut change.skin_px);
        let changes = cross(changes, &self.bc, |change| &mut change.bc);
        let changes = cross(changes, &self.parts, |change| &mut change.parts);
        let changes = cross(changes, &self.grid, |change| &mut change.grid);
        cross(changes, &self.correction, |change| &mut change.correction)
    }
}
