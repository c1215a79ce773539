"""The ``stereo-motion`` command."""

import argparse
import importlib
import os
import signal
import sys
from collections.abc import Sequence

from stereo_motion import __version__
from stereo_motion.cli.progress import tell
from stereo_motion.errors import InputError

_COMMANDS = ("run", "track", "smooth", "simulate", "demo")
_NOT_IN_ROSDEP = ("rosbags", "lz4", "backports")
_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130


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
    # Our own message names a file that OpenCV cannot read.
    os.environ.setdefault("OPENCV_LOG_LEVEL", "ERROR")
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
    args = build_parser().parse_args(argv)
    # A `kill` or a time-out ends a run as tidily as Ctrl-C does.
    earlier_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        args.handler(args)
    except InputError as error:
        tell(f"error: {error}")
        return _BAD_INPUT
    except OSError as error:
        tell(f"error: {f'{error.filename}: ' if error.filename else ''}{error.strerror or error}")
        return _FAILED
    except ModuleNotFoundError as error:
        if error.name not in _NOT_IN_ROSDEP:
            raise
        tell("error: bags need the Python package rosbags: pip install rosbags")
        return _FAILED
    except KeyboardInterrupt:
        tell("interrupted; what was done so far is kept")
        return _INTERRUPTED
    finally:
        signal.signal(signal.SIGTERM, earlier_handler)
    return 0


if __name__ == "__main__":
    sys.exit(main())
