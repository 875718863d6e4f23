//! The commands of the menus: their names and keys, when each can be given, and their buttons.

use egui::{Button, Key, KeyboardShortcut, Modifiers, Ui};
use fibrolens_engine::browser::IN_BROWSER;
use lucide_icons::Icon;
use strum::{EnumMessage, IntoStaticStr, VariantArray};

use super::action::Actions;
use super::layout::Layout;
use super::widgets;
use crate::workbench::Workbench;

/// A command in the menus. Shortcuts are tried in this order, so one with Shift comes before the same without, which would
/// match it too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum MenuCommand {
    New,
    Open,
    Paste,
    SaveAs,
    Save,
    CopyLink,
    Export,
    Report,
    QuickReport,
    Quit,
    Redo,
    Undo,
    Invert,
    Clear,
    PlayPause,
    StepBack,
    StepForward,
    Reset,
    Repeat,
    SkipLulls,
    Pin,
    ClearPins,
    Enlarge,
    Search,
    ZoomToFit,
    Wipe,
    ToggleSettings,
    ToggleDock,
    Present,
    Larger,
    Smaller,
    NormalSize,
    Lessons,
    NextStep,
    PreviousStep,
    Recommended,
    AsInThePaper,
    Compare,
    Sweep,
    Shortcuts,
    About,
}

impl MenuCommand {
    /// The command's label, tooltip and shortcut.
    pub fn describe(self) -> (&'static str, &'static str, Option<KeyboardShortcut>) {
        let keys = |modifiers, key| Some(KeyboardShortcut::new(modifiers, key));
        // A browser keeps some keys for itself.
        let desktop_keys = |modifiers, key| keys(modifiers, key).filter(|_| !IN_BROWSER);
        let plain = Modifiers::NONE;
        let command = Modifiers::COMMAND;
        let shifted = Modifiers::COMMAND | Modifiers::SHIFT;
        match self {
            Self::New => ("New canvas…", "Start from clean muscle of a chosen size", desktop_keys(command, Key::N)),
            Self::Open => ("Open…", "Open an image, a volume or a scenario", keys(command, Key::O)),
            Self::Save => ("Save", "Save the whole experiment as a scenario file", keys(command, Key::S)),
            Self::SaveAs => ("Save as…", "Save the whole experiment under a new name", desktop_keys(shifted, Key::S)),
            Self::CopyLink => ("Copy link", "Copy an address that opens this whole experiment, with its mask", None),
            Self::Export => {
                ("Export…", "Write a figure, a film, data or a mesh for a simulator", keys(command, Key::E))
            }
            Self::Report | Self::QuickReport if IN_BROWSER => (
                if self == Self::Report { "Report…" } else { "Write a report" },
                "Download a page on what this tissue does to a wave",
                None,
            ),
            Self::Report => (
                "Report…",
                "Write a page on what this tissue does to a wave, or one for each slide in a folder",
                keys(command, Key::R),
            ),
            Self::QuickReport => (
                "Write a report",
                "Write a page on what this tissue does to a wave, in a new folder beside its file",
                None,
            ),
            Self::Paste => ("Paste a file", "Open the file that you have copied in your file manager (Ctrl+V)", None),
            Self::Repeat => {
                ("Repeat", "Replay when the measurement ends. Without this, Play goes on past the end", None)
            }
            Self::SkipLulls => ("Skip lulls", "Run the clock faster while no front is moving", None),
            Self::ClearPins => ("Clear pins", "Remove the pinned curves, and the result before your last change", None),
            Self::Enlarge => ("Enlarge the plot", "Show what is in the open tab as large as the window", None),
            Self::Search => ("Search", "Find any setting, tool or command by its name", keys(command, Key::F)),
            Self::Wipe => {
                ("Wipe", "Show both models in one pane, with a line to drag between them", keys(plain, Key::W))
            }
            Self::ToggleSettings => ("Settings panel", "Show or fold the settings", keys(plain, Key::F2)),
            Self::ToggleDock => ("Result and plots", "Show or fold the result and the plots", keys(plain, Key::F3)),
            Self::NextStep => (
                "Next step",
                "Go to the lesson's next thing to try, and then to the next lesson",
                keys(plain, Key::ArrowRight),
            ),
            Self::PreviousStep => ("Previous step", "Go back a step in the lessons", keys(plain, Key::ArrowLeft)),
            Self::Recommended => {
                ("Recommended", "The connected model, closed corners, and pixels cut as finely as the wave needs", None)
            }
            Self::AsInThePaper => (
                "As in the paper",
                "Merged tensors under linear conditions for 10 pixels, the uniform correction, open corners, uncut pixels and the paper's stimulus",
                None,
            ),
            Self::Quit => ("Quit", "Close Fibrolens", desktop_keys(command, Key::Q)),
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
                "Fill the screen with the tissue and the lesson, in large type. Escape leaves it",
                desktop_keys(plain, Key::F5),
            ),
            Self::Larger => ("Larger interface", "Enlarge text and controls", desktop_keys(command, Key::Equals)),
            Self::Smaller => ("Smaller interface", "Shrink text and controls", desktop_keys(command, Key::Minus)),
            Self::NormalSize => {
                ("Normal interface", "Return text and controls to their usual size", desktop_keys(command, Key::Num0))
            }
            Self::Lessons => ("Gallery…", "Choose a lesson by its picture", desktop_keys(command, Key::L)),
            Self::Compare => {
                ("Compare methods", "Run every method on this tissue, and rank them against the fine model", None)
            }
            Self::Sweep => ("Sweep…", "Run many settings, and plot the results", None),
            Self::Shortcuts => ("Shortcuts", "List the keys", keys(plain, Key::F1)),
            Self::About => ("About Fibrolens", "The version, and the paper", None),
        }
    }

    /// Whether the command has any use where Fibrolens is running. The others are shown nowhere.
    pub fn exists(self) -> bool {
        match self {
            Self::Paste | Self::SaveAs | Self::Quit => !IN_BROWSER,
            Self::CopyLink => IN_BROWSER,
            _ => true,
        }
    }

    fn icon(self) -> Icon {
        match self {
            Self::PlayPause => Icon::Play,
            Self::StepBack => Icon::StepBack,
            Self::StepForward => Icon::StepForward,
            Self::Reset => Icon::SkipBack,
            Self::Repeat => Icon::Repeat,
            Self::SkipLulls => Icon::FastForward,
            Self::Pin => Icon::Pin,
            Self::ClearPins => Icon::PinOff,
            Self::Enlarge => Icon::Maximize2,
            Self::ZoomToFit => Icon::Scan,
            Self::Wipe => Icon::SquareSplitHorizontal,
            Self::ToggleSettings => Icon::PanelLeft,
            Self::ToggleDock => Icon::PanelBottom,
            Self::Present => Icon::Presentation,
            Self::Lessons => Icon::LayoutGrid,
            _ => Icon::Search,
        }
    }

    /// The command whose shortcut was just pressed. While text is being typed, keys belong to the text.
    pub fn pressed(ctx: &egui::Context) -> Option<Self> {
        let typing = ctx.text_edit_focused();
        let pressed = |command: &Self| {
            let usable = |shortcut: &KeyboardShortcut| {
                !typing || shortcut.modifiers.command && !matches!(command, Self::Undo | Self::Redo)
            };
            // Space and the arrows also work the control that has the keyboard focus, and then must do nothing else.
            let taken = matches!(command, Self::PlayPause | Self::NextStep | Self::PreviousStep)
                && ctx.memory(|memory| memory.focused().is_some());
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
    has_lesson: bool,
    has_both_models: bool,
    is_sheet: bool,
    has_fine_model: bool,
    pub is_mesh: bool,
    is_running: bool,
    /// Each command that switches something on and off, if that is on.
    switched_on: [Option<MenuCommand>; 6],
}

impl Commands {
    pub fn of(workbench: &Workbench, layout: &Layout) -> Self {
        let (scenario, playback) = (&workbench.document.scenario, &workbench.live.playback);
        let switches = [
            (MenuCommand::Repeat, playback.repeat),
            (MenuCommand::SkipLulls, playback.skip_quiet),
            (MenuCommand::Wipe, layout.wipe.is_some()),
            (MenuCommand::ToggleSettings, layout.shows_settings),
            (MenuCommand::ToggleDock, layout.shows_dock),
            (MenuCommand::Present, layout.is_presenting),
        ];
        Self {
            can_undo: workbench.document.can_undo(),
            can_redo: workbench.document.can_redo(),
            can_edit_mask: workbench.files.task.is_none()
                && workbench.mask().is_some()
                && scenario.tissue.mesh.is_none(),
            has_results: workbench.results().is_some() && workbench.display.painted().is_some(),
            has_lesson: scenario.lesson.is_some(),
            has_both_models: scenario.run.kinds().count() == 2,
            is_sheet: scenario.tissue.is_sheet(),
            has_fine_model: !scenario.tissue.has_clean_twin(),
            is_mesh: scenario.tissue.mesh.is_some(),
            is_running: playback.playing && (playback.repeat || !playback.at_end()),
            switched_on: switches.map(|(command, is_on)| is_on.then_some(command)),
        }
    }

    pub fn allow(self, command: MenuCommand) -> bool {
        match command {
            MenuCommand::Undo => self.can_undo,
            MenuCommand::Redo => self.can_redo,
            MenuCommand::Invert | MenuCommand::Clear => self.can_edit_mask,
            MenuCommand::Pin | MenuCommand::Export => self.has_results,
            MenuCommand::NextStep | MenuCommand::PreviousStep => self.has_lesson,
            MenuCommand::AsInThePaper | MenuCommand::Report | MenuCommand::QuickReport => self.is_sheet,
            MenuCommand::Wipe => self.has_both_models,
            MenuCommand::Compare => self.has_fine_model,
            _ => command.exists(),
        }
    }

    fn is_on(self, command: MenuCommand) -> bool {
        self.switched_on.contains(&Some(command))
    }

    pub fn menu_items(self, ui: &mut Ui, commands: &[MenuCommand], actions: &mut Actions) {
        commands
            .iter()
            .filter(|command| command.exists())
            .for_each(|&command| self.menu_item(ui, command, None, actions));
    }

    /// Shows a command in a menu. `object` is what it would act on, to be named after it.
    pub fn menu_item(self, ui: &mut Ui, command: MenuCommand, object: Option<String>, actions: &mut Actions) {
        let (label, tooltip, shortcut) = command.describe();
        let label = object.map_or(label.into(), |object| format!("{label} {object}"));
        let keys = shortcut.map(|keys| ui.ctx().format_shortcut(&keys)).unwrap_or_default();
        let item = Button::new(&label).shortcut_text(keys).selected(self.is_on(command));
        if widgets::named(ui.add_enabled(self.allow(command), item), &label, tooltip).clicked() {
            actions.push(command);
        }
    }

    /// Shows a button for a command, outside the menus.
    pub fn button(self, ui: &mut Ui, text: &str, command: MenuCommand, actions: &mut Actions) {
        let button = ui.add_enabled(self.allow(command), Button::new(text));
        if widgets::named(button, command.describe().0, &tooltip_with_keys(ui, command)).clicked() {
            actions.push(command);
        }
    }

    /// Shows a command's icon as a button.
    pub fn icon(self, ui: &mut Ui, command: MenuCommand, actions: &mut Actions) {
        let icon = if command == MenuCommand::PlayPause && self.is_running { Icon::Pause } else { command.icon() };
        let (label, tooltip) = (command.describe().0, tooltip_with_keys(ui, command));
        let tooltip = format!("{}\n{tooltip}", label.trim_end_matches('…'));
        let button = |ui: &mut Ui| {
            // A switch that is on is grey, so that blue is left for what the user has chosen.
            let switch = |ui: &mut Ui| {
                ui.visuals_mut().selection.bg_fill = ui.visuals().widgets.inactive.bg_fill;
                widgets::icon_button(ui, icon, self.is_on(command), label, &tooltip)
            };
            ui.scope(switch).inner
        };
        if ui.add_enabled(self.allow(command), button).clicked() {
            actions.push(command);
        }
    }
}

fn tooltip_with_keys(ui: &Ui, command: MenuCommand) -> String {
    let (_, tooltip, shortcut) = command.describe();
    shortcut.map_or(tooltip.into(), |keys| format!("{tooltip} ({})", ui.ctx().format_shortcut(&keys)))
}
