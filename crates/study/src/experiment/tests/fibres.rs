//! What must hold of any field of fibres, in every model and under both rules.

use fibrolens_engine::homogenise::blocks::Blocks;
use fibrolens_engine::tissue::corners::Corners;
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::tissue::region::Side;
use ndarray::Array2;

use super::*;
use crate::scenario::homogenisation::Method;

fn activation_ms(scenario: &Scenario, corners: Corners, method: Method) -> [Array2<f32>; 2] {
    let mut scenario = scenario.clone();
    scenario.tissue.corners = corners;
    scenario.homogenisation.method = method;
    let mut run = scenario.start(&Progress::default()).unwrap();
    run.finish(&Progress::default()).unwrap();
    ModelKind::BOTH.map(|kind| run.activation_ms(kind).unwrap())
}

/// The largest difference between two activation maps, which must have reached the same nodes.
fn worst_gap_ms(a: &Array2<f32>, b: &Array2<f32>) -> f32 {
    assert!(a.dim() == b.dim() && a.iter().zip(b).all(|(a, b)| a.is_nan() == b.is_nan()));
    (a - b).fold(0.0, |worst, gap| worst.max(gap.abs()))
}

fn cases() -> impl Iterator<Item = (Corners, Method)> {
    [Corners::Open, Corners::Closed]
        .into_iter()
        .flat_map(|corners| [Method::Tensor, Method::Connected].map(|method| (corners, method)))
}

#[test]
fn a_uniform_field_gives_the_result_of_its_angle() {
    let mut straight = on_mask("sheet.png");
    let field = with_field(straight.clone(), |_, _| 30.0);
    straight.tissue.fibre_angle_deg = 30.0;
    for (corners, method) in cases() {
        let [a, b] = [&straight, &field].map(|scenario| activation_ms(scenario, corners, method));
        let gaps_ms = [0, 1].map(|model| worst_gap_ms(&a[model], &b[model]));
        println!("uniform field, {corners:?}, {method:?}: {gaps_ms:?} ms");
        assert!(gaps_ms.iter().all(|&ms| ms < 1e-3), "{corners:?}, {method:?}: {gaps_ms:?}");
    }
}

#[test]
fn a_quarter_turn_of_the_mask_and_its_field_turns_the_result() {
    let angle_deg = |col: usize, row: usize| 0.4 * col as f64 + 25.0 * (row as f64 / 20.0).sin();
    let before = with_field(on_mask("sheet.png"), angle_deg);
    let mask = before.mask(&Progress::default()).unwrap();
    let last = mask.width_px() - 1;
    let turned = Mask::from_fn(mask.height_px(), mask.width_px(), |col, row| mask.get(last - row, col)).unwrap();
    let mut after = with_field(paper_from_mask(turned), |col, row| angle_deg(last - row, col) + 90.0);
    after.set_first_edge(Some(Side::Bottom), None);
    for (corners, method) in cases() {
        let expected =
            activation_ms(&before, corners, method).map(|ms| ms.t().slice(ndarray::s![..;-1, ..]).to_owned());
        let found = activation_ms(&after, corners, method);
        let [fine_ms, homogenised_ms] = [0, 1].map(|model| worst_gap_ms(&expected[model], &found[model]));
        let total = |ms: &Array2<f32>| ms.iter().filter(|ms| ms.is_finite()).map(|ms| ms.abs()).sum::<f32>();
        let mean_share = total(&(&expected[1] - &found[1])) / total(&found[1]);
        println!(
            "quarter turn, {corners:?}, {method:?}: {fine_ms} and {homogenised_ms} ms at worst, {mean_share} on average"
        );
        assert!(fine_ms < 0.02 && mean_share < 0.01, "{corners:?}, {method:?}");
        assert!(homogenised_ms < 0.02, "{corners:?}, {method:?}");
    }
}

#[test]
fn a_comb_stroke_solves_only_the_blocks_near_it() {
    let mut scenario = with_field(patterned(200, 100, PatternKind::Diffuse, 0.2, 1), |col, _| col as f64);
    let before = scenario.homogenise(&Progress::default()).unwrap();
    scenario.tissue.comb(PointPx::new(50.0, 50.0), PointPx::new(56.0, 53.0), 10);
    let patched: Blocks = scenario.homogenise_after(&before, &Progress::default()).unwrap();
    assert!((1..=9).contains(&patched.solved), "{}", patched.solved);
    assert_eq!(patched.materials, scenario.homogenise(&Progress::default()).unwrap().materials);
}
