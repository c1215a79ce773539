"""What matches that assumed nothing say of a pair's rows."""

from dataclasses import dataclass

import numpy as np

from stereo_motion.arrays import Array
from stereo_motion.stereo.rig.model import AT_REST, ERRORS, PITCH, ROLL, SADDLE, ZOOM, RigModel
from stereo_motion.stereo.table import middle

_FEWEST_MATCHES, _ENOUGH_TO_CONDEMN = 15, 40
_ON_ROW = 0.75  # px
# Shares of the matches. In sound pairs 80-95% are on their rows; before fences and shelves, 66%.
_FITTING_SHARE, _CLEAN_SHARE = 0.4, 0.7
_FOUND = [PITCH, ROLL, ZOOM, SADDLE]
_LIMITS = np.array([0.06, 0.06, 0.02, 0.06])  # in the errors' units; more is no knock
_KERNELS = (8, 4, 2, 1, 0.5, 0.5)  # px


@dataclass(frozen=True, eq=False)
class Survey:
    """The `errors` that put most matches on their rows."""

    errors: Array
    pairs: Array  # (4, N): the matches that they put there
    tried: int

    @property
    def fits(self) -> bool:
        """Whether a turn of one camera explains the pair."""
        return self.pairs.shape[1] >= max(_FEWEST_MATCHES, _FITTING_SHARE * self.tried)

    @property
    def is_clean(self) -> bool:
        """Whether it does so as well as in most sound pairs."""
        return self.fits and self.pairs.shape[1] >= _CLEAN_SHARE * self.tried

    @property
    def condemns(self) -> bool:
        """Whether it is sure that none does."""
        return not self.fits and self.tried >= _ENOUGH_TO_CONDEMN


def survey(model: RigModel, pairs: Array) -> Survey:
    """Fit the rows of `pairs` (4, N), of which many may be false."""
    errors, count = np.zeros(ERRORS), pairs.shape[1]
    if count < _FEWEST_MATCHES:
        return Survey(errors, pairs[:, :0], count)
    seen = model.corrected(pairs, errors, AT_REST)
    slopes = model.slopes(seen[:3], AT_REST)[3, _FOUND]
    errors[PITCH] = -middle(seen[3]) / model.camera.fy
    for width in _KERNELS:
        rows = model.corrected(pairs, errors, AT_REST)[3]
        weighted = slopes * (width**2 / (width**2 + rows**2)) ** 2
        step = np.linalg.solve(weighted @ slopes.T + np.diag(_LIMITS**-2.0), weighted @ rows)
        errors[_FOUND] = np.clip(errors[_FOUND] - step, -_LIMITS, _LIMITS)
    on_row = np.abs(model.corrected(pairs, errors, AT_REST)[3]) < _ON_ROW
    return Survey(errors, pairs[:, on_row], count)
