//! openCARP's parameter file, within the bounds that its version 18.1 lists.

use std::io::{self, Write};

use fibrolens_engine::cell::prepared::ACTIVATION_MV;
use fibrolens_engine::cell::spec::CellSpec;
use fibrolens_engine::simulate::clock::DT_MS;

use super::cells::CarpCell;
use super::mesh::{CarpMesh, Tag};
use crate::experiment::placement::PlacedStimulus;
use crate::scenario::Scenario;
use crate::scenario::stimulus::Stimulus;

/// The paper's surface-to-volume ratio χ, 2000 /cm.
const SURFACE_PER_UM: f64 = 0.2;
/// The conductivity in S/m of a diffusivity of 1 mm²/ms: σ = D·χ·Cm, with Cm = 1 µF/cm².
pub const S_PER_M_IN_MM2_PER_MS: f64 = 2.0;
/// How long before the run's end a pulse must stop. openCARP holds a pulse's length in single precision, its bound in double.
const MARGIN_MS: f64 = 0.005;

/// A stimulus, cut off at the end of the run.
struct Train {
    number: usize,
    duration_ms: f64,
    pulses: usize,
    interval_ms: f64,
}

impl Train {
    fn new(number: usize, stimulus: &Stimulus, end_ms: f64) -> Option<Self> {
        let last_ms = end_ms - MARGIN_MS;
        let pulses = stimulus.starts_ms().filter(|&start_ms| start_ms < last_ms).count();
        let duration_ms = stimulus.duration_ms.min(last_ms - stimulus.start_ms);
        let interval_ms = if pulses > 1 { stimulus.interval_ms } else { duration_ms };
        (pulses > 0).then_some(Self { number, duration_ms, pulses, interval_ms })
    }
}

pub fn write(
    mesh: &CarpMesh,
    scenario: &Scenario,
    placements: &[PlacedStimulus],
    out: &mut dyn Write,
) -> io::Result<()> {
    let end_ms = scenario.run.duration_ms.unwrap_or(scenario.protocol_end_ms().ceil() + 500.0).max(DT_MS);
    writeln!(
        out,
        "# Written by Fibrolens {}. Run it with: mpirun -n 8 openCARP +F carp.par",
        env!("CARGO_PKG_VERSION")
    )?;
    writeln!(
        out,
        "# g = phi D chi Cm and cellSurfVolRatio = phi chi, with no grid correction.\n# {}",
        mesh.binned.note
    )?;
    writeln!(out, "meshname = carp\nsimID = carp-results\nbidomain = 0\nbidm_eqv_mono = 0\nmass_lumping = 0\ndt = 10")?;
    writeln!(out, "tend = {end_ms}\nspacedt = {}\ntimedt = {}", end_ms.min(1.0), end_ms.min(10.0))?;
    writeln!(
        out,
        "\n# The first list has each node's first activation. The second has them all, and Fibrolens maps the latest."
    )?;
    writeln!(out, "num_LATs = 2")?;
    for all in 0..2 {
        writeln!(out, "lats[{all}].all = {all}\nlats[{all}].method = 1\nlats[{all}].threshold = {ACTIVATION_MV}")?;
    }
    writeln!(out, "lats[1].ID = every-activation")?;
    stimuli(mesh, scenario, placements, end_ms, out)?;
    conductivities(mesh, out)?;
    ionic_regions(mesh, &scenario.tissue.cell_specs(), out)
}

fn stimuli(
    mesh: &CarpMesh,
    scenario: &Scenario,
    placements: &[PlacedStimulus],
    end_ms: f64,
    out: &mut dyn Write,
) -> io::Result<()> {
    let acting = scenario.stimuli.iter().enumerate().filter(|&(number, _)| mesh.is_stimulated_by(number));
    let trains: Vec<_> = acting.filter_map(|(number, stimulus)| Train::new(number, stimulus, end_ms)).collect();
    writeln!(out, "\nnum_stim = {}", trains.len())?;
    for (i, train) in trains.iter().enumerate() {
        let stimulus = &scenario.stimuli[train.number];
        let values = [
            ("stimtype", 0.0),
            ("strength", placements[train.number].mv_per_ms),
            ("start", stimulus.start_ms),
            ("duration", train.duration_ms),
            ("bcl", train.interval_ms),
            ("npls", train.pulses as f64),
        ];
        values.iter().try_for_each(|(key, value)| writeln!(out, "stimulus[{i}].{key} = {value}"))?;
        writeln!(out, "stimulus[{i}].vtx_file = carp-stimulus-{}", train.number + 1)?;
    }
    Ok(())
}

/// Lists the tags that belong to a region.
fn members(mesh: &CarpMesh, region: &str, belongs: impl Fn(&Tag) -> bool, out: &mut dyn Write) -> io::Result<()> {
    let numbers: Vec<_> =
        mesh.numbers.iter().zip(&mesh.tags).filter(|(_, tag)| belongs(tag)).map(|(number, _)| number).collect();
    writeln!(out, "\n{region}.num_IDs = {}", numbers.len())?;
    numbers.iter().enumerate().try_for_each(|(i, number)| writeln!(out, "{region}.ID[{i}] = {number}"))
}

fn conductivities(mesh: &CarpMesh, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "\nnum_gregions = {}", mesh.binned.conductivities.len())?;
    for (bin, means) in mesh.binned.conductivities.iter().enumerate() {
        let region = format!("gregion[{bin}]");
        let [along, across, normal] = means.map(|mm2_per_ms| mm2_per_ms * S_PER_M_IN_MM2_PER_MS);
        members(mesh, &region, |tag| tag.conductivity == bin, out)?;
        writeln!(out, "{region}.g_il = {along:.7e}\n{region}.g_it = {across:.7e}\n{region}.g_in = {normal:.7e}")?;
    }
    Ok(())
}

/// `cells` has the cell of each of the scenario's regions, from region 0 on.
fn ionic_regions(mesh: &CarpMesh, cells: &[CellSpec], out: &mut dyn Write) -> io::Result<()> {
    let ionic = |tag: &Tag| (tag.rank, tag.region, tag.phi);
    let mut regions: Vec<_> = mesh.tags.iter().map(ionic).collect();
    regions.dedup();
    writeln!(out, "\nnum_imp_regions = {}", regions.len())?;
    for (i, &own @ (_, of_scenario, phi)) in regions.iter().enumerate() {
        let (region, CarpCell { model, changes }) = (format!("imp_region[{i}]"), CarpCell::of(&cells[of_scenario]));
        members(mesh, &region, |tag| ionic(tag) == own, out)?;
        if cells.len() > 1 {
            writeln!(out, "{region}.name = region-{of_scenario}")?;
        }
        writeln!(out, "{region}.im = {model}")?;
        if !changes.is_empty() {
            // Without the quotes, openCARP cuts the value off at its first equals sign.
            writeln!(out, "{region}.im_param = \"{changes}\"")?;
        }
        writeln!(out, "{region}.cellSurfVolRatio = {:.7e}", mesh.binned.phis[phi] * SURFACE_PER_UM)?;
    }
    Ok(())
}
