"""Measures what a call from Python costs beside the command line, and how often it copies a mask.

Usage: python benches/python_calls.py FIBROLENS MASK.png...

It needs a release build of the wheel, and Pillow. Each mask is also tiled 4 × 4, and stacked into a volume.
"""

import functools
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import fibrolens
import numpy as np
from PIL import Image

REPEATS = 7


def seconds(work: Callable[[], object]) -> float:
    started_s = time.perf_counter()
    work()
    return time.perf_counter() - started_s


def of_program(program: str, *arguments: str) -> Callable[[], object]:
    quietly = subprocess.DEVNULL
    return lambda: subprocess.run([program, *arguments], stdout=quietly, stderr=quietly, check=True)


def compare(title: str, program: str, arguments: list[str], call: Callable[[], object]) -> None:
    """Times both in turn. The program's time to start and stop is taken off its own."""
    works = [of_program(program, "--version"), of_program(program, *arguments), call]
    times_s = [[seconds(work) for work in works] for _ in range(REPEATS)]
    start_s, program_s, call_s = map(statistics.median, zip(*times_s, strict=True))
    print(f"{title}: {call_s:.3f} s against {program_s - start_s:.3f} s, {call_s / (program_s - start_s):.2f} times")


def peak_bytes_per_pixel(dtype: str, order: Any) -> float:  # noqa: ANN401
    """What reading a mask of 16 million pixels adds to the peak memory of a new process."""
    mask = np.empty((4000, 4000), dtype, order)
    mask[:] = np.arange(4000) % 50 == 0
    fibrolens.inspect(mask[:50, :50])
    before_kb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    fibrolens.inspect(mask)
    return 1024 * (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before_kb) / int(mask.size)


def main(program: str, *files: str) -> None:
    warnings.simplefilter("ignore", fibrolens.FibrolensWarning)
    for dtype, order in ("bool", "C"), ("uint16", "F"), ("int64", "C"), ("float64", "F"):
        with ProcessPoolExecutor(1) as process:
            added = process.submit(peak_bytes_per_pixel, dtype, order).result()
        print(f"{dtype} in order {order}: {added:.2f} bytes a pixel, of which one copy is {np.dtype(dtype).itemsize}")
    with tempfile.TemporaryDirectory() as folder:
        saved = str(Path(folder, "mask.npy"))
        for file in files:
            mask = np.asarray(Image.open(file).convert("L")) > 127
            volume = np.stack([np.roll(mask[:48, :160], shift, axis=0) for shift in range(16)])
            for kind, tissue in ("mask", mask), ("tiled", np.tile(mask, (4, 4))), ("volume", volume):
                np.save(saved, tissue)
                for command in "homogenise", "run":
                    call = functools.partial(getattr(fibrolens, command), tissue)
                    compare(f"{Path(file).name}, {kind}, {command}", program, [command, saved], call)


if __name__ == "__main__":
    main(*sys.argv[1:])
