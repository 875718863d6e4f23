"""Warnings, progress, interruptions, threads and processes."""

import logging
import multiprocessing
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import fibrolens
import numpy as np
import pytest
from conftest import untimed

# A run that would last for hours.
ENDLESS = {"duration_ms": 60_000, "refine": 4, "models": "fine"}
LARGE = np.zeros((300, 600), bool)


def test_a_doubt_is_a_warning_on_the_line_that_called(mask):
    with pytest.warns(
        fibrolens.FibrolensWarning,
    ) as heard:
        facts = fibrolens.inspect(np.where(mask, 0, 1) | np.eye(40, 200, dtype=int))
    assert facts.doubts[0] == str(heard[0].message) and heard[0].filename == __file__


def test_an_option_with_no_effect_is_named_and_an_unknown_one_refused(mask):
    with pytest.warns(fibrolens.FibrolensWarning, match="--dt has no effect"):
        fibrolens.homogenise(mask, dt=0.025)
    with pytest.raises(TypeError, match="Did you mean 'block_um'"):
        fibrolens.run(mask, blok_um=100)
    with pytest.raises(TypeError, match="For files, use `run`"):
        fibrolens.start(mask, out="folder")
    with pytest.raises(TypeError, match="both varied and given"):
        fibrolens.sweep(mask, {"density": [0.1]}, density=0.2)
    with pytest.raises(fibrolens.InputError, match="in `vary`"):
        fibrolens.sweep(mask, density=[0.1, 0.2])
    with pytest.raises(fibrolens.InputError, match="True or False"):
        fibrolens.run(mask, paper="no")


def test_a_warning_that_is_made_an_error_stops_the_work():
    with warnings.catch_warnings(action="error"), pytest.raises(fibrolens.FibrolensWarning, match="no effect"):
        fibrolens.run(LARGE, block_um=100, **ENDLESS)


def test_the_reading_is_logged(mask, caplog):
    with caplog.at_level(logging.INFO, "fibrolens"):
        fibrolens.homogenise(mask)
    assert caplog.messages[0].startswith("Read as:")


def test_a_failure_to_write_is_no_fault_of_the_input(mask, tmp_path):
    (tmp_path / "tensors.csv").mkdir()
    with pytest.raises(fibrolens.Error, match="Cannot write") as failure:
        fibrolens.homogenise(mask, out=tmp_path, force=True)
    assert not isinstance(failure.value, ValueError)


def test_other_threads_run_during_the_work_and_its_progress_can_stop_it():
    has_begun, has_answered, stages = threading.Event(), threading.Event(), []

    def progress(stage, fraction):
        stages.append(stage)
        assert 0 <= fraction <= 1
        has_begun.set()
        if has_answered.is_set() and stage.startswith("Simulating"):
            raise StopIteration

    threading.Thread(target=lambda: has_begun.wait() and has_answered.set()).start()
    with pytest.raises(StopIteration):
        fibrolens.run(LARGE, progress=progress, **ENDLESS)
    assert stages[-1] == "Simulating the fine model"


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
def test_ctrl_c_stops_a_run_that_shows_its_bar_and_the_simulation_goes_on():
    script = """
import fibrolens, numpy, signal
# A job in the background starts with Ctrl-C ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)
simulation = fibrolens.start(numpy.zeros((200, 600)), models="fine", progress=True)
try:
    simulation.step(50_000)
except KeyboardInterrupt:
    reached_ms = simulation.time_ms
    simulation.step(0.1)
    print(round(simulation.time_ms - reached_ms, 2))
"""
    child = subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    shown = b""
    while b"Simulating" not in shown:
        shown += child.stderr.read1()
        assert child.poll() is None, shown
    child.send_signal(signal.SIGINT)
    assert child.communicate()[0].strip() == b"0.1"


def test_threads_and_their_number_change_no_result(mask):
    masks = [np.roll(mask, shift, axis=1) for shift in range(0, 40, 10)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda each: untimed(fibrolens.run(each)), masks))
    assert together == [untimed(fibrolens.run(each, threads=1)) for each in masks]


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_can_work_after_its_parent_has(mask):
    expected = untimed(fibrolens.run(mask))
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert untimed(pool.apply_async(fibrolens.run, [mask]).get(timeout=120)) == expected
