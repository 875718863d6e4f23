"""Results as records, tables and pictures."""

import doctest
import io
import json
import pickle

import fibrolens
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, saved
from IPython.core.formatters import DisplayFormatter
from PIL import Image

pytestmark = pytest.mark.filterwarnings("ignore::fibrolens.FibrolensWarning")


def colour_count(png):
    return len(Image.open(io.BytesIO(png)).getcolors(1 << 24))


def test_the_example_in_the_docstring_holds():
    assert tuple(doctest.testmod(fibrolens)) == (0, 4)


@pytest.mark.parametrize("function", [fibrolens.inspect, fibrolens.homogenise, fibrolens.run, fibrolens.start])
def test_jupyter_shows_the_picture_of_each_kind_of_tissue(function, mask, volume, triangles):
    for tissue in mask, volume, triangles:
        result = function(tissue)
        assert "image/png" in DisplayFormatter().format(result)[0]
        assert colour_count(result._repr_png_()) > 50


def test_a_picture_has_the_view_and_the_width_that_are_asked_for(mask, tmp_path):
    result = fibrolens.run(mask, duration_ms=3, out=tmp_path, export="pictures", view="voltage", width_px=500)
    assert result.picture("voltage", width_px=500) == (tmp_path / "view-voltage.png").read_bytes()
    with pytest.raises(fibrolens.InputError, match="`isochrones`"):
        result.picture("sideways")
    with pytest.raises(fibrolens.InputError, match="duration_ms"):
        fibrolens.run(mask).picture("voltage")


def test_probes_and_electrodes_give_the_signals_behind_their_measures(mask):
    result = fibrolens.run(mask, probe=(1.5, 0.2), electrode=(1, 0.2))
    [trace], [signal] = result.traces.fine, result.electrograms.fine
    assert trace.time_ms[np.argmax(trace.voltage_mv > -30)] == pytest.approx(
        result.fine.probes[0].activations_ms[0], abs=0.05
    )
    assert np.ptp(signal.voltage_mv) >= 0.999 * result.fine.electrodes[0].peak_to_peak_mv > 0


def test_results_are_plain_enough_for_json_and_pickle(mask):
    result, tensors, beat = fibrolens.run(mask), fibrolens.homogenise(mask), fibrolens.cell()
    assert json.loads(json.dumps(result)) == result
    copy, tensors_copy, beat_copy = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps([result, tensors, beat]))))
    assert copy == result and copy._repr_png_() == result._repr_png_()
    np.testing.assert_array_equal(copy.activation_ms.fine, result.activation_ms.fine)
    np.testing.assert_array_equal(tensors_copy.parts.dxx, tensors.parts.dxx)
    np.testing.assert_array_equal(beat_copy.voltage_mv, beat.voltage_mv)
    with pytest.raises(fibrolens.Error, match="is a copy"):
        copy.picture("velocity")


def test_a_sweep_takes_several_masks_and_keeps_their_names_as_text(mask, tmp_path):
    masks = {"007": mask, "=denser": mask | np.roll(mask, 7)}
    rows = fibrolens.sweep(masks, models="fine")
    assert [row.mask for row in rows] == list(masks) and rows[0].far_edge_ms < rows[1].far_edge_ms
    files = [saved(tmp_path, f"{number}.npy", each) for number, each in enumerate(masks.values())]
    (tmp_path / "torn.png").write_text("not a picture")
    with pytest.warns(fibrolens.FibrolensWarning, match="torn.png was left out"):
        of_folder = fibrolens.sweep(tmp_path, models="fine")
    for others in (
        of_folder,
        fibrolens.sweep(files, models="fine"),
        fibrolens.sweep(tuple(masks.values()), models="fine"),
    ):
        assert [row.far_edge_ms for row in others] == [row.far_edge_ms for row in rows]
    assert len(fibrolens.sweep(mask.tolist(), models="fine")) == 1


def test_a_sweep_of_seeds_has_its_risks_and_its_plot(mask):
    rows = fibrolens.sweep(mask, {"seed": range(3)}, density=0.05, models="homogenised")
    assert pd.api.types.is_float_dtype(rows.to_pandas().far_edge_ms) and rows.to_pandas().far_edge_ms.nunique() == 3
    assert rows.risks[0].seeds == 3 and "image/svg+xml" in DisplayFormatter().format(rows)[0]
    assert pickle.loads(pickle.dumps(rows)).risks == rows.risks


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ({"densty": [0.1]}, "`density`"),
        ({"density": 0.1}, "must be a list"),
        ({"density": [np.nan]}, "finite"),
        ({"density": [2]}, "density"),
    ],
)
def test_faulty_values_of_a_sweep_are_refused(mask, vary, cause):
    with pytest.raises(fibrolens.InputError, match=cause):
        fibrolens.sweep(mask, vary)


def test_a_folder_of_slides_gets_its_reports(tmp_path):
    (tmp_path / "slides").mkdir()
    Image.open(ROOT / "examples/mask.png").crop((0, 0, 150, 60)).save(tmp_path / "slides/one.png")
    result = fibrolens.run(tmp_path / "slides", out=tmp_path / "reports", export="report")
    assert [slide.file for slide in result.slides] == ["one.png"] and (tmp_path / "reports/index.html").exists()


def test_a_sweep_of_a_mesh_has_no_columns_for_blocks(triangles):
    clean, fibrotic = fibrolens.sweep(triangles, {"density": [0, 0.2]}, mesh_unit="mm")
    assert clean.front_cm_per_s > 1.1 * fibrotic.front_cm_per_s and not {"block_px", "skin_px"} & clean.keys()


def test_a_second_export_of_the_same_arrays_adds_to_the_folder(mask, tmp_path):
    for export in "tensors", "vtk":
        fibrolens.homogenise(mask, fibres=np.full(mask.shape, 30), out=tmp_path, export=export, force=True)
    assert (tmp_path / "tensors.csv").exists() and (tmp_path / "tensors.vtk").exists()
    assert 'from = "fibres array"' in (tmp_path / "scenario.toml").read_text()
