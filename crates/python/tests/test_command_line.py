"""Python gives the command line's numbers, files and messages."""

import io
import subprocess
import sys

import fibrolens
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, command, printed_json, saved, untimed

pytestmark = pytest.mark.filterwarnings("ignore::fibrolens.FibrolensWarning")
EXAMPLES = ROOT / "examples"


@pytest.mark.parametrize(
    ("options", "typed"),
    [
        ({}, ""),
        ({"paper": True, "pixel_um": 12.5, "keep_strands": False, "dt": None}, "--paper --pixel-um 12.5"),
        ({"block": np.float32(8), "bc": "Periodic", "fibre_angle": -30}, "--block 8 --bc periodic --fibre-angle -30"),
        (
            {"probe": np.array([[1, 0.2], [1.5, 0.1]]), "electrode": (1, 0.2), "models": ["fine"], "duration_ms": 15},
            "--probe 1,0.2 --probe 1.5,0.1 --electrode 1,0.2 --models fine --duration-ms 15",
        ),
        (
            {"scale": {"na": 0.8, "kr": 0.5}, "drug": ["quinidine"], "diffusivity": (0.1, 0.05)},
            "--scale na=0.8,kr=0.5 --drug quinidine --diffusivity 0.1,0.05",
        ),
    ],
)
def test_a_run_of_an_array_has_the_report_of_its_file(mask, tmp_path, options, typed):
    expected = printed_json("run", saved(tmp_path, "mask.npy", mask), *typed.split())
    assert expected["fine"]["outcome"] == "propagated"
    assert untimed(fibrolens.run(mask, **options)) == untimed(expected)


def test_a_volume_with_fibres_has_the_report_and_the_maps_of_its_files(volume, tmp_path):
    fibres = np.broadcast_to(np.float32([0.8, 0.6, 0]), (*volume.shape, 3))
    files = [saved(tmp_path, "volume.npy", volume), "--fibres", saved(tmp_path, "fibres.npy", fibres)]
    expected = printed_json("run", *files, "--out", tmp_path / "out", "--export", "activation")
    result = fibrolens.run(volume, fibres=fibres)
    assert untimed(result) == untimed(expected) != untimed(fibrolens.run(volume))
    exported = np.load(tmp_path / "out/activation-fine.npy")
    reached = np.isfinite(result.activation_ms.fine)
    assert reached.mean() > 0.8
    np.testing.assert_array_equal(result.activation_ms.fine[reached], exported[reached])


def test_a_sheet_has_the_exported_map_at_its_pixels(mask, tmp_path):
    result = fibrolens.run(mask, out=tmp_path, export=["activation"])
    np.testing.assert_array_equal(result.activation_ms.fine, np.load(tmp_path / "activation-fine-pixels.npy"))
    assert np.isnan(result.activation_ms.homogenised[mask]).all()
    assert np.nanmax(abs(result.activation_ms.homogenised - result.activation_ms.fine)) < 0.3
    assert untimed(printed_json("run", tmp_path / "scenario.toml")) == untimed(result)


@pytest.mark.parametrize("name", ["mask.png", "section.jpg", "atrial-wall.vtu"])
def test_inspect_has_the_facts_of_the_command(name):
    assert fibrolens.inspect(EXAMPLES / name) == printed_json("inspect", EXAMPLES / name)


@pytest.mark.parametrize("kind", ["sheet", "volume", "mesh"])
def test_tensors_equal_the_printed_table(kind, mask, volume, tmp_path):
    tissue = {"sheet": mask, "volume": volume}.get(kind)
    file = EXAMPLES / "atrial-wall.vtu" if tissue is None else saved(tmp_path, "tissue.npy", tissue)
    expected = pd.read_csv(io.StringIO(command("homogenise", file, "--density", 0.1).stdout))
    tensors = fibrolens.homogenise(file if tissue is None else tissue, density=0.1)
    pd.testing.assert_frame_equal(tensors.to_pandas(), expected, rtol=1e-12, atol=0, check_dtype=False)
    for name in tensors.keys() - {"tensors"}:
        np.testing.assert_allclose(tensors[name].ravel(), expected[name], rtol=1e-6, atol=1e-30)
    assert tensors.parts.phi.sum() == pytest.approx(tensors.phi.sum(), rel=1e-3)


def test_a_cell_has_the_measures_of_the_command_and_the_beat_behind_them():
    beat = fibrolens.cell("tp06-epi", drug={"dofetilide": 2})
    assert beat == printed_json("cell", "tp06-epi", "--drug", "dofetilide=2")
    above = beat.time_ms[beat.voltage_mv > beat.peak_mv - 0.9 * (beat.peak_mv - beat.rest_mv)]
    assert above[-1] - above[0] == pytest.approx(beat.apd90_ms, abs=1)
    assert len(beat.variables) > 5 and beat._repr_svg_().startswith("<svg")


def test_a_sweep_has_the_table_of_its_file(mask, tmp_path):
    saved(tmp_path, "mask.npy", mask)
    file = tmp_path / "sweep.toml"
    file.write_text('format = 7\ninput = "mask.npy"\n[vary]\ndensity = [0, 0.6]\ntissue.physiology.scale.na = [1, 0.8]')
    assert command("sweep", file, "--out", tmp_path / "out").returncode == 0
    expected = pd.read_csv(tmp_path / "out/results.csv")
    vary = {"density": np.array([0, 0.6]), "tissue.physiology.scale.na": (1, 0.8)}
    assert set(expected.outcome) == {"propagated", "blocked"}
    for rows in fibrolens.sweep(mask, vary), fibrolens.sweep(file), fibrolens.sweep(mask, vary, out=tmp_path / "out"):
        pd.testing.assert_frame_equal(pd.DataFrame(rows), expected)
    # The last of those found the command line's journal complete.
    assert len((tmp_path / "out/journal-1-of-1.jsonl").read_text().strip().splitlines()) == len(expected)


@pytest.mark.parametrize(
    ("options", "typed"),
    [({"bc": "round"}, "--bc round"), ({"density": 3}, "--density 3"), ({"export": "vtk"}, "--export vtk")],
)
def test_a_refusal_has_the_message_of_the_command(options, typed):
    with pytest.raises(fibrolens.InputError) as refusal:
        fibrolens.run("preset:slowing", **options)
    assert f"error: {refusal.value}\n" in command("run", "preset:slowing", *typed.split()).stderr


def test_the_package_runs_the_program():
    def program(*arguments):
        return subprocess.run(
            [sys.executable, "-m", "fibrolens", *arguments], capture_output=True, encoding="utf-8", check=False
        )

    assert program("presets").stdout == command("presets").stdout != ""
    assert program("--version").stdout == f"fibrolens {fibrolens.__version__}\n"
    assert program("run", "no such file").returncode == program("--no-such-flag").returncode == 2
