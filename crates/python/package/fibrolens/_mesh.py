"""A mesh that is given as points and cells."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import as_numbers
from ._messages import InputError

# VTK's number for each kind of cell, and its count of nodes, under the names that meshio uses.
_KINDS = {
    "vertex": (1, 1), "line": (3, 2), "line3": (21, 3),
    "triangle": (5, 3), "triangle6": (22, 6), "quad": (9, 4), "quad8": (23, 8), "quad9": (28, 9),
    "tetra": (10, 4), "tetra10": (24, 10), "pyramid": (14, 5), "wedge": (13, 6), "wedge15": (26, 15),
    "hexahedron": (12, 8), "hexahedron20": (25, 20), "hexahedron27": (29, 27),
}  # fmt: skip
_CELLS_SAMPLED = 4


@dataclass(frozen=True)
class Mesh:
    """A surface or a solid. Give the unit of its coordinates as the option `mesh_unit`, or that is guessed.

    Arrays of values have a row for each cell, or for each point.
    """

    points: ArrayLike
    """A row of x, y and perhaps z for each node."""
    cells: ArrayLike | Mapping[str, ArrayLike]
    """A row of nodes, counted from 0, for each triangle, quadrilateral, tetrahedron or hexahedron. For other kinds, or
    for several, a mapping from meshio's names, as in `{"wedge": wedges}`."""
    _: KW_ONLY
    fibres: ArrayLike | None = None
    """The direction of the fibres, as x, y and perhaps z."""
    tags: ArrayLike | None = None
    """A whole number for each cell, for the options `tag_density` and `stimulus_tag`."""
    fields: Mapping[str, ArrayLike] = field(default_factory=dict)
    """Further values by name, for the option `density_field`."""


@runtime_checkable
class MeshioMesh(Protocol):
    """A `meshio.Mesh`. Its `cell_sets` are not read, but tell it from other libraries' meshes."""

    points: Any
    cells: Any
    point_data: Any
    cell_data: Any
    cell_sets: Any


def is_points_and_cells(tissue: object) -> bool:
    """Whether a value is the pair `(points, cells)`. No mask is as narrow as a list of points."""
    if not isinstance(tissue, tuple) or len(tissue) != 2:
        return False
    return not is_points_and_cells(tissue[0]) and np.shape(tissue[0])[1:] in [(2,), (3,)]


def _most_nodes_shared(cells: NDArray[Any]) -> int:
    """The most nodes that any of a few cells shares with another cell, which is more in a solid than in a surface."""
    shared = 0
    for cell in cells[:: len(cells) // _CELLS_SAMPLED + 1]:
        counts = np.isin(cells, cell).sum(axis=1)
        shared = max(shared, int(counts[counts < cells.shape[1]].max(initial=0)))
        if shared > cells.shape[1] // 2:
            break
    return shared


def _kind_of(cells: NDArray[Any], points: NDArray[Any]) -> str:
    corners = cells.shape[1]
    is_flat = points.ndim == 2 and (points.shape[1] == 2 or bool((points == points[:1]).all(axis=0).any()))
    if corners == 3:
        return "triangle"
    if corners == 4:
        return "quad" if is_flat or _most_nodes_shared(cells) == 2 else "tetra"
    if corners == 8 and not is_flat and _most_nodes_shared(cells) != 3:
        return "hexahedron"
    names = [name for name, (_, count) in _KINDS.items() if count == corners] or list(_KINDS)
    raise InputError(
        f"Cells of {corners} nodes need their kind, as in cells={{{names[0]!r}: cells}}. Choose from {', '.join(names)}."
    )


def _block(kind: str | None, cells: object, points: NDArray[Any]) -> tuple[int, NDArray[Any]]:
    """VTK's number for the kind of some cells, and their nodes."""
    nodes = as_numbers(cells, "cells")
    if nodes.ndim != 2:
        raise InputError(f"The cells have the shape {nodes.shape}. Give a row of nodes for each cell.")
    kind = kind or _kind_of(nodes, points)
    if kind not in _KINDS:
        raise InputError(f"Cells of the kind {kind!r} are not read. Choose from {', '.join(_KINDS)}.")
    number, count = _KINDS[kind]
    if nodes.shape[1] != count:
        raise InputError(f"Each {kind} has {count} nodes, and these have {nodes.shape[1]}. Check the kind.")
    return number, nodes


def _field(name: str, values: object, point_count: int, cell_count: int) -> tuple[str, bool, NDArray[Any]]:
    """A field's name, whether it is on the nodes, and its values. If the counts are equal, it is on the cells."""
    array = np.atleast_1d(as_numbers(values, name))
    if len(array) not in (point_count, cell_count):
        raise InputError(
            f"{name} has {len(array)} rows, and the mesh has {cell_count} cells and {point_count} points. "
            "Give a row for each cell, or for each point."
        )
    return name, len(array) != cell_count, array


def _fibres_in_space(fibres: ArrayLike) -> NDArray[Any]:
    array = as_numbers(fibres, "fibres")
    if array.shape[1:] not in [(2,), (3,)]:
        raise InputError(f"The fibres have the shape {array.shape}. Give x, y and z for each cell or each point.")
    return np.pad(array, [(0, 0), (0, 1)]) if array.shape[1] == 2 else array


def lend_mesh(mesh: Mesh) -> _native.Loan:
    points = np.atleast_1d(as_numbers(mesh.points, "points"))
    by_kind: Mapping[Any, ArrayLike] = mesh.cells if isinstance(mesh.cells, Mapping) else {None: mesh.cells}
    blocks = [_block(kind, cells, points) for kind, cells in by_kind.items()]
    cell_count = sum(len(nodes) for _, nodes in blocks)
    # The reader finds the fibres and the tags by these names, which it prefers to any others.
    named = dict(mesh.fields)
    if mesh.fibres is not None:
        named["fibre"] = _fibres_in_space(mesh.fibres)
    if mesh.tags is not None:
        tags = named["tag"] = as_numbers(mesh.tags, "tags").ravel()
        if len(tags) != cell_count or not (np.abs(tags) < 2**31).all() or (tags % 1).any():
            raise InputError(f"Cannot use the tags. Give a whole number of 32 bits for each of the {cell_count} cells.")
    fields = [_field(name, values, len(points), cell_count) for name, values in named.items()]
    return _native.lend_mesh(points, blocks, fields)


def lend_meshio(mesh: MeshioMesh) -> _native.Loan:
    points = as_numbers(mesh.points, "points")
    of_cells = ((name, False, np.concatenate(blocks)) for name, blocks in mesh.cell_data.items())
    of_points = ((name, True, values) for name, values in mesh.point_data.items())
    fields = [
        (name, is_on_nodes, as_numbers(values, name).reshape(len(values), -1))
        for name, is_on_nodes, values in [*of_cells, *of_points]
    ]
    return _native.lend_mesh(points, [_block(block.type, block.data, points) for block in mesh.cells], fields)
