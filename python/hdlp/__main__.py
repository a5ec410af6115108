"""The `hdlp` command, which `python -m hdlp` also starts."""

import signal
import sys

from hdlp import _engine


def main() -> int:
    # Python's own handler would wait until the engine returns.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _engine.main(["hdlp", *sys.argv[1:]], [sys.executable, "-m", "hdlp"])


if __name__ == "__main__":
    sys.exit(main())
