//! Prints the figures of `docs/performance.md`, and more. `cargo bench -- WORD` runs only the parts whose name holds the word.
//!
//! Each figure is the best of a few runs, and the two sides of a ratio take turns, since other load comes and goes.

mod commands;

use std::time::Instant;

use fibrolens::{
    CellModel, Conditions, Method, ModelKind, ModelReport, Pattern, PatternKind, Progress, Result, Scenario,
};
use fibrolens_imaging::testing::tiff_writer;

const MODELS: [(&str, ModelKind, Method); 3] = [
    ("fine", ModelKind::Fine, Method::Tensor),
    ("tensors", ModelKind::Homogenised, Method::Tensor),
    ("connected", ModelKind::Homogenised, Method::Connected),
];

fn as_in_the_paper(mut scenario: Scenario) -> Scenario {
    scenario.use_paper_choices();
    scenario
}

fn benchmark_mask() -> Result<Scenario> {
    Scenario::open("tests/data/masks/benchmark.png", &Progress::default()).map(as_in_the_paper)
}

fn diffuse(width_px: usize, height_px: usize, kind: ModelKind) -> Scenario {
    let mut scenario = as_in_the_paper(Scenario::blank(width_px, height_px));
    scenario.tissue.patterns.push(Pattern::default());
    scenario.run.models = vec![kind];
    scenario
}

fn lasting(mut scenario: Scenario, duration_ms: f64) -> Scenario {
    scenario.run.duration_ms = Some(duration_ms);
    scenario
}

fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads can be started").install(work)
}

/// The quickest run of each scenario, on its number of threads.
fn best<const N: usize>(rounds: usize, cases: [(&Scenario, usize); N]) -> Result<[ModelReport; N]> {
    let mut reports = [const { Vec::new() }; N];
    for _ in 0..rounds {
        for ((scenario, threads), reports) in cases.iter().zip(&mut reports) {
            let report = on_threads(*threads, || scenario.simulate(&Progress::default()))?;
            reports.extend(report.fine.or(report.homogenised));
        }
    }
    Ok(reports.map(|reports| {
        reports.into_iter().min_by(|a, b| total_s(a).total_cmp(&total_s(b))).expect("there was a round")
    }))
}

fn total_s(report: &ModelReport) -> f64 {
    report.setup_s + report.solve_s
}

fn ns_per_node_step(report: &ModelReport) -> f64 {
    1e9 * report.solve_s / (report.steps * report.unknowns) as f64
}

fn kernels() -> Result<()> {
    let mut front = lasting(benchmark_mask()?, 10.0);
    front.run.models = vec![ModelKind::Fine];
    let mut plateau = lasting(front.clone(), 100.0);
    plateau.tissue.pixel_um = 100.0;
    let [front, plateau] = best(9, [(&front, 1), (&plateau, 1)])?;
    println!(
        "benchmark.png, first 10 ms, one thread: {:.4} s for each simulated ms, {:.1} ns a node and step",
        front.solve_s / 10.0,
        ns_per_node_step(&front)
    );
    println!(
        "the same at 100 µm for 100 ms, where the cell model is most of the work: {:.1} ns",
        ns_per_node_step(&plateau)
    );
    Ok(())
}

fn models() -> Result<()> {
    let (fine, coarse) = (diffuse(1000, 1000, ModelKind::Fine), diffuse(1000, 1000, ModelKind::Homogenised));
    let [fine_1, fine_2, coarse_1, coarse_2] = best(3, [(&fine, 1), (&fine, 2), (&coarse, 1), (&coarse, 2)])?;
    println!(
        "1000 × 1000, one crossing: {:.2} s on one thread, {:.2} s on two: {:.2} times",
        fine_1.solve_s,
        fine_2.solve_s,
        fine_1.solve_s / fine_2.solve_s
    );
    let faster = |fine: &ModelReport, coarse: &ModelReport| {
        (fine.solve_s / fine.steps as f64) / (coarse.solve_s / coarse.steps as f64)
    };
    println!(
        "a step at block 10 against a fine one: {:.0} times as fast on one thread, {:.0} on two",
        faster(&fine_1, &coarse_1),
        faster(&fine_2, &coarse_2)
    );
    Ok(())
}

fn cells() -> Result<()> {
    let mut benchmark = benchmark_mask()?;
    benchmark.run.models = vec![ModelKind::Fine];
    for (pixel_um, duration_ms) in [(10.0, 10.0), (100.0, 100.0), (100.0, 400.0)] {
        let [epicardial, atrial] = [CellModel::Epicardial, CellModel::Atrial].map(|cell| {
            let mut scenario = lasting(benchmark.clone(), duration_ms);
            (scenario.tissue.cell, scenario.tissue.pixel_um) = (cell, pixel_um);
            scenario
        });
        let [epicardial, atrial] = best(5, [(&epicardial, 1), (&atrial, 1)])?.map(|report| ns_per_node_step(&report));
        println!(
            "benchmark.png at {pixel_um} µm for {duration_ms} ms, one thread: atrial {atrial:.1} and epicardial {epicardial:.1} ns a node and step: {:.1} times",
            atrial / epicardial
        );
    }
    let anchored = Scenario::preset("ablation")?;
    let mut free = anchored.clone();
    free.tissue.patterns.clear();
    for (name, spiral) in [("an anchored", anchored), ("a free", free)] {
        let once = |_| {
            let mut run = spiral.start(&Progress::default())?;
            run.advance_to(1000.0, &Progress::default())?;
            let started = Instant::now();
            run.advance_to(3000.0, &Progress::default()).map(|()| started.elapsed().as_secs_f64())
        };
        let seconds = on_threads(2, || (0..3).map(once).collect::<Result<Vec<_>>>())?;
        let least_s = seconds.into_iter().fold(f64::MAX, f64::min);
        println!(
            "{name} spiral of light cells, 256 × 256, both models, two threads: {:.2} times real time",
            2.0 / least_s
        );
    }
    Ok(())
}

fn connected() -> Result<()> {
    let patchy = |side_px: usize, kind: ModelKind, duration_ms: f64| {
        let mut scenario = diffuse(side_px, side_px, kind);
        (scenario.tissue.patterns[0].kind, scenario.tissue.patterns[0].density) = (PatternKind::Patchy, 0.3);
        scenario.homogenisation.method = Method::Connected;
        lasting(scenario, duration_ms)
    };
    let [small] = best(3, [(&patchy(1000, ModelKind::Homogenised, 400.0), 2)])?;
    let [fine] = best(1, [(&patchy(1000, ModelKind::Fine, 400.0), 2)])?;
    println!(
        "connected, 1000 × 1000 for 400 ms: {} times fewer unknowns; set-up {:.2} s and steps {:.2} s, against {:.1} s: {:.0} times as fast",
        fine.unknowns / small.unknowns,
        small.setup_s,
        small.solve_s,
        total_s(&fine),
        total_s(&fine) / total_s(&small)
    );
    for side_px in [2000, 5000] {
        let [large] = best(1, [(&patchy(side_px, ModelKind::Homogenised, 400.0), 2)])?;
        let megapixels = (side_px * side_px) as f64 / 1e6;
        println!(
            "{megapixels} million pixels, for each pixel: set-up {:.2} and steps {:.2} times as long",
            large.setup_s / megapixels / small.setup_s,
            large.solve_s / megapixels / small.solve_s
        );
        peak_bytes().inspect(|bytes| println!("peak memory: {:.0} bytes a pixel", bytes / megapixels / 1e6));
    }
    Ok(())
}

/// Each option against the same run without it, over the time in which all their fronts are on their way.
/// For runs that differ by less than the machine's speed drifts: the median ratio of many close pairs.
fn cost_of(with: &Scenario, without: &Scenario, pairs: usize) -> Result<String> {
    let pair = |_| best(1, [(with, 1), (without, 1)]).map(|[with, without]| total_s(&with) / total_s(&without));
    let mut ratios = (0..pairs).map(pair).collect::<Result<Vec<_>>>()?;
    ratios.sort_by(f64::total_cmp);
    let [low, median, high] = [1, 2, 3].map(|quarters| ratios[quarters * pairs / 4]);
    Ok(format!("{median:.2} times as long (quartiles {low:.2} and {high:.2})"))
}

fn electrodes() -> Result<()> {
    let place = |number: u32| [0.1 + 0.2 * f64::from(number % 5), 0.125 + 0.25 * f64::from(number / 5)];
    for (width_px, height_px, pairs) in [(400, 100, 21), (640, 640, 7)] {
        let [width_mm, height_mm] = [width_px, height_px].map(|px| f64::from(px) / 100.0);
        let electrode = |[x, y]: [f64; 2]| format!("{{ at_mm = [{}, {}] }}", x * width_mm, y * height_mm);
        let twenty = format!("run.electrode = [{}]", (0..20).map(place).map(electrode).collect::<Vec<_>>().join(", "));
        for (name, kind, method) in MODELS {
            let scenario = |keys: &str| -> Result<Scenario> {
                let text = format!("format = 6\n{keys}\ntissue = {{ width_px = {width_px}, height_px = {height_px} }}");
                let mut scenario = Scenario::from_toml(&text)?;
                scenario.tissue.patterns.push(Pattern::default());
                (scenario.run.models, scenario.homogenisation.method) = (vec![kind], method);
                Ok(scenario)
            };
            for (what, keys) in [("20 electrodes", &*twenty), ("a voltage map", "run.recording.map = 'bipolar'")] {
                let cost = cost_of(&scenario(keys)?, &scenario("")?, pairs)?;
                println!("{width_px} × {height_px}, {name}, {what}: {cost}");
            }
        }
    }
    Ok(())
}

fn report() -> Result<()> {
    let folder = tempfile::tempdir().expect("there is a folder for temporary files");
    let input = folder.path().join("sheet.toml");
    let mut scenario = diffuse(640, 640, ModelKind::Fine);
    scenario.tissue.patterns[0].kind = PatternKind::Patchy;
    scenario.save(&input)?;
    let seconds = |kind: &str| {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_fibrolens"));
        command
            .arg("run")
            .arg(&input)
            .args(["--threads", "2", "--force", "--export", kind, "--out"])
            .arg(folder.path().join(kind));
        let started = Instant::now();
        assert!(command.output().is_ok_and(|output| output.status.success()));
        started.elapsed().as_secs_f64()
    };
    let [run_s, report_s] = ["mask", "report"].map(seconds);
    println!(
        "640 × 640, two threads: {report_s:.1} s with a report, and {run_s:.1} s without: {:.0} times",
        report_s / run_s
    );
    Ok(())
}

fn options() -> Result<()> {
    let scenario = |keys: &str, kind: ModelKind, method: Method| -> Result<Scenario> {
        let mut scenario =
            Scenario::from_toml(&format!("format = 3\n[tissue]\nwidth_px = 600\nheight_px = 600\n{keys}"))?;
        scenario.tissue.patterns.push(Pattern::default());
        scenario.run.models = vec![kind];
        scenario.homogenisation.method = method;
        Ok(lasting(scenario, 12.0))
    };
    let (closed, oblique, field) = ("corners = 'closed'", "fibre_angle_deg = 30", "fibres.from = 'round:3,-2'");
    for (name, kind, method) in MODELS {
        for (what, with, without) in [
            ("closed corners", closed.into(), ""),
            ("closed corners, with fibres at 30°", format!("{closed}\n{oblique}"), oblique),
            ("a field of fibres, against 30°", field.into(), oblique),
            ("both, against 30°", format!("{closed}\n{field}"), oblique),
        ] {
            let (with, without) = (scenario(&with, kind, method)?, scenario(without, kind, method)?);
            println!("{name}, {what}: {}", cost_of(&with, &without, if name == "tensors" { 41 } else { 11 })?);
        }
    }
    Ok(())
}

/// The most memory that this process has held, where the system says.
fn peak_bytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(
        1024.0
            * status
                .lines()
                .find_map(|line| line.strip_prefix("VmHWM:"))?
                .trim_end_matches("kB")
                .trim()
                .parse::<f64>()
                .ok()?,
    )
}

fn scaling() -> Result<()> {
    // One length, so that the same share of each sheet is at work.
    let [small, middle, large] =
        [250, 2500, 25_000].map(|height_px| lasting(diffuse(400, height_px, ModelKind::Fine), 10.0));
    // First, since the allocator keeps what earlier runs have freed, and that would count.
    let [large] = best(1, [(&large, 1)])?;
    peak_bytes().inspect(|bytes| println!("peak memory at 10 million pixels: {:.0} bytes a pixel", bytes / 1e7));
    let [small, middle] = best(3, [(&small, 1), (&middle, 1)])?;
    let [a, b, c] = [small, middle, large].map(|report| ns_per_node_step(&report));
    println!(
        "0.1, 1 and 10 million pixels, one thread: {a:.1}, {b:.1} and {c:.1} ns a node and step: {:.2} times",
        b.max(c) / a
    );
    Ok(())
}

fn paper() -> Result<()> {
    let mut spiral = lasting(Scenario::preset("spiral-paper")?, 900.0);
    spiral.run.models = vec![ModelKind::Fine];
    let [strip] = best(1, [(&diffuse(5000, 500, ModelKind::Fine), 2)])?;
    println!("the 50 × 5 mm strip, two threads: crossed in {:.1} s", total_s(&strip));
    let seconds = on_threads(2, || {
        let mut run = spiral.start(&Progress::default())?;
        run.advance_to(600.0, &Progress::default())?;
        let started = Instant::now();
        run.finish(&Progress::default()).map(|()| started.elapsed().as_secs_f64())
    })?;
    println!("the spiral grid from 600 to 900 ms, two threads: {:.0} simulated ms a second", 300.0 / seconds);
    Ok(())
}

fn homogenising() -> Result<()> {
    let mask = diffuse(1000, 1000, ModelKind::Homogenised).mask(&Progress::default())?;
    let mut scenario = as_in_the_paper(Scenario::from_mask((*mask).clone()));
    for (block_px, bc) in [10, 25]
        .into_iter()
        .flat_map(|block_px| [Conditions::Linear, Conditions::Confined, Conditions::Periodic].map(|bc| (block_px, bc)))
    {
        (scenario.homogenisation.block_px, scenario.homogenisation.bc) = (block_px, bc);
        let timed = |work: &(dyn Fn() -> Result<fibrolens::Blocks> + Sync)| {
            let once = |_| {
                let started = Instant::now();
                on_threads(2, work).map(|_| started.elapsed().as_secs_f64())
            };
            (0..3).map(once).try_fold(f64::MAX, |least, seconds| Ok(least.min(seconds?)))
        };
        let (whole_s, before) =
            (timed(&|| scenario.homogenise(&Progress::default()))?, scenario.homogenise(&Progress::default())?);
        let mut painted = Scenario::from_mask(fibrolens::Mask::from_fn(1000, 1000, |col, row| {
            if (450..550).contains(&col) && (500..508).contains(&row) {
                fibrolens::Pixel::Collagen
            } else {
                mask.get(col, row)
            }
        })?);
        painted.use_paper_choices();
        painted.homogenisation = scenario.homogenisation;
        let stroke_s: f64 = timed(&|| painted.homogenise_after(&before, &Progress::default()))?;
        let blocks = (before.cols() * before.rows()) as f64;
        println!(
            "homogenising 1000 × 1000 at block {block_px}, {bc:?}: {whole_s:.2} s, {:.0} µs a block; after a stroke {:.1} ms",
            1e6 * whole_s / blocks,
            1e3 * stroke_s
        );
    }
    Ok(())
}

fn reading() -> Result<()> {
    let folder = tempfile::tempdir().expect("there is a folder for temporary files");
    let write =
        |name: &str, bytes: &[u8]| std::fs::write(folder.path().join(name), bytes).expect("the folder is writable");
    let open_s = |file: &str, choices: &str| {
        write(
            "open.toml",
            format!("format = 2\n[tissue.source]\nfile = \"{file}\"\nchoices = {{ {choices} }}").as_bytes(),
        );
        let once = |_| {
            let started = Instant::now();
            on_threads(2, || Scenario::open(folder.path().join("open.toml"), &Progress::default()))
                .map(|_| started.elapsed().as_secs_f64())
        };
        (0..3).map(once).try_fold(f64::MAX, |least, seconds| Ok::<_, fibrolens::Error>(least.min(seconds?)))
    };
    write("slide.svs", &tiff_writer::whole_slide(|_, _| true));
    let crop = "crop_px = [16000, 16000, 8000, 8000]";
    let resampled_s = open_s("slide.svs", &format!("{crop}, resample_um = 10.0"))?;
    let (whole_s, full_s) = (open_s("slide.svs", "")?, open_s("slide.svs", crop)?);
    println!(
        "a 40,000 × 40,000 pyramid: 2 × 2 mm at 10 µm in {resampled_s:.2} s, {:.0} times as fast as all of it ({whole_s:.2} s) and {:.0} times as fast as at 0.25 µm ({full_s:.2} s)",
        whole_s / resampled_s,
        full_s / resampled_s
    );
    peak_bytes()
        .inspect(|bytes| println!("peak memory, with the 64 million pixels of the last: {:.0} MB", bytes / 1e6));

    let mask = diffuse(125, 125, ModelKind::Fine).mask(&Progress::default())?;
    let colour = |col: usize, row: usize| {
        let rgb: [u8; 3] =
            if mask.get(col / 8, row / 8) == fibrolens::Pixel::Muscle { [225, 190, 110] } else { [200, 90, 100] };
        std::array::from_fn::<_, 3, _>(|i| rgb[i] + ((col * col + 7 * row * row + 11 * i * col) % 29) as u8)
    };
    let pixels = (0..1_000_000).flat_map(|at| colour(at % 1000, at / 1000)).collect();
    write("section.tif", &tiff_writer::file(&[tiff_writer::Page::new([1000; 2], 3, vec![pixels])]));
    let dot = |col: usize| {
        let class = if mask.get(col, 60) == fibrolens::Pixel::Muscle { "muscle" } else { "collagen" };
        format!("\"{class} 7: {},484\"", 8 * col + 4)
    };
    let strokes = format!("strokes = [{}]", (0..125).map(dot).collect::<Vec<_>>().join(", "));
    let (stain_s, taught_s) = (open_s("section.tif", "")?, open_s("section.tif", &strokes)?);
    println!(
        "a megapixel: by its stain in {stain_s:.2} s, and taught by examples in {taught_s:.2} s: {:.1} times",
        taught_s / stain_s
    );
    Ok(())
}

fn main() -> Result<()> {
    let filter = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    type Part = (&'static str, fn() -> Result<()>);
    let parts: [Part; 15] = [
        ("defaults", commands::defaults),
        ("beats", commands::beats),
        ("sizes", commands::sizes),
        ("set-up", commands::set_up),
        ("reading", reading),
        ("kernels", kernels),
        ("models", models),
        ("cells", cells),
        ("connected", connected),
        ("options", options),
        ("electrodes", electrodes),
        ("report", report),
        ("homogenising", homogenising),
        ("paper", paper),
        ("scaling", scaling),
    ];
    parts.into_iter().filter(|(name, _)| name.contains(&filter)).try_for_each(|(_, part)| part())
}
