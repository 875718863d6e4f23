//! The commands of the menus: their names and keys, when each can be given, and their buttons.

use egui::{Button, Key, KeyboardShortcut, Modifiers, Ui};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::action::{Action, Actions};
use super::widgets;
use crate::workbench::Workbench;

/// A command in the menus. Shortcuts are tried in this order, so one with Shift comes before the same without, which would
/// match it too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum MenuCommand {
    New,
    Open,
    SaveAs,
    Save,
    Export,
    Report,
    Quit,
    Redo,
    Undo,
    Invert,
    Clear,
    PlayPause,
    StepBack,
    StepForward,
    Reset,
    Pin,
    ZoomToFit,
    Present,
    Larger,
    Smaller,
    NormalSize,
    Lessons,
    Compare,
    Sweep,
    Shortcuts,
    About,
}

impl MenuCommand {
    /// The command's label, tooltip and shortcut.
    pub fn describe(self) -> (&'static str, &'static str, Option<KeyboardShortcut>) {
        let keys = |modifiers, key| Some(KeyboardShortcut::new(modifiers, key));
        let plain = Modifiers::NONE;
        let command = Modifiers::COMMAND;
        let shifted = Modifiers::COMMAND | Modifiers::SHIFT;
        match self {
            Self::New => ("New canvas…", "Start from clean muscle of a chosen size", keys(command, Key::N)),
            Self::Open => ("Open…", "Open an image or a scenario", keys(command, Key::O)),
            Self::Save => ("Save", "Save the whole experiment as a scenario file", keys(command, Key::S)),
            Self::SaveAs => ("Save as…", "Save the whole experiment under a new name", keys(shifted, Key::S)),
            Self::Export => ("Export…", "Write pictures, films, data or meshes to a folder", keys(command, Key::E)),
            Self::Report => (
                "Report…",
                "Write a page on what this tissue does to a wave, or one for each slide in a folder",
                keys(command, Key::R),
            ),
            Self::Quit => ("Quit", "Close Fibrolens", keys(command, Key::Q)),
            Self::Undo => ("Undo", "Take back the last edit or change of setting", keys(command, Key::Z)),
            Self::Redo => ("Redo", "Do again what was taken back", keys(shifted, Key::Z)),
            Self::Invert => ("Invert", "Swap which pixels are muscle and which are collagen", keys(command, Key::I)),
            Self::Clear => ("Clear", "Make the whole canvas clean muscle", None),
            Self::PlayPause => ("Play or pause", "Start or stop the clock", keys(plain, Key::Space)),
            Self::StepBack => ("Step back", "Show the frame before", keys(plain, Key::Comma)),
            Self::StepForward => ("Step forward", "Show the next frame", keys(plain, Key::Period)),
            Self::Reset => ("Reset", "Go back to time zero", keys(plain, Key::Home)),
            Self::Pin => {
                ("Pin result", "Keep these curves in the plots while you try other settings", keys(plain, Key::K))
            }
            Self::ZoomToFit => ("Zoom to fit", "Show the whole tissue", keys(plain, Key::Z)),
            Self::Present => (
                "Presentation",
                "Fill the screen with the panes, one plot and large type. Escape leaves it",
                keys(plain, Key::F5),
            ),
            Self::Larger => ("Larger interface", "Enlarge text and controls", keys(command, Key::Equals)),
            Self::Smaller => ("Smaller interface", "Shrink text and controls", keys(command, Key::Minus)),
            Self::NormalSize => {
                ("Normal interface", "Return text and controls to their usual size", keys(command, Key::Num0))
            }
            Self::Lessons => ("Gallery…", "Choose a lesson by its picture", keys(command, Key::L)),
            Self::Compare => {
                ("Compare methods", "Run every method on this tissue, and rank them against the fine model", None)
            }
            Self::Sweep => ("Sweep…", "Run many settings, and plot the results", None),
            Self::Shortcuts => ("Shortcuts", "List the keys", keys(plain, Key::F1)),
            Self::About => ("About Fibrolens", "The version, and the paper", None),
        }
    }

    /// The command whose shortcut was just pressed. While text is being typed, keys belong to the text.
    pub fn pressed(ctx: &egui::Context) -> Option<Self> {
        let typing = ctx.text_edit_focused();
        let pressed = |command: &Self| {
            let usable = |shortcut: &KeyboardShortcut| {
                !typing || shortcut.modifiers.command && !matches!(command, Self::Undo | Self::Redo)
            };
            // Space also presses the button that has the keyboard focus, and then must not play or pause as well.
            let taken = *command == Self::PlayPause && ctx.memory(|memory| memory.focused().is_some());
            !taken
                && command
                    .describe()
                    .2
                    .filter(usable)
                    .is_some_and(|shortcut| ctx.input_mut(|input| input.consume_shortcut(&shortcut)))
        };
        Self::VARIANTS.iter().copied().find(pressed)
    }
}

/// Which menu commands can be given at present. It also draws their menu items and buttons.
#[derive(Clone, Copy)]
pub struct Commands {
    can_undo: bool,
    can_redo: bool,
    can_edit_mask: bool,
    has_results: bool,
}

impl Commands {
    pub fn of(workbench: &Workbench) -> Self {
        Self {
            can_undo: workbench.document.can_undo(),
            can_redo: workbench.document.can_redo(),
            can_edit_mask: workbench.files.task.is_none() && workbench.mask().is_some(),
            has_results: workbench.results().is_some() && workbench.display.painted().is_some(),
        }
    }

    pub fn allow(self, command: MenuCommand) -> bool {
        match command {
            MenuCommand::Undo => self.can_undo,
            MenuCommand::Redo => self.can_redo,
            MenuCommand::Invert | MenuCommand::Clear => self.can_edit_mask,
            MenuCommand::Pin | MenuCommand::Export => self.has_results,
            _ => true,
        }
    }

    pub fn menu_items(self, ui: &mut Ui, commands: &[MenuCommand], actions: &mut Actions) {
        for &command in commands {
            let (label, tooltip, shortcut) = command.describe();
            let keys = shortcut.map(|keys| ui.ctx().format_shortcut(&keys)).unwrap_or_default();
            let item = ui.add_enabled(self.allow(command), Button::new(label).shortcut_text(keys));
            if widgets::named(item, label, tooltip).clicked() {
                actions.push(Action::Command(command));
            }
        }
    }

    /// Shows a button for a command, outside the menus.
    pub fn button(self, ui: &mut Ui, text: &str, command: MenuCommand, actions: &mut Actions) {
        let (label, tooltip, shortcut) = command.describe();
        let keys = shortcut.map(|keys| format!(" ({})", ui.ctx().format_shortcut(&keys))).unwrap_or_default();
        let button = ui.add_enabled(self.allow(command), Button::new(text));
        if widgets::named(button, label, &format!("{tooltip}{keys}")).clicked() {
            actions.push(Action::Command(command));
        }
    }
}
