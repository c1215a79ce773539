"""A run's error against the truth, gathered frame by frame."""

from array import array
from pathlib import Path

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.geometry import se3
from stereo_motion.io.results import motion_files
from stereo_motion.stereo.result import MotionResult

_SAME_INSTANT = 0.005  # s
_LONGEST_INTERPOLATION = 0.25  # s between two true poses
_SHORTEST_PATH = 0.5  # m; drift per metre means nothing below it
_MOST_STRETCHES = 2000


class Accuracy:
    """Scores results against a trajectory file, or a folder with trajectory.tum or objects.csv."""

    def __init__(self, path: Path) -> None:
        trajectory, objects = path / motion_files.TRAJECTORY, path / motion_files.OBJECTS
        if not path.is_dir():
            trajectory = path
        elif not (trajectory.exists() or objects.exists()):
            raise InputError(f"{path}: has neither {trajectory.name} nor {objects.name}")
        self.files = [file for file in (trajectory, objects) if file == path or file.exists()]
        self._truth = motion_files.read_trajectory(trajectory) if trajectory in self.files else None
        self._objects = motion_files.read_true_objects(objects) if objects in self.files else None
        self._frames = 0
        self._pairs = array("d")  # the stamp, our pose and the true one, for each frame with both
        self._wanted = self._false = 0
        self._velocity_errors = array("f")

    def add(self, result: MotionResult) -> None:
        """Score the next frame."""
        if (true_pose := self._true_pose(result.stamp)) is not None:
            self._pairs.extend([result.stamp, *result.pose[:3].flat, *true_pose[:3].flat])
        if self._objects:
            self._score_objects(result, self._objects)
        self._frames += 1

    def warning(self, skipped_frames: int) -> str | None:
        """Why the figures may not be believed."""
        if not self.figures():
            return f"{self.files[0]} shares no stamps with the recording"
        if self._truth and self._truth.stamps is None and skipped_frames:
            return (
                f"{self.files[0]} has no stamps and frames were skipped, so its rows may not match "
                "the frames and the error may be wrong; give the truth in TUM format"
            )
        return None

    def paths(self) -> tuple[Array, Array, Array]:
        """Stamps, our poses, and the true ones moved so that the first two coincide."""
        rows = np.array(self._pairs).reshape(-1, 25)
        ours, truth = (
            se3.rigid(each[..., :3], each[..., 3])
            for each in rows[:, 1:].reshape(-1, 2, 3, 4).swapaxes(0, 1)
        )
        return rows[:, 0], ours, ours[:1] @ se3.invert(truth[:1]) @ truth

    def figures(self) -> dict[str, float]:
        """What can be said so far, by name. Empty if the truth shares no frames with the run."""
        _, ours, truth = self.paths()
        figures = _path_figures(ours, truth) if len(ours) > 1 else {}
        found = len(self._velocity_errors)
        if self._wanted:
            figures["object_recall"] = found / self._wanted
        if found + self._false:
            figures["object_precision"] = found / (found + self._false)
        if found:
            figures["object_velocity_error_m_s"] = np.median(self._velocity_errors)
        return {name: round(float(value), 5) for name, value in figures.items()}

    def _true_pose(self, stamp: float) -> Array | None:
        if self._truth is None:
            return None
        stamps, poses = self._truth
        if stamps is None:
            return poses[self._frames] if self._frames < len(poses) else None
        after = min(int(np.searchsorted(stamps, stamp)), len(stamps) - 1)
        before = max(after - 1, 0)
        span = stamps[after] - stamps[before]
        if stamps[before] < stamp < stamps[after] and span <= _LONGEST_INTERPOLATION:
            step = se3.log(se3.invert(poses[before]) @ poses[after])
            return poses[before] @ se3.exp(step * (stamp - stamps[before]) / span)
        nearest = min(before, after, key=lambda index: abs(stamps[index] - stamp))
        return poses[nearest] if abs(stamps[nearest] - stamp) < _SAME_INSTANT else None

    def _score_objects(self, result: MotionResult, truth: motion_files.TrueObjects) -> None:
        """Match in the camera's axes, so that its drift does not count twice."""
        rows = slice(*np.searchsorted(truth.stamps, result.stamp + _SAME_INSTANT * np.r_[-1, 1]))
        _, wanted, boxes, sizes, twists = (column[rows] for column in truth)
        self._wanted += wanted.sum()
        to_camera, free = se3.invert(result.pose), np.ones(len(boxes), bool)
        tolerance = 0.1 + 0.08 * np.linalg.norm(boxes[:, :3, 3], axis=1)
        tracked = (body for body in result.objects if body.state == "tracked")
        for body in sorted(tracked, key=lambda body: -body.points):
            offsets = se3.apply(to_camera, body.pose[:3, 3]) - boxes[:, :3, 3]
            within = np.abs(np.einsum("nij,ni->nj", boxes[:, :3, :3], offsets)) - sizes / 2
            near = np.linalg.norm(np.maximum(within, 0), axis=1) <= tolerance
            if not (near & free).any():
                self._false += not (near & ~wanted).any()
                continue
            match = np.where(near & free, np.linalg.norm(offsets, axis=1), np.inf).argmin()
            free[match] = False
            if wanted[match]:
                true_velocity = twists[match, :3] + np.cross(twists[match, 3:], offsets[match])
                error = to_camera[:3, :3] @ body.velocity - true_velocity
                self._velocity_errors.append(float(np.linalg.norm(error)))


def _path_figures(ours: Array, truth: Array) -> dict[str, float]:
    """Drift is KITTI's measure, over stretches of a quarter and a half of the path."""
    misses = np.linalg.norm(ours[:, :3, 3] - truth[:, :3, 3], axis=1)
    travelled = np.r_[0, np.linalg.norm(np.diff(truth[:, :3, 3], axis=0), axis=1).cumsum()]
    figures = {
        "path_m": travelled[-1],
        "end_error_m": misses[-1],
        "rms_error_m": np.sqrt(np.mean(misses**2)),
    }
    if travelled[-1] > _SHORTEST_PATH:
        starts = np.arange(0, len(truth), len(truth) // _MOST_STRETCHES + 1)
        ends = np.searchsorted(travelled, travelled[starts] + travelled[-1] * np.c_[[0.25, 0.5]])
        a, b = np.tile(starts, (2, 1))[ends < len(truth)], ends[ends < len(truth)]
        gaps = se3.invert(truth[b]) @ truth[a] @ se3.invert(ours[a]) @ ours[b]
        lengths = travelled[b] - travelled[a]
        angles = np.linalg.norm(se3.rotation_vector(gaps[:, :3, :3]), axis=1)
        figures["drift_percent"] = 100 * np.mean(np.linalg.norm(gaps[:, :3, 3], axis=1) / lengths)
        figures["drift_deg_per_100m"] = 100 * np.mean(np.degrees(angles) / lengths)
    return figures


def describe(figures: dict[str, float]) -> dict[str, str]:
    """`Accuracy.figures` in words."""
    wording = {
        "drift_percent": ("Drift", "{:.2f}%"),
        "drift_deg_per_100m": ("Drift in angle", "{:.2f} deg/100 m"),
        "end_error_m": ("Error at the end", "{:.3f} m"),
        "rms_error_m": ("RMS position error", "{:.3f} m"),
        "object_recall": ("Moving objects found", "{:.0%}"),
        "object_precision": ("Reports that are true", "{:.0%}"),
        "object_velocity_error_m_s": ("Object velocity error", "{:.2f} m/s"),
    }
    return {
        label: form.format(figures[name])
        for name, (label, form) in wording.items()
        if name in figures
    }
