//! Where each panel lies, while working and while presenting.

use egui::{CentralPanel, Frame, Margin, Panel, Ui};

use super::action::Actions;
use super::command::Commands;
use super::panels::overlays::{Overlays, Pointed};
use super::panels::panes::Panes;
use super::panels::sidebar::Section;
use super::panels::{dock, lesson, menu, notice, result, sidebar, toolbar, transport};
use super::theme;
use super::window::App;
use crate::workbench::Workbench;
use crate::workbench::dock::Tab;

/// Which panels are open, and how the panes are arranged. None of it changes a result.
pub struct Layout {
    pub shows_settings: bool,
    pub shows_dock: bool,
    pub is_presenting: bool,
    /// Whether only the panes and the lesson's buttons are shown, for a frame in a course's page.
    pub is_embedded: bool,
    /// If one pane shows both models: the share of its width, from the left, that shows the fine one.
    pub wipe: Option<f32>,
    /// The section that a search has asked for, until the sidebar has opened it.
    pub section_to_open: Option<Section>,
}

impl Default for Layout {
    fn default() -> Self {
        Self {
            shows_settings: true,
            shows_dock: true,
            is_presenting: false,
            is_embedded: false,
            wipe: None,
            section_to_open: None,
        }
    }
}

impl App {
    pub(super) fn panels(&mut self, ui: &mut Ui) {
        if self.layout.is_embedded {
            self.place(ui, Panel::top("buttons"), lesson::buttons);
            let actions = notice::show(ui, self.workbench.files.notice.as_ref());
            self.act(ui.ctx(), actions);
            return self.panes_panel(ui, None);
        }
        if self.layout.is_presenting {
            self.place(ui, Panel::top("lesson"), lesson::banner);
        } else {
            let preference = self.preferences.theme;
            self.place(ui, Panel::top("menu"), |ui, bench, commands| menu::show(ui, bench, preference, commands));
        }
        let actions = notice::show(ui, self.workbench.files.notice.as_ref());
        self.act(ui.ctx(), actions);
        if !self.layout.is_presenting {
            self.settings_panel(ui);
        }
        let is_zoomed = self.camera.is_zoomed();
        self.place(ui, Panel::top("tools"), |ui, bench, commands| toolbar::show(ui, bench, is_zoomed, commands));
        let pointed = self.dock_panel(ui);
        let has_card = self.layout.shows_dock;
        self.place(ui, Panel::bottom("transport"), |ui, bench, commands| {
            let row = ui.horizontal(|ui| {
                ui.set_height(theme::BAR_HEIGHT);
                if !has_card {
                    result::line(ui, bench);
                }
                transport::show(ui, &bench.live.playback, bench.document.scenario.run.duration_ms, commands)
            });
            row.inner
        });
        self.panes_panel(ui, pointed);
    }

    fn settings_panel(&mut self, ui: &mut Ui) {
        let (bench, commands) = (&self.workbench, self.commands());
        let panel = Panel::left("settings").default_size(theme::SIDEBAR_WIDTH).size_range(theme::SIDEBAR_WIDTHS);
        let shown = panel.resizable(true).show_collapsible(ui, &mut self.layout.shows_settings, |ui| {
            sidebar::show(ui, bench, self.layout.section_to_open.take(), self.desktop, commands)
        });
        self.act(ui.ctx(), shown.map(|shown| shown.inner).unwrap_or_default());
    }

    /// Shows the result card and the tabs beside it, and returns what the pointer is on in a plot.
    fn dock_panel(&mut self, ui: &mut Ui) -> Option<Pointed> {
        self.layout.shows_dock |= std::mem::take(&mut self.workbench.dock.is_called);
        let (bench, commands) = (&self.workbench, self.commands());
        let (mut actions, mut pointed, mut is_being_read) = (Actions::default(), None, false);
        let height = theme::DOCK_HEIGHT.max(theme::DOCK_SHARE * ui.available_height());
        let panel = Panel::bottom("dock").default_size(height).size_range(theme::DOCK_HEIGHTS).frame(Frame::NONE);
        panel.resizable(true).show_collapsible(ui, &mut self.layout.shows_dock, |ui| {
            let card = Panel::left("result").default_size(theme::CARD_WIDTH).size_range(theme::SIDEBAR_WIDTHS);
            let card = card.resizable(true).show(ui, |ui| result::card(ui, bench, commands));
            is_being_read = ui.rect_contains_pointer(card.response.rect);
            actions.append(card.inner);
            let frame = Frame::side_top_panel(ui.style());
            let tabs =
                CentralPanel::default().frame(frame).show(ui, |ui| dock::show(ui, bench, commands, &mut pointed));
            actions.append(tabs.inner);
        });
        if is_being_read {
            self.workbench.live.playback.hold();
        }
        self.act(ui.ctx(), actions);
        pointed
    }

    fn panes_panel(&mut self, ui: &mut Ui, pointed: Option<Pointed>) {
        let is_covered = self.has_dialog();
        let Workbench { document, live, display, tools, dock, .. } = &self.workbench;
        let showing = self.workbench.showing();
        let pictured = showing.scenario(&document.scenario);
        self.camera.look_at(document.id, &pictured.tissue.grid());
        let is_inspecting = dock.tab == Tab::Inspector && self.layout.shows_dock;
        let overlays = Overlays {
            scenario: &pictured,
            showing,
            inspected_mm: dock.inspector.at_mm.filter(|_| is_inspecting),
            tools,
            extent: live.shown().map(|results| &results.setup.survey.extent),
            inspected: dock.inspector.at_px.filter(|_| is_inspecting && document.scenario.tissue.is_sheet()),
            inspector_options: dock.inspector.options,
            ghost: dock.ghost.as_ref(),
            pointed,
        };
        let panes =
            Panes { camera: &mut self.camera, wipe: &mut self.layout.wipe, look: display.look, overlays, is_covered };
        let backdrop =
            Frame::new().fill(ui.visuals().extreme_bg_color).inner_margin(Margin::symmetric(theme::PANE_MARGIN, 0));
        let actions = CentralPanel::default().frame(backdrop).show(ui, |ui| panes.show(ui, display.painted())).inner;
        self.act(ui.ctx(), actions);
    }

    /// Shows a panel, and carries out what it returns before the next is shown.
    fn place(&mut self, ui: &mut Ui, panel: Panel, contents: impl FnOnce(&mut Ui, &Workbench, Commands) -> Actions) {
        let actions = panel.show(ui, |ui| contents(ui, &self.workbench, self.commands())).inner;
        self.act(ui.ctx(), actions);
    }
}
