"""Homogenisation of cardiac fibrosis for the monodomain model.

Each function does what the command of its name does, and takes that command's options with `_` for `-`. Wherever the
command takes a file, the function takes a path or a NumPy array.

>>> import fibrolens, numpy
>>> mask = numpy.zeros((20, 200), bool)
>>> mask[:, 104] = True  # a wall of collagen
>>> fibrolens.run(mask).fine.outcome
'blocked'

Lengths are in mm unless a name says otherwise, times in ms and voltages in mV. Points and tensors have x to the right
and y up. Arrays are indexed by slice, by row from the top, and by column.
"""

from ._commands import cell, homogenise, inspect, run, start, sweep
from ._mesh import Mesh
from ._messages import Error, FibrolensWarning, InputError
from ._native import VERSION as __version__
from ._options import ExportOptions, Options
from ._records import Picture, Record, Table
from ._results import CellResult, Inspection, Result, SweepResult, Tensors
from ._simulation import Simulation

__all__ = [
    "CellResult",
    "Error",
    "ExportOptions",
    "FibrolensWarning",
    "InputError",
    "Inspection",
    "Mesh",
    "Options",
    "Picture",
    "Record",
    "Result",
    "Simulation",
    "SweepResult",
    "Table",
    "Tensors",
    "__version__",
    "cell",
    "homogenise",
    "inspect",
    "run",
    "start",
    "sweep",
]
