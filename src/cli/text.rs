//! Reports for people to read.

use std::io::{self, Write};
use std::path::Path;

use fibrolens_engine::error::Result;
use fibrolens_engine::numbers::{figures, grouped};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::spelling::name;
use fibrolens_engine::tissue::corners::Corners;
use fibrolens_engine::tissue::mask::Pixel;
use fibrolens_engine::tissue::survey::{Survey, fibre_angle_deg};
use fibrolens_imaging::choices::{Choices, Stain, hex};
use fibrolens_imaging::image_file::Image;
use fibrolens_imaging::slide::labels::Labels;
use fibrolens_imaging::slide::placement::PixelSource;
use fibrolens_imaging::slide::rule::Kind;
use fibrolens_study::experiment::protocol_report::ProtocolReport;
use fibrolens_study::experiment::report::Report;
use fibrolens_study::experiment::sweep::Sweep;
use fibrolens_study::experiment::sweep::results::Tally;
use fibrolens_study::experiment::sweep::standings::Standing;
use fibrolens_study::experiment::warnings::DISAGREEMENT;
use serde::Serialize;

/// Of a long train, only the last are listed.
const MOST_WAVES: usize = 10;

fn or_dash(value: Option<f64>, unit: &str) -> String {
    value.map_or("-".into(), |value| format!("{value:.2} {unit}"))
}

/// Nothing for a single beat.
fn each_beat(apds_ms: &[Option<f64>]) -> String {
    if apds_ms.len() < 2 {
        return String::new();
    }
    let unlisted = apds_ms.len().saturating_sub(MOST_WAVES);
    let listed: Vec<_> = apds_ms[unlisted..].iter().map(|ms| ms.map_or("-".into(), |ms| format!("{ms:.1}"))).collect();
    format!(" (beat by beat: {}{})", if unlisted > 0 { "…, " } else { "" }, listed.join(", "))
}

pub fn write_report(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let models = || report.models().map(|(kind, model)| (name(&kind), model));
    writeln!(
        out,
        "{:<13}{:<12}{:>12}{:>12}{:>14}{:>12}{:>12}{:>8}{:>10}{:>10}",
        "model", "outcome", "front", "paper's", "median local", "far edge at", "unknowns", "steps", "set-up", "solve"
    )?;
    for (name, model) in models() {
        let [front, paper, local] = [model.front_cm_per_s, model.cv_cm_per_s, model.median_local_cm_per_s]
            .map(|velocity| or_dash(velocity, "cm/s"));
        let far_edge = or_dash(model.far_edge_ms, "ms");
        let unknowns = grouped(model.unknowns);
        writeln!(
            out,
            "{name:<13}{:<12}{front:>12}{paper:>12}{local:>14}{far_edge:>12}{unknowns:>12}{:>8}{:>8.3} s{:>8.3} s",
            model.outcome, model.steps, model.setup_s, model.solve_s
        )?;
    }
    for (name, model) in models() {
        if let (Some(clock_ms), Some(start_ms)) = (model.far_edge_ms, model.beat_start_ms.filter(|&ms| ms > 0.0)) {
            writeln!(
                out,
                "{name}: The wave reached the far edge at {clock_ms:.2} ms on the run's clock, {:.2} ms after its stimulus.",
                clock_ms - start_ms
            )?;
        }
        if let Some(percent) = model.front_excess_percent {
            writeln!(
                out,
                "{name}: The front has no velocity, since it seems {percent:.0}% faster than clean muscle conducts."
            )?;
        }
        if let Some(block) = &model.block {
            writeln!(out, "{name}: {}", block.explanation)?;
        }
        if let Some(explanation) = model.reentry_explanation() {
            writeln!(out, "{name}: {explanation}")?;
        }
        let unlisted = model.waves.len().saturating_sub(MOST_WAVES);
        if unlisted > 0 {
            writeln!(out, "{name}: the first {unlisted} waves are listed by --json")?;
        }
        for wave in &model.waves[unlisted..] {
            let fate = match (&wave.block, wave.front_cm_per_s) {
                (Some(block), _) => block.headline(),
                (None, Some(cm_per_s)) => format!("propagated, front {cm_per_s:.2} cm/s"),
                (None, None) => wave.outcome.to_string(),
            };
            writeln!(out, "{name}, stimulus {} at {} ms: {fate}", wave.stimulus, figures(wave.start_ms, 6))?;
        }
        for (probe, number) in model.probes.iter().zip(1..) {
            writeln!(
                out,
                "{name}, probe {number}: beats {}, APD90 {}{}",
                probe.activations_ms.len(),
                or_dash(probe.apd90_ms, "ms"),
                each_beat(&probe.apds90_ms)
            )?;
        }
        for (electrode, number) in model.electrodes.iter().zip(1..) {
            writeln!(out, "{name}, electrode {number}: {}", electrode.headline())?;
        }
        if let Some(rotation) = model.rotation {
            writeln!(out, "{name}, rotation: {}, tips {}", or_dash(rotation.frequency_hz, "Hz"), rotation.tips)?;
        }
    }
    for (name, protocol) in models().filter_map(|(name, model)| Some((name, model.protocol.as_ref()?))) {
        write_protocol(&name, protocol, out)?;
    }
    write_settings(report, out)?;
    if let Some(estimate) = report.estimate() {
        writeln!(out, "Accuracy of the connected model: {estimate}")?;
    }
    let verdicts = models().filter_map(|(name, model)| Some(format!("{name} {}", model.reentry?)));
    writeln!(out, "Re-entry: {}", verdicts.collect::<Vec<_>>().join(", "))?;
    if report.fine.as_ref().zip(report.homogenised.as_ref()).is_some_and(|(fine, coarse)| coarse.contradicts(fine)) {
        writeln!(out, "{DISAGREEMENT} whether the wave gets through.")?;
    }
    if report.comparison.is_some_and(|comparison| comparison.differs_on_reentry) {
        writeln!(out, "{DISAGREEMENT} whether the wave re-enters, or goes on doing so.")?;
    }
    let Some(comparison) = report.comparison else { return Ok(()) };
    let front = comparison.front_error_percent.map(|percent| format!("front velocity {percent:+.1}%"));
    for (lead, phrases) in [
        ("Homogenised against fine", front.into_iter().chain(report.errors()).collect()),
        ("Its cost", report.savings()),
    ] {
        if !phrases.is_empty() {
            writeln!(out, "{lead}: {}", phrases.join("; "))?;
        }
    }
    Ok(())
}

fn write_settings(Report { settings, homogenised, .. }: &Report, out: &mut dyn Write) -> io::Result<()> {
    let model =
        homogenised.as_ref().map(|_| format!("{} at {} µm", settings.model_name(), figures(settings.block_um, 3)));
    let corners = format!("{} corners", name(&settings.corners));
    let refine = (settings.refine > 1).then(|| format!("pixels cut into {0} × {0}", settings.refine));
    let step = format!("steps of {} ms", settings.dt_ms);
    writeln!(
        out,
        "Settings: {}",
        [model, Some(corners), refine, Some(step)].into_iter().flatten().collect::<Vec<_>>().join("; ")
    )
}

fn write_protocol(model: &str, protocol: &ProtocolReport, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{model}, {}: {}", name(&protocol.name), protocol.headline())?;
    if !protocol.trials.is_empty() {
        writeln!(out, "{:>14}  {:<17}{:>12}{:>12}{:>12}", "coupling", "outcome", "front", "diastolic", "APD80")?;
    }
    for trial in &protocol.trials {
        let outcome = match (trial.reentered, trial.sustained) {
            (false, _) => trial.outcome.to_string(),
            (true, None) => "re-entry".into(),
            (true, Some(true)) => "lasting re-entry".into(),
            (true, Some(false)) => "brief re-entry".into(),
        };
        let [coupling, diastolic, apd] =
            [Some(trial.coupling_ms), trial.diastolic_ms, trial.apd80_ms].map(|ms| or_dash(ms, "ms"));
        writeln!(
            out,
            "{coupling:>14}  {outcome:<17}{:>12}{diastolic:>12}{apd:>12}",
            or_dash(trial.front_cm_per_s, "cm/s")
        )?;
    }
    Ok(())
}

/// The rows share most of their warnings, so each is written once below the table, and the rows give its number.
pub fn write_ranking(sweep: &Sweep, tally: &Tally, out: &mut dyn Write) -> io::Result<()> {
    writeln!(
        out,
        "{:<40}{:<8}{:>12}{:>18}{:>16}{:>15}{:>12}{:>10}{:>10}  warnings",
        "method", "from", "front", "activation error", "reached by one", "front error", "unknowns", "time", "collagen"
    )?;
    let mut warnings = Vec::new();
    for rank in sweep.ranking(tally) {
        let mut numbers = Vec::new();
        for warning in &rank.warnings {
            let place = warnings.iter().position(|known| known == warning).unwrap_or(warnings.len());
            if place == warnings.len() {
                warnings.push(warning.clone());
            }
            numbers.push((place + 1).to_string());
        }
        writeln!(
            out,
            "{:<40}{:<8}{:>12}{:>18}{:>16}{:>15}{:>12}{:>8.3} s{:>10}  {}",
            rank.settings.map_or("fine".into(), |settings| settings.label()),
            rank.origin(),
            rank.result,
            rank.activation_error,
            rank.reached_by_one,
            rank.error,
            grouped(rank.unknowns),
            rank.seconds,
            rank.collagen,
            if numbers.is_empty() { "-".into() } else { numbers.join(",") }
        )?;
    }
    warnings.iter().zip(1..).try_for_each(|(warning, number)| writeln!(out, "Warning {number}: {warning}"))
}

/// Nothing, unless the sweep has both models.
pub fn write_standings(sweep: &Sweep, tally: &Tally, out: &mut dyn Write) -> io::Result<()> {
    let standings = sweep.standings(tally);
    let headings = (!standings.is_empty()).then(|| ("method, best first".into(), Standing::HEADINGS.map(String::from)));
    let rows = standings.iter().map(|standing| (standing.settings.label(), standing.cells()));
    for (label, cells) in headings.into_iter().chain(rows) {
        write!(out, "{label:<40}")?;
        for (cell, heading) in cells.iter().zip(Standing::HEADINGS) {
            write!(out, "{cell:>0$}", heading.len() + 3)?;
        }
        writeln!(out)?;
    }
    Ok(())
}

#[derive(Serialize)]
struct Label {
    value: Option<f64>,
    colour: String,
    fraction: f64,
    class: Pixel,
}

/// What `fibrolens inspect` reports. Fractions are of all pixels, unless they say otherwise.
#[derive(Serialize)]
pub struct Inspection {
    format: &'static str,
    page: usize,
    pages: usize,
    /// The arrays that --variable can choose from.
    variables: Vec<String>,
    width_px: usize,
    height_px: usize,
    width_mm: f64,
    height_mm: f64,
    pixel_um: f64,
    pixel_source: PixelSource,
    reading: String,
    stain: Stain,
    labels: Vec<Label>,
    collagen_fraction: f64,
    empty_fraction: f64,
    collagen_fraction_of_tissue: f64,
    collagen_fraction_of_tissue_before_resampling: Option<f64>,
    /// With the threshold a little lower and a little higher, if there is one.
    collagen_fraction_of_tissue_at_other_thresholds: Option<[f64; 2]>,
    island_fraction_of_muscle: f64,
    corner_dependent_fraction_of_muscle: f64,
    suggested_fibre_angle_deg: Option<f64>,
    suggested_crop_px: Option<[usize; 4]>,
    doubts: Vec<String>,
    pub warnings: Vec<String>,
    #[serde(skip)]
    size: String,
    #[serde(skip)]
    sensitivity: Option<String>,
}

impl Inspection {
    pub fn of(path: &Path, choices: &Choices, corners: Corners, progress: &Progress) -> Result<Self> {
        let image = Image::open(path, choices, progress)?;
        let picture = &image.first;
        let reading = image.read(choices, progress)?;
        let survey = Survey::of(&reading.mask, corners);
        let [width_px, height_px] = [reading.mask.width_px(), reading.mask.height_px()];
        let labels = match &reading.rule.kind {
            Kind::Labels(Labels { labels, by_value, .. }) => labels
                .iter()
                .map(|label| Label {
                    value: by_value.then_some(label.sample.value),
                    colour: hex(label.sample.rgb),
                    fraction: label.share,
                    class: label.class,
                })
                .collect(),
            _ => Vec::new(),
        };
        Ok(Self {
            format: picture.format,
            page: picture.page,
            pages: picture.pages,
            variables: picture.variables.clone(),
            width_px,
            height_px,
            width_mm: width_px as f64 * reading.placement.pixel_um / 1000.0,
            height_mm: height_px as f64 * reading.placement.pixel_um / 1000.0,
            pixel_um: reading.placement.pixel_um,
            pixel_source: reading.pixel_source,
            reading: reading.description,
            stain: reading.rule.stain(),
            labels,
            collagen_fraction: survey.collagen_fraction,
            empty_fraction: survey.empty_fraction,
            collagen_fraction_of_tissue: survey.fibrosis(),
            collagen_fraction_of_tissue_before_resampling: reading.resampled_fibrosis.map(|[before, _]| before),
            collagen_fraction_of_tissue_at_other_thresholds: reading
                .dial
                .as_ref()
                .map(|dial| dial.nudged_levels().map(|level| dial.collagen_share(level))),
            island_fraction_of_muscle: survey.island_fraction(corners),
            corner_dependent_fraction_of_muscle: survey.corner_dependent_fraction,
            suggested_fibre_angle_deg: fibre_angle_deg(&reading.mask),
            suggested_crop_px: reading.suggested_crop_px,
            doubts: reading.source.doubts.iter().map(|doubt| doubt.text.clone()).collect(),
            warnings: reading.source.warnings().into_iter().chain(survey.warnings(corners)).collect(),
            size: reading.size,
            sensitivity: reading.dial.map(|dial| dial.describe()),
        })
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let percent = |fraction: f64| format!("{:.2}%", 100.0 * fraction);
        writeln!(
            out,
            "Image     {}, {} × {} pixels\nSize      {}\nRead as   {}",
            self.format, self.width_px, self.height_px, self.size, self.reading
        )?;
        let certainty = if self.doubts.is_empty() { "sure" } else { "a guess: see the warnings" };
        writeln!(out, "Reading   {certainty}")?;
        for label in &self.labels {
            let value = label.value.map_or(String::new(), |value| format!(", value {}", value as f32));
            writeln!(out, "          {:>7}  {}{value}: {}", percent(label.fraction), label.colour, label.class.word())?;
        }
        let before = self
            .collagen_fraction_of_tissue_before_resampling
            .map_or(String::new(), |before| format!(" ({} before resampling)", percent(before)));
        writeln!(
            out,
            "Collagen  {} of all pixels, {} of the tissue{before}",
            percent(self.collagen_fraction),
            percent(self.collagen_fraction_of_tissue)
        )?;
        self.sensitivity.iter().try_for_each(|text| writeln!(out, "          {text}"))?;
        writeln!(
            out,
            "Empty     {}\nIslands   {} of the muscle",
            percent(self.empty_fraction),
            percent(self.island_fraction_of_muscle)
        )?;
        writeln!(
            out,
            "Fibres    {}",
            self.suggested_fibre_angle_deg.map_or("the collagen has no clear direction".into(), |deg| format!(
                "the collagen suggests --fibre-angle {}",
                deg.round() + 0.0
            ))
        )
    }
}
