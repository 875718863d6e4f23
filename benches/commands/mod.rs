//! Benchmarks that run the program as a command, each time in a new process.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

const BENCHMARK: &str = "tests/data/masks/benchmark.png";
const THIS: &str = env!("CARGO_BIN_EXE_fibrolens");

/// The fine model of 30% patchy tissue, in the oldest format.
fn patchy(height_px: usize) -> String {
    format!(
        "format = 1\n[tissue]\nwidth_px = 1000\nheight_px = {height_px}\npattern = [{{ kind = 'patchy', density = 0.3 }}]"
    )
}

fn report(program: &str, input: &str, options: &str) -> Value {
    let output = Command::new(program).args(["run", input, "--json"]).args(options.split_whitespace()).output();
    serde_json::from_slice(&output.expect("the program runs").stdout).expect("it prints a report")
}

fn seconds(report: &Value, model: &str, part: &str) -> f64 {
    report[model][part].as_f64().expect("a report has its times")
}

fn solve_s(program: &str, input: &str, options: &str) -> f64 {
    seconds(&report(program, input, &format!("--models fine {options}")), "fine", "solve_s")
}

/// Prints the medians of two times, and the median and range of their ratio.
fn compare(what: &str, rounds: usize, pair: impl Fn() -> [f64; 2]) {
    let pairs: Vec<_> = (0..rounds).map(|_| pair()).collect();
    let sorted = |value: fn(&[f64; 2]) -> f64| {
        let mut values: Vec<_> = pairs.iter().map(value).collect();
        values.sort_by(f64::total_cmp);
        values
    };
    let (firsts, seconds, ratios) = (sorted(|pair| pair[0]), sorted(|pair| pair[1]), sorted(|pair| pair[0] / pair[1]));
    let middle = rounds / 2;
    println!(
        "{what}: {:.4} against {:.4} s: {:.2} times (from {:.2} to {:.2} in {rounds} rounds)",
        firsts[middle],
        seconds[middle],
        ratios[middle],
        ratios[0],
        ratios[rounds - 1]
    );
}

fn saved(folder: &Path, name: &str, text: &str) -> String {
    let path = folder.join(name);
    std::fs::write(&path, text).expect("the folder is writable");
    path.display().to_string()
}

/// Against an earlier build, which `FIBROLENS_EARLIER` names.
pub fn beats() -> fibrolens::Result<()> {
    let Ok(earlier) = std::env::var("FIBROLENS_EARLIER") else {
        println!("Set FIBROLENS_EARLIER to the program of an earlier build, to compare whole beats with it.");
        return Ok(());
    };
    let folder = tempfile::tempdir().expect("there is a folder for temporary files");
    let sheet = saved(folder.path(), "sheet.toml", &patchy(1000));
    // A scenario of the oldest format has the paper's choices in every build.
    let mask = std::path::absolute(BENCHMARK).expect("the working folder exists");
    let benchmark =
        saved(folder.path(), "mask.toml", &format!("format = 1\ntissue.source.file = '{}'", mask.display()));
    for (what, input, options, rounds) in [
        ("benchmark.png, 10 ms, one thread", &*benchmark, "--duration-ms 10 --threads 1", 101),
        ("benchmark.png, 400 ms, one thread", &benchmark, "--duration-ms 400 --threads 1", 15),
        ("1000 × 1000, 400 ms, two threads", &sheet, "--duration-ms 400 --threads 2", 1),
        ("the paper's spiral, two threads", "preset:spiral-paper", "--threads 2", 1),
    ] {
        compare(what, rounds, || [&*earlier, THIS].map(|program| solve_s(program, input, options)));
    }
    Ok(())
}

pub fn sizes() -> fibrolens::Result<()> {
    let folder = tempfile::tempdir().expect("there is a folder for temporary files");
    let [sheet, strip] =
        [1000, 100].map(|height_px| saved(folder.path(), &format!("{height_px}.toml"), &patchy(height_px)));
    for duration_ms in [15, 400] {
        let on = |input: &str, threads: usize| {
            solve_s(THIS, input, &format!("--duration-ms {duration_ms} --threads {threads}"))
        };
        let rounds = if duration_ms < 100 { 7 } else { 3 };
        compare(&format!("{duration_ms} ms, 1000 × 1000 against ten of 1000 × 100"), rounds, || {
            [on(&sheet, 1), (0..10).map(|_| on(&strip, 1)).sum()]
        });
        compare(&format!("{duration_ms} ms, one thread against two"), rounds, || {
            [1, 2].map(|threads| on(&sheet, threads))
        });
        // They share no work and never wait for each other, so this is the most that a second thread can give on this machine.
        compare(&format!("{duration_ms} ms, two runs in turn against two at once"), rounds, || {
            let alone = || on(&sheet, 1);
            let (first_s, second_s) = std::thread::scope(|scope| {
                let other = scope.spawn(alone);
                (alone(), other.join().expect("the other run ends"))
            });
            [2.0 * alone(), first_s.midpoint(second_s)]
        });
    }
    Ok(())
}

pub fn set_up() -> fibrolens::Result<()> {
    for threads in [1, 2] {
        compare(&format!("benchmark.png, {threads} threads, homogenised set-up against the fine run"), 31, || {
            let report = report(THIS, BENCHMARK, &format!("--paper --threads {threads}"));
            [
                seconds(&report, "homogenised", "setup_s"),
                seconds(&report, "fine", "setup_s") + seconds(&report, "fine", "solve_s"),
            ]
        });
    }
    Ok(())
}

/// The default models on a million speckled pixels, each with its set-up.
pub fn defaults() -> fibrolens::Result<()> {
    let folder = tempfile::tempdir().expect("there is a folder for temporary files");
    let text =
        "format = 7\n[tissue]\nwidth_px = 1000\nheight_px = 1000\npattern = [{ kind = 'diffuse', density = 0.25 }]";
    let sheet = saved(folder.path(), "sheet.toml", text);
    let total_s = |model: &str, options: &str| {
        let report = report(THIS, &sheet, &format!("--models {model} --threads 2 {options}"));
        seconds(&report, model, "setup_s") + seconds(&report, model, "solve_s")
    };
    for (what, duration) in [("a front", ""), ("a whole beat", "--duration-ms 400")] {
        compare(&format!("{what}, fine against connected"), 5, || {
            ["fine", "homogenised"].map(|model| total_s(model, duration))
        });
        compare(&format!("{what}, split tensors against merged"), 5, || {
            ["split", "merged"].map(|parts| total_s("homogenised", &format!("--parts {parts} {duration}")))
        });
    }
    Ok(())
}
