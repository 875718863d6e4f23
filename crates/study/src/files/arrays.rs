//! Tensors, fibres, activation maps, signals and charts as CSV and `.npy`.

use std::io::{self, Write};

use fibrolens_engine::homogenise::blocks::{Averaging, Blocks};
use fibrolens_engine::measure::electrogram::signal::Signal;
use fibrolens_engine::tissue::fibres::FibreField;
use fibrolens_engine::tissue::field::Field;
use fibrolens_engine::tissue::medium::Material;
use fibrolens_engine::tissue::split::parts_in;
use fibrolens_host::text::inert;
use ndarray::{Array2, Array4};
use ndarray_npy::{WriteNpyError, WriteNpyExt};

use crate::render::chart::Chart;

pub fn tensors_csv(blocks: &Blocks, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "col,row,phi,dxx,dxy,dyy,left_mm,right_mm,bottom_mm,top_mm")?;
    let grid = blocks.averaging.grid;
    for ((col, row), material) in grid.elements().zip(&blocks.materials) {
        let [bottom_left, _, _, top_right] = grid.corners(col, row).map(|node| grid.node_mm(node));
        let [left, right, bottom, top] = [bottom_left.x, top_right.x, bottom_left.y, top_right.y].map(|mm| mm as f32);
        // Adding zero turns −0 into 0, and the debug form uses an exponent for what is all but zero.
        let [xx, xy, yy] = [material.tensor.xx, material.tensor.xy, material.tensor.yy].map(|value| value + 0.0);
        writeln!(out, "{col},{row},{},{xx:?},{xy:?},{yy:?},{left},{right},{bottom},{top}", material.phi)?;
    }
    Ok(())
}

/// A row for each connected part of each block, with the column and row of the part's first pixel.
pub fn parts_csv(blocks: &Blocks, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "col,row,part,phi,dxx,dxy,dyy,first_pixel_col,first_pixel_row")?;
    let Averaging { grid, corners, .. } = blocks.averaging;
    for ((col, row), parts) in grid.elements().zip(&blocks.parts) {
        let (mut runs, _) = parts_in(&blocks.mask, &grid.element(col, row), corners);
        runs.sort_by_key(|run| run.piece);
        runs.dedup_by_key(|run| run.piece);
        for (Material { phi, tensor }, first) in parts.iter().zip(runs) {
            let [xx, xy, yy] = [tensor.xx, tensor.xy, tensor.yy].map(|value| value + 0.0);
            writeln!(out, "{col},{row},{},{phi},{xx:?},{xy:?},{yy:?},{},{}", first.piece, first.cols.start, first.row)?;
        }
    }
    Ok(())
}

pub(super) fn npy(array: &impl WriteNpyExt, out: &mut dyn Write) -> io::Result<()> {
    array
        .write_npy(out)
        .map_err(|error| if let WriteNpyError::Io(error) = error { error } else { io::Error::other(error) })
}

pub fn tensors_npy(blocks: &Blocks, out: &mut dyn Write) -> io::Result<()> {
    let entry = |(row, col, i, j): (usize, usize, usize, usize)| {
        let tensor = blocks.get(col, row).tensor;
        [tensor.xx, tensor.xy, tensor.yy][i + j]
    };
    npy(&Array4::from_shape_fn((blocks.rows(), blocks.cols(), 2, 2), entry), out)
}

pub fn phi_npy(blocks: &Blocks, out: &mut dyn Write) -> io::Result<()> {
    npy(&Array2::from_shape_fn((blocks.rows(), blocks.cols()), |(row, col)| blocks.get(col, row).phi), out)
}

pub fn field_npy(field: &Field, out: &mut dyn Write) -> io::Result<()> {
    npy(&field.clone().into_array(), out)
}

/// Writes each pixel's fibre angle in degrees, as `--fibres` reads them.
pub fn fibres_npy(field: &FibreField, out: &mut dyn Write) -> io::Result<()> {
    let [width, height] = field.size_px();
    npy(&Array2::from_shape_fn((height, width), |(row, col)| field.get(col, row).angle_deg() as f32), out)
}

/// A row for every node; the time is empty where the node never activated.
pub fn activation_csv(field: &Field, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "x_mm,y_mm,activation_ms")?;
    for (node, time_ms) in field.values.iter().enumerate() {
        let at = field.nodes.grid.mm_of(field.nodes.place_px(node));
        let (x, y) = (at.x as f32, at.y as f32);
        if time_ms.is_nan() { writeln!(out, "{x},{y},")? } else { writeln!(out, "{x},{y},{time_ms}")? }
    }
    Ok(())
}

pub fn chart_csv(chart: &Chart, out: &mut dyn Write) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(out);
    let column = |axis: &String| {
        axis.to_lowercase()
            .replace(" (", "_")
            .replace('/', "_per_")
            .replace(' ', "_")
            .replace('%', "percent")
            .replace(')', "")
    };
    table.write_record(["series".into(), column(&chart.axes[0]), column(&chart.axes[1])])?;
    for series in &chart.series {
        for [x, y] in &series.points {
            table.write_record([inert(&series.name), (*x as f32).to_string(), (*y as f32).to_string()])?;
        }
    }
    table.flush()
}

/// Writes every sample up to `until_ms`, with a named column for each signal. The signals must share one sampling interval.
pub fn signals_csv(columns: &[(String, &Signal)], until_ms: f64, out: &mut dyn Write) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(out);
    table.write_record(["time_ms"].into_iter().chain(columns.iter().map(|(name, _)| name.as_str())))?;
    let Some((_, shortest)) = columns.iter().min_by_key(|(_, signal)| signal.samples_mv.len()) else { return Ok(()) };
    for sample in shortest.span(&(0.0..=until_ms)) {
        let time_ms = format!("{:.1}", sample as f64 * shortest.interval_ms);
        let cells = columns.iter().map(|(_, signal)| format!("{:.5}", signal.samples_mv[sample]));
        table.write_record([time_ms].into_iter().chain(cells))?;
    }
    table.flush()
}
