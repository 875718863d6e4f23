//! The search, which finds any command, tool, view, plot, setting or lesson by its name.

use egui::{Button, Key, Modifiers, Ui};
use fibrolens_engine::spelling::help;
use fibrolens_study::input::reading_settings;
use fibrolens_study::scenario::setting::Group;
use fibrolens_study::scenario::settings;
use fibrolens_study::scenario::view::View;
use strum::VariantArray;

use super::modal::Flow;
use crate::ui::action::Action;
use crate::ui::command::{Commands, MenuCommand};
use crate::ui::course::{self, LESSONS};
use crate::ui::panels::dock::TABS;
use crate::ui::panels::menu::THEMES;
use crate::ui::panels::sidebar::Section;
use crate::ui::place::Place;
use crate::ui::{theme, tool_keys, widgets};
use crate::workbench::edit::Edit;

const MOST_SHOWN: usize = 10;

/// Something that can be found.
struct Entry {
    name: String,
    /// What sort of thing it is, such as "tool".
    kind: &'static str,
    /// Further words that it is found by, which are also its tooltip.
    help: String,
    action: Box<dyn FnOnce() -> Action>,
}

fn entry(name: &str, kind: &'static str, help: &str, action: impl FnOnce() -> Action + 'static) -> Entry {
    Entry { name: name.into(), kind, help: help.into(), action: Box::new(action) }
}

fn entries(commands: Commands) -> Vec<Entry> {
    let mut all = Vec::new();
    for &command in
        MenuCommand::VARIANTS.iter().filter(|&&command| commands.allow(command) && command != MenuCommand::Search)
    {
        let (label, tooltip, _) = command.describe();
        all.push(entry(label, "command", tooltip, move || command.into()));
    }
    for &setting in settings::ALL.iter().filter(|setting| commands.is_mesh || setting.group != Group::Meshes) {
        let choices: Vec<_> = setting.choices.iter().map(|(name, _)| name.as_str()).collect();
        let help =
            if choices.is_empty() { setting.help.into() } else { format!("{}: {}", setting.help, choices.join(", ")) };
        all.push(entry(setting.title, "setting", &help, move || Action::Reveal(Place::of(setting), setting.title)));
    }
    // A mesh is read with no dialog.
    for &option in reading_settings::ALL.iter().filter(|option| !commands.is_mesh && option.group != Group::Meshes) {
        all.push(entry(option.title, "reading", option.help, move || {
            Action::Reveal(Place::ImportDialog, option.title)
        }));
    }
    for section in Section::shown(commands.is_mesh) {
        all.push(entry(section.title(), "settings", "Open this section", move || {
            Action::Reveal(Place::Section(section), "")
        }));
    }
    for tool in tool_keys::BAR {
        let description = tool_keys::describe(tool);
        all.push(entry(description.name, "tool", description.hint, move || Action::Reveal(Place::Tool(tool), "")));
    }
    for &view in View::VARIANTS {
        all.push(entry(&widgets::title(&view), "view", &help(&view), move || Edit::View(view).into()));
    }
    for (tab, name, tooltip) in TABS {
        all.push(entry(name, "tab", tooltip, move || Edit::Tab(tab).into()));
    }
    for (preference, label) in THEMES {
        all.push(entry(label, "command", "The window's colours", move || Action::Theme(preference)));
    }
    for lesson in LESSONS.iter() {
        all.push(entry(&lesson.title, "lesson", "Open this lesson", move || course::open(lesson).into()));
    }
    // The averaging volume has one setting in pixels and one as a length.
    all.dedup_by(|a, b| (&a.name, a.kind) == (&b.name, b.kind));
    all
}

impl Entry {
    /// How well the entry answers a query in lower case, from 0 for best. None if it does not.
    fn rank(&self, query: &str) -> Option<usize> {
        let name = self.name.to_lowercase();
        let has_every_word = |text: &str| query.split_whitespace().all(|word| text.contains(word));
        let with_kind = format!("{name} {}", self.kind);
        let with_help = format!("{with_kind} {}", self.help.to_lowercase());
        let tests = [
            name == query || with_kind == query,
            name.starts_with(query),
            has_every_word(&with_kind),
            has_every_word(&with_help),
        ];
        tests.iter().position(|&passes| passes)
    }
}

#[derive(Default)]
pub struct Search {
    query: String,
    /// The place of the selected entry among those that are shown.
    selected: usize,
}

impl Search {
    pub fn show(&mut self, ui: &mut Ui, commands: Commands) -> Flow {
        ui.set_width(theme::POPUP_WIDTH);
        let pressed = |key| ui.input_mut(|input| input.consume_key(Modifiers::NONE, key));
        let [is_down, is_up, is_entered] = [Key::ArrowDown, Key::ArrowUp, Key::Enter].map(pressed);
        let field = widgets::text_field(
            ui,
            "Search for",
            "Type the name of a setting, a tool or a command",
            &mut self.query,
            f32::INFINITY,
        );
        field.request_focus();
        let query = self.query.trim().to_lowercase();
        let mut found: Vec<_> =
            entries(commands).into_iter().filter_map(|entry| Some((entry.rank(&query)?, entry))).collect();
        found.sort_by_key(|(rank, _)| *rank);
        found.truncate(MOST_SHOWN);
        let moved = (self.selected + usize::from(is_down)).saturating_sub(usize::from(is_up));
        self.selected = if field.changed() { 0 } else { moved.min(found.len().saturating_sub(1)) };
        // The list keeps its height, so that the field does not move while the user types.
        ui.set_min_height(MOST_SHOWN as f32 * (ui.spacing().interact_size.y + ui.spacing().item_spacing.y));
        if found.is_empty() {
            ui.weak("Nothing has that name.");
        }
        let mut flow = Flow::Stay;
        for (place, (_, Entry { name, kind, help, action })) in found.into_iter().enumerate() {
            let button =
                Button::selectable(place == self.selected, &name).right_text(egui::RichText::new(kind).small());
            let button = ui.add(button.min_size(egui::vec2(ui.available_width(), 0.0)));
            if widgets::named(button, &format!("{name} ({kind})"), &help).clicked()
                || is_entered && place == self.selected
            {
                flow = Flow::confirm(action());
            }
        }
        flow
    }
}
