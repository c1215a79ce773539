"""``stereo-motion demo``: render the built-in scenes, estimate, and compare with the truth."""

import argparse
from pathlib import Path
from typing import Any

from stereo_motion.cli import run as run_command
from stereo_motion.cli.simulate import write_scene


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
    """Do what a user would: `simulate`, then `run`."""
    print("A stereo camera drives down a rendered street, among three moving bodies.\n", flush=True)
    bag = args.output / "street_bag"
    truth = write_scene("street", bag, force=True)
    _command(run_command, "run", bag, args.output / "street", truth, "--video")


def _command(module: Any, name: str, bag: Path, out: Path, truth: Path, *flags: str) -> None:
    parser = argparse.ArgumentParser()
    module.add_parser(parser.add_subparsers())
    words = [name, f"--output={out}", f"--truth={truth}", "--force", *flags, "--", str(bag)]
    module.run(parser.parse_args(words))
