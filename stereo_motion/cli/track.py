"""``stereo-motion track``: follow vehicles through a video from a UAV."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from stereo_motion.cli.options import add_output, add_recording_options, positive
from stereo_motion.cli.progress import show


def add_parser(commands: Any) -> None:
    """Add the command to argparse's sub-parsers."""
    about = "follow vehicles in a UAV's video, also while they are hidden or out of the frame"
    parser = commands.add_parser("track", help=about, description=about + ".")
    add = parser.add_argument
    add("input", type=Path, metavar="INPUT", help="a video, a folder of images or a bag")
    add(
        "--box",
        action="append",
        default=[],
        metavar="X,Y,W,H",
        help="a target in the first frame: left, top, width and height in pixels; repeat it for "
        "more (write --box=-3,... if X is negative)",
    )
    add("--all", action="store_true", help="report every vehicle that drives; needs no box")
    add_output(parser)
    add_recording_options(parser)
    add("--topic", metavar="TOPIC", help="the images in a bag that has several cameras")
    add(
        "--model",
        choices=("vehicle", "ellipse"),
        default="vehicle",
        help="ellipse follows the outline of any roundish thing instead (default: %(default)s)",
    )
    add("--truth", type=Path, metavar="PATH", help="score the first target against true boxes")
    add("--video", action="store_true", help="write video.mp4, with a margin around the frame")
    add(
        "--start", type=_between(0, math.inf), default=0.0, metavar="S", help="seconds to pass over"
    )
    add("--end", type=positive, default=math.inf, metavar="S", help="stop so many seconds in")
    add = parser.add_argument_group(
        "metres and places", "A flag goes before the video's subtitle file, or a bag's poses."
    ).add_argument
    add("--pitch", type=_between(-90, 0), metavar="DEG", help="the camera's; -90 is straight down")
    add("--fov", type=_between(1, 170), metavar="DEG", help="the horizontal field of view")
    add(
        "--heading",
        type=_between(-360, 360),
        metavar="DEG",
        help="the first frame's, clockwise from north",
    )
    add("--height", type=_between(0.1, 1e4), metavar="M", help="above the road, in the first frame")
    add(
        "--gates", type=Path, metavar="FILE", help="count crossings of a GeoJSON file's named lines"
    )
    parser.set_defaults(handler=run)


def _between(least: float, most: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not least <= (value := float(text)) <= most or math.isinf(value):
            raise argparse.ArgumentTypeError(f"must be from {least:g} to {most:g}, not {text!r}")
        return value

    return number


def run(args: argparse.Namespace) -> None:
    """Track, and print the outcome."""
    from stereo_motion.cli.track_job import REPORT, track
    from stereo_motion.report.track import headline
    from stereo_motion.report.track_accuracy import describe

    summary = track(args)
    show(
        {
            **headline(summary),
            **describe(summary.get("error", {})),
            "Report": str(args.output / REPORT),
        }
    )
