//! The open tab of the dock, as large as the window.

use egui::{Align, Layout, Ui, vec2};

use super::modal::Flow;
use crate::ui::action::Actions;
use crate::ui::command::Commands;
use crate::ui::panels::{dock, plots};
use crate::ui::theme;
use crate::workbench::Workbench;

/// Shows the tab. What is done in it goes into `actions`, and does not close the dialog.
pub fn show(ui: &mut Ui, bench: &Workbench, commands: Commands, actions: &mut Actions) -> Flow {
    let (_, room) = ui.allocate_space(ui.ctx().content_rect().size() * vec2(0.9, 0.8));
    let (bar, page) = room.split_top_bottom_at_y(room.top() + theme::BAR_HEIGHT + theme::GAP);
    let mut bar = ui.new_child(egui::UiBuilder::new().max_rect(bar).layout(Layout::right_to_left(Align::Center)));
    let flow = if bar.button("Close").clicked() { Flow::Close } else { Flow::Stay };
    dock::copy_buttons(&mut bar, bench, page);
    bar.with_layout(Layout::left_to_right(Align::Center), |ui| {
        dock::TABS.iter().filter(|(tab, ..)| *tab == bench.dock.tab).for_each(|(_, name, _)| _ = ui.heading(*name));
        if let Some((painted, plot)) = bench.display.painted().zip(bench.dock.tab.plot()) {
            plots::legend(ui, painted, &bench.dock, plot);
        }
    });
    actions.append(dock::page(&mut ui.new_child(egui::UiBuilder::new().max_rect(page)), bench, commands, &mut None));
    flow
}
