"""The learned appearance of one vehicle: where in an image it is seen, and in what pose."""

import cv2
import numpy as np

from stereo_motion.aerial.appearance import template
from stereo_motion.aerial.appearance.correlation import WINDOW, CorrelationFilter
from stereo_motion.aerial.appearance.features import BODY, describe
from stereo_motion.aerial.appearance.histogram import ColourHistogram
from stereo_motion.aerial.appearance.palette import Palette
from stereo_motion.aerial.appearance.response import Response
from stereo_motion.aerial.image.frame import Frame
from stereo_motion.aerial.image.homography import as_complex
from stereo_motion.aerial.image.pose import Pose
from stereo_motion.arrays import Array

_PALETTE_PACE, _TEMPLATE_PACE, _USUAL_PACE = 1.5, 2.0, 2.5  # against the filter's learning rate
_ALIGNED_FROM, _ALIGNED_FULLY = 0.55, 0.9  # matches
_DULL, _VIVID = 0.5, 0.7  # colour contrasts between which a silhouette earns trust
_OUTLINE_GAIN = 0.7
_SUDDEN_LOSS = 0.22  # of a side
_SUDDEN_GAIN = 0.08  # of a side, at one end: more than a silhouette flickers
_WARY_VIEWS = 15  # for which an end does not grow after something stuck out there
_ALONGSIDE = 0.4  # of a side: more than a shadow adds, as a rule
_ALONG = 0.6  # the cosine to its way within which a turning vehicle grows
_CREEPING = 0.15  # lengths a second: a slower vehicle does not turn
_SIDE_VIEW = 2.6  # the most that a turn makes it longer than it is wide
_DIRECTIONS = np.exp(1j * np.radians([0, 90, 45, 135]))
_DIRECTION_WEIGHTS = np.array([1, 1, 0.4, 0.4])
_SETTLING_VIEWS = 10
_FIRST_PEAK, _LEAST_PEAK = 0.8, 0.05  # the usual peak: a share of the first view's; its floor
_MOST_USUAL_RATE = 0.5  # the share of the usual peak and contrast that one view may replace
_CONVERGED = 0.02  # of a side: after a smaller step, alignment takes no second one
_CLEAN = 0.7  # the least cleanness of a silhouette that gives a pose by itself
_MARGIN_TRUST = 0.2  # the least trust in a silhouette from which the box's margin is measured
# Logarithms of a width's ratio.
_USUAL_MARGIN, _MOST_MARGIN, _MOST_EXCESS = 0.08, 0.25, 0.5
_NUDGE = 0.02  # radians, and log stretch: for the derivative
_DAMPING = np.diag([0.3, 0.1, 0.1])  # of the turn and the two stretches


class Appearance:
    """A correlation filter for the place; a template and a silhouette for the shape; colours."""

    def __init__(self, frame: Frame, pose: Pose) -> None:
        self.histogram = ColourHistogram(frame, pose)
        self.palette = Palette()
        self.palette.learn(frame, pose, 1.0)
        features = describe(frame, pose, (WINDOW, WINDOW), self.palette)
        self._filter = CorrelationFilter()
        self._filter.learn(features, 1.0, iterations=25)
        self._template = template.Template(_middle(features))
        first_peak = float(self._filter.respond(features).max())
        # No later view matches as well as the one that the filter was made from.
        self._usual_peak = max(_FIRST_PEAK * first_peak, _LEAST_PEAK)
        self.usual_contrast = self.palette.contrast(frame, pose)
        self._views = 1
        self._margins: list[float] = []
        self._since_foreign = np.full((2, len(_DIRECTIONS)), _WARY_VIEWS)
        self._fullest = pose.widths(_DIRECTIONS)  # of late: a part that was hidden may come back
        self.fit_outline(frame, pose)

    def respond(self, frame: Frame, pose: Pose, cells: int = WINDOW) -> Response:
        """The match in a square of cells about the pose; 1 is as good as usual."""
        values = self._filter.respond(describe(frame, pose, (cells, cells), self.palette))
        return Response(values / self._usual_peak, pose.to_image(BODY, (cells, cells)))

    def align(self, frame: Frame, pose: Pose, match: float) -> Pose:
        """The pose with the size, aspect and angle that fit the template best.

        A poor `match` may be a half-hidden vehicle, which would only seem to shrink.
        """
        gain = min(1.0, (match - _ALIGNED_FROM) / (_ALIGNED_FULLY - _ALIGNED_FROM))
        for _ in range(2 if gain > 0 else 0):
            features = describe(frame, pose, (template.SIDE, template.SIDE), self.palette)
            last, pose = pose, self._template.align(features, pose, gain)
            if np.abs(pose.extent / last.extent - 1).max() < _CONVERGED:
                break
        return pose

    def fit_outline(
        self, frame: Frame, pose: Pose, velocity: complex | None = None
    ) -> tuple[Pose, float]:
        """The pose drawn towards the silhouette, and how far that can be trusted, 0 to 1.

        The template only follows changes, so its errors add up. The silhouette has no memory,
        but needs a vehicle whose colours stand out. With its `velocity`, neighbours are left out.
        """
        hull, clean, contrast = self.palette.silhouette(frame, pose)
        trust = clean * float(np.clip((contrast - _DULL) / (_VIVID - _DULL), 0, 1))
        if not clean:
            return pose, 0.0
        reach = (as_complex(hull)[:, None] * _DIRECTIONS.conj()).real
        reach = reach if velocity is None else self._without_neighbours(reach, pose, velocity)
        excess = np.log((np.ptp(reach, axis=0) + 1) / pose.widths(_DIRECTIONS))
        if self._views < _SETTLING_VIEWS and trust > _MARGIN_TRUST:
            self._margins.append(float(np.clip(-excess[:2].mean(), 0, _MOST_MARGIN)))
        excess += self._margin
        # A part that is suddenly missing is hidden, more likely than gone.
        loss = min(excess[:2].min() + max(excess[:2].max(), 0), 0)
        trust *= float(np.exp(-((loss / _SUDDEN_LOSS) ** 2)))
        step = _outline_step(pose, excess)
        gain = _OUTLINE_GAIN * trust
        middle = complex(*(reach.min(0) + reach.max(0))[:2] / 2)
        moved = pose.at(pose.centre + gain * (middle - pose.centre))
        return moved.changed(gain * step[0], *np.exp(gain * step[1:])), trust

    def _without_neighbours(self, reach: Array, pose: Pose, velocity: complex) -> Array:
        """A hull's two ends in each of _DIRECTIONS, but the pose's own where it sticks out too far.

        A vehicle that comes nearer grows on all sides, and one that turns shows more of its length
        along its way. What sticks out otherwise is a neighbour or a shadow.
        """
        middle, widths = (pose.centre * _DIRECTIONS.conj()).real, pose.widths(_DIRECTIONS)
        ends, outwards = np.array([reach.min(0), reach.max(0)]), np.array([[-1], [1]])
        beyond = (ends - middle) * outwards / widths - 0.5
        room = np.maximum(self._fullest / widths - 1, max(0.0, beyond.mean(0)[:2].min()))
        along = np.abs((velocity * _DIRECTIONS.conj()).real)
        turning = along > max(_ALONG * abs(velocity), _CREEPING * pose.length)
        turning &= widths < _SIDE_VIEW * pose.widths(1j * _DIRECTIONS)
        # A neighbour alongside also sticks out ahead or behind.
        turning &= not (beyond[:, :2][:, ~turning[:2]] > _ALONGSIDE).any()
        own = middle + outwards * widths * np.exp(-self._margin) / 2
        foreign = (beyond > room + _SUDDEN_GAIN) & ~turning
        # What has joined it flickers, and the box would creep out to it in small steps.
        self._since_foreign = np.where(foreign, 0, self._since_foreign + 1)
        crowded = (self._since_foreign < _WARY_VIEWS) & ~turning
        return np.where(crowded & ((ends - own) * outwards > 0), own, ends)

    def outlined(self, frame: Frame, pose: Pose) -> list[Pose]:
        """The two poses, nose first and tail first, of a clean silhouette near this one."""
        side = max(pose.along, pose.across)
        hull, clean, _ = self.palette.silhouette(frame, Pose(pose.centre, 0.0, side, side))
        if clean < _CLEAN or self.usual_contrast < _DULL:
            return []
        centre, sides, degrees = cv2.minAreaRect(hull.astype(np.float32))
        along, across = (np.array(sides) + 1) * np.exp(self._margin)
        angle = np.radians(degrees)
        if (along > across) != (pose.along > pose.across):
            angle, along, across = angle + np.pi / 2, across, along
        found = Pose(complex(*centre), float(angle), along, across)
        return [found.changed(), found.changed(np.pi)]

    @property
    def _margin(self) -> float:
        """People draw boxes with room to spare; this is as much as the first one had."""
        return float(np.mean(self._margins[:3])) if self._margins else _USUAL_MARGIN

    def learn(self, frame: Frame, pose: Pose, rate: float, match: float) -> None:
        """Blend in this view, in which the filter's response was `match`."""
        self._views += 1
        widths = pose.widths(_DIRECTIONS)
        self._fullest = np.maximum(widths, self._fullest + rate * (widths - self._fullest))
        self.histogram.learn(frame, pose, rate)
        contrast = self.palette.learn(frame, pose, min(1.0, _PALETTE_PACE * rate))
        features = describe(frame, pose, (WINDOW, WINDOW), self.palette)
        self._filter.learn(features, rate)
        self._template.learn(_middle(features), min(1.0, _TEMPLATE_PACE * rate))
        usual_rate = min(_MOST_USUAL_RATE, _USUAL_PACE * rate)
        self._usual_peak = max(self._usual_peak * (1 + usual_rate * (match - 1)), _LEAST_PEAK)
        self.usual_contrast += usual_rate * (contrast - self.usual_contrast)


def _outline_step(pose: Pose, excess: Array) -> Array:
    """The turn and two log stretches that widen a pose by `excess` (log) in each of _DIRECTIONS.

    Damped least squares, (J J^T + D)^-1 J e: J holds the log widths' derivatives by the three,
    and both it and the excess e are weighted by direction.
    """
    nudged = [pose.changed(turn, np.exp(a), np.exp(b)) for turn, a, b in _NUDGE * np.eye(3)]
    slopes = np.log([each.widths(_DIRECTIONS) / pose.widths(_DIRECTIONS) for each in nudged])
    slopes *= _DIRECTION_WEIGHTS / _NUDGE
    error = excess.clip(-_MOST_EXCESS, _MOST_EXCESS) * _DIRECTION_WEIGHTS
    return np.linalg.solve(slopes @ slopes.T + _DAMPING, slopes @ error)


def _middle(features: Array) -> Array:
    rim = (WINDOW - template.SIDE) // 2
    return features[:, rim:-rim, rim:-rim]
