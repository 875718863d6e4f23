//! The tabs under the panes, and the layout for presenting.

use egui::{Align, Layout, Panel, RichText, Ui};

use super::{inspector, lesson};
use crate::app::ui::action::Actions;
use crate::app::ui::command::Command;
use crate::app::ui::commands::Commands;
use crate::app::ui::widgets;
use crate::app::ui::window::App;
use crate::app::workbench::dock::Tab;
use crate::render::chart::Plot;
use crate::scenario::settings::Method;

impl App {
    pub(in crate::app) fn dock(&mut self, ui: &mut Ui) {
        let room = ui.available_height();
        let height = if self.workbench.dock.tab == Tab::Plots {
            (0.27 * room).clamp(176.0, 340.0)
        } else {
            (0.33 * room).clamp(232.0, 400.0)
        };
        Panel::bottom("dock").exact_size(height.min(0.5 * room)).resizable(false).show(ui, |ui| {
            ui.add_space(3.0);
            ui.horizontal(|ui| {
                let tabs = [
                    (Tab::Plots, "Plots", "Velocity, the front's position, and what the probes record"),
                    (Tab::Inspector, "Block inspector", "How one block is homogenised"),
                    (Tab::Comparison, "Methods ranked", "Every method against the fine model"),
                ];
                for (tab, name, tooltip) in tabs {
                    ui.selectable_value(&mut self.workbench.dock.tab, tab, name).on_hover_text(tooltip);
                }
                ui.with_layout(Layout::right_to_left(Align::Center), |ui| match self.workbench.dock.tab {
                    Tab::Plots => {
                        let mut actions = Actions::default();
                        Commands::of(&self.workbench).button(ui, "Pin result", Command::Pin, &mut actions);
                        self.act(ui.ctx(), actions);
                        if !self.workbench.dock.pins.is_empty()
                            && ui.button("Clear pins").on_hover_text("Remove the pinned curves").clicked()
                        {
                            self.workbench.dock.pins.clear();
                        }
                        ui.with_layout(Layout::left_to_right(Align::Center), |ui| self.plot_legend(ui));
                    }
                    Tab::Inspector if self.workbench.document.scenario.homogenisation.method == Method::Tensor => {
                        let options = &mut self.workbench.dock.inspector.options;
                        *options = inspector::options(ui, *options).unwrap_or(*options);
                    }
                    Tab::Inspector => {}
                    Tab::Comparison => self.comparison_status(ui),
                });
            });
            match self.workbench.dock.tab {
                Tab::Plots => self.plots(ui),
                Tab::Inspector => {
                    let settings = &mut self.workbench.document.scenario.homogenisation;
                    settings.bc = inspector::show(ui, &self.workbench.dock.inspector, settings).unwrap_or(settings.bc);
                }
                Tab::Comparison => self.comparison(ui),
            }
        });
    }

    pub(in crate::app) fn presentation(&mut self, ui: &mut Ui) {
        Panel::top("presentation title").show(ui, |ui| {
            ui.horizontal_wrapped(|ui| {
                ui.label(RichText::new(self.workbench.document.name()).size(19.0).strong());
                ui.add_space(12.0);
                let actions = lesson::things_to_try(ui, &self.workbench.document.scenario);
                self.act(ui.ctx(), actions);
                widgets::combo(ui, "View shown", &mut self.workbench.display.view);
                let mut actions = Actions::default();
                Commands::of(&self.workbench).button(ui, "Leave", Command::Present, &mut actions);
                self.act(ui.ctx(), actions);
            });
        });
        let plot =
            if self.workbench.document.scenario.run.probes_mm.is_empty() { Plot::Velocity } else { Plot::Probes };
        Panel::bottom("presentation plot")
            .exact_size(0.27 * ui.available_height())
            .resizable(false)
            .show(ui, |ui| self.plot(ui, plot));
    }
}
