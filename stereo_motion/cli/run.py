"""``stereo-motion run``: a recording in, the camera's and the objects' motion out."""

import argparse
import math
from pathlib import Path
from typing import Any

from stereo_motion.cli.options import add_output, add_recording_options, positive
from stereo_motion.cli.progress import show


def add_parser(commands: Any) -> None:
    """Add the command to argparse's sub-parsers."""
    about = "estimate how a stereo or depth camera and the objects around it move"
    parser = commands.add_parser("run", help=about, description=about + ".")
    parser.add_argument(
        "input",
        type=Path,
        metavar="INPUT",
        help="a bag; a KITTI, EuRoC, TUM RGB-D or left/ and right/ folder; or a video",
    )
    add_output(parser)
    add_run_options(parser, single=True)
    parser.set_defaults(handler=run)


def add_run_options(parser: argparse.ArgumentParser, single: bool) -> None:
    """The flags of a run; those that name a file of one recording only if `single`."""
    add_recording_options(parser)
    parser.set_defaults(right=None, truth=None, detections=None)

    add = parser.add_argument_group("which images are the pair").add_argument
    add("--left-topic", metavar="TOPIC", help="in a bag, if it is not found by its name")
    add("--right-topic", metavar="TOPIC", help="likewise")
    if single:
        add(
            "--right",
            type=Path,
            metavar="PATH",
            help="the right video or folder; INPUT is the left",
        )
    add("--side-by-side", action="store_true", help="each image holds left and right")
    add("--mask", type=Path, metavar="IMAGE", help="black where the left image is to be ignored")

    add = parser.add_argument_group("a depth camera, whose image is the left one").add_argument
    add("--depth-topic", metavar="TOPIC", help="in a bag that has several, or a stereo pair too")
    add(
        "--depth-scale",
        type=positive,
        metavar="N",
        help="units in a metre (default: 5000 in a folder; in a bag 1000, or 1 for floats)",
    )

    add = parser.add_argument_group("calibration, if INPUT brings none").add_argument
    add(
        "--calibration",
        type=Path,
        nargs="+",
        action="extend",
        default=[],
        metavar="FILE",
        help="files (left first) or their folder: ROS, Kalibr, OpenCV, ORB-SLAM, ZED, ...",
    )
    add(
        "--images",
        choices=("raw", "rectified"),
        type=str.lower,
        help="what the images are (default: rectified if their topic or folder is named so)",
    )
    add("--focal", type=positive, metavar="PIXELS", help="of rectified images, with --baseline")
    add("--baseline", type=positive, metavar="METRES", help="also overrides a calibration's")
    add(
        "--principal-point", type=_point, metavar="CX,CY", help="with --focal (default: the middle)"
    )

    add = parser.add_argument_group("the IMU, used if INPUT has one and its mount").add_argument
    add("--no-imu", action="store_true", help="use the cameras alone")
    add("--imu-topic", metavar="TOPIC", help="in a bag that has several")

    group = parser.add_argument_group("a detector's boxes, used if a bag has them")
    add = group.add_mutually_exclusive_group().add_argument
    if single:
        add("--detections", type=Path, metavar="FILE", help="a table of frame,class,score,x,y,w,h")
    add("--detections-topic", metavar="TOPIC", help="in a bag that has several")
    add("--no-detections", action="store_true", help="leave out the bag's")

    add = parser.add_argument_group("a map; with both flags the saved one is extended").add_argument
    add("--map", action="store_true", help="close loops, and write map/ with a grid for Nav2")
    add("--localize", type=Path, metavar="MAP_FOLDER", help="find the camera in a saved map")

    add = parser.add_argument_group("more results").add_argument
    if single:
        add(
            "--truth",
            type=Path,
            metavar="PATH",
            help="score against a TUM or KITTI file, or a folder",
        )
    add("--video", action="store_true", help="write video.mp4, annotated")
    add("--bag", action="store_true", help="write bag/, with the node's topics")
    add("--sqlite", action="store_true", help="like --bag, in SQLite, which stock Humble plays")
    add("--kitti", action="store_true", help="write trajectory.kitti, in KITTI's pose format")
    add("--tracks", action="store_true", help="write tracks.csv, the features, for 'smooth'")
    add("--save-calibration", action="store_true", help="write it as learnt, in ROS's two files")


def _point(text: str) -> tuple[float, float]:
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        x = y = math.nan
    if not math.isfinite(x + y):
        raise argparse.ArgumentTypeError(f"must be two numbers like 319.5,239.5, not {text!r}")
    return x, y


def run(args: argparse.Namespace) -> None:
    """Estimate, write the results, and print what came out."""
    from stereo_motion.cli.run_job import estimate
    from stereo_motion.cli.run_writers import REPORT
    from stereo_motion.report.accuracy import describe
    from stereo_motion.report.motion import headline

    summary = estimate(args)
    report = {"Results": str(args.output), "Report": str(args.output / REPORT)}
    show({**headline(summary), **describe(summary.get("error", {})), **report})
