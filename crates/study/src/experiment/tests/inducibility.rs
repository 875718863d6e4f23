//! Pacing from many sites, on the lesson's scar.

use fibrolens_engine::measure::reentry::Reentry;

use super::lessons::tried;
use super::*;
use crate::experiment::inducibility::report::{InducibilityReport, Induction};

/// The trials in the homogenised model, from a corner and from beside the scar.
fn paced(label: &str) -> (Scenario, InducibilityReport) {
    let mut scenario = with_options(&tried("border-zone", label), "--protocol inducibility --duration-ms 1").unwrap();
    scenario.run.inducibility.sites_mm = vec![[5.3, 21.5], [16.0, 22.0]];
    let found = run_one(&scenario, ModelKind::Homogenised).protocol.unwrap().inducibility.unwrap();
    (scenario, found)
}

#[test]
fn a_border_zone_makes_the_scar_inducible_and_the_trial_can_be_replayed() {
    let (scenario, found) = paced("With a border zone");
    assert_eq!([found.sites[0].outcome, found.sites[1].outcome], [Induction::Lasting, Induction::None]);
    assert!(found.without_collagen.iter().flatten().all(|site| site.outcome == Induction::None));
    // The wave turns about each half of the scar.
    let site = &found.sites[0];
    assert_eq!(
        site.anchors.iter().map(|anchor| (anchor.at_mm.map(f64::round), anchor.at_collagen)).collect::<Vec<_>>(),
        [([16.0, 8.0], true), ([16.0, 18.0], true)]
    );
    let mut replay = Scenario {
        stimuli: found.pacing.stimuli(site.at_mm, None, &site.couplings_ms),
        ..scenario.with_protocol(None)
    };
    replay.run.duration_ms = None;
    let replayed = run_one(&replay, ModelKind::Homogenised);
    assert_eq!(replayed.reentry, Some(Reentry::Sustained));
    assert_near(replayed.cycle_length_ms.unwrap(), site.cycle_length_ms.unwrap(), 1.0, "the cycle length");
    assert!(paced("The scar alone").1.sites.iter().all(|site| site.outcome == Induction::None));
}

#[test]
fn a_wave_that_fades_beside_the_site_has_not_captured() {
    let mut scenario =
        with_options(&Scenario::blank(70, 70), "--refine 1 --cell light --diffusivity 0.04,0.04").unwrap();
    scenario.tissue.pixel_um = 200.0;
    scenario = with_options(&scenario, "--protocol inducibility --sites 1 --premature-beats 2").unwrap();
    let found = run_one(&scenario, ModelKind::Fine).protocol.unwrap().inducibility.unwrap();
    let beat_ms = scenario.tissue.cell_spec().prepared().unwrap().beat_ms().unwrap();
    let couplings_ms = &found.sites[0].couplings_ms;
    assert!(
        couplings_ms.len() == 2 && couplings_ms.iter().all(|&ms| ms > 0.9 * beat_ms),
        "{couplings_ms:?} after {beat_ms} ms"
    );
}

#[test]
fn the_lessons_early_beat_re_enters_only_with_the_border_zone() {
    for (label, expected) in [("The scar alone", Reentry::None), ("With a border zone", Reentry::Sustained)] {
        for kind in ModelKind::BOTH {
            assert_eq!(run_one(&tried("border-zone", label), kind).reentry, Some(expected), "{label}");
        }
    }
}

#[test]
fn the_small_sites_of_a_small_tissue_capture_but_not_while_it_is_refractory() {
    let scenario =
        with_options(&Scenario::blank(200, 200), "--protocol inducibility --sites 2 --premature-beats 2").unwrap();
    for site in run_one(&scenario, ModelKind::Homogenised).protocol.unwrap().inducibility.unwrap().sites {
        assert!(
            site.outcome == Induction::None && site.couplings_ms[0] > 310.0 && site.couplings_ms[1] > 150.0,
            "{site:?}"
        );
    }
}
