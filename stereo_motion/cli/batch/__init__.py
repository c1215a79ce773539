"""``stereo-motion batch``: `run` on many recordings at once, and one table of how they went."""

import argparse
from pathlib import Path
from typing import Any

from stereo_motion.cli.options import add_output, whole_number
from stereo_motion.cli.run import add_run_options


def add_parser(commands: Any) -> None:
    """Add the command to argparse's sub-parsers."""
    about = "run many recordings at once; a second call does only what is unfinished"
    parser = commands.add_parser("batch", help=about, description=about + ".")
    parser.add_argument(
        "inputs",
        type=Path,
        nargs="+",
        metavar="INPUT",
        help="recordings as 'run' takes them, or folders to search for them",
    )
    add_output(parser, what="folder for the table, the page and a folder for each recording")
    parser.add_argument(
        "--jobs",
        type=whole_number(1),
        metavar="N",
        help="recordings at a time (default: one for each core, or all that the cluster takes)",
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="of a Dask cluster whose workers see the same files"
    )
    add_run_options(parser, single=False)
    parser.set_defaults(handler=run)


def run(args: argparse.Namespace) -> None:
    """Run what is unfinished, and write the table and the page."""
    from stereo_motion.cli.batch.job import run_batch

    run_batch(args)
