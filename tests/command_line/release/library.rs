//! Every public type, field, variant, function and trait.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use clap::ValueEnum;
use fibrolens::{
    Blocks, CellModel, Conditions, Correction, Error, GridKind, Homogenisation, Mask, Material, Method, ModelKind,
    ModelReport, Outcome, Pattern, PatternKind, Pixel, ProbeReport, Progress, Region, Report, Result, RotationReport,
    Run, RunSettings, Scenario, Side, Stimulus, Tensor, Tissue,
};
use ndarray::Array2;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Fails to compile unless each type has the traits.
macro_rules! implements {
    ([$($traits:tt)*] for $($kind:ty),*) => {
        const _: () = {
            const fn check<T: Send + Sync + Unpin + $($traits)*>() {}
            $(check::<$kind>();)*
        };
    };
}

implements!(['static] for Run);
implements!([Clone + Debug + UnwindSafe + RefUnwindSafe] for
    Blocks, Error, Homogenisation, Mask, Material, ModelReport, Outcome, Pattern, ProbeReport, Progress, Region, Report,
    RotationReport, RunSettings, Scenario, Stimulus, Tensor, Tissue);
implements!([Copy] for Homogenisation, Material, Outcome, Pattern, Region, RotationReport, Stimulus, Tensor);
implements!([Default] for
    CellModel, Conditions, GridKind, Homogenisation, Material, Method, Pattern, PatternKind, Progress, Region, Report,
    RunSettings, Side, Stimulus, Tensor, Tissue);
implements!([PartialEq] for Error, Material, Tensor);
implements!([Eq] for Mask, Outcome);
implements!([Hash] for Conditions, Pixel);
implements!([Display] for Outcome);
implements!([std::error::Error] for Error);
implements!([PartialEq + Serialize] for Report);
implements!([PartialEq + Serialize + DeserializeOwned] for
    Homogenisation, ModelReport, Outcome, Pattern, ProbeReport, Region, RotationReport, RunSettings, Scenario, Stimulus,
    Tissue);

const _: fn() -> std::process::ExitCode = fibrolens::main;

fn assert_spelled<T>(choices: &[T], names: &str)
where
    T: Copy + Debug + Eq + Send + Sync + ValueEnum + Serialize + DeserializeOwned,
{
    assert_eq!(choices.len(), names.split(' ').count());
    for (choice, name) in choices.iter().zip(names.split(' ')) {
        assert_eq!(serde_json::to_value(choice).unwrap(), name);
        assert_eq!(serde_json::from_value::<T>(name.into()).unwrap(), *choice);
        assert_eq!(T::from_str(name, false).unwrap(), *choice);
    }
}

#[test]
fn every_choice_keeps_its_name() {
    use PatternKind::*;
    assert_spelled(&[CellModel::Epicardial, CellModel::Steep], "epicardial steep");
    assert_spelled(&[Conditions::Linear, Conditions::Confined, Conditions::Periodic], "linear confined periodic");
    assert_spelled(&[Correction::None, Correction::Uniform, Correction::Matched], "none uniform matched");
    assert_spelled(&[GridKind::Coarse, GridKind::Retained], "coarse retained");
    assert_spelled(&[Method::Tensor, Method::Connected], "tensor connected");
    assert_spelled(&[ModelKind::Fine, ModelKind::Homogenised], "fine homogenised");
    assert_spelled(&[Pixel::Muscle, Pixel::Collagen, Pixel::Empty], "muscle collagen empty");
    assert_spelled(&[Side::Left, Side::Right, Side::Bottom, Side::Top], "left right bottom top");
    assert_spelled(
        &[Diffuse, Parallel, Perpendicular, Nozzle, Interstitial, Compact, DiffuseTexture, Patchy],
        "diffuse parallel perpendicular nozzle interstitial compact diffuse-texture patchy",
    );
    let outcomes = [Outcome::Propagated, Outcome::Blocked, Outcome::NoCapture, Outcome::Unfinished];
    let names = ["propagated", "blocked", "no-capture", "unfinished"];
    assert_eq!(outcomes.map(|outcome| outcome.to_string()), names);
    assert_eq!(serde_json::to_value(outcomes).unwrap(), serde_json::json!(names));
}

/// Users may match and build these without a catch-all, so a new variant or field would break their programs.
#[test]
fn four_types_are_exhaustive() {
    let model = |kind| match kind {
        ModelKind::Fine | ModelKind::Homogenised => kind as u8,
    };
    let pixel = |pixel| match pixel {
        Pixel::Muscle | Pixel::Collagen | Pixel::Empty => pixel as u8,
    };
    let side = |side| match side {
        Side::Left | Side::Right | Side::Bottom | Side::Top => side as u8,
    };
    assert_eq!([model(ModelKind::Homogenised), pixel(Pixel::Empty), side(Side::Top)], [1, 2, 3]);
    assert_eq!(Tensor { xx: 0.0, xy: 0.0, yy: 0.0 }, Tensor::default());
}

/// 4 × 0.2 mm, with every setting given.
fn experiment() -> Result<Scenario> {
    let mask = Mask::from_fn(80, 4, |col, row| if (col, row) == (40, 1) { Pixel::Collagen } else { Pixel::Muscle })?;
    let mut scenario = Scenario::from_mask(mask);
    scenario.use_paper_choices();
    scenario.title = String::from("Release");

    let mut pattern = Pattern::default();
    pattern.kind = PatternKind::Parallel;
    pattern.density = 0.25_f64;
    pattern.seed = 3_u32;
    pattern.angle_deg = 0.0_f64;
    pattern.bar_px = 4_usize;
    pattern.scale = 1.0_f64;
    pattern.entrance_um = 200.0_f64;
    pattern.exit_um = 140.0_f64;
    pattern.region = Some(Region::Rectangle { from_mm: [2.5, 0.0], to_mm: [3.0, 0.2] });

    let tissue: &mut Tissue = &mut scenario.tissue;
    tissue.pixel_um = 50.0_f64;
    tissue.along_mm2_per_ms = 0.08_f64;
    tissue.across_mm2_per_ms = 0.03_f64;
    tissue.fibre_angle_deg = 10.0_f64;
    tissue.cell = CellModel::Steep;
    tissue.patterns = vec![pattern];

    let settings: &mut Homogenisation = &mut scenario.homogenisation;
    settings.method = Method::Tensor;
    settings.block_px = 4_usize;
    settings.skin_px = Some(1_usize);
    settings.bc = Conditions::Periodic;
    settings.correction = Some(Correction::None);
    settings.grid = GridKind::Coarse;

    let run: &mut RunSettings = &mut scenario.run;
    run.models = vec![ModelKind::Fine, ModelKind::Homogenised];
    run.duration_ms = Some(12.0_f64);
    run.between_mm = Some([[1.0_f64, 0.1], [3.5, 0.1]]);
    run.probes_mm = vec![[1.5_f64, 0.1]];
    run.track_rotation = true;

    let mut first = Stimulus::default();
    first.start_ms = 0.0_f64;
    first.duration_ms = 1.0_f64;
    first.strength_mv_per_ms = 60.0_f64;
    first.beats = 2_usize;
    first.interval_ms = 400.0_f64;
    first.region = Region::Edge { side: Side::Left, width_mm: Some(0.6) };
    let disc = Region::Disc { centre_mm: [2.0, 0.1], radius_mm: 0.5 };
    let line = Region::Line { from_mm: [3.0, 0.0], to_mm: [3.2, 0.2], radius_mm: 0.4 };
    scenario.stimuli = vec![first, Stimulus::new(disc, 900.0), Stimulus::new(line, 1400.0)];
    Ok(scenario)
}

#[test]
fn a_scenario_is_built_saved_and_homogenised() -> Result<()> {
    let (scenario, progress) = (experiment()?, Progress::default());
    let folder = tempfile::tempdir().unwrap();
    scenario.save(folder.path().join("a.toml"))?;
    assert_eq!(Scenario::open(folder.path().join("a.toml"), &progress)?, scenario);
    assert_eq!(Scenario::from_toml(&scenario.to_toml()?)?, scenario);
    assert_eq!(Scenario::preset("barrier")?.title, "The thin barrier");

    let mask: Arc<Mask> = scenario.mask(&progress)?;
    assert_eq!((mask.width_px(), mask.height_px(), mask.get(40, 1)), (80_usize, 4_usize, Pixel::Collagen));
    assert_eq!(mask.fraction(Pixel::Collagen), 11.0_f64 / 320.0);

    let blocks: Blocks = scenario.homogenise(&progress)?;
    assert_eq!((blocks.cols(), blocks.rows()), (20_usize, 1_usize));
    let Material { phi, tensor, .. } = blocks.get(10, 0);
    assert!(phi == 15.0_f64 / 16.0 && tensor.xx < blocks.get(0, 0).tensor.xx);
    assert_eq!(scenario.homogenise_after(&blocks, &progress)?.get(10, 0), blocks.get(10, 0));
    Ok(())
}

#[test]
fn a_run_is_stepped_and_reported() -> Result<()> {
    let (scenario, progress) = (experiment()?, Progress::default());
    let mut run: Run = scenario.start(&progress)?;
    run.advance_to(2.0, &progress)?;
    assert!(run.time_ms() == 2.0_f64 && !run.is_over());
    let voltage: Array2<f32> = run.voltage_mv(ModelKind::Fine).unwrap();
    let activation: Array2<f32> = run.activation_ms(ModelKind::Homogenised).unwrap();
    assert_eq!((voltage.dim(), activation.dim()), ((5, 81), (2, 21)));
    run.finish(&progress)?;
    let (stage, fraction): (String, f32) = (progress.stage(), progress.fraction());
    assert!(!stage.is_empty() && (0.0..=1.0).contains(&fraction));

    let Report { fine, homogenised, warnings, .. } = run.report();
    assert_eq!(warnings, Vec::<String>::new());
    assert_eq!(homogenised.unwrap().cv_cm_per_s, scenario.simulate(&progress)?.homogenised.unwrap().cv_cm_per_s);
    let ModelReport { outcome, cv_cm_per_s, far_edge_ms, unknowns, steps, setup_s, solve_s, probes, rotation, .. } =
        fine.unwrap();
    assert_eq!((outcome, steps), (Outcome::Propagated, 240_usize));
    assert!((390_usize..=405).contains(&unknowns) && setup_s >= 0.0_f64 && solve_s >= 0.0_f64);
    assert!((45.0_f64..60.0).contains(&cv_cm_per_s.unwrap()) && (5.0_f64..9.0).contains(&far_edge_ms.unwrap()));
    let ProbeReport { at_mm, activations_ms, apd90_ms, .. } = probes[0].clone();
    let activations_ms: Vec<f64> = activations_ms;
    assert_eq!((at_mm, activations_ms.len(), apd90_ms), ([1.5_f64, 0.1], 1, None::<f64>));
    let RotationReport { frequency_hz, tips, .. } = rotation.unwrap();
    assert_eq!((frequency_hz, tips), (None::<f64>, 0_usize));
    Ok(())
}

#[test]
fn each_kind_of_error_is_returned() {
    let progress = Progress::default();
    assert!(matches!(Scenario::blank(0, 0).simulate(&progress), Err(Error::Input(_))));
    assert!(matches!(Scenario::blank(2, 2).save("no/such/folder/a.toml"), Err(Error::Failed(_))));
    progress.cancel();
    assert_eq!(Scenario::blank(20, 20).simulate(&progress), Err(Error::Cancelled));
    assert_eq!(Error::Input(String::from("why")).to_string(), Error::Failed(String::from("why")).to_string());
}
