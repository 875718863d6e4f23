//! The row over the panes that says how a volume or a mesh is looked at: as a solid, or one slice at a time.

use egui::{Align, Button, Layout, Rect, RichText, Ui, UiBuilder};
use fibrolens_engine::numbers::figures;
use fibrolens_engine::simulate::geometry::PositionMm;
use fibrolens_engine::spelling::{help, name};
use fibrolens_engine::volume::grid::VoxelGrid;
use fibrolens_study::render::volume::{Look, Plane, Showing};
use strum::VariantArray;

use crate::ui::action::Actions;
use crate::ui::widgets;
use crate::workbench::edit::Edit;

const SLIDER_WIDTH: f32 = 160.0;
const AXES: [&str; 3] = ["x", "y", "z"];

pub fn show(ui: &mut Ui, room: Rect, before: Look, showing: &Showing) -> Actions {
    let (ui, mut look) =
        (&mut ui.new_child(UiBuilder::new().max_rect(room).layout(Layout::left_to_right(Align::Center))), before);
    match showing {
        Showing::Sheet => {}
        Showing::Surface(_) => _ = ui.weak("This view maps the front surface, as a camera or a catheter would."),
        Showing::Slice(slice) => {
            pictures(ui, &mut look);
            place(ui, &mut look, slice.volume, [0.0; 3]);
        }
        Showing::Solid(camera) | Showing::Mesh(camera) => {
            if matches!(showing, Showing::Solid(_)) {
                pictures(ui, &mut look);
            }
            cut(ui, &mut look);
            if look.is_cut {
                place(ui, &mut look, camera.volume, camera.origin_mm);
            }
            ui.add(egui::Label::new(RichText::new("Drag to turn it").weak()).truncate());
        }
    }
    if look == before { Actions::default() } else { Actions::of(Edit::Look(look)) }
}

fn pictures(ui: &mut Ui, look: &mut Look) {
    ui.scope(|ui| {
        ui.spacing_mut().item_spacing.x = 2.0;
        look.is_solid |= ui
            .add(Button::new("3D").selected(look.is_solid))
            .on_hover_text("The whole volume, which can be turned and cut")
            .clicked();
        for &plane in Plane::VARIANTS {
            let button = Button::new(name(&plane).to_uppercase()).selected(!look.is_solid && look.plane == plane);
            if ui.add(button).on_hover_text(help(&plane)).clicked() {
                (look.is_solid, look.plane) = (false, plane);
            }
        }
    });
}

fn cut(ui: &mut Ui, look: &mut Look) {
    let title =
        |plane: Option<Plane>| plane.map_or("Uncut".into(), |plane| format!("Cut across {}", AXES[plane.axes()[2]]));
    let mut chosen = look.is_cut.then_some(look.plane);
    let menu = widgets::menu_of(ui, "Cutting plane", title(chosen)).show_ui(ui, |ui| {
        for plane in [None, Some(Plane::Yz), Some(Plane::Xz), Some(Plane::Xy)] {
            ui.selectable_value(&mut chosen, plane, title(plane));
        }
    });
    widgets::named(menu.response, "Cutting plane", "Take away what lies before a plane");
    (look.is_cut, look.plane) = (chosen.is_some(), chosen.unwrap_or(look.plane));
}

/// Shows where the plane lies, and moves it from one slice to the next.
fn place(ui: &mut Ui, look: &mut Look, volume: VoxelGrid, origin_mm: PositionMm) {
    let across = look.plane.axes()[2];
    let count = volume.size_px[across];
    let mut number = ((look.shares[across] * count as f64) as usize + 1).min(count);
    ui.spacing_mut().slider_width = SLIDER_WIDTH;
    if widgets::slider(
        ui,
        "Place of the plane",
        "Move the plane through the volume",
        |slider| slider.show_value(false),
        &mut number,
        1..=count,
    )
    .changed()
    {
        look.shares[across] = (number as f64 - 0.5) / count as f64;
    }
    ui.label(format!(
        "{} = {} mm",
        AXES[across],
        figures(origin_mm[across] + (number as f64 - 0.5) * volume.voxel_mm[across], 3)
    ));
}
