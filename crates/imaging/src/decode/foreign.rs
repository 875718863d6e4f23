//! Formats that are known and not read: each is refused by name, with the way to get a mask out of it.

use std::path::Path;

use fibrolens_engine::error::Error;
use file_format::FileFormat;

const BIO_FORMATS: &str = "Open it in QuPath or Fiji, and export it as OME-TIFF.";
const SAVE_AS_PNG: &str = "Open it in the program that made it, and save the image as PNG or TIFF.";
const FROM_ROIS: &str = "It holds outlines and no pixels. In ImageJ, open it over its image, combine the ROIs with OR in the ROI Manager, use Edit › Selection › Create Mask, and save that as TIFF.";
const FROM_QUPATH: &str =
    "It holds outlines and no pixels. In QuPath, export the annotations as a labelled image, with LabeledImageServer.";
const FROM_DRAWING: &str = "Use the image that was placed in it, or export the page as PNG.";

/// The extensions, name and remedy of each unread format that users of microscopes and simulators meet. Some of these files
/// open as a TIFF that is only a thumbnail or is garbled, so the extension decides and not the content.
const BY_EXTENSION: [(&[&str], &str, &str); 15] = [
    (&["czi", "zvi"], "a Zeiss CZI or ZVI file", BIO_FORMATS),
    (&["nd2"], "a Nikon ND2 file", BIO_FORMATS),
    (&["lif"], "a Leica LIF file", BIO_FORMATS),
    (&["mrc"], "an MRC file", BIO_FORMATS),
    (&["mrxs"], "a 3DHISTECH MIRAX slide", BIO_FORMATS),
    (&["vsi", "oib"], "an Olympus VSI or OIB file", BIO_FORMATS),
    (&["ndpi", "vms"], "a Hamamatsu NDPI or VMS slide", BIO_FORMATS),
    (&["isyntax"], "a Philips iSyntax slide", "Export it from the scanner's software as TIFF."),
    (&["roi"], "an ImageJ ROI", FROM_ROIS),
    (&["qpproj", "qpdata"], "a QuPath project or data file", FROM_QUPATH),
    (&["geojson", "json"], "GeoJSON or other JSON", FROM_QUPATH),
    (&["xml"], "an XML file of annotations", FROM_QUPATH),
    (&["vtk", "vtu", "vti"], "a VTK mesh", "Resample it to an image in ParaView, and save that as PNG or TIFF."),
    (&["hdr"], "the header of a NIfTI pair", "Save it as one .nii file."),
    (&["pkl"], "a Python pickle", "Save the array with numpy.save."),
];

fn refusal(format: &str, remedy: &str) -> Error {
    Error::Input(format!("It is {format}, which Fibrolens does not read. {remedy}"))
}

pub fn by_name(path: &Path) -> Option<Error> {
    let extension = path.extension()?.to_str()?.to_ascii_lowercase();
    let known = BY_EXTENSION.iter().find(|(extensions, ..)| extensions.contains(&extension.as_str()));
    known.map(|(_, format, remedy)| refusal(format, remedy))
}

/// The error for a file that no decoder takes, if its first bytes, `start`, show what format it is in.
pub fn by_content(start: &[u8]) -> Option<Error> {
    let format = FileFormat::from_bytes(start);
    let remedy = match format {
        FileFormat::ArbitraryBinaryData | FileFormat::PlainText | FileFormat::Empty => return None,
        FileFormat::DigitalImagingAndCommunicationsInMedicine => BIO_FORMATS,
        FileFormat::PortableDocumentFormat | FileFormat::Postscript | FileFormat::ScalableVectorGraphics => {
            FROM_DRAWING
        }
        FileFormat::CompoundFileBinary => "Save a sheet as CSV, or a picture as PNG.",
        _ => SAVE_AS_PNG,
    };
    let short_name = format.short_name().map(|name| format!(" ({name})")).unwrap_or_default();
    Some(refusal(&format!("in the format {}{short_name}", format.name()), remedy))
}

/// The error for a ZIP archive that holds no NumPy array. `names` lists the files in it.
pub fn archive(names: &[String]) -> Error {
    let holds = |ending: &str| names.iter().any(|name| name.ends_with(ending));
    if holds(".roi") {
        refusal("a set of ImageJ ROIs", FROM_ROIS)
    } else if holds("[Content_Types].xml") || holds("content.xml") {
        refusal("an Excel or other office document", "Save the sheet as CSV, or the picture as PNG.")
    } else if holds(".zarray") || holds("zarr.json") {
        refusal("a Zarr store", BIO_FORMATS)
    } else {
        refusal("a ZIP archive", "Unpack it, and open the image inside.")
    }
}
