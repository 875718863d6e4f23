//! The declaration of every setting of a scenario. Several that are given together are applied in this order.

use fibrolens_engine::cell::catalogue::CellModel;
use fibrolens_engine::measure::electrogram::recording::Electrode;
use fibrolens_engine::tissue::pattern::{Pattern, PatternKind};
use fibrolens_imaging::doubt::Topic;
use fibrolens_imaging::slide::placement::{ANGLE_DEG, PIXEL_UM};

use super::fibres::{FibreSource, Fibres};
use super::homogenisation::Method;
use super::labels::Labels;
use super::mesh::{FibrosisImage, MeshSite, MeshTissue, Patch, TagDensities};
use super::physiology::{Doses, Numbers};
use super::regions::TissueRegion;
use super::run::ModelKind;
use super::s2::S2Protocol;
use super::setting::CommandKind::{Cell, Compare, FolderReport, Homogenise, Inspect};
use super::setting::{
    Declaration, Group, PatternTarget, Setting, SettingValue, declare_settings, field_of_each, shorthand,
};
use super::stimulus::Stimulus;
use super::view::Underlay;
use super::volume::Volume;
use super::{Scenario, limits};

declare_settings! { Scenario;
    Homogenisation {
        PAPER = shorthand(|scenario: &mut Scenario, is_wanted: bool| if is_wanted { scenario.use_paper_choices() })
            .about("The paper's choices", "Take all the paper's choices first. Other settings override them")
            .flag("paper", "").common().named("paper").used_by(&[Inspect, Homogenise, Compare, FolderReport]);
        METHOD = field("homogenisation.method", |scenario| &mut scenario.homogenisation.method)
            .about("Method", "How the tissue is homogenised")
            .flag("method", "METHOD").common().named("method")
            .idle(|scenario| without_coarse_model(scenario).or(in_a_mesh(scenario)));
        BLOCK_PX = field("homogenisation.block_px", |scenario| &mut scenario.homogenisation.block_px)
            .about("Averaging volume", "The side of the averaging volume, in the image's pixels")
            .flag("block", "N").named("block_px").by_default("sized as a length")
            .used_by(&[Homogenise, FolderReport]).idle(where_size_is_chosen)
            // In a scenario, zero pixels stand for a size that is not given. So zero is kept as a length, which is refused.
            .set_by(|scenario, px| scenario.homogenisation.set_size(px, (px == 0).then_some(0.0)));
        BLOCK_UM = field("homogenisation.block_um", |scenario| &mut scenario.homogenisation.block_um)
            .about("Averaging volume", "The side of the averaging volume, which also sizes the connected method's pieces")
            .flag("block-um", "UM").common().named("block_um").by_default("about 80; 100 for tensors")
            .used_by(&[Homogenise, FolderReport]).idle(where_size_is_chosen)
            .set_by(|scenario, um| scenario.homogenisation.set_size(0, um));
        ACCURACY = field("homogenisation.accuracy_percent", |scenario| &mut scenario.homogenisation.accuracy_percent)
            .about("Accuracy", "Make the connected method's pieces smaller until its activation error is estimated to be under this")
            // The range stops at 0.2% because even the smallest pieces come no nearer to the fine model.
            .flag("accuracy", "PERCENT").named("accuracy_percent").range(0.2..=50.0).selects(Method::Connected)
            .idle(|scenario| unless_method(scenario, Method::Connected));
        SKIN = field("homogenisation.skin_px", |scenario| &mut scenario.homogenisation.skin_px)
            .about("Skin", "The margin that is solved with each averaging volume, but not averaged")
            .flag("skin", "N").named("skin_px").range(0.0..=limits::LARGEST_BLOCK_PX).by_default("half the volume, rounded up")
            .selects(Method::Tensor).used_by(&[Homogenise, FolderReport]).idle(unless_tensors);
        CONDITIONS = field("homogenisation.bc", |scenario| &mut scenario.homogenisation.bc)
            .about("Boundary conditions", "The boundary conditions under which each tensor is found")
            .flag("bc", "BC").common().named("bc")
            .selects(Method::Tensor).used_by(&[Homogenise, FolderReport]).idle(unless_tensors);
        PARTS = field("homogenisation.parts", |scenario| &mut scenario.homogenisation.parts)
            .about("Parts", "Whether each connected part of an averaging volume has its own tensor")
            .flag("parts", "PARTS").named("parts").selects(Method::Tensor).used_by(&[Homogenise, FolderReport])
            .idle(|scenario| unless_tensors(scenario).or(if_retained(scenario, "a retained grid has one tensor for each volume")));
        GRID = field("homogenisation.grid", |scenario| &mut scenario.homogenisation.grid)
            .about("Grid", "Where the tensor model is solved")
            .flag("grid", "GRID").named("grid").selects(Method::Tensor).idle(unless_tensors);
        CORRECTION = field("homogenisation.correction", |scenario| &mut scenario.homogenisation.correction)
            .about("Grid correction", "How to make up for a coarse grid's effect on the wave's speed")
            .flag("correction", "KIND").named("correction").by_default("matched")
            .idle(|scenario| without_coarse_model(scenario).or(if_retained(scenario, "a retained grid needs no correction")));
        TENSOR_CORRECTION = field("homogenisation.tensor_correction", |scenario| &mut scenario.homogenisation.tensor_correction)
            .about("Tensors' correction", "The grid correction that tensors take if no other is given");
    }
    Tissue {
        PIXEL_SIZE = field("tissue.pixel_um", |scenario| &mut scenario.tissue.pixel_um)
            .about("Pixel size", "The side of one pixel. It sets the size of the tissue").range(PIXEL_UM);
        ALONG = field("tissue.along_mm2_per_ms", |scenario| &mut scenario.tissue.along_mm2_per_ms)
            .about("D along", "How fast voltage spreads along the fibres").range(1e-6..=100.0);
        ACROSS = field("tissue.across_mm2_per_ms", |scenario| &mut scenario.tissue.across_mm2_per_ms)
            .about("D across", "How fast voltage spreads across the fibres").range(1e-6..=100.0);
        DIFFUSIVITY = shorthand(|Scenario { tissue, .. }: &mut Scenario, both: [f64; 2]| {
                [tissue.along_mm2_per_ms, tissue.across_mm2_per_ms] = both;
            })
            .about("Diffusivity", "The diffusivity along and across the fibres, in mm²/ms")
            .flag("diffusivity", "ALONG,ACROSS").by_default("0.075,0.025");
        FIBRE_ANGLE = field("tissue.fibre_angle_deg", |scenario| &mut scenario.tissue.fibre_angle_deg)
            .about("Fibre angle", "The fibres' direction, anticlockwise from pointing right")
            .flag("fibre-angle", "DEG").range(ANGLE_DEG).idle(where_fibres_are_found)
            .set_by(|Scenario { tissue, .. }, angle_deg| {
                tissue.fibre_angle_deg = angle_deg;
                tissue.fibres.iter_mut().for_each(|fibres| fibres.in_use = false);
                tissue.settle(&[Topic::Fibres]);
            });
        // Finding a field may take a file, so these two are acted on when the input is opened: see `Change::wanted_fibres`.
        FIBRES = of_fibres::<Option<FibreSource>>("tissue.fibres.from", |fibres| &mut fibres.from).set_by(|_, _| {})
            .about("Fibres", "Where each pixel's direction comes from: image, mask, wall, round:X,Y, or a file of degrees or vectors")
            .flag("fibres", "SOURCE").common().by_default("one angle everywhere")
            .idle(|Scenario { tissue, .. }| {
                (tissue.along_mm2_per_ms == tissue.across_mm2_per_ms).then_some("the muscle conducts alike in all directions")
            });
        FIBRE_SMOOTHING = of_fibres("tissue.fibres.smoothing_um", |fibres| &mut fibres.smoothing_um).set_by(|_, _| {})
            .about("Smoothing", "The length over which fibres are smoothed. A longer one ignores more noise, and follows fewer bends")
            .flag("fibre-smoothing-um", "UM").range(0.001..=1e6).idle(where_fibres_are_not_smoothed);
        FIBRE_FIELD = of_fibres("tissue.fibres.in_use", |fibres| &mut fibres.in_use)
            .about("Fibre field", "Whether the field of fibres is used, and not the one angle").named("fibre_field");
        PATTERN = of_pattern("tissue.pattern.N.kind", |pattern| &mut pattern.kind)
            .about("Pattern", "The fibrosis to generate. On a mask it adds to the collagen, and in a mesh it is the texture")
            .flag("pattern", "KIND").named("pattern").by_default("diffuse, if there is a pattern").acts_on(PatternTarget::LastOrNew)
            .set_by(|Scenario { tissue, .. }, kind| match &mut tissue.mesh {
                Some(MeshTissue { texture, .. }) => (texture.kind, texture.file, texture.mask) = (kind, None, None),
                None => tissue.patterns.last_mut().into_iter().for_each(|pattern| pattern.kind = kind),
            });
        DENSITY = of_pattern("tissue.pattern.N.density", |pattern| &mut pattern.density)
            .about("Density", "The pattern's share of collagen. On a mask, the share of the muscle that it takes. In a mesh, the least in every element")
            .flag("density", "X").named("density").range(0.0..=1.0).acts_on(PatternTarget::LastOrNew).idle(in_a_nozzle)
            .set_by(|scenario, density| set_in_mesh_or_pattern(scenario, density, |mesh| &mut mesh.density, |pattern| &mut pattern.density));
        SEED = of_pattern("tissue.pattern.N.seed", |pattern| &mut pattern.seed)
            .about("Seed", "Another number gives another arrangement")
            .flag("seed", "N").named("seed").range(0.0..=f64::from(u32::MAX)).acts_on(PatternTarget::Last).idle(in_a_nozzle)
            .set_by(|scenario, seed| set_in_mesh_or_pattern(scenario, seed, |mesh| &mut mesh.texture.seed, |pattern| &mut pattern.seed));
        ENTRANCE = of_nozzle("tissue.pattern.N.entrance_um", |pattern| &mut pattern.entrance_um)
            .about("Entrance width", "The width of the nozzle's left end")
            .flag("entrance-um", "UM").named("entrance_um").range(0.0..=1e6);
        EXIT = of_nozzle("tissue.pattern.N.exit_um", |pattern| &mut pattern.exit_um)
            .about("Exit width", "The width of the nozzle's right end")
            .flag("exit-um", "UM").named("exit_um").range(0.0..=1e6);
        PATTERN_ANGLE = of_pattern("tissue.pattern.N.angle_deg", |pattern| &mut pattern.angle_deg)
            .about("Angle", "Turns the bars or strands anticlockwise").range(ANGLE_DEG);
        BAR_LENGTH = of_pattern("tissue.pattern.N.bar_px", |pattern| &mut pattern.bar_px)
            .about("Bar length", "The length of each bar").range(1.0..=1000.0);
        FEATURE_SIZE = of_pattern("tissue.pattern.N.scale", |pattern| &mut pattern.scale)
            .about("Feature size", "Enlarges the texture so many times").range(0.01..=100.0);
        KEEP_COLLAGEN = of_pattern("tissue.pattern.N.keep_collagen", |pattern| &mut pattern.keep_collagen)
            .about("Keep collagen", "Whether the pattern adds to the collagen under it");
        CORNERS = field("tissue.corners", |scenario| &mut scenario.tissue.corners)
            .about("Corners", "Whether muscle that touches only at a corner conducts")
            .flag("corners", "RULE").named("corners").used_by(&[Inspect, Homogenise, Compare, FolderReport]);
    }
    Volumes {
        THICKNESS = shorthand(Scenario::set_thickness)
            .about("Thickness", "Make the tissue a wall this thick, in mm. Patterns fill it, and a section is its front slice. 0 is a sheet")
            .flag("thickness-mm", "MM").named("thickness_mm").range(0.0..=1000.0).by_default("a sheet")
            .idle(|Scenario { tissue, .. }| tissue.stored_voxels().map(|_| "the volume has its own slices").or(tissue.simplices().map(|_| "the mesh has its own shape")));
        SLICES = of_volume("tissue.volume.slices", |volume| &mut volume.slices).about("Slices", "The number of voxels along z").named("slices").range(1.0..=50_000.0);
        SLICE_ASPECT = of_volume("tissue.volume.slice_aspect", |volume| &mut volume.slice_aspect)
            .about("Slice spacing", "The distance between slices, as a multiple of a pixel's side").range(limits::SLICE_ASPECT);
        WALL_SEED = of_volume("tissue.volume.seed", |volume| &mut volume.seed)
            .about("Wall's seed", "Another number grows another wall behind the same section").range(0.0..=f64::from(u32::MAX));
        FIBRE_TURN = of_volume("tissue.volume.fibre_turn_deg", |volume| &mut volume.fibre_turn_deg)
            .about("Fibre turn", "How far the fibres turn from the back face to the front, or through a ventricle's wall")
            .flag("fibre-turn", "DEG").named("fibre_turn_deg").range(ANGLE_DEG).by_default("0; 120 with --fibres wall")
            .idle(unless_volume);
        FIBRE_TILT = of_volume("tissue.volume.fibre_tilt_deg", |volume| &mut volume.fibre_tilt_deg)
            .about("Fibre tilt", "How far the fibres rise out of the slices, towards the front")
            .flag("fibre-tilt", "DEG").range(-90.0..=90.0).idle(unless_volume);
        HELICAL = of_volume("tissue.volume.helical", |volume| &mut volume.helical)
            .about("Helical fibres", "Whether the fibres wind round a ventricle's chamber, as --fibres wall asks");
        STIMULUS_BOX = shorthand(Scenario::set_first_box)
            .about("Stimulus box", "Move the first stimulus to the box between two corners, in mm")
            .flag("stimulus-box", "X,Y,Z,X,Y,Z").used_by(&[Compare]);
        DEEP_PROBE = shorthand(|scenario: &mut Scenario, at_mm| scenario.run.add_deep_probe(at_mm))
            .about("Deep probe", "Record the voltage at a point within a volume or a mesh, in mm. These are numbered before other probes")
            .flag("deep-probe", "X,Y,Z").repeats().used_by(&[Compare]);
    }
    Meshes {
        DENSITY_FIELD = of_mesh("tissue.mesh.density_field", |mesh| &mut mesh.density_field)
            .about("Density field", "The mesh's field that gives the share of collagen, or a file with a number for each node or element")
            .flag("density-field", "NAME|FILE").by_default("none");
        DENSITY_RANGE = of_mesh("tissue.mesh.density_range", |mesh| &mut mesh.density_range)
            .about("Field's range", "The field's values that stand for no collagen, and for the most")
            .flag("density-range", "LOW,HIGH").range(-1e30..=1e30).by_default("0,1").idle(without_density_field);
        FIELD_DENSITY = of_mesh("tissue.mesh.field_density", |mesh| &mut mesh.field_density)
            .about("At its highest", "The share of collagen at the top of the field's range")
            .flag("field-density", "X").named("field_density").range(0.0..=1.0).idle(without_density_field);
        MESH_DENSITY = of_mesh("tissue.mesh.density", |mesh| &mut mesh.density)
            .about("Everywhere", "The least share of collagen in every element").range(0.0..=1.0);
        TAG_DENSITY = of_mesh("tissue.mesh.tag_density", |mesh| &mut mesh.tag_density)
            .about("Tags", "The share of collagen in the elements with each tag")
            .flag("tag-density", "TAG=X,…").range(0.0..=1.0).by_default("none")
            .set_by(|scenario, TagDensities(densities)| scenario.tissue.mesh.iter_mut().for_each(|mesh| mesh.tag_density.0.extend(densities.clone())));
        PATCH = shorthand(|scenario: &mut Scenario, [x, y, z, radius_mm, density]: [f64; 5]| {
                let patch = Patch { centre_mm: [x, y, z], radius_mm, density, edge_mm: 0.0 };
                scenario.tissue.mesh.iter_mut().for_each(|mesh| mesh.patches.push(patch));
            })
            .about("Patch", "A ball of fibrosis: its centre and its radius in mm, and its share of collagen")
            .flag("patch", "X,Y,Z,R,DENSITY").repeats();
        PATCH_DENSITY = field_of_each("tissue.mesh.patch.N.density", |scenario: &mut Scenario| {
                scenario.tissue.mesh.iter_mut().flat_map(|mesh| &mut mesh.patches).map(|patch| &mut patch.density).collect()
            })
            .about("Patch", "The share of collagen in the patch").named("patch_density").range(0.0..=1.0);
        TEXTURE_KIND = of_mesh("tissue.mesh.texture.kind", |mesh| &mut mesh.texture.kind)
            .about("Texture", "The pattern of the fibrosis that has only a density. Its strands follow the fibres");
        TEXTURE_SCALE = of_mesh("tissue.mesh.texture.scale", |mesh| &mut mesh.texture.scale)
            .about("Feature size", "Enlarges the texture's features so many times").range(0.01..=100.0);
        TEXTURE_SEED = of_mesh("tissue.mesh.texture.seed", |mesh| &mut mesh.texture.seed)
            .about("Seed", "Another number gives each element another sample of the texture").range(0.0..=f64::from(u32::MAX));
        TEXTURE_PIXEL = of_mesh("tissue.mesh.texture.pixel_um", |mesh| &mut mesh.texture.pixel_um)
            .about("Texture's pixel", "The side of one pixel of the texture").range(PIXEL_UM);
        IMAGE_CORNER = of_image("tissue.mesh.image.corner_mm", |image| &mut image.corner_mm)
            .about("Corner", "Where the bottom left corner of the image of the fibrosis lies, at its back")
            .flag("fibrosis-at", "X,Y,Z").range(limits::PLACE_MM).by_default("the file's own, else 0,0,0").idle(without_image);
        IMAGE_ANGLE = of_image("tissue.mesh.image.angle_deg", |image| &mut image.angle_deg)
            .about("Angle", "Turns the image of the fibrosis anticlockwise about that corner")
            .flag("fibrosis-angle", "DEG").range(ANGLE_DEG).by_default("0").idle(without_image);
        AGAINST_CLEAN = of_mesh("tissue.mesh.against_clean", |mesh| &mut mesh.against_clean)
            .about("Against the clean mesh", "Run the mesh without its fibrosis in place of the fine model, even if an image covers it")
            .flag("against-clean", "").used_by(&[]);
        STIMULUS_POINT = shorthand(|scenario: &mut Scenario, centre_mm| scenario.set_first_site(MeshSite::Ball { centre_mm, radius_mm: None }))
            .about("Stimulus point", "Move the first stimulus to a small ball around this point, in mm")
            .flag("stimulus-point", "X,Y,Z");
        STIMULUS_TAG = shorthand(|scenario: &mut Scenario, tag| scenario.set_first_site(MeshSite::Tag(tag)))
            .about("Stimulus tag", "Move the first stimulus to the elements or the faces with this tag")
            .flag("stimulus-tag", "TAG");
        STIMULUS_VERTICES = shorthand(Scenario::set_first_vertices)
            .about("Stimulus nodes", "Move the first stimulus to the nodes that a .vtx file lists")
            .flag("stimulus-vertices", "FILE");
        MESH_ELECTRODE = shorthand(|scenario: &mut Scenario, [x, y, z]: [f64; 3]| scenario.run.electrodes.push(Electrode { z_mm: Some(z), ..Electrode::unipolar([x, y]) }))
            .about("Electrode", "A unipolar electrode over the surface nearest this point, in mm")
            .flag("electrode-at", "X,Y,Z").repeats().used_by(&[]);
    }
    Cells {
        CELL = field("tissue.cell", |scenario| &mut scenario.tissue.cell)
            .about("Cell", "The cell model: a built-in one, or a CellML or Myokit file").flag("cell", "MODEL|FILE").common();
        CELL_VOLTAGE = shorthand(|Scenario { tissue, .. }: &mut Scenario, name| tissue.cell = tissue.cell.with_source(|source| source.voltage = Some(name)))
            .about("Voltage", "The variable of a cell's file that is the voltage, as component.variable")
            .flag("cell-voltage", "NAME").by_default("found").idle(unless_cell_file);
        CELL_STIMULUS = shorthand(|Scenario { tissue, .. }: &mut Scenario, name| tissue.cell = tissue.cell.with_source(|source| source.stimulus = Some(name)))
            .about("Stimulus", "The variable of a cell's file that is its own stimulus, which is switched off")
            .flag("cell-stimulus", "NAME").by_default("found").idle(unless_cell_file);
        CELL_MV = shorthand(|Scenario { tissue, .. }: &mut Scenario, mv| tissue.cell = tissue.cell.with_source(|source| source.mv = Some(mv)))
            .about("Voltage scale", "The scale and the offset that give mV from a voltage that runs from 0 to about 1")
            .flag("cell-mv", "SCALE,OFFSET").range(-1e6..=1e6).by_default("85.7,-84").idle(unless_cell_file);
        SET = field("tissue.physiology.set", |scenario| &mut scenario.tissue.physiology.set)
            .about("Constants", "Values for the constants of a cell's file or of a tp06 cell, in that model's units")
            .flag("set", "NAME=X,…").range(-1e30..=1e30).by_default("the model's")
            .set_by(|scenario, values: Numbers| scenario.tissue.physiology.set.0.extend(values.0));
        SCALE = field("tissue.physiology.scale", |scenario| &mut scenario.tissue.physiology.scale)
            .about("Currents", "Factors on the currents na, cal, to, kr, ks, k1 or kur (up to 10), or on a model's constants")
            .flag("scale", "NAME=X,…").range(0.0..=1e6).by_default("1")
            .set_by(|scenario, factors: Numbers| scenario.tissue.physiology.scale.0.extend(factors.0));
        DRUG = field("tissue.physiology.drug", |scenario| &mut scenario.tissue.physiology.drug)
            .about("Drugs", "Doses of dofetilide, quinidine or verapamil, as multiples of the therapeutic concentration")
            .flag("drug", "NAME[=TIMES],…").range(0.0..=1000.0).by_default("none")
            .set_by(|scenario, doses: Doses| scenario.tissue.physiology.drug.extend(doses));
        ATP = field("tissue.physiology.atp_mmol_per_l", |scenario| &mut scenario.tissue.physiology.atp_mmol_per_l)
            .about("ATP", "Hypoxia lowers the ATP, which opens a potassium current and shortens the action potential")
            // The range that the model of hypoxia was fitted to.
            .flag("atp", "MM").range(2.0..=6.8).by_default("healthy");
        POTASSIUM = field("tissue.physiology.potassium_mmol_per_l", |scenario| &mut scenario.tissue.physiology.potassium_mmol_per_l)
            .about("Potassium", "The potassium outside the cells. Ischaemia raises it, and the resting voltage with it")
            .flag("potassium", "MM").range(2.0..=15.0).by_default("5.4");
        REMODELLING = field("tissue.physiology.remodelling", |scenario| &mut scenario.tissue.physiology.remodelling)
            .about("Remodelling", "The atrial cell's remodelling, where 1 is that of lasting fibrillation")
            .flag("remodelling", "X").range(0.0..=1.0).by_default("0");
        FIBROBLASTS = field("tissue.physiology.fibroblasts", |scenario| &mut scenario.tissue.physiology.fibroblasts)
            .about("Fibroblasts", "The passive fibroblasts on each myocyte. They raise its resting voltage, and drain its upstroke")
            .flag("fibroblasts", "N").range(0.0..=50.0).by_default("0");
        PACED = field("tissue.physiology.paced_ms", |scenario| &mut scenario.tissue.physiology.paced_ms)
            .about("Pre-pacing", "Pace one cell at this interval until its beats are steady, and start the tissue from that")
            .flag("paced-ms", "MS").range(50.0..=5000.0).by_default("the model's own start");
    }
    Regions {
        LABELS = shorthand(|scenario: &mut Scenario, file| scenario.tissue.labels = Some(Labels { file: Some(file), rows: None }))
            .about("Label image", "An image with a label for each pixel. The scenario has a [[tissue.region]] for each label")
            .flag("regions", "FILE").by_default("none").used_by(&[Homogenise, Compare]);
        BORDER_ZONE = shorthand(|Scenario { tissue, .. }: &mut Scenario, is_wanted: bool| {
                let zone = TissueRegion::border_zone(tissue.cell);
                tissue.regions.retain(|region| region.name != zone.name);
                tissue.regions.extend(is_wanted.then_some(zone));
            })
            .about("Border zone", "Give the muscle near dense collagen the weaker currents of an infarct's border zone")
            .flag("border-zone", "").named("border_zone");
    }
    Stimulus {
        SIDE = shorthand(|scenario: &mut Scenario, side| scenario.set_first_edge(Some(side), None))
            .about("Side", "Move the first stimulus to this side of the tissue")
            .flag("stimulus-side", "SIDE").common().named("side").by_default("left");
        STRIP_WIDTH = shorthand(|scenario: &mut Scenario, width_mm| scenario.set_first_edge(None, Some(width_mm)))
            .about("Stimulus width", "The width of the stimulated strip, in mm")
            .flag("stimulus-mm", "MM").by_default("0.5, or more where that might not capture");
        EDGE_STRIP = field("tissue.edge_strip", |scenario| &mut scenario.tissue.edge_strip)
            .about("Edge strip", "How a stimulus at an edge is sized, if it has no width");
        START = of_stimulus("stimulus.N.start_ms", |stimulus| &mut stimulus.start_ms)
            .about("Start", "When the first pulse comes").range(limits::TIME_MS);
        PULSE_DURATION = of_stimulus("stimulus.N.duration_ms", |stimulus| &mut stimulus.duration_ms)
            .about("Pulse duration", "How long the current flows").range(0.05..=1000.0);
        PULSE_STRENGTH = of_stimulus("stimulus.N.strength_mv_per_ms", |stimulus| &mut stimulus.strength_mv_per_ms)
            .about("Pulse strength", "The current of each pulse").range(-10_000.0..=10_000.0);
        BEATS = of_stimulus("stimulus.N.beats", |stimulus| &mut stimulus.beats)
            .about("Number of beats", "More than one beat makes a pacing train").range(1.0..=1000.0);
        INTERVAL = of_stimulus("stimulus.N.interval_ms", |stimulus| &mut stimulus.interval_ms)
            .about("Pacing interval", "The time from one beat to the next").range(limits::TIME_MS);
    }
    Run {
        REFINE = field("tissue.refine", |scenario| &mut scenario.tissue.refine)
            .about("Cut pixels", "Cut each pixel into N × N for the fine model, or as finely as the wave's front needs")
            .flag("refine", "auto|N");
        TIME_STEP = field("tissue.dt_ms", |scenario| &mut scenario.tissue.dt_ms)
            .about("Time step", "The time step, up to the cell's own")
            .flag("dt", "MS").used_by(&[Cell, Compare, FolderReport]).by_default("0.05; 0.25 for the light cell; found by trial for a file");
        MODELS = field("run.models", |scenario| &mut scenario.run.models)
            .about("Models", "Which models run").flag("models", "MODEL,…").common().used_by(&[]);
        DURATION = field("run.duration_ms", |scenario| &mut scenario.run.duration_ms)
            .about("Duration", "How long to run")
            .flag("duration-ms", "MS").range(limits::TIME_MS).by_default("until the measurement ends").used_by(&[Compare]);
        PROBE = shorthand(|scenario: &mut Scenario, at_mm| scenario.run.probes_mm.push(at_mm))
            .about("Probe", "Record the voltage at a point, in mm from the bottom left")
            .flag("probe", "X,Y").repeats().used_by(&[Compare]);
        VARIABLE = field("run.variable", |scenario| &mut scenario.run.variable)
            .about("Variable", "A variable of the cells, such as calcium, for the probes to record and the variable view to show")
            .flag("cell-variable", "NAME").by_default("calcium, if the view is drawn").used_by(&[Cell]);
        TRACK_ROTATION = field("run.track_rotation", |scenario| &mut scenario.run.track_rotation)
            .about("Track rotation", "Whether the tips and the frequency of spiral waves are followed");
        PROTOCOL = field("run.protocol", |scenario| &mut scenario.run.protocol)
            .about("S2 protocol", "Also try premature beats: after the scenario's own, or for inducibility from many sites")
            .flag("protocol", "NAME").used_by(&[FolderReport]);
        SITES = field("run.inducibility.sites", |scenario| &mut scenario.run.inducibility.sites)
            .about("Pacing sites", "How many sites, spread over the tissue, are tried for inducibility")
            .flag("sites", "N").range(1.0..=200.0).idle(unless_inducibility);
        PACED_BEATS = field("run.inducibility.paced_beats", |scenario| &mut scenario.run.inducibility.paced_beats)
            .about("Paced beats", "The beats from each site before the premature ones").range(1.0..=10.0);
        PACED_INTERVAL = field("run.inducibility.paced_interval_ms", |scenario| &mut scenario.run.inducibility.paced_interval_ms)
            .about("Paced interval", "The time between those beats").range(50.0..=3000.0).by_default("twice the cell's beat");
        PREMATURE_BEATS = field("run.inducibility.premature_beats", |scenario| &mut scenario.run.inducibility.premature_beats)
            .about("Premature beats", "The most premature beats from each site, each as early as it captures")
            .flag("premature-beats", "N").range(1.0..=3.0).idle(unless_inducibility);
    }
    Electrograms {
        ELECTRODE = shorthand(|scenario: &mut Scenario, at_mm| scenario.run.electrodes.push(Electrode::unipolar(at_mm)))
            .about("Electrode", "A unipolar electrode, in mm from the bottom left").flag("electrode", "X,Y").repeats();
        BIPOLE = shorthand(|scenario: &mut Scenario, [x, y, other_x, other_y]: [f64; 4]| {
                scenario.run.electrodes.push(Electrode::bipolar([x, y], [other_x, other_y]));
            })
            .about("Bipole", "A bipolar pair: the first point's signal less the second's").flag("bipole", "X,Y,X,Y").repeats();
        ELECTRODE_GRID = shorthand(|scenario: &mut Scenario, count: [usize; 2]| {
                let grid = scenario.tissue.grid();
                let sheet_mm = [grid.origin_mm, [0, 1].map(|axis| grid.origin_mm[axis] + grid.size_mm()[axis])];
                scenario.run.electrodes.extend(Electrode::grid(sheet_mm, count));
            })
            .about("Electrode grid", "Unipolar electrodes spread evenly over the sheet, numbered from the top left")
            .flag("electrode-grid", "COLS,ROWS").range(1.0..=limits::ELECTRODES as f64);
        ELECTRODE_HEIGHT = field("run.recording.height_mm", |scenario| &mut scenario.run.recording.height_mm)
            .about("Electrode height", "How far the electrodes lie above the tissue. Nearer ones see finer detail")
            // Any nearer than the range allows, and a signal changes faster than it is sampled.
            .flag("electrode-height-mm", "MM").range(0.05..=100.0).idle(without_electrodes);
        ELECTRODE_SIZE = field("run.recording.diameter_mm", |scenario| &mut scenario.run.recording.diameter_mm)
            .about("Electrode size", "The diameter of each electrode. A larger one blurs the signal")
            .flag("electrode-diameter-mm", "MM").range(0.0..=10.0).idle(without_electrodes);
        BAND = field("run.recording.band_hz", |scenario| &mut scenario.run.recording.band_hz)
            .about("Filter", "The corners of a band-pass filter, such as the clinic's 30 and 500")
            // The top of the range is under half the slowest sampling rate.
            .flag("band-hz", "LOW,HIGH").range(0.01..=900.0).by_default("no filter").idle(without_electrodes);
        VOLTAGE_MAP = field("run.recording.map", |scenario| &mut scenario.run.recording.map)
            .about("Voltage map", "Map the peak-to-peak voltage over all the tissue")
            .flag("voltage-map", "SIGNALS").by_default("bipolar, if the map is drawn");
    }
    Display {
        UNDERLAY = field_of_each("underlay.strength", |scenario: &mut Scenario| {
                scenario.underlay.iter_mut().map(|underlay| &mut underlay.strength).collect()
            })
            .about("Underlay", "How strongly the image shows under the panes")
            .flag("underlay", "X").range(0.0..=1.0).by_default("0.5 for a micrograph, else 0")
            .set_by(|scenario, strength| scenario.underlay.get_or_insert_default().strength = strength);
        UNDERLAY_PANES = field_of_each("underlay.panes", |scenario: &mut Scenario| {
                scenario.underlay.iter_mut().map(|underlay| &mut underlay.panes).collect()
            })
            .about("Underlaid panes", "The panes that the image lies under").flag("underlay-panes", "MODEL,…")
            .set_by(|scenario, panes| scenario.underlay.get_or_insert_default().panes = panes);
    }
}

/// A scenario that has every table, each at its defaults.
pub fn with_every_table() -> Scenario {
    let mut scenario = Scenario::blank(1, 1);
    scenario.tissue.patterns.push(Pattern::default());
    scenario.tissue.fibres = Some(Fibres::default());
    scenario.underlay = Some(Underlay::default());
    scenario.tissue.volume = Some(Volume::default());
    scenario.tissue.mesh = Some(MeshTissue::default());
    scenario
}

fn field<V: SettingValue>(key: &'static str, field: fn(&mut Scenario) -> &mut V) -> Declaration<Scenario, V> {
    super::setting::field(key, field)
}

fn of_stimulus<V: SettingValue>(key: &'static str, field: fn(&mut Stimulus) -> &mut V) -> Declaration<Scenario, V> {
    field_of_each(key, move |scenario: &mut Scenario| scenario.stimuli.iter_mut().map(field).collect())
}

fn of_volume<V: SettingValue>(key: &'static str, field: fn(&mut Volume) -> &mut V) -> Declaration<Scenario, V> {
    field_of_each(key, move |scenario: &mut Scenario| scenario.tissue.volume.iter_mut().map(field).collect())
}

fn of_mesh<V: SettingValue>(key: &'static str, field: fn(&mut MeshTissue) -> &mut V) -> Declaration<Scenario, V> {
    field_of_each(key, move |scenario: &mut Scenario| scenario.tissue.mesh.iter_mut().map(field).collect())
}

fn of_image<V: SettingValue>(key: &'static str, field: fn(&mut FibrosisImage) -> &mut V) -> Declaration<Scenario, V> {
    field_of_each(key, move |scenario: &mut Scenario| {
        scenario.tissue.mesh.iter_mut().flat_map(|mesh| &mut mesh.image).map(field).collect()
    })
}

/// Sets a value of the last pattern, or what stands for it in a mesh.
fn set_in_mesh_or_pattern<V>(
    scenario: &mut Scenario,
    value: V,
    of_mesh: fn(&mut MeshTissue) -> &mut V,
    of_pattern: fn(&mut Pattern) -> &mut V,
) {
    if let Some(field) =
        scenario.tissue.mesh.as_mut().map(of_mesh).or(scenario.tissue.patterns.last_mut().map(of_pattern))
    {
        *field = value;
    }
}

fn of_fibres<V: SettingValue>(key: &'static str, field: fn(&mut Fibres) -> &mut V) -> Declaration<Scenario, V> {
    field_of_each(key, move |scenario: &mut Scenario| scenario.tissue.fibres.iter_mut().map(field).collect())
}

fn of_pattern<V: SettingValue>(key: &'static str, field: fn(&mut Pattern) -> &mut V) -> Declaration<Scenario, V> {
    field_of_each(key, move |scenario: &mut Scenario| scenario.tissue.patterns.iter_mut().map(field).collect())
}

fn of_nozzle<V: SettingValue>(key: &'static str, field: fn(&mut Pattern) -> &mut V) -> Declaration<Scenario, V> {
    of_pattern(key, field).acts_on(PatternTarget::Nozzle).set_by(move |scenario, value| {
        if let Some(number) = scenario.tissue.last_nozzle() {
            *field(&mut scenario.tissue.patterns[number]) = value;
        }
    })
}

// The reasons why a setting may change no result.

fn without_coarse_model(scenario: &Scenario) -> Option<&'static str> {
    (!scenario.run.models.contains(&ModelKind::Homogenised)).then_some("the homogenised model does not run")
}

fn in_a_mesh(scenario: &Scenario) -> Option<&'static str> {
    scenario.tissue.mesh.as_ref().map(|_| "a mesh has tensors for its own elements")
}

fn without_density_field(scenario: &Scenario) -> Option<&'static str> {
    scenario.tissue.mesh.as_ref()?.density_field.is_none().then_some("no field gives the densities (--density-field)")
}

fn without_image(scenario: &Scenario) -> Option<&'static str> {
    scenario.tissue.mesh.as_ref()?.image.is_none().then_some("no image lies over the mesh (--fibrosis)")
}

fn unless_method(scenario: &Scenario, method: Method) -> Option<&'static str> {
    if scenario.tissue.mesh.is_some() {
        return without_coarse_model(scenario).or(in_a_mesh(scenario).filter(|_| method == Method::Connected));
    }
    let reason = match method {
        Method::Tensor => "it belongs to the tensor method",
        Method::Connected => "it belongs to the connected method",
    };
    without_coarse_model(scenario).or((scenario.homogenisation.method != method).then_some(reason))
}

fn unless_tensors(scenario: &Scenario) -> Option<&'static str> {
    unless_method(scenario, Method::Tensor)
}

fn if_retained(scenario: &Scenario, reason: &'static str) -> Option<&'static str> {
    scenario.homogenisation.is_retained().then_some(reason)
}

fn where_size_is_chosen(scenario: &Scenario) -> Option<&'static str> {
    let accuracy_percent = scenario.homogenisation.applied_accuracy_percent();
    without_coarse_model(scenario)
        .or(in_a_mesh(scenario))
        .or(accuracy_percent.map(|_| "the accuracy chooses the block"))
}

fn in_a_nozzle(scenario: &Scenario) -> Option<&'static str> {
    (scenario.tissue.patterns.last()?.kind == PatternKind::Nozzle).then_some("a nozzle is set by its two widths")
}

/// Why the one fibre angle has no effect, if a field was found. It does have one where a texture showed no direction at all.
fn where_fibres_are_found(scenario: &Scenario) -> Option<&'static str> {
    if scenario.tissue.mesh.is_some() {
        return scenario.tissue.has_fibre_vectors().then_some("the mesh has its own fibres");
    }
    let is_any_found = scenario.tissue.fibre_field()?.as_slice().iter().any(|fibre| !fibre.is_guessed());
    is_any_found.then_some("--fibres gives each pixel its own")
}

fn where_fibres_are_not_smoothed(scenario: &Scenario) -> Option<&'static str> {
    let source = scenario.tissue.fibres_in_use()?.from.as_ref()?;
    (!source.is_smoothed()).then_some("only the fibres of an image, a mask or a wall are smoothed")
}

fn unless_volume(scenario: &Scenario) -> Option<&'static str> {
    scenario.tissue.volume.is_none().then_some(if scenario.tissue.mesh.is_some() {
        "it is for a volume of voxels"
    } else {
        "the tissue is a sheet (--thickness-mm)"
    })
}

fn without_electrodes(scenario: &Scenario) -> Option<&'static str> {
    (!scenario.run.records()).then_some("no electrode is placed (--electrode)")
}

fn unless_cell_file(scenario: &Scenario) -> Option<&'static str> {
    (!matches!(scenario.tissue.cell, CellModel::File(_)))
        .then_some("the cell is built in, and not from a file (--cell FILE)")
}

fn unless_inducibility(scenario: &Scenario) -> Option<&'static str> {
    (scenario.run.protocol != Some(S2Protocol::Inducibility)).then_some("it belongs to --protocol inducibility")
}
