"""What the commands give back. Each is the record that the command line prints, with arrays and a picture on demand."""

import io
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arguments import Arguments
from ._messages import Error, Watcher
from ._records import Picture, Record, Table, columns_of_csv, from_json

if TYPE_CHECKING:
    import pandas

    from ._native import _Beat, _Signals, _Tables

PICTURE_WIDTH_PX = 900

_Native = TypeVar("_Native")


class _OnDemand(Record, Generic[_Native]):
    """A record whose cached properties come from a native object. A pickle holds their values in its place."""

    _native_object: _Native | None = None
    _arguments: Arguments | None = None

    def _attach(self, native_object: _Native | None, arguments: Arguments) -> Self:
        # A micrograph is drawn under the pictures, so its array stays lent.
        self._native_object, self._arguments = native_object, arguments
        return self

    @property
    def _source(self) -> _Native:
        if self._native_object is None:
            raise Error("This result is a copy, or is of a folder, and cannot give that. Run the one tissue again.")
        return self._native_object

    def __getstate__(self) -> dict[str, Any]:
        kept = [name for name in dir(type(self)) if isinstance(getattr(type(self), name), cached_property)]
        return {name: getattr(self, name) for name in kept if self._native_object is not None or name in vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)


class _Pictured(_OnDemand[_Native]):
    """A result that Jupyter shows as its picture."""

    def picture(self) -> Picture:
        raise NotImplementedError

    @cached_property
    def _usual_picture(self) -> Picture:
        return self.picture()

    def _repr_png_(self) -> bytes | None:
        has_picture = self._native_object is not None or "_usual_picture" in vars(self)
        return bytes(self._usual_picture) if has_picture else None


class Inspection(_Pictured[_native.ReadTissue]):
    """How an input was read: the keys of `fibrolens inspect --json`, such as `collagen_fraction` and `doubts`."""

    @cached_property
    def mask(self) -> NDArray[np.uint8] | None:
        """The tissue as it was read: 0 for muscle, 1 for collagen and 2 for empty space. None for a mesh."""
        return self._source.mask()

    def picture(self, *, width_px: int = 600, dark: bool = False) -> Picture:
        """Draws the muscle and the collagen."""
        return Picture(self._source.picture(width_px, dark, Watcher()))


class Tensors(_Pictured[tuple[_native.Tensors, _native.Snapshot]]):
    """The effective diffusivity of each averaging volume, or of each element of a mesh, with its parts merged.

    `phi` is the share that is muscle. `tensors` is in mm²/ms and has two more axes, for x, y and, unless the tissue is a
    sheet, z. `dxx`, `dxy` and so on are views of its entries.
    """

    @classmethod
    def _of(cls, native: _native.Tensors, watcher: Watcher) -> Self:
        tensors, phi = (np.load(io.BytesIO(npy(watcher))) for npy in (native.tensors_npy, native.phi_npy))
        axes = list(enumerate("xyz"[: tensors.shape[-1]]))
        entries = {f"d{a}{b}": tensors[..., i, j] for i, a in axes for j, b in axes[i:]}
        return cls(phi=phi, tensors=tensors, **entries)

    def picture(self, view: str = "tensors", *, width_px: int = PICTURE_WIDTH_PX, dark: bool = False) -> Picture:
        """Draws "tensors", "phi", "anisotropy", "trust" or "fibres"."""
        return Picture(self._source[1].picture(view, width_px, dark, Watcher()))

    @cached_property
    def table(self) -> Record:
        """The columns that `fibrolens homogenise` prints, which also say where each averaging volume lies."""
        return columns_of_csv(self._source[0].tensors_csv(Watcher()))

    @cached_property
    def parts(self) -> Record:
        """The columns of parts.csv: a tensor for each connected part. Unlike the merged ones, these keep barriers."""
        return columns_of_csv(self._source[0].parts_csv(Watcher()))

    def to_pandas(self) -> "pandas.DataFrame":
        """The same as `pandas.DataFrame(tensors.table)`."""
        import pandas

        return pandas.DataFrame(self.table)


def _signals(by_model: "_Signals") -> Record:
    return Record(
        {
            model: [Record(time_ms=interval_ms * np.arange(len(mv)), voltage_mv=mv) for interval_ms, mv in signals]
            for model, signals in by_model
        }
    )


class Result(_Pictured[_native.Snapshot]):
    """What a run found: the keys of `fibrolens run --json`, such as `fine`, `homogenised` and `comparison`.

    Its arrays are in records too, under the name of each model that ran.
    """

    def picture(self, view: str = "activation", *, width_px: int = PICTURE_WIDTH_PX, dark: bool = False) -> Picture:
        """Draws one of the views that the option `view` lists, such as "isochrones" or "velocity"."""
        return Picture(self._source.picture(view, width_px, dark, Watcher()))

    @cached_property
    def mask(self) -> NDArray[np.uint8] | None:
        """The tissue with any pattern: 0 for muscle, 1 for collagen and 2 for empty space. None for a mesh."""
        return self._source.mask()

    @cached_property
    def activation_ms(self) -> Record:
        """When each pixel, voxel or node of a mesh last activated, and NaN if it did not."""
        return Record(self._source.activation_ms(Watcher()))

    @cached_property
    def traces(self) -> Record:
        """A list with the `time_ms` and the `voltage_mv` of each probe."""
        return _signals(self._source.traces())

    @cached_property
    def electrograms(self) -> Record:
        """A list with the `time_ms` and the `voltage_mv` of each electrode."""
        return _signals(self._source.electrograms())


class CellResult(_OnDemand[_native.Cell]):
    """One beat of a cell: the keys of `fibrolens cell --json`, such as `rest_mv` and `apd90_ms`."""

    @cached_property
    def _beat(self) -> "_Beat":
        return self._source.beat(Watcher())

    @cached_property
    def _svg(self) -> str:
        return self._source.svg(Watcher()).decode()

    @property
    def time_ms(self) -> NDArray[np.float64]:
        """The time of each sample. The pulse comes at 10 ms."""
        return self._beat["interval_ms"] * np.arange(len(self.voltage_mv), dtype=np.float64)

    @property
    def voltage_mv(self) -> NDArray[np.float32]:
        return self._beat["voltage_mv"]

    @property
    def variables(self) -> Record:
        """The membrane currents by name, and the variable that `cell_variable` names, or else calcium."""
        return Record(self._beat["courses"])

    def _repr_svg_(self) -> str:
        return self._svg


class SweepResult(Table):
    """A record for each run, with the columns of results.csv. `pandas.DataFrame` takes it as it is."""

    risks: Table
    """If `seed` was varied: the rows of results-risk.csv."""
    trials: Table
    """With a protocol: the rows of results-trials.csv."""
    svg: str
    """The plots of results.svg, which Jupyter shows."""

    @classmethod
    def _of(cls, tables: "_Tables") -> Self:
        result = cls._of_csv(tables["results_csv"])
        result.risks, result.trials = Table._of_csv(tables["risks_csv"]), Table._of_csv(tables["trials_csv"])
        result.svg = tables["svg"]
        return result

    def _repr_svg_(self) -> str:
        return self.svg


def result_of(report: bytes, snapshot: _native.Snapshot | None, arguments: Arguments) -> Result:
    return Result(from_json(report))._attach(snapshot, arguments)
