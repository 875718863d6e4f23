//! The connected model's error against τ on a folder of masks, each crossed from the left and from the bottom.
//!
//!     cargo run --release --example convergence -- MASKS plot.svg
//!
//! In order of name, the first, third and so on are the masks that the method was designed on.

use std::fmt::Write;
use std::path::PathBuf;

use fibrolens::{Method, Outcome, Progress, Region, Scenario, Side};
use rayon::prelude::*;

const BLOCKS_PX: [usize; 8] = [3, 4, 6, 8, 10, 14, 20, 25];

struct Crossing {
    relaxation_ms: f64,
    error_percent: f64,
    is_wrong: bool,
    unknowns: [usize; 2],
}

fn cross(mask: &PathBuf, side: Side, block_px: usize) -> Result<Crossing, String> {
    let mut scenario = Scenario::open(mask, &Progress::default()).map_err(|error| error.to_string())?;
    scenario.use_paper_choices();
    scenario.stimuli[0].region = Region::Edge { side, width_mm: None };
    (scenario.homogenisation.method, scenario.homogenisation.block_px) = (Method::Connected, block_px);
    let report = scenario.simulate(&Progress::default()).map_err(|error| error.to_string())?;
    let crossing = || {
        let (fine, connected) = report.fine.zip(report.homogenised)?;
        Some(Crossing {
            relaxation_ms: connected.pieces?.relaxation_ms,
            error_percent: report.comparison?.activation_error_percent?,
            is_wrong: (fine.outcome == Outcome::Propagated) != (connected.outcome == Outcome::Propagated),
            unknowns: [fine.unknowns, connected.unknowns],
        })
    };
    crossing().ok_or(format!("No wave starts in {}.", mask.display()))
}

/// Prints a row for each block, and returns τ with the mean and the worst error.
fn measure(masks: &[&PathBuf]) -> Result<Vec<[f64; 3]>, String> {
    let cases: Vec<_> = masks.iter().flat_map(|&mask| [(mask, Side::Left), (mask, Side::Bottom)]).collect();
    let mut points = Vec::new();
    for block_px in BLOCKS_PX {
        let runs = cases.par_iter().map(|&(mask, side)| cross(mask, side, block_px)).collect::<Result<Vec<_>, _>>()?;
        let tau_ms = runs.first().ok_or("Give a folder with two PNG masks at least.")?.relaxation_ms;
        let mean = runs.iter().map(|run| run.error_percent).sum::<f64>() / runs.len() as f64;
        let worst = runs.iter().map(|run| run.error_percent).fold(0.0, f64::max);
        let [fine, connected] = [0, 1].map(|model| runs.iter().map(|run| run.unknowns[model] as f64).sum::<f64>());
        let wrong = runs.iter().filter(|run| run.is_wrong).count();
        println!(
            "block {block_px}, τ {tau_ms:.4} ms: {:.0} times fewer unknowns, mean {mean:.2}%, worst {worst:.1}%, {wrong} wrong of {}",
            fine / connected,
            runs.len()
        );
        points.push([tau_ms, mean, worst]);
    }
    Ok(points)
}

/// Both axes are logarithmic.
fn plot(halves: &[(&str, &str, Vec<[f64; 3]>)]) -> Result<String, std::fmt::Error> {
    let x = |tau_ms: f64| 70.0 + 240.0 * (tau_ms / 0.003).log10();
    let y = |percent: f64| 330.0 - 100.0 * (percent / 0.05).log10();
    let mut svg = String::from(
        "<svg xmlns='http://www.w3.org/2000/svg' width='760' height='380' font-family='sans-serif' font-size='13'>\n\
         <rect width='760' height='380' fill='white'/>\n\
         <text x='310' y='372' text-anchor='middle'>τ (ms)</text>\n\
         <text transform='translate(20 180) rotate(-90)' text-anchor='middle'>Activation error (%)</text>\n",
    );
    for tau_ms in [0.003, 0.01, 0.03, 0.1, 0.3] {
        writeln!(svg, "<path d='M{:.1} 30V330' stroke='#ddd'/>", x(tau_ms))?;
        writeln!(svg, "<text x='{:.1}' y='350' text-anchor='middle'>{tau_ms}</text>", x(tau_ms))?;
    }
    for percent in [0.1, 0.3, 1.0, 3.0, 10.0, 30.0] {
        writeln!(svg, "<path d='M70 {:.1}H550' stroke='#ddd'/>", y(percent))?;
        writeln!(svg, "<text x='62' y='{:.1}' text-anchor='end'>{percent}</text>", y(percent) + 4.0)?;
    }
    let mut key_y = 40;
    for (half, colour, points) in halves {
        for (column, what, dashes) in [(1, "mean", "none"), (2, "worst", "5 4")] {
            let line: String =
                points.iter().map(|point| format!("{:.1},{:.1} ", x(point[0]), y(point[column]))).collect();
            let style = format!("fill='none' stroke='{colour}' stroke-width='2' stroke-dasharray='{dashes}'");
            writeln!(svg, "<polyline points='{line}' {style}/>")?;
            writeln!(svg, "<path d='M570 {key_y}h24' {style}/><text x='600' y='{}'>{half}: {what}</text>", key_y + 4)?;
            key_y += 22;
        }
    }
    Ok(svg + "</svg>\n")
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let paths: Vec<_> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let [folder, picture] = &paths[..] else { return Err("Give a folder of masks, and the SVG file to write.".into()) };
    let mut masks = folder.read_dir()?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>()?;
    masks.retain(|path| path.extension().is_some_and(|extension| extension == "png"));
    masks.sort();
    let mut halves = Vec::new();
    for (half, colour, first) in [("held out", "#de7c10", 1), ("designed on", "#3090d6", 0)] {
        println!("{half}:");
        halves.push((half, colour, measure(&masks.iter().skip(first).step_by(2).collect::<Vec<_>>())?));
    }
    Ok(std::fs::write(picture, plot(&halves)?)?)
}
