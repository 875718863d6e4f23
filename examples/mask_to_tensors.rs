//! Prints the effective tensor of each block of a mask: `cargo run --example mask_to_tensors -- MASK.png`.

use fibrolens::{Conditions, Material, Progress, Scenario};

fn main() -> fibrolens::Result<()> {
    let progress = Progress::default();
    let mut scenario = match std::env::args_os().nth(1) {
        Some(path) => Scenario::open(path, &progress)?,
        None => Scenario::preset("patch")?,
    };
    scenario.homogenisation.block_px = 50;
    scenario.homogenisation.bc = Conditions::Periodic;

    let blocks = scenario.homogenise(&progress)?;
    for row in 0..blocks.rows() {
        for col in 0..blocks.cols() {
            let Material { phi, tensor, .. } = blocks.get(col, row);
            println!(
                "({col}, {row}): φ {phi:.2}, Dxx {:.4}, Dxy {:+.4}, Dyy {:.4} mm²/ms",
                tensor.xx, tensor.xy, tensor.yy
            );
        }
    }
    Ok(())
}
