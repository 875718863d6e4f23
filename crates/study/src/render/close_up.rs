//! Close-up pictures of one block with its closure solutions, or of one piece with its basis function.

use std::sync::Arc;

use fibrolens_engine::error::Result;
use fibrolens_engine::homogenise::blocks::Parts;
use fibrolens_engine::homogenise::inspect::VolumeInspection;
use fibrolens_engine::mesh::averaging::MeshAveraging;
use fibrolens_engine::progress::Progress;
use fibrolens_engine::tissue::field::Field;
use fibrolens_engine::tissue::mask::{Mask, Pixel, PixelRect};
use fibrolens_engine::tissue::network::Network;
use fibrolens_engine::tissue::point::PointPx;
use fibrolens_engine::volume::blocks::VolumeMaterial;
use fibrolens_engine::volume::grid::number_of;
use fibrolens_imaging::options::Rgb;
use serde::{Deserialize, Serialize};
use tiny_skia::Pixmap;

use super::colour::{COLLAGEN, MUSCLE, Map, UNREACHED, mix};
use super::pixmap_transfer;

const MOST_SIDE_DOTS: usize = 512;
const PALE_MUSCLE: Rgb = [235, 130, 150];
const VISIBLE_SHARE: f32 = 0.005;
const LEAST_MARGIN_PX: usize = 6;

/// Part of a mask, with a colour for each pixel of muscle. Empty space is transparent.
fn picture(mask: &Mask, window: &PixelRect, muscle: impl Fn(usize, usize) -> Rgb) -> Arc<Pixmap> {
    let step = window.width().max(window.height()).div_ceil(MOST_SIDE_DOTS);
    let (width, height) = (window.width().div_ceil(step), window.height().div_ceil(step));
    let mut pixmap = Pixmap::new(width as u32, height as u32).expect("a window is not empty");
    for (dot, out) in pixmap.data_mut().chunks_exact_mut(4).enumerate() {
        let col = window.cols.start + dot % width * step;
        let row = window.rows.start + dot / width * step;
        let [r, g, b] = match mask.get(col, row) {
            Pixel::Muscle => muscle(col, row),
            Pixel::Collagen => mix(COLLAGEN, UNREACHED, 0.45),
            Pixel::Empty => continue,
        };
        out.copy_from_slice(&[r, g, b, 255]);
    }
    Arc::new(pixmap)
}

/// Pictures of a block's two closure solutions, w₁ and w₂, on one colour scale.
pub fn closure_pictures(mask: &Mask, inspection: &VolumeInspection) -> [Arc<Pixmap>; 2] {
    let VolumeInspection { window, w, .. } = inspection;
    let at = |field: &Field, col: usize, row: usize| {
        field.sample(PointPx::centre_of(col - window.cols.start, row - window.rows.start)).unwrap_or(0.0)
    };
    let muscle = window.pixels().filter(|&(col, row)| mask.conducts(col, row));
    let most = muscle.map(|(col, row)| at(&w[0], col, row).abs().max(at(&w[1], col, row).abs())).fold(1.0, f32::max);
    w.each_ref().map(|field| {
        picture(mask, window, |col, row| Map::Diverging.at(0.5 + 0.42 * f64::from(at(field, col, row) / most)))
    })
}

/// The colours of a block's largest parts, from Okabe and Ito's palette. Any further parts are grey.
pub const PART_COLOURS: [Rgb; 5] = [[86, 180, 233], [230, 159, 0], [0, 158, 115], [204, 121, 167], [240, 228, 66]];

/// A picture of the block, without its skin, coloured by connected part.
pub fn parts_picture(mask: &Mask, VolumeInspection { block, parts, .. }: &VolumeInspection) -> Arc<Pixmap> {
    let mut colours = vec![UNREACHED; block.area()];
    for (part, colour) in parts.iter().zip(PART_COLOURS) {
        for run in part.runs.iter().map(|run| run.rect().within(block)) {
            colours[run.rows.start * block.width()..][run.cols].fill(colour);
        }
    }
    picture(mask, block, |col, row| colours[(row - block.rows.start) * block.width() + col - block.cols.start])
}

/// One element of a mesh: its microstructure, and its material under each kind of boundary conditions.
#[derive(Serialize, Deserialize)]
pub struct ElementCloseUp {
    pub element: usize,
    /// The element's cells among those of its skin, which are darker. Of a tetrahedron, it is the middle slice.
    #[serde(with = "pixmap_transfer")]
    pub picture: Arc<Pixmap>,
    pub width_mm: f64,
    /// Whether the picture is of an image, and not a sample of the texture.
    pub is_imaged: bool,
    pub parts: usize,
    /// The tensors are along the element's fibre and across it.
    pub materials: Vec<VolumeMaterial>,
}

/// None if the element is degenerate.
pub fn element_close_up(
    averaging: &MeshAveraging,
    element: usize,
    progress: &Progress,
) -> Result<Option<ElementCloseUp>> {
    let (Some((cells, materials)), Some(shape)) =
        (averaging.close_up(element, progress)?, averaging.muscle.mesh.shape(element))
    else {
        return Ok(None);
    };
    let (size_px @ [width, height, depth], is_imaged) =
        (cells.cells.grid.size_px, averaging.overlay_on(&shape).is_some());
    let parts = if is_imaged && averaging.parts == Parts::Split {
        cells.parts(&averaging.muscle.mesh, element, &shape)
    } else {
        cells.merged()
    };
    let mut pixmap = Pixmap::new(width as u32, height as u32).expect("an element has cells");
    for (dot, out) in pixmap.data_mut().chunks_exact_mut(4).enumerate() {
        let cell = number_of([dot % width, dot / width, depth / 2], size_px);
        let colour = match cells.classes.as_slice()[cell] {
            Pixel::Muscle if parts.sizes.len() > 1 && cells.is_own[cell] => {
                PART_COLOURS.get(parts.part_of[cell] as usize).copied().unwrap_or(PALE_MUSCLE)
            }
            Pixel::Muscle => mix(MUSCLE, PALE_MUSCLE, 0.45),
            Pixel::Collagen => mix(COLLAGEN, [255; 3], 0.4),
            Pixel::Empty => continue,
        };
        let [r, g, b] = if cells.is_own[cell] { colour } else { mix(colour, UNREACHED, 0.65) };
        out.copy_from_slice(&[r, g, b, 255]);
    }
    Ok(Some(ElementCloseUp {
        element,
        picture: Arc::new(pixmap),
        width_mm: cells.cells.grid.size_mm()[0],
        is_imaged,
        parts: parts.sizes.len(),
        materials,
    }))
}

/// The pictures and figures of one piece of the connected model.
#[derive(Serialize, Deserialize)]
pub struct PieceCloseUp {
    pub window: PixelRect,
    /// A picture of the piece, in white, among its neighbours.
    #[serde(with = "pixmap_transfer")]
    pub pieces: Arc<Pixmap>,
    #[serde(with = "pixmap_transfer")]
    pub basis: Arc<Pixmap>,
    /// The greatest value of the piece's basis function, which is the top of the scale in the `basis` picture.
    pub peak: f32,
    pub area_px: f64,
    pub links: usize,
    pub relaxation_ms: f64,
}

/// The close-up of the piece that holds a pixel, if any does.
pub fn piece_close_up(network: &Network, mask: &Mask, (col, row): (usize, usize)) -> Option<PieceCloseUp> {
    let own = network.piece_at(col, row)?;
    let grid = network.nodes.grid;
    let spot = |at: PointPx| {
        let (col, row) = grid.element_at(at);
        grid.element(col, row)
    };
    // The window reaches as far as the piece's basis function can be seen, and at least a margin round the piece.
    let near = network.links[own].iter().filter(|link| link.share > VISIBLE_SHARE);
    let centres = near.map(|link| link.other as usize).chain([own]).map(|piece| spot(network.pieces[piece].centre_px));
    let window = centres.fold(grid.element(col, row), |window, spot| window.joined(&spot));
    let window = window.grown(network.block_px.max(LEAST_MARGIN_PX), grid.width_px, grid.height_px);

    let piece_colour = |col: usize, row: usize| match network.piece_at(col, row) {
        Some(piece) if piece == own => [255; 3],
        // Multiples of the golden ratio spread evenly, so pieces with near numbers differ.
        Some(piece) => mix(MUSCLE, PALE_MUSCLE, (piece as f64 * 0.618_034).fract() as f32),
        None => UNREACHED,
    };
    let basis = |col: usize, row: usize| network.piece_at(col, row).map_or(0.0, |_| network.basis_in(own, col, row));
    let peak = window.pixels().map(|(col, row)| basis(col, row)).fold(f32::MIN_POSITIVE, f32::max);
    Some(PieceCloseUp {
        pieces: picture(mask, &window, piece_colour),
        basis: picture(mask, &window, |col, row| {
            Map::Sequential.at(f64::from((basis(col, row) / peak).clamp(0.0, 1.0)))
        }),
        window,
        peak,
        area_px: network.pieces[own].area_px,
        links: network.links[own].len(),
        relaxation_ms: network.relaxation_ms,
    })
}
