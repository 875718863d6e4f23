//! A report's pictures of the tissue, in rows with one legend.

use std::borrow::Cow;
use std::io;

use fibrolens_engine::numbers::figures;
use fibrolens_engine::tissue::field::Field;
use fibrolens_imaging::options::{Rgb, hex};
use fibrolens_imaging::slide::original::Original;
use image::RgbImage;
use maud::{Markup, html};

use super::html::{jpeg_address, png_address};
use super::words::wave_name;
use crate::experiment::conduction::Study;
use crate::experiment::conduction::direction::{Direction, LOW_PERCENT};
use crate::experiment::conduction::own_wave::OwnWave;
use crate::experiment::conduction::reach::Coverage;
use crate::experiment::inducibility::report::InducibilityReport;
use crate::input::provenance::Provenance;
use crate::render::colour::{COLLAGEN, Legend, MUSCLE, Map, Paper, UNREACHED, WARNING, round_up, scale_bar};
use crate::render::inducibility::InducibilityMap;
use crate::render::layers::{KEY, Layers, Values};
use crate::render::pane::paint;
use crate::render::scene::Scene;
use crate::render::site_maps::voltage_scale;
use crate::render::viewport::Viewport;
use crate::scenario::run::{ModelKind, PerModel};
use crate::scenario::view::View;

/// White ink on white, so that empty space is not hatched. A browser would scale the hatching to a moiré.
const PAPER: Paper = Paper { background: [255; 3], ink: [255; 3] };
const LARGE_DOTS: usize = 800;
const SMALL_DOTS: usize = 480;
const THUMBNAIL_DOTS: usize = 128;
/// A section this many times as wide as it is high gets half as many pictures to a row.
const WIDE_ASPECT: f64 = 2.0;
/// The colour and the legend's words for each [`Coverage`], in the order of its variants.
const REACHED_KEYS: [(Rgb, &str); 4] = [
    ([214, 226, 236], "reached by every wave"),
    (WARNING, "one-way block"),
    ([240, 190, 60], "missed by some waves"),
    (UNREACHED, "never reached"),
];

struct MapPicture {
    address: String,
    caption: String,
    /// Whether the electrodes are marked on the picture.
    has_pins: bool,
}

/// Draws a study's maps as HTML figures, with their legends and scale bars.
pub struct Maps<'a> {
    study: &'a Study,
    scene: Scene,
}

impl<'a> Maps<'a> {
    pub fn of(study: &'a Study) -> Self {
        let regions = study.scenario.region_map(&study.mask);
        Self { study, scene: Scene { regions, ..Scene::bare(&study.scenario, study.mask.clone()) } }
    }

    pub fn thumbnail(&self) -> io::Result<String> {
        self.painted(&self.scene.layers(View::Phi), THUMBNAIL_DOTS)
    }

    /// A row with the source image, if there is one, and the mask.
    pub fn tissue(&self, provenance: &Provenance) -> io::Result<Markup> {
        let mut pictures = Vec::new();
        if let Some(original) = &provenance.original {
            let caption = if provenance.is_micrograph { "The micrograph" } else { "The image" };
            pictures.push(MapPicture { address: self.photograph(original)?, caption: caption.into(), has_pins: false });
        }
        let of_regions = self.scene.regions.is_some().then(|| self.scene.layers(View::Regions));
        let legend =
            of_regions.as_ref().map_or(legend("", None, &[(MUSCLE, "muscle")]), |layers| layers.legend.clone());
        let address = self.painted(&of_regions.unwrap_or_else(|| self.scene.layers(View::Phi)), LARGE_DOTS)?;
        pictures.push(MapPicture { address, caption: "The mask, with the electrodes".into(), has_pins: true });
        Ok(self.row(&pictures, 2, &[legend]))
    }

    /// A row with the pacing sites in the tissue, beside those in its control.
    pub fn inducibility(&self, found: &InducibilityReport) -> io::Result<Markup> {
        let maps = InducibilityMap::both(found, &self.study.scenario, &self.study.mask);
        let picture = |map: &InducibilityMap| {
            Ok(MapPicture {
                address: png_address(&map.paint(&self.viewport(LARGE_DOTS), PAPER))?,
                caption: map.heading(),
                has_pins: false,
            })
        };
        Ok(self.row(&maps.iter().map(picture).collect::<io::Result<Vec<_>>>()?, 2, &[maps[0].legend()]))
    }

    pub fn activation(&self) -> io::Result<Markup> {
        let (mut pictures, mut legends) = (Vec::new(), Vec::new());
        for Direction { name, courses, fine, .. } in self.study.directions() {
            let waves = courses.iter().zip(fine).map(|(course, wave)| (wave_name(name, course), &wave.beat.activation));
            let (pair, legend) =
                self.isochrones(&format!("Activation {name} the fibres"), waves.collect(), SMALL_DOTS)?;
            pictures.extend(pair);
            legends.push(legend);
        }
        Ok(self.row(&pictures, 4, &legends))
    }

    pub fn own_wave(&self, wave: &OwnWave) -> io::Result<Markup> {
        let maps = vec![(wave.report.sentence(&wave.start), &wave.activation)];
        let (pictures, legend) = self.isochrones("Activation", maps, LARGE_DOTS)?;
        Ok(self.row(&pictures, 2, &[legend]))
    }

    /// Activation maps with their captions, on one scale, and their legend.
    fn isochrones(
        &self,
        title: &str,
        maps: Vec<(String, &Field)>,
        dots: usize,
    ) -> io::Result<(Vec<MapPicture>, Legend)> {
        let ranges = maps.iter().filter_map(|(_, activation)| activation.range());
        let last_ms = ranges.map(|(_, last_ms)| f64::from(last_ms)).fold(1.0, f64::max);
        let step_ms = round_up(last_ms / 15.0);
        let title = format!("{title} (ms), with a line every {}", figures(step_ms, 2));
        let scale = Some((Map::Sequential, [0.0, (last_ms / step_ms).ceil() * step_ms]));
        let legend = legend(&title, scale, &[(UNREACHED, "not reached")]);
        let picture = |(caption, activation)| {
            let layers = layers(View::Isochrones, &legend, Values::Nodes(Cow::Borrowed(activation)));
            let address = self.painted(&Layers { lines_every: Some(step_ms as f32), ..layers }, dots)?;
            Ok(MapPicture { address, caption, has_pins: false })
        };
        Ok((maps.into_iter().map(picture).collect::<io::Result<_>>()?, legend))
    }

    pub fn slow_zones(&self) -> io::Result<Markup> {
        let scale = Some((Map::Sequential, [LOW_PERCENT.into(), 100.0]));
        let legend = legend(
            "Local velocity (% of clean muscle's)",
            scale,
            &[(WARNING, "slow zone"), (UNREACHED, "not measured")],
        );
        let picture = |direction: Direction| {
            let (grid, percents) = direction.local_percent();
            let values =
                percents.into_iter().map(|percent| if percent < LOW_PERCENT { KEY } else { percent }).collect();
            let address = self.painted(&layers(View::Activation, &legend, Values::Flat(grid, values)), LARGE_DOTS)?;
            Ok(MapPicture { address, caption: format!("Waves {} the fibres", direction.name), has_pins: false })
        };
        let pictures = self.study.directions().into_iter().map(picture).collect::<io::Result<Vec<_>>>()?;
        Ok(self.row(&pictures, 2, &[legend]))
    }

    pub fn reach(&self) -> io::Result<Markup> {
        let legend = legend("", None, &REACHED_KEYS);
        let key = |reached: &Option<Coverage>| reached.map_or(f32::NAN, |reached| KEY * f32::from(reached as u8 + 1));
        let values = Values::Flat(self.study.scenario.tissue.grid(), self.study.reach.0.iter().map(key).collect());
        let address = self.painted(&layers(View::Activation, &legend, values), LARGE_DOTS)?;
        Ok(self.row(
            &[MapPicture { address, caption: "Where the four waves came".into(), has_pins: false }],
            2,
            &[legend],
        ))
    }

    /// A row with the voltage map of one wave in each direction, each beside that of the same wave in clean muscle.
    pub fn voltage(&self) -> io::Result<Markup> {
        let (mut pictures, mut legends) = (Vec::new(), Vec::new());
        for direction in self.study.directions() {
            let (name, (course, waves)) = (direction.name, direction.recorded());
            let maps = waves.map(|wave| &wave.voltage);
            let (title, scale) = voltage_scale(&maps).unzip();
            let title = format!("{}, {name} the fibres", title.unwrap_or_default());
            let legend = Legend { title, scale, keys: Vec::new() };
            let captions = [wave_name(name, course), "The same in clean muscle".into()];
            for (map, caption) in maps.into_iter().zip(captions) {
                let layers = layers(View::VoltageMap, &legend, Values::Nodes(Cow::Borrowed(&map.peak_to_peak_mv)));
                pictures.push(MapPicture { address: self.painted(&layers, SMALL_DOTS)?, caption, has_pins: true });
            }
            legends.push(legend);
        }
        Ok(self.row(&pictures, 4, &legends))
    }

    fn viewport(&self, most_dots: usize) -> Viewport {
        Viewport::fitting(self.study.scenario.tissue.size_px(), [most_dots; 2])
    }

    fn painted(&self, layers: &Layers, most_dots: usize) -> io::Result<String> {
        let is_wide = self.aspect() >= WIDE_ASPECT && most_dots > THUMBNAIL_DOTS;
        let viewport = self.viewport(if is_wide { 2 * most_dots } else { most_dots });
        png_address(&paint(&self.scene, layers, ModelKind::Fine, &viewport, PAPER))
    }

    fn photograph(&self, original: &Original) -> io::Result<String> {
        let viewport = self.viewport(2 * LARGE_DOTS);
        let [width, height] = viewport.dots.map(|dots| dots as u32);
        let colour = |x: u32, y: u32| original.at(viewport.point_at(f64::from(x) + 0.5, f64::from(y) + 0.5));
        let picture = RgbImage::from_fn(width, height, |x, y| colour(x, y).unwrap_or([255; 3]).into());
        jpeg_address(&image::imageops::thumbnail(&picture, width.div_ceil(2), height.div_ceil(2)))
    }

    fn aspect(&self) -> f64 {
        self.study.mask.width_px() as f64 / self.study.mask.height_px() as f64
    }

    fn row(&self, pictures: &[MapPicture], columns: usize, legends: &[Legend]) -> Markup {
        let columns = if self.aspect() >= WIDE_ASPECT { columns / 2 } else { columns };
        let [width_mm, height_mm] = self.study.scenario.tissue.grid().size_mm();
        let (bar_mm, bar_label) = scale_bar(width_mm / 3.0);
        let place =
            |[x, y]: [f64; 2]| format!("left:{:.1}%;top:{:.1}%", 100.0 * x / width_mm, 100.0 * (1.0 - y / height_mm));
        html! {
            .together style=(format!("--columns:{columns};--aspect:{:.3}", self.aspect())) {
                .maps {
                    @for picture in pictures {
                        figure {
                            figcaption { (picture.caption) }
                            .map {
                                .map {
                                    img src=(picture.address) alt=(picture.caption);
                                    @for (site, number) in self.study.sites.iter().zip(1..).filter(|_| picture.has_pins) {
                                        span.pin style=(place(site.electrode.at_mm)) { "E" (number) }
                                    }
                                }
                                .bar style=(format!("width:{:.1}%", 100.0 * bar_mm / width_mm)) { (bar_label) }
                            }
                        }
                    }
                }
                @for legend in legends { (legend_line(legend)) }
            }
        }
    }
}

/// A legend with these keys, and collagen as its last key.
fn legend(title: &str, scale: Option<(Map, [f64; 2])>, keys: &[(Rgb, &'static str)]) -> Legend {
    Legend {
        title: title.into(),
        scale,
        keys: keys.iter().chain(&[(COLLAGEN, "collagen")]).map(|&(colour, name)| (colour, name.into())).collect(),
    }
}

fn layers<'a>(view: View, legend: &Legend, values: Values<'a>) -> Layers<'a> {
    let values = PerModel { fine: values, homogenised: Values::None };
    Layers { view, legend: legend.clone(), values, bare: UNREACHED, lines_every: None }
}

fn legend_line(legend: &Legend) -> Markup {
    let gradient = |map: Map| (0..=10).map(|step| hex(map.at(f64::from(step) / 10.0))).collect::<Vec<_>>().join(",");
    html! {
        .legend {
            @if let Some((map, [low, high])) = legend.scale {
                span {
                    (legend.title) ": " (figures(low, 3))
                    i.scale style={ "background:linear-gradient(to right," (gradient(map)) ")" } {}
                    (figures(high, 3))
                }
            }
            @for (colour, name) in &legend.keys { span { i style={ "background:" (hex(*colour)) } {} (name) } }
        }
    }
}
