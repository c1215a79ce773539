"""By how much the right image's rows are off, as small turns and a zoom of one camera make them."""

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.filters import kalman
from stereo_motion.kernels import twin_of

# A ridge worth this many points, and a step of this share, make a slow integrator that few or
# bunched points cannot throw.
_RIDGE, _RATE = 200, 0.5
_EYE = np.eye(5)


class RowAlignment:
    """The row error is linear in 1, x, y, xy and y^2, with x and y in -1..1 over the image."""

    def __init__(self, size: tuple[int, int]) -> None:
        self._half_size = (size[0] / 2, size[1] / 2)
        self._model = np.zeros(5)
        # Unsynchronised cameras that travel add this much for each px of disparity: at row 0, and
        # more for each row.
        self.per_disparity = 0.0, 0.0

    def error_at(self, centres: Array, disparity: Array | float = 0.0) -> Array:
        """How many px lower the right image shows these points (N, 2) of the left."""
        top, per_row = self.per_disparity
        error = self._model @ _terms(centres, self._half_size)
        return error + disparity * (top + per_row * centres[:, 1]) if top or per_row else error

    def learn(self, centres: Array, left_over: Array) -> None:
        """Take in the row errors of good matches, as far as `error_at` did not foresee them."""
        self._model += _RATE * self._fit(centres, left_over, _RIDGE)

    def restart(self, centres: Array, disparity: Array, errors: Array) -> None:
        """Forget what was learnt, for these errors of matches in a newly warped image."""
        self._model = np.zeros(5)
        self._model = self._fit(centres, errors - self.error_at(centres, disparity), 1)

    def _fit(self, centres: Array, errors: Array, ridge: float) -> Array:
        terms = _terms(centres, self._half_size)
        return kalman.inverse(terms @ terms.T + ridge * _EYE) @ (terms @ errors)


@twin_of("row_terms")
def _terms(centres: Array, half_size: tuple[float, float]) -> Array:
    x, y = (centres[:, :2] / np.array(half_size) - 1).T
    return np.array([np.ones_like(x), x, y, x * y, y * y])
