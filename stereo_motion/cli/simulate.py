"""``stereo-motion simulate``: a rendered scene with its truth, as a bag."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from stereo_motion.cli.options import add_output, whole_number
from stereo_motion.cli.progress import progress, show
from stereo_motion.errors import InputError


def add_parser(commands: Any) -> None:
    """Add the command to argparse's sub-parsers."""
    about = "render a scene with known motion as a ROS 2 bag"
    parser = commands.add_parser("simulate", help=about, description=about + ".")
    parser.add_argument(
        "scene",
        choices=("street", "room", "yard", "aerial"),
        metavar="SCENE",
        help="street, room or yard (stereo, for 'run'), or aerial (for 'track')",
    )
    add_output(parser, "BAG", "folder for the bag; the truth goes into BAG/truth")
    parser.add_argument(
        "--seed", type=whole_number(0), default=0, help="another texture and layout"
    )
    parser.add_argument("--frames", type=whole_number(1), metavar="N", help="stop after N frames")
    parser.add_argument("--sqlite", action="store_true", help="not MCAP: stock Humble plays this")
    parser.add_argument(
        "--depth", action="store_true", help="a depth camera, not a stereo pair: room or yard"
    )
    parser.set_defaults(handler=run)


def run(args: argparse.Namespace) -> None:
    """Render, and print where the bag and its truth are."""
    options = args.force, args.seed, args.frames, args.sqlite, args.depth
    show(write_scene(args.scene, args.output, *options))


def write_scene(
    name: str,
    bag: Path,
    force: bool,
    seed: int = 0,
    frames: int | None = None,
    sqlite: bool = False,
    depth: bool = False,
) -> dict[str, str]:
    """Write a built-in scene, and return what `run` or `track` needs to know of it."""
    from stereo_motion.io.results.bag_writer import refuse_for_sqlite
    from stereo_motion.io.results.output import TRUTH_FOLDER, refuse_overwrite, remove
    from stereo_motion.simulate import AerialScene, DepthSensor, room, street
    from stereo_motion.simulate.aerial_bag import write_aerial_bag
    from stereo_motion.simulate.bag import write_stereo_bag
    from stereo_motion.simulate.scenes import yard

    if depth and name not in ("room", "yard"):
        raise InputError(f"{name} is beyond a depth camera's range; --depth goes with room or yard")
    if sqlite:
        refuse_for_sqlite(bag)
    refuse_overwrite([bag], force)
    remove(bag)
    makers: dict[str, Any] = {"street": street, "room": room, "yard": yard, "aerial": AerialScene}
    scene = makers[name](seed)
    # A scene is laid out for its own length; beyond it the camera would pass through walls.
    scene = replace(scene, frames=min(frames or scene.frames, scene.frames))
    scene = replace(scene, depth=DepthSensor()) if depth else scene
    facts = {"Bag": str(bag), "Truth": str(bag / TRUTH_FOLDER)}
    rendered = progress(scene, scene.frames, "rendering")
    if name == "aerial":
        write_aerial_bag(bag, scene, rendered, sqlite)
        return {**facts, "Box": ",".join(f"{value:.1f}" for value in scene.first_box)}
    write_stereo_bag(bag, scene, rendered, sqlite, imu=True)
    return facts
