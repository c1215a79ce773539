"""The vehicle tracker in traffic: one target among look-alikes, and all vehicles with no box.

    python benchmarks/vehicle_tracker_traffic.py ../shared/data ../shared/tools

The rendered flights' figures are the tools' score.py on a track.csv.
"""

import argparse
import itertools
import os
import runpy
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import cv2
import numpy as np
from vehicle_tracker import heading, made, scored, show

from stereo_motion.aerial import VehicleTracker, VehicleTrackerConfig
from stereo_motion.aerial.image.homography import as_complex, carry
from stereo_motion.io.recordings.sources import open_mono
from stereo_motion.io.results.track_results import read_truth

PARTS = ("flights", "junction", "turn", "real")
JUNCTION = "traffic/S1606"
AT_THE_LIGHT = (798, 145, 62, 25)
TURN = (183, 420)  # the frames in which the junction's labelled car goes from side to rear view
DRIVES = 0.25  # lengths a second over the ground, in the mean over a second
FOUND = 0.3  # the overlap that score.py asks of a report


def tracker(*boxes):
    """One that follows these boxes, or without any reports all vehicles."""
    new = VehicleTracker(VehicleTrackerConfig(all_vehicles=not boxes))
    for box in boxes:
        new.add_target(box)
    return new


def run(folder, *trackers):
    """Each tracker's results, and its CPU time in ms a frame. They take each frame in turn."""
    results, seconds = [[] for _ in trackers], np.zeros(len(trackers))
    for stamp, image in open_mono(folder):
        for index, each in enumerate(trackers):
            start = time.process_time()
            results[index].append(each.update(image, stamp))
            seconds[index] += time.process_time() - start
    return results, 1000 * seconds / len(results[0])


def overlap(track, box):
    """With a true box; 0 unless the track is called visible."""
    ours = track.box
    shared = np.minimum(ours[:2] + ours[2:], box[:2] + box[2:]) - np.maximum(ours[:2], box[:2])
    area = shared.clip(0).prod() * (track.state == "visible")
    return area / (ours[2:].prod() + box[2:].prod() - area)


def flights(tools, work, seeds):
    scorers, renderer = runpy.run_path(str(tools / "score.py")), tools / "render_aerial.py"
    target = ("Recovered", "Visible but wrong", "Gone, called visible")
    heading("Seed", *target, "Recall", "Precision", "Id switches")
    for seed in seeds:
        words = ("{out}", "--seed", seed, "--traffic")
        returns = made(work / f"traffic_{seed}", renderer, *words)
        leaves = made(work / f"gone_{seed}", renderer, *words, "--gone")
        (one, every), _ = run(returns, tracker(read_truth(returns)[0][0]), tracker())
        (gone,), _ = run(leaves, tracker(read_truth(leaves)[0][0]))
        one = scored(one, returns, scorers["score_aerial"])
        gone = scored(gone, leaves, scorers["score_aerial"])
        every = scored(every, returns, scorers["score_traffic"])
        shares = (one["visible_but_wrong"], gone["claimed_visible_while_unseen"])
        shares += (every["recall"], every["precision"])
        recovered = f"{one['recovered']} of {one['returns']}"
        show(seed, recovered, *(f"{each:.3f}" for each in shares), every["id_switches"])


def junction(folder):
    """Each car is followed alone, so that it cannot learn from the others where they are."""
    leaving = np.loadtxt(folder / "leaving.csv", delimiter=",", skiprows=1)
    boxes = [*leaving[:, :4], AT_THE_LIGHT]
    heading("First box", "Frames visible", "Last", "Its box then", "Gone by", "Visible after")
    results, _ = run(folder, *map(tracker, boxes))
    for box, frames, gone in itertools.zip_longest(boxes, results, leaving[:, 4].astype(int)):
        seen = np.flatnonzero([each.tracks[0].state == "visible" for each in frames])
        first, last = (np.round(b).astype(int) for b in (box, frames[seen[-1]].tracks[0].box))
        after = ("", "") if gone is None else (gone, (seen >= gone).sum())
        show(first, len(seen), seen[-1], last, *after)


def turn(folder):
    """The junction's turn made quicker, by leaving out frames."""
    boxes = read_truth(folder)[0]
    frames = [image for _, image in itertools.islice(open_mono(folder), *TURN)]
    heading("Times as quick, at 10 Hz", "Held", "Visible but wrong", "Widest, over the label")
    for haste in range(1, 6):
        one, truth = tracker(boxes[TURN[0]]), boxes[slice(*TURN, 3 * haste)]
        images = enumerate(frames[:: 3 * haste])
        tracks = [one.update(image, number / 10).tracks[0] for number, image in images]
        overlaps = np.array([overlap(*pair) for pair in zip(tracks, truth, strict=True)])
        seen = np.array([each.state == "visible" for each in tracks])
        widths = np.array([each.box[2] for each in tracks]) / truth[:, 2]
        shares = (np.mean(overlaps >= FOUND), np.mean(seen & (overlaps < FOUND)))
        show(haste, *(f"{each:.0%}" for each in shares), f"{widths[seen].max():.1f}")


def drives(results, boxes):
    """In which frames the labelled vehicle drives. It counts where the ground's motion is lost."""
    centres, dt = as_complex(boxes[:, :2] + boxes[:, 2:] / 2), results[1].stamp - results[0].stamp
    steps = np.zeros(len(boxes), complex)
    with np.errstate(invalid="ignore"):
        for index, each in enumerate(results[1:], 1):
            known = each.background is not None
            still = carry(each.background, centres[index - 1]) if known else 1e6
            steps[index] = centres[index] - still
    span = 2 * round(0.5 / dt) + 1
    speeds = np.abs(np.convolve(steps, np.ones(span), "same")) / (span * dt)
    return speeds > DRIVES * boxes[:, 2:].max(1)


def real(data):
    heading("Video", "Drives", "Reported", "Share", "Tracks", "All, ms", "One target, ms")
    total = np.zeros(2, int)
    for folder in [*sorted((data / "aerial").iterdir()), data / JUNCTION]:
        boxes = read_truth(folder)[0]
        (results, _), times = run(folder, tracker(), tracker(boxes[0]))
        due = np.flatnonzero(drives(results, boxes))
        hits = sum(any(overlap(v, boxes[i]) >= FOUND for v in results[i].vehicles) for i in due)
        ids = {vehicle.id for each in results for vehicle in each.vehicles}
        share = f"{hits / len(due):.0%}" if len(due) else ""
        show(folder.name, len(due), hits, share, len(ids), *times.round(1))
        total += len(due), hits
    show("All frames", *total, f"{total[1] / total[0]:.1%}", "", "", "")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="folder with aerial/ and traffic/")
    parser.add_argument("tools", type=Path, help="folder with score.py and render_aerial.py")
    parser.add_argument("--work", type=Path, default=Path("out/aerial"), help="for the flights")
    parser.add_argument("--flights", type=int, nargs="+", default=range(5), help="their seeds")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    args = parser.parse_args()
    cv2.setNumThreads(1)
    if "flights" in args.parts:
        flights(args.tools, args.work, args.flights)
    if "junction" in args.parts:
        junction(args.data / JUNCTION)
    if "turn" in args.parts:
        turn(args.data / JUNCTION)
    if "real" in args.parts:
        real(args.data)


if __name__ == "__main__":
    main()
