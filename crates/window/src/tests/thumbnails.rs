//! Paints the gallery's pictures, and checks those that are built in. To renew them, run
//! `FIBROLENS_WRITE_DOCS=1 cargo test thumbnails -- --ignored`.

use fibrolens_engine::error::Result;
use fibrolens_engine::homogenise::correction::Correction;
use fibrolens_engine::measure::observer::LiveFronts;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_study::render::colour::Paper;
use fibrolens_study::render::scene::Scene;
use fibrolens_study::render::viewport::Viewport;
use fibrolens_study::render::volume::Shown;
use fibrolens_study::scenario::Scenario;
use fibrolens_study::scenario::homogenisation::Homogenisation;
use fibrolens_study::scenario::presets::PRESETS;
use fibrolens_study::scenario::run::ModelKind;
use tiny_skia::{Pixmap, PixmapPaint, Transform};

use crate::ui::dialogs::gallery::{PICTURE_DOTS, PICTURES_TO_A_ROW, corner_of, pictures};

/// A wave is pictured when it has come `SHOWN_SHARE` of its way, or has stood still for `STILL_MS`.
const SHOWN_SHARE: f64 = 0.7;
const STILL_MS: f64 = 3.0;
/// A spiral is pictured this long after its last stimulus, when it has made a turn.
const TURN_MS: f64 = 390.0;
/// A fine spiral takes minutes, so the homogenised one is shown, on a grid this coarse.
const SPIRAL_SPACING_MM: f64 = 0.5;
const GAP_DOTS: usize = 4;

fn picture_ms(lesson: &Scenario) -> Option<f64> {
    lesson.lesson.as_ref()?.picture_ms
}

/// Runs a lesson to the moment that best makes its point, and returns the scene then.
pub fn moment(lesson: &Scenario, progress: &Progress) -> Result<Scene> {
    let mut scenario = lesson.clone();
    if let Some(picture_ms) = picture_ms(lesson) {
        let mut run = scenario.start(progress)?;
        run.advance_to(picture_ms, progress)?;
        return Ok(Scene::of(&run));
    }
    if !scenario.run.track_rotation {
        let mut run = scenario.start(progress)?;
        while !run.live_fronts().values().all(|live_fronts| has_come_far(live_fronts, run.time_ms())) {
            run.advance_to(run.time_ms() + 0.25, progress)?;
        }
        return Ok(Scene::of(&run));
    }
    scenario.run.models = vec![ModelKind::Homogenised];
    scenario.homogenisation = Homogenisation {
        block_px: (SPIRAL_SPACING_MM / scenario.tissue.grid().pixel_mm).round().max(1.0) as usize,
        correction: Some(Correction::Matched),
        ..Homogenisation::paper()
    };
    let mut run = scenario.start(progress)?;
    run.advance_to(scenario.protocol_end_ms() + TURN_MS, progress)?;
    Ok(Scene::of(&run))
}

/// How far the first wave has come, as a share of its way, and when it came there.
fn reach(live_fronts: &LiveFronts) -> Option<(f64, f64)> {
    let front = live_fronts.fronts.first()?;
    let passage = front.passages_until(f64::INFINITY).last()?;
    Some((passage.distance_mm / front.length_mm, passage.time_ms))
}

fn has_come_far(live_fronts: &LiveFronts, now_ms: f64) -> bool {
    let (share, time_ms) = reach(live_fronts).unwrap_or_default();
    share >= SHOWN_SHARE || now_ms - time_ms >= STILL_MS
}

/// Paints a lesson's thumbnail, with a pane for each model that ran: stacked if the tissue is long, and else side by side.
fn thumbnail(lesson: &Scenario, progress: &Progress) -> Result<Pixmap> {
    let scene = moment(lesson, progress)?;
    let shown = Shown::new(&scene, lesson.lesson.as_ref().map(|lesson| lesson.view).unwrap_or_default());
    let (layers, is_volume) = (shown.layers(), scene.scenario.tissue.volume.is_some());
    let kinds: Vec<_> = scene.scenario.run.kinds().take(if is_volume { 1 } else { 2 }).collect();
    let size_px = shown.flat.blocks().far_corner();
    let all_dots = PICTURE_DOTS;
    let split = usize::from(size_px.x > 1.5 * size_px.y);
    let mut dots = all_dots;
    dots[split] = (all_dots[split] + GAP_DOTS) / kinds.len() - GAP_DOTS;
    if kinds.len() == 1 {
        // A spiral needs the whole of its sheet.
        dots = Viewport::fitting(shown.flat.scenario.tissue.size_px(), all_dots).dots;
    }
    // The tissue is cropped to fill the thumbnail, and the crop is centred on the fronts.
    let px_per_dot = (size_px.x / dots[0] as f64).min(size_px.y / dots[1] as f64);
    let shown_px = PointPx::new(dots[0] as f64, dots[1] as f64).map(|dots| dots * px_per_dot);
    let shares = scene.live_fronts.values().filter_map(|live_fronts| reach(live_fronts)).map(|(share, _)| share);
    let fronts_px = size_px.x * shares.sum::<f64>() / kinds.len() as f64;
    let left_px = (fronts_px - shown_px.x / 2.0).min(size_px.x - shown_px.x).max(0.0);
    let viewport = Viewport { corner_px: PointPx::new(left_px, (size_px.y - shown_px.y) / 2.0), px_per_dot, dots };
    let mut picture =
        Pixmap::new(all_dots[0] as u32, all_dots[1] as u32).expect("a thumbnail is neither empty nor huge");
    let [red, green, blue] = Paper::new(true).background;
    picture.fill(tiny_skia::Color::from_rgba8(red, green, blue, 255));
    for (number, &kind) in kinds.iter().enumerate() {
        let pane = shown.pane(&layers, kind, &viewport, Paper::new(true));
        let mut corner = [0, 1].map(|axis| if kinds.len() == 1 { (all_dots[axis] - dots[axis]) as i32 / 2 } else { 0 });
        corner[split] += (number * (dots[split] + GAP_DOTS)) as i32;
        picture.draw_pixmap(corner[0], corner[1], pane.as_ref(), &PixmapPaint::default(), Transform::identity(), None);
    }
    Ok(picture)
}

#[test]
#[ignore = "runs every lesson"]
fn the_built_in_pictures_are_those_of_the_lessons() {
    const MOST_MEAN_DIFFERENCE: f64 = 8.0;
    let [width, height] = PICTURE_DOTS.map(|dots| dots as u32);
    let lessons = PRESETS.map(|(name, _)| thumbnail(&Scenario::preset(name).unwrap(), &Progress::default()).unwrap());
    let [cols, rows] = [PICTURES_TO_A_ROW, lessons.len().div_ceil(PICTURES_TO_A_ROW)].map(|count| count as u32);
    let sheet = image::RgbImage::from_fn(width * cols, height * rows, |col, row| {
        let lesson = lessons.get((row / height * cols + col / width) as usize);
        let dot = lesson.and_then(|lesson| lesson.pixel(col % width, row % height));
        dot.map_or([0; 3], |dot| [dot.red(), dot.green(), dot.blue()]).into()
    });
    if std::env::var_os("FIBROLENS_WRITE_DOCS").is_some() {
        let file = std::fs::File::create("src/ui/dialogs/gallery.jpg").unwrap();
        return image::codecs::jpeg::JpegEncoder::new_with_quality(file, 85).encode_image(&sheet).unwrap();
    }
    let built_in = pictures();
    for (place, (name, _)) in PRESETS.into_iter().enumerate() {
        let [left, top] = corner_of(place).map(|dots| dots as u32);
        let dots = (top..top + height).flat_map(|row| (left..left + width).map(move |col| (col, row)));
        let differences = dots.map(|(col, row)| sheet.get_pixel(col, row)[1].abs_diff(built_in.get_pixel(col, row)[1]));
        let mean = differences.map(f64::from).sum::<f64>() / f64::from(width * height);
        assert!(mean < MOST_MEAN_DIFFERENCE, "{name}: {mean}");
    }
}
