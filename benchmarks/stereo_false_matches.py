"""What the local filters' t-tests add, as more and more of the features are false matches.

In each frame that share of the points is put 0.5 to 10 px from where it was found, in any direction
of u, v and disparity. The images are left as they are.
"""

import dataclasses
from unittest.mock import patch

import numpy as np
import stereo_accuracy
import stereo_data

from stereo_motion.stereo import FeatureTracker
from stereo_motion.stereo.features import PIXEL_FIELDS

SHARES = (0, 0.1, 0.2, 0.3)
VARIANTS = {"t-tests": {}, "none": {"significance": 0.0}}
COLUMNS = {
    "drift_percent": ("Drift %", ".2f"),
    "camera": ("Camera mm/s", ".1f"),
    "recall": ("Recall", ".2f"),
    "precision": ("Precision", ".2f"),
    "velocity_error_m_s": ("Bodies m/s", ".3f"),
}


def with_false_matches(share, rng):
    update = FeatureTracker.update

    def spoilt(*given):
        features = update(*given)
        points = features.points.copy()
        rows = np.flatnonzero((rng.random(len(points)) < share) & (points["seen"] > 0))
        errors = rng.normal(size=(3, len(rows)))
        errors *= 0.5 * 20 ** rng.random(len(rows)) / np.linalg.norm(errors, axis=0)
        for name, error in zip(PIXEL_FIELDS, errors, strict=True):
            points[name][rows] += error
        return dataclasses.replace(features, points=points)

    return patch.object(FeatureTracker, "update", spoilt)


def camera_error(scorer, results, truth):
    """The median error of the camera's velocity, in mm/s."""
    twists = stereo_accuracy.true_twists(scorer, truth)
    errors = np.array([result.twist for result in results[1:]]) - twists
    return 1e3 * np.median(np.linalg.norm(errors[:, :3], axis=1))


def row(args, scorer, share, settings):
    config, runs = dataclasses.replace(stereo_data.config(args), **settings), []
    for name in args.sequences:
        for seed in range(args.seeds):
            sequence = stereo_data.folder(args, name, seed)
            with with_false_matches(share, np.random.default_rng(seed)):
                results = list(stereo_accuracy.estimate(sequence, config))
            figures = stereo_accuracy.scored(scorer, results, sequence / "truth")
            runs.append(figures | {"camera": camera_error(scorer, results, sequence / "truth")})
    return {
        heading: np.mean([run[key] for run in runs if run[key] is not None])
        for key, (heading, _) in COLUMNS.items()
    }


def main():
    parser = stereo_data.parser(__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--sequences", nargs="+", default=("room", "street", "lobby"))
    args = parser.parse_args()
    scorer = stereo_data.scorer(args)
    rows = {
        f"{share:.0%}, {name}": row(args, scorer, share, settings)
        for share in SHARES
        for name, settings in VARIANTS.items()
    }
    stereo_data.print_table(rows, dict(COLUMNS.values()))


if __name__ == "__main__":
    main()
