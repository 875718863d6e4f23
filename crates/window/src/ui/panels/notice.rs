//! The notice bar under the menu bar, for errors and other messages.

use egui::{Color32, Panel, RichText, Ui};

use crate::ui::action::Actions;
use crate::ui::theme::{ACCENT, ALARM};
use crate::ui::wording::without_flags;
use crate::workbench::files::{FileEdit, Notice};

pub fn show(ui: &mut Ui, notice: Option<&Notice>) -> Actions {
    let mut actions = Actions::default();
    let Some(notice) = notice else { return actions };
    let fill = if notice.is_error { ALARM } else { ACCENT };
    let frame = egui::Frame::side_top_panel(ui.style()).fill(fill).inner_margin(6);
    Panel::top("notice").frame(frame).show(ui, |ui| {
        ui.horizontal(|ui| {
            if ui.button("Dismiss").clicked() {
                actions.push(FileEdit::DismissNotice);
            }
            if let Some(page) = &notice.page
                && ui.button("Open the report").on_hover_text("In your browser").clicked()
            {
                actions.push(FileEdit::ShowPage(page.clone()));
            }
            ui.add(
                egui::Label::new(RichText::new(without_flags(&notice.text)).color(Color32::WHITE))
                    .wrap()
                    .selectable(true),
            );
        });
    });
    actions
}
