"""The trails of some corners through a run of steps, as a table."""

import numpy as np

from stereo_motion.aerial.image.homography import carry_vectors
from stereo_motion.aerial.image.tilt import Tilt
from stereo_motion.aerial.traffic.parallax import HORIZON
from stereo_motion.aerial.traffic.steps import Step, ground_maps
from stereo_motion.arrays import Array

SPAN = 3
"""Steps, either way, over which a velocity is averaged."""
_STILL = 3.0  # pixels: a shorter path shows no direction


class Trails:
    """Arrays have a row for each step and a column for each trail, in working pixels."""

    def __init__(self, steps: list[Step], ids: Array, tilt: Tilt) -> None:
        self.ids, self.stamps = ids, np.array([each.stamp for each in steps])
        turns = [carry_vectors(each, tilt.middle, 1.0) for each in ground_maps(steps)]
        self.spins = np.exp(1j * np.angle(turns).cumsum()).astype(np.complex64)
        """How far the image has turned since the first step, as a unit number."""
        self.places = np.full((len(steps), len(ids)), np.nan, np.complex64)
        self.moves = self.places.copy()
        self.sharpness = np.zeros(len(ids))
        """Each trail's mean."""
        for row, step in enumerate(steps):
            _, ours, its = np.intersect1d(ids, step.ids, assume_unique=True, return_indices=True)
            self.places[row, ours], self.moves[row, ours] = step.places[its], step.moves[its]
            self.sharpness[ours] += step.sharpness[its]
        self.seen = np.isfinite(self.places)
        self.sharpness /= self.seen.sum(0)
        self.first, self.last = self.seen.argmax(0), len(steps) - 1 - self.seen[::-1].argmax(0)
        self.paths = (np.nan_to_num(self.moves) / self.spins[:, None]).cumsum(0)
        """The sum of the moves so far, in the first step's axes."""
        rows, columns = np.arange(len(steps))[:, None], np.arange(len(ids))
        start, end = ((rows + each).clip(self.first, self.last) for each in (-SPAN, SPAN))
        travel = self.paths[end, columns] - self.paths[start, columns]
        self.nearness = np.fmax(tilt.nearness(rows, self.places), HORIZON).astype(np.float32)
        speeds = np.abs(travel) / np.maximum(end - start, 1) * self.seen
        self.headings = held(travel, speeds > speeds.max(0) / 4)
        """Unit vectors, in those axes. While a corner stands, it keeps the way that it came."""
        self.headings /= np.abs(self.headings) + 1e-9
        self._still = np.abs(self.paths).max(0, initial=0) < _STILL

    def recall(self, columns: Array, headings: Array) -> None:
        """Give those of some trails that stand throughout the headings that they had before."""
        still = self._still[columns]
        self.headings[:, columns[still]] = headings[still]

    def widths(self, labels: Array, steps: list[int], fewest: float) -> tuple[Array, ...]:
        """Step, middle, width across its way and label of each group that has enough trails."""
        rows, columns = np.nonzero(self.seen[steps])
        rows = np.array(steps)[rows]
        keys, groups, counts = np.unique(
            rows * len(labels) + labels[columns], return_inverse=True, return_counts=True
        )
        places = self.places[rows, columns]
        ways, middles = np.zeros((2, len(keys)), complex)
        np.add.at(ways, groups, self.headings[rows, columns] * self.spins[rows])
        np.add.at(middles, groups, places / counts[groups])
        aside = ((places - middles[groups]) * np.exp(-1j * np.angle(ways))[groups]).imag
        left, right = np.zeros((2, len(keys)))
        np.maximum.at(left, groups, -aside)
        np.maximum.at(right, groups, aside)
        times, owners = np.divmod(keys, max(len(labels), 1))
        return tuple(each[counts >= fewest] for each in (times, middles, left + right + 1, owners))


def held(values: Array, known: Array) -> Array:
    """Down each column, the last known value; before there is one, the first."""
    rows = np.maximum.accumulate((known.T * np.arange(len(known))).T)
    return np.take_along_axis(values, np.maximum(rows, known.argmax(0)), axis=0)
