//! The fibres that the user has asked for, while they are being found.

use fibrolens_engine::error::Error;
use fibrolens_study::input::fibres::with_fibres;
use fibrolens_study::scenario::change::Change;
use fibrolens_study::scenario::fibres::Fibres;
use fibrolens_study::scenario::tissue::Tissue;
use fibrolens_study::scenario::{Scenario, settings};

use super::job::{Job, finished};
use super::platform::Platform;

/// A change to the tissue's fibres: finding a field, switching it on or off, or setting the one angle.
pub enum FibreEdit {
    Find(Fibres),
    /// Whether to use the tissue's fibre field. If not, the field is kept, and the one angle is used.
    Use(bool),
    AngleDeg(f64),
}

/// The background job that finds a fibre field from the source that the user chose.
#[derive(Default)]
pub struct FibreSearch {
    /// The fibres that the job is finding.
    wanted: Option<Fibres>,
    /// It gives the whole tissue with its new fibres.
    pub job: Option<Job<Tissue>>,
    /// Why the last search failed.
    pub error: Option<Error>,
}

impl FibreSearch {
    /// Carries out an edit of the fibres, and cancels any search that is running.
    pub fn apply(&mut self, edit: FibreEdit, scenario: &mut Scenario, platform: &Platform) {
        *self = Self::default();
        match edit {
            FibreEdit::Find(wanted) => {
                self.wanted = Some(wanted.clone());
                self.job = Some(Job::spawn(platform, (wanted, scenario.clone()), |(wanted, scenario), progress| {
                    Ok(with_fibres(&wanted, &scenario.tissue_alone()?, None, progress)?.tissue.clone())
                }));
            }
            FibreEdit::Use(in_use) => {
                scenario.tissue.volume.iter_mut().for_each(|volume| (volume.helical, volume.vectors) = (false, None));
                scenario.apply(&Change::of(&settings::FIBRE_FIELD, in_use));
            }
            FibreEdit::AngleDeg(angle_deg) => scenario.tissue.fibre_angle_deg = angle_deg,
        }
    }

    /// The fibres for the sidebar to show: those being found, or else those in use.
    pub fn shown<'a>(&'a self, tissue: &'a Tissue) -> Option<&'a Fibres> {
        self.wanted.as_ref().filter(|_| self.job.is_some()).or(tissue.fibres_in_use())
    }

    /// Gives the tissue what has been found, and returns whether anything has.
    pub fn poll(&mut self, tissue: &mut Tissue) -> bool {
        match finished(&mut self.job) {
            Some(Ok(found))
                if found.size_px() == tissue.size_px()
                    && found.voxel_grid().map(|grid| grid.size_px) == tissue.voxel_grid().map(|grid| grid.size_px) =>
            {
                tissue.fibres = found.fibres;
                if let Some((volume, found)) = tissue.volume.as_mut().zip(found.volume) {
                    (volume.helical, volume.vectors) = (found.helical, found.vectors);
                }
                true
            }
            result => {
                self.error = result.and_then(Result::err).or(self.error.take());
                false
            }
        }
    }
}
