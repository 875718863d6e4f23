//! The settings of a mesh and of its fibrosis.

use std::sync::Arc;

use egui::{Label, RichText, Ui};
use fibrolens_engine::mesh::simplices::{DataArray, SimplexMesh};
use fibrolens_engine::spelling::help;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_engine::tissue::pattern::PatternKind;
use fibrolens_host::disk::file_name;
use fibrolens_imaging::doubt::Topic;
use fibrolens_imaging::mesh::unit::MeshUnit;
use fibrolens_study::input::reading_settings;
use fibrolens_study::scenario::mesh::fibrosis::range_of;
use fibrolens_study::scenario::mesh::{FibrosisImage, MeshTissue, Patch, TextureSettings};
use fibrolens_study::scenario::settings;
use fibrolens_study::scenario::tissue::Tissue;
use strum::VariantArray;

use crate::ui::action::{Action, Actions};
use crate::ui::dialogs::path::PathPurpose;
use crate::ui::{rows, widgets};
use crate::workbench::edit::Edit;
use crate::workbench::mesh::MeshFile;

/// A mesh with more tags than this has no row for each.
const MOST_TAG_ROWS: usize = 12;

fn edit(table: MeshTissue, before: &Tissue) -> Actions {
    if before.mesh.as_ref() == Some(&table) {
        Actions::default()
    } else {
        Actions::of(Edit::Tissue(Box::new(Tissue { mesh: Some(table), ..before.clone() })))
    }
}

fn density_row(ui: &mut Ui, label: &str, tooltip: &str, density: &mut f64, usual: f64) {
    rows::resettable(ui, label, tooltip, density, usual, |ui, density| {
        _ = widgets::percent(ui, label, tooltip, density)
    });
}

/// Shows a menu of the mesh's fields with so many components, and returns what was picked: a field, or else `other`.
fn field_menu<'a>(
    ui: &mut Ui,
    name: &str,
    shown: &str,
    other: &str,
    mesh: &'a SimplexMesh,
    components: usize,
) -> Option<Option<&'a DataArray>> {
    let menu = widgets::menu_of(ui, name, shown).show_ui(ui, |ui| {
        let fields = mesh.fields.iter().filter(|field| field.components == components).map(Some).chain([None]);
        fields
            .filter(|field| {
                let text = field.map_or(other, |field| &field.name);
                ui.selectable_label(text == shown, text).clicked()
            })
            .last()
    });
    menu.response.accessible_name(name);
    menu.inner.flatten()
}

/// Shows the mesh's unit, and where its densities come from.
pub fn basics(ui: &mut Ui, tissue: &Tissue) -> Actions {
    let (Some(mut table), Some(mesh), mut actions) = (tissue.mesh.clone(), tissue.simplices(), Actions::default())
    else {
        return Actions::default();
    };
    if let Some(source) = tissue.source.as_ref().filter(|source| !source.file.is_empty()) {
        let (setting, given) = (&reading_settings::MESH_UNIT, source.choices.mesh_unit);
        widgets::row(ui, setting.title, setting.help, |ui| {
            let menu =
                widgets::menu_of(ui, "Unit of the mesh", given.map_or("Guessed", MeshUnit::symbol)).show_ui(ui, |ui| {
                    for &unit in MeshUnit::VARIANTS {
                        if ui.selectable_label(given == Some(unit), unit.symbol()).on_hover_text(help(&unit)).clicked()
                        {
                            actions.push(Edit::OpenMeshFile(MeshFile::InUnit(unit)));
                        }
                    }
                });
            widgets::named(menu.response, "Unit of the mesh", setting.help);
        });
    }
    if mesh.fields.iter().any(|field| field.components == 1) {
        let (setting, shown) = (&settings::DENSITY_FIELD, table.density_field.as_deref().unwrap_or("None"));
        if let Some(field) =
            widgets::row(ui, setting.title, setting.help, |ui| field_menu(ui, setting.title, shown, "None", mesh, 1))
        {
            table.density_field = field.map(|field| field.name.clone());
            table.density_range = field.map(range_of).filter(|&[low, high]| low < high && (low < 0.0 || high > 1.0));
        }
    }
    if table.density_field.is_some() {
        let (setting, mut range) = (&settings::DENSITY_RANGE, table.density_range.unwrap_or([0.0, 1.0]));
        widgets::row(ui, setting.title, setting.help, |ui| {
            for (end, name) in [(0, "Value for no collagen"), (1, "Value for the most collagen")] {
                if widgets::number(ui, name, setting.help, &mut range[end], setting.bounds(), "").changed() {
                    table.density_range = Some(range);
                }
            }
        });
        density_row(ui, settings::FIELD_DENSITY.title, settings::FIELD_DENSITY.help, &mut table.field_density, 1.0);
    }
    if let [Patch { density, .. }] = &mut table.patches[..] {
        let setting = &settings::PATCH_DENSITY;
        widgets::row(ui, setting.title, setting.help, |ui| {
            widgets::percent(ui, "Density of the patch", setting.help, density)
        });
    }
    if !tissue.is_covered() {
        density_row(ui, settings::MESH_DENSITY.title, settings::MESH_DENSITY.help, &mut table.density, 0.0);
    }
    if !table.has_fibrosis() {
        widgets::note(ui, "It has no fibrosis yet. Paint some with the brush, or see Fibrosis below.");
    }
    actions.append(edit(table, tissue));
    actions
}

/// Shows the texture, the densities of the tags, the patches and the image.
pub fn fibrosis(ui: &mut Ui, tissue: &Tissue) -> Actions {
    let (Some(mut table), Some(mesh), mut actions) = (tissue.mesh.clone(), tissue.simplices(), Actions::default())
    else {
        return Actions::default();
    };
    actions.append(texture(ui, &mut table.texture));
    for tag in mesh.distinct_tags.iter().filter(|_| (2..=MOST_TAG_ROWS).contains(&mesh.distinct_tags.len())) {
        let (label, before) = (format!("Tag {tag}"), table.tag_density.0.get(&tag.to_string()).copied());
        let mut own = before;
        rows::resettable(ui, &label, settings::TAG_DENSITY.help, &mut own, None, |ui, own| {
            let mut density = own.unwrap_or(table.density);
            if widgets::percent(ui, &label, settings::TAG_DENSITY.help, &mut density).changed() {
                *own = Some(density);
            }
        });
        table.tag_density.0.remove(&tag.to_string());
        table.tag_density.0.extend(own.map(|density| (tag.to_string(), density)));
    }
    if !table.patches.is_empty()
        && widgets::row(ui, "Patches", "The balls of fibrosis, such as the brush leaves", |ui| {
            ui.button("Remove all").clicked()
        })
    {
        table.patches.clear();
    }
    ui.separator();
    if let Some(placed) = &mut table.image {
        let is_removed = image(ui, placed, mesh);
        table.image.take_if(|_| is_removed);
    } else if ui
        .button("Lay an image over it…")
        .on_hover_text("A mask, a micrograph or a volume that shows the fibrosis itself")
        .clicked()
    {
        actions.push(Action::AskFor(PathPurpose::MeshImage));
    }
    if tissue.is_covered() {
        ui.checkbox(&mut table.against_clean, settings::AGAINST_CLEAN.title)
            .on_hover_text(settings::AGAINST_CLEAN.help);
    }
    actions.append(edit(table, tissue));
    actions
}

fn texture(ui: &mut Ui, texture: &mut TextureSettings) -> Actions {
    let (setting, usual, mut actions) = (&settings::TEXTURE_KIND, TextureSettings::default(), Actions::default());
    let shown = texture
        .mask
        .as_ref()
        .map_or(widgets::title(&texture.kind), |_| texture.file.clone().unwrap_or("A mask".into()));
    widgets::row(ui, setting.title, setting.help, |ui| {
        let menu = widgets::menu_of(ui, setting.title, &shown).show_ui(ui, |ui| {
            for &kind in PatternKind::VARIANTS.iter().filter(|&&kind| kind != PatternKind::Nozzle) {
                if ui
                    .selectable_label(widgets::title(&kind) == shown, widgets::title(&kind))
                    .on_hover_text(help(&kind))
                    .clicked()
                {
                    *texture = TextureSettings { kind, seed: texture.seed, ..TextureSettings::default() };
                }
            }
            if ui.selectable_label(false, "From a mask…").on_hover_text(reading_settings::TEXTURE.help).clicked() {
                actions.push(Action::AskFor(PathPurpose::MeshTexture));
            }
        });
        widgets::named(menu.response, setting.title, setting.help);
    });
    rows::number(ui, &settings::TEXTURE_SEED, &mut texture.seed, usual.seed);
    if texture.mask.is_some() {
        widgets::setting_row(ui, &settings::TEXTURE_PIXEL, &mut texture.pixel_um);
    } else if !matches!(texture.kind, PatternKind::Diffuse | PatternKind::Parallel | PatternKind::Perpendicular) {
        rows::number(ui, &settings::TEXTURE_SCALE, &mut texture.scale, usual.scale);
    }
    actions
}

/// Shows where the image lies, and returns whether it is to be removed.
fn image(ui: &mut Ui, image: &mut FibrosisImage, mesh: &SimplexMesh) -> bool {
    ui.add(Label::new(RichText::new(&image.file).strong()).truncate());
    let (before_um, mut pixel_um) = (1000.0 * image.voxel_mm[0], 1000.0 * image.voxel_mm[0]);
    if widgets::setting_row(ui, &settings::PIXEL_SIZE, &mut pixel_um).changed() {
        image.voxel_mm = image.voxel_mm.map(|mm| mm * pixel_um / before_um);
    }
    let axes = if image.mask.0.voxels().is_some() { 3 } else { 2 };
    for (mm, label) in image.corner_mm.iter_mut().zip(["Corner x", "Corner y", "Corner z"]).take(axes) {
        widgets::number_row(ui, label, settings::IMAGE_CORNER.help, mm, settings::IMAGE_CORNER.bounds(), " mm");
    }
    rows::number(ui, &settings::IMAGE_ANGLE, &mut image.angle_deg, 0.0);
    let buttons = ui.horizontal(|ui| {
        if ui.button("Centre").on_hover_text("Put the image's middle on the mesh's").clicked() {
            image.centre_on(mesh);
        }
        if widgets::named(ui.button("Swap"), "Swap the classes", "Swap its muscle and its collagen").clicked() {
            image.mask.0 = Arc::new(image.mask.0.with_each_slice(Mask::invert));
        }
        widgets::named(ui.button("Remove"), "Remove the image", "Take the image away").clicked()
    });
    buttons.inner
}

/// Shows where the mesh's fibres come from.
pub fn fibres(ui: &mut Ui, tissue: &Tissue) -> Actions {
    let (Some(mesh), mut actions) = (tissue.simplices(), Actions::default()) else { return Actions::default() };
    if let Some(source) = tissue.source.as_ref().filter(|source| !source.file.is_empty()) {
        let usual = if mesh.fibres.is_empty() { "One angle" } else { "The mesh's own" };
        let (setting, shown) = (
            &reading_settings::MESH_FIBRES,
            source.choices.mesh_fibres.as_ref().map_or(usual.into(), |name| file_name(name.as_ref())),
        );
        match widgets::row(ui, "Direction", setting.help, |ui| {
            field_menu(ui, "Direction of the fibres", &shown, "From a file…", mesh, 3)
        }) {
            Some(Some(field)) => actions.push(Edit::OpenMeshFile(MeshFile::WithFibres(field.name.clone()))),
            Some(None) => actions.push(Action::AskFor(PathPurpose::MeshFibres)),
            None => {}
        }
    } else if !mesh.fibres.is_empty() {
        widgets::note(ui, "Each element has its own fibre.");
    }
    if mesh.fibres.is_empty() {
        let mut turned = tissue.clone();
        rows::number(ui, &settings::FIBRE_ANGLE, &mut turned.fibre_angle_deg, 0.0);
        if turned != *tissue {
            turned.settle(&[Topic::Fibres]);
            actions.push(Edit::Tissue(Box::new(turned)));
        }
    }
    actions
}
