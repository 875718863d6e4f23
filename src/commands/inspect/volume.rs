//! What `inspect` says of a volume.

use std::io::{self, Write};

use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_engine::volume::pieces::MusclePieces;
use fibrolens_imaging::slide::placement::PixelSource;
use fibrolens_imaging::volume::VolumeReading;
use serde::Serialize;

fn doubts(reading: &VolumeReading) -> Vec<String> {
    reading.doubts.iter().map(|doubt| doubt.text.clone()).collect()
}

/// What `fibrolens inspect` reports of a volume. Fractions are of all voxels, unless they say otherwise.
#[derive(Serialize)]
pub struct VolumeInspection {
    format: String,
    size_px: [usize; 3],
    size_mm: [f64; 3],
    voxel_um: [f64; 3],
    pixel_source: PixelSource,
    reading: String,
    collagen_fraction: f64,
    empty_fraction: f64,
    collagen_fraction_of_tissue: f64,
    /// The share of the muscle that is not in its largest piece.
    island_fraction_of_muscle: f64,
    doubts: Vec<String>,
    pub warnings: Vec<String>,
    #[serde(skip)]
    size: String,
}

impl VolumeInspection {
    pub fn of(reading: VolumeReading) -> Self {
        let voxels = &reading.voxels;
        let [muscle, collagen, empty] = [Pixel::Muscle, Pixel::Collagen, Pixel::Empty].map(|class| voxels.count(class));
        let largest = MusclePieces::of(voxels).largest();
        let share = |part: usize, whole: usize| part as f64 / whole.max(1) as f64;
        Self {
            size_px: voxels.size_px(),
            size_mm: reading.grid().size_mm(),
            voxel_um: reading.voxel_mm.map(|mm| 1000.0 * mm),
            collagen_fraction: share(collagen, muscle + collagen + empty),
            empty_fraction: share(empty, muscle + collagen + empty),
            collagen_fraction_of_tissue: share(collagen, muscle + collagen),
            island_fraction_of_muscle: share(muscle - largest, muscle),
            doubts: doubts(&reading),
            warnings: [doubts(&reading), reading.notes].concat(),
            format: reading.format,
            pixel_source: reading.pixel_source,
            reading: reading.description,
            size: reading.size,
        }
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let Self { format, size_px: [x, y, z], size, reading, .. } = self;
        let certainty = if self.doubts.is_empty() { "sure" } else { "a guess: see the warnings" };
        writeln!(
            out,
            "Volume    {format}, {x} × {y} × {z} voxels\nSize      {size}\nRead as   {reading}\nReading   {certainty}"
        )?;
        let [collagen, of_tissue, empty, islands] = [
            self.collagen_fraction,
            self.collagen_fraction_of_tissue,
            self.empty_fraction,
            self.island_fraction_of_muscle,
        ]
        .map(|share| 100.0 * share);
        writeln!(out, "Collagen  {collagen:.2}% of all voxels, {of_tissue:.2}% of the tissue")?;
        writeln!(out, "Empty     {empty:.2}%\nIslands   {islands:.2}% of the muscle")
    }
}
