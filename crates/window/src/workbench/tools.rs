//! The tools that act on a pane, and what each gesture with them asks for.

use fibrolens_engine::cell::treatment::Drug;
use fibrolens_engine::measure::electrogram::recording::Electrode;
use fibrolens_engine::mesh::simplices::SimplexMesh;
use fibrolens_engine::tissue::area::Area;
use fibrolens_engine::tissue::draw::brush_area;
use fibrolens_engine::tissue::grid::Grid;
use fibrolens_engine::tissue::mask::{Mask, Pixel};
use fibrolens_engine::tissue::point::{PointMm, PointPx};
use fibrolens_engine::tissue::region::Region;
use fibrolens_study::render::colour::round_up;
use fibrolens_study::render::volume::Showing;
use fibrolens_study::scenario::event::Lesion;
use fibrolens_study::scenario::stimulus::Stimulus;
use fibrolens_study::scenario::{Scenario, limits};
use strum::{EnumMessage, IntoStaticStr, VariantArray};

/// What the pointer does on a pane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tool {
    Inspect,
    Stimulate,
    Ablate,
    Probe,
    Electrode,
    Measure,
    Pan,
    Brush,
    Eraser,
    Spray,
    Line,
    Rectangle,
    Ellipse,
    Fill,
    Comb,
    /// This tool and those after it are chosen from the sidebar, not from the toolbar.
    PatternRegion,
    FibreCentre,
    RegionBrush,
    RegionEraser,
    RegionRectangle,
    RegionDisc,
}

impl Tool {
    pub fn edits_a_region(self) -> bool {
        matches!(self, Self::RegionBrush | Self::RegionEraser | Self::RegionRectangle | Self::RegionDisc)
    }

    /// Whether the tool can be used on a picture of a volume or a mesh. Those that know no z act through all the slices, and so need the plan.
    pub fn works_on(self, showing: &Showing) -> bool {
        match self {
            Self::Inspect | Self::Stimulate | Self::Probe | Self::Pan => true,
            _ if matches!(showing, Showing::Mesh(_)) => matches!(self, Self::Brush | Self::Eraser | Self::Electrode),
            Self::Brush | Self::Eraser | Self::Spray | Self::Line | Self::Rectangle | Self::Ellipse | Self::Fill => {
                !matches!(showing, Showing::Solid(_))
            }
            _ => showing.is_plan(),
        }
    }

    /// Whether the tool has the comb's size, and not the brush's.
    pub fn is_broad(self) -> bool {
        matches!(self, Self::Comb | Self::RegionBrush | Self::RegionEraser)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ToolSettings {
    pub tool: Tool,
    pub diameter_px: usize,
    /// How many slices of a volume are painted, with the one that is shown in their middle.
    pub depth_px: usize,
    /// The diameter of the comb and of the regions' brush, if the user has given one. Otherwise it follows the tissue's size.
    pub comb_px: Option<usize>,
    /// The share that the spray covers, and the density that the brush gives a mesh.
    pub spray_density: f64,
    /// The radius of the brush on a mesh, if the user has given one. Otherwise it follows the mesh's size.
    pub ball_mm: Option<f64>,
    pub paint: Pixel,
    /// A new stimulus's radius, if the user has given one. Otherwise it follows the tissue's size.
    pub stimulus_radius_mm: Option<f64>,
    /// Whether a new stimulus replaces the others, if the user has said. See [`Self::starts_afresh`].
    pub replace_stimuli: Option<bool>,
    /// A new lesion's width, if the user has given one. Otherwise it follows the tissue's size.
    pub lesion_mm: Option<f64>,
    /// The drug to give during a run. `dose_times` is its dose, as a multiple of the therapeutic concentration.
    pub drug: Drug,
    pub dose_times: f64,
    pub catheter: Catheter,
    /// The number of rows in a grid of electrodes, which is also its number of columns.
    pub grid_side: usize,
    /// The index of the region that the sidebar and the tools edit. None stands for the tissue as a whole.
    pub region: Option<usize>,
}

impl Default for ToolSettings {
    fn default() -> Self {
        Self {
            tool: Tool::Inspect,
            diameter_px: 8,
            depth_px: 9,
            comb_px: None,
            spray_density: 0.3,
            ball_mm: None,
            paint: Pixel::Collagen,
            stimulus_radius_mm: None,
            replace_stimuli: None,
            lesion_mm: None,
            drug: Drug::Quinidine,
            dose_times: 1.0,
            catheter: Catheter::Unipolar,
            grid_side: 3,
            region: None,
        }
    }
}

impl ToolSettings {
    /// A new stimulus's radius. By default it is wide enough to capture healthy tissue, and to be seen on a large sheet.
    pub fn radius_mm(&self, grid: &Grid) -> f64 {
        let [width_mm, height_mm] = grid.size_mm();
        self.stimulus_radius_mm.unwrap_or((width_mm.max(height_mm) / 40.0).max(0.6))
    }

    /// Whether a new stimulus replaces the others, so that the run starts from it. By default it does if they are one plain
    /// beat, from an edge or anywhere on a slide, since the user is then choosing where the wave starts.
    pub fn starts_afresh(&self, scenario: &Scenario) -> bool {
        let is_choosing_start = match scenario.stimuli[..] {
            [Stimulus { region, beats: 1, .. }] => {
                matches!(region, Region::Edge { .. }) || scenario.tissue.source.is_some()
            }
            _ => false,
        };
        scenario.stimuli.is_empty() || self.replace_stimuli.unwrap_or(is_choosing_start && scenario.events.is_empty())
    }

    /// A new lesion's width. By default it is a round number, and wide enough to see easily.
    pub fn lesion_width_mm(&self, grid: &Grid) -> f64 {
        let usual_px = (grid.width_px.max(grid.height_px) / 40).max(2);
        self.lesion_mm.unwrap_or(round_up(usual_px as f64 * grid.pixel_mm))
    }

    /// The radius of the brush on a mesh.
    pub fn ball_radius_mm(&self, mesh: &SimplexMesh) -> f64 {
        self.ball_mm.unwrap_or(round_up((mesh.size_mm().into_iter().fold(0.0, f64::max) / 30.0).max(mesh.edge_mm)))
    }

    pub fn comb_diameter_px(&self, grid: &Grid) -> usize {
        self.comb_px.unwrap_or((grid.width_px.max(grid.height_px) / 8).max(4))
    }

    /// What the tool would cover if the gesture ended now.
    pub fn area(&self, Gesture { from, to }: Gesture, grid: &Grid) -> Option<Area> {
        let low = from.min(to).map(f64::floor);
        let snapped = Area::between(low, from.max(to).map(|px| px.floor() + 1.0));
        let centre = snapped.centre();
        match self.tool {
            Tool::Brush | Tool::Eraser | Tool::Spray => Some(brush_area(to, to, self.diameter_px)),
            Tool::Comb | Tool::RegionBrush | Tool::RegionEraser => {
                Some(brush_area(to, to, self.comb_diameter_px(grid)))
            }
            Tool::RegionDisc => Some(Area::Round { from, to: from, radius: from.distance_to(to) }),
            Tool::Line => Some(brush_area(from, to, self.diameter_px)),
            Tool::Stimulate => Some(Area::Round { from, to, radius: self.radius_mm(grid) / grid.pixel_mm }),
            Tool::Ablate => {
                Some(Area::Round { from: to, to, radius: self.lesion_width_mm(grid) / grid.pixel_mm / 2.0 })
            }
            Tool::Measure => Some(Area::Round { from, to, radius: 0.0 }),
            Tool::Rectangle | Tool::PatternRegion | Tool::RegionRectangle => Some(snapped),
            Tool::Electrode => match self.catheter {
                Catheter::Unipolar => None,
                Catheter::Bipolar => Some(Area::Round { from, to, radius: 0.0 }),
                Catheter::Grid => Some(snapped),
            },
            Tool::Ellipse => Some(Area::Ellipse { centre, radius_x: centre.x - low.x, radius_y: centre.y - low.y }),
            Tool::Inspect | Tool::Probe | Tool::Pan | Tool::Fill | Tool::FibreCentre => None,
        }
    }
}

/// A drag on a pane, from where the pointer was pressed, or where the comb last acted, to where the pointer is now.
#[derive(Clone, Copy, Debug)]
pub struct Gesture {
    pub from: PointPx,
    pub to: PointPx,
}

/// An event of the pointer's primary button on a pane, in the mask's pixels.
#[derive(Clone, Copy, Debug)]
pub enum Pointer {
    Press(PointPx),
    Drag(PointPx),
    /// The button was released. Points within `reach_px` of each other count as one, which tells a click from a drag.
    Release {
        reach_px: f64,
    },
}

/// What a gesture asks for.
pub enum ToolAction {
    Paint(Box<dyn Fn(&mut Mask)>),
    Fill {
        col: usize,
        row: usize,
        pixel: Pixel,
    },
    Comb {
        from: PointPx,
        to: PointPx,
        diameter_px: usize,
    },
    FibreCentre([f64; 2]),
    Inspect(PointPx),
    ShowInspector,
    Stimulate(Region),
    Ablate(Lesion),
    AddProbe([f64; 2]),
    /// Removes the probe with this index.
    RemoveProbe(usize),
    /// The scenario's whole new list of electrodes.
    Electrodes(Vec<Electrode>),
    /// Measures the velocity between two points, given in mm, or along the wave if there are none.
    Measure(Option<[[f64; 2]; 2]>),
    PatternRegion(Region),
    /// Adds an area to the region that is being edited, or takes it out of all painted regions.
    PaintRegion {
        area: Area,
        erases: bool,
    },
    RegionShape(Region),
}

impl ToolAction {
    fn paint(paint: impl Fn(&mut Mask) + 'static) -> Self {
        Self::Paint(Box::new(paint))
    }
}

/// The selected tool with its settings, and the gesture that is under way.
#[derive(Default)]
pub struct Tools {
    pub settings: ToolSettings,
    pub gesture: Option<Gesture>,
    /// The points so far along a lesion that is being drawn.
    pub trail: Vec<PointPx>,
    /// The number of strokes so far, which gives each stroke of the spray its own seed.
    strokes: u64,
}

impl Tools {
    pub fn take(&mut self, pointer: Pointer, scenario: &Scenario) -> Option<ToolAction> {
        match pointer {
            Pointer::Press(at) => {
                self.gesture = Some(Gesture { from: at, to: at });
                self.strokes += 1;
                self.trail.clear();
                self.drag(at, scenario)
            }
            Pointer::Drag(to) => self.drag(to, scenario),
            Pointer::Release { reach_px } => self.release(reach_px, scenario),
        }
    }

    fn drag(&mut self, to: PointPx, scenario: &Scenario) -> Option<ToolAction> {
        let from = std::mem::replace(&mut self.gesture.as_mut()?.to, to);
        let ToolSettings { tool, diameter_px, spray_density, paint, .. } = self.settings;
        let seed = self.strokes;
        match tool {
            Tool::Brush => Some(ToolAction::paint(move |mask| mask.stroke(from, to, diameter_px, paint))),
            Tool::Eraser => Some(ToolAction::paint(move |mask| mask.stroke(from, to, diameter_px, Pixel::Muscle))),
            Tool::Spray => Some(ToolAction::paint(move |mask| {
                mask.spray(brush_area(from, to, diameter_px), spray_density, seed, paint)
            })),
            Tool::Comb => {
                // The comb acts once it has moved far enough: over a pixel or two, a hand has no steady direction.
                let diameter_px = self.settings.comb_diameter_px(&scenario.tissue.grid());
                let gesture =
                    self.gesture.as_mut().filter(|gesture| gesture.from.distance_to(to) >= diameter_px as f64 / 5.0)?;
                Some(ToolAction::Comb { from: std::mem::replace(&mut gesture.from, to), to, diameter_px })
            }
            Tool::RegionBrush | Tool::RegionEraser => {
                let area = brush_area(from, to, self.settings.comb_diameter_px(&scenario.tissue.grid()));
                Some(ToolAction::PaintRegion { area, erases: tool == Tool::RegionEraser })
            }
            Tool::Inspect => Some(ToolAction::Inspect(to)),
            Tool::Ablate => {
                let grid = scenario.tissue.grid();
                let apart_px = (self.settings.lesion_width_mm(&grid) / grid.pixel_mm / 2.0).max(1.0);
                if self.trail.len() + 1 < limits::LESION_POINTS
                    && self.trail.last().is_none_or(|last| last.distance_to(to) >= apart_px)
                {
                    self.trail.push(to);
                }
                None
            }
            _ => None,
        }
    }

    fn release(&mut self, reach_px: f64, scenario: &Scenario) -> Option<ToolAction> {
        let gesture @ Gesture { from, to } = self.gesture.take()?;
        let ToolSettings { tool, diameter_px, paint, .. } = self.settings;
        let grid = scenario.tissue.grid();
        let is_click = from.distance_to(to) <= reach_px;
        let (from_mm, to_mm) = (tidy_mm(from, &grid), tidy_mm(to, &grid));
        let radius_mm = self.settings.radius_mm(&grid);
        match tool {
            Tool::Line => Some(ToolAction::paint(move |mask| mask.stroke(from, to, diameter_px, paint))),
            Tool::Rectangle | Tool::Ellipse => {
                let area = self.settings.area(gesture, &grid)?;
                Some(ToolAction::paint(move |mask| mask.paint(area, paint)))
            }
            Tool::Fill => {
                let is_inside = Area::between(PointPx::TOP_LEFT, grid.far_corner()).contains(to);
                let (col, row) = grid.element_at(to);
                is_inside.then_some(ToolAction::Fill { col, row, pixel: paint })
            }
            Tool::Inspect => Some(ToolAction::ShowInspector),
            Tool::Ablate => {
                let mut through_mm: Vec<_> = self.trail.drain(..).chain([to]).map(|at| tidy_mm(at, &grid)).collect();
                through_mm.dedup();
                Some(ToolAction::Ablate(Lesion { through_mm, width_mm: self.settings.lesion_width_mm(&grid) }))
            }
            Tool::Stimulate if is_click => Some(ToolAction::Stimulate(Region::Disc { centre_mm: from_mm, radius_mm })),
            Tool::Stimulate => Some(ToolAction::Stimulate(Region::Line { from_mm, to_mm, radius_mm })),
            Tool::Probe => {
                let is_hit = |&probe_mm: &[f64; 2]| grid.px_of(probe_mm.into()).distance_to(to) <= reach_px;
                Some(
                    scenario
                        .run
                        .probes_mm
                        .iter()
                        .position(is_hit)
                        .map_or(ToolAction::AddProbe(to_mm), ToolAction::RemoveProbe),
                )
            }
            Tool::Electrode => {
                let mut electrodes = scenario.run.electrodes.clone();
                let is_hit = |pole_mm: [f64; 2]| grid.px_of(pole_mm.into()).distance_to(to) <= reach_px;
                let hit = electrodes.iter().position(|electrode| is_click && electrode.poles_mm().any(is_hit));
                if let Some(hit) = hit {
                    electrodes.remove(hit);
                } else {
                    let dragged_from_mm = (!is_click && from_mm != to_mm).then_some(from_mm);
                    let ToolSettings { catheter, grid_side, .. } = self.settings;
                    electrodes.extend(catheter.electrodes(dragged_from_mm, to_mm, grid_side, grid.size_mm()));
                }
                Some(ToolAction::Electrodes(electrodes))
            }
            Tool::Measure => Some(ToolAction::Measure((!is_click).then_some([from_mm, to_mm]))),
            Tool::PatternRegion => {
                self.settings.tool = Tool::Inspect;
                (!is_click).then_some(ToolAction::PatternRegion(Region::Rectangle { from_mm, to_mm }))
            }
            Tool::FibreCentre => {
                self.settings.tool = Tool::Inspect;
                Some(ToolAction::FibreCentre(to_mm))
            }
            Tool::RegionRectangle => {
                (!is_click).then_some(ToolAction::RegionShape(Region::Rectangle { from_mm, to_mm }))
            }
            Tool::RegionDisc => {
                let radius_mm = tidy_length_mm(from.distance_to(to) * grid.pixel_mm, &grid);
                (!is_click).then_some(ToolAction::RegionShape(Region::Disc { centre_mm: from_mm, radius_mm }))
            }
            Tool::Pan
            | Tool::Brush
            | Tool::Eraser
            | Tool::Spray
            | Tool::Comb
            | Tool::RegionBrush
            | Tool::RegionEraser => None,
        }
    }
}

/// A length as a scenario writes it: to a hundredth of a pixel, so that files stay readable.
pub fn tidy_length_mm(mm: f64, grid: &Grid) -> f64 {
    let steps_per_mm = 10_f64.powf(2.0 - grid.pixel_mm.log10().floor());
    (mm * steps_per_mm).round() / steps_per_mm
}

/// A point as a scenario writes it, which is on the sheet.
fn tidy_mm(at: PointPx, grid: &Grid) -> [f64; 2] {
    let tidy = |mm: f64, most_mm: f64| tidy_length_mm(mm, grid).clamp(0.0, most_mm);
    let PointMm { x, y } = grid.mm_of(at);
    let [width_mm, height_mm] = grid.size_mm();
    [tidy(x, width_mm), tidy(y, height_mm)]
}

pub const GRID_SIDE: std::ops::RangeInclusive<f64> = 2.0..=10.0;
/// The poles of a pair that is placed by a click are this far apart, or a quarter of a narrower sheet.
const USUAL_PAIR_MM: f64 = 1.0;

/// The arrangement of electrodes that the Electrode tool places.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumMessage, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Catheter {
    /// One electrode, against a distant reference. Click to place it.
    Unipolar,
    /// Two electrodes, one against the other. Drag from one pole to the other.
    Bipolar,
    /// Rows of unipolar electrodes. Drag over the area, or click to cover the sheet.
    Grid,
}

impl Catheter {
    /// The electrodes for a drag from `from_mm` to `to_mm`, or for a click at `to_mm` if `from_mm` is None. `side` is a
    /// grid's number of rows, and of columns, and `size_mm` is the sheet's size.
    pub fn electrodes(
        self,
        from_mm: Option<[f64; 2]>,
        to_mm: [f64; 2],
        side: usize,
        size_mm: [f64; 2],
    ) -> Vec<Electrode> {
        match (self, from_mm) {
            (Self::Unipolar, _) => vec![Electrode::unipolar(to_mm)],
            (Self::Bipolar, Some(at_mm)) => vec![Electrode::bipolar(at_mm, to_mm)],
            (Self::Bipolar, None) => {
                let [x, y] = to_mm;
                let pair_mm = USUAL_PAIR_MM.min(size_mm[0] / 4.0);
                let other_x = if x + pair_mm <= size_mm[0] { x + pair_mm } else { x - pair_mm };
                vec![Electrode::bipolar(to_mm, [other_x, y])]
            }
            (Self::Grid, Some(from_mm)) => Electrode::grid([from_mm, to_mm], [side; 2]).collect(),
            (Self::Grid, None) => Electrode::grid([[0.0; 2], size_mm], [side; 2]).collect(),
        }
    }
}
