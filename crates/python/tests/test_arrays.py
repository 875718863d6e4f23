"""Arrays of any order and type are read rightly, or refused by name."""

import fibrolens
import meshio
import numpy as np
import pytest
from conftest import ROOT, printed_json, saved, untimed
from PIL import Image

ORDERS = {
    "c": np.ascontiguousarray,
    "fortran": np.asfortranarray,
    "reversed": lambda array: np.flip(np.flip(array).copy()),
    "with gaps": lambda array: np.repeat(np.repeat(array, 2, 0), 3, -1)[::2, ..., 1::3],
    "unaligned": lambda array: np.frombuffer(b"x" + array.tobytes(), array.dtype, offset=1).reshape(array.shape),
}
TYPES = ["?", "u1", "i1", "<u2", ">u2", ">i2", "<u4", "<i4", "<i8", ">u8", "<f2", ">f4", "<f8", np.longdouble]
quietly = pytest.mark.filterwarnings("ignore::fibrolens.FibrolensWarning")


@pytest.mark.parametrize("order", ORDERS)
def test_every_order_and_type_gives_the_same_tissue(mask, volume, order):
    for tissue in mask, volume:
        for dtype in TYPES:
            np.testing.assert_array_equal(
                fibrolens.inspect(ORDERS[order](tissue.astype(dtype))).mask, tissue, str(dtype)
            )


def test_whatever_numpy_takes_for_an_array_is_a_mask(mask):
    for tissue in mask.tolist(), mask.astype(object), Image.fromarray(mask), mask[None], mask[..., None], 255 * mask:
        np.testing.assert_array_equal(fibrolens.inspect(tissue).mask, mask)


def test_nan_and_masked_values_are_empty_space(mask):
    hidden = np.zeros_like(mask)
    hidden[:5] = True
    for tissue in np.where(hidden, np.nan, mask), np.ma.array(mask, mask=hidden):
        np.testing.assert_array_equal(fibrolens.inspect(tissue).mask, np.where(hidden, 2, mask))


def test_the_mask_of_a_result_reads_as_itself(mask):
    classes = np.where(np.arange(200) < 10, 2, mask).astype(np.uint8)
    np.testing.assert_array_equal(fibrolens.inspect(classes, collagen=1, empty=2).mask, classes)


@quietly
def test_the_pixels_of_a_micrograph_are_read_as_its_file_is(tmp_path):
    Image.open(ROOT / "examples/section.jpg").save(tmp_path / "section.png")
    of_array = fibrolens.inspect(np.asarray(Image.open(tmp_path / "section.png")))
    assert of_array.stain != "none"
    np.testing.assert_array_equal(of_array.mask, fibrolens.inspect(tmp_path / "section.png").mask)


def test_fibre_angles_come_from_an_array(mask):
    turned = fibrolens.homogenise(mask, fibres=np.broadcast_to(90.0, mask.shape))
    np.testing.assert_allclose(turned.tensors, fibrolens.homogenise(mask, fibre_angle=90).tensors, atol=1e-7)
    assert turned.dyy.mean() > 2 * turned.dxx.mean()


def test_a_wall_takes_its_fibrosis_from_a_second_array(volume):
    wall = np.ones_like(volume)
    wall[:, :2] = False
    np.testing.assert_array_equal(fibrolens.inspect(wall, fibrosis=volume & wall).mask, np.where(wall, volume, 2))


@pytest.mark.parametrize(
    ("tissue", "cause"),
    [
        (np.zeros((0, 5)), "no pixels"),
        (np.zeros(5), r"Cannot open array. Its array has the shape \[5\]"),
        (np.zeros((5, 5), complex), "complex128"),
        (np.array([["a", "b"]] * 2), "<U1"),
        (np.zeros((5, 5), "datetime64[s]"), "datetime64"),
        ([[0, 1], [0]], "inhomogeneous"),
        (None, "NoneType"),
        (3, r"shape \[1\]"),
        (np.broadcast_to(False, (10**6, 10**6)), "past the limit"),
        (np.zeros((5, 5, 5, 5, 5)), "shape"),
        ("no such file.png", "There is no file"),
    ],
)
def test_what_is_no_tissue_is_refused_with_the_cause(tissue, cause):
    with pytest.raises(fibrolens.InputError, match=cause):
        fibrolens.run(tissue)


@quietly
def test_a_mesh_of_arrays_has_the_report_of_its_file(triangles, tmp_path):
    points, cells = triangles
    fibres, scar = np.tile([0.8, 0.6, 0], (len(cells), 1)), 0.3 * (points[:, 0] > 3)
    whole = meshio.Mesh(np.pad(points, [(0, 0), (0, 1)]), {"triangle": cells}, {"scar": scar}, {"fibres": [fibres]})
    whole.write(tmp_path / "strip.vtu")
    expected = untimed(printed_json("run", tmp_path / "strip.vtu", "--density-field", "scar", "--mesh-unit", "mm"))
    assert expected["homogenised"]["last_activation_ms"] > 1.05 * expected["clean"]["last_activation_ms"]
    for mesh, options in [
        (fibrolens.Mesh(points, cells, fibres=fibres[:, :2], fields={"scar": scar}), {"density_field": "scar"}),
        ((np.asfortranarray(points), cells.astype(">u2")), {"density_field": scar, "mesh_fibres": fibres}),
        (whole, {"density_field": "scar"}),
    ]:
        result = fibrolens.run(mesh, mesh_unit="mm", **options)
        assert untimed(result) == expected
    assert result.mask is None
    assert np.corrcoef(result.activation_ms.clean, points[:, 0])[0, 1] > 0.95


@quietly
def test_a_mesh_is_stimulated_at_tags_and_at_nodes(triangles):
    points, cells = triangles
    is_right = points[:, 0] > 5
    mesh = fibrolens.Mesh(points, cells, tags=is_right[cells].all(axis=1) * 7)
    for site in {"stimulus_tag": 7}, {"stimulus_vertices": is_right}, {"stimulus_vertices": np.flatnonzero(is_right)}:
        times_ms = fibrolens.run(mesh, mesh_unit="mm", **site).activation_ms.homogenised
        assert np.corrcoef(times_ms, points[:, 0])[0, 1] < -0.95


@quietly
def test_four_corners_are_told_to_be_a_surface_or_a_solid(quads):
    points, cells = quads
    bent = np.column_stack([points, np.sin(points.sum(axis=1))])
    for surface in points, bent:
        assert fibrolens.inspect((surface, cells)).element_kind == "triangles"
    layers = np.concatenate([bent, bent + [0, 0, 0.3]])
    assert fibrolens.inspect((layers, np.hstack([cells, cells + len(points)]))).volume_mm3 == pytest.approx(
        2.7, rel=0.02
    )
    corners = np.array([[0, 0, 0], [3, 0, 0], [0, 3, 0], [0, 0, 3], [0, 0, -3]])
    assert fibrolens.inspect((corners, [[0, 1, 2, 3], [0, 2, 1, 4]])).volume_mm3 == pytest.approx(9)
    assert fibrolens.inspect((corners, [[0, 1, 2, 3]])).volume_mm3 == pytest.approx(4.5)


def test_a_faulty_mesh_is_refused_with_the_cause(triangles):
    points, cells = triangles
    for mesh, cause in [
        ((points, cells + 1), "numbered from 0"),
        ((points, cells - 1), "no index"),
        ((points, cells + 0.5), "no index"),
        ((points, cells.ravel()), "a row of nodes for each cell"),
        ((points, cells[:0]), "no triangles"),
        ((points, np.hstack([cells, cells])), "need their kind"),
        ((points, {"tetra": cells}), "Each tetra has 4 nodes"),
        ((points * np.nan, cells), "no number"),
        (fibrolens.Mesh(points.T, cells), r"shape \[2, 175\]"),
        (fibrolens.Mesh(points, cells, fibres=np.ones((5, 3))), "5 rows"),
        (fibrolens.Mesh(points, cells, tags=np.full(len(cells), 0.5)), "whole number"),
    ]:
        with pytest.raises(fibrolens.InputError, match=cause):
            fibrolens.inspect(mesh)


def test_a_path_may_look_like_a_flag(mask, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, "--µ mask.npy", mask)
    np.testing.assert_array_equal(fibrolens.inspect("--µ mask.npy").mask, mask)
