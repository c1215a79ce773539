"""``stereo-motion smooth``: noise and false matches out of a CSV of feature tracks."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from stereo_motion.cli.options import add_output
from stereo_motion.cli.progress import tell
from stereo_motion.errors import InputError

if TYPE_CHECKING:
    from stereo_motion.filters import TrackEstimates
    from stereo_motion.filters.trajectories.model import TrackModel
    from stereo_motion.io.results.tracks import TrackRows

_MODELS = {
    "adaptive": "Adaptive",
    "kalman": "Kalman",
    "cauchy": "Cauchy",
    "constant-scales": "ConstantScales",
    "self-organizing": "SelfOrganizing",
}
_PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_EXTRA_COLUMNS = ("outlier", "system_scale", "observation_scale")


def add_parser(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = commands.add_parser(
        "smooth",
        help="clean a CSV of feature tracks",
        description="Take noise and false matches out of feature tracks, and fill their gaps.",
    )
    parser.add_argument(
        "tracks", type=Path, metavar="TRACKS.csv", help="frame,id,x,y; an empty x or y is a gap"
    )
    add_output(parser, "OUT.csv", "file for the same rows, with estimated positions")
    parser.add_argument(
        "--model",
        choices=_MODELS,
        type=lambda name: name.lower().replace("_", "-"),
        default="adaptive",
        metavar="NAME",
        help=f"{', '.join(_MODELS)}; the first is the default, and needs no tuning",
    )
    parser.add_argument(
        "--lag",
        type=_up_to(1000),
        default=0,
        metavar="N",
        help="later frames that an estimate may use (default 0, as online); 25 halves the error",
    )
    parser.add_argument(
        "--max-gap",
        type=_up_to(1000),
        metavar="N",
        help="a track starts afresh after more frames than this without a row (default 30)",
    )
    parser.add_argument("--config", type=Path, metavar="FILE", help="the model's settings, as YAML")
    parser.add_argument(
        "--fit", action="store_true", help="first fit the model's two free settings to the tracks"
    )
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw to a .png, .svg or .pdf")
    parser.add_argument(
        "--seed", type=_up_to(2**32), default=0, metavar="N", help="of the random numbers"
    )
    parser.add_argument(
        "--encoding", type=_encoding, metavar="NAME", help="of ids that are not UTF-8, as cp1251"
    )
    parser.set_defaults(handler=run)


def run(args: argparse.Namespace) -> None:
    from stereo_motion import filters
    from stereo_motion.filters.trajectories.model import LIKELY_FALSE
    from stereo_motion.io.results.tracks import read_tracks
    from stereo_motion.io.settings.config import read_config

    _check_outputs(args)
    [model] = read_config(args.config, ["smooth"], getattr(filters, _MODELS[args.model]))
    rows = read_tracks(args.tracks, args.encoding, lambda text: tell(f"note: {text}"))
    estimates = _estimate(args, rows, model)
    _write(args.output, rows, estimates)
    print(
        f"{args.output}: {len(rows.names):,} tracks, {len(rows.ids):,} rows, "
        f"{(estimates.outlier > LIKELY_FALSE).sum():,} false matches ({args.model}, lag {args.lag})"
    )
    if args.plot:
        from stereo_motion.report.trajectories import plot_tracks

        plot_tracks(args.plot, rows, estimates, f"{args.tracks.name}: {args.model}, lag {args.lag}")


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise argparse.ArgumentTypeError(f"{name!r} is no encoding like cp1251 or gbk") from None
    return name


def _up_to(most: int) -> Callable[[str], int]:
    def count(text: str) -> int:
        if not (text.isdecimal() and int(text) <= most):
            raise argparse.ArgumentTypeError(f"must be a whole number from 0 to {most}")
        return int(text)

    return count


def _check_outputs(args: argparse.Namespace) -> None:
    from stereo_motion.io.results.output import refuse_overwrite

    outputs = [args.output, *filter(None, [args.plot])]
    if args.plot and args.plot.suffix.lower() not in _PLOT_SUFFIXES:
        raise InputError(f"{args.plot}: --plot takes a name ending in {', '.join(_PLOT_SUFFIXES)}")
    if args.plot and args.plot.resolve() == args.output.resolve():
        raise InputError(f"{args.plot}: is given for both -o and --plot; name two files")
    for path in outputs:
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name a file in it")
    refuse_overwrite(outputs, args.force, filter(None, [args.tracks, args.config]))
    for path in outputs:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _estimate(args: argparse.Namespace, rows: "TrackRows", model: "TrackModel") -> "TrackEstimates":
    from tqdm import tqdm

    from stereo_motion.filters.trajectories.fitting import CANDIDATES, fit_model
    from stereo_motion.filters.trajectories.recorded import Runs, smooth_tracks
    from stereo_motion.filters.trajectories.tracks import MAX_GAP

    tracks = rows.frames, rows.ids, rows.positions
    max_gap = MAX_GAP if args.max_gap is None else args.max_gap
    if restarts := len(Runs.of(*tracks, max_gap).lengths) - len(rows.names):
        tell(f"{restarts:,} gaps are longer than --max-gap {max_gap}; tracks start afresh there")
    if args.fit:
        with tqdm(desc="fitting", total=CANDIDATES, disable=None, leave=False) as bar:
            try:
                model = fit_model(
                    *tracks, model, max_gap=max_gap, seed=args.seed, progress=bar.update
                )
            except InputError as error:
                raise InputError(f"{args.tracks}: {error}; leave out --fit") from None
        print("\n".join(f"{name}: {getattr(model, name):.4g}" for name in model.fitted))
    with tqdm(total=len(rows.ids), unit=" rows", disable=None, leave=False) as bar:
        return smooth_tracks(
            *tracks, model, lag=args.lag, max_gap=max_gap, seed=args.seed, progress=bar.update
        )


def _write(path: Path, rows: "TrackRows", estimates: "TrackEstimates") -> None:
    import numpy as np

    from stereo_motion.io.results.tracks import TrackWriter

    extras = [getattr(estimates, name) for name in _EXTRA_COLUMNS]
    values = np.column_stack([estimates.positions, *extras])
    with TrackWriter(path, _EXTRA_COLUMNS) as writer:
        for part in np.array_split(np.arange(len(values)), len(values) // 50_000 + 1):
            writer.write(rows.frames[part], rows.names[rows.ids[part]], values[part])
