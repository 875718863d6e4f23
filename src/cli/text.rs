//! Reports for people to read.

use std::io::{self, Write};

use fibrolens_engine::numbers::{figures, grouped};
use fibrolens_engine::spelling::name;
use fibrolens_study::experiment::protocol_report::ProtocolReport;
use fibrolens_study::experiment::report::Report;
use fibrolens_study::experiment::sweep::Sweep;
use fibrolens_study::experiment::sweep::results::SweepResults;
use fibrolens_study::experiment::sweep::standings::Standing;
use fibrolens_study::experiment::warnings::DISAGREEMENT;

/// The most waves or beats that are listed. Of a longer pacing train, only the last are shown.
const MOST_WAVES: usize = 10;

const VELOCITIES: &str = "\
Quote the front's velocity: how fast the leading edge of the wave crosses the tissue. The paper's assumes one straight front,
and is for comparing with the paper. The median local one is what optical mapping would see, and ignores the wave's detours.";

fn or_dash(value: Option<f64>, unit: &str) -> String {
    value.map_or("-".into(), |value| format!("{value:.2} {unit}"))
}

/// A probe's APDs beat by beat, in brackets. It is empty for a single beat.
fn each_beat(apds_ms: &[Option<f64>]) -> String {
    if apds_ms.len() < 2 {
        return String::new();
    }
    let unlisted = apds_ms.len().saturating_sub(MOST_WAVES);
    let listed: Vec<_> = apds_ms[unlisted..].iter().map(|ms| ms.map_or("-".into(), |ms| format!("{ms:.1}"))).collect();
    format!(" (beat by beat: {}{})", if unlisted > 0 { "…, " } else { "" }, listed.join(", "))
}

pub fn write_report(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let models = || report.models().map(|(kind, model)| (report.name_of(kind), model));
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
    if models().any(|(_, model)| model.front_cm_per_s.or(model.median_local_cm_per_s).is_some()) {
        writeln!(out, "{VELOCITIES}")?;
    }
    for (name, model) in models() {
        if let (Some(clock_ms), Some(start_ms)) = (model.far_edge_ms, model.beat_start_ms.filter(|&ms| ms > 0.0)) {
            writeln!(
                out,
                "{name}: The wave reached the far edge at {clock_ms:.2} ms on the run's clock, {:.2} ms after its stimulus.",
                clock_ms - start_ms
            )?;
        }
        if let Some((share, last_ms)) = model.activated_fraction.zip(model.last_activation_ms) {
            writeln!(out, "{name}: {:.1}% of the muscle activated, the last of it at {last_ms:.2} ms.", 100.0 * share)?;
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
            let result = match (&wave.block, wave.front_cm_per_s) {
                (Some(block), _) => block.headline(),
                (None, Some(cm_per_s)) => format!("propagated, front {cm_per_s:.2} cm/s"),
                (None, None) => wave.outcome.to_string(),
            };
            writeln!(out, "{name}, stimulus {} at {} ms: {result}", wave.stimulus, figures(wave.start_ms, 6))?;
        }
        for (probe, number) in model.probes.iter().zip(1..) {
            writeln!(
                out,
                "{name}, probe {number}: beats {}, APD90 {}{}{}",
                probe.activations_ms.len(),
                or_dash(probe.apd90_ms, "ms"),
                each_beat(&probe.apds90_ms),
                probe.variable_range.map_or(String::new(), |[least, most]| format!(
                    ", its variable from {} to {}",
                    figures(least, 4),
                    figures(most, 4)
                ))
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
    for (site, number) in protocol.inducibility.iter().flat_map(|found| &found.sites).zip(1..) {
        let anchors =
            if site.anchors.is_empty() { String::new() } else { format!(", about {}", site.anchors_in_words()) };
        let place: Vec<_> = site.at_mm.into_iter().chain(site.z_mm).map(|mm| format!("{mm:>5.1}")).collect();
        writeln!(out, "{number:>6}  at {} mm  {}{anchors}", place.join(", "), site.headline())?;
    }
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

/// Writes the table that ranks the methods. The rows share most warnings, so each is written once below it, with a number.
pub fn write_ranking(sweep: &Sweep, results: &SweepResults, out: &mut dyn Write) -> io::Result<()> {
    writeln!(
        out,
        "{:<40}{:<8}{:>12}{:>18}{:>16}{:>15}{:>12}{:>10}{:>10}  warnings",
        "method", "from", "front", "activation error", "reached by one", "front error", "unknowns", "time", "collagen"
    )?;
    let mut warnings = Vec::new();
    for rank in sweep.ranking(results) {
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

/// Writes the table of each method's standing over a sweep. It writes nothing unless the sweep has both models.
pub fn write_standings(sweep: &Sweep, results: &SweepResults, out: &mut dyn Write) -> io::Result<()> {
    let standings = sweep.standings(results);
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
