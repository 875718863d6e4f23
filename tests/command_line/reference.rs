//! The help, and the reference page that is generated from the declarations of the settings.

use std::collections::BTreeSet;
use std::fmt::Write;

use fibrolens_imaging::options::ReadingOptions;
use fibrolens_study::input::reading_settings;
use fibrolens_study::scenario::setting::Setting;
use fibrolens_study::scenario::settings;

use crate::{refusal, stdout};

const PAGE: &str = "docs/settings.md";
const INTRODUCTION: &str = "\
# Settings

A flag overrides the scenario's key. In a key, N is the number of a table, counted from 1. A name in brackets is the one that a
[sweep](scenarios.md#sweeps) or a lesson's button uses. The keys for reading an image stand under `[tissue.source.choices]`.
Units are in the keys, and [scenarios.md](scenarios.md#scenario-files) has the keys that hold shapes and lists.

<!-- Generated. To renew it: FIBROLENS_WRITE_DOCS=1 cargo test --test command_line reference -->
";

fn tables<T>(all: &[&Setting<T>], usual: &mut T, page: &mut String) -> std::fmt::Result {
    for group in all.chunk_by(|a, b| a.group == b.group) {
        writeln!(
            page,
            "\n## {}\n\n| flag | key | meaning | values | default |\n|---|---|---|---|---|",
            <&str>::from(group[0].group)
        )?;
        for setting in group {
            let flag = setting.flag.map(|flag| format!("`{}`", format!("--{} {}", flag.long, flag.value_name).trim()));
            let key = setting.key.map(|key| format!("`{key}`"));
            let key = [key, setting.name.map(|name| format!("(`{name}`)"))].into_iter().flatten().collect::<Vec<_>>();
            let range = setting.range.as_ref().map(|range| format!("{} to {}", range.start(), range.end()));
            let names: Vec<_> = setting.choices.iter().map(|(name, _)| name.as_str()).collect();
            let cells = [
                flag.unwrap_or_default(),
                key.join(" "),
                setting.help.into(),
                range.unwrap_or(names.join(", ")),
                setting.default_text(usual).unwrap_or_default(),
            ];
            writeln!(page, "| {} |", cells.map(|cell| cell.replace('|', "\\|")).join(" | "))?;
        }
    }
    Ok(())
}

#[test]
fn the_reference_page_lists_the_settings_as_they_are_declared() {
    let mut page = String::from(INTRODUCTION);
    tables(&reading_settings::ALL, &mut ReadingOptions::default(), &mut page).unwrap();
    tables(&settings::ALL, &mut settings::with_every_table(), &mut page).unwrap();
    if std::env::var_os("FIBROLENS_WRITE_DOCS").is_some() {
        std::fs::write(PAGE, &page).unwrap();
    }
    let stored = std::fs::read_to_string(PAGE).unwrap();
    assert!(stored.lines().eq(page.lines()), "{PAGE} is out of date. Run this test with FIBROLENS_WRITE_DOCS=1.");
}

#[test]
fn every_declared_key_is_the_one_that_a_file_has() {
    let mut scenario = settings::with_every_table();
    for setting in settings::ALL.iter() {
        let (Some(key), Some(Some(value))) = (setting.key, setting.values(&mut scenario).pop()) else { continue };
        let mut file = toml::Value::try_from(&scenario).unwrap();
        let place = key.split('.').fold(&mut file, |inner, part| match inner {
            toml::Value::Array(tables) => &mut tables[0],
            table => table.as_table_mut().unwrap().entry(part).or_insert(toml::Table::new().into()),
        });
        *place = value;
        assert_eq!(file.try_into(), Ok(scenario.clone()), "{key}");
    }
}

fn flags_in(help: &str) -> BTreeSet<&str> {
    let lines = help.lines().map(|line| line.trim_start().trim_start_matches("-h, "));
    lines.filter(|line| line.starts_with("--")).filter_map(|line| line.split(' ').next()).collect()
}

#[test]
fn the_brief_help_fits_a_screen_and_each_command_lists_only_what_it_uses() {
    for command in [&[][..], &["run"], &["homogenise"], &["inspect"], &["compare"], &["sweep"]] {
        let brief = stdout(&[command, &["-h"]].concat());
        assert!(brief.lines().count() <= 40 && brief.contains("Examples:"), "{brief}");
    }
    let [run, homogenise, inspect] = ["run", "homogenise", "inspect"].map(|command| stdout(&[command, "--help"]));
    let [run, homogenise, inspect] = [&run, &homogenise, &inspect].map(|help| flags_in(help));
    assert!(run.contains("--drug") && run.is_superset(&homogenise) && run.is_superset(&inspect));
    assert!(homogenise.contains("--bc") && !homogenise.contains("--drug") && !homogenise.contains("--probe"));
    assert!(inspect.contains("--stain") && !inspect.contains("--bc"));
    for shell in ["bash", "fish", "zsh"] {
        let script = stdout(&["completions", shell]);
        assert!(script.contains("fibre-angle") && script.contains("sirius-red"), "{shell}");
    }
}

#[test]
fn inspect_says_what_to_do_with_a_scenario() {
    for input in ["preset:patch", "tests/data/format-1.toml"] {
        assert!(refusal(&["inspect", input]).contains(&format!("`fibrolens run {input}`")));
    }
}
