"""Times cell models on one thread, beside Myokit's compiled C.

Usage: python benches/against_myokit.py FIBROLENS MODEL.cellml...

It needs Myokit, a C compiler and SUNDIALS. The two programs take turns, and each figure is the best of three.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import myokit
import myokit.formats

ROUNDS = 3
CABLE_CELLS = 100
CABLE_MS = 100
CABLE_DT_MS = 0.005
# Every cell of this sheet is stimulated at once, so none sleeps.
SHEET = """format = 7
tissue = { width_px = 127, height_px = 63, pixel_um = 100, refine = 1 }
stimulus = [{ region.rectangle = { from_mm = [0, 0], to_mm = [12.7, 6.3] } }]
"""


def output_of(*command: str) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def myokit_cable(fibrolens: str, file: str) -> myokit.Simulation1d:
    """A cable of a model that is timed in ms and mV, with our pulse in place of its own."""
    voltage_line, stimulus_line = output_of(fibrolens, "cell", file, "--list").splitlines()[:2]
    model = myokit.formats.importer("cellml").model(file)
    model.get(stimulus_line.split()[1]).set_rhs(0)
    voltage = model.get(voltage_line.split()[1])
    inputs = []
    for binding in ("pace", "diffusion_current"):
        variable = voltage.parent().add_variable_allow_renaming(binding)
        variable.set_rhs(0)
        variable.set_binding(binding)
        inputs.append(variable.qname())
    voltage.set_label("membrane_potential")
    voltage.set_rhs(myokit.Plus(voltage.rhs(), myokit.parse_expression(f"52 * {inputs[0]} - {inputs[1]}", model)))
    cable = myokit.Simulation1d(model, myokit.pacing.blocktrain(1000, 1), ncells=CABLE_CELLS, rl=True)
    cable.set_step_size(CABLE_DT_MS)
    cable.set_paced_cells(CABLE_CELLS)
    return cable


def myokit_steps_per_s(cable: myokit.Simulation1d) -> float:
    cable.reset()
    started_s = time.perf_counter()
    cable.run(CABLE_MS, log=myokit.LOG_NONE)
    return CABLE_CELLS * CABLE_MS / CABLE_DT_MS / (time.perf_counter() - started_s)


def our_steps_per_s(fibrolens: str, sheet: Path, file: str, duration_ms: int) -> float:
    options = ["--cell", file, "--duration-ms", str(duration_ms), "--models", "fine", "--threads", "1", "--json"]
    report = json.loads(output_of(fibrolens, "run", str(sheet), *options))["fine"]
    return float(report["unknowns"] * report["steps"] / report["solve_s"])


def main(fibrolens: str, *files: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        sheet = Path(folder, "sheet.toml")
        sheet.write_text(SHEET)
        for file in files:
            cable = myokit_cable(fibrolens, file)
            rounds = [
                (myokit_steps_per_s(cable), *(our_steps_per_s(fibrolens, sheet, file, ms) for ms in (5, 400)))
                for _ in range(ROUNDS)
            ]
            theirs, upstroke, beat = (max(column) / 1e6 for column in zip(*rounds, strict=True))
            print(
                f"{Path(file).name}, in millions of cell-steps a second: Myokit {theirs:.1f}; "
                f"ours {upstroke:.1f} in the upstroke ({upstroke / theirs:.1f} times), "
                f"and {beat:.0f} over a beat ({beat / theirs:.0f} times)"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
