"""The rolling shutter of a depth camera's image.

Its rows are exposed one after another, so a turn skews the image. The *skew* is the turn that the
world makes while they are read: the readout time times the spin. A hand changes the spin too
quickly for it to be foreseen, so each frame's change of skew is measured, together with the step.
The readout time is the slope of those changes over the changes of spin.
"""

import numpy as np

from stereo_motion.arrays import Array, how_many, lengths
from stereo_motion.stereo.rig import sentences
from stereo_motion.stereo.rig.model import RigModel, flow_slopes
from stereo_motion.stereo.table import middle

_FEWEST_POINTS = 12
_SURE, _HARMLESS_S = 3.0, 0.002  # standard deviations by which the readout must exceed this
_LONGEST_S = 0.02  # the standard deviation of the readout before any is measured
# A smaller change of spin, in rad/s, may be the fit's own error, which goes with that of the skew.
_LEAST_CHANGE = 0.1
_SPIN_CHANGE = 2.0  # rad/s by which the spin at a frame may differ from the last step's mean
# Lens errors are shared by neighbours, so a frame is worth this many points, of this many px.
_INDEPENDENT, _LEAST_NOISE = 20, 0.1


class Shutter:
    """`skew` stays 0 until the readout is sure.

    `variances` are those of a sighting's u and v about the model. Blur and a change of spin within
    the frame make them far larger than any one patch shows.
    """

    def __init__(self, model: RigModel) -> None:
        self._model, self.skew, self.variances = model, np.zeros(3), np.zeros(2)
        self._information, self._evidence = _LONGEST_S**-2, 0.0
        self._steps: list[tuple[Array, Array, Array]] = []  # spin; change of skew, its information

    @property
    def readout(self) -> float:
        """In seconds, or 0 unless it is surely more than harmless."""
        value = float(self._evidence / self._information)
        return value if abs(value) - _SURE * self._information**-0.5 > _HARMLESS_S else 0.0

    @property
    def warnings(self) -> dict[str, str]:
        """By code."""
        return sentences.corrected(None, self.readout)

    def undoing(self, skew: Array, pixels: Array) -> Array:
        """What to add to `pixels` (N, 3) to take a skew out of them."""
        return -np.nan_to_num(skew @ self._slopes(pixels)[:, 6:]).T

    def learn(self, pixels: Array, misfit: Array, static: Array, step: Array, dt: float) -> Array:
        """Take in `pixels` (N, 3), and by how much the world's rough `step` misses them.

        Returns the last frame's skew if that has only now become known, and otherwise 0.
        """
        if how_many(static) < _FEWEST_POINTS:
            self._steps = []
            return np.zeros(3)
        change, covariance, variances = _fit(self._slopes(pixels), misfit.T, static)
        self.variances = variances[:2] / 2  # a misfit is of two sightings
        spin, skewed, doubt = (step + change[:6])[3:] / dt, change[6:], covariance[6:, 6:]
        was_sure = bool(self.readout)
        self._regress(spin, skewed, np.linalg.inv(doubt))
        implied, spread = self.readout * spin, (self.readout * _SPIN_CHANGE) ** 2 * np.eye(3)
        earlier = (implied - skewed) * (bool(self.readout) and not was_sure)
        # Summed changes would drift, so they are drawn to what the spin implies.
        summed = self.skew + earlier + skewed
        self.skew = implied + spread @ np.linalg.solve(spread + doubt, summed - implied)
        return earlier

    def _regress(self, spin: Array, skewed: Array, information: Array) -> None:
        """A step's change of spin shows only in the steps before and after it."""
        self._steps = [*self._steps[-2:], (spin, skewed, information)]
        if len(self._steps) == 3:
            (before, *_), (_, skewed, information), (after, *_) = self._steps
            quickened = (after - before) / 2
            quickened *= lengths(quickened) > _LEAST_CHANGE
            self._information += quickened @ information @ quickened
            self._evidence += quickened @ information @ skewed

    def _slopes(self, pixels: Array) -> Array:
        """How (u, v, disparity) change with a step and with a skew: (3, 9, N)."""
        point = self._model.on_plane(pixels.T)
        slopes = self._model.scale[:, None] * flow_slopes(*point)
        return np.concatenate([slopes, slopes[:, 3:] * self._model.lateness(point[1])], axis=1)


def _fit(slopes: Array, misfit: Array, static: Array) -> tuple[Array, Array, Array]:
    """Least squares under a Cauchy loss, with the noise that the `static` points' residuals show.

    Returns the solution, its covariance, and the variances of u, v and disparity.
    """
    system, change = slopes.transpose(1, 0, 2).reshape(9, -1), np.zeros(9)
    for _ in range(4):
        squared = (misfit - change @ slopes) ** 2
        # The median of a squared normal variable is 0.455 of its variance.
        variances = middle(squared.T[static])[:, None] / 0.455 + _LEAST_NOISE**2
        weights = 6 / (6 + np.add.reduce(squared / variances)) / variances
        weighted = system * weights.ravel() * (_INDEPENDENT / len(static))
        covariance = np.linalg.inv(weighted @ system.T + np.eye(9))
        change = covariance @ weighted @ misfit.ravel()
    return change, covariance, variances[:, 0]
