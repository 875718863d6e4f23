"""Measures what a call from Python costs beside the command line, and how often it copies a mask.

Usage: python benches/python_calls.py FIBROLENS MASK.png MESH

It needs a release build of the wheel, and Pillow. The mask is also tiled 3 × 3, and stacked into a volume.
"""

import resource
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Literal

import fibrolens
import numpy as np
from PIL import Image

REPEATS = 7
warnings.simplefilter("ignore", fibrolens.FibrolensWarning)


def program_s(*command: str) -> float:
    started_s = time.perf_counter()
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
    return time.perf_counter() - started_s


def call_s(command: str, file: str, options: dict[str, object]) -> float:
    given = np.load(file) if file.endswith(".npy") else file
    # The threads of NumPy's linear algebra spin for a while after it is imported.
    time.sleep(0.3)
    started_s = time.perf_counter()
    getattr(fibrolens, command)(given, **options)
    return time.perf_counter() - started_s


def compare(program: str, processes: ProcessPoolExecutor, command: str, file: str, **options: object) -> None:
    """Times both in turn. The program's time to start and stop is taken off its own."""
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    times_s = []
    for _ in range(REPEATS):
        of_call_s = processes.submit(call_s, command, file, options).result()
        # The next process of the pool starts meanwhile, and must not take a core from the program.
        time.sleep(0.5)
        times_s.append((of_call_s, program_s(program, command, file, *flags) - program_s(program, "--version")))
    ours_s, theirs_s = map(statistics.median, zip(*times_s, strict=True))
    print(f"{command} {Path(file).name}: {ours_s:.3f} s against {theirs_s:.3f} s, {ours_s / theirs_s:.2f} times")


def peak_bytes_per_pixel(dtype: str, order: Literal["C", "F"]) -> float:
    """What reading a mask of 16 million pixels adds to the peak memory."""
    mask = np.empty((4000, 4000), dtype, order)
    mask[:] = np.arange(4000) % 50 == 0
    fibrolens.inspect(mask[:50, :50])
    before_kb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    fibrolens.inspect(mask)
    return 1024 * (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before_kb) / int(mask.size)


def main(program: str, image: str, mesh: str) -> None:
    # Each call is the first of a new process, so that it gains nothing from the calibrations that an earlier one kept.
    processes = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    layouts: list[tuple[str, Literal["C", "F"]]] = [("bool", "C"), ("uint16", "F"), ("int64", "C"), ("float64", "F")]
    for dtype, order in layouts:
        added = processes.submit(peak_bytes_per_pixel, dtype, order).result()
        print(f"{dtype} in order {order}: {added:.2f} bytes a pixel, of which one copy is {np.dtype(dtype).itemsize}")
    mask = np.asarray(Image.open(image).convert("L")) > 127
    volume = np.stack([np.roll(mask[:48, :160], shift, axis=0) for shift in range(16)])
    with tempfile.TemporaryDirectory() as folder:
        for name, tissue in ("mask", mask), ("tiled", np.tile(mask, (3, 3))), ("volume", volume):
            np.save(file := f"{folder}/{name}.npy", tissue)
            compare(program, processes, "homogenise", file)
            compare(program, processes, "run", file)
    compare(program, processes, "homogenise", mesh, density=0.2)
    compare(program, processes, "run", mesh, density=0.2)
    compare(program, processes, "cell", "tp06-epi")


if __name__ == "__main__":
    main(*sys.argv[1:])
