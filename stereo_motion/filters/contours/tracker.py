"""Condensation (Isard and Blake): outlines followed through clutter."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from stereo_motion.arrays import Array
from stereo_motion.errors import InputError
from stereo_motion.filters.clock import FrameClock
from stereo_motion.filters.contours.config import ContourConfig
from stereo_motion.filters.contours.likelihoods import EdgeImage
from stereo_motion.filters.contours.shapes import Contour
from stereo_motion.filters.contours.target import ContourTarget
from stereo_motion.filters.visibility import TrackState

_OCCLUDED_INSIDE = 0.75  # with more of its outline in the image, an unseen target is hidden


@dataclass(frozen=True)
class Outline:
    """One target in one frame, in pixels."""

    state: TrackState
    points: Array
    """Along the outline, (K, 2)."""
    centre: Array
    velocity: Array
    """In pixels a second."""
    sigma: Array
    """Standard deviation of the centre in x and y."""
    support: float
    """How well the image bears the outline out: 1 for as well as usual, 0 for not at all."""

    @property
    def box(self) -> Array:
        """Left, top, width and height; the first pixel's corner is (0, 0)."""
        return np.r_[self.points.min(0) + 0.5, np.ptp(self.points, axis=0)]


class ContourTracker:
    """Follows `contours`, given as they lie in the first image.

    An edge belongs to one target only (MacCormick and Blake's exclusion principle). The target in
    plainest sight claims its edges first, so two do not collapse onto one outline.
    """

    def __init__(self, contours: Sequence[Contour], config: ContourConfig | None = None) -> None:
        self.config = config or ContourConfig()
        self._contours = list(contours)
        self._rng = np.random.default_rng(self.config.seed)
        self._clock = FrameClock()
        self._targets: list[ContourTarget] = []
        self._last_seen = np.zeros(len(self._contours))

    def update(self, image: Array, stamp: float, detections: ArrayLike = ()) -> list[Outline]:
        """Track into a grey or BGR uint8 image, taken at `stamp` seconds.

        `detections` (M, 2) are a detector's guesses at centres, true or false, of any target.
        """
        edges, proposals = EdgeImage(image), np.asarray(detections, float)
        if proposals.size and not (proposals.shape[1:] == (2,) and np.isfinite(proposals).all()):
            raise InputError("detections must be finite (x, y) pairs, (M, 2)")
        dt = self._clock.tick(stamp)
        if not self._targets:
            self._targets = [
                ContourTarget(contour, edges, self.config, self._rng) for contour in self._contours
            ]
        else:
            self._follow(edges, dt, proposals.reshape(-1, 2))
        self._last_seen[[target.visible for target in self._targets]] = stamp
        return [
            self._outline(target, stamp - seen, image.shape[1::-1])
            for target, seen in zip(self._targets, self._last_seen, strict=True)
        ]

    def _follow(self, edges: EdgeImage, dt: float, detections: Array) -> None:
        targets = sorted(self._targets, key=lambda target: (not target.visible, -target.support))
        low, high = (
            np.array([end(t.contour.points, 0) for t in targets]) for end in (np.min, np.max)
        )
        overlaps = np.all((low[:, None] < high) & (high[:, None] > low), axis=-1)
        for target, neighbours in zip(targets, overlaps.sum(1) - 1, strict=True):
            target.update(edges, dt, detections, crowded=bool(neighbours > 0))
            if target.visible:
                edges.claim(target.contour.points)

    def _outline(self, target: ContourTarget, unseen: float, size: tuple[int, ...]) -> Outline:
        points = target.contour.points
        state: TrackState = "visible"
        if unseen > self.config.lost_after:
            state = "lost"
        elif not target.visible:
            in_image = np.all((points >= 0) & (points < size), axis=1)
            state = "occluded" if in_image.mean() > _OCCLUDED_INSIDE else "out_of_view"
        velocity = target.cloud.mean()[2:4] / self._clock.frame
        sigma = np.sqrt(target.cloud.covariance().diagonal()[:2])
        return Outline(
            state, points, target.contour.centre, velocity, sigma, min(max(target.support, 0), 1)
        )
