"""A run that is stepped, read and stimulated from a loop."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Arguments, to_json
from ._arrays import as_numbers
from ._messages import InputError, Watcher
from ._records import Picture, Record
from ._results import PICTURE_WIDTH_PX, Result, result_of

# A disc of this radius starts a wave in healthy muscle at the usual diffusivity, with the usual pulse.
_USUAL_RADIUS_MM = 1.0


def _coordinates(values: ArrayLike, name: str, counts: tuple[int, int]) -> list[float]:
    array = as_numbers(values, name).astype(float).ravel()
    if len(array) not in counts or not np.isfinite(array).all():
        raise InputError(f"Cannot use {name}={values!r}. Give {counts[0]} numbers, or {counts[1]} with z.")
    return [float(mm) for mm in array]


def _round_site(at_mm: ArrayLike, radius_mm: float | None, is_mesh: bool) -> dict[str, object]:
    x, y, *z = _coordinates(at_mm, "at_mm", (2, 3))
    if is_mesh:
        return {"on": {"ball": {"centre_mm": [x, y, *(z or [0.0])], "radius_mm": radius_mm}}}
    radius_mm = _USUAL_RADIUS_MM if radius_mm is None else radius_mm
    z_mm = [z[0] - radius_mm, z[0] + radius_mm] if z else None
    return {"region": {"disc": {"centre_mm": [x, y], "radius_mm": radius_mm}}, "z_mm": z_mm}


def _box_site(box_mm: ArrayLike) -> dict[str, object]:
    first, second = np.reshape(_coordinates(box_mm, "box_mm", (4, 6)), (2, -1)).tolist()
    return {
        "region": {"rectangle": {"from_mm": first[:2], "to_mm": second[:2]}},
        "z_mm": first[2:] + second[2:] or None,
    }


class Simulation:
    """The models of a tissue, part of the way through a run. `fibrolens.start` makes one.

    Its arrays are in records, under the name of each model. They hold a value for each pixel, voxel or node of a mesh,
    and NaN where there is no muscle.
    """

    def __init__(self, native: _native.Simulation, watcher: Watcher, arguments: Arguments) -> None:
        self._native, self._watcher, self._arguments = native, watcher, arguments
        # The clock moves in whole time steps. How far it fell short of what was asked, or overshot, is carried over.
        self._remainder_ms = 0.0

    @property
    def time_ms(self) -> float:
        """The time that the run has reached."""
        return round(self._native.state(self._watcher)[0], 2)

    @property
    def is_over(self) -> bool:
        """Whether `duration_ms` has passed or, with none, the measurement has ended. It can still be stepped."""
        return self._native.state(self._watcher)[1]

    @property
    def voltage_mv(self) -> Record:
        """The membrane voltage at this moment."""
        return Record(self._native.voltage_mv(self._watcher))

    @property
    def activation_ms(self) -> Record:
        """When each place last activated, and NaN if it has not."""
        return Record(self._native.activation_ms(self._watcher))

    @property
    def variable(self) -> Record:
        """The variable that the option `cell_variable` names, at this moment."""
        values = Record(self._native.variable(self._watcher))
        if not values:
            raise InputError('No variable is recorded. Name one at the start, as in cell_variable="calcium".')
        return values

    def step(self, duration_ms: float = 1.0) -> None:
        """Advances every model by some time."""
        now_ms = self.time_ms
        self._advance(now_ms, now_ms + self._remainder_ms + duration_ms)

    def advance_to(self, time_ms: float) -> None:
        """Advances every model to a time, to within the cell's time step, or 0.05 ms if that is longer."""
        self._advance(self.time_ms, time_ms)

    def _advance(self, now_ms: float, time_ms: float) -> None:
        is_reached = now_ms + self._remainder_ms <= time_ms < now_ms
        if not is_reached:
            now_ms = round(self._native.advance_to(time_ms, self._watcher), 2)
        self._remainder_ms = time_ms - now_ms

    def stimulate(
        self,
        at_mm: ArrayLike | None = None,
        *,
        radius_mm: float | None = None,
        side: Literal["left", "right", "bottom", "top"] | None = None,
        box_mm: ArrayLike | None = None,
        tag: int | None = None,
        duration_ms: float | None = None,
        strength_mv_per_ms: float | None = None,
    ) -> None:
        """Gives a pulse that starts now, at one of `at_mm`, `side`, `box_mm` and `tag`.

        Args:
            at_mm: The centre of a disc, as x and y from the bottom left. In a volume or a mesh it may have z too.
            radius_mm: The disc's radius. By default 1 mm, and in a mesh just enough to start a wave.
            side: The side of the tissue along which a strip is stimulated.
            box_mm: Two opposite corners of a rectangle or a box.
            tag: In a mesh, the tag of the elements or the faces.
            duration_ms: How long the current flows. By default 1 ms.
            strength_mv_per_ms: The current. By default 52 mV/ms.
        """
        if sum(place is not None for place in (at_mm, side, box_mm, tag)) != 1:
            raise TypeError("A stimulus needs one place. Give one of at_mm, side, box_mm and tag.")
        if radius_mm is not None and at_mm is None:
            raise TypeError("radius_mm is of a disc. Give its centre as at_mm, or leave it out.")
        if at_mm is not None:
            site = _round_site(at_mm, radius_mm, is_mesh=self._native.state(self._watcher)[2])
        elif box_mm is not None:
            site = _box_site(box_mm)
        else:
            site = {"on": {"tag": tag}} if side is None else {"region": {"edge": {"side": side}}}
        pulse = {"duration_ms": duration_ms, "strength_mv_per_ms": strength_mv_per_ms}
        stimulus = site | {name: value for name, value in pulse.items() if value is not None}
        self._native.stimulate(to_json(stimulus, "stimulus"), self._watcher)

    def result(self) -> Result:
        """What has been measured so far. Later steps do not change it."""
        return result_of(*self._native.result(self._watcher), self._arguments)

    def finish(self) -> Result:
        """Runs to the end, does any protocol, and gives the result."""
        return result_of(*self._native.finish(self._watcher), self._arguments)

    def picture(self, view: str = "voltage", *, width_px: int = PICTURE_WIDTH_PX, dark: bool = False) -> Picture:
        """Draws one of the views that the option `view` lists, at this moment."""
        return Picture(self._native.snapshot(self._watcher).picture(view, width_px, dark, Watcher()))

    def _repr_png_(self) -> bytes:
        return bytes(self.picture())

    def __repr__(self) -> str:
        return f"<Simulation at {self.time_ms} ms>"
