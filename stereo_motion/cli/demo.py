"""``stereo-motion demo``: render the built-in scenes, estimate, and compare with the truth."""

import argparse
from pathlib import Path
from typing import Any

from stereo_motion.cli import run as run_command
from stereo_motion.cli import track as track_command
from stereo_motion.cli.simulate import write_scene

_PARTS = (
    ("street", run_command, "A stereo camera drives down a street, among three moving bodies."),
    ("yard", run_command, "A robot rolls past a picket fence, and meets three people."),
    ("aerial", track_command, "A UAV follows a car, which leaves the frame and comes back."),
)


def add_parser(commands: Any) -> None:
    """Add the command to argparse's sub-parsers."""
    about = "try everything on the built-in scenes, and print the error against their truth"
    parser = commands.add_parser("demo", help=about, description=about + ".")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("out/demo"),
        metavar="OUT",
        help="folder for the results; an earlier demo's are replaced (default: %(default)s)",
    )
    parser.set_defaults(handler=run)


def run(args: argparse.Namespace) -> None:
    """Do what a user would: `simulate`, and then `run` or `track`."""
    for number, (name, command, about) in enumerate(_PARTS):
        print("\n" * bool(number) + about + "\n", flush=True)
        scene = write_scene(name, args.output / f"{name}_bag", force=True)
        flags = [f"--{flag.lower()}={scene[flag]}" for flag in ("Truth", "Box") if flag in scene]
        flags += [f"--output={args.output / name}", "--video", "--force"]
        commands = argparse.ArgumentParser().add_subparsers()
        command.add_parser(commands)
        (parser,) = commands.choices.values()
        command.run(parser.parse_args([*flags, "--", scene["Bag"]]))
