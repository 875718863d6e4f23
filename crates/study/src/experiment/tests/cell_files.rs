//! Compiled cells and fibroblasts, against values from other integrators.

use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::cell::file::CellSource;
use fibrolens_engine::cell::spec::CellSpec;
use fibrolens_engine::measure::reentry::Reentry;

use super::*;
use crate::experiment::single_cell::CellReport;

fn spec(options: &str) -> CellSpec {
    with_options(&Scenario::blank(1, 1), options).unwrap().tissue.cell_spec()
}

fn beat(spec: &CellSpec) -> CellReport {
    CellReport::of(spec, &Progress::default()).unwrap()
}

/// The lesson's cell, with a piece of its text replaced.
fn altered(from: &str, to: &str) -> CellModel {
    let replace = |source: &mut CellSource| {
        assert!(source.text.as_ref().unwrap().contains(from));
        source.text = source.text.as_ref().map(|text| text.replace(from, to));
    };
    Scenario::preset("cell-file").unwrap().tissue.cell.with_source(replace)
}

#[test]
fn the_full_ten_tusscher_cells_match_myokit() {
    for (cell, row) in ["tp06-epi", "tp06-m", "tp06-endo"].into_iter().zip(table("tp06.csv")) {
        let found = beat(&spec(&format!("--cell {cell}")));
        assert_near(found.rest_mv, row["rest_mv"].parse().unwrap(), 0.05, cell);
        assert_near(found.peak_mv, row["peak_mv"].parse().unwrap(), 0.2, cell);
        assert_near(found.apd50_ms.unwrap(), row["apd50_ms"].parse().unwrap(), 0.3, cell);
        assert_near(found.apd90_ms.unwrap(), row["apd90_ms"].parse().unwrap(), 0.3, cell);
    }
}

#[test]
fn a_conductance_is_the_same_by_its_current_its_name_or_its_value() {
    for option in ["--scale kr=0.5", "--scale ikr.gKr=0.5", "--scale gKr=0.5", "--set ikr.gKr=0.0765"] {
        assert_near(beat(&spec(&format!("--cell tp06-epi {option}"))).apd90_ms.unwrap(), 313.83, 0.3, option);
    }
    for (option, cause) in [("--set ikr.gKx=1", "no variable ikr.gKx"), ("--set ikr.IKr=1", "not a constant")] {
        let refusal =
            with_options(&Scenario::blank(1, 1), &format!("--cell tp06-epi {option}")).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{refusal}");
    }
}

/// The peaks are the limits of a forward Euler integration as its step shrinks. At 0.007 ms it is up to 0.7 mV above them.
#[test]
fn fibroblasts_load_the_myocyte_as_a_separate_integration_finds() {
    let expected = [(2, -82.8, 31.66, 311.2), (4, -79.0, 24.44, 308.0), (8, -70.9, 18.6, 315.8)];
    for (count, rest_mv, peak_mv, apd90_ms) in expected {
        let (found, what) = (beat(&spec(&format!("--fibroblasts {count}"))), format!("{count} fibroblasts"));
        assert_near(found.rest_mv, rest_mv, 0.1, &what);
        assert_near(found.peak_mv, peak_mv, 0.1, &what);
        assert_near(found.apd90_ms.unwrap(), apd90_ms, 0.3, &what);
    }
    let rests_mv = ["", "--fibroblasts 4"].map(|option| beat(&spec(&format!("--cell tp06-epi {option}"))).rest_mv);
    assert!((5.0..9.0).contains(&(rests_mv[1] - rests_mv[0])), "{rests_mv:?}");
}

#[test]
fn a_stiff_chain_gives_the_beat_of_the_gate_that_it_stands_for() {
    // The second state of the chain is passed through at once, so the chain opens and closes as the gate x1 does.
    let chain = "dot(x1) = 20000 * brief - closing * x1
dot(brief) = opening * shut - 20000 * brief
dot(shut) = closing * x1 - opening * shut
opening = 0.0005 * exp(0.083 * (V + 50)) / (1 + exp(0.057 * (V + 50)))
closing = 0.0013 * exp(-0.06 * (V + 20)) / (1 + exp(-0.04 * (V + 20)))
unused = ";
    let with_chain = altered("dot(x1) = ", chain).with_source(|source| {
        source.text = source
            .text
            .as_ref()
            .map(|text| text.replace("[engine]", "delayed.brief = 0\ndelayed.shut = 0.9999\n[engine]"));
    });
    let [gate, chain] =
        [Scenario::preset("cell-file").unwrap().tissue.cell, with_chain].map(|model| beat(&CellSpec::untreated(model)));
    assert_eq!(chain.dt_ms, 0.05);
    assert_near(chain.apd90_ms.unwrap(), gate.apd90_ms.unwrap(), 0.3, "APD90");
}

#[test]
fn a_fast_cell_gets_a_shorter_step_and_is_refused_at_one_that_is_too_long() {
    let mut scenario = Scenario::blank(100, 4);
    scenario.tissue.cell = altered("g = 4 [mS", "g = 60 [mS");
    assert!(scenario.tissue.cell_spec().dt_ms().unwrap() < 0.05);
    scenario.tissue.dt_ms = Some(0.05);
    let refusal = scenario.simulate(&Progress::default()).unwrap_err().to_string();
    assert!(refusal.contains("0.05 ms") && refusal.contains("beeler-reuter.mmt"), "{refusal}");
}

#[test]
fn the_tissue_starts_from_the_steady_state_of_pacing() {
    let mut scenario =
        with_options(&Scenario::blank(40, 2), "--paced-ms 400 --duration-ms 400 --probe 0.3,0.01").unwrap();
    scenario.tissue.cell = Scenario::preset("cell-file").unwrap().tissue.cell;
    let (single, in_tissue) =
        (beat(&scenario.tissue.cell_spec()), run_one(&scenario, ModelKind::Fine).probes[0].apd90_ms.unwrap());
    assert!(single.paced_beats.is_some() && single.apd90_ms.unwrap() < 270.0, "{single:?}");
    assert_near(in_tissue, single.apd90_ms.unwrap(), 6.0, "APD90");
}

#[test]
fn a_pacemakers_own_beats_are_not_re_entry() {
    let mut scenario = with_options(&Scenario::blank(150, 4), "--duration-ms 3500 --probe 1,0.02").unwrap();
    scenario.tissue.cell = altered("dot(V) = -(", "dot(V) = 2.3 - (");
    let report = scenario.simulate(&Progress::default()).unwrap();
    assert!(report.warnings.iter().any(|warning| warning.contains("fires again by itself")), "{:?}", report.warnings);
    for model in [report.fine.unwrap(), report.homogenised.unwrap()] {
        assert!(model.probes[0].activations_ms.len() > 1);
        assert_eq!(model.reentry, Some(Reentry::None));
    }
}

#[test]
fn a_saved_scenario_holds_its_cells_and_its_labels() {
    let scenario = Scenario::open(data("format-7-regions.toml"), &Progress::default()).unwrap();
    let folder = tempfile::tempdir().unwrap();
    scenario.save(folder.path().join("copy.toml")).unwrap();
    assert_eq!(Scenario::open(folder.path().join("copy.toml"), &Progress::default()).unwrap(), scenario);
    let tissue = &scenario.tissue;
    assert_eq!((tissue.regions.len(), tissue.label_image().unwrap().palette.len()), (4, 3));
    assert!(matches!(tissue.regions[0].cell, Some(CellModel::File(_))) && tissue.cell == CellModel::Tp06Epi);
    assert_eq!((scenario.run.inducibility.sites_mm.len(), scenario.run.variable.as_deref()), (1, Some("calcium")));
    assert!(scenario.start(&Progress::default()).is_ok());
}
