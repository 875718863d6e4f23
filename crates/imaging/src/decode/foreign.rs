//! Formats that are known and not read: each is refused by name, with the way to get a mask out of it.

use std::path::Path;

use fibrolens_engine::error::{Error, Result};

const BIO_FORMATS: &str = "Open it in QuPath or Fiji, and export it as OME-TIFF.";
const SAVE_AS_PNG: &str = "Open it in the program that made it, and save the image as PNG or TIFF.";
const FROM_ROIS: &str = "It holds outlines and no pixels. In ImageJ, open it over its image, combine the ROIs with OR in the ROI Manager, use Edit › Selection › Create Mask, and save that as TIFF.";
const FROM_QUPATH: &str =
    "It holds outlines and no pixels. In QuPath, export the annotations as a labelled image, with LabeledImageServer.";
const FROM_DRAWING: &str = "Use the image that was placed in it, or export the page as PNG.";

/// Where the signature stands, the signature, the format and the remedy.
const SIGNATURES: [(usize, &[u8], &str, &str); 23] = [
    (0, b"%PDF", "a PDF document", FROM_DRAWING),
    (0, b"%!PS", "a PostScript drawing", FROM_DRAWING),
    (0, b"ZISRAWFILE", "a Zeiss CZI file", BIO_FORMATS),
    (0, b"\xDA\xCE\xBE\x0A", "a Nikon ND2 file", BIO_FORMATS),
    (0, b"\x70\0\0\0", "a Leica LIF file", BIO_FORMATS),
    (128, b"DICM", "a DICOM file", BIO_FORMATS),
    (208, b"MAP ", "an MRC file", BIO_FORMATS),
    (4, b"n+2\0", "a NIfTI-2 volume", "Save it as NIfTI-1."),
    (344, b"ni1\0", "the header of a NIfTI pair", "Save it as one .nii file."),
    (0, b"# vtk DataFile", "a VTK mesh", "Resample it to an image in ParaView, and save that as PNG or TIFF."),
    (0, b"Iout", "an ImageJ ROI", FROM_ROIS),
    (0, b"\xAC\xED\0\x05", "a QuPath data file, or other Java data", FROM_QUPATH),
    (0, b"8BPS", "a Photoshop document", SAVE_AS_PNG),
    (0, b"gimp xcf", "a GIMP document", SAVE_AS_PNG),
    (4, b"ftyphei", "a HEIC photograph", SAVE_AS_PNG),
    (4, b"ftypavi", "an AVIF image", SAVE_AS_PNG),
    (4, b"ftyp", "a film or a HEIF image", SAVE_AS_PNG),
    (0, b"\xFF\x0A", "a JPEG XL image", SAVE_AS_PNG),
    (4, b"JXL ", "a JPEG XL image", SAVE_AS_PNG),
    (0, b"\x76\x2F\x31\x01", "an OpenEXR image", SAVE_AS_PNG),
    (
        0,
        b"\xD0\xCF\x11\xE0",
        "an old Office, Olympus OIB or Zeiss ZVI file",
        "Save a sheet as CSV, or export an image from Fiji as TIFF.",
    ),
    (0, b"\x80\x04\x95", "a Python pickle", "Save the array with numpy.save."),
    (0, b"\x80\x05\x95", "a Python pickle", "Save the array with numpy.save."),
];

/// These have no signature of their own, or open as a TIFF that is only a thumbnail or a tangle.
const EXTENSIONS: [(&str, &str, &str); 7] = [
    ("mrxs", "a 3DHISTECH MIRAX slide", BIO_FORMATS),
    ("vsi", "an Olympus VSI slide", BIO_FORMATS),
    ("ndpi", "a Hamamatsu NDPI slide", BIO_FORMATS),
    ("vms", "a Hamamatsu VMS slide", BIO_FORMATS),
    ("isyntax", "a Philips iSyntax slide", "Export it from the scanner's software as TIFF."),
    ("qpproj", "a QuPath project", FROM_QUPATH),
    ("pkl", "a Python pickle", "Save the array with numpy.save."),
];

fn refusal(format: &str, remedy: &str) -> Error {
    Error::Input(format!("It is {format}, which Fibrolens does not read. {remedy}"))
}

/// `start` is the first of the file's bytes.
pub fn refuse_known(path: &Path, start: &[u8]) -> Result<()> {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let text = String::from_utf8_lossy(&start[..start.len().min(2048)]);
    let text = text.trim_start_matches(['\u{feff}', ' ', '\t', '\r', '\n']);
    let by_name =
        EXTENSIONS.iter().find(|(known, ..)| extension == *known).map(|&(_, format, remedy)| (format, remedy));
    // Pixels may spell a signature that does not stand first, so the formats that are read come before those.
    let is_tiff_or_array = [&b"II"[..], b"MM", b"BM", b"\x93NUMPY", b"\x89", b"P5", b"P6", b"NRRD", b"ObjectType"]
        .iter()
        .any(|magic| start.starts_with(magic));
    let signed = SIGNATURES.iter().find(|(at, signature, ..)| {
        !is_tiff_or_array && start.get(*at..).is_some_and(|rest| rest.starts_with(signature))
    });
    let by_text = match text.chars().next() {
        Some('{' | '[') if text.contains("\"Feature") || text.contains("\"coordinates\"") => {
            Some(("GeoJSON", FROM_QUPATH))
        }
        Some('{') if text.contains('"') => Some(("JSON", "Export the mask as PNG, TIFF or CSV.")),
        Some('<') if text.contains("<svg") => Some(("an SVG drawing", FROM_DRAWING)),
        Some('<') if text.contains("<Annotation") || text.contains("<ASAP") => {
            Some(("an XML file of annotations", FROM_QUPATH))
        }
        Some('<') if text.starts_with("<?xml") || text.starts_with("<VTKFile") => Some(("an XML file", SAVE_AS_PNG)),
        _ if extension == "mat" && start.get(2..4) == Some(&[0, 0]) => {
            Some(("a MATLAB file of version 4", "Save it again with -v7."))
        }
        _ => None,
    };
    let known = by_name.or(signed.map(|&(_, _, format, remedy)| (format, remedy))).or(by_text);
    known.map_or(Ok(()), |(format, remedy)| Err(refusal(format, remedy)))
}

/// For a ZIP archive that holds these files, and no array.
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
