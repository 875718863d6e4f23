//! The dialogs for the workbench's questions: unsaved changes or strokes, the variables of a cell's file, recovery after a crash, and quitting.

use std::path::Path;

use egui::Ui;
use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::cell::file::Role;
use fibrolens_engine::progress::Progress;

use super::modal::{Dismissal, Flow, footer, modal};
use crate::ui::action::{Action, Actions};
use crate::ui::widgets;
use crate::workbench::edit::Edit;
use crate::workbench::files::{FileEdit, Prompt};
use crate::workbench::task::Intent;

/// Shows a question. `name` is the document's name, `is_idle` says that no task is running, and `writing` holds the progress
/// of each job that is writing files.
pub fn show(ctx: &egui::Context, prompt: &Prompt, name: &str, is_idle: bool, writing: &[&Progress]) -> Actions {
    let flow = modal(ctx, "question", Dismissal::EscapeOrClickBeside, |ui| {
        ui.set_width(340.0);
        match prompt {
            Prompt::Unsaved(intent) => unsaved(ui, intent, name),
            Prompt::Strokes(intent) => strokes(ui, intent),
            Prompt::Quitting => quitting(ui, writing),
            Prompt::Role { model, role, candidates } => which_variable(ui, *model, *role, candidates),
            Prompt::Recover(copy) => recover(ui, copy, is_idle),
        }
    });
    let mut actions = Actions::of(FileEdit::ClosePrompt);
    match flow {
        Flow::Stay => return Actions::default(),
        Flow::Close => {}
        Flow::Confirm(answer) => actions.append(answer),
    }
    actions
}

fn unsaved(ui: &mut Ui, intent: &Intent, name: &str) -> Flow {
    ui.heading("Save your changes?");
    ui.label(format!("“{name}” has changes that are not saved."));
    footer(ui, "Cancel", |ui| {
        if widgets::primary(ui, true, "Save changes") {
            Flow::confirm(Action::SaveAndThen(intent.clone()))
        } else if ui.button("Discard changes").clicked() {
            Flow::confirm(FileEdit::Discard(intent.clone()))
        } else {
            Flow::Stay
        }
    })
}

fn strokes(ui: &mut Ui, intent: &Intent) -> Flow {
    ui.heading("Discard your strokes?");
    ui.label("The examples drawn on this image are not saved until you use its mask.");
    footer(ui, "Keep them", |ui| {
        if !ui.button("Discard strokes").clicked() {
            return Flow::Stay;
        }
        let mut actions = Actions::of(FileEdit::CancelImport);
        actions.push(intent.clone());
        Flow::Confirm(actions)
    })
}

fn which_variable(ui: &mut Ui, model: CellModel, role: Role, candidates: &[String]) -> Flow {
    let (what, hint) = match role {
        Role::Voltage => ("voltage", "It is the potential across the cell's membrane."),
        Role::Stimulus => ("stimulus", "It is the current that the file paces itself with, and will be switched off."),
    };
    ui.heading(format!("Which variable is the {what}?"));
    ui.label(format!("{model} does not say. {hint}"));
    let list = egui::ScrollArea::vertical()
        .max_height(240.0)
        .show(ui, |ui| candidates.iter().filter(|name| ui.button(*name).clicked()).last());
    footer(ui, "Cancel", |_| {
        let answer = list.inner.map(|name| model.with_source(|source| *source.named_as(role) = Some(name.clone())));
        answer.map_or(Flow::Stay, |model| Flow::confirm(Edit::CellModel(model)))
    })
}

fn recover(ui: &mut Ui, copy: &Path, is_idle: bool) -> Flow {
    ui.heading("Restore unsaved work?");
    ui.label("Fibrolens did not close properly, and kept a copy of what you were working on.");
    footer(ui, "Ask next time", |ui| {
        if widgets::primary(ui, is_idle, "Restore") {
            Flow::confirm(FileEdit::Restore(copy.into()))
        } else if ui.button("Discard it").clicked() {
            Flow::confirm(FileEdit::DiscardCopy(copy.into()))
        } else {
            Flow::Stay
        }
    })
}

fn quitting(ui: &mut Ui, writing: &[&Progress]) -> Flow {
    ui.heading("Files are still being written");
    ui.label("Fibrolens will quit when they are done. An export that is stopped leaves no files.");
    for progress in writing {
        widgets::progress_bar(ui, progress, ui.available_width());
    }
    footer(ui, "Do not quit", |ui| {
        if ui.button("Stop and quit").clicked() {
            writing.iter().for_each(|progress| progress.cancel());
        }
        Flow::Stay
    })
}
