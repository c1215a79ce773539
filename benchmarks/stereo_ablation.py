"""What each test and each rule of the stereo method adds: the figures with it taken out.

Phantoms are all reports, coasting ones too, on the sequences in which nothing moves. People are
`lobby` and `crowd`, and traffic is the labelled KITTI drives, also at half rate and backwards.
Boxes are `room` and `truck`.
"""

import dataclasses
from contextlib import nullcontext
from unittest.mock import patch

import numpy as np
import stereo_accuracy
import stereo_data

STILL = ("zed_shelves", "gazebo_shapes", "kitti_05_fence", "kitti_0039_unrectified", "racks")
GROUPS = {
    "People": ("lobby", "crowd"),
    "Traffic": ("kitti_0001_cyclists", "kitti_0010_traffic", "sparse", "reversed"),
    "Boxes": ("room", "truck"),
}
COLUMNS = {
    "Phantoms": ".0f",
    "People: recall": ".3f",
    "People: false": ".0f",
    "People: switches": ".0f",
    "Traffic: recall": ".3f",
    "Traffic: false": ".0f",
    "Boxes: recall": ".3f",
    "Boxes: false": ".0f",
}


def replaced(name, by):
    return {"change": patch(f"stereo_motion.stereo.{name}", by)}


VARIANTS = {
    "Default": {},
    "Overlap of filters": {"multiplicity": 1},
    "Proof by pixels": replaced("objects.proof.lead", lambda *_: 1.0),
    "Other depths": replaced("scene.patches.Patches.at_other_depths", lambda *_: np.inf),
    "Thickness": replaced("objects.proof._has_thickness", lambda *_: True),
    "Clusters": replaced("objects.detection.by_depth", lambda *_: []),
    "Limbs": replaced("objects.merging.is_part", lambda *_: False),
    "Leaps": replaced("tracking.leaps.recover", lambda *_: None),
    "With filter_tracks": {"filter_tracks": True},
}


def runs(args, config, names):
    for name in names:
        for seed in range(args.seeds if name in stereo_data.RENDERED else 1):
            sequence = stereo_data.folder(args, name, seed)
            yield list(stereo_accuracy.estimate(sequence, config)), sequence / "truth"


def row(args, scorer, change=None, **settings):
    config = dataclasses.replace(stereo_data.config(args), **settings)
    with change or nullcontext():
        reports = (r.objects for results, _ in runs(args, config, STILL) for r in results)
        figures = {"Phantoms": sum(map(len, reports))}
        for group, names in GROUPS.items():
            scores = [
                stereo_accuracy.scored(scorer, results, truth) | {"frames": len(results)}
                for results, truth in runs(args, config, names)
            ]
            figures[f"{group}: recall"] = np.mean([each["recall"] for each in scores])
            figures[f"{group}: false"] = sum(s["false_per_frame"] * s["frames"] for s in scores)
            figures[f"{group}: switches"] = sum(each["id_switches"] for each in scores)
    return figures


def main():
    parser = stereo_data.parser(__doc__)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--only", nargs="+", choices=VARIANTS, default=VARIANTS, metavar="ROW")
    args = parser.parse_args()
    scorer = stereo_data.scorer(args)
    stereo_data.print_table({n: row(args, scorer, **VARIANTS[n]) for n in args.only}, COLUMNS)


if __name__ == "__main__":
    main()
