"""The ``stereo-motion`` command."""

import argparse
import importlib
import signal
import sys
from collections.abc import Sequence

from stereo_motion import __version__
from stereo_motion.cli.failures import INTERRUPTED, explained, quieten_opencv
from stereo_motion.cli.progress import tell

_COMMANDS = ("run", "batch", "track", "smooth", "simulate", "demo")


def build_parser() -> argparse.ArgumentParser:
    """The parser of every command."""
    parser = argparse.ArgumentParser(
        prog="stereo-motion",
        description="How a stereo camera moves, and how everything around it moves.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        importlib.import_module(f"stereo_motion.cli.{name}").add_parser(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    quieten_opencv()
    args = build_parser().parse_args(argv)
    # A `kill` or a time-out ends a run as tidily as Ctrl-C does.
    earlier_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        args.handler(args)
    except Exception as error:
        if not (failure := explained(error)):
            raise
        tell(f"error: {failure[1]}")
        return failure[0]
    except KeyboardInterrupt:
        tell("interrupted; what was done so far is kept")
        return INTERRUPTED
    finally:
        signal.signal(signal.SIGTERM, earlier_handler)
    return 0


if __name__ == "__main__":
    sys.exit(main())
