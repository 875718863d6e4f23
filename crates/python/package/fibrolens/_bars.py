"""Progress bars, for a terminal and for a notebook."""

import html
import sys


def is_in_notebook() -> bool:
    return "ipykernel" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


class TerminalBar:
    def __init__(self) -> None:
        # Most calls are over too soon for a bar, and need not wait for this import.
        from tqdm import tqdm

        self._bar = tqdm(total=1.0, leave=False, bar_format="{desc} {bar} {percentage:3.0f}%")

    def show(self, stage: str, fraction: float) -> None:
        self._bar.n = fraction
        self._bar.set_description_str(stage)

    def close(self) -> None:
        self._bar.close()


class NotebookBar:
    """A bar that needs no widgets, and leaves nothing in the saved notebook."""

    def __init__(self) -> None:
        self._handle = sys.modules["IPython.display"].display({"text/plain": ""}, raw=True, display_id=True)

    def show(self, stage: str, fraction: float) -> None:
        self._handle.update({"text/html": f'<progress value="{fraction}"></progress> {html.escape(stage)}'}, raw=True)

    def close(self) -> None:
        self._handle.update({"text/html": ""}, raw=True)
