//! Stains are read from sections whose masks are known.

use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_engine::tissue::pattern::PatternKind;

use crate::options::{ReadingOptions, Stain};
use crate::slide::reading::assumed_size_doubt;
use crate::slide::tests::{picture_of, read, read_with};
use crate::testing::sections::*;

#[test]
fn rendered_sections_give_back_their_masks_in_every_family_of_colours() {
    let textures = [
        (PatternKind::Parallel, 0.1),
        (PatternKind::Parallel, 0.4),
        (PatternKind::Interstitial, 0.15),
        (PatternKind::Patchy, 0.27),
        (PatternKind::Compact, 0.5),
    ];
    for (family, seed) in FAMILIES.iter().zip(1..) {
        for (kind, density) in textures {
            let truth = heart(kind, density, seed);
            let reading = read(&picture_of(&render(&truth, family, seed.into())));
            let [collagen, empty] = [Pixel::Collagen, Pixel::Empty].map(|class| dice(&reading.mask, &truth, class));
            let what = format!("{}, {kind:?}: Dice {collagen:.2}, of empty space {empty:.2}", family.name);
            println!("{what}");
            assert_eq!(
                (reading.rule.stain(), &reading.source.doubts[..]),
                (family.stain, &[assumed_size_doubt()][..]),
                "{what}"
            );
            assert!(collagen >= 0.8 && empty >= 0.95, "{what}");
        }
    }
}

#[test]
fn clean_muscle_has_no_collagen_however_unevenly_it_is_stained() {
    for (family, seed) in FAMILIES.iter().zip(1..) {
        let reading = read(&picture_of(&render(&heart(PatternKind::Diffuse, 0.0, 1), family, seed)));
        let share = fibrolens_engine::tissue::survey::Survey::of(
            &reading.mask,
            fibrolens_engine::tissue::corners::Corners::Open,
        )
        .fibrosis();
        println!("{}: {:.2}% in clean muscle", family.name, 100.0 * share);
        assert!(
            reading.rule.stain() == family.stain && share < 0.01,
            "{}: {share}, {}",
            family.name,
            reading.description
        );
    }
}

#[test]
fn other_stains_are_not_named_and_raise_a_doubt() {
    let truth = heart(PatternKind::Patchy, 0.1, 3);
    for other in [
        family("haematoxylin and eosin", Stain::None, [[215, 90, 140], [220, 110, 160], [70, 25, 120], WHITE, WHITE]),
        family("immunostain", Stain::None, [[150, 110, 70], [160, 125, 90], [110, 135, 200], WHITE, WHITE]),
        family("green fluorescence", Stain::None, [[3, 22, 5], [2, 35, 4], [20, 220, 30], [0; 3], [0; 3]]),
        family("red fluorescence", Stain::None, [[30, 2, 3], [45, 2, 2], [230, 10, 10], [0; 3], [0; 3]]),
    ] {
        let reading = read(&picture_of(&render(&truth, &other, 1)));
        assert_eq!(reading.rule.stain(), Stain::None, "{}", other.name);
        assert!(reading.source.doubts[0].text.contains("examples"), "{}: {:?}", other.name, reading.source.doubts);
        assert!(!other.name.contains("fluorescence") || dice(&reading.mask, &truth, Pixel::Collagen) > 0.8);
    }
}

#[test]
fn two_picked_colours_separate_any_stain() {
    let fast_green = family("", Stain::None, [[90, 170, 130], [100, 170, 150], [200, 50, 90], WHITE, WHITE]);
    let truth = heart(PatternKind::Patchy, 0.2, 3);
    let choices = ReadingOptions {
        muscle: "#5aaa82".parse().ok(),
        collagen: "#c8325a".parse().ok(),
        ..ReadingOptions::default()
    };
    let reading = read_with(&picture_of(&render(&truth, &fast_green, 1)), &choices).unwrap();
    assert!(dice(&reading.mask, &truth, Pixel::Collagen) > 0.8 && reading.source.doubts == [assumed_size_doubt()]);
}

#[test]
fn the_share_of_collagen_that_is_foretold_for_a_threshold_is_the_share_that_it_gives() {
    let picture = picture_of(&render(&heart(PatternKind::Patchy, 0.27, 1), &FAMILIES[0], 1));
    let dial = read(&picture).dial.unwrap();
    for threshold in [0.3, 0.5, 0.7] {
        let reading =
            read_with(&picture, &ReadingOptions { threshold: Some(threshold), ..ReadingOptions::default() }).unwrap();
        let share = fibrolens_engine::tissue::survey::Survey::of(
            &reading.mask,
            fibrolens_engine::tissue::corners::Corners::Open,
        )
        .fibrosis();
        assert!((dial.collagen_share(threshold) - share).abs() < 0.005, "{threshold}: {share}");
    }
    assert!(dial.collagen_share(0.3) > dial.collagen_share(0.7) + 0.02);
}
