"""Measures volumes: their accuracy, their growth, and their speed beside other programs.

Usage: python benches/volumes.py FIBROLENS accuracy [SECTION.png...]
       python benches/volumes.py FIBROLENS niederer|growth|beat
       python benches/volumes.py FIBROLENS tensor STACK.tif

`beat` needs finitewave. `tensor` needs tifffile, taufactor and openimpala, and takes the zeros of the stack to conduct.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

SEED = 11
# Patterns and densities for the accuracy of the homogenised models. The defaults were chosen on the seed 1.
PATTERNS = {
    "diffuse": (0.15, 0.35, 0.5, 0.6, 0.65, 0.72),
    "patchy": (0.25, 0.5, 0.7, 0.85),
    "interstitial": (0.15, 0.3, 0.5),
    "compact": (0.3, 0.6),
}
PEER_LIMIT_S = 120


def run(fibrolens: str, *arguments: str) -> dict[str, Any]:
    """The report of a run, with its wall time and its peak memory."""
    started_s = time.perf_counter()
    command = [fibrolens, "run", *arguments, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        report: dict[str, Any] = json.load(process.stdout or sys.exit("There is no report."))
        usage = os.wait4(process.pid, 0)[2]
    return report | {"wall_s": time.perf_counter() - started_s, "peak_mb": usage.ru_maxrss / 1000}


def scenario(folder: str, size_px: tuple[int, int, int], pixel_um: float = 10, more: str = "") -> str:
    file, (width, height, slices) = Path(folder, "volume.toml"), size_px
    sizes = f"width_px = {width}\nheight_px = {height}\nvolume.slices = {slices}\npixel_um = {pixel_um}"
    file.write_text(f"format = 7\n[tissue]\n{sizes}\n{more}")
    return str(file)


def accuracy(fibrolens: str, folder: str, *sections: str) -> None:
    """Prints the connected model's agreement with the fine one, on patterns and on walls that are grown behind sections."""
    blank = scenario(folder, (200, 48, 48))
    cases = {
        f"{kind} {density}": [blank, "--pattern", kind, "--density", str(density), "--seed", str(SEED)]
        for kind, densities in PATTERNS.items()
        for density in densities
    }
    cases |= {
        Path(file).name: [file, "--pixel-um", "10", "--crop", "0,0,200,100", "--thickness-mm", "0.24"]
        for file in sections
    }
    for name, arguments in cases.items():
        report = run(fibrolens, *arguments)
        fine, coarse = report["fine"], report["homogenised"]
        print(
            f"{name}: {fine['outcome']} and {coarse['outcome']}, {json.dumps(report.get('comparison'))}, "
            f"{fine['unknowns'] / coarse['unknowns']:.0f} times fewer unknowns, set-up {coarse['setup_s']:.1f} s "
            f"and solve {coarse['solve_s']:.1f} s against {fine['setup_s'] + fine['solve_s']:.1f} s",
            flush=True,
        )


def niederer(fibrolens: str, folder: str) -> None:
    text, file = Path(__file__).with_name("niederer.toml").read_text(), Path(folder, "slab.toml")
    for voxel_um in (500, 200, 100):
        slab = text.replace("pixel_um = 500", f"pixel_um = {voxel_um}")
        for key, count in (("width_px", 40), ("height_px", 14), ("slices", 6)):
            slab = slab.replace(f"{key} = {count}", f"{key} = {count * 500 // voxel_um}")
        file.write_text(slab)
        report = run(fibrolens, str(file))
        fine_ms, coarse_ms = (report[model]["last_activation_ms"] for model in ("fine", "homogenised"))
        print(f"{voxel_um} µm: fine {fine_ms:.1f} ms, connected {coarse_ms:.1f} ms, in {report['wall_s']:.0f} s")


def growth(fibrolens: str, folder: str) -> None:
    """Prints the cost of ten times the voxels, for a wave that has as far to go."""
    pattern = "pattern = [{ kind = 'diffuse', density = 0.25 }]"
    for model in ("fine", "homogenised"):
        small, large = (
            run(fibrolens, scenario(folder, size_px, more=pattern), "--models", model)
            for size_px in ((100, 72, 72), (100, 240, 216))
        )
        for key in ("wall_s", "peak_mb"):
            print(f"{model}, {key}: {small[key]:.1f} and {large[key]:.1f}, {large[key] / small[key]:.1f} times")


def beat(fibrolens: str, folder: str) -> None:
    """Times one beat of the full ten Tusscher–Panfilov cell in a clean slab, here and in Finitewave at its longest stable step."""
    import finitewave

    (width, height, slices), voxel_mm, mm2_per_ms, duration_ms = (80, 24, 16), 0.1, 0.075, 350
    slab = scenario(folder, (width, height, slices), 1000 * voxel_mm, "cell = 'tp06-epi'\nrefine = 1")
    options = f"--models fine --diffusivity {mm2_per_ms},{mm2_per_ms} --duration-ms {duration_ms} --stimulus-mm 0.5"
    runs = [run(fibrolens, slab, *options.split(), "--probe", "7.95,1.2") for _ in range(3)]
    ours = min(runs, key=lambda report: float(report["wall_s"]))

    # Finitewave keeps a border of empty voxels.
    model = finitewave.TenTusscherPanfilov2006()
    model.cardiac_tissue = finitewave.CardiacTissue([width + 2, height + 2, slices + 2])
    model.dr, model.dt, model.D_model, model.prog_bar = voxel_mm, 0.02, mm2_per_ms, False
    model.stim_sequence, model.tracker_sequence = finitewave.StimSequence(), finitewave.TrackerSequence()
    model.stim_sequence.add_stim(finitewave.StimCurrentCoord(0, 52, 1, 0, 6, 0, height + 2, 0, slices + 2))
    probe = finitewave.ActionPotentialTracker()
    probe.cell_ind = [[width, height // 2, slices // 2]]
    model.tracker_sequence.add_tracker(probe)
    # The first steps compile it, and are not timed.
    model.t_max = 0.1
    model.run()
    model.t_max, started_s = duration_ms, time.perf_counter()
    model.run(initialize=False)
    their_s, voltages_mv = time.perf_counter() - started_s, np.ravel(probe.output)
    arrival_ms = model.dt * np.argmax(voltages_mv > -30)
    apd_ms = model.dt * np.sum(voltages_mv > 0.1 * voltages_mv.max() + 0.9 * voltages_mv[0])
    our_apd_ms = ours["fine"]["probes"][0]["apd90_ms"]
    print(f"Finitewave: {their_s:.1f} s, far face at {arrival_ms:.2f} ms, APD90 {apd_ms:.1f} ms")
    print(f"Ours: {ours['wall_s']:.2f} s, far face at {ours['fine']['far_edge_ms']:.2f} ms, APD90 {our_apd_ms:.1f} ms")
    print(f"{their_s / ours['wall_s']:.0f} times")


def peer_tensor(_fibrolens: str, _folder: str, peer: str, file: str) -> None:
    """Prints a peer's time for the three tortuosity factors, without its loading, and then those."""
    conducts = (np.load(file) == 0).astype(np.int32)
    if peer == "TauFactor":
        import taufactor

        started_s, factors = time.perf_counter(), []
        for axis in (2, 1, 0):
            solver = taufactor.Solver(np.ascontiguousarray(np.moveaxis(conducts, axis, 0)), device="cpu")
            solver.solve(verbose=False)
            factors.append(float(np.ravel(solver.tau)[0]))
    else:
        import openimpala

        with openimpala.Session():
            started_s = time.perf_counter()
            factors = [
                openimpala.tortuosity(conducts, phase=1, direction=axis, solver="pcg").tortuosity for axis in "zyx"
            ]
    print("\n" + json.dumps({"seconds": time.perf_counter() - started_s, "factors": factors}))


def tensor(fibrolens: str, folder: str, stack: str, side_px: str = "128") -> None:
    """Times the tortuosity factors along all three axes of a cube from the corner of a stack."""
    import tifffile

    side, file = int(side_px), str(Path(folder, "cube.npy"))
    np.save(file, (tifffile.imread(stack)[:side, :side, :side] != 0).astype(np.uint8))
    options = f"--collagen 1 --block {side} --skin 0 --bc confined --parts merged --diffusivity 1,1"
    started_s = time.perf_counter()
    table = subprocess.run(
        [fibrolens, "homogenise", file, *options.split()], check=True, capture_output=True, text=True
    )
    our_s, row = time.perf_counter() - started_s, next(csv.DictReader(table.stdout.splitlines()))
    print(f"Ours: {our_s:.2f} s, {[round(1 / float(row[entry]), 4) for entry in ('dxx', 'dyy', 'dzz')]}")
    for peer in ("TauFactor", "OpenImpala"):
        command = [sys.executable, __file__, fibrolens, "peer_tensor", peer, file]
        try:
            output = subprocess.run(command, check=True, capture_output=True, text=True, timeout=PEER_LIMIT_S).stdout
        except subprocess.SubprocessError as error:
            print(f"{peer}: {error}")
            continue
        theirs = json.loads(next(line for line in output.splitlines() if line.startswith("{")))
        print(
            f"{peer}: {theirs['seconds']:.1f} s, {np.round(theirs['factors'], 4)}, {theirs['seconds'] / our_s:.1f} times"
        )


def main(fibrolens: str, measure: str, *arguments: str) -> None:
    measures: list[Any] = [accuracy, niederer, growth, beat, tensor, peer_tensor]
    with tempfile.TemporaryDirectory() as folder:
        {function.__name__: function for function in measures}[measure](fibrolens, folder, *arguments)


if __name__ == "__main__":
    main(*sys.argv[1:])
