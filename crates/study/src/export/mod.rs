//! Writing results to a folder. Files keep temporary names until all are complete.

mod carp;
pub mod cell;
pub mod journal;
pub mod kind;
mod mesh;
mod monoalg3d;
pub mod notes;
pub mod report;
pub mod request;
pub mod site_journal;
pub mod table;
#[cfg(test)]
mod tests;
mod volume;

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fibrolens_engine::cell::prepared::SAME_BEAT_MS;
use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::homogenise::blocks::{Blocks, Parts};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::simulate::clock::{DT_MS, steps_in};
use fibrolens_engine::spelling::name;
use fibrolens_engine::tissue::field::Field;
use fibrolens_engine::tissue::mask::Mask;
use fibrolens_engine::tissue::nodes::Centring;
use fibrolens_engine::tissue::split::DeadEnds;
use fibrolens_engine::tissue::survey::{NO_MUSCLE, Survey};
use fibrolens_host::disk::{self, Draft, Finished, cannot_write};
use fibrolens_host::{in_memory, inputs};
use fibrolens_imaging::decode::png::encode_mask;
use fibrolens_imaging::image_file::read_original;

use self::carp::mesh::CarpMesh;
use self::kind::{Export, FIBRES_FILE, MASK_FILE, PAGE_FILE, REPORT_FILE, SCENARIO_FILE, SIGNAL_FILES, usual_name};
use self::notes::tensor_notes;
use self::report::ReportContent;
use self::request::Request;
use crate::experiment::placement::{PlacedStimulus, placements};
use crate::experiment::report::Report;
use crate::experiment::resolution::Resolution;
use crate::experiment::run::Run;
use crate::experiment::setup::homogenise;
use crate::experiment::trust::block_doubts;
use crate::experiment::volume_setup::homogenise_volume;
use crate::files::film::{self, Film};
use crate::files::{self, arrays, svg, vtk};
use crate::render::chart::{Chart, Plot};
use crate::render::colour::Paper;
use crate::render::electrograms::signal_charts;
use crate::render::figure::figure;
use crate::render::inducibility::{InducibilityMap, inducibility_figure};
use crate::render::protocol_chart::ProtocolPlot;
use crate::render::scene::Scene;
use crate::scenario::Scenario;
use crate::scenario::checked::Checked;
use crate::scenario::run::{ModelKind, PerModel};
use crate::scenario::view::View;

pub const MAX_FRAMES: usize = 10_000;
const DEFAULT_FRAMES: usize = 100;

struct Bundle<'a> {
    request: &'a Request,
    progress: &'a Progress,
    caption: String,
    panes: Vec<ModelKind>,
    files: Vec<Finished>,
    /// Sentences to show the user once the export is done.
    notes: Vec<String>,
}

/// Writes what is asked of a scene, and returns the number of files and any notes. Tensors in `earlier` are reused.
pub fn export(
    request: &Request,
    scene: &Scene,
    report: Option<&Report>,
    earlier: Option<&Blocks>,
    progress: &Progress,
) -> Result<(usize, Vec<String>)> {
    // The source image is protected from overwriting even if it was not read, as when the scenario holds its own mask.
    scene.scenario.tissue.source.iter().for_each(|source| inputs::protect(source.file.as_ref()));
    request.require_fit_for(&scene.scenario)?;
    request.prepare()?;
    let mut scene = scene.clone();
    let scenario = scene.scenario.clone();
    let mut bundle = Bundle::new(request, &scenario, progress)?;
    // The path of an array that was lent holds for one call alone, and in a later process could be that of another array.
    let text = in_memory::by_names_alone(&scenario.to_toml()?);
    let scenario_path = request.folder.join(SCENARIO_FILE);
    let is_run_again =
        inputs::is_input(&scenario_path) && std::fs::read(&scenario_path).is_ok_and(|bytes| bytes == text.as_bytes());
    if !is_run_again {
        bundle.add(SCENARIO_FILE, |out| out.write_all(text.as_bytes()))?;
    }
    if let Some(report) = report {
        bundle.add(REPORT_FILE, |out| Ok(serde_json::to_writer_pretty(out, report)?))?;
    }
    if request.wants(Export::Mask) && scenario.tissue.volume.is_some() {
        bundle.add_voxels(&scene)?;
    } else if request.wants(Export::Mask) && scenario.tissue.is_sheet() {
        bundle.add(MASK_FILE, |out| encode_mask(&scene.first_mask, scenario.tissue.pixel_um, out))?;
        if let Some(field) = scenario.tissue.fibre_field() {
            bundle.add(FIBRES_FILE, |out| arrays::fibres_npy(field, out))?;
        }
    }
    if request.wants(Export::Monoalg3d) {
        bundle.add_monoalg3d(&scene)?;
    }
    let lacks_materials = request.draws_blocks() && scene.materials.is_none();
    if scenario.tissue.mesh.is_some() {
        if request.writes_blocks() {
            bundle.add_mesh(&scenario)?;
        }
    } else if scenario.tissue.volume.is_some() {
        if request.uses_blocks() {
            let known = scene.volume_blocks.clone().filter(|blocks| Some(&blocks.voxels) == scene.first_mask.voxels());
            let blocks =
                known.map_or_else(|| homogenise_volume(&scenario, &scene.first_mask, progress).map(Arc::new), Ok)?;
            bundle.add_volume_blocks(&blocks, &scene)?;
            scene.volume_blocks = Some(blocks);
        }
    } else if request.writes_blocks() || lacks_materials {
        let blocks = homogenise(scene.first_mask.clone(), scenario.averaging_on(&scene.first_mask), earlier, progress)?;
        bundle.add_blocks(&blocks, &scenario)?;
        bundle.notes.extend(tensor_notes(&scenario, &blocks, report, &request.exports, progress)?);
        if lacks_materials {
            scene.materials = Some(blocks.materials.into());
        }
    }
    bundle.complete_for_views(&mut scene)?;
    bundle.add_moment(&scene)?;
    if let Some(report) = report.filter(|_| request.wants(Export::Plots)) {
        bundle.add_protocol(report, &scene)?;
    }
    if request.exports.iter().any(|export| export.moves()) {
        bundle.add_run(&scene)?;
    }
    if request.wants(Export::Report) {
        let examined =
            ReportContent::new(&scenario, scene.first_mask.clone(), request.keeps_fibre_angle, report, progress)?;
        bundle.add(PAGE_FILE, |out| examined.write(out))?;
    }
    bundle.publish(&text)
}

fn placed_stimuli(scenario: &Checked, mask: &Mask) -> Vec<PlacedStimulus> {
    placements(scenario, &Resolution::chosen(scenario), mask, &Survey::of(mask, scenario.tissue.corners).extent)
}

impl<'a> Bundle<'a> {
    fn new(request: &'a Request, scenario: &Scenario, progress: &'a Progress) -> Result<Self> {
        let panes: Vec<_> = scenario.run.kinds().filter(|kind| request.panes.contains(kind)).collect();
        if panes.is_empty() && request.exports.iter().any(|export| export.needs_a_run()) {
            refuse!(
                "None of the panes asked for belongs to a model that runs. Change the panes (--panes) or the models (--models)."
            );
        }
        let separator = if scenario.title.is_empty() { "" } else { ": " };
        let caption = format!("Fibrolens {}{separator}{}", env!("CARGO_PKG_VERSION"), scenario.title);
        Ok(Self { request, progress, caption, panes, files: Vec::new(), notes: Vec::new() })
    }

    /// Works out what the views need and the scene lacks.
    fn complete_for_views(&mut self, scene: &mut Scene) -> Result<()> {
        let Request { views, exports, .. } = self.request;
        if views.contains(&View::Difference) && scene.findings.present().count() < 2 {
            self.notes.push("The difference view is blank, since it needs both models.".into());
        }
        if views.contains(&View::Pieces) && scene.network().is_none() {
            self.notes.push(
                "The pieces view is blank, since it needs a run of the connected model (--method connected).".into(),
            );
        }
        for (view, measure) in views.iter().filter_map(|view| Some((view, view.site_measure()?))) {
            let mut beats = scene.findings.values().filter_map(|findings| findings.seen.site_beats.as_ref());
            if beats.all(|beats| beats.map(measure, scene.time_ms).iter().all(|value| value.is_nan())) {
                self.notes.push(format!("The {} view is blank at the run's end. APD needs a whole beat, and frequency a repeated one: set the duration (--duration-ms).", name(view)));
            }
        }
        if views.contains(&View::VoltageMap) && scene.scenario.run.recording.map.is_none() {
            self.notes.push("The voltage map is blank, since the run mapped nothing. Show that view first, or ask for the map (--voltage-map).".into());
        }
        if views.contains(&View::Trust) && scene.doubts.is_none() {
            scene.doubts = Some(block_doubts(&scene.scenario, &scene.first_mask, self.progress)?.into());
        }
        let lacks_original = exports.iter().any(|export| export.draws()) && scene.original.is_none();
        if let Some(source) = scene.scenario.underlaid_source().filter(|_| lacks_original) {
            let size_px = [scene.mask.width_px(), scene.mask.height_px()];
            match read_original(source.file.as_ref(), &source.choices, size_px, self.progress) {
                Ok(original) => scene.original = Some(original.into()),
                Err(error) => self.notes.push(format!("The pictures have no image under them. {error}")),
            }
        }
        Ok(())
    }

    /// Gives every file its final name, and clears away what an earlier export left. `text` is the scenario's TOML.
    fn publish(mut self, text: &str) -> Result<(usize, Vec<String>)> {
        self.progress.check()?;
        let request = self.request;
        if let Some(file) = self.files.iter().find(|file| !request.overwrite && file.path.exists()) {
            refuse!(
                "{} appeared during the export. Choose another folder, or allow overwriting (--force).",
                file.path.display()
            );
        }
        self.files.iter().try_for_each(|file| disk::require_replaceable(&file.path))?;
        let written: HashSet<_> = self.files.iter().map(|file| disk::file_name(&file.path)).collect();
        let mut leftovers = if request.overwrite { request.outdated(text) } else { Vec::new() };
        leftovers.retain(|name| !written.contains(name));
        self.files.drain(..).try_for_each(Finished::publish)?;
        self.remove(&leftovers);
        Ok((written.len(), self.notes))
    }

    /// Removes an earlier export's files, but never an input, nor a mask or its fibres, which may well be the user's own.
    fn remove(&mut self, leftovers: &[String]) {
        let mut removed = 0;
        for name in leftovers {
            let path = self.request.folder.join(name);
            if inputs::is_input(&path) {
                continue;
            }
            if Export::Mask.writes(&usual_name(name)) {
                self.notes.push(format!("{name} was left, and is not from this export."));
            } else if let Err(error) = std::fs::remove_file(&path) {
                self.notes.push(format!("{name} is from an earlier export, and cannot be removed: {error}."));
            } else {
                removed += 1;
            }
        }
        if removed > 0 {
            self.notes.push(format!("Removed {removed} files of an earlier export."));
        }
    }

    fn add(&mut self, name: &str, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        self.progress.check()?;
        let path = self.path_for(name);
        self.files.push(Draft::with(&path, write)?);
        Ok(())
    }

    /// The path for an exported file. It adds a note for the user if the file cannot have its usual name.
    fn path_for(&mut self, name: &str) -> PathBuf {
        let path = self.request.path_for(name);
        let taken = disk::file_name(&path);
        if taken != name {
            self.notes.push(format!("{name} is an input, and was left as it is. The export's own is {taken}."));
        }
        path
    }

    fn add_blocks(&mut self, blocks: &Blocks, scenario: &Checked) -> Result<()> {
        let (caption, is_split) = (self.caption.clone(), blocks.averaging.parts == Parts::Split);
        if self.request.wants(Export::Tensors) {
            self.add("tensors.csv", |out| arrays::tensors_csv(blocks, out))?;
            self.add("tensors.npy", |out| arrays::tensors_npy(blocks, out))?;
            self.add("phi.npy", |out| arrays::phi_npy(blocks, out))?;
            if is_split {
                self.add("parts.csv", |out| arrays::parts_csv(blocks, out))?;
            }
        }
        if self.request.wants(Export::Vtk) && is_split {
            let mesh = blocks.split_mesh(1, DeadEnds::Whole, |material, _| material)?;
            self.add("tensors.vtk", |out| vtk::split_tensors(&mesh, &caption, out))?;
        } else if self.request.wants(Export::Vtk) {
            self.add("tensors.vtk", |out| vtk::tensors(blocks, &caption, out))?;
        }
        if !self.request.wants(Export::Carp) {
            return Ok(());
        }
        let stimuli = placed_stimuli(scenario, &blocks.mask);
        self.add_carp(CarpMesh::new(blocks, &stimuli)?, scenario, &stimuli)
    }

    fn add_carp(&mut self, mesh: CarpMesh, scenario: &Checked, stimuli: &[PlacedStimulus]) -> Result<()> {
        if mesh.tags.is_empty() {
            refuse!("{NO_MUSCLE}");
        }
        self.add("carp.pts", |out| mesh.pts(out))?;
        self.add("carp.elem", |out| mesh.elem(out))?;
        self.add("carp.lon", |out| mesh.lon(out))?;
        self.add("carp.par", |out| carp::parameters::write(&mesh, scenario, stimuli, out))?;
        (0..scenario.stimuli.len()).try_for_each(|number| {
            self.add(&format!("carp-stimulus-{}.vtx", number + 1), |out| mesh.vtx(number, out))
        })?;
        self.notes.push(mesh.binned.note);
        self.notes.extend(carp::cells::losses(scenario));
        Ok(())
    }

    fn add_monoalg3d(&mut self, scene: &Scene) -> Result<()> {
        let sheet = monoalg3d::MonoAlgSheet::new(&scene.scenario, &scene.first_mask, &self.request.folder)?;
        self.progress.begin("Writing the mesh");
        self.add(monoalg3d::SETTINGS_FILE, |out| sheet.settings(out))?;
        self.add(monoalg3d::MESH_FILE, |out| sheet.mesh(out))?;
        if sheet.needs_fibres() {
            self.add(monoalg3d::FIBRES_FILE, |out| sheet.fibres(out))?;
        }
        for number in 0..scene.scenario.stimuli.len() {
            if let Some(file) = sheet.stimulus_file(number) {
                self.add(&file, |out| sheet.stimulus(number, out))?;
            }
        }
        self.notes.extend(sheet.losses());
        Ok(())
    }

    fn picture(&self, scene: &Scene, view: View) -> tiny_skia::Pixmap {
        figure(scene, view, &self.panes, self.request.width_px, Paper::new(self.request.dark))
    }

    fn add_moment(&mut self, scene: &Scene) -> Result<()> {
        let request = self.request;
        self.progress.begin("Writing files");
        for (kind, findings) in scene.findings.present() {
            let Some(voltage) = &scene.voltages[kind] else { continue };
            let model = scene.scenario.tissue.name_of(kind);
            if request.wants(Export::Activation) {
                match findings.seen.activation.volume.as_ref().zip(scene.scenario.tissue.voxel_grid()) {
                    Some((field, grid)) => {
                        self.add(&format!("activation-{model}.npy"), |out| files::volume::field_npy(field, grid, out))?
                    }
                    None if let Some(field) = &findings.seen.activation.mesh => {
                        self.add_mesh_activation(&model, field, &scene.scenario)?
                    }
                    None => self.add_activation(&model, &findings.seen.activation)?,
                }
            }
            if request.wants(Export::Vtk) {
                let mut fields = vec![("activation_ms", &findings.seen.activation), ("voltage_mv", &**voltage)];
                fields.extend(scene.variables[kind].as_deref().map(|variable| ("variable", variable)));
                self.add_fields(&format!("{model}.vtk"), &fields, scene, true)?;
            }
        }
        for view in request.views.iter().filter(|_| request.wants(Export::Pictures)) {
            let picture = self.picture(scene, *view);
            self.add(&format!("view-{}.png", name(view)), |out| film::png(&picture, out))?;
        }
        for plot in Plot::ALL.into_iter().filter(|_| request.wants(Export::Plots)) {
            self.add_chart(plot.name(), plot.chart(scene))?;
        }
        if request.wants(Export::Electrograms) {
            self.add_electrograms(scene)?;
        }
        Ok(())
    }

    /// Writes fields of a scene's tissue for ParaView.
    fn add_fields(&mut self, file: &str, named: &[(&str, &Field)], scene: &Scene, has_fibres: bool) -> Result<()> {
        let (tissue, caption) = (&scene.scenario.tissue, self.caption.clone());
        if tissue.mesh.is_some() {
            return self.add_mesh_fields(file, named, &scene.scenario);
        }
        let Some((voxels, grid)) = scene.mask.voxels().zip(tissue.voxel_grid()) else {
            let fibres = tissue.fibre_field().filter(|_| has_fibres);
            return self.add(file, |out| vtk::fields(named, &scene.mask, fibres, &caption, out));
        };
        let in_depth: Vec<_> =
            named.iter().filter_map(|&(name, field)| Some((name, field.volume.as_deref()?))).collect();
        self.add(file, |out| vtk::volume_fields(&in_depth, voxels, grid, &caption, out))
    }

    fn add_electrograms(&mut self, scene: &Scene) -> Result<()> {
        let charts = signal_charts(scene);
        if charts.is_empty() {
            if self.request.exports != Export::USUAL {
                self.notes.push("There are no electrograms, since no electrode is placed (--electrode).".into());
            }
            return Ok(());
        }
        let mut columns = Vec::new();
        for (kind, findings) in scene.findings.present() {
            let signals = findings.seen.electrograms.iter().flat_map(|all| &all.signals);
            columns.extend(
                signals
                    .zip(1..)
                    .map(|(signal, number)| (format!("{}_{number}_mv", scene.scenario.tissue.name_of(kind)), signal)),
            );
        }
        let ([table, picture], caption) = (SIGNAL_FILES, self.caption.clone());
        self.add(table, |out| arrays::signals_csv(&columns, scene.time_ms, out))?;
        self.add(picture, |out| svg::write(&charts, &caption, out))
    }

    fn add_protocol(&mut self, report: &Report, scene: &Scene) -> Result<()> {
        let protocols = PerModel::from_fn(|kind| report.get(kind)?.protocol.clone());
        for (kind, found) in
            protocols.present().filter_map(|(kind, protocol)| Some((kind, protocol.inducibility.as_ref()?)))
        {
            let maps = InducibilityMap::both(found, &scene.scenario, &scene.first_mask);
            let title = format!("Inducibility in the {} model", scene.scenario.tissue.name_of(kind));
            let picture = inducibility_figure(&maps, &title, self.request.width_px, Paper::new(self.request.dark));
            self.add(&format!("inducibility-{}.png", scene.scenario.tissue.name_of(kind)), |out| {
                film::png(&picture, out)
            })?;
        }
        let plots = protocols.values().next().map_or(&[][..], |protocol| ProtocolPlot::of(protocol.name));
        plots.iter().try_for_each(|plot| self.add_chart(plot.name(), plot.chart(&protocols)))
    }

    fn add_chart(&mut self, name: &str, chart: Chart) -> Result<()> {
        if chart.series.is_empty() {
            return Ok(());
        }
        let caption = self.caption.clone();
        self.add(&format!("plot-{name}.csv"), |out| arrays::chart_csv(&chart, out))?;
        self.add(&format!("plot-{name}.svg"), |out| svg::write(&[chart], &caption, out))
    }

    fn add_activation(&mut self, model: &str, activation: &Field) -> Result<()> {
        if activation.nodes.centring == Centring::Cell {
            self.add(&format!("activation-{model}-pixels.npy"), |out| arrays::field_npy(activation, out))?;
        }
        let at_vertices = activation.clone().into_vertices();
        self.add(&format!("activation-{model}.csv"), |out| arrays::activation_csv(&at_vertices, out))?;
        self.add(&format!("activation-{model}.npy"), |out| arrays::field_npy(&at_vertices, out))
    }

    /// Writes the films and series, by running the scenario again up to the scene's moment, frame by frame.
    fn add_run(&mut self, last: &Scene) -> Result<()> {
        let request = self.request;
        let progress = self.progress;
        let stride = request.frame_ms.map_or(steps_in(last.time_ms).div_ceil(DEFAULT_FRAMES), steps_in).max(1);
        let frames = steps_in(last.time_ms) / stride + 1;
        if frames > MAX_FRAMES {
            refuse!(
                "The film would have {frames} frames, past the limit of {MAX_FRAMES}. Put more time between frames (--frame-ms)."
            );
        }
        let view = request.views.first().copied().unwrap_or_default();
        let mut run = Run::start(&last.scenario, progress)?;
        let size = self.picture(last, view);
        let wanted = [(Export::Gif, "film.gif"), (Export::Apng, "film.png")]
            .into_iter()
            .filter(|&(export, _)| request.wants(export));
        let mut drafts =
            wanted.map(|(export, name)| Ok((export, Draft::new(&self.path_for(name))?))).collect::<Result<Vec<_>>>()?;
        let mut films = Vec::new();
        for (export, Draft { writer, path, .. }) in &mut drafts {
            let film =
                if *export == Export::Gif { Film::gif(&size, writer) } else { Film::apng(&size, frames, writer) };
            films.push((film.map_err(|error| cannot_write(path, &error))?, path.as_path()));
        }
        let mut series = PerModel::<Vec<_>>::default();
        // The final maps keep a film's colour scale still. They hold only the last beat, so they suit only a run of one beat.
        let has_reentered =
            last.findings.values().any(|findings| findings.seen.beat.as_ref().is_some_and(|beat| beat.has_reentered));
        let is_one_beat = last.scenario.protocol_end_ms() < SAME_BEAT_MS && !has_reentered;
        progress.begin("Recording the run");
        for frame in 0..frames {
            progress.report(frame as f64 / frames as f64)?;
            run.advance_to((frame * stride) as f64 * DT_MS, progress)?;
            let findings = if is_one_beat { last.findings.clone() } else { run.findings() };
            let scene = Scene {
                time_ms: run.time_ms(),
                voltages: Scene::voltages_of(&run),
                variables: Scene::variables_of(&run),
                findings,
                ..last.clone().in_stage(run.setup_now())
            };
            if !films.is_empty() || request.wants(Export::Frames) {
                let picture = self.picture(&scene, view);
                films.iter_mut().try_for_each(|(film, path): &mut (_, &Path)| {
                    film.add(&picture).map_err(|error| cannot_write(path, &error))
                })?;
                if request.wants(Export::Frames) {
                    self.add(&format!("frame-{frame:04}.png"), |out| film::png(&picture, out))?;
                }
            }
            for (kind, voltage) in scene.voltages.present().filter(|_| request.wants(Export::VtkSeries)) {
                let file = format!("voltage-{}-{frame:04}.vtk", scene.scenario.tissue.name_of(kind));
                self.add_fields(&file, &[("voltage_mv", voltage)], &scene, false)?;
                series[kind].push((file, scene.time_ms));
            }
        }
        films.into_iter().try_for_each(|(film, path)| film.finish().map_err(|error| cannot_write(path, &error)))?;
        for (_, draft) in drafts {
            self.files.push(draft.finish()?);
        }
        let mut indexes =
            ModelKind::BOTH.iter().map(|kind| (kind, &series[*kind])).filter(|(_, files)| !files.is_empty());
        indexes.try_for_each(|(kind, files)| {
            self.add(&format!("voltage-{}.vtk.series", last.scenario.tissue.name_of(*kind)), |out| {
                vtk::series(files, out)
            })
        })
    }
}
