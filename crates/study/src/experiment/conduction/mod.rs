//! The study behind a conduction report: four waves through a section, through its clean twin, and through each homogenised model.

pub mod course;
pub mod direction;
pub mod own_wave;
pub mod reach;
pub mod sites;
pub mod trust;
pub mod wave;

use std::sync::Arc;

use fibrolens_engine::error::{Error, Result, refuse};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::components::strand_length_px;
use fibrolens_engine::tissue::fibres::Fibre;
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_engine::tissue::survey::{NO_MUSCLE, Survey, fibre_angle_deg};

use self::course::PlaneWavePath;
use self::direction::Direction;
use self::own_wave::OwnWave;
use self::reach::Reach;
use self::sites::{RecordingSite, sites};
use self::trust::Errors;
use self::wave::{PlaneWave, send_waves};
use super::cell_warnings::{cell_warnings, region_warnings};
use super::cells;
use super::comparison::connected_for;
use super::resolution::Resolution;
use super::velocities::SHORTEST_TRACK_MM;
use crate::scenario::Scenario;
use crate::scenario::checked::Checked;
use crate::scenario::homogenisation::{Homogenisation, Method};
use crate::scenario::run::ModelKind;
use crate::scenario::view::View;

/// The four waves' headings, measured from the fibres: both ways along them, and then both ways across.
const TURNS_DEG: [f64; 4] = [0.0, 180.0, 90.0, 270.0];
/// Strands mostly follow the fibres. Past this angle between them, the fibres are probably set wrongly.
const MOST_SKEW_DEG: f64 = 20.0;
/// Fibres have no one direction if the mean of their unit vectors, taken at doubled angles, is shorter than this.
const LEAST_ALIGNMENT: f64 = 0.7;

/// Where the fibre direction that a study uses came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FibreBasis {
    Given,
    /// No fibres were given, so they are taken to follow the strands of collagen.
    Strands,
    /// No fibres were given and the strands have no clear direction, so the fibres are taken to be horizontal.
    Assumed,
}

/// The results of sending four plane waves through one section, from which its conduction report is written.
pub struct Study {
    /// The scenario, with the fibres that were used.
    pub scenario: Checked,
    pub mask: Arc<Mask>,
    pub survey: Survey,
    /// The resolution of the fine model.
    pub resolution: Resolution,
    pub dt_ms: f64,
    pub strand_length_mm: Option<f64>,
    /// The direction of the collagen strands, anticlockwise from +x and from −90 to 90, if they have a clear one.
    pub strand_angle_deg: Option<f64>,
    /// The mean direction of the fibres, anticlockwise from +x and from −90 to 90.
    pub fibre_angle_deg: f64,
    pub fibre_basis: FibreBasis,
    /// The path of each wave, in the order of [`TURNS_DEG`].
    pub courses: Vec<PlaneWavePath>,
    /// The fine model's wave on each path.
    pub fine: Vec<PlaneWave>,
    /// The fine model's wave on each path, with muscle in place of all the collagen.
    pub clean: Vec<PlaneWave>,
    pub own_wave: Option<OwnWave>,
    pub reach: Reach,
    pub sites: Vec<RecordingSite>,
    /// How well the homogenised models match the fine one: first the tensor model, then the connected one.
    pub trust: Vec<Trust>,
    /// Warnings that a reader of the report should see first.
    pub caveats: Vec<String>,
}

/// How well one homogenised model matches the fine one on the section.
pub struct Trust {
    pub settings: Homogenisation,
    /// The side of the model's averaging volumes. It does not apply if the model refines to an accuracy.
    pub block_um: f64,
    /// The model's errors, or why it could not be run.
    pub errors: Result<Errors>,
}

impl Study {
    /// Runs the study. It takes the scenario's tissue, homogenisation and electrodes, and adds four waves to its own.
    /// Unless `keeps_fibre_angle`, an image's fibres that were never set are laid along its strands.
    pub fn of(scenario: &Checked, mask: Arc<Mask>, keeps_fibre_angle: bool, progress: &Progress) -> Result<Self> {
        let survey = Survey::of(&mask, scenario.tissue.corners);
        if survey.muscle_px == 0 {
            refuse!("{NO_MUSCLE}");
        }
        let strand_angle_deg = fibre_angle_deg(&mask);
        let mut scenario = scenario.to_scenario();
        let fibre_basis = match strand_angle_deg {
            _ if keeps_fibre_angle || scenario.tissue.source.is_none() || !scenario.tissue.has_usual_fibres() => {
                FibreBasis::Given
            }
            Some(angle_deg) => {
                scenario.tissue.fibre_angle_deg = upright(angle_deg.round());
                FibreBasis::Strands
            }
            None => FibreBasis::Assumed,
        };
        let scenario = &scenario.checked()?;
        let grid = scenario.tissue.grid();
        let (fibre_angle_deg, alignment) = mean_fibre(scenario, &mask);
        let course = |turn_deg| PlaneWavePath::new(fibre_angle_deg + turn_deg, &mask, &grid, &survey.extent);
        let courses = Vec::from(TURNS_DEG.map(course));
        let sites = sites(scenario, &mask, &survey.extent, &courses);

        let mut base = scenario.tissue_alone()?.to_scenario();
        base.run.electrodes = sites.iter().map(|site| site.electrode).collect();
        base.run.recording = scenario.run.recording;
        View::VoltageMap.record_in(&mut base.run);
        base.run.models = vec![ModelKind::Fine];
        let dt_ms = cells::prepare(&base.tissue.cell_specs(), &progress.part())?;
        let resolution = Resolution::chosen(&base.checked()?);
        // The shares of the progress bar are about in proportion to the cost of each set of waves.
        let mut fine = send_waves(&base, &mask, &courses, &progress.between(0.0, 0.47))?;
        let own_wave = OwnWave::of(scenario, &mask, &progress.between(0.47, 0.55))?;
        let clean = send_waves(&base, &Arc::new(mask.without_collagen()), &courses, &progress.between(0.55, 0.8))?;
        fine.iter_mut().zip(&clean).for_each(|(fine, clean)| fine.hold_to(clean));

        base.run.models = vec![ModelKind::Homogenised];
        let mut trust = Vec::new();
        for (part, homogenisation) in methods(scenario.homogenisation).into_iter().enumerate() {
            let progress = progress.between(0.8, 1.0).share(part, 2);
            let model = Scenario { homogenisation, ..base.clone() }.checked()?;
            let waves = send_waves(&model, &mask, &courses, &progress);
            if let Err(Error::Cancelled) = waves {
                return Err(Error::Cancelled);
            }
            let errors = waves.map(|waves| Errors::of(&courses, &fine, &waves, &mask));
            trust.push(Trust { settings: homogenisation, block_um: resolution.block_um(&model, None), errors });
        }

        let mut study = Self {
            scenario: scenario.clone(),
            resolution,
            dt_ms,
            strand_length_mm: strand_length_px(&mask).map(|px| px * grid.pixel_mm),
            strand_angle_deg,
            fibre_basis,
            fibre_angle_deg,
            reach: Reach::of(&courses, &mut fine, &mask, scenario.tissue.corners),
            caveats: Vec::new(),
            mask,
            survey,
            courses,
            fine,
            clean,
            own_wave,
            sites,
            trust,
        };
        study.caveats = study.find_caveats(alignment);
        Ok(study)
    }

    /// The pair of waves along the fibres, and the pair across them.
    pub fn directions(&self) -> [Direction<'_>; 2] {
        [("along", 0..2), ("across", 2..4)].map(|(name, waves)| Direction {
            name,
            courses: &self.courses[waves.clone()],
            fine: &self.fine[waves.clone()],
            clean: &self.clean[waves],
        })
    }

    /// The velocity along the fibres over that across them: in this tissue, and in clean muscle.
    pub fn anisotropy(&self) -> [Option<f64>; 2] {
        let ratio = |[along, across]: [Option<f64>; 2]| Some(along? / across?);
        let directions = self.directions();
        [ratio(directions.map(|way| way.cm_per_s())), ratio(directions.map(|way| way.clean_cm_per_s()))]
    }

    fn find_caveats(&self, alignment: f64) -> Vec<String> {
        let tissue = &self.scenario.tissue;
        let mut caveats = tissue.reading_warnings();
        caveats.extend_from_slice(tissue.fibre_notes());
        caveats.extend(self.resolution.warning(&self.scenario));
        caveats.extend(cell_warnings(&self.scenario));
        caveats.extend(region_warnings(tissue, self.scenario.region_map(&self.mask).as_deref(), &self.mask));
        caveats.extend(self.survey.corner_warning(tissue.corners));
        let shortest_mm = self.courses.iter().map(PlaneWavePath::length_mm).fold(f64::MAX, f64::min);
        if shortest_mm < SHORTEST_TRACK_MM {
            caveats.push(format!(
                "A wave has only {shortest_mm:.2} mm to travel, so the stimulus and the far edge affect its velocity. \
                 Check the pixel size, or use a larger section."
            ));
        }
        let guess = match self.fibre_basis {
            FibreBasis::Given => None,
            FibreBasis::Strands => Some("along the strands of collagen"),
            FibreBasis::Assumed => Some("horizontally, since no strands show a direction"),
        };
        caveats.extend(guess.map(|guess| format!("No fibres were given, so all are taken to run {guess}. If they do not, as in a whole heart, set them (--fibre-angle or --fibres).")));
        if self.directions().iter().any(Direction::is_torn) {
            caveats.push("Waves stop even with no collagen, as they do at a tear or a gap in the section. Paint muscle over a tear, or crop to one piece (--crop).".into());
        }
        if alignment < LEAST_ALIGNMENT {
            caveats.push("The fibres curve, so along and across hold only for their mean direction.".into());
        }
        let skew_deg =
            self.strand_angle_deg.map_or(0.0, |strands_deg| upright(strands_deg - self.fibre_angle_deg).abs());
        if skew_deg > MOST_SKEW_DEG && tissue.fibre_field().is_none() {
            caveats.push(format!(
                "The strands of collagen run {skew_deg:.0}° off the fibres, which are set to {:.0}° and not read from the \
                 image. Strands mostly follow the fibres: set their angle (--fibre-angle), or read them (--fibres image).",
                self.fibre_angle_deg
            ));
        }
        caveats
    }
}

/// The angle of the same line, brought into the range from −90 (excluded) to 90.
fn upright(angle_deg: f64) -> f64 {
    90.0 - (90.0 - angle_deg).rem_euclid(180.0)
}

/// The mean direction of the muscle's fibres in degrees, and how well they keep to it, from 0 to 1.
fn mean_fibre(scenario: &Checked, mask: &Mask) -> (f64, f64) {
    let Some(field) = scenario.tissue.fibre_field() else { return (upright(scenario.tissue.fibre_angle_deg), 1.0) };
    let in_muscle = field.as_slice().iter().zip(mask.as_slice()).filter(|(_, pixel)| **pixel == Pixel::Muscle);
    let [cos, sin] = in_muscle.map(|(fibre, _)| fibre.doubled()).fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]);
    let angle_deg = Fibre::from_doubled([cos, sin]).angle_deg().round();
    (upright(angle_deg), cos.hypot(sin) / mask.count(Pixel::Muscle) as f64)
}

/// Settings for the tensor method and the connected one: the scenario's own, and the other method in its usual form.
fn methods(own: Homogenisation) -> [Homogenisation; 2] {
    match own.method {
        Method::Tensor => [own, connected_for(own)],
        Method::Connected => [Homogenisation { method: Method::Tensor, correction: None, ..own }, own],
    }
}
