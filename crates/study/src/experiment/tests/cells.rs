//! The further cell models and their treatments, against references and exact solutions.

use std::sync::Arc;

use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::cell::courtemanche::Courtemanche;
use fibrolens_engine::cell::courtemanche::equations::{AtrialParameters, PUBLISHED_START};
use fibrolens_engine::cell::ionic::{IonicModel, VoltageHistory};
use fibrolens_engine::cell::light::{Light, TAU_IN_MS, THRESHOLD};
use fibrolens_engine::cell::prepared::Cell;
use fibrolens_engine::cell::readout::Readout;
use fibrolens_engine::cell::spec::{CellSpec, TimeStep};
use fibrolens_engine::cell::treatment::{Current, Drug};
use fibrolens_engine::error::Error;
use fibrolens_engine::measure::trace::Trace;
use fibrolens_engine::measure::verdict::Outcome;
use fibrolens_engine::numeric::vector::{Instructions, Vector};
use fibrolens_engine::simulate::Simulation;
use fibrolens_engine::simulate::clock::{DT_MS, steps_in};
use fibrolens_engine::simulate::model::Model;
use fibrolens_engine::simulate::stimulus::Pulse;
use fibrolens_engine::spelling::name;
use fibrolens_engine::tissue::area::Area;
use fibrolens_engine::tissue::corners::Corners;
use strum::VariantArray;

use super::*;

fn spec(options: &str) -> CellSpec {
    with_options(&paper_blank(1, 1), options).unwrap().tissue.cell_spec()
}

fn single_beat(options: &str) -> Trace {
    Trace(spec(options).with_step(TimeStep::Exactly(DT_MS)).prepared().unwrap().action_potential_mv())
}

/// A cable of clean muscle, 10 mm long.
fn cable(options: &str) -> Scenario {
    with_options(&paper_blank(1000, 1), options).unwrap()
}

fn cable_cm_per_s(options: &str) -> f64 {
    run_one(&cable(options), ModelKind::Fine).cv_cm_per_s.unwrap()
}

#[track_caller]
fn assert_within_percent(value: f64, expected: &str, percent: f64, what: &str) {
    if let Ok(expected) = expected.parse::<f64>() {
        println!("{what}: {value:.2} for {expected}");
        assert_near(value, expected, expected * percent / 100.0, what);
    }
}

/// The APD90 of the first and the tenth beat at 1 Hz.
fn paced_apd90_ms(cell: Cell) -> [f64; 2] {
    let scenario = paper_blank(1, 1);
    let mask = scenario.mask(&Progress::default()).unwrap();
    let model = Arc::new(Model::fine(mask.clone(), 0.01, scenario.tissue.diffusivity(), Corners::Closed));
    let site = Arc::new(model.site(&Area::of_rect(&mask.bounds())));
    let mut simulation = Simulation::new(model, &Arc::new(cell), Instructions::Best).unwrap();
    let pulse =
        |beat: u8| Pulse { site: site.clone(), start_ms: 1000.0 * f64::from(beat), duration_ms: 1.0, mv_per_ms: 52.0 };
    simulation.pulses = (0..10).map(pulse).collect();
    let mut trace_mv = Vec::new();
    while simulation.time_ms() < 10_000.0 {
        trace_mv.push(simulation.voltage_of(0));
        simulation.step().unwrap();
    }
    [0.0, 9000.0].map(|start_ms| Trace(trace_mv[steps_in(start_ms)..][..steps_in(900.0)].into()).apd90_ms().unwrap())
}

#[test]
fn the_atrial_cell_matches_from_the_published_start() {
    for row in table("atrial.csv") {
        let scales: String = row["scales"].split_whitespace().map(|scale| format!(" --scale {scale}")).collect();
        let options = format!("--cell atrial{scales}");
        let cell = Courtemanche::new(AtrialParameters::new(spec(&options).treatment), PUBLISHED_START, DT_MS);
        let [first_ms, tenth_ms] = paced_apd90_ms(Cell::new(cell));
        println!("{options}, from its own rest: {:?}", single_beat(&options).apd90_ms());
        assert_within_percent(first_ms, &row["apd90_ms"], 1.0, &options);
        assert_within_percent(tenth_ms, &row["apd90_beat_10_ms"], 1.0, &options);
        assert_within_percent(cable_cm_per_s(&options), &row["cv_cm_per_s"], 3.0, &options);
    }
}

#[test]
fn the_atrial_action_potential_matches() {
    let (trace, mut worst_mv) = (single_beat("--cell atrial"), 0.0_f64);
    for row in table("atrial_action_potential.csv") {
        let [time_ms, expected_mv] = ["t_ms", "v_mv"].map(|column| row[column].parse::<f64>().unwrap());
        if time_ms >= 10.0 {
            worst_mv = worst_mv.max((f64::from(trace.0[steps_in(time_ms)]) - expected_mv).abs());
        }
    }
    println!("at worst {worst_mv:.2} mV");
    assert!(worst_mv < 1.0, "{worst_mv}");
}

#[test]
fn hypoxia_matches() {
    for row in table("hypoxia.csv") {
        let (options, expected_ms) = (format!("--atp {}", row["atp"]), row["apd90_ms"].parse::<f64>().unwrap());
        let apd90_ms = single_beat(&options).apd90_ms().unwrap();
        assert_within_percent(apd90_ms, &row["apd90_ms"], (50.0 / expected_ms).max(1.0), &options);
        assert_within_percent(cable_cm_per_s(&options), &row["cv_cm_per_s"], 1.0, &options);
    }
}

#[test]
fn quinidine_prolongs_the_beat_as_all_its_currents_do() {
    for (times, expected_ms) in [(1, 369.5), (2, 404.6)] {
        assert_near(single_beat(&format!("--drug quinidine={times}")).apd90_ms().unwrap(), expected_ms, 0.5, "APD90");
    }
}

/// The light cell with its gate held open, which leaves the cubic of Nagumo's equation.
struct OpenGate(Light);

impl IonicModel for OpenGate {
    type State = ();
    const COASTS: bool = false;

    fn dt_ms(&self) -> f64 {
        self.0.dt_ms()
    }

    fn start_mv(&self) -> f32 {
        self.0.start_mv()
    }

    fn start_state(&self) {}

    fn copy_lane(_: &mut (), _: usize, _: &(), _: usize) {}

    fn states_in_lane(_: &(), _: usize, _: &mut Vec<f64>) {}

    fn readouts(&self) -> Vec<Readout> {
        Vec::new()
    }

    #[inline(always)]
    fn current<V: Vector>(&self, _: &(), voltage_mv: V) -> V {
        self.0.current(&self.0.start_state(), voltage_mv)
    }

    #[inline(always)]
    fn advance<V: Vector>(&self, _: &mut (), course: VoltageHistory<V>) -> V {
        self.current(&(), course.voltage_mv)
    }
}

/// The open-gate cell's velocity between 4 and 8 mm along a cable, with a step short enough for the fastest upstroke.
fn open_gate_cm_per_s(options: &str) -> f64 {
    let (scenario, spec) = (cable(options), spec(options));
    let mask = scenario.mask(&Progress::default()).unwrap();
    let model = Arc::new(Model::fine(mask.clone(), 0.01, scenario.tissue.diffusivity(), Corners::Closed));
    let start = scenario.stimuli[0].region.area(&scenario.tissue.grid(), &mask.bounds());
    let cell = Cell::new(OpenGate(Light::new(spec.treatment, DT_MS / 2.0)));
    let mut simulation = Simulation::new(model.clone(), &Arc::new(cell), Instructions::Best).unwrap();
    simulation.pulses =
        vec![Pulse { site: Arc::new(model.site(&start)), start_ms: 0.0, duration_ms: 2.0, mv_per_ms: 52.0 }];
    while simulation.time_ms() < 100.0 {
        simulation.step().unwrap();
    }
    let times_ms = simulation.activations_ms();
    400.0 / f64::from(times_ms[800] - times_ms[400])
}

#[test]
fn the_light_front_has_the_speed_of_its_exact_solution() {
    for (sodium, mm2_per_ms) in [(1.0, 0.075), (1.0, 0.02), (0.5, 0.075), (2.5, 0.075), (4.0, 0.075)] {
        let exact_cm_per_s = 100.0 * (mm2_per_ms * sodium / (2.0 * TAU_IN_MS)).sqrt() * (1.0 - 2.0 * THRESHOLD);
        let options = format!("--cell light --scale na={sodium} --diffusivity {mm2_per_ms},{mm2_per_ms}");
        let [open, whole] = [open_gate_cm_per_s(&options), cable_cm_per_s(&options)]
            .map(|cm_per_s| 100.0 * (cm_per_s / exact_cm_per_s - 1.0));
        println!("{options}: {open:+.2}% with the gate open, and {whole:+.2}%");
        assert_near(open, 0.0, 0.5, &options);
        // The whole cell takes longer steps, and its gate starts to close during the upstroke. Both slow it.
        assert!((-2.5..open).contains(&whole), "{options}");
    }
}

#[test]
fn a_drug_halves_a_current_at_its_ic50_and_drugs_multiply() {
    assert_near(Drug::Dofetilide.spares(Current::Kr, 4.87 / 2.0), 0.5, 1e-12, "dofetilide");
    assert_eq!(Drug::Verapamil.spares(Current::Na, 100.0), 1.0);
    let left = spec("--drug quinidine --drug verapamil=2 --scale kr=0.5").treatment.scale(Current::Kr);
    let expected = 0.5 / (1.0 + (3237.0_f64 / 992.0).powf(0.82)) / (1.0 + (162.0_f64 / 288.0).powf(0.96));
    assert_near(left, expected, 1e-12, "Kr");
    assert_eq!(spec("--cell atrial --remodelling 1").treatment.scale(Current::K1), 2.0);
}

#[test]
fn a_treated_cell_starts_from_its_own_rest() {
    for options in
        ["--potassium 10", "--potassium 3", "--atp 2", "--cell atrial --potassium 9", "--cell atrial --remodelling 1"]
    {
        let mut scenario =
            with_options(&paper_blank(1, 1), &format!("{options} --probe 0,0 --duration-ms 200")).unwrap();
        scenario.stimuli.clear();
        let mut run = scenario.start(&Progress::default()).unwrap();
        run.finish(&Progress::default()).unwrap();
        let Trace(trace_mv) = &run.findings().fine.unwrap().seen.traces[0];
        let drift_mv = trace_mv.iter().map(|mv| (mv - trace_mv[0]).abs()).fold(0.0, f32::max);
        assert!(drift_mv < 0.5, "{options}: {drift_mv} mV from {}", trace_mv[0]);
    }
    let nernst_mv = 26.71 * (10.0_f64 / 5.4).ln();
    assert_near((single_beat("--potassium 10").0[0] + 86.2).into(), nernst_mv, 1.0, "the shift of rest");
    assert_near(cable_cm_per_s("--scale ks=0.999") / cable_cm_per_s(""), 1.0, 1e-4, "a slider just off its default");
}

#[test]
fn pixels_are_too_coarse_only_if_they_slow_the_cell_that_is_used() {
    for (cell, pixel_um, is_coarse) in
        [("epicardial", 100.0, false), ("epicardial", 200.0, true), ("light", 200.0, false), ("light", 600.0, true)]
    {
        let options = format!("--cell {cell} --corners closed --diffusivity 0.075,0.075 --models fine");
        let [resolved, coarse] = [20.0, pixel_um].map(|pixel_um| {
            let mut cable = with_options(&paper_blank((24_000.0 / pixel_um) as usize, 1), &options).unwrap();
            cable.tissue.pixel_um = pixel_um;
            cable.simulate(&Progress::default()).unwrap()
        });
        let is_warned = coarse.warnings.iter().any(|warning| warning.contains("too coarse"));
        let [resolved_cm_per_s, coarse_cm_per_s] =
            [resolved, coarse].map(|report| report.fine.unwrap().front_cm_per_s.unwrap());
        assert_eq!([is_warned, coarse_cm_per_s < 0.95 * resolved_cm_per_s], [is_coarse; 2], "{cell}, {pixel_um} µm");
    }
}

#[test]
fn the_grid_corrections_follow_the_cell() {
    for options in ["--cell atrial", "--cell light", "--scale na=0.4", "--potassium 10"] {
        // The connected model is calibrated on pieces of one typical length, so large pieces keep some error.
        for (method, most_percent) in
            [("--block 20", 0.2), ("--method connected --block 8", 1.0), ("--method connected --block 15", 4.0)]
        {
            let strip = with_options(&paper_blank(1000, 40), &format!("{options} {method}")).unwrap();
            let error_percent =
                strip.simulate(&Progress::default()).unwrap().comparison.unwrap().front_error_percent.unwrap();
            println!("{options} {method}: {error_percent:+.2}%");
            assert!(error_percent.abs() < most_percent, "{options} {method}: {error_percent}");
        }
    }
}

#[test]
fn no_end_of_any_range_blows_up_or_fails_in_silence() {
    for &model in CellModel::VARIANTS {
        let currents = Current::VARIANTS.iter().filter(|&&current| model.has(current)).map(name);
        let mut settings: Vec<_> =
            currents.flat_map(|name| [0, 3, 10].map(|factor| format!("--scale {name}={factor}"))).collect();
        settings.extend(
            Drug::VARIANTS.iter().flat_map(|drug| [20, 1000].map(|times| format!("--drug {}={times}", name(drug)))),
        );
        if model.has_atp() {
            settings.extend(
                ["--atp 2", "--potassium 2", "--potassium 15", "--scale k1=0,kr=0,ks=0,cal=3"].map(String::from),
            );
        }
        for setting in settings {
            let options =
                format!("--cell {} {setting} --duration-ms 700 --probe 2,0 --correction none --block 2", name(&model));
            let mut strip = paper_blank(40, 2);
            strip.tissue.pixel_um = 100.0;
            match with_options(&strip, &options).unwrap().simulate(&Progress::default()) {
                Ok(report) => {
                    let fine = report.fine.unwrap();
                    let is_ordinary = fine.outcome == Outcome::Propagated && fine.probes[0].activations_ms.len() == 1;
                    assert!(is_ordinary || fine.block.is_some() || !report.warnings.is_empty(), "{options}");
                }
                Err(error) => {
                    println!("{options}: {error}");
                    assert!(
                        matches!(&error, Error::Failed(text) if text.contains("scale the currents less")),
                        "{options}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_setting_that_the_cell_lacks_is_refused_by_name() {
    for (options, words) in [
        ("--scale kur=0.5", "tissue.physiology.scale.kur: the epicardial cell has no such current"),
        ("--cell light --atp 3", "the light cell has no ATP"),
        ("--remodelling 1", "the epicardial cell has no remodelling"),
        ("--atp 1", "it is 1, and must be from 2 to 6.8"),
        ("--drug quinidine=nan", "tissue.physiology.drug.quinidine"),
    ] {
        let error = with_options(&paper_blank(1, 1), options).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
