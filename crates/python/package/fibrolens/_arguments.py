"""Turns a tissue and keyword options into the command line's arguments, which the native code reads by its one grammar."""

import difflib
import functools
import json
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import as_numbers
from ._mesh import Mesh, MeshioMesh, is_points_and_cells, lend_mesh, lend_meshio
from ._messages import InputError

if TYPE_CHECKING:
    from ._native import _Flag

Path: TypeAlias = str | os.PathLike[str]
Tissue: TypeAlias = Path | ArrayLike | Mesh | MeshioMesh | tuple[ArrayLike, ArrayLike | Mapping[str, ArrayLike]]
"""An image, a volume, a mesh or a scenario by its path; "preset:NAME"; an array; or a mesh as points and cells."""

# The flags that choose what the command line prints, or that the functions take as parameters of their own.
_NOT_OPTIONS = {"help", "json", "list", "shard", "threads"}


@functools.cache
def flags_of(command: str) -> "dict[str, _Flag]":
    """A command's flags, by their names in Python."""
    flags = _native.options(command)
    return {flag["long"].replace("-", "_"): flag for flag in flags if flag["long"] not in _NOT_OPTIONS}


def takes_an_array(flag: "_Flag") -> bool:
    """Whether a flag names a file of values, which an array can stand for."""
    return flag["value_name"] in {"FILE", "IMAGE", "SOURCE", "NAME|FILE"}


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) > 0


def _typed(value: Any) -> str:  # noqa: ANN401
    """A value as it would be typed after a flag."""
    if isinstance(value, str | bytes | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return ",".join(f"{name}={_typed(number)}" for name, number in value.items())
    if _is_list(value):
        return ",".join(map(_typed, value))
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return str(int(value) if is_whole or isinstance(value, bool | np.bool_) else value)


def _plain(value: Any) -> object:  # noqa: ANN401
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if _is_list(value):
        return dict(value) if isinstance(value, Mapping) else list(value)
    return json.loads(str(value)) if isinstance(value, np.floating) else value.item()


def to_json(value: object, what: str) -> str:
    """A value that may hold NumPy's numbers, ranges and paths, as JSON."""
    try:
        return json.dumps(value, default=_plain, allow_nan=False)
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"Cannot use the {what} {value!r}. Give finite numbers, text, and lists of those.") from None


class Arguments:
    """Builds arguments. The arrays in them can be read for as long as this lives."""

    def __init__(self) -> None:
        self._loans: list[_native.Loan] = []

    def _kept(self, loan: _native.Loan) -> str:
        self._loans.append(loan)
        return loan.path

    def _file(self, source: object, name: str) -> str:
        if isinstance(source, str | bytes | os.PathLike):
            return os.fsdecode(source)
        return self._kept(_native.lend_array(name, np.atleast_1d(as_numbers(source, name))))

    def path_of(self, tissue: Any) -> str:  # noqa: ANN401
        if is_points_and_cells(tissue):
            tissue = Mesh(*tissue)
        if isinstance(tissue, Mesh):
            return self._kept(lend_mesh(tissue))
        if isinstance(tissue, MeshioMesh):
            return self._kept(lend_meshio(tissue))
        return self._file(tissue, "array")

    def _words(self, name: str, flag: "_Flag", value: Any) -> list[str]:  # noqa: ANN401
        if not flag["value_name"]:
            if not isinstance(value, bool | np.bool_):
                raise InputError(f"{name} is a switch, and cannot be {value!r}. Give True or False.")
            return [f"--{flag['long']}"] if value else []
        if takes_an_array(flag):
            return [f"--{flag['long']}={self._file(value, f'{name} array')}"]
        if _is_list(value) and not (flag["repeats"] or "," in flag["value_name"] or flag["value_name"] == "WHICH"):
            raise InputError(f"{name} takes one value. To try several, give them to `sweep` in `vary`.")
        uses = [value]
        if flag["repeats"] and _is_list(value):
            items = [{key: number} for key, number in value.items()] if isinstance(value, Mapping) else list(value)
            # A list of numbers is one use of the flag, such as one probe.
            uses = items if all(isinstance(item, str) or _is_list(item) for item in items) else [items]
        return [f"--{flag['long']}={_typed(use)}" for use in uses]

    def of_options(self, command: str, options: Mapping[str, object]) -> list[str]:
        """The words for some options. One that is None is left out."""
        flags, words = flags_of(command), []
        for name, value in options.items():
            if name not in flags:
                near = difflib.get_close_matches(name, flags, n=1)
                advice = f"Did you mean {near[0]!r}?" if near else "`help` on the function lists them all."
                raise TypeError(f"There is no option {name!r}. {advice}")
            if value is not None:
                words += self._words(name, flags[name], value)
        return words

    def of_command(self, command: str, tissue: object, options: Mapping[str, object]) -> list[str]:
        return [*self.of_options(command, options), "--", self.path_of(tissue)]
