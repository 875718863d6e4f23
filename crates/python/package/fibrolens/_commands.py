"""The commands, as functions."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from inspect import cleandoc
from typing import Any, TypeVar, Unpack

import numpy as np

from . import _native
from ._arguments import Arguments, Path, Tissue, flags_of, to_json
from ._mesh import is_points_and_cells
from ._messages import InputError, Progress, Watcher
from ._options import ExportOptions, Options
from ._records import from_json
from ._results import CellResult, Inspection, Result, SweepResult, Tensors, result_of
from ._simulation import Simulation

_Function = TypeVar("_Function", bound=Callable[..., object])

_SHARED_HELP = """\
`progress` says whether a bar is shown, as it is by default in a terminal or a notebook. It may instead be a function,
which is called with the stage and how much of it is done. `threads` limits the cores that are used.

Raises `InputError` if the input or an option cannot be used, and `Error` if the work fails. Each doubt is a
`FibrolensWarning`."""


def _with_help_on_options(command: str, kind: type) -> Callable[[_Function], _Function]:
    """Ends a function's docstring with those options of a command that are keys of the `TypedDict` `kind`."""

    def document(function: _Function) -> _Function:
        flags = flags_of(command).items()
        listed = [
            f"    {name}: {flag['help']}" for name, flag in flags if flag["is_listed"] and name in kind.__annotations__
        ]
        function.__doc__ = "\n".join([cleandoc(function.__doc__ or ""), "", _SHARED_HELP, "", "Options:", *listed])
        return function

    return document


def _refuse_export(name: str, options: Mapping[str, object], remedy: str) -> None:
    for option in options.keys() & (ExportOptions.__optional_keys__ - Options.__optional_keys__):
        raise TypeError(f"{name} has no option {option!r}. {remedy}")


@_with_help_on_options("inspect", Options)
def inspect(
    tissue: Tissue, *, progress: Progress = None, threads: int | None = None, **options: Unpack[Options]
) -> Inspection:
    """Says how an image, a volume or a mesh is read. An array is read just as its `.npy` file would be."""
    arguments = Arguments()
    facts, read = _native.inspect(arguments.of_command("inspect", tissue, options), Watcher(progress, threads))
    return Inspection(from_json(facts))._attach(read, arguments)


@_with_help_on_options("homogenise", ExportOptions)
def homogenise(
    tissue: Tissue, *, progress: Progress = None, threads: int | None = None, **options: Unpack[ExportOptions]
) -> Tensors:
    """Finds the effective tensors of a sheet, a volume or a mesh."""
    arguments, watcher = Arguments(), Watcher(progress, threads)
    tensors, snapshot = _native.homogenise(arguments.of_command("homogenise", tissue, options), watcher)
    return Tensors._of(tensors, watcher)._attach((tensors, snapshot), arguments)


@_with_help_on_options("run", ExportOptions)
def run(
    tissue: Tissue, *, progress: Progress = None, threads: int | None = None, **options: Unpack[ExportOptions]
) -> Result:
    """Sends a wave through the fine and the homogenised model of a tissue, and measures it.

    The tissue is the path of an image, a volume, a mesh or a scenario; "preset:NAME"; an array in which 0 is muscle and 1
    is collagen; or a `Mesh`.
    """
    arguments = Arguments()
    return result_of(*_native.run(arguments.of_command("run", tissue, options), Watcher(progress, threads)), arguments)


@_with_help_on_options("run", Options)
def start(
    tissue: Tissue,
    *,
    at_rest: bool = False,
    progress: Progress = None,
    threads: int | None = None,
    **options: Unpack[Options],
) -> Simulation:
    """Sets up the run that `run` would do, to be stepped. With `at_rest`, it has no stimulus until you give one."""
    _refuse_export("start", options, "For files, use `run`.")
    arguments, watcher = Arguments(), Watcher(progress, threads)
    return Simulation(_native.start(arguments.of_command("run", tissue, options), at_rest, watcher), watcher, arguments)


@_with_help_on_options("cell", Options)
def cell(
    model: Path = "epicardial",
    *,
    out: Path | None = None,
    force: bool = False,
    progress: Progress = None,
    threads: int | None = None,
    **options: Unpack[Options],
) -> CellResult:
    """Gives one cell a pulse, and measures its action potential.

    The model is a CellML or Myokit file, or epicardial, steep, atrial, light, tp06-epi, tp06-m or tp06-endo. `out` is a
    folder for its plots, in which `force` allows files to be overwritten.
    """
    arguments = Arguments()
    words = [*arguments.of_options("cell", {**options, "out": out, "force": force}), "--", os.fsdecode(model)]
    report, native = _native.cell(words, Watcher(progress, threads))
    return CellResult(from_json(report))._attach(native, arguments)


def _is_row(item: object) -> bool:
    return isinstance(item, list | tuple | np.ndarray) and np.ndim(item[:1]) == 1


def _named(tissues: Any) -> list[tuple[str, object]]:  # noqa: ANN401
    """The tissues of a sweep, with their names in its table. A list of rows is one mask, and not several."""
    if isinstance(tissues, Mapping):
        return [(str(name), tissue) for name, tissue in tissues.items()]
    if not isinstance(tissues, list | tuple) or is_points_and_cells(tissues) or any(map(_is_row, tissues[:1])):
        return [("", tissues)]
    return [
        (os.fsdecode(tissue) if isinstance(tissue, str | os.PathLike) else str(number), tissue)
        for number, tissue in enumerate(tissues)
    ]


def _refuse_misplaced_values(vary: Mapping[str, object], options: Mapping[str, Any]) -> None:
    if not isinstance(vary, Mapping) or not all(isinstance(key, str) for key in vary):
        raise TypeError('vary must have a list under the name of each setting, as in {"density": [0.1, 0.2]}.')
    for name, value in options.items():
        if name in vary and value is not None:
            raise TypeError(f"{name} is both varied and given as an option. Leave out one of them.")


def _nested(vary: Mapping[str, object]) -> dict[str, Any]:
    """The values to vary, with each dotted key spread over tables within tables."""
    nested: dict[str, Any] = {}
    for key, values in vary.items():
        *tables, name = key.split(".")
        table = nested
        for outer in tables:
            table = table.setdefault(outer, {})
            if not isinstance(table, dict):
                raise InputError(f"Cannot vary {key}, since {outer} is varied as a whole. Keep one of them.")
        table[name] = values
    return nested


@_with_help_on_options("run", Options)
def sweep(
    tissue: Tissue | Sequence[Tissue] | Mapping[str, Tissue],
    vary: Mapping[str, Iterable[object]] | None = None,
    *,
    out: Path | None = None,
    shard: str | None = None,
    force: bool = False,
    rerun_older: bool = False,
    progress: Progress = None,
    threads: int | None = None,
    **options: Unpack[Options],
) -> SweepResult:
    """Runs every combination of some tissues and some values, and gives a row for each run.

    The tissue is one that `run` takes, a list or a mapping of those, a folder of images, or with no `vary` a sweep's
    .toml file. `vary` has a list of values under each setting's short name or dotted key, as in
    `{"density": [0.1, 0.2], "tissue.physiology.drug.quinidine": [0, 1]}`.

    With `out`, results are kept in that folder as they come, and a sweep that is started again resumes. `shard` ("2/8"),
    `force` and `rerun_older` are then as in `fibrolens sweep`.
    """
    _refuse_export("sweep", options, "For the files of one run, use `run`.")
    arguments, watcher = Arguments(), Watcher(progress, threads)
    folder = arguments.of_options("sweep", {"out": out, "force": force, "rerun_older": rerun_older})
    folder += [] if shard is None else [f"--shard={shard}"]
    if vary is None and isinstance(tissue, str | os.PathLike) and os.fsdecode(tissue).lower().endswith(".toml"):
        for option in options:
            raise TypeError(
                f"A sweep's file has its own settings, so {option!r} cannot be given. For a scenario, give vary."
            )
        return SweepResult._of(_native.sweep_file(os.fsdecode(tissue), folder, watcher))
    _refuse_misplaced_values(vary or {}, options)
    tissues = [(name, arguments.path_of(each)) for name, each in _named(tissue)]
    words = arguments.of_command("run", "each tissue", options)
    return SweepResult._of(
        _native.sweep_tissues(tissues, words, to_json(_nested(vary or {}), "values"), folder, watcher)
    )
