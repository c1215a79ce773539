"""``stereo-motion track``: follow vehicles through a video from a UAV."""

import argparse
from pathlib import Path
from typing import Any

from stereo_motion.cli.options import add_output, add_recording_options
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
    parser.set_defaults(handler=run)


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
