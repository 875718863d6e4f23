//! Velocities and errors are true of the tissue, whatever it is.

use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::cell::spec::CellSpec;
use fibrolens_engine::homogenise::cable::cable_cm_per_s;
use fibrolens_engine::measure::track::Track;
use fibrolens_engine::tissue::corners::Corners;
use fibrolens_engine::tissue::pattern::Pattern;
use fibrolens_engine::tissue::region::{Region, Side};
use proptest::strategy::ValueTree;
use proptest::test_runner::{RngSeed, TestRunner};

use super::*;
use crate::experiment::model_run::Findings;
use crate::render::chart::Plot;
use crate::render::scene::Scene;
use crate::scenario::stimulus::Stimulus;

fn cable(mm2_per_ms: f64, spacing_mm: f64) -> f64 {
    cable_cm_per_s(
        &CellSpec::untreated(CellModel::default()),
        Corners::Open,
        mm2_per_ms,
        spacing_mm,
        &Progress::default(),
    )
    .unwrap()
    .unwrap()
}

#[test]
fn a_scar_before_the_first_line_leaves_the_front_velocity_and_withholds_the_papers() {
    let scenario = with_collagen(400, 200, |col, row| (100..115).contains(&col) && row < 150);
    let report = finished(&scenario).report();
    for model in [report.fine.unwrap(), report.homogenised.unwrap()] {
        assert!((45.0..56.0).contains(&model.front_cm_per_s.unwrap()), "{model:?}");
        assert!(model.cv_cm_per_s.is_none() && model.no_cv_reason.unwrap().contains("well above the front's"));
    }
    assert!(report.warnings.iter().any(|warning| warning.contains("the paper's velocity is left out")));
}

#[test]
fn on_a_strip_the_front_has_the_papers_velocity() {
    let report = finished(&on_mask("parallel-30.png")).report();
    for (model, expected) in [(report.fine.unwrap(), [47.9, 48.0]), (report.homogenised.unwrap(), [50.8, 50.6])] {
        assert_near(model.cv_cm_per_s.unwrap(), expected[0], 0.15, "the paper's");
        assert_near(model.front_cm_per_s.unwrap(), expected[1], 0.15, "the front's");
    }
}

#[test]
fn a_wide_stimulus_does_not_count_as_fast_conduction() {
    let mut scenario = paper_blank(400, 10);
    scenario.set_first_edge(None, Some(2.0));
    let fine = run_one(&scenario, ModelKind::Fine);
    assert_near(fine.front_cm_per_s.unwrap() / cable(0.075, 0.01), 1.0, 0.03, "the front");
    assert_eq!(fine.cv_cm_per_s, None);
}

#[test]
fn in_clean_tissue_the_median_local_velocity_is_the_cables() {
    for (side, mm2_per_ms) in [(Side::Left, 0.075), (Side::Bottom, 0.025)] {
        for (size_px, pixel_um) in [([400, 300], 10.0), ([200, 200], 10.0), ([200, 200], 50.0)] {
            let mut scenario = paper_blank(size_px[0], size_px[1]);
            scenario.tissue.pixel_um = pixel_um;
            scenario.set_first_edge(Some(side), None);
            let median = run_one(&scenario, ModelKind::Fine).median_local_cm_per_s.unwrap();
            let ratio = median / cable(mm2_per_ms, pixel_um / 1000.0);
            println!("from {side:?}, {size_px:?} at {pixel_um} µm: {median:.2} cm/s, {:+.2}%", 100.0 * (ratio - 1.0));
            assert_near(ratio, 1.0, 0.02, "the median");
        }
    }
}

#[test]
fn local_velocity_points_the_waves_way_and_pays_no_heed_to_what_lies_behind_a_strand() {
    // A hairpin: out along the top, and back along the bottom.
    let mut scenario = with_collagen(400, 60, |col, row| row == 30 && col < 370);
    scenario.stimuli = vec![Stimulus::new(Region::Rectangle { from_mm: [0.0, 0.31], to_mm: [0.5, 0.6] }, 0.0)];
    let findings = finished(&scenario).findings().fine.unwrap();
    for (row, expected) in [(27.0, 55.0), (33.0, -55.0)] {
        let local = findings
            .seen
            .local
            .as_ref()
            .unwrap()
            .at(fibrolens_engine::tissue::point::PointPx::new(200.0, row))
            .unwrap();
        assert!((local.cm_per_s[0] - expected).abs() < 1.5 && local.cm_per_s[1].abs() < 1.5, "{local:?}");
    }
}

#[test]
fn the_comparison_follows_its_definition() {
    // The lower half has a wall, which the tensors leak through.
    let mut scenario = with_collagen(300, 41, |col, row| row == 20 || row > 20 && col == 204);
    scenario.homogenisation.grid = crate::scenario::homogenisation::GridKind::Retained;
    scenario.stimuli[0].start_ms = 5.0;
    let run = finished(&scenario);
    let [fine, homogenised] = ModelKind::BOTH.map(|kind| run.activation_ms(kind).unwrap());
    let both: Vec<_> = fine.iter().zip(&homogenised).filter(|(fine, coarse)| (*fine + *coarse).is_finite()).collect();
    let error_ms: f64 = both.iter().map(|&(fine, coarse)| f64::from(coarse - fine).abs()).sum();
    let time_ms: f64 = both.iter().map(|&(fine, _)| f64::from(fine - 5.0)).sum();
    let report = run.report();
    let comparison = report.comparison.unwrap();
    assert_near(comparison.activation_error_percent.unwrap(), 100.0 * error_ms / time_ms, 1e-3, "activation error");
    assert_near(comparison.reached_by_one_percent, 100.0 * (95.0 * 20.0) / (300.0 * 40.0 - 20.0), 1e-9, "the share");
    let [fine, homogenised] = [report.fine.unwrap(), report.homogenised.unwrap()];
    let speed_up = (fine.setup_s + fine.solve_s) / (homogenised.setup_s + homogenised.solve_s);
    assert_eq!(
        (comparison.speed_up, comparison.speed_up_without_setup),
        (Some(speed_up), Some(fine.solve_s / homogenised.solve_s))
    );
}

const SIZE_MM: [f64; 2] = [3.6, 2.8];
const PIXEL_MM: f64 = 0.02;

fn points() -> impl Strategy<Value = [f64; 2]> + Clone {
    [0.0..SIZE_MM[0], 0.0..SIZE_MM[1]]
}

fn shapes() -> impl Strategy<Value = Region> {
    prop_oneof![
        (points(), 0.3..0.9).prop_map(|(centre_mm, radius_mm)| Region::Disc { centre_mm, radius_mm }),
        (points(), points()).prop_map(|(from_mm, to_mm)| Region::Rectangle { from_mm, to_mm }),
        (points(), points(), 0.02..0.5).prop_map(|(from_mm, to_mm, radius_mm)| Region::Line {
            from_mm,
            to_mm,
            radius_mm
        }),
    ]
}

fn stimuli() -> impl Strategy<Value = Stimulus> {
    let sides = prop::sample::select(vec![Side::Left, Side::Right, Side::Bottom, Side::Top]);
    let edges =
        (sides, prop::option::weighted(0.3, 0.4..1.6)).prop_map(|(side, width_mm)| Region::Edge { side, width_mm });
    let starts_ms = prop_oneof![4 => Just(0.0), 6 => 0.0..8.0, 1 => 300.0..400.0];
    (prop_oneof![edges, shapes()], starts_ms).prop_map(|(region, start_ms)| Stimulus::new(region, start_ms))
}

/// Any texture, up to three scars, any fibre angle, up to three stimuli, and sometimes a path to time.
fn experiments() -> impl Strategy<Value = Scenario> {
    use PatternKind::*;
    let kinds =
        prop::sample::select(vec![Diffuse, Parallel, Perpendicular, Interstitial, Compact, DiffuseTexture, Patchy]);
    let texture = (kinds, 0.0..0.35, any::<u32>());
    let scars = prop::collection::vec(shapes(), 0..=3);
    let angles_deg = prop_oneof![Just(0.0), -90.0..90.0];
    let paths = prop::option::weighted(0.2, [points(), points()]);
    let parts = (texture, scars, angles_deg, prop::collection::vec(stimuli(), 1..=3), paths);
    parts.prop_map(|((kind, density, seed), scars, angle_deg, stimuli, between_mm)| {
        let [width_px, height_px] = SIZE_MM.map(|mm| (mm / PIXEL_MM).round() as usize);
        let mut scenario = patterned(width_px, height_px, kind, density, seed);
        let scar = |region| Pattern { density: 1.0, region: Some(region), ..Pattern::default() };
        scenario.tissue.patterns.extend(scars.into_iter().map(scar));
        scenario.tissue.pixel_um = 1000.0 * PIXEL_MM;
        scenario.tissue.fibre_angle_deg = angle_deg;
        scenario.stimuli = stimuli;
        scenario.run.between_mm = between_mm;
        scenario.run.models = vec![ModelKind::Fine];
        scenario
    })
}

/// The velocity of a plane wave in clean tissue along a track. A path between two points may be crossed in any direction.
fn clean_cm_per_s(scenario: &Scenario, track: &Track) -> f64 {
    let healthy = scenario.tissue.diffusivity().typical;
    let [x, down] = track.ruler().direction;
    cable(if matches!(track, Track::Between(..)) { healthy.axes().major } else { healthy.along([x, -down]) }, PIXEL_MM)
}

fn assert_no_wave_outruns_clean_tissue_or_goes_back(config: ProptestConfig) {
    let mut runner = TestRunner::new(config.clone());
    let (mut highest, mut timed, mut withheld) = (0.0_f64, 0, 0);
    for case in 0..config.cases {
        let scenario = experiments().new_tree(&mut runner).unwrap().current();
        let run = finished(&scenario);
        let Findings { seen, report, .. } = &*run.findings().fine.unwrap();
        let beat = seen.beat.as_ref().unwrap();
        let headlines = [report.front_cm_per_s, report.cv_cm_per_s].map(|velocity| (&beat.lead, velocity));
        let of_waves = seen.waves.iter().zip(&report.waves).map(|((launch, _), wave)| (launch, wave.front_cm_per_s));
        for (launch, cm_per_s) in of_waves.chain(headlines).filter_map(|(launch, velocity)| Some((launch, velocity?))) {
            highest = highest.max(cm_per_s / clean_cm_per_s(&scenario, &launch.track));
            assert!(highest <= 1.1, "case {case}: {report:?}");
        }
        timed += usize::from(report.front_cm_per_s.is_some());
        withheld += usize::from(report.front_cm_per_s != beat.result.timing.front_cm_per_s);
        for series in Plot::Front.chart(&Scene::of(&run)).series {
            assert!(series.points.is_sorted_by(|a, b| a[0] <= b[0] && a[1] < b[1]), "case {case} goes back");
        }
    }
    println!("{timed} of {} runs timed and {withheld} withheld; at most {highest:.3} of clean", config.cases);
    assert!(2 * timed > config.cases as usize && 20 * withheld <= timed, "withholding is no way to pass");
}

#[test]
fn no_wave_outruns_clean_tissue_or_goes_back() {
    assert_no_wave_outruns_clean_tissue_or_goes_back(seeded(80));
}

#[test]
#[ignore = "takes three minutes"]
fn no_wave_outruns_clean_tissue_in_many_more_cases() {
    assert_no_wave_outruns_clean_tissue_or_goes_back(ProptestConfig { rng_seed: RngSeed::Fixed(7), ..seeded(500) });
}

#[test]
fn a_path_beside_a_wall_is_timed_by_its_own_wave() {
    // Behind the wall the wave comes back, much later.
    let mut scenario = with_collagen(400, 60, |col, row| row == 30 && col < 370);
    scenario.stimuli = vec![Stimulus::new(Region::Rectangle { from_mm: [0.0, 0.31], to_mm: [0.5, 0.6] }, 0.0)];
    scenario.run.between_mm = Some([[1.0, 0.35], [3.0, 0.35]]);
    let fine = run_one(&scenario, ModelKind::Fine);
    for cm_per_s in [fine.front_cm_per_s, fine.cv_cm_per_s] {
        assert_near(cm_per_s.unwrap() / cable(0.075, 0.01), 1.0, 0.02, "the velocity");
    }
}

#[test]
fn a_local_velocity_is_not_compared_with_one_from_end_to_end() {
    let on_path = |to_mm: [f64; 2]| {
        let mut scenario = with_collagen(300, 100, |col, row| (120..200).contains(&col) && row % 4 == 0 && col % 8 > 3);
        scenario.run.between_mm = Some([[1.0, 0.1], to_mm]);
        run_one(&scenario, ModelKind::Fine)
    };
    let [along, across] = [[2.4, 0.1], [1.1, 0.9]].map(on_path);
    assert!(
        !along.crossed_path && across.crossed_path && across.headline().ends_with("locally"),
        "{along:?} {across:?}"
    );
    assert_eq!((across.front_error_percent(&along), along.front_error_percent(&along)), (None, Some(0.0)));
}

#[test]
fn a_live_trace_scrolls_and_an_exported_one_is_whole() {
    let mut scenario = with_options(&paper_blank(24, 2), "--cell light --duration-ms 6000").unwrap();
    scenario.tissue.pixel_um = 200.0;
    (scenario.stimuli[0].beats, scenario.stimuli[0].interval_ms) = (12, 500.0);
    scenario.run.probes_mm = vec![[3.0, 0.2]];
    let scene = Scene::of(&finished(&scenario));
    for (chart, from_ms, beats) in
        [(Plot::Probes.chart(&scene), 0.0, 12), (Plot::Probes.live_chart(&scene), 1000.0, 10)]
    {
        let points = &chart.series[0].points;
        assert_near(points[0][0], from_ms, 5.0, "the start");
        assert_near(points[points.len() - 1][0], 6000.0, 5.0, "the end");
        assert_eq!(points.windows(2).filter(|pair| pair[0][1] < -30.0 && pair[1][1] >= -30.0).count(), beats);
    }
}
