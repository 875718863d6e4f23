//! What is under the pointer, in words.

use fibrolens_engine::measure::observer::Observations;
use fibrolens_engine::measure::site_beats::SiteMeasure;
use fibrolens_engine::numbers::figures;
use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_engine::tissue::medium::Material;
use fibrolens_engine::tissue::point::PointPx;

use super::scene::Scene;
use crate::scenario::run::ModelKind;
use crate::scenario::view::View;

pub fn readout(scene: &Scene, kind: ModelKind, view: View, at_px: PointPx) -> String {
    let (place, holds_muscle) = match (kind, &scene.materials) {
        (ModelKind::Homogenised, _) if let Some(network) = scene.network().filter(|_| !view.shows_tensors()) => {
            let times = scene.refinement() as f64;
            let (col, row) = network.nodes.grid.element_at(at_px.map(|px| times * px));
            match network.piece_at(col, row) {
                Some(piece) => {
                    (format!("a piece of {} pixels", figures(network.pieces[piece].area_px / times.powi(2), 3)), true)
                }
                None => ("no piece".into(), false),
            }
        }
        (ModelKind::Homogenised, Some(materials)) => {
            let (col, row) = scene.blocks().element_at(at_px);
            let Material { phi, tensor } = materials[row * scene.blocks().cols() + col];
            let [xx, yy] = [tensor.xx, tensor.yy].map(|value| figures(value.max(0.0), 2));
            (format!("φ {phi:.2} · Dxx {xx}, Dyy {yy} mm²/ms"), phi > 0.0)
        }
        _ => {
            let pixels = scene.blocks().with_step(1);
            let (col, row) = pixels.element_at(at_px);
            let pixel = scene.mask.get(col, row);
            let at = pixels.mm_of(at_px);
            (format!("{}, {} mm · {}", figures(at.x, 3), figures(at.y, 3), pixel.word()), pixel == Pixel::Muscle)
        }
    };
    let mut parts = vec![place];
    if holds_muscle
        && kind == ModelKind::Fine
        && let Some(field) = scene.scenario.tissue.fibre_field()
    {
        let fibre = field.near(at_px);
        parts.push(format!("fibres {:.0}°{}", fibre.angle_deg(), if fibre.is_guessed() { ", guessed" } else { "" }));
    }
    if let Some(map) =
        scene.regions.as_ref().filter(|map| holds_muscle && map.size_px() == scene.scenario.tissue.size_px())
    {
        let (col, row) = scene.blocks().with_step(1).element_at(at_px);
        let number = map.at(col, row).main_region;
        parts.extend(
            number
                .checked_sub(1)
                .and_then(|index| scene.scenario.tissue.regions.get(index))
                .map(|region| region.title(number)),
        );
    }
    if view == View::Variable {
        let record = scene.findings[kind].as_ref().and_then(|findings| findings.seen.variable.as_ref());
        let value = scene.variables[kind].as_ref().and_then(|field| field.sample(at_px)).filter(|_| holds_muscle);
        parts.extend(
            record
                .zip(value)
                .map(|(record, value)| format!("{} {} {}", record.name, figures(value.into(), 3), record.unit)),
        );
    }
    if view == View::VoltageMap {
        let mapped_mv = scene.voltage_map(kind).and_then(|map| map.peak_to_peak_mv.sample(at_px));
        parts.extend(mapped_mv.map(|mv| format!("{mv:.2} mV peak to peak")));
    } else if holds_muscle {
        let voltage = scene.voltages[kind].as_ref().and_then(|field| field.sample(at_px));
        parts.extend(voltage.map(|mv| format!("{mv:.1} mV")));
        match (&scene.findings[kind], view.site_measure()) {
            (Some(findings), Some(measure)) => {
                parts.extend(site_reading(&findings.seen, measure, at_px, scene.time_ms))
            }
            (Some(findings), None) => parts.extend(passage(&findings.seen, at_px, scene.time_ms)),
            (None, _) => {}
        }
    }
    parts.join(" · ")
}

/// Phrases on when the last wave reached a point, and how fast it was there.
fn passage(seen: &Observations, at_px: PointPx, now_ms: f64) -> impl Iterator<Item = String> {
    let activation = seen.activation.sample(at_px).filter(|&ms| f64::from(ms) <= now_ms);
    let local = seen.local.as_ref().and_then(|local| local.at(at_px));
    let local = local.filter(|local| f64::from(local.time_ms) <= now_ms);
    let speed = local.map(|local| format!("{:.0} cm/s", local.speed_cm_per_s()));
    activation.map(|ms| format!("activated at {ms:.2} ms")).into_iter().chain(speed)
}

fn site_reading(seen: &Observations, measure: SiteMeasure, at_px: PointPx, now_ms: f64) -> Option<String> {
    let value = seen.site_beats.as_ref()?.at(at_px, measure, now_ms)?;
    Some(match measure {
        SiteMeasure::PhaseDeg => format!("phase {value:.0}°"),
        SiteMeasure::Apd80Ms => format!("APD80 {value:.0} ms"),
        SiteMeasure::FrequencyHz => format!("{value:.1} Hz"),
    })
}
