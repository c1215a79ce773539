"""What one contour target usually looks like, and so how well a guess fits it."""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters.contours.config import ContourConfig
from stereo_motion.filters.contours.likelihoods import (
    EdgeImage,
    Template,
    edge_log_likelihood,
    perfect_edge_score,
)
from stereo_motion.filters.contours.shapes import Contour

_THRESHOLD_SHARE = 0.35  # of the target's usual edge strength
_LEAST_THRESHOLD = 1.5  # grey levels a pixel
_FIRST_LIKENESS = 0.4  # likeness is the template's usual correlation, 0 to 1
_LEAST_FIRST_SHARE = 0.5  # of a perfect edge score
_LIKENESS_SPEED, _SIZE_SPEED = 4.0, 3.0  # times the learning rate
_SHRINKAGE = 0.35  # of an axis's log length: this much costs all that the template can give


class ContourAppearance:
    """The product of the edge and template likelihoods, for states (N, 4 + 2 M).

    The template counts as far as it has kept matching: that of a hoop, which shows the ground
    behind it, soon counts for nothing.
    """

    def __init__(self, contour: Contour, image: EdgeImage, config: ContourConfig) -> None:
        self._contour, self._config = contour, config
        shape = contour.centre, contour.controls
        self._template = Template(image, contour.inside(*shape))
        self._log_axes = _log_axes(contour.controls)
        self._likeness = _FIRST_LIKENESS
        self._strength = self._edge_strength(image, *shape)
        # A roughly given contour says little of how well the real outline will fit.
        share = float(self._edges(image, *shape, 1.0)) / self._perfect(1.0)
        self._edge_share = max(share, _LEAST_FIRST_SHARE)

    def scores(self, image: EdgeImage, states: Array, widening: float = 1.0) -> Array:
        """Log likelihoods, with the edge noise times `widening`."""
        shape = states[:, :2], states[:, 4:].reshape(len(states), -1, 2)
        scores = self._edges(image, *shape, widening)
        if self._weight:
            inside = self._contour.inside(*shape)
            scores += self._template.log_likelihood(image, inside, self._weight)
        return scores

    def size_prior(self, states: Array) -> Array:
        """Offsets the template's pull to shrink onto the part that an obstacle leaves."""
        change = _log_axes(states[:, 4:].reshape(len(states), -1, 2)) - self._log_axes
        return -self._weight * np.square(np.minimum(change, 0) / _SHRINKAGE).sum(-1)

    def usual(self, widening: float = 1.0) -> float:
        """The score of the target in plain sight."""
        return self._edge_share * self._perfect(widening) + self._likeness * self._weight

    def at_usual_size(self, controls: Array) -> Array:
        """The controls, stretched along their own axes to the usual lengths."""
        left, _, right = np.linalg.svd(controls, full_matrices=False)
        return left * np.exp(self._log_axes) @ right

    def learn(self, image: EdgeImage, contour: Contour, rate: float) -> None:
        """Move a share `rate` of the way to the appearance of `contour`."""
        shape = contour.centre, contour.controls
        share = float(self._edges(image, *shape, 1.0)) / self._perfect(1.0)
        likeness = float(self._template.log_likelihood(image, contour.inside(*shape), 1.0))
        self._edge_share += rate * (share - self._edge_share)
        self._likeness += rate * _LIKENESS_SPEED * (likeness - self._likeness)
        self._log_axes += rate * _SIZE_SPEED * (_log_axes(contour.controls) - self._log_axes)
        self._strength += rate * (self._edge_strength(image, *shape) - self._strength)
        self._template.learn(image, contour.inside(*shape), rate)

    @property
    def _weight(self) -> float:
        return self._config.template_weight * self._likeness**2

    def _perfect(self, widening: float) -> float:
        sigma = self._config.edge_noise * widening
        return perfect_edge_score(len(self._contour.basis), sigma, self._config.clutter)

    def _edges(self, image: EdgeImage, centres: Array, controls: Array, widening: float) -> Array:
        return edge_log_likelihood(
            image,
            *self._contour.outline(centres, controls),
            self._config.edge_noise * widening,
            self._config.clutter,
            max(_THRESHOLD_SHARE * self._strength, _LEAST_THRESHOLD),
        )

    def _edge_strength(self, image: EdgeImage, centre: Array, controls: Array) -> float:
        return float(np.median(image.edges(*self._contour.outline(centre, controls))[1].max(0)))


def _log_axes(controls: Array) -> Array:
    """The log lengths of a shape's long and short axis, (..., 2)."""
    squares = np.linalg.eigvalsh(controls.swapaxes(-1, -2) @ controls)[..., ::-1]
    return 0.5 * np.log(np.maximum(squares, 1e-6))
