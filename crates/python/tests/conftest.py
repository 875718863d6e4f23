"""What the tests share: the real command line, and small tissues."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[3]
PROGRAM = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "debug" / "fibrolens"
TIMINGS = {"setup_s", "solve_s", "speed_up", "speed_up_without_setup"}


def command(*arguments):
    """Runs the program that `cargo build` made."""
    return subprocess.run([PROGRAM, *map(str, arguments)], capture_output=True, encoding="utf-8", check=False)


def printed_json(*arguments):
    done = command(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def untimed(record):
    """A report without its timings, which differ from run to run."""
    if not isinstance(record, dict):
        return record
    return {key: untimed(value) for key, value in record.items() if key not in TIMINGS}


def saved(folder, name, array):
    np.save(folder / name, array)
    return folder / name


@pytest.fixture
def mask():
    """Diffuse collagen that a wave gets through, 2 mm by 0.4 mm."""
    return np.random.default_rng(1).random((40, 200)) < 0.12


@pytest.fixture
def volume():
    return np.random.default_rng(2).random((6, 10, 120)) < 0.15


@pytest.fixture
def quads():
    """The points and the quadrilaterals of a strip of 6 mm by 1.5 mm."""
    x, y = np.meshgrid(np.linspace(0, 6, 25), np.linspace(0, 1.5, 7))
    node = np.arange(x.size).reshape(x.shape)
    corners = [node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]]
    return np.column_stack([x.ravel(), y.ravel()]), np.stack(corners, axis=-1).reshape(-1, 4)


@pytest.fixture
def triangles(quads):
    points, cells = quads
    return points, np.concatenate([cells[:, [0, 1, 2]], cells[:, [0, 2, 3]]])
