use proptest::prelude::*;

use super::sealed::Sealed;
use super::*;
use crate::numeric::envelope::Envelope;
use crate::testing::*;
use crate::tissue::corners::Corners;
use crate::tissue::diffusivity::Diffusivity;
use crate::tissue::fibres::{Fibre, FibreField};
use crate::tissue::grid::Grid;
use crate::tissue::point::PointPx;
use crate::tissue::tensor::{Axes, Tensor};

fn design(mask: &Mask, block_px: usize, angle_deg: f64, corners: Corners) -> Design {
    let blocks = Grid::of_pixels([mask.width_px(), mask.height_px()], 0.01).with_step(block_px);
    let tensor = Axes { major: 0.075, minor: 0.025, angle_rad: angle_deg.to_radians() }.tensor();
    Design::new(blocks, Diffusivity::uniform(tensor), corners, crate::simulate::clock::DT_MS)
}

fn build(mask: &Mask, design: &Design, earlier: Option<&BuildCache>) -> (Network, BuildCache) {
    connect(mask, design, earlier, &Progress::default()).unwrap()
}

fn muscle_where(width_px: usize, height_px: usize, is_muscle: impl Fn(usize, usize) -> bool) -> Mask {
    Mask::from_fn(width_px, height_px, |col, row| if is_muscle(col, row) { Pixel::Muscle } else { Pixel::Collagen })
        .unwrap()
}

/// Short bars of collagen, over a third of the area.
fn fibrotic(width_px: usize, height_px: usize) -> Mask {
    muscle_where(width_px, height_px, |col, row| reuse::fingerprint((col / 4, row)) % 3 != 0)
}

/// The mean diffusivity that the links give in the middle third of a sheet of 200 × 200 pixels.
fn middle_tensor(network: &Network) -> Tensor {
    let (mut sum, mut area_px) = (Tensor::default(), 0.0);
    for (piece, links) in network.pieces.iter().zip(&network.links) {
        let PointPx { x, y } = piece.centre_px;
        if ![x, y].iter().all(|px| (67.0..134.0).contains(px)) {
            continue;
        }
        area_px += piece.area_px;
        for link in links {
            let to = network.pieces[link.other as usize].centre_px;
            let [right, up] = [to.x - x, y - to.y].map(|px| px * network.nodes.grid.pixel_mm);
            let weight = piece.area_px * f64::from(link.share) / (2.0 * network.exchange_ms);
            sum = sum.plus(Tensor { xx: right * right, xy: right * up, yy: up * up }.scaled(weight));
        }
    }
    sum.scaled(1.0 / area_px)
}

#[test]
fn an_envelope_solves_and_counts_negative_eigenvalues() {
    // The eigenvalues are 2 − 2·cos(kπ/6) less the shift: 0.27, 1, 2, 3 and 3.73.
    let chain = |shift: f64| Envelope::new(&[2.0 - shift; 5], (0..4).map(|row| (row, row + 1, -1.0)));
    for (shift, negative) in [(0.2, 0), (0.5, 1), (1.1, 2), (2.9, 3)] {
        assert_eq!((0..5).find(|&most| chain(shift).factorise(most).is_some()), Some(negative));
    }
    let mut values = [[2.0]; 5];
    chain(0.0).factorise(0).unwrap().solve(&mut values);
    for ([value], exact) in values.into_iter().zip([5.0, 8.0, 9.0, 8.0, 5.0]) {
        assert_near(value, exact, 1e-12, "a parabola");
    }
}

#[test]
fn a_clean_block_relaxes_in_the_time_that_it_sets() {
    let mask = muscle_where(20, 20, |_, _| true);
    for corners in [Corners::Open, Corners::Closed] {
        let design = design(&mask, 20, 0.0, corners);
        let graph = Graph::new(&Arc::new(mask.clone()), &design);
        let nodes: Vec<_> = (0..graph.nodes.count() as u32).collect();
        let relaxes = |share: f64| Sealed::new(&graph, &nodes).relaxes_within(share * design.relaxation_ms());
        assert!(relaxes(1.005) && !relaxes(0.995), "{corners:?}");
    }
}

#[test]
fn the_links_of_clean_muscle_give_its_tensor() {
    let mask = muscle_where(200, 200, |_, _| true);
    for (block_px, corners) in [(4, Corners::Open), (10, Corners::Open), (10, Corners::Closed)] {
        let design = design(&mask, block_px, 30.0, corners);

        let Tensor { xx, xy, yy } = middle_tensor(&build(&mask, &design, None).0);
        let exact = design.diffusivity.typical;
        for (found, exact) in [(xx, exact.xx), (xy, exact.xy), (yy, exact.yy)] {
            assert_near(found / exact, 1.0, 0.02, &format!("block {block_px}, {corners:?}"));
        }
    }
}

#[test]
fn a_dead_end_is_no_neck() {
    let with_channel = |end_col: usize| {
        let mask = muscle_where(200, 100, |col, row| col < 100 || (col < end_col && row == 50));
        let (network, _) = build(&mask, &design(&mask, 10, 0.0, Corners::Closed), None);
        network.pieces[network.piece_at(98, 50).unwrap()].area_px
    };
    let [pocket_px, strand_px] = [120, 200].map(with_channel);
    assert!(strand_px < 0.5 * pocket_px, "{strand_px} and {pocket_px}");
}

#[test]
fn a_ramp_is_drawn_as_a_ramp() {
    let mask = muscle_where(150, 150, |_, _| true);
    let (network, _) = build(&mask, &design(&mask, 10, 0.0, Corners::Open), None);
    let ramp = |at: PointPx| (at.x + at.y) as f32;
    let field = network.expand(&network.pieces.iter().map(|piece| ramp(piece.centre_px)).collect::<Vec<_>>());
    for (col, row) in (50..100).flat_map(|col| (50..100).map(move |row| (col, row))) {
        // Flat pieces would be off by up to 9.
        assert_near(field.at(col, row).into(), ramp(PointPx::corner_of(col, row)).into(), 1.5, "the ramp");
    }
}

#[test]
fn pieces_are_small_beyond_a_neck() {
    let mask = muscle_where(200, 100, |col, row| !(80..100).contains(&col) || (49..51).contains(&row));
    let (network, _) = build(&mask, &design(&mask, 10, 0.0, Corners::Open), None);
    let area_px = |col: usize| network.pieces[network.piece_at(col, 50).unwrap()].area_px;
    assert!(area_px(102) < 0.6 * area_px(160), "{} and {}", area_px(102), area_px(160));
}

#[test]
fn after_a_stroke_only_the_pieces_nearby_are_built_again() {
    let before = fibrotic(600, 600);
    let mut after = before.clone();
    (300..312).for_each(|col| (290..294).for_each(|row| after.set(col, row, Pixel::Collagen)));
    let straight = FibreField::uniform([600, 600], Fibre::at_deg(20.0));
    let mut combed = straight.clone();
    combed.comb(PointPx::new(300.0, 290.0), PointPx::new(300.0, 300.0), 10);
    let along = |field: &FibreField, corners| Design {
        diffusivity: Diffusivity::along_fibres(0.075, 0.025, Arc::new(field.clone())),
        ..design(&before, 10, 0.0, corners)
    };
    for (mask, field, corners) in [(&after, &straight, Corners::Open), (&before, &combed, Corners::Closed)] {
        let (old, earlier) = build(&before, &along(&straight, corners), None);
        let (patched, work) = build(mask, &along(field, corners), Some(&earlier));
        let (fresh, all) = build(mask, &along(field, corners), None);
        assert!(patched.links == fresh.links && patched.piece_of == fresh.piece_of && patched.links != old.links);
        assert!(20 * work.stages.cut.made < all.stages.cut.made, "{} tiles", work.stages.cut.made);
        assert!(work.stages.necks.made < all.stages.necks.made, "{} tiles of necks", work.stages.necks.made);
        assert!(8 * work.spreads.made < all.spreads.made, "{} of {} groups", work.spreads.made, all.spreads.made);
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn pieces_cover_the_muscle_relax_in_time_and_keep_charge(mask in masks(70), block_px in 1_usize..30, angle_deg in -90.0..90.0, corners in corners()) {
        let design = design(&mask, block_px, angle_deg, corners);
        let (network, _) = build(&mask, &design, None);
        let graph = Graph::new(&network.mask, &design);
        let area_px: f64 = network.pieces.iter().map(|piece| piece.area_px).sum();
        prop_assert_eq!(area_px, network.mask.count(Pixel::Muscle) as f64);
        let components = network.components();
        for (number, piece) in network.pieces.iter().enumerate() {
            let sealed = Sealed::new(&graph, &piece.nodes);
            prop_assert!(sealed.parts(|_| true).len() == 1 && sealed.relaxes_within(design.relaxation_ms()));
            for link in &network.links[number] {
                let other = link.other as usize;
                let back = network.links[other].iter().find(|back| back.other as usize == number).unwrap();
                let ratio = f64::from(link.share / back.share) * piece.area_px / network.pieces[other].area_px;
                prop_assert!((ratio - 1.0).abs() < 1e-5 && components[number] == components[other]);
            }
        }
    }
}
