"""The plain values that results are made of."""

import csv
import io
import json
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

if TYPE_CHECKING:
    import pandas

# These columns hold users' own words, which stay text even if they look like numbers.
_TEXT_COLUMNS = {"mask", "fibres", "warnings"}
# A CSV file has an apostrophe before text that a spreadsheet would take for a formula.
_APOSTROPHE = re.compile(r"^'(?=\s*[=+\-@])")


class Record(dict[str, Any]):
    """A dictionary whose keys can be read as attributes too: `record.outcome` is `record["outcome"]`."""

    def __getattr__(self, name: str) -> Any:  # noqa: ANN401
        if name not in self:
            raise AttributeError(f"The record has no {name!r}. Its keys are {', '.join(self)}.")
        return self[name]

    def __dir__(self) -> Iterable[str]:
        return [*super().__dir__(), *self]


def from_json(text: bytes) -> Any:  # noqa: ANN401
    return json.loads(text, object_hook=Record)


def columns_of_csv(text: bytes) -> Record:
    """The columns of a table of numbers, each as an array. Those that count things are integers."""
    heading, _, rows = text.partition(b"\n")
    names = heading.decode().split(",")
    table = np.loadtxt(io.BytesIO(rows), delimiter=",", ndmin=2) if rows else np.empty((0, len(names)))
    measures = {name for name in names if re.fullmatch(r"phi|d[xyz]{2}|.*_mm", name)}
    return Record(
        {name: column if name in measures else column.astype(int) for name, column in zip(names, table.T, strict=True)}
    )


def _value_of_cell(column: str, cell: str) -> object:
    if column in _TEXT_COLUMNS or not re.fullmatch(r"true|false|-?\d+(\.\d+)?(e[-+]?\d+)?", cell):
        return _APOSTROPHE.sub("", cell) or None
    return cell if re.match(r"-?0\d", cell) else json.loads(cell)


class Table(list[Record]):
    """A list of records with the same keys, in which None is a value that does not exist."""

    @classmethod
    def _of_csv(cls, text: str) -> Self:
        rows = csv.DictReader(io.StringIO(text))
        return cls(Record({column: _value_of_cell(column, cell) for column, cell in row.items()}) for row in rows)

    def to_pandas(self) -> "pandas.DataFrame":
        """The same as `pandas.DataFrame(table)`."""
        import pandas

        return pandas.DataFrame(self)


class Picture(bytes):
    """The bytes of a PNG file, which Jupyter shows as the picture."""

    def save(self, path: str | os.PathLike[str]) -> None:
        Path(path).write_bytes(self)

    def _repr_png_(self) -> bytes:
        return bytes(self)

    def __repr__(self) -> str:
        return f"<Picture: a PNG of {len(self)} bytes>"
