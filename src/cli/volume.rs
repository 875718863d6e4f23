//! `fibrolens inspect` and `fibrolens homogenise`, for a volume.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_engine::volume::pieces::muscle_pieces;
use fibrolens_host::disk::{self, Draft};
use fibrolens_imaging::slide::placement::PixelSource;
use fibrolens_imaging::volume::{VolumeReading, VolumeSource};
use fibrolens_study::export::kind::Export;
use fibrolens_study::input::opening::Opening;
use fibrolens_study::input::scenario::is_scenario;
use fibrolens_study::scenario::presets;
use fibrolens_study::volume::{VolumeTensors, volume_settings};
use serde::Serialize;

use super::arguments::Output;
use super::idle::{Flags, Purpose};
use super::{note, print, print_json, warn, with_bar};

#[derive(Args)]
#[command(next_help_heading = "Volumes")]
pub struct VolumeOptions {
    /// The input is a stack of slices [default: if it has more than four]
    #[arg(long)]
    volume: bool,
    /// A second volume that marks the collagen, for an input that marks the wall
    #[arg(long, value_name = "FILE")]
    fibrosis: Option<PathBuf>,
}

impl VolumeOptions {
    pub fn are_given(&self) -> bool {
        self.volume || self.fibrosis.is_some()
    }

    /// The input as a volume, if it is one.
    pub fn read(&self, Opening { input, choices, .. }: &Opening) -> Result<Option<VolumeReading>> {
        if presets::named_by(input).is_some() || is_scenario(input) {
            if self.are_given() {
                refuse!(
                    "{} is a scenario of a sheet. Name the volume's own file, or leave out --volume and --fibrosis.",
                    input.display()
                );
            }
            return Ok(None);
        }
        with_bar(|progress| {
            VolumeSource { input, is_volume: self.volume, fibrosis: self.fibrosis.as_deref(), choices }.read(progress)
        })
    }
}

fn doubts(reading: &VolumeReading) -> Vec<String> {
    reading.doubts.iter().map(|doubt| doubt.text.clone()).collect()
}

/// What `fibrolens inspect` reports of a volume. Fractions are of all voxels, unless they say otherwise.
#[derive(Serialize)]
struct VolumeInspection {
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
    warnings: Vec<String>,
    #[serde(skip)]
    size: String,
}

impl VolumeInspection {
    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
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

pub fn inspect(reading: VolumeReading, json: bool) -> Result<()> {
    let voxels = &reading.voxels;
    let [muscle, collagen, empty] = [Pixel::Muscle, Pixel::Collagen, Pixel::Empty].map(|class| voxels.count(class));
    let largest = with_bar(|progress| muscle_pieces(voxels, progress))?.first().copied().unwrap_or(0);
    let share = |part: usize, whole: usize| part as f64 / whole.max(1) as f64;
    let facts = VolumeInspection {
        size_px: voxels.size_px(),
        size_mm: voxels.size_mm(),
        voxel_um: voxels.voxel_mm.map(|mm| 1000.0 * mm),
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
    };
    warn(&facts.warnings);
    print(|out| if json { print_json(&facts, out) } else { facts.write(out) })
}

pub fn homogenise(
    reading: &VolumeReading,
    Opening { overrides, .. }: &Opening,
    output: Output,
    flags: &Flags,
) -> Result<()> {
    note(&format!("Read as: {}.\nSize: {}.", reading.description, reading.size));
    warn(&[doubts(reading), reading.notes.clone()].concat());
    let (scenario, request) =
        (volume_settings(&reading.voxels, overrides)?, output.request(&[Export::Tensors], overrides));
    warn(&flags.warnings(Purpose::Homogenise(&scenario, request.as_ref())));
    let file = request.as_ref().map(|request| request.folder.join("tensors.csv"));
    if let Some((request, file)) = request.as_ref().zip(file.as_ref()) {
        if request.exports != [Export::Tensors] {
            refuse!("Of a volume, only the tensors can be exported. Leave out --export.");
        }
        disk::require_no_input(file)?;
        if file.exists() && !request.overwrite {
            return Err(disk::already_exists(file));
        }
        disk::ensure_folder(&request.folder)?;
    }
    let tensors = with_bar(|progress| VolumeTensors::solve(&reading.voxels, &scenario, overrides, progress))?;
    let Some(file) = file else { return print(|out| tensors.write_csv(out)) };
    Draft::with(&file, |out| tensors.write_csv(out))?.publish()?;
    note(&format!("Wrote {}.", file.display()));
    Ok(())
}
