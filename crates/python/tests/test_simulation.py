"""A run that is stepped, read and stimulated."""

import fibrolens
import numpy as np
import pytest
from conftest import untimed

CLEAN = np.zeros((60, 400), bool)
pytestmark = pytest.mark.filterwarnings("ignore::fibrolens.FibrolensWarning")


def test_stepping_gives_the_result_of_a_whole_run(mask):
    simulation, excited = fibrolens.start(mask, duration_ms=8), []
    while not simulation.is_over:
        simulation.step(0.5)
        excited.append((simulation.voltage_mv.fine > -30).sum())
    assert simulation.time_ms == 8 and excited == sorted(excited) and excited[1] < excited[-1] / 2
    whole = fibrolens.run(mask, duration_ms=8)
    assert untimed(simulation.result()) == untimed(whole)
    np.testing.assert_array_equal(simulation.activation_ms.homogenised, whole.activation_ms.homogenised)


@pytest.mark.parametrize("cell", ["epicardial", "light"])
def test_steps_shorter_than_the_time_step_add_up(mask, cell):
    simulation = fibrolens.start(mask, cell=cell)
    for _ in range(100):
        simulation.step(0.01)
    assert simulation.time_ms == 1


def test_a_stimulus_from_a_loop_is_that_of_a_scenario(tmp_path):
    (tmp_path / "two.toml").write_text("""
        format = 7
        tissue = { width_px = 400, height_px = 60 }
        stimulus = [{}, { start_ms = 2, region.disc = { centre_mm = [3.5, 0.3], radius_mm = 0.5 } }]
    """)
    simulation = fibrolens.start(CLEAN)
    simulation.advance_to(2)
    simulation.stimulate(np.array([3.5, 0.3]), radius_mm=np.float32(0.5))
    stepped, planned = simulation.finish(), fibrolens.run(tmp_path / "two.toml")
    assert stepped.activation_ms.fine[30, 350] < 3.5
    for model in "fine", "homogenised":
        np.testing.assert_allclose(stepped.activation_ms[model], planned.activation_ms[model], atol=1e-3)


@pytest.mark.parametrize("site", [{"side": "right"}, {"at_mm": (3.9, 0.3)}, {"box_mm": [(3.4, 0), (4, 0.6)]}])
@pytest.mark.parametrize("wait_ms", [0, 20])
def test_tissue_at_rest_waits_for_its_stimulus(site, wait_ms):
    simulation = fibrolens.start(CLEAN, at_rest=True)
    simulation.step(wait_ms)
    assert simulation.voltage_mv.fine.max() < -80
    simulation.stimulate(**site)
    for times_ms in simulation.finish().activation_ms.values():
        assert wait_ms < times_ms[30, -1] < wait_ms + 2 < times_ms[30, 0] < wait_ms + 10


def test_a_volume_and_a_mesh_are_stimulated_at_a_point(triangles):
    for tissue, options, at_mm in [
        (np.zeros((30, 30, 80), bool), {"pixel_um": 50, "collagen": "none", "models": "homogenised"}, (3.5, 0.7, 0.7)),
        (triangles, {"mesh_unit": "mm"}, (5.5, 0.7)),
    ]:
        simulation = fibrolens.start(tissue, at_rest=True, **options)
        simulation.stimulate(at_mm)
        simulation.step(20)
        times_ms = simulation.activation_ms.homogenised.ravel()
        assert times_ms[-1] + 2 < times_ms[0] < 20


def test_a_variable_is_read_at_each_pixel(mask):
    simulation = fibrolens.start(mask, cell="tp06-epi", cell_variable="calcium", models="homogenised")
    before = np.nanmean(simulation.variable.homogenised)
    simulation.step(15)
    assert np.nanmean(simulation.variable.homogenised) > 1.5 * before


def test_a_refusal_leaves_the_simulation_as_it_was(mask):
    simulation = fibrolens.start(mask)
    simulation.step(2)
    for mistake, cause in [
        (lambda: simulation.step(-1), "from the present 2.00"),
        (lambda: simulation.advance_to(float("nan")), "cannot go to NaN"),
        (lambda: simulation.step(1e9), "60000"),
        (lambda: simulation.stimulate(side="north"), "`left`"),
        (lambda: simulation.stimulate((1, 0.2), radius_mm=-1), "radius"),
        (lambda: simulation.stimulate((1, 0.2, 0.1)), "z_mm"),
        (lambda: simulation.stimulate((50, 50)), "outside the muscle"),
        (lambda: simulation.stimulate(tag=1), "mesh"),
        (lambda: simulation.stimulate([1]), "2 numbers"),
        (lambda: simulation.variable, "cell_variable"),
    ]:
        with pytest.raises(fibrolens.InputError, match=cause):
            mistake()
    assert untimed(simulation.finish()) == untimed(fibrolens.run(mask))
