//! The size of a pixel, from a file's metadata.

/// Screen and printer resolutions, which programs write when they know nothing.
const PLACEHOLDER_DPI: [f64; 15] =
    [1.0, 2.54, 72.0, 75.0, 90.0, 96.0, 100.0, 120.0, 144.0, 150.0, 192.0, 200.0, 300.0, 400.0, 600.0];
pub const UM_PER_INCH: f64 = 25_400.0;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scale {
    /// A pixel's width, and the metadata that gave it.
    pub width_um: Option<(f64, &'static str)>,
    /// A pixel's height over its width, if the file says.
    pub aspect: Option<f64>,
    /// Why a stated size was not used.
    pub doubt: Option<String>,
}

impl Scale {
    /// From the width and height of a pixel in some unit, whose length in µm may be unknown.
    pub fn new([width, height]: [f64; 2], unit_um: Option<f64>, origin: &'static str) -> Self {
        let sound = |value: &f64| value.is_finite() && *value > 0.0;
        let width_um = unit_um.map(|unit_um| width * unit_um).filter(sound);
        let placeholder = |um: &f64| {
            PLACEHOLDER_DPI.iter().any(|dpi| {
                (UM_PER_INCH / um / dpi - 1.0).abs() < 2e-4
                    || unit_um == Some(1e4) && (1e4 / um - (dpi / 2.54).floor()).abs() < 1e-6
            })
        };
        // A size given in µm or less was meant, whatever it comes to in dpi.
        let in_print_units = unit_um.is_some_and(|unit_um| unit_um >= 1e4);
        let width_um = width_um.filter(|um| !(in_print_units && placeholder(um)));
        Self { width_um: width_um.map(|um| (um, origin)), aspect: Some(height / width).filter(sound), doubt: None }
    }

    /// From pixels for each unit, and a description written by ImageJ.
    pub fn of_imagej(description: &str, per_unit: [f64; 2]) -> Option<Self> {
        let unit = description.lines().find_map(|line| line.strip_prefix("unit="))?;
        Some(Self::in_unit(per_unit.map(f64::recip), unit.trim(), "ImageJ metadata"))
    }

    /// From OME-XML, for the image that holds a page (counted from 1).
    pub fn of_ome(xml: &str, page: usize) -> Option<Self> {
        let document = roxmltree::Document::parse(xml.trim_end_matches('\0')).ok()?;
        let number = |node: roxmltree::Node, name: &str| node.attribute(name).and_then(|text| text.parse::<f64>().ok());
        let images: Vec<_> = document.descendants().filter(|node| node.tag_name().name() == "Pixels").collect();
        let mut pages = 0.0;
        let holds_page = |node: &&roxmltree::Node| {
            let planes: f64 = ["SizeZ", "SizeT"].iter().map(|name| number(**node, name).unwrap_or(1.0)).product();
            pages +=
                planes * node.children().filter(|child| child.tag_name().name() == "Channel").count().max(1) as f64;
            pages >= page as f64
        };
        let pixels = *images.iter().find(holds_page).or(images.last())?;
        let (width, unit) = (number(pixels, "PhysicalSizeX")?, pixels.attribute("PhysicalSizeXUnit").unwrap_or("µm"));
        let y_units = unit_um(pixels.attribute("PhysicalSizeYUnit").unwrap_or("µm"))
            .zip(unit_um(unit))
            .map_or(1.0, |(y, x)| y / x);
        Some(Self::in_unit(
            [width, number(pixels, "PhysicalSizeY").map_or(width, |height| height * y_units)],
            unit,
            "OME metadata",
        ))
    }

    fn in_unit(size: [f64; 2], unit: &str, origin: &'static str) -> Self {
        let unknown = unit_um(unit).is_none() && !unit.starts_with("pixel") && !unit.is_empty();
        let doubt = unknown.then(|| format!("The file gives its pixel size in {unit:?}, which is not a known unit. Give the size yourself (--pixel-um)."));
        Self { doubt, ..Self::new(size, unit_um(unit), origin) }
    }
}

fn unit_um(unit: &str) -> Option<f64> {
    Some(match unit.to_lowercase().as_str() {
        "micron" | "microns" | "micrometer" | "micrometers" | "micrometre" | "um" | "µm" | "μm" | "\\u00b5m"
        | "\\u03bcm" => 1.0,
        "nm" | "nanometer" => 1e-3,
        "mm" | "millimeter" => 1e3,
        "cm" | "centimeter" => 1e4,
        "m" | "meter" => 1e6,
        "inch" | "inches" | "in" => UM_PER_INCH,
        _ => return None,
    })
}
