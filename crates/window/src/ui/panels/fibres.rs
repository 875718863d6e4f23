//! Where the fibres come from.

use egui::Ui;
use fibrolens_host::disk::file_name;
use fibrolens_study::scenario::fibres::{FibreSource, Fibres};
use fibrolens_study::scenario::tissue::Tissue;
use fibrolens_study::scenario::volume::Volume;
use fibrolens_study::scenario::{limits, settings};

use crate::ui::action::{Action, Actions};
use crate::ui::dialogs::path::PathPurpose;
use crate::ui::{rows, widgets};
use crate::workbench::edit::Edit;
use crate::workbench::fibres::{FibreEdit, FibreSearch};
use crate::workbench::tools::{Tool, ToolSettings};

const ONE_ANGLE: &str = "One angle";

pub fn show(ui: &mut Ui, tissue: &Tissue, search: &FibreSearch, tools: ToolSettings) -> Actions {
    let shown = search.shown(tissue);
    let is_changed = shown.is_some() || tissue.has_fibre_vectors();
    let tooltip = "The direction in which the muscle conducts best. The Comb tool changes it by hand";
    let (is_reset, mut actions) = rows::marked(ui, "Direction", tooltip, is_changed, |ui| {
        let menu = egui::ComboBox::from_id_salt("fibres").selected_text(chosen_title(tissue, shown));
        let menu = menu
            .width(ui.available_width() - 4.0)
            .truncate()
            .height(300.0)
            .show_ui(ui, |ui| choices(ui, tissue, shown));
        widgets::named(menu.response, "Direction of the fibres", tooltip);
        menu.inner.unwrap_or_default()
    });
    if is_reset {
        actions.push(Edit::Fibres(FibreEdit::Use(false)));
    }
    match shown {
        Some(fibres) => actions.append(settings(ui, fibres, tools)),
        None if tissue.has_fibre_vectors() => {}
        None => {
            let mut angle_deg = tissue.fibre_angle_deg;
            rows::number(ui, &settings::FIBRE_ANGLE, &mut angle_deg, 0.0);
            if angle_deg != tissue.fibre_angle_deg {
                actions.push(Edit::Fibres(FibreEdit::AngleDeg(angle_deg)));
            }
        }
    }
    actions.append(through_the_wall(ui, tissue));
    if let Some(job) = &search.job {
        widgets::progress(ui, &job.progress);
    }
    if let Some(error) = &search.error {
        widgets::error(ui, error);
    }
    actions
}

fn source_title(source: &FibreSource) -> String {
    match source {
        FibreSource::Image => "From the image".into(),
        FibreSource::Mask => "From the mask".into(),
        FibreSource::Wall => "Along the wall".into(),
        FibreSource::Round { .. } => "Round a centre".into(),
        FibreSource::File(file) => file_name(file.as_ref()),
    }
}

fn title(fibres: &Fibres) -> String {
    fibres.from.as_ref().filter(|_| !fibres.combed).map_or("Combed".into(), source_title)
}

fn chosen_title(tissue: &Tissue, shown: Option<&Fibres>) -> String {
    match (shown, &tissue.volume) {
        (_, Some(Volume { helical: true, .. })) => source_title(&FibreSource::Wall),
        (_, Some(Volume { vectors: Some(_), .. })) => "From a file".into(),
        _ => shown.map_or(ONE_ANGLE.into(), title),
    }
}

/// Shows how a volume's fibres turn and rise, unless a file gives them.
fn through_the_wall(ui: &mut Ui, before: &Tissue) -> Actions {
    let mut tissue = before.clone();
    if let Some(volume) = tissue.volume.as_mut().filter(|volume| volume.vectors.is_none()) {
        let (usual_deg, mut turn_deg) = (volume.usual_turn_deg(), volume.turn_deg());
        rows::number(ui, &settings::FIBRE_TURN, &mut turn_deg, usual_deg);
        if turn_deg != volume.turn_deg() {
            volume.fibre_turn_deg = Some(turn_deg).filter(|&deg| deg != usual_deg);
        }
        if !volume.helical {
            rows::number(ui, &settings::FIBRE_TILT, &mut volume.fibre_tilt_deg, 0.0);
        }
    }
    if tissue == *before { Actions::default() } else { Actions::of(Edit::Tissue(Box::new(tissue))) }
}

fn choices(ui: &mut Ui, tissue: &Tissue, shown: Option<&Fibres>) -> Actions {
    let mut actions = Actions::default();
    let mut item = |text: &str, tooltip: &str| {
        let is_chosen = chosen_title(tissue, shown) == text;
        ui.selectable_label(is_chosen, text).on_hover_text(tooltip).clicked()
    };
    if item(ONE_ANGLE, "The same everywhere. Any field is kept for later") {
        actions.push(Edit::Fibres(FibreEdit::Use(false)));
    }
    if let Some(kept) = tissue.fibres.as_ref().filter(|fibres| !fibres.in_use)
        && item(&format!("As before: {}", title(kept)), "Take up the field that was put aside")
    {
        actions.push(Edit::Fibres(FibreEdit::Use(true)));
    }
    let sources = [
        (FibreSource::Image, "Follow the texture of the micrograph"),
        (FibreSource::Mask, "Follow the strands of collagen and the clefts"),
        (FibreSource::Wall, "Follow the tissue's inner and outer surfaces. In a ventricle, wind round its chamber"),
        (FibreSource::Round { centre_mm: tissue.grid().size_mm().map(|mm| mm / 2.0) }, "Circle a point"),
    ];
    let smoothing_um = tissue.fibres.as_ref().map(|fibres| fibres.smoothing_um);
    for (source, tooltip) in sources {
        let is_offered = match source {
            FibreSource::Image => tissue.source.is_some() && tissue.has_a_section(),
            FibreSource::Mask => tissue.has_a_section(),
            _ => true,
        };
        if is_offered && item(&source_title(&source), tooltip) {
            actions.push(Edit::Fibres(FibreEdit::Find(Fibres::wanted(source, smoothing_um))));
        }
    }
    if item("From a file…", "Read an angle for each pixel, or a vector for each voxel") {
        actions.push(Action::AskFor(PathPurpose::Fibres));
    }
    actions
}

/// Shows the settings of the fibres' source. Changing them finds the fibres afresh, so combed fibres show none.
fn settings(ui: &mut Ui, fibres: &Fibres, tools: ToolSettings) -> Actions {
    let mut actions = Actions::default();
    let Some(mut source) = fibres.from.clone().filter(|_| !fibres.combed) else { return actions };
    let mut smoothing_um = fibres.smoothing_um;
    if source.is_smoothed() {
        rows::number(ui, &settings::FIBRE_SMOOTHING, &mut smoothing_um, Fibres::default().smoothing_um);
    }
    if let FibreSource::Round { centre_mm } = &mut source {
        let tooltip = "The point that the fibres circle, in mm from the bottom left";
        widgets::row(ui, "Centre (mm)", tooltip, |ui| {
            for (mm, name) in centre_mm.iter_mut().zip(["Centre x", "Centre y"]) {
                widgets::number(ui, name, tooltip, mm, limits::PLACE_MM, "");
            }
            let pick = ui.add(egui::Button::new("Pick").selected(tools.tool == Tool::FibreCentre));
            if widgets::named(pick, "Pick the centre", "Then click in a pane").clicked() {
                actions.push(Edit::Tools(ToolSettings { tool: Tool::FibreCentre, ..tools }));
            }
        });
    }
    if fibres.from.as_ref() != Some(&source) || smoothing_um != fibres.smoothing_um {
        actions.push(Edit::Fibres(FibreEdit::Find(Fibres::wanted(source, Some(smoothing_um)))));
    }
    actions
}
