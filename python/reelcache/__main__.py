"""The `reelcache` command."""

import os
import signal
import sys
from pathlib import Path

from . import _native


def main() -> int:
    # Python's own handler would wait until the command had returned.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # The ndnSIM programs that the command starts then run plug-ins in this virtual environment, active or not.
    os.environ["REELCACHE_PYTHON"] = sys.executable
    return _native.command_line(Path(sys.executable), Path(_native.__file__), sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
