//! The fine sheet for MonoAlg3D: one layer of cubes, with a cube for each pixel of muscle.

use std::io::{self, Write};
use std::path::Path;

use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::cell::prepared::ACTIVATION_MV;
use fibrolens_engine::cell::treatment::{Current, HEALTHY_ATP_MMOL_PER_L, Treatment};
use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::simulate::mapped::Mapped;
use fibrolens_engine::simulate::model::Model;
use fibrolens_engine::tissue::area::Area;
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_engine::tissue::pixel_sheet::PixelSheet;
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::tissue::survey::{NO_MUSCLE, Survey};
use fibrolens_engine::tissue::tensor::Tensor;

use crate::experiment::placement::{PlacedStimulus, placements};
use crate::experiment::resolution::Resolution;
use crate::scenario::Scenario;
use crate::scenario::checked::Checked;

pub const SETTINGS_FILE: &str = "monoalg3d.ini";
pub const MESH_FILE: &str = "monoalg3d.alg";
pub const FIBRES_FILE: &str = "monoalg3d.fibres";
/// How the names start of the files that list the cubes of a stimulus that is no rectangle.
pub const STIMULUS_FILES: &str = "monoalg3d-stimulus-";
/// MonoAlg3D's own surface-to-volume ratio, with Cm = 1 µF/cm². Then σ in mS/µm is this times D in mm²/ms, over 100.
const SURFACE_PER_UM: f64 = 0.14;
/// The time step for MonoAlg3D. Its scheme is of the first order, and at twice this step a wave is 3% slow.
const STEP_MS: f64 = 0.01;
/// MonoAlg3D's atrial cell takes a stimulus in pA for a whole cell of this capacitance, and its ventricular one in pA/pF.
const ATRIAL_CELL_PF: f64 = 100.0;
/// With no duration, the run is long enough for a wave this slow to cross.
const SLOWEST_MM_PER_MS: f64 = 0.1;

/// A scenario's fine sheet, ready to be written as MonoAlg3D's mesh, fibre, stimulus and settings files.
pub struct MonoAlgSheet<'a> {
    scenario: &'a Scenario,
    model: PixelSheet,
    /// Where each stimulus acts, and how strongly.
    placements: Vec<PlacedStimulus>,
    /// Into how many parts along each side Fibrolens's own fine model cuts a pixel.
    refine: usize,
    /// The side of a cube. MonoAlg3D finds a cube by its exact centre, so this is rounded to a short binary fraction.
    side_um: f64,
    /// The absolute path of the export's folder, since MonoAlg3D must be run from its own folder.
    folder: String,
}

impl<'a> MonoAlgSheet<'a> {
    pub fn new(scenario: &'a Checked, mask: &std::sync::Arc<Mask>, folder: &Path) -> Result<Self> {
        let survey = Survey::of(mask, scenario.tissue.corners);
        if survey.muscle_px == 0 {
            refuse!("{NO_MUSCLE}");
        }
        let folder = std::path::absolute(folder).unwrap_or(folder.into()).components().collect::<std::path::PathBuf>();
        let Some(folder) =
            folder.to_str().filter(|path| !path.contains(|letter: char| letter == ';' || letter.is_control()))
        else {
            refuse!(
                "MonoAlg3D's settings must name this folder, and cannot hold a semicolon or a line break. Choose a plainer name."
            );
        };
        let tissue = &scenario.tissue;
        let resolution = Resolution::chosen(scenario);
        let unit_um = (tissue.pixel_um.log2().floor() - 9.0).exp2();
        Ok(Self {
            scenario,
            model: PixelSheet {
                mask: mask.clone(),
                pixel_mm: tissue.grid().pixel_mm,
                diffusivity: tissue.diffusivity(),
            },
            placements: placements(scenario, &resolution, mask, &survey.extent),
            refine: resolution.refine,
            side_um: (tissue.pixel_um / unit_um).round() * unit_um,
            folder: folder.into(),
        })
    }

    fn cubes(&self) -> impl Iterator<Item = (usize, usize)> {
        self.model.mask.bounds().pixels().filter(|&(col, row)| self.model.mask.conducts(col, row))
    }

    /// A point of the mask in MonoAlg3D's coordinates: µm, with y up.
    fn um_of(&self, at: PointPx) -> [f64; 2] {
        [at.x, self.model.mask.height_px() as f64 - at.y].map(|px| px * self.side_um)
    }

    /// Writes the mesh file: the centre and the half sides of each cube, in µm.
    pub fn mesh(&self, out: &mut dyn Write) -> io::Result<()> {
        let half = self.side_um / 2.0;
        let mut centres = self.cubes().map(|(col, row)| self.um_of(PointPx::centre_of(col, row)));
        centres.try_for_each(|[x, y]| writeln!(out, "{x},{y},{half},{half},{half},{half}"))
    }

    /// Whether a file of fibres is needed, because they vary over the sheet or lie off the axes.
    pub fn needs_fibres(&self) -> bool {
        self.model.diffusivity.as_uniform().is_none_or(|tensor| tensor.is_oblique())
    }

    /// Writes the fibre, sheet and normal directions of each cube.
    pub fn fibres(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut directions =
            self.cubes().map(|(col, row)| self.scenario.tissue.fibre_at(PointPx::centre_of(col, row)).direction());
        directions.try_for_each(|[x, y]| writeln!(out, "{x:.6} {y:.6} 0 {:.6} {x:.6} 0 0 0 1", -y))
    }

    fn stimulated(&self, number: usize) -> Vec<PointPx> {
        let model = Model::Pixels(self.model.clone());
        model.site(&self.placements[number].area).mostly_covered().map(|cube| model.place_px(cube)).collect()
    }

    /// The name of the file that lists a stimulus's cubes, if it needs one.
    pub fn stimulus_file(&self, number: usize) -> Option<String> {
        let is_box = matches!(self.placements[number].area, Area::Box { .. });
        (!is_box).then(|| format!("{STIMULUS_FILES}{}.txt", number + 1))
    }

    pub fn stimulus(&self, number: usize, out: &mut dyn Write) -> io::Result<()> {
        let cubes = self.stimulated(number);
        writeln!(out, "{}", cubes.len())?;
        cubes
            .into_iter()
            .map(|at| self.um_of(at))
            .try_for_each(|[x, y]| writeln!(out, "{x} {y} {}", self.side_um / 2.0))
    }

    /// The part of the treatment that MonoAlg3D's cell has settings for.
    fn carried(&self) -> Treatment {
        let tissue = &self.scenario.tissue;
        if matches!(tissue.cell, CellModel::Atrial | CellModel::Light | CellModel::File(_)) {
            return Treatment::NONE;
        }
        let own = tissue.cell_spec().treatment;
        let mut scales = Treatment::NONE.scales;
        for current in [Current::Na, Current::Cal] {
            scales[current as usize] = own.scales[current as usize];
        }
        Treatment { scales, ..own }
    }

    /// Writes the cells' treatment. MonoAlg3D's function for a plain fibrotic sheet applies it in full to every cube.
    fn treatment(&self, out: &mut dyn Write) -> io::Result<()> {
        if self.scenario.tissue.cell == CellModel::Atrial {
            return Ok(());
        }
        let treatment = self.carried();
        let [sodium, mut calcium] = [Current::Na, Current::Cal].map(|current| treatment.scales[current as usize]);
        writeln!(out, "\n[extra_data]\nmain_function = set_extra_data_for_fibrosis_plain")?;
        match treatment.atp_mmol_per_l {
            Some(atp) => writeln!(out, "atpi = {atp}")?,
            // MonoAlg3D's cell always has ATP, whose two effects are undone here.
            None => {
                writeln!(out, "atpi = {HEALTHY_ATP_MMOL_PER_L}\nIkatp_multiplicator = 0")?;
                calcium /=
                    Treatment { atp_mmol_per_l: Some(HEALTHY_ATP_MMOL_PER_L), ..Treatment::NONE }.scale(Current::Cal);
            }
        }
        writeln!(out, "Ko = {}", treatment.potassium_mmol_per_l())?;
        writeln!(out, "GNa_multiplicator = {sodium}\nGCaL_multiplicator = {calcium:.6}")
    }

    /// A sentence for each part of the scenario that MonoAlg3D cannot reproduce.
    pub fn losses(&self) -> Vec<String> {
        let Scenario { tissue, run, .. } = self.scenario;
        let cell = tissue.cell_spec();
        let is_watched = !run.probes_mm.is_empty() || run.records() || run.between_mm.is_some() || run.track_rotation;
        let losses = [
            (
                tissue.corners.is_open(),
                "MonoAlg3D closes corners, so compare it with a run that does too (--corners closed).",
            ),
            (
                !matches!(tissue.cell, CellModel::Epicardial | CellModel::Atrial),
                "MonoAlg3D is given the epicardial cell, in place of this scenario's.",
            ),
            (
                self.refine > 1,
                "MonoAlg3D is given whole pixels, which the fine model cuts, so its wave will be too slow.",
            ),
            (
                self.carried() != cell.treatment,
                "MonoAlg3D carries ATP, potassium and the factors on Na and CaL in its ventricular cell, and nothing in its atrial \
                 one. The rest of the treatment is left out.",
            ),
            (!tissue.regions.is_empty(), "MonoAlg3D is given no regions: all its muscle is like that outside them."),
            (
                cell.fibroblasts > 0.0
                    || cell.paced_ms.is_some()
                    || !cell.values.is_empty()
                    || !cell.factors.is_empty(),
                "MonoAlg3D is given no fibroblasts, no pacing to a steady state, and no constants that were set by name.",
            ),
            (!self.scenario.events.is_empty(), "MonoAlg3D is given no events."),
            (
                self.needs_fibres(),
                "MonoAlg3D treats oblique fibres beside collagen by a scheme of its own, so its wave may differ.",
            ),
            (
                is_watched,
                "MonoAlg3D gets no probes, electrodes, timing path or spiral tracking: it records every activation time.",
            ),
        ];
        losses.into_iter().filter(|(holds, _)| *holds).map(|(_, text)| text.into()).collect()
    }

    pub fn settings(&self, out: &mut dyn Write) -> io::Result<()> {
        let Self { scenario, side_um, folder, .. } = self;
        let [width_mm, height_mm] = scenario.tissue.grid().size_mm();
        let crossing_ms = width_mm.max(height_mm) / SLOWEST_MM_PER_MS;
        let end_ms = scenario.run.duration_ms.unwrap_or((scenario.protocol_end_ms() + crossing_ms).ceil());
        writeln!(
            out,
            "; Written by Fibrolens {}. In MonoAlg3D's folder, run: bin/MonoAlg3D -c FILE",
            env!("CARGO_PKG_VERSION")
        )?;
        writeln!(out, "; If these files move, change the paths below.")?;
        self.losses().iter().try_for_each(|loss| writeln!(out, "; {loss}"))?;
        writeln!(
            out,
            "
[main]
dt_pde = {STEP_MS}
simulation_time = {end_ms}
beta = {SURFACE_PER_UM}
cm = 1
abort_on_no_activity = false
use_adaptivity = false

[update_monodomain]
main_function = update_monodomain_default

[save_result]
init_function = init_save_with_activation_times
main_function = save_with_activation_times
end_function = end_save_with_activation_times
print_rate = 10
activation_threshold = {ACTIVATION_MV}
output_dir = {folder}/monoalg3d-results

[domain]
name = Fibrolens
main_function = initialize_grid_with_custom_mesh
mesh_file = {folder}/{MESH_FILE}
number_of_points = {cubes}
start_discretization = {side_um}

[ode_solver]
library_file = shared_libs/lib{cell}.so
dt = {STEP_MS}
use_gpu = no",
            cubes = self.model.mask.count(Pixel::Muscle),
            cell = if scenario.tissue.cell == CellModel::Atrial {
                "courtemanche_ramirez_nattel_1998_RL"
            } else {
                "ten_tusscher_3_epi"
            }
        )?;
        self.treatment(out)?;
        self.diffusion(out)?;
        (0..scenario.stimuli.len()).try_for_each(|number| self.pulses(number, end_ms, out))
    }

    fn diffusion(&self, out: &mut dyn Write) -> io::Result<()> {
        let tissue = &self.scenario.tissue;
        // The conductivity is scaled with the rounded side, so that the cubes are coupled exactly as the pixels are.
        let sigma = |mm2_per_ms: f64| mm2_per_ms * SURFACE_PER_UM / 100.0 * (self.side_um / tissue.pixel_um).powi(2);
        let across = sigma(tissue.across_mm2_per_ms);
        writeln!(out, "\n[assembly_matrix]\ninit_function = set_initial_conditions_fvm")?;
        let solver = if self.needs_fibres() {
            writeln!(
                out,
                "main_function = anisotropic_sigma_assembly_matrix\nfibers_file = {}/{FIBRES_FILE}",
                self.folder
            )?;
            writeln!(
                out,
                "sigma_l = {:.7e}\nsigma_t = {across:.7e}\nsigma_n = {across:.7e}",
                sigma(tissue.along_mm2_per_ms)
            )?;
            // The anisotropic matrix is not symmetric beside collagen.
            "biconjugate_gradient"
        } else {
            let Tensor { xx, yy, .. } = self.model.diffusivity.typical;
            writeln!(out, "main_function = homogeneous_sigma_assembly_matrix")?;
            writeln!(out, "sigma_x = {:.7e}\nsigma_y = {:.7e}\nsigma_z = {across:.7e}", sigma(xx), sigma(yy))?;
            "conjugate_gradient"
        };
        // MonoAlg3D's tolerance is on the square of a residual that goes as a cube's volume.
        let tolerance = 1e-12 * (self.side_um / 10.0).powi(3);
        writeln!(out, "\n[linear_system_solver]\nmain_function = {solver}\ntolerance = {tolerance:.2e}")?;
        writeln!(out, "use_preconditioner = yes\nmax_iterations = 2000")
    }

    /// Writes a section for each pulse of a stimulus, since MonoAlg3D's own pacing trains never end.
    fn pulses(&self, number: usize, end_ms: f64, out: &mut dyn Write) -> io::Result<()> {
        let stimulus = &self.scenario.stimuli[number];
        if self.stimulated(number).is_empty() {
            return Ok(());
        }
        let place = match self.stimulus_file(number) {
            Some(file) => format!("main_function = set_stim_from_file\nstim_file = {}/{file}", self.folder),
            None => {
                let [[left, top], [right, bottom]] =
                    self.placements[number].area.corners().map(|corner| self.um_of(corner));
                format!(
                    "main_function = stim_x_y_limits\nmin_x = {left}\nmax_x = {right}\nmin_y = {bottom}\nmax_y = {top}"
                )
            }
        };
        let units_per_mv_per_ms = if self.scenario.tissue.cell == CellModel::Atrial { ATRIAL_CELL_PF } else { 1.0 };
        let current = -self.placements[number].mv_per_ms * units_per_mv_per_ms;
        for (pulse, start_ms) in (1..).zip(stimulus.starts_ms()).filter(|&(_, start_ms)| start_ms < end_ms) {
            writeln!(out, "\n[stim_{}_{pulse}]\n{place}", number + 1)?;
            writeln!(out, "start = {start_ms}\nduration = {}\ncurrent = {current}", stimulus.duration_ms)?;
        }
        Ok(())
    }
}
