//! Regions with their own cells and diffusivities, in both models.

use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::tissue::region::Region;

use super::*;
use crate::scenario::event::Intervention;
use crate::scenario::physiology::Physiology;
use crate::scenario::regions::TissueRegion;

const METHODS: [&str; 2] = ["", "--method tensor --block 8"];

/// A strip of 10 mm, whose right half is a region. Its probes are at 2, 4, 6 and 8 mm.
fn strip(options: &str, region: TissueRegion) -> Scenario {
    let mut scenario = with_options(&Scenario::blank(800, 8), &format!("--diffusivity 0.1,0.1 {options}")).unwrap();
    scenario.tissue.pixel_um = 12.5;
    let right = Region::Rectangle { from_mm: [5.0, 0.0], to_mm: [10.0, 0.1] };
    scenario.tissue.regions.push(TissueRegion { shape: Some(right), ..region });
    scenario.stimuli[0].region = Region::Rectangle { from_mm: [0.0, 0.0], to_mm: [1.0, 0.1] };
    scenario.stimuli[0].start_ms = 10.0;
    scenario.run.probes_mm = [2.0, 4.0, 6.0, 8.0].map(|x_mm| [x_mm, 0.05]).into();
    scenario
}

fn with_cell(cell: CellModel) -> TissueRegion {
    TissueRegion { cell: Some(cell), ..TissueRegion::default() }
}

fn of_both_models(scenario: &Scenario) -> [crate::experiment::model_report::ModelReport; 2] {
    let report = scenario.simulate(&Progress::default()).unwrap();
    [report.fine.unwrap(), report.homogenised.unwrap()]
}

/// Myokit 1.41's cable gave the times at 12.5 µm and 0.0005 ms, and the durations at 25 µm and 0.002 ms.
#[test]
fn a_strip_of_two_regions_matches_myokits_cable() {
    let expected_ms = [(12.763, 296.06), (15.951, 300.95), (19.900, 313.64), (24.573, 319.07)];
    let physiology = TissueRegion::border_zone(CellModel::Tp06Epi).physiology;
    for method in METHODS {
        let region = TissueRegion { physiology: physiology.clone(), ..TissueRegion::default() };
        for model in of_both_models(&strip(&format!("--cell tp06-epi --duration-ms 400 {method}"), region)) {
            for (probe, (activation_ms, apd90_ms)) in model.probes.iter().zip(expected_ms) {
                assert_near(probe.activations_ms[0], activation_ms, 0.12, "activation");
                assert_near(probe.apd90_ms.unwrap(), apd90_ms, 0.8, "APD90");
            }
        }
    }
}

#[test]
fn a_quarter_of_the_diffusivity_halves_the_velocity() {
    for method in METHODS {
        let slow =
            TissueRegion { along_mm2_per_ms: Some(0.025), across_mm2_per_ms: Some(0.025), ..TissueRegion::default() };
        for model in of_both_models(&strip(method, slow)) {
            let delay_ms =
                |first: usize| model.probes[first + 1].activations_ms[0] - model.probes[first].activations_ms[0];
            assert_near(delay_ms(2) / delay_ms(0), 2.0, 0.06, method);
        }
    }
}

#[test]
fn each_region_sleeps_at_its_own_rest() {
    let loaded = TissueRegion {
        physiology: Physiology { fibroblasts: Some(4.0), ..Physiology::default() },
        ..TissueRegion::default()
    };
    let mut scenario = strip("--refine 1 --duration-ms 300", loaded);
    scenario.tissue.pixel_um = 50.0;
    scenario.tissue.regions[0].shape = Some(Region::Rectangle { from_mm: [20.0, 0.0], to_mm: [40.0, 0.4] });
    scenario.stimuli[0].start_ms = 290.0;
    let mut run = scenario.start(&Progress::default()).unwrap();
    run.advance_to(200.0, &Progress::default()).unwrap();
    for kind in ModelKind::BOTH {
        let (voltages_mv, simulation) = (run.voltage_mv(kind).unwrap(), run.simulation(kind).unwrap());
        assert_near(voltages_mv[(0, 0)].into(), -86.0, 0.2, "the rest on the left");
        assert_near(voltages_mv[(0, voltages_mv.ncols() - 1)].into(), -79.0, 0.2, "the rest on the right");
        let unknowns = simulation.voltages_mv().len();
        let awake = (0..unknowns).filter(|&unknown| simulation.is_awake(unknown)).count();
        assert!(kind == ModelKind::Homogenised || 2 * awake < unknowns, "{awake} of {unknowns} are awake");
    }
}

#[test]
fn a_dose_and_a_lesion_keep_the_regions() {
    let mut scenario = strip("--duration-ms 500", with_cell(CellModel::Atrial));
    let untreated = of_both_models(&scenario);
    scenario.events.push(Intervention {
        at_ms: 5.0,
        ablate: None,
        drug: [(fibrolens_engine::cell::treatment::Drug::Quinidine, 1.0)].into(),
    });
    let dosed = of_both_models(&scenario);
    scenario.tissue.physiology.drug = std::mem::take(&mut scenario.events[0].drug);
    scenario.events[0].ablate = Some(crate::scenario::event::Lesion { through_mm: vec![[9.9, 0.05]], width_mm: 0.05 });
    for ((untreated, dosed), from_the_start) in untreated.iter().zip(dosed).zip(of_both_models(&scenario)) {
        for probe in [0, 3] {
            let [before, dosed, from_the_start] =
                [untreated, &dosed, &from_the_start].map(|model| model.probes[probe].apd90_ms.unwrap());
            assert!(dosed > before + 15.0, "{dosed} against {before}");
            assert_near(dosed, from_the_start, 2.0, "APD90");
        }
    }
}

#[test]
fn electrograms_follow_the_diffusivity_of_each_region() {
    let mut scenario =
        strip("--electrode 8,0.05", TissueRegion { along_mm2_per_ms: Some(0.05), ..TissueRegion::default() });
    scenario.tissue.regions[0].shape = Some(Region::Rectangle { from_mm: [0.0, 0.0], to_mm: [10.0, 0.1] });
    let in_a_region = run_one(&scenario, ModelKind::Fine).electrodes[0].peak_to_peak_mv;
    (scenario.tissue.regions, scenario.tissue.along_mm2_per_ms) = (Vec::new(), 0.05);
    assert_near(
        in_a_region / run_one(&scenario, ModelKind::Fine).electrodes[0].peak_to_peak_mv,
        1.0,
        0.01,
        "amplitude",
    );
}

#[test]
fn each_condition_puts_its_region_where_it_says() {
    // A scar fills the left millimetre of a sheet of 4 × 3 mm.
    let shares = |regions: &[TissueRegion]| {
        let mut scenario = with_collagen(400, 300, |col, _| col < 100);
        scenario.tissue.regions = regions.into();
        let (checked, mask) = (scenario.checked().unwrap(), scenario.mask(&Progress::default()).unwrap());
        crate::experiment::cell_warnings::region_shares(&checked.region_map(&mask).unwrap(), &checked.tissue, &mask)
    };
    let near = TissueRegion { near_collagen_mm: Some(0.6), ..TissueRegion::default() };
    assert_near(shares(std::slice::from_ref(&near))[1], 0.2, 0.005, "near collagen");
    assert_near(shares(&[TissueRegion { edge_mm: Some(0.5), ..near }])[1], 0.2, 0.01, "with a graded edge");
    assert_near(shares(&[TissueRegion::border_zone(CellModel::Epicardial)])[1], 0.2, 0.03, "the border zone");
    let layers = shares(&TissueRegion::layers(Some(fibrolens_engine::tissue::region::Side::Bottom)));
    layers
        .iter()
        .zip([0.0, 0.25, 0.35, 0.4])
        .for_each(|(&share, expected)| assert_near(share, expected, 0.01, "a layer"));
}

#[test]
fn calcium_is_recorded_where_a_cell_has_it() {
    for model in of_both_models(&strip("--cell-variable calcium --duration-ms 150", with_cell(CellModel::Tp06Epi))) {
        let [rest_um, peak_um] = model.probes[3].variable_range.unwrap();
        assert!((0.1..0.14).contains(&rest_um) && (0.6..1.2).contains(&peak_um), "{rest_um} to {peak_um}");
        assert_eq!(model.probes[0].variable_range, None);
    }
}
