//! The tensors of a volume, under a scenario's settings.

use std::array::from_fn;
use std::io::{self, Write};

use fibrolens_engine::error::{Result, refuse};
use fibrolens_engine::progress::Progress;
use fibrolens_engine::volume::blocks::{VolumeAveraging, VolumeBlock};
use fibrolens_engine::volume::tensor::Tensor3;
use fibrolens_engine::volume::voxels::Voxels;
use fibrolens_host::free_memory::require;

use crate::scenario::change::Change;
use crate::scenario::checked::Checked;
use crate::scenario::{Scenario, settings};

/// By default an averaging volume is at least this many voxels wide, however coarse they are.
const LEAST_USUAL_BLOCK_PX: usize = 4;

/// A volume's averaging volumes, each with its tensor.
pub struct VolumeTensors<'a> {
    voxels: &'a Voxels,
    averaging: VolumeAveraging,
    blocks: Vec<VolumeBlock>,
}

/// The settings that some options give a volume. Those that only a sheet can have are refused.
pub fn volume_settings(voxels: &Voxels, overrides: &Change) -> Result<Checked> {
    let mut blank = Scenario::blank(1, 1);
    blank.tissue.pixel_um = 1000.0 * voxels.voxel_mm[0];
    let tissue = blank.with(overrides).tissue;
    let for_sheets = [
        ("open corners (--corners, --paper)", tissue.corners.is_open()),
        ("a pattern (--pattern, --density)", !tissue.patterns.is_empty()),
        ("a field of fibres (--fibres)", overrides.wanted_fibres().is_some()),
        ("regions (--regions, --border-zone)", tissue.labels.is_some() || !tissue.regions.is_empty()),
    ];
    if let Some((what, _)) = for_sheets.into_iter().find(|(_, is_given)| *is_given) {
        refuse!("A volume cannot have {what}. Leave that out, or read one slice (--page).");
    }
    overrides.opened_over(&blank, &Progress::default())
}

impl<'a> VolumeTensors<'a> {
    /// `scenario` has the [settings](volume_settings) that `overrides` gave. A size in pixels counts voxels along each axis, and a
    /// length is the same along each.
    pub fn solve(voxels: &'a Voxels, scenario: &Checked, overrides: &Change, progress: &Progress) -> Result<Self> {
        let (tissue, homogenisation) = (&scenario.tissue, &scenario.homogenisation);
        let least_px = if overrides.has(&settings::BLOCK_UM) { 1 } else { LEAST_USUAL_BLOCK_PX };
        let width_px = homogenisation.tensor_block_px(tissue.pixel_um);
        let as_long =
            |side_mm: f64| ((width_px.max(least_px) as f64 * voxels.voxel_mm[0] / side_mm).round() as usize).max(1);
        let block_px = if overrides.has(&settings::BLOCK_PX) { [width_px; 3] } else { voxels.voxel_mm.map(as_long) };
        let (sin, cos) = tissue.fibre_angle_deg.to_radians().sin_cos();
        let averaging = VolumeAveraging {
            block_px,
            skin_px: block_px.map(|side_px| homogenisation.skin_px.unwrap_or(side_px.div_ceil(2))),
            conditions: homogenisation.bc,
            tensor: Tensor3::of_fibres(tissue.along_mm2_per_ms, tissue.across_mm2_per_ms, [cos, sin, 0.0]),
        };
        require(averaging.bytes(voxels), "Homogenising the volume", |_| {
            "Crop it (--crop), or choose another size of averaging volume (--block-um).".into()
        })?;
        Ok(Self { voxels, averaging, blocks: averaging.solve(voxels, progress)? })
    }

    /// A row for each averaging volume, with the columns of a sheet's table and those for z.
    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "col,row,slice,phi,dxx,dxy,dxz,dyy,dyz,dzz,left_mm,right_mm,bottom_mm,top_mm,back_mm,front_mm")?;
        let height_px = self.voxels.size_px()[1];
        for VolumeBlock { voxels: part @ [cols, rows, slices], phi, tensor: Tensor3(tensor) } in &self.blocks {
            let [col, row, slice] = from_fn(|axis| part[axis].start / self.averaging.block_px[axis]);
            write!(out, "{col},{row},{slice},{phi}")?;
            for (i, j) in [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)] {
                // Adding zero turns −0 into 0, and the debug form uses an exponent for what is all but zero.
                write!(out, ",{:?}", tensor[i][j] as f32 + 0.0)?;
            }
            let ends_px =
                [[cols.start, cols.end], [height_px - rows.end, height_px - rows.start], [slices.start, slices.end]];
            for (ends_px, side_mm) in ends_px.into_iter().zip(self.voxels.voxel_mm) {
                ends_px.into_iter().try_for_each(|px| write!(out, ",{}", (px as f64 * side_mm) as f32))?;
            }
            writeln!(out)?;
        }
        Ok(())
    }
}
