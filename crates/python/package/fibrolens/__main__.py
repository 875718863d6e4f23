"""The `fibrolens` command, which the wheel installs."""

import signal
import sys

from . import _native


def main() -> int:
    """Runs the program, or opens its window, and gives the exit status."""
    # The program ends tidily on Ctrl-C by itself.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.main(["fibrolens", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
