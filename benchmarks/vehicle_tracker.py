"""Accuracy of the vehicle tracker, and what the road, the existence map and the background add.

    python benchmarks/vehicle_tracker.py ../shared/data/aerial ../shared/tools

Every figure is the tools' score.py on a track.csv, and a mean over the filter seeds.
"""

import argparse
import runpy
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import cv2
import numpy as np

from stereo_motion.aerial import VehicleTracker, VehicleTrackerConfig
from stereo_motion.io.recordings.sources import open_mono
from stereo_motion.io.results.track_results import TRACK, TRACK_HEADER, read_truth, track_rows
from stereo_motion.report.track_accuracy import TrackAccuracy

VARIANTS = {
    "default": {},
    "no_road": {"use_road": False},
    "no_map": {"use_existence_map": False},
    "neither": {"use_road": False, "use_existence_map": False},
    "particle_background": {"background": "particle"},
    "no_background": {"background": "none"},
}
CROPPED = ("S1301", "truck2", "truck4_1")
ROADS = range(5)


def made(folder, tool, *arguments):
    """The folder that a tool makes of these arguments. It is made once, and kept."""
    if not (folder / "in_view.txt").exists():
        words = [str(each).format(out=folder) for each in arguments]
        subprocess.run([sys.executable, tool, *words], check=True)
    return folder


def sequences(data, tools, work):
    """(group, folder) of every sequence."""
    renderer, cropper = tools / "render_aerial.py", tools / "crop_frame_out.py"
    for folder in sorted(data.iterdir()):
        yield "real", folder
    for seed in ROADS:
        yield "rendered", made(work / f"road_{seed}", renderer, "{out}", "--seed", seed)
    for name in CROPPED:
        yield "cropped", made(work / f"crop_{name}", cropper, data / name, "{out}")


def track(folder, configs):
    """The results of each configuration. They run side by side, so frames are decoded once."""
    trackers = [VehicleTracker(config) for config in configs]
    for tracker in trackers:
        tracker.add_target(read_truth(folder)[0][0])
    frames = (
        [each.update(image, stamp) for each in trackers] for stamp, image in open_mono(folder)
    )
    return zip(*frames, strict=True)


def scored(results, folder, scorer):
    """What the scorer says of the results' track.csv."""
    with tempfile.TemporaryDirectory() as out:
        rows = (track_rows(*numbered) for numbered in enumerate(results))
        Path(out, TRACK).write_text(TRACK_HEADER + "\n" + "".join(rows))
        return scorer(Path(out), folder)


def score(results, folder, scorer):
    """The scorer's figures, and two more: the error against sigma, and overlap after an absence."""
    figures = scored(results, folder, scorer)
    boxes, in_view = read_truth(folder)
    accuracy, tracks = TrackAccuracy(boxes, in_view), [each.tracks[0] for each in results]
    for numbered in enumerate(tracks):
        accuracy.add(*numbered)
    overlap, miss = accuracy.errors()
    if (gone := np.isfinite(miss) & (in_view == 0)).any():
        sigmas = np.array([np.hypot(*each.sigma) for each in tracks])
        figures["within_two_sigma"] = np.mean(miss[gone] < 2 * sigmas[gone])
    if len(absent := np.flatnonzero(np.isnan(miss))):
        figures["held_after_return"] = np.mean(overlap[absent[-1] + 1 :] > 0.3)
    return figures


def cells(runs):
    """One table row's figures, over sequences and seeds."""

    def mean(name, form):
        values = [run[name] for run in runs if name in run]
        return form.format(np.mean(values)) if values else ""

    returns = sum(run.get("returns", 0) for run in runs)
    recovered = sum(run.get("recovered", 0) for run in runs)
    return [
        mean("success_auc", "{:.3f}"),
        f"{recovered:.0f} of {returns:.0f}" if returns else "",
        mean("unseen_error_lengths", "{:.2f}"),
        mean("claimed_visible_while_unseen", "{:.1%}"),
        mean("within_two_sigma", "{:.0%}"),
        mean("held_after_return", "{:.0%}"),
    ]


def show(*row):
    print(f"| {' | '.join(map(str, row))} |", flush=True)


def heading(*columns):
    print()
    show(*columns)
    show(*["---"] * len(columns))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="folder of sequences")
    parser.add_argument("tools", type=Path, help="folder with score.py and the two generators")
    parser.add_argument("--work", type=Path, default=Path("out/aerial"), help="for the frame-outs")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=list(VARIANTS))
    args = parser.parse_args()
    cv2.setNumThreads(1)
    scorer = runpy.run_path(str(args.tools / "score.py"))["score_aerial"]

    names = [name for name in args.variants for _ in range(args.seeds)]
    configs = [
        VehicleTrackerConfig(seed=number % args.seeds, **VARIANTS[name])
        for number, name in enumerate(names)
    ]
    columns = ("AUC", "Recovered", "Unseen error", "Called visible", "In 2 sigma", "Held after")
    heading("Sequence", "Variant", *columns)
    groups = defaultdict(list)
    for group, folder in sequences(args.data, args.tools, args.work):
        runs = defaultdict(list)
        for name, results in zip(names, track(folder, configs), strict=True):
            runs[name].append(score(results, folder, scorer))
        for name, figures in runs.items():
            groups[group, name] += figures
            show(folder.name, name, *cells(figures))
    for (group, name), figures in groups.items():
        show(f"**all {group}**", name, *cells(figures))


if __name__ == "__main__":
    main()
