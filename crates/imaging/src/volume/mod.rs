//! Reads a stack of slices as a volume of muscle, collagen and empty space.

mod stack;
#[cfg(test)]
mod tests;

use std::array::from_fn;
use std::path::Path;
use std::sync::Arc;

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::mesh::cells::CellGrid;
use fibrolens_engine::mesh::shape::shifted;
use fibrolens_engine::numbers::figures;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::mask::{Pixel, PixelRect};
use fibrolens_engine::volume::fibres::{VectorField, cross, dot, unit};
use fibrolens_engine::volume::grid::{VoxelGrid, number_of};
use fibrolens_engine::volume::voxels::Voxels;
use fibrolens_host::disk;
use fibrolens_host::free_memory::require;
use serde::{Deserialize, Serialize};

use self::stack::decode_stack;
use crate::decode::Stacking;
use crate::doubt::{Doubt, Topic};
use crate::options::ReadingOptions;
use crate::slide::picture::Picture;
use crate::slide::placement::{PIXEL_UM, PixelSize, PixelSource};
use crate::slide::reading::MOST_FIBROSIS;
use crate::slide::region::PictureRegion;
use crate::slide::rule::{Kind, Rule};
use crate::slide::scale::ScanPosition;
use crate::slide::threshold::Dial;

/// Voxels of this size come from a scanner, whose masks more often mark a wall than its fibrosis.
const LEAST_SCANNED_UM: f64 = 100.0;
/// Two files are on one grid if the sides of their voxels agree to this share.
const SAME_SIZE: f64 = 0.005;

/// Where a volume comes from.
#[derive(Clone, Copy)]
pub struct VolumeSource<'a> {
    /// A file, or a folder of slices.
    pub input: &'a Path,
    pub choices: &'a ReadingOptions,
}

/// What a stack's file holds, from which its reading options are chosen.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StackOutline {
    pub size_px: [usize; 3],
    /// The width of a voxel, as the file or the options give it.
    pub pixel_um: f64,
    pub channels: usize,
    /// The arrays in the file, and the one that is read.
    pub variables: Vec<String>,
    pub variable: Option<String>,
}

/// A volume, with all that the user should know about how it was read.
#[derive(Clone, Serialize, Deserialize)]
pub struct VolumeReading {
    pub voxels: Arc<Voxels>,
    /// How its values were classified, unless it came as two masks.
    pub classing: Option<(Kind, Option<Dial>)>,
    /// A voxel's sides along x, y and z. The first two are equal.
    pub voxel_mm: [f64; 3],
    /// Whether the voxels are the mirror image of what was scanned, by the axes that the file gives.
    pub is_mirrored: bool,
    pub format: String,
    /// Which values were taken for which class, in words.
    pub description: String,
    /// The volume's size, its voxels' size and where that came from, in words.
    pub size: String,
    pub pixel_source: PixelSource,
    pub doubts: Vec<Doubt>,
    /// Remarks on what was done without guessing.
    pub notes: Vec<String>,
}

impl VolumeSource<'_> {
    fn stack(&self, progress: &Progress) -> Result<Option<Picture>> {
        let is_told = self.choices.names_a_volume() || self.input.is_dir();
        if self.choices.page.is_some() && !is_told {
            return Ok(None);
        }
        let stacking = if is_told { Stacking::Always } else { Stacking::IfDeep };
        decode_stack(self.input, self.choices, stacking, progress)
    }

    /// What the input holds. None if [`Self::read`] gives none.
    pub fn outline(&self, progress: &Progress) -> Result<Option<StackOutline>> {
        Ok(self.stack(progress)?.map(|stack| StackOutline {
            size_px: size_of_stack(&stack),
            pixel_um: PixelSize::of(&stack, self.choices).um,
            channels: stack.colour_channels(),
            variables: stack.variables,
            variable: stack.variable,
        }))
    }

    /// Reads the input. None if it is one picture, or if one of its pages was asked for.
    pub fn read(&self, progress: &Progress) -> Result<Option<VolumeReading>> {
        let Some(stack) = self.stack(progress)? else { return Ok(None) };
        self.check_choices()?;
        let reading = match &self.choices.fibrosis {
            Some(fibrosis) => self.wall_with(stack, fibrosis.as_ref(), progress)?,
            None => self.classified(&stack, progress)?,
        };
        self.cropped_and_resampled(reading).map(Some)
    }

    /// Reads the input as the fibrosis of a mesh, with where it lies if the file says. In a plain mask, what is marked is collagen.
    pub fn read_fibrosis(&self, progress: &Progress) -> Result<Option<(VolumeReading, Option<CellGrid>)>> {
        let Some(stack) = self.stack(progress)? else { return Ok(None) };
        self.check_choices()?;
        let position = stack.scale.position.filter(|_| stack.slices > 1);
        let step = |position: ScanPosition| dot(position.steps[0], position.steps[0]).sqrt();
        // A step of 1 with no unit may stand for an unknown size, but here it is in a mesh's space.
        let pixel_um = self
            .choices
            .pixel_um
            .or(position.filter(|_| stack.scale.width_um.is_none()).map(|position| 1000.0 * step(position)));
        let source = VolumeSource { choices: &ReadingOptions { pixel_um, ..self.choices.clone() }, ..*self };
        let reading = match marked(&stack, self.input)
            .ok()
            .filter(|_| !self.choices.names_classes() && stack.colour_channels() == 1)
        {
            Some(marks) => {
                let classes = marks.map(|is_marked| if is_marked { Pixel::Collagen } else { Pixel::Muscle }).collect();
                source.reading(&stack, classes, "collagen is what it marks".into())?
            }
            None => source.classified(&stack, progress)?,
        };
        let (mm_per_unit, [left, top, ..]) = (
            position.map_or(1.0, |position| reading.voxel_mm[0] / step(position)),
            self.choices.crop_px.unwrap_or_default(),
        );
        let reading = source.cropped_and_resampled(reading)?;
        let Some(ScanPosition { origin, steps }) = position else { return Ok(Some((reading, None))) };
        let [right, down, front] = steps.map(|step| unit(step).unwrap_or_default());
        if (dot(cross(right, down), front).abs() - 1.0).abs() > 1e-4 {
            refuse!("The axes of {} are not square to each other. Resample it to square ones.", self.input.display());
        }
        let first = [left, top, self.choices.slices.map_or(0, |[first, _]| first - 1)];
        let top_left = (0..3).fold(origin, |at, axis| shifted(at, steps[axis], first[axis] as f64 - 0.5));
        let corner_mm = shifted(top_left.map(|part| part * mm_per_unit), down, reading.grid().size_mm()[1]);
        let cells = CellGrid { grid: reading.grid(), corner_mm, axes: [right, down.map(|part| -part), front] };
        Ok(Some((reading, Some(cells))))
    }

    fn cropped_and_resampled(&self, mut reading: VolumeReading) -> Result<VolumeReading> {
        if self.choices.crop_px.is_some() || self.choices.slices.is_some() {
            reading.voxels = cropped(&reading.voxels, self.choices)?.into();
        }
        reading.resample(self.choices.resample_um)?;
        let [x, y, z] = reading.grid().size_mm().map(|mm| figures(mm, 3));
        reading.size = format!("{x} × {y} × {z} mm {}", reading.size);
        Ok(reading)
    }

    fn check_choices(&self) -> Result<()> {
        let choices = self.choices;
        let for_images = [
            ("--page", choices.page.is_some()),
            ("--examples", choices.has_examples()),
            ("--rotate", choices.rotate_deg.is_some()),
            ("--remove-specks", choices.speck_px.is_some()),
            ("--keep-strands", choices.keep_strands),
        ];
        if let Some((flag, _)) = for_images.into_iter().find(|(_, is_given)| *is_given) {
            refuse!(
                "{flag} is for one picture, and {} is read as a volume. Leave it out, or read one slice with --page alone.",
                self.input.display()
            );
        }
        if choices.fibrosis.is_some() && choices.names_classes() {
            refuse!(
                "With --fibrosis, the first file marks the wall and the second the collagen, by any value but 0. Leave out the options that name classes."
            );
        }
        Ok(())
    }

    /// A reading of a stack with these classes, and the voxel size that its file or the options give.
    fn reading(&self, stack: &Picture, classes: Vec<Pixel>, description: String) -> Result<VolumeReading> {
        let (pixel, scale) = (PixelSize::of(stack, self.choices), &stack.scale);
        let sides_um = [Some(1.0), scale.oblong(), scale.slice_aspect].map(|aspect| pixel.um * aspect.unwrap_or(1.0));
        if let Some(um) = sides_um.into_iter().find(|um| !PIXEL_UM.contains(um)) {
            refuse!(
                "A voxel with a side of {um} µm cannot be used. Give a width from {} to {} µm (--pixel-um).",
                PIXEL_UM.start(),
                PIXEL_UM.end()
            );
        }
        let mut doubts = stack.doubts.clone();
        doubts.extend(
            scale
                .doubt
                .iter()
                .filter(|_| self.choices.pixel_um.is_none())
                .map(|text| Doubt::new(Topic::PixelSize, text)),
        );
        if scale.slice_aspect.is_none() && stack.slices > 1 && scale.width_um.is_some() {
            let text = "The file gives the size of a pixel, but not the distance between slices, so the voxels were taken for cubes. If they are not, save it with that distance.";
            doubts.push(Doubt::new(Topic::PixelSize, text));
        }
        let [x, y, z] = sides_um.map(|um| figures(um, 5));
        Ok(VolumeReading {
            voxels: Voxels::new(size_of_stack(stack), classes)?.into(),
            classing: None,
            voxel_mm: sides_um.map(|um| um / 1000.0),
            is_mirrored: scale.is_mirrored,
            format: stack.format.clone(),
            description: stack.variable.as_ref().map(|name| format!("variable {name}; ")).unwrap_or_default()
                + &description,
            size: format!("at {x} × {y} × {z} µm a voxel ({})", pixel.origin),
            pixel_source: pixel.source,
            doubts,
            notes: stack.notes.clone(),
        })
    }

    /// Reads one stack by the rules for an image.
    fn classified(&self, stack: &Picture, progress: &Progress) -> Result<VolumeReading> {
        stack.check_channel(self.choices.channel)?;
        progress.begin("Classifying the voxels");
        let rule = Rule::choose(&PictureRegion::whole(stack, self.choices.channel), None, self.choices, progress)?;
        let whole = PictureRegion::whole(stack, rule.channel);
        let (classes, dial) = rule.classify(&whole, progress)?;
        let (classes, _) = classes.into_raw_vec_and_offset();
        let mut reading = self.reading(stack, classes, rule.describe(&whole))?;
        reading.doubts.extend(rule.doubts.iter().cloned());
        if self.choices.collagen.is_none() && rule.doubts.is_empty() {
            reading.doubts.extend(polarity_doubt(&reading));
        }
        Ok(VolumeReading { classing: Some((rule.kind, dial)), ..reading })
    }

    fn wall_with(&self, wall: Picture, fibrosis: &Path, progress: &Progress) -> Result<VolumeReading> {
        let [wall_name, name] = [self.input, fibrosis].map(disk::file_name);
        let classes =
            marked(&wall, self.input)?.map(|is_wall| if is_wall { Pixel::Muscle } else { Pixel::Empty }).collect();
        let description = format!("the wall is what {wall_name} marks, and collagen is what {name} marks within it");
        let mut reading = self.reading(&wall, classes, description)?;
        drop(wall);
        let stack = decode_stack(fibrosis, &ReadingOptions::default(), Stacking::Always, progress)?
            .expect("it is always taken for a stack");
        let width_um =
            stack.scale.width_um.as_ref().map(|&(um, _)| um).filter(|_| reading.pixel_source == PixelSource::File);
        let has_other_voxels = width_um.is_some_and(|um| (um / 1000.0 / reading.voxel_mm[0] - 1.0).abs() > SAME_SIZE);
        if size_of_stack(&stack) != reading.voxels.size_px() || has_other_voxels {
            let [[x, y, z], [own_x, own_y, own_z]] = [reading.voxels.size_px(), size_of_stack(&stack)];
            let other = if has_other_voxels { ", of another size" } else { "" };
            refuse!(
                "{wall_name} has {x} × {y} × {z} voxels, and {name} has {own_x} × {own_y} × {own_z}{other}. Resample the fibrosis to the wall's grid."
            );
        }
        let mut outside = 0;
        for (class, _) in Arc::make_mut(&mut reading.voxels)
            .as_mut_slice()
            .iter_mut()
            .zip(marked(&stack, fibrosis)?)
            .filter(|(_, is_marked)| *is_marked)
        {
            if *class == Pixel::Empty { outside += 1 } else { *class = Pixel::Collagen }
        }
        reading.notes.extend(
            (outside > 0).then(|| {
                format!("{outside} of the voxels that {name} marks lie outside the wall, and were left empty.")
            }),
        );
        Ok(reading)
    }
}

fn size_of_stack(stack: &Picture) -> [usize; 3] {
    [stack.width, stack.height / stack.slices, stack.slices]
}

/// Whether each voxel of a mask is marked. A stack with several values besides zero is refused, since it may mark other things too.
fn marked<'a>(stack: &'a Picture, file: &Path) -> Result<impl Iterator<Item = bool> + use<'a>> {
    let values = || (0..stack.area()).map(|voxel| stack.sample(voxel, None).map_or(0.0, |sample| sample.value));
    let mut marks = values().filter(|&value| value != 0.0);
    if let Some((first, other)) = marks.next().and_then(|first| Some((first, marks.find(|&value| value != first)?))) {
        refuse!(
            "{} has the values {first} and {other} besides 0, so it is not one mask. Save the wall, and the fibrosis, each as 0 and 1.",
            file.display()
        );
    }
    Ok(values().map(|value| value != 0.0))
}

fn polarity_doubt(VolumeReading { voxels, voxel_mm, .. }: &VolumeReading) -> Option<Doubt> {
    let [muscle, collagen, empty] = [Pixel::Muscle, Pixel::Collagen, Pixel::Empty].map(|class| voxels.count(class));
    let share = collagen as f64 / (muscle + collagen).max(1) as f64;
    let text = if share > MOST_FIBROSIS {
        format!(
            "As read, {:.0}% of the tissue is collagen, so collagen and muscle may be the wrong way round. Name the collagen (--collagen).",
            100.0 * share
        )
    } else if collagen > 0 && empty == 0 && 1000.0 * voxel_mm[0] >= LEAST_SCANNED_UM {
        "What the scan marks was taken for collagen, and all else for muscle. If it marks a wall, give its fibrosis too (--fibrosis), or name the classes (--collagen none --empty 0).".into()
    } else {
        return None;
    };
    Some(Doubt::new(Topic::Polarity, text))
}

/// The same rectangle of each slice that is kept.
fn cropped(voxels: &Voxels, choices: &ReadingOptions) -> Result<Voxels> {
    let [width, height, depth] = voxels.size_px();
    let (PixelRect { cols, rows }, [first, last]) =
        (choices.crop_within([width, height])?, choices.slices.unwrap_or([1, depth]));
    if first == 0 || first > last || last > depth {
        refuse!("The slices {first} to {last} are not among the volume's {depth}. Give FIRST,LAST, counted from 1.");
    }
    let kept = [cols, rows, first - 1..last];
    Voxels::new(kept.clone().map(|range| range.len()), voxels.rows(&kept).flatten().copied().collect())
}

impl VolumeReading {
    pub fn grid(&self) -> VoxelGrid {
        VoxelGrid { size_px: self.voxels.size_px(), voxel_mm: self.voxel_mm }
    }

    /// Makes the voxels cubes of a size, if one is given, and else makes them as high as they are wide.
    fn resample(&mut self, side_um: Option<f64>) -> Result<()> {
        let [width_mm, height_mm, depth_mm] = self.voxel_mm;
        if side_um.is_some_and(|um| !PIXEL_UM.contains(&um)) {
            refuse!(
                "Voxels cannot be resampled to that size. Give one from {} to {} µm (--resample-um).",
                PIXEL_UM.start(),
                PIXEL_UM.end()
            );
        }
        let voxel_mm =
            side_um.map_or([width_mm.min(height_mm), width_mm.min(height_mm), depth_mm], |um| [um / 1000.0; 3]);
        if voxel_mm != self.voxel_mm {
            let before = self.voxels.count(Pixel::Collagen) as f64 / self.grid().count() as f64;
            (self.voxels, self.voxel_mm) = (resampled(&self.voxels, self.grid(), voxel_mm)?.into(), voxel_mm);
            let ([x, y, z], after) = (
                voxel_mm.map(|mm| figures(1000.0 * mm, 4)),
                self.voxels.count(Pixel::Collagen) as f64 / self.grid().count() as f64,
            );
            self.notes.push(format!(
                "The voxels were resampled to {x} × {y} × {z} µm. Collagen was {:.1}% of them, and is {:.1}%.",
                100.0 * before,
                100.0 * after
            ));
        }
        Ok(())
    }
}

/// The volume on other voxels, each of which takes the commonest class of those that it covers.
fn resampled(voxels: &Voxels, grid: VoxelGrid, voxel_mm: [f64; 3]) -> Result<Voxels> {
    let ratios: [f64; 3] = from_fn(|axis| voxel_mm[axis] / grid.voxel_mm[axis]);
    let size_px = from_fn(|axis| ((grid.size_px[axis] as f64 / ratios[axis]).round() as usize).max(1));
    Voxels::check_size(size_px).map_err(|error| error.after("The resampled volume is too large."))?;
    require(size_px.iter().product(), "Resampling", |_| "Choose larger voxels (--resample-um).".into())?;
    Voxels::from_fn(size_px, |voxel| {
        let line = |axis: usize, share: f64| {
            (((voxel[axis] as f64 + share) * ratios[axis]) as usize).min(grid.size_px[axis] - 1)
        };
        let covered = from_fn(|axis| {
            if ratios[axis] > 1.0 {
                line(axis, 1e-6)..line(axis, 1.0 - 1e-6) + 1
            } else {
                line(axis, 0.5)..line(axis, 0.5) + 1
            }
        });
        // The voxel in the middle breaks a tie.
        let mut votes = [0; 3];
        votes[voxels.get(from_fn(|axis| line(axis, 0.5))) as usize] = 1;
        voxels.rows(&covered).flatten().for_each(|&class| votes[class as usize] += 2);
        [Pixel::Muscle, Pixel::Collagen, Pixel::Empty]
            .into_iter()
            .max_by_key(|&class| votes[class as usize])
            .unwrap_or(Pixel::Empty)
    })
}

/// Reads a fibre's x, y and z for each voxel of a volume of some size. A voxel whose three are zero, or no numbers, has none.
pub fn read_vectors(file: &Path, size_px: [usize; 3], progress: &Progress) -> Result<VectorField> {
    let stack = decode_stack(file, &ReadingOptions::default(), Stacking::Always, progress)?
        .expect("it is always taken for a stack");
    if stack.channels != 3 || size_of_stack(&stack) != size_px {
        let ([x, y, z], [own_x, own_y, own_z]) = (size_px, size_of_stack(&stack));
        refuse!(
            "{} has {} values for each of {own_x} × {own_y} × {own_z} voxels, and the volume needs 3 for each of {x} × {y} × {z}. \
             Save the fibres as an array of the shape ({z}, {y}, {x}, 3).",
            file.display(),
            stack.channels
        );
    }
    Ok(VectorField::from_fn(size_px, |voxel| Some(from_fn(|axis| stack.stored(number_of(voxel, size_px), axis)))))
}
