//! `inspect`: how an image, a volume or a mesh is read.

mod image;
mod mesh;
mod volume;

use std::io::{self, Write};

use fibrolens_engine::error::{Result, refuse};
use fibrolens_imaging::image_file::Image;
use fibrolens_imaging::mesh::{is_mesh, read_mesh};
use fibrolens_imaging::volume::VolumeSource;
use fibrolens_study::input::opening::Opening;
use fibrolens_study::input::scenario::is_scenario;
use fibrolens_study::scenario::mesh::MeshTissue;
use fibrolens_study::scenario::mesh::text::MeshText;
use fibrolens_study::scenario::{Scenario, presets};
use serde::Serialize;

use self::image::ImageInspection;
use self::mesh::MeshInspection;
use self::volume::VolumeInspection;
use super::Console;
use super::idle::{Flags, Purpose};

/// What `inspect` reports. It serialises to what `--json` prints.
#[derive(Serialize)]
#[serde(untagged)]
pub enum Inspection {
    Image(ImageInspection),
    Volume(VolumeInspection),
    Mesh(MeshInspection),
}

impl Inspection {
    /// Reads the input. With the facts comes a scenario that holds the tissue as it was read, and is not checked.
    pub fn of(
        Opening { input, choices, overrides }: &Opening,
        flags: &Flags,
        console: &impl Console,
    ) -> Result<(Self, Scenario)> {
        if presets::named_by(input).is_some() || is_scenario(input) {
            let input = input.display();
            refuse!(
                "{input} is a scenario, and inspect says how an image is read. Name the image itself. To see the scenario, open \
                 it with `fibrolens {input}`; for its results, use `fibrolens run {input}`."
            );
        }
        console.warn(flags.warnings(Purpose::Inspect));
        let mut scenario = Scenario::blank(1, 1);
        let inspection = console.watch(|progress| {
            if is_mesh(input) {
                let reading = read_mesh(input, choices, progress)?;
                let facts = MeshInspection::of(&reading);
                scenario.tissue.mesh =
                    Some(MeshTissue { elements: Some(MeshText(reading.mesh)), ..Default::default() });
                scenario.tissue.fit_to_mesh();
                return Ok(Self::Mesh(facts));
            }
            if let Some(reading) = (VolumeSource { input, choices }).read(progress)? {
                let facts = VolumeInspection::of(reading.clone());
                scenario.take_volume_from(reading, input, choices);
                return Ok(Self::Volume(facts));
            }
            let (image, corners) = (Image::open(input, choices, progress)?, scenario.with(overrides).tissue.corners);
            let reading = image.read(choices, progress)?;
            scenario.take_tissue_from(&reading);
            Ok(Self::Image(ImageInspection::of(&image.first, reading, corners)))
        })?;
        console.warn(match &inspection {
            Self::Image(facts) => &facts.warnings,
            Self::Volume(facts) => &facts.warnings,
            Self::Mesh(facts) => &facts.warnings,
        });
        Ok((inspection, scenario))
    }

    /// Writes the facts for people to read.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Self::Image(facts) => facts.write(out),
            Self::Volume(facts) => facts.write(out),
            Self::Mesh(facts) => facts.write(out),
        }
    }
}
