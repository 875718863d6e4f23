"""Errors, warnings, notes and progress."""

import logging
import operator
import sys
import time
import warnings
from collections.abc import Callable
from typing import TypeAlias

from ._bars import NotebookBar, TerminalBar, is_in_notebook

Progress: TypeAlias = bool | Callable[[str, float], object] | None
"""Whether to show a bar, or a function to call with the stage and how much of it is done, from 0 to 1."""

_BAR_DELAY_S = 0.5
_LOG = logging.getLogger("fibrolens")


class Error(Exception):
    """The work failed: a run went unstable, say, or a file could not be written. The message gives the remedy."""

    __module__ = "fibrolens"


class InputError(Error, ValueError):
    """A tissue or an option cannot be used. The message gives the cause and the remedy."""

    __module__ = "fibrolens"


class FibrolensWarning(UserWarning):
    """A guess that was made in reading the input, or something else that puts a result in doubt."""

    __module__ = "fibrolens"


def _is_watched() -> bool:
    """Whether a person is likely to see a bar: in a terminal, or in a notebook."""
    return is_in_notebook() or sys.stderr is not None and sys.stderr.isatty()


def _level_of_caller() -> int:
    """The `stacklevel` that puts a warning on the line which called this package."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    return level


class Watcher:
    """Hears what native work says. The native code reads `threads`, and calls the methods on the caller's thread."""

    def __init__(self, progress: Progress = None, threads: int | None = None) -> None:
        if threads is not None and operator.index(threads) < 1:
            raise InputError(f"Cannot work on {threads} threads. Ask for one or more.")
        self.threads = threads
        self._progress = _is_watched() if progress is None else progress
        self._first_shown_s: float | None = None
        self._bar: NotebookBar | TerminalBar | None = None
        self._warned: set[str] = set()

    def note(self, text: str) -> None:
        _LOG.info("%s", text)

    def warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            warnings.warn(text, FibrolensWarning, stacklevel=_level_of_caller())

    def show(self, stage: str, fraction: float) -> None:
        if callable(self._progress):
            self._progress(stage, fraction)
        elif self._progress:
            self._first_shown_s = self._first_shown_s or time.monotonic()
            if time.monotonic() - self._first_shown_s >= _BAR_DELAY_S:
                self._bar = self._bar or (NotebookBar() if is_in_notebook() else TerminalBar())
                self._bar.show(stage, fraction)

    def close(self) -> None:
        """Clears the bar, when a piece of work has ended."""
        if self._bar is not None:
            self._bar.close()
        self._bar = self._first_shown_s = None
