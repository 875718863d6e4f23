//! The declaration of every setting for reading an image. Their keys are those of `[tissue.source.choices]`.

use fibrolens_imaging::options::ReadingOptions;

use crate::scenario::setting::{CommandKind, Declaration, Group, Setting, SettingValue, declare_settings};

/// The commands that read a volume or a mesh, apart from a plain run.
const OF_VOLUMES: &[CommandKind] = &[CommandKind::Inspect, CommandKind::Homogenise, CommandKind::Compare];

declare_settings! { ReadingOptions;
    Reading {
        PIXEL_SIZE = field("pixel_um", |choices| &mut choices.pixel_um)
            .about("Pixel size", "The side of the image's pixels")
            .flag("pixel-um", "UM").common().by_default("the file's own, else 10");
        COLLAGEN = field("collagen", |choices| &mut choices.collagen)
            .about("Collagen", "Which pixels are collagen: white, black, #rrggbb, or stored values such as 1,3")
            .flag("collagen", "WHICH").common();
        EMPTY = field("empty", |choices| &mut choices.empty)
            .about("Empty space", "Which pixels are empty space, in the same forms, or none").flag("empty", "WHICH");
        MUSCLE = field("muscle", |choices| &mut choices.muscle)
            .about("Muscle", "The colour of muscle in a stained section, as #rrggbb").flag("muscle", "COLOUR");
        THRESHOLD = field("threshold", |choices| &mut choices.threshold)
            .about("Threshold", "The stored value that divides a grey image, or in a stain the share of the way from muscle's colour to collagen's")
            .flag("threshold", "X").by_default("Otsu's; 0.5 in a stain");
        STAIN = field("stain", |choices| &mut choices.stain)
            .about("Stain", "The stain of a colour micrograph").flag("stain", "STAIN").by_default("recognised from its hues");
        EXAMPLES = field("examples", |choices| &mut choices.examples)
            .about("Examples", "A picture with strokes to learn from: muscle in red, collagen in green and empty space in blue")
            .flag("examples", "FILE");
        EXAMPLES_ON = field("examples_on", |choices| &mut choices.examples_on)
            .about("Examples' image", "The image that the examples were drawn on, if it is another of the same stain")
            .flag("examples-on", "IMAGE");
        CHANNEL = field("channel", |choices| &mut choices.channel)
            .about("Channel", "Read this channel alone, counted from 0").flag("channel", "N");
        PAGE = field("page", |choices| &mut choices.page)
            .about("Page", "The page of a stack, or the level of a pyramid, counted from 1").flag("page", "N");
        VARIABLE = field("variable", |choices| &mut choices.variable)
            .about("Variable", "The array to read from a .mat, .npz or HDF5 file")
            .flag("variable", "NAME").by_default("the one that looks like a mask");
        CROP = field("crop_px", |choices| &mut choices.crop_px)
            .about("Crop", "Keep this part of the image").flag("crop", "LEFT,TOP,W,H").common();
        ROTATION = field("rotate_deg", |choices| &mut choices.rotate_deg)
            .about("Rotation", "Turn the image anticlockwise, after cropping").flag("rotate", "DEG");
        SPECKS = field("speck_px", |choices| &mut choices.speck_px)
            .about("Specks", "Remove specks of up to this area").flag("remove-specks", "N");
        RESAMPLE = field("resample_um", |choices| &mut choices.resample_um)
            .about("New pixel size", "Resample to square pixels, or cubic voxels, of this size").flag("resample-um", "UM");
        KEEP_STRANDS = field("keep_strands", |choices| &mut choices.keep_strands)
            .about("Keep strands", "When resampling, keep thin strands of collagen unbroken").flag("keep-strands", "");
    }
    Volumes {
        VOLUME = field("volume", |choices| &mut choices.volume)
            .about("Volume", "The input is a stack of slices").flag("volume", "").by_default("if it has more than four").used_by(OF_VOLUMES);
        FIBROSIS = field("fibrosis", |choices| &mut choices.fibrosis)
            .about("Fibrosis", "A second volume that marks the collagen, for an input that marks the wall. For a mesh, a picture or a volume that lies over it").flag("fibrosis", "FILE").used_by(OF_VOLUMES);
        SLICES = field("slices", |choices| &mut choices.slices)
            .about("Slices", "Keep these slices of a volume, counted from 1").flag("slices", "FIRST,LAST").used_by(OF_VOLUMES);
    }
    Meshes {
        MESH_UNIT = field("mesh_unit", |choices| &mut choices.mesh_unit).about("Unit", "The unit of a mesh's coordinates")
            .flag("mesh-unit", "UNIT").by_default("by its size, with a doubt").used_by(OF_VOLUMES);
        MESH_FIBRES = field("mesh_fibres", |choices| &mut choices.mesh_fibres)
            .about("Fibres", "The mesh's field of fibres, or a .lon, .axi or .ortho file")
            .flag("mesh-fibres", "NAME|FILE").by_default("found").used_by(OF_VOLUMES);
        TEXTURE = field("texture", |choices| &mut choices.texture)
            .about("Texture", "A mask or a micrograph whose collagen gives a mesh's densities their texture")
            .flag("texture", "FILE").by_default("a generated pattern").used_by(OF_VOLUMES);
    }
}

fn field<V: SettingValue>(
    key: &'static str,
    field: fn(&mut ReadingOptions) -> &mut V,
) -> Declaration<ReadingOptions, V> {
    crate::scenario::setting::field(key, field)
}
