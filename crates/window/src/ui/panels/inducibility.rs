//! The maps of inducibility, with the protocol's settings beside them.

use egui::{Align, CursorIcon, Label, Layout, Rect, RichText, Role, Sense, Ui, Vec2, WidgetInfo, vec2};
use fibrolens_study::experiment::inducibility::report::inducing;
use fibrolens_study::render::inducibility::site_keys;
use fibrolens_study::scenario::run::RunSettings;
use fibrolens_study::scenario::tissue::Tissue;
use fibrolens_study::scenario::{Scenario, settings};

use crate::ui::action::Actions;
use crate::ui::theme::{self, colour, model_colour};
use crate::ui::{bridge, widgets};
use crate::workbench::edit::Edit;
use crate::workbench::s2::S2Search;
use crate::workbench::site_map::SiteMap;

const SETTINGS_WIDTH: f32 = 170.0;
const SITE_POINTS: f32 = 16.0;

pub fn show(ui: &mut Ui, search: &S2Search, scenario: &Scenario) -> Actions {
    let mut actions = Actions::default();
    let (left, right) = ui.available_rect_before_wrap().split_left_right_at_x(ui.max_rect().right() - SETTINGS_WIDTH);
    let column = |ui: &mut Ui, room: Rect| {
        ui.new_child(egui::UiBuilder::new().max_rect(room).layout(Layout::top_down(Align::Min)))
    };
    egui::ScrollArea::vertical().show(&mut column(ui, right), |ui| actions.append(controls(ui, search, &scenario.run)));
    let ui = &mut column(ui, left.with_max_x(left.right() - theme::GAP));
    if let Some(job) = &search.job {
        widgets::progress(ui, &job.progress);
    } else if !search.maps.is_empty() {
        keys(ui);
    }
    if let Some(Err(error)) = &search.result {
        widgets::error(ui, error);
    }
    for (kind, report) in search.protocols().iter().flat_map(|protocols| protocols.present()) {
        if report.inducibility.is_none() {
            ui.colored_label(model_colour(kind), format!("{}: {}", kind.title(), report.headline()));
        }
    }
    if !search.maps.is_empty() {
        ui.columns(search.maps.len(), |columns| {
            for (number, (ui, map)) in columns.iter_mut().zip(&search.maps).enumerate() {
                if let Some(site) = site_map(ui, map, &scenario.tissue) {
                    actions.push(Edit::WatchSite { map: number, site });
                }
            }
        });
    }
    actions
}

fn controls(ui: &mut Ui, search: &S2Search, run: &RunSettings) -> Actions {
    let mut own = run.inducibility.clone();
    if own.sites_mm.is_empty() {
        widgets::setting_row(ui, &settings::SITES, &mut own.sites);
    }
    widgets::setting_row(ui, &settings::PREMATURE_BEATS, &mut own.premature_beats);
    widgets::setting_row(ui, &settings::PACED_BEATS, &mut own.paced_beats);
    if let Some(mut interval_ms) = own.paced_interval_ms.or(search.maps.first().map(|map| map.pacing.interval_ms))
        && widgets::setting_row(ui, &settings::PACED_INTERVAL, &mut interval_ms).changed()
    {
        own.paced_interval_ms = Some(interval_ms);
    }
    if search.was_stopped() && ui.button("Pace again").clicked() {
        return Actions::of(Edit::Protocol(run.protocol));
    }
    widgets::note(ui, "Click a site to watch its trial.");
    if own == run.inducibility {
        Actions::default()
    } else {
        Actions::of(Edit::RunSettings(Box::new(RunSettings { inducibility: own, ..run.clone() })))
    }
}

fn keys(ui: &mut Ui) {
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().interact_size.y = 0.0;
        for (rgb, name) in site_keys() {
            widgets::swatch(ui, colour(rgb));
            ui.add(Label::new(RichText::new(name).small()).extend());
        }
    });
}

/// Shows one map under its heading, and returns the index of the site that was clicked.
fn site_map(ui: &mut Ui, map: &SiteMap, tissue: &Tissue) -> Option<usize> {
    let (grid, title) = (tissue.grid(), tissue.title_of(map.kind));
    let name = format!("{}, {}", title, if map.is_control() { "no collagen" } else { "this tissue" });
    ui.spacing_mut().item_spacing.y = 1.0;
    let heading = if map.is_control() { "Without collagen" } else { title };
    ui.add(Label::new(RichText::new(heading).small().color(model_colour(map.kind))).truncate());
    ui.add(
        Label::new(
            RichText::new(format!("{} of {} sites induce", inducing(&map.sites), map.sites.len())).small().strong(),
        )
        .truncate(),
    );
    let size_mm = Vec2::from(grid.size_mm().map(|mm| mm as f32));
    let (rect, _) =
        ui.allocate_exact_size(size_mm * (ui.available_size() / size_mm).min_elem().max(0.0), Sense::hover());
    bridge::draw_smoothly(ui.painter(), &map.picture, rect);
    let mut clicked = None;
    for (index, site) in map.sites.iter().enumerate() {
        let share = Vec2::from([0, 1].map(|axis| (site.at_mm[axis] - grid.origin_mm[axis]) as f32)) / size_mm;
        let target = Rect::from_center_size(rect.lerp_inside(vec2(share.x, 1.0 - share.y)), Vec2::splat(SITE_POINTS));
        let button = ui.interact(target, ui.scope_id().with((&name, index)), Sense::click());
        button.widget_info(|| WidgetInfo::labeled(Role::Button, true, format!("{name}: site {}", index + 1)));
        if button.hovered() || button.has_focus() {
            ui.painter().circle_stroke(target.center(), SITE_POINTS / 2.0, (2.0, theme::OVERLAY));
        }
        let anchors =
            if site.anchors.is_empty() { String::new() } else { format!("\nAnchored on {}", site.anchors_in_words()) };
        if button
            .on_hover_cursor(CursorIcon::PointingHand)
            .on_hover_text(widgets::capitalised(&site.headline()) + &anchors)
            .clicked()
        {
            clicked = Some(index);
        }
    }
    clicked
}
