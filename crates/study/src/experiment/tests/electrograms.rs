//! Electrograms against reference signals, a line integral, and the plain sum over every node.

use std::f64::consts::{PI, TAU};

use fibrolens_engine::measure::electrogram::recording::{CLINICAL_BAND_HZ, Polarity};
use fibrolens_engine::measure::electrogram::signal::{Filter, Signal};
use fibrolens_engine::measure::observer::Electrograms;
use fibrolens_engine::simulate::mapped::Mapped;
use fibrolens_engine::simulate::{Simulation, plain};
use fibrolens_engine::tissue::point::PointMm;

use super::*;
use crate::scenario::event::{Intervention, Lesion};

/// 4·t / (4π·σ), for a sheet of 1 mm in a bath of 0.7 S/m.
const GAIN_MS_PER_MM: f64 = 1.0 / (PI * 0.7);

fn recorded(run: &Run, kind: ModelKind) -> Electrograms {
    run.findings()[kind].as_ref().unwrap().seen.electrograms.clone().unwrap()
}

fn record(scenario: &Scenario, options: &str, kind: ModelKind) -> Electrograms {
    recorded(&finished(&with_options(scenario, options).unwrap()), kind)
}

fn peak_to_peak(samples_mv: impl Iterator<Item = f64> + Clone) -> f64 {
    samples_mv.clone().fold(f64::MIN, f64::max) - samples_mv.fold(f64::MAX, f64::min)
}

fn samples(signal: &Signal) -> impl Iterator<Item = f64> + Clone {
    signal.samples_mv.iter().map(|&mv| mv.into())
}

fn value_at(signal: &Signal, time_ms: f64) -> f64 {
    let place = time_ms / signal.interval_ms;
    let [before, after] = [0, 1].map(|next| f64::from(signal.samples_mv[place as usize + next]));
    before + place.fract() * (after - before)
}

/// When a signal falls through zero most steeply.
fn crossing_ms(points: &[[f64; 2]]) -> f64 {
    let crossings = points.array_windows().filter(|[[_, before], [_, after]]| *before > 0.0 && *after <= 0.0);
    let fall = |[before, after]: &[[f64; 2]; 2]| before[1] - after[1];
    let [[from_ms, before], [to_ms, after]] = crossings.max_by(|a, b| fall(a).total_cmp(&fall(b))).unwrap();
    from_ms + (to_ms - from_ms) * before / (before - after)
}

/// The first electrode's largest error against another way to find its potential, as a share of the peak-to-peak voltage.
fn error_against(scenario: &Scenario, kind: ModelKind, potential_mv: impl Fn(&Simulation) -> f64) -> f64 {
    let mut run = scenario.start(&Progress::default()).unwrap();
    let mut expected = Vec::new();
    for time_ms in (1..=30).map(|step| 0.2 * f64::from(step)) {
        run.advance_to(time_ms, &Progress::default()).unwrap();
        expected.push((time_ms, potential_mv(run.simulation(kind).unwrap())));
    }
    run.advance_to(7.0, &Progress::default()).unwrap();
    let signal = &recorded(&run, kind).signals[0];
    let errors_mv = expected.iter().map(|&(time_ms, mv)| (value_at(signal, time_ms) - mv).abs());
    errors_mv.fold(0.0, f64::max) / peak_to_peak(expected.iter().map(|&(_, mv)| mv))
}

#[test]
fn the_reference_signals_are_matched() {
    let reference = table("electrograms.csv");
    for (tissue, scenario) in [("clean", paper_blank(400, 100)), ("benchmark", on_mask("benchmark.png"))] {
        let options = "--models fine --duration-ms 14.4 --electrode 2,0.5 --electrode 3,0.5";
        for (signal, place) in record(&scenario, options, ModelKind::Fine).signals.iter().zip(["2mm", "3mm"]) {
            let column = format!("{tissue}_{place}");
            let point = |row: &HashMap<String, String>| ["t_ms", &column].map(|key| row[key].parse().unwrap());
            let theirs: Vec<[f64; 2]> = reference.iter().map(point).collect();
            let ours: Vec<_> = theirs.iter().map(|&[time_ms, _]| [time_ms, value_at(signal, time_ms)]).collect();
            let [ours_mv, theirs_mv] = [&ours, &theirs].map(|points| peak_to_peak(points.iter().map(|point| point[1])));
            let late_ms = crossing_ms(&ours) - crossing_ms(&theirs);
            println!("{column}: {:+.2}% peak to peak, {late_ms:+.3} ms", 100.0 * (ours_mv / theirs_mv - 1.0));
            assert_near(ours_mv / theirs_mv, 1.0, 0.01, &column);
            assert_near(late_ms, 0.0, 0.05, &column);
        }
    }
}

#[test]
fn a_plane_wave_gives_the_line_integral() {
    let ([x_mm, y_mm], width_mm) = ([2.0, 0.3], 1.0);
    for height_mm in [0.2, 0.5, 2.0] {
        let options = format!("--models fine --electrode {x_mm},{y_mm} --electrode-height-mm {height_mm}");
        let scenario = with_options(&paper_blank(400, 100), &options).unwrap();
        // The integral of 1/r across the strip.
        let across = |at_mm: f64| {
            let distance_mm = (at_mm - x_mm).hypot(height_mm);
            ((width_mm - y_mm) / distance_mm).asinh() + (y_mm / distance_mm).asinh()
        };
        let error = error_against(&scenario, ModelKind::Fine, |simulation| {
            let term = |col: usize| {
                let rise_mv = f64::from(simulation.voltage_of(col + 1) - simulation.voltage_of(col));
                rise_mv * (across(0.01 * (col + 1) as f64) - across(0.01 * col as f64)) / 0.01
            };
            -GAIN_MS_PER_MM * scenario.tissue.along_mm2_per_ms * (0..400).map(term).sum::<f64>()
        });
        println!("{height_mm} mm above: {:.3}%", 100.0 * error);
        assert!(error < 0.002, "{height_mm} mm above: {error}");
    }
}

#[test]
fn the_lattices_give_the_sum_over_every_node() {
    let tissue = patterned(203, 87, PatternKind::Diffuse, 0.2, 4);
    for (kind, options) in [
        (ModelKind::Fine, "--electrode 1.13,0.4 --fibre-angle 30"),
        (ModelKind::Fine, "--electrode 1.3,0.86 --electrode-height-mm 0.05"),
        (ModelKind::Fine, "--electrode 1.1,0.2 --corners closed --fibre-angle -20"),
        (ModelKind::Fine, "--bipole 0.9,0.4,1.4,0.5 --electrode-height-mm 0.2 --electrode-diameter-mm 0.8"),
        (ModelKind::Homogenised, "--electrode 1.9,0.1"),
        (ModelKind::Homogenised, "--electrode 1.2,0.5 --block 4 --electrode-height-mm 0.1"),
    ] {
        let scenario = with_options(&tissue, options).unwrap();
        let (electrode, recording) = (scenario.run.electrodes[0], scenario.run.recording);
        let count = if recording.diameter_mm > 0.0 { 300 } else { 1 };
        // A sunflower's seeds cover a disc evenly.
        let seed_mm = |seed: usize| {
            let radius_mm = recording.diameter_mm / 2.0 * ((seed as f64 + 0.5) / count as f64).sqrt();
            let (sin, cos) = (seed as f64 * PI * (3.0 - 5_f64.sqrt())).sin_cos();
            [radius_mm * cos, radius_mm * sin]
        };
        let seeds_mm: Vec<_> = (0..count).map(seed_mm).collect();
        let per_mm = |at: PointMm, [x, y]: [f64; 2]| {
            let of_seed = |[dx, dy]: &[f64; 2]| 1.0 / (at.x - x - dx).hypot(at.y - y - dy).hypot(recording.height_mm);
            seeds_mm.iter().map(of_seed).sum::<f64>() / count as f64
        };
        let nodes = scenario.start(&Progress::default()).unwrap().simulation(kind).unwrap().model.nodes();
        let lead = |node| {
            let at = nodes.grid.mm_of(nodes.place_px(node));
            per_mm(at, electrode.at_mm) - electrode.reference_mm.map_or(0.0, |pole_mm| per_mm(at, pole_mm))
        };
        let lead: Vec<_> = (0..nodes.count()).map(lead).collect();
        let error = error_against(&scenario, kind, |simulation| {
            let inflow = plain::inflow(&simulation.model, &simulation.voltages_mv());
            GAIN_MS_PER_MM * inflow.iter().zip(&lead).map(|(inflow, per_mm)| inflow * per_mm).sum::<f64>()
        });
        println!("{options}: {:.3}%", 100.0 * error);
        assert!(error < 0.003, "{options}: {error}");
    }
}

#[test]
fn resting_tissue_gives_zero() {
    let mut scenario = patterned(120, 60, PatternKind::Diffuse, 0.3, 1);
    scenario.stimuli[0].start_ms = 50.0;
    for method in ["--method tensor", "--method connected", "--corners closed", "--cell atrial"] {
        let options = format!("{method} --duration-ms 20 --electrode 0.6,0.3 --electrode-height-mm 0.1");
        let run = finished(&with_options(&scenario, &options).unwrap());
        for kind in ModelKind::BOTH {
            assert!(samples(&recorded(&run, kind).signals[0]).all(|mv| mv.abs() < 1e-5), "{method}");
            let electrode = run.report().get(kind).unwrap().electrodes[0].clone();
            assert_eq!((electrode.deflections, electrode.duration_ms), (0, None), "{method}");
        }
    }
}

#[test]
fn on_clean_muscle_every_model_has_about_the_same_signal() {
    for method in ["--block 5", "--method connected --block 5", "--corners closed --block 5"] {
        let scenario = with_options(&paper_blank(400, 100), &format!("{method} --electrode 2,0.5")).unwrap();
        let report = finished(&scenario).report();
        let [fine, coarse] = ModelKind::BOTH.map(|kind| report.get(kind).unwrap().electrodes[0].clone());
        assert_near(coarse.peak_to_peak_mv / fine.peak_to_peak_mv, 1.0, 0.05, method);
        assert_eq!([fine.deflections, coarse.deflections], [1, 1], "{method}");
    }
}

#[test]
fn the_filter_halves_the_power_at_its_corners() {
    for (hz, expected) in [(3.0, 0.01), (30.0, 0.707), (122.0, 0.996), (500.0, 0.707)] {
        let mut filter = Filter::new(Some(CLINICAL_BAND_HZ), 0.04);
        let passed = (0..50_000).map(|step| filter.pass((TAU * hz * 4e-5 * f64::from(step)).sin() as f32));
        let passed: Vec<_> = passed.map(f64::from).collect();
        assert_near(peak_to_peak(passed[25_000..].iter().copied()) / 2.0, expected, 0.002, &format!("{hz} Hz"));
    }
}

#[test]
fn a_fall_is_a_deflection_only_if_it_is_large() {
    let measures =
        |samples_mv: &[f32]| Signal { interval_ms: 1.0, samples_mv: samples_mv.into() }.measures(&(0.0..=99.0));
    let single = measures(&[0.0, 2.0, 0.0, -1.0, 0.0]);
    assert_eq!((single.peak_to_peak_mv, single.duration_ms, single.deflections), (3.0, Some(2.0), 1));
    assert_eq!(measures(&[0.0, 2.0, 0.5, 0.6, -1.0, 0.0, -0.1, 0.0]).deflections, 1);
    assert_eq!(measures(&[0.0, 2.0, 0.5, 1.5, -1.0, 0.0, -0.5, 0.0]).deflections, 3);
    assert_eq!(measures(&[0.0, 0.004, -0.004, 0.0]).deflections, 0);
}

#[test]
fn the_map_shows_what_an_electrode_at_each_site_records() {
    let scar = with_collagen(400, 200, |col, row| col.abs_diff(240) < 70 && row.abs_diff(100) < 70);
    let options = "--models fine --electrode-height-mm 0.2 --electrode 1.05,0.95 --electrode 2.4,0.95 \
        --bipole 0.9,0.95,1.2,0.95 --voltage-map";
    for (polarity, electrodes) in [(Polarity::Unipolar, &[0, 1][..]), (Polarity::Bipolar, &[2])] {
        let all = record(&scar, &format!("{options} {}", fibrolens_engine::spelling::name(&polarity)), ModelKind::Fine);
        let map = all.map.unwrap().peak_to_peak_mv;
        let mapped_mv = |x| f64::from(map.sample(map.nodes.grid.px_of(PointMm { x, y: 0.95 })).unwrap());
        assert!(mapped_mv(2.4) < 0.3 * mapped_mv(1.05), "{polarity:?}");
        for &number in electrodes {
            let recorded_mv = all.signals[number].measures(&all.measured_ms).peak_to_peak_mv;
            assert_near(mapped_mv([1.05, 2.4, 1.05][number]) / recorded_mv, 1.0, 0.01, &format!("{polarity:?}"));
        }
    }
}

#[test]
fn the_measures_are_of_the_last_beat_and_see_a_lesion() {
    for method in ["tensor", "connected"] {
        let options = format!("--cell light --method {method} --block 2 --electrode 7,1");
        let mut scenario = paper_blank(200, 40);
        scenario.tissue.pixel_um = 50.0;
        let mut scenario = with_options(&scenario, &options).unwrap();
        (scenario.stimuli[0].beats, scenario.stimuli[0].interval_ms) = (2, 600.0);
        let whole = finished(&scenario).report();
        let ablate = Some(Lesion { through_mm: vec![[3.0, 0.0], [3.0, 2.0]], width_mm: 0.5 });
        scenario.events.push(Intervention { at_ms: 500.0, ablate, drug: Default::default() });
        let cut = finished(&scenario).report();
        for kind in ModelKind::BOTH {
            let [whole_mv, cut_mv] =
                [&whole, &cut].map(|report| report.get(kind).unwrap().electrodes[0].peak_to_peak_mv);
            assert!(cut_mv < 0.15 * whole_mv, "{method}: {cut_mv} and {whole_mv} mV");
        }
    }
}

#[test]
fn electrodes_change_no_wave_and_threads_change_no_signal() {
    let plain = with_options(&patterned(260, 240, PatternKind::Diffuse, 0.2, 2), "--duration-ms 3").unwrap();
    let mapped = with_options(&plain, "--electrode-grid 3,2 --voltage-map bipolar").unwrap();
    let [one, three] = [1, 3].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| finished(&mapped))
    });
    let bits = |run: &Run| run.voltage_mv(ModelKind::Fine).unwrap().map(|mv| mv.to_bits());
    assert_eq!(bits(&finished(&plain)), bits(&one));
    assert_eq!(recorded(&one, ModelKind::Fine).signals, recorded(&three, ModelKind::Fine).signals);
}

#[test]
fn bad_electrodes_are_refused_with_their_key() {
    for (options, words) in [
        ("--electrode 9,0.1", "run.electrode.1.at_mm"),
        ("--bipole 0.1,0.1,0.1,0.1", "would cancel"),
        ("--electrode-height-mm 0", "run.recording.height_mm"),
        ("--electrode-diameter-mm NaN", "run.recording.diameter_mm"),
        ("--band-hz 500,30", "lower corner first"),
        ("--band-hz 30,20000", "run.recording.band_hz"),
        ("--electrode-grid 10,10 --electrode 0.1,0.1", "past the limit of 100"),
    ] {
        let message = with_options(&paper_blank(50, 50), options).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
