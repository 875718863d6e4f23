//! A study's findings, in sentences.

use fibrolens_engine::measure::reentry::Reentry;
use fibrolens_engine::numbers::figures;

use crate::experiment::conduction::Study;
use crate::experiment::conduction::course::PlaneWavePath;
use crate::experiment::conduction::direction::Direction;
use crate::experiment::conduction::reach::Coverage;

pub fn wave_name(direction: &str, course: &PlaneWavePath) -> String {
    format!("From the {}, {direction}", course.origin())
}

pub fn length(mm: f64) -> String {
    if mm < 0.1 { format!("{} µm", figures(1000.0 * mm, 2)) } else { format!("{} mm", figures(mm, 2)) }
}

pub fn size(study: &Study) -> String {
    let [width_mm, height_mm] = study.scenario.tissue.grid().size_mm().map(|mm| figures(mm, 3));
    format!("{width_mm} × {height_mm} mm")
}

/// The three opening sentences of a report: on the collagen, on the velocity and on conduction block.
pub fn findings(study: &Study) -> [String; 3] {
    [collagen(study), velocity(study), block(study)]
}

fn collagen(study: &Study) -> String {
    let size = size(study);
    let Some(strand_mm) = study.strand_length_mm else { return format!("This section of {size} has no collagen.") };
    format!(
        "Collagen makes up {}% of the tissue in this section of {size}, and half of it lies in strands of {} or longer.",
        figures(100.0 * study.survey.fibrosis(), 2),
        length(strand_mm)
    )
}

fn velocity(study: &Study) -> String {
    let clause = |direction: Direction| match direction.cm_per_s() {
        Some(cm_per_s) => {
            let against_clean = match direction.slowing_percent().map(f64::round) {
                None => String::new(),
                Some(0.0) => ", as in clean muscle".into(),
                Some(percent) if percent > 0.0 => format!(", {percent}% slower than in clean muscle"),
                Some(percent) => format!(", {}% faster than in clean muscle", -percent),
            };
            format!("a wave travels at {} cm/s{against_clean}", figures(cm_per_s, 2))
        }
        None if direction.crossings() > 0 => "the section is too short to time a wave".into(),
        None if direction.is_torn() => "no wave gets through, nor would it without the collagen".into(),
        None => "no wave gets through".into(),
    };
    let [along, across] = study.directions().map(clause);
    format!("Along the fibres {along}; across them {across}.")
}

fn block(study: &Study) -> String {
    let directions = study.directions();
    let one_way = |direction: &Direction| {
        Some(format!("{} the fibres from the {}", direction.name, direction.one_way_block()?.origin()))
    };
    let one_way: Vec<_> = directions.iter().filter_map(one_way).collect();
    let mut clauses = vec![match directions.iter().map(Direction::crossings).sum() {
        4 => "All four waves get through".to_owned(),
        0 => "None of the four waves gets through".to_owned(),
        1 => "One of the four waves gets through".to_owned(),
        2 => "Two of the four waves get through".to_owned(),
        _ => "Three of the four waves get through".to_owned(),
    }];
    clauses.push(match study.reach.percent(Coverage::OneWay) {
        _ if !one_way.is_empty() => format!("there is one-way block {}", one_way.join(" and ")),
        0.0 => "there is no one-way block".into(),
        percent => format!("{} of the muscle lies behind one-way block", share(percent)),
    });
    if study.fine.iter().any(|wave| wave.report.reentry > Some(Reentry::None)) {
        clauses.push("a wave re-enters".into());
    }
    let never = match study.reach.percent(Coverage::Never) {
        0.0 => "all of the muscle is reached".into(),
        percent => format!("{} of the muscle is never reached", share(percent)),
    };
    format!("{}, and {never}.", clauses.join(", "))
}

pub fn share(percent: f64) -> String {
    match percent {
        0.0 => "none".into(),
        ..1.0 => "under 1%".into(),
        _ => format!("{percent:.0}%"),
    }
}

/// A sentence on how much of the muscle the waves miss.
pub fn reach(study: &Study) -> String {
    let kinds = [
        (Coverage::Never, "is never reached"),
        (Coverage::Sometimes, "is missed by some of the waves"),
        (Coverage::OneWay, "lies behind one-way block"),
    ];
    let clause = |(kind, words)| {
        let percent = study.reach.percent(kind);
        (percent > 0.0).then(|| format!("{} {words}", share(percent)))
    };
    let clauses: Vec<_> = kinds.into_iter().filter_map(clause).collect();
    if clauses.is_empty() {
        "Every wave reaches all of the muscle.".into()
    } else {
        format!("Of the muscle, {}.", clauses.join("; "))
    }
}

/// A sentence on which homogenised model can stand in for the fine one.
pub fn trust(study: &Study) -> &'static str {
    let holds = |model: usize| study.trust[model].errors.as_ref().is_ok_and(|errors| errors.are_small());
    match [holds(0), holds(1)] {
        [true, true] => "On this tissue both homogenised models can be trusted for the wave's timing.",
        [true, false] => {
            "On this tissue the tensor model can be trusted for the wave's timing, and the connected one cannot."
        }
        [false, true] => {
            "On this tissue the connected model can be trusted for the wave's timing, and the tensor model cannot."
        }
        [false, false] => {
            "On this tissue neither homogenised model can be trusted with these settings. Use the fine one."
        }
    }
}
