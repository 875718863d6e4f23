//! The geometries of a tissue. Each is a sheet, a volume or a mesh, and can lay its values out on a grid.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::clock::DT_MS;
use super::geometry::{Geometry, PositionMm};
use super::mapped::{Mapped, NodeLayout};
use super::sheet::SheetSolver;
use super::sheet::stencil::Stencil;
use super::solver::Solver;
use super::sparse::SparseSolver;
use super::stimulus::Site;
use crate::cell::prepared::Cell;
use crate::cell::spec::{CellSpec, TimeStep};
use crate::error::Result;
use crate::measure::electrogram::lead::THICKNESS_MM;
use crate::mesh::field::MeshField;
use crate::mesh::fine::FineModel;
use crate::mesh::model::MeshModel;
use crate::mesh::zone::MeshZone;
use crate::tissue::area::Area;
use crate::tissue::corners::Corners;
use crate::tissue::diffusivity::Diffusivity;
use crate::tissue::field::Field;
use crate::tissue::grid::Grid;
use crate::tissue::mask::{Mask, PixelRect};
use crate::tissue::medium::{Material, Medium};
use crate::tissue::network::{self, Network, Piece};
use crate::tissue::nodes::{Centring, Nodes};
use crate::tissue::pixel_sheet::PixelSheet;
use crate::tissue::point::{PointMm, PointPx};
use crate::tissue::runs::{Connectivity, label};
use crate::tissue::split::SplitMesh;
use crate::transfer::shared;
use crate::volume::field::VolumeField;
use crate::volume::model::VolumeModel;

/// Tissue that is discretised by the fine model or by one of the homogenised ones.
/// Values "in the model's order" are by node for `Sheet` and `Pixels`, NaN where a node is no unknown, and else by unknown.
#[derive(Debug, Serialize, Deserialize)]
pub enum Model {
    Sheet(Medium),
    Pixels(PixelSheet),
    Pieces(Network),
    Split(SplitMesh),
    Volume(#[serde(with = "shared")] Arc<VolumeModel>),
    Mesh(#[serde(with = "shared")] Arc<MeshModel>),
    /// A model built on the mask with each pixel cut into `times` × `times`. Its places and fields are on the uncut `pixels`.
    Refined {
        inner: Box<Self>,
        times: usize,
        pixels: Grid,
    },
}

impl Model {
    pub fn fine(mask: Arc<Mask>, pixel_mm: f64, diffusivity: Diffusivity, corners: Corners) -> Self {
        match corners {
            Corners::Open => Self::Sheet(Medium::fine(mask, pixel_mm, diffusivity)),
            Corners::Closed => Self::Pixels(PixelSheet { mask, pixel_mm, diffusivity }),
        }
    }

    /// Wraps a model that was built on `pixels` cut into `times` × `times`, so that its results lie on the uncut pixels.
    pub fn on_pixels(self, pixels: Grid, times: usize) -> Self {
        if times == 1 { self } else { Self::Refined { inner: Box::new(self), times, pixels } }
    }

    /// How many of its own pixels lie along the side of one pixel of the mask.
    pub fn refinement(&self) -> usize {
        match self {
            Self::Refined { times, .. } => *times,
            Self::Volume(volume) => volume.refinement(),
            Self::Mesh(mesh) => mesh.fine().map_or(1, |fine| fine.model.refinement()),
            _ => 1,
        }
    }

    /// The model on its own pixels, without the `Refined` wrapper if it has one.
    pub fn inner(&self) -> &Self {
        if let Self::Refined { inner, .. } = self { inner } else { self }
    }

    /// The network of pieces, if this is a connected model. Its pixels are the model's own, which may be refined.
    pub fn network(&self) -> Option<&Network> {
        if let Self::Pieces(network) = self.inner() { Some(network) } else { None }
    }

    /// The side of the clean block that evens out in τ, in the model's own pixels, and τ. None unless this is a connected model.
    pub fn piece_size(&self) -> Option<(usize, f64)> {
        let of_volume =
            self.volume().and_then(VolumeModel::network).map(|network| (network.block_px, network.relaxation_ms));
        of_volume.or(self.network().map(|network| (network.block_px, network.relaxation_ms)))
    }

    /// A cell, ready for its time step in this model. The links of pieces allow none longer than the usual one.
    pub fn prepare(&self, cell: &CellSpec) -> Result<Arc<Cell>> {
        if self.piece_size().is_some() && cell.longest_dt_ms() > DT_MS {
            cell.with_step(TimeStep::Exactly(DT_MS)).prepared()
        } else {
            cell.prepared()
        }
    }

    /// For each value in the model's order, the index of the one that lay there in an earlier model of the same kind and grid.
    pub(super) fn sources_in(&self, earlier: &Self) -> Vec<Option<u32>> {
        if let Some((volume, earlier)) = self.volume().zip(earlier.volume()) {
            return volume.sources_in(earlier);
        }
        if let (Self::Split(mesh), Self::Split(earlier)) = (self.inner(), earlier.inner()) {
            return mesh.sources_in(earlier);
        }
        let Some((network, earlier)) = self.network().zip(earlier.network()) else {
            return (0..self.node_count() as u32).map(Some).collect();
        };
        let source = |piece: &Arc<Piece>| {
            let mut sources: Vec<_> = piece.nodes.iter().map(|&node| earlier.piece_of[node as usize]).collect();
            sources.sort_unstable();
            let most_shared = sources.chunk_by(|a, b| a == b).max_by_key(|run| run.len())?;
            Some(most_shared[0]).filter(|&source| source != network::NO_PIECE)
        };
        network.pieces.iter().map(source).collect()
    }

    /// The site of an area. In a volume it lies between two values of z, if those are given.
    pub fn site_within(&self, area: &Area, z_mm: Option<[f64; 2]>) -> Site {
        self.volume().map_or_else(|| self.site(area), |volume| volume.site(area, z_mm))
    }

    pub fn site(&self, area: &Area) -> Site {
        match self {
            Self::Sheet(medium) => Site::on_nodes(self.nodes(), area, |col, row| medium.material(col, row).phi),
            Self::Pixels(sheet) => {
                Site::on_nodes(self.nodes(), area, |col, row| f64::from(sheet.mask.conducts(col, row)))
            }
            Self::Pieces(network) => Site::on_pieces(network, area),
            Self::Split(mesh) => Site::on_parts(mesh, area),
            Self::Volume(volume) => volume.site(area, None),
            Self::Mesh(mesh) => mesh.site(&MeshZone::Within { area: *area, z_mm: None }),
            Self::Refined { inner, times, .. } => inner.site(&area.refined(*times)),
        }
    }

    /// About how much tissue an unknown stands for. In a volume, that is in mm times the area of a pixel.
    pub fn area_px(&self, unknown: usize) -> f64 {
        match self {
            Self::Sheet(_) | Self::Pixels(_) => self.grid().step_px.pow(2) as f64,
            Self::Pieces(network) => network.pieces[unknown].area_px,
            Self::Split(mesh) => mesh.matrices.masses[unknown].into(),
            Self::Volume(volume) => volume.mass(unknown) / volume.plan.pixel_mm.powi(2),
            Self::Mesh(mesh) => mesh.mass(unknown) / mesh.plan.pixel_mm.powi(2),
            Self::Refined { inner, times, .. } => inner.area_px(unknown) / times.pow(2) as f64,
        }
    }

    /// The piece of tissue that each unknown belongs to.
    pub fn connections(&self) -> Connections {
        let piece_of = match self {
            Self::Sheet(medium) => {
                pieces_of_nodes(self.nodes(), Connectivity::Corner, |col, row| medium.material(col, row).phi > 0.0)
            }
            Self::Pixels(sheet) => {
                pieces_of_nodes(self.nodes(), Connectivity::Edge, |col, row| sheet.mask.conducts(col, row))
            }
            Self::Pieces(network) => network.components(),
            Self::Split(mesh) => mesh.components(),
            Self::Volume(volume) => pieces_of(&**volume, |node| volume.is_unknown(node)),
            Self::Mesh(mesh) => match mesh.fine() {
                Some(fine) => return fine.model.connections(),
                None => pieces_of(&**mesh, |_| true),
            },
            Self::Refined { inner, .. } => return inner.connections(),
        };
        let mut sizes = Vec::new();
        for &piece in piece_of.iter().filter(|&&piece| piece != NO_PIECE) {
            sizes.resize(sizes.len().max(piece as usize + 1), 0);
            sizes[piece as usize] += 1;
        }
        Connections { piece_of, sizes }
    }
}

impl Mapped for Model {
    fn nodes(&self) -> Nodes {
        match self {
            Self::Sheet(medium) => Nodes::at_vertices(medium.grid),
            Self::Pixels(sheet) => sheet.nodes(),
            Self::Pieces(network) => network.nodes,
            Self::Split(mesh) => mesh.nodes(),
            Self::Volume(volume) => Nodes { grid: volume.plan, centring: Centring::Cell },
            Self::Mesh(mesh) => Nodes { grid: mesh.plan, centring: Centring::Cell },
            Self::Refined { inner, pixels, .. } => Nodes { grid: *pixels, ..inner.nodes() },
        }
    }

    fn spacing_px(&self) -> usize {
        match self {
            Self::Sheet(_) | Self::Pixels(_) => self.grid().step_px,
            Self::Pieces(network) => network.block_px,
            Self::Split(mesh) => mesh.grid.step_px,
            Self::Volume(volume) => volume.spacing_px(),
            Self::Mesh(mesh) => (mesh.mesh().edge_mm / mesh.plan.pixel_mm).ceil() as usize,
            Self::Refined { inner, times, .. } => inner.spacing_px().div_ceil(*times),
        }
    }

    fn place_px(&self, unknown: usize) -> PointPx {
        match self {
            Self::Sheet(_) | Self::Pixels(_) => self.nodes().place_px(unknown),
            Self::Pieces(network) => network.pieces[unknown].centre_px,
            Self::Split(mesh) => mesh.place_px(unknown),
            Self::Volume(volume) => volume.place_px(unknown),
            Self::Mesh(mesh) => {
                let [x, y, _] = mesh.position_mm(unknown);
                mesh.plan.px_of([x, y].into())
            }
            Self::Refined { inner, times, .. } => inner.place_px(unknown).map(|px| px / *times as f64),
        }
    }

    fn field(&self, values: Vec<f32>) -> Field {
        match self {
            Self::Sheet(_) | Self::Pixels(_) => Field::new(self.nodes(), values),
            Self::Pieces(network) => network.expand(&values),
            Self::Split(mesh) => mesh.expand(&values),
            Self::Volume(volume) => VolumeField::new(volume.clone(), values).into_plan(),
            Self::Mesh(mesh) => MeshField { model: mesh.clone(), values }.into_plan(),
            Self::Refined { inner, times, .. } => inner.field(values).coarsened(self.nodes(), *times),
        }
    }

    fn weights_at(&self, col: usize, row: usize) -> Vec<(usize, f32)> {
        match self {
            Self::Sheet(medium) if medium.material(col / medium.grid.step_px, row / medium.grid.step_px).phi > 0.0 => {
                medium.grid.stencil(PointPx::centre_of(col, row)).into()
            }
            Self::Pixels(sheet) if sheet.mask.conducts(col, row) => self.nodes().weights_in(col, row).collect(),
            Self::Pieces(network) if network.mask.conducts(col, row) => network.weights_in(col, row),
            Self::Split(mesh) => mesh.weights_in(col, row),
            Self::Mesh(mesh) => {
                Vec::from_iter(mesh.foremost[row * mesh.plan.width_px + col].map(|unknown| (unknown as usize, 1.0)))
            }
            Self::Volume(volume) => {
                volume.surface_at(col, row).map(|voxel| volume.weights_at(voxel).to_vec()).unwrap_or_default()
            }
            Self::Refined { inner, times, .. } => {
                // A pixel that is cut an even number of times has its centre between four of its parts.
                let middle = |pixel: usize| times * pixel + (times - 1) / 2..times * pixel + times / 2 + 1;
                let parts = PixelRect { cols: middle(col), rows: middle(row) };
                let weights = parts.pixels().flat_map(|(col, row)| inner.weights_at(col, row));
                weights.map(|(unknown, weight)| (unknown, weight / parts.area() as f32)).collect()
            }
            _ => Vec::new(),
        }
    }

    fn layout(&self) -> NodeLayout {
        let (own, times) = (self.inner(), self.refinement());
        if matches!(own, Self::Sheet(_) | Self::Pixels(_)) {
            NodeLayout::OnGrid { nodes: own.nodes(), times }
        } else {
            NodeLayout::Scattered { finest_px: (own.spacing_px() as f64 / 4.0).max(1.0) / times as f64 }
        }
    }

    fn px2_per_unit_mass(&self) -> f32 {
        if let Self::Mesh(mesh) = self {
            let of_fine =
                |fine: &FineModel| f64::from(fine.model.px2_per_unit_mass()) * fine.model.grid().pixel_mm.powi(2);
            return (mesh.fine().map_or(1.0, of_fine) / mesh.plan.pixel_mm.powi(2)) as f32;
        }
        let of_volume =
            |volume: &VolumeModel| (volume.grid().voxel_mm3() / (volume.plan.pixel_mm.powi(2) * THICKNESS_MM)) as f32;
        self.volume().map_or(1.0 / self.refinement().pow(2) as f32, of_volume)
    }

    fn volume(&self) -> Option<&VolumeModel> {
        if let Self::Volume(volume) = self { Some(volume) } else { None }
    }

    fn mesh(&self) -> Option<&MeshModel> {
        if let Self::Mesh(mesh) = self { Some(mesh) } else { None }
    }
}

impl Geometry for Model {
    fn node_count(&self) -> usize {
        match self {
            Self::Sheet(_) | Self::Pixels(_) => self.nodes().count(),
            Self::Pieces(network) => network.pieces.len(),
            Self::Split(mesh) => mesh.vertices.len(),
            Self::Volume(volume) => volume.node_count(),
            Self::Mesh(mesh) => mesh.node_count(),
            Self::Refined { inner, .. } => inner.node_count(),
        }
    }

    fn position_mm(&self, node: usize) -> PositionMm {
        match self {
            Self::Volume(volume) => volume.position_mm(node),
            Self::Mesh(mesh) => mesh.position_mm(node),
            _ => {
                let PointMm { x, y } = self.grid().mm_of(self.place_px(node));
                [x, y, 0.0]
            }
        }
    }

    fn mass(&self, node: usize) -> f64 {
        self.area_px(node) * self.grid().pixel_mm.powi(2)
    }

    fn visit_neighbours(&self, node: usize, visit: impl FnMut(usize)) {
        visit_in(self, node, visit);
    }

    fn solver(&self, cell: &Cell) -> Result<Box<dyn Solver>> {
        Ok(match self {
            Self::Sheet(medium) => Box::new(SheetSolver::new(Stencil::of_medium(medium, cell.dt_ms), cell)?),
            Self::Pixels(sheet) => Box::new(SheetSolver::new(Stencil::of_pixels(sheet, cell.dt_ms), cell)?),
            Self::Pieces(network) => Box::new(SparseSolver::of_network(network, cell)),
            Self::Split(mesh) => Box::new(SparseSolver::of_matrices(&mesh.matrices, cell)),
            Self::Volume(volume) => volume.solver(cell)?,
            Self::Mesh(mesh) => mesh.solver(cell)?,
            Self::Refined { inner, .. } => inner.solver(cell)?,
        })
    }
}

const NO_PIECE: u32 = u32::MAX;

/// The connected piece of each node, or `NO_PIECE`. `is_filled` says whether an element holds muscle.
fn pieces_of_nodes(nodes: Nodes, contact: Connectivity, is_filled: impl Fn(usize, usize) -> bool) -> Vec<u32> {
    let (runs, _) = label(nodes.grid.cols(), nodes.grid.rows(), contact, is_filled);
    let mut piece_of = vec![NO_PIECE; nodes.count()];
    for run in runs {
        let own = nodes.of_elements(&run.rect());
        own.rows.for_each(|row| piece_of[row * nodes.cols()..][own.cols.clone()].fill(run.piece as u32));
    }
    piece_of
}

/// The same in any geometry.
fn pieces_of(geometry: &impl Geometry, is_unknown: impl Fn(usize) -> bool) -> Vec<u32> {
    let (mut is_found, mut piece_of, mut pieces) =
        (vec![false; geometry.node_count()], vec![NO_PIECE; geometry.node_count()], 0);
    for node in 0..piece_of.len() {
        if !is_found[node] && is_unknown(node) {
            geometry.flood([node], &mut is_found).into_iter().for_each(|member| piece_of[member] = pieces);
            pieces += 1;
        }
    }
    piece_of
}

/// The connected piece of tissue that each unknown belongs to, and how many unknowns each piece has.
#[derive(Clone)]
pub struct Connections {
    piece_of: Vec<u32>,
    sizes: Vec<usize>,
}

impl Connections {
    pub fn unknowns(&self) -> usize {
        self.sizes.iter().sum()
    }

    /// How many unknowns have a path to any of the sites.
    pub fn joined_to<'a>(&self, sites: impl Iterator<Item = &'a Site>) -> usize {
        let mut sizes = self.sizes.clone();
        let pieces = sites.flat_map(|site| &site.shares).map(|&(unknown, _)| self.piece_of[unknown as usize]);
        pieces.map(|piece| std::mem::take(&mut sizes[piece as usize])).sum()
    }
}

/// A diffusivity below this is the rounding error of a closure problem, and joins no nodes.
const NO_DIFFUSION_MM2_PER_MS: f64 = 1e-10;

pub fn visit_in(model: &Model, unknown: usize, visit: impl FnMut(usize)) {
    match model {
        Model::Sheet(medium) => visit_on_sheet(medium, unknown, visit),
        Model::Pixels(sheet) => visit_on_pixels(&sheet.mask, unknown, visit),
        Model::Pieces(network) => network.touching[unknown].iter().map(|&other| other as usize).for_each(visit),
        Model::Split(mesh) => {
            let least = (NO_DIFFUSION_MM2_PER_MS / mesh.grid.pixel_mm.powi(2)) as f32;
            let conducting = mesh.matrices.row(unknown).iter().filter(|entry| entry.stiffness.abs() > least);
            conducting.map(|entry| entry.other as usize).for_each(visit);
        }
        Model::Volume(volume) => volume.visit_neighbours(unknown, visit),
        Model::Mesh(mesh) => mesh.visit_neighbours(unknown, visit),
        Model::Refined { inner, .. } => visit_in(inner, unknown, visit),
    }
}

fn visit_on_pixels(mask: &Mask, pixel: usize, mut visit: impl FnMut(usize)) {
    let (col, row) = (pixel % mask.width_px(), pixel / mask.width_px());
    for (col, row) in [(col.wrapping_sub(1), row), (col + 1, row), (col, row.wrapping_sub(1)), (col, row + 1)] {
        if mask.holds_muscle_at(col, row) {
            visit(row * mask.width_px() + col);
        }
    }
}

fn visit_on_sheet(medium: &Medium, node: usize, mut visit: impl FnMut(usize)) {
    let grid = medium.grid;
    let (node_col, node_row) = (node % grid.node_cols(), node / grid.node_cols());
    for (col, row) in grid.elements_around(node_col, node_row).pixels() {
        let Material { phi, tensor } = medium.material(col, row);
        let [conducts_in_x, conducts_in_y] =
            [tensor.xx, tensor.yy].map(|value| phi > 0.0 && value > NO_DIFFUSION_MM2_PER_MS);
        let other_col = if col == node_col { col + 1 } else { col };
        let other_row = if row == node_row { row + 1 } else { row };
        if conducts_in_x {
            visit(node_row * grid.node_cols() + other_col);
        }
        if conducts_in_y {
            visit(other_row * grid.node_cols() + node_col);
        }
        if conducts_in_x && conducts_in_y {
            visit(other_row * grid.node_cols() + other_col);
        }
    }
}
