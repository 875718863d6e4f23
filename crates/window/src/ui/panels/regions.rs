//! The tissue's regions: their list, the ways to add one, and the settings of the one that is selected.

use egui::{Align, Button, Layout, Ui};
use fibrolens_engine::tissue::region::Region;
use fibrolens_engine::tissue::region_map::MOST_REGIONS;
use fibrolens_study::render::colour::{region_colour, round_up};
use fibrolens_study::scenario::labels::Label as RegionLabel;
use fibrolens_study::scenario::regions::{TissueRegion, USUAL_WITHIN_MM};
use fibrolens_study::scenario::tissue::Tissue;
use fibrolens_study::scenario::view::View;
use fibrolens_study::scenario::{limits, settings};
use lucide_icons::Icon;

use super::sidebar::Section;
use crate::ui::action::{Action, Actions};
use crate::ui::dialogs::path::PathPurpose;
use crate::ui::place::Place;
use crate::ui::theme::colour;
use crate::ui::{rows, widgets};
use crate::workbench::edit::Edit;
use crate::workbench::tools::{Tool, ToolSettings};

pub fn show(ui: &mut Ui, before: &Tissue, tools_before: ToolSettings) -> Actions {
    let (mut actions, mut tissue, mut tools) = (Actions::default(), before.clone(), tools_before);
    if tissue.regions.is_empty() {
        widgets::note(ui, "A region is muscle with its own cell, treatment, diffusivity or fibroblasts.");
    }
    for (index, region) in before.regions.iter().enumerate() {
        if list_row(ui, index, region, &mut tools.region) {
            tissue.remove_region(index);
            tools.region = None;
        } else if tools.region == Some(index) && tissue.regions.len() == before.regions.len() {
            ui.push_id(index, |ui| actions.append(details(ui, before, &mut tissue.regions[index], &mut tools.tool)));
            ui.separator();
        }
    }
    ui.add_enabled_ui(tissue.regions.len() + 1 < MOST_REGIONS, |ui| {
        ui.horizontal(|ui| actions.append(adding(ui, &mut tissue, &mut tools.tool)))
    });
    if tissue.regions.len() > before.regions.len() {
        tools.region = Some(before.regions.len());
        actions.push(Edit::View(View::Regions));
    }
    // All the layers count their depth from one endocardium.
    if let Some((edited, old)) = tools.region.and_then(|index| tissue.regions.get(index).zip(before.regions.get(index)))
        && edited.endocardium != old.endocardium
    {
        let side = edited.endocardium;
        tissue.regions.iter_mut().filter(|region| region.depth.is_some()).for_each(|layer| layer.endocardium = side);
    }
    if tissue != *before {
        actions.push(Edit::Tissue(Box::new(tissue)));
    }
    if tools != tools_before {
        actions.push(Edit::Tools(tools));
    }
    actions
}

/// Shows a region's line in the list, and returns whether the region is to be removed.
fn list_row(ui: &mut Ui, index: usize, region: &TissueRegion, selected: &mut Option<usize>) -> bool {
    let (title, is_selected) = (region.title(index + 1), *selected == Some(index));
    let line = ui.horizontal(|ui| {
        widgets::swatch(ui, colour(region_colour(index + 1)));
        let from_the_right = ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            let remove = widgets::named(
                ui.add(Button::new(Icon::X.unicode().to_string()).frame(false)),
                &format!("Remove {title}"),
                "Take this region away",
            );
            let name = Button::selectable(is_selected, (&title, egui::Atom::grow()))
                .truncate()
                .min_size(egui::vec2(ui.available_width(), 0.0));
            if widgets::named(ui.add(name), &format!("Select {title}"), &widgets::capitalised(&region.place_in_words()))
                .clicked()
            {
                *selected = (!is_selected).then_some(index);
            }
            remove.clicked()
        });
        from_the_right.inner
    });
    line.inner
}

fn adding(ui: &mut Ui, tissue: &mut Tissue, tool: &mut Tool) -> Actions {
    let mut actions = Actions::default();
    let zone = TissueRegion::border_zone(tissue.cell);
    if tissue.regions.iter().all(|region| region.name != zone.name)
        && ui.button("Add a border zone").on_hover_text(settings::BORDER_ZONE.help).clicked()
    {
        tissue.regions.push(zone);
    }
    let [width_mm, height_mm] = tissue.grid().size_mm();
    let (centre_mm, radius_mm) = ([width_mm / 2.0, height_mm / 2.0], width_mm.min(height_mm) / 4.0);
    let shaped = |shape| TissueRegion { shape: Some(shape), ..TissueRegion::default() };
    let menu = ui.menu_button("Other…", |ui| {
        let mut item = |label: &str, tooltip: &str| ui.button(label).on_hover_text(tooltip).clicked();
        if let Some(mesh) = tissue.simplices().cloned() {
            for &tag in mesh.distinct_tags.iter().take(MOST_REGIONS) {
                if item(&format!("Tag {tag}"), "The elements with this tag") {
                    tissue.regions.push(TissueRegion {
                        name: format!("Tag {tag}"),
                        label: Some(RegionLabel::Number(tag.into())),
                        ..TissueRegion::default()
                    });
                }
            }
            if item("Near collagen", "The muscle within some distance of the fibrosis") {
                tissue.regions.push(TissueRegion {
                    near_collagen_mm: Some(round_up(2.0 * mesh.edge_mm)),
                    ..TissueRegion::default()
                });
            }
            return;
        }
        if item("Painted", "Then drag over a pane") {
            tissue.add_painted_region();
            *tool = Tool::RegionBrush;
        }
        if item("A rectangle", "Then drag over a pane to place it") {
            tissue
                .regions
                .push(shaped(Region::Rectangle { from_mm: [centre_mm[0], 0.0], to_mm: [width_mm, height_mm] }));
            *tool = Tool::RegionRectangle;
        }
        if item("A disc", "Then drag over a pane to place it") {
            tissue.regions.push(shaped(Region::Disc { centre_mm, radius_mm }));
            *tool = Tool::RegionDisc;
        }
        if item("Near collagen", "The muscle within some distance of any collagen") {
            let near_collagen_mm = Some(round_up(radius_mm / 5.0));
            tissue.regions.push(TissueRegion { near_collagen_mm, ..TissueRegion::default() });
        }
        if item("Layers of the wall", "Endocardium, M cells and epicardium, each with its ten Tusscher–Panfilov cell")
        {
            tissue.regions.extend(TissueRegion::layers(None));
        }
        if item("From a label image…", "A region for each value or colour of an image that has the size of the mask")
        {
            actions.push(Action::AskFor(PathPurpose::Labels));
        }
    });
    widgets::named(menu.response, "Add another kind of region", "Paint one, draw one, or take them from an image");
    actions
}

fn details(ui: &mut Ui, tissue: &Tissue, region: &mut TissueRegion, tool: &mut Tool) -> Actions {
    widgets::row(ui, "Name", "What the legend calls it", |ui| {
        widgets::text_field(ui, "Name of the region", "", &mut region.name, ui.available_width() - 8.0)
    });
    place(ui, region, tool, tissue.mesh.is_none());
    let tooltip = "The width over which the region fades into the muscle around it";
    optional(ui, "Graded edge", tooltip, &mut region.edge_mm, 0.0, |ui, mm| {
        widgets::number(ui, "Graded edge", tooltip, mm, 0.0..=*limits::LENGTH_MM.end(), " mm")
    });
    for (setting, own, usual) in [
        (&settings::ALONG, &mut region.along_mm2_per_ms, tissue.along_mm2_per_ms),
        (&settings::ACROSS, &mut region.across_mm2_per_ms, tissue.across_mm2_per_ms),
    ] {
        let name = format!("{} in the region", setting.title);
        optional(ui, setting.title, setting.help, own, usual, |ui, value| {
            widgets::setting(ui, setting, value).accessible_name(&name)
        });
    }
    let phrases = region.cell.iter().map(|model| format!("the {model} cell")).chain(region.physiology.phrases());
    let summary = Some(phrases.collect::<Vec<_>>().join("; ")).filter(|text| !text.is_empty());
    widgets::note(ui, summary.map_or("Its cells are like the rest.".into(), |text| widgets::capitalised(&text) + "."));
    let is_wanted =
        ui.button("Change its cells…").on_hover_text("Its cell model, currents, drugs and fibroblasts").clicked();
    if is_wanted { Actions::of(Action::Reveal(Place::Section(Section::Cells), "Cells of")) } else { Actions::default() }
}

/// Shows a number that is left out of the scenario while it has its `usual` value.
fn optional(
    ui: &mut Ui,
    label: &str,
    tooltip: &str,
    own: &mut Option<f64>,
    usual: f64,
    field: impl FnOnce(&mut Ui, &mut f64) -> egui::Response,
) {
    rows::resettable(ui, label, tooltip, own, None, |ui, own| {
        let mut value = own.unwrap_or(usual);
        if field(ui, &mut value).changed() {
            *own = Some(value).filter(|&value| value != usual);
        }
    });
}

/// Shows the controls for each condition that says where a region lies.
fn place(ui: &mut Ui, region: &mut TissueRegion, tool: &mut Tool, has_tools: bool) {
    let mut tools = |ui: &mut Ui, label: &str, choices: [(Tool, &str); 2]| {
        widgets::row(ui, label, "Choose a tool, and drag over a pane", |ui| {
            for (choice, text) in choices {
                if widgets::named(
                    ui.add(Button::new(text).selected(*tool == choice)),
                    &format!("{text} the region"),
                    "Then drag over a pane",
                )
                .clicked()
                {
                    *tool = if *tool == choice { Tool::Inspect } else { choice };
                }
            }
        });
    };
    if has_tools && region.label.is_some() {
        tools(ui, "Pixels", [(Tool::RegionBrush, "Paint"), (Tool::RegionEraser, "Erase")]);
    }
    if has_tools && region.shape.is_some() {
        tools(ui, "Shape", [(Tool::RegionRectangle, "Box"), (Tool::RegionDisc, "Circle")]);
    }
    if let Some(mm) = &mut region.near_collagen_mm {
        widgets::number_row(ui, "Collagen within", "The greatest distance from collagen", mm, limits::LENGTH_MM, " mm");
    }
    if let Some(share) = &mut region.collagen_over {
        let tooltip = "The least share of collagen in the tissue around the muscle";
        widgets::row(ui, "Collagen over", tooltip, |ui| widgets::percent(ui, "Collagen over", tooltip, share));
        let tooltip = "The radius within which collagen is counted";
        optional(ui, "Counted within", tooltip, &mut region.collagen_within_mm, USUAL_WITHIN_MM, |ui, mm| {
            widgets::number(ui, "Counted within", tooltip, mm, limits::LENGTH_MM, " mm")
        });
    }
    if let Some([from, to]) = &mut region.depth {
        let tooltip = "The endocardium is at 0% of the wall's depth, and the epicardium at 100%";
        widgets::row(ui, "From depth", tooltip, |ui| widgets::percent(ui, "From depth", tooltip, from));
        widgets::row(ui, "To depth", tooltip, |ui| widgets::percent(ui, "To depth", tooltip, to));
        *to = to.max(*from);
        let tooltip = "With no side chosen, it lines the chambers of a ring, and else is on the left";
        let is_reset = rows::heading(ui, "The endocardium is on the", tooltip, region.endocardium.is_some());
        region.endocardium = widgets::pick_segment(ui, region.endocardium).or(region.endocardium).filter(|_| !is_reset);
    }
}
