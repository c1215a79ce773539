"""Arguments that several commands share."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path


def positive(text: str) -> float:
    """An argument type: a finite number above zero."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"must be a positive number, not {text!r}")
    return value


def add_output(
    parser: argparse.ArgumentParser, metavar: str = "OUT", what: str = "folder for the results"
) -> None:
    """-o and --force."""
    parser.add_argument("-o", "--output", type=Path, required=True, metavar=metavar, help=what)
    parser.add_argument("--force", action="store_true", help="replace earlier results")


def add_recording_options(parser: argparse.ArgumentParser) -> None:
    """--config, --rate and --skip-bad-frames."""
    parser.add_argument(
        "--config", type=Path, metavar="FILE", help="settings: the node's own YAML file"
    )
    parser.add_argument(
        "--rate",
        type=positive,
        metavar="HZ",
        help="frame rate of images without stamps (default 10), or of a video (default its own)",
    )
    parser.add_argument(
        "--skip-bad-frames",
        action="store_true",
        help="pass over an unreadable frame instead of stopping at it",
    )


def whole_number(least: int) -> Callable[[str], int]:
    """An argument type: a whole number of at least `least`."""

    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"must be a whole number from {least}, not {text!r}")
        return int(text)

    return parse
