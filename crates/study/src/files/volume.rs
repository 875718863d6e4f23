//! A volume's voxels, fibres, tensors and fields as NRRD, CSV and `.npy`. Arrays are indexed by slice, row from the top, and column.

use std::array::from_fn;
use std::io::{self, Write};

use fibrolens_engine::volume::blocks::{VolumeBlock, VolumeBlocks, VolumeMaterial};
use fibrolens_engine::volume::fibres::VolumeFibres;
use fibrolens_engine::volume::field::VolumeField;
use fibrolens_engine::volume::grid::{Voxel, VoxelGrid, number_of};
use fibrolens_engine::volume::tensor::Tensor3;
use fibrolens_engine::volume::voxels::{Voxels, for_each_voxel};
use flate2::Compression;
use flate2::write::GzEncoder;
use ndarray::{Array3, Array4, Array5};

use super::arrays::npy;

/// Writes the classes: 0 for muscle, 1 for collagen and 2 for empty space.
pub fn voxels_nrrd(voxels: &Voxels, grid: VoxelGrid, is_mirrored: bool, out: &mut dyn Write) -> io::Result<()> {
    let ([width, height, depth], [x, y, z]) = (grid.size_px, grid.voxel_mm);
    writeln!(out, "NRRD0004\ntype: uint8\ndimension: 3\nsizes: {width} {height} {depth}\nspace dimension: 3")?;
    // Rows run against y, unless the volume is the mirror image of what was scanned.
    writeln!(out, "space directions: ({x},0,0) (0,{},0) (0,0,{z})", if is_mirrored { y } else { -y })?;
    writeln!(out, "space units: \"mm\" \"mm\" \"mm\"\nencoding: gzip\n")?;
    let mut zipped = GzEncoder::new(out, Compression::fast());
    zipped.write_all(bytemuck::cast_slice(voxels.as_slice()))?;
    zipped.finish().map(drop)
}

/// Writes each voxel's fibre as x, y and z, as `--fibres` reads them.
pub fn fibres_npy(
    fibres: &VolumeFibres,
    size_px @ [width, height, depth]: [usize; 3],
    out: &mut dyn Write,
) -> io::Result<()> {
    let parts = for_each_voxel(size_px, |voxel| fibres.at(voxel, depth).map(|part| part as f32)).into_flattened();
    npy(&Array4::from_shape_vec((depth, height, width, 3), parts).map_err(io::Error::other)?, out)
}

/// A field's value in the middle of each voxel of a grid, in order.
pub fn sampled(field: &VolumeField, grid: VoxelGrid) -> Vec<f32> {
    for_each_voxel(grid.size_px, |voxel| field.at_mm(grid.centre_mm(voxel)))
}

pub fn field_npy(field: &VolumeField, grid: VoxelGrid, out: &mut dyn Write) -> io::Result<()> {
    let [width, height, depth] = grid.size_px;
    npy(&Array3::from_shape_vec((depth, height, width), sampled(field, grid)).map_err(io::Error::other)?, out)
}

fn place_of(blocks: &VolumeBlocks, block: &VolumeBlock) -> Voxel {
    from_fn(|axis| block.voxels[axis].start / blocks.averaging.block_px[axis])
}

pub(super) fn write_material(
    &VolumeMaterial { phi, tensor: Tensor3(tensor) }: &VolumeMaterial,
    out: &mut dyn Write,
) -> io::Result<()> {
    write!(out, ",{phi}")?;
    // Adding zero turns −0 into 0, and the debug form uses an exponent for what is all but zero.
    [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)]
        .into_iter()
        .try_for_each(|(i, j)| write!(out, ",{:?}", tensor[i][j] as f32 + 0.0))
}

/// A row for each averaging volume, with the columns of a sheet's table and those for z.
pub fn tensors_csv(blocks: &VolumeBlocks, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "col,row,slice,phi,dxx,dxy,dxz,dyy,dyz,dzz,left_mm,right_mm,bottom_mm,top_mm,back_mm,front_mm")?;
    let grid = blocks.averaging.diffusivity.grid;
    for block @ VolumeBlock { voxels: [cols, rows, slices], merged, .. } in &blocks.blocks {
        let [col, row, slice] = place_of(blocks, block);
        write!(out, "{col},{row},{slice}")?;
        write_material(merged, out)?;
        let [least, greatest] = [[cols.start, rows.end, slices.start], [cols.end, rows.start, slices.end]]
            .map(|corner| grid.mm_of(corner.map(|px| px as f64)));
        (0..3).try_for_each(|axis| write!(out, ",{},{}", least[axis] as f32, greatest[axis] as f32))?;
        writeln!(out)?;
    }
    Ok(())
}

/// A row for each connected part of each averaging volume. Parts are numbered in the order of their first voxels.
pub fn parts_csv(blocks: &VolumeBlocks, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "col,row,slice,part,phi,dxx,dxy,dxz,dyy,dyz,dzz")?;
    for block in &blocks.blocks {
        let [col, row, slice] = place_of(blocks, block);
        for (number, part) in block.parts.iter().enumerate() {
            write!(out, "{col},{row},{slice},{number}")?;
            write_material(part, out)?;
            writeln!(out)?;
        }
    }
    Ok(())
}

pub fn tensors_npy(blocks: &VolumeBlocks, out: &mut dyn Write) -> io::Result<()> {
    let counts @ [cols, rows, slices] = blocks.averaging.counts();
    let entry = |(slice, row, col, i, j): (usize, usize, usize, usize, usize)| {
        blocks.blocks[number_of([col, row, slice], counts)].merged.tensor.0[i][j]
    };
    npy(&Array5::from_shape_fn((slices, rows, cols, 3, 3), entry), out)
}

pub fn phi_npy(blocks: &VolumeBlocks, out: &mut dyn Write) -> io::Result<()> {
    let counts @ [cols, rows, slices] = blocks.averaging.counts();
    npy(
        &Array3::from_shape_fn((slices, rows, cols), |(slice, row, col)| {
            blocks.blocks[number_of([col, row, slice], counts)].merged.phi
        }),
        out,
    )
}
