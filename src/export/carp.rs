//! The homogenised sheet as an openCARP mesh and parameter file.
//!
//! openCARP takes conductivities by region, so blocks are binned by φ and by both eigenvalues. Directions stay exact.

use std::collections::BTreeMap;
use std::io::{self, Write};

use crate::homogenise::blocks::Blocks;
use crate::scenario::Scenario;
use crate::scenario::stimulus::Stimulus;
use crate::simulate::model::Model;
use crate::tissue::mask::PixelRect;
use crate::tissue::medium::Medium;
use crate::tissue::point::PointMm;
use crate::tissue::survey::Survey;

const MOST_REGIONS: usize = 1000;
/// The paper's surface-to-volume ratio χ, 2000 /cm.
const SURFACE_PER_UM: f64 = 0.2;
/// σ = D·χ·Cm, with Cm = 1 µF/cm².
pub const S_PER_M_IN_MM2_PER_MS: f64 = 2.0;
/// Eigenvalues below this share of the healthy one are binned together as nothing.
const NEGLIGIBLE: f64 = 1e-3;

struct Quad {
    nodes: [usize; 4],
    angle_rad: f64,
    region: usize,
}

pub struct Mesh {
    points: Vec<PointMm>,
    quads: Vec<Quad>,
    /// φ and the two eigenvalues in mm²/ms.
    regions: Vec<[f64; 3]>,
    /// The greatest relative error that binning makes.
    pub binning_error: f64,
    /// The nodes of each stimulus.
    stimulated: Vec<Vec<usize>>,
    extent: PixelRect,
}

impl Mesh {
    pub fn new(blocks: &Blocks, scenario: &Scenario) -> Self {
        let grid = blocks.averaging.grid;
        let kept: Vec<_> = grid.elements().zip(&blocks.materials).filter(|(_, material)| material.phi > 0.0).collect();
        let floor = NEGLIGIBLE * blocks.averaging.diffusivity.typical.axes().major;
        let values: Vec<_> = kept
            .iter()
            .map(|(_, material)| [material.phi, material.tensor.axes().major, material.tensor.axes().minor.max(0.0)])
            .collect();
        let floors = [0.0, floor, floor];
        let bin = |ratio: f64| {
            let mut bins = BTreeMap::<_, Vec<usize>>::new();
            for (quad, values) in values.iter().enumerate() {
                bins.entry([0, 1, 2].map(|i| (values[i].max(floors[i]).ln() / ratio).round() as i64))
                    .or_default()
                    .push(quad);
            }
            bins
        };
        let bins = std::iter::successors(Some(1e-6), |ratio: &f64| Some((ratio * 1.15).max(0.002)))
            .map(bin)
            .find(|bins| bins.len() <= MOST_REGIONS)
            .unwrap_or_default();
        let mut regions = Vec::new();
        let mut region_of = vec![0; kept.len()];
        let mut binning_error = 0.0_f64;
        for members in bins.values() {
            let mean =
                [0, 1, 2].map(|i| members.iter().map(|&quad| values[quad][i]).sum::<f64>() / members.len() as f64);
            for &quad in members {
                region_of[quad] = regions.len();
                binning_error = (0..3)
                    .map(|i| (mean[i] - values[quad][i]).abs() / values[quad][i].max(floors[i]))
                    .fold(binning_error, f64::max);
            }
            regions.push(mean);
        }

        let mut numbers = vec![None; grid.nodes()];
        let mut nodes = Vec::new();
        let mut quads = Vec::new();
        for (((col, row), material), region) in kept.into_iter().zip(region_of) {
            let [bottom_left, bottom_right, top_left, top_right] = grid.corners(col, row);
            let corners = [bottom_left, bottom_right, top_right, top_left].map(|node| {
                *numbers[node].get_or_insert_with(|| {
                    nodes.push(node);
                    nodes.len() - 1
                })
            });
            quads.push(Quad { nodes: corners, angle_rad: material.tensor.axes().angle_rad, region });
        }
        // openCARP stimulates whole nodes, so a node is taken if our scheme gives it half of the current or more.
        let extent = Survey::of(&blocks.mask).extent;
        let model = Model::Sheet(Medium::coarse(grid, blocks.materials.clone()));
        let nodes_of = |stimulus: &Stimulus| {
            let site = model.site(&stimulus.region.area(&grid, &extent));
            let most = site.shares.iter().map(|&(_, share)| share).fold(0.0, f32::max);
            site.shares
                .iter()
                .filter(|&&(_, share)| share >= 0.499 * most)
                .filter_map(|&(node, _)| numbers[node as usize])
                .collect()
        };
        let points = nodes.iter().map(|&node| grid.node_mm(node)).collect();
        Self {
            points,
            quads,
            regions,
            binning_error,
            stimulated: scenario.stimuli.iter().map(nodes_of).collect(),
            extent,
        }
    }

    /// In µm.
    pub fn pts(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{}", self.points.len())?;
        self.points.iter().try_for_each(|at| writeln!(out, "{:.4} {:.4} 0.0", at.x * 1000.0, at.y * 1000.0))
    }

    pub fn elem(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{}", self.quads.len())?;
        self.quads
            .iter()
            .try_for_each(|Quad { nodes: [a, b, c, d], region, .. }| writeln!(out, "Qd {a} {b} {c} {d} {}", region + 1))
    }

    pub fn lon(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "1")?;
        self.quads
            .iter()
            .try_for_each(|quad| writeln!(out, "{:.8} {:.8} 0.0", quad.angle_rad.cos(), quad.angle_rad.sin()))
    }

    pub fn vtx(&self, stimulus: usize, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{}\nintra", self.stimulated[stimulus].len())?;
        self.stimulated[stimulus].iter().try_for_each(|node| writeln!(out, "{node}"))
    }

    pub fn par(&self, scenario: &Scenario, out: &mut dyn Write) -> io::Result<()> {
        writeln!(
            out,
            "# Written by Fibrolens {}. Run it with: mpirun -n 8 openCARP +F carp.par",
            env!("CARGO_PKG_VERSION")
        )?;
        writeln!(out, "# Each region has g = phi D chi Cm and cellSurfVolRatio = phi chi, with no grid correction.")?;
        writeln!(out, "# Binning changes phi and the eigenvalues by at most {:.2}%.", 100.0 * self.binning_error)?;
        let end_ms = scenario.run.duration_ms.unwrap_or(scenario.protocol_end_ms().ceil() + 500.0);
        writeln!(
            out,
            "meshname = carp\nsimID = carp-results\nbidomain = 0\nbidm_eqv_mono = 0\nmass_lumping = 0\ndt = 10\ntend = {end_ms}\nspacedt = 1\ntimedt = 10"
        )?;
        writeln!(out, "\nnum_stim = {}", scenario.stimuli.len())?;
        for (i, stimulus) in scenario.stimuli.iter().enumerate() {
            let strength = stimulus.applied_mv_per_ms(&scenario.tissue.grid(), &self.extent);
            let values = [
                ("stimtype", 0.0),
                ("strength", strength),
                ("duration", stimulus.duration_ms),
                ("start", stimulus.start_ms),
                ("npls", stimulus.beats as f64),
                ("bcl", stimulus.interval_ms),
            ];
            values.iter().try_for_each(|(key, value)| writeln!(out, "stimulus[{i}].{key} = {value}"))?;
            writeln!(out, "stimulus[{i}].vtx_file = carp-stimulus-{}", i + 1)?;
        }
        writeln!(out, "\nnum_gregions = {0}\nnum_imp_regions = {0}", self.regions.len())?;
        for (i, &[phi, major, minor]) in self.regions.iter().enumerate() {
            let [along, across] = [major, minor].map(|mm2_per_ms| phi * mm2_per_ms * S_PER_M_IN_MM2_PER_MS);
            writeln!(out, "\ngregion[{i}].num_IDs = 1\ngregion[{i}].ID[0] = {}", i + 1)?;
            writeln!(
                out,
                "gregion[{i}].g_il = {along:.7e}\ngregion[{i}].g_it = {across:.7e}\ngregion[{i}].g_in = {across:.7e}"
            )?;
            writeln!(out, "imp_region[{i}].num_IDs = 1\nimp_region[{i}].ID[0] = {}", i + 1)?;
            writeln!(
                out,
                "imp_region[{i}].im = tenTusscherPanfilov\nimp_region[{i}].cellSurfVolRatio = {:.7e}",
                phi * SURFACE_PER_UM
            )?;
        }
        Ok(())
    }
}
