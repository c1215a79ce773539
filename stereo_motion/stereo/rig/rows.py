"""By how much the right image's rows are off, as small turns and a zoom of one camera make them."""

import numpy as np

from stereo_motion.arrays import Array

# A ridge worth this many points, and a step of this share, make a slow integrator that few or
# bunched points cannot throw.
_RIDGE, _RATE = 200, 0.5


class RowAlignment:
    """The row error is linear in 1, x, y, xy and y^2, with x and y in -1..1 over the image."""

    def __init__(self, size: tuple[int, int]) -> None:
        self._half_size = np.array(size) / 2
        self._model = np.zeros(5)
        # Unsynchronised cameras that travel add this much for each px of disparity: at row 0, and
        # more for each row.
        self.per_disparity = 0.0, 0.0

    def error_at(self, centres: Array, disparity: Array | float = 0.0) -> Array:
        """How many px lower the right image shows these points (N, 2) of the left."""
        top, per_row = self.per_disparity
        return self._terms(centres) @ self._model + disparity * (top + per_row * centres[:, 1])

    def learn(self, centres: Array, left_over: Array, good: Array) -> None:
        """Take in the row errors that `error_at` did not foresee, where the match was `good`."""
        terms = self._terms(centres) * good[:, None]
        normal = terms.T.copy() @ terms + _RIDGE * np.eye(5)
        self._model += _RATE * np.linalg.solve(normal, terms.T @ (left_over * good))

    def restart(self, centres: Array, disparity: Array, errors: Array) -> None:
        """Forget what was learnt, for these errors of matches in a newly warped image."""
        terms, self._model = self._terms(centres), np.zeros(5)
        errors = errors - self.error_at(centres, disparity)
        self._model = np.linalg.solve(terms.T @ terms + np.eye(5), terms.T @ errors)

    def _terms(self, centres: Array) -> Array:
        x, y = (centres / self._half_size - 1).T
        return np.stack([np.ones_like(x), x, y, x * y, y * y], axis=1)
