//! Split tensors, and the sparse solver that steps them.

use fibrolens_engine::homogenise::blocks::Parts;
use fibrolens_engine::measure::verdict::Outcome;
use fibrolens_engine::simulate::plain::Plain;

use super::*;
use crate::experiment::report::Report;

fn report(scenario: &Scenario, options: &str) -> Report {
    with_options(scenario, options).unwrap().simulate(&Progress::default()).unwrap()
}

#[test]
fn a_barrier_holds_wherever_it_lies_in_a_volume_and_the_lessons_merged_one_leaks() {
    for wall_col in 100..110 {
        let wall = with_defaults(with_collagen(200, 40, |col, row| col == wall_col + row / 3));
        assert_eq!(report(&wall, "--parts split --models homogenised").homogenised.unwrap().outcome, Outcome::Blocked);
    }
    let lesson = Scenario::preset("split").unwrap();
    let tried = lesson.lesson.as_ref().unwrap().tries.iter().map(|attempt| lesson.after_trying(attempt));
    let outcomes: Vec<_> = tried.map(|scenario| run_one(&scenario, ModelKind::Homogenised).outcome).collect();
    assert_eq!(outcomes, [Outcome::Propagated, Outcome::Blocked]);
    assert_eq!(run_one(&lesson, ModelKind::Fine).outcome, Outcome::Blocked);
}

#[test]
fn where_nothing_is_parted_the_sparse_solver_gives_the_sheet_solvers_beat() {
    let specks = with_defaults(with_collagen(300, 60, |col, row| col % 10 == 4 && row % 10 < 4));
    for more in ["--fibre-angle 30", "--block 2", "--cell atrial"] {
        let [split, merged] = ["split", "merged"].map(|parts| {
            report(&specks, &format!("--parts {parts} --models homogenised --probe 2,0.35 {more}")).homogenised.unwrap()
        });
        assert_near(split.far_edge_ms.unwrap() / merged.far_edge_ms.unwrap(), 1.0, 0.01, more);
        assert_near(split.probes[0].apd90_ms.unwrap(), merged.probes[0].apd90_ms.unwrap(), 0.5, more);
    }
}

#[test]
fn the_sparse_solver_follows_the_plain_one_on_a_split_mesh() {
    let scenario =
        with_options(&with_defaults(on_mask("perpendicular-20.png")), "--parts split --models homogenised").unwrap();
    let mut run = scenario.start(&Progress::default()).unwrap();
    let start = run.simulation(ModelKind::Homogenised).unwrap();
    let mut plain = Plain::new(&start.model, &scenario.tissue.cell_spec(), start.cell.dt_ms, start.pulses.clone());
    for until_ms in [100.0, 200.0] {
        run.advance_to(until_ms, &Progress::default()).unwrap();
        while plain.time_ms() < until_ms - 1e-6 {
            plain.step();
        }
        let fast_mv = run.simulation(ModelKind::Homogenised).unwrap().voltages_mv();
        let errors_mv = fast_mv.iter().zip(&plain.voltages_mv).map(|(&fast, plain)| (fast - *plain as f32).abs());
        let error_mv = fibrolens_engine::numbers::quantile(errors_mv.collect(), 0.95).unwrap();
        assert!(error_mv < 0.3, "{error_mv} mV at {until_ms} ms");
    }
}

#[test]
fn a_gap_at_one_end_of_a_side_shares_only_the_vertex_there() {
    use fibrolens_engine::tissue::mask::{Mask, Pixel};
    use fibrolens_engine::tissue::split::DeadEnds;
    for (gap_row, shared) in [(0, 1), (1, 1), (5, 2), (9, 1)] {
        let mut mask = Mask::filled(20, 10, Pixel::Muscle).unwrap();
        (0..10).filter(|&row| row != gap_row).for_each(|row| mask.set(10, row, Pixel::Collagen));
        let mut scenario = paper_from_mask(mask);
        (scenario.homogenisation.parts, scenario.tissue.corners) = (Parts::Split, Default::default());
        let blocks = scenario.homogenise(&Progress::default()).unwrap();
        let mesh = blocks.split_mesh(1, DeadEnds::Whole, |material, _| material).unwrap();
        assert_eq!(mesh.vertices.len(), 8 - shared, "a gap in row {gap_row}");
    }
}

#[test]
fn a_lesion_cuts_the_split_mesh_under_way() {
    let text = "format = 7\nhomogenisation.parts = 'split'\ntissue = { width_px = 400, height_px = 40 }\n\
                event = [{ at_ms = 2.0, ablate = { through_mm = [[3.05, -0.1], [3.05, 0.5]], width_mm = 0.03 } }]";
    let report = report(&Scenario::from_toml(text).unwrap(), "");
    assert!(report.models().all(|(_, model)| model.outcome == Outcome::Blocked));
    assert!(report.comparison.unwrap().activation_error_percent.unwrap() < 3.0);
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let scenario = with_defaults(patterned(500, 400, PatternKind::Diffuse, 0.25, 1));
    let scenario = with_options(&scenario, "--parts split --models homogenised").unwrap();
    let on_threads = |threads: usize| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let mut run = scenario.start(&Progress::default()).unwrap();
            run.advance_to(80.0, &Progress::default()).unwrap();
            run.simulation(ModelKind::Homogenised).unwrap().voltages_mv()
        })
    };
    let alone = on_threads(1);
    assert!(alone.len() > 2048 && alone == on_threads(3));
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn the_mesh_is_joined_as_the_muscle_is(mask in masks(40), block_px in 1_usize..15, corners in corners(), is_folded in any::<bool>()) {
        use fibrolens_engine::tissue::split::DeadEnds;
        let mut scenario = paper_from_mask(mask.clone());
        (scenario.homogenisation.parts, scenario.homogenisation.block_px, scenario.tissue.corners) = (Parts::Split, block_px, corners);
        let blocks = scenario.homogenise(&Progress::default()).unwrap();
        for (merged, parts) in blocks.materials.iter().zip(&blocks.parts) {
            prop_assert!((parts.iter().map(|part| part.phi).sum::<f64>() - merged.phi).abs() < 1e-12);
        }
        let mesh = blocks.split_mesh(1, if is_folded { DeadEnds::Folded } else { DeadEnds::Whole }, |material, _| material).unwrap();
        let (runs, pieces) = fibrolens_engine::tissue::runs::label(mask.width_px(), mask.height_px(), corners.contact(), |col, row| mask.conducts(col, row));
        let components = mesh.components();
        let component = |col: usize, row: usize| components[mesh.parts[mesh.part_at(col, row).unwrap()].nodes[0] as usize];
        let pairs: std::collections::BTreeSet<_> = runs.iter().flat_map(|run| run.cols.clone().map(|col| (run.piece, component(col, run.row)))).collect();
        let distinct: std::collections::BTreeSet<_> = components.iter().collect();
        prop_assert_eq!((pairs.len(), distinct.len()), (pieces, pieces));
        prop_assert!((mesh.matrices.masses.iter().sum::<f32>() - mask.count(Pixel::Muscle) as f32).abs() < 0.01);
    }
}
